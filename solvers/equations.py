"""Some of a compiled model's equations as a square system, for Newton's method and linearisation."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from optfish.solvers.aliases import Component

from .arrays import Floats
from .evaluation import Evaluator
from .solver import Solver


class SquareSystem:
    """Equations whose bounds are 0, in as many unknowns and some inputs, at the model's present parameters.

    Rows and unknowns are in the order given. `values` are of all the model's variables.
    """

    def __init__(
        self, solver: Solver, equations: Sequence[Component], unknowns: Sequence[Component], inputs: Component
    ) -> None:
        compiled = solver.compiled
        self._evaluator = evaluator = Evaluator(compiled)
        evaluator.set_parameters(compiled.read().parameters)
        self._rows = np.concatenate([compiled.rows.members(rows) for rows in equations])
        self._unknowns = np.concatenate([compiled.variables.members(variable) for variable in unknowns])
        self._inputs, self.size = compiled.variables.members(inputs), len(self._rows)
        row_of, column_of = np.full(len(compiled.rows), -1), np.full(len(compiled.variables), -1)
        row_of[self._rows] = np.arange(self.size)
        column_of[np.append(self._unknowns, self._inputs)] = np.arange(self.size + len(self._inputs))
        rows, columns = row_of[evaluator.entry_rows], column_of[evaluator.entry_columns]
        self._kept = np.flatnonzero((rows >= 0) & (columns >= 0))
        keys, self._places = np.unique(columns[self._kept] * self.size + rows[self._kept], return_inverse=True)
        self._pattern = (
            keys % self.size,
            np.searchsorted(keys // self.size, np.arange(self.size + len(self._inputs) + 1)),
        )

    def at(self, values: Floats, slopes: bool = True) -> tuple[Floats, Any, Any]:
        """The residuals, and their sparse slopes in the unknowns and in the inputs."""
        rows, entries = self._evaluator.evaluate(values)
        if not slopes:
            return rows[self._rows], None, None
        matrix = sparse.csc_array(
            (np.bincount(self._places, entries[self._kept]), *self._pattern),
            shape=(self.size, self.size + len(self._inputs)),
        )
        return rows[self._rows], matrix[:, : self.size], matrix[:, self.size :]

    def unknowns(self, values: Floats) -> Floats:
        return np.asarray(values[self._unknowns])

    def with_unknowns(self, values: Floats, unknowns: Floats) -> Floats:
        changed = values.copy()
        changed[self._unknowns] = unknowns
        return changed

    def with_inputs(self, values: Floats, inputs: Floats) -> Floats:
        changed = values.copy()
        changed[self._inputs] = inputs
        return changed
