"""Models that a user builds, changes and hands back."""

import copy
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyomo.core as pyo

from ..errors import InputError
from ..formulations.base import Formulation
from ..problems.base import Problem


@dataclass
class Changes:
    """What the user has done to a model, which the simulator cannot see."""

    unseen: str | None = None
    own_objective: bool = False
    constraints: list[Any] = field(default_factory=list)  # those added


class _Origin:
    """Travels on a model, and through its clones: where it came from, and what it held."""

    def __init__(self, formulation: Formulation[Any]) -> None:
        self.formulation, self.asked = formulation, formulation.problem
        self.state = {component.name: _state(component) for component in _components(formulation.model)}

    def __deepcopy__(self, memo: dict[int, Any]) -> "_Origin":
        twin = copy.copy(self)
        twin.formulation = copy.copy(self.formulation)
        twin.formulation.model = memo[id(self.formulation.model)]
        return twin


def hand_out(
    formulation: Formulation[Any], start: list[tuple[Any, Any]], sizes: list[tuple[Any, Any]], gain: float | None
) -> Any:
    """The model with starting values and Pyomo's scaling suffix, so that it can be solved elsewhere too."""
    model = formulation.model
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.LOCAL)
    if gain is not None:
        model.scaling_factor[model.objective] = 100 / gain
    for (variable, values), (_, typical) in zip(start, sizes, strict=True):
        for member, value, size in zip(variable.values(), np.ravel(values), np.ravel(typical), strict=True):
            member.set_value(float(value), skip_validation=True)
            model.scaling_factor[member] = 1 / float(size)
    model._optfish = _Origin(formulation)
    return model


def asked_for(problem: Problem, model: Any) -> Any:
    """Marks a model as that of this problem, where it was built with one of the problem's choices already made."""
    model._optfish.asked = problem
    return model


def take_back(problem: Problem, model: Any) -> tuple[Formulation[Any], Changes]:
    origin = getattr(model, "_optfish", None)
    if origin is None:
        raise InputError(
            "solve takes a model from problem.build(). For any other Pyomo model, use optfish.solvers.solve."
        )
    if dict(origin.asked) | {"solver": None} != dict(problem) | {"solver": None}:
        raise InputError("this model was built from a different problem. Call build() on the problem that you solve.")
    origin.formulation.problem = origin.formulation.problem.replace({"solver": problem.solver})
    now = {component.name: component for component in _components(model)}
    missing = [name for name in origin.state if name not in now and name != "objective"]
    if missing:
        raise InputError(
            f"the model no longer has '{missing[0]}', which optfish reads. Deactivate it; do not delete it."
        )
    changed = [name for name in origin.state if name not in now or _state(now[name]) != origin.state[name]]
    added = [component for name, component in now.items() if name not in origin.state and component.active]
    added = [component for component in added if component.ctype in (pyo.Constraint, pyo.Objective)]
    deeds = [
        f"{verb} {', '.join(names)}"
        for verb, names in (("added", [c.name for c in added]), ("changed", changed))
        if names
    ]
    return origin.formulation, Changes(
        unseen=f"the simulator cannot see that you {' and '.join(deeds)}" if deeds else None,
        own_objective="objective" in changed,
        constraints=[row for rows in added if rows.ctype is pyo.Constraint for row in rows.values() if row.active],
    )


def _components(model: Any) -> list[Any]:
    return list(model.component_objects((pyo.Var, pyo.Param, pyo.Constraint, pyo.Expression, pyo.Objective)))


def _state(component: Any) -> int:
    """A digest of a component that its clone shares. A change too deep to show here is left to the replay."""
    members = list(component.values())
    if component.ctype is pyo.Var:
        return hash(tuple((member.bounds, member.fixed and member.value, member.fixed) for member in members))
    if component.ctype is pyo.Param:
        return hash(tuple(pyo.value(member, exception=False) for member in members))
    marks = [
        (getattr(member, "active", True), getattr(member, "sense", 0), _outline(member.expr, 3)) for member in members
    ]
    return hash(tuple(marks))


def _outline(node: Any, depth: int) -> Any:
    if not hasattr(node, "is_expression_type"):
        return node
    if not node.is_expression_type() or node.is_named_expression_type():
        return node.parent_component().local_name if hasattr(node, "parent_component") else str(node)
    return type(node), node.nargs(), tuple(_outline(child, depth - 1) for child in node.args) if depth else ()
