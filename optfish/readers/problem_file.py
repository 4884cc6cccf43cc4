"""Problem files and bundled cases."""

import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ..cases import case_names, case_path
from ..declaration import suggestion
from ..errors import InputError
from ..kinds import KINDS
from ..problems.base import FORMAT, Problem
from .text import decode, read_bytes
from .toml import TOO_DEEP, parse_toml

_TABLE_FILE = re.compile(r'(?mi)^([ \t]*+[\w.]++[ \t]*+=[ \t]*+)"([^"\n]*\.(?:csv|tsv|txt|xlsx))"')
# The escapes that a file name can really hold: a backslash, or a character by its code.
_ESCAPE = re.compile(r"\\(?:\\|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})")


def load(source: str | os.PathLike[str]) -> Problem:
    """The problem in a TOML file, or the bundled case of that name."""
    return load_with(source, {})


def load_with(source: str | os.PathLike[str], changes: Mapping[str, Any]) -> Problem:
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


def declare(data: Mapping[str, Any], changes: Mapping[str, Any], **context: Any) -> Problem:
    """The problem of whichever kind the data names."""
    version = data.get("format", FORMAT)
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"format = {version} is newer than this optfish, which reads format {FORMAT}. Upgrade optfish."
        )
    kind = data.get("kind")
    if kind is None:
        raise InputError(f'kind is missing. Add a line such as kind = "{next(iter(KINDS))}" above the first [section].')
    return declaration_of(kind)._from_data(data, changes, **context)


def declaration_of(kind: Any) -> type[Problem]:
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"there is no kind '{kind}'. {suggestion(str(kind), KINDS, 'kinds')}")
    declaration: type[Problem] = KINDS[kind].declaration()
    return declaration


def read_toml(path: Path) -> dict[str, Any]:
    content = read_bytes(path)
    text, certain = decode(content, path)
    try:
        data = parse_toml(_as_meant(text))
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_toml_hint(text, str(error), path)}") from None
    if not certain and not str(data).isascii():
        warnings.warn(
            f"{path} is not UTF-8, so its text was read as Windows-1252. If a name looks wrong, save it as UTF-8.",
            stacklevel=4,
        )
    return data


def _as_meant(text: str) -> str:
    r"""TOML would refuse a pasted no-break space, and read the Windows path "data\new.csv" as holding a line break."""
    text = text.replace("\u00a0", " ")
    return _TABLE_FILE.sub(lambda found: f'{found[1]}"{_with_slashes(found[2])}"', text)


def _with_slashes(name: str) -> str:
    r"""A file name, escaped as TOML asks or pasted from Windows. A network path keeps both slashes of \\server."""
    is_escaped = "\\" not in _ESCAPE.sub("", name)
    if is_escaped:
        return name.replace("\\\\", "/")
    start = "//" if name.startswith("\\\\") else ""
    return start + re.sub(r"\\+", "/", name.lstrip("\\") if start else name)


def _toml_hint(text: str, complaint: str, path: Path) -> str:
    if path.suffix.lower() in (".csv", ".tsv", ".xlsx"):
        return ' This looks like a table: name it in a problem file, as table = "..." under [stock].'
    if TOO_DEEP in complaint:
        return " Check that it is the right file."
    number = re.search(r"\(at line (\d+)[^()]*\)$", complaint)
    line = text.split("\n")[int(number[1]) - 1].strip() if number else ""
    if re.search("[\u201c\u201d\u2018\u2019]", line):
        remedy = 'Use straight quotes, "like these".'
    elif re.search(r"=\s*[+-]?\d+,\d", line):
        remedy = "Write numbers with a decimal point, and no thousands marks."
    elif not line.isascii():
        remedy = "Retype the line: it may hold a special space or dash."
    else:
        remedy = "Text needs quotes, a number needs a digit before its point, and each key comes once."
    return f" The line is: {line[:80]}\n{remedy}" if line else ""
