"""A Pyomo model as arrays: a sparse matrix for its linear terms, and a few shapes for all the rest."""

from collections import defaultdict
from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.base.block import BlockData
from pyomo.core.expr.relational_expr import EqualityExpression, InequalityExpression

from optfish.solvers.aliases import Component, Expression, Model

from .arrays import Floats, Indices, Mask
from .errors import UnsupportedModelError
from .nodes import Numbering, role
from .terms import Terms, split
from .tracing import NotSmoothError, Shape, shapes_of

OBJECTIVE = 0  # the objective's row; constraints follow it
_HARMLESS = {"Block", "Constraint", "ContinuousSet", "Expression", "ExternalFunction", "Objective", "Param", "Port"}
_HARMLESS |= {"BuildAction", "BuildCheck", "RangeSet", "Set", "SetOf", "Suffix", "Var", "BooleanVar"}
_SOS_SUFFIXES = ("sosno", "sos")
_REMEDIES = {
    "DerivativeVar": "Discretise the model first, with a dae.collocation or dae.finite_difference transformation.",
    "Integral": "Discretise the model first, with a dae.collocation or dae.finite_difference transformation.",
    "Arc": "Expand it first, with the network.expand_arcs transformation.",
}


class Linear(NamedTuple):
    """The entries of a sparse matrix. They may repeat, and then add up."""

    rows: Indices
    columns: Indices
    weights: Floats


class Data(NamedTuple):
    """Whatever can change between two solves of one compiled model, in the model's own units."""

    parameters: Floats
    fixed: Mask
    lower: Floats
    upper: Floats
    row_lower: Floats
    row_upper: Floats

    @property
    def held(self) -> Mask:
        """The variables that cannot move: fixed, or between equal bounds."""
        return np.asarray(self.fixed | (self.lower == self.upper))


class Compiled:
    """The structure of a model, walked once.

    Mutable parameters, bounds, values and which variables are fixed are read afresh by `read` and `values`. Any other
    change to the model needs a new compilation.
    """

    def __init__(self, model: Model) -> None:
        _refuse_foreign_components(model)
        self.model = model
        self.objective = _objective_of(model)
        self.variables = Numbering(_members(model, pyo.Var, active=None))
        self.parameters = Numbering()
        self.rows = Numbering([self.objective, *_members(model, pyo.Constraint, active=True)])
        self.moving_bounds: list[tuple[int, int, Expression]] = []  # row, 0 for lower or 1 for upper, expression
        self.long_sums: list[
            tuple[Component, int]
        ] = []  # the variable that stands in for a sum, and the row defining it
        self._owners: dict[int, int] = {}
        self._stand_ins: dict[int, Component] = {}
        with PauseGC():
            self._pending = self._read_rows()
            self._compile()
        self.used = np.zeros(len(self.variables), bool)
        self.used[self.incidence()[1]] = True
        self._refuse_missing_numbers()

    def name(self, row: int) -> str:
        """The name of the component that a row comes from."""
        while row in self._owners:
            row = self._owners[row]
        return str(self.rows.objects[row].name)

    def incidence(self) -> tuple[Indices, Indices]:
        """The row and the variable of each appearance of a variable."""
        rows = [self.linear.rows, *(shape.rows.repeat(shape.variables.shape[1]) for shape in self.shapes)]
        columns = [self.linear.columns, *(shape.variables.ravel() for shape in self.shapes)]
        return np.concatenate(rows), np.concatenate(columns)

    def values(self) -> Floats:
        """The variables' present values; NaN where there is none."""
        return np.array(list(map(attrgetter("value"), self.variables.objects)), float)

    def load(self, values: Floats) -> None:
        """Gives the model's variables these values."""
        for variable, value, used in zip(self.variables.objects, values.tolist(), self.used.tolist(), strict=True):
            if used:
                variable.set_value(value, skip_validation=True)

    def read(self) -> Data:
        variables = self.variables.objects
        fixed = np.array(list(map(attrgetter("fixed"), variables)), bool)
        for column in np.flatnonzero(fixed & self.used):
            if variables[column].value is None or not np.isfinite(variables[column].value):
                raise UnsupportedModelError(f"Variable {variables[column].name} is fixed, but has no value. Give one.")
        bounds = self._variable_bounds(fixed)
        row_bounds = self._row_bounds.copy()
        for row, side, expression in self.moving_bounds:
            row_bounds[row, side] = _number(expression)
        return Data(
            np.array(list(map(_number, self.parameters.objects)), float),
            fixed,
            bounds[:, 0],
            bounds[:, 1],
            row_bounds[:, 0],
            row_bounds[:, 1],
        )

    def _variable_bounds(self, fixed: Mask) -> Floats:
        """Pyomo is slow to work out bounds, so it is asked once for each run of variables that declare the same."""
        variables = self.variables.objects
        try:
            declared = np.array([list(map(id, map(attrgetter(name), variables))) for name in ("_lb", "_ub", "_domain")])
            differs = np.diff(declared, prepend=0).any(axis=0)
        except AttributeError:
            differs = np.ones(len(variables), bool)
        firsts = np.flatnonzero(differs)
        samples = [variables[column] for column in firsts]
        if not all(variable.is_continuous() for variable in samples):
            self._refuse_discrete(fixed)
        runs = np.cumsum(differs) - 1
        needed = np.bincount(runs, self.used, len(firsts)) > 0
        bounds = np.array(list(map(_bounds_of, samples, needed.tolist())), float).reshape(-1, 2)
        return bounds.take(runs, axis=0)

    def _refuse_missing_numbers(self) -> None:
        """A coefficient that is NaN or infinite usually comes from a gap in the user's data."""
        rows = [np.flatnonzero(~np.isfinite(self.constants)), self.linear.rows[~np.isfinite(self.linear.weights)]]
        rows += [shape.rows[~np.isfinite(shape.weights)] for shape in self.shapes]
        if faulty := np.concatenate(rows).tolist():
            name = self.name(faulty[0])
            raise UnsupportedModelError(f"{name} holds a number that is NaN or infinite. Give a finite one.")

    def _refuse_discrete(self, fixed: Mask) -> None:
        variables = self.variables.objects
        for column in np.flatnonzero(self.used & ~fixed):
            if not variables[column].is_continuous():
                raise UnsupportedModelError(
                    f"Variable {variables[column].name} is discrete ({variables[column].domain}), and the solver takes "
                    "continuous variables only. Fix it at each value in turn, or give it a continuous domain."
                )

    def _read_rows(self) -> list[tuple[Expression, int, float]]:
        """Each row's sides, with their signs. Bounds and signs follow Pyomo's `lower <= body <= upper`."""
        sides = [(self.objective.expr, OBJECTIVE, 1.0)]
        bounds: list[Expression] = [(None, None)]
        for row, constraint in enumerate(self.rows.objects[1:], 1):
            relation: Expression = getattr(constraint, "expr", None)  # the rows of a MatrixConstraint have none
            equality = type(relation) is EqualityExpression
            if equality or type(relation) is InequalityExpression:
                left, right = relation.args
                if role(left) not in ("number", "parameter") and role(right) not in ("number", "parameter"):
                    sides += (left, row, 1.0), (right, row, -1.0)
                    bounds.append((0.0 if equality else None, 0.0))
                    continue
            lower, body, upper = _bounded_expression(constraint, relation)
            sides.append((body, row, 1.0))
            pair = [lower, upper]
            for side, bound in enumerate(pair):
                if bound is not None and role(bound) != "number":
                    self.moving_bounds.append((row, side, bound))
                    pair[side] = None
                elif bound != bound:
                    raise UnsupportedModelError(f"A bound of constraint {constraint.name} is NaN. Give a number.")
            bounds.append(pair)
        numbers = np.array(bounds, float)
        self._row_bounds: Floats = np.where(np.isnan(numbers), [-np.inf, np.inf], numbers)
        return sides

    def _compile(self) -> None:
        empty = np.zeros(0, np.intp)
        linear, constants = [(empty, empty, np.zeros(0))], []
        by_tape = defaultdict(list)
        while self._pending:
            nodes, rows, weights = zip(*self._pending, strict=True)
            self._pending = []
            for terms in split(Terms(nodes, np.array(rows, np.intp), np.array(weights)), self.parameters):
                kind = None if terms.factors else role(terms.nodes[0])
                if kind == "variable":
                    linear.append((terms.rows, self.variables.add(terms.nodes), terms.weights))
                elif kind == "number":
                    constants.append((terms.rows, terms.weights * np.array(terms.nodes, float)))
                else:
                    for shape in self._trace(terms):
                        by_tape[shape.tape].append(shape[1:])
        self.linear = Linear(*map(np.concatenate, zip(*linear, strict=True)))
        self.shapes = [Shape(tape, *map(np.concatenate, zip(*parts, strict=True))) for tape, parts in by_tape.items()]
        self.constants = np.zeros(len(self.rows))
        for at, amounts in constants:
            np.add.at(self.constants, at, amounts)
        self._row_bounds = np.vstack([self._row_bounds, np.zeros((len(self.long_sums), 2))])

    def _trace(self, terms: Terms) -> list[Shape]:
        try:
            return list(shapes_of(terms, self.variables, self.parameters, self._stand_in))
        except NotSmoothError as error:
            if error.node is None:
                raise UnsupportedModelError(
                    f"{self.name(error.row)} uses an Expression that has no value. Give it one."
                ) from None
            what = error.node.getname() if hasattr(error.node, "getname") else type(error.node).__name__
            raise UnsupportedModelError(
                f"{self.name(error.row)} applies '{what}' to a variable, and the solver needs exact second "
                "derivatives. Write it with smooth functions, or with an extra variable and inequalities."
            ) from None

    def _stand_in(self, total: Expression, owner: int) -> Component:
        if id(total) not in self._stand_ins:
            variable = self._stand_ins[id(total)] = pyo.Var(name=f"a long sum in {self.name(owner)}")
            variable.construct()
            row = int(self.rows.add([variable])[0])
            self._owners[row] = owner
            self.long_sums.append((variable, row))
            self._pending += (total, row, 1.0), (variable, row, -1.0)
        return self._stand_ins[id(total)]


def _bounded_expression(constraint: Component, relation: Expression) -> tuple[Expression, Expression, Expression]:
    if relation is None:
        return constraint.lower, constraint.body, constraint.upper
    try:
        lower, body, upper = constraint.to_bounded_expression()
    except ValueError as error:
        raise UnsupportedModelError(
            f"Constraint {constraint.name} is a range with a variable bound. Write it as two constraints."
        ) from error
    return lower, body, upper


def _bounds_of(variable: Component, needed: bool) -> tuple[float, float]:
    """A variable that the model does not use need not have usable bounds."""
    if not needed:
        return -np.inf, np.inf
    try:
        lower, upper = variable.bounds
    except (ValueError, TypeError, ArithmeticError):
        lower = upper = np.nan
    if lower != lower or upper != upper:
        raise UnsupportedModelError(f"A bound of variable {variable.name} has no numeric value. Give it one.")
    return -np.inf if lower is None else lower, np.inf if upper is None else upper


def _members(model: Model, kind: type, active: bool | None) -> list[Component]:
    components = model.component_objects(kind, active=active, descend_into=True)
    members = [member for component in components for member in component.values()]
    if active:
        members = list(filter(attrgetter("active"), members))
    return list(dict(zip(map(id, members), members, strict=True)).values())  # a Reference repeats its members


def _objective_of(model: Model) -> Component:
    objectives = _members(model, pyo.Objective, active=True)
    if len(objectives) != 1:
        names = ", ".join(objective.name for objective in objectives) or "none"
        raise UnsupportedModelError(f"The model needs exactly one active objective, and has: {names}.")
    return objectives[0]


def _refuse_foreign_components(model: Model) -> None:
    if not isinstance(model, BlockData):
        what = f"{type(model).__module__}.{type(model).__name__}"
        raise UnsupportedModelError(
            f"The solver cannot take a {what}. Write the model as a pyomo.environ.ConcreteModel."
        )
    if not model.is_constructed():
        raise UnsupportedModelError(f"Model {model.name} is abstract. Solve its create_instance() instead.")
    for component in model.component_objects(active=True, descend_into=True):
        kind = component.ctype.__name__
        if kind not in _HARMLESS:
            remedy = _REMEDIES.get(kind, "Deactivate it, or write it as smooth constraints.")
            raise UnsupportedModelError(f"The solver cannot take {component.name}, which is a {kind}. {remedy}")
        if kind == "Suffix" and component.local_name in _SOS_SUFFIXES and len(component):
            raise UnsupportedModelError(
                f"The solver cannot take the suffix {component.name}, which declares special ordered sets. "
                "Remove it, and solve once for each choice of the variables that may be nonzero."
            )


def _number(expression: Expression) -> float:
    try:
        value = expression(exception=False) if callable(expression) else expression
    except (ArithmeticError, ValueError):
        value = None
    if value is None or isinstance(value, complex | str) or value != value:
        raise UnsupportedModelError(f"Parameter {expression} has no numeric value. Give it one.")
    return float(value)
