"""Constant effort, or a path of effort, from the initial stock to the horizon and through the tail beyond it."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pyomo.core as pyo

from ...arrays import Floats
from ...problems.age_structured import AgeStructured
from ...solvers import Result
from ...solvers.run import Hints
from ...solvers.solver import Solver
from ...solvers.windows import Horizon
from ..base import Parameters, equal
from .equations import LIMITS, ON_THE_CURVE, AgeFormulation, Answer, Sizes


def discount_factors(problem: AgeStructured) -> Floats:
    years = problem.objective.years + problem._tail_years
    factors: Floats = (1 + problem.objective.discount_rate) ** -np.arange(years, dtype=float)
    return factors


class OverTime(AgeFormulation):
    @classmethod
    def structure(cls, problem: AgeStructured) -> Hashable:
        return (
            super().structure(problem),
            problem.objective.years,
            problem._tail_years,
            problem.limits.min_ssb_from_year,
        )

    @classmethod
    def parameters(cls, problem: AgeStructured) -> Parameters:
        shared, life, objective = super().parameters(problem), problem._life, problem.objective
        counted = discount_factors(problem)
        counted[: objective.first_paid_year] = 0.0
        if problem._tail_years and objective.discount_rate > 0:
            counted[-1] /= 1 - 1 / (1 + objective.discount_rate)  # the last year stands for all later ones
        earlier = life.earlier_ssb
        if earlier is None:
            spawning_weight = life.weight * life.maturity * np.exp(-life.m_before_spawning * life.natural_mortality)
            earlier = np.full(problem._lag - 1, life.initial @ spawning_weight)
        return shared | {
            "discount": dict(enumerate(counted.tolist())),
            "initial_numbers": dict(zip(life.ages.tolist(), life.initial.tolist(), strict=True)),
            "early_recruits": dict(enumerate(problem.recruitment(earlier).tolist(), 1)),
        }

    def write(self) -> None:
        model, problem = self.model, self.problem
        self._horizon, self._span = problem.objective.years, problem.objective.years + problem._tail_years
        model.ages = pyo.Set(initialize=problem._life.ages.tolist())
        model.years = pyo.Set(initialize=range(self._horizon))
        model.all_years = pyo.Set(initialize=range(self._span))
        model.numbers = pyo.Var(model.all_years, model.ages)
        guard = model.ssb_guard if problem.policy.form == "path" else None  # one effort cannot lead the solver astray
        model.ssb = pyo.Var(model.all_years, bounds=(guard, None))
        efforts, equations = self._write_effort(), self.equations()
        members, count = list(model.numbers.values()), len(model.ages)
        numbers = [members[t * count : (t + 1) * count] for t in model.all_years]
        survivors, caught = zip(*map(equations.baranov, numbers, efforts), strict=True)

        model.spawning = pyo.Constraint(
            model.all_years, rule=lambda m, t: m.ssb[t] == equations.spawning_biomass(numbers[t], efforts[t])
        )
        lag = problem._lag
        spawned, penalties = self.write_recruitment(range(max(self._span - lag, 0)), model.ssb.__getitem__)
        arriving = list(model.initial_numbers.values())
        for t in range(1, self._span):
            arriving += equations.next_year(spawned(t - lag) if t >= lag else model.early_recruits[t], survivors[t - 1])
        balances = dict(zip(model.numbers, map(equal, members, arriving), strict=True))
        model.dynamics = pyo.Constraint(model.all_years, model.ages, rule=balances)

        self._write_catch([equations.catch(fish) for fish in caught])
        if problem._life.price is not None:
            model.profit = pyo.Expression(
                model.all_years, rule=lambda m, t: equations.profit(caught[t], m.catch[t], efforts[t])
            )
        self._write_limits()
        gain = model.profit if problem.objective.maximize == "profit" else model.catch
        model.present_value = pyo.Expression(expr=pyo.quicksum(model.discount[t] * gain[t] for t in model.all_years))
        shortfall = pyo.quicksum(model.discount[t + lag] * penalty for t, penalty in penalties.items())
        model.objective = pyo.Objective(expr=model.present_value - shortfall, sense=pyo.maximize)

    def _write_effort(self) -> list[Any]:
        """Each year's effort."""
        model, bounds = self.model, (self.model.min_effort, self.model.max_effort)
        if self.problem.policy.form == "constant":
            model.effort = pyo.Var(bounds=bounds)
            return [model.effort] * self._span
        model.effort = pyo.Var(model.years, bounds=bounds)
        if self._span == self._horizon:
            return list(model.effort.values())
        model.tail_effort = pyo.Var(bounds=bounds)
        return [*model.effort.values(), *[model.tail_effort] * (self._span - self._horizon)]

    def _write_catch(self, catches: list[Any]) -> None:
        """Catch is a variable where that saves writing its sum out more than once."""
        model, limits = self.model, self.problem.limits
        if self.problem.demand is None and limits.max_catch_change is None:
            model.catch = pyo.Expression(model.all_years, rule=lambda _, t: catches[t])
            return
        model.catch = pyo.Var(model.all_years, bounds=(model.catch_guard if self.problem.demand else None, None))
        model.landing = pyo.Constraint(model.all_years, rule=lambda m, t: m.catch[t] == catches[t])

    def _write_limits(self) -> None:
        model, limits = self.model, self.problem.limits
        if limits.min_ssb is not None:
            years = range(limits.min_ssb_from_year, self._span)
            model.ssb_floor = pyo.Constraint(years, rule=lambda m, t: m.ssb[t] >= m.min_ssb)
        if limits.max_catch is not None:
            model.catch_cap = pyo.Constraint(model.all_years, rule=lambda m, t: m.catch[t] <= m.max_catch)
        if limits.max_catch_change is not None:
            years, change = range(0 if limits.previous_catch else 1, self._span), model.max_catch_change
            before = {t: model.catch[t - 1] if t else model.previous_catch for t in years}
            model.catch_rise = pyo.Constraint(years, rule=lambda m, t: m.catch[t] - (1 + change) * before[t] <= 0)
            model.catch_fall = pyo.Constraint(years, rule=lambda m, t: (1 - change) * before[t] - m.catch[t] <= 0)

    def by_variable(self, effort: Any, numbers: Any, ssb: Any, catch: Any, spawned: Any) -> list[tuple[Any, Any]]:
        """Pairs each Var with its part of these quantities, which have one entry for all years or one for each."""
        model, span = self.model, self._span
        effort = np.broadcast_to(effort, span)
        parts = [
            (model.effort, effort[: len(model.effort)]),
            (model.numbers, np.broadcast_to(numbers, (span, len(model.ages)))),
            (model.ssb, np.broadcast_to(ssb, span)),
        ]
        if model.component("tail_effort") is not None:
            parts.append((model.tail_effort, effort[-1:]))
        if model.catch.ctype is pyo.Var:
            parts.append((model.catch, np.broadcast_to(catch, span)))
        if self.is_kinked():
            parts.append((model.spawned, np.broadcast_to(spawned, span)[: len(model.spawned)]))
        return parts

    def starting_at(self, effort: Floats, numbers: Floats, ssb: Floats, catch: Floats) -> list[tuple[Any, Any]]:
        return self.by_variable(effort, numbers, ssb, catch, self.problem.recruitment(ssb))

    def sized(self, sizes: Sizes) -> list[tuple[Any, Any]]:
        return self.by_variable(sizes.effort, sizes.numbers, sizes.ssb, sizes.catch, sizes.numbers[0])

    def hints(self, solver: Solver, sizes: Sizes, changed: bool) -> Hints:
        """Each year is a stage, and the whole tail is one, since one effort decides it.

        `changed` says that the model may hold constraints of the user's.
        """
        problem = self.problem
        last = self._span if problem.policy.form == "constant" else self._horizon
        stage = np.minimum(np.arange(self._span), last)
        # Spawning belongs to the year in which its recruits arrive, since that is when they are worth something.
        arrival = np.minimum(np.minimum(stage + problem._lag, self._span - 1), last)
        stages = solver.vector(self.by_variable(stage, stage[:, None], stage, stage, arrival), fill=-1)
        worth = np.maximum(discount_factors(problem)[: last + 1], 1e-280)
        limited = any(getattr(problem.limits, name) is not None for name in LIMITS)
        far_reaching = changed or (limited and problem.policy.form == "constant")
        horizon = Horizon(stages.astype(np.intp), worth, len(self.model.ages) + problem._lag, far_reaching)
        smooth = problem.policy.form == "constant" or problem.cost.per_effort_squared > 0 or problem.demand is not None
        close = smooth and not (limited or changed or self.is_kinked())
        return Hints(solver.vector(self.sized(sizes)), sizes.gain, horizon, close)

    def shortfalls(self, result: Result) -> Floats:
        """How far each year's spawning leaves its recruits under a kinked curve, relative to the curve."""
        if not self.is_kinked() or not len(self.model.spawned):
            return np.zeros(0)
        spawned = result.value(self.model.spawned)
        curve = self.problem.recruitment(result.value(self.model.ssb)[: len(spawned)])
        return np.asarray((curve - spawned) / np.maximum(np.abs(curve), 1e-3 * np.abs(curve).max() + 1e-300))

    def _states(self, result: Result, effort: Floats) -> tuple[Floats, Floats]:
        """Numbers and spawning biomass.

        Recruits too late to be worth anything can lie anywhere under a kinked curve. From the first such year on,
        the states are those of the model's equations with recruits on it. If that matters, the replay fails.
        """
        numbers, ssb = result.value(self.model.numbers).reshape(self._span, -1), result.value(self.model.ssb)
        equations, lag = self.numeric_equations(), self.problem._lag
        short = np.flatnonzero(self.shortfalls(result) > ON_THE_CURVE)
        for t in range(short[0] + lag, self._span) if len(short) else ():
            survivors = equations.baranov(numbers[t - 1].tolist(), effort[t - 1])[0]
            numbers[t] = equations.next_year(self.problem.recruitment(ssb[t - lag]), survivors)
            ssb[t] = equations.spawning_biomass(numbers[t].tolist(), effort[t])
        return np.maximum(numbers, 0.0), np.maximum(ssb, 0.0)

    def read(self, result: Result) -> Answer:
        model, span = self.model, self._span
        factors = discount_factors(self.problem)
        undiscount = np.divide(1.0, factors, out=np.zeros(span), where=factors > 1e-280)

        def over_years(read: Any) -> Floats:
            """Efforts or their prices, in the years in which they are chosen."""
            tail = [read(model.tail_effort)] if model.component("tail_effort") is not None else []
            return np.append(read(model.effort), tail)

        chosen = over_years(result.value)
        effort = np.pad(chosen, (0, span - len(chosen)), mode="edge")
        effort_prices = np.pad(over_years(result.bound_dual), (0, span - len(chosen)))
        numbers, ssb = self._states(result, effort)
        caught, catch, profit = self.evaluate(numbers, effort)
        rows = {
            "min_ssb": "ssb_floor",
            "max_catch": "catch_cap",
            "catch_rise": "catch_rise",
            "catch_fall": "catch_fall",
        }
        limit_prices = {
            limit: _up_to(span, result.dual(model.component(name))) * undiscount
            for limit, name in rows.items()
            if model.component(name) is not None
        }
        fish_prices = result.dual(model.dynamics).reshape(span, -1) * undiscount[:, None]
        return Answer(
            result.objective,
            effort,
            numbers,
            caught,
            ssb,
            catch,
            profit,
            fish_prices,
            limit_prices,
            effort_prices * undiscount,
        )


def _up_to(span: int, last_years: Floats) -> Floats:
    return np.pad(last_years, (span - len(last_years), 0))
