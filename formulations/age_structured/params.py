"""The numbers of the models: as values for their mutable Params, and as a typed record for the equations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import lru_cache
from typing import TypeVar

import numpy as np

from optfish.common.aliases import Numeric
from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.curves.base import Curve
from optfish.curves.recruitment import Recruitment
from optfish.formulations.base import ParamValues, curve_param_values
from optfish.problems.age_structured.parameters import AgeStructuredParameters
from optfish.problems.age_structured.sections import Limits
from optfish.problems.age_structured.stock import Condition, StockParameters
from optfish.problems.curve_choices import DemandCurve
from optfish.solvers.aliases import Component, Model

C = TypeVar("C", bound=Curve)
BY_YEAR = "_by_year"  # ends the name of a Param that changes. Its first index is a year of the horizon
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
    recruitment: Recruitment
    mesh_size: ByAgeList  # empty unless the mesh is chosen; `harvest` then has the selectivity of a very fine one
    mesh_width: Numeric
    stock_value: Numeric | None  # None if the objective has none
    maximize: str
    cost_fixed: Numeric
    cost_per_catch: Numeric
    cost_per_effort: Numeric
    cost_per_effort_squared: Numeric
    plus_group: bool
    fishes_before_spawning: bool


def year_params(parameters: AgeStructuredParameters, by_name: Mapping[str, Numeric]) -> YearParams:
    """`by_name` has the names of `shared_param_values`, each with one entry or a list by age."""
    demand = parameters.fleet.demand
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
        demand=demand and curve_with(demand, "demand", by_name),
        recruitment=curve_with(stock.recruitment, "recruitment", by_name),
        plus_group=stock.plus_group,
        fishes_before_spawning=parameters.fishes_before_spawning,
        stock_value=by_name.get("stock_value"),
        mesh_size=by_name.get("mesh_size", ()),
        mesh_width=by_name.get("mesh_width"),
        maximize=parameters.objective.maximize,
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


def curve_with(curve: C, name: str, by_name: Mapping[str, Numeric]) -> C:
    return curve.with_numbers({key: by_name[f"{name}_{key}"] for key in curve.numbers()})


def numeric_values(parameters: AgeStructuredParameters, values: ParamValues, rows: Numeric) -> dict[str, Numeric]:
    """What `year_params` takes, in numbers. One that changes becomes an array, of these `rows` of years."""
    by_name: dict[str, Numeric] = {}
    for name, value in values.items():
        entries = list(value.values()) if isinstance(value, Mapping) else value
        if name.endswith(BY_YEAR):
            table = np.reshape(entries, (len(parameters.by_year), -1))
            columns = [column[np.minimum(rows, len(table) - 1)] for column in table.T]
            is_by_age = isinstance(value, Mapping) and isinstance(next(iter(value)), tuple)
            by_name[name.removesuffix(BY_YEAR)] = columns if is_by_age else columns[0]
        else:
            by_name[name] = entries
    return by_name


def year_param_values(parameters: AgeStructuredParameters, values_the_stock: bool) -> ParamValues:
    """The numbers of one year."""
    stock, fleet = parameters.stock, parameters.fleet
    value = fleet.landed_weight * (0.0 if fleet.price is None else fleet.price)
    selectivity = fleet.selectivity if fleet.mesh is None else fleet.mesh.greatest_selectivity
    arrays = {
        "weight": stock.weight,
        "catch_weight": fleet.catch_weight,
        "landed_weight": fleet.landed_weight,
        "spawning_weight": stock.spawning_weight,
        "selectivity": selectivity,
        "value": value,
        "margin": value - fleet.cost.per_catch * fleet.catch_weight,
    }
    scalars: ParamValues = {f"cost_{name}": amount for name, amount in fleet.cost}
    if fleet.stock_elasticity is None:
        arrays["natural_mortality"] = stock.natural_mortality
        arrays["selectivity_before_spawning"] = selectivity * stock.f_before_spawning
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
    if fleet.mesh is not None:
        arrays["mesh_size"] = fleet.mesh.sizes
        scalars["mesh_width"] = fleet.mesh.width
    if values_the_stock:
        scalars["stock_value"] = parameters.objective.stock_value
    return {
        **{name: indexed_by_age(stock, array) for name, array in arrays.items()},
        **scalars,
        **curve_param_values("recruitment", stock.recruitment),
        **curve_param_values("demand", fleet.demand),
        **limit_values(parameters.limits),
        "min_control": fleet.min_effort**fleet.control_power,
        "max_control": fleet.max_effort**fleet.control_power,
    }


@lru_cache(maxsize=2)
def all_years_param_values(parameters: AgeStructuredParameters) -> ParamValues:
    """As `year_param_values`, but a number that depends on [by_year] has an entry for each year of the horizon."""
    first = year_param_values(parameters, parameters.values_the_stock)
    distinct = dict.fromkeys((*parameters.by_year, *parameters.moved))
    of_record = {record: year_param_values(record, parameters.values_the_stock) for record in distinct}
    years = [of_record[record] for record in parameters.by_year]
    values = ParamValues()
    for name, value in first.items():
        if all(other.get(name, value) == value for other in of_record.values()):
            values[name] = value
            continue
        entries: dict[int | tuple[int, int], float] = {}
        for t, year in enumerate(years):
            one = year[name]
            entries |= {(t, age): entry for age, entry in one.items()} if isinstance(one, Mapping) else {t: one}
        values[name + BY_YEAR] = entries
    return values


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
        **all_years_param_values(parameters),
        # Bounds just below zero keep the curves defined. A bound at zero would share in the price of an empty stock.
        "ssb_guard": -1e-4 * float(stock.unfished @ (stock.weight * stock.maturity) or 1.0),
        "spawned_guard": -1e-3 * float(stock.unfished[0]),
        "catch_guard": -5e-7 * typical_catch,
        "kink_penalty": 0.0,
    }


def over_time_param_values(parameters: AgeStructuredParameters) -> ParamValues:
    """What a model over time has besides."""
    utility = parameters.utility
    return {
        **({"utility_curvature": utility.curvature, "least_gain": 2 * utility.least_gain} if utility.curvature else {}),
        "discount": dict(enumerate(objective_weights(parameters).tolist())),
        "initial_numbers": indexed_by_age(parameters.stock, parameters.stock.initial),
        "early_recruits": dict(enumerate(early_recruits(parameters).tolist(), 1)),
    }


def mesh_limit_values(parameters: AgeStructuredParameters) -> ParamValues:
    if not parameters.mesh_count:
        return {}
    least, most = parameters.mesh_range
    values: ParamValues = {"min_mesh": least, "max_mesh": most}
    if parameters.mesh_count > 1 and parameters.policy.max_mesh_change is not None:
        values["max_mesh_change"] = parameters.policy.max_mesh_change
    return values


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


def early_recruits(parameters: AgeStructuredParameters) -> Floats:
    """The recruits of years 1 to lag - 1, which were spawned before year 0: by default, by the initial stock."""
    stock = parameters.stock
    earlier_ssb = stock.earlier_ssb
    if earlier_ssb is None:
        ssb_by_age = stock.spawning_weight * stock.at_usual_weight(stock.initial, stock.initial)
        earlier_ssb = np.full(stock.lag - 1, sum(ssb_by_age.tolist()))
    return np.array([parameters.recruitment_for(year)(ssb) for year, ssb in enumerate(earlier_ssb[:, None], 1)]).ravel()


def indexed_by_age(stock: StockParameters, values: Floats) -> dict[int, float]:
    return dict(zip(stock.ages.tolist(), values.tolist(), strict=True))


def param_in_year(model: Model, name: str, year: int | None) -> Component:
    """The Param of this name, or its entry for this year if it changes. The tail has the horizon's last."""
    by_year = model.component(name + BY_YEAR)
    return model.component(name) if by_year is None else by_year[min(year or 0, len(by_year) - 1)]
