"""What would surprise a careful user of a constant effort, a path or a steady state."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from optfish.kinds.age_structured.checking.steady_state import Stability
from optfish.kinds.age_structured.optimising.pulses import has_pulses
from optfish.kinds.age_structured.simulating.after_horizon import LongRun
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.per_recruit import equilibrium
from optfish.problems.age_structured.rules import Proportional

from .checks import Verdict

if TYPE_CHECKING:
    from optfish.formulations.age_structured.base import Answer, Sizes

UNSTABLE = "This steady state is unstable"
NEAR_COLLAPSE = 1.1  # an effort is at the edge of collapse if this many times as much would collapse the stock
_MUCH = 0.1  # of the objective
_NO_EFFORT = 1e-5  # of a typical effort


def notes_on_problem(problem: AgeStructured) -> list[str]:
    """For every form that runs over time."""
    notes = list(problem._life.notes)
    if problem._tail_years and problem.objective.discount_rate == 0:
        notes.append(
            "Without discounting, all the years to come have no finite value. The objective is the sum over the "
            f"horizon and the {problem._least_tail_years} years after it."
        )
    return notes


def notes_on_run(long_run: LongRun, form: str) -> list[str]:
    """For a policy that is solved or given."""
    problem = long_run.simulator.problem
    notes = list(problem._life.notes) if form == "steady_state" else notes_on_problem(problem)
    if problem.noise is not None:
        notes.append("Recruits lie on their curve here. The forms rule, replan and foresight face the noise.")
    if problem.policy.form != "rule" and problem.rule != Proportional():
        notes.append('The section [rule] is not used here: it needs policy.form = "rule".')
    if cycle := long_run.cycle:
        notes.append(
            f"The stock never settles under an effort of {long_run.run.effort[-1]:.4g}: "
            f"{cycle.describe(problem.units.biomass)}. The objective counts those cycles year by year."
        )
    return notes


def notes_on_optimum(verdict: Verdict, answer: "Answer", sizes: "Sizes", summary: Mapping[str, float]) -> list[str]:
    long_run, notes = verdict.long_run, []
    problem, is_idle = long_run.simulator.problem, answer.effort.max() <= _NO_EFFORT * sizes.effort
    if is_idle and problem.limits.max_catch_change is not None and problem.policy.form != "steady_state":
        notes.append(
            "No fishing pays, or none is allowed: the best effort is zero. If the stock is rebuilding, any steady "
            "effort may raise the catch faster than limits.max_catch_change allows; try a path over more years."
        )
    elif is_idle:
        notes.append("No fishing pays, or none is allowed: the best effort is zero.")
    if problem.policy.max_effort is None and summary["shadow_price_max_effort"] > 0:
        meaning = "F = 3 at" if problem.harvest.model == "baranov" else "enough to take all of"
        notes.append(
            f"Effort reaches its default bound, {problem._max_effort:.4g} ({meaning} the most selected age). "
            "Set policy.max_effort to what the fleet can do."
        )
    notes += _on_collapse(long_run)
    if problem.policy.form == "path" and not is_idle:
        notes += _on_path(problem, answer, sizes) + _on_steady_tail(verdict, answer, sizes)
    priced = [key for key, name in problem._LIMITS.items() if summary.get(name)]
    if priced and problem.policy.form == "steady_state" and problem.objective.discount_rate > 0:
        notes.append(
            f"The shadow price of {' and '.join(priced)} is what moving the limit by one unit is worth, as a level "
            "yearly amount, counting the catches gained or given up on the way to the new steady state. It is not the "
            f"change in steady {problem.objective.maximize}, which can even have the other sign."
        )
    return notes


def _on_collapse(long_run: LongRun) -> list[str]:
    problem, life, run = long_run.simulator.problem, long_run.simulator.life, long_run.run
    if run.numbers[-1] @ life.weight < 1e-3 * life.unfished_biomass:
        when = " in the long run" if long_run.settling is not None else ""
        return [f"The stock is fished to under 0.1% of its unfished biomass{when}. Set limits.min_ssb to keep it."]
    lasting = problem.policy.form != "path" or long_run.settling is not None
    if lasting and run.effort[-1] and not equilibrium(life, problem._recruitment, NEAR_COLLAPSE * run.effort[-1])[0]:
        return [
            f"The stock is at the edge of collapse: it cannot replace itself under {NEAR_COLLAPSE - 1:.0%} more than "
            f"the steady effort of {run.effort[-1]:.4g}."
        ]
    return []


def _on_path(problem: AgeStructured, answer: "Answer", sizes: "Sizes") -> list[str]:
    horizon, notes = problem.objective.years, []
    effort = answer.effort[:horizon]
    if answer.closed:
        years = ", ".join(map(str, answer.closed))
        notes.append(
            f"The fishery is closed in year{'s' if len(answer.closed) > 1 else ''} {years}. "
            "limits.max_catch_change lapses around a closure, so it reopens at any catch."
        )
    if has_pulses((effort - problem.policy.min_effort) / sizes.effort):
        notes.append(
            "The best path fishes in pulses. To smooth it, set cost.per_effort_squared, a demand curve, or a tighter "
            "limits.max_catch_change."
        )
    if not problem._tail_years and effort[-1] > max(1.5 * np.mean(effort), _NO_EFFORT * sizes.effort):
        notes.append(
            'The last years mine the stock, because objective.terminal = "none" gives no value to the fish left. '
            "Remove that key to keep their value."
        )
    return notes


def _on_steady_tail(verdict: Verdict, answer: "Answer", sizes: "Sizes") -> list[str]:
    """The slopes in the tail's yearly efforts cancel in sum. Where each is large, a free effort would gain much."""
    simulator, horizon = verdict.long_run.simulator, verdict.long_run.simulator.problem.objective.years
    if verdict.values is None or len(answer.effort) == horizon:
        return []
    slopes = np.abs(verdict.values.effort[horizon:])
    at_stake = slopes @ simulator.discount ** np.arange(horizon, horizon + len(slopes))
    if not at_stake * answer.effort[-1] ** simulator.life.power > _MUCH * max(abs(answer.objective), sizes.gain):
        return []
    return [
        f"Effort is held at one level from year {horizon} on, while the stock or its limits still call for changes. "
        "A longer objective.years may give a clearly higher value."
    ]


def notes_on_stability(stability: Stability, problem: AgeStructured) -> list[str]:
    if not stability.is_unstable:
        return []
    outcome = f", until {stability.cycle.describe(problem.units.biomass)}" if stability.cycle else ""
    return [
        f"{UNSTABLE} under a constant effort: a small disturbance grows by {stability.growth - 1:.1%} a year{outcome}. "
        'It can be held only by adjusting effort to the stock. For what a constant effort brings, use form "constant".'
    ]
