"""A problem's equations in LaTeX. Only parsed trees and checked names go in, never a user's own text."""

from __future__ import annotations

import re
import unicodedata
from typing import TYPE_CHECKING, NamedTuple

from .expansion import element_names
from .expressions import FUNCTIONS, Node
from .parser import parse_expression, parse_limit
from .sections import Constant, Formula, Parameter, PythonFunction, State, Variable, definitions_in

if TYPE_CHECKING:
    from .declaration import Equations

_GREEK = (
    *("alpha", "beta", "gamma", "delta", "epsilon", "zeta", "eta", "theta", "iota", "kappa", "lambda", "mu", "nu"),
    *("xi", "pi", "rho", "sigma", "tau", "phi", "chi", "psi", "omega", "Gamma", "Delta", "Theta", "Lambda", "Pi"),
    *("Sigma", "Phi", "Psi", "Omega"),
)
_SIGNS = {"<=": r"\le", ">=": r"\ge", "==": "="}
_SUM, _PRODUCT, _POWER, _ATOM = range(4)  # how tightly each binds
_MOST_LISTED = 12  # elements of a vector or a series


class Equation(NamedTuple):
    left: str
    right: str  # begins with the relation, where the lines are aligned


def latex_source(equations: list[Equation]) -> str:
    lines = " \\\\\n".join(f"  {left} &{right}" for left, right in equations)
    return f"\\begin{{align*}}\n{lines}\n\\end{{align*}}\n"


def typeset(problem: Equations) -> list[Equation]:
    """The objective, the dynamics, the quantities, the limits and bounds, and the parameters."""
    writer = _Writer(problem)
    equations = [writer.objective()]
    for name, state in problem.states:
        equations += writer.dynamics(name, state)
    for name, quantity in definitions_in(problem.quantities).items():
        equations += [
            Equation(writer.name(one), f"= {text}") for one, text in writer.formula(name, quantity.expression)
        ]
    for name, limit in definitions_in(problem.limits).items():
        equations.append(writer.limit(name, limit.expression))
    for name, variable in (*problem.states, *problem.controls):
        equations += writer.bounds(name, variable)
    for name, state in problem.states:
        equations += writer.ends(name, state)
    return equations + [writer.parameter(name, entry) for name, entry in problem.parameters]


def _name(name: str) -> str:
    name = "".join(map(_spelt, name))
    first, _, rest = name.partition("_")
    if name in _GREEK:
        return f"\\{name}"
    if len(name) == 1:
        return name
    if rest and (len(first) == 1 or first in _GREEK):
        return f"{{{_name(first)}_{{{_name(rest)}}}}}"
    return "\\mathrm{" + name.replace("_", r"\_") + "}"


def _spelt(letter: str) -> str:
    """A Greek letter by its name, since plain LaTeX does not take the letter itself."""
    words = unicodedata.name(letter, "").replace("LAMDA", "LAMBDA").split()
    if words[:1] != ["GREEK"]:
        return letter
    return words[-1].capitalize() if "CAPITAL" in words else words[-1].lower()


def _number(value: float) -> str:
    return re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", f"{value:.12g}")


def _numbers(values: tuple[float, ...]) -> str:
    shown = [*map(_number, values[:_MOST_LISTED]), *([r"\ldots"] if values[_MOST_LISTED:] else [])]
    return f"({', '.join(shown)})"


class _Writer:
    def __init__(self, problem: Equations) -> None:
        self._problem, self._is_discrete = problem, problem.time == "discrete"
        self._horizon = _number(problem.objective.years)
        self._variables = {name for name, _ in (*problem.states, *problem.controls)}

    def name(self, name: str, time: str = "") -> str:
        """With its element and its time, if any."""
        base, _, index = name.rstrip("]").partition("[")
        if self._is_discrete or not time:
            subscript = ",".join(filter(None, (index, time)))
            return f"{_name(base)}_{{{subscript}}}" if subscript else _name(base)
        return f"{self.name(name)}({time})"

    def _in_formula(self, name: str, time: str) -> str:
        if name == "t" and time != "t":
            return time
        is_dated = name.partition("[")[0] in self._variables and (self._is_discrete or time != "t")
        return self.name(name, time if is_dated else "")

    def tree(self, node: Node, time: str = "t", at_least: int = _SUM) -> str:
        text, binding = self._bare(node, time)
        return text if binding >= at_least else rf"\left({text}\right)"

    def _bare(self, node: Node, time: str) -> tuple[str, int]:
        operation, operands = node.operation, node.operands
        if operation == "number":
            text = _number(float(node.value))
            return text, _PRODUCT if "times" in text else _ATOM
        if operation in ("name", "index"):
            name = str(node.value) if operation == "name" else f"{operands[0].value}[{int(node.value)}]"
            return self._in_formula(name, time), _ATOM
        if operation == "add":
            terms = [self.tree(operand, time) for operand in operands]
            return terms[0] + "".join(f" - {one[1:]}" if one[0] == "-" else f" + {one}" for one in terms[1:]), _SUM
        if operation == "negate":
            return f"-{self.tree(operands[0], time, _PRODUCT)}", _SUM
        if operation == "multiply":
            first = operands[0]
            left = self.tree(first, time, _SUM if first.operation == "negate" else _PRODUCT)
            return rf"{left} \cdot {self.tree(operands[1], time, _PRODUCT)}", _SUM if left[0] == "-" else _PRODUCT
        if operation == "divide":
            return rf"\frac{{{self.tree(operands[0], time)}}}{{{self.tree(operands[1], time)}}}", _POWER
        if operation == "power":
            return f"{self.tree(operands[0], time, _ATOM)}^{{{self.tree(operands[1], time)}}}", _POWER
        if operation == "sqrt":
            return rf"\sqrt{{{self.tree(operands[0], time)}}}", _POWER
        assert operation in (*FUNCTIONS, "sum")
        return rf"\{operation}\left({self.tree(operands[0], time)}\right)", _POWER

    def formula(self, name: str, formula: Formula, time: str = "t", at_least: int = _SUM) -> list[tuple[str, str]]:
        """The name and the text of each of its lines."""
        if isinstance(formula, PythonFunction):
            return [(name, self._function(formula, time))]
        texts = formula if isinstance(formula, tuple) else (formula,)
        names = element_names(name, len(formula) if isinstance(formula, tuple) else None)
        trees = [self.tree(parse_expression(text), time, at_least) for text in texts]
        return list(zip(names, trees, strict=True))

    def _function(self, formula: PythonFunction, time: str) -> str:
        """A function in Python is shown as a call."""
        code = getattr(formula.function, "__code__", None)
        arguments = [self._in_formula(name, time) for name in code.co_varnames[: code.co_argcount]] if code else []
        name = _name(formula.python) if formula.python.isidentifier() else "f"
        listed = ", ".join(arguments) or r"\cdot"
        return rf"{name}\left({listed}\right)"

    def objective(self) -> Equation:
        objective = self._problem.objective
        rate, goal = objective.discount_rate, objective.maximize or objective.minimize or "0"

        def discount(time: str) -> str:
            if not rate:
                return ""
            return (
                f"{_number(1 + rate)}^{{-{time}}} \\cdot "
                if self._is_discrete
                else f"e^{{-{_number(rate)} \\cdot {time}}} \\cdot "
            )

        ((_, gain),) = self.formula("", goal, at_least=_PRODUCT)
        if self._is_discrete:
            text = rf"\sum_{{t=0}}^{{{_number(objective.years - 1)}}} {discount('t')}{gain}"
        else:
            text = rf"\int_0^{{{self._horizon}}} {discount('t')}{gain} \, dt"
        if objective.terminal is not None:
            ((_, terminal),) = self.formula("", objective.terminal, self._horizon, _PRODUCT)
            text += f" + {discount(self._horizon)}{terminal}"
        return Equation(r"\max" if objective.maximize else r"\min", rf"\quad {text}")

    def dynamics(self, name: str, state: State) -> list[Equation]:
        lines = self.formula(name, state.next or state.rate or "0")
        if self._is_discrete:
            return [Equation(self.name(one, "t+1"), f"= {text}") for one, text in lines]
        return [Equation(rf"\frac{{d\,{self.name(one)}}}{{dt}}", f"= {text}") for one, text in lines]

    def limit(self, name: str, formula: Formula) -> Equation:
        if not isinstance(formula, str):
            return Equation(self.formula(name, formula)[0][1], r"\quad \text{holds}")
        left, sign, right = parse_limit(formula)
        return Equation(self.tree(left), f"{_SIGNS[sign]} {self.tree(right)}")

    def _constant(self, value: Constant) -> str:
        if isinstance(value, str):
            return self.tree(parse_expression(value))
        return _numbers(value) if isinstance(value, tuple) else _number(value)

    def _conditions(self, left: str, values: dict[str, Constant | None]) -> list[Equation]:
        return [
            Equation(left, f"{sign} {self._constant(value)}") for sign, value in values.items() if value is not None
        ]

    def bounds(self, name: str, variable: Variable) -> list[Equation]:
        return self._conditions(self._in_formula(name, "t"), {r"\ge": variable.min, r"\le": variable.max})

    def ends(self, name: str, state: State) -> list[Equation]:
        final = {"=": state.final, r"\ge": state.final_min, r"\le": state.final_max}
        start = self._conditions(self.name(name, "0"), {"=": state.initial})
        return start + self._conditions(self.name(name, self._horizon), final)

    def parameter(self, name: str, entry: float | tuple[float, ...] | Parameter) -> Equation:
        if not isinstance(entry, Parameter):
            return Equation(_name(name), f"= {self._constant(entry)}")
        if entry.table is not None:
            return Equation(_name(name), r"\quad \text{from a table}")
        text = self._constant(entry.series or entry.vector or entry.value or 0.0)
        return Equation(
            _name(name), f"= {text}" + (rf" \text{{ at }} t = {_numbers(entry.times)}" if entry.times else "")
        )
