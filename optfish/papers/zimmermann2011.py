"""Herring and mackerel with a price that depends on size."""

from functools import partial
from typing import Any

import numpy as np
from matplotlib.axes import Axes

import optfish
from optfish import Results
from optfish.common.aliases import Column
from optfish.results.view import Panel

from .board import Board
from .verdicts import Agreement

SOURCE = "Zimmermann, Heino and Steinshamn (2011), Can. J. Fish. Aquat. Sci. 68: 1651-1659"
# Mean F at the observed price slope and at a flat price; its fall, the shadow cost and the gain in weight, in %.
_PUBLISHED = {"herring": (0.146, 0.189, 23, 3.1, 6), "mackerel": (0.242, 0.357, 32, 3.8, 8)}
_SAME, _CLOSE, _FAR = Agreement.SAME, Agreement.CLOSE, Agreement.FAR
# How well ours agree with those five, and with the ratio of F at the highest and lowest discount rates.
_EXPECTED = {
    "herring": (_SAME, _CLOSE, _CLOSE, _FAR, _CLOSE, _CLOSE),
    "mackerel": (_SAME, _CLOSE, _CLOSE, _FAR, _SAME, _FAR),
}
_TIMING = "the age of recruits and the unpaid first year were chosen, of many readings, to fit the paper's results"
_PRICE = "the price level is not printed, and is fitted to the best mean F"
_SLOPE, _RATE, _MORTALITY = "price.strength", "objective.discount_rate", "stock.scale.natural_mortality"


def reproduce(board: Board) -> None:
    for case, published in _PUBLISHED.items():
        problem = optfish.load(case)
        both = optfish.compare({"flat": problem.replace({_SLOPE: 0}), "sloped": problem})
        (flat, sloped), (light, heavy) = both["mean_f"], both["mean_catch_weight"]
        patient, hasty = optfish.sweep(problem, {_RATE: [0, 1]})["mean_f"]
        rows = [
            ("text", "best mean F", sloped, _PRICE),
            ("text", "the same at a flat price", flat, _TIMING),  # which no price level affects
            ("text", "fall in F, %", 100 * (1 - sloped / flat), _PRICE),
            ("text", "cost of ignoring the slope, %", 100 * both.regret.to_numpy()[0, 1], _PRICE),
            ("text", "gain in mean catch weight, %", 100 * (heavy / light - 1), _PRICE),
            ("Fig. 4", 'F at a rate of 100% over F at 0 ("almost" 3)', hasty / patient, _TIMING),
        ]
        for (source, item, ours, fitted), figure, expected in zip(rows, (*published, 3), _EXPECTED[case], strict=True):
            board.compare(source, f"{case}: {item}", figure, ours, expected, calibrated=fitted)
        ends = optfish.sweep(problem, {_MORTALITY: [0.8, 1.2]})
        signs = {name: np.sign(ends[name].diff().iloc[-1]) for name in ("mean_f", "mean_catch_weight")}
        board.compare_choice(
            "Fig. 5",
            f"{case}: sign of F's change with M",
            -1 if case == "herring" else 1,
            signs["mean_f"],
            calibrated=_PRICE,
        )
        board.compare_choice(
            "Fig. 5",
            f"{case}: sign of catch weight's change with M",
            1,
            signs["mean_catch_weight"],
            _FAR,
            why="here a higher mortality leaves a younger catch",
        )
        if board.draws:
            _figures(board, case, problem)
    board.needs_data("Fig. 1", "market prices by weight", None, "the sales records of 2009 and 2010")


def _figures(board: Board, case: str, problem: Any) -> None:
    slopes, exponent = {_SLOPE: [0, 2 / 3, 4 / 3, 2]}, problem.selectivity.exponent
    grids: dict[str, tuple[dict[str, Column], list[str]]] = {
        "Fig. 3": (slopes | {_RATE: [0, 0.05, 0.1]}, ["mean_f", "mean_catch_weight"]),
        "Fig. 4": ({_RATE: [0, 0.1, 0.25, 0.5, 1], _SLOPE: [0, 1, 2]}, ["mean_f"]),
        "Fig. 5": (slopes | {_MORTALITY: [0.8, 1, 1.2]}, ["mean_f", "mean_catch_weight"]),
        "Fig. 6": (
            slopes | {"selectivity.exponent": [k * exponent for k in (0.8, 1, 1.2)]},
            ["mean_f", "mean_catch_weight"],
        ),
    }

    def swept(figure: str, results: Results, name: str, ax: Axes) -> None:
        results.plot(name, ax=ax)
        ax.set_title(figure)

    panels: dict[str, Panel] = {"prices": partial(_prices, problem), "values": partial(_values, problem)}
    for figure, (grid, names) in grids.items():
        results = optfish.sweep(problem, grid, jobs=2)
        panels |= {f"{figure} {name}": partial(swept, figure, results, name) for name in names}
    board.figure(case, f"{problem.name}, after Zimmermann, Heino and Steinshamn (2011)", panels)


def _prices(problem: Any, ax: Axes) -> None:
    weights = np.linspace(0.3, 1.5, 20) * problem.price.pivot
    for slope in 0, 1:
        ax.plot(weights, problem.replace({_SLOPE: slope}).price(weights), label=f"{_SLOPE} = {slope}")
    ax.set(title="Fig. 1, without its data", xlabel="weight (kg)", ylabel="price (NOK / kg)")
    ax.legend(fontsize="small")


def _values(problem: Any, ax: Axes) -> None:
    for slope in 0, 1, 2:
        variant = problem.replace({_SLOPE: slope})
        runs = [
            variant.solve().summary,
            *(variant.simulate(effort=effort).summary for effort in np.linspace(0.02, 0.7, 18)),
        ]
        shares, values = -np.expm1([-run["mean_f"] for run in runs]), [run["objective"] for run in runs]
        (line,) = ax.plot(shares[1:], values[1:], label=f"{_SLOPE} = {slope}")
        ax.plot(shares[0], values[0], "o", color=line.get_color())
    ax.set(title="Fig. 2", xlabel="harvest proportion, 1 - exp(-mean F)", ylabel="net present value (NOK)")
    ax.legend(fontsize="small")
