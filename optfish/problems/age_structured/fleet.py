"""The fleet's part of the parameters: what it catches of a stock, what that earns, and what its effort costs."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.curves import FromTable, KnifeEdge, Logistic
from optfish.problems.cost import Cost
from optfish.problems.curve_choices import DemandCurve

from .by_age import AgeLookup
from .sections import FirstAge, Stock
from .stock import LifeHistory, StockParameters

if TYPE_CHECKING:
    from .declaration import AgeStructured

Amount = TypeVar("Amount", float, Floats)


@dataclass(frozen=True, eq=False)
class MeshParameters:
    """A logistic selectivity whose midpoint, the mesh, is to be chosen."""

    sizes: Floats  # by age: the age, length or weight that the mesh sorts by
    width: float
    midpoint: float  # of the selectivity that the fleet has now
    greatest_selectivity: Floats  # by age: what a very fine mesh would give

    def selectivity(self, midpoint: Floats | float) -> Floats:
        """The axes of `midpoint` come first."""
        rise = (self.sizes - np.asarray(midpoint)[..., None]) / np.asarray(self.width)[..., None]
        return np.asarray(self.greatest_selectivity / (1 + np.exp(np.minimum(-rise, 700.0))))


@dataclass(frozen=True, eq=False)
class CatchParameters:
    """The numbers of the catch equation, and the weight and price of a fish caught. Every array is by age."""

    full_selectivity: Floats  # boats x catchability x selectivity, before any first age is chosen
    selectivity: Floats  # the same, from the chosen first age on
    stock_elasticity: Floats | None  # None for Baranov's equation
    effort_elasticity: float
    catch_weight: Floats
    landed_weight: Floats  # the landings that one fish caught gives
    price: Floats | None
    mesh: MeshParameters | None  # None if it is given

    @cached_property
    def has_discards(self) -> bool:
        return bool((self.landed_weight != self.catch_weight).any())

    @property
    def control_power(self) -> float:
        """The catch is smooth in effort to this power. In effort itself, its slope at zero may be infinite."""
        return min(self.effort_elasticity, 1.0)


@dataclass(frozen=True, eq=False)
class FleetParameters(CatchParameters):
    """A catch equation, with the market, the costs and the range of effort.

    Fishing pressure is Baranov's F, or the share of an age that Cobb-Douglas would take if it could exceed 1.
    """

    demand: DemandCurve | None
    cost: Cost  # of all boats together
    unit_pressure: Floats  # on the unfished stock at effort 1, whatever the first age
    min_effort: float
    max_effort: float

    def at_mesh(self, midpoint: float) -> "FleetParameters":
        assert self.mesh is not None
        selectivity = self.mesh.selectivity(midpoint)
        mesh = replace(self.mesh, midpoint=midpoint)
        return replace(self, mesh=mesh, selectivity=selectivity, full_selectivity=selectivity)

    def effort_for(self, pressure: Amount) -> Amount:
        """The effort that puts this pressure on the most fished age of the unfished stock."""
        return _effort_for(pressure, self.unit_pressure, self.effort_elasticity)


def catch_parameters(problem: "AgeStructured", lookup: AgeLookup, life: LifeHistory) -> CatchParameters:
    scale, harvest = problem.stock.scale, problem.harvest
    catch_weight, landings_weight, landed_fraction = _caught_weights(lookup, problem.stock, life.weight / scale.weight)
    price = None
    if problem.price is not None or lookup.has("price"):
        curve = problem.price or FromTable()
        price = scale.price * lookup.curve("price", curve, scale.weight * landings_weight, low=-math.inf)
    survival = lookup.value("stock.discard_survival", problem.stock.discard_survival, high=1, default=0.0)
    reach = np.full(len(life.ages), harvest.boats * harvest.catchability * scale.selectivity)
    if survival.any():
        dying, catch_weight, landed_fraction = _of_the_dead(survival, catch_weight, landings_weight, landed_fraction)
        reach *= dying
    stock_elasticity = None
    if harvest.model == "cobb_douglas":
        reach = np.where(life.weight > 0, reach, 0.0)
        stock_elasticity = lookup.value("harvest.stock_elasticity", harvest.stock_elasticity, high=2)
    selectivity = reach * _declared_selectivity(problem, lookup)
    catching = CatchParameters(
        full_selectivity=selectivity,
        selectivity=_from_first_age(selectivity, life.ages, problem.policy.first_age),
        stock_elasticity=stock_elasticity,
        effort_elasticity=harvest.effort_elasticity or 1.0,
        catch_weight=scale.weight * catch_weight,
        landed_weight=scale.weight * landings_weight * landed_fraction,
        price=price,
        mesh=_mesh(problem, lookup, _from_first_age(reach, life.ages, problem.policy.first_age)),
    )
    if not (catching.selectivity * catching.catch_weight).any():
        raise InputError("selectivity is 0 at every age that has weight, so nothing can be caught. Select some age.")
    return catching


def fleet_parameters(problem: "AgeStructured", catching: CatchParameters, stock: StockParameters) -> FleetParameters:
    cost, boats = problem.cost, problem.harvest.boats
    costs_of_effort = {"per_effort": boats * cost.per_effort, "per_effort_squared": boats * cost.per_effort_squared}
    unit_pressure = _unit_pressure(catching, stock)
    max_effort = problem.policy.max_effort
    if max_effort is None:
        heaviest_pressure = 3.0 if problem.harvest.model == "baranov" else 1.0
        max_effort = _effort_for(heaviest_pressure, unit_pressure, catching.effort_elasticity)
    return FleetParameters(
        **{field.name: getattr(catching, field.name) for field in fields(CatchParameters)},
        demand=problem.demand,
        cost=cost.model_copy(update=costs_of_effort),
        unit_pressure=unit_pressure,
        min_effort=problem.policy.min_effort,
        max_effort=max_effort,
    )


def _of_the_dead(
    survival: Floats, catch_weight: Floats, landings_weight: Floats, landed_fraction: Floats
) -> tuple[Floats, Floats, Floats]:
    """The share of the fish taken aboard that die; the mean weight of those, and the share of them that are landed."""
    dying = 1 - (1 - landed_fraction) * survival
    landed = landed_fraction * landings_weight
    dead_weight = landed + (1 - survival) * (catch_weight - landed)
    divisor = np.where(dying > 0, dying, 1.0)
    return dying, dead_weight / divisor, landed_fraction / divisor


def _mesh(problem: "AgeStructured", lookup: AgeLookup, greatest_selectivity: Floats) -> MeshParameters | None:
    curve = problem.selectivity
    if problem.policy.mesh == "given":
        return None
    if not isinstance(curve, Logistic):
        raise InputError(
            f'policy.mesh = "{problem.policy.mesh}" chooses the midpoint of a logistic curve. Set selectivity.model = '
            '"logistic", with a midpoint and a width.'
        )
    return MeshParameters(lookup.measure(curve.of), curve.width, curve.midpoint, greatest_selectivity)


def _effort_for(pressure: Amount, unit_pressure: Floats, effort_elasticity: float) -> Amount:
    effort: Amount = (pressure / float(unit_pressure.max())) ** (1 / effort_elasticity)
    return effort


def _unit_pressure(catching: CatchParameters, stock: StockParameters) -> Floats:
    if catching.stock_elasticity is None:
        return catching.full_selectivity
    biomass = np.maximum(stock.unfished * stock.weight, 1e-3 * stock.unfished_biomass)
    biomass = np.where(stock.weight > 0, biomass, np.inf)
    return np.asarray(catching.full_selectivity * biomass ** (catching.stock_elasticity - 1))


def _declared_selectivity(problem: "AgeStructured", lookup: AgeLookup) -> Floats:
    """A chosen first age moves a knife edge. It and Cobb-Douglas need no selectivity of their own."""
    curve = problem.selectivity
    has_first_age = problem.policy.first_age is not None
    is_absent = curve == FromTable() and not lookup.has("selectivity")
    is_optional = has_first_age or problem.harvest.model == "cobb_douglas"
    if (has_first_age and isinstance(curve, KnifeEdge)) or (is_absent and is_optional):
        return np.ones(len(lookup.ages))
    return lookup.curve("selectivity", curve, "age")


def _from_first_age(selectivity: Floats, ages: NDArray[np.int64], first_age: FirstAge | None) -> Floats:
    if not isinstance(first_age, int):
        return selectivity
    if first_age > ages[-1]:
        raise InputError(f"policy.first_age = {first_age} is past the oldest age, {ages[-1]}. Lower it.")
    return np.where(ages >= first_age, selectivity, 0.0)


def _caught_weights(lookup: AgeLookup, stock: Stock, weight: Floats) -> tuple[Floats, Floats, Floats]:
    """The weight of a fish caught and of a fish landed, and the share of fish that are landed."""
    landed_fraction = lookup.value("stock.landed_fraction", stock.landed_fraction, high=1, default=1.0)
    catch_weight = lookup.value("stock.catch_weight", stock.catch_weight, default=weight)
    landings_weight = lookup.value("stock.landings_weight", stock.landings_weight, default=catch_weight)
    landed = landed_fraction * landings_weight
    if stock.catch_weight is None and not lookup.has("catch_weight"):
        discard_weight = lookup.value("stock.discard_weight", stock.discard_weight, default=landings_weight)
        return landed + (1 - landed_fraction) * discard_weight, landings_weight, landed_fraction
    lands_too_much = landed > 1.25 * catch_weight
    if lands_too_much.any():
        raise InputError(
            f"at age {lookup.ages[lands_too_much][0]}, landings_weight x landed_fraction is well above catch_weight, "
            "so more would be landed than is caught. Check their units."
        )
    return np.maximum(catch_weight, landed), landings_weight, landed_fraction
