"""Every step of a path taken at once, each from its own given states; and the co-states that follow from the slopes."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from optfish.common.aliases import Numeric
from optfish.common.arrays import Floats
from optfish.kinds.equations.simulator import Schedule, Simulator, UndefinedError, integrate
from optfish.problems.equations.trajectory import Sizes, Trajectory

from .formulas import STEP

_MOST_WORK_SPACE = 10_000_000  # numbers, for the integrator's banded Jacobian
_SINGULAR = 100.0  # the slope of a state in the state a step before, in typical sizes
_MOST_MAGNIFIED = 100.0  # an error, before a replay is put back on the reported states


class StepSlopes(NamedTuple):
    """The slopes of each step's results, in its first states, its first controls and its last controls."""

    states: Floats  # by step, by share of the step, by state, and by what is moved
    gain: Floats  # discounted to time 0; by step, and by what is moved


class Marginals(NamedTuple):
    """Present values of one more unit, with the sum of the same terms counted positive. Rows are variables."""

    states: Floats  # by node
    gross_states: Floats
    controls: Floats  # by node
    gross_controls: Floats


def take_steps(simulator: Simulator, schedule: Schedule, states: Floats, sizes: Sizes, steps: slice) -> Floats:
    """The states at the end of each of these steps, from `states` at its beginning."""
    begins, lengths = schedule.nodes[:-1][steps], np.diff(schedule.nodes)[steps]
    controls = Schedule(schedule.nodes, schedule.first[:, steps], schedule.last[:, steps])
    return np.asarray(_advance(simulator, begins, lengths, states, controls, sizes, np.ones(1))[-1, :-1])


def step_slopes(simulator: Simulator, schedule: Schedule, states: Floats, sizes: Sizes, shares: Floats) -> StepSlopes:
    count, controls = len(states), len(schedule.first)
    typical = np.concatenate([sizes.states, sizes.controls, sizes.controls])
    values, moves = np.vstack([states, schedule.first, schedule.last]), 1j * STEP * np.diag(typical)[:, None, :]
    work_for_each = (12 * (count + 1) ** 2 if simulator.parameters.continuous else 20 * len(typical)) * len(typical)
    at_once, parts = max(_MOST_WORK_SPACE // work_for_each, 1), []
    for first in range(0, states.shape[1], at_once):
        nodes = schedule.nodes[first : first + at_once + 1]
        moved = (values[:, first : first + at_once, None] + moves).reshape(len(typical), -1)
        part = Schedule(nodes, moved[count : count + controls], moved[count + controls :])
        begins, lengths = nodes[:-1].repeat(len(typical)), np.diff(nodes).repeat(len(typical))
        results = _advance(simulator, begins, lengths, moved[:count], part, sizes, shares)
        parts.append(results.imag.reshape(len(shares), count + 1, -1, len(typical)) / (STEP * typical))
    slopes = np.concatenate(parts, axis=2).transpose(2, 0, 1, 3)
    return StepSlopes(slopes[:, :, :-1], slopes[:, -1, -1] * simulator.parameters.discount(schedule.nodes[:-1, None]))


def _advance(
    simulator: Simulator,
    begins: Floats,
    lengths: Floats,
    states: Numeric,
    controls: Schedule,
    sizes: Sizes,
    shares: Floats,
) -> Numeric:
    """The states and last the gain, by share of the step and then by column. Numbers may be complex."""
    parameters, is_complex = simulator.parameters, np.iscomplexobj(states)
    if not parameters.continuous:
        return simulator.dynamics(begins, states, controls.first)[None]
    # The integrator takes real numbers near 1, and each column's must stand together for its Jacobian to be banded.
    typical = np.vstack([np.broadcast_to(sizes.states[:, None], states.shape), sizes.gain * lengths])
    lower = parameters.states.lower[:, None]
    floor = lower + 1e-12 * typical[:-1]  # a state that slips under its min is taken just above it

    def packed(values: Numeric) -> Floats:
        scaled = (values / typical).T
        return np.ravel(np.hstack([scaled.real, scaled.imag / STEP]) if is_complex else scaled)

    def unpacked(flat: Floats) -> Numeric:
        columns, count = flat.reshape(len(begins), -1).T, len(typical)
        return (columns[:count] + 1j * STEP * columns[count:] if is_complex else columns) * typical

    def rates(share: float, flat: Floats) -> Floats:
        now = unpacked(flat)[:-1]
        now = now + np.where(np.abs(now.real - lower) < 1e-4 * typical[:-1], np.maximum(floor - now.real, 0.0), 0.0)
        laws = simulator.dynamics(
            begins + share * lengths, now, controls.first + share * (controls.last - controls.first)
        )
        laws[-1] *= parameters.discount(share * lengths)
        if not np.isfinite(laws).all():
            time = (begins + share * lengths)[np.isfinite(laws).all(axis=0).argmin()]
            raise UndefinedError(f"near time {time:.6g}, a formula has no finite value")
        return packed(laws * lengths)

    start = packed(np.vstack([states, np.zeros(len(begins))]))
    band = len(start) // len(begins) - 1
    values = integrate(rates, start, np.append(0.0, shares), 100.0, corners=[1.0], band=band)
    return np.array([unpacked(flat) for flat in values[1:]])


def restart_nodes(slopes: StepSlopes, sizes: Sizes) -> list[int]:
    """Where errors have been magnified so much that a replay says no more about the policy."""
    count = len(sizes.states)
    transitions = slopes.states[:, -1, :, :count] * sizes.states / sizes.states[:, None]
    nodes, product = [], np.eye(count)
    for step, transition in enumerate(transitions[:-1]):
        product = transition @ product
        if not np.abs(product).max() <= _MOST_MAGNIFIED:
            nodes.append(step + 1)
            product = np.eye(count)
    return nodes


def singular_steps(slopes: StepSlopes, sizes: Sizes) -> set[int]:
    """Those with an all but infinite slope, such as that of escapement^0.6 when the last fish is taken."""
    count = len(sizes.states)
    transitions = slopes.states[:, -1, :, :count] * sizes.states / sizes.states[:, None]
    return set(np.flatnonzero(np.abs(transitions).max(axis=(1, 2)) > _SINGULAR).tolist())


def steep_elements(simulator: Simulator, at_nodes: Trajectory, sizes: Sizes) -> list[int]:
    """Those that touch a node where a state is on its min and a law is infinitely steep, as capital^0.3 is at 0.

    Neither the model nor the simulator has a meaningful slope there.
    """
    parameters, count = simulator.parameters, len(sizes.states)
    is_on_min = at_nodes.states - parameters.states.lower[:, None] < 1e-6 * sizes.states[:, None]
    if not parameters.continuous or not is_on_min.any():
        return []
    lifted = at_nodes._replace(states=at_nodes.states + 1e-2 * sizes.states[:, None] * is_on_min)
    there, nearby = (np.abs(simulator.dynamics.slopes(*one, sizes)[:, :, :count]) for one in (at_nodes, lifted))
    is_steep = ~(there <= _SINGULAR * nearby.max(axis=1, keepdims=True)).all(axis=(0, 2)) & is_on_min.any(axis=0)
    return [int(step) for step in np.flatnonzero(is_steep[:-1] | is_steep[1:])]


def _fitted_factor(found: Floats, wanted: Floats) -> float:
    """Rounding decides the size of an all but infinite slope, so one factor on it is fitted to the reported prices.

    The conditions on that step's controls then test that factor.
    """
    return float(np.clip(found @ wanted / (found @ found), 0.5, 2.0)) if found.any() else 1.0


def marginal_values(
    simulator: Simulator,
    slopes: StepSlopes,
    last_states: Floats,
    sizes: Sizes,
    charges: Floats | None = None,
    reported: Floats | None = None,
    skipped: Collection[int] = (),
) -> Marginals:
    """Carries the value of the states back from the end, step by step.

    `charges` is what the limits take from one more unit of each state, by point. `reported` are the values
    that are being checked, by node. The recursion goes on from those at each node where a replay would restart,
    and at the beginning of each `skipped` step.
    """
    steps, shares, count, _ = slopes.states.shape
    controls, restarts, singular = len(sizes.controls), set(restart_nodes(slopes, sizes)), singular_steps(slopes, sizes)
    charges = np.zeros((count, 1 + steps * shares)) if charges is None else charges
    terminal = simulator.terminal_value(last_states[:, None] + 1j * STEP * np.diag(sizes.states)).imag
    within = -charges[:, 1:].T.reshape(steps, shares, count)[:, :-1]
    direct = slopes.gain + np.einsum("ksx,ksxv->kv", within, slopes.states[:, :-1])
    gross = np.abs(slopes.gain) + np.einsum("ksx,ksxv->kv", np.abs(within), np.abs(slopes.states[:, :-1]))
    at_nodes = charges[:, ::shares].T
    values = np.empty((steps + 1, count))
    values[-1] = terminal / (STEP * sizes.states) - at_nodes[-1]
    for step in reversed(range(steps)):
        later, transition = values[step + 1], slopes.states[step, -1]
        if reported is not None and (step + 1 in restarts or step in singular):
            later = reported[:, step + 1]
        carried = later @ transition
        if reported is not None and step in singular:
            missing = reported[:, step] - direct[step, :count] + at_nodes[step]
            carried *= _fitted_factor(carried[:count] * sizes.states, missing * sizes.states)
        direct[step] += carried
        gross[step] += np.abs(later) @ np.abs(transition)
        values[step] = direct[step, :count] - at_nodes[step]
        if reported is not None and step in skipped:
            values[step] = reported[:, step]
    gross_states = np.vstack([gross[:, :count], np.abs(values[-1])]) + np.abs(at_nodes)

    def by_node(by_step: Floats) -> Floats:
        first, last = by_step[:, count : count + controls], by_step[:, count + controls :]
        if simulator.parameters.backward_differences:
            return np.asarray(np.pad(first + last, ((1, 0), (0, 0)))).T
        return np.asarray(np.pad(first, ((0, 1), (0, 0))) + np.pad(last, ((1, 0), (0, 0)))).T

    return Marginals(values.T, gross_states.T, by_node(direct), by_node(gross))
