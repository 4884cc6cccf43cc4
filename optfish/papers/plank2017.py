"""Open access by body mass."""

from functools import partial

from matplotlib.axes import Axes

import optfish
from optfish import Problem, Solution
from optfish.results.view import Panel

from .board import Board
from .verdicts import Agreement

SOURCE = "Plank (2017), ICES Journal of Marine Science 74: 112-120"
_GAPS = {"constant": 38, "beverton_holt": 13, "ricker": 3}  # %
_RECRUITS = "recruitment is not printed, and was chosen so that fishing just pays at the paper's lowest price"


def reproduce(board: Board) -> None:
    problem = optfish.load("balanced")
    summary = problem.solve().summary
    board.compare("text", "mass at which a cohort's biomass peaks, g", 420, summary["peak_weight"])
    item = 'correlation of effort and production ("proportional")'
    board.compare("Fig. 1", item, 1, summary["correlation"], decimals=2, calibrated=_RECRUITS)
    rough = "the published figure is rough"
    board.compare(
        "Fig. 1", "smallest mass fished, g", 100, summary["min_weight"], Agreement.FAR, calibrated=_RECRUITS, why=rough
    )
    board.compare("Fig. 1", "largest mass fished, g", 1000, summary["max_weight"], Agreement.FAR, why=rough)
    curves = {}
    for model, published in _GAPS.items():
        variant = problem.replace({"recruitment.model": model})
        largest, managed = curves[model] = [
            variant.replace({"policy.form": form}).solve() for form in ("largest_yield", "managed")
        ]
        row = (
            "Fig. 2",
            f"{model}: managed yield over open access's best, %",
            published,
            100 * (managed.summary["yield"] / largest.summary["yield"] - 1),
        )
        if model == "constant":
            board.compare(*row)  # the level of recruitment cancels from this ratio
        else:
            board.compare(*row, Agreement.FAR, why="it does not follow from the model as printed")
    _by_mass(
        board,
        "1",
        {f"price / cost = {level:g}": problem.replace({"price.level": level}) for level in (2e-4, 1e-3, 2e-3)},
    )
    axes = [(0, "profitability", "yield"), (0, "effort", "yield"), (0, "effort", "min_weight"), (1, "effort", "yield")]
    board.figure("2", "After Plank (2017), Fig. 2", {str(pair): partial(_curves, curves, *pair) for pair in axes})
    rising = {
        level: {"model": "saturating", "level": level, "half": 270, "exponent": 3} for level in (2e-4, 6e-4, 2e-3)
    }
    _by_mass(
        board,
        "3",
        {
            f"price / cost rises to {level:g} (assumed form)": problem.replace({"price": price})
            for level, price in rising.items()
        },
    )


def _by_mass(board: Board, number: str, problems: dict[str, Problem]) -> None:
    def panel(title: str, name: str, ax: Axes) -> None:
        problems[title].solve().plot(name, ax=ax)
        ax.set_title(title, fontsize="medium")

    panels: dict[str, Panel] = {
        name + title: partial(panel, title, name) for name in ("biomass", "effort") for title in problems
    }
    board.figure(number, f"After Plank (2017), Fig. {number}", panels)


def _curves(curves: dict[str, list[Solution]], managed: int, x: str, y: str, ax: Axes) -> None:
    labels = {
        "profitability": "price / cost (1 / g)",
        "effort": "effort (1 / year)",
        "yield": "yield (g / year)",
        "min_weight": "smallest mass fished (g)",
    }
    for (model, solutions), style in zip(curves.items(), ("-", "--", ":"), strict=True):
        curve = solutions[managed].tables["yield_curve"]
        ax.plot(curve[x], curve[y], style, label=model)
    ax.set(title="managed at one mass" if managed else "open access", xlabel=labels[x], ylabel=labels[y])
    ax.set(**{"xscale": "log"} if x == "profitability" else {"xlim": (0, 2)})
    ax.legend(fontsize="small")
