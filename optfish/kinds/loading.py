"""From a problem file or a bundled case to the declaration of the kind that it names."""

import os
from collections.abc import Mapping
from pathlib import Path

from optfish.cases import case_names, case_path
from optfish.common.aliases import Data
from optfish.common.declaration import suggestion
from optfish.common.errors import InputError
from optfish.common.json_data import FORMAT
from optfish.problems.base import Problem, problem_from_data
from optfish.readers.problem_file import read_toml

from .register import kind_named, kind_names

Source = Problem | str | os.PathLike[str]


def load(source: str | os.PathLike[str]) -> Problem:
    """Reads a problem of any kind.

    Parameters
    ----------
    source
        The path of a TOML file, or the name of a bundled case.

    Returns
    -------
    Problem

    Raises
    ------
    InputError
        If the file cannot be read, or states no valid problem. The message names the place and the remedy.

    Examples
    --------
    >>> optfish.load("herring").kind
    'age_structured'
    """
    return load_with(source, {})


def load_with(source: str | os.PathLike[str], changes: Mapping[str, Data]) -> Problem:
    """As `load`, with some keys changed before anything is checked."""
    path = Path(source)
    if str(source) in case_names() and not os.path.isfile(path):  # noqa: PTH113 (it never raises)
        path, label = case_path(str(source)), str(source)
    elif not os.path.exists(path) and not path.suffix and len(path.parts) <= 1:  # noqa: PTH110
        raise InputError(
            f"'{source}' is neither a file nor a bundled case. {suggestion(str(source), case_names(), 'cases')}"
        )
    else:
        label = str(path)
    data = read_toml(path)
    try:
        return declare(data, changes, folder=path.parent)
    except InputError as error:
        raise InputError(f"{label}: {error}") from None


def declare(data: Mapping[str, Data], changes: Mapping[str, Data], **context: Data) -> Problem:
    """The problem of whichever kind the data names."""
    version = data.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"format = {version} is newer than this optfish, which reads format {FORMAT}. Upgrade optfish."
        )
    kind = data.get("kind")
    if kind is None:
        raise InputError(f'kind is missing. Add a line such as kind = "{kind_names()[0]}" above the first [section].')
    declaration: type[Problem] = kind_named(kind).declaration
    return problem_from_data(declaration, data, changes, **context)


def as_problem(source: Source) -> Problem:
    if not isinstance(source, Problem | str | os.PathLike):
        raise InputError(f"a problem, a path or a bundled case is needed, not a {type(source).__name__}.")
    return source if isinstance(source, Problem) else load(source)
