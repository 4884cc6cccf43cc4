"""The summary and tables of a biomass problem."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from optfish.common.aliases import Columns, Document
from optfish.common.arrays import Floats
from optfish.kinds.findings import Findings
from optfish.problems.biomass.parameters import BiomassParameters

from .arcs import arcs_of
from .checks import MIN_PRICED_STOCK, by_time, replay
from .simulating.dynamic_programming import GridPath
from .simulator import MIN_DEPLETION, Simulator

if TYPE_CHECKING:  # a plain simulation loads no Pyomo
    from optfish.formulations.biomass.reading import PathAnswer, SteadyAnswer

_NO_EFFORT = 1e-7  # of the usual effort: all that the solver's barrier leaves of none


def rows_over_time(
    simulator: Simulator,
    times: Floats,
    depletion: Floats,
    efforts: Floats,
    mean_efforts: Floats,
    catch_is_level: Floats,
) -> Columns:
    """A row for each time. `mean_efforts` and `catch_is_level` are by interval, so the last row has neither."""
    biomass = simulator.biomass_at(depletion)
    return {
        "time": times,
        "biomass": biomass,
        "catch": simulator.catch(biomass, efforts),
        "effort": efforts,
        "profit": simulator.profit(biomass, efforts),
        "mean_effort": np.append(mean_efforts, np.nan),
        "catch_is_level": np.append(catch_is_level, 0).astype(int),
        **simulator.accounts(biomass, efforts),
    }


def with_shadow_prices(rows: Columns, simulator: Simulator, depletion_prices: Floats) -> Columns:
    """Adds the price of a unit of biomass, after the catch."""
    is_priced = rows["biomass"] > MIN_PRICED_STOCK * simulator.capacity
    prices = np.divide(depletion_prices, rows["biomass"], out=np.full(len(is_priced), np.nan), where=is_priced)
    return {name: rows[name] for name in ("time", "biomass", "catch")} | {"shadow_price": prices} | rows


def path_summary(parameters: BiomassParameters, path: Columns, objective: float, terminal_value: float) -> Document:
    summary = {"objective": objective}
    if parameters.runs_for_ever:
        summary["terminal_value"] = terminal_value
    mean_effort = path["mean_effort"][:-1] @ np.diff(path["time"]) / path["time"][-1]
    return summary | {"mean_effort": mean_effort, "final_biomass": path["biomass"][-1]}


def path_findings(simulator: Simulator, answer: PathAnswer, grid_path: GridPath | None, with_tail: bool) -> Findings:
    """The tables `path`, `arcs` and `tail`. The caller fills in the terminal value."""
    parameters = simulator.parameters
    times, depletion = answer.mesh.times, answer.depletion
    is_fished = np.maximum(answer.efforts, answer.mean_efforts) > _NO_EFFORT * simulator.usual_effort
    efforts = np.where(is_fished, answer.efforts, 0.0)
    mean_efforts = np.where(is_fished, answer.mean_efforts, 0.0)
    catch_is_level = np.where(is_fished, answer.mesh.catch_is_level, 0.0)

    def rows(first: int, end: int, last_effort: float) -> Columns:
        edges, elements = slice(first, end + 1), slice(first, end)
        at_edges = np.append(efforts[elements], last_effort)
        return rows_over_time(
            simulator, times[edges], depletion[edges], at_edges, mean_efforts[elements], catch_is_level[elements]
        )

    count = parameters.elements
    last_effort = efforts[count - 1] * np.exp(catch_is_level[count - 1] * (depletion[count - 1] - depletion[count]))
    prices = np.append(answer.multipliers.depletion, 0.0) * np.exp(simulator.discount_rate * times)
    path = with_shadow_prices(rows(0, count, last_effort), simulator, prices[: count + 1])
    findings = Findings(path_summary(parameters, path, answer.objective, np.nan), {"path": path}, [])
    for name, limit in parameters.priced_limits.items():
        findings.summary[f"shadow_price_{name}"] = _zero_if_negligible(simulator, answer.limit_prices[name], limit)
    findings.tables["arcs"] = arcs_of(simulator, path)
    if with_tail:
        tail_effort = _tail_effort(simulator, answer, grid_path)
        findings.summary["tail_effort"] = tail_effort
        findings.tables["tail"] = rows(count, len(efforts), tail_effort)
    return findings


def _tail_effort(simulator: Simulator, answer: PathAnswer, grid_path: GridPath | None) -> float:
    """The effort for ever after the tail, without the slack that the model allows it."""
    last_biomass = simulator.biomass_at(np.maximum(answer.depletion[-1], MIN_DEPLETION))
    effort = float(simulator.allowed_steady_effort(last_biomass))
    # Once the stock is extinct the model cannot tell one effort from another.
    if answer.tail_effort is not None and not (grid_path and grid_path.ends_in_extinction):
        effort = min(effort, answer.tail_effort)
    return effort if effort > 100 * _NO_EFFORT * simulator.usual_effort else 0.0


def round_off_an_idle_fishery(findings: Findings, simulator: Simulator) -> None:
    """Without any effort or fixed cost the value is 0, and not the little that the solver's barrier leaves."""
    if not by_time(findings.tables, "effort").any():
        for name in findings.summary.keys() & {"objective", "terminal_value"}:
            findings.summary[name] = _zero_if_negligible(simulator, findings.summary[name])


def _zero_if_negligible(simulator: Simulator, value: float, quantity: float = 1.0) -> float:
    negligible = 1e-7 * simulator.gain_size / simulator.parameters.growth_rate
    return value if abs(value * quantity) > negligible else 0.0


def report_simulated_value(findings: Findings, simulator: Simulator) -> None:
    """Backward differences value a policy only to first order, so its simulated value is reported instead."""
    run = replay(simulator, findings.summary, findings.tables)
    findings.solver["model_objective"] = findings.summary["objective"]
    findings.summary["objective"] = run.objective
    if simulator.parameters.has_tail:
        findings.summary["terminal_value"] = run.terminal_value


def _row(parameters: BiomassParameters, point: SteadyAnswer) -> dict[str, float]:
    if point.extinct:
        profit = 0.0 - parameters.cost.fixed if parameters.has_price else np.nan
        return {"biomass": 0.0, "effort": 0.0, "catch": 0.0, "profit": profit}
    return {"biomass": point.biomass, "effort": point.effort, "catch": point.catch, "profit": point.profit}


def steady_findings(simulator: Simulator, point: SteadyAnswer, own_objective: bool) -> Findings:
    parameters = simulator.parameters
    row = _row(parameters, point) | {"shadow_price": np.nan if point.extinct else point.shadow_price}
    gain = row["profit"] if parameters.maximises_profit else row["catch"]
    if not parameters.has_plain_objective:
        gain = (
            float(parameters.utility(row["profit"] if parameters.maximises_profit else 0.0))
            if point.extinct
            else point.gain
        )
    summary: Document = {"objective": point.result.objective if own_objective else gain, **row}
    summary |= {f"shadow_price_{name}": point.limit_prices[name] for name in parameters.priced_limits}
    # Under a constant effort, a stock returns if it would grow faster when smaller.
    returns = simulator.growth(0.999 * point.biomass) >= simulator.growth(1.001 * point.biomass)
    summary["stable"] = None if point.extinct else bool(returns)
    path = {name: np.array([value]) for name, value in {"time": 0.0, **row}.items()}
    path |= simulator.accounts(path["biomass"], path["effort"])
    return Findings(summary, {"path": path}, [])


def add_reference_points(
    findings: Findings,
    simulator: Simulator,
    reference_points: dict[str, SteadyAnswer],
    golden_rule: SteadyAnswer,
    grid_path: GridPath | None = None,
) -> None:
    """The tables `points` and `equilibria`, and their figures in the summary."""
    parameters, summary = simulator.parameters, findings.summary
    rows = {name: _row(parameters, point) for name, point in (reference_points | {"discounted": golden_rule}).items()}
    columns = {name: np.array([row[name] for row in rows.values()]) for name in rows["msy"]}
    findings.tables["points"] = {"point": list(rows)} | columns
    stocks = simulator.capacity * np.linspace(1, 0, 101).clip(min=1e-3)
    efforts = simulator.steady_effort(stocks)
    findings.tables["equilibria"] = {
        "biomass": stocks,
        "effort": efforts,
        "catch": simulator.catch(stocks, efforts),
        "profit": simulator.profit(stocks, efforts),
    }
    if parameters.is_path:
        summary["steady_biomass"] = rows["discounted"]["biomass"]
    for name in "msy", "mey", "open_access":
        summary[f"{name}_biomass"] = rows[name]["biomass"] if name in rows else None
    summary["msy"] = rows["msy"]["catch"]
    summary["extinction"] = golden_rule.extinct or bool(grid_path and grid_path.ends_in_extinction)
