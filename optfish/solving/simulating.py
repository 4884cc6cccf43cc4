"""Runs a given policy for a problem of any kind. No solver is loaded."""

import inspect
import math
from collections.abc import Mapping
from typing import Any

from ..declaration import suggestion
from ..errors import InputError
from ..kinds import KINDS
from ..problems.base import Problem
from ..problems.extremes import explaining_overflow, extreme_numbers, overflow_error
from ..solution import Solution


def simulate(problem: Problem, policy: Mapping[str, Any]) -> Solution:
    run = KINDS[problem.kind].given_policy().simulate
    known = list(inspect.signature(run).parameters)[1:]
    for name in policy.keys() - known:
        raise InputError(f"simulate takes no '{name}' for this kind of problem. {suggestion(name, known, 'controls')}")
    problem._check()
    with explaining_overflow(problem):
        findings = run(problem, **policy)
    objective = findings.summary.get("objective")
    if objective is not None and not math.isfinite(objective) and (math.isinf(objective) or extreme_numbers(problem)):
        raise overflow_error(problem)
    return Solution(problem, "simulated", findings.summary, findings.tables, findings.checks, findings.notes, {})
