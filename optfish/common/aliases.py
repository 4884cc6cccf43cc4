"""Names for the types that recur, and for the few kinds of value that no static type describes."""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

Numeric: TypeAlias = Any
"""A float, an array or a Pyomo expression: whatever arithmetic works on."""

Data: TypeAlias = Any
"""A value as TOML or JSON holds it, or as a user passes it in its place. It may be nested, and is not yet validated."""

Column: TypeAlias = Any
"""The cells of one column of a table: an array or a list."""

Annotation: TypeAlias = Any
"""A type as a value, as pydantic takes it for a field."""

Document = dict[str, Data]  # a JSON object, or a table of a problem file
Columns = dict[str, Column]  # a table, by the names of its columns
Tables = Mapping[str, Mapping[str, Column]]
Summary = Mapping[str, Data]  # the single figures of a result
Progress = Callable[[str], None]  # is told each stage of a long piece of work


def no_progress(stage: str) -> None:
    """Stands for a `Progress` that nobody listens to."""
