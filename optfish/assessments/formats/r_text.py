"""Reads data that are written as R source, as by dput() or ADMB2R. The text is parsed, and never run."""

import re

import numpy as np

from optfish.common.errors import InputError

from .r_objects import RObject

MAX_DEPTH = 50
MAX_TOKENS = 300_000  # a vector of plain numbers counts as one
_TOKEN = re.compile(
    r"""(?:\s++|\#[^\n]*+)*+(?:
        (?P<text>"[^"]*+"|'[^']*+')
        |(?P<name>[\w.]++|`[^`\n]*+`)\s*+=
        |(?P<call>[\w.]++)\s*+\(
        |(?P<word>[-+\w.:\#]++(?:\((?:ind|snan)\))?)
        |(?P<mark>[,)]|\Z)
    )""",
    re.VERBOSE,
)
_PLAIN_NUMBERS = re.compile(r"([-+\d.eE,\s]{1,2000000}+)\)")
_NOT_A_NUMBER = re.compile(
    r"NA(?:_\w+_)?|-?nan(?:\(\w+\))?|-?1\.#\w+(?:[-+]\d+)?", re.IGNORECASE
)  # the last as on Windows
_LOGICAL = {"TRUE": 1.0, "T": 1.0, "FALSE": 0.0, "F": 0.0}
_ATTRIBUTE_NAMES = {".Names": "names", ".Dim": "dim", ".Dimnames": "dimnames"}
_MAX_RANGE = 10_000
_MAX_NUMBERS = 5_000_000

_Arguments = list[tuple[str, RObject]]


def read_dump(text: str, file: str) -> RObject:
    """The one value in the text, which may use c(), list() and structure()."""
    return _Parser(text, file).whole()


class _Parser:
    def __init__(self, text: str, file: str) -> None:
        self._text, self._file, self._position = text, file, 0
        self._tokens_left, self._numbers_left = MAX_TOKENS, _MAX_NUMBERS

    def whole(self) -> RObject:
        value = self._value(*self._token(), depth=0)
        if self._token() != ("mark", ""):
            raise self._fault("something follows the data")
        return value

    def _fault(self, why: str) -> InputError:
        line = self._text.count("\n", 0, self._position) + 1
        return InputError(
            f"{self._file}, line {line}: {why}. The file is damaged or cut short: copy or write it again."
        )

    def _token(self) -> tuple[str, str]:
        found = _TOKEN.match(self._text, self._position)
        if found is None or found.lastgroup is None:
            raise self._fault("this is not R data")
        self._position, self._tokens_left = found.end(), self._tokens_left - 1
        if self._tokens_left < 0:
            raise self._fault(f"there are over {MAX_TOKENS:,} entries")
        return found.lastgroup, found[found.lastgroup]

    def _value(self, kind: str, token: str, depth: int) -> RObject:
        if kind == "text":
            return RObject(texts=(token[1:-1],))
        if kind == "word":
            return RObject() if token == "NULL" else self._numbers(self._word(token))
        if kind != "call":
            raise self._fault("a value is missing" if token else "the text ends early")
        if depth > MAX_DEPTH:
            raise self._fault(f"there are over {MAX_DEPTH} levels of nesting")
        if token not in ("c", "list", "structure"):
            raise self._fault(f"{token[:40]}() is not data, and optfish runs no code")
        if token == "c" and (plain := _PLAIN_NUMBERS.match(self._text, self._position)) and plain[1].strip():
            numbers = self._numbers([self._number(word) for word in plain[1].split(",")])
            self._position = plain.end()
            return numbers
        arguments = self._arguments(depth + 1)
        return self._structure(arguments) if token == "structure" else self._joined(arguments, token == "list")

    def _arguments(self, depth: int) -> _Arguments:
        arguments: _Arguments = []
        kind, token = self._token()
        while (kind, token) != ("mark", ")"):
            name = ""
            if kind == "name":
                name, (kind, token) = token.strip("`"), self._token()
            arguments.append((name, self._value(kind, token, depth)))
            kind, token = self._token()
            if (kind, token) == ("mark", ","):
                kind, token = self._token()
            elif (kind, token) != ("mark", ")"):
                raise self._fault("a comma or a bracket is missing" if token else "the text ends early")
        return arguments

    def _word(self, word: str) -> list[float]:
        if ends := re.fullmatch(r"(\d{1,9}):(\d{1,9})", word):
            first, last = int(ends[1]), int(ends[2])
            if not 0 <= last - first <= _MAX_RANGE:
                raise self._fault(f"the range {word} is too long, or falls")
            return list(range(first, last + 1))
        if _NOT_A_NUMBER.fullmatch(word):
            return [np.nan]
        return [_LOGICAL[word] if word in _LOGICAL else self._number(word.removesuffix("L"))]

    def _number(self, word: str) -> float:
        try:
            return float(word.replace("_", "?"))  # Python alone allows 1_000
        except ValueError:
            raise self._fault(f"{word.strip()[:40]!r} is not a number") from None

    def _numbers(self, values: list[float]) -> RObject:
        self._numbers_left -= len(values)
        if self._numbers_left < 0:
            raise self._fault(f"there are over {_MAX_NUMBERS:,} numbers")
        return RObject(numbers=np.array(values, dtype=float))

    def _joined(self, arguments: _Arguments, is_list: bool) -> RObject:
        names, values = tuple(name for name, _ in arguments), tuple(value for _, value in arguments)
        numbers = [value.numbers for value in values if value.numbers is not None]
        if is_list:
            joined = RObject(items=values)
        elif numbers and len(numbers) == len(values):
            joined = RObject(numbers=np.concatenate(numbers, dtype=float))
        else:
            joined = RObject(texts=tuple(text for value in values for text in value.texts))
        if any(names):
            joined.attributes["names"] = RObject(texts=names)
        return joined

    def _structure(self, arguments: _Arguments) -> RObject:
        if not arguments:
            raise self._fault("structure() is empty")
        value = arguments[0][1]
        for name, attribute in arguments[1:]:
            value.attributes.setdefault(_ATTRIBUTE_NAMES.get(name, name), attribute)
        return value
