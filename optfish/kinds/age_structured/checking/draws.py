"""Checks a policy that the simulator has run under many draws of recruitment."""

from typing import Any

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.age_structured.checks import LIMIT, REPLAY, unfished_checks
from optfish.kinds.age_structured.simulating.draws import Continued, History
from optfish.kinds.age_structured.simulator import Projection, Simulator
from optfish.results.checks import Check, difference, measured, worst

FOLLOWED = 16  # draws that are followed past the tail
_TERMINAL_VALUE = 1e-3


def replay_checks(simulator: Simulator, history: History) -> list[Check]:
    """Here the simulator gave the answer, so the Pyomo models' equations replay it: every year of the first draws."""
    from optfish.formulations.age_structured.equations import equation_parameters, numeric_equations
    from optfish.formulations.age_structured.over_time import start_and_payments

    problem, life = simulator.problem, simulator.life
    count, gear = history.numbers.shape[1], history.selectivity.transpose(2, 0, 1)
    parameters = equation_parameters(problem)
    indexed: dict[str, Any] = start_and_payments(problem, parameters)
    given = {name: np.array(list(values.values())) for name, values in indexed.items()}
    before = gear * life.f_before_spawning[:, None, None]
    equations = numeric_equations(problem, {**parameters, "selectivity": gear, "selectivity_before_spawning": before})
    control = history.yearly["effort"][:, :count] ** life.power
    year = equations.year(list(history.numbers.transpose(2, 0, 1)), control)
    catch, landings = equations.catch(year), equations.landings(year)
    expected = np.vstack([given["early_recruits"][:, None].repeat(count, 1), problem._recruitment(year.ssb)])
    recruits = problem._shocks.apply(expected[: simulator.years - 1], history.shocks[1:, :count])
    aged = np.stack(equations.next_year(recruits, [fish[:-1] for fish in year.survivors]), axis=-1)
    numbers = np.concatenate([np.broadcast_to(given["initial_numbers"], (1, count, len(life.ages))), aged])
    errors = {
        "numbers": difference(
            history.numbers, numbers, 1e-3 * np.maximum(life.unfished, 1e-6 * life.unfished.max())
        ).max(2),
        "ssb": difference(history.yearly["ssb"][:, :count], year.ssb, 1e-3 * life.unfished_biomass),
        "catch": difference(history.yearly["catch"][:, :count], catch, 1e-3 * life.unfished_biomass),
    }
    gain = equations.profit(year, catch, landings, control) if problem.objective.maximize == "profit" else landings
    others = {"landings": landings, "biomass": equations.biomass(list(history.numbers.transpose(2, 0, 1)))}
    for name, values in others.items():
        errors[name] = difference(history.yearly[name][:, :count], values, 1e-3 * life.unfished_biomass)
    errors["recruits"] = difference(history.yearly["recruits"][:, :count], numbers[..., 0], 1e-3 * life.unfished[0])
    if life.price is not None:
        profit = equations.profit(year, catch, landings, control)
        money = 1e-3 * (life.unfished_biomass * np.abs(life.price).max() + np.abs(profit).max()) or 1.0
        errors["profit"] = difference(history.yearly["profit"][:, :count], profit, money)
    error, (at, when, draw) = worst(np.array(list(errors.values())))
    detail = f"the model's equations, in {count} draws, differ most in {list(errors)[at]} in year {when} of draw {draw}"
    objectives = given["discount"] @ gain
    off = np.abs(objectives - history.objectives[:count]).max() / ((given["discount"] @ np.abs(gain)).max() or 1.0)
    return [
        measured("replay_states", error, REPLAY, detail),
        measured("replay_objective", off, REPLAY, f"their mean objective in those draws is {objectives.mean():.9g}"),
        *unfished_checks(simulator),
    ]


def terminal_value_checks(history: History, followed: Continued) -> list[Check]:
    """The history lets its last year stand for all later ones. In the first draws those were lived through."""
    if followed.settling is None:
        return []
    true, claimed = followed.objectives, history.objectives[: len(followed.objectives)]
    gross = (followed.simulator.weights() @ np.abs(followed.run.gain)).mean()
    error = abs(claimed.mean() - true.mean()) / (max(abs(true.mean()), 0.01 * gross) or 1.0)
    detail = f"followed for {followed.simulator.years} years, the first {len(true)} draws are worth {true.mean():.9g}"
    return [measured("terminal_value", error, _TERMINAL_VALUE, detail)]


def late_floor_checks(history: History, followed: Continued) -> list[Check]:
    """After the tail the draws no longer differ by chance, so no more may fall under the floor than were allowed to."""
    problem = followed.simulator.problem
    late = followed.run.ssb[len(history.shocks) :]
    if problem.limits.min_ssb is None or not len(late):
        return []
    risk, (year,) = worst(risk_by_year(late, problem.limits.min_ssb))
    at_the_end = risk_by_year(followed.run.ssb[len(history.shocks) - 1], problem.limits.min_ssb)
    allowed = max(problem.risk.allowed, float(at_the_end)) if problem.noise else 0.0
    detail = f"the share of draws under it after the tail is highest in year {year + len(history.shocks)}"
    return [measured("min_ssb_for_ever", risk, allowed, detail)]


def risk_by_year(ssb: Floats, low: float) -> Floats:
    """The share of the draws, which are the last axis, that are under this level."""
    return np.asarray((ssb < (1 - LIMIT) * low).mean(axis=-1))


def limit_checks(simulator: Simulator, history: History, followed: bool) -> tuple[list[Check], list[str]]:
    """Of effort and catch, with notes. A manager who has `followed` the limits breaks one only at a bound on effort."""
    problem, yearly = simulator.problem, history.yearly
    effort, most = yearly["effort"], problem._max_effort
    run = Projection(effort, effort, effort, *(yearly[name] for name in Projection._fields[3:]))
    excesses = {"effort_bounds": np.maximum(problem.policy.min_effort - effort, effort - most) / (most or 1.0)}
    excesses |= {name: excess for name, excess in simulator.excesses(run).items() if name != "min_ssb"}
    forced = followed & ((effort <= problem.policy.min_effort + LIMIT * most) | (effort >= (1 - LIMIT) * most))
    checks, notes = [], []
    for name, excess in excesses.items():
        if name != "effort_bounds":
            if share := (forced & (excess > LIMIT)).mean():
                notes.append(f"In {share:.2%} of the years, no effort within its bounds could keep limits.{name}.")
            excess = np.where(forced, 0.0, excess)
        error, (year, draw) = worst(excess)
        detail = f"broken most in year {year} of draw {draw}" if error > LIMIT else "holds in every year and draw"
        checks.append(measured(name, error, LIMIT, detail))
    return checks, notes


def floor_checks(simulator: Simulator, history: History, chosen_on: int | None = None) -> list[Check]:
    """A rule that just keeps the floor on the draws it was `chosen_on` may miss it on others, by sampling error."""
    problem, limits = simulator.problem, simulator.problem.limits
    if limits.min_ssb is None:
        return []
    risk, (year,) = worst(risk_by_year(history.yearly["ssb"][limits.min_ssb_from_year :], limits.min_ssb))
    detail = f"the share of draws under it is highest in year {year + limits.min_ssb_from_year}"
    allowed = problem.risk.allowed if problem.noise else 0.0
    if chosen_on and problem.noise:
        spread = 1 / chosen_on + 1 / len(history.objectives)
        allowed += 4 * np.sqrt(allowed * spread) + 8 * spread
    if risk > allowed and problem.noise:
        detail += ", and is above risk.allowed; raise that or limits.min_ssb_from_year, or lower limits.min_ssb"
    return [measured("min_ssb", risk, float(allowed), detail)]
