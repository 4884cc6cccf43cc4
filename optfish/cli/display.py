"""Results as short text for the terminal."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from ..text import harmless, shown

if TYPE_CHECKING:
    from ..solution import Solution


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
    for line in filter(None, [problem.name, solution._headline()]):
        say(line)
    say()
    # The price of a limit that never binds is no news.
    told = {name: value for name, value in solution.summary.items() if value or not name.startswith("shadow_price_")}
    quantities = [(*problem._quantity(name), value) for name, value in told.items() if value is not None]
    print_rows([(label, value, unit) for label, unit, value in quantities], "<><")
    say()
    for line in _verdict(solution):
        say(line)
    for note in solution.notes:
        say(f"Note: {note}")


def _verdict(solution: "Solution") -> list[str]:
    passed = [check.name for check in solution.checks if check.passed]
    lines = [f"{'Verified by simulation' if solution.verified else 'Passed'}: {', '.join(passed)}."] if passed else []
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
        lines.append("A local optimum, from one start.")
    if solver:
        lines.append(f"Solved with {solver['name']} in {solver['seconds']:.2f} s.")
    return lines
