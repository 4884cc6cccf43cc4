"""A table to estimate from."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..readers.tables import read_table
from ..table import Table


def as_table(source: Any, key: str | None, what: str) -> Table:
    """From a file, a DataFrame or a dict of columns."""
    if isinstance(source, str | os.PathLike):
        return read_table(Path(source), key)
    if hasattr(source, "reset_index"):
        source = source.reset_index(drop=source.index.name is None).to_dict("list")
    if not isinstance(source, Mapping):
        raise InputError(f"{what} must be the name of a file, a DataFrame or a dict of columns.")
    return Table(source, what)
