"""Results as short text for the terminal."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from ..text import harmless, readable, shown

if TYPE_CHECKING:
    from ..estimate import Estimate
    from ..solution import Solution
    from ..studies.results import Results

_MOST_ROWS, _MOST_REMARKS, _FORECAST_YEARS = 60, 5, 12
_SETTINGS = ("quota", "quota_price", "tax_rate", "min_size", "max_effort")


def say(text: str = "") -> None:
    print(harmless(text))


def print_rows(rows: Iterable[Sequence[Any]], align: str) -> None:
    """Indented columns. `align` has "<" or ">" for each."""
    from rich.cells import cell_len

    cells = [[shown(value).replace("\n", " ") for value in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        padded = [cell + gap if side == "<" else gap + cell for cell, gap, side in zip(row, gaps, align, strict=True)]
        print(("  " + "  ".join(padded)).rstrip())


def print_solution(solution: "Solution") -> None:
    problem = solution.problem
    for line in filter(None, [solution._caveat(), problem.name, solution._headline()]):
        say(line)
    say()
    if solution._is_reference_points:
        _print_points(solution)
    else:
        _print_summary(solution)
    say()
    for line in _verdict(solution):
        say(line)
    for note in solution.notes:
        say(f"Note: {note}")


def _print_summary(solution: "Solution") -> None:
    print_rows(solution._told(), "<><")
    years = solution._document()["tables"].get("years", {}) if solution.status == "simulated" else {}
    if 1 < len(years.get("year", ())) <= _FORECAST_YEARS:
        say()
        _print_columns(solution, years, ["year", "effort", "mean_f", "catch", "landings", "ssb", "profit"])


def _print_points(solution: "Solution") -> None:
    _print_columns(
        solution, solution._document()["tables"]["points"], ["name", "f", "yield", "ssb", "recruits", "profit"]
    )
    say(f"\nf is {solution.problem._quantity('mean_f')[0]}.")


def _print_columns(solution: "Solution", columns: dict[str, list[Any]], names: list[str]) -> None:
    names = [name for name in names if any(cell is not None for cell in columns.get(name, ()))]
    units = [solution._quantity(name)[1] for name in names]
    print_rows([names, units, *zip(*(columns[name] for name in names), strict=True)], "<" + ">" * (len(names) - 1))


def print_estimate(estimate: "Estimate") -> None:
    from ..storage import changes_text

    document = estimate._document()
    say(estimate.title + "\n")
    print_rows(document["summary"].items(), "<>")
    for columns in (document["tables"][name] for name in estimate._shown):
        say()
        print_rows([list(columns), *zip(*columns.values(), strict=True)], "<" + ">" * (len(columns) - 1))
    say("\nFor a problem file:\n\n" + changes_text(document["changes"]) if estimate.changes else "")
    for note in estimate.notes:
        say(f"Note: {note}")


def _verdict(solution: "Solution") -> list[str]:
    passed = [check.name for check in solution.checks if check.passed]
    heading = "Verified by simulation" if solution.verified and not solution._caveat() else "Passed"
    lines = [f"{heading}: {', '.join(passed)}."] if passed else []
    for check in solution.checks:
        if not check.passed:
            lines.append(f"{'Not run' if check.status == 'not_run' else 'BROKEN'}: {check.name}, {check.detail}.")
    solver = solution.solver
    if solver.get("starts", 1) > 1:
        distinct = solver["distinct_optima"]
        found = f"{distinct} distinct optima, within {solver['spread']:.2%}" if distinct > 1 else "the same optimum"
        lines.append(
            f"A local optimum: {solver['starts_solved']} of {solver['starts']} starts solved, and found {found}."
        )
    elif solver.get("optimum") == "local":
        lines.append("A local optimum, from one start." if "starts" in solver else "A local optimum.")
    if solver:
        lines.append(f"Solved with {solver['name']} in {solver['seconds']:.2f} s.")
    return lines


def print_results(results: "Results") -> None:
    study, columns = results._study, results._document()["tables"]["results"]
    if study.name == "advise":
        _print_advice(results, columns)
        return
    names = [name for name in _columns_shown(results) if name in columns]
    if study.problem.name and study.name != "compare":
        say(study.problem.name + "\n")
    for name in columns.keys() & {"gap", "rent_share"}:
        columns[name] = list(map(_percent, columns[name]))
    if "seconds" in columns:
        columns["seconds"] = [seconds and round(seconds, 2) for seconds in columns["seconds"]]
    rows = list(zip(*(columns[name] for name in names), strict=True))
    if study.name == "sensitivity":
        rows = [
            tuple(
                round(cell, 4) if "elasticity" in name and cell else cell for name, cell in zip(names, row, strict=True)
            )
            for row in rows
        ]
    units = [study.quantity(name)[1] if results[name].dtype.kind in "iuf" else "" for name in names]
    if len(rows) > _MOST_ROWS:
        rows[_MOST_ROWS // 2 : -_MOST_ROWS // 2] = [("...",) * len(names)]
    sides = "".join("<" if name in ("name", "parameter", "status", "unit") else ">" for name in names)
    print_rows([names, *[units] * any(units), *rows], sides)
    if len(results) > _MOST_ROWS:
        say(f"\n{len(results)} rows in all: --out and --json give every one.")
    if len(study.tables.get("regret", {}).get("policy", [])) > 1:
        _print_regret(study.tables["regret"])
    say()
    for line in [*_remarks(results, columns), *(f"Note: {note}" for note in study.notes)]:
        say(line)


def _print_advice(results: "Results", columns: dict[str, list[Any]]) -> None:
    study = results._study
    if study.problem.name:
        say(study.problem.name + "\n")
    headings = {
        "next_catch": ("catch", "year 0"),
        "next_landings": ("landings", "year 0"),
        "next_f": ("F", "year 0"),
        "next_ssb": ("spawners", "year 1"),
        "recovery_year": ("above floor", "from year"),
        "objective": ("present", "value"),
        "gap": ("gap to", "the best"),
    }
    shown_columns = [["option", "", "", *columns["name"]]]
    for name in filter(columns.__contains__, headings):
        noise = 1e-9 * max((abs(cell) for cell in columns[name] if cell is not None), default=0.0)
        cells = [_advice_cell(name, *pair, noise) for pair in zip(columns[name], columns["status"], strict=True)]
        shown_columns.append([*headings[name], "" if name == "next_f" else study.quantity(name)[1], *cells])
    print_rows(zip(*shown_columns, strict=True), "<" + ">" * (len(shown_columns) - 1))
    objective = study.problem.objective
    say(f"\nYear 0 is the first year of the policy. F means {study.quantity('mean_f')[0]}.")
    say(f"Present value is that of {objective.maximize}, discounted at {100 * objective.discount_rate:.3g}% a year.")
    say("The unconstrained optimum is a yardstick, and no option for management.\n")
    for line in [*(f"Note: {note}" for note in study.notes), *_remarks(results, columns)]:
        say(line)


def _advice_cell(name: str, cell: float | None, status: str, noise: float) -> str:
    if cell is None:
        return "ends under" if name == "recovery_year" and status == "optimal" else "-"
    if name == "gap":
        return f"{cell:.1%}"
    return f"{cell:.3f}" if name == "next_f" else readable(cell if abs(cell) > noise else 0, 4)


def _columns_shown(results: "Results") -> list[str]:
    study = results._study
    if study.name == "sensitivity":
        policy = [name for name in (f"elasticity_{name}" for name in study.problem._HEADLINES) if name in results]
        return ["parameter", "value", "slope", "elasticity", *policy[:2]]
    if study.name == "instruments":
        return ["name", "status", "rent_share", "objective", "first_size", "effort", *_SETTINGS]
    if study.name == "strategies":
        return ["name", "status", "objective", "gap", "shortfall", "shortfall_error", "first_age", "catch_cv", "risk"]
    objective, *policy = study.headlines(results) or [""]
    if study.name == "compare":
        return ["name", "status", objective, "value", "gap", *policy[:2], "variables", "iterations", "seconds"]
    return [*study.keys, "status", objective, "shadow_price", *policy]


def _percent(share: float | None) -> str | None:
    return None if share is None else f"{round(share, 4) + 0:.2%}"


def _print_regret(cells: dict[str, list[Any]]) -> None:
    names = list(dict.fromkeys(cells["policy"]))
    texts = [
        (_percent(share) or "-") + ("*" if note and share is not None else " ")
        for share, note in zip(cells["share"], cells["note"], strict=True)
    ]
    say("\nRegret: the value lost by following a row's policy where a column's assumptions hold")
    rows = [[f"{at + 1}: {name}", *texts[at * len(names) : (at + 1) * len(names)]] for at, name in enumerate(names)]
    print_rows([["", *(f"{at + 1} " for at in range(len(names)))], *rows], "<" + ">" * len(names))
    if any(text.endswith("*") for text in texts):
        say("  * breaks a limit there")


def _remarks(results: "Results", columns: dict[str, list[Any]]) -> list[str]:
    """Each distinct reason or note once, with the first row that has it."""
    study, lines = results._study, []
    for column, title in ("reason", "Failed"), ("notes", "Note"):
        texts = columns.get(column, [])
        distinct = [text for text in dict.fromkeys(texts) if text]
        for text in distinct[:_MOST_REMARKS]:
            first, more = texts.index(text), texts.count(text) - 1
            where = ", ".join(f"{key}=" * ("." in key) + shown(columns[key][first]) for key in study.keys)
            lines.append(f"{title} at {where}{f' and {more} more' if more else ''}: {text}")
        lines += ["There are more: see --out or --json."] * (len(distinct) > _MOST_REMARKS)
    if study.name == "sensitivity":
        return [*lines, "An elasticity is the % change for +1% in the parameter. --policy gives the policy's too."]
    resumed = f", {study.summary['resumed']} of them finished earlier" if study.summary.get("resumed") else ""
    return [*lines, f"{columns['status'].count('optimal')} of {len(results)} solved and verified{resumed}."]
