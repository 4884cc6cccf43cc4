"""The steady-state model, linearised: the benefit indicators, stability, and Newton's method between nearby states."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse import linalg

from optfish.common.arrays import Floats
from optfish.formulations.size_spectrum.equations import EQUATIONS, STATES, VARIABLES
from optfish.solvers.equations import SquareSystem

from .steady_state import Steady

POLE = 1e-3  # the lasting change in yield, over the first


class Slopes(NamedTuple):
    """Of a small lasting change in each fleet's effort (columns): the present values, times the discount rate."""

    rent: Floats
    catch: Floats
    first_catch: Floats  # at once, before the sea has answered

    def nearness(self, hold: str) -> Floats:
        """For each acting fleet, a number that passes through zero at the pole of its indicators."""
        relative = self.catch / self.first_catch[:, None]
        return np.diag(relative) if hold == "effort" else np.full(len(relative), np.linalg.det(relative))

    def benefits(self, hold: str) -> Floats:
        """To each fleet (rows) from a tonne more of each (columns). NaN at a pole."""
        clear = np.abs(self.nearness(hold)) > POLE ** (1 if hold == "effort" else len(self.rent) / 2)
        if not clear.any():
            return np.full_like(self.rent, np.nan)
        if hold == "yield":
            return np.linalg.solve(self.catch.T, self.rent.T).T.astype(float)
        return np.asarray(self.rent / np.where(clear, np.diag(self.catch), np.nan))


class Mode(NamedTuple):
    """A disturbance that keeps its shape while it grows or fades."""

    eigenvalue: complex  # per year: its real part is the growth rate
    shape: NDArray[np.complex128]  # of unit length: the log of fish by cell, then plankton over its capacity
    held: NDArray[np.bool_]  # the fleets that keep their yields
    step_rate: float  # the eigenvalue is measured over an implicit step of 1 / step_rate years


class Linearised:
    """M dx/dt = G(x, effort), where M is 1 on the rows of the states. Values are of all the model's variables."""

    def __init__(self, steady: Steady) -> None:
        self._steady, model = steady, steady.formulation.model
        steady.formulation.set({"rate": 0.0})
        self._system = SquareSystem(
            steady.solver, list(map(model.component, EQUATIONS)), list(map(model.component, VARIABLES)), model.effort
        )
        self._states = sum(len(model.component(name)) for name in STATES)
        self._count = len(model.fleets)
        self._mass = sparse.diags_array(1.0 * (np.arange(self._system.size) < self._states), format="csc")
        self._sizes = self._system.unknowns(steady.solver.vector(steady.sizes))

    def value(self, values: Floats) -> Any:
        """What reads a variable from these values."""
        return lambda variable: values[self._steady.solver.compiled.variables.members(variable)]

    def slopes(self, values: Floats) -> Slopes:
        _, by_state, by_effort = self._system.at(values)
        answer = _factors(self._steady.problem.objective.discount_rate * self._mass - by_state).solve(
            by_effort.toarray()
        )
        stock = self.value(values)(self._steady.formulation.model.stock)
        return Slopes(
            answer[-self._count :], answer[-2 * self._count : -self._count], self._steady.simulator.tonnes * stock
        )

    def moved(self, values: Floats, effort: Floats) -> Floats | None:
        """The steady state at other efforts, if Newton's method reaches it from this one."""
        values, factors, last = self._system.with_inputs(values, effort), None, np.inf
        with np.errstate(all="ignore"):
            for _ in range(40):
                residuals, by_state, _ = self._system.at(values, slopes=factors is None)
                try:
                    factors = factors or _factors(by_state)
                except RuntimeError:  # singular
                    return None
                change = -factors.solve(residuals)
                size = np.abs(change / self._sizes).max()
                if not size < 10:
                    return None
                values = self._system.with_unknowns(values, self._system.unknowns(values) + change)
                if size < 1e-9:
                    return values
                factors, last = factors if size < min(0.3 * last, 0.3) else None, size
        return None

    def slowest(self, values: Floats, held: Any) -> Mode | None:
        """The mode with the largest growth rate, where `held` fleets keep their yields, the rest their efforts.

        Arnoldi's method finds it as the mode that best survives two years of an L-stable scheme of second order.
        """
        _, by_state, by_effort = self._system.at(values)
        columns = np.arange(self._system.size)
        catches = self._system.size - 2 * self._count + np.flatnonzero(held)
        columns[catches] = self._system.size + np.flatnonzero(held)  # their efforts move in their place
        matrix = sparse.hstack([by_state, by_effort], format="csc")[:, columns]
        gamma, step, count = 1 - 0.5**0.5, 0.25, self._states
        factors, rest = _factors(self._mass - gamma * step * matrix), np.zeros(self._system.size - count)

        def implicit(state: Floats) -> Floats:
            return np.asarray(factors.solve(np.append(state, rest))[:count])

        def later(state: Floats) -> Floats:
            for _ in range(8):
                state = implicit(state + (1 - gamma) / gamma * (implicit(state) - state))
            return state

        try:
            operator = linalg.LinearOperator((count, count), later, dtype=float)
            modes = linalg.eigs(operator, k=min(3, count - 2), v0=np.ones(count), tol=1e-5, maxiter=30)[1].T
        except linalg.ArpackNoConvergence:
            return None
        factors_by_mode = [np.vdot(mode, implicit(mode.real) + 1j * implicit(mode.imag)) for mode in modes]
        eigenvalues = (1 - 1 / np.array(factors_by_mode)) / (gamma * step)
        slowest = int(eigenvalues.real.argmax())
        return Mode(complex(eigenvalues[slowest]), modes[slowest], held, 1 / (gamma * step))


def _factors(matrix: Any) -> Any:
    """Each equation is paired with its own variable, and the fish, which come first, make a triangle."""
    return linalg.splu(matrix.tocsc(), permc_spec="NATURAL", diag_pivot_thresh=0.001)
