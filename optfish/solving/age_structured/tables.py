"""The summary and tables of a run, in the user's units, whether it was solved or simulated."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...arrays import Floats
from ...problems.age_structured import AgeStructured
from ...simulation.age_structured import Projection, Simulator
from ...verification.checks import Check
from ..findings import Columns, Findings

if TYPE_CHECKING:
    from ...formulations.age_structured.equations import Answer, Sizes

_BINDING = 1e-5  # relative slack
_SETTLED = 1e-4  # the relative change in spawning biomass over the last generation


def mean_f(problem: AgeStructured, fishing: Floats, numbers: Floats) -> Floats:
    """Fishing mortality by year and age, as one number a year."""
    ages = problem._life.ages
    young, old = problem.mean_f.ages or (ages[0], ages[-1])
    counted = (ages >= young) & (ages <= old)
    fishing, numbers = fishing[:, counted], numbers[:, counted]
    if problem.mean_f.method == "apical":
        return np.asarray(fishing.max(axis=1))
    weights = np.ones_like(numbers)
    if problem.mean_f.method == "weighted":
        weights = np.where(numbers.any(axis=1, keepdims=True), numbers, 1.0)
    return np.asarray((fishing * weights).sum(axis=1) / weights.sum(axis=1))


def run_findings(
    simulator: Simulator, run: Projection, objective: float, fish_prices: Floats, form: str, checks: list[Check]
) -> Findings:
    problem, life = simulator.problem, simulator.life
    count = 1 if form == "steady_state" else problem.objective.years
    shown = Projection(*(array[:count] for array in run))
    fishing = shown.effort[:, None] * life.selectivity
    years = {
        "year": np.arange(count),
        "effort": shown.effort,
        "catch": shown.catch,
        "ssb": shown.ssb,
        "profit": shown.profit,
        "biomass": shown.numbers @ life.weight,
        "recruits": shown.numbers[:, 0],
        "mean_f": mean_f(problem, fishing, shown.numbers),
    }
    ages = {
        "year": np.arange(count).repeat(len(life.ages)),
        "age": np.tile(life.ages, count),
        "numbers": shown.numbers.ravel(),
        "shadow_price": fish_prices[:count].ravel(),
        "fishing_mortality": fishing.ravel(),
        "catch_numbers": shown.caught.ravel(),
    }
    summary: dict[str, Any] = {"objective": objective}
    if form != "steady_state" and problem._tail_years:
        summary["terminal_value"] = simulator.weights()[count:] @ run.gain[count:]
    if form == "path":
        summary |= {"mean_effort": shown.effort.mean(), "mean_catch": shown.catch.mean()}
        summary |= {"tail_effort": run.effort[-1]} if problem._tail_years else {}
    else:
        summary |= {"effort": shown.effort[0], **_settled(problem, run, form)}
    if form != "steady_state":
        summary["final_ssb"] = shown.ssb[-1]
    summary["first_age"] = life.ages[life.selectivity > 0][0]
    return Findings(summary, {"years": years, "ages": ages}, checks, list(life.notes))


def _settled(problem: AgeStructured, run: Projection, form: str) -> dict[str, Any]:
    """Where one effort leads. Totals are given only if the stock has settled by the last year of the run."""
    recent = run.ssb[-len(problem._life.ages) - problem._lag :]
    settled = form == "steady_state" or (len(recent) > 1 and np.ptp(recent) <= _SETTLED * recent.max())
    fish = run.caught[-1].sum()
    return {
        "mean_f": mean_f(problem, run.effort[-1:, None] * problem._life.selectivity, run.numbers[-1:])[0],
        **{name: getattr(run, name)[-1] if settled else None for name in ("ssb", "catch", "profit")},
        "mean_catch_weight": run.catch[-1] / fish if fish > 0 else None,
    }


def optimal_findings(simulator: Simulator, answer: "Answer", sizes: "Sizes", checks: list[Check]) -> Findings:
    problem = simulator.problem
    gain = answer.profit if problem.objective.maximize == "profit" else answer.catch
    run = Projection(answer.effort, answer.numbers, answer.caught, answer.ssb, answer.catch, answer.profit, gain)
    findings = run_findings(simulator, run, answer.objective, answer.fish_prices, problem.policy.form, checks)
    limits = _limits(simulator, answer, run)
    discount = simulator.discount ** np.arange(len(run.effort))
    findings.summary |= {f"shadow_price_{name}": discount @ prices for name, (_, _, prices) in limits.items()}
    findings.tables["limits"] = _limits_table(limits, len(findings.tables["years"]["year"]))
    if run.effort.max() <= _BINDING * sizes.effort:
        findings.notes.append("No fishing pays, or none is allowed: the best effort is zero.")
    if problem.policy.max_effort is None and limits["max_effort"][2].any():
        findings.notes.append(
            f"Effort reaches its default bound, {problem._max_effort:.4g} (F = 3 at the most selected age). "
            "Set policy.max_effort to what the fleet can do."
        )
    if run.numbers[-1] @ simulator.life.weight < 1e-3 * (simulator.life.unfished @ simulator.life.weight):
        findings.notes.append(
            "The stock is fished to under 0.1% of its unfished biomass. Set limits.min_ssb to keep it."
        )
    return findings


def _limits(simulator: Simulator, answer: "Answer", run: Projection) -> dict[str, tuple[float, Floats, Floats]]:
    """Each limit, what it limits, and d objective / d limit by year. What the solver leaves on a slack one is dust."""
    problem, limits, prices = simulator.problem, simulator.problem.limits, answer.limit_prices
    binding = {name: excess > -_BINDING for name, excess in simulator.excesses(run).items()}
    found = {}
    if limits.min_ssb is not None:
        found["min_ssb"] = limits.min_ssb, run.ssb, prices["min_ssb"] * binding["min_ssb"]
    if limits.max_catch is not None:
        found["max_catch"] = limits.max_catch, run.catch, prices["max_catch"] * binding["max_catch"]
    if limits.max_catch_change is not None:
        known = limits.previous_catch if problem.policy.form != "steady_state" else None
        before = np.append(known or run.catch[0], run.catch[:-1])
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
