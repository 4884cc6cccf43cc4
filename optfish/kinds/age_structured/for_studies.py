"""What `compare` and `frontier` ask of this kind: the value of another solution's policy, and the range of a limit."""

import numpy as np

from optfish.common.aliases import Document, Summary
from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.kinds.age_structured.simulating.harvest_rules import (
    HarvestStrategy,
    RuleStrategy,
    ScheduledStrategy,
    declared_gear,
)
from optfish.kinds.findings import EffortPath, PolicyValue
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import parameters_of
from optfish.problems.age_structured.sections import OVER_DRAWS
from optfish.problems.age_structured.variants import with_given_mesh, without_noise
from optfish.problems.by_year import varying_keys
from optfish.results.solution import Solution

from .checking import draws
from .checks import LIMIT
from .gains import refuse_gains_without_utility
from .given_policy import run_on_judging_draws, simulate
from .limits import effort_change_excess
from .simulator import Simulator
from .view import AgeStructuredPresenter


def effort_path(solution: Solution) -> EffortPath:
    efforts = np.asarray(solution.columns["years"]["effort"])
    return EffortPath(np.arange(len(efforts) + 1.0), efforts)


def policy_value(problem: AgeStructured, solution: Solution, path: EffortPath) -> PolicyValue:
    """What a solution's gear, with its rule or its efforts, brings under this problem's assumptions and draws.

    A path is cut to the horizon, and is followed by its own tail effort, or else by its mean.
    """
    unit = AgeStructuredPresenter(problem).objective_unit()
    source = solution.problem if isinstance(solution.problem, AgeStructured) else None
    if source is not None and source.policy.form in ("replan", "foresight"):
        if source != problem:
            raise InputError("a policy that is planned anew for each draw cannot be carried over")
        return PolicyValue(solution.summary["objective"], unit, [])
    if "mesh" in solution.columns.get("years", {}):
        problem = with_given_mesh(problem, np.asarray(solution.columns["years"]["mesh"]))
    declared, problem = problem, _with_policy_of(problem, source, solution.summary)
    is_rule = source is not None and source.policy.form == "rule"

    def make_strategy(simulator: Simulator) -> HarvestStrategy:
        gear = declared_gear(problem.policy)
        if is_rule:
            return RuleStrategy(simulator, gear, problem.rule.given_level)
        return ScheduledStrategy(simulator, gear, _yearly_efforts(simulator, solution, path))

    _, strategy, history = run_on_judging_draws(problem, make_strategy)
    refuse_gains_without_utility(strategy.simulator.parameters, history.yearly["yearly_gain"])
    checks, _ = draws.limit_checks(strategy.simulator, history, heeds_limits=is_rule)
    checks += draws.floor_checks(strategy.simulator, history)
    broken = [check.name for check in checks if not check.passed]
    if (effort_change_excess(parameters_of(declared), history.yearly["effort"]) > LIMIT).any():
        broken.append("max_effort_change")
    return PolicyValue(float(history.objectives.mean()), unit, broken)


def _with_policy_of(problem: AgeStructured, source: AgeStructured | None, summary: Summary) -> AgeStructured:
    """The problem in form rule, with a solution's gear and any rule of its. `source` is None for another kind's."""
    if problem.policy.form not in OVER_DRAWS:
        problem = without_noise(problem)
    changes: Document = {"policy.form": "rule", "rule": {"model": "fixed_effort", "effort": 0}}
    changes |= {"policy.mesh": None, "limits.max_effort_change": None}  # which a rule cannot take
    if problem.noise:
        changes["noise.replicates"] = parameters_of(problem).noise.judging_replicates
    brings_gear = source is not None and source.policy.first_age is not None
    if brings_gear or isinstance(problem.policy.first_age, str):
        changes["policy.first_age"] = "moving" if "offset" in summary else summary.get("first_age")
        changes["policy.offset"] = summary.get("offset")
    if source is not None and source.policy.form == "rule":
        changes["rule"] = source.rule.model_copy(update={source.rule.key: summary["rule_level"], "method": "search"})
        if "rule_trigger" in summary:
            changes["rule.trigger"] = summary["rule_trigger"]
    return problem.replace(changes)


def _yearly_efforts(simulator: Simulator, solution: Solution, path: EffortPath) -> Floats:
    """The mean effort of each of the simulator's years."""
    year_ends = np.arange(np.ceil(path.times[-1]) + 1).clip(max=path.times[-1])
    cumulative = np.append(0.0, np.cumsum(path.efforts * np.diff(path.times)))
    efforts = np.diff(np.interp(year_ends, path.times, cumulative)) / np.diff(year_ends)
    tail_effort = solution.summary.get("tail_effort", efforts.mean())
    efforts = efforts[: simulator.parameters.objective.years]
    return np.pad(efforts, (0, simulator.years - len(efforts)), constant_values=tail_effort)


def limit_range(problem: AgeStructured, key: str) -> tuple[float, float]:
    """From where a limit would begin to bind, to about as tight as it can be."""
    if key in varying_keys(problem):
        raise InputError(
            f"{key} is set by [by_year], so it has no one level to move. Sweep by_year.{key}, or remove that."
        )
    years = problem.replace({key: None}).solve().columns["years"]
    catch, effort = years["catch"], years["effort"]
    if key == "limits.min_ssb":
        return _floor_range(problem, years["ssb"])
    if key == "limits.max_catch":
        return catch.max(), 0.1 * catch.mean()
    if key == "limits.min_catch":
        return catch.min(), catch.mean()
    if key in ("limits.max_catch_change", "limits.max_effort_change"):
        return 0.5, 0.02
    if key == "policy.max_effort":
        return effort.max(), max(0.1 * effort.mean(), problem.policy.min_effort)
    if key == "policy.min_effort":
        return effort.min(), min(2 * effort.mean(), parameters_of(problem).fleet.max_effort)
    raise InputError(f"the range of {key} is not known. Give its values.")


def _floor_range(problem: AgeStructured, ssb_without_floor: Floats) -> tuple[float, float]:
    first_year = problem.limits.min_ssb_from_year
    if problem.policy.form == "steady_state":
        problem = problem.replace({"stock.initial": None, "stock.scale.initial": None})
    else:
        ssb_without_floor = ssb_without_floor[first_year:]
    most = simulate(problem, problem.policy.min_effort).tables["years"]["ssb"][first_year:].min()
    least = min(ssb_without_floor.min(), most)
    return least, least + 0.98 * (most - least)
