"""The text of a problem file, as data."""

import re
import warnings
from pathlib import Path

from optfish.common.aliases import Document
from optfish.common.errors import InputError

from .text import decode, read_bytes
from .toml import TOO_DEEP, parse_toml

_TABLE_FILE = re.compile(r'(?mi)^([ \t]*+[\w.]++[ \t]*+=[ \t]*+)"([^"\n]*\.(?:csv|tsv|txt|xlsx))"')
# The escapes that a file name can really hold: a backslash, or a character by its code.
_ESCAPE = re.compile(r"\\(?:\\|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8})")


def read_toml(path: Path) -> Document:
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
