"""Follows a policy for longer than a model's tail, to see whether that tail stands for all years to come."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import NotSolvedError
from optfish.kinds.mixed_fishery.simulator import Simulator
from optfish.kinds.mixed_fishery.sizes import turnover
from optfish.problems.mixed_fishery.outcome import Outcome
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters
from optfish.problems.mixed_fishery.validation import longest_model

TAIL = 1e-5  # the error that the tail may put in a fleet's value, as a share of its turnover
_LONGER = 3  # times


class LongRun(NamedTuple):
    fishery: MixedFisheryParameters  # with the longer tail
    run: Outcome
    errors: Floats  # by fleet: the difference that the longer tail makes to its value, as a share of its turnover


def follow_longer(fishery: MixedFisheryParameters, policy: Callable[[Simulator], Outcome]) -> LongRun:
    """Without a tail, or without discounting, no later year counts, and so none is added."""
    is_for_ever = fishery.objective.discount_rate > 0
    longer = fishery.with_tail(_LONGER * fishery.tail_years) if is_for_ever else fishery
    run = policy(Simulator(longer))
    change = longer.discount @ run.profit - fishery.discount @ run.profit[: fishery.model_years]
    return LongRun(longer, run, np.abs(change) / turnover(longer, run))


def follow_efforts(fishery: MixedFisheryParameters, efforts: Floats) -> LongRun:
    """The last year's efforts go on."""
    return follow_longer(fishery, lambda simulator: simulator.run(extended(efforts, simulator.parameters.model_years)))


def extended(by_year: Floats, years: int) -> Floats:
    return by_year[np.minimum(np.arange(years), len(by_year) - 1)]


def with_longer_tail(fishery: MixedFisheryParameters) -> MixedFisheryParameters:
    """Twice as long, if a model has room for that."""
    room = longest_model(fishery) - fishery.objective.years
    if room <= fishery.tail_years:
        raise NotSolvedError(
            f"The stocks have not settled {fishery.tail_years} years after the horizon, and a model has no room for "
            "more years, so its values or its limits would be wrong. Raise objective.discount_rate, or set "
            'objective.terminal = "none".',
            "unsettled",
        )
    return fishery.with_tail(min(2 * fishery.tail_years, room))
