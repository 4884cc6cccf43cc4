"""What one more fish, or a little more effort, is worth in each year, by finite differences of the simulator.

Differencing the whole run for every year and age would take quadratic time, and lose late years in rounding. So each
year is differenced alone, and the chain rule is applied backwards, each year in its own money.
"""

from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.age_structured.simulator import Projection, Simulator

_STEP = 1e-5  # relative
_ON_KINK = 1e-4  # spawning biomass this close to a kink of the recruitment curve counts as on it


class Bonuses(NamedTuple):
    """What a unit of spawning biomass and of catch is worth to the limits in each year, in that year's money."""

    ssb: Floats
    catch: Floats


class MarginalValues(NamedTuple):
    fish: Floats  # by year and age
    effort: Floats  # by year; per unit of effort to the life table's `power`
    gross: Floats  # the sum of the gains and losses that `effort` nets, each counted positive


class _Slopes(NamedTuple):
    """A year's outputs against its inputs. The second axis is the input: the numbers at each age, then effort."""

    aged: Floats
    ssb: Floats
    catch: Floats
    gain: Floats


def fish_steps(simulator: Simulator, numbers: Floats) -> Floats:
    """A small change in the numbers of each age: beside the whole stock, or beside that age if its numbers matter."""
    life = simulator.life
    biomass = np.maximum(numbers @ life.weight, 1e-6 * life.unfished_biomass)
    whole = biomass[..., None] / np.maximum(life.weight, 1e-3 * life.weight.max())
    return np.asarray(_STEP * (whole if life.linear else np.maximum(10 * numbers, 1e-5 * whole)))


def _slopes(simulator: Simulator, numbers: Floats, effort: Floats) -> _Slopes:
    life = simulator.life
    years, count = numbers.shape
    steps, control = np.empty((years, count + 1)), effort[:, None] ** life.power
    steps[:, :count] = fish_steps(simulator, numbers)
    steps[:, count] = _STEP * np.maximum(effort, life.effort_for(1e-3)) ** life.power
    # Forward differences of second order, since effort and numbers cannot step below zero.
    stock, fleet, more_fish = numbers[:, None], effort[:, None], steps[:, :count, None] * np.eye(count)
    base = simulator.year(stock, fleet)
    by_fish = [simulator.year(stock + k * more_fish, fleet) for k in (1, 2)]
    by_effort = [simulator.year(stock, (control + k * steps[:, count:]) ** (1 / life.power)) for k in (1, 2)]

    def slope(name: str) -> Floats:
        parts = [4 * getattr(once, name) - getattr(twice, name) for once, twice in (by_fish, by_effort)]
        change = np.concatenate(parts, axis=1) - 3 * getattr(base, name)
        result: Floats = change / (2 * (steps[..., None] if name == "aged" else steps))
        return result

    return _Slopes(*map(slope, _Slopes._fields))


def _recruitment_slopes(simulator: Simulator, ssb: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest slope of recruitment at each spawning biomass. They differ only on a kink."""
    curve, arrival = simulator.problem._recruitment, np.arange(len(ssb)) + simulator.problem._lag
    step = _STEP * np.maximum(ssb, 1e-9 * simulator.life.unfished_biomass)
    pieces = (np.array(np.broadcast_arrays(*curve.pieces(ssb + k * step), ssb)[:-1]) for k in range(3))
    base, once, twice = (simulator.shocked(recruits, arrival) for recruits in pieces)
    slopes = (4 * once - twice - 3 * base) / (2 * step)
    lowest = base <= base.min(axis=0) + _ON_KINK * np.abs(base.min(axis=0))
    return np.where(lowest, slopes, np.inf).min(axis=0), np.where(lowest, slopes, -np.inf).max(axis=0)


def _nearest(low: float, high: float, wanted: Floats | None, direction: Floats) -> float:
    """The value between two for which `value * direction` comes nearest to `wanted`.

    On a kink the worth of spawning is only known to lie in a range, and the solver's prices say where.
    """
    if low == high or wanted is None or not (direction := direction * ~np.isnan(wanted)).any():
        return low
    return float(np.clip(np.nan_to_num(wanted) @ direction / (direction @ direction), min(low, high), max(low, high)))


def along_path(
    simulator: Simulator, run: Projection, bonuses: Bonuses | None = None, claimed: Floats | None = None
) -> MarginalValues:
    """Marginal values along one policy's run. `claimed` prices, NaN or not, only choose a slope on a kink."""
    years, count = run.numbers.shape
    lag, discount, payments = simulator.problem._lag, simulator.discount, simulator.payments()
    bonuses = bonuses or Bonuses(np.zeros(years), np.zeros(years))
    least, greatest = (slopes.tolist() for slopes in _recruitment_slopes(simulator, run.ssb))
    values, gross = np.zeros((years + lag, count + 1)), np.zeros(years)
    chunk = max(1, 50_000 // count**2)
    for first in reversed(range(0, years, chunk)):
        span = slice(first, min(first + chunk, years))
        slopes = _slopes(simulator, run.numbers[span], run.effort[span])
        direct = payments[span, None] * slopes.gain + bonuses.catch[span, None] * slopes.catch
        direct += bonuses.ssb[span, None] * slopes.ssb
        carried = discount * slopes.aged
        for t in reversed(range(span.start, span.stop)):
            i = t - first
            value = direct[i] + carried[i].dot(values[t + 1, :-1])
            recruit = discount**lag * values.item(t + lag, 0)
            spawning = recruit * least[t]
            if least[t] != greatest[t] and claimed is not None:
                spawning = _nearest(spawning, recruit * greatest[t], claimed[t] - value[:-1], slopes.ssb[i, :-1])
            values[t] = value + spawning * slopes.ssb[i]
        gross[span] = np.abs(direct[:, -1]) + np.abs(values[span, -1] - direct[:, -1])
    return MarginalValues(values[:years, :-1], values[:years, -1], gross)


def in_steady_state(
    simulator: Simulator, run: Projection, bonuses: Bonuses, claimed: Floats | None = None
) -> MarginalValues:
    """The same for a run of one year that repeats for ever."""
    aged, ssb, catch, gain = (array[0] for array in _slopes(simulator, run.numbers, run.effort))
    carried, waiting = simulator.discount * aged, simulator.discount**simulator.problem._lag
    direct = gain + bonuses.catch[0] * catch + bonuses.ssb[0] * ssb
    # A fish is worth its own life's catches, and its own life's spawning at the worth of spawning.
    own, spawned = np.linalg.solve(np.eye(len(run.numbers[0])) - carried[:-1], np.array([direct[:-1], ssb[:-1]]).T).T
    ends = []
    for slope in _recruitment_slopes(simulator, run.ssb):
        echo = waiting * slope[0] * spawned[0]  # of one recruit in the next generation
        ends.append(waiting * slope[0] * own[0] / (1 - echo) if echo < 1 - 1e-9 else np.copysign(np.inf, own[0]))
    spawning = _nearest(ends[0], ends[1], None if claimed is None else claimed[0] - own, spawned)
    fish = own + spawning * spawned
    later = carried[-1] @ fish + spawning * ssb[-1]
    return MarginalValues(fish[None], np.array([direct[-1] + later]), np.array([abs(direct[-1]) + abs(later)]))


def disturbance_growth(simulator: Simulator, run: Projection) -> float:
    """The factor by which a small disturbance of a steady state grows each year, under its constant effort.

    It is the modulus of the dominant eigenvalue. The state is the numbers at age, and the recruits on their way.
    """
    slopes, lag, ages = _slopes(simulator, run.numbers, run.effort), simulator.problem._lag, len(simulator.life.ages)
    factors = []
    for recruitment_slope in _recruitment_slopes(simulator, run.ssb):  # two, on a kink
        jacobian = np.zeros((ages + lag - 1, ages + lag - 1))
        jacobian[:ages, :ages] = slopes.aged[0, :-1].T
        waiting = [*range(ages, ages + lag - 1), 0]  # from newly spawned to recruited
        jacobian[waiting[0], :ages] += recruitment_slope[0] * slopes.ssb[0, :-1]
        jacobian[waiting[1:], waiting[:-1]] = 1.0
        factors.append(np.abs(np.linalg.eigvals(jacobian)).max() if np.isfinite(jacobian).all() else np.nan)
    return float(np.max(factors))
