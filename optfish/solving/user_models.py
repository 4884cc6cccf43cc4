"""Models that a user builds, changes and hands back."""

import copy
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo

from ..errors import InputError
from ..formulations.base import Formulation
from ..problems.base import Problem


class VariableLimits(NamedTuple):
    """What the user has set on one variable. None stands for a part that they left as it was."""

    variable: Any
    lower: float | None
    upper: float | None
    fixed_at: float | None

    def impose(self) -> None:
        """Sets them again, since a kind may set the bounds of its variables between solves."""
        lower, upper = self.variable.bounds
        if self.lower is not None and (lower is None or lower < self.lower):
            self.variable.setlb(self.lower)
        if self.upper is not None and (upper is None or upper > self.upper):
            self.variable.setub(self.upper)
        if self.fixed_at is not None:
            self.variable.fix(self.fixed_at, skip_validation=True)


@dataclass
class Changes:
    """What the user has done to a model, which the simulator cannot see."""

    unseen: str | None = None
    own_objective: bool = False
    constraints: list[Any] = field(default_factory=list)  # those added
    rewritten: list[Any] = field(default_factory=list)  # the model's own constraints, where the user has changed them
    limits: list[VariableLimits] = field(default_factory=list)
    description: str = ""  # such as "added cap and changed effort"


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
    active = model.component_objects((pyo.Constraint, pyo.Objective), active=True)
    added = [component for component in active if component.name not in origin.state]
    deeds = [
        f"{verb} {', '.join(names)}"
        for verb, names in (("added", [component.name for component in added]), ("changed", changed))
        if names
    ]
    description = " and ".join(deeds)
    variables = [
        component
        for name, component in now.items()
        if component.ctype is pyo.Var and (name in changed or name not in origin.state)
    ]
    return origin.formulation, Changes(
        unseen=f"the simulator cannot see that you {description}" if description else None,
        own_objective="objective" in changed,
        constraints=_active_rows(added),
        rewritten=_active_rows([now[name] for name in changed if name in now]),
        limits=[limits for one in variables for limits in _new_limits(one, origin.state.get(one.name, {}))],
        description=description,
    )


def _active_rows(components: list[Any]) -> list[Any]:
    return [row for rows in components if rows.ctype is pyo.Constraint for row in rows.values() if row.active]


def _new_limits(variable: Any, before: dict[Any, tuple[float | None, ...]]) -> list[VariableLimits]:
    """The bounds and fixed values of a variable's members that differ from those that it was built with."""
    limits = []
    for index, now in _state(variable).items():
        was = before.get(index, (None, None, None))
        lower, upper, fixed_at = (new if new != old else None for new, old in zip(now, was, strict=True))
        if (lower, upper, fixed_at) != (None, None, None):
            limits.append(VariableLimits(variable[index], lower, upper, fixed_at))
    return limits


def _components(model: Any) -> list[Any]:
    return list(model.component_objects((pyo.Var, pyo.Param, pyo.Constraint, pyo.Expression, pyo.Objective)))


def _state(component: Any) -> Any:
    """A digest of a component that its clone shares. A change too deep to show here is left to the replay.

    For a variable it is each member's lower bound, upper bound and fixed value.
    """
    if component.ctype is pyo.Var:
        return {
            index: (*_bounds(member), member.value if member.fixed else None) for index, member in component.items()
        }
    members = list(component.values())
    if component.ctype is pyo.Param:
        return hash(tuple(pyo.value(member, exception=False) for member in members))
    marks = [
        (getattr(member, "active", True), getattr(member, "sense", 0), _outline(member.expr, 3)) for member in members
    ]
    return hash(tuple(marks))


def _bounds(variable: Any) -> tuple[float | None, float | None]:
    try:
        lower, upper = variable.bounds
    except ValueError:  # a bound without a value, which the solver refuses if the variable is used
        return None, None
    return lower, upper


def _outline(node: Any, depth: int) -> Any:
    if not hasattr(node, "is_expression_type"):
        return node
    if not node.is_expression_type() or node.is_named_expression_type():
        return (node.parent_component().local_name, node.index()) if hasattr(node, "parent_component") else str(node)
    return type(node), node.nargs(), tuple(_outline(child, depth - 1) for child in node.args) if depth else ()
