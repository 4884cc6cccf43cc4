"""Pictures of results."""

from typing import TYPE_CHECKING

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..kinds import KINDS
from .style import draw

if TYPE_CHECKING:
    from ..solution import Solution


def plot_solution(solution: "Solution", panel: str | None, ax: Axes | None) -> Figure:
    title = "\n".join(filter(None, [solution.problem.name, solution._headline()]))
    return draw(KINDS[solution.problem.kind].plots().panels(solution), title, panel, ax)
