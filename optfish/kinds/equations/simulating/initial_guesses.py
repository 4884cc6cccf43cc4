"""Where the solver starts: simple policies, seeded random ones, and the best path of a search over the states."""

import numpy as np

from optfish.common.arrays import Floats, Indices, Mask
from optfish.kinds.equations.simulator import Simulator
from optfish.problems.equations.trajectory import Trajectory

from .screening import KEPT, Screened, advance, excess_over, screen
from .survey import Survey, within_bounds

_CELLS = {1: 150, 2: 14}  # along each state, by the number of states
_MOST_SEARCHED_STEPS = 400
_COLLAPSED = 1e-2  # of a state's initial value
_CENTURY = 100


def starting_paths(simulator: Simulator, found: Survey, count: int, seed: int) -> list[Trajectory]:
    """The best constant policy; then resting, heavy use, resting first, and seeded random paths, where they can run."""
    parameters, best, sizes = simulator.parameters, found.best, found.sizes.controls[:, None]
    starts = [best]
    if not np.isnan(parameters.states.guess).all():
        guess = parameters.states.guess[:, None]
        starts.insert(0, best._replace(states=np.where(np.isnan(guess), best.states, guess)))
    if count == 1:
        return starts[:1]
    if (searched := search_over_states(simulator, found)) is not None:
        starts.append(searched)
    if found.sizes.states.max() > 1e3 * np.abs(parameters.initial).max():  # constant controls may let a state run away
        starts.append(best._replace(states=np.broadcast_to(parameters.initial[:, None], best.states.shape)))
    level, progress = best.controls[:, :1], best.times / parameters.years
    rest = within_bounds(simulator, 0.01 * sizes * np.sign(level + 1e-300))
    heavy = [within_bounds(simulator, level + factor * sizes) for factor in (8.0, 2.0)]
    policies = [np.broadcast_to(one, best.controls.shape) for one in (rest, *heavy)]
    random = np.random.default_rng(seed)
    if parameters.form == "path":
        policies += [np.where(progress < 0.3, rest, level + 0.5 * sizes), np.where(progress < 0.5, heavy[1], rest)]
    for attempt in range(4 * count):
        pieces = random.integers(3, 13) if parameters.form == "path" else 1
        spread = 2.0 if attempt < 2 * count else 0.5  # the later ones are likelier to run to the end
        levels = level + sizes * random.uniform(-min(spread, 1.0), spread, (len(level), pieces))
        policies.append(levels[:, np.minimum(progress * pieces, pieces - 1).astype(int)])
    screened = screen(simulator, best.times, within_bounds(simulator, np.stack(policies, axis=2)))
    order = np.lexsort((_is_hopeless(simulator, screened), ~np.isfinite(screened.objective)))
    return [*starts, *(screened.trajectory(int(policy)) for policy in order)][:count]


def _is_hopeless(simulator: Simulator, screened: Screened) -> Mask:
    """By policy: whether it breaks a limit and leaves a state collapsed for a century, from where the solver crawls.

    A collapse within the limits is no such policy, since extinction can be optimal.
    """
    parameters = simulator.parameters
    if parameters.continuous:
        return np.zeros(len(screened.objective), bool)
    is_collapsed = np.abs(screened.states) < _COLLAPSED * np.abs(parameters.initial)[:, None, None]
    return np.asarray((screened.breach > KEPT) & (is_collapsed.sum(axis=1) > _CENTURY).any(axis=0))


def search_over_states(simulator: Simulator, found: Survey, finely: bool = False) -> Trajectory | None:
    """Dynamic programming forwards, for one or two states. Of the paths that reach a cell, only the best goes on.

    It finds the better side of a threshold, and the timing of pulses, which a local solver cannot. `finely` is for
    when the sizes are those of a solution: it takes more cells, and more values of the controls up to those sizes.
    """
    parameters, nodes = simulator.parameters, found.best.times
    if parameters.form != "path" or len(parameters.states) not in _CELLS or len(nodes) > _MOST_SEARCHED_STEPS:
        return None
    levels, cells = _control_levels(simulator, found, finely), _CELLS[len(parameters.states)] * (3 if finely else 1)
    lower, upper = parameters.states.lower[:, None], parameters.states.upper[:, None]
    states, values, history = parameters.initial[:, None], np.zeros(1), []
    for step, discount in enumerate(parameters.discount(nodes[:-1])):
        parents, choices = np.divmod(np.arange(len(values) * levels.shape[1]), levels.shape[1])
        before, controls = states[:, parents], levels[:, choices]
        reached = advance(simulator, nodes[step : step + 2], before, controls, controls)
        is_valid = np.isfinite(reached).all(axis=0) & ((reached[:-1] >= lower) & (reached[:-1] <= upper)).all(axis=0)
        allowed = np.flatnonzero(is_valid & _keeps_limits(simulator, nodes[step], before, controls))
        if not len(allowed):
            return None
        totals = values[parents[allowed]] + parameters.sense * discount * reached[-1, allowed]
        best = _best_in_each_cell(reached[:-1, allowed], totals, found, cells)
        kept = allowed[best]
        states, values = reached[:-1, kept], totals[best]
        history.append((parents[kept], controls[:, kept], states))
    missed = np.abs(states - np.clip(states, parameters.final_lower[:, None], parameters.final_upper[:, None]))
    missed = np.floor((missed / found.sizes.states[:, None]).sum(axis=0) / 0.05)
    last = np.lexsort(
        (-np.nan_to_num(values + parameters.sense * simulator.terminal_value(states), nan=-np.inf), missed)
    )[0]
    chosen, visited = [], []
    for parents, controls, states in reversed(history):
        chosen.append(controls[:, last])
        visited.append(states[:, last])
        last = parents[last]
    return Trajectory(nodes, np.array([parameters.initial, *visited[::-1]]).T, np.array([*chosen[::-1], chosen[0]]).T)


def _control_levels(simulator: Simulator, found: Survey, finely: bool) -> Floats:
    """A few values of the controls, from none to many times the best constant; by control and choice."""
    controls, size = simulator.parameters.controls, found.sizes.controls[:, None]
    if finely:
        factors = np.linspace(0.0, 1.3, 53 if len(simulator.parameters.states) == 1 else 9)
    elif len(simulator.parameters.states) == 1:
        factors = np.append(0.0, np.geomspace(0.05, 20, 15))
    else:
        factors = np.array([0.0, 0.4, 1, 2, 5, 20])
    levels = np.hstack([size * factors, found.best.controls[:, :1]])
    if (controls.lower < 0).any():
        levels = np.hstack([levels, -levels])
    if np.isfinite(controls.upper).all():
        levels = np.column_stack([levels, controls.upper])
    if len(controls) > 1:
        levels = np.hstack([levels, np.random.default_rng(0).permuted(np.tile(levels, 2), axis=1)])
    return np.unique(within_bounds(simulator, levels), axis=1)


def _keeps_limits(simulator: Simulator, time: float, states: Floats, controls: Floats) -> Mask:
    """Equalities are left to the solver."""
    limits, keeps = simulator.parameters.limits, np.ones(states.shape[1], bool)
    sides = simulator.limit_sides(time, states, controls)
    for limit, left, right in zip(limits, sides[: len(limits)], sides[len(limits) :], strict=True):
        if limit.sign != "==":
            keeps &= excess_over(limit.sign, left, right) <= 1e-9 * np.abs(right)
    return keeps


def _best_in_each_cell(states: Floats, values: Floats, found: Survey, cells: int) -> Indices:
    """The cells span the states that were reached. They are wider where a state is far above its usual size."""
    initial = np.abs(found.best.states[:, :1])
    position = np.arcsinh(states / np.where(initial > 0, initial, found.sizes.states[:, None]))
    least = position.min(axis=1, keepdims=True)
    places = ((position - least) / (np.ptp(position, axis=1, keepdims=True) + 1e-300) * (cells - 1)).round().astype(int)
    order = np.argsort(-values, kind="stable")
    return order[np.unique(np.ravel_multi_index(tuple(places), (cells,) * len(states))[order], return_index=True)[1]]
