"""Many policies at once, in fixed steps. That is exact in discrete time, and only rough in continuous time."""

from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats, Indices
from optfish.kinds.equations.simulator import Simulator
from optfish.problems.equations.trajectory import Trajectory

KEPT = 1e-9  # a breach under this is rounding


class Screened(NamedTuple):
    """The last axis of each array is the policy."""

    nodes: Floats
    states: Floats  # by state and node. They are held within their bounds, and stay where a run broke off
    controls: Floats
    objective: Floats  # signed so that more is better; -inf where a run broke off
    breach: Floats  # of the limits and bounds: relative, and averaged over time
    steps_taken: Indices  # before a formula had no value

    def ranking(self) -> Indices:
        """The best first: those that run to the end, then those that keep the limits, then by the objective."""
        return np.lexsort((-self.objective, np.where(self.breach > KEPT, self.breach, 0.0), -self.steps_taken))

    def trajectory(self, policy: int) -> Trajectory:
        return Trajectory(self.nodes, self.states[:, :, policy], self.controls[:, :, policy])


def screen(simulator: Simulator, nodes: Floats, controls: Floats) -> Screened:
    """`controls` is by control, node and policy."""
    parameters, policies = simulator.parameters, controls.shape[2]
    lower, upper = parameters.states.lower[:, None], parameters.states.upper[:, None]
    states = np.empty((len(parameters.states), len(nodes), policies))
    states[:, 0] = parameters.initial[:, None]
    unbounded = states.copy()  # as each step leaves them
    gains, steps_taken, running = np.zeros(policies), np.zeros(policies, np.intp), np.ones(policies, bool)
    for step, discount in enumerate(parameters.discount(nodes[:-1])):
        reached = advance(simulator, nodes[step : step + 2], states[:, step], controls[:, step], controls[:, step + 1])
        running &= np.isfinite(reached).all(axis=0)
        steps_taken += running
        gains += discount * reached[-1]
        unbounded[:, step + 1] = np.where(running, reached[:-1], states[:, step])
        states[:, step + 1] = np.minimum(np.maximum(unbounded[:, step + 1], lower), upper)
    objective = parameters.sense * (gains + simulator.terminal_value(states[:, -1]))
    objective = np.where(running & np.isfinite(objective), objective, -np.inf)
    breach = _breach(simulator, nodes, states, unbounded, controls)
    return Screened(nodes, states, controls, objective, breach, steps_taken + np.isfinite(objective))


def advance(simulator: Simulator, ends: Floats, states: Floats, first: Floats, last: Floats) -> Floats:
    """The states after one step, and last its gain, as the controls go from `first` to `last`.

    In continuous time it is a step of the classical Runge-Kutta method, and NaN where that is too long to be stable.
    """
    (begin, end), rate = ends, simulator.parameters.discount_rate
    if not simulator.parameters.continuous:
        return np.asarray(simulator.dynamics(begin, states, first))
    length = end - begin
    middle, halfway = begin + length / 2, (first + last) / 2
    k1 = simulator.dynamics(begin, states, first)
    k2 = simulator.dynamics(middle, states + length / 2 * k1[:-1], halfway)
    k3 = simulator.dynamics(middle, states + length / 2 * k2[:-1], halfway)
    k4 = simulator.dynamics(end, states + length * k3[:-1], last)
    half_discount = np.exp(-rate * length / 2)
    k2[-1] *= half_discount
    k3[-1] *= half_discount
    k4[-1] *= half_discount**2
    reached = length / 6 * (k1 + 2 * (k2 + k3) + k4)
    reached[:-1] += states
    # The two middle slopes differ by about half of (rate of change) x length times the first difference.
    spread, first_change = np.abs(k3[:-1] - k2[:-1]), np.abs(k2[:-1] - k1[:-1])
    matters = (length * spread > 0.1 * np.abs(states)) & (states != 0)
    is_unstable = (matters & (spread > 1.4 * first_change)).any(axis=0)
    return np.where(is_unstable, np.nan, reached)


def _breach(simulator: Simulator, nodes: Floats, states: Floats, unbounded: Floats, controls: Floats) -> Floats:
    """Policies are measured against the same scales, or else the wildest would seem to break the limits least."""
    parameters = simulator.parameters
    known = np.array([parameters.initial, parameters.last_lower, parameters.last_upper])
    typical = np.abs(known).max(axis=0, where=np.isfinite(known), initial=0.0)[:, None]
    typical = np.where(typical > 0, typical, np.abs(unbounded).max(axis=1)) + 1e-300
    breach = (np.abs(unbounded - states).mean(axis=1) / typical).sum(axis=0)
    last = states[:, -1]
    missed = np.abs(last - np.clip(last, parameters.final_lower[:, None], parameters.final_upper[:, None]))
    breach += (missed / typical).sum(axis=0)
    sides, count = simulator.limit_sides(nodes[:, None], states, controls), len(parameters.limits)
    for limit, left, right in zip(parameters.limits, sides[:count], sides[count:], strict=True):
        if limit.uses_controls and not parameters.continuous:
            left, right = left[:-1], right[:-1]
        magnitudes = (np.abs(left) + np.abs(right)).max(axis=0)
        excess = excess_over(limit.sign, left, right) / magnitudes.min(where=magnitudes > 0, initial=1e300)
        breach += np.nan_to_num(excess, nan=1.0).mean(axis=0)
    return np.asarray(breach)


def excess_over(sign: str, left: Floats, right: Floats) -> Floats:
    """By how much a comparison fails; 0 where it holds."""
    if sign == "==":
        return np.abs(left - right)
    return np.maximum(left - right if sign == "<=" else right - left, 0.0)
