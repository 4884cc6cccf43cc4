"""A cohort's weight and value at every size, gathered from its curves and table, and checked."""

import math
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.curves import FromTable, WeightClasses
from optfish.problems.size_tables import rising_sizes

if TYPE_CHECKING:
    from .declaration import SizeGame

_LIFETIMES = 300  # how far the axis is searched, in units of 1 / natural mortality
_NEGLIGIBLE, _SLIGHT = 1e-13, 1e-4  # biovalue, relative to its peak


class Rules(NamedTuple):
    """What a player takes as given."""

    quota_price: Any  # a number; in a sketch, an array of them
    tax_rate: float
    min_size: float
    max_effort: float  # of all players together; may be infinite


class Cohort:
    """All that the formulations and the simulator share.

    Fish live from `start` to `end`. Unfished biovalue is greatest at `peak`, and slight beyond `far`. `breaks` are the
    sizes at which value may have a kink; each of `jumps` is the first size of a new price class.
    """

    def __init__(self, problem: "SizeGame") -> None:
        stock = problem.stock
        self.recruits, self.mortality = stock.recruits, stock.natural_mortality
        self._units, self._table = (problem.quota.unit, problem.tax.unit), stock.table
        if not self.mortality:
            raise InputError("stock.natural_mortality is 0, so the cohort's biovalue never peaks. Give it a mortality.")
        self._rows, self._order = rising_sizes(stock.table, "size")
        self.start = (
            stock.recruit_size if stock.recruit_size is not None else float(self._rows[0]) if len(self._rows) else 0.0
        )
        if len(self._rows) and self.start < self._rows[0]:
            raise InputError(
                f"stock.recruit_size is below the table's first size, {self._rows[0]:g}. Add a row for it."
            )
        if stock.max_size is not None and stock.max_size <= self.start:
            raise InputError(f"stock.max_size must be above the size of recruits, {self.start:g}. Raise it.")
        # Each is a function of size, or else of the quantity before it.
        self._curves = {"length": problem.growth, "weight": problem.weight, "price": problem.price}
        self._columns = {
            name: self._column(name, curve) for name, curve in self._curves.items() if isinstance(curve, FromTable)
        }
        self._survey_axis(stock.max_size)
        crossings = [] if "price" in self._columns else [self._crossings(weight) for weight in problem.price.breaks()]
        crossed = np.unique(np.concatenate([np.zeros(0), *crossings]))
        self.jumps = crossed if isinstance(problem.price, WeightClasses) else np.zeros(0)
        self.breaks = np.union1d(crossed, self._rows[(self._rows > self.start) & (self._rows < self.end)])

    def weight(self, sizes: Any) -> Floats:
        return self._at("weight", sizes, lambda: self._at("length", sizes, lambda: sizes))

    def measures(self, sizes: Any) -> dict[str, Floats]:
        """One fish of each size, in every unit that a quota or tax can count."""
        weight = self.weight(sizes)
        value = weight * self._at("price", sizes, lambda: weight)
        return {"none": np.zeros_like(value), "numbers": np.ones_like(value), "weight": weight, "value": value}

    def terms(self, sizes: Any) -> Floats:
        """The value of one fish, the quota that it uses, its tax base and its weight, stacked."""
        measures = self.measures(sizes)
        return np.array([measures[unit] for unit in ("value", *self._units, "weight")])

    def net_value(self, sizes: Any, rules: Rules) -> Floats:
        return net_of(self.terms(sizes), rules)

    def unfished(self, sizes: Any) -> Floats:
        return np.asarray(self.recruits * np.exp(-self.mortality * (sizes - self.start)))

    def survey(self, count: int, lowest: float) -> Floats:
        """Sizes from `lowest` to the end that resolve the curves: about `count`, and both sides of every jump."""
        reach = min(self.far - self.start, self.end - lowest)
        early = self.start + np.geomspace(1e-6 * (self.peak - self.start), self.far - self.start, count // 2)
        even, late = np.linspace(0, reach, count // 2), np.geomspace(reach, self.end - lowest, count // 16)
        breaks = self.breaks if len(self.breaks) <= count else self.jumps
        sizes = np.concatenate([early, lowest + even, lowest + late, breaks, np.nextafter(self.jumps, 0), [self.peak]])
        return np.unique(np.clip(sizes, lowest, self.end))

    def _at(self, name: str, sizes: Any, argument: Any) -> Floats:
        curve = self._curves[name]
        if name in self._columns:
            return np.asarray(np.interp(sizes, self._rows, self._columns[name]))
        of = getattr(curve, "of", None)
        given = (
            sizes if of == "age" else self._at("length", sizes, lambda: sizes) if of == "length" != name else argument()
        )
        return np.asarray(given if curve is None else curve(np.asarray(given, float)), float)

    def _column(self, name: str, curve: FromTable) -> Floats:
        section = "growth" if name == "length" else name
        if self._table is None:
            raise InputError(f"{name} is not given. Add a [{section}] section with a model, or a stock.table with it.")
        self._table.require(curve.column or name, f", or a [{section}] section with a model")
        return np.asarray(self._table.numbers(curve.column or name, low=0)[self._order])

    def _survey_axis(self, max_size: float | None) -> None:
        reach = min(_LIFETIMES / self.mortality, math.inf if max_size is None else max_size - self.start)
        sizes = np.union1d(self.start + np.append(0.0, np.geomspace(1e-9 * reach, reach, 1500)), self._rows)
        sizes = sizes[(sizes >= self.start) & (sizes <= self.start + reach)]
        with np.errstate(all="ignore"):
            measures = self.measures(sizes)
            biovalue = measures["value"] * self.unfished(sizes)
        worth = np.nan_to_num(np.abs(biovalue), posinf=0.0)
        counts = np.flatnonzero(worth > _NEGLIGIBLE * worth.max())
        last = min(counts[-1] + 1, len(sizes) - 1) if len(counts) else len(sizes) - 1
        for at in np.flatnonzero(~(np.isfinite(biovalue) & (measures["weight"] >= 0))[: last + 1]):
            if np.isinf(biovalue[at]) and at:
                break
            raise InputError(
                f"at size {sizes[at]:.4g} a fish has weight {measures['weight'][at]:.4g} and value "
                f"{measures['value'][at]:.4g}. Mend [weight] or [price], or narrow stock.recruit_size and max_size."
            )
        top = int(np.nan_to_num(biovalue[: last + 1]).argmax())
        self._refuse_peakless(
            sizes, biovalue, top, endless=max_size is None and bool(np.isinf(biovalue[last]) or last == len(sizes) - 1)
        )
        self._probes, self.end = sizes[: last + 1], float(sizes[last])
        self.far = float(sizes[min(np.flatnonzero(biovalue[: last + 1] > _SLIGHT * biovalue[top])[-1] + 1, last)])
        self.peak = summit(lambda near: self.terms(near)[0] * self.unfished(near), sizes[top - 1], sizes[top + 1])
        self.peak_biovalue = float(self.terms(self.peak)[0] * self.unfished(self.peak))

    def _refuse_peakless(self, sizes: Floats, biovalue: Floats, top: int, endless: bool) -> None:
        fault = None
        if not biovalue[top] > 0:
            fault = "no fish has any value. Check [weight] and [price]"
        elif top == 0:
            fault = "it only falls, since no fish gains value faster than natural mortality takes it. Check the units"
        elif endless or top == len(sizes) - 1:
            fault = "value keeps pace with natural mortality to the end. Check [weight], [price] and stock.max_size"
        elif self._columns and sizes[top] == self._rows[-1]:
            fault = f"it is still rising at the table's last size, {sizes[top]:g}. Add rows for larger fish"
        if fault:
            raise InputError(f"the unfished cohort's biovalue (numbers x weight x price) never peaks: {fault}.")

    def _crossings(self, weight: float) -> Floats:
        """The first sizes at which fish are on the other side of this weight, to the last digit."""
        heavy = partial(np.less_equal, weight)
        sides = heavy(self.weight(self._probes))
        at = np.flatnonzero(sides[1:] != sides[:-1])
        low, high = self._probes[at], self._probes[at + 1]
        for _ in range(60):
            middle = (low + high) / 2
            before = heavy(self.weight(middle)) == sides[at]
            low, high = np.where(before, middle, low), np.where(before, high, middle)
        return high


def net_of(terms: Any, rules: Rules) -> Floats:
    """What is left to a player after paying for quota and tax."""
    return np.asarray(terms[0] - rules.quota_price * terms[1] - rules.tax_rate * terms[2])


def summit(curve: Any, low: float, high: float) -> float:
    """Where a curve is greatest between two sizes, by ever finer grids, which jumps do not mislead."""
    for _ in range(5):
        sizes = np.linspace(low, high, 65)
        top = int(curve(sizes).argmax())
        low, high = sizes[max(top - 1, 0)], sizes[min(top + 1, 64)]
    return float(sizes[top])
