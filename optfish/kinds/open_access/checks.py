"""Checks a solved stock by body mass against the simulator."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.kinds.user_changes import UserChanges
from optfish.problems.open_access.parameters import OpenAccessParameters
from optfish.results.checks import Check, difference, measured, not_run, worst

from .outcome import Outcome
from .simulator import SteadyState, cost_of_mortality, recruits_at, steady_state

GRID = 1e-3  # the discretisation error allowed, at 400 cells or more
_RIVAL_MORTALITIES = np.append(np.geomspace(1e-3, 8, 60), 20.0)


def grid_tolerance(parameters: OpenAccessParameters) -> float:
    return GRID * max(400 / parameters.grid_cells, 1.0) ** 2


def check_outcome(parameters: OpenAccessParameters, outcome: Outcome, user_changes: UserChanges) -> list[Check]:
    """Replays the outcome, and looks for anything that an entrant or the owner would rather do."""
    with np.errstate(all="ignore"):  # nonsense in, NaN out, and the check fails
        run = steady_state(parameters, outcome.pattern)
        checks = [
            _check_states(parameters, outcome, run),
            _check_totals(parameters, outcome, run),
            measured("effort_bounds", -outcome.pattern.efforts.min(), 1e-9, "no effort is negative"),
        ]
        if user_changes:
            name = "complementarity" if parameters.has_free_entry else "optimum"
            return [*checks, not_run(name, user_changes.caveat)]
        if parameters.has_free_entry:
            return [*checks, _check_complementarity(parameters, outcome, run)]
        return checks + _check_owner(parameters, outcome, run)


def _check_states(parameters: OpenAccessParameters, outcome: Outcome, run: SteadyState) -> Check:
    survival = run.recruits / parameters.recruitment.unfished * run.fished.survival / run.unfished.survival
    error, (at,) = worst(difference(outcome.survival, survival, 0.05 * survival[0]))
    detail = f"given only the mortality, the stock differs most at mass {outcome.pattern.edges[at]:.5g}"
    return measured("replay_states", error, grid_tolerance(parameters), detail)


def _check_totals(parameters: OpenAccessParameters, outcome: Outcome, run: SteadyState) -> Check:
    edges, multiple = outcome.pattern.edges, outcome.price_multiple
    small_catch = 1e-2 * run.recruits * (run.unfished.survival * edges).max()  # of the largest conceivable yield
    revenue, cost = multiple * run.recruits * run.fished.revenue.sum(), run.fished.costs.sum()
    turnover = abs(revenue) + cost + small_catch * multiple * np.abs(parameters.axis.price(edges)).max()
    catch_error = abs(outcome.catch - run.catch) / max(run.catch, small_catch)
    profit_error = abs(outcome.profit - revenue + cost) / (turnover or 1.0)
    detail = f"adaptive integration gives a yield of {run.catch:.7g}"
    return measured("replay_objective", np.maximum(catch_error, profit_error), grid_tolerance(parameters), detail)


def _check_complementarity(parameters: OpenAccessParameters, outcome: Outcome, run: SteadyState) -> Check:
    """Effort earns no more than its cost anywhere, and no less where there is any."""
    axis, ends, fishing = parameters.axis, outcome.pattern.edges[1:], outcome.pattern.efforts
    biomass = ends**2 * run.recruits * run.fished.survival[1:] / axis.growth(ends)
    gains = outcome.price_multiple * axis.price(ends) * axis.catchability(ends) * biomass / axis.cost(ends) - 1
    error, (at,) = worst(np.maximum(gains, np.minimum(-gains, fishing * len(fishing))))
    detail = f"a gain from entering or leaving is largest at mass {ends[at]:.5g}"
    return measured("complementarity", error, grid_tolerance(parameters), detail)


def _check_owner(parameters: OpenAccessParameters, outcome: Outcome, run: SteadyState) -> list[Check]:
    """Fishing is by impulses, in the cells without width. A fish's value includes that of its spawning."""
    pattern, ends, tolerance = outcome.pattern, outcome.pattern.edges[1:], grid_tolerance(parameters)
    if parameters.maximises_profit:
        fish_values = ends * parameters.axis.price(ends)
        costs = cost_of_mortality(parameters.axis, ends)
        gains = run.fished.revenue
    else:
        fish_values = ends
        costs = np.zeros_like(ends)
        gains = run.fished.catch
    is_open = pattern.widths() == 0
    if outcome.managed_weight is not None:
        is_open &= ends == outcome.managed_weight
    scale = parameters.recruitment.unfished * np.abs(run.unfished.survival[1:] * fish_values).max() or 1.0

    unfished_spawners = run.unfished.spawners.sum()
    extra_recruits = recruits_at(parameters, run.fished.spawners.sum() / unfished_spawners + 1e-7) - run.recruits
    value_of_spawners = extra_recruits / (1e-7 * unfished_spawners) * gains.sum()
    forgone = _sum_over_later_cells(run.recruits * gains + value_of_spawners * run.fished.spawners)
    slopes = run.recruits * run.fished.survival[1:] * fish_values - forgone - costs
    gains_from_change = np.maximum(slopes, -slopes * np.minimum(pattern.efforts * 100, 1.0))
    gain, (at,) = worst(np.where(is_open, gains_from_change, 0.0) / scale)

    best_rival = _best_single_impulse(parameters, run, is_open, fish_values, costs)
    shortfall = (best_rival - run.recruits * gains.sum() + costs @ pattern.efforts) / scale
    return [
        measured("optimum", gain, 10 * tolerance, f"the largest first-order gain is at mass {ends[at]:.5g}"),
        measured("rivals", shortfall, tolerance, f"the best fishery at any one mass brings {best_rival:.7g}"),
    ]


def _sum_over_later_cells(values: Floats) -> Floats:
    return np.append(np.cumsum(values[::-1])[::-1], 0.0)[1:]


def _best_single_impulse(
    parameters: OpenAccessParameters, run: SteadyState, is_open: NDArray[np.bool_], fish_values: Floats, costs: Floats
) -> float:
    """The arrays within are by fishing mortality and open cell."""
    mortalities = _RIVAL_MORTALITIES[:, None]
    taken = -np.expm1(-mortalities)
    later_spawning = _sum_over_later_cells(run.unfished.spawners) / run.unfished.spawners.sum()
    spawning_ratios = np.append(np.geomspace(1e-9, 0.01, 200), np.linspace(0.01, 1, 1000))
    recruitment_ratios = [parameters.relative_recruitment.equilibrium(ratio) for ratio in spawning_ratios.tolist()]
    ratios = np.interp(1 - taken * later_spawning[is_open], spawning_ratios, recruitment_ratios)
    gains = parameters.recruitment.unfished * ratios * taken * (run.unfished.survival[1:] * fish_values)[is_open]
    return float((gains - mortalities * costs[is_open]).max(initial=0.0))


def check_largest_yield(parameters: OpenAccessParameters, outcome: Outcome, neighbours: Sequence[Outcome]) -> Check:
    """The outcome's yield in the simulator, against those at prices a little lower and higher."""
    catch, *others = (steady_state(parameters, one.pattern).catch for one in (outcome, *neighbours))
    gain = np.max(others) / catch - 1
    return measured("largest_yield", gain, grid_tolerance(parameters) / 10, "the gain from prices 2% lower or higher")
