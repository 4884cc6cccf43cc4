"""Checks a solved age-structured model against the simulator."""

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..arrays import Floats
from ..simulation.age_structured import Projection, Simulator
from ..simulation.marginal_values import Bonuses, MarginalValues, along_path, in_steady_state
from .checks import Check, difference, measured, not_run, worst

if TYPE_CHECKING:
    from ..formulations.age_structured.base import Answer, Sizes

REPLAY, LIMIT, OPTIMUM, RIVAL, PRICE = 1e-6, 1e-6, 1e-5, 1e-6, 1e-4  # tolerances
_FLOOR = 1e-3  # a quantity below this share of its typical size is compared with that share
_SCARCE = 1e-4  # of an age's typical numbers
_WAVE_PERIODS = (2, 3, 4, 5, 6, 8, 11, 16)  # years


class Rival(NamedTuple):
    """Another policy that keeps the limits."""

    objective: float
    effort: Floats
    name: str


class Verdict(NamedTuple):
    checks: list[Check]
    better: Floats | None  # an effort path that beats the answer, if one was found


def verify(
    simulator: Simulator,
    answer: "Answer",
    sizes: "Sizes",
    rivals: list[Rival],
    unseen: str | None = None,
    own_objective: bool = False,
) -> Verdict:
    """`unseen` says what the user changed in the model, if anything."""
    if simulator.problem.policy.form == "steady_state":
        return Verdict(_verify_steady(simulator, answer, sizes, unseen, own_objective), None)
    nudges = _nudges(simulator, answer.effort, sizes) if unseen is None else {}
    with np.errstate(all="ignore"):  # nonsense in, NaN out, and the check fails
        run, runs = simulator.first_and_totals(np.array([answer.effort, *nudges.values()]).T)
        objective = float(simulator.weights() @ run.gain)
        checks = _replay(simulator, answer, run, objective, sizes, own_objective) + limit_checks(simulator, run)
        if unseen is not None:
            return Verdict(checks + [not_run(name, unseen) for name in ("optimum", "rivals", "prices")], None)
        values = along_path(simulator, run, _bonuses(simulator, answer), _claimed(simulator, answer, sizes))
        rivals = rivals + _feasible(simulator, runs, list(nudges))
        best = max(rivals, key=lambda rival: rival.objective, default=None)
        contest = _contest(simulator, objective, best, len(rivals), sizes)
        checks += [_optimum(simulator, answer, run, values, sizes), contest, _prices(simulator, answer, values, sizes)]
    return Verdict(checks, best.effort if best and contest.status == "failed" else None)


def _verify_steady(
    simulator: Simulator, answer: "Answer", sizes: "Sizes", unseen: str | None, own_objective: bool
) -> list[Check]:
    """A stock that two years leave unchanged is steady. A longer run would only test whether it is stable."""
    with np.errstate(all="ignore"):
        efforts = np.full((simulator.problem._lag + 1, 1), answer.effort[0])
        years = simulator.run(efforts, answer.numbers[0], answer.ssb[0]).policy(0)
        run = Projection(*(array[:1] for array in years))
        checks = _replay(simulator, answer, years, float(run.gain[0]), sizes, own_objective) + limit_checks(
            simulator, run
        )
        if unseen is not None:
            return checks + [not_run(name, unseen) for name in ("optimum", "prices")]
        values = in_steady_state(simulator, run, _bonuses(simulator, answer), _claimed(simulator, answer, sizes))
        return [*checks, _optimum(simulator, answer, run, values, sizes), _prices(simulator, answer, values, sizes)]


def _reported(simulator: Simulator) -> int:
    problem = simulator.problem
    return problem._lag + 1 if problem.policy.form == "steady_state" else problem.objective.years


def _replay(
    simulator: Simulator, answer: "Answer", run: Projection, objective: float, sizes: "Sizes", own_objective: bool
) -> list[Check]:
    years, life = _reported(simulator), simulator.life
    typical: dict[str, Any] = {
        "numbers": sizes.numbers,
        "caught": sizes.numbers,
        "ssb": sizes.ssb,
        "catch": sizes.catch,
        "landings": sizes.catch,
    }
    if life.price is not None:
        money = sizes.catch * np.abs(life.price).max() + np.abs(run.profit).max()
        typical["profit"] = sizes.gain if simulator.problem.objective.maximize == "profit" else money or 1.0
    errors = {
        name: worst(difference(getattr(answer, name)[:years], getattr(run, name)[:years], _FLOOR * size))
        for name, size in typical.items()
    }
    name = list(errors)[int(np.argmax([error for error, _ in errors.values()]))]
    error, (year, *age) = errors[name]
    where = f"{name} in year {year}" + (f" at age {life.ages[age[0]]}" if age else "")
    states = measured("replay_states", error, REPLAY, f"the simulator, given only the efforts, differs most in {where}")
    if own_objective:
        return [states, not_run("replay_objective", "the model has an objective of your own")]
    error = abs(answer.objective - objective) / max(abs(objective), 0.1 * sizes.gain)
    return [states, measured("replay_objective", error, REPLAY, f"the simulator's objective is {objective:.9g}")]


def limit_checks(simulator: Simulator, run: Projection) -> list[Check]:
    problem = simulator.problem
    outside = np.maximum(problem.policy.min_effort - run.effort, run.effort - problem._max_effort)
    excesses = {"effort_bounds": outside / (problem._max_effort or 1.0), **simulator.excesses(run)}
    checks = []
    for name, excess in excesses.items():
        error, (year,) = worst(excess)
        broken = np.flatnonzero(excess > LIMIT)
        detail = f"first broken in year {broken[0]}" if len(broken) else f"holds in every year; closest in year {year}"
        checks.append(measured(name, error, LIMIT, detail))
    return checks


def _multipliers(answer: "Answer") -> dict[str, Floats]:
    """What the solver says each limit costs. A price of the wrong sign is no certificate, so it counts as zero."""
    nothing = np.zeros(len(answer.effort))
    signs = {"min_ssb": -1, "max_catch": 1, "catch_rise": 1, "catch_fall": 1}
    return {name: np.maximum(sign * answer.limit_prices.get(name, nothing), 0.0) for name, sign in signs.items()}


def _bonuses(simulator: Simulator, answer: "Answer") -> Bonuses:
    cost, change = _multipliers(answer), simulator.problem.limits.max_catch_change or 0.0
    catch = cost["catch_fall"] - cost["catch_rise"] - cost["max_catch"]
    catch[:-1] += simulator.discount * ((1 + change) * cost["catch_rise"] - (1 - change) * cost["catch_fall"])[1:]
    return Bonuses(cost["min_ssb"], catch)


def _unused_limits(simulator: Simulator, answer: "Answer", run: Projection) -> Floats:
    """Price times slack, by year: what could be gained by using up limits that the solver says are binding."""
    cost, limits = _multipliers(answer), simulator.problem.limits
    before, change = np.append(limits.previous_catch or 0.0, run.catch[:-1]), limits.max_catch_change or 0.0
    slacks = {
        "min_ssb": run.ssb - (limits.min_ssb or 0.0),
        "max_catch": (limits.max_catch or 0.0) - run.catch,
        "catch_rise": (1 + change) * before - run.catch,
        "catch_fall": run.catch - (1 - change) * before,
    }
    total: Floats = np.sum([cost[name] * np.maximum(slack, 0.0) for name, slack in slacks.items()], axis=0)
    return total


def _optimum(simulator: Simulator, answer: "Answer", run: Projection, values: MarginalValues, sizes: "Sizes") -> Check:
    """The most that a change in any one effort could gain, to first order, with the limits priced in.

    Each effort is judged in the money of the year in which it is chosen, against that year's gross revenue and costs.
    """
    problem = simulator.problem
    chosen = problem.objective.years + bool(problem._tail_years) if problem.policy.form == "path" else 1

    def by_decision(yearly: Floats) -> Floats:
        lasting = yearly[chosen - 1 :]
        return np.append(yearly[: chosen - 1], lasting @ simulator.discount ** np.arange(len(lasting)))

    power = simulator.life.power
    slope, control, size = by_decision(values.effort), answer.effort[:chosen] ** power, sizes.effort**power
    room = np.where(slope > 0, problem._max_effort**power - control, control - problem.policy.min_effort**power)
    if power < 1 and problem.objective.maximize == "profit":
        # Near zero the cost of this control steepens so fast that a slope is used up within a tiny step.
        least = np.maximum(control, 1e-8 * size)
        paid = by_decision(simulator.payments() if problem.policy.form != "steady_state" else np.ones(1))
        dearness = paid * problem._cost.per_effort / power * least ** (1 / power - 1)
        step = least * ((1 + np.maximum(slope, 0.0) / dearness) ** (power / (1 - power)) - 1)
        room = np.where((slope > 0) & (control < 0.01 * size), np.fmin(room, step), room)
    gain = np.abs(slope) * np.clip(room, 0.0, size) + by_decision(_unused_limits(simulator, answer, run))
    stake = by_decision(np.maximum(sizes.gain, values.gross * size))
    error, (year,) = worst(gain / stake)
    which = f"effort in year {year}" if chosen > 1 else "effort"
    return measured("optimum", error, OPTIMUM, f"the largest first-order gain is from changing {which}")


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


def _feasible(simulator: Simulator, runs: Projection, names: list[str]) -> list[Rival]:
    """Of the runs after the first, which is the answer's, those that keep the limits as well as it does."""
    excesses, objectives = simulator.worst_excess(runs), simulator.weights() @ runs.gain
    return [
        Rival(objectives[k], runs.effort[:, k], name) for k, name in enumerate(names, 1) if excesses[k] <= excesses[0]
    ]


def _contest(simulator: Simulator, objective: float, best: Rival | None, count: int, sizes: "Sizes") -> Check:
    if best is None:
        return not_run("rivals", "no nearby or constant policy keeps the limits")
    error = (best.objective - objective) / max(abs(objective), sizes.gain)
    return measured("rivals", error, RIVAL, f"of {count} nearby and constant policies, the best is {best.name}")


def _scarce(simulator: Simulator, answer: "Answer", sizes: "Sizes") -> Any:
    """Under Cobb-Douglas, in an age that has all but no fish, the worth of one changes too fast for differences."""
    return (answer.numbers < _SCARCE * sizes.numbers) & (simulator.life.stock_elasticity is not None)


def _claimed(simulator: Simulator, answer: "Answer", sizes: "Sizes") -> Floats:
    return np.where(_scarce(simulator, answer, sizes), np.nan, answer.fish_prices)


def _prices(simulator: Simulator, answer: "Answer", values: MarginalValues, sizes: "Sizes") -> Check:
    years, weight = _reported(simulator), simulator.life.weight
    by_weight = np.where(weight > 0, weight / (sizes.numbers @ weight), np.inf)
    floor = 10 * _FLOOR * sizes.gain * np.minimum(1 / sizes.numbers, by_weight)
    errors = difference(answer.fish_prices[:years], values.fish[:years], floor)
    errors[_scarce(simulator, answer, sizes)[:years]] = 0.0
    error, (year, age) = worst(errors)
    where = f"year {year} at age {simulator.life.ages[age]}"
    return measured("prices", error, PRICE, f"shadow prices differ most from the simulator's differences in {where}")
