"""Predicts the next optimum of a sweep from the last few."""

from collections import deque
from typing import NamedTuple

import numpy as np

from optfish.solvers import Result
from optfish.solvers.result import blend

_REMEMBERED = 6
_MAX_GAIN = 70.0  # the most by which a prediction may magnify errors; six even steps and one more give 63


class SweepPoint(NamedTuple):
    """Where a problem lies in a study. Problems of one family differ only in these numbers."""

    family: str
    numbers: tuple[float, ...]


class WarmStarts:
    """The latest optima of one model."""

    def __init__(self) -> None:
        self._optima: deque[tuple[SweepPoint, Result]] = deque(maxlen=_REMEMBERED)

    def add(self, point: SweepPoint, result: Result) -> None:
        self._optima.append((point, result))

    def predict(self, point: SweepPoint) -> Result | None:
        """The polynomial through the latest optima that lie on one line with this point; at least the last of them."""
        known = [
            (np.subtract(at.numbers, point.numbers), result) for at, result in self._optima if at.family == point.family
        ]
        if not known:
            return None
        direction, latest = known[-1]
        if not direction.any():
            return latest
        axis, along = int(np.abs(direction).argmax()), dict[float, Result]()
        for offset, result in reversed(known):
            distance = offset[axis] / direction[axis]
            if np.allclose(offset, distance * direction, rtol=1e-6, atol=0.0):
                along.setdefault(distance, result)
        while True:
            weights = [np.prod([other / (other - one) for other in along if other != one]) for one in along]
            if np.abs(weights).sum() <= _MAX_GAIN:
                return blend(list(along.values()), np.array(weights))
            along.popitem()
