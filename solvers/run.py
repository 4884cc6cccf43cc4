"""One solve of a compiled model with its present numbers: scaled, and window by window if its horizon is long."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from optfish.solvers.aliases import Options
from optfish.solvers.backends.common import Start

from .arrays import Floats, Indices, Mask
from .attempts import Attempts
from .backends import Backend
from .compiled import OBJECTIVE, Compiled, Data
from .errors import SolverError
from .evaluation import Evaluator
from .program import OBJECTIVE_SIZE, Program
from .result import Result, ResultArrays
from .scaling import choose_scaling
from .windows import TRUSTED, Horizon, Window, Windows

_FEASIBLE = 1e-8  # for a constraint with no free variable, relative to its terms
_BOUND_PUSH = 0.01  # how far inside its bounds Ipopt moves a start
_JOINED = 1e-6  # windows agree when the optimality conditions hold to this, each stage in its own money
_NEARLY_JOINED = 1e-4  # enough, once another pass no longer helps


class Hints(NamedTuple):
    """What a formulation knows about its model, and the solver cannot see."""

    sizes: Floats | None = None  # typical of each variable; NaN where unknown
    objective_size: float | None = None  # typical of one stage's term
    horizon: Horizon | None = None
    close: bool = False  # the first start is probably near an optimum that few bounds touch


@dataclass
class Point:
    values: Floats
    duals: Floats
    warm: bool  # the duals are those of a nearby optimum
    close: bool  # the values are
    carried: bool = False  # the next window's duals are a good guess


class Run:
    def __init__(
        self,
        compiled: Compiled,
        evaluator: Evaluator,
        hints: Hints,
        program: Callable[[Mask, Mask], Program],
        backend: Backend,
        options: Options,
    ) -> None:
        self.compiled, self.evaluator, self.hints = compiled, evaluator, hints
        self._program, self._attempts = program, Attempts(backend, options)
        data = compiled.read()
        self._present = compiled.values()
        self._refuse_crossed_bounds(data)
        self._pinned = ~data.fixed & (data.lower == data.upper)
        self._present[self._pinned] = data.lower[self._pinned]
        self.data = data
        self._movable = compiled.used & ~data.fixed & ~self._pinned
        evaluator.set_parameters(data.parameters, data.held)
        count = len(compiled.variables)
        self._windows = Windows(compiled, hints.horizon or Horizon(np.zeros(count, int), np.ones(1), 0), self._movable)
        self._bounded = np.isfinite(data.row_lower) | np.isfinite(data.row_upper)

    def point(self, values: Floats | None, duals: Floats | None = None) -> Point:
        """A start, completed from the model and brought inside the bounds."""
        given = self._present if values is None else np.where(self._movable & ~np.isnan(values), values, self._present)
        inside = np.clip(np.nan_to_num(given), self.data.lower, self.data.upper)
        start = np.where(self.data.fixed, np.nan_to_num(given), inside)
        warm = duals is not None
        if self.compiled.long_sums:
            self._start_long_sums(start, pushed=not warm)
        return Point(start, np.zeros(len(self.compiled.rows)) if duals is None else duals.copy(), warm, close=warm)

    def _start_long_sums(self, start: Floats, pushed: bool) -> None:
        """Gives each long sum's variable the sum's value, at the point inside the bounds where the solver begins."""
        variables, rows = zip(*self.compiled.long_sums, strict=True)
        columns, lower, upper = self.compiled.variables.find(variables), self.data.lower, self.data.upper
        inside = start.copy()
        if pushed:
            margin = _BOUND_PUSH * np.minimum(np.maximum(np.abs(start), 1.0), upper - lower)
            inside = np.where(self._movable, np.clip(start, lower + margin, upper - margin), start)
        for _ in range(len(columns)):  # they can nest
            gaps = np.nan_to_num(self.evaluator.evaluate(inside)[0][list(rows)], posinf=0.0, neginf=0.0)
            inside[columns] += gaps
            if (np.abs(gaps) <= 1e-9 * np.abs(inside[columns])).all():
                break
        start[columns] = inside[columns]

    def prepare(self, point: Point) -> None:
        """Takes the scaling from the first start."""
        point.close |= self.hints.close
        sizes = np.full(len(point.values), np.nan) if self.hints.sizes is None else self.hints.sizes
        data = self.data._replace(fixed=~self._movable)
        self.scaling = choose_scaling(
            self.compiled, self.evaluator, data, point.values, sizes, self.hints.objective_size
        )
        self._check_constant_rows(point.values)

    def begin(self, point: Point) -> float:
        """Solves the first window in place, and returns the objective."""
        self._solve(point, self._windows.starting_at(0), 0)
        return float(self.evaluator.evaluate(point.values)[0][OBJECTIVE])

    def finish(self, point: Point, progress: Callable[[str], None]) -> Result:
        """Solves the later windows. Goes over them all again while they disagree where they meet."""
        before = np.inf
        while len(solved := self._solve_later_windows(point, progress)) > 1:
            gap = self._disagreement(point)
            if gap > _JOINED:
                gap = self._pass_duals_back(point, solved, gap)
            if gap <= _JOINED or _NEARLY_JOINED >= gap > before / 2:
                break
            if gap > before / 2:
                raise SolverError("The windows of the horizon did not settle on one optimum.")
            before, point.warm, point.close = gap, True, True
            self.begin(point)
        rows, slopes, _ = self._lagrangian(point)
        distance = np.minimum(point.values - self.data.lower, self.data.upper - point.values) / self.scaling.sizes
        bound_duals = np.where(~self._movable | (distance < 1e-5), slopes, 0.0)
        objective = float(rows[OBJECTIVE])
        if not np.isfinite(objective):
            raise SolverError(f"{self.compiled.name(OBJECTIVE)} is undefined at the values of its variables.")
        iterations, sizes = self._attempts.iterations, self.scaling.sizes
        arrays = ResultArrays(self.compiled, self.data, point.values, point.duals, bound_duals, sizes)
        return Result(objective, iterations, arrays)

    def _solve_later_windows(self, point: Point, progress: Callable[[str], None]) -> list[tuple[Window, int]]:
        """Returns every window, the first included, and the stage from which its duals are used."""
        windows, count = self._windows, len(self._windows.discounts)
        window = windows.starting_at(0)
        solved = [(window, 0)]
        while window.trusted < count:
            binding = self._binding_stages(point, window)
            # A limit can make late stages matter to early decisions. Its multipliers are then large, and accurate.
            trusted = max(window.trusted, int(binding.max(initial=-1)) + 1 if window.end == count else 0)
            if trusted == count:
                break
            step_back = trusted == window.trusted and (binding >= window.step_back - windows.memory).any()
            window = windows.starting_at(window.step_back if step_back else trusted)
            progress(f"from stage {trusted} of {count}")
            if point.close and not point.warm and window.begin == trusted:
                self._carry_forward(point, trusted - 1)
            self._solve(point, window, trusted)
            solved.append((window, trusted))
        return solved

    def _carry_forward(self, point: Point, stage: int) -> None:
        """Where the optimum has settled by this stage, the same again is the best guess for all later ones."""
        windows, movable = self._windows, np.where(self._movable, self._windows.stages, -1)
        earlier, last = (point.values[movable == at] / self.scaling.sizes[movable == at] for at in (stage - 1, stage))
        if earlier.shape != last.shape or not np.allclose(earlier, last, rtol=1e-4, atol=1e-6):
            return
        targets, sources = windows.counterparts(movable, stage)
        point.values[targets] = np.clip(point.values[sources], self.data.lower[targets], self.data.upper[targets])
        targets, sources = windows.counterparts(windows.row_stages, stage)
        point.duals[targets] = (
            point.duals[sources] * windows.discounts[windows.row_stages[targets]] / windows.discounts[stage]
        )
        point.carried = True

    def _pass_duals_back(self, point: Point, solved: list[tuple[Window, int]], gap: float) -> float:
        """Where duals are not unique, as on a kink, each window picks its own. Here each follows the next one's."""
        duals = point.duals.copy()
        with contextlib.suppress(SolverError):
            for (window, duals_from), (_, handover) in reversed(list(pairwise(solved))):
                self._solve(Point(point.values.copy(), duals, True, True), window._replace(end=handover), duals_from)
            if (narrower := self._disagreement(replace(point, duals=duals))) < gap:
                point.duals, gap = duals, narrower
        return gap

    def _binding_stages(self, point: Point, window: Window) -> Indices:
        factor = abs(self.scaling.objective_factor) / self._windows.discounts[window.begin]
        inequality = self.data.row_lower < self.data.row_upper
        stages = self._windows.row_stages
        at = np.flatnonzero(inequality & (stages >= window.begin) & (stages < window.end))
        binds = np.abs(point.duals[at]) * factor / self.scaling.row_factors[at] > OBJECTIVE_SIZE * TRUSTED
        return np.asarray(stages[at][binds])

    def _solve(self, point: Point, window: Window, duals_from: int) -> None:
        stages, row_stages = self._windows.stages, self._windows.row_stages
        free = self._movable & (stages >= window.begin) & (stages < window.end)
        enforced = self._bounded & (row_stages >= window.begin) & (row_stages < window.end)
        if not free.any():
            return
        program = self._program(free, enforced)
        factor = self.scaling.objective_factor / self._windows.discounts[window.begin]
        program.load(self.data, self.scaling._replace(objective_factor=factor), point.values, point.duals)
        x, multipliers = point.values[free] / program.sizes, point.duals[enforced] * (-factor / program.row_factors)
        known, point.carried = (point.warm or point.carried) and point.close, False
        start = Start(x, point.close, multipliers if known else None)
        outcome = self._attempts.first(program, start)
        if outcome.status != "optimal" and point.close:
            point.close, start = False, Start(x)
            outcome = self._attempts.first(program, start)
        answer = self._attempts.settle(program, start, outcome)
        point.values[free] = answer.values
        taken = row_stages[enforced] >= duals_from
        point.duals[program.enforced[taken]] = answer.duals[taken]

    def _lagrangian(self, point: Point) -> tuple[Floats, Floats, Floats]:
        """The rows' values; the Lagrangian's slope in each variable; and the same with every term counted positive."""
        rows, entries = self.evaluator.evaluate(point.values)
        multipliers = -point.duals
        multipliers[OBJECTIVE] = 1.0
        with np.errstate(invalid="ignore"):  # the slope in a fixed variable need not exist
            pulls = entries * multipliers[self.evaluator.entry_rows]
        columns, count = self.evaluator.entry_columns, len(point.values)
        net, gross = (np.bincount(columns, terms, count).astype(float, copy=False) for terms in (pulls, np.abs(pulls)))
        return rows, net, gross

    def _disagreement(self, point: Point) -> float:
        _, slopes, gross = self._lagrangian(point)
        at = self._movable
        sizes, factor = self.scaling.sizes[at], self.scaling.objective_factor
        money = OBJECTIVE_SIZE / abs(factor) * self._windows.discounts[self._windows.stages[at]]
        error = np.abs(slopes[at]) * sizes / np.maximum(money, gross[at] * sizes)
        values = point.values[at]
        room = np.where(slopes[at] * factor < 0, self.data.upper[at] - values, values - self.data.lower[at]) / sizes
        return float((error * np.minimum(room, 1.0)).max(initial=0.0))

    def _refuse_crossed_bounds(self, data: Data) -> None:
        variables = self.compiled.variables.objects
        crossed = (data.lower > data.upper) | (data.lower == np.inf) | (data.upper == -np.inf)
        crossed_rows = (data.row_lower > data.row_upper) | (data.row_lower == np.inf) | (data.row_upper == -np.inf)
        names = [variables[j].name for j in np.flatnonzero(crossed & ~data.fixed)[:1]]
        names += [self.compiled.name(row) for row in np.flatnonzero(crossed_rows)[:1].tolist()]
        if names:
            raise SolverError(f"The lower bound of {names[0]} is above its upper bound.", "infeasible")
        if self.hints.sizes is None:  # a formulation may fix its own variables where it likes
            outside = np.maximum(data.lower - self._present, self._present - data.upper)
            broken = data.fixed & self.compiled.used & (outside > _FEASIBLE * np.maximum(np.abs(self._present), 1.0))
            if broken.any():
                name = variables[broken.argmax()].name
                raise SolverError(f"Variable {name} is fixed at a value outside its bounds.", "infeasible")

    def _check_constant_rows(self, values: Floats) -> None:
        constant = np.flatnonzero(self._bounded & (self._windows.row_stages < 0))
        if not len(constant):
            return
        rows, entries = self.evaluator.evaluate(values)
        terms = np.nan_to_num(np.abs(entries), posinf=0.0) * np.abs(values[self.evaluator.entry_columns])
        slack = _FEASIBLE * np.maximum(np.bincount(self.evaluator.entry_rows, terms, len(rows)), np.abs(rows))
        for row in constant.tolist():
            lowest, highest = self.data.row_lower[row], self.data.row_upper[row]
            if not (np.isfinite(rows[row]) and lowest - slack[row] <= rows[row] <= highest + slack[row]):
                name = self.compiled.name(row)
                raise SolverError(f"Constraint {name} does not hold, and has no free variable.", "infeasible")
