"""The summary, tables and notes of a biomass problem, whether it was solved or simulated."""

from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from ...arrays import Floats
from ...problems.biomass import Biomass
from ...simulation.biomass import Salvage, Schedule, Simulator
from ...verification.biomass import VISIBLE
from ...verification.checks import Check
from ..findings import Columns, Findings

if TYPE_CHECKING:
    from .points import Point


def path_findings(
    simulator: Simulator,
    schedule: Schedule,
    depletion: Floats,
    mean_efforts: Floats,
    depletion_prices: Floats,
    objective: float,
    salvage: Salvage,
    checks: list[Check],
) -> Findings:
    problem, times = simulator.problem, schedule.times
    biomass = problem.stock.capacity * np.exp(depletion)
    effort = simulator.effort(depletion, *(np.append(values, values[-1]) for values in schedule[1:]))
    effort = effort * (effort > 1e-7 * problem._usual_effort)
    path = {
        "time": times,
        "biomass": biomass,
        "catch": simulator.catch(biomass, effort),
        "shadow_price": np.where(depletion > np.log(VISIBLE), depletion_prices / np.maximum(biomass, 1e-300), np.nan),
        "effort": effort,
        "profit": simulator.profit(biomass, effort),
        "mean_effort": np.append(mean_efforts, np.nan),
    }
    summary: dict[str, Any] = {"objective": objective}
    if problem.objective.terminal != "none":
        left = salvage.value + salvage.price * biomass[-1]
        summary["terminal_value"] = left * np.exp(-problem.objective.discount_rate * times[-1])
    summary |= {"mean_effort": mean_efforts @ np.diff(times) / times[-1] * effort.any(), "final_biomass": biomass[-1]}
    return Findings(summary, {"path": path}, checks)


def limits_of(problem: Biomass) -> dict[str, float]:
    return {name: limit for name, limit in [*problem.limits, ("max_effort", problem._max_effort)] if limit}


def _row(problem: Biomass, point: "Point") -> dict[str, float]:
    if point.extinct:
        return {
            "biomass": 0.0,
            "effort": 0.0,
            "catch": 0.0,
            "profit": np.nan if problem.price is None else 0.0 - problem.cost.fixed,
        }
    return {name: getattr(point, name) for name in ("biomass", "effort", "catch", "profit")}


def steady_findings(problem: Biomass, point: "Point", checks: list[Check]) -> Findings:
    row = _row(problem, point) | {"shadow_price": np.nan if point.extinct else point.shadow_price}
    summary = {"objective": row["profit" if problem.objective.maximize == "profit" else "catch"], **row}
    summary |= {f"shadow_price_{name}": point.limit_prices[name] for name in limits_of(problem)}
    return Findings(
        summary, {"path": {name: np.array([value]) for name, value in ({"time": 0.0} | row).items()}}, checks
    )


def add_references(findings: Findings, simulator: Simulator, references: "dict[str, Point]", steady: "Point") -> None:
    problem, summary = simulator.problem, findings.summary
    rows = {name: _row(problem, point) for name, point in (references | {"discounted": steady}).items()}
    findings.tables["points"] = {"point": list(rows)} | {
        name: np.array([row[name] for row in rows.values()]) for name in rows["msy"]
    }
    stocks = problem.stock.capacity * np.linspace(1, 0, 101).clip(min=1e-3)
    efforts = simulator.holding_effort(stocks)
    findings.tables["equilibria"] = {
        "biomass": stocks,
        "effort": efforts,
        "catch": simulator.catch(stocks, efforts),
        "profit": simulator.profit(stocks, efforts),
    }
    if problem.policy.form == "path":
        summary["steady_biomass"] = rows["discounted"]["biomass"]
        summary |= {"tail_effort": steady.effort} if problem.objective.terminal != "none" else {}
    summary |= {
        f"{name}_biomass": rows[name]["biomass"] if name in rows else None for name in ("msy", "mey", "open_access")
    }
    summary |= {"msy": rows["msy"]["catch"], "extinction": steady.extinct}
    if steady.extinct:
        findings.notes.append(
            "Extinction is optimal: the stock grows more slowly than money, and the last fish still pay for their "
            "catching. Set limits.min_biomass to keep it."
        )
    elif summary.get("final_biomass", np.inf) < 1e-2 * steady.biomass:
        findings.notes.append("The stock is fished out before the horizon, since what is left then counts for nothing.")
    if not findings.tables["path"]["effort"].any() and not steady.extinct:
        findings.notes.append("No fishing pays: the best effort is zero.")
    if problem.policy.max_effort is None and summary["shadow_price_max_effort"]:
        findings.notes.append(f"Effort reaches its default bound, {problem._max_effort:.4g}. Set policy.max_effort.")


def arcs(simulator: Simulator, schedule: Schedule, depletion: Floats, efforts: Floats) -> Columns:
    """The stretches at rest, at a limit, and between. A switch inside an element is placed by its effort."""
    problem, times, sides = simulator.problem, schedule.times, np.array([depletion[:-1], depletion[1:]])
    at_sides = simulator.effort(sides, schedule.levels, schedule.by_catch)
    catches = simulator.catch(problem.stock.capacity * np.exp(sides), at_sides)
    used = np.maximum(at_sides / problem._max_effort, catches / (problem.limits.max_catch or np.inf)).max(axis=0)
    between = "interior" if problem.demand or problem.cost.per_effort_squared else "singular"
    kinds = np.where(
        used > 1 - 1e-4, "full", np.where(efforts < 1e-4 * problem._usual_effort, "rest", between)
    ).tolist()
    kinds = np.where(depletion[:-1] < np.log(1e-6), "fished_out", kinds).tolist()  # where effort no longer matters
    runs = [(kind, list(members)) for kind, members in groupby(range(len(kinds)), kinds.__getitem__)]
    starts = [times[members[0]] for _, members in runs]
    for at, (kind, members) in enumerate(runs):
        for edge, inward, boundary in (members[0], 1, at), (members[-1], -1, at + 1):
            if (
                kind == "singular"
                and len(members) > 2
                and 0 < boundary < len(runs)
                and kinds[edge - inward] != "fished_out"
            ):
                inner, outer = efforts[edge + inward], at_sides[int(inward > 0), edge - inward]
                share = np.clip((efforts[edge] - inner) / (outer - inner), 0, 1) if outer != inner else 0.0
                starts[boundary] += inward * share * (times[edge + 1] - times[edge])
    return {"arc": [kind for kind, _ in runs], "start": np.array(starts), "end": np.append(starts[1:], times[-1])}
