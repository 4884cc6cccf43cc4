"""Calls a back end until its answer passes the test of optimality, with a remedy for each way of stopping short."""

from typing import NamedTuple

import numpy as np

from optfish.solvers.aliases import Options
from optfish.solvers.backends.common import Outcome, Start

from .arrays import Floats
from .backends import Backend
from .compiled import OBJECTIVE
from .errors import SolverError
from .optimality import Residuals, residuals_at
from .program import OBJECTIVE_SIZE, Program

FEASIBLE = 1e-7
STATIONARY = 1e-6
_STALLED = ("failed", "acceptable")
_STALLED_TOLERANCE = 1e-8  # stricter, because the solver does not vouch for such a point
_NEARLY = 10.0  # times those tolerances is enough, once solving on no longer helps
_MOST_ROUNDS = 40  # each gains about nine orders of magnitude, and floats end at 1e308
_DIVERGED = 1e20  # as in Ipopt
_FAR_OFF = 1e3  # a scale that has changed by this factor may be why the solver failed


class Answer(NamedTuple):
    """A program's optimum in the model's own units."""

    values: Floats  # of the free variables
    duals: Floats  # of the enforced rows


class Attempts:
    """The calls to a back end for one solve of a model. `iterations` is their total, or None if it is not known."""

    def __init__(self, backend: Backend, options: Options) -> None:
        self._backend, self._options = backend, options
        self.iterations: int | None = 0
        self._user_decides_convergence = any(name == "tol" or name.startswith("acceptable") for name in options)
        asked = options.get("tol")  # a user who asks for a rough answer gets one
        least = 100 * asked if isinstance(asked, int | float) else 0.0
        self._feasible, self._stationary = max(FEASIBLE, least), max(STATIONARY, least)

    def first(self, program: Program, start: Start) -> Outcome:
        """One call. Ipopt refuses more equalities than variables, even if they repeat each other."""
        if program.equality_count > len(program.free):
            program.widen_equalities()
        return self._call(program, start)

    def settle(self, program: Program, start: Start, outcome: Outcome) -> Answer:
        """The optimum, from a first outcome that may be a failure or a false success. Raises SolverError if none."""
        if outcome.status != "optimal":
            outcome = self._recover(program, start, outcome)
        best, least_shortfall = None, _NEARLY
        for _ in range(_MOST_ROUNDS):
            residuals = residuals_at(program, outcome.x, outcome.multipliers, self._stationary)
            shortfall = max(residuals.infeasibility / self._feasible, residuals.stationarity / self._stationary)
            if shortfall <= 1:
                return _answer(program, outcome)
            if shortfall < least_shortfall:
                best, least_shortfall = _answer(program, outcome), shortfall
            error = self._refusal(program, outcome, residuals)
            if error.status in ("infeasible", "unbounded", "iteration_limit", "time_limit"):
                break
            x, change = _rescale(program, outcome.x, residuals)
            # With as many equalities as variables Ipopt ignores the objective, which is wrong if some are repeats.
            if program.equality_count >= len(program.free):
                program.widen_equalities()
            elif change < 10:
                break
            outcome = self._call(program, Start(x))
        if best is None:
            raise error
        return best

    def _recover(self, program: Program, start: Start, failure: Outcome) -> Outcome:
        """Tries the remedies that fit a failure. Raises the first failure if none of them gives an optimum."""
        error, outcome = _failure(program, failure), failure
        if failure.status in ("time_limit", "unbounded") or program.is_undefined_at(failure.x):
            raise error
        if self._is_optimum(program, outcome):
            return outcome._replace(status="optimal")
        if failure.status == "infeasible" and self._is_feasible(program, start.x):
            # The solver has strayed too far from the feasible set to find its way back, so keep it closer.
            outcome = self._call_with(program, start, {"theta_max_fact": 1.0})
        if program.met_undefined and outcome.status not in ("optimal", "iteration_limit"):
            # Ipopt widens bounds a little, and a power such as x**1.5 is undefined just below a bound of 0.
            outcome = self._call_with(program, start, {"bound_relax_factor": 0.0})
        if outcome.status in _STALLED and program.equality_count == len(program.free):
            program.widen_equalities()
            outcome = self._call(program, Start(start.x))
        for _ in range(0 if program.sizes_are_known else _MOST_ROUNDS):
            if outcome.status not in (*_STALLED, "infeasible") or self._is_optimum(program, outcome):
                break
            x, change = _rescale(program, outcome.x, residuals_at(program, outcome.x, outcome.multipliers, 0.0))
            if change < _FAR_OFF:
                break
            outcome = self._call(program, Start(x))
        if outcome.status != "optimal" and not self._is_optimum(program, outcome):
            raise _failure(program, outcome) if outcome.status == "infeasible" else error
        return outcome._replace(status="optimal")

    def _is_optimum(self, program: Program, outcome: Outcome) -> bool:
        """Whether a solver that stalled, as it can at the limit of rounding, did so at an optimum."""
        if outcome.status not in _STALLED or self._user_decides_convergence:
            return False
        residuals = residuals_at(program, outcome.x, outcome.multipliers, _STALLED_TOLERANCE)
        return max(residuals.infeasibility, residuals.stationarity) <= _STALLED_TOLERANCE

    def _is_feasible(self, program: Program, x: Floats) -> bool:
        with np.errstate(all="ignore"):
            return bool(len(program.enforced)) and bool(program.excess(x).max() <= self._feasible)

    def _call_with(self, program: Program, start: Start, remedy: Options) -> Outcome:
        """From the same start with further options, which are kept for later calls if they succeed."""
        usual, self._options = self._options, {**remedy, **self._options}
        outcome = self._call(program, Start(start.x))
        if outcome.status != "optimal":
            self._options = usual
        return outcome

    def _call(self, program: Program, start: Start) -> Outcome:
        with np.errstate(all="ignore"):  # the solver steps back from a point where the model is undefined
            outcome = self._backend(program, start, self._options)
        if self.iterations is not None:
            self.iterations = None if outcome.iterations is None else self.iterations + outcome.iterations
        return outcome

    def _refusal(self, program: Program, outcome: Outcome, residuals: Residuals) -> SolverError:
        """Why a point that failed the test is no optimum."""
        if outcome.status != "optimal":
            return _failure(program, outcome)
        if residuals.infeasibility > self._feasible:
            name = program.compiled.name(program.enforced[residuals.worst_row])
            return SolverError(f"The solver stopped at a point that breaks {name}, in the model's own units.")
        values = np.abs(outcome.x * program.sizes)
        if values.max() > _DIVERGED:
            name = program.compiled.variables.objects[program.free[values.argmax()]].name
            return SolverError(f"The objective keeps improving as {name} grows. Give it a bound.", "unbounded")
        return SolverError(
            "The solver stopped at a point where the objective can still be improved. The model may have no optimum: "
            "give its variables bounds, other starts or a scaling_factor."
        )


def _answer(program: Program, outcome: Outcome) -> Answer:
    values = np.clip(outcome.x * program.sizes, program.data.lower[program.free], program.data.upper[program.free])
    return Answer(values, -outcome.multipliers * program.row_factors / program.objective_factor)


def _rescale(program: Program, x: Floats, residuals: Residuals) -> tuple[Floats, float]:
    """Scales the program as at `x`. Returns that point in the new units, and the largest factor of change."""
    sizes = np.maximum(np.abs(x), 1.0 if program.sizes_are_known else 1.0 / program.sizes)
    target = OBJECTIVE_SIZE if program.sizes_are_known else 1.0
    with np.errstate(all="ignore"):
        factors = np.append(1.0 / residuals.row_scales, np.divide(target, residuals.objective_scale))
        scaled = factors * np.append(program.row_factors, program.objective_factor)
    factors = np.where(np.isfinite(scaled) & (factors > 0), factors, 1.0)
    program.rescale(sizes, factors[:-1], float(factors[-1]))
    changes = np.concatenate([sizes, factors])
    return x / sizes, float(np.maximum(changes, 1.0 / changes).max())


def _failure(program: Program, outcome: Outcome) -> SolverError:
    message = f"The solver stopped without an optimum: {outcome.message}.{_culprit(program, outcome)}"
    return SolverError(message, outcome.status)


def _culprit(program: Program, outcome: Outcome) -> str:
    with np.errstate(all="ignore"):
        objective, rows = program.objective(outcome.x), program.constraints(outcome.x)
        excess = np.maximum(program.row_lower - rows, rows - program.row_upper)
    undefined = list(program.enforced[~np.isfinite(rows)])
    if not np.isfinite(objective):
        undefined.insert(0, OBJECTIVE)
    if undefined:
        return f" {program.compiled.name(undefined[0])} is undefined there: give its variables other starts or bounds."
    if outcome.status != "infeasible" or excess.max(initial=0.0) <= 1e-8:
        return ""
    # The solver often breaks an equation to keep an inequality, and it is the inequality that can be loosened.
    inequality = (program.data.row_lower < program.data.row_upper)[program.enforced]
    tight = inequality & (excess > -1e-5)
    blame = np.where(tight, np.abs(outcome.multipliers) + excess, -np.inf) if tight.any() else excess
    return f" The constraint hardest to keep is {program.compiled.name(program.enforced[blame.argmax()])}."
