"""What would surprise a careful user of a constant effort, a path or a steady state."""

from typing import TYPE_CHECKING

import numpy as np

from optfish.common.aliases import Summary
from optfish.kinds.age_structured.checking.steady_state import Stability
from optfish.kinds.age_structured.optimising.pulses import has_pulses
from optfish.kinds.age_structured.simulating.after_horizon import LongRun
from optfish.problems.age_structured.parameters import AgeStructuredParameters
from optfish.problems.age_structured.per_recruit import equilibrium
from optfish.problems.age_structured.rules import Proportional

from .checks import Verdict
from .limits import SHADOW_PRICE_NAMES

if TYPE_CHECKING:
    from optfish.formulations.age_structured.reading import Answer
    from optfish.formulations.age_structured.scaling import TypicalSizes

UNSTABLE = "This steady state is unstable"
NEAR_COLLAPSE = 1.1  # an effort is at the edge of collapse if this many times as much would collapse the stock
_LARGE_GAIN = 0.1  # of the objective
_NO_EFFORT = 1e-5  # of a typical effort


def notes_on_problem(parameters: AgeStructuredParameters) -> list[str]:
    """For every form that runs over time."""
    notes = list(parameters.notes)
    if parameters.tail_years and parameters.objective.discount_rate == 0:
        notes.append(
            "Without discounting, all the years to come have no finite value. The objective is the sum over the "
            f"horizon and the {parameters.least_tail_years} years after it."
        )
    return notes


def notes_on_run(long_run: LongRun, form: str) -> list[str]:
    """For a policy that is solved or given."""
    parameters = long_run.simulator.parameters
    notes = list(parameters.notes) if form == "steady_state" else notes_on_problem(parameters)
    if parameters.noise.is_random:
        notes.append("Recruits lie on their curve here. The forms rule, replan and foresight face the noise.")
    if parameters.policy.form != "rule" and parameters.rule != Proportional():
        notes.append('The section [rule] is not used here: it needs policy.form = "rule".')
    if parameters.limits.previous_effort is not None and parameters.limits.max_effort_change is None:
        notes.append("limits.previous_effort is not used: it needs limits.max_effort_change.")
    if parameters.policy.max_mesh_change is not None and parameters.policy.mesh == "given":
        notes.append('policy.max_mesh_change is not used: it needs policy.mesh = "yearly".')
    if cycle := long_run.cycle:
        notes.append(
            f"The stock never settles under an effort of {long_run.run.effort[-1]:.4g}: "
            f"{cycle.describe(parameters.units.biomass)}. The objective counts those cycles year by year."
        )
    return notes


def notes_on_optimum(verdict: Verdict, answer: "Answer", sizes: "TypicalSizes", summary: Summary) -> list[str]:
    long_run = verdict.long_run
    notes = []
    parameters = long_run.simulator.parameters
    is_idle = answer.effort.max() <= _NO_EFFORT * sizes.effort
    if is_idle and parameters.limits.max_catch_change is not None and parameters.policy.form != "steady_state":
        notes.append(
            "No fishing pays, or none is allowed: the best effort is zero. If the stock is rebuilding, any steady "
            "effort may raise the catch faster than limits.max_catch_change allows; try a path over more years."
        )
    elif is_idle:
        notes.append("No fishing pays, or none is allowed: the best effort is zero.")
    if parameters.policy.max_effort is None and summary["shadow_price_max_effort"] > 0:
        meaning = "F = 3 at" if parameters.fleet.stock_elasticity is None else "enough to take all of"
        notes.append(
            f"Effort reaches its default bound, {parameters.fleet.max_effort:.4g} ({meaning} the most selected age). "
            "Set policy.max_effort to what the fleet can do."
        )
    notes += _on_collapse(long_run) + _on_mesh(parameters, answer, sizes, summary)
    if parameters.policy.form == "path" and not is_idle:
        notes += _on_path(parameters, answer, sizes) + _on_steady_tail(verdict, answer, sizes)
    priced = [key for key, name in SHADOW_PRICE_NAMES.items() if summary.get(name)]
    if priced and parameters.policy.form == "steady_state" and parameters.objective.discount_rate > 0:
        notes.append(
            f"The shadow price of {' and '.join(priced)} is what moving the limit by one unit is worth, as a level "
            "yearly amount, counting the catches gained or given up on the way to the new steady state. It is not the "
            f"change in steady {parameters.objective.maximize}, which can even have the other sign."
        )
    return notes


def _on_mesh(
    parameters: AgeStructuredParameters, answer: "Answer", sizes: "TypicalSizes", summary: Summary
) -> list[str]:
    if answer.mesh is None:
        return []
    notes = []
    idle_years = np.count_nonzero(answer.effort[: parameters.reported_years] <= _NO_EFFORT * sizes.effort)
    if idle_years and (parameters.mesh_count > 1 or idle_years == parameters.reported_years):
        notes.append(f"The mesh means nothing in a year without fishing, of which there are {idle_years}.")
    for key, bound in zip(("min_mesh", "max_mesh"), parameters.mesh_range, strict=True):
        if getattr(parameters.policy, key) is None and summary[f"shadow_price_{key}"]:
            notes.append(f"The mesh reaches its default bound, {bound:.4g}. Set policy.{key} to what gear can do.")
    return notes


def _on_collapse(long_run: LongRun) -> list[str]:
    parameters = long_run.simulator.parameters
    stock = long_run.simulator.stock
    run = long_run.run
    if run.numbers[-1] @ stock.weight < 1e-3 * stock.unfished_biomass:
        when = " in the long run" if long_run.settling is not None else ""
        return [f"The stock is fished to under 0.1% of its unfished biomass{when}. Set limits.min_ssb to keep it."]
    effort_lasts = parameters.policy.form != "path" or long_run.settling is not None
    if effort_lasts and run.effort[-1] and not equilibrium(parameters, NEAR_COLLAPSE * run.effort[-1])[0]:
        return [
            f"The stock is at the edge of collapse: it cannot replace itself under {NEAR_COLLAPSE - 1:.0%} more than "
            f"the steady effort of {run.effort[-1]:.4g}."
        ]
    return []


def _on_path(parameters: AgeStructuredParameters, answer: "Answer", sizes: "TypicalSizes") -> list[str]:
    horizon = parameters.objective.years
    notes = []
    effort = answer.effort[:horizon]
    if answer.closed:
        years = ", ".join(map(str, answer.closed))
        notes.append(
            f"The fishery is closed in year{'s' if len(answer.closed) > 1 else ''} {years}. "
            "limits.max_catch_change lapses around a closure, so it reopens at any catch."
        )
    if has_pulses((effort - parameters.along(effort).fleet.min_effort) / sizes.effort):
        notes.append(
            "The best path fishes in pulses. To smooth it, set cost.per_effort_squared, a demand curve, or a tighter "
            "limits.max_catch_change."
        )
    if not parameters.tail_years and effort[-1] > max(1.5 * np.mean(effort), _NO_EFFORT * sizes.effort):
        notes.append(
            'The last years mine the stock, because objective.terminal = "none" gives no value to the fish left. '
            "Remove that key to keep their value."
        )
    return notes


def _on_steady_tail(verdict: Verdict, answer: "Answer", sizes: "TypicalSizes") -> list[str]:
    """The slopes in the tail's yearly efforts cancel in sum. Where each is large, a free effort would gain much."""
    simulator = verdict.long_run.simulator
    horizon = simulator.parameters.objective.years
    if verdict.values is None or len(answer.effort) == horizon:
        return []
    slopes = np.abs(verdict.values.effort[horizon:])
    discounted_slopes = slopes @ simulator.discount ** np.arange(horizon, horizon + len(slopes))
    possible_gain = discounted_slopes * answer.effort[-1] ** simulator.fleet.control_power
    if not possible_gain > _LARGE_GAIN * max(abs(answer.objective), sizes.gain):
        return []
    return [
        f"Effort is held at one level from year {horizon} on, while the stock or its limits still call for changes. "
        "A longer objective.years may give a clearly higher value."
    ]


def notes_on_stability(stability: Stability, parameters: AgeStructuredParameters) -> list[str]:
    if not stability.is_unstable:
        return []
    outcome = f", until {stability.cycle.describe(parameters.units.biomass)}" if stability.cycle else ""
    return [
        f"{UNSTABLE} under a constant effort: a small disturbance grows by {stability.growth - 1:.1%} a year{outcome}. "
        'It can be held only by adjusting effort to the stock. For what a constant effort brings, use form "constant".'
    ]
