"""Reads a size game's solved models, in the user's units."""

from typing import NamedTuple

import numpy as np
import pyomo.core as pyo

from optfish.common.arrays import Floats
from optfish.solvers import Result
from optfish.solvers.aliases import Model

from .cells import NODE_POSITIONS, NODE_WEIGHTS, OwnerCells, RaceCells
from .scaling import KnifeEdgeScales


class FleetTotals(NamedTuple):
    rent: float
    profit: float
    catch: float
    quota_used: float


class Gains(NamedTuple):
    """What a player gains at the margin, relative to the typical value of a fish, and of a unit of effort."""

    from_earlier: float
    from_more_effort: float


def knife_edge_totals(model: Model) -> FleetTotals:
    """Of the result that is loaded in the model. Adding 0.0 turns a negative zero into zero."""
    totals = model.rent, model.profit, model.catch, model.quota_used
    return FleetTotals(*(pyo.value(total) + 0.0 for total in totals))


def knife_edge_quota_price(model: Model, result: Result) -> float:
    return float(result.dual(model.within_quota) / model.weight_on_profit.value)


def knife_edge_numbers(model: Model, sizes: Floats, first_size: float, effort: float) -> Floats:
    natural_deaths = model.natural_mortality.value * (sizes - model.recruit_size.value)
    fishing_deaths = effort * np.maximum(sizes - first_size, 0)
    return np.asarray(model.recruits.value * np.exp(-(natural_deaths + fishing_deaths)))


def player_gains(model: Model, scales: KnifeEdgeScales) -> Gains:
    """The first-order conditions, at the result that is loaded in the model."""
    earlier, more = pyo.value(model.gain_from_earlier), pyo.value(model.gain_from_more)
    return Gains(earlier / scales.fish_value, more / scales.money_per_effort)


def owner_gains(model: Model, result: Result, scales: KnifeEdgeScales) -> Gains:
    """The slopes of the Lagrangian, which has the quota and any limit of the user's in it."""
    earlier = -result.bound_dual(model.first_size) * scales.money / (scales.numbers * scales.effort)
    more = result.bound_dual(model.effort) * scales.money
    return Gains(earlier / scales.fish_value, more / scales.money_per_effort)


def owner_efforts(model: Model, result: Result, cells: OwnerCells) -> Floats:
    shares_taken = result.value(model.taken) / result.value(model.survival)[:-1]
    return np.asarray(np.minimum(-np.log1p(-shares_taken), cells.most_efforts))


def owner_costate(model: Model, result: Result) -> Floats:
    """Of the log of numbers, at each edge."""
    return np.asarray(result.dual(model.dynamics) * result.value(model.survival))


def owner_landings(cells: OwnerCells, efforts: Floats) -> Floats:
    """The rows of `Cohort.measures`, summed over the catch."""
    taken = np.exp(-np.cumsum(efforts)) * np.expm1(efforts)
    return np.asarray(cells.measures @ taken)


def race_landings(cells: RaceCells, efforts: Floats) -> Floats:
    """The rows of `Cohort.measures`, summed over the catch."""
    arriving = np.exp(efforts - np.cumsum(efforts))
    taken = arriving * -np.expm1(-efforts)
    node_shares = NODE_WEIGHTS * np.exp(-efforts[:, None] * NODE_POSITIONS)
    taken_at_nodes = taken[:, None] * node_shares / node_shares.sum(axis=1, keepdims=True)
    return np.asarray(np.einsum("mcn,cn->m", cells.measures, taken_at_nodes))
