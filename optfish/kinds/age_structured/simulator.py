"""An age-structured stock, year by year, under any number of policies at once."""

from collections.abc import Collection
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.curves.algebra import rounded_cap
from optfish.problems.age_structured.declaration import AgeStructured

_BATCH_CELLS = 4_000_000  # policies x years x ages held at once
_NEARLY_ALL = 1 - 1e-6  # taking all of an age would be an infinite fishing mortality


class Year(NamedTuple):
    """What a year brings. The last axis of the first two is age."""

    aged: Floats  # next year's numbers, before recruits join them
    caught: Floats
    ssb: Floats
    catch: Floats
    landings: Floats
    profit: Floats  # NaN where the problem has no price
    gain: Floats  # profit or landings, whichever is maximised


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


class Simulator:
    """Where a method takes a `selectivity`, that stands in for the problem's."""

    def __init__(self, problem: AgeStructured, draw: Floats | None = None, tail_years: int | None = None) -> None:
        """`draw` is the shock to each year's recruits; its last goes on. Without it they lie on their curve."""
        self.problem, self.life, self.draw = problem, problem._life, draw
        self.years = problem.objective.years + (problem._tail_years if tail_years is None else tail_years)
        self.discount = 1 / (1 + problem.objective.discount_rate)
        self._spawns_late, self._surviving = self.life.f_before_spawning.any(), np.exp(-self.life.natural_mortality)
        life = self.life  # the model has this product from the life table, so it is worked out again here
        self._spawning_weight = life.weight * life.maturity * self._surviving**life.m_before_spawning
        self._birthday = np.eye(len(self.life.ages), k=1)
        self._birthday[-1, -1] = self.life.plus_group

    def with_tail(self, tail_years: int) -> "Simulator":
        return Simulator(self.problem, self.draw, tail_years)

    def extended(self, yearly: Floats) -> Floats:
        """An array by year, cut to this simulator's years or continued with its last row."""
        return np.asarray(yearly[np.minimum(np.arange(self.years), len(yearly) - 1)])

    def payments(self) -> Floats:
        """What each year's gain counts for at the start of that year.

        With a tail, the last year stands for all later ones. That is true only once the stock has settled or those
        years are worthless, so a value for the user comes from `running_on`, which makes sure of it.
        """
        objective = self.problem.objective
        times = np.full(self.years, self.discount**objective.payment_delay)
        times[: objective.first_paid_year] = 0.0
        if (last := self.problem._last_paid_year) is None:
            times[-1] *= 1 + 1 / objective.discount_rate
        else:
            times[last + 1 :] = 0.0
        return times

    def weights(self) -> Floats:
        """What each year's gain adds to the objective."""
        return self.payments() * self.discount ** np.arange(self.years)

    def year(self, numbers: Floats, effort: Floats, selectivity: Floats | None = None) -> Year:
        """One year, for stocks and efforts of any matching shape."""
        life, pressure = self.life, self.pressure(numbers, effort, selectivity)
        caught, spawners = self._caught(numbers, pressure), numbers
        if life.stock_elasticity is None:
            survivors = numbers * np.exp(-pressure - life.natural_mortality)
            spawners = numbers * np.exp(-life.f_before_spawning * pressure) if self._spawns_late else numbers
        else:
            survivors = (numbers - caught) * self._surviving
            spawners = numbers - life.f_before_spawning * caught if self._spawns_late else numbers
        ssb = life.at_usual_weight(spawners, numbers) @ self._spawning_weight
        totals = self._totals(life.at_usual_weight(caught, numbers), effort)
        return Year(survivors @ self._birthday, caught, np.broadcast_to(ssb, caught.shape[:-1]), *totals)

    def pressure(self, numbers: Floats, effort: Floats, selectivity: Floats | None = None) -> Floats:
        """By age: Baranov's fishing mortality, or the share that Cobb-Douglas would take if it could exceed 1."""
        life = self.life
        selectivity = life.selectivity if selectivity is None else selectivity
        if life.stock_elasticity is None:
            return effort[..., None] * selectivity
        biomass = life.at_usual_weight(numbers, numbers) * life.weight + 1e-100
        reach = (effort**life.effort_elasticity)[..., None] * selectivity
        return np.asarray(reach * biomass ** (life.stock_elasticity - 1))

    def _caught(self, numbers: Floats, pressure: Floats) -> Floats:
        if self.life.stock_elasticity is not None:
            return np.asarray(numbers * rounded_cap(pressure))
        total = pressure + self.life.natural_mortality
        return numbers * (-np.expm1(-total) * pressure / np.maximum(total, 1e-300))

    def catch(self, numbers: Floats, pressure: Floats) -> Floats:
        return self.life.at_usual_weight(self._caught(numbers, pressure), numbers) @ self.life.catch_weight

    def fishing_mortality(self, pressure: Floats) -> Floats:
        if self.life.stock_elasticity is None:
            return pressure
        return np.asarray(-np.log1p(-np.minimum(rounded_cap(pressure), _NEARLY_ALL)))

    def mean_f(self, numbers: Floats, pressure: Floats) -> Floats:
        """Fishing mortality at age, as one number."""
        how, ages = self.problem.mean_f, self.life.ages
        young, old = how.ages or (ages[0], ages[-1])
        counted = slice(young - ages[0], old - ages[0] + 1)
        fishing, numbers = how.scale * self.fishing_mortality(pressure[..., counted]), numbers[..., counted]
        if how.method != "weighted":
            return np.asarray(fishing.max(axis=-1) if how.method == "apical" else fishing.mean(axis=-1))
        weights = np.where(numbers.any(axis=-1, keepdims=True), numbers, 1.0)
        return np.asarray((fishing * weights).sum(axis=-1) / weights.sum(axis=-1))

    def biomass(self, numbers: Floats) -> Floats:
        return self.life.at_usual_weight(numbers, numbers) @ self.life.weight

    def unfished_ssb(self, numbers: Floats) -> Floats:
        """The spawning biomass that these numbers give in a year without fishing."""
        return self.life.at_usual_weight(numbers, numbers) @ self._spawning_weight

    def _totals(self, caught: Floats, effort: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Catch, landings, profit and gain, from so many fish of the usual weight."""
        life, cost = self.life, self.problem._cost
        catch = caught @ life.catch_weight
        landings = caught @ life.landed_weight if life.discards else catch
        if life.price is None:
            profit = np.full_like(catch, np.nan)
        else:
            revenue = caught @ (life.landed_weight * life.price)
            if self.problem.demand is not None:
                revenue = revenue * self.problem.demand(landings)
            profit = revenue - cost.fixed - cost.per_catch * catch
            profit -= (cost.per_effort + cost.per_effort_squared * effort) * effort
        return catch, landings, profit, profit if self.problem.objective.maximize == "profit" else landings

    def shocked(self, recruits: Any, years: Any) -> Any:
        """The recruits that arrive in these years, where their curve gives so many."""
        if self.draw is None:
            return recruits
        return self.problem._shocks.apply(recruits, self.draw[np.minimum(years, len(self.draw) - 1)])

    def earlier_ssb(self, initial: Floats) -> Floats:
        """For stocks of shape (policies, ages), the spawning of the years before 0 whose recruits are yet to come."""
        given = self.life.earlier_ssb
        known = self.unfished_ssb(initial) if given is None else given[:, None]
        return np.broadcast_to(known, (self.problem._lag - 1, len(initial)))

    def run(self, effort: Floats, initial: Floats | None = None, earlier_ssb: Any = None) -> Projection:
        """Projects efforts of shape (years, policies), from the problem's initial stock unless given another."""
        life, lag, curve = self.life, self.problem._lag, self.problem._recruitment
        years, policies = effort.shape
        numbers = np.empty((years + 1, policies, len(life.ages)))
        numbers[0] = life.initial if initial is None else initial
        ssb = np.empty((lag - 1 + years, policies))  # row i is the spawning that gives the recruits of year i + 1
        ssb[: lag - 1] = self.earlier_ssb(numbers[0]) if earlier_ssb is None else earlier_ssb
        if not life.linear:
            past = []
            for t, (now, then) in enumerate(pairwise(numbers)):
                past.append(self.year(now, effort[t]))
                then[:], ssb[t + lag - 1] = past[-1].aged, past[-1].ssb
                then[:, 0] += self.shocked(curve(ssb[t]), t + 1)
            return Projection(effort, numbers[:-1], *map(np.array, list(zip(*past, strict=True))[1:]))
        # Here the rates do not depend on the stock, so they are taken out of the loop. Constant efforts need them once.
        distinct = effort[:1] if (effort == effort[0]).all() else effort
        fishing = distinct[..., None] * life.selectivity
        surviving = np.broadcast_to(np.exp(-fishing - life.natural_mortality), numbers[1:].shape)
        spawning = self._spawning_weight * np.exp(-life.f_before_spawning * fishing) if self._spawns_late else None
        for t, (now, then) in enumerate(pairwise(numbers)):
            spawners = (
                now.dot(self._spawning_weight) if spawning is None else (now * spawning[t % len(spawning)]).sum(1)
            )
            ssb[t + lag - 1] = spawners
            (now * surviving[t]).dot(self._birthday, out=then)
            then[:, 0] += self.shocked(curve(ssb[t]), t + 1)
        caught = self._caught(numbers[:-1], fishing)
        return Projection(effort, numbers[:-1], caught, ssb[lag - 1 :], *self._totals(caught, distinct))

    def totals(self, effort: Floats, initial: Floats | None = None, earlier_ssb: Floats | None = None) -> Projection:
        """As `run`, without the detail by age, so that memory does not grow with it. Stocks are one for each policy."""
        width, nothing = max(1, _BATCH_CELLS // (len(effort) * len(self.life.ages))), np.zeros((len(effort), 0))
        parts = []
        for first in range(0, effort.shape[1], width):
            some = slice(first, first + width)
            stocks = (None if given is None else given[some] for given in (initial, earlier_ssb))
            parts.append(self.run(effort[:, some], *stocks)._replace(numbers=nothing, caught=nothing))
        return Projection(*(np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True)))

    def excesses(self, run: Projection, closed: Collection[int] = ()) -> dict[str, Floats]:
        """By how much each year breaks each limit that the problem sets, relative to the limit. Positive is broken.

        The limit on the change in catch lapses after a year without a catch. Nor does it bar `closed` years.
        """
        limits, found = self.problem.limits, {}
        # A limit of zero, or a catch of zero, is measured against a sliver of the stock.
        sliver = 1e-4 * self.life.unfished_biomass
        if limits.min_ssb is not None:
            found["min_ssb"] = (limits.min_ssb - run.ssb) / (limits.min_ssb or sliver)
            if self.problem.policy.form != "steady_state":
                found["min_ssb"][: limits.min_ssb_from_year] = -1.0
        if limits.max_catch is not None:
            found["max_catch"] = (run.catch - limits.max_catch) / (limits.max_catch or sliver)
        if limits.max_catch_change is not None:
            known = limits.previous_catch is not None and self.problem.policy.form != "steady_state"
            first = np.full_like(run.catch[:1], limits.previous_catch) if known else run.catch[:1]
            before = np.concatenate([first, run.catch[:-1]])
            change = np.abs(run.catch - before) - limits.max_catch_change * before
            found["max_catch_change"] = np.where(before > 0, change / np.maximum(before, 10 * sliver), -1.0)
            found["max_catch_change"][list(closed)] = -1.0
        return found

    def worst_excess(self, run: Projection) -> Floats:
        """For each policy, its worst breach of any limit; 0 if it keeps them."""
        worst = np.zeros(run.effort.shape[1:])
        for excess in self.excesses(run).values():
            worst = np.maximum(worst, excess.max(axis=0))
        return worst
