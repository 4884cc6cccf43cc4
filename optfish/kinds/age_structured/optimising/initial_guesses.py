"""Where the solver starts from: policies that come of simulating constant efforts."""

from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.formulations.age_structured.scaling import TypicalSizes, typical_sizes
from optfish.kinds.age_structured.checks import Rival
from optfish.kinds.age_structured.gains import accounts_of
from optfish.kinds.age_structured.limits import within_effort_bounds, worst_excess
from optfish.kinds.age_structured.simulating.after_horizon import find_cycle, follow_many
from optfish.kinds.age_structured.simulator import Projection, Simulator
from optfish.problems.age_structured.long_run import most_effort_above_floor
from optfish.problems.age_structured.parameters import AgeStructuredParameters
from optfish.problems.base import SolverSettings

_PERIODS = (8, 5, 3, 12, 6, 2, 9, 4, 7, 16, 10, 20)  # years between pulses, the likeliest first
_VALUED = 1e-3  # a tolerance of `lengthen_until_valued`, enough to rank efforts
_COMPETITIVE = 0.1  # of the best value
_MESHES = 13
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
        slopes = np.diff(scores) / np.diff(efforts)
        middles = (efforts[1:] + efforts[:-1]) / 2
        return float(middles[0] + (middles[1] - middles[0]) * slopes[0] / (slopes[0] - slopes[1]))


def effort_grid(parameters: AgeStructuredParameters) -> Floats:
    """The bounds, and between them fishing mortalities from slight to annihilating, closest where optima are."""
    mortalities = np.concatenate([np.geomspace(1e-5, 0.01, 6)[:-1], np.geomspace(0.01, 10, 29)])
    low, high = parameters.steady_effort_range
    if parameters.policy.form == "path" and parameters.by_year:
        fleet = parameters.along(np.empty(len(parameters.by_year))).fleet
        low, high = float(np.min(fleet.min_effort)), float(np.max(fleet.max_effort))
    floor = parameters.last_year.limits.min_ssb
    if floor is not None and parameters.tail_years and parameters.policy.form != "steady_state":
        high = float(np.clip((1 - 1e-9) * most_effort_above_floor(parameters, floor), low, high))
    grid = parameters.fleet.effort_for(mortalities)
    return np.unique([low, high, *grid[(grid > 1.01 * low) & (grid < 0.99 * high)]])


def scan(simulator: Simulator) -> Scan:
    """Where a good effort leaves the stock cycling, value is a ragged function of effort, so the grid is refined."""
    coarse = _scan_at(simulator, effort_grid(simulator.parameters))
    allowed = np.where(coarse.excesses > 0, -np.inf, coarse.objectives)
    competitive = np.flatnonzero(allowed >= allowed.max() - _COMPETITIVE * abs(allowed.max()))
    if simulator.stock.recruitment.never_falls() or not any(find_cycle(coarse.runs.ssb[:, k]) for k in competitive):
        return coarse
    low, high = coarse.efforts[[max(competitive[0] - 1, 0), min(competitive[-1] + 1, len(allowed) - 1)]]
    return _scan_at(simulator, np.union1d(coarse.efforts, np.linspace(low, high, _FINE_GRID)[1:-1]))


def held_effort(parameters: AgeStructuredParameters, effort: Floats | float) -> Floats:
    """By year: a constant effort, or several, as far as each year's bounds allow. The last year's goes on."""
    if not parameters.by_year:
        return np.asarray(effort)[None]
    return within_effort_bounds(parameters, np.repeat(np.asarray(effort)[None], len(parameters.by_year), axis=0))


def _scan_at(simulator: Simulator, efforts: Floats) -> Scan:
    longer, runs = follow_many(simulator, held_effort(simulator.parameters, efforts), _VALUED)
    return Scan(efforts, longer.weights() @ runs.gain, worst_excess(longer.parameters, runs), runs)


def starting_efforts(simulator: Simulator, scanned: Scan, settings: SolverSettings) -> Floats:
    """Efforts by year and start: the best constant first, then pulses of about the same mean, and random paths."""
    parameters, fleet = simulator.parameters, simulator.fleet
    peaks = scanned.peaks()
    years = np.arange(simulator.years)
    if parameters.policy.form == "constant":
        return np.tile(peaks[: settings.starts], (len(years), 1))
    best_constant = peaks[0]
    mean_effort = best_constant or fleet.effort_for(0.1)
    random = np.random.default_rng(settings.seed)
    periods = list(_PERIODS)
    paths = [np.full(len(years), best_constant)]
    while len(paths) < settings.starts:
        if len(paths) % 4 == 3 or not periods:
            paths.append(mean_effort * random.exponential(size=len(years)))
        else:
            period = periods.pop(0)
            paths.append(np.where(years % period == 0, mean_effort * period, 0.0))
    efforts: Floats = np.array(paths).T
    efforts[parameters.objective.years :] = best_constant
    return within_effort_bounds(parameters, efforts)


def constant_rivals(simulator: Simulator, scanned: Scan, best_run: Projection, mesh: Floats | None) -> list[Rival]:
    """Every constant effort tried that keeps the limits."""
    tried = list(zip(scanned.objectives, scanned.efforts, scanned.excesses, strict=True))
    tried.append(
        (simulator.weights() @ best_run.gain, best_run.effort.max(), worst_excess(simulator.parameters, best_run))
    )
    return [
        Rival(float(objective), held_effort(simulator.parameters, effort), f"a constant effort of {effort:.4g}", mesh)
        for objective, effort, excess in tried
        if excess <= 0
    ]


def starting_gain(simulator: Simulator, run: Projection, sizes: TypicalSizes) -> Floats | float:
    """Under a utility, each year's gain must start where its slope is moderate."""
    if not simulator.parameters.utility.curvature:
        return 0.0
    usual_gain = (sizes.turnover / sizes.gain) ** (1 / simulator.parameters.utility.curvature)
    return np.asarray(np.maximum(accounts_of(simulator, run).yearly_gain, 0.3 * usual_gain))


def sizes_of_run(simulator: Simulator, constant_run: Projection) -> TypicalSizes:
    parameters = simulator.parameters
    usual_gain = None
    if parameters.utility.curvature:
        gains = accounts_of(simulator, constant_run).yearly_gain[: parameters.objective.years]
        gains = gains[gains > parameters.utility.least_gain]
        usual_gain = float(np.quantile(gains, 0.25)) if len(gains) else 1e8 * parameters.utility.least_gain
    numbers = np.maximum(constant_run.numbers.max(axis=0), parameters.stock.unfished)
    return typical_sizes(parameters, float(constant_run.effort.max()), numbers, usual_gain)


def trial_meshes(parameters: AgeStructuredParameters) -> list[Floats]:
    """Constant meshes over the whole range; none, if the mesh is given."""
    return list(np.linspace(*parameters.mesh_range, _MESHES)[:, None]) if parameters.mesh_count else []


def first_mesh(simulator: Simulator) -> Floats | None:
    """The trial mesh that does best at a constant effort; if none keeps the limits, the one that comes nearest."""

    def score(mesh: Floats) -> tuple[float, float]:
        scanned = scan(simulator.with_mesh(mesh))
        nearest = scanned.excesses.min()
        return -nearest, scanned.objectives[scanned.excesses == nearest].max()

    return max(trial_meshes(simulator.parameters), key=score, default=None)
