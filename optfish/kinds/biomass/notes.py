"""What would surprise a careful user of a biomass solution.

A note that gives a reason is made only for an unchanged model: under the user's own constraints it may be another.
"""

from collections.abc import Iterator

import numpy as np

from optfish.common.aliases import Columns, Summary
from optfish.kinds.findings import Findings
from optfish.kinds.user_changes import UserChanges

from .checks import by_interval, by_time
from .simulating.dynamic_programming import GridPath
from .simulator import Simulator

_NEAR_COLLAPSE = 0.1  # of capacity
_EXTINCTION = (
    "Extinction is optimal in the long run: the stock grows more slowly than money, and the last fish still pay for "
    "their catching. Set limits.min_biomass to keep it."
)


def on_steady_state(simulator: Simulator, summary: Summary, user_changes: UserChanges) -> list[str]:
    if summary["extinction"]:
        return [] if user_changes else [_EXTINCTION]
    notes = []
    if not user_changes and not summary["effort"]:
        notes.append(_why_no_fishing(simulator))
    if not summary["stable"]:
        notes.append(
            "This steady state is unstable: under its constant effort a small change in the stock grows. To stay "
            "there, effort must fall whenever the stock does."
        )
    notes += _on_collapse(simulator, summary["biomass"])
    if simulator.discount_rate and any(summary[f"shadow_price_{name}"] for name in simulator.parameters.priced_limits):
        notes.append(
            "In a discounted steady state, a limit's shadow price is the discount rate times the change in present "
            "value for each unit of the limit. That counts the catch won or lost in moving to the new stock, so it is "
            "not the slope of the steady objective, and can have the other sign."
        )
    return [*notes, *_on_effort_bound(simulator, summary), *_on_fixed_cost(simulator, summary, user_changes)]


def on_path(
    simulator: Simulator, findings: Findings, grid_path: GridPath | None, user_changes: UserChanges
) -> list[str]:
    summary = findings.summary
    notes = [] if user_changes else list(_on_outcome(simulator, findings, grid_path))
    if "tail" in findings.tables:
        notes += _on_tail(simulator, findings, user_changes)
    elif simulator.parameters.has_tail:
        notes.append("Your objective gives no value to the years after the horizon, so they have no policy.")
    notes += _on_catch_cap(simulator, findings)
    for check in findings.checks:
        if check.name in ("max_catch", "min_biomass") and check.passed and (check.error or 0) > 1e-3:
            notes.append(
                f"On this mesh the policy breaks limits.{check.name} by up to {check.error:.1%}. Raise grid.elements, "
                'or set grid.method = "collocation".'
            )
    return [*notes, *_on_effort_bound(simulator, summary), *_on_fixed_cost(simulator, summary, user_changes)]


def _on_outcome(simulator: Simulator, findings: Findings, grid_path: GridPath | None) -> Iterator[str]:
    summary = findings.summary
    path, tail = findings.tables["path"], findings.tables.get("tail")
    steady = summary["steady_biomass"]
    if summary["extinction"] and not steady:
        yield _EXTINCTION
    elif summary["extinction"]:
        yield (
            f"Extinction is optimal from this initial stock: rebuilding it to the steady state, {steady:.4g}, does not "
            "pay. Set limits.min_biomass to keep it."
        )
    if not path["effort"].any():
        yield _on_idle_horizon(simulator, tail, grid_path)
    elif tail is None and path["biomass"][-1] < min(0.95 * steady, 0.95 * path["biomass"].max()):
        how = "fished out" if path["biomass"][-1] < 0.01 * steady else "mined"
        yield (
            f"The stock is {how} before the horizon, to {path['biomass'][-1]:.4g} against a steady state of "
            f'{steady:.4g}. With objective.terminal = "none", what is left then counts for nothing.'
        )
    if grid_path and not summary["extinction"]:
        lasting = float(simulator.biomass_at(grid_path.depletion[-1]))
        if abs(lasting - steady) > 0.15 * steady:
            yield (
                f"From this initial stock it does not pay to go beyond {lasting:.3g} towards the steady state of "
                f"{steady:.4g}, which is where an unfished stock would end."
            )
        yield from _on_collapse(simulator, lasting)


def _on_idle_horizon(simulator: Simulator, tail: Columns | None, grid_path: GridPath | None) -> str:
    if tail is None:
        return _why_no_fishing(simulator, " within the horizon")
    if tail["effort"].any():
        begins = tail["time"][np.argmax(tail["effort"] > 0)]
        return f"The stock is left to rebuild for the whole horizon. Fishing begins at about time {begins:.3g}."
    if grid_path and not grid_path.efforts.any():
        return _why_no_fishing(simulator)
    return "The stock rebuilds so slowly that, discounted, the fishing that follows is worth next to nothing."


def _why_no_fishing(simulator: Simulator, when: str = "") -> str:
    if simulator.min_biomass >= simulator.capacity:
        return "limits.min_biomass is the capacity, which leaves no surplus to catch."
    return f"No fishing pays{when}: the best effort is zero."


def _on_tail(simulator: Simulator, findings: Findings, user_changes: UserChanges) -> Iterator[str]:
    tail = findings.tables["tail"]
    matters = simulator.discount_rate * (tail["time"] - tail["time"][0]) < 3
    largest_change = np.abs(tail["biomass"][matters] - tail["biomass"][0]).max()
    if largest_change > 0.02 * max(tail["biomass"][0], 0.01 * simulator.capacity):
        yield (
            f"The stock, {tail['biomass'][0]:.4g}, has not settled at the horizon. The objective counts the later "
            "policy too, which is in the table `tail`."
        )
    if user_changes:
        yield "Constraints on the model's own points end at the horizon. The years after it are in the block `tail`."
    if not simulator.discount_rate:
        yield (
            "Without discounting, the objective is the total over the horizon, plus what the later years bring beyond "
            "the steady state's yearly amount. That second part is negative while the stock is still rebuilding."
        )


def _on_collapse(simulator: Simulator, lasting_biomass: float) -> Iterator[str]:
    share = lasting_biomass / simulator.capacity
    if share < _NEAR_COLLAPSE:
        yield f"In the long run the stock is held near collapse, at {100 * share:.2g}% of its capacity."


def _on_catch_cap(simulator: Simulator, findings: Findings) -> Iterator[str]:
    """Below the stock of MSY, a fixed catch equal to the surplus is an unstable balance."""
    biomass, catch = (by_interval(findings.tables, name) for name in ("biomass", "catch"))
    biomass = np.maximum(biomass, 1e-100 * simulator.capacity)
    surplus = simulator.catch(biomass, simulator.steady_effort(biomass))
    balanced = (catch > 0.99 * simulator.max_catch) & (np.abs(surplus - catch) < 0.02 * catch)
    balanced &= biomass < 0.98 * findings.summary["msy_biomass"]
    if np.diff(by_time(findings.tables, "time")) @ balanced > simulator.response_time:
        yield (
            f"Near a stock of {biomass[balanced][0]:.3g}, below that of MSY, the capped catch takes the whole surplus. "
            "Follow the effort there: as a fixed quota, that catch would turn any dip in the stock into a collapse."
        )


def _on_effort_bound(simulator: Simulator, summary: Summary) -> Iterator[str]:
    if simulator.parameters.max_effort_is_default and summary["shadow_price_max_effort"]:
        yield f"Effort reaches its default bound, {simulator.max_effort:.4g}. Set policy.max_effort."


def _on_fixed_cost(simulator: Simulator, summary: Summary, user_changes: UserChanges) -> Iterator[str]:
    parameters = simulator.parameters
    if (
        not user_changes
        and parameters.maximises_profit
        and parameters.cost.fixed
        and summary["objective"] < 0
        and not parameters.utility.curvature
    ):
        yield "The objective is negative because of cost.fixed, which is paid whether or not anyone fishes."
