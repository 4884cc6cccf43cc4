"""Steady states and their indicators over a grid of two fleets' efforts."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optfish.common.aliases import Columns, Progress
from optfish.common.arrays import Floats
from optfish.common.errors import NotSolvedError
from optfish.formulations.size_spectrum.reading import read_steady_state
from optfish.kinds.size_spectrum.checking.benefits import check_benefits
from optfish.kinds.size_spectrum.checking.tables import MapEvidence
from optfish.kinds.size_spectrum.checks import replay, replay_checks
from optfish.kinds.size_spectrum.indicators import Slopes
from optfish.kinds.size_spectrum.simulator import Accounts
from optfish.kinds.size_spectrum.tables import benefit_columns, fleet_columns
from optfish.problems.size_spectrum.sections import Map, mapped_fleets
from optfish.results.checks import Check, worst_of
from optfish.solvers import SolverError
from optfish.solvers.result import arrays_of

from .linearisation import Linearisation
from .steady_state import SteadyStateSolver, snapshot_of

_EXTRAPOLATION = {1: [1], 2: [-1, 2], 3: [1, -3, 3]}  # the weights on so many evenly spaced points, to give the next


class IndicatorMap(NamedTuple):
    columns: Columns
    checks: list[Check]  # the worst of each name, over all points
    evidence: MapEvidence  # what the rows are checked against
    sampled: int  # the points at which the slopes were checked by differences


class _Point(NamedTuple):
    accounts: Accounts  # the model's
    replayed: Accounts  # the simulator's
    slopes: Slopes
    benefits: Floats
    distance_to_pole: Floats

    @classmethod
    def blank(cls, fleets: int) -> "_Point":
        """For efforts at which there is no steady state."""
        vector, matrix = np.full(fleets, np.nan), np.full((fleets, fleets), np.nan)
        accounts = Accounts(vector, vector, vector, vector)
        return cls(accounts, accounts, Slopes(matrix, matrix, vector), matrix, vector)


def indicator_map(steady: SteadyStateSolver, settings: Map, other_efforts: Floats, progress: Progress) -> IndicatorMap:
    """Every point is replayed, and the indicators of a few are checked."""
    simulator, cost_levels = steady.simulator, steady.status_quo.cost_levels
    fleets, holds_yield = steady.parameters.fleets, steady.parameters.holds_yield
    efforts = _effort_grid(steady, settings, other_efforts)
    linear = Linearisation(steady)
    points = [_Point.blank(fleets.count) for _ in range(settings.points**2)]
    checks: list[Check] = []
    sampled = 0
    for row, column, values in _steady_states(steady, linear, efforts, progress):
        snapshot = snapshot_of(read_steady_state(steady.formulation, linear.reader(values)))
        slopes = linear.slopes(values)
        replayed = replay(simulator, cost_levels, snapshot)
        points[row * settings.points + column] = _Point(
            snapshot.accounts,
            replayed.accounts,
            slopes,
            slopes.benefits(holds_yield),
            slopes.distance_to_pole(holds_yield),
        )
        point_checks = replay_checks(simulator, snapshot, replayed)
        if sampled == 0 or (row == column and row % 7 == 0):
            point_checks.append(check_benefits(simulator, cost_levels, snapshot, slopes).check)
            sampled += 1
        checks = worst_of([checks, point_checks])

    distances = np.array([point.distance_to_pole for point in points])
    beside_pole = _beside_a_pole(distances.reshape(efforts.shape)).reshape(distances.shape)
    evidence = _evidence(points, efforts.reshape(distances.shape), beside_pole, simulator.tonnes)
    return IndicatorMap(_columns(fleets.names, points, evidence), checks, evidence, sampled)


def _effort_grid(steady: SteadyStateSolver, settings: Map, other_efforts: Floats) -> Floats:
    """By row, column and fleet."""
    names, count = steady.parameters.fleets.names, settings.points
    pair = [names.index(name) for name in mapped_fleets(settings, names)]
    highest = np.array(settings.up_to or 2 * np.maximum(steady.status_quo.fished.effort[pair], 0.5))
    shares = np.arange(1, count + 1) / count
    efforts = np.tile(other_efforts, (count, count, 1))
    efforts[:, :, pair[0]] = highest[0] * shares[:, None]
    efforts[:, :, pair[1]] = highest[1] * shares
    return efforts


def _steady_states(
    steady: SteadyStateSolver, linear: Linearisation, efforts: Floats, progress: Progress
) -> Iterator[tuple[int, int, Floats]]:
    """The row, column and values of each point that has one. Rows run to and fro, so each follows a neighbour."""
    count = len(efforts)
    latest: Floats | None = None
    for row in range(count):
        progress(f"map, row {row + 1} of {count}")
        in_this_row: list[Floats] = []
        for column in reversed(range(count)) if row % 2 else range(count):
            guess = _extrapolated(in_this_row[-3:]) if in_this_row else latest
            latest = _steady_state_at(steady, linear, efforts[row, column], guess)
            if latest is None:
                in_this_row = []
            else:
                in_this_row.append(latest)
                yield row, column, latest


def _extrapolated(points: list[Floats]) -> Floats:
    return np.asarray(np.array(_EXTRAPOLATION[len(points)]) @ np.array(points))


def _steady_state_at(
    steady: SteadyStateSolver, linear: Linearisation, effort: Floats, guess: Floats | None
) -> Floats | None:
    """None where the fish would starve."""
    values = None if guess is None else linear.steady_state_at(effort, guess)
    if values is None:
        try:
            values = arrays_of(steady.solve_held(effort, catch=np.full(len(effort), np.nan))).values
        except (SolverError, NotSolvedError):
            return None
    feeding = linear.reader(values)(steady.formulation.model.feeding)
    return values if (steady.simulator.spare_energy(feeding)[:-1] > 0).all() else None


def _beside_a_pole(distances: Floats) -> NDArray[np.bool_]:
    """Of two neighbours with a pole between them, the nearer. By row, column and acting fleet."""
    marked = np.zeros(distances.shape, bool)
    for axis in 0, 1:
        along, marked_along = np.moveaxis(distances, axis, 0), np.moveaxis(marked, axis, 0)
        crosses = along[:-1] * along[1:] <= 0
        first_is_nearer = np.abs(along[:-1]) <= np.abs(along[1:])
        marked_along[:-1] |= crosses & first_is_nearer
        marked_along[1:] |= crosses & ~first_is_nearer
    return marked


def _evidence(points: list[_Point], efforts: Floats, beside_pole: NDArray[np.bool_], tonnes: float) -> MapEvidence:
    replayed = Accounts.stacked([point.replayed for point in points])
    slopes = Slopes(
        rent=np.array([point.slopes.rent for point in points]),
        catch=np.array([point.slopes.catch for point in points]),
        immediate_catch=tonnes * replayed.stock,
    )
    return MapEvidence(efforts, replayed, slopes, beside_pole)


def _columns(names: tuple[str, ...], points: list[_Point], evidence: MapEvidence) -> Columns:
    accounts = Accounts.stacked([point.accounts for point in points])
    benefits = np.where(evidence.beside_pole[:, None], np.nan, np.array([point.benefits for point in points]))
    return {
        **fleet_columns(names, evidence.efforts, accounts),
        **benefit_columns(names, benefits),
        "rent": accounts.rent.sum(axis=1),
        "pole": evidence.beside_pole.any(axis=1),
    }
