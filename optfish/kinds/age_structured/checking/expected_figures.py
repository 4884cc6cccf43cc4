"""Compares the tables and summary that the user gets with figures that were worked out separately."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from optfish.common.arrays import Floats
from optfish.results.checks import Check, measured


class Expected(NamedTuple):
    """A column or a single figure. A value smaller than `floor` is compared with that. None or NaN is "no value"."""

    values: ArrayLike | None
    floor: ArrayLike = 1e-300


def compare_figures(
    name: str, reported: Mapping[str, ArrayLike | None], expected: Mapping[str, Expected], tolerance: float
) -> Check:
    """The largest relative difference. A figure that is missing on either side fails."""
    errors = dict.fromkeys(reported.keys() ^ expected.keys(), np.inf)
    for key in reported.keys() & expected.keys():
        claimed = np.asarray(reported[key], float)
        found = np.asarray(expected[key].values, float)
        if claimed.shape != found.shape:
            errors[key] = np.inf
            continue
        errors[key] = _largest_difference(claimed, found, expected[key].floor)
    furthest = max(sorted(errors), key=errors.__getitem__)
    detail = f"of {len(errors)} columns and figures, {furthest} differs most from the simulator's"
    return measured(name, errors[furthest], tolerance, detail)


def _largest_difference(claimed: Floats, found: Floats, floor: ArrayLike) -> float:
    with np.errstate(all="ignore"):
        relative = np.abs(claimed - found) / np.maximum(np.abs(found), floor)
    if (largest := float(relative.max(initial=0.0))) < np.inf:  # no NaN, as is usual
        return largest
    agree = (claimed == found) | (np.isnan(claimed) & np.isnan(found))
    return float(np.where(agree, 0.0, np.nan_to_num(relative, nan=np.inf, posinf=np.inf)).max())


def flattened(
    summary: Mapping[str, ArrayLike | None], tables: Mapping[str, Mapping[str, ArrayLike]]
) -> dict[str, ArrayLike | None]:
    """Every figure under a name such as `summary.objective` or `years.catch`."""
    parts: dict[str, Mapping[str, ArrayLike | None]] = {"summary": summary, **tables}
    return {f"{part}.{name}": values for part, columns in parts.items() for name, values in columns.items()}
