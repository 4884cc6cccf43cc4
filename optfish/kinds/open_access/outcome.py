"""A solved steady state of a stock by body mass, and all such outcomes that an answer rests on."""

from collections.abc import Sequence
from typing import NamedTuple

from optfish.common.arrays import Floats
from optfish.kinds.size_pattern import FishingPattern


class Outcome(NamedTuple):
    fishing: Floats  # the fishing mortality in each cell
    pattern: FishingPattern  # the same, as the simulator takes it
    survival: Floats  # at the pattern's edges
    recruitment_ratio: float  # over the unfished
    spawning_ratio: float  # per recruit, over the unfished
    catch: float
    profit: float
    price_multiple: float = 1.0
    managed_weight: float | None = None  # the one mass that may be fished


class Answer(NamedTuple):
    reported: Outcome
    yield_curve: Sequence[Outcome] = ()
    neighbours: Sequence[Outcome] = ()  # at prices a little lower and higher, if the price level was chosen
