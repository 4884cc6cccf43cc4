"""Checks the tables and the summary of a biomass path against the simulator."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from optfish.kinds.biomass.checks import (
    EXACT,
    GRID,
    Replay,
    Summary,
    Tables,
    by_interval,
    by_time,
    flow_errors,
    least_exact,
    limit_checks,
    mismatch,
    replay,
)
from optfish.kinds.biomass.simulating.dynamic_programming import Route, best_sustainable
from optfish.kinds.biomass.simulator import Simulator
from optfish.results.checks import Check, difference, measured, not_run, worst

from .prices import optimality_checks

if TYPE_CHECKING:
    from optfish.formulations.biomass.path_values import Answer

_TRUE_VALUE = 1e-3  # the tolerance of the reported objective, on any mesh


class Evidence(NamedTuple):
    """What the checks use besides the tables."""

    answer: "Answer"  # for the model's own objective, and its multipliers
    rival: Route | None  # the simulator's best route from the initial stock
    unseen: str | None  # what the user has changed in the model
    own_objective: bool


def verify_path(simulator: Simulator, summary: Summary, tables: Tables, evidence: Evidence) -> list[Check]:
    tolerance, has_tail = GRID[simulator.problem.grid.method], "tail" in tables
    with np.errstate(all="ignore"):  # nonsense in, NaN out, and the check fails
        run = replay(simulator, summary, tables)
        turnover = _turnover(simulator, run)
        stake = max(abs(run.objective), 0.01 * turnover)
        checks = [
            _states(simulator, tables, run, tolerance),
            *_values(simulator, summary, run, evidence, stake, turnover),
            *limit_checks(simulator, run.schedule, run.course, run.long_run, tolerance),
            least_exact("tables", _table_errors(simulator, summary, tables, evidence), EXACT),
        ]
        if evidence.unseen is not None:
            names = ["optimum", "prices", "limit_prices"] + ["rivals"] * has_tail
            return checks + [not_run(name, evidence.unseen) for name in names]
        checks += optimality_checks(simulator, summary, tables, run, evidence.answer, turnover, 10 * tolerance)
        if evidence.rival is not None:
            checks.append(_rivals(simulator, run, evidence.rival, stake, 10 * tolerance))
        return checks


def _turnover(simulator: Simulator, run: Replay) -> float:
    """Roughly the present value of revenue plus variable costs. It gives a scale to an objective that is near zero."""
    times, depletion, efforts = run.schedule.times, run.course.depletion, run.course.mean_efforts
    flows = simulator.gross(simulator.biomass_at((depletion[1:] + depletion[:-1]) / 2), efforts)
    flows = np.maximum(flows, 1e-4 * simulator.gain_size)
    if not simulator.rate:
        return float(
            flows @ np.diff(np.minimum(times, max(simulator.problem.objective.years, simulator.response_time)))
        )
    discount = np.exp(-simulator.rate * times)
    return float((flows @ -np.diff(discount) + (run.long_run is not None) * flows[-1] * discount[-1]) / simulator.rate)


def _states(simulator: Simulator, tables: Tables, run: Replay, tolerance: float) -> Check:
    small_stock = min(1e-2 * simulator.capacity, simulator.initial)
    stocks = simulator.biomass_at(run.course.depletion)
    errors = difference(by_time(tables, "biomass"), stocks, small_stock)
    in_effort = difference(by_interval(tables, "mean_effort"), run.course.mean_efforts, 0.1 * simulator.usual_effort)
    error, (column, at) = worst(np.array([errors, np.append(in_effort, 0.0)]))
    name, time = ("biomass", "mean_effort")[column], run.schedule.times[at]
    return measured(
        "replay_states", error, tolerance, f"the largest discretisation error is in {name} at time {time:.4g}"
    )


def _values(
    simulator: Simulator, summary: Summary, run: Replay, evidence: Evidence, stake: float, turnover: float
) -> list[Check]:
    checks, method = [], simulator.problem.grid.method
    if evidence.own_objective:
        checks.append(not_run("replay_objective", "the objective is your own"))
    else:
        error = abs(summary["objective"] - run.objective) / stake
        checks.append(
            measured("replay_objective", error, _TRUE_VALUE, f"adaptive integration gives {run.objective:.9g}")
        )
    if run.long_run is not None:
        error = abs(summary["terminal_value"] - run.terminal_value) / max(stake, abs(run.terminal_value))
        tolerance = GRID[method] if evidence.own_objective else _TRUE_VALUE
        checks.append(measured("terminal_value", error, tolerance, f"running on gives {run.terminal_value:.9g}"))
    if method == "finite_difference" and not evidence.own_objective:
        error = abs(evidence.answer.objective - run.objective) / max(stake, turnover)
        detail = f"the model's own objective is {evidence.answer.objective:.9g}"
        checks.append(measured("discretisation", error, GRID[method], detail))
    return checks


def _rivals(simulator: Simulator, run: Replay, rival: Route, stake: float, tolerance: float) -> Check:
    value = rival.value
    if not simulator.rate:
        value += simulator.problem.objective.years * best_sustainable(simulator)[1]
    detail = f"dynamic programming over a grid of stocks gives {value:.6g}"
    return measured("rivals", (value - run.objective) / stake, tolerance, detail)


def _table_errors(simulator: Simulator, summary: Summary, tables: Tables, evidence: Evidence) -> dict[str, float]:
    """The figures that follow exactly from the replayed columns."""
    path, years, usual = tables["path"], simulator.problem.objective.years, simulator.usual_effort
    biomass, spans = np.maximum(path["biomass"], 1e-100 * simulator.capacity), np.diff(path["time"])
    last_effort = path["effort"][-2] * (biomass[-2] / biomass[-1]) ** path["catch_is_level"][-2]
    without_steady_state = not summary["steady_biomass"]
    extinct = without_steady_state or bool(evidence.rival and evidence.rival.ends_in_extinction)
    errors = flow_errors(simulator, "path.", path) | {
        "path.time": mismatch([path["time"][0], np.abs(spans).sum(), path["time"][-1]], [0, years, years], years),
        "the last effort of path": mismatch(path["effort"][-1], last_effort, usual),
        "mean_effort": mismatch(summary["mean_effort"], path["mean_effort"][:-1] @ spans / years, 1e-3 * usual),
        "final_biomass": mismatch(summary["final_biomass"], path["biomass"][-1], biomass[-1]),
        "extinction": float(summary["extinction"] != extinct),
        "arcs": _arc_error(simulator, tables),
    }
    if "tail" in tables:
        tail = tables["tail"]
        errors |= flow_errors(simulator, "tail.", tail) | {
            "tail.time": mismatch(tail["time"][0], years, years),
            "the first biomass of tail": mismatch(tail["biomass"][0], path["biomass"][-1], biomass[-1]),
            "tail_effort": mismatch(summary["tail_effort"], tail["effort"][-1], 1e-3 * usual),
        }
    return errors


def _arc_error(simulator: Simulator, tables: Tables) -> float:
    """The arcs must cover the horizon, and each interval that lies within one must have the effort that it names."""
    arcs, path, years = tables["arcs"], tables["path"], simulator.problem.objective.years
    times, efforts = path["time"], path["effort"][:-1]
    gaps = mismatch(np.append(arcs["start"], years), np.append(0.0, arcs["end"]), years)
    stocks = np.maximum(path["biomass"], 1e-100 * simulator.capacity)
    last_efforts = np.where(path["catch_is_level"][:-1], efforts * stocks[:-1] / stocks[1:], efforts)
    allowed = simulator.most_effort(stocks)
    used = np.maximum(efforts / allowed[:-1], last_efforts / allowed[1:])
    relative = path["mean_effort"][:-1] / simulator.usual_effort
    free = (used < 1 - 1e-5) & (relative > 1e-5)
    fits = {
        "full": used > 1 - 1e-3,
        "rest": relative < 1e-3,
        "singular": free,
        "interior": free,
        "fished_out": stocks[:-1] < 1e-5 * simulator.capacity,
    }
    for kind, start, end in zip(arcs["arc"], arcs["start"], arcs["end"], strict=True):
        # An arc at a limit may reach to the end of the interval in which it gives way, so that one is left out.
        within = (times[:-1] > start) & (times[1:] < end)
        if not fits[kind][within].all():
            return 1.0
    return gaps
