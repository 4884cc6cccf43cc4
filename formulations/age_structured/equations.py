"""One year of an age-structured fishery.

The equations take a list with an entry for each age. The entries are Pyomo variables when a model is written, and
arrays over the years when its solution is read.

The `control` is effort. Under Cobb-Douglas it is effort to the life table's `power`, in which the harvest has a finite
slope at zero.
"""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from optfish.curves.algebra import rounded_cap
from optfish.formulations.base import ParamValues
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.life_table import Condition


class Fished(NamedTuple):
    survivors: list[Any]
    caught: list[Any]
    weighed: Sequence[Any]  # the catch, as so many fish of the usual weight
    ssb: Any


class Equations:
    def __init__(self, problem: AgeStructured, parameter: Callable[[str], Any], library: Any, demand: Any) -> None:
        """`parameter(name)` is a number or a list by age; `library` has `exp` and `quicksum`."""
        life = problem._life
        self._exp, self._total, self._demand, self._parameter = library.exp, library.quicksum, demand, parameter
        self._plus_group, self._spawns_late = life.plus_group, life.f_before_spawning.any()
        self._mortal, self._elastic = (life.natural_mortality > 0).tolist(), life.stock_elasticity is not None
        self._conditions = None
        if life.condition is not None:
            by_age, width = zip(*map(parameter, Condition._fields[:-1]), strict=True), parameter("density_width")
            self._conditions = [Condition._make((*values, width)) for values in by_age]

    def year(self, numbers: Sequence[Any], control: Any) -> Fished:
        survivors, caught, spawners = (self._cobb_douglas if self._elastic else self._baranov)(numbers, control)
        ssb = self._weighted("spawning_weight", self._at_usual_weight(spawners, numbers))
        return Fished(survivors, caught, self._at_usual_weight(caught, numbers), ssb)

    def _baranov(self, numbers: Sequence[Any], effort: Any) -> tuple[list[Any], list[Any], Sequence[Any]]:
        """The fish of each age that survive the year, those that are caught, and those that fishing leaves to spawn."""
        exp, survivors, caught = self._exp, [], []
        by_age = zip(numbers, self._parameter("selectivity"), self._parameter("natural_mortality"), strict=True)
        for (fish, selectivity, natural), mortal in zip(by_age, self._mortal, strict=True):
            fishing = selectivity * effort
            total = natural + fishing
            left = fish * exp(-total)
            survivors.append(left)
            caught.append((fish - left) * fishing / total if mortal else fish - left)
        if self._spawns_late:
            before = self._parameter("selectivity_before_spawning")
            numbers = [fish * exp(-(share * effort)) for fish, share in zip(numbers, before, strict=True)]
        return survivors, caught, numbers

    def _cobb_douglas(self, numbers: Sequence[Any], control: Any) -> tuple[list[Any], list[Any], Sequence[Any]]:
        """The guard keeps the power of biomass defined at and below zero."""
        reach, survivors, caught = self._raised(control, "harvest_exponent"), [], []
        by_age = map(self._parameter, ("selectivity", "weight", "stock_exponent", "biomass_guard", "survival"))
        for fish, heavy, selectivity, weight, exponent, guard, survival in zip(
            numbers, self._at_usual_weight(numbers, numbers), *by_age, strict=True
        ):
            taken = fish * rounded_cap(selectivity * reach * ((weight * heavy) ** 2 + guard) ** exponent)
            survivors.append(survival * (fish - taken))
            caught.append(taken)
        if self._spawns_late:
            before = self._parameter("f_before_spawning")
            numbers = [fish - share * taken for fish, share, taken in zip(numbers, before, caught, strict=True)]
        return survivors, caught, numbers

    def effort(self, control: Any) -> Any:
        return self._raised(control, "effort_exponent") if self._elastic else control

    def _raised(self, control: Any, name: str) -> Any:
        """A power whose curvature at zero is kept finite."""
        guard, exponent = self._parameter("control_guard"), self._parameter(name)
        return (control + guard) ** exponent - guard**exponent

    def next_year(self, recruits: Any, survivors: list[Any]) -> list[Any]:
        older = [recruits, *survivors[:-1]]
        if self._plus_group:
            older[-1] = older[-1] + survivors[-1]
        return older

    def biomass(self, numbers: Sequence[Any], weight: str = "weight") -> Any:
        return self._weighted(weight, self._at_usual_weight(numbers, numbers))

    def catch(self, year: Fished) -> Any:
        return self._weighted("catch_weight", year.weighed)

    def landings(self, year: Fished) -> Any:
        return self._weighted("landed_weight", year.weighed)

    def profit(self, year: Fished, catch: Any, landings: Any, control: Any) -> Any:
        cost, effort = self._parameter, self.effort(control)
        of_effort = cost("cost_fixed") + cost("cost_per_effort") * effort + cost("cost_per_effort_squared") * effort**2
        if self._demand is None:
            return self._weighted("margin", year.weighed) - of_effort
        revenue = self._demand(landings) * self._weighted("value", year.weighed)
        return revenue - cost("cost_per_catch") * catch - of_effort

    def _at_usual_weight(self, fish: Sequence[Any], numbers: Sequence[Any]) -> Sequence[Any]:
        if self._conditions is None:
            return fish
        return [some * condition(all_) for some, condition, all_ in zip(fish, self._conditions, numbers, strict=True)]

    def _weighted(self, name: str, fish: Sequence[Any]) -> Any:
        return self._total([factor * count for factor, count in zip(self._parameter(name), fish, strict=True)])


def equation_parameters(problem: AgeStructured) -> ParamValues:
    life, cost = problem._life, problem._cost
    value = life.landed_weight * (0.0 if life.price is None else life.price)
    single: ParamValues = {f"cost_{name}": amount for name, amount in cost}
    by_age = {
        **{name: getattr(life, name) for name in ("weight", "catch_weight", "landed_weight", "spawning_weight")},
        "selectivity": life.selectivity,
        "value": value,  # of one fish
        "margin": value - cost.per_catch * life.catch_weight,
    }
    if life.stock_elasticity is None:
        by_age["natural_mortality"] = life.natural_mortality
        by_age["selectivity_before_spawning"] = life.selectivity * life.f_before_spawning
    else:
        by_age["survival"], by_age["f_before_spawning"] = np.exp(-life.natural_mortality), life.f_before_spawning
        by_age["stock_exponent"] = (life.stock_elasticity - 1) / 2  # of biomass squared
        by_age["biomass_guard"] = (1e-9 * np.maximum(life.unfished * life.weight, 1e-6 * life.unfished_biomass)) ** 2
        single["harvest_exponent"], single["effort_exponent"] = life.effort_elasticity / life.power, 1 / life.power
        single["control_guard"] = 1e-10 * life.effort_for(1.0) ** life.power
    if life.condition is not None:
        *fields, single["density_width"] = life.condition
        by_age |= dict(zip(Condition._fields, fields, strict=False))
    return {name: dict(zip(life.ages.tolist(), array.tolist(), strict=True)) for name, array in by_age.items()} | single


class _Arrays:
    exp, quicksum = np.exp, sum


def numeric_equations(problem: AgeStructured, parameters: Mapping[str, Any]) -> Equations:
    """The equations in numbers, for arrays."""
    values = {name: list(value.values()) if isinstance(value, Mapping) else value for name, value in parameters.items()}
    return Equations(problem, values.__getitem__, _Arrays, problem.demand)
