"""The model as a function of the efforts alone: its equations give the states, and their transpose the co-states."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from optfish.problems.mixed_fishery.outcome import Outcome, Payoffs, Slopes
from optfish.solvers import Result, SolverError
from optfish.solvers.equations import SquareSystem
from optfish.solvers.result import ResultArrays
from optfish.solvers.solver import Solver

from .path import PathFormulation
from .scaling import by_variable, typical_sizes

_SOLVED, _MOST_STEPS = 1e-12, 30


class Linearised(NamedTuple):
    """The states for some efforts, and the slopes of the equations there."""

    outcome: Outcome
    factors: SuperLU  # of the slopes in the states
    in_efforts: sparse.csc_array


class StateEquations:
    """The equations that define the states, at the model's present parameters."""

    def __init__(self, formulation: PathFormulation, solver: Solver) -> None:
        self._formulation, self._solver = formulation, solver
        variables, rows = zip(*formulation.definitions(), strict=True)
        self._system = SquareSystem(solver, rows, variables, formulation.model.effort)
        self._years = years = formulation.parameters.model_years
        self._ends = np.cumsum([len(variable) for variable in variables])[:-1]
        year_of = np.concatenate([np.repeat(np.arange(years), len(variable) // years) for variable in variables])
        self._by_year = np.argsort(year_of, kind="stable")  # the order in which the matrix is triangular

    def solve(self, guess: Outcome) -> Linearised:
        """Newton's method from a guess of the states, for its efforts. Raises SolverError if that fails."""
        system, order = self._system, self._by_year
        values = self._solver.vector(by_variable(self._formulation, guess), fill=0.0)
        sizes = np.concatenate([size.ravel() for size in typical_sizes(self._formulation, guess)[1:]])
        for _ in range(_MOST_STEPS):
            residuals, in_states, in_efforts = system.at(values)
            if not np.isfinite(residuals.sum() + in_states.data.sum()):
                break
            factors = splu(in_states[:, order][order], permc_spec="NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1)
            states = system.unknowns(values)
            if (np.abs(residuals) <= _SOLVED * np.maximum(sizes, np.abs(states))).all():
                arrays = (part.reshape(self._years, -1) for part in np.split(states, self._ends))
                return Linearised(Outcome(guess.effort, *arrays), factors, in_efforts)
            states[order] -= factors.solve(residuals[order])
            values = system.with_unknowns(values, states)
        raise SolverError("The model's equations could not be solved for the stocks that these efforts leave.")

    def slopes(self, point: Linearised, payoffs: Payoffs) -> Slopes:
        duals = self._costates(point, payoffs)
        return Slopes(duals.effort, duals.numbers, duals.fishing_mortality)

    def as_result(self, point: Linearised, owner: Payoffs, iterations: int) -> Result:
        """An optimum at which no limit binds, with the multipliers that a solver would have given it."""
        formulation, solver, fishery = self._formulation, self._solver, self._formulation.parameters
        costates = self._costates(point, owner).policy(0)
        duals = np.zeros(len(solver.compiled.rows))
        for (_, rows), of_rows in zip(formulation.definitions(), costates[1:], strict=True):
            duals[solver.compiled.rows.members(rows)] = of_rows.ravel()
        efforts, (least, most) = point.outcome.effort[fishery.period_starts], fishery.effort_bounds
        at_bounds = np.zeros_like(costates.effort)
        at_bounds[fishery.period_starts] = fishery.sum_by_period(costates.effort) * (
            (efforts <= least) | (efforts >= most)
        )
        arrays = ResultArrays(
            compiled=solver.compiled,
            data=solver.compiled.read(),
            values=solver.vector(by_variable(formulation, point.outcome)),
            duals=duals,
            bound_duals=solver.vector([(formulation.model.effort, at_bounds)], fill=0.0),
            sizes=solver.vector(by_variable(formulation, typical_sizes(formulation, point.outcome))),
        )
        return Result(float(fishery.discount @ point.outcome.profit @ fishery.fleet_weights), iterations, arrays)

    def _costates(self, point: Linearised, payoffs: Payoffs) -> Outcome:
        """The duals of the equations, from one transposed solve for each payoff; and the slopes in the efforts."""
        count = payoffs.profit.shape[1]
        nothing = Outcome(*(np.zeros((self._years, count, array.shape[1])) for array in point.outcome))
        worth = nothing._replace(profit=payoffs.profit, tax=payoffs.tax, ssb=payoffs.ssb, catch=payoffs.catch)
        direct = np.concatenate([array.swapaxes(1, 2).reshape(-1, count) for array in worth[1:]])
        costates = np.empty_like(direct)
        costates[self._by_year] = point.factors.solve(direct[self._by_year], trans="T")  # type: ignore[call-overload]
        parts = [-(point.in_efforts.T @ costates), *np.split(costates, self._ends)]
        return Outcome(*(part.reshape(self._years, -1, count).swapaxes(1, 2) for part in parts))
