"""Checks the tables and the summary of a biomass path against the simulator."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from optfish.common.aliases import Summary, Tables
from optfish.kinds.biomass.checks import (
    EXACT,
    GRID,
    Replay,
    by_interval,
    by_time,
    equivalent_gain_errors,
    flow_errors,
    least_exact,
    limit_checks,
    mismatch,
    replay,
)
from optfish.kinds.biomass.simulating.dynamic_programming import GridPath, best_sustainable
from optfish.kinds.biomass.simulator import Simulator
from optfish.kinds.user_changes import UserChanges
from optfish.results.checks import Check, difference, measured, not_run, worst

from .prices import optimality_checks

if TYPE_CHECKING:
    from optfish.formulations.biomass.reading import PathAnswer

_TRUE_VALUE = 1e-3  # the tolerance of the reported objective, on any mesh


class PathEvidence(NamedTuple):
    """What the checks use besides the tables."""

    answer: PathAnswer  # for the model's own objective, and its multipliers
    rival: GridPath | None  # the best path by dynamic programming
    user_changes: UserChanges


def verify_path(simulator: Simulator, summary: Summary, tables: Tables, evidence: PathEvidence) -> list[Check]:
    tolerance = GRID[simulator.parameters.discretisation]
    with np.errstate(all="ignore"):  # nonsense in, NaN out, and the check fails
        run = replay(simulator, summary, tables)
        turnover = _turnover(simulator, run)
        scale = max(abs(run.objective), 0.01 * turnover)
        checks = [
            _states(simulator, tables, run, tolerance),
            *_values(simulator, summary, run, evidence, scale, turnover),
            *limit_checks(simulator, run.schedule, run.trajectory, run.long_run, tolerance),
            least_exact("tables", _table_errors(simulator, summary, tables, evidence), EXACT),
        ]
        if evidence.user_changes:
            names = ["optimum", "prices", "limit_prices"]
            if "tail" in tables:
                names.append("rivals")
            return checks + [not_run(name, evidence.user_changes.caveat) for name in names]
        checks += optimality_checks(simulator, summary, tables, run, evidence.answer, turnover, 10 * tolerance)
        if evidence.rival is not None:
            checks.append(_rivals(simulator, run, evidence.rival, scale, 10 * tolerance))
        return checks


def _turnover(simulator: Simulator, run: Replay) -> float:
    """Roughly the present value of revenue plus variable costs. It gives a scale to an objective that is near zero."""
    times, depletion, efforts = run.schedule.times, run.trajectory.depletion, run.trajectory.mean_efforts
    flows = simulator.turnover(simulator.biomass_at((depletion[1:] + depletion[:-1]) / 2), efforts)
    flows = np.maximum(flows, 1e-4 * simulator.gain_size)
    if not simulator.discount_rate:
        years = max(simulator.parameters.years, simulator.response_time)
        return float(flows @ np.diff(np.minimum(times, years)))
    discount = np.exp(-simulator.discount_rate * times)
    total = flows @ -np.diff(discount)
    if run.long_run is not None:
        total += flows[-1] * discount[-1]
    return float(total / simulator.discount_rate)


def _states(simulator: Simulator, tables: Tables, run: Replay, tolerance: float) -> Check:
    small_stock = min(1e-2 * simulator.capacity, simulator.parameters.initial_biomass)
    stocks = simulator.biomass_at(run.trajectory.depletion)
    in_biomass = difference(by_time(tables, "biomass"), stocks, small_stock)
    small_effort = 0.1 * simulator.usual_effort
    in_effort = difference(by_interval(tables, "mean_effort"), run.trajectory.mean_efforts, small_effort)
    error, (column, index) = worst(np.array([in_biomass, np.append(in_effort, 0.0)]))
    name = "biomass" if column == 0 else "mean_effort"
    time = run.schedule.times[index]
    return measured(
        "replay_states", error, tolerance, f"the largest discretisation error is in {name} at time {time:.4g}"
    )


def _values(
    simulator: Simulator, summary: Summary, run: Replay, evidence: PathEvidence, scale: float, turnover: float
) -> list[Check]:
    method = simulator.parameters.discretisation
    own_objective = evidence.user_changes.own_objective
    checks = []
    if own_objective:
        checks.append(not_run("replay_objective", "the objective is your own"))
    else:
        error = abs(summary["objective"] - run.objective) / scale
        checks.append(
            measured("replay_objective", error, _TRUE_VALUE, f"adaptive integration gives {run.objective:.9g}")
        )
    if run.long_run is not None:
        error = abs(summary["terminal_value"] - run.terminal_value) / max(scale, abs(run.terminal_value))
        tolerance = GRID[method] if own_objective else _TRUE_VALUE
        checks.append(measured("terminal_value", error, tolerance, f"running on gives {run.terminal_value:.9g}"))
    if method == "finite_difference" and not own_objective:
        error = abs(evidence.answer.objective - run.objective) / max(scale, turnover)
        detail = f"the model's own objective is {evidence.answer.objective:.9g}"
        checks.append(measured("discretisation", error, GRID[method], detail))
    return checks


def _rivals(simulator: Simulator, run: Replay, rival: GridPath, scale: float, tolerance: float) -> Check:
    value = rival.value
    if not simulator.discount_rate:
        value += simulator.parameters.years * best_sustainable(simulator).yearly_gain
    detail = f"dynamic programming over a grid of stocks gives {value:.6g}"
    return measured("rivals", (value - run.objective) / scale, tolerance, detail)


def _table_errors(simulator: Simulator, summary: Summary, tables: Tables, evidence: PathEvidence) -> dict[str, float]:
    """The figures that follow exactly from the replayed columns."""
    years, usual = simulator.parameters.years, simulator.usual_effort
    path = tables["path"]
    biomass = np.maximum(path["biomass"], 1e-100 * simulator.capacity)
    spans = np.diff(path["time"])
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
    errors |= equivalent_gain_errors(simulator, summary)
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
    arcs, path = tables["arcs"], tables["path"]
    years = simulator.parameters.years
    times, efforts = path["time"], path["effort"][:-1]
    gaps = mismatch(np.append(arcs["start"], years), np.append(0.0, arcs["end"]), years)
    stocks = np.maximum(path["biomass"], 1e-100 * simulator.capacity)
    last_efforts = np.where(path["catch_is_level"][:-1], efforts * stocks[:-1] / stocks[1:], efforts)
    allowed = simulator.effort_limit(stocks)
    share_of_limit = np.maximum(efforts / allowed[:-1], last_efforts / allowed[1:])
    share_of_usual = path["mean_effort"][:-1] / simulator.usual_effort
    free = (share_of_limit < 1 - 1e-5) & (share_of_usual > 1e-5)
    fits_arc = {
        "full": share_of_limit > 1 - 1e-3,
        "rest": share_of_usual < 1e-3,
        "singular": free,
        "interior": free,
        "fished_out": stocks[:-1] < 1e-5 * simulator.capacity,
    }
    for arc, start, end in zip(arcs["arc"], arcs["start"], arcs["end"], strict=True):
        # An arc at a limit may reach to the end of the interval in which it gives way, so that one is left out.
        within = (times[:-1] > start) & (times[1:] < end)
        if not fits_arc[arc][within].all():
            return 1.0
    return gaps
