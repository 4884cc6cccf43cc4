"""How the answer moves with each parameter."""

from collections.abc import Iterable, Mapping
from contextlib import closing

import numpy as np

from optfish.common.aliases import Progress, Summary, no_progress
from optfish.common.arrays import Floats
from optfish.kinds.loading import Source, as_problem
from optfish.kinds.register import kind_of
from optfish.kinds.solving import solve_with_findings
from optfish.kinds.workspace import ModelOptimum, Workspace
from optfish.problems.base import Problem
from optfish.results.rows import Row
from optfish.results.study_table import Results, results_of

from .parameters import Parameter, continuous_parameters
from .runs import Run
from .views import Sensitivity
from .workers import Executor, carry_out, check_workers

_SMALL_STEP, _RERUN_STEP = 1e-6, 1e-3  # relative
_UNEVEN = 0.05  # elasticities up and down that differ by this share, and by a tenth of it outright, mark a kink


def sensitivity(
    problem: Source,
    keys: Iterable[str] | None = None,
    *,
    policy: bool = False,
    by_element: bool = False,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Results:
    """Finds the slope and elasticity of the objective in each continuous parameter, from one solve where it can.

    Parameters
    ----------
    problem
        A problem, the path of a problem file, or a bundled case.
    keys
        Only these keys or sections. By default all that the problem sets.
    policy
        Also give the elasticities of the rest of the summary, from two reruns for each parameter.
    by_element
        Take lists and the columns of tables one number at a time.
    jobs
        How many local processes to use.
    executor
        In their place, a `concurrent.futures` executor or a Dask client.
    progress
        A function that is told each stage of the work.

    Returns
    -------
    Results
        A row for each parameter, with its `value`, `slope` and `elasticity`. The largest elasticity comes first.

    Examples
    --------
    >>> optfish.sensitivity("schaefer", ["price", "cost"])["parameter"][0]
    'price.level'
    """
    problem, progress = as_problem(problem), progress or no_progress
    check_workers(jobs, executor)
    kind, parameters = kind_of(problem), continuous_parameters(problem, keys, by_element)
    solution, findings = solve_with_findings(Workspace(progress=progress), problem)
    study = Sensitivity(kind.presenter(problem), ["parameter"], summary=dict(solution.summary))
    summary, target = solution.summary, study.presenter.headline_figures()[0]
    rows: list[Row] = [
        {"parameter": one.name, "value": one.value, "status": "optimal", "slope": None, "elasticity": None}
        for one in parameters
    ]
    optimum = findings.optimum if kind.multipliers_give_slopes(problem) else None
    if optimum is not None:
        envelope = _Envelope(optimum, summary[target])
        for at, (row, parameter) in enumerate(zip(rows, parameters, strict=True)):
            progress(f"parameter {at + 1} of {len(rows)}")
            row |= {"method": "multipliers", **envelope.slope(parameter)}
    else:
        study.notes.append("This objective is not what the model maximises, so its slopes come from reruns.")
    if policy or optimum is None:
        figures = [name for name, value in summary.items() if isinstance(value, float)]
        figures = [name for name in figures if name == target or not name.startswith(kind.often_zero)]
        reruns = _reruns(problem, parameters, jobs, executor, progress)
        for row, parameter, sides in zip(rows, parameters, reruns, strict=True):
            found = _differences({name: summary[name] for name in figures}, sides, parameter, target)
            slope = found.pop("slope")
            row |= found
            if optimum is None:
                row |= {"method": "reruns", "slope": slope}
    for row in rows:
        if summary[target] and (row["slope"] is not None or row["value"] == 0):
            row["elasticity"] = (row["slope"] or 0.0) * row["value"] / abs(summary[target]) + 0.0
    if not summary[target]:
        study.notes.append("The objective is zero, so it has slopes and no elasticities.")
    return results_of(study, sorted(rows, key=lambda row: -abs(row["elasticity"] or 0.0)))


class _Envelope:
    """The multipliers give the slope in each of the model's numbers; differences carry it back to the problem's."""

    def __init__(self, optimum: ModelOptimum, objective: float) -> None:
        self._formulation, self._problem = optimum.model.formulation, optimum.model.problem
        self._kind = kind_of(self._problem)
        self._slopes = optimum.result.sensitivities(
            [member for param in self._formulation.params for member in param.values()]
        )
        record = self._kind.parameters(self._problem)
        self._structure, self._numbers = self._formulation.structure(record), self._flat(record)
        self._objective = abs(objective)

    def _flat(self, record: object) -> Floats:
        """The values of all the model's Params, for a parameters record."""
        parts = self._formulation.current_param_values(record).values()
        return np.hstack([list(part.values()) if isinstance(part, Mapping) else part for part in parts])

    def _over_step(self, parameter: Parameter, step: float) -> tuple[float, float] | None:
        """The slope over one step, and the sum of its parts counted positive."""
        moved = parameter.moved(self._problem, step)
        if moved is None or self._formulation.structure(record := self._kind.parameters(moved)) != self._structure:
            return None
        changes = self._flat(record) - self._numbers
        parts = self._slopes[changes != 0] * changes[changes != 0] / step  # the slope in another Param need not exist
        return float(parts.sum()), float(np.abs(parts).sum())

    def slope(self, parameter: Parameter) -> Row:
        step = _SMALL_STEP * (abs(parameter.value) or 1.0)
        up, down = (self._over_step(parameter, size) for size in (step, -step))
        one, other, weight = up, down, 0.5
        if up is None or down is None:  # at the edge of what is allowed: a second step the same way
            one, other, weight = up or down, self._over_step(parameter, 2 * (step if up else -step)), 2.0
        if one is not None and not np.isfinite(one[0]):
            return {"notes": "no slope: the formulas have no value on one side of this number"}
        if one is None or other is None:
            return {"notes": "no slope: the model changes its form here"}
        noise = 1e-14 * self._objective / step
        if abs(one[0] - other[0]) > 1e-2 * max(one[1], other[1]) + noise:
            return {"notes": "no slope: the objective has a kink or a jump here"}
        return {"slope": weight * one[0] + (1 - weight) * other[0] + 0.0}


def _reruns(
    problem: Problem, parameters: list[Parameter], jobs: int, executor: Executor, progress: Progress
) -> list[dict[int, Row]]:
    """For each parameter, the rows a step down (-1) and up (1). They follow the optimum found, among several."""
    steps = [(at, side) for at, parameter in enumerate(parameters) if parameter.value for side in (-1, 1)]
    moved = (parameters[at].moved(problem, side * _RERUN_STEP * abs(parameters[at].value)) for at, side in steps)
    runs = ((number, Run(one, near=problem)) for number, one in enumerate(moved) if one is not None)
    sides: list[dict[int, Row]] = [{} for _ in parameters]
    with closing(carry_out(runs, jobs, executor)) as outcomes:
        for count, (number, outcome) in enumerate(outcomes, 1):
            sides[steps[number][0]][steps[number][1]] = outcome.row
            progress(f"{count} of {len(steps)} reruns done")
    return sides


def _differences(base: Summary, sides: Mapping[int, Row], parameter: Parameter, target: str) -> Row:
    if not parameter.value:
        return {"slope": None} | {f"elasticity_{name}": 0.0 for name in base if name != target and base[name]}
    solved, row, uneven = {side: one for side, one in sides.items() if one["verified"]}, Row(slope=None), []
    if not solved:
        failed = next(iter(sides.values()), {"status": "bad_input", "reason": "it cannot be moved either way."})
        return row | {"status": failed["status"], "reason": f"no rerun was solved: {failed['reason']}"}
    for name in base:
        changes = [
            side * (one[name] - base[name]) / _RERUN_STEP for side, one in solved.items() if one.get(name) is not None
        ]
        if changes and name == target:
            row["slope"] = np.mean(changes) / abs(parameter.value)
        elif changes and base[name]:
            row[f"elasticity_{name}"] = np.sign(parameter.value) * np.mean(changes) / abs(base[name])
        if changes and np.ptp(changes) > _UNEVEN * max(np.abs(changes).max(), 0.1 * abs(base[name])):
            uneven.append(name)
    if uneven:
        row["notes"] = f"a kink or a jump: the slopes up and down differ for {', '.join(uneven)}"
    return row
