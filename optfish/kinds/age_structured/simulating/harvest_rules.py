"""Who sets each year's effort and gear from the stock: a harvest rule or a timetable, for many stocks at once."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.curves.algebra import rounded_cap
from optfish.kinds.age_structured.simulator import Simulator
from optfish.problems.age_structured import rules

_MET = 1e-13  # relative to the target
_HIGHEST_F = 100.0


class Observed(NamedTuple):
    """What a rule of your own sees at the start of a year."""

    year: int
    numbers: Floats  # by age
    biomass: Any
    ssb: Any  # if nothing is caught before spawning
    last_catch: Any  # NaN in year 0, unless limits.previous_catch gives it


class Manager:
    def __init__(self, simulator: Simulator, gear: Any) -> None:
        """`gear` is the first age, or the offset of a moving one: one for all stocks, or one for each."""
        self.simulator, self._life, self._gear = simulator, simulator.life, np.reshape(gear, (-1, 1))
        self._moving = simulator.problem.policy.first_age == "moving"
        self._fixed = self._life.gear * (self._life.ages >= self._gear)

    def selectivity(self, numbers: Floats) -> Floats:
        if not self._moving:
            return self._fixed
        life = self._life
        heaviest = life.ages[(life.at_usual_weight(numbers, numbers) * life.weight).argmax(axis=1)]
        return np.asarray(life.gear * (life.ages >= np.minimum(heaviest[:, None] + self._gear, life.ages[-1])))

    def effort(self, year: int, numbers: Floats, selectivity: Floats, last_catch: Floats) -> Floats:
        raise NotImplementedError

    def _effort_for(self, measure: Any, target: Any, numbers: Floats, selectivity: Floats, most: float) -> Floats:
        """The effort, up to `most`, at which `measure(numbers, pressure)` reaches its target."""
        elasticity = self._life.effort_elasticity
        unit = self.simulator.pressure(numbers, np.ones(1), selectivity)
        targets = np.broadcast_to(target, len(numbers))
        reach = _reaching(lambda reach: measure(numbers, reach[:, None] * unit), targets, most**elasticity)
        return np.minimum(reach ** (1 / elasticity), most)


class Timetable(Manager):
    """Each year has an effort, a catch or a mean F; the other two are NaN. The last year's goes on for ever.

    An effort may be given for each stock.
    """

    def __init__(self, simulator: Simulator, gear: Any, effort: Floats, catch: Any = None, f: Any = None) -> None:
        super().__init__(simulator, gear)
        self._effort, self._catch, self._f = effort, catch, f

    def effort(self, year: int, numbers: Floats, selectivity: Floats, last_catch: Floats) -> Floats:
        simulator, year = self.simulator, min(year, len(self._effort) - 1)
        if not np.isnan(self._effort[year]).any():
            return np.resize(self._effort[year], len(numbers))
        if self._catch is not None and not np.isnan(self._catch[year]):
            most = simulator.problem._max_effort
            return self._effort_for(simulator.catch, self._catch[year], numbers, selectivity, most)
        return self._effort_for(
            simulator.mean_f, self._f[year], numbers, selectivity, self._life.effort_for(_HIGHEST_F)
        )


class RuleManager(Manager):
    """Follows the problem's rule. The limits on catch bend the rule, and the bounds on effort bend both."""

    def __init__(self, simulator: Simulator, gear: Any, level: Any) -> None:
        super().__init__(simulator, gear)
        self._level, self._most = level, simulator.problem._max_effort

    def effort(self, year: int, numbers: Floats, selectivity: Floats, last_catch: Floats) -> Floats:
        simulator, limits = self.simulator, self.simulator.problem.limits
        effort = np.broadcast_to(self._wanted(year, numbers, selectivity, last_catch), len(numbers))
        effort = np.minimum(effort, self._most)
        if (limits.max_catch, limits.max_catch_change) != (None, None):
            allowed = catch = simulator.catch(numbers, simulator.pressure(numbers, effort, selectivity))
            if limits.max_catch_change is not None:  # NaN, which fmax and fmin pass over, after a year without a catch
                change = limits.max_catch_change * np.where(last_catch > 0, last_catch, np.nan)
                allowed = np.fmin(np.fmax(allowed, last_catch - change), last_catch + change)
            allowed = allowed if limits.max_catch is None else np.minimum(allowed, limits.max_catch)
            if (bent := allowed != catch).any():
                gear = np.broadcast_to(selectivity, numbers.shape)[bent]
                effort[bent] = self._effort_for(simulator.catch, allowed[bent], numbers[bent], gear, self._most)
        return np.asarray(np.maximum(effort, simulator.problem.policy.min_effort))

    def _wanted(self, year: int, numbers: Floats, selectivity: Floats, last_catch: Floats) -> Any:
        simulator, rule, level = self.simulator, self.simulator.problem.rule, self._level
        if isinstance(rule, rules.FixedEffort):
            return level
        biomass = simulator.biomass(numbers)
        if isinstance(rule, rules.Proportional):
            biomass = biomass if rule.of == "stock" else simulator.biomass(numbers * (selectivity > 0))
            return self._most and self._most * rounded_cap(level * biomass / self._most)
        if isinstance(rule, rules.ControlRule):
            f = level * np.minimum(1.0, simulator.unfished_ssb(numbers) / rule.trigger)
            if rule.natural_mortality is None:
                return self._effort_for(simulator.mean_f, f, numbers, selectivity, self._most)
            quota = biomass * f / (f + rule.natural_mortality) * -np.expm1(-f - rule.natural_mortality)
        elif isinstance(rule, rules.CustomRule):
            quota = _ask(rule, Observed(year, numbers, biomass, simulator.unfished_ssb(numbers), last_catch), level)
            if rule.sets == "effort":
                return quota
        elif isinstance(rule, rules.Escapement):
            quota = np.maximum(biomass - level, 0.0)
        else:
            quota = level * (biomass if isinstance(rule, rules.HarvestRate) else 1.0)
        return self._effort_for(self._planned_catch, quota, numbers, selectivity, self._most)

    def _planned_catch(self, numbers: Floats, pressure: Floats) -> Floats:
        """A quota becomes effort as if no age could run out, so under Cobb-Douglas the catch can fall short of it."""
        if self._life.stock_elasticity is None:
            return self.simulator.catch(numbers, pressure)
        return self._life.at_usual_weight(numbers * pressure, numbers) @ self._life.catch_weight


def _reaching(rising: Callable[[Floats], Floats], target: Floats, most: float) -> Floats:
    """Where functions that rise from 0 at 0 meet their targets, or `most`. By Anderson and Björck's false position."""
    newer = np.where(target > 0, most, 0.0)
    miss, older, older_miss = rising(newer) - target, np.zeros(len(target)), -target
    open_ = miss > _MET * target
    for _ in range(200):
        if not open_.any():
            break
        with np.errstate(divide="ignore", invalid="ignore"):
            trial = np.where(open_, newer - miss * (newer - older) / (miss - older_miss), newer)
            trial_miss = rising(trial) - target
            crossed, shrink = trial_miss * miss < 0, 1 - trial_miss / miss
        older_miss = np.where(crossed, miss, older_miss * np.where(shrink > 0.01, shrink, 0.5))
        older, newer, miss = np.where(crossed, newer, older), trial, trial_miss
        open_ &= (np.abs(miss) > _MET * target) & (np.abs(newer - older) > 1e-15 * newer)
    return newer


def _ask(rule: rules.CustomRule, stocks: Observed, level: Any) -> Floats:
    label, count = f"the rule '{rule.name}'" if rule.name else "your rule", len(stocks.numbers)
    if rule.function is None:
        raise InputError(f"{label} was not saved with the problem. Pass the function again, with problem.replace.")
    stocks = Observed(stocks.year, *(np.array(values) for values in stocks[1:]))  # copies, which it may change
    given = [] if rule.parameter is None else [np.broadcast_to(level, count)]
    try:
        if rule.vectorized:
            answers = rule.function(stocks, *given)
        else:
            each = zip(*stocks[1:], *given, strict=True)
            answers = [rule.function(Observed(stocks.year, *one[:4]), *one[4:]) for one in each]
        wanted = np.broadcast_to(np.asarray(answers, float), count)
    except Exception as error:
        raise InputError(
            f"{label} failed in year {stocks.year} with {type(error).__name__}: {str(error).partition(chr(10))[0]}. It "
            f"gets the stock (with {', '.join(Observed._fields)}){' and its parameter' * len(given)}, and must return "
            f"one {rule.sets}."
        ) from error
    for at in np.flatnonzero(~((wanted >= 0) & (wanted < np.inf)))[:1]:
        raise InputError(
            f"{label} gave {wanted[at]:g} in year {stocks.year}, at a biomass of {stocks.biomass[at]:g}. It must "
            f"return a finite {rule.sets} of at least 0."
        )
    return wanted
