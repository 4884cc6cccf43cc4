"""A stock's parameters at each age, gathered from its table and curves, and checked."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.curves import FromTable, KnifeEdge
from optfish.curves.algebra import step

from .by_age import Lookup
from .per_recruit import equilibrium
from .steepness import curve_for

if TYPE_CHECKING:
    from .declaration import AgeStructured

_MAX_MORTALITY = 50.0
_FAR_ABOVE, _FAR_BELOW = 10, 100  # times; a real year class seldom differs from its curve by as much


class Condition(NamedTuple):
    """Weight over the usual weight, against the numbers of that age. The fields are by age, or of one age."""

    sparse_gain: Any
    dense_gain: Any
    sparse_below: Any
    dense_above: Any
    width: Any

    def __call__(self, numbers: Any) -> Any:
        sparse = step(1 - numbers / self.sparse_below, self.width)
        return 1 + self.sparse_gain * sparse + self.dense_gain * step(numbers / self.dense_above - 1, self.width)


@dataclass(frozen=True, eq=False)
class LifeTable:
    """All that the formulations and the simulator share, beside the curves of recruitment and demand."""

    ages: NDArray[np.int64]
    plus_group: bool
    weight: Floats
    catch_weight: Floats
    landed_weight: Floats  # the landings that one fish caught gives
    condition: Condition | None
    maturity: Floats  # times the relative fecundity
    natural_mortality: Floats
    gear: Floats  # boats x catchability x selectivity, before any first age is chosen
    selectivity: Floats  # the same, from the chosen first age on
    stock_elasticity: Floats | None  # None for Baranov's equation
    effort_elasticity: float
    price: Floats | None
    f_before_spawning: Floats
    m_before_spawning: Floats
    unfished: Floats
    initial: Floats
    earlier_ssb: Floats | None  # of the years -(lag - 1) to -1, whose recruits are yet to come
    notes: tuple[str, ...]

    @property
    def linear(self) -> bool:
        """Whether twice the fish give twice the catch and spawning."""
        return self.stock_elasticity is None and self.condition is None

    @cached_property
    def discards(self) -> bool:
        return bool((self.landed_weight != self.catch_weight).any())

    @cached_property
    def spawning_weight(self) -> Floats:
        """The spawning biomass of one fish at the start of a year without fishing."""
        return self.weight * self.maturity * np.exp(-self.m_before_spawning * self.natural_mortality)

    @cached_property
    def unfished_biomass(self) -> float:
        return float(self.unfished @ self.weight)

    @property
    def power(self) -> float:
        """The harvest is smooth in effort to this power. In effort itself, its slope at zero may be infinite."""
        return min(self.effort_elasticity, 1.0)

    @cached_property
    def unit_pressure(self) -> Floats:
        """In the unfished stock at effort 1, whatever the first age: F, or the share that Cobb-Douglas takes."""
        if self.stock_elasticity is None:
            return self.gear
        biomass = np.where(
            self.weight > 0, np.maximum(self.unfished * self.weight, 1e-3 * self.unfished_biomass), np.inf
        )
        return np.asarray(self.gear * biomass ** (self.stock_elasticity - 1))

    def effort_for(self, pressure: Any) -> Any:
        """The effort that puts this pressure on the most fished age."""
        return (pressure / float(self.unit_pressure.max())) ** (1 / self.effort_elasticity)

    def at_usual_weight(self, fish: Floats, numbers: Floats) -> Floats:
        """So many fish of the usual weight weigh as much as these do, in a stock of these numbers."""
        return fish if self.condition is None else np.asarray(fish * self.condition(numbers))


def life_table(problem: "AgeStructured") -> LifeTable:
    stock, scale, harvest = problem.stock, problem.stock.scale, problem.harvest
    source = Lookup(problem)
    weight = source.measure("weight")
    catch_weight, landings_weight, landed = _caught_weights(source, weight / scale.weight)
    price = None
    if problem.price is not None or source.has("price"):
        price = source.curve("price", problem.price or FromTable(), scale.weight * landings_weight, low=-math.inf)
    gear, first_age = (
        harvest.boats * harvest.catchability * scale.selectivity * _gear(problem, source),
        problem.policy.first_age,
    )
    cobb_douglas = harvest.model == "cobb_douglas"
    gear = gear * (weight > 0) if cobb_douglas else gear
    life = LifeTable(
        ages=source.ages,
        plus_group=stock.plus_group,
        weight=weight,
        catch_weight=scale.weight * catch_weight,
        landed_weight=scale.weight * landings_weight * landed,
        condition=_condition(problem, source, weight / scale.weight),
        maturity=scale.maturity * source.curve("maturity", problem.maturity, "age", high=1),
        natural_mortality=scale.natural_mortality * _natural_mortality(problem, source),
        gear=gear,
        selectivity=gear * (source.ages >= first_age) if isinstance(first_age, int) else gear,
        stock_elasticity=source.value("stock_elasticity", 2, section="harvest") if cobb_douglas else None,
        effort_elasticity=harvest.effort_elasticity or 1.0,
        price=None if price is None else scale.price * price,
        f_before_spawning=source.value("f_before_spawning", high=1, default=0.0),
        m_before_spawning=source.value("m_before_spawning", high=1, default=0.0),
        unfished=np.zeros(0),
        initial=np.zeros(0),
        earlier_ssb=None,
        notes=(),
    )
    _refuse_lifeless(problem, life)
    life = replace(life, maturity=stock.relative_fecundity * life.maturity)
    unfished = _unfished(problem, life)
    initial = scale.initial * (unfished if stock.initial == "unfished" else source.value("initial"))
    if not initial.any():
        raise InputError("stock.initial has no fish at any age. Give the numbers at the start of year 0.")
    earlier_ssb = _earlier_ssb(stock.earlier_ssb, problem._lag_from(int(source.ages[0])))
    life = replace(life, unfished=unfished, initial=initial, earlier_ssb=earlier_ssb)
    return replace(life, notes=(*source.notes(), *_notes_on_initial_recruits(problem, life)))


def _notes_on_initial_recruits(problem: "AgeStructured", life: LifeTable) -> list[str]:
    """A curve in another form, or in other units, than the numbers at age shows as a leap in recruits."""
    if np.array_equal(life.initial, life.unfished):
        return []
    recruits, ssb = life.initial[0], float(life.initial @ life.spawning_weight)
    spawners = np.append(np.geomspace(1e-3, 10, 60) * float(life.unfished @ life.spawning_weight), ssb)
    recruitment = curve_for(life, problem._declared_recruitment)
    with np.errstate(all="ignore"):
        curve = np.nan_to_num(recruitment(spawners))
    if recruits > _FAR_ABOVE * curve.max() > 0:
        gap = f"{recruits / curve.max():.3g} times the most that the recruitment curve gives, {curve.max():.4g}"
    elif 0 < _FAR_BELOW * recruits < curve[-1]:
        gap = f"a tiny share of the {curve[-1]:.4g} that the recruitment curve gives for the initial spawning biomass"
    else:
        return []
    form = (type(recruitment).__doc__ or "").partition("\n")[0]
    formula = f" ({form})" if form.startswith("recruits =") else ""
    return [
        f"The initial recruits, {recruits:.4g}, are {gap}. Check that the curve's parameters are for optfish's "
        f"form{formula}, and in the same units as the numbers at age."
    ]


def _gear(problem: "AgeStructured", source: Lookup) -> Floats:
    """A chosen first age moves a knife edge. It and Cobb-Douglas need no selectivity of their own."""
    curve, chosen = problem.selectivity, problem.policy.first_age is not None
    absent = curve == FromTable() and not source.has("selectivity")
    if (chosen and isinstance(curve, KnifeEdge)) or (absent and (chosen or problem.harvest.model == "cobb_douglas")):
        return np.ones(len(source.ages))
    return source.curve("selectivity", curve, "age")


def _natural_mortality(problem: "AgeStructured", source: Lookup) -> Floats:
    stock = problem.stock
    given = [key for key in ("natural_mortality", "death_probability") if getattr(stock, key) is not None]
    given = given or [key for key in ("natural_mortality", "death_probability") if source.has(key)]
    if len(given) > 1:
        raise InputError("stock has both natural_mortality, a rate, and death_probability. Remove one.")
    if given != ["death_probability"]:
        return source.value("natural_mortality", high=_MAX_MORTALITY)
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-source.value("death_probability", high=1)), _MAX_MORTALITY)


def _caught_weights(source: Lookup, weight: Floats) -> tuple[Floats, Floats, Floats]:
    """The weight of a fish caught and of a fish landed, and the share of fish that are landed."""
    landed, caught = source.value("landed_fraction", high=1, default=1.0), source.value("catch_weight", default=weight)
    kept = source.value("landings_weight", default=caught)
    if not source.gives("catch_weight"):
        return landed * kept + (1 - landed) * source.value("discard_weight", default=kept), kept, landed
    for age in source.ages[landed * kept > 1.25 * caught]:
        raise InputError(
            f"at age {age}, landings_weight x landed_fraction is well above catch_weight, so more would be landed than "
            "is caught. Check their units."
        )
    return np.maximum(caught, landed * kept), kept, landed


def _condition(problem: "AgeStructured", source: Lookup, weight: Floats) -> Condition | None:
    if problem.density is None:
        return None
    keys = ("sparse_weight", "dense_weight", "sparse_below", "dense_above")
    sparse, dense, below, above = (source.value(key, section="density") for key in keys)
    for age in source.ages[~((below > 0) & (below <= above))]:
        raise InputError(f"density: at age {age}, sparse_below must be above 0 and no more than dense_above. Mend it.")
    gains = (np.divide(other, weight, out=np.ones_like(weight), where=weight > 0) - 1 for other in (sparse, dense))
    return Condition(next(gains), next(gains), below, above, problem.density.width)


def _refuse_lifeless(problem: "AgeStructured", life: LifeTable) -> None:
    if life.maturity.max() > 1 + 1e-4:
        raise InputError(f"stock.scale.maturity takes maturity to {life.maturity.max():g}, above 1. Lower it.")
    if life.plus_group and life.natural_mortality[-1] == 0:
        raise InputError(
            f"natural mortality is 0 in the plus group (age {life.ages[-1]}), so unfished it would grow without end. "
            "Give it a mortality, or set stock.plus_group = false."
        )
    first_age = problem.policy.first_age
    if isinstance(first_age, int) and first_age > life.ages[-1]:
        raise InputError(f"policy.first_age = {first_age} is past the oldest age, {life.ages[-1]}. Lower it.")
    if not (life.selectivity * life.catch_weight).any():
        raise InputError("selectivity is 0 at every age that has weight, so nothing can be caught. Select some age.")


def _unfished(problem: "AgeStructured", life: LifeTable) -> Floats:
    recruits, recruit = equilibrium(life, curve_for(life, problem._declared_recruitment), 0.0)
    if recruits == math.inf:
        raise InputError("recruitment: the unfished stock would grow without end. Use a curve that levels off.")
    if not recruits > 0:
        need = f"more than {1 / recruit.spawners:.4g}" if recruit.spawners else "infinitely many"
        raise InputError(
            f"recruitment: the stock cannot replace itself, even unfished. One recruit gives {recruit.spawners:.4g} of "
            f"spawning biomass in its life, so a small stock needs {need} recruits per unit of spawning biomass, and "
            "the curve gives fewer. Check its parameters, and that they are in the same units as numbers and weight."
        )
    return recruits * recruit.numbers


def _earlier_ssb(given: Any, lag: int) -> Floats | None:
    if given is None:
        return None
    if isinstance(given, str) or np.min(given) < 0:
        raise InputError("stock.earlier_ssb must be a number or a list of numbers, none below 0.")
    if isinstance(given, float):
        return np.full(lag - 1, given)
    if len(given) < lag - 1:
        raise InputError(f"stock.earlier_ssb needs {lag - 1} years, ending with year -1, for a lag of {lag}. Add more.")
    return np.array(given[len(given) - (lag - 1) :], float)
