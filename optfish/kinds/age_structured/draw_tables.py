"""The summary and tables of a policy run under many draws of recruitment."""

from typing import Any

import numpy as np

from optfish.common.aliases import Columns
from optfish.common.arrays import Floats
from optfish.kinds.age_structured.checking.draws import limit_checks, risk_by_year
from optfish.kinds.age_structured.optimising.status_quo import against_status_quo, standard_error
from optfish.kinds.age_structured.simulating.draws import History, fish_values, steps
from optfish.kinds.age_structured.simulating.harvest_rules import Manager, RuleManager
from optfish.kinds.findings import Findings
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.rules import FixedEffort

from .notes import notes_on_problem
from .simulator import Simulator
from .tables import ages_table, cohort_table

QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)
_SPREAD = ("effort", "catch", "ssb", "biomass", "profit", "recruits")
_LOW_SSB = 0.2  # of the unfished


def draw_findings(manager: Manager, history: History, fish_prices: Floats | None = None) -> Findings:
    """`fish_prices` are those of plans. Without them, they are the simulator's."""
    simulator, problem, life = manager.simulator, manager.simulator.problem, manager.simulator.life
    count, draws = problem.objective.years, len(history.objectives)
    yearly = {name: values[:count] for name, values in history.yearly.items()}
    low = problem.risk.ssb if problem.limits.min_ssb is None else problem.limits.min_ssb
    first = max(problem.limits.min_ssb_from_year, min(count - 1, 1))  # year 0 is given
    low = _LOW_SSB * float(simulator.unfished_ssb(life.unfished)) if low is None else low
    risk, moving = risk_by_year(yearly["ssb"], low), problem.policy.first_age == "moving"
    shown = ["effort", "catch", "ssb", "profit", "biomass", "recruits", "mean_f"]
    shown += ["landings"] * life.discards + ["first_age"] * moving
    summary: dict[str, Any] = {
        "objective": history.objectives.mean(),
        "standard_error": standard_error(history.objectives),
    }
    today, today_years, today_draws = against_status_quo(problem, history.shocks, yearly["gain"], history.objectives)
    summary |= today | {"first_age": None if moving else int(yearly["first_age"][0, 0])}
    if problem.policy.form == "rule" and isinstance(problem.rule, FixedEffort) and not np.ptp(yearly["effort"]):
        summary["effort"] = yearly["effort"][0, 0]
    summary |= {f"mean_{name}": yearly[name].mean() for name in ("effort", "catch", "biomass", "profit")}
    summary |= {
        "final_ssb": yearly["ssb"][-1].mean(),
        "risk_ssb": low,
        "risk": risk[first:].max(),
        "risk_ever": risk_by_year(yearly["ssb"][first:].min(axis=0), low),
        **_variability(yearly),
        "replicates": draws,
    }
    summary |= dict.fromkeys(problem._LIMITS.values())  # a limit on one draw has a price; a mean over draws has none
    prices = fish_values(manager, history) if fish_prices is None else fish_prices
    year, spread = np.arange(count), {name: np.quantile(yearly[name], QUANTILES, axis=1).T.ravel() for name in _SPREAD}
    tables: dict[str, Columns] = {
        "years": {"year": year, **{name: yearly[name].mean(axis=1) for name in shown}, "risk": risk, **today_years},
        "ages": ages_table(
            life, count, history.by_age["numbers"], prices, history.by_age["fishing"], history.by_age["caught"]
        ),
        "quantiles": {"year": year.repeat(len(QUANTILES)), "quantile": np.tile(QUANTILES, count), **spread},
        "replicates": {
            "replicate": np.arange(draws),
            "objective": history.objectives,
            **today_draws,
            **{f"mean_{name}": yearly[name].mean(axis=0) for name in ("effort", "catch", "biomass")},
            "lowest_ssb": yearly["ssb"].min(axis=0),
        },
        "first_replicate": {"year": year, **{name: yearly[name][:, 0] for name in shown}},
        **cohort_table(life),
    }
    checks, notes = limit_checks(simulator, history, isinstance(manager, RuleManager) or fish_prices is not None)
    return Findings(summary, tables, checks, [*notes_on_problem(problem), *notes, *_remarks(problem, yearly)])


def _variability(yearly: dict[str, Floats]) -> dict[str, float | None]:
    """Each is taken within a replicate, and then averaged."""

    def mean_ratio(above: Floats, below: Floats) -> float | None:
        return float((above[below > 0] / below[below > 0]).mean()) if (below > 0).any() else None

    catch, gain = yearly["catch"], yearly["gain"]
    late = gain[len(gain) // 5 :]
    near = np.abs(gain - late.mean(axis=0)) <= np.maximum(late.std(axis=0), 0.01 * np.abs(late.mean(axis=0))) * (
        1 + 1e-9
    )
    return {
        **{
            f"{name}_cv": mean_ratio(yearly[name].std(axis=0), yearly[name].mean(axis=0))
            for name in ("catch", "biomass")
        },
        "catch_change": mean_ratio(np.abs(np.diff(catch, axis=0)).sum(axis=0), catch[:-1].sum(axis=0)),
        "time_to_steady_state": near.argmax(axis=0).mean(),
    }


def _remarks(problem: AgeStructured, yearly: dict[str, Floats]) -> list[str]:
    gone = (yearly["biomass"][-1] < 1e-3 * problem._life.unfished_biomass).mean()
    capped = (yearly["effort"] >= 0.99 * problem._max_effort).mean() if problem.policy.form == "rule" else 0.0
    return [
        *[f"In {gone:.1%} of the draws the stock ends under 0.1% of its unfished biomass."] * bool(gone),
        *[f"In {capped:.1%} of the years the rule is cut short by policy.max_effort, {problem._max_effort:.4g}."]
        * bool(capped > 0.01),
    ]


def gear_tables(simulator: Simulator, shocks: Floats, levels: dict[int, float | None]) -> dict[str, Columns]:
    """Each gear at its best level, which is None where no level keeps the limits."""
    problem, count = simulator.problem, simulator.problem.objective.years
    key = "offset" if problem.policy.first_age == "moving" else "first_age"
    rows, means = [], []
    for gear, level in levels.items():
        if level is None:
            rows.append([np.nan] * 5)
            means.append(np.full((count, 2), np.nan))
            continue
        series = np.array(
            [
                (y.outcome.gain, y.outcome.profit, y.outcome.catch, y.effort)
                for y in steps(RuleManager(simulator, gear, level), shocks)
            ]
        )
        objectives = simulator.weights() @ series[:, 0]
        rows.append(
            [level, objectives.mean(), standard_error(objectives) or np.nan, *series[:count, 2:].mean(axis=(0, 2))]
        )
        means.append(series[:count, 1:3].mean(axis=2))
    names = ("rule_level", "objective", "standard_error", "mean_catch", "mean_effort")
    profit, catch = np.concatenate(means).T
    return {
        f"{key}s": {key: list(levels), **dict(zip(names, np.array(rows).T, strict=True))},
        f"{key}_years": {
            key: np.repeat(list(levels), count),
            "year": np.tile(np.arange(count), len(levels)),
            "profit": profit,
            "catch": catch,
        },
    }
