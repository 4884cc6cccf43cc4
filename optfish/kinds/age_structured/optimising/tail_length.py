"""How many years after the horizon a model or a search must hold for its objective to be true."""

import math
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InputError, NotSolvedError
from optfish.kinds.age_structured.checks import LIMIT
from optfish.kinds.age_structured.simulating.after_horizon import NEGLIGIBLE, Cycle, LongRun
from optfish.kinds.age_structured.simulating.draws import Continued
from optfish.problems.age_structured.declaration import AgeStructured

# Tolerances of `running_on`. For a model, the first is often enough, and the second nearly always.
FIRST_TRY, CLOSE = 1e-3, 3e-6
VALUED = 1e-4  # for a policy under many draws, whose slopes are not checked so closely


def with_tail_of(problem: AgeStructured, years: int) -> AgeStructured:
    """The problem with a tail of at least so many years; or as many as the limits on a problem's size leave room for.

    Lengths come from a short list, so that similar problems share a compiled model. Returns the problem itself if its
    tail is long enough, or cannot be longer.
    """
    if years <= problem._tail_years:
        return problem
    least, rate = problem._least_tail_years, problem.objective.discount_rate
    for step in range(math.ceil(2 * math.log2(years / least)), 0, -1):
        length = round(least * 2 ** (step / 2))
        underflows = (problem.objective.years + length) * math.log10(1 + rate) > 250
        if length > problem._tail_years and not underflows:
            with suppress(InputError):
                return problem.replace({"objective.tail_years": length})
    return problem


def years_needed(long_run: LongRun) -> int:
    """The tail that holds the years which count for this policy's value, and its worst breach of a limit."""
    problem, needed = long_run.simulator.problem, long_run.years_that_count(CLOSE)
    if needed <= problem._tail_years:
        needed = long_run.years_that_count(NEGLIGIBLE)
    return max(needed, _years_to_hold_breaches(problem, long_run.simulator.excesses(long_run.run).values()))


def _years_to_hold_breaches(problem: AgeStructured, excesses: Iterable[Floats]) -> int:
    """A breach that creeps on for ever has no worst year, so the tail grows at most fourfold at a time."""
    needed = 0
    for excess in excesses:
        late = excess[problem.objective.years + problem._tail_years :]
        if late.max(initial=0.0) > LIMIT:
            worst_year = problem._tail_years + int(np.argmax(late >= 0.999 * late.max()))
            needed = max(needed, min(int(1.2 * worst_year), 4 * problem._tail_years))
    return needed


def with_tail_for_draws(followed: Continued) -> AgeStructured:
    """The problem with a tail that holds the years which count for a managed stock, and any breach of its floor."""
    problem = followed.simulator.problem
    if followed.settling is None:
        return problem
    needed = followed.settling.years_that_count(FIRST_TRY)
    if floor := problem.limits.min_ssb:
        needed = max(needed, _years_to_hold_breaches(problem, [1 - followed.run.ssb.min(axis=1) / floor]))
    return with_tail_of(problem, needed)


def cycles_error(problem: AgeStructured, cycle: Cycle, policy: str) -> NotSolvedError:
    return NotSolvedError(
        f"No optimum could be verified, because the stock never settles: under {policy}, "
        f"{cycle.describe(problem.units.biomass)}, and small changes in effort shift those cycles unpredictably. "
        'Use a harvest rule (policy.form = "rule"), simulate given efforts, or check the recruitment curve.',
        "cycles",
    )


def unsettled_error(problem: AgeStructured, needed: int, is_users_model: bool) -> NotSolvedError:
    if is_users_model:
        remedy = f"Set objective.tail_years = {needed}, and build the model again."
    else:
        remedy = 'That is too many to hold. Raise objective.discount_rate, or set objective.terminal = "none".'
    return NotSolvedError(
        f"The stock needs about {needed} years after the horizon to settle, and the model has {problem._tail_years}, "
        f"so its objective or its limits would be wrong. {remedy}",
        "unsettled",
    )


def unvalued_error(long_run: LongRun) -> NotSolvedError:
    problem, cycle = long_run.simulator.problem, long_run.cycle
    state = cycle.describe(problem.units.biomass) if cycle else "the stock is still changing"
    return NotSolvedError(
        f"This policy cannot be valued: after {long_run.simulator.years} years {state}, and later years still count. "
        'Raise objective.discount_rate, or set objective.terminal = "none".',
        "cycles" if cycle else "unsettled",
    )
