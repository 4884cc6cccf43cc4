"""Formulas as a flat list of operations. The Pyomo model and the simulator each run such a list in their own way."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from optfish.common.errors import InputError

from .expressions import FUNCTIONS, Node, in_order, names_in

MAX_OPERATIONS = 200_000  # of one program, with every quantity written out wherever it is used
MAX_NESTING = 150  # likewise


class Operation(NamedTuple):
    """Its operands are the results of earlier operations, by their places in the list."""

    name: str  # as in Node
    operands: tuple[int, ...]
    value: float | str  # of a "number" or a "name"


@dataclass(frozen=True)
class Program:
    operations: tuple[Operation, ...]
    outputs: tuple[int, ...]  # the place of each formula's result
    keys: tuple[str, ...]  # for each operation, the key of the problem that it comes from
    inputs: tuple[frozenset[str], ...]  # for each formula, the names that it depends on
    written_out: int  # the count of operations, with every quantity written out wherever it is used


def compile_program(formulas: Sequence[tuple[str, Node]], quantities: Mapping[str, Node]) -> Program:
    """Each formula comes with its key. `quantities` has each quantity after those that it needs."""
    builder = _Builder()
    needed = set(names_in(tree for _, tree in formulas))
    for name in reversed(list(quantities)):
        if name in needed:
            needed.update(names_in([quantities[name]]))
    for name, tree in quantities.items():
        if name in needed:
            builder.named[name] = builder.add(f"quantities.{name}", tree)
    outputs = tuple(builder.add(key, tree) for key, tree in formulas)
    written_out = sum(builder.sizes[place] for place in outputs)
    if written_out > MAX_OPERATIONS:
        raise InputError(f"the equations hold more than {MAX_OPERATIONS} operations, which is the limit. Use fewer.")
    inputs = tuple(builder.inputs[place] for place in outputs)
    return Program(tuple(builder.operations), outputs, tuple(builder.keys), inputs, written_out)


class _Builder:
    def __init__(self) -> None:
        self.operations: list[Operation] = []
        self.keys: list[str] = []
        self.sizes: list[int] = []
        self.inputs: list[frozenset[str]] = []
        self.named: dict[str, int] = {}
        self._depths: list[int] = []
        self._places: dict[Operation, int] = {}  # so that what is written twice is computed once

    def add(self, key: str, tree: Node) -> int:
        places: dict[Node, int] = {}
        for node in in_order([tree]):
            if node.operation == "name" and node.value in self.named:
                places[node] = self.named[str(node.value)]
            else:
                operands = tuple(places[operand] for operand in node.operands)
                places[node] = self._place(key, self._folded(key, Operation(node.operation, operands, node.value)))
        return places[tree]

    def _folded(self, key: str, operation: Operation) -> Operation:
        """Arithmetic on plain numbers is done now, so that an overflow or a division by zero is refused at once."""
        operands = [self.operations[place] for place in operation.operands]
        if operation.name == "divide" and operands[1] == Operation("number", (), 0.0):
            raise InputError(f"{key}: it divides by zero. Mend it.")
        if not operands or any(operand.name != "number" for operand in operands):
            return operation
        numbers = [float(operand.value) for operand in operands]
        value = calculate(operation.name, numbers)
        if not math.isfinite(value):
            raise InputError(f"{key}: {describe(operation.name, numbers)} has no finite value. Mend it.")
        return Operation("number", (), value)

    def _place(self, key: str, operation: Operation) -> int:
        if operation in self._places:
            return self._places[operation]
        operands = operation.operands
        # Pyomo makes one flat sum of a sum of sums.
        flat = [operation.name == "add" == self.operations[place].name for place in operands]
        depth = max(
            (self._depths[place] + (not is_flat) for place, is_flat in zip(operands, flat, strict=True)), default=0
        )
        size = 1 + sum(self.sizes[place] for place in operands)
        if depth > MAX_NESTING or size > MAX_OPERATIONS:
            raise InputError(
                f"{key}: with its quantities written out, it is past the limit of {MAX_NESTING} levels or "
                f"{MAX_OPERATIONS} operations. Make a part of it a control, with a limit that uses ==."
            )
        own = {str(operation.value)} if operation.name == "name" else set()
        self.inputs.append(frozenset(own.union(*(self.inputs[place] for place in operands))))
        self._places[operation] = len(self.operations)
        self.operations.append(operation)
        self.keys.append(key)
        self.sizes.append(size)
        self._depths.append(depth)
        return self._places[operation]


def calculate(operation: str, numbers: Sequence[float]) -> float:
    """One operation on plain numbers. NaN where it has no value."""
    try:
        if operation in FUNCTIONS:
            return float(getattr(math, operation)(*numbers))
        if operation == "divide":
            return numbers[0] / numbers[1]
        if operation == "power":
            return math.pow(*numbers)
    except (ArithmeticError, ValueError):
        return math.nan
    if operation == "negate":
        return -numbers[0]
    return sum(numbers) if operation == "add" else math.prod(numbers)


def describe(operation: str, numbers: Sequence[float]) -> str:
    """Such as "log(-2)"."""
    if operation in FUNCTIONS:
        return f"{operation}({numbers[0]:.6g})"
    marks = {"add": " + ", "multiply": " * ", "divide": " / ", "power": "^", "negate": ""}
    return marks[operation].join(f"({one:.6g})" if one < 0 else f"{one:.6g}" for one in numbers)


def run_on_numbers(program: Program, values: Mapping[str, float]) -> list[float]:
    """The result of each formula. Raises InputError that names the first operation without a finite value."""
    results: list[float] = []
    for (name, operands, value), key in zip(program.operations, program.keys, strict=True):
        if not operands:
            results.append(values[value] if isinstance(value, str) else value)
            continue
        numbers = [results[place] for place in operands]
        results.append(calculate(name, numbers))
        if not math.isfinite(results[-1]):
            raise InputError(f"{key} needs {describe(name, numbers)}, which has no finite value")
    return [results[place] for place in program.outputs]
