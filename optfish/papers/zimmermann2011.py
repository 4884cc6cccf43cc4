"""Herring and mackerel with a price that depends on size."""

from functools import partial
from typing import Any

import numpy as np

import optfish

from .board import Board

SOURCE = "Zimmermann, Heino and Steinshamn (2011), Can. J. Fish. Aquat. Sci. 68: 1651-1659"
# Mean F at the observed price slope and at a flat price; its fall, the shadow cost and the gain in weight, in %.
_PUBLISHED = {"herring": (0.146, 0.189, 23, 3.1, 6), "mackerel": (0.242, 0.357, 32, 3.8, 8)}
_SLOPE, _RATE, _MORTALITY = "price.strength", "objective.discount_rate", "stock.scale.natural_mortality"


def reproduce(board: Board) -> None:
    for case, (sloped_f, flat_f, fall, cost, gain) in _PUBLISHED.items():
        problem = optfish.load(case)
        both = optfish.compare({"flat": problem.replace({_SLOPE: 0}), "sloped": problem})
        (flat, sloped), (light, heavy) = both["mean_f"], both["mean_catch_weight"]
        board.match(
            "text",
            f"{case}: best mean F",
            sloped_f,
            sloped,
            0.001,
            "the price level, which is not printed, is fitted to this",
        )
        board.match("text", f"{case}: the same at a flat price", flat_f, flat, 0.08 * flat_f)
        board.match("text", f"{case}: fall in F, %", fall, 100 * (1 - sloped / flat), 5)
        board.match("text", f"{case}: cost of ignoring the slope, %", cost, 100 * both.regret.to_numpy()[0, 1], 1)
        board.match("text", f"{case}: gain in mean catch weight, %", gain, 100 * (heavy / light - 1), 1)
        patient, hasty = optfish.sweep(problem, {_RATE: [0, 1]})["mean_f"]
        board.match(
            "Fig. 4",
            f"{case}: F at a rate of 100% over F at 0",
            3,
            hasty / patient,
            0.6,
            why='the paper says "almost 3"',
        )
        ends = optfish.sweep(problem, {_MORTALITY: [0.8, 1.2]})
        rises = {name: np.sign(ends[name].diff().iloc[-1]) for name in ("mean_f", "mean_catch_weight")}
        board.match("Fig. 5", f"{case}: sign of F's change with M", -1 if case == "herring" else 1, rises["mean_f"], 0)
        board.differs(
            "Fig. 5",
            f"{case}: sign of catch weight's change with M",
            1,
            rises["mean_catch_weight"],
            "here a higher mortality leaves a younger catch",
        )
        if board.draws:
            _figures(board, case, problem)
    board.needs_data("Fig. 1", "market prices by weight", None, "the sales records of 2009 and 2010")


def _figures(board: Board, case: str, problem: Any) -> None:
    slopes, exponent = {_SLOPE: [0, 2 / 3, 4 / 3, 2]}, problem.selectivity.exponent
    grids: dict[str, Any] = {
        "Fig. 3": (slopes | {_RATE: [0, 0.05, 0.1]}, ["mean_f", "mean_catch_weight"]),
        "Fig. 4": ({_RATE: [0, 0.1, 0.25, 0.5, 1], _SLOPE: [0, 1, 2]}, ["mean_f"]),
        "Fig. 5": (slopes | {_MORTALITY: [0.8, 1, 1.2]}, ["mean_f", "mean_catch_weight"]),
        "Fig. 6": (
            slopes | {"selectivity.exponent": [k * exponent for k in (0.8, 1, 1.2)]},
            ["mean_f", "mean_catch_weight"],
        ),
    }

    def swept(figure: str, results: Any, name: str, ax: Any) -> None:
        results.plot(name, ax=ax)
        ax.set_title(figure)

    panels: dict[str, Any] = {"prices": partial(_prices, problem), "values": partial(_values, problem)}
    for figure, (grid, names) in grids.items():
        results = optfish.sweep(problem, grid, jobs=2)
        panels |= {f"{figure} {name}": partial(swept, figure, results, name) for name in names}
    board.figure(case, f"{problem.name}, after Zimmermann, Heino and Steinshamn (2011)", panels)


def _prices(problem: Any, ax: Any) -> None:
    weights = np.linspace(0.3, 1.5, 20) * problem.price.pivot
    for slope in 0, 1:
        ax.plot(weights, problem.replace({_SLOPE: slope}).price(weights), label=f"{_SLOPE} = {slope}")
    ax.set(title="Fig. 1, without its data", xlabel="weight (kg)", ylabel="price (NOK / kg)")
    ax.legend(fontsize="small")


def _values(problem: Any, ax: Any) -> None:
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
