"""The marginal figures of a steady state: the benefit indicators, and the disturbance that fades most slowly."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.problems.size_spectrum.parameters import FleetMask

_POLE = 1e-3  # the lasting change in yield, over the immediate one


class Slopes(NamedTuple):
    """Of a small lasting change in each fleet's effort (columns): the present values, times the discount rate."""

    rent: Floats
    catch: Floats
    immediate_catch: Floats  # by fleet, before the ecosystem has responded

    def distance_to_pole(self, holds_yield: bool) -> Floats:
        """For each acting fleet, a number that passes through zero at the pole of its indicators."""
        relative = self.catch / self.immediate_catch[:, None]
        return np.full(len(relative), np.linalg.det(relative)) if holds_yield else np.diag(relative)

    def benefits(self, holds_yield: bool) -> Floats:
        """To each fleet (rows) from a tonne more of each (columns). NaN at a pole."""
        least_distance = _POLE ** (len(self.rent) / 2) if holds_yield else _POLE
        is_finite = np.abs(self.distance_to_pole(holds_yield)) > least_distance
        if not is_finite.any():
            return np.full_like(self.rent, np.nan)
        if holds_yield:
            return np.linalg.solve(self.catch.T, self.rent.T).T.astype(float)
        return np.asarray(self.rent / np.where(is_finite, np.diag(self.catch), np.nan))


class Mode(NamedTuple):
    """A disturbance that keeps its shape while it grows or fades."""

    eigenvalue: complex  # per year: its real part is the growth rate
    shape: NDArray[np.complex128]  # of unit length: the log of fish by cell, then plankton over its capacity
    keeps_yield: FleetMask
    step_rate: float  # the eigenvalue is measured over an implicit step of 1 / step_rate years

    @property
    def period(self) -> float | None:
        """In years; None if it does not oscillate."""
        frequency = abs(self.eigenvalue.imag)
        return 2 * np.pi / frequency if frequency > 1e-4 else None
