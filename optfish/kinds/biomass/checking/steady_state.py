"""Checks the steady states that a biomass solution reports, from its tables and its summary."""

from typing import Any

import numpy as np

from optfish.kinds.biomass.checks import (
    EXACT,
    STEADY,
    Summary,
    Tables,
    flow_errors,
    least_exact,
    limit_checks,
    limits_of,
    mismatch,
)
from optfish.kinds.biomass.simulating.dynamic_programming import VANISHED, best_other_stock
from optfish.kinds.biomass.simulator import Course, Schedule, Simulator
from optfish.results.checks import Check, as_one, measured, not_run

RIVALS = 1e-3  # the tolerance, which covers the grid of the dynamic programming
_NO_STOCK = "no stock is left"


def verify_steady_state(
    simulator: Simulator, summary: Summary, tables: Tables, unseen: str | None, own_objective: bool
) -> list[Check]:
    biomass, effort = summary["biomass"], summary["effort"]
    if own_objective:
        value = not_run("replay_objective", "the objective is your own")
    else:
        error = abs(summary["objective"] - simulator.gain(biomass, effort)) / _stake(simulator, biomass, effort)
        value = measured("replay_objective", error, EXACT, "the simulator's yearly gain")
    drift, *limits = _feasibility(simulator, biomass, effort)
    checks = [drift, value, *limits, _tables(simulator, summary, tables), _stability(simulator, summary)]
    if unseen is not None:
        return checks + [not_run(name, unseen) for name in ("optimum", "rivals", "prices", "limit_prices")]
    checks += _optimality(simulator, biomass, effort)
    if not biomass:
        return checks + [not_run(name, _NO_STOCK) for name in ("prices", "limit_prices")]
    return checks + _prices(simulator, summary)


def verify_steady_yardstick(simulator: Simulator, tables: Tables) -> Check:
    """The steady state that a path reports beside it, as one check."""
    row = _points(tables)["discounted"]
    state = row["biomass"], row["effort"]
    return as_one("steady_state", _feasibility(simulator, *state) + _optimality(simulator, *state))


def verify_references(simulator: Simulator, summary: Summary, tables: Tables) -> Check:
    """Each row is steady; no steady stock of a thousand beats MSY or MEY; and open access leaves no profit."""
    stocks, rows = simulator.capacity * np.linspace(1e-3, 1, 1000), _points(tables)
    efforts = simulator.holding_effort(stocks)
    profits = simulator.profit(stocks, efforts)
    money = np.ptp(profits) or 1.0
    errors = {"msy": simulator.catch(stocks, efforts).max() / rows["msy"]["catch"] - 1}
    if "mey" in rows:
        errors["mey"] = (profits.max() - rows["mey"]["profit"]) / money
    if "open_access" in rows:
        errors["open_access"] = abs(rows["open_access"]["profit"] + simulator.problem.cost.fixed) / money
    for name in "points", "equilibria":
        errors |= flow_errors(simulator, f"{name}.", tables[name])
        errors[f"{name}.effort"] = _drift(simulator, tables[name]["biomass"], tables[name]["effort"])
    figures = {f"{name}_biomass": rows.get(name, {}).get("biomass") for name in ("msy", "mey", "open_access")}
    figures["msy"] = rows["msy"]["catch"]
    figures["steady_biomass" if simulator.problem.policy.form == "path" else "biomass"] = rows["discounted"]["biomass"]
    errors |= {f"the summary's {name}": mismatch(summary[name], found, 1e-300) for name, found in figures.items()}
    return least_exact("reference_points", errors, EXACT)


def _points(tables: Tables) -> dict[str, dict[str, Any]]:
    table = tables["points"]
    return {name: {column: table[column][at] for column in table} for at, name in enumerate(table["point"])}


def _stake(simulator: Simulator, biomass: float, effort: float) -> float:
    """The size of the yearly gain's terms at this stock."""
    least = VANISHED * simulator.capacity
    return float(simulator.gross(max(biomass, least), max(effort, simulator.usual_effort))) or 1.0


def _drift(simulator: Simulator, biomass: Any, effort: Any) -> float:
    """How far these efforts are from those that hold these stocks. An extinct stock has no effort."""
    holding = simulator.holding_effort(np.maximum(biomass, 1e-100 * simulator.capacity)) * (np.asarray(biomass) > 0)
    return float(np.max(np.abs(holding - effort))) / simulator.usual_effort


def _feasibility(simulator: Simulator, biomass: float, effort: float) -> list[Check]:
    efforts = np.array([effort])
    held = Course(np.full(2, simulator.depletion_of(biomass)), np.zeros(1), efforts, efforts)
    return [
        measured(
            "replay_states", _drift(simulator, biomass, effort), EXACT, "the drift of the stock under this effort"
        ),
        *limit_checks(simulator, Schedule.of_efforts(np.array([0.0, 1.0]), efforts), held, None, EXACT),
    ]


def _tables(simulator: Simulator, summary: Summary, tables: Tables) -> Check:
    errors = flow_errors(simulator, "", summary) | {
        "extinction": float(summary["extinction"] == bool(summary["biomass"]))
    }
    for name in "biomass", "effort", "catch", "profit", "shadow_price":
        errors[f"path.{name}"] = mismatch(tables["path"][name], summary[name], 1e-300)
    errors["path.time"] = mismatch(tables["path"]["time"], 0.0, 1.0)
    return least_exact("tables", errors, EXACT)


def _stability(simulator: Simulator, summary: Summary) -> Check:
    """Confirms `stable`, whichever it is, by running the stock from just above and just below."""
    if not summary["biomass"]:
        return not_run("stability", _NO_STOCK)
    steady, change = float(simulator.depletion_of(summary["biomass"])), 1e-3
    ends = np.array([simulator.run_on(steady + side * change, summary["effort"]).depletion for side in (-1, 1)])
    growth = float(np.abs(ends - steady).max()) / change
    detail = f"under this effort a change of 0.1% in the stock {'grows' if growth > 1 else 'dies away'}"
    return measured("stability", growth - 1 if summary["stable"] else 1 - growth, 1e-2, detail)


def _limits_below(simulator: Simulator, biomass: float) -> list[str]:
    """The limits that forbid holding a slightly smaller stock."""
    near = biomass * (1 - STEADY)
    effort = simulator.holding_effort(near)
    broken = {
        "max_catch": simulator.catch(near, effort) > simulator.max_catch,
        "max_effort": effort > simulator.max_effort,
        "min_biomass": near < simulator.floor,
    }
    return [name for name, is_broken in broken.items() if is_broken]


def _optimality(simulator: Simulator, biomass: float, effort: float) -> list[Check]:
    """Where the stock is extinct, it must pay to fish down the very last of it."""
    stock = biomass or VANISHED * simulator.capacity
    stake, down = _stake(simulator, biomass, effort), float(simulator.steady_values(stock)[0])
    may_fall = bool(biomass) and not _limits_below(simulator, biomass)
    may_rise = not biomass or effort > EXACT * simulator.usual_effort
    error = max(down * may_fall, -down * may_rise) * stock / stake
    optimum = measured("optimum", error, STEADY, "the gain from moving to a slightly smaller or larger stock for good")
    other, yearly_gain = best_other_stock(simulator, stock)
    error = (yearly_gain - simulator.gain(stock, max(simulator.holding_effort(stock), 0.0))) / max(
        stake, 1e-3 * simulator.gain_size
    )
    detail = f"the gain from moving to any other stock, of which the best on a grid is {other:.4g}"
    return [optimum, measured("rivals", error, RIVALS, detail)]


def _prices(simulator: Simulator, summary: Summary) -> list[Check]:
    biomass, effort, rate = summary["biomass"], summary["effort"], simulator.rate
    stake, binding = _stake(simulator, biomass, effort), _limits_below(simulator, biomass)
    resting = effort <= EXACT * simulator.usual_effort
    if len(binding) + resting > 1:
        reason = "two limits bind at the same stock, so the prices are not unique"
        return [not_run(name, reason) for name in ("prices", "limit_prices")]
    near = biomass * (1 - STEADY)
    near_effort = simulator.holding_effort(near)

    price = float(simulator.steady_values(biomass)[1])
    if set(binding) - {"min_biomass"} or resting:
        # Effort cannot respond, so a change in the stock is left to fade away.
        nearby = effort * (biomass / near if "max_catch" in binding else 1.0)
        fading = simulator.catch(1.0, near_effort - nearby) / STEADY
        price = (simulator.gain(biomass, effort) - simulator.gain(near, nearby)) / (biomass - near) / (rate + fading)
    gap = mismatch(summary["shadow_price"], price, 0.1 * stake / (biomass * simulator.problem.stock.growth_rate))

    # Moving the limit so as to hold the smaller stock changes the yearly gain, and frees some stock to earn interest.
    change = simulator.gain(near, near_effort) - simulator.gain(biomass, effort) + rate * price * (biomass - near)
    moves = {
        "min_biomass": near - biomass,
        "max_effort": near_effort - effort,
        "max_catch": simulator.catch(near, near_effort) - simulator.catch(biomass, effort),
    }
    errors = {}
    for name, limit in limits_of(simulator.problem).items():
        found = max(change, 0.0) / moves[name] if name in binding else 0.0
        errors[f"shadow_price_{name}"] = mismatch(summary[f"shadow_price_{name}"], found, 0.05 * stake / limit)
    return [
        measured("prices", gap, 100 * STEADY, f"the simulator's finite difference is {price:.6g}"),
        least_exact("limit_prices", errors, 100 * STEADY),
    ]
