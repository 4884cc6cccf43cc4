"""The summary and tables of a biomass problem."""

from typing import TYPE_CHECKING, Any

import numpy as np

from optfish.common.aliases import Columns
from optfish.common.arrays import Floats
from optfish.kinds.biomass.simulating.dynamic_programming import Route, staying_effort
from optfish.kinds.findings import Findings
from optfish.problems.biomass.declaration import Biomass

from .arcs import arcs_of
from .checks import VISIBLE, by_time, limits_of, replay
from .simulator import Simulator

if TYPE_CHECKING:  # a plain simulation loads no Pyomo
    from optfish.formulations.biomass.path_values import Answer
    from optfish.kinds.biomass.optimising.steady_states import Point

_NO_EFFORT = 1e-7  # of the usual effort: all that the solver's barrier leaves of none


def rows_over_time(
    simulator: Simulator, times: Floats, depletion: Floats, efforts: Floats, mean_efforts: Floats, by_catch: Floats
) -> Columns:
    """A row for each time. `mean_efforts` and `by_catch` are by interval, so the last row has neither."""
    biomass = simulator.biomass_at(depletion)
    return {
        "time": times,
        "biomass": biomass,
        "catch": simulator.catch(biomass, efforts),
        "effort": efforts,
        "profit": simulator.profit(biomass, efforts),
        "mean_effort": np.append(mean_efforts, np.nan),
        "catch_is_level": np.append(by_catch, 0).astype(int),
    }


def with_shadow_prices(rows: Columns, simulator: Simulator, depletion_prices: Floats) -> Columns:
    """Adds the price of a unit of biomass, after the catch."""
    visible = rows["biomass"] > VISIBLE * simulator.capacity
    prices = np.divide(depletion_prices, rows["biomass"], out=np.full(len(visible), np.nan), where=visible)
    return {name: rows[name] for name in ("time", "biomass", "catch")} | {"shadow_price": prices} | rows


def path_summary(problem: Biomass, path: Columns, objective: float, terminal_value: float) -> dict[str, Any]:
    summary = {"objective": objective}
    if problem.objective.terminal != "none":
        summary["terminal_value"] = terminal_value
    mean_effort = path["mean_effort"][:-1] @ np.diff(path["time"]) / path["time"][-1]
    return summary | {"mean_effort": mean_effort, "final_biomass": path["biomass"][-1]}


def path_findings(simulator: Simulator, answer: "Answer", route: Route | None, with_tail: bool) -> Findings:
    """The tables `path`, `arcs` and `tail`. The caller fills in the terminal value."""
    problem, (times, by_catch, _), depletion = simulator.problem, answer.mesh, answer.depletion
    count = problem.grid.elements or 0
    fishing = np.maximum(answer.efforts, answer.mean_efforts) > _NO_EFFORT * simulator.usual_effort
    efforts, mean_efforts, by_catch = (fishing * values for values in (answer.efforts, answer.mean_efforts, by_catch))

    def rows(first: int, end: int, last_effort: float) -> Columns:
        edges, elements = slice(first, end + 1), slice(first, end)
        at_edges = np.append(efforts[elements], last_effort)
        return rows_over_time(
            simulator, times[edges], depletion[edges], at_edges, mean_efforts[elements], by_catch[elements]
        )

    last_effort = efforts[count - 1] * np.exp(by_catch[count - 1] * (depletion[count - 1] - depletion[count]))
    prices = np.append(answer.multipliers.depletion, 0.0) * np.exp(simulator.rate * times)
    path = with_shadow_prices(rows(0, count, last_effort), simulator, prices[: count + 1])
    findings = Findings(path_summary(problem, path, answer.objective, np.nan), {"path": path}, [])
    for name, limit in limits_of(problem).items():
        findings.summary[f"shadow_price_{name}"] = _without_dust(simulator, answer.limit_prices[name], limit)
    findings.tables["arcs"] = arcs_of(simulator, path)
    if with_tail:
        effort = findings.summary["tail_effort"] = _tail_effort(simulator, answer, route)
        findings.tables["tail"] = rows(count, len(efforts), effort)
    return findings


def _tail_effort(simulator: Simulator, answer: "Answer", route: Route | None) -> float:
    """The effort for ever after the tail, without the slack that the model allows it."""
    effort = float(staying_effort(simulator, simulator.biomass_at(np.maximum(answer.depletion[-1], -200.0))))
    # On an empty sea the model cannot tell one effort from another.
    if answer.tail_effort is not None and not (route and route.ends_in_extinction):
        effort = min(effort, answer.tail_effort)
    return effort if effort > 100 * _NO_EFFORT * simulator.usual_effort else 0.0


def round_off_an_idle_fishery(findings: Findings, simulator: Simulator) -> None:
    """Without any effort or fixed cost the value is 0, and not the little that the solver's barrier leaves."""
    if not by_time(findings.tables, "effort").any():
        for name in findings.summary.keys() & {"objective", "terminal_value"}:
            findings.summary[name] = _without_dust(simulator, findings.summary[name])


def _without_dust(simulator: Simulator, value: float, quantity: float = 1.0) -> float:
    dust = 1e-7 * simulator.gain_size / simulator.problem.stock.growth_rate
    return value if abs(value * quantity) > dust else 0.0


def report_simulated_value(findings: Findings, simulator: Simulator) -> None:
    """Backward differences value a policy only to first order, so its simulated value is reported instead."""
    run = replay(simulator, findings.summary, findings.tables)
    findings.solver["model_objective"] = findings.summary["objective"]
    findings.summary["objective"] = run.objective
    if simulator.problem._has_tail:
        findings.summary["terminal_value"] = run.terminal_value


def _row(problem: Biomass, point: "Point") -> dict[str, float]:
    if point.extinct:
        profit = np.nan if problem.price is None else 0.0 - problem.cost.fixed
        return {"biomass": 0.0, "effort": 0.0, "catch": 0.0, "profit": profit}
    return {name: getattr(point, name) for name in ("biomass", "effort", "catch", "profit")}


def steady_findings(simulator: Simulator, point: "Point", own_objective: bool) -> Findings:
    problem = simulator.problem
    row = _row(problem, point) | {"shadow_price": np.nan if point.extinct else point.shadow_price}
    gain = row["profit" if problem.objective.maximize == "profit" else "catch"]
    summary: dict[str, Any] = {"objective": point.objective if own_objective else gain, **row}
    summary |= {f"shadow_price_{name}": point.limit_prices[name] for name in limits_of(problem)}
    # Under a constant effort, a stock returns if it would grow faster when smaller.
    returns = simulator.growth(0.999 * point.biomass) >= simulator.growth(1.001 * point.biomass)
    summary["stable"] = None if point.extinct else bool(returns)
    return Findings(summary, {"path": {name: np.array([value]) for name, value in ({"time": 0.0} | row).items()}}, [])


def add_references(
    findings: Findings,
    simulator: Simulator,
    references: "dict[str, Point]",
    steady: "Point",
    route: Route | None = None,
) -> None:
    """The tables `points` and `equilibria`, and their figures in the summary."""
    problem, summary = simulator.problem, findings.summary
    rows = {name: _row(problem, point) for name, point in (references | {"discounted": steady}).items()}
    columns = {name: np.array([row[name] for row in rows.values()]) for name in rows["msy"]}
    findings.tables["points"] = {"point": list(rows)} | columns
    stocks = simulator.capacity * np.linspace(1, 0, 101).clip(min=1e-3)
    efforts = simulator.holding_effort(stocks)
    findings.tables["equilibria"] = {
        "biomass": stocks,
        "effort": efforts,
        "catch": simulator.catch(stocks, efforts),
        "profit": simulator.profit(stocks, efforts),
    }
    if problem.policy.form == "path":
        summary["steady_biomass"] = rows["discounted"]["biomass"]
    for name in "msy", "mey", "open_access":
        summary[f"{name}_biomass"] = rows[name]["biomass"] if name in rows else None
    summary["msy"] = rows["msy"]["catch"]
    summary["extinction"] = steady.extinct or bool(route and route.ends_in_extinction)
