"""A user's equations in NumPy, under given controls: year by year, or by an adaptive integrator."""

import bisect
import warnings
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from optfish.common.aliases import Numeric
from optfish.common.arrays import Floats
from optfish.problems.equations.parameters import EquationsParameters
from optfish.problems.equations.trajectory import Sizes, Trajectory

from .simulating.formulas import Formulas

_RELATIVE_ERROR, _ABSOLUTE_ERROR = 1e-9, 1e-11  # the latter in units of the typical sizes
_MOST_STEPS = 50_000  # of the integrator, between two results


class UndefinedError(Exception):
    """The equations cannot be followed any further. The message says when, and why."""


class Schedule(NamedTuple):
    """In each step a control moves in a straight line. In discrete time only its first value counts."""

    nodes: Floats
    first: Floats  # by control and step
    last: Floats

    @classmethod
    def through(cls, parameters: EquationsParameters, nodes: Floats, controls: Floats) -> "Schedule":
        """From a value at each node. Under backward differences it holds for the element that ends there."""
        return cls(nodes, controls[:, 1:] if parameters.backward_differences else controls[:, :-1], controls[:, 1:])


class Course(NamedTuple):
    """What follows from a schedule."""

    trajectory: Trajectory  # at time 0, and then at the shares of each step that were asked for
    gains: float  # discounted and summed
    terminal_value: float  # discounted
    gross: float  # the sum of both, with every step counted positive

    @property
    def objective(self) -> float:
        return self.gains + self.terminal_value


class Simulator:
    def __init__(self, parameters: EquationsParameters) -> None:
        self.parameters = parameters
        self.dynamics = Formulas(parameters.dynamics, parameters)  # each state's law, and last the gain
        self.limit_sides = Formulas(parameters.limit_sides, parameters)
        self.quantities = Formulas(parameters.quantities, parameters)
        self.terminal = Formulas(parameters.terminal, parameters)

    def terminal_value(self, states: Numeric) -> Numeric:
        """Discounted."""
        years, unused = self.parameters.years, np.zeros(len(self.parameters.controls))
        return self.terminal(years, states, unused)[0] * self.parameters.discount(years)

    def objective_scale(self, gross: float, sizes: Sizes) -> float:
        """What an error in the objective is relative to: its terms counted positive, unless those all but vanish."""
        rate, years = self.parameters.discount_rate, self.parameters.years
        return max(gross, 1e-3 * sizes.gain * years / (1 + rate * years))

    def follow(
        self, schedule: Schedule, sizes: Sizes, shares: Floats | None = None, restarts: dict[int, Floats] | None = None
    ) -> Course:
        """From the initial states to the horizon. `shares` of each step end with 1. Raises UndefinedError.

        `restarts` puts the states back to given values at some nodes, for equations that magnify every error.
        """
        shares, restarts = np.ones(1) if shares is None else shares, restarts or {}
        nodes, steps = schedule.nodes, len(schedule.nodes) - 1
        jumps = 1 + np.flatnonzero((schedule.last[:, :-1] != schedule.first[:, 1:]).any(axis=0))
        state = self.parameters.initial
        states, gains = [state[:, None]], []
        for begin, end in pairwise(sorted({0, *jumps.tolist(), *restarts, steps})):
            part = Schedule(nodes[begin : end + 1], schedule.first[:, begin:end], schedule.last[:, begin:end])
            state = restarts.get(begin, state)
            if self.parameters.continuous:
                reached, gained = self._integrate(part, state, sizes, shares)
            else:
                reached, gained = self._iterate(part, state)
            states.append(reached)
            gains.append(gained * self.parameters.discount(nodes[begin]))
            state = reached[:, -1]
        terminal = float(self.terminal_value(state))
        if not np.isfinite(terminal):
            raise UndefinedError(f"at the end, {self.terminal.why_undefined(nodes[-1], state, schedule.last[:, -1])}")
        times = np.append(nodes[0], nodes[:-1, None] + np.diff(nodes)[:, None] * shares)
        trajectory = Trajectory(times, np.hstack(states), self._controls_at(schedule, shares))
        by_step = np.concatenate(gains)
        return Course(trajectory, float(by_step.sum()), terminal, float(np.abs(by_step).sum()) + abs(terminal))

    def _controls_at(self, schedule: Schedule, shares: Floats) -> Floats:
        """At a node, the value with which the next step begins."""
        first, last = schedule.first[:, :, None], schedule.last[:, :, None]
        within = first + (last - first) * np.append(0.0, shares[:-1])
        return np.column_stack([within.reshape(len(within), -1), schedule.last[:, -1]])

    def _iterate(self, schedule: Schedule, state: Floats) -> tuple[Floats, Floats]:
        """The states after each year, and each year's gain, discounted to the first."""
        results = np.empty((len(schedule.nodes) - 1, len(state) + 1))
        for step, (time, controls) in enumerate(zip(schedule.nodes, schedule.first.T, strict=False)):
            results[step] = self.laws(time, state, controls)
            state = results[step, :-1]
        return results[:, :-1].T, results[:, -1] * self.parameters.discount(schedule.nodes[:-1] - schedule.nodes[0])

    def _integrate(self, schedule: Schedule, state: Floats, sizes: Sizes, shares: Floats) -> tuple[Floats, Floats]:
        """As `_iterate`, for controls that do not jump."""
        nodes, lengths = schedule.nodes.tolist(), np.diff(schedule.nodes)
        first, climbs = schedule.first.T, ((schedule.last - schedule.first) / lengths).T
        rate, last_step = self.parameters.discount_rate, len(lengths) - 1

        def rates(time: float, values: Floats) -> Floats:
            step = min(max(bisect.bisect(nodes, time) - 1, 0), last_step)
            laws = self.laws(time, values[:-1], first[step] + climbs[step] * (time - nodes[step]))
            laws[-1] *= np.exp(-rate * (time - nodes[0]))
            return laws

        times = np.append(nodes[0], schedule.nodes[:-1, None] + lengths[:, None] * shares)
        times[len(shares) :: len(shares)] = nodes[1:]  # exactly, since the integrator must not pass a node
        typical = np.append(sizes.states, sizes.gain * lengths.mean())
        values = integrate(rates, np.append(state, 0.0), times, typical, corners=nodes[1:])
        return values[1:, :-1].T, np.diff(values[:: len(shares), -1])

    def laws(self, time: float, states: Floats, controls: Floats) -> Floats:
        """The dynamics and the gain at one point. A state that has slipped past its bound is taken at the bound."""
        laws = np.array(self.dynamics.listed(time, states, controls))
        if np.isfinite(laws).all():
            return laws
        bounds = self.parameters.states
        inside = np.clip(states, bounds.lower, bounds.upper)
        laws = np.array(self.dynamics.listed(time, inside, controls))
        if not np.isfinite(laws).all():
            raise UndefinedError(f"at time {time:.6g}, {self.dynamics.why_undefined(time, inside, controls)}")
        return laws


def integrate(
    rates: Callable[[float, Floats], Floats],
    start: Floats,
    times: Floats,
    typical: Floats | float,
    corners: Iterable[float],
    band: int | None = None,
) -> Floats:
    """By LSODA, which adapts its steps and copes with stiff equations. It never steps over one of the `corners`."""
    from scipy.integrate import ODEintWarning, odeint

    with warnings.catch_warnings(action="ignore", category=ODEintWarning):
        values, report = odeint(  # type: ignore[call-overload]  # its stub allows only one atol
            rates,
            start,
            times,
            tfirst=True,
            rtol=_RELATIVE_ERROR,
            atol=_ABSOLUTE_ERROR * typical,
            tcrit=np.array(list(corners)),
            ml=band,
            mu=band,
            mxstep=_MOST_STEPS,
            full_output=True,
        )
    if report["message"] != "Integration successful.":
        raise UndefinedError("a state changes too fast to integrate, as when it grows without limit")
    return np.asarray(values)
