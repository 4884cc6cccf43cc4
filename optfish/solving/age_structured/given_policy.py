"""Runs a policy that the user gives."""

from typing import Any

import numpy as np

from ...errors import InputError
from ...problems.age_structured import AgeStructured
from ...simulation.age_structured import Simulator
from ...simulation.marginal_values import along_path
from ...solution import Solution
from ...verification.age_structured import limit_checks
from ..findings import Findings, Worth
from ..policies import efforts_of, yearly
from .tables import run_findings

TAKES_POLICIES_OF = ("age_structured", "biomass")


def simulate(problem: AgeStructured, effort: Any = None, tail_effort: Any = None) -> Findings:
    """`effort` is one number, or one for each year. After the horizon comes `tail_effort`, by default the last one."""
    if effort is None:
        raise InputError("simulate needs a policy. Give effort: one number, or one for each year.")
    simulator, years = Simulator(problem), problem.objective.years
    given = yearly("effort", effort, years)
    efforts = np.pad(given, (0, simulator.years - len(given)), mode="edge")
    if tail_effort is not None:
        efforts[years:] = yearly("tail_effort", tail_effort, 1)
    run = simulator.run(efforts[:, None]).policy(0)
    form = "constant" if (efforts == efforts[0]).all() else "path"
    objective, prices = float(simulator.weights() @ run.gain), along_path(simulator, run).fish
    return run_findings(simulator, run, objective, prices, form, limit_checks(simulator, run))


def worth(problem: AgeStructured, solution: Solution) -> Worth:
    """What a solution's efforts bring under this problem's assumptions, from its initial stock.

    A path is cut to the horizon, and is followed by its own tail effort, or else by its mean.
    """
    simulator, (times, efforts) = Simulator(problem), efforts_of(solution)
    years = np.arange(np.ceil(times[-1]) + 1).clip(max=times[-1])
    efforts = np.diff(np.interp(years, times, np.append(0.0, np.cumsum(efforts * np.diff(times))))) / np.diff(years)
    kept = efforts[: problem.objective.years]
    after = solution.summary.get("tail_effort", efforts.mean())
    run = simulator.run(np.pad(kept, (0, simulator.years - len(kept)), constant_values=after)[:, None]).policy(0)
    unit = problem.units.money if problem.objective.maximize == "profit" else problem.units.biomass
    broken = [check.name for check in limit_checks(simulator, run) if not check.passed]
    return Worth(float(simulator.weights() @ run.gain), unit, broken)


def limit_range(problem: AgeStructured, key: str) -> tuple[float, float]:
    """From where a limit would begin to bind, to about as tight as it can be."""
    years = problem.replace({key: None}).solve()._columns["years"]
    if key == "limits.min_ssb":
        steady, first = problem.policy.form == "steady_state", problem.limits.min_ssb_from_year
        rested = problem.replace({"stock.initial": None, "stock.scale.initial": None}) if steady else problem
        most = simulate(rested, problem.policy.min_effort).tables["years"]["ssb"][first:].min()
        least = min(years["ssb"][0 if steady else first :].min(), most)
        return least, least + 0.98 * (most - least)
    ends = {
        "limits.max_catch": (years["catch"].max(), 0.1 * years["catch"].mean()),
        "limits.max_catch_change": (0.5, 0.02),
        "policy.max_effort": (years["effort"].max(), max(0.1 * years["effort"].mean(), problem.policy.min_effort)),
        "policy.min_effort": (years["effort"].min(), min(2 * years["effort"].mean(), problem._max_effort)),
    }
    return ends[key]
