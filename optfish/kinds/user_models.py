"""Models that a user builds, changes and hands back."""

import copy
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo
from numpy.typing import ArrayLike

from optfish.common.errors import InputError
from optfish.formulations.base import AnyFormulation
from optfish.problems.base import Problem
from optfish.solvers.aliases import Component, Expression, Model

from .user_changes import UserChanges, VariableLimits

_ORIGIN = "_optfish"  # the attribute of a model that holds its `_Origin`
ByVariable = Sequence[tuple[Component, ArrayLike]]
_VariableState = dict[object, tuple[float | None, ...]]  # each member's lower bound, upper bound and fixed value


class UserModel(NamedTuple):
    formulation: AnyFormulation
    problem: Problem  # the one that the model states
    changes: UserChanges


class _Origin:
    """Travels on a model, and through its clones: where it came from, and what it held."""

    def __init__(self, formulation: AnyFormulation, modelled: Problem) -> None:
        self.formulation, self.modelled, self.requested = formulation, modelled, modelled
        components = _components(formulation.model)
        self.digests = {component.name: _digest(component) for component in components}
        self.variables = {one.name: _variable_state(one) for one in components if one.ctype is pyo.Var}

    def __deepcopy__(self, memo: dict[int, Model]) -> "_Origin":
        twin = copy.copy(self)
        twin.formulation = copy.copy(self.formulation)
        twin.formulation.model = memo[id(self.formulation.model)]
        return twin


def export_model(
    problem: Problem,
    formulation: AnyFormulation,
    start: ByVariable = (),
    sizes: ByVariable = (),
    objective_size: float | None = None,
) -> Model:
    """The model of `problem`, with starting values and Pyomo's scaling suffix, so that any solver can take it."""
    model = formulation.model
    model.name = problem.name or problem.kind
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.LOCAL)
    if objective_size is not None:
        model.scaling_factor[model.objective] = 100 / objective_size
    for (variable, values), (_, typical) in zip(start, sizes, strict=True):
        for member, value, size in zip(variable.values(), np.ravel(values), np.ravel(typical), strict=True):
            member.set_value(float(value), skip_validation=True)
            model.scaling_factor[member] = 1 / float(size)
    setattr(model, _ORIGIN, _Origin(formulation, problem))
    return model


def mark_as_built_from(problem: Problem, model: Model) -> None:
    """The model may state a narrower problem than the user's: one whose mesh or first age has been chosen."""
    getattr(model, _ORIGIN).requested = problem


def read_user_model(problem: Problem, model: Model) -> UserModel:
    origin: _Origin | None = getattr(model, _ORIGIN, None)
    if origin is None:
        raise InputError(
            "solve takes a model from problem.build(). For any other Pyomo model, use optfish.solvers.solve."
        )
    if dict(origin.requested) | {"solver": None} != dict(problem) | {"solver": None}:
        raise InputError("this model was built from a different problem. Call build() on the problem that you solve.")
    modelled = origin.modelled.replace({"solver": problem.solver})
    return UserModel(origin.formulation, modelled, _read_user_changes(origin, model))


def _read_user_changes(origin: _Origin, model: Model) -> UserChanges:
    now = {component.name: component for component in _components(model)}
    missing = [name for name in origin.digests if name not in now and name != "objective"]
    if missing:
        raise InputError(
            f"the model no longer has '{missing[0]}', which optfish reads. Deactivate it; do not delete it."
        )
    changed = [name for name, digest in origin.digests.items() if name not in now or _digest(now[name]) != digest]
    active = model.component_objects((pyo.Constraint, pyo.Objective), active=True)
    added = [component for component in active if component.name not in origin.digests]
    names_by_verb = {"added": [component.name for component in added], "changed": changed}
    variables = [
        component
        for name, component in now.items()
        if component.ctype is pyo.Var and (name in changed or name not in origin.digests)
    ]
    return UserChanges(
        description=" and ".join(f"{verb} {', '.join(names)}" for verb, names in names_by_verb.items() if names),
        own_objective="objective" in changed,
        added_constraints=_active_rows(added),
        rewritten_constraints=_active_rows([now[name] for name in changed if name in now]),
        limits=[limits for one in variables for limits in _new_limits(one, origin.variables.get(one.name, {}))],
    )


def _active_rows(components: list[Component]) -> list[Component]:
    return [row for rows in components if rows.ctype is pyo.Constraint for row in rows.values() if row.active]


def _new_limits(variable: Component, before: _VariableState) -> list[VariableLimits]:
    """The bounds and fixed values of a variable's members that differ from those that it was built with."""
    limits = []
    for index, now in _variable_state(variable).items():
        was = before.get(index, (None, None, None))
        lower, upper, fixed_at = (new if new != old else None for new, old in zip(now, was, strict=True))
        if (lower, upper, fixed_at) != (None, None, None):
            limits.append(VariableLimits(variable[index], lower, upper, fixed_at))
    return limits


def _components(model: Model) -> list[Component]:
    return list(model.component_objects((pyo.Var, pyo.Param, pyo.Constraint, pyo.Expression, pyo.Objective)))


def _variable_state(variable: Component) -> _VariableState:
    return {index: (*_bounds(member), member.value if member.fixed else None) for index, member in variable.items()}


def _digest(component: Component) -> object:
    """What a component shares with its clone. A change too deep to show here is left to the replay."""
    if component.ctype is pyo.Var:
        return _variable_state(component)
    members = list(component.values())
    if component.ctype is pyo.Param:
        return hash(tuple(pyo.value(member, exception=False) for member in members))
    marks = [
        (getattr(member, "active", True), getattr(member, "sense", 0), _outline(member.expr, 3)) for member in members
    ]
    return hash(tuple(marks))


def _bounds(variable: Component) -> tuple[float | None, float | None]:
    try:
        lower, upper = variable.bounds
    except ValueError:  # a bound without a value, which the solver refuses if the variable is used
        return None, None
    return lower, upper


def _outline(node: Expression, depth: int) -> object:
    if not hasattr(node, "is_expression_type"):
        return node
    if not node.is_expression_type() or node.is_named_expression_type():
        return (node.parent_component().local_name, node.index()) if hasattr(node, "parent_component") else str(node)
    return type(node), node.nargs(), tuple(_outline(child, depth - 1) for child in node.args) if depth else ()
