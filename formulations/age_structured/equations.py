"""One year of an age-structured fishery.

The equations take a list with an entry for each age. The entries are Pyomo variables when the model is written, and
arrays over the years when its solution is read.
"""

from collections.abc import Callable, Hashable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from ...arrays import Floats
from ...problems.age_structured import AgeStructured
from ..base import Formulation, Parameters, curve_parameters, curve_structure

LIMITS = ("min_ssb", "max_catch", "max_catch_change", "previous_catch")
ON_THE_CURVE = 1e-8  # recruits this close under a kinked curve, relative to it, are on it


class Answer(NamedTuple):
    """A solved model by year, the tail's included. Prices are in the money of their own year."""

    objective: float
    effort: Floats
    numbers: Floats  # by year and age
    caught: Floats  # by year and age
    ssb: Floats
    catch: Floats
    profit: Floats
    fish_prices: Floats  # by year and age
    limit_prices: dict[str, Floats]  # d objective / d bound of the rows min_ssb, max_catch, catch_rise, catch_fall
    effort_prices: Floats  # d objective / d bound, where effort is on one


class Sizes(NamedTuple):
    """Typical magnitudes, for scaling."""

    effort: float
    numbers: Floats
    ssb: float
    catch: float
    gain: float  # a year's revenue and costs together, or its catch


class Equations:
    def __init__(self, problem: AgeStructured, parameter: Callable[[str], Any], library: Any, demand: Any) -> None:
        """`parameter(name)` is a number or a list by age; `library` has `exp` and `quicksum`."""
        life = problem._life
        self._exp, self._total, self._demand, self._parameter = library.exp, library.quicksum, demand, parameter
        self._plus_group, self._spawns_late = life.plus_group, life.f_before_spawning.any()
        self._mortal = (life.natural_mortality > 0).tolist()

    def baranov(self, numbers: Sequence[Any], effort: Any) -> tuple[list[Any], list[Any]]:
        """The fish of each age that survive the year, and those that are caught."""
        exp, survivors, caught = self._exp, [], []
        by_age = zip(numbers, self._parameter("selectivity"), self._parameter("natural_mortality"), strict=True)
        for (fish, selectivity, natural), mortal in zip(by_age, self._mortal, strict=True):
            fishing = selectivity * effort
            total = natural + fishing
            left = fish * exp(-total)
            survivors.append(left)
            caught.append((fish - left) * fishing / total if mortal else fish - left)
        return survivors, caught

    def next_year(self, recruits: Any, survivors: list[Any]) -> list[Any]:
        older = [recruits, *survivors[:-1]]
        if self._plus_group:
            older[-1] = older[-1] + survivors[-1]
        return older

    def spawning_biomass(self, numbers: Sequence[Any], effort: Any) -> Any:
        if self._spawns_late:
            before = self._parameter("selectivity_before_spawning")
            numbers = [fish * self._exp(-(share * effort)) for fish, share in zip(numbers, before, strict=True)]
        return self._weighted("spawning_weight", numbers)

    def catch(self, caught: Sequence[Any]) -> Any:
        return self._weighted("weight", caught)

    def profit(self, caught: Sequence[Any], catch: Any, effort: Any) -> Any:
        cost = self._parameter
        of_effort = cost("cost_fixed") + cost("cost_per_effort") * effort + cost("cost_per_effort_squared") * effort**2
        if self._demand is None:
            return self._weighted("margin", caught) - of_effort
        return self._demand(catch) * self._weighted("value", caught) - cost("cost_per_catch") * catch - of_effort

    def _weighted(self, name: str, fish: Sequence[Any]) -> Any:
        return self._total([factor * count for factor, count in zip(self._parameter(name), fish, strict=True)])


class _Arrays:
    exp, quicksum = np.exp, sum


class AgeFormulation(Formulation[AgeStructured]):
    """What the models over time and in steady state share."""

    @classmethod
    def structure(cls, problem: AgeStructured) -> Hashable:
        life = problem._life
        return (
            (life.ages[0], len(life.ages), life.plus_group, problem._lag),
            (life.f_before_spawning.any(), (life.natural_mortality > 0).tobytes(), life.price is None),
            (curve_structure(problem.recruitment), curve_structure(problem.demand), problem.objective.maximize),
            (problem.policy.form, *(getattr(problem.limits, name) is None for name in LIMITS)),
        )

    @classmethod
    def parameters(cls, problem: AgeStructured) -> Parameters:
        life = problem._life
        value = life.weight * (0.0 if life.price is None else life.price)
        by_age = {
            "weight": life.weight,
            "natural_mortality": life.natural_mortality,
            "selectivity": life.selectivity,
            "selectivity_before_spawning": life.selectivity * life.f_before_spawning,
            "spawning_weight": life.weight * life.maturity * np.exp(-life.m_before_spawning * life.natural_mortality),
            "value": value,  # of one fish
            "margin": value - problem.cost.per_catch * life.weight,
        }
        limits = {name: getattr(problem.limits, name) for name in LIMITS}
        # Bounds just below zero keep the curves defined. A bound at zero would share in the price of an empty stock.
        smallest_catch = getattr(problem.demand, "reference_catch", float(life.unfished @ life.weight))
        return {
            **{name: dict(zip(life.ages.tolist(), array.tolist(), strict=True)) for name, array in by_age.items()},
            **{f"cost_{name}": amount for name, amount in problem.cost},
            **curve_parameters("recruitment", problem.recruitment),
            **curve_parameters("demand", problem.demand),
            **{name: limit for name, limit in limits.items() if limit is not None},
            "min_effort": problem.policy.min_effort,
            "max_effort": problem._max_effort,
            "ssb_guard": -1e-4 * float(life.unfished @ (life.weight * life.maturity) or 1.0),
            "spawned_guard": -1e-3 * float(life.unfished[0]),
            "catch_guard": -5e-7 * smallest_catch,
            "kink_penalty": 0.0,
        }

    def equations(self) -> Equations:
        """The equations in the model's parameters."""
        members = {
            parameter.name: list(parameter.values()) if parameter.is_indexed() else parameter
            for parameter in self.mutable
        }
        demand = self.problem.demand and self.symbolic("demand", self.problem.demand)
        return Equations(self.problem, members.__getitem__, pyo, demand)

    def numeric_equations(self) -> Equations:
        """The same equations in the parameters' values."""
        values = {
            parameter.name: [member.value for member in parameter.values()]
            if parameter.is_indexed()
            else parameter.value
            for parameter in self.mutable
        }
        return Equations(self.problem, values.__getitem__, _Arrays, self.problem.demand)

    def evaluate(self, numbers: Floats, effort: Floats) -> tuple[Floats, Floats, Floats]:
        """Fish caught, catch and profit."""
        equations = self.numeric_equations()
        caught = equations.baranov(list(numbers.T), effort)[1]
        catch = equations.catch(caught)
        priced = self.problem._life.price is not None
        profit = equations.profit(caught, catch, effort) if priced else np.full_like(catch, np.nan)
        return np.array(caught).T, catch, profit

    def is_kinked(self) -> bool:
        return len(self.problem.recruitment.pieces(1.0)) > 1

    def write_recruitment(self, years: Any, ssb: Callable[[Any], Any]) -> tuple[Callable[[Any], Any], dict[Any, Any]]:
        """The recruits that each year's spawning gives, and each year's penalty for falling short of the curve.

        A hockey stick is the lesser of two lines, so recruits lie under both. As long as recruits are worth having
        they lie on the curve. Where they are not, `kink_penalty` puts them there: it is zero on the curve.
        """
        model, curve = self.model, self.symbolic("recruitment", self.problem.recruitment)
        if not self.is_kinked():
            return lambda t: curve(ssb(t)), {}
        model.spawned = pyo.Var(years, bounds=(model.spawned_guard, None))
        model.spawned_ceiling = pyo.Constraint(
            years, [0, 1], rule=lambda m, t, k: m.spawned[t] <= curve.pieces(ssb(t))[k]
        )
        room = {t: [piece - model.spawned[t] for piece in curve.pieces(ssb(t))] for t in years}
        return model.spawned.__getitem__, {t: model.kink_penalty * (one * other) for t, (one, other) in room.items()}
