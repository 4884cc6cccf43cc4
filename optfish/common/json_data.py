"""Results as strict JSON."""

import math
from collections.abc import Mapping

import numpy as np

from .aliases import Data

FORMAT = 1  # of problem files, saved solutions and sweep folders


def plain(value: object) -> Data:
    """Nested data in the types of strict JSON: no NumPy, and None for NaN."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.ndarray | np.generic):
        finite = value.dtype.kind != "f" or np.isfinite(value).all()
        return value.tolist() if finite else plain(value.tolist())
    if isinstance(value, list | tuple):
        return list(map(plain, value))
    return None if isinstance(value, float) and not math.isfinite(value) else value
