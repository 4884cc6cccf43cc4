"""Harvest strategies, which set each year's effort and gear for many stocks at once: a rule, or a schedule."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.curves.algebra import rounded_cap
from optfish.kinds.age_structured.simulator import Simulator
from optfish.problems.age_structured import rules
from optfish.problems.age_structured.sections import Limits, Policy

_TARGET_TOLERANCE = 1e-13  # relative to the target
_HIGHEST_F = 100.0


class Observed(NamedTuple):
    """What a rule of your own sees at the start of a year. Unless it is vectorized, each total is one number."""

    year: int
    numbers: Floats  # by age
    biomass: Floats
    ssb: Floats  # if nothing is caught before spawning
    last_catch: Floats  # NaN in year 0, unless limits.previous_catch gives it


Measure = Callable[[Floats, Floats], Floats]  # a catch or a mean F, from numbers and fishing pressure


def declared_gear(policy: Policy) -> int:
    """The first age, or the offset of a moving one, of a policy that does not leave it to be chosen."""
    gear = policy.offset if policy.first_age == "moving" else policy.first_age
    assert not isinstance(gear, str)
    return gear or 0


class HarvestStrategy(ABC):
    def __init__(self, simulator: Simulator, gear: ArrayLike) -> None:
        """`gear` is the first age, or the offset of a moving one: one for all stocks, or one for each."""
        self.simulator = simulator
        self.now = simulator.at(0)  # with the numbers of the year that was last entered
        self._gear = np.reshape(gear, (-1, 1))
        self._is_moving = simulator.parameters.policy.first_age == "moving"
        self._fixed_selectivity = self._selectivity_from(self._gear)

    def enter(self, year: int) -> None:
        """Takes up the numbers of this year."""
        now = self.simulator.at(year)
        if now is not self.now:
            self.now = now
            self._fixed_selectivity = self._selectivity_from(self._gear)

    def selectivity(self, numbers: Floats) -> Floats:
        if not self._is_moving:
            return self._fixed_selectivity
        stock = self.now.stock
        age_of_most_biomass = stock.ages[(stock.at_usual_weight(numbers, numbers) * stock.weight).argmax(axis=1)]
        return self._selectivity_from(np.minimum(age_of_most_biomass[:, None] + self._gear, stock.ages[-1]))

    @abstractmethod
    def effort(self, year: int, numbers: Floats, selectivity: Floats, last_catch: Floats) -> Floats:
        """This year's effort on each stock."""

    def _selectivity_from(self, first_age: NDArray[np.int64]) -> Floats:
        return np.where(self.now.stock.ages >= first_age, self.now.fleet.full_selectivity, 0.0)

    def _effort_for(
        self, measure: Measure, target: ArrayLike, numbers: Floats, selectivity: Floats, most: float
    ) -> Floats:
        """The effort, up to `most`, at which the measure reaches its target."""
        elasticity = self.now.fleet.effort_elasticity
        unit_pressure = self.now.pressure(numbers, np.ones(1), selectivity)
        targets = np.broadcast_to(target, len(numbers))
        intensity = _solve_rising(lambda x: measure(numbers, x[:, None] * unit_pressure), targets, most**elasticity)
        return np.minimum(intensity ** (1 / elasticity), most)


class ScheduledStrategy(HarvestStrategy):
    """Each year has an effort, a catch or a mean F; the other two are NaN. The last year's goes on for ever.

    An effort may be given for each stock.
    """

    def __init__(
        self, simulator: Simulator, gear: int, effort: Floats, catch: Floats | None = None, f: Floats | None = None
    ) -> None:
        super().__init__(simulator, gear)
        self._effort = effort
        self._catch = catch
        self._f = f

    def effort(self, year: int, numbers: Floats, selectivity: Floats, last_catch: Floats) -> Floats:
        simulator, fleet = self.now, self.now.fleet
        year = min(year, len(self._effort) - 1)
        if not np.isnan(self._effort[year]).any():
            return np.resize(self._effort[year], len(numbers))
        if self._catch is not None and not np.isnan(self._catch[year]):
            return self._effort_for(simulator.catch, self._catch[year], numbers, selectivity, fleet.max_effort)
        assert self._f is not None
        return self._effort_for(simulator.mean_f, self._f[year], numbers, selectivity, fleet.effort_for(_HIGHEST_F))


class RuleStrategy(HarvestStrategy):
    """Follows the problem's rule. The limits on catch override the rule, and the bounds on effort override both."""

    def __init__(self, simulator: Simulator, gear: ArrayLike, level: float | Floats) -> None:
        super().__init__(simulator, gear)
        self._level = level

    def effort(self, year: int, numbers: Floats, selectivity: Floats, last_catch: Floats) -> Floats:
        simulator, limits = self.now, self.now.parameters.limits
        effort = np.broadcast_to(self._prescribed_effort(year, numbers, selectivity, last_catch), len(numbers))
        effort = np.minimum(effort, simulator.fleet.max_effort)
        if limits.max_catch is not None or limits.min_catch is not None or limits.max_catch_change is not None:
            catch = simulator.catch(numbers, simulator.pressure(numbers, effort, selectivity))
            allowed = _within_limits(catch, last_catch, limits)
            limited = allowed != catch
            if limited.any():
                their_selectivity = np.broadcast_to(selectivity, numbers.shape)[limited]
                effort[limited] = self._effort_for(
                    simulator.catch, allowed[limited], numbers[limited], their_selectivity, simulator.fleet.max_effort
                )
        return np.asarray(np.maximum(effort, simulator.fleet.min_effort))

    def _prescribed_effort(self, year: int, numbers: Floats, selectivity: Floats, last_catch: Floats) -> ArrayLike:
        simulator, rule = self.now, self.now.parameters.rule
        level, most = self._level, simulator.fleet.max_effort
        if isinstance(rule, rules.FixedEffort):
            return level
        biomass = simulator.biomass(numbers)
        quota: ArrayLike
        if isinstance(rule, rules.Proportional):
            if rule.of == "selected":
                biomass = simulator.biomass(numbers * (selectivity > 0))
            return np.asarray(most * rounded_cap(level * biomass / most)) if most else 0.0
        if isinstance(rule, rules.ControlRule):
            f = level * np.clip(
                (simulator.unfished_ssb(numbers) - rule.closing) / (rule.given_trigger - rule.closing), 0.0, 1.0
            )
            if rule.natural_mortality is None:
                return self._effort_for(simulator.mean_f, f, numbers, selectivity, most)
            quota = biomass * f / (f + rule.natural_mortality) * -np.expm1(-f - rule.natural_mortality)
        elif isinstance(rule, rules.CustomRule):
            observed = Observed(year, numbers, biomass, simulator.unfished_ssb(numbers), last_catch)
            quota = _call_custom_rule(rule, observed, level)
            if rule.sets == "effort":
                return quota
        elif isinstance(rule, rules.Escapement):
            quota = np.maximum(biomass - level, 0.0)
        elif isinstance(rule, rules.HarvestRate):
            quota = level * biomass
        else:  # a fixed catch
            quota = level
        return self._effort_for(self._planned_catch, quota, numbers, selectivity, most)

    def _planned_catch(self, numbers: Floats, pressure: Floats) -> Floats:
        """A quota becomes effort as if no age could run out, so under Cobb-Douglas the catch can fall short of it."""
        stock, fleet = self.now.stock, self.now.fleet
        if fleet.stock_elasticity is None:
            return self.now.catch(numbers, pressure)
        return stock.at_usual_weight(numbers * pressure, numbers) @ fleet.catch_weight


def _within_limits(catch: Floats, last_catch: Floats, limits: Limits) -> Floats:
    """The nearest catch that the limits allow."""
    if limits.max_catch_change is not None:
        # After a year without a catch this is NaN, which fmax and fmin pass over.
        change = limits.max_catch_change * np.where(last_catch > 0, last_catch, np.nan)
        catch = np.fmin(np.fmax(catch, last_catch - change), last_catch + change)
    if limits.min_catch is not None:
        catch = np.maximum(catch, limits.min_catch)
    return catch if limits.max_catch is None else np.minimum(catch, limits.max_catch)


def _solve_rising(rising: Callable[[Floats], Floats], target: Floats, most: float) -> Floats:
    """Where functions that rise from 0 at 0 meet their targets, or `most`. By Anderson and Björck's false position."""
    newer = np.where(target > 0, most, 0.0)
    miss = rising(newer) - target
    older = np.zeros(len(target))
    older_miss = -target
    unsolved = miss > _TARGET_TOLERANCE * target
    for _ in range(200):
        if not unsolved.any():
            break
        with np.errstate(divide="ignore", invalid="ignore"):
            trial = np.where(unsolved, newer - miss * (newer - older) / (miss - older_miss), newer)
            trial_miss = rising(trial) - target
            crossed = trial_miss * miss < 0
            shrink = 1 - trial_miss / miss
        older_miss = np.where(crossed, miss, older_miss * np.where(shrink > 0.01, shrink, 0.5))
        older = np.where(crossed, newer, older)
        newer = trial
        miss = trial_miss
        unsolved &= (np.abs(miss) > _TARGET_TOLERANCE * target) & (np.abs(newer - older) > 1e-15 * newer)
    return newer


def _call_custom_rule(rule: rules.CustomRule, stocks: Observed, level: float | Floats) -> Floats:
    label = f"the rule '{rule.name}'" if rule.name else "your rule"
    if rule.function is None:
        raise InputError(f"{label} was not saved with the problem. Pass the function again, with problem.replace.")
    count = len(stocks.numbers)
    stocks = Observed(stocks.year, *(np.array(values) for values in stocks[1:]))  # copies, which it may change
    arguments = [] if rule.parameter is None else [np.broadcast_to(level, count)]
    try:
        if rule.vectorized:
            prescribed = np.asarray(rule.function(stocks, *arguments), float)
        else:
            rows = zip(*stocks[1:], *arguments, strict=True)
            prescribed = np.asarray([rule.function(Observed(stocks.year, *row[:4]), *row[4:]) for row in rows], float)
        prescribed = np.broadcast_to(prescribed, count)
    except Exception as error:
        first_line = str(error).partition("\n")[0]
        and_parameter = " and its parameter" if arguments else ""
        raise InputError(
            f"{label} failed in year {stocks.year} with {type(error).__name__}: {first_line}. It gets the stock (with "
            f"{', '.join(Observed._fields)}){and_parameter}, and must return one {rule.sets}."
        ) from error
    is_valid = (prescribed >= 0) & (prescribed < np.inf)
    if not is_valid.all():
        first = is_valid.argmin()
        raise InputError(
            f"{label} gave {prescribed[first]:g} in year {stocks.year}, at a biomass of {stocks.biomass[first]:g}. It "
            f"must return a finite {rule.sets} of at least 0."
        )
    return prescribed
