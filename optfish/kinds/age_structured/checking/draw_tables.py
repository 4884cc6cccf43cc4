"""Checks the final tables and summary of a policy under many draws against the history that was replayed."""

import numpy as np

from optfish.common.aliases import Summary, Tables
from optfish.common.arrays import Floats
from optfish.kinds.age_structured.checks import LIMIT, REPLAY
from optfish.kinds.age_structured.simulating.draws import History
from optfish.kinds.age_structured.simulator import Simulator
from optfish.results.checks import Check

from .expected_figures import Expected, compare_figures, flattened
from .tables import expected_cohort, expected_gain


def draw_tables_check(
    simulator: Simulator,
    history: History,
    summary: Summary,
    tables: Tables,
    shadow_prices: Floats | None = None,
) -> Check:
    """`shadow_prices` are those of verified plans. The tables that compare gears are other runs, and are left out."""
    reported = flattened(summary, tables)
    expected = _expected_tables(simulator, history, tables) | _expected_summary(simulator, history)
    expected |= expected_cohort(simulator.stock, simulator.fleet) | expected_gain(summary, tables["years"], simulator)
    if "status_quo" in summary:
        expected["summary.status_quo"] = Expected(np.mean(tables["replicates"]["status_quo"]))
    if shadow_prices is not None:
        expected["ages.shadow_price"] = Expected(shadow_prices[: simulator.parameters.objective.years].ravel())
    present = {key: figure for key, figure in expected.items() if key in reported}
    return compare_figures("tables", {key: reported[key] for key in present}, present, REPLAY)


def _expected_tables(simulator: Simulator, history: History, tables: Tables) -> dict[str, Expected]:
    count = simulator.parameters.objective.years
    draws = len(history.objectives)
    ages = simulator.stock.ages
    year = np.arange(count)
    shares = np.unique(tables["quantiles"]["quantile"])
    expected = {
        "years.year": Expected(year),
        "first_replicate.year": Expected(year),
        "ages.year": Expected(np.repeat(year, len(ages))),
        "ages.age": Expected(np.resize(ages, count * len(ages))),
        "quantiles.year": Expected(np.repeat(year, len(shares))),
        "quantiles.quantile": Expected(np.resize(shares, count * len(shares))),
        "replicates.replicate": Expected(np.arange(draws)),
        "replicates.objective": Expected(history.objectives),
        "replicates.lowest_ssb": Expected(history.yearly["ssb"][:count].min(axis=0)),
    }
    for name, values in history.yearly.items():
        values, floor = values[:count], 1e-6 * np.abs(values[:count]).max()
        expected[f"years.{name}"] = Expected(values.sum(axis=1) / draws, floor)
        expected[f"first_replicate.{name}"] = Expected(values[:, 0])
        expected[f"replicates.mean_{name}"] = Expected(values.sum(axis=0) / count, floor)
        expected[f"summary.mean_{name}"] = Expected(values.sum() / values.size, floor)
        if name in tables["quantiles"]:
            expected[f"quantiles.{name}"] = Expected(np.percentile(values, 100 * shares, axis=1).ravel("F"), floor)
    for column, name in {"numbers": "numbers", "fishing_mortality": "fishing", "catch_numbers": "caught"}.items():
        expected[f"ages.{column}"] = Expected(history.by_age[name][:count].ravel())
    return expected


def _expected_summary(simulator: Simulator, history: History) -> dict[str, Expected]:
    parameters = simulator.parameters
    draws = len(history.objectives)
    count = parameters.objective.years
    gross = float(np.abs(history.objectives).mean())
    yearly = {name: values[:count] for name, values in history.yearly.items()}
    floor = parameters.along(yearly["ssb"]).limits.min_ssb
    stated = parameters.risk.ssb if floor is None else floor
    low = 0.2 * simulator.unfished_ssb(simulator.stock.unfished) if stated is None else stated
    catch = yearly["catch"]
    under = yearly["ssb"] < (1 - LIMIT) * low
    counted = under[max(parameters.limits.min_ssb_from_year, min(count - 1, 1)) :]
    spread = np.sqrt(history.objectives.var(ddof=1) / draws) if draws > 1 else None
    expected = {
        "objective": Expected((simulator.weights() @ history.yearly["gain"]).mean(), gross),
        "standard_error": Expected(spread, 1e-6 * gross),
        "effort": Expected(yearly["effort"].mean()),
        "first_age": Expected(None if parameters.policy.first_age == "moving" else yearly["first_age"].min()),
        "final_ssb": Expected(yearly["ssb"][-1].mean()),
        "risk_ssb": Expected(None if np.ptp(low) else np.max(low)),
        "next_ssb": Expected(history.next_ssb.sum() / draws),
        "risk": Expected(counted.sum(axis=1).max() / draws),
        "risk_ever": Expected(counted.any(axis=0).sum() / draws),
        "replicates": Expected(draws),
        "catch_cv": _mean_ratio(catch.std(axis=0), catch.mean(axis=0)),
        "biomass_cv": _mean_ratio(yearly["biomass"].std(axis=0), yearly["biomass"].mean(axis=0)),
        "catch_change": _mean_ratio(np.abs(catch[1:] - catch[:-1]).sum(axis=0), catch[:-1].sum(axis=0)),
    }
    if parameters.utility.curvature:
        mean_utility = np.average(history.yearly["gain"].mean(axis=1), weights=simulator.weights())
        expected["equivalent_gain"] = Expected(parameters.utility.gain_for(float(mean_utility)))
    return {"years.risk": Expected(under.mean(axis=1))} | {f"summary.{key}": one for key, one in expected.items()}


def _mean_ratio(numerators: Floats, denominators: Floats) -> Expected:
    ratios = [top / bottom for top, bottom in zip(numerators, denominators, strict=True) if bottom > 0]
    return Expected(sum(ratios) / len(ratios) if ratios else None, 1e-6)
