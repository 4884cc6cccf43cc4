"""Starting policies: efforts by period and fleet."""

from collections.abc import Iterator

import numpy as np

from optfish.common.arrays import Floats
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters

_LIGHT_MORTALITY = 0.2


def light_fishing(fishery: MixedFisheryParameters) -> Floats:
    """Steady efforts, at which all fleets together put a light mortality on the age that each selects most."""
    catchability, size = fishery.conditions[0].catchability, fishery.effort_size
    pressure = ((catchability > 0) * (size @ catchability)).max(axis=1)
    efforts = size * np.minimum(_LIGHT_MORTALITY / np.maximum(pressure, 1e-100), 0.5)
    return np.asarray(np.clip(efforts, *fishery.effort_bounds))


def starting_policies(fishery: MixedFisheryParameters, count: int, seed: int) -> Iterator[Floats]:
    """Light fishing, and then random efforts around a random level for each fleet."""
    light, generator = light_fishing(fishery), np.random.default_rng(seed)
    yield light
    for _ in range(count - 1):
        levels = generator.uniform(0.2, 5, len(fishery.fleets))
        yield np.clip(light * levels * generator.uniform(0.7, 1.3, light.shape), *fishery.effort_bounds)
