"""Checks the steady states that a biomass solution reports, from its tables and its summary."""

import numpy as np

from optfish.common.aliases import Document, Numeric, Summary, Tables
from optfish.kinds.biomass.checks import (
    EXACT,
    STEADY,
    equivalent_gain_errors,
    flow_errors,
    least_exact,
    limit_checks,
    mismatch,
)
from optfish.kinds.biomass.simulating.dynamic_programming import EXTINCT, best_other_stock
from optfish.kinds.biomass.simulating.marginal_values import gain_from_fishing_down, marginal_gain_of_catch
from optfish.kinds.biomass.simulator import Schedule, Simulator, Trajectory
from optfish.kinds.user_changes import UserChanges
from optfish.results.checks import Check, as_one, measured, not_run

RIVALS = 1e-3  # the tolerance, which covers the grid of the dynamic programming
_NO_STOCK = "no stock is left"


def verify_steady_state(
    simulator: Simulator, summary: Summary, tables: Tables, user_changes: UserChanges
) -> list[Check]:
    biomass, effort = summary["biomass"], summary["effort"]
    if user_changes.own_objective:
        value = not_run("replay_objective", "the objective is your own")
    else:
        error = abs(summary["objective"] - simulator.gain(biomass, effort)) / _gain_scale(simulator, biomass, effort)
        value = measured("replay_objective", error, EXACT, "the simulator's yearly gain")
    drift, *limits = _feasibility(simulator, biomass, effort)
    checks = [drift, value, *limits, _tables(simulator, summary, tables), _stability(simulator, summary)]
    if user_changes:
        return checks + [not_run(name, user_changes.caveat) for name in ("optimum", "rivals", "prices", "limit_prices")]
    checks += _optimality(simulator, biomass, effort)
    if not biomass:
        return checks + [not_run(name, _NO_STOCK) for name in ("prices", "limit_prices")]
    return checks + _prices(simulator, summary)


def verify_steady_yardstick(simulator: Simulator, tables: Tables) -> Check:
    """The steady state that a path reports beside it, as one check."""
    row = _points(tables)["discounted"]
    state = row["biomass"], row["effort"]
    return as_one("steady_state", _feasibility(simulator, *state) + _optimality(simulator, *state))


def verify_reference_points(simulator: Simulator, summary: Summary, tables: Tables) -> Check:
    """Each row is steady; no steady stock of a thousand beats MSY or MEY; and open access leaves no profit."""
    rows = _points(tables)
    stocks = simulator.capacity * np.linspace(1e-3, 1, 1000)
    efforts = simulator.steady_effort(stocks)
    profits = simulator.profit(stocks, efforts)
    profit_scale = np.ptp(profits) or 1.0
    errors = {"msy": simulator.catch(stocks, efforts).max() / rows["msy"]["catch"] - 1}
    if "mey" in rows:
        errors["mey"] = (profits.max() - rows["mey"]["profit"]) / profit_scale
    if "open_access" in rows:
        errors["open_access"] = abs(rows["open_access"]["profit"] + simulator.parameters.cost.fixed) / profit_scale
    for name in "points", "equilibria":
        errors |= flow_errors(simulator, f"{name}.", tables[name])
        errors[f"{name}.effort"] = _drift(simulator, tables[name]["biomass"], tables[name]["effort"])
    figures = {f"{name}_biomass": rows.get(name, {}).get("biomass") for name in ("msy", "mey", "open_access")}
    figures["msy"] = rows["msy"]["catch"]
    golden_rule_name = "steady_biomass" if simulator.parameters.is_path else "biomass"
    figures[golden_rule_name] = rows["discounted"]["biomass"]
    errors |= {f"the summary's {name}": mismatch(summary[name], found, 1e-300) for name, found in figures.items()}
    return least_exact("reference_points", errors, EXACT)


def _points(tables: Tables) -> dict[str, Document]:
    table = tables["points"]
    return {name: {column: table[column][index] for column in table} for index, name in enumerate(table["point"])}


def _gain_scale(simulator: Simulator, biomass: float, effort: float) -> float:
    """The size of the yearly gain's terms at this stock."""
    least = EXTINCT * simulator.capacity
    return float(simulator.turnover(max(biomass, least), max(effort, simulator.usual_effort))) or 1.0


def _drift(simulator: Simulator, biomass: Numeric, effort: Numeric) -> float:
    """How far these efforts are from those that hold these stocks. An extinct stock has no effort."""
    steady_effort = simulator.steady_effort(np.maximum(biomass, 1e-100 * simulator.capacity))
    expected = np.where(biomass > 0, steady_effort, 0.0)
    return float(np.max(np.abs(expected - effort))) / simulator.usual_effort


def _feasibility(simulator: Simulator, biomass: float, effort: float) -> list[Check]:
    efforts = np.array([effort])
    held = Trajectory(np.full(2, simulator.depletion_of(biomass)), np.zeros(1), efforts, efforts)
    return [
        measured(
            "replay_states", _drift(simulator, biomass, effort), EXACT, "the drift of the stock under this effort"
        ),
        *limit_checks(simulator, Schedule.of_efforts(np.array([0.0, 1.0]), efforts), held, None, EXACT),
    ]


def _tables(simulator: Simulator, summary: Summary, tables: Tables) -> Check:
    errors = flow_errors(simulator, "", summary) | flow_errors(simulator, "path.", tables["path"])
    errors |= equivalent_gain_errors(simulator, summary)
    is_extinct = not summary["biomass"]
    errors["extinction"] = float(summary["extinction"] != is_extinct)
    for name in "biomass", "effort", "catch", "profit", "shadow_price":
        errors[f"path.{name}"] = mismatch(tables["path"][name], summary[name], 1e-300)
    errors["path.time"] = mismatch(tables["path"]["time"], 0.0, 1.0)
    return least_exact("tables", errors, EXACT)


def _stability(simulator: Simulator, summary: Summary) -> Check:
    """Confirms `stable`, whichever it is, by running the stock from just above and just below."""
    if not summary["biomass"]:
        return not_run("stability", _NO_STOCK)
    steady = float(simulator.depletion_of(summary["biomass"]))
    change = 1e-3
    ends = np.array([simulator.run_for_ever(steady + side * change, summary["effort"]).depletion for side in (-1, 1)])
    growth = float(np.abs(ends - steady).max()) / change
    detail = f"under this effort a change of 0.1% in the stock {'grows' if growth > 1 else 'dies away'}"
    return measured("stability", growth - 1 if summary["stable"] else 1 - growth, 1e-2, detail)


def _limits_below(simulator: Simulator, biomass: float) -> list[str]:
    """The limits that forbid holding a slightly smaller stock."""
    smaller = biomass * (1 - STEADY)
    effort = simulator.steady_effort(smaller)
    broken = {
        "max_catch": simulator.catch(smaller, effort) > simulator.max_catch,
        "max_effort": effort > simulator.max_effort,
        "min_biomass": smaller < simulator.min_biomass,
    }
    return [name for name, is_broken in broken.items() if is_broken]


def _optimality(simulator: Simulator, biomass: float, effort: float) -> list[Check]:
    """Where the stock is extinct, it must pay to fish down the very last of it."""
    stock = biomass or EXTINCT * simulator.capacity
    scale = _gain_scale(simulator, biomass, effort)
    from_fishing_down = float(gain_from_fishing_down(simulator, stock))
    may_fall = biomass > 0 and not _limits_below(simulator, biomass)
    may_rise = not biomass or effort > EXACT * simulator.usual_effort
    from_falling = from_fishing_down if may_fall else 0.0
    from_rising = -from_fishing_down if may_rise else 0.0
    error = max(from_falling, from_rising) * stock / scale
    optimum = measured("optimum", error, STEADY, "the gain from moving to a slightly smaller or larger stock for good")

    rival = best_other_stock(simulator, stock)
    own_gain = simulator.gain(stock, max(simulator.steady_effort(stock), 0.0))
    error = (rival.yearly_gain - own_gain) / max(scale, 1e-3 * simulator.gain_size)
    detail = f"the gain from moving to any other stock, of which the best on a grid is {rival.biomass:.4g}"
    return [optimum, measured("rivals", error, RIVALS, detail)]


def _prices(simulator: Simulator, summary: Summary) -> list[Check]:
    biomass, effort = summary["biomass"], summary["effort"]
    binding = _limits_below(simulator, biomass)
    if effort <= EXACT * simulator.usual_effort:
        binding.append("no_effort")
    if len(binding) > 1:
        reason = "two limits bind at the same stock, so the prices are not unique"
        return [not_run(name, reason) for name in ("prices", "limit_prices")]
    price = _stock_price(simulator, biomass, effort, binding)
    small_price = 0.1 * _gain_scale(simulator, biomass, effort) / (biomass * simulator.parameters.growth_rate)
    error = mismatch(summary["shadow_price"], price, small_price)
    return [
        measured("prices", error, 100 * STEADY, f"the simulator's finite difference is {price:.6g}"),
        _limit_prices(simulator, summary, price, binding),
    ]


def _stock_price(simulator: Simulator, biomass: float, effort: float, binding: list[str]) -> float:
    if set(binding) <= {"min_biomass"}:
        return float(marginal_gain_of_catch(simulator, biomass))
    # Effort cannot respond, so a change in the stock is left to fade away.
    smaller = biomass * (1 - STEADY)
    effort_there = effort * (biomass / smaller) if "max_catch" in binding else effort
    fading_rate = simulator.catch(1.0, simulator.steady_effort(smaller) - effort_there) / STEADY
    yearly_slope = (simulator.gain(biomass, effort) - simulator.gain(smaller, effort_there)) / (biomass - smaller)
    return float(yearly_slope / (simulator.discount_rate + fading_rate))


def _limit_prices(simulator: Simulator, summary: Summary, stock_price: float, binding: list[str]) -> Check:
    """Moving a limit so as to hold a smaller stock changes the yearly gain, and frees some stock to earn interest."""
    biomass, effort = summary["biomass"], summary["effort"]
    smaller = biomass * (1 - STEADY)
    effort_there = simulator.steady_effort(smaller)
    interest = simulator.discount_rate * stock_price * (biomass - smaller)
    gain = simulator.gain(smaller, effort_there) - simulator.gain(biomass, effort) + interest
    limit_changes = {
        "min_biomass": smaller - biomass,
        "max_effort": effort_there - effort,
        "max_catch": simulator.catch(smaller, effort_there) - simulator.catch(biomass, effort),
    }
    scale = _gain_scale(simulator, biomass, effort)
    errors = {}
    for name, limit in simulator.parameters.priced_limits.items():
        found = max(gain, 0.0) / limit_changes[name] if name in binding else 0.0
        errors[f"shadow_price_{name}"] = mismatch(summary[f"shadow_price_{name}"], found, 0.05 * scale / limit)
    return least_exact("limit_prices", errors, 100 * STEADY)
