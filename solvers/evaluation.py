"""Values and exact derivatives of a compiled model's rows, in the model's own units."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .arrays import Floats, Indices, Mask
from .compiled import Compiled, Linear
from .mapping import mapped
from .tapes import differentiate
from .tracing import Shape


class _Kernel:
    def __init__(self, shape: Shape) -> None:
        self.shape = shape
        self.derivatives = differentiate(shape.tape)
        self.inputs = [np.zeros(shape.variables.shape), np.zeros(shape.parameters.shape), shape.numbers.copy()]
        self.first = mapped(self.derivatives.first, self.inputs)

    @cached_property
    def second(self) -> Callable[[], Floats]:
        return mapped(self.derivatives.second, self.inputs)

    def evaluate(self, order: int, held: Mask | None = None) -> Floats:
        """The terms' values and slopes (order 1) or second derivatives (order 2).

        Given which variables are `held` constant, a term with no value is evaluated again in simplified form.
        """
        output = self.first() if order == 1 else self.second()
        return output if held is None else self._mended(output, order, held[self.shape.variables])

    def _mended(self, output: Floats, order: int, held: Mask) -> Floats:
        if order == 1:
            unneeded = np.column_stack([np.zeros(len(held), bool), held])
        else:
            unneeded = held[:, self.derivatives.pairs[0]] | held[:, self.derivatives.pairs[1]]
        missing = ~np.isfinite(output) & ~unneeded
        terms = np.flatnonzero(missing.any(axis=1))
        if not len(terms):
            return output
        variables, parameters, numbers = (array[terms] for array in self.inputs)
        slots = np.hstack([np.where(held[terms], variables, np.nan), parameters, numbers])
        patterns, groups = np.unique(np.select([slots == 0, slots == 1], [0, 1], -1), axis=0, return_inverse=True)
        output = output.copy()
        for group, pattern in enumerate(patterns):
            if (pattern >= 0).any():
                at = terms[groups.ravel() == group]
                function = self.derivatives.simplified(tuple(pattern.tolist()))[order - 1]
                again = mapped(function, [array[at] for array in self.inputs])()
                output[at] = np.where(missing[at], again, output[at])
        return output


class Evaluator:
    """Evaluates some of a model's rows. Derivatives come as lists of entries, which repeat and add up.

    Call `set_parameters`, then `evaluate`; the other derivatives are taken at the point last evaluated.
    """

    def __init__(self, compiled: Compiled, rows: Mask | None = None, variables: Mask | None = None) -> None:
        """Given both masks, keeps the terms that are in one of those rows or hold one of those variables."""
        self._constants, self._linear, shapes = compiled.constants, compiled.linear, compiled.shapes
        self._parameter_count, self._held = len(compiled.parameters), np.zeros(len(compiled.variables), bool)
        self.undefined = False  # whether a row had no value at the point last evaluated
        if rows is not None and variables is not None:
            kept = rows[self._linear.rows] | variables[self._linear.columns]
            self._linear = Linear._make(array[kept] for array in self._linear)
            shapes = [shape.take(rows[shape.rows] | variables[shape.variables].any(axis=1)) for shape in shapes]
        self._kernels = [_Kernel(shape) for shape in shapes if len(shape.rows)]
        self._curved = [kernel for kernel in self._kernels if kernel.derivatives.pairs[0]]
        shapes = [kernel.shape for kernel in self._kernels]
        self._term_rows = np.concatenate([self._linear.rows, *(shape.rows for shape in shapes)])
        self.entry_rows: Indices = np.concatenate(
            [self._linear.rows, *(shape.rows.repeat(shape.variables.shape[1]) for shape in shapes)]
        )
        self.entry_columns: Indices = np.concatenate(
            [self._linear.columns, *(shape.variables.ravel() for shape in shapes)]
        )

    def terms(self) -> tuple[Linear, list[Shape]]:
        return self._linear, [kernel.shape for kernel in self._kernels]

    def set_parameters(self, parameters: Floats, held: Mask | None = None) -> None:
        """`held` marks the variables that are constants for now. Slopes in those need not exist."""
        if held is not None:
            self._held = held
        for kernel in self._kernels:
            kernel.inputs[1][:] = parameters[kernel.shape.parameters]

    def evaluate(self, values: Floats) -> tuple[Floats, Floats]:
        """Each row's value, and the Jacobian's entries at `entry_rows`, `entry_columns`."""
        for kernel in self._kernels:
            values.take(kernel.shape.variables, out=kernel.inputs[0], mode="clip")
        with np.errstate(all="ignore"):
            rows, entries = self._first_order(values, None)
            self.undefined = False
            if not np.isfinite(rows.sum() + entries.sum()):
                rows, entries = self._first_order(values, self._held)
                self.undefined = not np.isfinite(rows).all()
        return rows, entries

    def _first_order(self, values: Floats, held: Mask | None) -> tuple[Floats, Floats]:
        terms, entries = [self._linear.weights * values[self._linear.columns]], [self._linear.weights]
        for kernel in self._kernels:
            output = kernel.evaluate(1, held) * kernel.shape.weights[:, None]
            terms.append(output[:, 0])
            entries.append(output[:, 1:].ravel())
        totals = np.bincount(self._term_rows, np.concatenate(terms), len(self._constants))
        return self._constants + totals, np.concatenate(entries)

    def hessian_pattern(self) -> tuple[Indices, Indices, Floats]:
        """The two variables of each of `hessian`'s entries, and how often the entry counts in the upper triangle.

        It counts twice where one variable fills two different slots of a term.
        """
        firsts, seconds, counts = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)], [np.zeros(0)]
        for kernel in self._curved:
            left, right = kernel.derivatives.pairs
            first, second = kernel.shape.variables[:, left], kernel.shape.variables[:, right]
            firsts.append(first.ravel())
            seconds.append(second.ravel())
            counts.append(1.0 + ((first == second) & np.not_equal(left, right)).ravel())
        return np.concatenate(firsts), np.concatenate(seconds), np.concatenate(counts)

    def hessian(self, multipliers: Floats) -> Floats:
        """The entries of the Hessian of `multipliers @ rows`."""
        entries = self._second_order(multipliers, None)
        return entries if np.isfinite(entries.sum()) else self._second_order(multipliers, self._held)

    def _second_order(self, multipliers: Floats, held: Mask | None) -> Floats:
        parts = [
            (kernel.evaluate(2, held) * (kernel.shape.weights * multipliers[kernel.shape.rows])[:, None]).ravel()
            for kernel in self._curved
        ]
        return np.concatenate([np.zeros(0), *parts])

    def parameter_gradient(self, multipliers: Floats) -> Floats:
        """The gradient of `multipliers @ rows` in the compiled model's parameters."""
        gradient = np.zeros(self._parameter_count)
        for kernel in self._kernels:
            shape = kernel.shape
            if shape.parameters.size:
                slopes = mapped(kernel.derivatives.by_parameter(), kernel.inputs)()
                np.add.at(gradient, shape.parameters, slopes * (shape.weights * multipliers[shape.rows])[:, None])
        return gradient
