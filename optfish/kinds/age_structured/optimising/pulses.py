"""Tells pulse fishing from a smooth path."""

import numpy as np

from optfish.common.arrays import Floats


def has_pulses(effort: Floats) -> bool:
    """Whether an effort of typical size 1 stops and starts again, or dips to under half of what comes before and after.

    A first fishing-down and a last mining of the stock make no dip.
    """
    stops_and_restarts = (effort < 1e-4) & (_lower_of_peaks_around(effort) > 1e-2)
    changes = np.diff(effort)
    first_falling_years = np.logical_and.accumulate(changes < 1e-6).sum()
    last_rising_years = np.logical_and.accumulate(changes[::-1] > -1e-6).sum()
    middle = effort[first_falling_years : len(effort) - last_rising_years]
    dips = middle + 1e-4 < 0.5 * _lower_of_peaks_around(middle)
    return bool(stops_and_restarts.any() or dips.any())


def _lower_of_peaks_around(series: Floats) -> Floats:
    """For each year, the lower of the highest value up to it and the highest from it on."""
    return np.asarray(np.minimum(np.maximum.accumulate(series), np.maximum.accumulate(series[::-1])[::-1]))
