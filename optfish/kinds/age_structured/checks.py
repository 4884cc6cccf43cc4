"""Checks a solved constant effort or path against the simulator, which follows it for as long as anything changes."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.age_structured.checking.prices import marginal_values, optimum_check, price_check
from optfish.kinds.age_structured.simulating.after_horizon import LongRun, follow
from optfish.kinds.age_structured.simulating.marginal_values import MarginalValues
from optfish.results.checks import Check, difference, measured, not_run, worst

from .simulator import Projection, Simulator

if TYPE_CHECKING:
    from optfish.formulations.age_structured.base import Answer, Sizes

REPLAY, LIMIT, RIVAL, TERMINAL_VALUE = 1e-6, 1e-6, 1e-6, 1e-4  # tolerances
FLOOR = 1e-3  # a quantity below this share of its typical size is compared with that share
_WAVE_PERIODS = (2, 3, 4, 5, 6, 8, 11, 16)  # years


class Rival(NamedTuple):
    """Another policy that keeps the limits. Its last effort goes on for ever."""

    objective: float
    effort: Floats
    name: str


class Verdict(NamedTuple):
    checks: list[Check]
    better: Rival | None  # a policy that beats the answer, if one was found
    long_run: LongRun
    values: MarginalValues | None  # None where the user has changed the model

    @property
    def refuted(self) -> bool:
        return any(check.status == "failed" for check in self.checks)


def verify(
    simulator: Simulator,
    answer: "Answer",
    sizes: "Sizes",
    rivals: list[Rival],
    unseen: str | None = None,
    own_objective: bool = False,
) -> Verdict:
    """`simulator` has as many years as the model. `unseen` says what the user changed in the model, if anything."""
    horizon = simulator.problem.objective.years
    with np.errstate(all="ignore"):  # nonsense in, NaN out, and the check fails
        nearby = None
        if simulator.problem._tail_years or unseen is not None:
            long_run = follow(simulator, answer.effort)
        else:  # one pass over the years serves the answer and its rivals
            run, nearby = _with_nearby_rivals(simulator, answer.effort, sizes)
            long_run = LongRun(simulator, run, None)
        run = long_run.run
        replayed = float(simulator.weights() @ run.gain[: simulator.years])
        checks = replay_checks(simulator, answer, run, horizon, None if own_objective else replayed, sizes)
        if long_run.settling is not None and not own_objective:
            checks.append(_terminal_value_check(answer, long_run, sizes))
        checks += limit_checks(simulator, run, answer.closed) + unfished_checks(simulator)
        if unseen is not None:
            checks += [not_run(name, unseen) for name in ("optimum", "rivals", "prices")]
            return Verdict(checks, None, long_run, None)
        counting = long_run.shortened()
        values = marginal_values(counting.simulator, answer, counting.run, sizes)
        if nearby is None:
            _, nearby = _with_nearby_rivals(counting.simulator, answer.effort, sizes)
        excess = float(simulator.worst_excess(run))
        contest, better = rivals_check(simulator, long_run.objective, excess, rivals + nearby, sizes)
        checks += [
            optimum_check(counting.simulator, answer, counting.run, values, sizes),
            contest,
            price_check(simulator, answer, answer.fish_prices[:horizon], values, sizes),
        ]
    return Verdict(checks, better, long_run, values)


def _terminal_value_check(answer: "Answer", long_run: LongRun, sizes: "Sizes") -> Check:
    """The model lets its last year stand for all later ones. The simulator lives through them."""
    objective, years = long_run.objective, long_run.simulator.years
    error = abs(answer.objective - objective) / max(abs(objective), FLOOR * sizes.gain)
    detail = f"followed for {years} years, the policy is worth {objective:.9g}"
    if not long_run.is_valued:
        error, detail = np.inf, f"after {years} years the stock has not settled, and later years still count"
    return measured("terminal_value", error, TERMINAL_VALUE, detail)


def unfished_checks(simulator: Simulator) -> list[Check]:
    """The model and the simulator are given the same unfished stock, so a replay could not show that it is wrong."""
    problem, unfished = simulator.problem, simulator.life.unfished
    if problem.stock.initial != "unfished":
        return []
    year = simulator.year(unfished, np.zeros(()))
    year.aged[0] += problem._recruitment(year.ssb[None])[0]
    error, (age,) = worst(difference(unfished, year.aged, 1e-12 * unfished.max()))
    detail = f"a year without fishing changes the unfished stock most at age {simulator.life.ages[age]}"
    return [measured("unfished_stock", error, REPLAY, detail)]


def typical_profit(simulator: Simulator, run: Projection, sizes: "Sizes") -> float:
    price = simulator.life.price
    if price is None or simulator.problem.objective.maximize == "profit":
        return sizes.gain
    return float(sizes.catch * np.abs(price).max() + np.abs(run.profit).max()) or 1.0


def replay_checks(
    simulator: Simulator, answer: "Answer", run: Projection, years: int, objective: float | None, sizes: "Sizes"
) -> list[Check]:
    """Over the first `years`. `objective` is the simulator's, or None if the model has the user's own."""
    life = simulator.life
    typical: dict[str, Any] = {
        "numbers": sizes.numbers,
        "caught": sizes.numbers,
        "ssb": sizes.ssb,
        "catch": sizes.catch,
        "landings": sizes.catch,
    }
    if life.price is not None:
        typical["profit"] = typical_profit(simulator, run, sizes)
    errors = {
        name: worst(difference(getattr(answer, name)[:years], getattr(run, name)[:years], FLOOR * size))
        for name, size in typical.items()
    }
    name = list(errors)[int(np.argmax([error for error, _ in errors.values()]))]
    error, (year, *age) = errors[name]
    where = f"{name} in year {year}" + (f" at age {life.ages[age[0]]}" if age else "")
    states = measured("replay_states", error, REPLAY, f"the simulator, given only the efforts, differs most in {where}")
    if objective is None:
        return [states, not_run("replay_objective", "the model has an objective of your own")]
    error = abs(answer.objective - objective) / max(abs(objective), 0.1 * sizes.gain)
    return [states, measured("replay_objective", error, REPLAY, f"the simulator's objective is {objective:.9g}")]


def limit_checks(simulator: Simulator, run: Projection, closed: Collection[int] = ()) -> list[Check]:
    problem = simulator.problem
    outside = np.maximum(problem.policy.min_effort - run.effort, run.effort - problem._max_effort)
    excesses = {"effort_bounds": outside / (problem._max_effort or 1.0), **simulator.excesses(run, closed)}
    checks = []
    for name, excess in excesses.items():
        error, (year,) = worst(excess)
        broken = np.flatnonzero(excess > LIMIT)
        detail = f"first broken in year {broken[0]}" if len(broken) else f"holds in every year; closest in year {year}"
        checks.append(measured(name, error, LIMIT, detail))
    return checks


def _nudges(simulator: Simulator, effort: Floats, sizes: "Sizes") -> dict[str, Floats]:
    """Finite changes of the policy. Waves find a stationary path that pulse fishing would beat."""
    problem, years = simulator.problem, np.arange(len(effort))
    changes = {f"effort {share:+.0%}": share * np.maximum(effort, sizes.effort) for share in (-0.01, 0.01)}
    if problem.policy.form == "path":
        room = np.minimum(effort - problem.policy.min_effort, problem._max_effort - effort)
        height = np.minimum(0.01 * sizes.effort, room) * (years < problem.objective.years)
        for period in _WAVE_PERIODS:
            changes[f"a wave of {period} years"] = height * np.cos(2 * np.pi * years / period)
    return {
        name: np.clip(effort + change, problem.policy.min_effort, problem._max_effort)
        for name, change in changes.items()
    }


def _with_nearby_rivals(simulator: Simulator, effort: Floats, sizes: "Sizes") -> tuple[Projection, list[Rival]]:
    """This policy's run, and the nudged policies that keep the limits as well as it does.

    With a tail the run can be very long, and comes without the detail by age.
    """
    effort = simulator.extended(effort)
    nudges = _nudges(simulator, effort, sizes)
    efforts = np.array([effort, *nudges.values()]).T
    runs = simulator.totals(efforts) if simulator.problem._tail_years else simulator.run(efforts)
    excesses, objectives = simulator.worst_excess(runs), simulator.weights() @ runs.gain
    return Projection(*(array[:, 0] if array.size else array for array in runs)), [
        Rival(objectives[k], runs.effort[:, k], name) for k, name in enumerate(nudges, 1) if excesses[k] <= excesses[0]
    ]


def rivals_check(
    simulator: Simulator, objective: float, excess: float, rivals: list[Rival], sizes: "Sizes", settling: bool = False
) -> tuple[Check, Rival | None]:
    """The check, and the rival that beats the answer, if one does. `excess` is the answer's worst breach of a limit.

    A rival that seems to win is first followed for ever: it may be worth less than it seemed, or break a limit late.
    With `settling`, one under which the stock cycles is left out too.
    """
    scale, limits = max(abs(objective), sizes.gain), simulator.problem.limits
    limited = (limits.min_ssb, limits.max_catch) != (None, None)
    best = None
    for rival in sorted(rivals, key=lambda rival: -rival.objective):
        if best is not None and rival.objective <= best.objective:
            break
        if rival.objective > objective + RIVAL * scale and simulator.problem._tail_years:
            long_run = follow(simulator, rival.effort, until_settled=limited or settling)
            cycles = long_run.cycle is not None
            still_drifting = limited and not (long_run.has_settled or cycles)
            if simulator.worst_excess(long_run.run) > excess or still_drifting or (settling and cycles):
                continue
            rival = rival._replace(objective=long_run.objective)
        if best is None or rival.objective > best.objective:
            best = rival
    if best is None:
        return not_run("rivals", "no nearby or constant policy keeps the limits"), None
    detail = f"of {len(rivals)} other policies that keep the limits, the best is {best.name}"
    check = measured("rivals", (best.objective - objective) / scale, RIVAL, detail)
    return check, None if check.passed else best
