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
    problem, document, summary = solution.problem, solution._document(), solution.summary
    names = [name for name in problem._answers() if summary.get(name) is not None]
    parts = [f"{problem._quantity(name)[0]} is {_amount(problem._quantity, name, summary[name])}" for name in names[:4]]
    points = "points" in document["tables"]
    if points:
        parts = [
            f"{name} is {readable(value, 3)}"
            for name, value in summary.items()
            if name[:2] == "f_" and value is not None
        ]
    passed, count = sum(check.passed for check in solution.checks), len(solution.checks)
    verdicts = {
        "optimal": f"Verified: {passed} of {count} checks ran in the simulator, and none refutes it.",
        "refuted": "The simulator refutes this answer.",
    }
    broken = [check.name for check in solution.checks if check.status == "failed"]
    verdict = verdicts.get(solution.status, f"The policy breaks: {', '.join(broken)}." * bool(broken))
    if distinct := solution.solver.get("distinct_optima", 1) - 1:
        verdict += f" The optimum is local, and the best of {distinct + 1} that were found."
    elif solution.solver.get("optimum") == "local":
        verdict += " The optimum is local."
    command = "refpoints" if points else "simulate" if solution.status == "simulated" else "solve"
    return Page(
        title=problem.name or problem.kind.replace("_", " ").capitalize(),
        answer=f"{solution._headline()}{': ' * bool(parts)}{_listed(parts)}.",
        notes=solution.notes,
        summary=[] if points else solution._told(),
        verdict=verdict,
        checks=document["checks"],
        tables=_tables(document["tables"], problem._quantity),
        inputs={"problem.toml": as_toml(document["problem"])},
        repeat=f"Run: optfish {command} problem.toml"
        + ", with the policy in the tables above" * (command == "simulate"),
    )


def study_page(study: Any, document: Mapping[str, Any]) -> Page:
    columns = document["tables"]["results"]
    rows = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
    solved = [row for row in rows if row["status"] == "optimal"]
    problems = document.get("problems") or {"problem.toml": document["problem"]}
    repeat = {"sweep": "sweep problem.toml, at the points in the table", "compare": "compare, with these problem files"}
    return Page(
        title=study.name.replace("compare", "comparison").capitalize()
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
