"""How the answer moves with each parameter."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import Any

import numpy as np

from ..arrays import Floats
from ..kinds import KINDS
from ..problems.base import Problem
from ..solving.dispatch import solve_in
from ..solving.workspace import Workspace
from .parameters import Parameter, parameters_of
from .points import Source, as_problem
from .results import Results, Study, results_of
from .runs import Row, Run
from .sweeps import Progress
from .workers import carry_out, check_workers

_OFTEN_ZERO = ("shadow_price", "total_benefit")  # zero at many optima, where their elasticities are noise
_SMALL_STEP, _RERUN_STEP = 1e-6, 1e-3  # relative
_UNEVEN = 0.05  # elasticities up and down that differ by this share, and by a tenth of it outright, mark a kink


def sensitivity(
    problem: Source,
    keys: Iterable[str] | None = None,
    *,
    policy: bool = False,
    by_element: bool = False,
    jobs: int = 1,
    executor: Any = None,
    progress: Progress = None,
) -> Results:
    """The slope and elasticity of the objective in each continuous parameter, from one solve, the largest first.

    `keys` narrows the parameters to these keys or sections. `policy` adds the elasticities of the rest of the summary,
    from two reruns for each parameter. `by_element` takes lists and table columns one number at a time.
    """
    problem, tell = as_problem(problem), progress or (lambda _: None)
    check_workers(jobs, executor)
    parameters, workspace = parameters_of(problem, keys, by_element), Workspace(progress)
    summary, target = solve_in(workspace, problem).summary, problem._HEADLINES[0]
    rows: list[Row] = [
        {"parameter": one.name, "value": one.value, "status": "optimal", "slope": None, "elasticity": None}
        for one in parameters
    ]
    study = Study("sensitivity", problem, ["parameter"], summary=dict(summary))
    exact = KINDS[problem.kind].optimum().has_envelope(problem)
    if exact:
        envelope = _Envelope(workspace, summary[target])
        for at, (row, parameter) in enumerate(zip(rows, parameters, strict=True)):
            tell(f"parameter {at + 1} of {len(rows)}")
            row |= {"method": "multipliers", **envelope.slope(workspace.formulation.problem, parameter)}
    else:
        study.notes.append("This objective is not what the model maximises, so its slopes come from reruns.")
    if policy or not exact:
        for row, parameter, sides in zip(
            rows, parameters, _reruns(problem, parameters, jobs, executor, tell), strict=True
        ):
            found = _differences(summary, sides, parameter, target)
            slope = found.pop("slope")
            row |= found | ({} if exact else {"method": "reruns", "slope": slope})
    for row in rows:
        if summary[target] and (row["slope"] is not None or row["value"] == 0):
            row["elasticity"] = (row["slope"] or 0.0) * row["value"] / abs(summary[target]) + 0.0
    if not summary[target]:
        study.notes.append("The objective is zero, so it has slopes and no elasticities.")
    return results_of(study, sorted(rows, key=lambda row: -abs(row["elasticity"] or 0.0)))


class _Envelope:
    """The multipliers give the slope in each of the model's numbers; differences carry it back to the problem's."""

    def __init__(self, workspace: Workspace, objective: float) -> None:
        assert workspace.last is not None
        self._formulation, problem = workspace.formulation, workspace.formulation.problem
        self._slopes = workspace.last.sensitivities(
            [one for param in workspace.formulation.mutable for one in param.values()]
        )
        self._structure, self._numbers = self._formulation.structure(problem), self._flat(problem)
        self._objective = abs(objective)

    def _flat(self, problem: Problem) -> Floats:
        parts = self._formulation.numbers_for(problem).values()
        return np.hstack([list(part.values()) if isinstance(part, Mapping) else part for part in parts])

    def _towards(self, problem: Problem, parameter: Parameter, step: float) -> tuple[float, float] | None:
        """The slope over one step, and the sum of its parts counted positive."""
        moved = parameter.moved(problem, step)
        if moved is None or self._formulation.structure(moved) != self._structure:
            return None
        parts = self._slopes * (self._flat(moved) - self._numbers) / step
        return float(parts.sum()), float(np.abs(parts).sum())

    def slope(self, problem: Problem, parameter: Parameter) -> Row:
        step = _SMALL_STEP * (abs(parameter.value) or 1.0)
        up, down = (self._towards(problem, parameter, size) for size in (step, -step))
        one, other, weight = up, down, 0.5
        if up is None or down is None:  # at the edge of what is allowed: a second step the same way
            one, other, weight = up or down, self._towards(problem, parameter, 2 * (step if up else -step)), 2.0
        if one is None or other is None:
            return {"notes": "no slope: the model changes its form here"}
        noise = 1e-14 * self._objective / step
        if abs(one[0] - other[0]) > 1e-2 * max(one[1], other[1]) + noise:
            return {"notes": "no slope: the objective has a kink or a jump here"}
        return {"slope": weight * one[0] + (1 - weight) * other[0] + 0.0}


def _reruns(problem: Problem, parameters: list[Parameter], jobs: int, executor: Any, tell: Any) -> list[dict[int, Row]]:
    """For each parameter, the rows a step down (-1) and up (1). They follow the optimum found, among several."""
    steps = [(at, side) for at, parameter in enumerate(parameters) if parameter.value for side in (-1, 1)]
    moved = (parameters[at].moved(problem, side * _RERUN_STEP * abs(parameters[at].value)) for at, side in steps)
    runs = ((number, Run(one, near=problem)) for number, one in enumerate(moved) if one is not None)
    sides: list[dict[int, Row]] = [{} for _ in parameters]
    with closing(carry_out(runs, jobs, executor)) as outcomes:
        for count, (number, outcome) in enumerate(outcomes, 1):
            sides[steps[number][0]][steps[number][1]] = outcome.row
            tell(f"{count} of {len(steps)} reruns done")
    return sides


def _differences(base: Mapping[str, Any], sides: Mapping[int, Row], parameter: Parameter, target: str) -> Row:
    names = [name for name, value in base.items() if isinstance(value, float) and not name.startswith(_OFTEN_ZERO)]
    names += [target] * (target not in names and isinstance(base.get(target), float))
    if not parameter.value:
        return {"slope": None} | {f"elasticity_{name}": 0.0 for name in names if name != target and base[name]}
    solved, row, uneven = {side: one for side, one in sides.items() if one["verified"]}, dict[str, Any](slope=None), []
    if not solved:
        failed = next(iter(sides.values()), {"status": "bad_input", "reason": "it cannot be moved either way."})
        return row | {"status": failed["status"], "reason": f"no rerun was solved: {failed['reason']}"}
    for name in names:
        changes = [
            side * (one[name] - base[name]) / _RERUN_STEP for side, one in solved.items() if one.get(name) is not None
        ]
        if changes and name == target:
            row["slope"] = np.mean(changes) / abs(parameter.value)
        elif changes and base[name]:
            row[f"elasticity_{name}"] = np.sign(parameter.value) * np.mean(changes) / abs(base[name])
        if changes and np.ptp(changes) > _UNEVEN * max(np.abs(changes).max(), 0.1 * abs(base[name])):
            uneven.append(name)
    return row | (
        {"notes": f"a kink or a jump: the slopes up and down differ for {', '.join(uneven)}"} if uneven else {}
    )
