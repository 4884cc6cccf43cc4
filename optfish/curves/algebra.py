"""Elementary functions for floats, arrays and Pyomo expressions alike."""

import numpy as np

from optfish.common.aliases import Numeric


def is_symbolic(x: Numeric) -> bool:
    return hasattr(x, "is_potentially_variable")


def _apply(name: str, x: Numeric) -> Numeric:
    if is_symbolic(x):
        import pyomo.core.expr  # loaded already, since x came from it

        return getattr(pyomo.core.expr, name)(x)
    return getattr(np, name)(x)


def exp(x: Numeric) -> Numeric:
    """e to the x, for a float, an array or a Pyomo expression.

    Examples
    --------
    >>> float(curves.exp(0.0))
    1.0
    """
    return _apply("exp", x)


def log(x: Numeric) -> Numeric:
    """The natural logarithm of a float, an array or a Pyomo expression.

    Examples
    --------
    >>> float(curves.log(1.0))
    0.0
    """
    return _apply("log", x)


def step(x: Numeric, width: Numeric) -> Numeric:
    """From 0 to 1 as x passes 0: a logistic curve of this width, or at width 0 a jump."""
    if not is_symbolic(width) and width == 0:
        return (x > 0) * 1.0
    return (1 + _apply("tanh", x / (2 * width))) / 2


def rounded_cap(x: Numeric) -> Numeric:
    """The lesser of x and 1, with the corner rounded: 0.995 at x = 1, and exact to 1e-9 from 0.08 away."""
    if is_symbolic(x):
        bump = 1e-4 * exp(-2500 * (x - 1) ** 2)
        return (2 * x - bump / 2) / (x + 1 + _apply("sqrt", (x - 1) ** 2 + bump))
    capped, near = np.minimum(x, 1.0), np.asarray(x > 0.88)
    if near.any():  # seldom, and this is the inner loop of every search
        near &= x < 1.12
        capped, gap = np.asarray(capped), np.abs(np.asarray(x)[near] - 1)
        capped[near] -= (np.sqrt(gap**2 + 1e-4 * np.exp(-2500 * gap**2)) - gap) / 2
    return capped


def rounded_floor(x: Numeric) -> Numeric:
    """The greater of x and 0, with the corner rounded in the same way."""
    if is_symbolic(x):
        return (x + _apply("sqrt", x**2 + 1e-4 * exp(-2500 * x**2))) / 2
    return 1 - rounded_cap(1 - x)


def minimum(x: Numeric, y: Numeric) -> Numeric:
    """The lesser of two. It has a kink, so the solver refuses it of a variable."""
    return (x + y - abs(x - y)) / 2 if is_symbolic(x) or is_symbolic(y) else np.minimum(x, y)


def maximum(x: Numeric, y: Numeric) -> Numeric:
    return -minimum(-x, -y)
