"""Tells pulse fishing from a smooth path."""

import numpy as np

from optfish.common.arrays import Floats


def has_pulses(effort: Floats) -> bool:
    """Whether an effort of typical size 1 stops and starts again, or dips to under half of what comes before and after.

    A first fishing-down and a last mining of the stock make no dip.
    """

    def around(series: Floats) -> Floats:
        return np.asarray(np.minimum(np.maximum.accumulate(series), np.maximum.accumulate(series[::-1])[::-1]))

    steps = np.diff(effort)
    falling, rising = (
        np.logical_and.accumulate(steps < 1e-6).sum(),
        np.logical_and.accumulate(steps[::-1] > -1e-6).sum(),
    )
    middle = effort[falling : len(effort) - rising]
    return bool(((effort < 1e-4) & (around(effort) > 1e-2)).any() or (middle + 1e-4 < 0.5 * around(middle)).any())
