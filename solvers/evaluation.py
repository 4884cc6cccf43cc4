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


class Evaluator:
    """Evaluates some of a model's rows. Derivatives come as lists of entries, which repeat and add up.

    Call `set_parameters`, then `evaluate`; the other derivatives are taken at the point last evaluated.
    """

    def __init__(self, compiled: Compiled, rows: Mask | None = None, variables: Mask | None = None) -> None:
        """Given both masks, keeps the terms that are in one of those rows or hold one of those variables."""
        self._constants, self._linear, shapes = compiled.constants, compiled.linear, compiled.shapes
        self._parameter_count = len(compiled.parameters)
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

    def set_parameters(self, parameters: Floats) -> None:
        for kernel in self._kernels:
            kernel.inputs[1][:] = parameters[kernel.shape.parameters]

    def evaluate(self, values: Floats) -> tuple[Floats, Floats]:
        """Each row's value, and the Jacobian's entries at `entry_rows`, `entry_columns`."""
        terms, entries = [self._linear.weights * values[self._linear.columns]], [self._linear.weights]
        for kernel in self._kernels:
            values.take(kernel.shape.variables, out=kernel.inputs[0], mode="clip")
            output = kernel.first() * kernel.shape.weights[:, None]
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
        parts = [
            (kernel.second() * (kernel.shape.weights * multipliers[kernel.shape.rows])[:, None]).ravel()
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
