"""Where the solver starts from, and how large things are: both from simulating simple policies."""

from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.formulations.age_structured.base import Sizes
from optfish.kinds.age_structured.checks import Rival
from optfish.kinds.age_structured.simulating.after_horizon import find_cycle, follow_many
from optfish.kinds.age_structured.simulator import Projection, Simulator
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.long_run import most_effort_above_floor

_PERIODS = (8, 5, 3, 12, 6, 2, 9, 4, 7, 16, 10, 20)  # years between pulses, the likeliest first
_VALUED = 1e-3  # a tolerance of `running_on`, enough to rank efforts
_COMPETITIVE = 0.1  # of the best value
_FINE_GRID = 120


class Scan(NamedTuple):
    """Constant efforts from the least to the most, and how each does."""

    efforts: Floats
    objectives: Floats
    excesses: Floats  # the worst breach of a limit
    runs: Projection

    def peaks(self) -> list[float]:
        """The locally best efforts that keep the limits, the best first; if none does, the one that comes nearest."""
        if self.excesses.min() > 0:
            return [float(self.efforts[self.excesses.argmin()])]
        scores = np.pad(np.where(self.excesses > 0, -np.inf, self.objectives), 1, constant_values=-np.inf)
        tops = np.flatnonzero((scores[1:-1] > scores[:-2]) & (scores[1:-1] >= scores[2:])).tolist()
        return [self._refined(top, scores[top : top + 3]) for top in sorted(tops, key=lambda top: -scores[top + 1])]

    def _refined(self, top: int, scores: Floats) -> float:
        """The summit of the parabola through a peak and its neighbours."""
        if not np.isfinite(scores).all():
            return float(self.efforts[top])
        efforts = self.efforts[top - 1 : top + 2]
        slopes, middles = np.diff(scores) / np.diff(efforts), (efforts[1:] + efforts[:-1]) / 2
        return float(middles[0] + (middles[1] - middles[0]) * slopes[0] / (slopes[0] - slopes[1]))


def effort_grid(problem: AgeStructured) -> Floats:
    """The bounds, and between them fishing mortalities from slight to annihilating, closest where optima are."""
    mortalities = np.concatenate([np.geomspace(1e-5, 0.01, 6)[:-1], np.geomspace(0.01, 10, 29)])
    low, high = problem.policy.min_effort, problem._max_effort
    if problem.limits.min_ssb is not None and problem._tail_years and problem.policy.form != "steady_state":
        high = float(np.clip((1 - 1e-9) * most_effort_above_floor(problem, problem.limits.min_ssb), low, high))
    grid = problem._life.effort_for(mortalities)
    return np.unique([low, high, *grid[(grid > 1.01 * low) & (grid < 0.99 * high)]])


def scan(simulator: Simulator) -> Scan:
    """Where a good effort leaves the stock cycling, value is a ragged function of effort, so the grid is refined."""
    coarse = _scan_at(simulator, effort_grid(simulator.problem))
    allowed = np.where(coarse.excesses > 0, -np.inf, coarse.objectives)
    competitive = np.flatnonzero(allowed >= allowed.max() - _COMPETITIVE * abs(allowed.max()))
    if simulator.problem._recruitment.never_falls() or not any(find_cycle(coarse.runs.ssb[:, k]) for k in competitive):
        return coarse
    low, high = coarse.efforts[[max(competitive[0] - 1, 0), min(competitive[-1] + 1, len(allowed) - 1)]]
    return _scan_at(simulator, np.union1d(coarse.efforts, np.linspace(low, high, _FINE_GRID)[1:-1]))


def _scan_at(simulator: Simulator, efforts: Floats) -> Scan:
    longer, runs = follow_many(simulator, efforts[None], _VALUED)
    return Scan(efforts, longer.weights() @ runs.gain, longer.worst_excess(runs), runs)


def starting_efforts(simulator: Simulator, scanned: Scan) -> Floats:
    """Efforts by year and start: the best constant first, then pulses of about the same mean, and random paths."""
    problem, peaks = simulator.problem, scanned.peaks()
    count, years = problem.solver.starts, np.arange(simulator.years)
    if problem.policy.form == "constant":
        return np.tile(peaks[:count], (len(years), 1))
    flat, random = peaks[0], np.random.default_rng(problem.solver.seed)
    level = flat or problem._life.effort_for(0.1)
    paths, periods = [np.full(len(years), flat)], list(_PERIODS)
    while len(paths) < count:
        if len(paths) % 4 == 3 or not periods:
            paths.append(level * random.exponential(size=len(years)))
        else:
            period = periods.pop(0)
            paths.append(np.where(years % period == 0, level * period, 0.0))
    efforts: Floats = np.clip(np.array(paths).T, problem.policy.min_effort, problem._max_effort)
    efforts[problem.objective.years :] = flat
    return efforts


def constant_rivals(simulator: Simulator, scanned: Scan, flat: Projection) -> list[Rival]:
    """Every constant effort tried that keeps the limits."""
    tried = list(zip(scanned.objectives, scanned.efforts, scanned.excesses, strict=True))
    tried.append((simulator.weights() @ flat.gain, flat.effort[0], simulator.worst_excess(flat)))
    return [
        Rival(float(objective), np.array([effort]), f"a constant effort of {effort:.4g}")
        for objective, effort, excess in tried
        if excess <= 0
    ]


def typical_sizes(problem: AgeStructured, effort: float, numbers: Floats) -> Sizes:
    """Magnitudes for a stock of these numbers under this effort; under a light one, if it is zero."""
    life, cost = problem._life, problem._cost
    effort = effort or life.effort_for(0.1)
    if life.stock_elasticity is not None:  # which can empty an age
        numbers = np.maximum(numbers, life.unfished)
    numbers = np.maximum(numbers, 1e-30 * numbers.max())
    caught = (
        numbers
        * -np.expm1(-(effort**life.effort_elasticity) * life.unit_pressure * (life.selectivity > 0))
        * life.catch_weight
    )
    gain = catch = float(caught.sum())
    if problem.objective.maximize == "profit" and life.price is not None:
        gain = float(caught @ np.abs(life.price)) + cost.per_catch * catch
        gain += cost.per_effort * effort + cost.per_effort_squared * effort**2
    ssb = float(numbers @ (life.weight * life.maturity)) or float(numbers @ life.weight)
    return Sizes(effort, numbers, ssb, catch, gain or cost.fixed or 1.0)
