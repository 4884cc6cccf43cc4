"""The summary and tables of a policy run under many draws of recruitment."""

import numpy as np

from optfish.common.aliases import Columns, Document
from optfish.common.arrays import Floats
from optfish.kinds.age_structured.checking.draws import is_under, limit_checks, risk_by_year
from optfish.kinds.age_structured.optimising.status_quo import against_status_quo, standard_error
from optfish.kinds.age_structured.simulating.draws import History, managed_shadow_prices, simulate_years
from optfish.kinds.age_structured.simulating.harvest_rules import HarvestStrategy, RuleStrategy
from optfish.kinds.findings import Findings
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import AgeStructuredParameters
from optfish.problems.age_structured.rules import FixedEffort

from .gains import account_names, equivalent_gain, refuse_gains_without_utility
from .limits import SHADOW_PRICE_NAMES
from .notes import notes_on_problem
from .simulator import Simulator
from .tables import ages_table, cohort_table

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_WITH_QUANTILES = ("effort", "catch", "ssb", "biomass", "profit", "recruits")
_LOW_SSB = 0.2  # of the unfished


_GEAR_COLUMNS = ("rule_level", "objective", "standard_error", "mean_catch", "mean_effort")


def draw_findings(
    problem: AgeStructured, strategy: HarvestStrategy, history: History, planned_prices: Floats | None = None
) -> Findings:
    """`planned_prices` are the shadow prices of plans. Without them, the prices are the simulator's."""
    simulator, parameters = strategy.simulator, strategy.simulator.parameters
    years = problem.objective.years
    yearly = {name: values[:years] for name, values in history.yearly.items()}
    refuse_gains_without_utility(parameters, history.yearly["yearly_gain"])
    low_ssb = _low_ssb(simulator, yearly["ssb"])
    status_quo = against_status_quo(problem, history.shocks, yearly["gain"], history.objectives)
    summary = {
        "objective": history.objectives.mean(),
        **equivalent_gain(simulator, history.objectives.mean()),
        "standard_error": standard_error(history.objectives),
        **status_quo.summary,
        **_policy_figures(parameters, yearly),
        **_risk_figures(parameters, yearly["ssb"], low_ssb),
        "next_ssb": history.next_ssb.mean(),
        **_variability(yearly),
        "replicates": len(history.objectives),
        **dict.fromkeys(
            name for name in SHADOW_PRICE_NAMES.values() if "mesh" not in name
        ),  # a limit on one draw has a price; a mean over draws has none
    }

    shown = ["effort", "catch", "ssb", "profit", "biomass", "recruits", "mean_f"]
    if parameters.has_discards:
        shown.append("landings")
    if problem.policy.first_age == "moving":
        shown.append("first_age")
    shown += account_names(parameters)
    means = {name: yearly[name].mean(axis=1) for name in shown}
    prices = managed_shadow_prices(strategy, history) if planned_prices is None else planned_prices
    by_age = history.by_age
    tables: dict[str, Columns] = {
        "years": {"year": np.arange(years), **means, "risk": risk_by_year(yearly["ssb"], low_ssb), **status_quo.years},
        "ages": ages_table(simulator.stock, years, by_age["numbers"], prices, by_age["fishing"], by_age["caught"]),
        "quantiles": _quantiles_table(yearly, years),
        "replicates": {
            "replicate": np.arange(len(history.objectives)),
            "objective": history.objectives,
            **status_quo.replicates,
            **{f"mean_{name}": yearly[name].mean(axis=0) for name in ("effort", "catch", "biomass")},
            "lowest_ssb": yearly["ssb"].min(axis=0),
        },
        "first_replicate": {"year": np.arange(years), **{name: yearly[name][:, 0] for name in shown}},
        **cohort_table(simulator.stock, simulator.fleet),
    }
    heeds_limits = isinstance(strategy, RuleStrategy) or planned_prices is not None
    checks, notes = limit_checks(simulator, history, heeds_limits)
    notes = [*notes_on_problem(parameters), *notes, *_notes_on_draws(parameters, yearly)]
    return Findings(summary, tables, checks, notes)


def _low_ssb(simulator: Simulator, ssb: Floats) -> float:
    """The level whose risk is reported; for each year of `ssb`, if it changes."""
    for stated in simulator.parameters.along(ssb).limits.min_ssb, simulator.parameters.risk.ssb:
        if stated is not None:
            return stated
    return _LOW_SSB * float(simulator.unfished_ssb(simulator.stock.unfished))


def _policy_figures(parameters: AgeStructuredParameters, yearly: dict[str, Floats]) -> Document:
    policy = parameters.policy
    figures: Document = {"first_age": None if policy.first_age == "moving" else int(yearly["first_age"][0, 0])}
    if policy.form == "rule" and isinstance(parameters.rule, FixedEffort) and not np.ptp(yearly["effort"]):
        figures["effort"] = yearly["effort"][0, 0]
    return figures | {f"mean_{name}": yearly[name].mean() for name in ("effort", "catch", "biomass", "profit")}


def _risk_figures(parameters: AgeStructuredParameters, ssb: Floats, low_ssb: float) -> Document:
    first_year = max(parameters.limits.min_ssb_from_year, min(len(ssb) - 1, 1))  # year 0 is given
    is_low = is_under(ssb, low_ssb)[first_year:]
    return {
        "final_ssb": ssb[-1].mean(),
        "risk_ssb": float(np.max(low_ssb)) if np.ptp(low_ssb) == 0 else None,
        "risk": is_low.mean(axis=1).max(),
        "risk_ever": is_low.any(axis=0).mean(),
    }


def _variability(yearly: dict[str, Floats]) -> dict[str, float | None]:
    """Each is taken within a replicate, and then averaged."""
    catch, biomass, gain = yearly["catch"], yearly["biomass"], yearly["gain"]
    late_gain = gain[len(gain) // 5 :]
    steady_gain = late_gain.mean(axis=0)
    band = np.maximum(late_gain.std(axis=0), 0.01 * np.abs(steady_gain))
    is_steady = np.abs(gain - steady_gain) <= band * (1 + 1e-9)
    return {
        "catch_cv": _mean_ratio(catch.std(axis=0), catch.mean(axis=0)),
        "biomass_cv": _mean_ratio(biomass.std(axis=0), biomass.mean(axis=0)),
        "catch_change": _mean_ratio(np.abs(np.diff(catch, axis=0)).sum(axis=0), catch[:-1].sum(axis=0)),
        "time_to_steady_state": is_steady.argmax(axis=0).mean(),
    }


def _mean_ratio(numerators: Floats, denominators: Floats) -> float | None:
    is_defined = denominators > 0
    return float((numerators[is_defined] / denominators[is_defined]).mean()) if is_defined.any() else None


def _quantiles_table(yearly: dict[str, Floats], years: int) -> Columns:
    return {
        "year": np.arange(years).repeat(len(QUANTILES)),
        "quantile": np.tile(QUANTILES, years),
        **{name: np.quantile(yearly[name], QUANTILES, axis=1).T.ravel() for name in _WITH_QUANTILES},
    }


def _notes_on_draws(parameters: AgeStructuredParameters, yearly: dict[str, Floats]) -> list[str]:
    notes = []
    collapsed = (yearly["biomass"][-1] < 1e-3 * parameters.stock.unfished_biomass).mean()
    if collapsed:
        notes.append(f"In {collapsed:.1%} of the draws the stock ends under 0.1% of its unfished biomass.")
    max_effort = parameters.along(yearly["effort"]).fleet.max_effort
    capped = (yearly["effort"] >= 0.99 * max_effort).mean()
    if parameters.policy.form == "rule" and capped > 0.01:
        level = "" if np.ptp(max_effort) else f", {np.max(max_effort):.4g}"
        notes.append(f"In {capped:.1%} of the years the rule is cut short by policy.max_effort{level}.")
    return notes


def gear_tables(simulator: Simulator, shocks: Floats, levels: dict[int, float | None]) -> dict[str, Columns]:
    """Each gear at its best level, which is None where no level keeps the limits."""
    years = simulator.parameters.objective.years
    key = "offset" if simulator.parameters.policy.first_age == "moving" else "first_age"
    rows = np.full((len(levels), len(_GEAR_COLUMNS)), np.nan)
    mean_profit = np.full((len(levels), years), np.nan)
    mean_catch = np.full((len(levels), years), np.nan)
    for row, (gear, level) in enumerate(levels.items()):
        if level is None:
            continue
        steps = simulate_years(RuleStrategy(simulator, gear, level), shocks)
        series = np.array([(step.outcome.gain, step.outcome.profit, step.outcome.catch, step.effort) for step in steps])
        gain, profit, catch, effort = series.swapaxes(0, 1)
        objectives = simulator.weights() @ gain
        error = standard_error(objectives) or np.nan
        rows[row] = level, objectives.mean(), error, catch[:years].mean(), effort[:years].mean()
        mean_profit[row] = profit[:years].mean(axis=1)
        mean_catch[row] = catch[:years].mean(axis=1)
    return {
        f"{key}s": {key: list(levels), **dict(zip(_GEAR_COLUMNS, rows.T, strict=True))},
        f"{key}_years": {
            key: np.repeat(list(levels), years),
            "year": np.tile(np.arange(years), len(levels)),
            "profit": mean_profit.ravel(),
            "catch": mean_catch.ravel(),
        },
    }
