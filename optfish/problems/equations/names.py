"""Which names a user may choose. They become columns, so they must not hide one another or a result's own."""

import re
from collections.abc import Iterable, Mapping

from optfish.common.errors import InputError

from .expressions import FUNCTIONS
from .parser import NAME

_LONGEST = 60
_IN_FORMULAS = ("t", "sum", *FUNCTIONS)
_IN_RESULTS = (
    *("time", "objective", "terminal_value", "stable", "stable_if_held", "locally_optimal", "reported"),
    *("status", "verified", "reason", "notes", "name", "gap", "unit", "value", "parameter", "slope", "elasticity"),
    *("variables", "constraints", "iterations", "seconds"),
)


def check_names(sections: Mapping[str, Iterable[str]]) -> None:
    """`sections` has the names under each of parameters, states, controls, quantities and limits."""
    homes: dict[str, str] = {}
    for section, names in sections.items():
        for name in names:
            _check_name(section, name)
            # A limit's name is no symbol, but it shares the columns shadow_price_NAME with the states.
            if name in homes and (section != "limits" or homes[name] == "states"):
                raise InputError(f"'{name}' is declared under both [{homes[name]}] and [{section}]. Rename one.")
            homes[name] = section


def _check_name(section: str, name: str) -> None:
    if not re.fullmatch(NAME, name) or len(name) > _LONGEST:
        raise InputError(
            f"{section}: '{name[:_LONGEST]}' cannot be a name. Use up to {_LONGEST} letters, digits and _, with a "
            "letter first. Longer words go in its description."
        )
    if name in _IN_FORMULAS and section != "limits":
        raise InputError(f"{section}: '{name}' has a meaning of its own in formulas. Choose another name.")
    is_column = section in ("states", "controls", "quantities")
    if is_column and (name in _IN_RESULTS or name.startswith("shadow_price")):
        raise InputError(f"{section}: results have a column '{name}' of their own. Choose another, such as {name}_1.")
