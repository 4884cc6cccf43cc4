"""Runs a given policy for a problem of any kind. No solver is loaded."""

import inspect
import math
from collections.abc import Mapping

from optfish.common.declaration import suggestion
from optfish.common.errors import InputError
from optfish.problems.base import Problem, validate
from optfish.problems.extremes import explaining_overflow, extreme_numbers, overflow_error
from optfish.results.solution import Solution

from .register import kind_of


def simulate(problem: Problem, policy: Mapping[str, object]) -> Solution:
    run = kind_of(problem).simulation_method()
    _, *arguments = inspect.signature(run).parameters.values()
    known = [argument.name for argument in arguments]
    takes_any_name = any(argument.kind is argument.VAR_KEYWORD for argument in arguments)
    if not takes_any_name and (unknown := [name for name in policy if name not in known]):
        name = unknown[0]
        raise InputError(f"simulate takes no '{name}' for this kind of problem. {suggestion(name, known, 'controls')}")
    validate(problem)
    with explaining_overflow(problem):
        findings = run(problem, **policy)
    objective = findings.summary.get("objective")
    if objective is not None and not math.isfinite(objective) and (math.isinf(objective) or extreme_numbers(problem)):
        raise overflow_error(problem)
    return Solution(problem, "simulated", findings.summary, findings.tables, findings.checks, findings.notes, {})
