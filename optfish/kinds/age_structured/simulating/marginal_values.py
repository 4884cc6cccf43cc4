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


class LimitValues(NamedTuple):
    """What a unit of spawning biomass and of catch is worth to the limits in each year, in that year's money."""

    ssb: Floats
    catch: Floats


class MarginalValues(NamedTuple):
    numbers: Floats  # of one more fish, by year and age
    effort: Floats  # by year; per unit of effort to the fleet's `control_power`
    gross: Floats  # the sum of the gains and losses that `effort` nets, each counted positive
    ssb: Floats  # by year, to the recruits and the limits
    catch: Floats  # by year, to the limits


class _Slopes(NamedTuple):
    """A year's outputs against its inputs. The second axis is the input: the numbers at each age, then effort."""

    next_numbers: Floats
    ssb: Floats
    catch: Floats
    gain: Floats


def fish_steps(simulator: Simulator, numbers: Floats) -> Floats:
    """A small change in the numbers of each age: beside the whole stock, or beside that age if its numbers matter."""
    stock = simulator.stock
    biomass = np.maximum(numbers @ stock.weight, 1e-6 * stock.unfished_biomass)
    whole = biomass[..., None] / np.maximum(stock.weight, 1e-3 * stock.weight.max())
    return np.asarray(_STEP * (whole if simulator.parameters.is_linear else np.maximum(10 * numbers, 1e-5 * whole)))


def _slopes(simulator: Simulator, numbers: Floats, effort: Floats, first_year: int = 0) -> _Slopes:
    """By forward differences of second order, since effort and numbers cannot step below zero."""
    power = simulator.fleet.control_power
    years, ages = numbers.shape
    steps = np.empty((years, ages + 1))
    steps[:, :ages] = fish_steps(simulator, numbers)
    steps[:, ages] = _STEP * np.maximum(effort, simulator.fleet.effort_for(1e-3)) ** power
    numbers, effort = numbers[:, None], effort[:, None]  # the new axis is the input that is changed
    more_fish = steps[:, :ages, None] * np.eye(ages)
    control = effort**power
    simulator = simulator.along(effort, first_year)
    base = simulator.year(numbers, effort)
    by_fish = [simulator.year(numbers + k * more_fish, effort) for k in (1, 2)]
    by_effort = [simulator.year(numbers, (control + k * steps[:, ages:]) ** (1 / power)) for k in (1, 2)]

    def slope(name: str) -> Floats:
        parts = [4 * getattr(once, name) - getattr(twice, name) for once, twice in (by_fish, by_effort)]
        change = np.concatenate(parts, axis=1) - 3 * getattr(base, name)
        result: Floats = change / (2 * (steps[..., None] if name == "next_numbers" else steps))
        return result

    return _Slopes(*map(slope, _Slopes._fields))


def _recruitment_slopes(simulator: Simulator, ssb: Floats) -> tuple[Floats, Floats]:
    """The least and the greatest slope of recruitment at each spawning biomass. They differ only on a kink."""
    curve = simulator.parameters.along(ssb).stock.recruitment
    arrival = np.arange(len(ssb)) + simulator.stock.lag
    step = _STEP * np.maximum(ssb, 1e-9 * simulator.stock.unfished_biomass)
    pieces = (np.array(np.broadcast_arrays(*curve.pieces(ssb + k * step), ssb)[:-1]) for k in range(3))
    base, once, twice = (simulator.shocked(recruits, arrival) for recruits in pieces)
    slopes = (4 * once - twice - 3 * base) / (2 * step)
    lowest = base <= base.min(axis=0) + _ON_KINK * np.abs(base.min(axis=0))
    return np.where(lowest, slopes, np.inf).min(axis=0), np.where(lowest, slopes, -np.inf).max(axis=0)


def _nearest(low: float, high: float, wanted: Floats | None, direction: Floats) -> float:
    """The value between two for which `value * direction` comes nearest to `wanted`.

    On a kink the value of spawning is only known to lie in a range, and the solver's prices say where.
    """
    if low == high or wanted is None:
        return low
    direction = np.where(np.isnan(wanted), 0.0, direction)
    if not direction.any():
        return low
    return float(np.clip(np.nan_to_num(wanted) @ direction / (direction @ direction), min(low, high), max(low, high)))


def along_path(
    simulator: Simulator, run: Projection, limit_values: LimitValues | None = None, claimed: Floats | None = None
) -> MarginalValues:
    """Marginal values along one policy's run. `claimed` prices, NaN or not, only choose a slope on a kink."""
    years, ages = run.numbers.shape
    lag = simulator.stock.lag
    discount = simulator.discount
    payments = simulator.payments()
    limit_values = limit_values or LimitValues(np.zeros(years), np.zeros(years))
    least, greatest = (slopes.tolist() for slopes in _recruitment_slopes(simulator, run.ssb))
    values = np.zeros((years + lag, ages + 1))
    gross = np.zeros(years)
    ssb_values = np.zeros(years)
    chunk = max(1, 50_000 // ages**2)
    for first in reversed(range(0, years, chunk)):
        span = slice(first, min(first + chunk, years))
        slopes = _slopes(simulator, run.numbers[span], run.effort[span], first)
        direct = payments[span, None] * slopes.gain + limit_values.catch[span, None] * slopes.catch
        direct += limit_values.ssb[span, None] * slopes.ssb
        carried = discount * slopes.next_numbers
        for t in reversed(range(span.start, span.stop)):
            i = t - first
            value = direct[i] + carried[i].dot(values[t + 1, :-1])
            recruit_value = discount**lag * values.item(t + lag, 0)
            ssb_value = recruit_value * least[t]
            if least[t] != greatest[t] and claimed is not None:
                ssb_value = _nearest(
                    ssb_value, recruit_value * greatest[t], claimed[t] - value[:-1], slopes.ssb[i, :-1]
                )
            ssb_values[t] = ssb_value
            values[t] = value + ssb_value * slopes.ssb[i]
        gross[span] = np.abs(direct[:, -1]) + np.abs(values[span, -1] - direct[:, -1])
    return MarginalValues(
        values[:years, :-1], values[:years, -1], gross, ssb_values + limit_values.ssb, limit_values.catch
    )


def in_steady_state(
    simulator: Simulator, run: Projection, limit_values: LimitValues, claimed: Floats | None = None
) -> MarginalValues:
    """The same for a run of one year that repeats for ever."""
    next_numbers, ssb, catch, gain = (array[0] for array in _slopes(simulator, run.numbers, run.effort))
    carried = simulator.discount * next_numbers
    lag_discount = simulator.discount**simulator.stock.lag
    direct = gain + limit_values.catch[0] * catch + limit_values.ssb[0] * ssb
    # A fish is worth its own life's catches, and its own life's spawning at the value of spawning.
    own_value, lifetime_ssb = np.linalg.solve(
        np.eye(len(run.numbers[0])) - carried[:-1], np.array([direct[:-1], ssb[:-1]]).T
    ).T
    ends = []
    for slope in _recruitment_slopes(simulator, run.ssb):
        offspring = lag_discount * slope[0] * lifetime_ssb[0]  # discounted recruits, from one recruit
        if offspring < 1 - 1e-9:
            ends.append(lag_discount * slope[0] * own_value[0] / (1 - offspring))
        else:
            ends.append(np.copysign(np.inf, own_value[0]))
    ssb_value = _nearest(ends[0], ends[1], None if claimed is None else claimed[0] - own_value, lifetime_ssb)
    prices = own_value + ssb_value * lifetime_ssb
    later = carried[-1] @ prices + ssb_value * ssb[-1]
    return MarginalValues(
        prices[None],
        np.array([direct[-1] + later]),
        np.array([abs(direct[-1]) + abs(later)]),
        ssb_value + limit_values.ssb,
        limit_values.catch,
    )


def of_mesh(simulator: Simulator, run: Projection, values: MarginalValues) -> Floats:
    """What a larger mesh in each year is worth, for each unit, in that year's money."""
    now = simulator.along(run.effort)
    mesh = now.fleet.mesh
    assert mesh is not None
    step = 10 * _STEP * mesh.width
    finer, wider = (
        now.year(run.numbers, run.effort, mesh.selectivity(mesh.midpoint + side * step)) for side in (-1, 1)
    )
    if simulator.parameters.policy.form == "steady_state":
        payments, next_values = np.ones(1), values.numbers
    else:
        payments, next_values = simulator.payments(), np.pad(values.numbers[1:], ((0, 1), (0, 0)))
    change = payments * (wider.gain - finer.gain) + values.ssb * (wider.ssb - finer.ssb)
    change += values.catch * (wider.catch - finer.catch)
    change += simulator.discount * (next_values * (wider.next_numbers - finer.next_numbers)).sum(axis=1)
    return np.asarray(change / (2 * step))


def disturbance_growth(simulator: Simulator, run: Projection) -> float:
    """The factor by which a small disturbance of a steady state grows each year, under its constant effort.

    It is the modulus of the dominant eigenvalue. The state is the numbers at age, and the recruits on their way.
    """
    slopes = _slopes(simulator, run.numbers, run.effort)
    lag = simulator.stock.lag
    ages = len(simulator.stock.ages)
    factors = []
    for recruitment_slope in _recruitment_slopes(simulator, run.ssb):  # two, on a kink
        jacobian = np.zeros((ages + lag - 1, ages + lag - 1))
        jacobian[:ages, :ages] = slopes.next_numbers[0, :-1].T
        pipeline = [*range(ages, ages + lag - 1), 0]  # from newly spawned to recruited
        jacobian[pipeline[0], :ages] += recruitment_slope[0] * slopes.ssb[0, :-1]
        jacobian[pipeline[1:], pipeline[:-1]] = 1.0
        factors.append(np.abs(np.linalg.eigvals(jacobian)).max() if np.isfinite(jacobian).all() else np.nan)
    return float(np.max(factors))
