"""Constant effort, or a path of effort, from the initial stock to the horizon and through the tail beyond it."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pyomo.core as pyo

from optfish.common.arrays import Floats
from optfish.formulations.base import ParamValues, equal
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.solvers import Result
from optfish.solvers.run import Hints
from optfish.solvers.solver import Solver
from optfish.solvers.windows import Horizon

from .base import LIMITS, ON_THE_CURVE, AgeFormulation, Answer, Sizes
from .equations import Equations, Fished, numeric_equations
from .limits import Branch, floor_parameters, read_long_run_bounds, write_long_run_limits, write_yearly_limits


def discount_factors(problem: AgeStructured) -> Floats:
    years = problem.objective.years + problem._tail_years
    factors: Floats = (1 + problem.objective.discount_rate) ** -np.arange(years, dtype=float)
    return factors


def start_and_payments(problem: AgeStructured, shared: ParamValues) -> ParamValues:
    """The stock of year 0, the recruits already on their way, and what each year's gain adds to the objective."""
    life, objective = problem._life, problem.objective
    counted = discount_factors(problem) / (1 + objective.discount_rate) ** objective.payment_delay
    counted[: objective.first_paid_year] = 0.0
    if problem._last_paid_year is None:
        # The last year stands for all later ones. The tail is lengthened until the simulator confirms that it may.
        counted[-1] *= (1 + objective.discount_rate) / objective.discount_rate
    else:
        counted[problem._last_paid_year + 1 :] = 0.0
    earlier = life.earlier_ssb
    if earlier is None:
        ssb = numeric_equations(problem, shared).biomass(life.initial.tolist(), "spawning_weight")
        earlier = np.full(problem._lag - 1, ssb)
    return {
        "discount": dict(enumerate(counted.tolist())),
        "initial_numbers": dict(zip(life.ages.tolist(), life.initial.tolist(), strict=True)),
        "early_recruits": dict(enumerate(problem._recruitment(earlier).tolist(), 1)),
    }


class OverTime(AgeFormulation):
    branch = Branch()

    @classmethod
    def structure(cls, problem: AgeStructured) -> Hashable:
        return (
            super().structure(problem),
            problem.objective.years,
            problem._tail_years,
            problem.limits.min_ssb_from_year,
            bool(problem.limits.previous_catch),
        )

    @classmethod
    def param_values(cls, problem: AgeStructured) -> ParamValues:
        shared = super().param_values(problem)
        return shared | start_and_payments(problem, shared) | floor_parameters(problem) | Branch().parameters(problem)

    def current_param_values(self, problem: AgeStructured) -> ParamValues:
        return self.param_values(problem) | self.branch.parameters(problem)

    def update(self, problem: AgeStructured) -> None:
        super().update(problem)
        self.branch = Branch()

    def choose(self, branch: Branch) -> None:
        self.branch = branch
        self.set(branch.parameters(self.parameters))

    def write(self) -> None:
        model, problem = self.model, self.parameters
        self._horizon, self._span = problem.objective.years, problem.objective.years + problem._tail_years
        model.ages = pyo.Set(initialize=problem._life.ages.tolist())
        model.years = pyo.Set(initialize=range(self._horizon))
        model.all_years = pyo.Set(initialize=range(self._span))
        model.numbers = pyo.Var(model.all_years, model.ages)
        guard = model.ssb_guard if problem.policy.form == "path" else None  # one effort cannot lead the solver astray
        model.ssb = pyo.Var(model.all_years, bounds=(guard, None))
        controls, equations = self._write_controls(), self.equations()
        members, count = list(model.numbers.values()), len(model.ages)
        numbers = [members[t * count : (t + 1) * count] for t in model.all_years]
        fished = list(map(equations.year, numbers, controls))

        model.spawning = pyo.Constraint(model.all_years, rule=lambda m, t: m.ssb[t] == fished[t].ssb)
        lag = problem._lag
        spawned, penalties = self.write_recruitment(range(max(self._span - lag, 0)), model.ssb.__getitem__)
        arriving = list(model.initial_numbers.values())
        for t in range(1, self._span):
            recruits = self._shocked(spawned(t - lag) if t >= lag else model.early_recruits[t], t)
            arriving += equations.next_year(recruits, fished[t - 1].survivors)
        balances = dict(zip(model.numbers, map(equal, members, arriving), strict=True))
        model.dynamics = pyo.Constraint(model.all_years, model.ages, rule=balances)

        landings = self._write_catch(equations, fished)
        if problem._life.price is not None:
            model.profit = pyo.Expression(
                model.all_years, rule=lambda m, t: equations.profit(fished[t], m.catch[t], landings[t], controls[t])
            )
        write_yearly_limits(model, problem)
        if problem._tail_years:
            write_long_run_limits(model, problem, controls[-1])
        gain = model.profit if problem.objective.maximize == "profit" else landings
        model.present_value = pyo.Expression(expr=pyo.quicksum(model.discount[t] * gain[t] for t in model.all_years))
        shortfall = pyo.quicksum(model.discount[t + lag] * penalty for t, penalty in penalties.items())
        model.objective = pyo.Objective(expr=model.present_value - shortfall, sense=pyo.maximize)

    def _shocked(self, recruits: Any, year: int, number: Any = lambda shock: shock) -> Any:
        return recruits

    def _write_controls(self) -> list[Any]:
        """Each year's."""
        if self.parameters.policy.form == "constant":
            return [self.write_control("effort")] * self._span
        controls, tail = list(self.write_control("effort", self.model.years).values()), self._span - self._horizon
        if self.parameters.limits.max_catch_change is not None:
            for year, control in enumerate(controls):
                control.setub(self.model.max_control * self.model.is_open[year])
        return controls + [self.write_control("tail_effort")] * tail if tail else controls

    def _write_catch(self, equations: Equations, fished: list[Fished]) -> Any:
        """Returns the landings, which without discards are the catch."""
        problem = self.parameters
        sold, steadied = problem.demand is not None, problem.limits.max_catch_change is not None
        if not problem._life.discards:
            return self._write_total("catch", list(map(equations.catch, fished)), sold or steadied, sold)
        self._write_total("catch", list(map(equations.catch, fished)), steadied, False)
        return self._write_total("landings", list(map(equations.landings, fished)), sold, sold)

    def _write_total(self, name: str, sums: list[Any], reused: bool, guarded: bool) -> Any:
        """A total is a variable where that saves writing its sum out more than once."""
        model = self.model
        if not reused:
            model.add_component(name, total := pyo.Expression(model.all_years, rule=lambda _, t: sums[t]))
            return total
        model.add_component(
            name, total := pyo.Var(model.all_years, bounds=(model.catch_guard if guarded else None, None))
        )
        model.add_component(f"{name}_sum", pyo.Constraint(model.all_years, rule=lambda _, t: total[t] == sums[t]))
        return total

    def by_variable(
        self, control: Any, numbers: Any, ssb: Any, catch: Any, landings: Any, spawned: Any
    ) -> list[tuple[Any, Any]]:
        """Pairs each Var with its part of these quantities, which have one entry for all years or one for each."""
        model, span = self.model, self._span
        control = np.broadcast_to(control, span)
        parts = [
            (self.control(), control[: len(self.control())]),
            (self.control("tail_effort"), control[-1:]),
            (model.numbers, np.broadcast_to(numbers, (span, len(model.ages)))),
            (model.ssb, np.broadcast_to(ssb, span)),
            (model.catch, np.broadcast_to(catch, span)),
            (model.component("landings"), np.broadcast_to(landings, span)),
        ]
        if self.is_kinked():
            parts.append((model.spawned, np.broadcast_to(spawned, span)[: len(model.spawned)]))
        return [(variable, part) for variable, part in parts if variable is not None and variable.ctype is pyo.Var]

    def starting_at(self, run: Any) -> list[tuple[Any, Any]]:
        """From the simulator's run of one policy."""
        spawned = self.parameters._recruitment(run.ssb)
        return self.by_variable(self.control_for(run.effort), run.numbers, run.ssb, run.catch, run.landings, spawned)

    def sized(self, sizes: Sizes) -> list[tuple[Any, Any]]:
        control = self.control_for(sizes.effort)
        return self.by_variable(control, sizes.numbers, sizes.ssb, sizes.catch, sizes.catch, sizes.numbers[0])

    def hints(self, solver: Solver, sizes: Sizes, changed: bool) -> Hints:
        """Each year is a stage, and the whole tail is one, since one effort decides it.

        `changed` says that the model may hold constraints of the user's.
        """
        problem = self.parameters
        last = self._horizon
        stage = np.minimum(np.arange(self._span), last)
        # Spawning belongs to the year in which its recruits arrive, since that is when they are worth something.
        arrival = np.minimum(np.minimum(stage + problem._lag, self._span - 1), last)
        stages = solver.vector(self.by_variable(stage, stage[:, None], stage, stage, stage, arrival), fill=-1)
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
        curve = self.parameters._recruitment(result.value(self.model.ssb)[: len(spawned)])
        return np.asarray((curve - spawned) / np.maximum(np.abs(curve), 1e-3 * np.abs(curve).max() + 1e-300))

    def _states(self, result: Result, control: Floats) -> tuple[Floats, Floats]:
        """Numbers and spawning biomass.

        Recruits too late to be worth anything can lie anywhere under a kinked curve. From the first such year on,
        the states are those of the model's equations with recruits on it. If that matters, the replay fails.
        """
        numbers, ssb = result.value(self.model.numbers).reshape(self._span, -1), result.value(self.model.ssb)
        equations, lag = self.numeric_equations(), self.parameters._lag
        short = np.flatnonzero(self.shortfalls(result) > ON_THE_CURVE)
        for t in range(short[0] + lag, self._span) if len(short) else ():
            recruits = self._shocked(self.parameters._recruitment(ssb[t - lag]), t, pyo.value)
            numbers[t] = equations.next_year(
                recruits, equations.year(numbers[t - 1].tolist(), control[t - 1]).survivors
            )
            ssb[t] = equations.year(numbers[t].tolist(), control[t]).ssb
        return np.maximum(numbers, 0.0), np.maximum(ssb, 0.0)

    def read(self, result: Result) -> Answer:
        model, span = self.model, self._span
        factors = discount_factors(self.parameters)
        undiscount = np.divide(1.0, factors, out=np.zeros(span), where=factors > 1e-280)

        def over_years(read: Any) -> Floats:
            """Controls or their prices, in the years in which they are chosen."""
            tail = self.control("tail_effort")
            return np.append(read(self.control()), [] if tail is None else [read(tail)])

        chosen = over_years(result.value)
        control = np.pad(chosen, (0, span - len(chosen)), mode="edge")
        effort, effort_prices = self.effort_and_price(
            control, np.pad(over_years(result.bound_dual), (0, span - len(chosen)))
        )
        numbers, ssb = self._states(result, control)
        caught, catch, landings, profit = self.evaluate(numbers, control)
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
            landings,
            profit,
            fish_prices,
            limit_prices,
            effort_prices * undiscount,
            read_long_run_bounds(model, self.parameters, self.branch, result),
            self.branch.closed,
        )


class Foreseen(OverTime):
    """A path that knows the shock to each year's recruits."""

    @classmethod
    def structure(cls, problem: AgeStructured) -> Hashable:
        return super().structure(problem), problem._shocks.spread

    @classmethod
    def param_values(cls, problem: AgeStructured) -> ParamValues:
        return super().param_values(problem) | {"shock": dict.fromkeys(range(len(discount_factors(problem))), 1.0)}

    def _shocked(self, recruits: Any, year: int, number: Any = lambda shock: shock) -> Any:
        return self.parameters._shocks.apply(recruits, number(self.model.shock[year]))


def _up_to(span: int, last_years: Floats) -> Floats:
    return np.pad(last_years, (span - len(last_years), 0))
