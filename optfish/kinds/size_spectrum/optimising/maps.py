"""Steady states and their indicators over a grid of two fleets' efforts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optfish.common.aliases import Columns
from optfish.common.arrays import Floats
from optfish.common.errors import NotSolvedError
from optfish.kinds.size_spectrum.checks import benefit_check, replay_checks, replayed
from optfish.kinds.size_spectrum.simulator import Accounts
from optfish.kinds.size_spectrum.tables import by_fleet_columns
from optfish.results.checks import Check, worst_of
from optfish.solvers import SolverError
from optfish.solvers.result import arrays_of

from .linearisation import Linearised, Slopes
from .steady_state import Steady


class IndicatorMap(NamedTuple):
    """The table, and what its rows are checked against. Each array has a row for each point of the map."""

    columns: Columns
    checks: list[Check]
    efforts: Floats
    replayed: Accounts
    slopes: Slopes
    beside_pole: NDArray[np.bool_]
    sampled: int  # the points at which the slopes were checked by differences


def indicator_map(steady: Steady, around: Floats, progress: Callable[[str], None]) -> IndicatorMap:
    """`around` has the efforts of the other fleets. Every point is replayed, and a few indicators are checked."""
    problem, today = steady.problem, steady.today
    assert problem.map is not None
    count, pair = problem.map.points, [list(problem._fleets).index(name) for name in problem._mapped]
    highest = np.array(problem.map.up_to or 2 * np.maximum(today.fished.effort[pair], 0.5))
    efforts = np.tile(around, (count, count, 1))
    efforts[:, :, pair] = np.stack(
        np.meshgrid(*np.outer(highest, np.arange(1, count + 1) / count), indexing="ij"), axis=-1
    )
    linear, hold, fleets = Linearised(steady), problem.policy.hold, len(around)
    accounts, benefits = np.full((4, count, count, fleets), np.nan), np.full((count, count, fleets, fleets), np.nan)
    nearness, checks, trail = np.full((count, count, fleets), np.nan), list[Check](), list[Floats]()
    simulated, changes, samples = np.full_like(accounts, np.nan), np.full((2, *benefits.shape), np.nan), 0
    for row in range(count):
        progress(f"map, row {row + 1} of {count}")
        trail = trail[-1:]
        for column in range(count)[:: -1 if row % 2 else 1]:
            guess = _extrapolated(trail[1:] if row and len(trail) > 1 else trail)
            if (values := _steady_at(steady, linear, guess, efforts[row, column])) is None:
                trail = []
                continue
            trail.append(values)
            reading, slopes = steady.formulation.read(linear.value(values)), linear.slopes(values)
            accounts[:, row, column], benefits[row, column] = reading[-4:], slopes.benefits(hold)
            nearness[row, column] = slopes.nearness(hold)
            simulated[:, row, column] = replayed(steady.simulator, today.cost_levels, reading)[1]
            changes[:, row, column] = slopes.rent, slopes.catch
            sampled = []
            if not samples or (row == column and row % 7 == 0):
                sampled, samples = [benefit_check(steady.simulator, today.cost_levels, reading, slopes)[0]], samples + 1
            checks = worst_of([checks, replay_checks(steady.simulator, today.cost_levels, reading), sampled])
    pole = _beside_a_pole(nearness)
    benefits[np.broadcast_to(pole[:, :, None], benefits.shape)] = np.nan
    stock, price, catch, rent = accounts.reshape(4, -1, fleets)
    columns = by_fleet_columns(
        problem, efforts.reshape(-1, fleets), catch, rent, stock, price, benefits.reshape(-1, fleets, fleets)
    )
    columns |= {"rent": rent.sum(axis=1), "pole": pole.any(axis=2).ravel()}
    found, (by_rent, by_catch) = Accounts(*simulated.reshape(4, -1, fleets)), changes.reshape(2, -1, fleets, fleets)
    all_slopes = Slopes(by_rent, by_catch, steady.simulator.tonnes * found.stock)
    return IndicatorMap(
        columns, checks, efforts.reshape(-1, fleets), found, all_slopes, pole.reshape(-1, fleets), samples
    )


def _extrapolated(trail: list[Floats]) -> Floats | None:
    """The next of evenly spaced states."""
    return np.array([[1], [-1, 2], [1, -3, 3]][len(trail[-3:]) - 1]) @ np.array(trail[-3:]) if trail else None


def _steady_at(steady: Steady, linear: Linearised, guess: Floats | None, effort: Floats) -> Floats | None:
    """None where the fish would starve."""
    values = None if guess is None else linear.moved(guess, effort)
    if values is None:
        try:
            values = arrays_of(steady.held(effort, steady.nothing)).values
        except (SolverError, NotSolvedError):
            return None
    feeding = linear.value(values)(steady.formulation.model.feeding)
    return values if (steady.simulator.spare_energy(feeding)[:-1] > 0).all() else None


def _beside_a_pole(nearness: Floats) -> NDArray[np.bool_]:
    """Of two neighbours with a pole between them, the nearer."""
    marked = np.zeros(nearness.shape, bool)
    for axis in 0, 1:
        values, flags = np.moveaxis(nearness, axis, 0), np.moveaxis(marked, axis, 0)
        crossed, first = values[:-1] * values[1:] <= 0, np.abs(values[:-1]) <= np.abs(values[1:])
        flags[:-1] |= crossed & first
        flags[1:] |= crossed & ~first
    return marked
