"""The records of numbers that pass between the simulator, the search and the model."""

from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats


class Sizes(NamedTuple):
    """What is typical of each state and control, in the user's units. They scale the model and the checks."""

    states: Floats
    controls: Floats
    gain: float  # how much a typical change in those moves the gain of a unit of time


class Trajectory(NamedTuple):
    """States and controls over time. Each array has a row for each of them, and a column for each time."""

    times: Floats
    states: Floats
    controls: Floats

    def at(self, times: Floats) -> "Trajectory":
        """At other times, by straight lines."""
        states = np.array([np.interp(times, self.times, row) for row in self.states])
        return Trajectory(times, states, np.array([np.interp(times, self.times, row) for row in self.controls]))


class PathPrices(NamedTuple):
    """The slopes of the objective, as present values. Each array has a row for each state, control or limit."""

    states: Floats  # in one more unit of a state, at each node
    limits: Floats  # in the right side of a limit, at each point
    state_bounds: Floats  # in the bound that a state is on, at each point; at the last, a final condition may be that
    control_bounds: Floats  # the same for a control, at each node


class SteadyPoint(NamedTuple):
    """A steady state. Its prices are in money of their own time."""

    states: Floats
    controls: Floats
    gain: float
    costates: Floats
    prices: dict[str, float]  # of each limit by its name, and of each bound as in "effort.max"
