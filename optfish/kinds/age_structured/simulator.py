"""An age-structured stock, year by year, under any number of policies at once."""

from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.curves.algebra import rounded_cap
from optfish.curves.recruitment import Recruitment
from optfish.problems.age_structured.parameters import AgeStructuredParameters

_BATCH_CELLS = 4_000_000  # policies x years x ages held at once
_NEARLY_ALL = 1 - 1e-6  # taking all of an age would be an infinite fishing mortality


class Year(NamedTuple):
    """What a year brings. The last axis of the first two is age."""

    next_numbers: Floats  # before recruits join them
    caught: Floats
    ssb: Floats
    catch: Floats
    landings: Floats
    profit: Floats  # NaN where the problem has no price
    gain: Floats  # what the objective adds up: the year's gain, or its utility


class Accounts(NamedTuple):
    """Revenue and consumer surplus are NaN where the problem has no price."""

    revenue: Floats
    cost: Floats
    consumer_surplus: Floats
    yearly_gain: Floats  # before any utility


class Projection(NamedTuple):
    """The first axis is the year; a second, if there is one, the policy; the last of `numbers` and `caught` the age."""

    effort: Floats
    numbers: Floats
    caught: Floats
    ssb: Floats
    catch: Floats
    landings: Floats
    profit: Floats
    gain: Floats

    def policy(self, which: int) -> "Projection":
        return Projection(*(array[:, which] for array in self))

    def first_years(self, count: int) -> "Projection":
        return Projection(*(array[:count] for array in self))


class Simulator:
    """Where a method takes a `selectivity`, that stands in for the fleet's.

    Fishing `pressure` is by age: Baranov's F, or the share that Cobb-Douglas would take if it could exceed 1.

    Where numbers change from year to year, the methods for one year have those of year 0. `at` and `along` give the
    simulators of other years. `run` and `totals` heed the changes themselves.
    """

    def __init__(
        self, parameters: AgeStructuredParameters, draw: Floats | None = None, tail_years: int | None = None
    ) -> None:
        """`draw` is the shock to each year's recruits; its last goes on. Without it they lie on their curve."""
        stock = parameters.stock
        self.parameters = parameters
        self.stock, self.fleet = stock, parameters.fleet
        self.draw = draw
        self.years = parameters.objective.years + (parameters.tail_years if tail_years is None else tail_years)
        self.discount = 1 / (1 + parameters.objective.discount_rate)
        self._fishes_before_spawning = stock.f_before_spawning.any()
        self._natural_survival = np.exp(-stock.natural_mortality)
        # The model takes this product from the record, so it is worked out again here.
        self._spawning_weight = stock.weight * stock.maturity * self._natural_survival**stock.m_before_spawning
        self._ageing_matrix = np.eye(len(stock.ages), k=1)
        self._ageing_matrix[-1, -1] = stock.plus_group

    def with_tail(self, tail_years: int) -> "Simulator":
        return Simulator(self.parameters, self.draw, tail_years)

    def with_mesh(self, midpoints: Floats | None) -> "Simulator":
        """The simulator of a fleet that uses these meshes, by year; this one, if there are none."""
        if midpoints is None:
            return self
        parameters = self.parameters.with_mesh(midpoints[: self.parameters.mesh_count])
        return Simulator(parameters, self.draw, self.years - parameters.objective.years)

    def at(self, year: int) -> "Simulator":
        """The simulator with this year's numbers."""
        return self._by_year[min(year, len(self._by_year) - 1)] if self.parameters.by_year else self

    @cached_property
    def _by_year(self) -> list["Simulator"]:
        return [Simulator(year) for year in self.parameters.by_year]

    def along(self, yearly: Floats, first_year: int = 0) -> "Simulator":
        """The simulator for all the years of an array at once, such as efforts whose first axis is the year."""
        return Simulator(self.parameters.along(yearly, first_year)) if self.parameters.by_year else self

    def extended(self, yearly: Floats) -> Floats:
        """An array by year, cut to this simulator's years or continued with its last row."""
        return np.asarray(yearly[np.minimum(np.arange(self.years), len(yearly) - 1)])

    def payments(self) -> Floats:
        """What each year's gain counts for at the start of that year.

        With a tail, the last year stands for all later ones. That is true only once the stock has settled or those
        years are worthless, so a value for the user comes from `after_horizon.follow`, which makes sure of it.
        """
        objective, last_paid_year = self.parameters.objective, self.parameters.last_paid_year
        factors = np.full(self.years, self.discount**objective.payment_delay)
        factors[: objective.first_paid_year] = 0.0
        if last_paid_year is None:
            factors[-1] *= 1 + 1 / objective.discount_rate
        else:
            factors[last_paid_year + 1 :] = 0.0
        return factors

    def weights(self) -> Floats:
        """What each year's gain adds to the objective."""
        return self.payments() * self.discount ** np.arange(self.years)

    def year(self, numbers: Floats, effort: Floats, selectivity: Floats | None = None) -> Year:
        """One year, for stocks and efforts of any matching shape."""
        stock = self.stock
        pressure = self.pressure(numbers, effort, selectivity)
        caught = self._caught(numbers, pressure)
        next_numbers = self._survivors(numbers, pressure, caught) @ self._ageing_matrix
        ssb = _total(stock.at_usual_weight(self._spawners(numbers, pressure, caught), numbers), self._spawning_weight)
        totals = self._catch_and_profit(stock.at_usual_weight(caught, numbers), effort, ssb)
        return Year(next_numbers, caught, np.broadcast_to(ssb, caught.shape[:-1]), *totals)

    def pressure(self, numbers: Floats, effort: Floats, selectivity: Floats | None = None) -> Floats:
        stock, fleet = self.stock, self.fleet
        if selectivity is None:
            selectivity = fleet.selectivity
        if fleet.stock_elasticity is None:
            return effort[..., None] * selectivity
        biomass = stock.at_usual_weight(numbers, numbers) * stock.weight + 1e-100
        intensity = (effort**fleet.effort_elasticity)[..., None] * selectivity
        return np.asarray(intensity * biomass ** (fleet.stock_elasticity - 1))

    def _caught(self, numbers: Floats, pressure: Floats) -> Floats:
        if self.fleet.stock_elasticity is None:
            return baranov_fish_caught(numbers, pressure, self.stock.natural_mortality)
        return np.asarray(numbers * rounded_cap(pressure))

    def _survivors(self, numbers: Floats, pressure: Floats, caught: Floats) -> Floats:
        if self.fleet.stock_elasticity is None:
            return numbers * np.exp(-pressure - self.stock.natural_mortality)
        return (numbers - caught) * self._natural_survival

    def _spawners(self, numbers: Floats, pressure: Floats, caught: Floats) -> Floats:
        """The fish that the fishing before spawning leaves."""
        if not self._fishes_before_spawning:
            return numbers
        if self.fleet.stock_elasticity is None:
            return numbers * np.exp(-self.stock.f_before_spawning * pressure)
        return numbers - self.stock.f_before_spawning * caught

    def catch(self, numbers: Floats, pressure: Floats) -> Floats:
        return _total(self.stock.at_usual_weight(self._caught(numbers, pressure), numbers), self.fleet.catch_weight)

    def fishing_mortality(self, pressure: Floats) -> Floats:
        if self.fleet.stock_elasticity is None:
            return pressure
        return np.asarray(-np.log1p(-np.minimum(rounded_cap(pressure), _NEARLY_ALL)))

    def mean_f(self, numbers: Floats, pressure: Floats) -> Floats:
        """Fishing mortality at age, as one number."""
        definition, ages = self.parameters.mean_f, self.stock.ages
        youngest, oldest = definition.ages or (ages[0], ages[-1])
        counted = slice(youngest - ages[0], oldest - ages[0] + 1)
        fishing_mortality = definition.scale * self.fishing_mortality(pressure[..., counted])
        if definition.method == "apical":
            return np.asarray(fishing_mortality.max(axis=-1))
        if definition.method == "plain":
            return np.asarray(fishing_mortality.mean(axis=-1))
        numbers = numbers[..., counted]
        weights = np.where(numbers.any(axis=-1, keepdims=True), numbers, 1.0)
        return np.asarray((fishing_mortality * weights).sum(axis=-1) / weights.sum(axis=-1))

    def biomass(self, numbers: Floats) -> Floats:
        return _total(self.stock.at_usual_weight(numbers, numbers), self.stock.weight)

    def unfished_ssb(self, numbers: Floats) -> Floats:
        """The spawning biomass that these numbers give in a year without fishing."""
        return _total(self.stock.at_usual_weight(numbers, numbers), self._spawning_weight)

    def _catch_and_profit(self, caught: Floats, effort: Floats, ssb: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Catch, landings, profit and gain, from so many fish of the usual weight."""
        fleet, cost, parameters = self.fleet, self.fleet.cost, self.parameters
        catch = _total(caught, fleet.catch_weight)
        landings = _total(caught, fleet.landed_weight) if fleet.has_discards else catch
        if fleet.price is None:
            profit = np.full_like(catch, np.nan)
        else:
            revenue = _total(caught, fleet.landed_weight * fleet.price)
            if fleet.demand is not None:
                revenue = revenue * fleet.demand(landings)
            profit = revenue - cost.fixed - cost.per_catch * catch
            profit -= (cost.per_effort + cost.per_effort_squared * effort) * effort
        if parameters.has_plain_objective:
            return catch, landings, profit, profit if parameters.objective.maximize == "profit" else landings
        return catch, landings, profit, parameters.utility(self._accounts(caught, effort, ssb).yearly_gain)

    def accounts(self, numbers: Floats, caught: Floats, effort: Floats, ssb: Floats) -> Accounts:
        return self._accounts(self.stock.at_usual_weight(caught, numbers), effort, ssb)

    def _accounts(self, caught: Floats, effort: Floats, ssb: Floats) -> Accounts:
        fleet, objective = self.fleet, self.parameters.objective
        landings = _total(caught, fleet.landed_weight)
        cost = fleet.cost.fixed + fleet.cost.per_catch * _total(caught, fleet.catch_weight)
        cost = cost + (fleet.cost.per_effort + fleet.cost.per_effort_squared * effort) * effort
        revenue = willingness_to_pay = (
            landings * np.nan if fleet.price is None else _total(caught, fleet.landed_weight * fleet.price)
        )
        if fleet.demand is not None:
            willingness_to_pay = revenue * fleet.demand.mean_up_to(landings)
            revenue = revenue * fleet.demand(landings)
        if objective.maximize == "yield":
            gain = landings
        else:
            gain = (revenue if objective.maximize == "profit" else willingness_to_pay) - cost
        return Accounts(revenue, cost, willingness_to_pay - revenue, gain + objective.stock_value * ssb)

    def ssb_after(self, run: Projection) -> float:
        """The spawning biomass in the year after one policy's run, if its last effort goes on."""
        years, lag = len(run.effort), self.stock.lag
        spawning = np.append(self.earlier_ssb(run.numbers[:1]), run.ssb)[-lag:][:1]
        numbers = self.at(years - 1).year(run.numbers[-1], run.effort[-1]).next_numbers
        numbers[0] += self.shocked(self.parameters.recruitment_for(years)(spawning), years)[0]
        return float(self.at(years).year(numbers, run.effort[-1]).ssb)

    def recruitment_curves(self, years: int) -> list[Recruitment]:
        """Those that give the recruits of years 1, 2, ..."""
        if not self.parameters.by_year:
            return [self.stock.recruitment] * years
        return [self.parameters.recruitment_for(year + 1) for year in range(years)]

    def shocked(self, recruits: Floats, years: int | NDArray[np.int64]) -> Floats:
        """The recruits that arrive in these years, where their curve gives so many."""
        if self.draw is None:
            return recruits
        shock = self.draw[np.minimum(years, len(self.draw) - 1)]
        return np.asarray(self.parameters.noise.shocks.apply(recruits, shock))

    def earlier_ssb(self, initial: Floats) -> Floats:
        """For stocks of shape (policies, ages), the spawning of the years before 0 whose recruits are yet to come."""
        given = self.stock.earlier_ssb
        known = self.unfished_ssb(initial) if given is None else given[:, None]
        return np.broadcast_to(known, (self.stock.lag - 1, len(initial)))

    def run(
        self, effort: Floats, initial: Floats | None = None, earlier_ssb: Floats | float | None = None
    ) -> Projection:
        """Projects efforts of shape (years, policies), from the problem's initial stock unless given another."""
        lag = self.stock.lag
        years, policies = effort.shape
        numbers = np.empty((years + 1, policies, len(self.stock.ages)))
        numbers[0] = self.stock.initial if initial is None else initial
        ssb = np.empty((lag - 1 + years, policies))  # row i is the spawning that gives the recruits of year i + 1
        ssb[: lag - 1] = self.earlier_ssb(numbers[0]) if earlier_ssb is None else earlier_ssb
        if self.parameters.is_linear:
            return self.along(effort).run_linear(effort, numbers, ssb, self)
        return self._run_year_by_year(effort, numbers, ssb)

    def _run_year_by_year(self, effort: Floats, numbers: Floats, ssb: Floats) -> Projection:
        """Fills in `numbers` and `ssb`, which hold only their start."""
        lag, curves = self.stock.lag, self.recruitment_curves(len(effort))
        years = []
        for t, (this_year, next_year) in enumerate(pairwise(numbers)):
            year = self.at(t).year(this_year, effort[t])
            years.append(year)
            ssb[t + lag - 1] = year.ssb
            next_year[:] = year.next_numbers
            next_year[:, 0] += self.shocked(curves[t](ssb[t]), t + 1)
        _, *outcomes = zip(*years, strict=True)
        return Projection(effort, numbers[:-1], *map(np.array, outcomes))

    def run_linear(self, effort: Floats, numbers: Floats, ssb: Floats, whole: "Simulator") -> Projection:
        """The same but faster: rates do not depend on the stock here, so they are taken out of the loop.

        This simulator is `whole` along the years of the run.
        """
        stock, lag, curves = self.stock, self.stock.lag, whole.recruitment_curves(len(effort))
        is_constant = whole is self and (effort == effort[0]).all()
        distinct_efforts = effort[:1] if is_constant else effort  # constant efforts need one year's
        fishing_mortality = distinct_efforts[..., None] * self.fleet.selectivity
        survival = np.broadcast_to(np.exp(-fishing_mortality - stock.natural_mortality), numbers[1:].shape)
        ssb_per_fish = None
        if self._fishes_before_spawning or self._spawning_weight.ndim > 1:
            ssb_per_fish = self._spawning_weight * np.exp(-stock.f_before_spawning * fishing_mortality)
        for t, (this_year, next_year) in enumerate(pairwise(numbers)):
            if ssb_per_fish is None:
                ssb[t + lag - 1] = this_year.dot(self._spawning_weight)
            else:
                ssb[t + lag - 1] = (this_year * ssb_per_fish[t % len(ssb_per_fish)]).sum(1)
            (this_year * survival[t]).dot(self._ageing_matrix, out=next_year)
            next_year[:, 0] += whole.shocked(curves[t](ssb[t]), t + 1)
        caught = self._caught(numbers[:-1], fishing_mortality)
        totals = self._catch_and_profit(caught, distinct_efforts, ssb[lag - 1 :])
        return Projection(effort, numbers[:-1], caught, ssb[lag - 1 :], *totals)

    def totals(self, effort: Floats, initial: Floats | None = None, earlier_ssb: Floats | None = None) -> Projection:
        """As `run`, without the detail by age, so that memory does not grow with it. Stocks are one for each policy."""
        batch_size = max(1, _BATCH_CELLS // (len(effort) * len(self.stock.ages)))
        no_detail = np.zeros((len(effort), 0))
        runs = []
        for first in range(0, effort.shape[1], batch_size):
            batch = slice(first, first + batch_size)
            stocks = (None if given is None else given[batch] for given in (initial, earlier_ssb))
            runs.append(self.run(effort[:, batch], *stocks)._replace(numbers=no_detail, caught=no_detail))
        return Projection(*(np.concatenate(arrays, axis=1) for arrays in zip(*runs, strict=True)))


def _total(by_age: Floats, weights: Floats) -> Floats:
    """The weighted sum over the ages. The weights may differ by year."""
    return by_age @ weights if weights.ndim == 1 else np.asarray(np.einsum("...a,...a->...", by_age, weights))


def baranov_fish_caught(numbers: Floats, fishing_mortality: Floats, natural_mortality: Floats) -> Floats:
    """C = N (1 - exp(-Z)) F / Z. The models state it on their own, so that each can check the other."""
    total_mortality = fishing_mortality + natural_mortality
    return numbers * (-np.expm1(-total_mortality) * fishing_mortality / np.maximum(total_mortality, 1e-300))
