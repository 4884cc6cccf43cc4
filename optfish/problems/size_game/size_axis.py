"""Scans the axis of size for where a cohort's biovalue peaks and fades, and where its price changes class."""

import math
from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.problems.size_tables import Sizes, TabulatedCurve

from .cohort import FishCurves, size_of_maximum
from .sections import Stock

_LIFETIMES = 300  # how far the axis is searched, in units of 1 / natural mortality
_NEGLIGIBLE, _SLIGHT = 1e-13, 1e-4  # biovalue, relative to its peak


class AxisScan(NamedTuple):
    sizes: Floats  # from the recruits' to the final one
    peak_size: float
    peak_biovalue: float
    tail_size: float


def scan_axis(stock: Stock, curves: FishCurves, recruit_size: float, table_sizes: Floats) -> AxisScan:
    """Raises InputError if a fish has an impossible weight or value, or if biovalue never peaks."""

    def biovalue_at(sizes: Sizes) -> Floats:
        numbers = stock.recruits * np.exp(-stock.natural_mortality * (sizes - recruit_size))
        return curves.weight_and_value_at(sizes)[1] * numbers

    to_max_size = math.inf if stock.max_size is None else stock.max_size - recruit_size
    reach = min(_LIFETIMES / stock.natural_mortality, to_max_size)
    sizes = np.union1d(recruit_size + np.append(0.0, np.geomspace(1e-9 * reach, reach, 1500)), table_sizes)
    sizes = sizes[(sizes >= recruit_size) & (sizes <= recruit_size + reach)]
    with np.errstate(all="ignore"):
        weight, value = curves.weight_and_value_at(sizes)
        biovalue = biovalue_at(sizes)
    last = _first_negligible(biovalue)
    _refuse_impossible_fish(sizes, weight, value, biovalue[: last + 1])

    top = int(np.nan_to_num(biovalue[: last + 1]).argmax())
    never_fades = stock.max_size is None and bool(np.isinf(biovalue[last]) or last == len(sizes) - 1)
    is_tabulated = any(isinstance(curve, TabulatedCurve) for curve in (curves.growth, curves.weight, curves.price))
    _refuse_peakless(sizes, biovalue, top, never_fades, table_sizes[-1] if is_tabulated else None)

    tail = min(np.flatnonzero(biovalue[: last + 1] > _SLIGHT * biovalue[top])[-1] + 1, last)
    peak_size = size_of_maximum(biovalue_at, sizes[top - 1], sizes[top + 1])
    return AxisScan(sizes[: last + 1], peak_size, float(biovalue_at(peak_size)), float(sizes[tail]))


def _first_negligible(biovalue: Floats) -> int:
    """The index from which biovalue stays negligible, or else the last."""
    magnitude = np.nan_to_num(np.abs(biovalue), posinf=0.0)
    significant = np.flatnonzero(magnitude > _NEGLIGIBLE * magnitude.max())
    last = len(biovalue) - 1
    return min(int(significant[-1]) + 1, last) if len(significant) else last


def _refuse_impossible_fish(sizes: Floats, weight: Floats, value: Floats, biovalue: Floats) -> None:
    impossible = np.flatnonzero(~(np.isfinite(biovalue) & (weight[: len(biovalue)] >= 0)))
    if not len(impossible):
        return
    at = impossible[0]
    if at > 0 and np.isinf(biovalue[at]):  # value that grows without bound is refused for having no peak
        return
    raise InputError(
        f"at size {sizes[at]:.4g} a fish has weight {weight[at]:.4g} and value {value[at]:.4g}. "
        "Mend [weight] or [price], or narrow stock.recruit_size and max_size."
    )


def _refuse_peakless(sizes: Floats, biovalue: Floats, top: int, never_fades: bool, table_end: float | None) -> None:
    if not biovalue[top] > 0:
        fault = "no fish has any value. Check [weight] and [price]"
    elif top == 0:
        fault = "it only falls, since no fish gains value faster than natural mortality takes it. Check the units"
    elif never_fades or top == len(sizes) - 1:
        fault = "value keeps pace with natural mortality to the end. Check [weight], [price] and stock.max_size"
    elif sizes[top] == table_end:
        fault = f"it is still rising at the table's last size, {sizes[top]:g}. Add rows for larger fish"
    else:
        return
    raise InputError(f"the unfished cohort's biovalue (numbers x weight x price) never peaks: {fault}.")


def sizes_crossing(weight: float, curves: FishCurves, sizes: Floats) -> Floats:
    """The first sizes at which fish are on the other side of this weight, by bisection to the last digit."""
    is_heavier = curves.weight_at(sizes) >= weight
    cells = np.flatnonzero(is_heavier[1:] != is_heavier[:-1])
    low, high = sizes[cells], sizes[cells + 1]
    for _ in range(60):
        middle = (low + high) / 2
        is_before = (curves.weight_at(middle) >= weight) == is_heavier[cells]
        low, high = np.where(is_before, middle, low), np.where(is_before, high, middle)
    return high
