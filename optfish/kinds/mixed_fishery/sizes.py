"""The sizes against which money, steps of effort and breaches of a limit are measured."""

from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.problems.mixed_fishery.outcome import Outcome
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters


def turnover(fishery: MixedFisheryParameters, run: Outcome) -> Floats:
    """By fleet: the present value of its revenue, or of its costs if they are more. An idle fleet gets a small size."""
    yearly = fishery.yearly
    per_effort = np.einsum("tfc,tc->tf", yearly.catchability * np.abs(yearly.value), run.mean_numbers)
    revenue = run.effort * per_effort
    amounts = fishery.discount @ np.maximum(revenue, revenue - run.profit)
    within_reach = fishery.discount @ per_effort * fishery.effort_size
    least = max(1e-3 * amounts.sum(), 1e-6 * within_reach.sum()) or 1.0
    return np.asarray(np.maximum(amounts, least))


def curvature(fishery: MixedFisheryParameters, run: Outcome) -> Floats:
    """By period and fleet: about how fast the slope of a fleet's value falls as its effort rises.

    It is 2 per_effort_squared + the sum of q |v| N (the sum of all fleets' q), discounted. A slope over it is a step.
    """
    yearly = fishery.yearly
    numbers = np.maximum(run.numbers, 0.2 * run.numbers.mean(axis=0))
    crowding = np.einsum("tfc,f->tc", yearly.catchability, fishery.effort_size) * numbers
    from_stocks = np.einsum("tfc,tc->tf", yearly.catchability * np.abs(yearly.margin), crowding) / fishery.effort_size
    total = 2 * yearly.cost_per_effort_squared + from_stocks + 1e-3 * yearly.cost_per_effort / fishery.effort_size
    return fishery.sum_by_period(fishery.discount[:, None] * np.where(total > 0, total, 1.0))


class Slack(NamedTuple):
    """How far each limit is from binding, in its own unit, and a size to compare with. NaN where there is none."""

    amount: Floats
    size: Floats


def limit_slacks(fishery: MixedFisheryParameters, runs: Outcome, money: Floats) -> tuple[Slack, Slack, Slack]:
    """Of min_ssb, max_catch and min_present_value, by year, policy, and stock or fleet. The last has a single year."""
    floors, caps = fishery.ssb_floors[:, None], fishery.yearly.max_catch[:, None]
    biomass = np.maximum((fishery.initial * fishery.conditions[0].weight) @ fishery.membership, 1e-100)
    values = np.tensordot(fishery.discount, runs.profit, 1)[None]
    return (
        Slack(runs.ssb - floors, np.fmax(floors, 1e-3 * biomass)),
        Slack(caps - runs.catch, np.fmax(caps, 1e-2 * biomass)),
        Slack(values - fishery.min_present_value, np.fmax(np.abs(fishery.min_present_value), money)[None, None]),
    )


def as_several(run: Outcome) -> Outcome:
    """One run, with the axis that tells several apart."""
    return Outcome(*(array[:, None] for array in run))
