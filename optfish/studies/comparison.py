"""Problems, formulations or solvers side by side, and what it costs to believe the wrong one."""

from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import closing
from itertools import product

from optfish.common.aliases import Columns, Progress, no_progress
from optfish.common.declaration import as_data
from optfish.common.errors import InputError, OptfishError
from optfish.common.text import shown
from optfish.kinds.findings import PolicyValue
from optfish.kinds.loading import Source, as_problem
from optfish.kinds.register import kind_of
from optfish.problems.base import Problem
from optfish.results.rows import Row
from optfish.results.solution import Solution
from optfish.results.study_table import Results, results_of
from optfish.results.view import Quantity

from .points import Point, Vary, as_json, keys_of, points_of, refuse_if_all_bad
from .runs import Outcome, Run, failure
from .views import Comparison
from .workers import Executor, carry_out, check_workers

MAX_RUNS = 50


def compare(
    problems: Mapping[str, Source] | Iterable[Source] | Source,
    vary: Vary | None = None,
    *,
    jobs: int = 1,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Results:
    """Solves each problem afresh, and sets the answers side by side.

    Parameters
    ----------
    problems
        Problems, paths of problem files or bundled cases: one, a list, or a dict by name.
    vary
        Points at which each problem is solved, as for `sweep`.
    jobs
        How many local processes to use.
    executor
        In their place, a `concurrent.futures` executor or a Dask client.
    progress
        A function that is told each stage of the work.

    Returns
    -------
    Results
        A row for each run. `gap` is the share by which it falls short of the best. The attribute `regret` values each
        policy under every other row's assumptions.

    Examples
    --------
    >>> optfish.compare("schaefer", {"growth.model": ["logistic", "fox"]}).regret.shape
    (2, 2)
    """
    check_workers(jobs, executor)
    named, points = _named(problems), [{}] if vary is None else points_of(vary)
    if len(named) * len(points) > MAX_RUNS:
        raise InputError(
            f"{len(named) * len(points)} runs are past the limit of {MAX_RUNS} for a comparison. Use sweep."
        )
    entries = list(product(named, points))
    names = _distinct([_label(name if len(named) > 1 or not point else "", point) for name, point in entries])
    outcomes, runs, tell = dict[int, Outcome](), [], progress or no_progress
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
    values = {
        (one, other): _policy_value(solutions[other].problem, solutions[one])
        for one, other in product(solutions, repeat=2)
    }
    signs = {name: -1 if kind_of(one.problem).minimises(one.problem) else 1 for name, one in solutions.items()}
    first = next(iter(named.values()))
    study = Comparison(kind_of(first).presenter(first), ["name"], tables={"regret": _regret(values, signs)})
    gaps, blank = _gaps(study, solutions, values, signs), dict.fromkeys(keys_of(points))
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


def _named(problems: Mapping[str, Source] | Iterable[Source] | Source) -> dict[str, Problem]:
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


def _policy_value(problem: Problem, solution: Solution) -> PolicyValue | str:
    """Or why there is none."""
    try:
        return kind_of(problem).policy_value(problem, solution, kind_of(solution.problem).effort_path(solution))
    except OptfishError as error:
        return str(error)


def _regret(values: Mapping[tuple[str, str], PolicyValue | str], signs: Mapping[str, int]) -> Columns:
    """`signs` is -1 for a problem that minimises."""
    rows: list[tuple[object, ...]] = []
    for (policy, assumptions), found in values.items():
        own = values[assumptions, assumptions]
        if isinstance(found, str) or isinstance(own, str):
            rows.append((policy, assumptions, None, None, None, found if isinstance(found, str) else own))
            continue
        loss, note = (
            signs[assumptions] * (own.value - found.value) + 0.0,
            f"breaks {', '.join(found.broken)}" if found.broken else "",
        )
        rows.append((policy, assumptions, found.value, loss, loss / abs(own.value) if own.value else None, note))
    columns = ("policy", "assumptions", "value", "loss", "share", "note")
    return {name: [row[at] for row in rows] for at, name in enumerate(columns)}


def _gaps(
    study: Comparison,
    solutions: Mapping[str, Solution],
    values: Mapping[tuple[str, str], PolicyValue | str],
    signs: Mapping[str, int],
) -> dict[str, Row]:
    """A steady profit is no present value, nor is a yield a profit. Only like is set against like."""
    meanings, scores = dict[str, Quantity](), dict[str, tuple[float | None, str]]()
    for name, solution in solutions.items():
        presenter = kind_of(solution.problem).presenter(solution.problem)
        objective = presenter.headline_figures()[0]
        meanings[name] = presenter.quantity(objective)
        scores[name] = solution.summary.get(objective), meanings[name].unit
    rows: dict[str, Row] = {name: {"gap": None, "unit": meaning.unit} for name, meaning in meanings.items()}
    if len(set(meanings.values())) > 1:
        own = {name: found for name in solutions if not isinstance(found := values[name, name], str)}
        scores = {name: (found.value, found.unit) for name, found in own.items() if not found.broken}
        rows = {name: row | {"value": own[name].value if name in own else None} for name, row in rows.items()}
        study.labels |= {
            "objective": Quantity("objective", "units differ"),
            "value": Quantity("value of the policy from today"),
        }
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
            alike = [one for one, (value, its_unit) in scores.items() if its_unit == unit and value is not None]
            best = max(signs[name] * (scores[one][0] or 0.0) for one in alike if signs[one] == signs[name])
            rows[name]["gap"] = _shortfall(signs[name] * score, best)
    return rows


def _shortfall(score: float, best: float) -> float | None:
    """As a share of the best. There is no share of zero."""
    if best:
        return (best - score) / abs(best)
    return 0.0 if score == best else None
