"""The mutable Params of the biomass models: their values, and typed records of them for the equations."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Self

from optfish.curves.base import Curve
from optfish.formulations.base import ParamValues, curve_param_values, curve_structure, symbolic_curve
from optfish.problems.biomass.parameters import BiomassParameters
from optfish.solvers.aliases import Component, Model


@dataclass(frozen=True)
class FisheryParams:
    """Those that both models have. The curves hold Params in place of their numbers."""

    growth_rate: Component  # r
    capacity: Component  # K
    growth_curve: Curve  # g
    catchability: Component  # q
    price: Component  # p
    demand: Curve | None  # D
    cost_fixed: Component  # c0
    cost_per_catch: Component  # ch
    cost_per_effort: Component  # c1
    cost_per_effort_squared: Component  # c2
    discount_rate: Component  # delta
    max_effort: Component
    max_catch: Component
    min_biomass: Component
    # These are None where the objective is just profit, or just the catch
    stock_value: Component  # v
    utility_curvature: Component  # c
    least_gain: Component

    @classmethod
    def of(cls, model: Model, parameters: BiomassParameters) -> Self:
        return cls(
            growth_rate=model.growth_rate,
            capacity=model.capacity,
            growth_curve=symbolic_curve(model, "growth", parameters.growth_curve),
            catchability=model.catchability,
            price=model.price,
            demand=None if parameters.demand is None else symbolic_curve(model, "demand", parameters.demand),
            cost_fixed=model.cost_fixed,
            cost_per_catch=model.cost_per_catch,
            cost_per_effort=model.cost_per_effort,
            cost_per_effort_squared=model.cost_per_effort_squared,
            discount_rate=model.discount_rate,
            max_effort=model.max_effort,
            max_catch=model.max_catch,
            min_biomass=model.min_biomass,
            stock_value=model.component("stock_value"),
            utility_curvature=model.component("utility_curvature"),
            least_gain=model.component("least_gain"),
        )


@dataclass(frozen=True)
class MeshParams:
    """Those of the elements of the horizon, or of the tail. `mesh.mesh_values` gives their values."""

    span: Component  # by element: its years
    catch_is_level: Component  # by element: 1 where the catch is level, 0 where effort is
    other_exponent: Component  # by element: what is not level goes as biomass to this power, 1 or -1
    level_cap: Component  # by element: the cap on what is level
    other_cap: Component  # by element: the cap on what is not
    smoothing: Component  # by element: the weight of the penalty on roughness
    point_time: Component  # by collocation point
    point_weight: Component  # by collocation point: its quadrature weight, in discounted years

    @classmethod
    def of(cls, model: Model, prefix: str) -> Self:
        return cls(
            span=model.component(f"{prefix}span"),
            catch_is_level=model.component(f"{prefix}by_catch"),
            other_exponent=model.component(f"{prefix}turn"),
            level_cap=model.component(f"{prefix}level_cap"),
            other_cap=model.component(f"{prefix}side_cap"),
            smoothing=model.component(f"{prefix}smoothing"),
            point_time=model.component(f"{prefix}point_time"),
            point_weight=model.component(f"{prefix}point_weight"),
        )


def fishery_structure(parameters: BiomassParameters) -> Hashable:
    curvature = parameters.utility.curvature
    objective = (
        None
        if parameters.has_plain_objective
        else (parameters.maximises_profit, parameters.counts_consumers, curvature > 0, curvature == 1)
    )
    return curve_structure(parameters.growth_curve), curve_structure(parameters.demand), objective


def fishery_values(parameters: BiomassParameters) -> ParamValues:
    """The values of `FisheryParams`."""
    of_objective = {
        "stock_value": parameters.stock_value,
        "utility_curvature": parameters.utility.curvature,
        "least_gain": 2 * parameters.utility.least_gain,
    }
    return {
        **({} if parameters.has_plain_objective else of_objective),
        "growth_rate": parameters.growth_rate,
        "capacity": parameters.capacity,
        "catchability": parameters.catchability,
        "price": parameters.price if parameters.has_price else 0.0,
        **{f"cost_{name}": amount for name, amount in parameters.cost},
        **curve_param_values("growth", parameters.growth_curve),
        **curve_param_values("demand", parameters.demand),
        "discount_rate": parameters.discount_rate,
        "max_effort": parameters.max_effort,
        "max_catch": catch_cap(parameters),
        "min_biomass": parameters.limits.min_biomass or 0.0,
    }


def catch_cap(parameters: BiomassParameters) -> float:
    """The problem's cap on the catch, or one that is out of reach."""
    if parameters.limits.max_catch is not None:
        return parameters.limits.max_catch
    largest_stock = max(parameters.capacity, parameters.initial_biomass)
    return 10 * parameters.catchability * parameters.max_effort * largest_stock
