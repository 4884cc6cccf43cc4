"""The stock's part of the parameters: its life history by age, its recruitment, and its numbers in year 0."""

import math
from dataclasses import dataclass, fields
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optfish.common.aliases import Numeric
from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.curves.algebra import step
from optfish.curves.recruitment import Recruitment

from .by_age import AgeLookup, ByAge
from .per_recruit import equilibrium_on_curve
from .sections import Density, MaturityCurve, Stock
from .steepness import stated_by_coefficients

if TYPE_CHECKING:
    from .fleet import CatchParameters

_MAX_MORTALITY = 50.0
_FAR_ABOVE, _FAR_BELOW = 10, 100  # times; a real year class seldom differs from its curve by as much


class Condition(NamedTuple):
    """Weight over the usual weight, against the numbers of that age. The fields are by age, or of one age."""

    sparse_gain: Numeric
    dense_gain: Numeric
    sparse_below: Numeric
    dense_above: Numeric
    width: Numeric

    def __call__(self, numbers: Numeric) -> Numeric:
        sparse = step(1 - numbers / self.sparse_below, self.width)
        dense = step(numbers / self.dense_above - 1, self.width)
        return 1 + self.sparse_gain * sparse + self.dense_gain * dense


@dataclass(frozen=True, eq=False)
class LifeHistory:
    """How a fish grows, spawns and dies. Every array is by age."""

    ages: NDArray[np.int64]
    plus_group: bool
    weight: Floats
    condition: Condition | None  # None if weight does not depend on numbers
    maturity: Floats  # times the relative fecundity
    natural_mortality: Floats
    f_before_spawning: Floats
    m_before_spawning: Floats

    @cached_property
    def spawning_weight(self) -> Floats:
        """The spawning biomass of one fish at the start of a year without fishing."""
        return self.weight * self.maturity * np.exp(-self.m_before_spawning * self.natural_mortality)

    def at_usual_weight(self, counted: Floats, numbers: Floats) -> Floats:
        """How many fish of the usual weight weigh as much as those `counted`, in a stock of these `numbers`."""
        return counted if self.condition is None else np.asarray(counted * self.condition(numbers))


@dataclass(frozen=True, eq=False)
class StockParameters(LifeHistory):
    """A life history, with the recruitment that renews the stock and the numbers that it starts from."""

    recruitment: Recruitment  # stated by a and b
    lag: int  # years from spawning to recruitment
    unfished: Floats  # numbers in equilibrium without fishing
    initial: Floats  # numbers at the start of year 0
    earlier_ssb: Floats | None  # of the years -(lag - 1) to -1, whose recruits are yet to come

    @cached_property
    def unfished_biomass(self) -> float:
        return float(self.unfished @ self.weight)

    @cached_property
    def unfished_ssb(self) -> float:
        return float(self.at_usual_weight(self.unfished, self.unfished) @ self.spawning_weight)

    @cached_property
    def has_kinked_recruitment(self) -> bool:
        return len(self.recruitment.pieces(1.0)) > 1


def life_history(lookup: AgeLookup, stock: Stock, maturity: MaturityCurve, density: Density | None) -> LifeHistory:
    weight = lookup.measure("weight")
    condition = None if density is None else _condition(lookup, density, weight / stock.scale.weight)
    mature = stock.scale.maturity * lookup.curve("maturity", maturity, "age", high=1)
    natural_mortality = stock.scale.natural_mortality * _natural_mortality(lookup, stock)
    if mature.max() > 1 + 1e-4:
        raise InputError(f"stock.scale.maturity takes maturity to {mature.max():g}, above 1. Lower it.")
    if stock.plus_group and natural_mortality[-1] == 0:
        raise InputError(
            f"natural mortality is 0 in the plus group (age {lookup.ages[-1]}), so unfished it would grow without end. "
            "Give it a mortality, or set stock.plus_group = false."
        )
    return LifeHistory(
        ages=lookup.ages,
        plus_group=stock.plus_group,
        weight=weight,
        condition=condition,
        maturity=stock.relative_fecundity * mature,
        natural_mortality=natural_mortality,
        f_before_spawning=lookup.value("stock.f_before_spawning", stock.f_before_spawning, high=1, default=0.0),
        m_before_spawning=lookup.value("stock.m_before_spawning", stock.m_before_spawning, high=1, default=0.0),
    )


def stock_parameters(
    lookup: AgeLookup, stock: Stock, life: LifeHistory, catching: "CatchParameters", declared: Recruitment
) -> StockParameters:
    """The unfished stock is the equilibrium at an effort of zero, so any fleet's `catching` gives the same."""
    recruitment = stated_by_coefficients(declared, life, catching)
    lag = declared.lag or max(int(life.ages[0]), 1)
    unfished = _unfished_numbers(life, catching, recruitment)
    given = unfished if stock.initial == "unfished" else lookup.value("stock.initial", stock.initial)
    initial = stock.scale.initial * given
    if not initial.any():
        raise InputError("stock.initial has no fish at any age. Give the numbers at the start of year 0.")
    return StockParameters(
        **{field.name: getattr(life, field.name) for field in fields(LifeHistory)},
        recruitment=recruitment,
        lag=lag,
        unfished=unfished,
        initial=initial,
        earlier_ssb=_earlier_ssb(stock.earlier_ssb, lag),
    )


def _natural_mortality(lookup: AgeLookup, stock: Stock) -> Floats:
    """From a rate or from a yearly probability of death. A key comes before a column."""
    has_rate, has_probability = stock.natural_mortality is not None, stock.death_probability is not None
    if not (has_rate or has_probability):
        has_rate, has_probability = lookup.has("natural_mortality"), lookup.has("death_probability")
    if has_rate and has_probability:
        raise InputError("stock has both natural_mortality, a rate, and death_probability. Remove one.")
    if not has_probability:
        return lookup.value("stock.natural_mortality", stock.natural_mortality, high=_MAX_MORTALITY)
    probability = lookup.value("stock.death_probability", stock.death_probability, high=1)
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-probability), _MAX_MORTALITY)


def _condition(lookup: AgeLookup, density: Density, usual_weight: Floats) -> Condition:
    def gain(weight: Floats) -> Floats:
        return np.asarray(np.divide(weight, usual_weight, out=np.ones_like(usual_weight), where=usual_weight > 0) - 1)

    sparse_weight = lookup.value("density.sparse_weight", density.sparse_weight)
    dense_weight = lookup.value("density.dense_weight", density.dense_weight)
    below = lookup.value("density.sparse_below", density.sparse_below)
    above = lookup.value("density.dense_above", density.dense_above)
    is_ordered = (below > 0) & (below <= above)
    if not is_ordered.all():
        age = lookup.ages[~is_ordered][0]
        raise InputError(f"density: at age {age}, sparse_below must be above 0 and no more than dense_above. Mend it.")
    return Condition(gain(sparse_weight), gain(dense_weight), below, above, density.width)


def _unfished_numbers(life: LifeHistory, catching: "CatchParameters", recruitment: Recruitment) -> Floats:
    recruits, recruit = equilibrium_on_curve(life, catching, recruitment, 0.0)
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


def _earlier_ssb(given: ByAge | None, lag: int) -> Floats | None:
    if given is None:
        return None
    if isinstance(given, str) or np.min(given) < 0:
        raise InputError("stock.earlier_ssb must be a number or a list of numbers, none below 0.")
    if isinstance(given, float):
        return np.full(lag - 1, given)
    if len(given) < lag - 1:
        raise InputError(f"stock.earlier_ssb needs {lag - 1} years, ending with year -1, for a lag of {lag}. Add more.")
    return np.array(given[len(given) - (lag - 1) :], float)


def notes_on_initial_recruits(stock: StockParameters) -> list[str]:
    """A curve in another form, or in other units, than the numbers at age shows as a leap in recruits."""
    if np.array_equal(stock.initial, stock.unfished):
        return []
    recruits, ssb = stock.initial[0], float(stock.initial @ stock.spawning_weight)
    spawners = np.append(np.geomspace(1e-3, 10, 60) * float(stock.unfished @ stock.spawning_weight), ssb)
    recruitment = stock.recruitment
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
