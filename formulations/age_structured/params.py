"""The numbers of the models: as values for their mutable Params, and as a typed record for the equations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields

import numpy as np

from optfish.common.aliases import Numeric
from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.formulations.base import ParamValues, curve_param_values
from optfish.problems.age_structured.parameters import AgeStructuredParameters
from optfish.problems.age_structured.sections import Limits
from optfish.problems.age_structured.stock import Condition, StockParameters
from optfish.problems.curve_choices import DemandCurve

ByAgeList = Sequence[Numeric]  # an entry for each age


@dataclass(frozen=True)
class BaranovParams:
    selectivity: ByAgeList
    natural_mortality: ByAgeList
    selectivity_before_spawning: ByAgeList
    has_natural_mortality: Sequence[bool]


@dataclass(frozen=True)
class CobbDouglasParams:
    selectivity: ByAgeList
    survival: ByAgeList  # exp(-M)
    f_before_spawning: ByAgeList
    stock_exponent: ByAgeList  # of biomass squared
    biomass_guard: ByAgeList  # keeps the power of biomass defined at and below zero
    harvest_exponent: Numeric  # of the control, in the catch
    effort_exponent: Numeric  # of the control, to give effort
    control_guard: Numeric  # keeps the curvature of a power of the control finite at zero


@dataclass(frozen=True)
class YearParams:
    """What the equations of one year take: a model's Params when it is written, or numbers when it is read."""

    harvest: BaranovParams | CobbDouglasParams
    weight: ByAgeList
    spawning_weight: ByAgeList
    catch_weight: ByAgeList
    landed_weight: ByAgeList
    conditions: Sequence[Condition] | None  # by age, if weight depends on numbers
    value: ByAgeList  # of one fish caught
    margin: ByAgeList  # that value, less the cost of catching it
    demand: DemandCurve | None
    cost_fixed: Numeric
    cost_per_catch: Numeric
    cost_per_effort: Numeric
    cost_per_effort_squared: Numeric
    plus_group: bool
    fishes_before_spawning: bool


def year_params(
    parameters: AgeStructuredParameters, by_name: Mapping[str, Numeric], demand: DemandCurve | None
) -> YearParams:
    """`by_name` has the names of `year_param_values`, each with one entry or a list by age."""
    stock = parameters.stock
    harvest: BaranovParams | CobbDouglasParams
    if parameters.fleet.stock_elasticity is None:
        harvest = BaranovParams(
            selectivity=by_name["selectivity"],
            natural_mortality=by_name["natural_mortality"],
            selectivity_before_spawning=by_name["selectivity_before_spawning"],
            has_natural_mortality=(stock.natural_mortality > 0).tolist(),
        )
    else:
        harvest = CobbDouglasParams(**{field.name: by_name[field.name] for field in fields(CobbDouglasParams)})
    conditions = None
    if stock.condition is not None:
        by_age = (by_name[name] for name in ("sparse_gain", "dense_gain", "sparse_below", "dense_above"))
        conditions = [Condition._make((*row, by_name["density_width"])) for row in zip(*by_age, strict=True)]
    return YearParams(
        harvest=harvest,
        conditions=conditions,
        demand=demand,
        plus_group=stock.plus_group,
        fishes_before_spawning=bool(stock.f_before_spawning.any()),
        weight=by_name["weight"],
        spawning_weight=by_name["spawning_weight"],
        catch_weight=by_name["catch_weight"],
        landed_weight=by_name["landed_weight"],
        value=by_name["value"],
        margin=by_name["margin"],
        cost_fixed=by_name["cost_fixed"],
        cost_per_catch=by_name["cost_per_catch"],
        cost_per_effort=by_name["cost_per_effort"],
        cost_per_effort_squared=by_name["cost_per_effort_squared"],
    )


def numeric_year_params(parameters: AgeStructuredParameters, values: Mapping[str, Numeric]) -> YearParams:
    """The record in numbers, from `year_param_values`."""
    by_name = {name: list(value.values()) if isinstance(value, Mapping) else value for name, value in values.items()}
    return year_params(parameters, by_name, parameters.fleet.demand)


def year_param_values(parameters: AgeStructuredParameters) -> ParamValues:
    stock, fleet = parameters.stock, parameters.fleet
    value = fleet.landed_weight * (0.0 if fleet.price is None else fleet.price)
    arrays = {
        "weight": stock.weight,
        "catch_weight": fleet.catch_weight,
        "landed_weight": fleet.landed_weight,
        "spawning_weight": stock.spawning_weight,
        "selectivity": fleet.selectivity,
        "value": value,
        "margin": value - fleet.cost.per_catch * fleet.catch_weight,
    }
    scalars: ParamValues = {f"cost_{name}": amount for name, amount in fleet.cost}
    if fleet.stock_elasticity is None:
        arrays["natural_mortality"] = stock.natural_mortality
        arrays["selectivity_before_spawning"] = fleet.selectivity * stock.f_before_spawning
    else:
        typical_biomass = np.maximum(stock.unfished * stock.weight, 1e-6 * stock.unfished_biomass)
        arrays["survival"] = np.exp(-stock.natural_mortality)
        arrays["f_before_spawning"] = stock.f_before_spawning
        arrays["stock_exponent"] = (fleet.stock_elasticity - 1) / 2
        arrays["biomass_guard"] = (1e-9 * typical_biomass) ** 2
        scalars["harvest_exponent"] = fleet.effort_elasticity / fleet.control_power
        scalars["effort_exponent"] = 1 / fleet.control_power
        scalars["control_guard"] = 1e-10 * fleet.effort_for(1.0) ** fleet.control_power
    if stock.condition is not None:
        condition = stock.condition._asdict()
        scalars["density_width"] = condition.pop("width")
        arrays |= condition
    return {**{name: indexed_by_age(stock, array) for name, array in arrays.items()}, **scalars}


def limit_values(limits: Limits) -> ParamValues:
    """Each key of [limits] that is set is a Param of the same name. The floor's first year is a matter of structure."""
    return {name: value for name, value in limits if value is not None and name != "min_ssb_from_year"}


def shared_param_values(parameters: AgeStructuredParameters) -> ParamValues:
    """Those that every model has."""
    stock, fleet = parameters.stock, parameters.fleet
    if stock.condition is not None and stock.condition.width == 0:
        raise InputError("density.width = 0 makes weights jump, which only a rule can face. Give a width, such as 0.1.")
    typical_catch = getattr(fleet.demand, "reference_catch", stock.unfished_biomass)
    return {
        **year_param_values(parameters),
        **curve_param_values("recruitment", stock.recruitment),
        **curve_param_values("demand", fleet.demand),
        **limit_values(parameters.limits),
        "min_control": fleet.min_effort**fleet.control_power,
        "max_control": fleet.max_effort**fleet.control_power,
        # Bounds just below zero keep the curves defined. A bound at zero would share in the price of an empty stock.
        "ssb_guard": -1e-4 * float(stock.unfished @ (stock.weight * stock.maturity) or 1.0),
        "spawned_guard": -1e-3 * float(stock.unfished[0]),
        "catch_guard": -5e-7 * typical_catch,
        "kink_penalty": 0.0,
    }


def over_time_param_values(parameters: AgeStructuredParameters) -> ParamValues:
    """What a model over time has besides."""
    return {
        "discount": dict(enumerate(objective_weights(parameters).tolist())),
        "initial_numbers": indexed_by_age(parameters.stock, parameters.stock.initial),
        "early_recruits": dict(enumerate(early_recruits(parameters.stock).tolist(), 1)),
    }


def discount_factors(parameters: AgeStructuredParameters) -> Floats:
    factors: Floats = (1 + parameters.objective.discount_rate) ** -np.arange(parameters.model_years, dtype=float)
    return factors


def objective_weights(parameters: AgeStructuredParameters) -> Floats:
    """What a unit of each year's gain adds to the objective."""
    objective = parameters.objective
    weights: Floats = discount_factors(parameters) / (1 + objective.discount_rate) ** objective.payment_delay
    weights[: objective.first_paid_year] = 0.0
    if parameters.last_paid_year is None:
        # The last year stands for all later ones. The tail is lengthened until the simulator confirms that it may.
        weights[-1] *= (1 + objective.discount_rate) / objective.discount_rate
    else:
        weights[parameters.last_paid_year + 1 :] = 0.0
    return weights


def early_recruits(stock: StockParameters) -> Floats:
    """The recruits of years 1 to lag - 1, which were spawned before year 0: by default, by the initial stock."""
    earlier_ssb = stock.earlier_ssb
    if earlier_ssb is None:
        ssb_by_age = stock.spawning_weight * stock.at_usual_weight(stock.initial, stock.initial)
        earlier_ssb = np.full(stock.lag - 1, sum(ssb_by_age.tolist()))
    return np.asarray(stock.recruitment(earlier_ssb))


def indexed_by_age(stock: StockParameters, values: Floats) -> dict[int, float]:
    return dict(zip(stock.ages.tolist(), values.tolist(), strict=True))
