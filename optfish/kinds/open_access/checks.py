"""Checks a solved stock by body mass against the simulator."""

from typing import TYPE_CHECKING

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.size_pattern import FishingPattern
from optfish.problems.open_access.declaration import OpenAccess
from optfish.results.checks import Check, difference, measured, not_run, worst

from .simulator import Steady, recruits_at, steady

if TYPE_CHECKING:
    from .tables import Outcome

GRID = 1e-3  # the discretisation error allowed, at 400 cells or more
_TRIED = np.append(np.geomspace(1e-3, 8, 60), 20.0)  # fishing mortalities of the owner's rivals


def tolerance(problem: OpenAccess) -> float:
    return GRID * max(400 / problem._cells, 1.0) ** 2


def verify(problem: OpenAccess, outcome: "Outcome", unseen: str | None) -> list[Check]:
    pattern, allowed, entry = (
        outcome.pattern,
        tolerance(problem),
        problem.policy.form in ("open_access", "largest_yield"),
    )
    with np.errstate(all="ignore"):  # nonsense in, NaN out, and the check fails
        run = steady(problem, pattern)
        survival = run.recruits / problem.recruitment.unfished * run.lives.arriving / run.unfished.arriving
        error, (at,) = worst(difference(outcome.survival, survival, 0.05 * survival[0]))
        most = 1e-2 * run.recruits * (run.unfished.arriving * pattern.edges).max()  # of the largest conceivable yield
        revenue, caught = (
            outcome.price_multiple * run.recruits * run.lives.revenue.sum(),
            run.recruits * run.lives.caught.sum(),
        )
        money = (
            abs(revenue)
            + run.lives.costs.sum()
            + most * outcome.price_multiple * np.abs(problem._axis.price(pattern.edges)).max()
        )
        misses = (
            abs(outcome.caught - caught) / max(caught, most),
            abs(outcome.profit - revenue + run.lives.costs.sum()) / (money or 1.0),
        )
        checks = [
            measured(
                "replay_states",
                error,
                allowed,
                f"given only the mortality, the stock differs most at mass {pattern.edges[at]:.5g}",
            ),
            measured(
                "replay_objective", np.max(misses), allowed, f"adaptive integration gives a yield of {caught:.7g}"
            ),
            measured("effort_bounds", -pattern.efforts.min(), 1e-9, "no effort is negative"),
        ]
        if unseen is not None:
            return [*checks, not_run("complementarity" if entry else "optimum", unseen)]
        return checks + ([_complementarity(problem, outcome, run)] if entry else _owner(problem, outcome, run))


def _complementarity(problem: OpenAccess, outcome: "Outcome", run: Steady) -> Check:
    axis, (edges, fishing) = problem._axis, outcome.pattern
    tops = edges[1:]
    biomass = tops**2 * run.recruits * run.lives.arriving[1:] / axis.growth(tops)
    gains = outcome.price_multiple * axis.price(tops) * axis.catchability(tops) * biomass / axis.cost(tops) - 1
    error, (at,) = worst(np.maximum(gains, np.minimum(-gains, fishing * len(fishing))))
    return measured(
        "complementarity",
        error,
        tolerance(problem),
        f"a gain from entering or leaving is largest at mass {tops[at]:.5g}",
    )


def _owner(problem: OpenAccess, outcome: "Outcome", run: Steady) -> list[Check]:
    """Fishing is by impulses, in the cells without width. A fish's worth includes that of its spawning."""
    axis, pattern, paid = problem._axis, outcome.pattern, problem.policy.form == "best_profit"
    tops, (fished, unfished, recruits) = pattern.edges[1:], run
    worth = tops * (axis.price(tops) if paid else 1.0)
    costs = paid * axis.cost(tops) * axis.growth(tops) / (axis.catchability(tops) * tops)
    gains, whole = fished.revenue if paid else fished.caught, unfished.spawners.sum()
    ratio = fished.spawners.sum() / whole
    per_spawner = (recruits_at(problem, ratio + 1e-7) - recruits) / (1e-7 * whole) * gains.sum()
    later = np.append(np.cumsum((recruits * gains + per_spawner * fished.spawners)[::-1])[::-1], 0.0)[1:]
    slopes = recruits * fished.arriving[1:] * worth - later - costs
    open_to = (pattern.widths() == 0) & (tops == outcome.only_at if outcome.only_at else True)
    stake = problem.recruitment.unfished * np.abs(unfished.arriving[1:] * worth).max() or 1.0
    error, (at,) = worst(
        np.where(open_to, np.maximum(slopes, -slopes * np.minimum(pattern.efforts * 100, 1.0)), 0.0) / stake
    )
    best = _best_impulse(problem, run, np.flatnonzero(open_to), worth, costs)
    gap = (best - recruits * gains.sum() + costs @ pattern.efforts) / stake
    return [
        measured("optimum", error, 10 * tolerance(problem), f"the largest first-order gain is at mass {tops[at]:.5g}"),
        measured("rivals", gap, tolerance(problem), f"the best fishery at any one mass brings {best:.7g}"),
    ]


def _best_impulse(problem: OpenAccess, run: Steady, cells: np.ndarray, worth: Floats, costs: Floats) -> float:
    later = np.append(np.cumsum(run.unfished.spawners[::-1])[::-1], 0.0)[1:] / run.unfished.spawners.sum()
    ratios, taken = np.append(np.geomspace(1e-9, 0.01, 200), np.linspace(0.01, 1, 1000)), -np.expm1(-_TRIED)[:, None]
    curve = problem.recruitment.relative()
    recruits = problem.recruitment.unfished * np.interp(
        1 - taken * later[cells], ratios, list(map(curve.equilibrium, ratios.tolist()))
    )
    return float(
        (recruits * taken * (run.unfished.arriving[1:] * worth)[cells] - _TRIED[:, None] * costs[cells]).max(
            initial=0.0
        )
    )


def largest_yield(problem: OpenAccess, patterns: list[FishingPattern]) -> Check:
    """The first pattern's yield in the simulator, against those at prices a little lower and higher."""
    yields = np.array([(run := steady(problem, pattern)).recruits * run.lives.caught.sum() for pattern in patterns])
    return measured(
        "largest_yield",
        yields[1:].max() / yields[0] - 1,
        tolerance(problem) / 10,
        "the gain from prices 2% lower or higher",
    )
