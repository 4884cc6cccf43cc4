"""The reference points of an age-structured stock."""

import time
from collections.abc import Iterable

import numpy as np

from optfish.common.aliases import Columns, Document
from optfish.common.errors import InputError, VerificationError
from optfish.kinds.age_structured.notes import NEAR_COLLAPSE
from optfish.kinds.age_structured.simulator import Simulator
from optfish.kinds.loading import Source, as_problem
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.per_recruit import per_recruit
from optfish.results.checks import Check, difference, measured, worst
from optfish.results.solution import Solution

from .reference_points_search import Point, PointSearch
from .reference_points_view import TITLE

_CURVE_POINTS = 151


def refpoints(problem: Source, spr: Iterable[float] | float = ()) -> Solution:
    """Finds the reference points of an age-structured stock, in equilibrium.

    They are the unfished stock, f_msy, f_mey, f_max, f_01, f_35spr and f_crash, with the discounted optimum beside
    them. Only that one heeds the problem's limits and bounds.

    Parameters
    ----------
    problem
        An age-structured problem, the path of a problem file, or a bundled case.
    spr
        Other percentages of the unfished spawners per recruit, besides 35.

    Returns
    -------
    Solution
        Each point is a mean F in the summary, and a row of the table `points`. One that does not exist is None, with
        its reason. The table `curves` has the equilibria in between.

    Examples
    --------
    >>> points = optfish.refpoints("herring", spr=40).summary
    >>> points["f_40spr"] < points["f_35spr"]
    True
    """
    problem = as_problem(problem)
    started = time.perf_counter()
    if not isinstance(problem, AgeStructured):
        raise InputError(f"refpoints takes an age_structured problem, and this one is {problem.kind}. Use solve.")
    given = spr if isinstance(spr, Iterable) and not isinstance(spr, str) else [spr]
    percentages = [35.0, *map(_percentage, given)]
    if problem.policy.first_age == "moving":
        raise InputError("reference points are those of one gear. Set policy.first_age to an age.")
    search = PointSearch(problem)
    points = {
        "unfished": Point(0.0),
        "f_msy": search.f_msy(),
        "f_mey": search.f_mey(),
        "f_max": search.f_max(),
        "f_01": search.f_01(),
        **{f"f_{percentage:g}spr": search.f_spr(percentage) for percentage in percentages},
        "f_crash": search.f_crash(),
        "f_discounted": search.discounted,
    }
    tables, replay = _tables(search, points)
    summary = _summary(tables["points"])
    notes = [
        *search.notes,
        *_near_collapse(points, summary),
        *(f"{name} does not exist: {point.reason}." for name, point in points.items() if point.effort is None),
    ]
    about = {"name": problem.solver.name, "seconds": time.perf_counter() - started}
    status = "optimal" if replay.passed else "refuted"
    solution = Solution(problem, status, summary, tables, [replay, *search.checks], notes, about, TITLE)
    if not replay.passed:
        raise VerificationError(f"The simulator refutes the equilibria: {replay.detail}.", solution)
    return solution


def _tables(search: PointSearch, points: dict[str, Point]) -> tuple[dict[str, Columns], Check]:
    """The equilibria at the points and along the curves, and the simulator's check of them all."""
    existing = {name: point for name, point in points.items() if point.effort is not None}
    targets = [point.effort or 0.0 for name, point in existing.items() if name not in ("f_crash", "f_discounted")]
    well_past_targets = max(4 * max(targets), search.parameters.fleet.effort_for(1.0))
    last_effort = min(1.1 * (points["f_crash"].effort or np.inf), well_past_targets, search.max_effort)
    along_curves = [Point(effort) for effort in np.linspace(0, last_effort, _CURVE_POINTS).tolist()]
    columns, replay = _equilibria(search, [*existing.values(), *along_curves])

    rows = {name: row for row, name in enumerate(existing)}
    of_points: Columns = {"name": list(points)}
    for key, values in columns.items():
        of_points[key] = np.array([values[rows[name]] if name in rows else np.nan for name in points])
    of_points["reason"] = [point.reason for point in points.values()]
    return {"points": of_points, "curves": {key: values[len(existing) :] for key, values in columns.items()}}, replay


def _summary(points: Columns) -> Document:
    summary = {name: f for name, f in zip(points["name"], points["f"], strict=True) if name != "unfished"}
    for row, name in enumerate(points["name"]):
        summary |= {f"{key}_{name.removeprefix('f_')}": points[key][row] for key in ("yield", "ssb", "profit")}
    return summary


def _equilibria(search: PointSearch, points: list[Point]) -> tuple[Columns, Check]:
    """The stock at each effort, and whether the simulator leaves it as it is."""
    stock, fleet = search.parameters.stock, search.parameters.fleet
    unfished_recruits = float(stock.unfished[0])
    efforts = np.array([point.effort for point in points], float)
    recruits = np.empty(len(points))
    lives = []
    for row, (effort, point) in enumerate(zip(efforts, points, strict=True)):
        recruits[row] = search.recruits(effort) if point.recruits is None else point.recruits
        lives.append(per_recruit(stock, fleet, effort, recruits[row] or unfished_recruits))
    numbers_per_recruit = np.array([life.numbers for life in lives])
    numbers = recruits[:, None] * numbers_per_recruit
    ssb = recruits * np.array([life.spawners for life in lives])
    landings = recruits * np.array([life.landings for life in lives])

    simulator = Simulator(search.parameters)
    run = simulator.run(np.tile(efforts, (stock.lag + 1, 1)), numbers, ssb)
    changes = [
        difference(numbers, run.numbers[-1], 1e-3 * stock.unfished + 1e-300).max(axis=1),
        difference(ssb, run.ssb[0], 1e-4 * stock.unfished_biomass),
        difference(landings, run.landings[0], 1e-4 * stock.unfished_biomass),
    ]
    error, (worst_row, _) = worst(np.column_stack(changes))
    detail = f"the simulator moves the stock most at an effort of {efforts[worst_row]:.6g}"

    # A collapsed stock has no numbers to weight its mean F by, so it borrows the unfished recruits.
    for_mean_f = np.where(recruits[:, None] > 0, numbers, unfished_recruits * numbers_per_recruit)
    at_unfished_recruits = [search.recruit(effort) for effort in efforts]
    columns = {
        "f": simulator.mean_f(for_mean_f, simulator.pressure(for_mean_f, efforts)),
        "effort": efforts,
        "yield": landings,
        "catch": run.catch[0],
        "ssb": ssb,
        "recruits": recruits,
        "profit": run.profit[0],
        "yield_per_recruit": np.array([life.landings for life in at_unfished_recruits]),
        "spawners_per_recruit": np.array([life.spawners for life in at_unfished_recruits]),
    }
    return columns, measured("replay_states", error, 1e-6, detail)


def _near_collapse(points: dict[str, Point], summary: Document) -> list[str]:
    crash = points["f_crash"].effort
    notes = []
    for name in "f_msy", "f_mey", "f_discounted":
        effort = points[name].effort
        if crash is not None and effort is not None and NEAR_COLLAPSE * effort > crash:
            where = "equals" if effort > (1 - 1e-4) * crash else f"lies within {1 - effort / crash:.1%} of"
            notes.append(
                f"{name} ({summary[name]:.4g}) {where} f_crash ({summary['f_crash']:.4g}), so a little more fishing "
                "collapses the stock. It is no safe target."
            )
    return notes


def _percentage(value: object) -> float:
    if not isinstance(value, int | float | np.number) or not 1 <= value < 100:
        raise InputError(f"spr = {value!r}: give a percentage from 1 to under 100, such as 40.")
    return float(value)
