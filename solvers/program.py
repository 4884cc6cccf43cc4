"""The scaled nonlinear program that a back end sees: minimise f(x) with bounds on x and on g(x)."""

from typing import Any, NamedTuple

import numpy as np

from .arrays import Floats, Indices, Mask
from .compiled import OBJECTIVE, Compiled, Data
from .evaluation import Evaluator

# The size that the objective is brought to. It is well above one so that Ipopt's barrier, which ends near its
# tolerance, is small beside the least of the objective's terms.
OBJECTIVE_SIZE = 100.0
_EQUALITY_WIDTH = 1e-11  # well inside the solver's tolerance


class Scaling(NamedTuple):
    """The solver's x is value / `sizes`; its g is row x `row_factors`; its f is objective x `objective_factor`."""

    sizes: Floats
    row_factors: Floats
    objective_factor: float  # negative when the model maximises
    sizes_are_known: bool = False  # from the model or its formulation; otherwise all are one
    objective_size_is_known: bool = False  # from the formulation; otherwise it is taken from the start


class SparsePattern:
    """Adds a list of entries up into a sparse matrix, whose nonzeros are in order of column, then row."""

    def __init__(self, rows: Indices, columns: Indices, height: int) -> None:
        self.source = np.flatnonzero((rows >= 0) & (columns >= 0))
        keys, self._target = np.unique(columns[self.source] * height + rows[self.source], return_inverse=True)
        self.columns, self.rows = np.divmod(keys, max(height, 1))

    def __call__(self, kept_entries: Floats) -> Floats:
        return np.bincount(self._target, kept_entries, len(self.rows)).astype(float, copy=False)


class Program:
    """A compiled model, or a part of one: the `free` variables under the `enforced` rows.

    Other variables keep their values. Other rows can be priced into the objective, which is how one part of a long
    horizon is told what the later parts are worth.
    """

    def __init__(self, compiled: Compiled, free: Mask, enforced: Mask) -> None:
        self.compiled, self.free, self.enforced = compiled, np.flatnonzero(free), np.flatnonzero(enforced)
        self.evaluator = evaluator = Evaluator(compiled, enforced, free)
        column_of, row_of = np.where(free, np.cumsum(free) - 1, -1), np.where(enforced, np.cumsum(enforced) - 1, -1)
        rows, columns = row_of[evaluator.entry_rows], column_of[evaluator.entry_columns]
        self.jacobian_pattern = SparsePattern(rows, columns, len(self.enforced))
        self._priced = np.flatnonzero((rows < 0) & (columns >= 0))
        self._priced_columns = columns[self._priced]
        first, second, counts = evaluator.hessian_pattern()
        first, second = column_of[first], column_of[second]
        self.hessian_pattern = SparsePattern(np.minimum(first, second), np.maximum(first, second), len(self.free))
        self._hessian_counts = counts[self.hessian_pattern.source]
        self.backend_cache: dict[Any, Any] = {}

    def load(self, data: Data, scaling: Scaling, values: Floats, duals: Floats) -> None:
        """Sets the numbers for a solve. Rows that are not enforced are priced at their `duals`."""
        self.data, self.values, self.sizes_are_known = data, values.copy(), scaling.sizes_are_known
        self.known_objective_size = OBJECTIVE_SIZE if scaling.objective_size_is_known else 0.0
        self.evaluator.set_parameters(data.parameters, data.held)
        self.sizes, self.row_factors = scaling.sizes[self.free], scaling.row_factors[self.enforced]
        self.prices = -duals * scaling.objective_factor
        self.prices[self.enforced] = 0.0
        self.prices[OBJECTIVE] = scaling.objective_factor
        self._priced_rows = np.flatnonzero(self.prices)
        # Constants of rows outside this part would swamp its objective's last digits.
        self._offsets = self.compiled.constants[self._priced_rows]
        self._equality_width = 0.0
        self.met_undefined = False  # whether the solver has tried a point where a row or the objective has no value
        self._apply_scaling()

    def rescale(self, sizes: Floats, row_factors: Floats, objective_factor: float) -> None:
        """Multiplies the present scaling by these."""
        self.sizes, self.row_factors = self.sizes * sizes, self.row_factors * row_factors
        self.prices = self.prices * objective_factor
        self.known_objective_size *= objective_factor
        self._apply_scaling()

    def widen_equalities(self) -> None:
        """Turns each equality into a very narrow range, which the solver takes even if it repeats another."""
        self._equality_width = _EQUALITY_WIDTH
        self._apply_scaling()

    @property
    def objective_factor(self) -> float:
        return float(self.prices[OBJECTIVE])

    @property
    def equality_count(self) -> int:
        return int(np.count_nonzero(self.row_lower == self.row_upper))

    def _apply_scaling(self) -> None:
        data, jacobian, hessian = self.data, self.jacobian_pattern, self.hessian_pattern
        self.lower, self.upper = data.lower[self.free] / self.sizes, data.upper[self.free] / self.sizes
        self.row_lower = data.row_lower[self.enforced] * self.row_factors
        self.row_upper = data.row_upper[self.enforced] * self.row_factors
        if self._equality_width:
            equal = self.row_lower == self.row_upper
            widths = self._equality_width * np.maximum(np.abs(self.row_lower[equal]), 1.0)
            self.row_lower[equal] -= widths
            self.row_upper[equal] += widths
        self._entry_prices = self.prices[self.evaluator.entry_rows[self._priced]]
        self._jacobian_factors = self.row_factors[jacobian.rows] * self.sizes[jacobian.columns]
        self._hessian_factors = self.sizes[hessian.rows] * self.sizes[hessian.columns]
        self._point = np.full(len(self.free), np.nan)

    def excess(self, x: Floats) -> Floats:
        """By how much each constraint is broken. Equalities count as they were stated, even after widening."""
        rows, data = self.constraints(x), self.data
        below = data.row_lower[self.enforced] * self.row_factors - rows
        return np.maximum(np.maximum(below, rows - data.row_upper[self.enforced] * self.row_factors), 0.0)

    def is_undefined_at(self, x: Floats) -> bool:
        """Whether the objective or a constraint has no value there, once `x` is brought inside its bounds."""
        inside = np.clip(x, self.lower, self.upper)
        with np.errstate(all="ignore"):
            return not np.isfinite(self.objective(inside) + self.constraints(inside).sum())

    def objective(self, x: Floats) -> float:
        self._move_to(x)
        return float((self.prices[self._priced_rows] * (self._rows[self._priced_rows] - self._offsets)).sum())

    def gradient(self, x: Floats) -> Floats:
        self._move_to(x)
        slopes = self._entries[self._priced] * self._entry_prices
        return np.bincount(self._priced_columns, slopes, len(self.free)) * self.sizes

    def constraints(self, x: Floats) -> Floats:
        self._move_to(x)
        return self._rows[self.enforced] * self.row_factors

    def jacobian(self, x: Floats) -> Floats:
        self._move_to(x)
        return self.jacobian_pattern(self._entries[self.jacobian_pattern.source]) * self._jacobian_factors

    def hessian(self, x: Floats, multipliers: Floats, objective_weight: float) -> Floats:
        """The upper triangle of the Hessian of `objective_weight * f + multipliers @ g`."""
        self._move_to(x)
        weights = objective_weight * self.prices
        weights[self.enforced] = multipliers * self.row_factors
        entries = self.evaluator.hessian(weights)[self.hessian_pattern.source] * self._hessian_counts
        return self.hessian_pattern(entries) * self._hessian_factors

    def bound_multipliers(self, x: Floats, multipliers: Floats) -> Floats:
        """The multipliers of the bounds on x that would make the Lagrangian stationary."""
        pattern = self.jacobian_pattern
        pull = np.bincount(pattern.columns, self.jacobian(x) * multipliers[pattern.rows], len(self.free))
        return -(self.gradient(x) + pull)

    def _move_to(self, x: Floats) -> None:
        """Values and first derivatives come from one pass, kept until the point changes."""
        if not np.array_equal(x, self._point):
            self.values[self.free] = x * self.sizes
            self._rows, self._entries = self.evaluator.evaluate(self.values)
            self.met_undefined |= self.evaluator.undefined
            self._point = x.copy()
