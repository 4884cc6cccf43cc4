"""An age-structured stock, year by year, under any number of policies at once."""

from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..problems.age_structured import AgeStructured

_BATCH_CELLS = 4_000_000  # policies x years x ages held at once


class Year(NamedTuple):
    """What a year brings. The last axis of the first two is age."""

    aged: Floats  # next year's numbers, before recruits join them
    caught: Floats
    ssb: Floats
    catch: Floats
    profit: Floats  # NaN where the problem has no price
    gain: Floats  # profit or catch, whichever is maximised


class Projection(NamedTuple):
    """The first axis is the year; a second, if there is one, the policy; the last of `numbers` and `caught` the age."""

    effort: Floats
    numbers: Floats
    caught: Floats
    ssb: Floats
    catch: Floats
    profit: Floats
    gain: Floats

    def policy(self, which: int) -> "Projection":
        return Projection(*(array[:, which] for array in self))


class Simulator:
    def __init__(self, problem: AgeStructured) -> None:
        self.problem, self.life = problem, problem._life
        self.years = problem.objective.years + problem._tail_years
        self.discount = 1 / (1 + problem.objective.discount_rate)
        life = self.life
        self._spawning_weight = life.weight * life.maturity * np.exp(-life.m_before_spawning * life.natural_mortality)
        self._spawns_late = life.f_before_spawning.any()
        count = len(life.ages)
        self._birthday = np.eye(count, k=1)
        self._birthday[-1, -1] = life.plus_group

    def payments(self) -> Floats:
        """How many times each year's gain counts, before discounting. The tail's last year repeats for ever."""
        objective = self.problem.objective
        times = (np.arange(self.years) >= objective.first_paid_year).astype(float)
        if self.problem._tail_years and objective.discount_rate > 0:
            times[-1] = 1 + 1 / objective.discount_rate
        return times

    def weights(self) -> Floats:
        """What each year's gain adds to the objective."""
        return self.payments() * self.discount ** np.arange(self.years)

    def year(self, numbers: Floats, effort: Floats) -> Year:
        """One year, for stocks and efforts of any matching shape."""
        fishing = effort[..., None] * self.life.selectivity
        aged = (numbers * np.exp(-fishing - self.life.natural_mortality)) @ self._birthday
        caught, *totals = self._harvest(numbers, effort)
        return Year(aged, caught, np.einsum("...a,...a->...", numbers, self._spawning(fishing)), *totals)

    def _harvest(self, numbers: Floats, effort: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """Fish caught, catch, profit and gain."""
        life, cost = self.life, self.problem.cost
        fishing = effort[..., None] * life.selectivity
        total = fishing + life.natural_mortality
        dying = -np.expm1(-total)
        caught = numbers * (dying * fishing / np.maximum(total, 1e-300))
        catch = caught @ life.weight
        if life.price is None:
            profit = np.full_like(catch, np.nan)
        else:
            revenue = caught @ (life.weight * life.price)
            if self.problem.demand is not None:
                revenue = revenue * self.problem.demand(catch)
            profit = revenue - cost.fixed - cost.per_catch * catch
            profit -= (cost.per_effort + cost.per_effort_squared * effort) * effort
        return caught, catch, profit, profit if self.problem.objective.maximize == "profit" else catch

    def _spawning(self, fishing: Floats) -> Floats:
        """The spawning biomass that one fish at the start of the year gives."""
        if self._spawns_late:
            return self._spawning_weight * np.exp(-self.life.f_before_spawning * fishing)
        return self._spawning_weight

    def run(self, effort: Floats, initial: Floats | None = None, earlier_ssb: float | None = None) -> Projection:
        """Projects efforts of shape (years, policies), from the problem's initial stock unless given another."""
        life, lag, recruits = self.life, self.problem._lag, self.problem.recruitment
        years, policies = effort.shape
        numbers = np.empty((years + 1, policies, len(life.ages)))
        numbers[0] = life.initial if initial is None else initial
        ssb = np.empty((lag - 1 + years, policies))  # row i is the spawning that gives the recruits of year i + 1
        if earlier_ssb is not None or life.earlier_ssb is None:
            ssb[: lag - 1] = numbers[0] @ self._spawning_weight if earlier_ssb is None else earlier_ssb
        else:
            ssb[: lag - 1] = life.earlier_ssb[:, None]
        distinct = effort[:1] if (effort == effort[0]).all() else effort  # constant efforts need their rates once
        fishing = distinct[..., None] * life.selectivity
        surviving = np.broadcast_to(np.exp(-fishing - life.natural_mortality), numbers[1:].shape)
        spawning = np.broadcast_to(self._spawning(fishing), surviving.shape) if self._spawns_late else None
        for t, (now, then) in enumerate(pairwise(numbers)):
            ssb[t + lag - 1] = now.dot(self._spawning_weight) if spawning is None else (now * spawning[t]).sum(axis=1)
            (now * surviving[t]).dot(self._birthday, out=then)
            then[:, 0] += recruits(ssb[t])
        caught, *totals = self._harvest(numbers[:-1], distinct)
        return Projection(effort, numbers[:-1], caught, ssb[lag - 1 :], *totals)

    def first_and_totals(self, effort: Floats) -> tuple[Projection, Projection]:
        """The first policy's run, and all of them without the detail by age, so that memory does not grow with them."""
        width = max(1, _BATCH_CELLS // (len(effort) * len(self.life.ages)))
        batches = (self.run(effort[:, first : first + width]) for first in range(0, effort.shape[1], width))
        head, nothing = next(batches), np.zeros((len(effort), 0))
        parts = [batch._replace(numbers=nothing, caught=nothing) for batch in chain([head], batches)]
        return head.policy(0), Projection(*(np.concatenate(arrays, axis=1) for arrays in zip(*parts, strict=True)))

    def excesses(self, run: Projection) -> dict[str, Floats]:
        """By how much each year breaks each limit that the problem sets, relative to the limit. Positive is broken."""
        limits, found = self.problem.limits, {}
        # A limit of zero, or a catch of zero, is measured against a sliver of the stock.
        sliver = 1e-4 * float(self.life.unfished @ self.life.weight)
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
            found["max_catch_change"] = change / np.maximum(before, 10 * sliver)
        return found

    def worst_excess(self, run: Projection) -> Floats:
        """For each policy, its worst breach of any limit; 0 if it keeps them."""
        worst = np.zeros(run.effort.shape[1:])
        for excess in self.excesses(run).values():
            worst = np.maximum(worst, excess.max(axis=0))
        return worst
