"""What happens near a steady state, from the first and second derivatives of the Hamiltonian there."""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from optfish.common.arrays import Floats
from optfish.kinds.equations.simulator import Simulator
from optfish.problems.equations.trajectory import Sizes, SteadyPoint

CURVED = 1e-5  # a relative second variation above this is a real gain, and not the error of differences
_BINDING = 1e-4  # the least share of the gain that a binding limit is worth
_INFINITE = 1e6  # times the equations' own rates: an eigenvalue that stands for an instant adjustment


class Stability(NamedTuple):
    gain_from_shift: float  # the relative second variation for the best lasting change; above 0 if it pays
    gain_from_cycle: float  # the same for the best oscillation
    attracts: bool  # the paths that meet the maximum principle nearby lead to it
    stable_if_held: bool  # the states return to it when the controls are held
    is_degenerate: bool  # the dynamics alone hold a state at its bound, as at extinction, so prices are not unique

    @property
    def locally_optimal(self) -> bool:
        return max(self.gain_from_shift, self.gain_from_cycle) <= CURVED

    @property
    def stable(self) -> bool:
        return self.locally_optimal and self.attracts


class Hamiltonian:
    """H and the limits at a steady state. A variable is counted in its typical size, and H in that of the gain."""

    def __init__(self, simulator: Simulator, point: SteadyPoint, sizes: Sizes) -> None:
        parameters = simulator.parameters
        self._simulator, self._point, self._sizes = simulator, point, sizes
        self.count, self.typical = len(point.states), np.append(sizes.states, sizes.controls)
        self.values = np.append(point.states, point.controls)
        self.factor = 1.0 if parameters.continuous else 1 / (1 + parameters.discount_rate)
        names = (*parameters.states.names, *parameters.controls.names)
        self._limit_prices = np.array([point.prices[limit.name] for limit in parameters.limits])
        self._bound_prices = np.array(
            [sum(point.prices.get(f"{name}.{key}", 0.0) for key in ("min", "max")) for name in names]
        )

    def _slopes(self, values: Floats) -> tuple[Floats, Floats]:
        """Of the dynamics and gain, and of each limit's left side less its right; by formula, column and variable."""
        arguments = np.zeros(values.shape[1]), values[: self.count], values[self.count :], self._sizes
        sides, limits = self._simulator.limit_sides.slopes(*arguments), len(self._limit_prices)
        return self._simulator.dynamics.slopes(*arguments), sides[:limits] - sides[limits:]

    def terms(self, values: Floats) -> Floats:
        """The terms of H's slope in the user's units, by term, column of `values` and variable."""
        laws, limits = self._slopes(values)
        weights = np.append(self.factor * self._point.costates, 1.0)
        bounds = np.broadcast_to(-self._bound_prices, (1, *laws.shape[1:]))
        return np.concatenate([weights[:, None, None] * laws, -self._limit_prices[:, None, None] * limits, bounds])

    def transition(self) -> Floats:
        """The slopes of the dynamics in the states and the controls."""
        laws = self._slopes(self.values[:, None])[0][:-1, 0]
        return np.nan_to_num(laws * self.typical / self._sizes.states[:, None])

    def binding(self) -> Floats:
        """The slopes of the limits and bounds that hold the steady state where it is."""
        limits = self._slopes(self.values[:, None])[1][:, 0] * self.typical
        rows = np.nan_to_num(np.vstack([limits, np.diag(self.typical)]))
        lengths = np.linalg.norm(rows, axis=1)
        binds = np.abs(np.append(self._limit_prices, self._bound_prices)) * lengths > _BINDING * self._sizes.gain
        binds[: len(limits)] |= np.array([limit.sign == "==" for limit in self._simulator.parameters.limits], bool)
        binds &= lengths > 0
        return np.asarray(rows[binds] / lengths[binds, None])

    def curvature(self) -> Floats:
        """Signed as for a maximum."""
        steps = np.diag(1e-5 * np.maximum(np.abs(self.values), 1e-3 * self.typical))
        higher, lower = (self.terms(self.values[:, None] + sign * steps).sum(axis=0) for sign in (1, -1))
        hessian = np.nan_to_num((higher - lower) / (2 * np.diag(steps)[:, None]), posinf=0.0, neginf=0.0)
        scaled = (hessian + hessian.T) / 2 * np.outer(self.typical, self.typical) / self._sizes.gain
        return np.asarray(self._simulator.parameters.sense * scaled)


def stability_of(simulator: Simulator, point: SteadyPoint, sizes: Sizes) -> Stability:
    """A change that grows at half the discount rate, with any frequency, must not pay to second order."""
    parameters, hamiltonian = simulator.parameters, Hamiltonian(simulator, point, sizes)
    transition, binding, curvature = hamiltonian.transition(), hamiltonian.binding(), hamiltonian.curvature()
    count, rate = hamiltonian.count, parameters.discount_rate
    held = np.linalg.eigvals(transition[:, :count])
    speed = max(float(np.abs(transition).max()), rate, 1e-300)

    def second_variation(growth: complex) -> float:
        feasible = np.vstack([(growth * np.eye(*transition.shape) - transition) / max(speed, abs(growth)), binding])
        changes = linalg.null_space(feasible, rcond=1e-9)
        gains = np.linalg.eigvalsh(changes.conj().T @ curvature @ changes)
        return float(gains.max(initial=-np.inf) / max(np.abs(curvature).max(), 1.0))

    if parameters.continuous:
        shifts = [rate / 2, rate / 2 + 1e4j * speed]
        cycles = rate / 2 + 1j * speed * np.geomspace(1e-3, 1e2, 60)
        stable_if_held = bool((held.real < -1e-7 * speed).all())
    else:
        shifts = [np.sqrt(1 + rate)]
        cycles = np.sqrt(1 + rate) * np.exp(1j * np.linspace(0, np.pi, 61)[1:])
        stable_if_held = bool((np.abs(held) < 1 - 1e-7).all())
    conditions = np.vstack(
        [(transition - np.eye(*transition.shape) * (0 if parameters.continuous else 1)) / speed, binding]
    )
    on_bound = (np.abs(point.states - parameters.states.lower) < 1e-7 * sizes.states).any()
    is_degenerate = bool(on_bound and np.linalg.matrix_rank(conditions, tol=1e-5) < len(conditions))
    is_degenerate |= bool(on_bound and np.abs(transition[:, count:]).max() < 1e-5 * speed)  # no control has any effect
    attracts = stable_if_held if is_degenerate else _attracts(simulator, transition, binding, curvature, speed)
    shift, cycle = max(map(second_variation, shifts)), max(map(second_variation, cycles))
    return Stability(shift, cycle, attracts, stable_if_held, is_degenerate)


def _attracts(simulator: Simulator, transition: Floats, binding: Floats, curvature: Floats, speed: float) -> bool:
    """Whether it is a saddle point of the linearised states and co-states.

    Their modes come in pairs about half the discount rate, and an optimal path follows the slower-growing one of each.
    If that one moves no state, then its partner is a growth that no control can stop.
    """
    (count, variables), rate = transition.shape, simulator.parameters.discount_rate
    size = variables + count + len(binding)
    now, later = np.zeros((size, size)), np.zeros((size, size))  # a mode v with growth s has now v = s later v
    costates, multipliers = slice(variables, variables + count), slice(variables + count, size)
    now[:variables, :variables], now[:variables, multipliers] = curvature, -binding.T
    now[costates, :variables], later[costates, :count] = transition, np.eye(count)
    now[multipliers, :variables] = binding
    if simulator.parameters.continuous:
        now[:variables, costates] = transition.T - rate * np.eye(variables, count)
        later[:count, costates] = -np.eye(count)
    else:
        now[:count, costates] = -np.eye(count)
        later[:variables, costates] = -transition.T / (1 + rate)
    growths, modes = linalg.eig(now, later)
    if simulator.parameters.continuous:
        followed = (np.abs(growths) < _INFINITE * speed) & (growths.real <= rate / 2 + 1e-7 * speed)
        decays = growths.real < -1e-7 * speed
    else:
        followed = (np.abs(growths) > 1 / _INFINITE) & (np.abs(growths) <= np.sqrt(1 + rate) + 1e-7)
        decays = np.abs(growths) < 1 - 1e-7
    moves_a_state = np.abs(modes[:count]).max(axis=0) > 1e-7 * np.abs(modes).max(axis=0)
    return bool((decays & moves_a_state)[followed].all())
