"""A user's formulas on NumPy's numbers and arrays, and their slopes."""

import operator
from collections.abc import Callable

import numpy as np

from optfish.common.aliases import Numeric
from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.problems.equations.expressions import FUNCTIONS
from optfish.problems.equations.parameters import EquationsParameters
from optfish.problems.equations.programs import Program, run_on_numbers
from optfish.problems.equations.trajectory import Sizes

# Slopes are complex-step differences: Im f(x + ih) / h. Nothing cancels, so h can be tiny, and a step never leaves
# the range in which a formula is defined.
STEP = 1e-20
_MOST_NUMBERS = 5_000_000  # held at once, over all operations
_OPERATIONS: dict[str, Callable[..., Numeric]] = {
    "add": lambda first, *others: sum(others, first),
    "negate": operator.neg,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    **{name: getattr(np, name) for name in FUNCTIONS},
}


class Formulas:
    """One program, ready to be run. States and controls have a row for each, over any further axes.

    A result that does not exist is NaN or infinite.
    """

    def __init__(self, program: Program, parameters: EquationsParameters) -> None:
        self._program, self._parameters = program, parameters
        self._known: list[Numeric] = [None] * len(program.operations)
        self._steps: list[tuple[int, Callable[..., Numeric], tuple[int, ...]]] = []
        places = {}
        for place, (name, operands, value) in enumerate(program.operations):
            if operands:
                is_pair = name == "add" and len(operands) == 2  # the usual sum, and this is the inner loop
                self._steps.append((place, operator.add if is_pair else _OPERATIONS[name], operands))
            elif not isinstance(value, str):
                self._known[place] = np.float64(value)
            elif value in parameters.constants:
                self._known[place] = np.float64(parameters.constants[value])
            else:
                places[value] = place
        self._time = places.get("t")
        self._series = [(places[name], series) for name, series in parameters.series.items() if name in places]
        self._states = [(places[name], row) for row, name in enumerate(parameters.states.names) if name in places]
        self._controls = [(places[name], row) for row, name in enumerate(parameters.controls.names) if name in places]

    def listed(self, time: Numeric, states: Numeric, controls: Numeric) -> list[Numeric]:
        """The result of each formula, each with the shape of what it depends on."""
        results = self._known.copy()
        if self._parameters.frozen_time is not None:
            time = self._parameters.frozen_time
        if self._time is not None:
            results[self._time] = np.float64(time)
        for place, series in self._series:
            results[place] = series(time)
        for place, row in self._states:
            results[place] = states[row]
        for place, row in self._controls:
            results[place] = controls[row]
        for place, function, operands in self._steps:
            if len(operands) == 2:
                results[place] = function(results[operands[0]], results[operands[1]])
            else:
                results[place] = function(*[results[operand] for operand in operands])
        return [results[place] for place in self._program.outputs]

    def __call__(self, time: Numeric, states: Numeric, controls: Numeric) -> Numeric:
        """A row for each formula. The further axes are those of the states."""
        results = np.empty((len(self._program.outputs), *states.shape[1:]), np.result_type(states, controls))
        for row, result in enumerate(self.listed(time, states, controls)):
            results[row] = result
        return results

    def slopes(self, times: Floats, states: Floats, controls: Floats, sizes: Sizes) -> Floats:
        """By formula, by time, and by the states and then the controls."""
        typical = np.append(sizes.states, sizes.controls)
        steps = 1j * STEP * np.diag(typical)[:, None, :]
        values, parts = np.vstack([states, controls]), []
        at_once = max(_MOST_NUMBERS // (len(typical) * (len(typical) + len(self._known))), 1)
        for first in range(0, len(times), at_once):
            moved = values[:, first : first + at_once, None] + steps
            results = self(times[first : first + at_once, None], moved[: len(states)], moved[len(states) :])
            parts.append(results.imag / (STEP * typical))
        return np.concatenate(parts, axis=1)

    def why_undefined(self, time: float, states: Floats, controls: Floats) -> str | None:
        """The first operation that has no finite value at one point, in words."""
        parameters = self._parameters
        time = time if parameters.frozen_time is None else parameters.frozen_time
        values = {
            **parameters.constants,
            "t": time,
            **{name: float(one(time)) for name, one in parameters.series.items()},
        }
        values |= zip(parameters.states.names, states.tolist(), strict=True)
        values |= zip(parameters.controls.names, controls.tolist(), strict=True)
        try:
            run_on_numbers(self._program, values)
        except InputError as error:
            return str(error)
        return None
