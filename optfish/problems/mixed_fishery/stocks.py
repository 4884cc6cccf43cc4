"""Each stock's numbers, as the age-structured kind derives them, and the joint state of all stocks without fishing."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from optfish.common.aliases import Numeric
from optfish.common.arrays import Floats
from optfish.common.declaration import Section, suggestion
from optfish.common.errors import InputError
from optfish.curves import FromTable, HockeyStick, Polynomial, WeibullPrice
from optfish.curves.algebra import rounded_cap
from optfish.curves.recruitment import Recruitment
from optfish.problems.age_structured import sections as one_stock
from optfish.problems.age_structured.by_age import AgeLookup
from optfish.problems.age_structured.column_units import check_column_units
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.fleet import CatchParameters, catch_parameters
from optfish.problems.age_structured.per_recruit import equilibrium_on_curve
from optfish.problems.age_structured.stock import StockParameters, life_history, stock_parameters
from optfish.problems.base import Units, problem_from_data

from .sections import Selectivity, Stock

_CURVES = ("growth", "weight", "maturity", "recruitment", "price")
_MOST_ROUNDS = 3000


class RoundedHockeyStick(Recruitment):
    """min(a S, b) with its corner rounded: 0.5% lower at the corner, and exact to 1e-9 from 8% away."""

    model: Literal["rounded_hockey_stick"] = "rounded_hockey_stick"
    a: float
    b: float

    def __call__(self, ssb: Numeric) -> Numeric:
        return self.b * rounded_cap(self.a * ssb / self.b)


@dataclass(frozen=True, eq=False)
class SingleStock:
    """One stock as it would be without predators, with the means to look up a fleet's values by age."""

    declared: Stock
    lookup: AgeLookup
    biology: StockParameters
    catching: CatchParameters  # its catch weight and price are the stock's; its selectivity is no fleet's
    landings_weight: Floats
    landed_fraction: Floats

    @property
    def mature_weight(self) -> Floats:
        return self.biology.weight * self.biology.maturity / self.declared.relative_fecundity

    @property
    def smooth_recruitment(self) -> Recruitment:
        """An equilibrium on a kink has no first-order condition, so a hockey stick is rounded."""
        curve = self.biology.recruitment
        return RoundedHockeyStick(a=curve.a, b=curve.b) if isinstance(curve, HockeyStick) else curve

    def selectivity(self, given: Selectivity | None) -> Floats:
        """A fleet's, or else the stock's."""
        if given is None:
            given = self.declared.selectivity
        if given is None and not self.lookup.has("selectivity"):
            raise InputError("selectivity is missing. Give a curve or values by age, here or for the stock.")
        if given is None or isinstance(given, Section):
            values = self.lookup.curve("selectivity", given or FromTable(), "age")
        else:
            values = self.lookup.value("stock.selectivity", given)
        return self.declared.scale.selectivity * values


@contextmanager
def at_place(place: str) -> Iterator[None]:
    """Says where a fault lies that the age-structured kind words for a problem with one stock."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {str(error).replace(' stock.', ' ').removeprefix('stock.')}") from None


def single_stock(declared: Stock, units: Units) -> SingleStock:
    stock = one_stock.Stock(**{key: getattr(declared, key) for key in one_stock.Stock.model_fields})
    curves = {key: getattr(declared, key) for key in _CURVES}
    every_age = Polynomial(coefficients=(1.0,))
    sections = {"stock": stock, "units": units, "selectivity": {"model": "custom", "function": every_age}, **curves}
    problem = problem_from_data(AgeStructured, {key: item for key, item in sections.items() if item}, {}, as_saved=True)
    check_column_units(problem)
    if isinstance(declared.price, WeibullPrice):
        declared.price.check_units("price", units.biomass, units.weight)

    lookup = AgeLookup(stock, declared.growth, declared.weight)
    if lookup.value("stock.discard_survival", stock.discard_survival, high=1, default=0.0).any():
        raise InputError(
            "in a mixed fishery all discards die. Remove discard_survival, and give each fleet the selectivity and "
            "landed_fraction of the fish that it kills."
        )
    life = life_history(lookup, stock, declared.maturity, None)
    catching = catch_parameters(problem, lookup, life)
    catch_weight = lookup.value("stock.catch_weight", stock.catch_weight, default=life.weight / stock.scale.weight)
    landings_weight = lookup.value("stock.landings_weight", stock.landings_weight, default=catch_weight)
    counted = declared.mean_f.ages
    if counted and not life.ages[0] <= counted[0] <= counted[1] <= life.ages[-1]:
        raise InputError(f"mean_f.ages must lie within the stock's ages, {life.ages[0]} to {life.ages[-1]}.")
    return SingleStock(
        declared=declared,
        lookup=lookup,
        biology=stock_parameters(lookup, stock, life, catching, declared.recruitment),
        catching=catching,
        landings_weight=stock.scale.weight * landings_weight,
        landed_fraction=lookup.value("stock.landed_fraction", stock.landed_fraction, high=1, default=1.0),
    )


def predation_on(name: str, stocks: Mapping[str, SingleStock]) -> Floats:
    """The mortality of one stock, by predator and age, for each unit of the predator's mature biomass."""
    prey = stocks[name]
    mortality = np.zeros((len(stocks), len(prey.biology.ages)))
    for predator, given in prey.declared.predation.by_name().items():
        with at_place(f"stocks.{name}.predation"):
            if predator not in stocks:
                raise InputError(f"there is no stock '{predator}'. {suggestion(predator, stocks, 'stocks')}")
            mortality[list(stocks).index(predator)] = prey.lookup.value(f"stock.{predator}", given)
    return mortality


def initial_numbers(stocks: Mapping[str, SingleStock]) -> list[Floats]:
    """A prey that starts "unfished" does so beside its unfished predators."""
    initial = {name: stock.biology.initial for name, stock in stocks.items()}
    unfished_prey = [
        name
        for name, stock in stocks.items()
        if stock.declared.initial == "unfished" and predation_on(name, stocks).any()
    ]
    joint = _joint_unfished_numbers(stocks) if unfished_prey else {}
    for name in unfished_prey:
        if not joint[name].any():
            raise InputError(
                f"stocks.{name}: without fishing its predators wipe it out, so it has no unfished state. Give its "
                "initial numbers, or check the unit of its predation."
            )
        initial[name] = stocks[name].declared.scale.initial * joint[name]
    return list(initial.values())


def _joint_unfished_numbers(stocks: Mapping[str, SingleStock]) -> dict[str, Floats]:
    """The fixed point of mature biomass -> predation -> each stock's equilibrium. Steps shorten if they overshoot."""
    predation = {name: predation_on(name, stocks) for name in stocks}
    without_predators = np.array([stock.biology.unfished @ stock.mature_weight for stock in stocks.values()])
    biomass, step, last_change = without_predators, 1.0, np.zeros(len(stocks))
    for _ in range(_MOST_ROUNDS):
        numbers = {name: _equilibrium(stock, biomass @ predation[name]) for name, stock in stocks.items()}
        reached = np.array([numbers[name] @ stock.mature_weight for name, stock in stocks.items()])
        change = (reached - biomass) / without_predators
        if np.abs(change).max() < 1e-13:
            return numbers
        step = step / 2 if change @ last_change < 0 else min(1.1 * step, 1.0)
        biomass, last_change = biomass + step * (reached - biomass), change
    raise InputError("the stocks have no joint state without fishing that could be found. Give their initial numbers.")


def _equilibrium(stock: SingleStock, predation: Floats) -> Floats:
    eaten = replace(stock.biology, natural_mortality=stock.biology.natural_mortality + predation)
    recruits, per_recruit = equilibrium_on_curve(eaten, stock.catching, eaten.recruitment, 0.0)
    return recruits * per_recruit.numbers
