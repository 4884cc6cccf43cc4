"""Turns each formula, text or function, into trees over single numbers: one for each element of its result."""

import difflib
import inspect
import math
import operator
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import reduce

import numpy as np

from optfish.common.aliases import Data
from optfish.common.errors import InputError

from .expressions import FUNCTIONS, Node, Relation, Sign, Vector, as_node, in_order, number, symbol, vector
from .parser import parse_expression, parse_limit, pointing_at
from .sections import MAX_SIZE, Formula, PythonFunction

Value = Node | Vector
_MOST_NAMES_LISTED = 20
_LONGEST_CHAIN = 40  # of quantities that each need the next
_OPERATORS: dict[str, Callable[[Data, Data], Data]] = {
    "add": operator.add,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
}


class PlacedError(InputError):
    """Its message already names the key that it is about."""


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Puts the key before the message of an error, unless a formula that this one uses is at fault."""
    try:
        yield
    except PlacedError:
        raise
    except InputError as error:
        raise PlacedError(f"{key}: {error}") from None


def element_names(name: str, size: int | None) -> list[str]:
    return [name] if size is None else [f"{name}[{index}]" for index in range(size)]


def symbols_for(name: str, size: int | None) -> Value:
    return symbol(name) if size is None else vector(map(symbol, element_names(name, size)))


def size_of(value: Value) -> int | None:
    return None if isinstance(value, Node) else len(value)


def elements_of(value: Value) -> list[Node]:
    return [value] if isinstance(value, Node) else list(value)


class Scope:
    """The names that a formula may use. A quantity is expanded when it is first needed."""

    def __init__(self, symbols: Mapping[str, Value], quantities: Mapping[str, Formula]) -> None:
        self._values: dict[str, Value] = {"pi": number(math.pi), **symbols}
        self._quantities = quantities
        if "pi" in quantities:
            del self._values["pi"]
        self._being_expanded: list[str] = []
        self.definitions: dict[str, Node] = {}  # of each element of each quantity, after those that it needs
        self.used: set[str] = set()

    def value_of(self, name: str) -> Value:
        if name not in self._values:
            self._expand_quantity(name)
        value = self._values[name]
        return value.copy() if isinstance(value, Vector) else value  # a function may write into its argument

    def _look_up(self, name: str) -> Value:
        self.used.add(name)
        return self.value_of(name)

    def _expand_quantity(self, name: str) -> None:
        if name in self._being_expanded:
            circle = " needs ".join([*self._being_expanded[self._being_expanded.index(name) :], name])
            raise PlacedError(
                f"quantities: the definitions are circular: {circle}. Solve for one of them, or make it a control with "
                "a limit that uses ==."
            )
        if len(self._being_expanded) >= _LONGEST_CHAIN:
            raise InputError(f"it ends a chain of more than {_LONGEST_CHAIN} quantities. Join some of them.")
        self._being_expanded.append(name)
        with at_key(f"quantities.{name}"):
            value = self.expression(self._quantities[name])
        self._being_expanded.pop()
        self.definitions |= dict(zip(element_names(name, size_of(value)), elements_of(value), strict=True))
        self._values[name] = symbols_for(name, size_of(value))

    def _knows(self, name: str) -> bool:
        return name in self._values or name in self._quantities

    def _nearest(self, name: str) -> str:
        known = {one.lower(): one for one in (*self._values, *self._quantities) if one != "pi"}
        if close := difflib.get_close_matches(name.lower(), list(known), n=1):
            return f"Did you mean '{known[close[0]]}'?"
        if name in FUNCTIONS or name == "e":
            return f"Write {'exp' if name == 'e' else name}(...)."
        return f"Declare it, or use one of: {', '.join(list(known.values())[:_MOST_NAMES_LISTED])}."

    def expression(self, formula: Formula) -> Value:
        if isinstance(formula, PythonFunction):
            return _as_value(self._call(formula))
        if isinstance(formula, tuple):
            return _as_value([self.expression(text) for text in formula])
        return self._evaluate(parse_expression(formula), formula)

    def limit(self, formula: Formula) -> tuple[Value, Sign, Value]:
        """Both sides have one size."""
        if isinstance(formula, tuple):
            raise InputError("a limit is one comparison. Give each its own name, or compare vectors.")
        if isinstance(formula, str):
            left_tree, sign, right_tree = parse_limit(formula)
            left, right = self._evaluate(left_tree, formula), self._evaluate(right_tree, formula)
        elif isinstance(relation := self._call(formula), Relation):
            left, sign, right = _as_value(relation.left), relation.sign, _as_value(relation.right)
        else:
            raise InputError("the function must return one comparison, such as catch <= stock.")
        size = size_of(left) or size_of(right)
        return with_size(left, size), sign, with_size(right, size)

    def _call(self, formula: PythonFunction) -> object:
        """With a symbol for each argument, by its name. It is called once, and never while solving."""
        if formula.function is None:
            raise InputError(
                f"the function '{formula.python}' was not saved with the problem. Pass it again, with problem.replace."
            )
        try:
            parameters = inspect.signature(formula.function).parameters
        except (TypeError, ValueError):
            raise InputError("its arguments have no names. Wrap it, as in lambda stock: ...") from None
        arguments = {}
        for name, parameter in parameters.items():
            if self._knows(name):
                arguments[name] = self._look_up(name)
            elif parameter.default is parameter.empty:
                raise InputError(f"the function's argument '{name}' is an unknown name. {self._nearest(name)}")
        try:
            return formula.function(**arguments)
        except Exception as error:
            if isinstance(cause := error.__cause__ or error, InputError):  # NumPy wraps what an element raises
                raise cause from None
            raise InputError(
                f"the function failed with {type(error).__name__}: {error}. It is called with symbols, so use "
                f"arithmetic and NumPy's {', '.join(FUNCTIONS)}."
            ) from error

    def _evaluate(self, tree: Node, text: str) -> Value:
        values: dict[Node, Value] = {}
        for node in in_order([tree]):
            try:
                values[node] = self._apply(node, [values[operand] for operand in node.operands])
            except PlacedError:
                raise
            except InputError as error:
                raise InputError(f"at position {node.position}, {error}{pointing_at(text, node.position)}") from None
        return values[tree]

    def _apply(self, node: Node, operands: list[Value]) -> Value:
        operation = node.operation
        if operation == "number":
            return node
        if operation == "name":
            if not self._knows(name := str(node.value)):
                raise InputError(f"'{name}' is an unknown name. {self._nearest(name)}")
            return self._look_up(name)
        if operation == "index":
            size, index = size_of(operands[0]), int(node.value)
            if size is None or index >= size:
                known = "is no vector" if size is None else f"has the elements 0 to {size - 1}"
                raise InputError(f"there is no element {index}: {node.operands[0].value} {known}.")
            return elements_of(operands[0])[index]
        if operation == "sum":
            return Node("add", *elements_of(operands[0]))
        if len(sizes := {size_of(operand) for operand in operands} - {None}) > 1:
            raise InputError(f"vectors of {' and '.join(map(str, sizes))} elements meet. Give them one size.")
        if operation in _OPERATORS:
            return _as_value(reduce(_OPERATORS[operation], operands))
        return _as_value(-operands[0] if operation == "negate" else getattr(np, operation)(operands[0]))


def _as_value(result: object) -> Value:
    """A list may mix single numbers and vectors, as in [recruits, survivors]."""
    if isinstance(result, np.ndarray):
        if result.ndim > 1:
            raise InputError("it gives a matrix. Return one number, or a flat list.")
        result = result.tolist()
    if not isinstance(result, list | tuple) or isinstance(result, Relation):
        return as_node(result)
    nodes = [node for part in result for node in elements_of(_as_value(part))]
    if not 1 <= len(nodes) <= MAX_SIZE:
        raise InputError(f"it gives {len(nodes)} values. A vector has from 1 to {MAX_SIZE}.")
    return vector(nodes)


def with_size(value: Value, size: int | None) -> Value:
    """One number serves for every element of a vector."""
    if size_of(value) == size:
        return value
    if isinstance(value, Node) and size is not None:
        return vector([value] * size)
    raise InputError(
        f"it gives {size_of(value)} values where {size or 'one'} must be.{'' if size else ' Use sum(...).'}"
    )
