"""The declaration of a harvest problem in the user's own equations."""

from collections.abc import Mapping
from numbers import Real
from typing import Literal, Self

from optfish.common.aliases import Data
from optfish.common.declaration import Section, setting, suggestion
from optfish.common.errors import InputError
from optfish.problems.base import Problem

from .latex import latex_source, typeset
from .parameters import parameters_of
from .parser import with_right_side
from .sections import Controls, Definitions, Grid, Objective, Parameters, Policy, States
from .validation import check_equations

_BY_NAME = ("parameters", "states", "controls", "quantities", "limits")


class Equations(Problem):
    """Any control problem, stated by its states, its controls and their equations.

    Parameters
    ----------
    time
        "discrete" or "continuous".
    parameters, states, controls, quantities, limits
        Each is a dict by name. A formula is arithmetic text, or a function whose arguments are named after what it
        uses. A state whose `initial` is a list is a vector, and so is a control with a `size`.
    objective, policy, grid, solver
        Dicts with the keys that `optfish keys equations` lists.

    Examples
    --------
    >>> problem = optfish.Equations(
    ...     parameters={"alpha": 0.6},
    ...     states={"stock": {"initial": 0.2, "next": lambda stock, catch, alpha: (stock - catch) ** alpha}},
    ...     controls={"catch": {"min": 0}},
    ...     objective={"maximize": "log(catch)", "discount_rate": 0.05, "years": 30},
    ...     policy={"form": "steady_state"},
    ... )
    >>> round(problem.solve().summary["stock"], 4)
    0.432
    """

    kind: Literal["equations"] = setting("which model this is", default="equations")
    time: Literal["discrete", "continuous"] = setting("whether states have a next value or a rate", default="discrete")
    parameters: Parameters = setting("named numbers, and series over time", default=Parameters())
    states: States = setting("what changes by its own equation")
    controls: Controls = setting("what is chosen")
    quantities: Definitions = setting("named formulas, in any order; each becomes a column", default=Definitions())
    limits: Definitions = setting(
        "comparisons with <=, >= or ==, which hold at all times; each gets a shadow price", default=Definitions()
    )
    objective: Objective = setting("what is maximised or minimised")
    policy: Policy = setting("what may be chosen", default=Policy())
    grid: Grid = setting("the time axis of a model in continuous time", default=Grid())

    def to_latex(self) -> str:
        """Writes the equations for a paper.

        Returns
        -------
        str
            An align* environment, which needs the package amsmath.
        """
        return latex_source(typeset(self))

    def _check(self) -> None:
        check_equations(self)

    @classmethod
    def _from_data(cls, data: Mapping[str, Data], changes: Mapping[str, Data], **context: Data) -> Self:
        """Any name can be a key here, so a misspelt one in a change would otherwise pass for a new parameter."""
        new = {}
        for key, value in changes.items():
            section, _, name = str(key).partition(".")
            name, known = name.partition(".")[0], _entries(data, section)
            if section in _BY_NAME and name and name not in known:
                error = InputError(f"unknown key '{section}.{name}'. {suggestion(name, known, section)}")
                if value is None:
                    raise error
                if section == "parameters":
                    new[name] = error
        problem = super()._from_data(data, dict(_spelt_out(data, *change) for change in changes.items()), **context)
        for name, error in new.items():
            if name not in parameters_of(problem).used_names:
                raise error
        return problem


def _entries(data: Mapping[str, Data], section: str) -> Mapping[str, Data]:
    entries = data.get(section)
    return dict(entries) if isinstance(entries, Mapping | Section) else {}


def _spelt_out(data: Mapping[str, Data], key: str, value: Data) -> tuple[str, Data]:
    """A number for a parameter keeps its unit and description. A number for a limit becomes its right side."""
    section, _, name = str(key).partition(".")
    old = _entries(data, section).get(name)
    if isinstance(value, bool) or not isinstance(value, Real):
        return key, value
    if section == "parameters" and isinstance(old, Mapping):
        return key, {word: old[word] for word in ("unit", "description") if word in old} | {"value": value}
    if section == "limits" and isinstance(old, str):
        return key, with_right_side(old, float(value))
    if section == "limits" and isinstance(old, Mapping) and isinstance(old.get("expression"), str):
        return f"{key}.expression", with_right_side(old["expression"], float(value))
    return key, value
