"""The numbers that follow from a size game's declaration, for its formulations and its simulator."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.common.table import Table
from optfish.curves import FromTable, WeightClasses
from optfish.curves.base import Curve
from optfish.problems.base import once_per_problem
from optfish.problems.size_tables import TabulatedCurve, sorted_sizes, tabulated_curve

from .cohort import QUOTA, TAX_BASE, VALUE, Cohort, FishCurves
from .sections import Cost, Fleet, Limits, Quota, Stock, Tax
from .size_axis import scan_axis, sizes_crossing

if TYPE_CHECKING:
    from .declaration import SizeGame


class Rules(NamedTuple):
    """What a player takes as given."""

    quota_price: float
    tax_rate: float
    min_size: float
    max_effort: float  # of all players together; may be infinite

    def net_value(self, measures: Floats) -> Floats:
        return net_of_charges(measures, self.quota_price, self.tax_rate)

    def at_price(self, quota_price: float) -> Rules:
        return self._replace(quota_price=quota_price)


def net_of_charges(measures: Floats, quota_price: float | Floats, tax_rate: float) -> Floats:
    """What a player keeps after paying for quota and tax, from the rows of `Cohort.measures`."""
    return np.asarray(measures[VALUE] - quota_price * measures[QUOTA] - tax_rate * measures[TAX_BASE])


@dataclass(frozen=True, eq=False)
class SizeGameParameters:
    cohort: Cohort
    cost: Cost
    fleet: Fleet
    quota: Quota
    tax: Tax
    limits: Limits
    is_knife_edge: bool
    has_sole_owner: bool
    player_share: float  # of the effort; 0 under free entry
    given_rules: Rules  # with each setting of "best" at no rule at all
    given_quota: float | None  # None if there is none, or if the best is to be found
    rival_sizes: tuple[float, ...]
    grid_cells: int


@once_per_problem
def parameters_of(problem: SizeGame) -> SizeGameParameters:
    cohort, fleet, quota = _cohort(problem), problem.fleet, problem.quota
    return SizeGameParameters(
        cohort=cohort,
        cost=problem.cost,
        fleet=fleet,
        quota=quota,
        tax=problem.tax,
        limits=problem.limits,
        is_knife_edge=fleet.selectivity == "knife_edge",
        has_sole_owner=fleet.players == 1,
        player_share=0.0 if fleet.players == "free_entry" else 1 / fleet.players,
        given_rules=_given_rules(problem, cohort),
        given_quota=None if quota.unit == "none" or quota.size == "best" else quota.size,
        rival_sizes=problem.best_reply.rival_sizes,
        grid_cells=problem.grid.cells,
    )


def _given_rules(problem: SizeGame, cohort: Cohort) -> Rules:
    return Rules(
        quota_price=0.0,
        tax_rate=0.0 if problem.tax.unit == "none" else _number_or(problem.tax.rate, 0.0),
        min_size=max(_number_or(problem.limits.min_size, 0.0), cohort.recruit_size),
        max_effort=min(_number_or(problem.limits.max_effort, math.inf), _number_or(problem.fleet.max_effort, math.inf)),
    )


def _number_or(setting: float | str | None, default: float) -> float:
    return setting if isinstance(setting, float) else default


def _cohort(problem: SizeGame) -> Cohort:
    stock = problem.stock
    if not stock.natural_mortality:
        raise InputError("stock.natural_mortality is 0, so the cohort's biovalue never peaks. Give it a mortality.")
    table_sizes, _ = sorted_sizes(stock.table, "size")
    recruit_size = _recruit_size(stock, table_sizes)
    curves = FishCurves(
        growth=None if problem.growth is None else _curve(problem.growth, stock.table, "length", "growth"),
        weight=_curve(problem.weight, stock.table, "weight", "weight"),
        price=_curve(problem.price, stock.table, "price", "price"),
    )
    scan = scan_axis(stock, curves, recruit_size, table_sizes)
    final_size = float(scan.sizes[-1])
    break_weights = curves.price.breaks() if isinstance(curves.price, Curve) else ()
    crossings = [sizes_crossing(weight, curves, scan.sizes) for weight in break_weights]
    price_breaks = np.unique(np.concatenate([np.zeros(0), *crossings]))
    return Cohort(
        recruits=stock.recruits,
        natural_mortality=stock.natural_mortality,
        curves=curves,
        quota_unit=problem.quota.unit,
        tax_unit=problem.tax.unit,
        recruit_size=recruit_size,
        peak_size=scan.peak_size,
        peak_biovalue=scan.peak_biovalue,
        tail_size=scan.tail_size,
        final_size=final_size,
        breaks=np.union1d(price_breaks, table_sizes[(table_sizes > recruit_size) & (table_sizes < final_size)]),
        jumps=price_breaks if isinstance(curves.price, WeightClasses) else np.zeros(0),
    )


def _recruit_size(stock: Stock, table_sizes: Floats) -> float:
    smallest = float(table_sizes[0]) if len(table_sizes) else 0.0
    size = smallest if stock.recruit_size is None else stock.recruit_size
    if size < smallest:
        raise InputError(f"stock.recruit_size is below the table's first size, {smallest:g}. Add a row for it.")
    if stock.max_size is not None and stock.max_size <= size:
        raise InputError(f"stock.max_size must be above the size of recruits, {size:g}. Raise it.")
    return size


def _curve(declared: Curve | FromTable, table: Table | None, quantity: str, section: str) -> Curve | TabulatedCurve:
    if not isinstance(declared, FromTable):
        return declared
    if table is None:
        raise InputError(f"{quantity} is not given. Add a [{section}] section with a model, or a stock.table with it.")
    column = declared.column or quantity
    table.require(column, f", or a [{section}] section with a model")
    return tabulated_curve(table, "size", column)
