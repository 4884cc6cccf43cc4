"""What the page of a problem, a solution, a study or an estimate says."""

from collections.abc import Callable, Mapping
from typing import Any

from ..declaration import as_data, as_toml
from ..problems.base import Problem
from ..solution import Solution
from ..text import readable
from . import Page, PageTable

Quantity = Callable[[str], tuple[str, str]]


def _amount(quantity: Quantity, name: str, value: Any) -> str:
    return f"{readable(value, 4)} {quantity(name)[1]}".strip().replace(" 1 / ", " per ")


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _tables(tables: Mapping[str, Mapping[str, Any]], quantity: Quantity = lambda name: (name, "")) -> list[PageTable]:
    def unit(table: str, name: str) -> str:
        return "" if (table, name) == ("limits", "shadow_price") else quantity(name)[1]

    filled = {
        table: {name: cells for name, cells in columns.items() if any(cell not in (None, "") for cell in cells)}
        for table, columns in tables.items()
    }
    return [
        PageTable(table, columns, {name: unit(table, name) for name in columns}) for table, columns in filled.items()
    ]


def problem_page(problem: Problem) -> Page:
    title = f"{problem.name}: " * bool(problem.name)
    return Page(
        title,
        f"{title}{problem._describe()}.",
        inputs={"The keys that are set": as_toml(as_data(problem, complete=False))},
    )


def solution_page(solution: Solution) -> Page:
    problem, document, caveat = solution.problem, solution._document(), solution._caveat()
    title = problem.name or problem.kind.replace("_", " ").capitalize()
    figures = _listed(_main_figures(solution))
    answer = f"{solution._headline()}: {figures}." if figures else f"{solution._headline()}."
    return Page(
        title=f"{title} (optimality not checked)" if caveat else title,
        answer=f"{caveat} {answer}".strip(),
        notes=solution.notes,
        summary=[] if solution._is_reference_points else solution._told(),
        verdict=_verdict(solution),
        checks=document["checks"],
        tables=_tables(document["tables"], solution._quantity),
        inputs={"problem.toml": as_toml(document["problem"])},
        repeat=_how_to_repeat(solution),
    )


def _main_figures(solution: Solution) -> list[str]:
    summary = {name: value for name, value in solution.summary.items() if value is not None}
    if solution._is_reference_points:
        return [f"{name} is {readable(value, 3)}" for name, value in summary.items() if name.startswith("f_")]
    names = [name for name in solution.problem._answers() if name in summary][:4]
    return [f"{solution._quantity(name)[0]} is {_amount(solution._quantity, name, summary[name])}" for name in names]


def _verdict(solution: Solution) -> str:
    passed, count = sum(check.passed for check in solution.checks), len(solution.checks)
    broken = [check.name for check in solution.checks if check.status == "failed"]
    if solution.status == "simulated":
        return f"The policy breaks: {', '.join(broken)}." if broken else ""
    if not solution.verified:
        verdict = "The simulator refutes this answer."
    else:
        heading = "Checked in part" if solution._caveat() else "Verified"
        verdict = f"{heading}: {passed} of {count} checks ran in the simulator, and none refutes it."
    if (distinct := solution.solver.get("distinct_optima", 1)) > 1:
        return f"{verdict} The optimum is local, and the best of {distinct} that were found."
    return f"{verdict} The optimum is local." if solution.solver.get("optimum") == "local" else verdict


def _how_to_repeat(solution: Solution) -> str:
    if changes := solution.solver.get("model_changes"):
        return (
            "The problem file alone does not repeat this answer. In Python, load problem.toml, call build(), make your "
            f"changes again (you {changes}), and pass the model to solve()."
        )
    if solution.status == "simulated":
        return "Run: optfish simulate problem.toml, with the policy in the tables above"
    return f"Run: optfish {'refpoints' if solution._is_reference_points else 'solve'} problem.toml"


def study_page(study: Any, document: Mapping[str, Any]) -> Page:
    columns = document["tables"]["results"]
    rows = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
    solved = [row for row in rows if row["status"] == "optimal"]
    problems = document.get("problems") or {"problem.toml": document["problem"]}
    repeat = {"sweep": "sweep problem.toml, at the points in the table", "compare": "compare, with these problem files"}
    if study.name == "advise":
        flags = [
            f"--{name.replace('_', '-')} {value:.9g}" for name, value in study.summary.items() if value is not None
        ]
        repeat["advise"] = " ".join(["advise problem.toml", *flags])
    return Page(
        title=study.name.replace("compare", "comparison").replace("advise", "advice").capitalize()
        + f": {study.problem.name}" * bool(study.problem.name and study.name != "compare"),
        answer=_study_answer(study, solved),
        notes=study.notes,
        verdict=f"{len(solved)} of {len(rows)} rows were solved and verified by the simulator.",
        tables=_tables(document["tables"], study.quantity),
        inputs={name: as_toml(data) for name, data in problems.items()},
        repeat=f"Run: optfish {repeat.get(study.name, f'{study.name} problem.toml')}",
    )


def _study_answer(study: Any, rows: list[dict[str, Any]]) -> str:
    def place(row: dict[str, Any]) -> str:
        return ", ".join(f"{key} = " * ("." in key) + readable(row[key]) for key in study.keys)

    if study.name == "advise":
        return _advice_answer(study, rows)
    target = "elasticity" if study.name == "sensitivity" else "gap" if "gap" in (rows or [{}])[0] else "objective"
    ranked = sorted((row for row in rows if row.get(target) is not None), key=lambda row: row[target])
    if not ranked:
        return "No row has a result."
    label = study.quantity("objective")[0]
    if target == "elasticity":
        most = max(ranked, key=lambda row: abs(row[target]))
        return f"The {label} moves most with {most['parameter']}, at an elasticity of {most[target]:.3g}."
    low, high = ranked[0], ranked[-1]
    if target == "gap":
        return (
            f"The {label} is highest for {place(low)}"
            + f", and lowest for {place(high)}, by {high[target]:.2%}" * (len(ranked) > 1)
            + "."
        )
    ends = (f"{_amount(study.quantity, target, row[target])} ({place(row)})" for row in (low, high))
    return f"The {label} runs from {' to '.join(ends)}."


def _advice_answer(study: Any, rows: list[dict[str, Any]]) -> str:
    """Each option but the two yardsticks, with what it means for year 0."""
    parts = [
        f"{row['name']}, {_amount(study.quantity, 'next_catch', row['next_catch'])}"
        + ("" if row["gap"] is None else f" (present value {row['gap']:.1%} under the best)")
        for row in rows
        if not row["name"].startswith(("no fishing", "unconstrained"))
    ]
    return f"The catch in year 0 under each option: {'; '.join(parts)}." if parts else "No option has a result."


def estimate_page(document: Mapping[str, Any], changes: str) -> Page:
    summary = [(name.replace("_", " "), value, "") for name, value in document["summary"].items()]
    answer = _listed([f"{label} {readable(value, 4)}" for label, value, _ in summary if value is not None])
    inputs = {"For a problem file": changes} if changes else {}
    return Page(
        document["title"],
        f"The estimate has {answer}.",
        document["notes"],
        tables=_tables(document["tables"]),
        inputs=inputs,
    )
