"""Checks a steady sea, and its indicators, against the simulator.

The discounted effects of a lasting change in effort are those of one implicit step of 1 / discount_rate years. So the
simulator has them exactly, even where the sea is unstable; and it also has them the long way, by running the sea.
"""

from typing import TYPE_CHECKING, Any

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.size_spectrum.simulating.calibration import Today, by_fleet, landings_today, target_shares
from optfish.results.checks import Check, difference, measured, not_run, worst

from .simulator import Accounts, Simulator, State, UnsettledError

if TYPE_CHECKING:
    from optfish.formulations.size_spectrum.equations import Reading

REPLAY, BENEFITS, IN_TIME, OPTIMUM = 1e-6, 1e-4, 1e-2, 1e-5  # tolerances
_NUDGE, _STEP, _YEARS = 1e-4, 0.1, 60


def state_error(simulator: Simulator, claimed: State, found: State) -> float:
    """Densities under a millionth of the plankton's capacity are compared with that."""
    sea = simulator.sea
    fish = difference(claimed.fish, found.fish, 1e-6 * sea.capacity[sea.first :])
    return float(
        np.max(
            [fish.max(), difference(claimed.plankton, found.plankton, 1e-6 * sea.capacity[: sea.plankton_cells]).max()]
        )
    )


def accounts_error(simulator: Simulator, reading: "Reading", found: Accounts) -> float:
    catch = simulator.tonnes * found.stock
    floors = {
        "stock": 0.0,
        "mean_price": 1e-3 * simulator.sea.prices.max(axis=1),
        "catch": 1e-2 * catch,
        "rent": 0.1 * catch * typical_prices(simulator, found),
    }
    return float(
        np.max([difference(getattr(reading, name), getattr(found, name), floor) for name, floor in floors.items()])
    )


def typical_prices(simulator: Simulator, accounts: Any) -> Floats:
    return np.asarray(np.maximum(np.abs(accounts.mean_price), 1e-3 * simulator.sea.prices.max(axis=1)))


def replayed(simulator: Simulator, cost_levels: Floats, reading: "Reading") -> tuple[State, Accounts]:
    """A steady sea is the one that its own feeding and predation would make, given for ever."""
    claimed = State(reading.fish, reading.plankton)
    with np.errstate(all="ignore"):
        found = simulator.advance(claimed, simulator.community(claimed), reading.effort, 0.0)
        return found, simulator.accounts(found, reading.effort, cost_levels)


def replay_checks(simulator: Simulator, cost_levels: Floats, reading: "Reading") -> list[Check]:
    claimed, (found, accounts) = State(reading.fish, reading.plankton), replayed(simulator, cost_levels, reading)
    with np.errstate(all="ignore"):
        errors = state_error(simulator, claimed, found), accounts_error(simulator, reading, accounts)
    return [
        measured("replay_states", errors[0], REPLAY, "the simulator's densities, under the same efforts"),
        measured("replay_objective", errors[1], REPLAY, f"the simulator's total rent is {accounts.rent.sum():.9g}"),
    ]


def today_check(simulator: Simulator, today: Today) -> Check:
    problem, (state, effort) = simulator.problem, today.fished
    found = simulator.advance(state, simulator.community(state), effort, 0.0)
    accounts, landings = simulator.accounts(found, effort, today.cost_levels), landings_today(problem)
    margin = accounts.mean_price - today.cost_levels * accounts.stock ** -by_fleet(problem, "stock_elasticity")
    calibrated = np.isnan(by_fleet(problem, "cost_level")) & (accounts.mean_price > 0)
    misses = {
        "densities": np.array([state_error(simulator, state, found)]),
        "landings": np.nan_to_num(difference(accounts.catch, landings, 1e-3 * simulator.tonnes * accounts.stock)),
        "efforts": np.nan_to_num(np.abs(effort - by_fleet(problem, "effort_today"))),
        "rents": np.abs(margin / typical_prices(simulator, accounts) - by_fleet(problem, "rent_margin")) * calibrated,
    }
    shares = np.array(list(target_shares(problem, accounts.stock, accounts.mean_price).values()))
    if 0 < len(shares) == len(simulator.sea.to_calibrate):
        misses["targets of calibration"] = np.abs(shares - 1)
    error, (at,) = worst(np.array([values.max() for values in misses.values()]))
    return measured("today", error, REPLAY, f"today's sea in the simulator differs most in its {list(misses)[at]}")


def _after(
    simulator: Simulator, cost_levels: Floats, reading: "Reading", effort: Floats, catch: Any = None
) -> Accounts:
    """The discounted mean of all that follows a lasting change to these efforts."""
    rate = simulator.problem.objective.discount_rate
    with np.errstate(all="ignore"):
        return simulator.accounts(
            *simulator.implicit(State(reading.fish, reading.plankton), effort, rate, catch), cost_levels
        )


def _slopes_error(simulator: Simulator, reading: "Reading", claimed: Any, rent: Floats, catch: Floats) -> float:
    """The two parts of each indicator are compared, since their ratio has poles."""
    first = simulator.tonnes * reading.stock
    errors = (
        difference(claimed.rent, rent, first * typical_prices(simulator, reading)),
        difference(claimed.catch, catch, first),
    )
    return float(np.max(errors))


def benefit_check(simulator: Simulator, cost_levels: Floats, reading: "Reading", claimed: Any) -> tuple[Check, Any]:
    """Also returns the simulator's own slopes."""
    try:
        moved = [
            [_after(simulator, cost_levels, reading, reading.effort + side * _NUDGE * unit) for side in (1, -1)]
            for unit in np.eye(len(reading.effort))
        ]
    except UnsettledError:
        return measured("benefits", np.nan, BENEFITS, "the simulator finds no sea near this one"), None
    rent, catch = (
        np.array([getattr(up, name) - getattr(down, name) for up, down in moved]).T / (2 * _NUDGE)
        for name in ("rent", "catch")
    )
    detail = "the discounted changes in rent and yield, against the simulator's differences"
    return measured(
        "benefits", _slopes_error(simulator, reading, claimed, rent, catch), BENEFITS, detail
    ), claimed._replace(rent=rent, catch=catch)


def benefits_in_time(simulator: Simulator, cost_levels: Floats, reading: "Reading", claimed: Any) -> Check:
    """Runs the sea for 60 years after a small change in each effort. What is left then is taken to last.

    The run has an error of its own, in proportion to its step. So a failure counts only if it remains in shorter steps.
    """
    check = _benefits_in_steps(simulator, cost_levels, reading, claimed, parts=1)
    return _benefits_in_steps(simulator, cost_levels, reading, claimed, parts=5) if check.status == "failed" else check


def _benefits_in_steps(
    simulator: Simulator, cost_levels: Floats, reading: "Reading", claimed: Any, parts: int
) -> Check:
    count, rate, first = (
        len(reading.effort),
        simulator.problem.objective.discount_rate,
        simulator.tonnes * reading.stock,
    )
    efforts = reading.effort + _NUDGE * np.vstack([np.zeros(count), np.eye(count)])
    start = State(*(np.tile(part, (count + 1, *[1] * part.ndim)) for part in (reading.fish, reading.plankton)))
    step = _STEP / max(1.0, 10 * rate) / parts
    with np.errstate(all="ignore"):
        runs = [
            simulator.accounts(*fished, cost_levels)
            for fished in simulator.course(start, [efforts] * round(parts * _YEARS / _STEP), step)
        ]
    rent, catch = (
        np.array([(getattr(run, name)[1:] - getattr(run, name)[0]).T for run in runs]) / _NUDGE
        for name in ("rent", "catch")
    )
    discount = (1 + rate * step) ** -np.arange(1.0, len(runs) + 1)
    weights = rate * step * discount
    weights[-1] += discount[-1]
    scale = np.maximum(np.abs(claimed.rent), first * typical_prices(simulator, reading))
    if not discount[-1] * (np.ptp(rent[-100 * parts :], axis=0) / scale).max() < 0.2 * IN_TIME:
        return not_run(
            "benefits_in_time", f"after a small change the simulated sea has not settled in {len(runs) * step:g} years"
        )
    error = _slopes_error(simulator, reading, claimed, np.tensordot(weights, rent, 1), np.tensordot(weights, catch, 1))
    return measured(
        "benefits_in_time", error, IN_TIME, f"the same, from {len(runs) * step:g} simulated years after a small change"
    )


def verify(
    simulator: Simulator, today: Today, reading: "Reading", slopes: Any, regime: str, unseen: str | None
) -> list[Check]:
    problem, costs = simulator.problem, today.cost_levels
    benefits, own = benefit_check(simulator, costs, reading, slopes)
    checks = [*replay_checks(simulator, costs, reading), today_check(simulator, today), benefits]
    effort, catch = by_fleet(problem, "effort"), by_fleet(problem, "catch")
    free = np.isnan(effort) & np.isnan(catch)
    if not free.all():
        missed = np.fmax(
            np.abs(reading.effort - effort), difference(reading.catch, catch, 1e-2 * simulator.tonnes * reading.stock)
        )
        checks.append(measured("held", float(missed[~free].max()), REPLAY, "the efforts and catches that are given"))
    name = {"optimum": "optimum", "nash": "best_reply", "open_access": "complementarity"}.get(regime)
    if name is None or not free.any() or own is None:
        return checks
    if unseen is not None:
        return [*checks, not_run(name, unseen)]
    if regime == "open_access":
        margin = (
            reading.mean_price
            - costs * reading.stock ** -by_fleet(problem, "stock_elasticity")
            - by_fleet(problem, "tax")
        )
        room = np.where(margin > 0, problem._max_effort - reading.effort, reading.effort).clip(max=1.0)
        error, (at,) = worst(np.abs(margin) * room * free / typical_prices(simulator, reading))
        return [
            *checks,
            measured(
                name, error, OPTIMUM, f"the gain from entering or leaving is largest for {list(problem._fleets)[at]}"
            ),
        ]
    return [*checks, _no_gain(simulator, costs, reading, own, free, name)]


def _no_gain(simulator: Simulator, costs: Floats, reading: "Reading", slopes: Any, free: Any, name: str) -> Check:
    """The gain, to the fleet or to all, from changing one fleet's effort: to first order, and by finite steps."""
    problem, alone, gains = simulator.problem, name == "best_reply", dict[str, float]()
    tax, revenues = (
        by_fleet(problem, "tax") * alone,
        simulator.tonnes * reading.stock * typical_prices(simulator, reading),
    )
    for at, fleet in ((at, fleet) for at, fleet in enumerate(problem._fleets) if free[at]):
        own = np.arange(len(free)) == at
        by_yield = (
            ~own
            & (reading.effort > 1e-6)
            & ((by_fleet(problem, "catch") > 0) | (free & alone & (problem.policy.hold == "yield")))
        )
        counted, move = own if alone else np.ones(len(free)), own * 1.0
        move[by_yield] = -np.linalg.lstsq(
            slopes.catch[np.ix_(by_yield, by_yield)], slopes.catch[by_yield, at], rcond=None
        )[0]
        slope, level = counted @ (slopes.rent - tax[:, None] * slopes.catch) @ move, reading.effort[at]
        stake = (counted @ revenues) * np.abs(move).max()
        gains[f"a slight change by {fleet}"] = (
            abs(slope) * min(problem._max_effort - level if slope > 0 else level, 1.0) / stake
        )
        for change in (-0.2, -0.02, 0.02, 0.2):
            effort = np.where(own, np.clip(level + change * max(level, 0.1), 0, problem._max_effort), reading.effort)
            try:
                after = _after(simulator, costs, reading, effort, np.where(by_yield, reading.catch, np.nan))
            except UnsettledError:  # the others' yields cannot be had there
                continue
            gains[f"{change:+.0%} by {fleet}"] = (
                counted @ (after.rent - reading.rent - tax * (after.catch - reading.catch)) / stake
            )
    error, (at,) = worst(np.array(list(gains.values())))
    return measured(name, error, OPTIMUM, f"the largest gain is from {list(gains)[at]}")
