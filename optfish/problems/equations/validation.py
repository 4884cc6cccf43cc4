"""The checks of a problem in the user's own equations that involve more than one key."""

from __future__ import annotations

from typing import TYPE_CHECKING

from optfish.common.errors import InputError

from .names import check_names
from .parameters import EquationsParameters, Variables, parameters_of
from .sections import State

if TYPE_CHECKING:
    from .declaration import Equations

MAX_UNKNOWNS = 1_000_000  # states and controls, over all points in time
MAX_WORK = 20_000_000  # operations, over all points in time
LEAST_ELEMENTS = 40


def check_equations(problem: Equations) -> None:
    sections = ("parameters", "states", "controls", "quantities", "limits")
    check_names({section: dict(getattr(problem, section)) for section in sections})
    for section in "states", "controls":
        if not dict(getattr(problem, section)):
            raise InputError(f"{section} is empty. Declare at least one, as [{section}.NAME].")
    for name, state in problem.states:
        _check_state(name, state, problem.time)
    if problem.time == "discrete" and problem.objective.years % 1:
        raise InputError("objective.years must be a whole number in discrete time. Round it.")
    parameters = parameters_of(problem)
    _check_bounds(parameters)
    _check_dependence(parameters)
    if problem.policy.form != "steady_state":
        _check_horizon(parameters)
    elif parameters.varies_with_time and problem.policy.at_time is None:
        raise InputError(
            f"a steady state needs equations that do not change, and these use {parameters.varies_with_time[0]}. Set "
            "policy.at_time to the time whose values are to hold for ever."
        )


def _check_state(name: str, state: State, time: str) -> None:
    law, other = ("next", "rate") if time == "discrete" else ("rate", "next")
    if getattr(state, other) is not None:
        other_time = "continuous" if time == "discrete" else "discrete"
        raise InputError(f'states.{name}.{other} is for {other_time} time. Set time = "{other_time}", or give {law}.')
    if getattr(state, law) is None:
        meaning = "its value at the start of next year" if law == "next" else "its derivative in time"
        raise InputError(
            f'states.{name} has no dynamics. Add {law} = "...", {meaning}. If it never changes, make it a parameter.'
        )
    if state.final is not None and (state.final_min, state.final_max) != (None, None):
        raise InputError(f"states.{name} has both final and a final bound. Remove one.")


def _check_bounds(parameters: EquationsParameters) -> None:
    for section, variables in ("states", parameters.states), ("controls", parameters.controls):
        if (crossed := variables.lower > variables.upper).any():
            at = int(crossed.argmax())
            raise InputError(f"{section}.{variables.names[at]}: {_range(variables, at)} holds no value. Mend one.")
    states = parameters.states
    if (outside := (parameters.initial < states.lower) | (parameters.initial > states.upper)).any():
        at = int(outside.argmax())
        raise InputError(
            f"states.{states.names[at]}: initial = {parameters.initial[at]:g} lies outside {_range(states, at)}. Mend "
            "it; or, for a stock that must rebuild, use final_min or a limit that rises with t."
        )
    if (crossed := parameters.last_lower > parameters.last_upper).any():
        at = int(crossed.argmax())
        raise InputError(f"states.{states.names[at]}: no final value meets both its bounds and its final conditions.")


def _range(variables: Variables, at: int) -> str:
    return f"the range from min = {variables.lower[at]:g} to max = {variables.upper[at]:g}"


def _check_dependence(parameters: EquationsParameters) -> None:
    controls = parameters.controls
    if used := [name for name in controls.names if name in parameters.terminal.inputs[0]]:
        raise InputError(
            f"objective.terminal uses the control {used[0]}, and nothing is chosen at the end. Use states only."
        )
    inputs = frozenset[str]().union(*parameters.dynamics.inputs, *parameters.limit_sides.inputs)
    acting = {declared for name, declared in zip(controls.names, controls.declared, strict=True) if name in inputs}
    if idle := [name for name in controls.declared if name not in acting]:
        raise InputError(f"controls.{idle[0]} is in no state's dynamics, no limit and not in the objective. Use it.")
    if (parameters.dynamics.inputs[-1] | parameters.terminal.inputs[0]) <= {
        "t",
        *parameters.constants,
        *parameters.series,
    }:
        raise InputError("objective uses no state or control, so every policy is as good as another. Mend it.")


def _check_horizon(parameters: EquationsParameters) -> None:
    if parameters.discount(parameters.years) < 1e-250:
        raise InputError("objective.years: at this discount rate its end counts for less than 1e-250. Shorten it.")
    steps = (parameters.grid.elements or LEAST_ELEMENTS) if parameters.continuous else int(parameters.years)
    if steps > (most := most_steps(parameters)):
        key = "grid.elements" if parameters.continuous else "objective.years"
        raise InputError(f"{key}: {steps} steps are past the limit of {most} for equations of this size. Take fewer.")


def most_steps(parameters: EquationsParameters) -> int:
    """How many years or elements a model of these equations may have."""
    points = 3 if parameters.continuous else 1
    unknowns = len(parameters.states) * (8 if parameters.continuous else 1) + len(parameters.controls)
    operations = points * (parameters.dynamics.written_out + parameters.limit_sides.written_out)
    return min(MAX_UNKNOWNS // unknowns, MAX_WORK // operations)
