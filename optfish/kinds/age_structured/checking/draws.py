"""Checks a policy that the simulator has run under many draws of recruitment."""

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.kinds.age_structured.checks import LIMIT
from optfish.kinds.age_structured.limits import effort_excess, limit_excesses
from optfish.kinds.age_structured.simulating.draws import History, LongRunOfDraws
from optfish.kinds.age_structured.simulator import Projection, Simulator
from optfish.results.checks import Check, measured, worst

FOLLOWED = 16  # draws that are followed past the tail
_TERMINAL_VALUE = 1e-3


def terminal_value_checks(history: History, followed: LongRunOfDraws) -> list[Check]:
    """The history lets its last year stand for all later ones. In the first draws those were lived through."""
    if followed.settling is None:
        return []
    followed_values = followed.objectives
    claimed = history.objectives[: len(followed.objectives)]
    gross = (followed.simulator.weights() @ np.abs(followed.run.gain)).mean()
    error = abs(claimed.mean() - followed_values.mean()) / (max(abs(followed_values.mean()), 0.01 * gross) or 1.0)
    years, draws = followed.run.gain.shape
    detail = f"followed for {years} years, the first {draws} draws are worth {followed_values.mean():.9g}"
    return [measured("terminal_value", error, _TERMINAL_VALUE, detail)]


def late_floor_checks(history: History, followed: LongRunOfDraws) -> list[Check]:
    """After the tail the draws no longer differ by chance, so no more may fall under the floor than were allowed to."""
    parameters = followed.simulator.parameters.last_year
    late = followed.run.ssb[len(history.shocks) :]
    if parameters.limits.min_ssb is None or not len(late):
        return []
    risk, (year,) = worst(risk_by_year(late, parameters.limits.min_ssb))
    at_the_end = risk_by_year(followed.run.ssb[len(history.shocks) - 1], parameters.limits.min_ssb)
    allowed = max(parameters.risk.allowed, float(at_the_end)) if parameters.noise.is_random else 0.0
    detail = f"the share of draws under it after the tail is highest in year {year + len(history.shocks)}"
    return [measured("min_ssb_for_ever", risk, allowed, detail)]


def risk_by_year(ssb: Floats, low: float) -> Floats:
    """The share of the draws, which are the last axis, that are under this level."""
    return np.asarray(is_under(ssb, low).mean(axis=-1))


def is_under(ssb: Floats, low: float) -> NDArray[np.bool_]:
    return ssb < (1 - LIMIT) * low


def limit_checks(simulator: Simulator, history: History, heeds_limits: bool) -> tuple[list[Check], list[str]]:
    """Of effort and catch, with notes. A strategy that `heeds_limits` breaks one only at a bound on effort."""
    parameters = simulator.parameters
    yearly = history.yearly
    effort = yearly["effort"]
    fleet = parameters.along(effort).fleet
    most = fleet.max_effort
    no_detail = np.zeros((len(effort), 0))
    run = Projection(effort, no_detail, no_detail, *(yearly[name] for name in Projection._fields[3:]))
    excesses = {"effort_bounds": effort_excess(parameters, effort)}
    excesses |= {name: excess for name, excess in limit_excesses(parameters, run).items() if name != "min_ssb"}
    on_a_bound = (effort <= fleet.min_effort + LIMIT * most) | (effort >= (1 - LIMIT) * most)
    forced = heeds_limits & on_a_bound
    checks = []
    notes = []
    for name, excess in excesses.items():
        if name != "effort_bounds":
            if share := (forced & (excess > LIMIT)).mean():
                notes.append(f"In {share:.2%} of the years, no effort within its bounds could keep limits.{name}.")
            excess = np.where(forced, 0.0, excess)
        error, (year, draw) = worst(excess)
        detail = (
            f"broken most in {parameters.year_name(year)} of draw {draw}"
            if error > LIMIT
            else "holds in every year and draw"
        )
        checks.append(measured(name, error, LIMIT, detail))
    return checks, notes


def floor_checks(simulator: Simulator, history: History, chosen_on: int | None = None) -> list[Check]:
    """A rule that just keeps the floor on the draws it was `chosen_on` may miss it on others, by sampling error."""
    parameters = simulator.parameters
    limits = parameters.along(history.yearly["ssb"]).limits
    if limits.min_ssb is None:
        return []
    risk, (year,) = worst(risk_by_year(history.yearly["ssb"], limits.min_ssb)[limits.min_ssb_from_year :])
    detail = f"the share of draws under it is highest in {parameters.year_name(year + limits.min_ssb_from_year)}"
    allowed = parameters.risk.allowed if parameters.noise.is_random else 0.0
    if chosen_on and parameters.noise.is_random:
        spread = 1 / chosen_on + 1 / len(history.objectives)
        allowed += 4 * np.sqrt(allowed * spread) + 8 * spread
    if risk > allowed and parameters.noise.is_random:
        detail += ", and is above risk.allowed; raise that or limits.min_ssb_from_year, or lower limits.min_ssb"
    return [measured("min_ssb", risk, float(allowed), detail)]
