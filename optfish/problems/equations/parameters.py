"""The numbers and programs that follow from a user's equations. The formulation and the simulator both take them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.problems.base import once_per_problem

from .domains import bases_of_roots
from .expansion import Scope, Value, at_key, element_names, elements_of, size_of, symbols_for, with_size
from .expressions import Node, Sign, number
from .programs import Program, compile_program, run_on_numbers
from .sections import MAX_SIZE, Constant, Control, Formula, Grid, State, definitions_in
from .series import Series, resolve_parameter

if TYPE_CHECKING:
    from .declaration import Equations


@dataclass(frozen=True, eq=False)
class Variables:
    """The states or the controls, with an entry for each element of a vector."""

    names: tuple[str, ...]  # such as "stock" or "numbers[3]"
    declared: tuple[str, ...]  # the name that each is declared under
    lower: Floats  # infinite where there is no bound
    upper: Floats
    guess: Floats  # NaN where there is none

    def __len__(self) -> int:
        return len(self.names)


@dataclass(frozen=True)
class Limit:
    name: str
    sign: Sign
    uses_controls: bool


@dataclass(frozen=True, eq=False)
class EquationsParameters:
    continuous: bool
    form: str
    sense: int  # 1 to maximise, -1 to minimise
    years: float
    discount_rate: float
    grid: Grid
    frozen_time: float | None  # at which a steady state holds t and the series
    states: Variables
    controls: Variables
    initial: Floats
    final_lower: Floats  # as required of the end, apart from the bounds that hold at all times
    final_upper: Floats
    constants: Mapping[str, float]
    series: Mapping[str, Series]
    limits: tuple[Limit, ...]
    quantity_names: tuple[str, ...]
    dynamics: Program  # each state's next value or rate, and last the gain
    limit_sides: Program  # the left side of each limit, and then the right side of each
    quantities: Program
    terminal: Program
    used_names: frozenset[str]  # as declared

    @property
    def varies_with_time(self) -> list[str]:
        """The series, and t, that the dynamics, the gain or a limit depend on."""
        inputs = frozenset[str]().union(*self.dynamics.inputs, *self.limit_sides.inputs)
        return [name for name in ("t", *self.series) if name in inputs]

    @property
    def backward_differences(self) -> bool:
        return self.continuous and self.grid.method == "finite_difference"

    @property
    def has_terminal_value(self) -> bool:
        return self.terminal.operations[self.terminal.outputs[0]] != ("number", (), 0.0)

    @property
    def last_lower(self) -> Floats:
        """The bound on each state at the end."""
        return np.maximum(self.states.lower, self.final_lower)

    @property
    def last_upper(self) -> Floats:
        return np.minimum(self.states.upper, self.final_upper)

    def discount(self, time: Floats | float) -> Floats:
        """What a unit of the objective at these times counts for."""
        force = self.discount_rate if self.continuous else np.log1p(self.discount_rate)
        return np.asarray(np.exp(-force * np.asarray(time)))


@once_per_problem
def parameters_of(problem: Equations) -> EquationsParameters:
    states: dict[str, State] = dict(problem.states)
    controls: dict[str, Control] = dict(problem.controls)
    objective, continuous = problem.objective, problem.time == "continuous"
    formulas = _Formulas(problem, states, controls)
    sizes, goal = formulas.sizes, "maximize" if objective.maximize is not None else "minimize"

    def by_element(section: str, entries: Mapping[str, State | Control], key: str, default: float) -> Floats:
        parts = [
            formulas.constant(f"{section}.{name}.{key}", getattr(entry, key), sizes[name], default)
            for name, entry in entries.items()
        ]
        return np.concatenate(parts)

    def variables(section: str, entries: Mapping[str, State | Control]) -> Variables:
        declared = {element: name for name in entries for element in element_names(name, sizes[name])}
        return Variables(
            names=tuple(declared),
            declared=tuple(declared.values()),
            lower=by_element(section, entries, "min", -np.inf),
            upper=by_element(section, entries, "max", np.inf),
            guess=by_element(section, entries, "guess", np.nan),
        )

    law = "rate" if continuous else "next"
    dynamics = [
        tree
        for name, state in states.items()
        for tree in formulas.trees(f"states.{name}.{law}", getattr(state, law), sizes[name])
    ]
    gain = formulas.trees(f"objective.{goal}", getattr(objective, goal), None)
    terminal = formulas.trees("objective.terminal", objective.terminal or "0", None)
    control_variables, final = variables("controls", controls), by_element("states", states, "final", np.nan)
    limits, limit_sides = formulas.limits(problem, control_variables.names, [tree for _, tree in (*dynamics, *gain)])
    quantity_names, quantities = formulas.quantities(problem)
    return EquationsParameters(
        continuous=continuous,
        form=problem.policy.form,
        sense=1 if goal == "maximize" else -1,
        years=float(objective.years),
        discount_rate=objective.discount_rate,
        grid=problem.grid,
        frozen_time=(problem.policy.at_time or 0.0) if problem.policy.form == "steady_state" else None,
        states=variables("states", states),
        controls=control_variables,
        initial=by_element("states", states, "initial", np.nan),
        final_lower=np.fmax(by_element("states", states, "final_min", -np.inf), final),
        final_upper=np.fmin(by_element("states", states, "final_max", np.inf), final),
        constants=formulas.constants,
        series=formulas.series,
        limits=limits,
        quantity_names=quantity_names,
        dynamics=formulas.compile([*dynamics, *gain]),
        limit_sides=limit_sides,
        quantities=quantities,
        terminal=formulas.compile(terminal),
        used_names=frozenset(formulas.scope.used),
    )


class _Formulas:
    """Gives every declared name its symbols, and expands the formulas over them."""

    def __init__(self, problem: Equations, states: Mapping[str, State], controls: Mapping[str, Control]) -> None:
        self.sizes = {name: _listed_size(state.initial) for name, state in states.items()}
        self.sizes |= {name: _control_size(control) for name, control in controls.items()}
        if (count := sum(size or 1 for size in self.sizes.values())) > MAX_SIZE:
            raise InputError(f"{count} states and controls are past the limit of {MAX_SIZE}. Use fewer.")
        self.constants: dict[str, float] = {}
        self.series: dict[str, Series] = {}
        vector_sizes = {size for size in self.sizes.values() if size is not None}
        for name, entry in problem.parameters:
            with at_key(f"parameters.{name}"):
                self._add_parameter(name, resolve_parameter(name, entry, problem.objective, vector_sizes))
        symbols = {name: symbols_for(name, size) for name, size in (self.sizes | {"t": None}).items()}
        quantities = {name: entry.expression for name, entry in definitions_in(problem.quantities).items()}
        self.scope = Scope(symbols, quantities)

    def _add_parameter(self, name: str, value: float | tuple[float, ...] | Series) -> None:
        self.sizes[name] = _listed_size(value)
        if isinstance(value, Series):
            self.series[name] = value
        else:
            values = value if isinstance(value, tuple) else [value]
            self.constants |= dict(zip(element_names(name, self.sizes[name]), values, strict=True))

    def trees(self, key: str, formula: Formula, size: int | None) -> list[tuple[str, Node]]:
        with at_key(key):
            return _keyed(key, with_size(self.scope.expression(formula), size))

    def compile(self, trees: Sequence[tuple[str, Node]]) -> Program:
        return compile_program(trees, self.scope.definitions)

    def constant(self, key: str, given: Constant | None, size: int | None, default: float) -> Floats:
        """A start, a bound or a guess, for each element."""
        if isinstance(given, str):
            program = self.compile(self.trees(key, given, size))
            if moving := sorted(frozenset[str]().union(*program.inputs) - self.constants.keys()):
                raise InputError(
                    f"{key} may use only constant parameters, and '{moving[0]}' changes. Put the condition under "
                    "[limits]."
                )
            return np.array(run_on_numbers(program, self.constants))
        if isinstance(given, tuple) and len(given) != size:
            raise InputError(f"{key} has {len(given)} values, where {size or 'one'} must be.")
        return np.full(size or 1, default if given is None else given)

    def limits(
        self, problem: Equations, control_names: Sequence[str], laws: list[Node]
    ) -> tuple[tuple[Limit, ...], Program]:
        """Where the user limits no control, those that the `laws` imply are added, as domain.1, domain.2 and so on."""
        lefts, rights, signs = [], [], dict[str, Sign]()
        for name, entry in definitions_in(problem.limits).items():
            with at_key(key := f"limits.{name}"):
                left, sign, right = self.scope.limit(entry.expression)
            signs |= dict.fromkeys(element_names(name, size_of(left)), sign)
            lefts += _keyed(key, left)
            rights += _keyed(key, right)
        program, limits = self.compile([*lefts, *rights]), []
        if all(inputs.isdisjoint(control_names) for inputs in program.inputs):
            for count, base in enumerate(
                bases_of_roots(laws, self.scope.definitions, self.constants, control_names), 1
            ):
                signs[name := f"domain.{count}"] = ">="
                lefts.append((name, base))
                rights.append((name, number(0.0)))
            program = self.compile([*lefts, *rights])
        for at, (name, sign) in enumerate(signs.items()):
            inputs = program.inputs[at] | program.inputs[len(signs) + at]
            if inputs <= {"t", *self.constants, *self.series}:
                raise InputError(f"limits.{name} uses no state or control, so no policy can change it. Remove it.")
            limits.append(Limit(name, sign, uses_controls=not inputs.isdisjoint(control_names)))
        return tuple(limits), program

    def quantities(self, problem: Equations) -> tuple[tuple[str, ...], Program]:
        names, trees = [], []
        for name, _ in problem.quantities:
            symbols = self.scope.value_of(name)
            names += element_names(name, size_of(symbols))
            trees += _keyed(f"quantities.{name}", symbols)
        return tuple(names), self.compile(trees)


def _keyed(key: str, value: Value) -> list[tuple[str, Node]]:
    return list(zip(element_names(key, size_of(value)), elements_of(value), strict=True))


def _listed_size(value: object) -> int | None:
    return len(value) if isinstance(value, tuple) else None


def _control_size(control: Control) -> int | None:
    return control.size or _listed_size(control.min) or _listed_size(control.max) or _listed_size(control.guess)
