"""Explains a computation that breaks down because a problem holds a huge or tiny number."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from optfish.common.declaration import Section
from optfish.common.errors import InputError, OptfishError

_HUGE, _TINY = 1e15, 1e-15


@contextmanager
def explaining_overflow(problem: Section) -> Iterator[None]:
    """Silences NumPy's warnings, since results are checked for being finite, and names the likely cause of a failure.

    An overflow can surface far from where it happened: as a division by zero, a singular matrix, or an empty list of
    finite values. Without an extreme number to blame, the error passes as it is.
    """
    try:
        with np.errstate(all="ignore"):
            yield
    except OptfishError:
        raise
    except (ArithmeticError, ValueError, IndexError, RuntimeError) as error:
        if not extreme_numbers(problem):
            raise
        raise overflow_error(problem) from error


def overflow_error(problem: Section) -> InputError:
    suspects = ", ".join(extreme_numbers(problem)[:5]) or "the sizes of the numbers that you gave"
    return InputError(f"a result is too large or too small to compute. Check {suspects}, or change the units.")


def extreme_numbers(value: object, key: str = "") -> list[str]:
    """As "key = value", the first of each list."""
    if isinstance(value, Section | Mapping):
        return [found for name, item in dict(value).items() for found in extreme_numbers(item, f"{key}.{name}")]
    if isinstance(value, list | tuple):
        return [found for item in value for found in extreme_numbers(item, key)][:1]
    if isinstance(value, float) and value != 0 and not _TINY < abs(value) < _HUGE:
        return [f"{key.removeprefix('.')} = {value:g}"]
    return []
