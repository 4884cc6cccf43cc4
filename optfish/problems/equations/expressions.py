"""Arithmetic as a tree. Text is parsed into one, and a Python function builds one when it is called with symbols."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from numbers import Real
from typing import Literal, NamedTuple, NoReturn

import numpy as np

from optfish.common.aliases import Data
from optfish.common.errors import InputError

FUNCTIONS = ("exp", "log", "sqrt", "sin", "cos", "tanh")
SMOOTH_REMEDY = (
    "The solver needs smooth equations. State a cap or a floor as a bound or under [limits], or smooth a switch with "
    "tanh."
)
Sign = Literal["<=", ">=", "=="]


class Node:
    """One operation on its operands.

    `operation` is "number" or "name", which have a `value`; or "add", "negate", "multiply", "divide", "power", or one
    of FUNCTIONS. Parsed text may also hold "index" and "sum", which `expansion` resolves.
    """

    __slots__ = ("operands", "operation", "position", "value")

    def __init__(self, operation: str, *operands: Node, value: float | str = 0.0, position: int = 0) -> None:
        self.operation, self.operands, self.value = operation, operands, value
        self.position = position  # in the text, counted from 1

    def _combine(self, operation: str, left: object, right: object) -> Node:
        if isinstance(left, np.ndarray) or isinstance(right, np.ndarray):
            return NotImplemented  # type: ignore[no-any-return]  # NumPy then goes through the elements
        return Node(operation, as_node(left), as_node(right))

    def __add__(self, other: object) -> Node:
        return self._combine("add", self, other)

    def __radd__(self, other: object) -> Node:
        return self._combine("add", other, self)

    def __sub__(self, other: Data) -> Node:
        return self._combine("add", self, -other)

    def __rsub__(self, other: object) -> Node:
        return self._combine("add", other, -self)

    def __mul__(self, other: object) -> Node:
        return self._combine("multiply", self, other)

    def __rmul__(self, other: object) -> Node:
        return self._combine("multiply", other, self)

    def __truediv__(self, other: object) -> Node:
        return self._combine("divide", self, other)

    def __rtruediv__(self, other: object) -> Node:
        return self._combine("divide", other, self)

    def __pow__(self, other: object) -> Node:
        return self._combine("power", self, other)

    def __rpow__(self, other: object) -> Node:
        return self._combine("power", other, self)

    def __neg__(self) -> Node:
        return number(-float(self.value)) if self.operation == "number" else Node("negate", self)

    def __pos__(self) -> Node:
        return self

    def __le__(self, other: object) -> Relation:
        return Relation(self, "<=", other)

    def __ge__(self, other: object) -> Relation:
        return Relation(self, ">=", other)

    def __eq__(self, other: object) -> Relation:  # type: ignore[override]
        return Relation(self, "==", other)

    def __ne__(self, other: object) -> NoReturn:
        _refuse_branching()

    __lt__, __gt__, __hash__ = __le__, __ge__, object.__hash__

    def __bool__(self) -> NoReturn:
        _refuse_branching()

    def __abs__(self) -> NoReturn:
        raise InputError(f"abs has a kink. {SMOOTH_REMEDY}")

    def __xor__(self, other: object) -> NoReturn:
        raise InputError("in a Python function a power is written **, not ^.")

    def __float__(self) -> NoReturn:
        raise InputError(
            "it needs a plain number where it is given a symbol. Use NumPy's exp, log, sqrt, sin, cos and tanh, not "
            "those of math, and gather results in a list, not in an array of zeros."
        )

    def __index__(self) -> NoReturn:
        raise InputError("a symbol cannot be an index. For a value that changes with t, declare a series.")

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: object, **settings: Data) -> object:
        return _apply_ufunc(ufunc, method, inputs, settings)


class Vector(np.ndarray):
    """An array of nodes. NumPy's slicing, sums and products work on it, and a comparison states a limit."""

    __array_priority__ = 100.0  # so that np.concatenate gives a Vector

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: object, **settings: Data) -> object:
        return _apply_ufunc(ufunc, method, inputs, settings)


class Relation(NamedTuple):
    """A limit. Each side is a node, a number, or several of those."""

    left: object
    sign: Sign
    right: object

    def __bool__(self) -> NoReturn:
        _refuse_branching()


_COMPARISONS: dict[str, Sign] = {
    "less_equal": "<=",
    "less": "<=",
    "greater_equal": ">=",
    "greater": ">=",
    "equal": "==",
}
_ARITHMETIC = ("add", "subtract", "multiply", "divide", "power", "negative", "positive", "square", "matmul")


def _apply_ufunc(ufunc: np.ufunc, method: str, inputs: tuple[object, ...], settings: dict[str, Data]) -> object:
    name = ufunc.__name__
    if name in _COMPARISONS and method == "__call__":
        return Relation(inputs[0], _COMPARISONS[name], inputs[1])
    arrays = [np.asarray(one, dtype=object) for one in inputs]
    if name in FUNCTIONS:
        result = np.frompyfunc(lambda element: Node(name, as_node(element)), 1, 1)(*arrays)
    elif name in _ARITHMETIC:
        settings.pop("out", None)  # `a += b` makes a new array, so that the symbols stay as they are
        result = getattr(ufunc, method)(*arrays, **settings)
    else:
        raise InputError(f"NumPy's {name} is not among {', '.join(FUNCTIONS)}. {SMOOTH_REMEDY}")
    return result.view(Vector) if isinstance(result, np.ndarray) else result


def _refuse_branching() -> NoReturn:
    raise InputError(f"it branches on a symbol, as if, min and max do. {SMOOTH_REMEDY}")


def number(value: float) -> Node:
    if not math.isfinite(value):
        raise InputError(f"it holds the number {value}. Give finite numbers.")
    return Node("number", value=value)


def symbol(name: str) -> Node:
    return Node("name", value=name)


def as_node(value: object) -> Node:
    if isinstance(value, Node):
        return value
    if isinstance(value, Relation):
        raise InputError(f"it computes with a comparison. {SMOOTH_REMEDY}")
    if not isinstance(value, Real):
        raise InputError(f"it gives a {type(value).__name__} where a number or a list of numbers is needed.")
    return number(float(value))


def vector(nodes: Iterable[Node]) -> Vector:
    listed = list(nodes)
    array = np.empty(len(listed), dtype=object)
    array[:] = listed
    return array.view(Vector)


def in_order(roots: Iterable[Node]) -> Iterator[Node]:
    """Every node once, after its operands. It does not recurse, since a sum built in Python can be very deep."""
    seen: set[int] = set()
    waiting = [(root, False) for root in reversed(list(roots))]
    while waiting:
        node, operands_are_done = waiting.pop()
        if operands_are_done:
            yield node
        elif id(node) not in seen:
            seen.add(id(node))
            waiting.append((node, True))
            waiting += [(operand, False) for operand in reversed(node.operands)]


def names_in(roots: Iterable[Node]) -> list[str]:
    return list(dict.fromkeys(str(node.value) for node in in_order(roots) if node.operation == "name"))
