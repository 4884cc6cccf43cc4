"""Elementary functions for floats, arrays and Pyomo expressions alike."""

from typing import Any

import numpy as np


def is_symbolic(x: Any) -> bool:
    return hasattr(x, "is_potentially_variable")


def _apply(name: str, x: Any) -> Any:
    if is_symbolic(x):
        import pyomo.core.expr  # loaded already, since x came from it

        return getattr(pyomo.core.expr, name)(x)
    return getattr(np, name)(x)


def exp(x: Any) -> Any:
    """e to the x, for a float, an array or a Pyomo expression."""
    return _apply("exp", x)


def log(x: Any) -> Any:
    """The natural logarithm of a float, an array or a Pyomo expression."""
    return _apply("log", x)


def minimum(x: Any, y: Any) -> Any:
    """The lesser of two. It has a kink, so the solver refuses it of a variable."""
    return (x + y - abs(x - y)) / 2 if is_symbolic(x) or is_symbolic(y) else np.minimum(x, y)


def maximum(x: Any, y: Any) -> Any:
    return -minimum(-x, -y)
