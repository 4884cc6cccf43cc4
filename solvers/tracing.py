"""Groups terms by shape, by walking all the expressions of a batch in step."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from operator import is_, methodcaller
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optfish.solvers.aliases import Expression

from .arrays import Floats, Indices, Mask
from .nodes import Column, Numbering, arguments, common_role, partition, role
from .tapes import SLOTS, SMOOTH_FUNCTIONS, Tape
from .terms import Terms

# A longer sum inside a nonlinear function gets a variable of its own, which keeps the Hessian sparse.
LONG_SUM = 120


class Shape(NamedTuple):
    """Terms with one tape. The slot arrays have a row for each term and a column for each slot."""

    tape: Tape
    rows: Indices
    weights: Floats
    variables: Indices
    parameters: Indices
    numbers: Floats

    def take(self, terms: Mask) -> "Shape":
        arrays: list[NDArray[Any]] = list(self[1:])
        return Shape(self.tape, *(array[terms] for array in arrays))


class NotSmoothError(Exception):
    def __init__(self, row: int, node: Expression) -> None:
        self.row, self.node = row, node


class _MixedColumnError(Exception):
    """The expressions of a batch differ here; `keys` tells them apart."""

    def __init__(self, keys: Iterable[Hashable]) -> None:
        self.groups = partition(keys).values()


def shapes_of(
    terms: Terms, variables: Numbering, parameters: Numbering, stand_in: Callable[[Expression, int], Expression]
) -> Iterator[Shape]:
    """The shapes among these terms. `stand_in(sum, row)` gives the variable that replaces a long sum."""
    pending = list(terms.chunks())[::-1]
    while pending:
        batch = pending.pop()
        try:
            yield _Tracer(batch, variables, parameters, stand_in).shape()
        except _MixedColumnError as mixed:
            pending += map(batch.take, mixed.groups)


class _Tracer:
    def __init__(
        self,
        terms: Terms,
        variables: Numbering,
        parameters: Numbering,
        stand_in: Callable[[Expression, int], Expression],
    ) -> None:
        self.terms, self.variables, self.parameters, self.stand_in = terms, variables, parameters, stand_in
        self.steps: list[tuple[object, ...]] = []
        self.slots: dict[str, list[NDArray[Any]]] = {name: [] for name in SLOTS}
        self.seen: dict[int, list[tuple[Column, int]]] = {}

    def shape(self) -> Shape:
        result = self._trace(self.terms.nodes)
        for operator, column in self.terms.factors:
            result = self._emit(operator, result, self._slot("parameter", column))
        count = len(self.terms.nodes)
        variables, parameters, numbers = (
            np.array(self.slots[name], float if name == "number" else np.intp).reshape(-1, count).T.copy()
            for name in SLOTS
        )
        return Shape(tuple(self.steps), self.terms.rows, self.terms.weights, variables, parameters, numbers)

    def _trace(self, root: Column) -> int:
        """Post-order, with a stack of its own, since expressions can nest deeper than Python recurses."""
        stack: list[tuple[Column, str | None, int]] = [(root, None, 0)]
        results: list[int] = []
        while stack:
            column, operator, count = stack.pop()
            if operator is not None:
                operands = results[-count:]
                del results[-count:]
                step = operands[0] if operator == "named" else self._emit(operator, *operands)
            elif (earlier := self._recall(column)) is not None:
                results.append(earlier)
                continue
            else:
                operator, children = self._expand(column)
                if operator not in SLOTS:
                    stack.append((column, operator, len(children)))
                    stack += [(child, None, 0) for child in reversed(children)]
                    continue
                step = self._leaf(operator, children[0])
            self.seen.setdefault(id(column[0]), []).append((column, step))
            results.append(step)
        return results[0]

    def _recall(self, column: Column) -> int | None:
        candidates = self.seen.get(id(column[0]), ())
        return next((step for other, step in candidates if all(map(is_, column, other))), None)

    def _expand(self, column: Column) -> tuple[str, list[Column]]:
        """A column's operator and the columns of its operands; for a leaf, its slot and what fills it."""
        kind = common_role(column)
        if kind is None:
            raise _MixedColumnError(map(role, column))
        if kind in SLOTS:
            return kind, [column]
        if kind == "named":
            return kind, [[node.expr for node in column]]
        if kind == "function":
            kind = _uniform(list(map(methodcaller("getname"), column)))
            kind = kind if kind in SMOOTH_FUNCTIONS else "other"
        if kind == "other":
            for row, node in zip(self.terms.rows, column, strict=True):
                if not hasattr(node, "is_fixed") or not node.is_fixed():
                    raise NotSmoothError(row, node)
            return "parameter", [column]
        operands = list(map(arguments, column))
        if kind == "sum":
            if _is_long(column[0]):
                return "named", [list(map(self.stand_in, column, self.terms.rows))]
            if not _uniform(list(map(len, operands))):
                return "number", [[0.0] * len(column)]
        return kind, list(zip(*operands, strict=True))

    def _leaf(self, kind: str, column: Column) -> int:
        if kind != "number":
            return self._slot(kind, (self.variables if kind == "variable" else self.parameters).add(column))
        numbers = np.array(column, float)
        return self._emit("literal", float(numbers[0])) if (numbers == numbers[0]).all() else self._slot(kind, numbers)

    def _slot(self, kind: str, contents: Indices | Floats) -> int:
        self.slots[kind].append(contents)
        return self._emit(kind, len(self.slots[kind]) - 1)

    def _emit(self, *step: object) -> int:
        self.steps.append(step)
        return len(self.steps) - 1


def _uniform(keys: list[Expression]) -> Expression:
    if len(set(keys)) > 1:
        raise _MixedColumnError(keys)
    return keys[0]


def _is_long(total: Expression) -> bool:
    """Whether a sum has more than LONG_SUM terms, counting those of the sums in it."""
    pending, seen, count = [total], set(), 0
    while pending and count <= LONG_SUM:
        node = pending.pop()
        kind = role(node)
        if kind in ("number", "parameter") or id(node) in seen:
            continue
        seen.add(id(node))
        scaled = kind in ("product", "divide") and any(role(side) in ("number", "parameter") for side in node.args)
        if scaled or kind in ("sum", "named", "negate"):
            pending += node.args
        else:
            count += 1
    return count > LONG_SUM
