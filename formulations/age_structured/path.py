"""Constant effort, or a path of effort, from the initial stock to the horizon and through the tail beyond it."""

from collections.abc import Hashable
from typing import ClassVar

import pyomo.core as pyo

from optfish.formulations.base import ParamValues
from optfish.problems.age_structured.parameters import AgeStructuredParameters
from optfish.solvers.aliases import Component, Expression

from .base import AgeFormulation
from .branches import Branch, floor_param_values
from .equations import (
    FishedYear,
    Offspring,
    add_effort,
    add_gain,
    add_mesh,
    add_recruitment,
    add_spawning,
    add_survival,
    add_yearly_total,
    at_mesh,
    fished_year,
    total_catch,
    total_landings,
    yearly_gain,
    yearly_profit,
)
from .limits import (
    add_catch_change_limit,
    add_effort_change_limit,
    add_long_run_limits,
    add_mesh_change_limit,
    add_replacement_at_floor,
    add_yearly_bounds,
)
from .params import ByAgeList, YearParams, mesh_limit_values, over_time_param_values, param_in_year, shared_param_values


class PathFormulation(AgeFormulation):
    foresees_shocks: ClassVar[bool] = False
    branch = Branch()

    @classmethod
    def structure(cls, parameters: AgeStructuredParameters) -> Hashable:
        return (
            super().structure(parameters),
            parameters.objective.years,
            parameters.tail_years,
            parameters.limits.min_ssb_from_year,
            bool(parameters.limits.previous_catch),
            bool(parameters.by_year),
            (parameters.policy.mesh, tuple(mesh_limit_values(parameters)), parameters.floor_on_mesh_and_effort > 0),
            None if parameters.limits.max_effort_change is None else parameters.fleet.control_power,
        )

    @classmethod
    def param_values(cls, parameters: AgeStructuredParameters) -> ParamValues:
        return {
            **shared_param_values(parameters),
            **over_time_param_values(parameters),
            **floor_param_values(parameters),
            **_steady_effort_values(parameters),
            **mesh_limit_values(parameters),
            **Branch().param_values(parameters),
        }

    def current_param_values(self, parameters: AgeStructuredParameters) -> ParamValues:
        return self.param_values(parameters) | self.branch.param_values(parameters)

    def update(self, parameters: AgeStructuredParameters) -> None:
        super().update(parameters)
        self.branch = Branch()

    def choose(self, branch: Branch) -> None:
        self.branch = branch
        self.set(branch.param_values(self.parameters))

    def write(self) -> None:
        model, stock, limits = self.model, self.parameters.stock, self.parameters.limits
        params = self.symbolic_params()
        numbers = self._add_states()
        controls = self._add_controls(params[0])
        if self.parameters.mesh_count:
            params = self._add_mesh(params)
        years = {t: fished_year(params[t], numbers[t], controls[t]) for t in model.all_years}

        add_spawning(model, model.all_years, years)
        curves = {t: params[t].recruitment for t in range(len(years) - stock.lag)}
        offspring = add_recruitment(model, stock, curves, lambda t: model.ssb[t])
        add_survival(model, params[0], model.all_years, years, self._arriving_recruits(offspring))
        landings = self._add_catch(params, years)
        if self.parameters.fleet.price is not None:
            self._add_profit(params, years, landings, controls)
        add_yearly_bounds(model, limits)
        if limits.max_catch_change is not None:
            add_catch_change_limit(model, limits)
        if limits.max_effort_change is not None:
            add_effort_change_limit(
                model, limits, controls[: self.parameters.effort_count], self.parameters.fleet.control_power
            )
        if self.parameters.bounds_last_effort:
            add_long_run_limits(model, limits, controls[-1])
        if self.parameters.floor_on_mesh_and_effort:
            add_replacement_at_floor(model, params[-1], controls[-1])
        self._add_objective(self._add_gain(params, years, landings), offspring)

    def _add_states(self) -> list[ByAgeList]:
        """Returns each year's numbers."""
        model, parameters = self.model, self.parameters
        model.ages = pyo.Set(initialize=parameters.stock.ages.tolist())
        model.years = pyo.Set(initialize=range(parameters.objective.years))
        model.all_years = pyo.Set(initialize=range(parameters.model_years))
        model.numbers = pyo.Var(model.all_years, model.ages)
        # One effort cannot lead the solver astray, so only a path needs the guard.
        guard = model.ssb_guard if parameters.policy.form == "path" else None
        model.ssb = pyo.Var(model.all_years, bounds=(guard, None))
        members = list(model.numbers.values())
        ages = len(model.ages)
        return [members[t * ages : (t + 1) * ages] for t in model.all_years]

    def _add_controls(self, params: YearParams) -> list[Component]:
        """Returns each year's. The whole tail has one."""
        model, parameters = self.model, self.parameters
        if parameters.policy.form == "constant":
            control = add_effort(model, params, "effort")
            if parameters.by_year:
                control.bounds = model.min_steady_control, model.max_steady_control
            return [control] * parameters.model_years
        controls = list(add_effort(model, params, "effort", model.years).values())
        if parameters.limits.max_catch_change is not None:
            for year, control in enumerate(controls):
                control.setub(param_in_year(model, "max_control", year) * model.is_open[year])
        if parameters.tail_years:
            controls += [add_effort(model, params, "tail_effort", year=len(controls))] * parameters.tail_years
        return controls

    def _add_mesh(self, params: list[YearParams]) -> list[YearParams]:
        """Returns each year's Params, with the selectivity of its mesh."""
        meshes = add_mesh(self.model, is_yearly=self.parameters.policy.mesh == "yearly")
        if "max_mesh_change" in mesh_limit_values(self.parameters):
            add_mesh_change_limit(self.model)
        return list(map(at_mesh, params, meshes))

    def _arriving_recruits(self, offspring: Offspring[int]) -> dict[int, Expression]:
        """By the year in which they join the stock."""
        model, lag = self.model, self.parameters.stock.lag
        recruits = {}
        for t in range(1, self.parameters.model_years):
            recruits[t] = offspring.recruits[t - lag] if t >= lag else model.early_recruits[t]
            if self.foresees_shocks:
                recruits[t] = self.parameters.noise.shocks.apply(recruits[t], model.shock[t])
        return recruits

    def _add_catch(self, params: list[YearParams], years: dict[int, FishedYear]) -> Component:
        """Returns the landings, which without discards are the catch."""
        has_demand_curve = params[0].demand is not None
        limits_change = self.parameters.limits.max_catch_change is not None
        catches = [total_catch(params[t], year) for t, year in years.items()]
        if not self.parameters.has_discards:
            is_reused = has_demand_curve or limits_change
            return add_yearly_total(self.model, "catch", catches, is_reused, is_priced=has_demand_curve)
        add_yearly_total(self.model, "catch", catches, is_reused=limits_change, is_priced=False)
        landings = [total_landings(params[t], year) for t, year in years.items()]
        return add_yearly_total(self.model, "landings", landings, has_demand_curve, is_priced=has_demand_curve)

    def _add_profit(
        self, params: list[YearParams], years: dict[int, FishedYear], landings: Component, controls: list[Component]
    ) -> None:
        self.model.profit = pyo.Expression(
            self.model.all_years,
            rule=lambda m, t: yearly_profit(params[t], years[t], m.catch[t], landings[t], controls[t]),
        )

    def _add_gain(self, params: list[YearParams], years: dict[int, FishedYear], landings: Component) -> Component:
        """Returns what the objective adds up."""
        model, parameters = self.model, self.parameters
        earnings = landings if parameters.objective.maximize == "yield" else model.profit
        if parameters.has_plain_objective:
            return earnings
        gains = [yearly_gain(params[t], year, earnings[t], landings[t], model.ssb[t]) for t, year in years.items()]
        return add_gain(model, gains, parameters.utility.curvature)

    def _add_objective(self, gain: Component, offspring: Offspring[int]) -> None:
        """Maximise the sum over t of discount[t] gain[t], or of the same with the utility of each gain."""
        model, lag = self.model, self.parameters.stock.lag
        model.present_value = pyo.Expression(expr=pyo.quicksum(model.discount[t] * gain[t] for t in model.all_years))
        penalty = pyo.quicksum(model.discount[t + lag] * term for t, term in offspring.penalties.items())
        model.objective = pyo.Objective(expr=model.present_value - penalty, sense=pyo.maximize)


def _steady_effort_values(parameters: AgeStructuredParameters) -> ParamValues:
    """A constant effort must keep the bounds of every year."""
    if not (parameters.by_year and parameters.policy.form == "constant"):
        return {}
    least, most = parameters.steady_effort_range
    power = parameters.fleet.control_power
    return {"min_steady_control": least**power, "max_steady_control": most**power}


class ForesightFormulation(PathFormulation):
    """A path that knows the shock to each year's recruits."""

    foresees_shocks = True

    @classmethod
    def structure(cls, parameters: AgeStructuredParameters) -> Hashable:
        return super().structure(parameters), parameters.noise.shocks.spread

    @classmethod
    def param_values(cls, parameters: AgeStructuredParameters) -> ParamValues:
        return super().param_values(parameters) | {"shock": dict.fromkeys(range(parameters.model_years), 1.0)}
