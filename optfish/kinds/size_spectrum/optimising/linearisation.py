"""The steady-state model, linearised: the benefit indicators, stability, and Newton's method between nearby states."""

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from optfish.common.arrays import Floats
from optfish.formulations.size_spectrum.reading import ValueOf
from optfish.kinds.size_spectrum.indicators import Mode, Slopes
from optfish.problems.size_spectrum.parameters import FleetMask
from optfish.solvers.equations import SquareSystem

from .steady_state import SteadyStateSolver

# Each has an equation of its own. The states come first, and the catches and rents last.
_UNKNOWNS = ("log_fish", "plankton", "community", "feeding", "hunger", "predation", "stock", "value", "catch", "rent")

# Two years of the two-stage, L-stable Runge-Kutta scheme of second order.
_GAMMA = 1 - 0.5**0.5
_STEP = 0.25
_STEPS = 8


class Linearisation:
    """M dx/dt = G(x, effort), where M is 1 on the rows of the states. `values` are of all the model's variables."""

    def __init__(self, steady: SteadyStateSolver) -> None:
        model, solver = steady.formulation.model, steady.model.solver
        steady.formulation.set({"rate": 0.0})
        equations = [model.component(f"{name}_equation") for name in _UNKNOWNS]
        self._steady = steady
        self._system = SquareSystem(solver, equations, [model.component(name) for name in _UNKNOWNS], model.effort)
        self._state_count = len(model.log_fish) + len(model.plankton)
        size, fleet_count = self._system.size, len(model.fleets)
        self._catches = np.arange(size - 2 * fleet_count, size - fleet_count)
        self._rents = np.arange(size - fleet_count, size)
        self._mass = sparse.diags_array(np.where(np.arange(size) < self._state_count, 1.0, 0.0), format="csc")
        self._sizes = self._system.unknowns(solver.vector(steady.sizes))

    def reader(self, values: Floats) -> ValueOf:
        variables = self._steady.model.solver.compiled.variables
        return lambda variable: values[variables.members(variable)]

    def slopes(self, values: Floats) -> Slopes:
        _, by_state, by_effort = self._system.at(values)
        discount_rate = self._steady.parameters.discount_rate
        responses = _factorised(discount_rate * self._mass - by_state).solve(by_effort.toarray())
        stock = self.reader(values)(self._steady.formulation.model.stock)
        return Slopes(responses[self._rents], responses[self._catches], self._steady.simulator.tonnes * stock)

    def steady_state_at(self, effort: Floats, guess: Floats) -> Floats | None:
        """The values at these efforts, if Newton's method reaches them. Its slopes are kept while it converges fast."""
        values = self._system.with_inputs(guess, effort)
        factors = None
        last_step = np.inf
        with np.errstate(all="ignore"):
            for _ in range(40):
                residuals, by_state, _ = self._system.at(values, slopes=factors is None)
                try:
                    factors = factors or _factorised(by_state)
                except RuntimeError:  # singular
                    return None
                change = -factors.solve(residuals)
                step = np.abs(change / self._sizes).max()
                if not step < 10:
                    return None
                values = self._system.with_unknowns(values, self._system.unknowns(values) + change)
                if step < 1e-9:
                    return values
                if step >= min(0.3 * last_step, 0.3):
                    factors = None
                last_step = step
        return None

    def slowest_mode(self, values: Floats, keeps_yield: FleetMask) -> Mode | None:
        """The mode with the largest growth rate, where these fleets keep their yields and the rest their efforts.

        Arnoldi's method finds it as the mode that best survives two years.
        """
        _, by_state, by_effort = self._system.at(values)
        size, count = self._system.size, self._state_count
        columns = np.arange(size)
        columns[self._catches[keeps_yield]] = size + np.flatnonzero(keeps_yield)  # their efforts move in their place
        jacobian = sparse.hstack([by_state, by_effort], format="csc")[:, columns]
        factors = _factorised(self._mass - _GAMMA * _STEP * jacobian)
        algebraic_rows = np.zeros(size - count)

        def stage(state: Floats) -> Floats:
            return np.asarray(factors.solve(np.append(state, algebraic_rows))[:count])

        def two_years_later(state: Floats) -> Floats:
            for _ in range(_STEPS):
                state = stage(state + (1 - _GAMMA) / _GAMMA * (stage(state) - state))
            return state

        operator = linalg.LinearOperator((count, count), two_years_later, dtype=float)
        try:
            _, vectors = linalg.eigs(operator, k=min(3, count - 2), v0=np.ones(count), tol=1e-5, maxiter=30)
        except linalg.ArpackNoConvergence:
            return None
        shapes = vectors.T
        growth_in_a_stage = np.array([np.vdot(shape, stage(shape.real) + 1j * stage(shape.imag)) for shape in shapes])
        eigenvalues = (1 - 1 / growth_in_a_stage) / (_GAMMA * _STEP)
        slowest = int(eigenvalues.real.argmax())
        return Mode(complex(eigenvalues[slowest]), shapes[slowest], keeps_yield, 1 / (_GAMMA * _STEP))


def _factorised(matrix: sparse.csc_array) -> linalg.SuperLU:
    """Each equation is paired with its own variable, and the fish, which come first, make a triangle."""
    return linalg.splu(matrix.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0.001)
