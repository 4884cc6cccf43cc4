"""Problems, formulations or solvers side by side, and what it costs to believe the wrong one."""

from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import closing
from itertools import product
from typing import Any

import pandas as pd

from ..declaration import as_data
from ..errors import InputError, OptfishError
from ..kinds import KINDS
from ..problems.base import Problem
from ..solution import Solution
from ..solving.findings import Worth
from ..text import shown
from .points import Point, Source, Vary, as_json, as_problem, keys_of, points_of, refuse_if_all_bad
from .results import Results, Study, results_of
from .runs import Outcome, Row, Run, failure
from .sweeps import Progress
from .workers import carry_out, check_workers

MAX_RUNS = 50


def compare(
    problems: Mapping[str, Source] | Iterable[Source] | Source,
    vary: Vary | None = None,
    *,
    jobs: int = 1,
    executor: Any = None,
    progress: Progress = None,
) -> Results:
    """Solves each problem afresh, at each point of `vary` if given, and sets the answers side by side.

    `gap` is the share by which a row falls short of the best. The result's `regret` values each policy under every
    other row's assumptions.
    """
    check_workers(jobs, executor)
    named, points = _named(problems), [{}] if vary is None else points_of(vary)
    if len(named) * len(points) > MAX_RUNS:
        raise InputError(
            f"{len(named) * len(points)} runs are past the limit of {MAX_RUNS} for a comparison. Use sweep."
        )
    entries = list(product(named, points))
    names = _distinct([_label(name if len(named) > 1 or not point else "", point) for name, point in entries])
    outcomes, runs, tell = dict[int, Outcome](), [], progress or (lambda _: None)
    for problem in named.values():
        refuse_if_all_bad(problem, points)
    for number, (name, point) in enumerate(entries):
        try:
            runs.append((number, Run(named[name].replace(point), alone=True)))
        except InputError as error:
            outcomes[number] = failure(error.status, str(error))
    with closing(carry_out(runs, min(jobs, len(runs)), executor)) as finished:
        for number, outcome in finished:
            outcomes[number] = outcome
            tell(f"{len(outcomes)} of {len(entries)} runs done")
    solutions = {name: solution for at, name in enumerate(names) if (solution := outcomes[at].solution)}
    tell("valuing each policy under the others' assumptions")
    worths = {
        (one, other): _worth(solutions[other].problem, solutions[one]) for one, other in product(solutions, repeat=2)
    }
    study = Study("compare", next(iter(named.values())), ["name"], tables={"regret": _regret(worths)})
    gaps, blank = _gaps(study, solutions, worths), dict.fromkeys(keys_of(points))
    if any(share is not None and share < -1e-3 for share in study.tables["regret"]["share"]):
        study.notes.append(
            "A negative regret is a gain: that column's own policy is not the best there, as when fleets compete or "
            "the policy's form is restricted. It is a share of the column's own value, so large where that is small."
        )
    study.problems = {f"problem_{number + 1}.toml": as_data(run.problem, complete=True) for number, run in runs}
    return results_of(
        study,
        (
            {"name": name, **blank, **as_json(point), "status": None, "objective": None}
            | gaps.get(name, {"gap": None})
            | outcomes[number].row
            for number, (name, (_, point)) in enumerate(zip(names, entries, strict=True))
        ),
    )


def instruments(problem: Source, *, jobs: int = 1, executor: Any = None, progress: Progress = None) -> Results:
    """Ranks the ways of regulating a size game, each at its best setting, by the share of first-best rent recovered."""
    problem = as_problem(problem)
    rows = pd.DataFrame(compare(problem._instruments(), jobs=jobs, executor=executor, progress=progress))
    rows = rows.drop(columns=["gap", "unit"], errors="ignore").sort_values("objective", ascending=False, kind="stable")
    return results_of(Study("instruments", problem, ["name"]), {str(name): rows[name].to_numpy() for name in rows})


def _named(problems: Any) -> dict[str, Problem]:
    if isinstance(problems, Mapping):
        sources, names = list(problems.values()), list(map(str, problems))
    else:
        sources = (
            [problems] if isinstance(problems, Problem | str) or not isinstance(problems, Iterable) else list(problems)
        )
        names = [source.name or source.kind if isinstance(source, Problem) else str(source) for source in sources]
    if not sources:
        raise InputError("there is nothing to compare. Give at least one problem.")
    return dict(zip(_distinct(names), map(as_problem, sources), strict=True))


def _label(name: str, point: Point) -> str:
    return ", ".join(filter(None, [name, *(f"{key}={shown(as_json(value))}" for key, value in point.items())]))


def _distinct(names: list[str]) -> list[str]:
    counts = Counter(names)
    return [name if counts[name] == 1 else f"{name} ({at})" for at, name in enumerate(names, 1)]


def _worth(problem: Problem, solution: Solution) -> Worth | str:
    """Or why there is none."""
    if solution.problem.kind not in KINDS[problem.kind].given_policy().TAKES_POLICIES_OF:
        return "a policy of another kind of problem"
    try:
        worth: Worth = KINDS[problem.kind].given_policy().worth(problem, solution)
    except OptfishError as error:
        return str(error)
    return worth


def _regret(worths: Mapping[tuple[str, str], Worth | str]) -> dict[str, list[Any]]:
    rows: list[tuple[Any, ...]] = []
    for (policy, assumptions), worth in worths.items():
        own = worths[assumptions, assumptions]
        if isinstance(worth, str) or isinstance(own, str):
            rows.append((policy, assumptions, None, None, None, worth if isinstance(worth, str) else own))
            continue
        loss, note = own.value - worth.value, f"breaks {', '.join(worth.broken)}" if worth.broken else ""
        rows.append((policy, assumptions, worth.value, loss, loss / abs(own.value) if own.value else None, note))
    columns = ("policy", "assumptions", "value", "loss", "share", "note")
    return {name: [row[at] for row in rows] for at, name in enumerate(columns)}


def _gaps(
    study: Study, solutions: Mapping[str, Solution], worths: Mapping[tuple[str, str], Worth | str]
) -> dict[str, Row]:
    """A steady profit is no present value, nor is a yield a profit. Only like is set against like."""
    meanings = {
        name: solution.problem._quantity(solution.problem._HEADLINES[0]) for name, solution in solutions.items()
    }
    rows: dict[str, Row] = {name: {"gap": None, "unit": unit} for name, (_, unit) in meanings.items()}
    scores = {name: (one.summary.get(one.problem._HEADLINES[0]), meanings[name][1]) for name, one in solutions.items()}
    if len(set(meanings.values())) > 1:
        own = {name: worth for name in solutions if not isinstance(worth := worths[name, name], str)}
        scores = {name: (worth.value, worth.unit) for name, worth in own.items() if not worth.broken}
        rows = {name: row | {"value": own[name].value if name in own else None} for name, row in rows.items()}
        study.labels |= {"objective": ("objective", "units differ"), "value": ("value of the policy from today", "")}
        study.notes.append(
            "The objectives are not alike, so the gap is taken in `value`, what each policy brings in its own "
            "simulator from the initial stock, and only among rows of one unit that keep their limits there."
        )
    elif meanings:
        study.labels["objective"] = next(iter(meanings.values()))
    if len({one.summary.get("replicates", 1) for one in solutions.values()}) > 1:
        study.notes.append(
            "The rows are not judged on the same draws, so their gaps hold sampling error. Set noise.replicates, or "
            "use strategies."
        )
    for name, (score, unit) in scores.items():
        if score is not None:
            best = max(other for other, its_unit in scores.values() if its_unit == unit and other is not None)
            rows[name]["gap"] = (best - score) / abs(best) if best else 0.0 if score == best else None
    return rows
