"""Checks a solved size game against the simulator."""

import numpy as np

from optfish.kinds.user_changes import NO_CHANGES, UserChanges
from optfish.problems.size_game.cohort import QUOTA, VALUE, WEIGHT
from optfish.problems.size_game.parameters import SizeGameParameters
from optfish.results.checks import Check, difference, measured, not_run, worst

from .checking.knife_edge import check_deviations
from .checking.perfect import check_owner, check_race
from .checking.tolerances import EXACT, PRICE, grid_tolerance, quota_tolerance
from .outcome import Outcome
from .simulator import Replay, fleet_cost, replay


def check_outcome(
    parameters: SizeGameParameters, outcome: Outcome, user_changes: UserChanges = NO_CHANGES
) -> list[Check]:
    """Replays the outcome, holds it to the rules, and looks for anything that a player would rather do."""
    with np.errstate(all="ignore"):  # nonsense in, NaN out, and the check fails
        run = replay(parameters.cohort, outcome.pattern)
        quota_used = float(run.landings[QUOTA].sum())
        checks = [_check_states(parameters, outcome, run), _check_totals(parameters, outcome, run)]
        checks += check_limits(parameters, outcome, quota_used)
        if parameters.given_quota is not None and outcome.rules.quota_price:
            error = abs(quota_used / parameters.given_quota - 1) if outcome.rules.quota_price > 0 else np.inf
            detail = f"at a price above 0, {quota_used:.7g} is used"
            checks.append(measured("market", error, quota_tolerance(parameters), detail))
        return checks + _check_optimality(parameters, outcome, user_changes)


def _check_optimality(parameters: SizeGameParameters, outcome: Outcome, user_changes: UserChanges) -> list[Check]:
    if user_changes:
        names = ["optimum" if parameters.has_sole_owner else "equilibrium"]
        if outcome.costate is not None:
            names.append("prices")
        if parameters.has_sole_owner and parameters.given_quota is not None:
            names.append("quota_price")
        return [not_run(name, user_changes.caveat) for name in names]
    if parameters.is_knife_edge:
        return check_deviations(parameters, outcome)
    if parameters.has_sole_owner:
        return check_owner(parameters, outcome)
    return check_race(parameters, outcome)


def _rent(parameters: SizeGameParameters, outcome: Outcome, run: Replay) -> float:
    return float(run.landings[VALUE].sum()) - fleet_cost(parameters, outcome.pattern, outcome.effort)


def _check_states(parameters: SizeGameParameters, outcome: Outcome, run: Replay) -> Check:
    """The numbers at every size, and that the pattern adds up to the effort."""
    edges, efforts = outcome.pattern
    claimed_effort = outcome.effort
    if parameters.is_knife_edge:
        claimed_effort *= edges[-1] - (outcome.first_size or 0.0)
    effort_error = abs(claimed_effort - efforts.sum()) / (1 + efforts.sum())
    error, (at,) = worst(np.append(difference(outcome.numbers, run.numbers, 1e-12 * run.numbers[0]), effort_error))
    detail = f"the simulator, given only the efforts, differs most at size {edges[min(at, len(edges) - 1)]:.5g}"
    return measured("replay_states", error, EXACT, detail)


def _check_totals(parameters: SizeGameParameters, outcome: Outcome, run: Replay) -> Check:
    landings, rent = run.total_landings, _rent(parameters, outcome, run)
    profit = outcome.rules.net_value(landings) - landings[VALUE] + rent
    names = ("rent", "profit", "quota used", "catch")
    claimed = np.array([outcome.rent, outcome.profit, outcome.quota_used, outcome.catch])
    found = np.array([rent, profit, landings[QUOTA], landings[WEIGHT]])
    scales = np.abs(run.landings).sum(axis=1)[[VALUE, VALUE, QUOTA, WEIGHT]]
    error, (at,) = worst(difference(claimed, found, scales + 1e-300))
    detail = f"adaptive integration differs most in {names[at]}: {found[at]:.8g}"
    return measured("replay_objective", error, grid_tolerance(parameters), detail)


def check_limits(parameters: SizeGameParameters, outcome: Outcome, quota_used: float) -> list[Check]:
    edges, efforts = outcome.pattern
    rules, widths = outcome.rules, outcome.pattern.widths()
    total_effort = max(float(np.abs(efforts).sum()), 1e-300)
    over_cap = efforts - rules.max_effort * widths if rules.max_effort < np.inf else 0.0
    out_of_bounds = np.maximum(-efforts, over_cap).sum() / total_effort
    checks = [measured("effort_bounds", out_of_bounds, EXACT, "the share of effort under zero or over its cap")]
    if parameters.limits.min_size is not None:
        undersized = np.abs(efforts[edges[1:] - widths < rules.min_size * (1 - 1e-12)]).sum() / total_effort
        checks.append(measured("min_size", undersized, EXACT, "the share of effort on smaller fish"))
    if parameters.given_quota is not None:
        excess = quota_used / parameters.given_quota - 1
        checks.append(measured("quota", excess, quota_tolerance(parameters), f"{quota_used:.7g} is used"))
    return checks


def check_quota_price(parameters: SizeGameParameters, outcome: Outcome, less: Outcome, more: Outcome) -> Check:
    """The multiplier against the simulator's profits from the optima at a slightly smaller and larger quota."""
    low, high = (replay(parameters.cohort, side.pattern).total_landings for side in (less, more))
    low_cost, high_cost = (fleet_cost(parameters, side.pattern, side.effort) for side in (less, more))
    extra_revenue = outcome.rules.at_price(0.0).net_value(high - low)
    slope = float(extra_revenue - high_cost + low_cost) / (high[QUOTA] - low[QUOTA])
    error = abs(slope - outcome.rules.quota_price) * low[QUOTA] / low[VALUE]
    return measured("quota_price", error, PRICE, f"the finite difference is {slope:.7g}")


def check_best_setting(parameters: SizeGameParameters, outcome: Outcome, neighbours: list[Outcome]) -> Check:
    cohort = parameters.cohort
    rent, *others = (_rent(parameters, one, replay(cohort, one.pattern)) for one in (outcome, *neighbours))
    gain = (np.max(others) - rent) / cohort.peak_biovalue
    detail = f"the gain from {len(neighbours)} settings close by"
    return measured("best_setting", gain, grid_tolerance(parameters) / 10, detail)
