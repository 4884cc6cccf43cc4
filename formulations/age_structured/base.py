"""What the models of an age-structured fishery share."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.formulations.base import Formulation, ParamValues, curve_param_values, curve_structure
from optfish.problems.age_structured.declaration import AgeStructured

from .equations import Equations, equation_parameters, numeric_equations

LIMITS = ("min_ssb", "max_catch", "max_catch_change", "previous_catch")
ON_THE_CURVE = 1e-8  # recruits this close under a kinked curve, relative to it, are on it


class LongRunBound(NamedTuple):
    """A limit must hold in the equilibrium that the last effort leads to. That bounds the effort."""

    low: float
    high: float
    price: float  # d objective / d limit through this bound, in money of year 0


class Answer(NamedTuple):
    """A solved model by year, the tail's included. Prices are in the money of their own year."""

    objective: float
    effort: Floats
    numbers: Floats  # by year and age
    caught: Floats  # by year and age
    ssb: Floats
    catch: Floats
    landings: Floats
    profit: Floats
    fish_prices: Floats  # by year and age
    limit_prices: dict[str, Floats]  # d objective / d bound of the rows min_ssb, max_catch, catch_rise, catch_fall
    effort_prices: Floats  # d objective / d bound, where effort is on one
    long_run_bounds: Mapping[str, LongRunBound] = {}  # by limit
    closed: tuple[int, ...] = ()  # years of closure, around which the limit on the change in catch lapses


class Sizes(NamedTuple):
    """Typical magnitudes, for scaling."""

    effort: float
    numbers: Floats
    ssb: float
    catch: float
    gain: float  # a year's revenue and costs together, or its catch


class AgeFormulation(Formulation[AgeStructured]):
    """What the models over time and in steady state share."""

    @classmethod
    def structure(cls, problem: AgeStructured) -> Hashable:
        life = problem._life
        return (
            (life.ages[0], len(life.ages), life.plus_group, problem._lag),
            (life.f_before_spawning.any(), (life.natural_mortality > 0).tobytes(), life.price is None),
            (life.stock_elasticity is None, life.condition is None, life.discards),
            (curve_structure(problem._recruitment), curve_structure(problem.demand), problem.objective.maximize),
            (problem.policy.form, *(getattr(problem.limits, name) is None for name in LIMITS)),
        )

    @classmethod
    def param_values(cls, problem: AgeStructured) -> ParamValues:
        life = problem._life
        if life.condition is not None and life.condition.width == 0:
            raise InputError(
                "density.width = 0 makes weights jump, which only a rule can face. Give a width, such as 0.1."
            )
        limits = {name: getattr(problem.limits, name) for name in LIMITS}
        # Bounds just below zero keep the curves defined. A bound at zero would share in the price of an empty stock.
        smallest_catch = getattr(problem.demand, "reference_catch", life.unfished_biomass)
        return {
            **equation_parameters(problem),
            **curve_param_values("recruitment", problem._recruitment),
            **curve_param_values("demand", problem.demand),
            **{name: limit for name, limit in limits.items() if limit is not None},
            "min_control": problem.policy.min_effort**life.power,
            "max_control": problem._max_effort**life.power,
            "ssb_guard": -1e-4 * float(life.unfished @ (life.weight * life.maturity) or 1.0),
            "spawned_guard": -1e-3 * float(life.unfished[0]),
            "catch_guard": -5e-7 * smallest_catch,
            "kink_penalty": 0.0,
        }

    def equations(self) -> Equations:
        """The equations in the model's parameters."""
        members = {
            parameter.name: list(parameter.values()) if parameter.is_indexed() else parameter
            for parameter in self.params
        }
        demand = self.parameters.demand and self.symbolic("demand", self.parameters.demand)
        return Equations(self.parameters, members.__getitem__, pyo, demand)

    def numeric_equations(self) -> Equations:
        """The same equations in the parameters' values."""
        return numeric_equations(self.parameters, {one.name: _values(one) for one in self.params})

    def evaluate(self, numbers: Floats, control: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Fish caught, catch, landings and profit."""
        equations = self.numeric_equations()
        year = equations.year(list(numbers.T), control)
        catch, landings = equations.catch(year), equations.landings(year)
        priced = self.parameters._life.price is not None
        profit = equations.profit(year, catch, landings, control) if priced else np.full_like(catch, np.nan)
        return np.array(year.caught).T, catch, landings, profit

    def write_control(self, name: str, *index: Any) -> Any:
        """The variable for an effort. Under Cobb-Douglas it is an intensity, and the effort an expression of it."""
        model = self.model
        control = pyo.Var(*index, bounds=(model.min_control, model.max_control))
        if self.parameters._life.stock_elasticity is None:
            model.add_component(name, control)
            return control
        model.add_component(name.replace("effort", "intensity"), control)
        effort = self.equations().effort
        model.add_component(name, pyo.Expression(*index, rule=lambda _, *at: effort(control[at] if index else control)))
        return control

    def control(self, name: str = "effort") -> Any:
        """The variable that `write_control` made, if it did."""
        elastic = self.parameters._life.stock_elasticity is not None
        return self.model.component(name.replace("effort", "intensity") if elastic else name)

    def control_for(self, effort: Any) -> Any:
        return effort**self.parameters._life.power

    def effort_and_price(self, control: Floats, price: Floats) -> tuple[Floats, Floats]:
        """From a control and the price of its bound, the same in terms of effort."""
        power = self.parameters._life.power
        effort = np.maximum(control, 0.0) ** (1 / power)
        return effort, price if power == 1 else price * np.divide(
            power * control, effort, np.zeros_like(effort), where=effort > 0
        )

    def is_kinked(self) -> bool:
        return len(self.parameters._recruitment.pieces(1.0)) > 1

    def write_recruitment(self, years: Any, ssb: Callable[[Any], Any]) -> tuple[Callable[[Any], Any], dict[Any, Any]]:
        """The recruits that each year's spawning gives, and each year's penalty for falling short of the curve.

        A hockey stick is the lesser of two lines, so recruits lie under both. As long as recruits are worth having
        they lie on the curve. Where they are not, `kink_penalty` puts them there: it is zero on the curve.
        """
        model, curve = self.model, self.symbolic("recruitment", self.parameters._recruitment)
        if not self.is_kinked():
            return lambda t: curve(ssb(t)), {}
        model.spawned = pyo.Var(years, bounds=(model.spawned_guard, None))
        model.spawned_ceiling = pyo.ConstraintList()
        for t in years:
            for piece in curve.pieces(ssb(t)):
                model.spawned_ceiling.add(model.spawned[t] <= piece)
        room = {t: [piece - model.spawned[t] for piece in curve.pieces(ssb(t))] for t in years}
        return model.spawned.__getitem__, {t: model.kink_penalty * (one * other) for t, (one, other) in room.items()}


def _values(parameter: Any) -> Any:
    return [member.value for member in parameter.values()] if parameter.is_indexed() else parameter.value
