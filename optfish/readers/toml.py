"""TOML text to data, within limits that keep a small text from taking much time or memory."""

import re
import sys
import tomllib

from optfish.common.aliases import Data

MAX_DEPTH = 32
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
# tomllib's time and memory grow with the square of the number of parts in a dotted key.
_LONG_KEY = re.compile(rf"(?:\.[ \t]*+{_KEY_PART}[ \t]*+){{{MAX_DEPTH}}}")
TOO_DEEP = f"keys or lists are nested more than {MAX_DEPTH} deep"


def parse_toml(text: str) -> dict[str, Data]:
    """Raises ValueError for text that is not TOML, or that holds what no problem can use."""
    if found := _LONG_KEY.search(text):
        line = text.count("\n", 0, found.start()) + 1
        raise ValueError(f"{TOO_DEEP} (at line {line})")
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise ValueError(TOO_DEEP) from None
    _check(data, "", 0)
    return data


def _check(value: Data, key: str, depth: int) -> None:
    if depth > MAX_DEPTH:
        raise ValueError(TOO_DEEP)
    if isinstance(value, dict):
        for name, item in value.items():
            _check(item, name, depth + 1)
    elif isinstance(value, list):
        for item in value:
            _check(item, key, depth + 1)
    elif isinstance(value, int) and abs(value) > sys.float_info.max:
        raise ValueError(f"{key} is too large a number")
