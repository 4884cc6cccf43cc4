"""The conditions of an optimum and of a race under perfect selectivity, checked at every size in the simulator."""

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.kinds.size_game.outcome import Outcome
from optfish.kinds.size_game.simulator import Replay, replay
from optfish.kinds.size_pattern import FishingPattern
from optfish.problems.size_game.cohort import Cohort
from optfish.problems.size_game.parameters import SizeGameParameters
from optfish.results.checks import Check, difference, measured, not_run, worst

from .tolerances import EXACT, grid_tolerance


def check_owner(parameters: SizeGameParameters, outcome: Outcome) -> list[Check]:
    """Pontryagin's conditions. Revenue is linear in numbers, so the co-state is the revenue still to come."""
    cohort, cost, tolerance = parameters.cohort, parameters.cost, grid_tolerance(parameters)
    pattern, run, net_biovalue = _replay_finely(cohort, outcome)
    costate = np.append(np.cumsum(outcome.rules.net_value(run.landings)[::-1])[::-1], 0.0)
    widths, scale = pattern.widths(), max(cohort.peak_biovalue, cost.per_effort)

    margins = net_biovalue - costate
    rates = np.divide(pattern.efforts, widths, out=np.zeros_like(widths), where=widths > 0)
    gains = np.where(widths > 0, (margins[1:] + margins[:-1]) / 2, margins[1:]) - cost.per_effort
    gains -= 2 * cost.per_effort_squared * rates
    if cost.per_effort_squared:  # an impulse would cost without bound
        gains[widths == 0] = 0.0
    gain, size = _largest_gain(pattern, gains / scale, outcome.rules.max_effort)

    found = costate[np.isin(pattern.edges, outcome.pattern.edges)]
    claimed = np.full(len(found), np.nan) if outcome.costate is None else outcome.costate
    # The price of a fish is the co-state over numbers, so the co-state must be accurate where few fish are left too.
    fish_value = max(float(cohort.value(cohort.peak_size)), scale / cohort.recruits)
    error, (at,) = worst(difference(claimed, found, np.minimum(scale, fish_value * outcome.numbers) + 1e-300))
    return [
        measured("optimum", gain, 3 * tolerance, f"the largest gain is from changing effort at size {size:.5g}"),
        measured("prices", error, tolerance, f"the co-state differs most at size {outcome.pattern.edges[at]:.5g}"),
    ]


def check_race(parameters: SizeGameParameters, outcome: Outcome) -> list[Check]:
    max_effort, share, tolerance = outcome.rules.max_effort, parameters.player_share, grid_tolerance(parameters)
    pattern, _, net_biovalue = _replay_finely(parameters.cohort, outcome)
    gains = np.clip(net_biovalue[1:] / parameters.cost.per_effort - 1, -1.0, None)
    gains = np.where(_just_after_the_cap(pattern, max_effort), np.minimum(gains, 0.0), gains)
    gain, size = _largest_gain(pattern, gains, max_effort)
    checks = [measured("complementarity", gain, tolerance, f"effort follows its margin least at size {size:.5g}")]

    widths, rivals_cap = pattern.widths(), max_effort * (1 - share)
    if rivals_cap < np.inf and share and (pattern.efforts > rivals_cap * widths + 1e-9).any():
        reason = "under this cap the others cannot hold biovalue down alone, so it is assumed that nobody waits"
        return [*checks, not_run("leader", reason), not_run("follower", reason)]

    # A player who fishes before or after the others, or between their impulses, finds what they have left.
    if max_effort < np.inf:
        has_room = (widths > 0) & (pattern.efforts < max_effort * widths * (1 - 1e-6))
        gains = np.where(has_room, gains, 0.0)
    ends = pattern.edges[1:]
    first_size = np.inf if outcome.first_size is None else outcome.first_size
    for name, among in ("leader", ends <= first_size), ("follower", ends >= min(first_size, ends[-1])):
        gain, (at,) = worst(np.where(among, gains, -1.0))
        checks.append(measured(name, gain, tolerance, f"a unit of effort gains most at size {ends[at]:.5g}"))
    return checks


def _replay_finely(cohort: Cohort, outcome: Outcome) -> tuple[FishingPattern, Replay, Floats]:
    """The same pattern with the simulator's own sizes added where nobody fishes, and the net biovalue at its edges."""
    pattern = outcome.pattern.with_edges(cohort.sample_sizes(600, outcome.rules.min_size))
    run = replay(cohort, pattern)
    return pattern, run, outcome.rules.net_value(cohort.measures(pattern.edges)) * run.numbers


def _largest_gain(pattern: FishingPattern, gains: Floats, max_effort: float) -> tuple[float, float]:
    """From more effort where there is room for it, or from less where there is some; and the size where that is."""
    widths, efforts = pattern.widths(), pattern.efforts
    room: Floats = np.ones(len(efforts))
    if max_effort < np.inf:
        room = np.where(widths > 0, 1 - efforts / np.maximum(max_effort * widths, 1e-300), 0.0)
    in_use = np.minimum(efforts * len(efforts) / max(efforts.sum(), 1e-3), 1.0)
    gain, (at,) = worst(np.maximum(gains * room, -gains * in_use))
    return gain, float(pattern.edges[at + 1])


def _just_after_the_cap(pattern: FishingPattern, max_effort: float) -> NDArray[np.bool_]:
    """The unfished cells that end within one cell's width of the last cell at the cap on effort.

    A race at the cap ends abruptly, and the grid places that end only to within a cell.
    """
    widths, ends = pattern.widths(), pattern.edges[1:]
    if max_effort == np.inf:
        return np.zeros(len(ends), bool)
    at_cap = np.flatnonzero((widths > 0) & (pattern.efforts >= (1 - EXACT) * max_effort * widths))
    if not len(at_cap):
        return np.zeros(len(ends), bool)
    last = at_cap[-1]
    return np.asarray((ends > ends[last]) & (ends < ends[last] + widths[last]) & (pattern.efforts < 1e-9))
