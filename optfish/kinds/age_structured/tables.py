"""The summary and tables of a run, in the user's units, whether it was solved or simulated."""

from typing import TYPE_CHECKING, Any

import numpy as np

from optfish.common.aliases import Columns
from optfish.common.arrays import Floats
from optfish.kinds.age_structured.checking.tables import final_checks
from optfish.kinds.age_structured.optimising.status_quo import against_status_quo
from optfish.kinds.age_structured.simulating.after_horizon import LongRun
from optfish.kinds.findings import Findings
from optfish.problems.age_structured.life_table import LifeTable

from .checks import Verdict
from .notes import notes_on_optimum, notes_on_run
from .simulator import Projection, Simulator

if TYPE_CHECKING:
    from optfish.formulations.age_structured.base import Answer, Sizes

_BINDING = 1e-5  # relative slack


def ages_table(
    life: LifeTable, count: int, numbers: Floats, prices: Floats, fishing: Floats, caught: Floats
) -> Columns:
    by_year = {"numbers": numbers, "shadow_price": prices, "fishing_mortality": fishing, "catch_numbers": caught}
    labels = {"year": np.arange(count).repeat(len(life.ages)), "age": np.tile(life.ages, count)}
    return labels | {name: values[:count].ravel() for name, values in by_year.items()}


def cohort_table(life: LifeTable) -> dict[str, Columns]:
    """What a cohort that nobody has fished would fetch at each age, against the first age that fetches anything."""
    if life.price is None:
        return {}
    value = np.exp(-np.append(0.0, np.cumsum(life.natural_mortality[:-1]))) * life.landed_weight * life.price
    return {"cohort": {"age": life.ages, "cohort_value": value / value[value > 0][0]}} if value.max() > 0 else {}


def run_findings(
    simulator: Simulator, run: Projection, long_run: LongRun, objective: float, fish_prices: Floats, form: str
) -> Findings:
    """`run` has the years of `simulator`. `long_run` is the same policy, followed until nothing changes."""
    problem, life = simulator.problem, simulator.life
    count = 1 if form == "steady_state" else problem.objective.years
    shown = Projection(*(array[:count] for array in run))
    pressure = simulator.pressure(shown.numbers, shown.effort)
    years = {
        "year": np.arange(count),
        "effort": shown.effort,
        "catch": shown.catch,
        "ssb": shown.ssb,
        "profit": shown.profit,
        "biomass": simulator.biomass(shown.numbers),
        "recruits": shown.numbers[:, 0],
        "mean_f": simulator.mean_f(shown.numbers, pressure),
    }
    years |= {"landings": shown.landings, "discards": shown.catch - shown.landings} if life.discards else {}
    ages = ages_table(life, count, shown.numbers, fish_prices, simulator.fishing_mortality(pressure), shown.caught)
    summary: dict[str, Any] = {"objective": objective}
    if form != "steady_state" and problem._tail_years:
        summary["terminal_value"] = simulator.weights()[count:] @ run.gain[count:]
    if form == "path":
        summary |= {"mean_effort": shown.effort.mean(), "mean_catch": shown.catch.mean()}
        summary |= {"tail_effort": run.effort[-1]} if problem._tail_years else {}
    else:
        summary |= {"effort": shown.effort[0], **_settled(long_run)}
    if form != "steady_state":
        summary["final_ssb"] = shown.ssb[-1]
    summary["first_age"] = life.ages[life.selectivity > 0][0]
    if form != "steady_state":
        today, today_years, _ = against_status_quo(problem, None, shown.gain[:, None], np.array([objective]))
        summary, years = summary | today, years | today_years
    return Findings(summary, {"years": years, "ages": ages, **cohort_table(life)}, [], notes_on_run(long_run, form))


def _settled(long_run: LongRun) -> dict[str, Any]:
    """Where one effort leads. Totals are given only if the stock settles."""
    simulator, run, settled = long_run.simulator, long_run.run, long_run.ends_at_rest
    problem = simulator.problem
    fish = run.caught[-1].sum()
    totals = ("ssb", "catch", *["landings"] * problem._life.discards, "profit")
    return {
        "mean_f": simulator.mean_f(run.numbers[-1:], simulator.pressure(run.numbers[-1:], run.effort[-1:]))[0],
        **{name: getattr(run, name)[-1] if settled else None for name in totals},
        "mean_catch_weight": run.catch[-1] / fish if fish > 0 else None,
    }


def optimal_findings(simulator: Simulator, answer: "Answer", sizes: "Sizes", verdict: Verdict) -> Findings:
    """The model's answer as the user gets it, with the verdict and the checks of these very figures."""
    problem = simulator.problem
    gain = answer.profit if problem.objective.maximize == "profit" else answer.landings
    run = Projection._make([*(getattr(answer, name) for name in Projection._fields[:-1]), gain])
    findings = run_findings(simulator, run, verdict.long_run, answer.objective, answer.fish_prices, problem.policy.form)
    limits = _limits(simulator, answer, run)
    findings.summary |= _present_values(simulator, answer, {name: prices for name, (_, _, prices) in limits.items()})
    findings.tables["limits"] = _limits_table(limits, len(findings.tables["years"]["year"]))
    findings.notes += notes_on_optimum(verdict, answer, sizes, findings.summary)
    findings.checks = final_checks(simulator, answer, verdict, sizes, findings.summary, findings.tables)
    return findings


def _present_values(simulator: Simulator, answer: "Answer", yearly_prices: dict[str, Floats]) -> dict[str, float]:
    """What moving each limit in all years is worth, the equilibrium after the model's last year included."""
    discount, lasting = simulator.discount ** np.arange(len(answer.effort)), answer.long_run_bounds
    return {
        f"shadow_price_{name}": float(discount @ prices) + (lasting[name].price if name in lasting else 0.0)
        for name, prices in yearly_prices.items()
    }


def _limits(simulator: Simulator, answer: "Answer", run: Projection) -> dict[str, tuple[float, Floats, Floats]]:
    """Each limit, what it limits, and d objective / d limit by year. What the solver leaves on a slack one is dust."""
    problem, limits, prices = simulator.problem, simulator.problem.limits, answer.limit_prices
    binding = {name: excess > -_BINDING for name, excess in simulator.excesses(run, answer.closed).items()}
    found = {}
    if limits.min_ssb is not None:
        found["min_ssb"] = limits.min_ssb, run.ssb, prices["min_ssb"] * binding["min_ssb"]
    if limits.max_catch is not None:
        found["max_catch"] = limits.max_catch, run.catch, prices["max_catch"] * binding["max_catch"]
    if limits.max_catch_change is not None:
        known = limits.previous_catch if problem.policy.form != "steady_state" else None
        before = np.append(run.catch[0] if known is None else known, run.catch[:-1])
        change = np.divide(run.catch - before, before, out=np.zeros_like(before), where=before > 0)
        price = (prices.get("catch_rise", 0.0) + prices.get("catch_fall", 0.0)) * before
        found["max_catch_change"] = limits.max_catch_change, change, price * binding["max_catch_change"]
    if problem.policy.min_effort > 0:
        found["min_effort"] = problem.policy.min_effort, run.effort, np.minimum(answer.effort_prices, 0.0)
    on_top = run.effort >= (1 - _BINDING) * problem._max_effort
    found["max_effort"] = problem._max_effort, run.effort, np.maximum(answer.effort_prices, 0.0) * on_top
    return found


def _limits_table(limits: dict[str, tuple[float, Floats, Floats]], count: int) -> Columns:
    return {
        "limit": [name for name in limits for _ in range(count)],
        "year": np.tile(np.arange(count), len(limits)),
        "bound": np.repeat([bound for bound, _, _ in limits.values()], count),
        "value": np.concatenate([values[:count] for _, values, _ in limits.values()]),
        "shadow_price": np.concatenate([prices[:count] for _, _, prices in limits.values()]) + 0.0,  # not -0.0
    }
