"""The numbers of a mixed fishery as the model's mutable Params, and those Params as typed attributes."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from optfish.common.arrays import Floats, Mask
from optfish.curves.recruitment import Recruitment
from optfish.formulations.base import ParamValues, curve_param_values, curve_structure, symbolic_curve
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters
from optfish.solvers.aliases import Component, Model

_TINY_MORTALITY = 1e-3
ByNumber = Mapping[int, Component]  # Params by the number of an age class, a fleet or a stock; absent where unused


@dataclass(frozen=True)
class YearParams:
    """The Params of one year. Years with the same conditions share them."""

    # By age class
    mature_weight: ByNumber  # only for predators
    spawning_weight: ByNumber
    natural_mortality: ByNumber
    f_before_spawning: ByNumber  # these two only where some fish die before spawning
    m_before_spawning: ByNumber
    catch_weight: ByNumber

    # By age class, and then by predator or fleet
    predation: Mapping[int, ByNumber]
    catchability: Mapping[int, ByNumber]

    # By fleet, and then by age class
    gain_rate: Mapping[int, ByNumber]  # q v
    tax_rate: Mapping[int, ByNumber]  # q times the tax on a fish

    # By fleet
    fixed_cost: ByNumber
    cost_per_effort: ByNumber
    cost_per_effort_squared: ByNumber

    # By stock
    min_ssb: ByNumber
    max_catch: ByNumber
    recruitment: tuple[Recruitment, ...]


def _arrays(parameters: MixedFisheryParameters) -> dict[str, tuple[Floats, Mask]]:
    """For each field of `YearParams`, its numbers by declared year, and which of them the model needs."""
    years = len(parameters.conditions)
    yearly, is_caught = parameters.yearly, parameters.is_caught

    def needed(array: Floats, where: ArrayLike = True) -> tuple[Floats, Mask]:
        return array[:years], np.broadcast_to(np.asarray(where, bool), array.shape[1:])

    def where_used(array: Floats) -> tuple[Floats, Mask]:
        return needed(array, (array[:years] != 0).any(axis=0))

    def where_set(array: Floats) -> tuple[Floats, Mask]:
        return needed(array, ~np.isnan(array[:years]).all(axis=0))

    is_predator = np.abs(yearly.predation[:years]).sum(axis=(0, 2))[parameters.stock_of] > 0
    dies_early = (yearly.f_before_spawning + yearly.m_before_spawning).any(axis=0)
    return {
        "mature_weight": needed(yearly.mature_weight, is_predator),
        "spawning_weight": needed(yearly.spawning_weight),
        "natural_mortality": needed(yearly.natural_mortality),
        "f_before_spawning": needed(yearly.f_before_spawning, dies_early),
        "m_before_spawning": needed(yearly.m_before_spawning, dies_early),
        "catch_weight": needed(yearly.catch_weight),
        "predation": where_used(yearly.predation.swapaxes(1, 2)),
        "catchability": where_used(yearly.catchability.swapaxes(1, 2)),
        "gain_rate": needed(yearly.catchability[:years] * yearly.margin[:years], is_caught),
        "tax_rate": where_used(yearly.catchability[:years] * yearly.tax[:years]),
        "fixed_cost": needed(yearly.fixed_cost),
        "cost_per_effort": needed(yearly.cost_per_effort),
        "cost_per_effort_squared": needed(yearly.cost_per_effort_squared),
        "min_ssb": where_set(yearly.min_ssb),
        "max_catch": where_set(yearly.max_catch),
    }


def has_tiny_mortality(parameters: MixedFisheryParameters) -> Mask:
    """By age class: whether its total mortality can come so near 0 that dividing by it is unsafe."""
    return np.asarray(parameters.yearly.natural_mortality.min(axis=0) < _TINY_MORTALITY)


def model_structure(parameters: MixedFisheryParameters) -> Hashable:
    layout = (
        parameters.stock_of,
        parameters.ages,
        parameters.plus_group,
        parameters.lag,
        parameters.period_of,
        has_tiny_mortality(parameters),
        np.isnan(parameters.ssb_floors),
        np.isnan(parameters.yearly.max_catch),
        np.isnan(parameters.min_present_value),
        parameters.fleet_weights == 1,  # so that no slope of a weighted sum is taken for one of the plain sum
        *(is_needed for _, is_needed in _arrays(parameters).values()),
    )
    curves = tuple(curve_structure(curve) for year in parameters.recruitment for curve in year)
    return parameters.stocks, parameters.fleets, tuple(array.tobytes() for array in layout), curves


def param_values(parameters: MixedFisheryParameters) -> ParamValues:
    """Yearly Params are indexed by the declared year first, and all by numbers from 0."""
    values: ParamValues = {}
    for name, (array, is_needed) in _arrays(parameters).items():
        values[name] = _indexed(np.nan_to_num(array), np.broadcast_to(is_needed, array.shape))
    for year, curves in enumerate(parameters.recruitment):
        for stock, curve in enumerate(curves):
            values |= curve_param_values(_curve_name(year, stock), curve)
    least, most = parameters.effort_bounds
    floors = parameters.min_present_value
    typical_ssb = (parameters.initial * parameters.conditions[0].spawning_weight) @ parameters.membership
    return values | {
        "initial_numbers": dict(enumerate(parameters.initial.tolist())),
        "earlier_ssb": {
            (stock, year): ssb
            for stock, earlier in enumerate(parameters.earlier_ssb)
            for year, ssb in enumerate(earlier.tolist(), -len(earlier))
        },
        "discount": dict(enumerate(parameters.discount.tolist())),
        "fleet_weight": dict(enumerate(parameters.fleet_weights.tolist())),
        "min_present_value": {int(fleet): float(floors[fleet]) for fleet in np.flatnonzero(~np.isnan(floors))},
        "min_effort": _indexed(least, np.ones(least.shape, bool)),
        "max_effort": _indexed(most, np.ones(most.shape, bool)),
        # A bound just below zero keeps the recruitment curve defined, and takes no share in the price of a fish.
        "ssb_guard": dict(enumerate((-1e-4 * np.where(typical_ssb > 0, typical_ssb, 1.0)).tolist())),
    }


def _indexed(array: Floats, is_needed: Mask) -> dict[tuple[int, ...], float]:
    return dict(zip(map(tuple, np.argwhere(is_needed).tolist()), array[is_needed].tolist(), strict=True))


def _curve_name(year: int, stock: int) -> str:
    return f"recruitment_{year}_{stock}"


def yearly_params(model: Model, parameters: MixedFisheryParameters) -> list[YearParams]:
    """For each year of the model."""
    count = len(parameters.conditions)

    def flat(param: Component) -> list[dict[int, Component]]:
        by_year: list[dict[int, Component]] = [{} for _ in range(count)]
        for (year, number), member in param.items():
            by_year[year][number] = member
        return by_year

    def nested(param: Component) -> list[dict[int, dict[int, Component]]]:
        by_year: list[dict[int, dict[int, Component]]] = [{} for _ in range(count)]
        for (year, outer, inner), member in param.items():
            by_year[year].setdefault(outer, {})[inner] = member
        return by_year

    curves = [
        tuple(symbolic_curve(model, _curve_name(year, stock), curve) for stock, curve in enumerate(of_year))
        for year, of_year in enumerate(parameters.recruitment)
    ]
    in_order_of_fields = zip(
        flat(model.mature_weight),
        flat(model.spawning_weight),
        flat(model.natural_mortality),
        flat(model.f_before_spawning),
        flat(model.m_before_spawning),
        flat(model.catch_weight),
        nested(model.predation),
        nested(model.catchability),
        nested(model.gain_rate),
        nested(model.tax_rate),
        flat(model.fixed_cost),
        flat(model.cost_per_effort),
        flat(model.cost_per_effort_squared),
        flat(model.min_ssb),
        flat(model.max_catch),
        curves,
        strict=True,
    )
    declared = [YearParams(*params) for params in in_order_of_fields]
    return [declared[parameters.declared_year(year)] for year in range(parameters.model_years)]
