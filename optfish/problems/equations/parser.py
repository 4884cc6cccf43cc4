"""Parses arithmetic text into a tree. Only what the grammar lists is accepted, and nothing is ever run.

limit    = sum ("<=" | ">=" | "==") sum
sum      = product {("+" | "-") product}
product  = signed {("*" | "/") signed}
signed   = ("+" | "-") signed | power
power    = atom ["^" exponent]
exponent = ("+" | "-") exponent | atom
atom     = number | name ["[" whole number "]"] | function "(" sum ")" | "(" sum ")"
"""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import NamedTuple, NoReturn

from optfish.common.declaration import suggestion
from optfish.common.errors import InputError

from .expressions import FUNCTIONS, SMOOTH_REMEDY, Node, Sign, in_order

MAX_LENGTH, MAX_DEPTH = 2000, 50
NAME = r"[^\W\d_]\w*"
_MOST_POWERS_STACKED = 2  # as in 2^(-(t / 5)^2)
_TOKEN = re.compile(
    rf"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)|(?P<name>{NAME})|(?P<mark>\*\*|[<>=]=|\S)"
)
# What a paper or a word processor puts in place of the plain marks.
_SAME_AS = {"**": "^", "\u2212": "-", "\u2013": "-", "\u00d7": "*", "\u00b7": "*", "\u2264": "<=", "\u2265": ">="}
_SIGNS: dict[str, Sign] = {"<=": "<=", "<": "<=", ">=": ">=", ">": ">=", "==": "==", "=": "=="}
_NOT_SMOOTH = ("abs", "min", "max", "minimum", "maximum", "pmin", "pmax", "floor", "ceil", "round", "sign", "step")
_BRANCHES = ("if", "ifelse", "where", "heaviside")
_WRITTEN_AS = {"ln": "log(x)", "log10": "log(x) / log(10)", "pow": "x^y", "tan": "sin(x) / cos(x)"}


class _Token(NamedTuple):
    kind: str  # "number", "name", "mark" or "end"
    text: str
    position: int


@lru_cache(maxsize=1024)
def parse_expression(text: str) -> Node:
    parser = _Parser(text)
    tree = parser.sum()
    if parser.next.text in _SIGNS:
        parser.fail(parser.next, f"a comparison belongs under [limits], and has no value. {SMOOTH_REMEDY}")
    parser.finish(tree)
    return tree


@lru_cache(maxsize=1024)
def parse_limit(text: str) -> tuple[Node, Sign, Node]:
    parser = _Parser(text)
    left = parser.sum()
    if parser.next.kind == "end":
        parser.fail(parser.next, 'a limit needs <=, >= or ==, as in "catch <= 100".')
    if parser.next.text not in _SIGNS:
        parser.finish(left)
    sign, right = _SIGNS[parser.take().text], parser.sum()
    if parser.next.text in _SIGNS:
        parser.fail(parser.next, "a limit has one comparison. Write two limits, so that each gets its own price.")
    parser.finish(left, right)
    return left, sign, right


def with_right_side(limit: str, value: float) -> str:
    """The text of a limit, with a number in place of its right side."""
    signs = [token for token in _tokens(limit) if token.text in _SIGNS]
    return f"{limit[: signs[0].position - 1]}{signs[0].text} {value!r}" if signs else limit


def _tokens(text: str) -> list[_Token]:
    found = _TOKEN.finditer(text)
    tokens = [_Token(str(one.lastgroup), _SAME_AS.get(one[0], one[0]), one.start() + 1) for one in found]
    return [*tokens, _Token("end", "", len(text.rstrip()) + 1)]


def pointing_at(text: str, position: int) -> str:
    """A line of the text, with a mark under one character."""
    start = max(position - 41, 0)
    line = re.sub(r"\s", " ", text[start : start + 80])
    return f"\n    {line}\n    {' ' * (position - 1 - start)}^"


class _Parser:
    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise InputError(
                f"it has {len(text)} characters, which is past the limit of {MAX_LENGTH}. Name its parts under "
                "[quantities]."
            )
        self._text, self._tokens, self._at, self._nesting = text, _tokens(text), 0, 0

    @property
    def next(self) -> _Token:
        return self._tokens[self._at]

    def take(self) -> _Token:
        token = self.next
        self._at = min(self._at + 1, len(self._tokens) - 1)
        return token

    def fail(self, where: _Token | Node, problem: str) -> NoReturn:
        raise InputError(f"at position {where.position}, {problem}{pointing_at(self._text, where.position)}")

    def finish(self, *trees: Node) -> None:
        """Requires the end of the text, and trees within the limits."""
        if self.next.kind != "end":
            self._refuse_leftover()
        depths, stacked = dict[Node, int](), dict[Node, int]()
        for node in in_order(trees):
            depths[node] = 1 + max((depths[operand] for operand in node.operands), default=0)
            stacked[node] = max((stacked[operand] for operand in node.operands), default=0)
            if node.operation == "power":
                stacked[node] = max(stacked[node.operands[0]], 1 + stacked[node.operands[1]])
            if depths[node] > MAX_DEPTH:
                self._refuse_depth(node)
            if stacked[node] > _MOST_POWERS_STACKED:
                self.fail(node, "this is a tower of powers, which overflows. At most one power may be in an exponent.")

    def _refuse_leftover(self) -> NoReturn:
        token = self.next
        if token.kind in ("number", "name") or token.text == "(":
            self.fail(token, f"an operator is missing before '{token.text}'. Write * for every product.")
        if token.text == ")":
            self.fail(token, "this ) has no ( before it.")
        if token.text == ",":
            self.fail(token, "a comma has no place here. Write decimals with a point. A function takes one argument.")
        self.fail(token, f"'{token.text}' is not arithmetic. Use + - * / ^, brackets, and {', '.join(FUNCTIONS)}.")

    def _refuse_depth(self, where: _Token | Node) -> NoReturn:
        self.fail(where, f"it is nested past the limit of {MAX_DEPTH} levels. Name its parts under [quantities].")

    @contextmanager
    def _nested(self) -> Iterator[None]:
        self._nesting += 1
        if self._nesting > MAX_DEPTH:
            self._refuse_depth(self.next)
        yield
        self._nesting -= 1

    def sum(self) -> Node:
        position, terms = self.next.position, [self._product()]
        while self.next.text in ("+", "-"):
            sign, term = self.take(), self._product()
            terms.append(Node("negate", term, position=sign.position) if sign.text == "-" else term)
        return Node("add", *terms, position=position) if len(terms) > 1 else terms[0]

    def _product(self) -> Node:
        tree = self._signed(in_exponent=False)
        while self.next.text in ("*", "/"):
            mark = self.take()
            operation = "multiply" if mark.text == "*" else "divide"
            tree = Node(operation, tree, self._signed(in_exponent=False), position=mark.position)
        return tree

    def _signed(self, in_exponent: bool) -> Node:
        if self.next.text not in ("+", "-"):
            return self._atom() if in_exponent else self._power()
        sign = self.take()
        with self._nested():
            operand = self._signed(in_exponent)
        return Node("negate", operand, position=sign.position) if sign.text == "-" else operand

    def _power(self) -> Node:
        base = self._atom()
        if self.next.text != "^":
            return base
        mark, exponent = self.take(), self._signed(in_exponent=True)
        if self.next.text == "^":
            self.fail(self.next, "this is a tower of powers, which can be read two ways. Write (a^b)^c or a^(b^c).")
        return Node("power", base, exponent, position=mark.position)

    def _atom(self) -> Node:
        token = self.take()
        if token.kind == "number":
            if not math.isfinite(float(token.text)):
                self.fail(token, "this number is too large to compute with.")
            return Node("number", value=float(token.text), position=token.position)
        if token.text == "(":
            return self._bracketed(token)
        if token.kind != "name":
            found = "the text ends" if token.kind == "end" else f"there is '{token.text}'"
            self.fail(token, f"{found} where a number, a name or ( is needed.")
        if self.next.text == "(":
            self._require_function(token)
            return Node(token.text, self._bracketed(self.take()), position=token.position)
        name = Node("name", value=token.text, position=token.position)
        return self._indexed(name) if self.next.text == "[" else name

    def _bracketed(self, opening: _Token) -> Node:
        with self._nested():
            inside = self.sum()
        if self.next.kind == "end":
            self.fail(opening, "this ( is never closed.")
        if self.next.text in _SIGNS:
            self.fail(self.next, f"a comparison has no value to compute with. {SMOOTH_REMEDY}")
        if self.next.text != ")":
            self._refuse_leftover()
        self.take()
        return inside

    def _indexed(self, name: Node) -> Node:
        opening, index, closing = self.take(), self.take(), self.take()
        if not re.fullmatch("[0-9]{1,6}", index.text) or closing.text != "]":
            self.fail(
                opening,
                "square brackets pick an element of a vector, as in numbers[0]. A name alone stands for its value now.",
            )
        return Node("index", name, value=float(index.text), position=opening.position)

    def _require_function(self, token: _Token) -> None:
        name = token.text
        if name in (*FUNCTIONS, "sum"):
            return
        if name.lower() in (*_NOT_SMOOTH, *_BRANCHES):
            self.fail(token, f"{name} is not smooth: it has a kink or a jump. {SMOOTH_REMEDY}")
        if name in _WRITTEN_AS:
            self.fail(token, f"there is no function '{name}'. Write {_WRITTEN_AS[name]}.")
        hint = suggestion(name, FUNCTIONS, "functions")
        self.fail(token, f"there is no function '{name}'. {hint} For a product, write {name} * (...).")
