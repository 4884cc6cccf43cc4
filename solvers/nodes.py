"""Pyomo's expression nodes, seen a column at a time.

A column is a list of nodes that stand in the same place of many expressions. Working on columns leaves the loop over
rows to `map`, which is several times faster than visiting each node from Python.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence
from numbers import Real
from operator import attrgetter

import numpy as np
from pyomo.core.expr import numeric_expr

from optfish.solvers.aliases import Component, Expression

from .arrays import Indices

Column = Sequence[Expression]
arguments = attrgetter("args")

_OPERATORS = (
    (numeric_expr.SumExpression, "sum"),
    (numeric_expr.ProductExpression, "product"),
    (numeric_expr.DivisionExpression, "divide"),
    (numeric_expr.PowExpression, "power"),
    (numeric_expr.NegationExpression, "negate"),
    (numeric_expr.UnaryFunctionExpression, "function"),
)
_ROLES: dict[type, str] = {}


def role(node: Expression) -> str:
    """What a node is: "number", "parameter", "variable", "named", an operator, or "other".

    A whole expression of parameters is one "parameter": Pyomo evaluates it once for each solve.
    """
    known = _ROLES.get(type(node))
    if known is None:
        known = _ROLES[type(node)] = _classify(node)
    return known


def _classify(node: Expression) -> str:
    if isinstance(node, Real):
        return "number"
    if not hasattr(node, "is_potentially_variable"):
        return "other"
    if node.is_variable_type():
        return "variable"
    if node.is_named_expression_type():
        return "named"
    if not node.is_potentially_variable():
        return "parameter"
    return next((name for base, name in _OPERATORS if isinstance(node, base)), "other")


def common_role(column: Column) -> str | None:
    """The role that every node of the column has, if there is one."""
    types = set(map(type, column))
    roles = {_ROLES[kind] for kind in types} if types <= _ROLES.keys() else set(map(role, column))
    return roles.pop() if len(roles) == 1 else None


def partition(keys: Iterable[Hashable]) -> dict[Hashable, list[int]]:
    """The positions of each distinct key."""
    groups = defaultdict(list)
    for position, key in enumerate(keys):
        groups[key].append(position)
    return groups


class Numbering:
    """Numbers Pyomo objects by identity, in order of first sight."""

    def __init__(self, objects: Iterable[Component] = ()) -> None:
        self.objects = list(objects)
        self._members: dict[int, tuple[Component, Indices]] = {}
        self._numbers = dict(zip(map(id, self.objects), range(len(self.objects)), strict=True))

    def __len__(self) -> int:
        return len(self.objects)

    def __contains__(self, item: Component) -> bool:
        return id(item) in self._numbers

    def find(self, column: Iterable[Component]) -> Indices:
        """The numbers of objects that have been seen. Raises KeyError for any other."""
        return np.fromiter(map(self._numbers.__getitem__, map(id, column)), np.intp)

    def members(self, component: Component) -> Indices:
        """`find` for all the members of an indexed component, which Pyomo is slow to list."""
        if id(component) not in self._members:
            self._members[id(component)] = component, self.find(component.values())
        return self._members[id(component)][1]

    def add(self, column: Column) -> Indices:
        """The numbers of these objects, new ones included."""
        try:
            return self.find(column)
        except KeyError:
            for key, item in dict(zip(map(id, column), column, strict=True)).items():
                if key not in self._numbers:
                    self._numbers[key] = len(self.objects)
                    self.objects.append(item)
            return self.find(column)
