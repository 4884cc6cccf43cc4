"""Checks a solved constant effort or path against the simulator, which follows it for as long as anything changes."""

from collections.abc import Collection
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.age_structured.checking.mesh import mesh_bound_checks, mesh_optimum_checks
from optfish.kinds.age_structured.checking.prices import marginal_values, optimum_check, price_check
from optfish.kinds.age_structured.simulating.after_horizon import LongRun, follow
from optfish.kinds.age_structured.simulating.marginal_values import MarginalValues
from optfish.kinds.user_changes import UserChanges
from optfish.results.checks import Check, difference, measured, not_run, worst

from .limits import bounds_in_force, effort_excess, limit_excesses, within_effort_bounds, worst_excess
from .simulator import Projection, Simulator

if TYPE_CHECKING:
    from optfish.formulations.age_structured.reading import Answer
    from optfish.formulations.age_structured.scaling import TypicalSizes

REPLAY, LIMIT, RIVAL, TERMINAL_VALUE = 1e-6, 1e-6, 1e-6, 1e-4  # tolerances
FLOOR = 1e-3  # a quantity below this share of its typical size is compared with that share
_WAVE_PERIODS = (2, 3, 4, 5, 6, 8, 11, 16)  # years


class Rival(NamedTuple):
    """Another policy that keeps the limits. Its last effort goes on for ever."""

    objective: float
    effort: Floats
    name: str
    mesh: Floats | None = None  # by year, if it is not the answer's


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
    sizes: "TypicalSizes",
    rivals: list[Rival],
    user_changes: UserChanges,
) -> Verdict:
    """`simulator` has as many years as the model."""
    horizon = simulator.parameters.objective.years
    with np.errstate(all="ignore"):  # nonsense in, NaN out, and the check fails
        nearby = None
        if simulator.parameters.tail_years or user_changes:
            long_run = follow(simulator, answer.effort)
        else:  # one pass over the years serves the answer and its rivals
            run, nearby = _with_nearby_rivals(simulator, answer.effort, sizes)
            long_run = LongRun(simulator, run, None)
        run = long_run.run
        replayed = float(simulator.weights() @ run.gain[: simulator.years])
        checks = replay_checks(simulator, answer, run, horizon, None if user_changes.own_objective else replayed, sizes)
        if long_run.settling is not None and not user_changes.own_objective:
            checks.append(_terminal_value_check(answer, long_run, sizes))
        checks += (
            limit_checks(simulator, run, answer.closed)
            + mesh_bound_checks(simulator, answer)
            + unfished_checks(simulator)
        )
        if user_changes:
            checks += [not_run(name, user_changes.caveat) for name in ("optimum", "rivals", "prices")]
            return Verdict(checks, None, long_run, None)
        valued = long_run.shortened()
        values = marginal_values(valued.simulator, answer, valued.run, sizes)
        if nearby is None:
            _, nearby = _with_nearby_rivals(valued.simulator, answer.effort, sizes)
        excess = float(worst_excess(simulator.parameters, run))
        against_rivals, better = rivals_check(
            simulator,
            long_run.objective,
            excess,
            rivals + nearby + _nearby_meshes(valued.simulator, answer, excess),
            sizes,
        )
        checks += [
            optimum_check(valued.simulator, answer, valued.run, values, sizes),
            *mesh_optimum_checks(valued.simulator, answer, valued.run, values, sizes),
            against_rivals,
            price_check(simulator, answer, answer.shadow_prices[:horizon], values, sizes),
        ]
    return Verdict(checks, better, long_run, values)


def _terminal_value_check(answer: "Answer", long_run: LongRun, sizes: "TypicalSizes") -> Check:
    """The model lets its last year stand for all later ones. The simulator lives through them."""
    objective = long_run.objective
    years = long_run.simulator.years
    error = abs(answer.objective - objective) / max(abs(objective), FLOOR * sizes.gain)
    detail = f"followed for {years} years, the policy is worth {objective:.9g}"
    if not long_run.is_valued:
        error = np.inf
        detail = f"after {years} years the stock has not settled, and later years still count"
    return measured("terminal_value", error, TERMINAL_VALUE, detail)


def unfished_checks(simulator: Simulator) -> list[Check]:
    """The model and the simulator are given the same unfished stock, so a replay could not show that it is wrong."""
    parameters = simulator.parameters
    unfished = simulator.stock.unfished
    if not parameters.starts_unfished:
        return []
    year = simulator.year(unfished, np.zeros(()))
    year.next_numbers[0] += parameters.stock.recruitment(year.ssb[None])[0]
    error, (age,) = worst(difference(unfished, year.next_numbers, 1e-12 * unfished.max()))
    detail = f"a year without fishing changes the unfished stock most at age {simulator.stock.ages[age]}"
    return [measured("unfished_stock", error, REPLAY, detail)]


def typical_profit(simulator: Simulator, run: Projection, sizes: "TypicalSizes") -> float:
    price = simulator.fleet.price
    if price is None or simulator.parameters.objective.maximize != "yield":
        return sizes.turnover
    return float(sizes.catch * np.abs(price).max() + np.abs(run.profit).max()) or 1.0


def replay_checks(
    simulator: Simulator, answer: "Answer", run: Projection, years: int, objective: float | None, sizes: "TypicalSizes"
) -> list[Check]:
    """Over the first `years`. `objective` is the simulator's, or None if the model has the user's own."""
    stock, fleet = simulator.stock, simulator.fleet
    typical: dict[str, Floats | float] = {
        "numbers": sizes.numbers,
        "caught": sizes.numbers,
        "ssb": sizes.ssb,
        "catch": sizes.catch,
        "landings": sizes.catch,
    }
    if fleet.price is not None:
        typical["profit"] = typical_profit(simulator, run, sizes)
    errors = {
        name: worst(difference(getattr(answer, name)[:years], getattr(run, name)[:years], FLOOR * size))
        for name, size in typical.items()
    }
    name = list(errors)[int(np.argmax([error for error, _ in errors.values()]))]
    error, (year, *age) = errors[name]
    where = f"{name} in year {year}"
    if age:
        where += f" at age {stock.ages[age[0]]}"
    states = measured("replay_states", error, REPLAY, f"the simulator, given only the efforts, differs most in {where}")
    if objective is None:
        return [states, not_run("replay_objective", "the model has an objective of your own")]
    error = abs(answer.objective - objective) / max(abs(objective), 0.1 * sizes.gain)
    return [states, measured("replay_objective", error, REPLAY, f"the simulator's objective is {objective:.9g}")]


def limit_checks(simulator: Simulator, run: Projection, closed: Collection[int] = ()) -> list[Check]:
    excesses = {
        "effort_bounds": effort_excess(simulator.parameters, run.effort),
        **limit_excesses(simulator.parameters, run, closed),
    }
    checks = []
    for name, excess in excesses.items():
        error, (year,) = worst(excess)
        broken = np.flatnonzero(excess > LIMIT)
        when = simulator.parameters.year_name(broken[0] if len(broken) else year)
        detail = f"first broken in {when}" if len(broken) else f"holds in every year; closest in {when}"
        checks.append(measured(name, error, LIMIT, detail))
    return checks


def _nearby_policies(simulator: Simulator, effort: Floats, sizes: "TypicalSizes") -> dict[str, Floats]:
    """Finite changes of the policy. Waves find a stationary path that pulse fishing would beat."""
    parameters = simulator.parameters
    years = np.arange(len(effort))
    changes = {f"effort {share:+.0%}": share * np.maximum(effort, sizes.effort) for share in (-0.01, 0.01)}
    if parameters.policy.form == "path":
        fleet = parameters.along(effort).fleet
        room = np.minimum(effort - fleet.min_effort, fleet.max_effort - effort)
        amplitude = np.where(years < parameters.objective.years, np.minimum(0.01 * sizes.effort, room), 0.0)
        for period in _WAVE_PERIODS:
            changes[f"a wave of {period} years"] = amplitude * np.cos(2 * np.pi * years / period)
    return {name: within_effort_bounds(parameters, effort + change) for name, change in changes.items()}


def _with_nearby_rivals(simulator: Simulator, effort: Floats, sizes: "TypicalSizes") -> tuple[Projection, list[Rival]]:
    """This policy's run, and the nearby policies that keep the limits as well as it does.

    With a tail the run can be very long, and comes without the detail by age.
    """
    effort = simulator.extended(effort)
    nearby = _nearby_policies(simulator, effort, sizes)
    efforts = np.array([effort, *nearby.values()]).T
    runs = simulator.totals(efforts) if simulator.parameters.tail_years else simulator.run(efforts)
    excesses = worst_excess(simulator.parameters, runs)
    objectives = simulator.weights() @ runs.gain
    rivals = [
        Rival(objectives[k], runs.effort[:, k], name) for k, name in enumerate(nearby, 1) if excesses[k] <= excesses[0]
    ]
    return Projection(*(array[:, 0] if array.size else array for array in runs)), rivals


def _nearby_meshes(simulator: Simulator, answer: "Answer", excess: float) -> list[Rival]:
    """The same efforts with a finer or a wider mesh in all years, where that keeps the limits as well."""
    if answer.mesh is None or simulator.fleet.mesh is None:
        return []
    rivals = []
    for change in simulator.fleet.mesh.width * np.array([-1.0, -0.1, 0.1, 1.0]):
        mesh = np.clip(answer.mesh + change, *simulator.parameters.mesh_range)
        geared = simulator.with_mesh(mesh)
        run = geared.totals(geared.extended(answer.effort)[:, None])
        if worst_excess(geared.parameters, run)[0] <= excess:
            rivals.append(Rival(float(geared.weights() @ run.gain[:, 0]), answer.effort, f"mesh {change:+.3g}", mesh))
    return rivals


def rivals_check(
    simulator: Simulator,
    objective: float,
    excess: float,
    rivals: list[Rival],
    sizes: "TypicalSizes",
    must_settle: bool = False,
) -> tuple[Check, Rival | None]:
    """The check, and the rival that beats the answer, if one does. `excess` is the answer's worst breach of a limit.

    A rival that seems to win is first followed for ever: it may be worth less than it seemed, or break a limit late.
    If it `must_settle`, one under which the stock cycles is left out too.
    """
    scale = max(abs(objective), sizes.gain)
    limited = bool(bounds_in_force(simulator.parameters.limits))
    best = None
    for rival in sorted(rivals, key=lambda rival: -rival.objective):
        if best is not None and rival.objective <= best.objective:
            break
        if rival.objective > objective + RIVAL * scale and simulator.parameters.tail_years:
            long_run = follow(simulator.with_mesh(rival.mesh), rival.effort, until_settled=limited or must_settle)
            cycles = long_run.cycle is not None
            still_drifting = limited and not (long_run.has_settled or cycles)
            if worst_excess(simulator.parameters, long_run.run) > excess or still_drifting or (must_settle and cycles):
                continue
            rival = rival._replace(objective=long_run.objective)
        if best is None or rival.objective > best.objective:
            best = rival
    if best is None:
        return not_run("rivals", "no nearby or constant policy keeps the limits"), None
    detail = f"of {len(rivals)} other policies that keep the limits, the best is {best.name}"
    check = measured("rivals", (best.objective - objective) / scale, RIVAL, detail)
    return check, None if check.passed else best
