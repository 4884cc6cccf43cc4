"""The limits as the simulator measures them. The tables, the checks and the labels all follow from this list.

A new floor or cap on spawning biomass or catch takes three steps:

1. Declare its key in `Limits`, in `problems/age_structured/sections.py`.
2. Write its constraint in `formulations/age_structured/limits.py`, and list it there in `BOUND_CONSTRAINTS`.
3. List it here, in `YEARLY_BOUNDS`.

A path or a constant effort then keeps it, prices it and is checked against it. So is a steady state, if the least
fished one keeps it. A harvest rule is checked against it, but heeds it only if `simulating/harvest_rules.py` says how.
"""

from collections.abc import Collection
from typing import Literal, NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.problems.age_structured.parameters import AgeStructuredParameters
from optfish.problems.age_structured.sections import Limits

from .simulator import Projection


class YearlyBound(NamedTuple):
    """A floor or a cap on a yearly total."""

    key: str  # in [limits]
    total: Literal["ssb", "catch"]
    is_floor: bool

    @property
    def sign(self) -> int:
        """The bound holds where sign (total - limit) <= 0. Its shadow price has this sign too."""
        return -1 if self.is_floor else 1

    def measure(self, run: Projection) -> Floats:
        return run.ssb if self.total == "ssb" else run.catch


YEARLY_BOUNDS = (
    YearlyBound("min_ssb", "ssb", is_floor=True),
    YearlyBound("max_catch", "catch", is_floor=False),
    YearlyBound("min_catch", "catch", is_floor=True),
)

MESH_LIMITS = ("min_mesh", "max_mesh", "max_mesh_change")

SHADOW_PRICE_NAMES = {
    **{f"limits.{bound.key}": f"shadow_price_{bound.key}" for bound in YEARLY_BOUNDS},
    "limits.max_catch_change": "shadow_price_max_catch_change",
    "limits.max_effort_change": "shadow_price_max_effort_change",
    **{f"policy.{key}": f"shadow_price_{key}" for key in MESH_LIMITS},
    "policy.min_effort": "shadow_price_min_effort",
    "policy.max_effort": "shadow_price_max_effort",
}
"""Every key that has a shadow price, and the name of that price in the summary."""


def bounds_in_force(limits: Limits) -> dict[YearlyBound, float]:
    """The floors and caps that a problem sets, with their levels."""
    levels = {bound: getattr(limits, bound.key) for bound in YEARLY_BOUNDS}
    return {bound: level for bound, level in levels.items() if level is not None}


def limit_excesses(
    parameters: AgeStructuredParameters, run: Projection, closed: Collection[int] = ()
) -> dict[str, Floats]:
    """By how much each year breaks each limit that the problem sets, relative to the limit. Positive is broken.

    The limit on the change in catch lapses after a year without a catch. Nor does it bar `closed` years.
    """
    limits = parameters.along(run.catch).limits
    # A limit of zero, or a catch of zero, is measured against a sliver of the stock.
    sliver = 1e-4 * parameters.stock.unfished_biomass
    excesses = {}
    for bound, level in bounds_in_force(limits).items():
        beyond = level - bound.measure(run) if bound.is_floor else bound.measure(run) - level
        excesses[bound.key] = beyond / np.where(level, level, sliver)
    if limits.min_ssb is not None and parameters.policy.form != "steady_state":
        excesses["min_ssb"][: limits.min_ssb_from_year] = -1.0
    if limits.max_catch_change is not None:
        previous = previous_catches(parameters, run.catch)
        beyond = np.abs(run.catch - previous) - limits.max_catch_change * previous
        excesses["max_catch_change"] = np.where(previous > 0, beyond / np.maximum(previous, 10 * sliver), -1.0)
        excesses["max_catch_change"][list(closed)] = -1.0
    if limits.max_effort_change is not None:
        excesses["max_effort_change"] = effort_change_excess(parameters, run.effort)
    return excesses


def effort_change_excess(parameters: AgeStructuredParameters, effort: Floats) -> Floats:
    """By how much each year's effort breaks the limit on its change, relative to last year's; -1 if there is none."""
    most_change = parameters.along(effort).limits.max_effort_change
    if most_change is None:
        return np.full_like(effort, -1.0)
    previous = previous_efforts(parameters, effort)
    beyond = np.abs(effort - previous) - most_change * previous
    return np.asarray(beyond / np.maximum(previous, parameters.fleet.effort_for(0.01)))


def effort_excess(parameters: AgeStructuredParameters, effort: Floats) -> Floats:
    """By how much each year's effort lies outside its bounds, relative to the upper one."""
    fleet = parameters.along(effort).fleet
    outside = np.maximum(fleet.min_effort - effort, effort - fleet.max_effort)
    return np.asarray(outside / np.where(fleet.max_effort, fleet.max_effort, 1.0))


def within_effort_bounds(parameters: AgeStructuredParameters, effort: Floats) -> Floats:
    """The nearest efforts by year that the policy's form and the bounds allow."""
    if parameters.policy.form == "constant":
        return np.clip(effort, *parameters.steady_effort_range)
    fleet = parameters.along(effort).fleet
    return np.clip(effort, fleet.min_effort, fleet.max_effort)


def worst_excess(parameters: AgeStructuredParameters, run: Projection) -> Floats:
    """For each policy, its worst breach of any limit; 0 if it keeps them."""
    worst = np.zeros(run.effort.shape[1:])
    for excess in limit_excesses(parameters, run).values():
        worst = np.maximum(worst, excess.max(axis=0))
    return worst


def previous_catches(parameters: AgeStructuredParameters, catch: Floats) -> Floats:
    """The catch of the year before each. Where that of year -1 is not known, year 0 is compared with itself."""
    given = parameters.limits.previous_catch
    is_known = given is not None and parameters.policy.form != "steady_state"
    first = np.full_like(catch[:1], given) if is_known else catch[:1]
    return np.concatenate([first, catch[:-1]])


def previous_efforts(parameters: AgeStructuredParameters, effort: Floats) -> Floats:
    """As `previous_catches`."""
    given = parameters.limits.previous_effort
    is_known = given is not None and parameters.policy.form != "steady_state"
    return np.concatenate([np.full_like(effort[:1], given) if is_known else effort[:1], effort[:-1]])


def effort_change_prices(parameters: AgeStructuredParameters, effort: Floats, rise: Floats, fall: Floats) -> Floats:
    """The yearly price of max_effort_change, from the multipliers of its two sides, which are on effort to a power."""
    change, power = parameters.along(effort).limits.max_effort_change, parameters.fleet.control_power
    assert change is not None
    per_control = rise * (1 + change) ** (power - 1) + fall * (1 - change) ** (power - 1)
    return np.asarray(power * per_control * previous_efforts(parameters, effort) ** power)
