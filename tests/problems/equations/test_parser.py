"""The parser, against Python's own arithmetic, and on text that is no arithmetic at all."""

import math
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from optfish import InputError
from optfish.problems.equations.expansion import Scope, symbols_for
from optfish.problems.equations.parser import MAX_DEPTH, MAX_LENGTH, parse_limit
from optfish.problems.equations.programs import compile_program, run_on_numbers

VALUES = {"x": 1.7, "stock": 0.4, "lambda_2": 2.5}
FUNCTIONS = {name: getattr(math, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tanh")}
ATOMS = st.sampled_from([*VALUES, "2.", "0.5", "3.0", ".25", "1e-1", "1.5E+0"])


def longer(inner):
    """Text with few brackets, so that precedence decides its value."""
    return st.one_of(
        st.tuples(inner, st.sampled_from(["+", " - ", "*", " / ", "*-", "- -"]), inner).map("".join),
        st.tuples(ATOMS, st.sampled_from(["^", "**", "^-"]), ATOMS).map("".join),
        st.tuples(inner, ATOMS).map(lambda parts: "({})^{}".format(*parts)),
        st.tuples(st.sampled_from(["", *FUNCTIONS]), inner).map(lambda parts: "{}({})".format(*parts)),
        inner.map("-{}".format),
    )


def value_of(text):
    tree = Scope({name: symbols_for(name, None) for name in VALUES}, {}).expression(text)
    return run_on_numbers(compile_program([("text", tree)], {}), VALUES)[0]


@settings(max_examples=300)
@given(st.recursive(ATOMS, longer, max_leaves=10))
def test_text_has_the_value_that_python_gives_it(text):
    try:
        expected = float(eval(text.replace("^", "**"), FUNCTIONS | VALUES))
    except (ArithmeticError, ValueError, TypeError):
        with pytest.raises(InputError, match=r"no finite value|divides by zero"):
            value_of(text)
    else:
        assert value_of(text) == pytest.approx(expected, rel=1e-9, abs=1e-9)


@settings(max_examples=300)
@given(st.text("x stock12.e+-*/^()[],<>=_'\";:\\\n\u2212\u00b2\u0663", max_size=30) | st.text(max_size=12))
def test_any_text_gives_a_number_or_a_clear_error(text):
    for read in value_of, parse_limit:
        try:
            assert read(text) is not None
        except InputError as error:
            assert re.search("position|finite|zero", str(error))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x + stok", "position 5, 'stok' is an unknown name. Did you mean 'stock'"),
        ("2 x", "position 3, an operator is missing"),
        ("x(1 - x)", r"write x \* \(...\)"),
        ("abs(x)", "abs is not smooth"),
        ("max(x, 0)", "max is not smooth"),
        ("x * (x > 1)", "a comparison has no value"),
        ("ln(x)", r"Write log\(x\)"),
        ("(x + 1", "position 1, this . is never closed"),
        ("0,5 * x", "decimals with a point"),
        ("x[t]", "pick an element"),
        ("__import__('os')", "position 1"),
        ("x.real", "is not arithmetic"),
        ("9^9^9^9", "tower of powers"),
        ("x^(x^(x^x))", "tower of powers"),
        ("9^(9^9)", "no finite value"),
        ("1e999", "too large"),
        ("(" * (MAX_DEPTH + 1) + "x" + ")" * (MAX_DEPTH + 1), "nested past the limit"),
        ("-" * 1500 + "x", "nested past the limit"),
        ("x*" * 900 + "x", "nested past the limit"),
        ("x+" * MAX_LENGTH + "x", "past the limit of 2000"),
    ],
    ids=lambda text: text[:20],
)
def test_a_refusal_names_the_cause(text, message):
    with pytest.raises(InputError, match=message):
        value_of(text)


def test_marks_pasted_from_a_paper_and_long_sums_are_read():
    assert value_of("2 \u00d7 x \u2212 stock") == pytest.approx(3.0)
    assert value_of("x+" * 900 + "x") == pytest.approx(901 * 1.7)
