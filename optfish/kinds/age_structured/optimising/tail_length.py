"""How many years after the horizon a model or a search must hold for its objective to be true."""

import math
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InputError, NotSolvedError
from optfish.kinds.age_structured.checks import LIMIT
from optfish.kinds.age_structured.limits import limit_excesses
from optfish.kinds.age_structured.simulating.after_horizon import NEGLIGIBLE, Cycle, LongRun, follow
from optfish.kinds.age_structured.simulating.draws import LongRunOfDraws
from optfish.kinds.age_structured.simulator import Simulator
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import AgeStructuredParameters, parameters_of
from optfish.results.checks import Check

# Tolerances of `lengthen_until_valued`. For a model, the first is often enough, and the second nearly always.
FIRST_TRY, CLOSE = 1e-3, 3e-6
_MOST_CELLS_FOR_A_LIMIT = 30_000  # years x ages of a tail
VALUED = 1e-4  # for a policy under many draws, whose slopes are not checked so closely


def with_tail_of(problem: AgeStructured, years: int) -> AgeStructured:
    """The problem with a tail of at least so many years; or as many as the limits on a problem's size leave room for.

    Lengths come from a short list, so that similar problems share a compiled model. Returns the problem itself if its
    tail is long enough, or cannot be longer.
    """
    parameters = parameters_of(problem)
    if years <= parameters.tail_years:
        return problem
    least = parameters.least_tail_years
    rate = problem.objective.discount_rate
    for step in range(math.ceil(2 * math.log2(years / least)), 0, -1):
        length = round(least * 2 ** (step / 2))
        underflows = (problem.objective.years + length) * math.log10(1 + rate) > 250
        if length > parameters.tail_years and not underflows:
            with suppress(InputError):
                return problem.replace({"objective.tail_years": length})
    return problem


def years_needed(long_run: LongRun) -> int:
    """The tail that holds the years which count for this policy's value, and its worst breach of a limit."""
    parameters = long_run.simulator.parameters
    needed = long_run.years_that_count(CLOSE)
    if needed <= parameters.tail_years:
        needed = long_run.years_that_count(NEGLIGIBLE)
    return max(
        needed,
        _years_to_hold_breaches(parameters, limit_excesses(long_run.simulator.parameters, long_run.run).values()),
    )


def _years_to_hold_breaches(parameters: AgeStructuredParameters, excesses: Iterable[Floats]) -> int:
    """A breach that creeps on for ever has no worst year, so the tail grows at most fourfold at a time."""
    needed = 0
    for excess in excesses:
        late = excess[parameters.objective.years + parameters.tail_years :]
        if late.max(initial=0.0) > LIMIT:
            worst_year = parameters.tail_years + int(np.argmax(late >= 0.999 * late.max()))
            needed = max(needed, min(int(1.2 * worst_year), 4 * parameters.tail_years))
    return needed


def with_tail_for_effort(
    problem: AgeStructured, simulator: Simulator, effort: float, tolerance: float
) -> AgeStructured:
    """The problem with a tail that is long enough for this constant effort."""
    if not simulator.parameters.tail_years:
        return problem
    long_run = follow(simulator, np.array([effort]), tolerance, until_settled=False)
    return with_tail_of(problem, long_run.years_that_count(tolerance))


def with_tail_for_draws(problem: AgeStructured, followed: LongRunOfDraws) -> AgeStructured:
    """The problem with a tail that holds the years which count for a managed stock, and any breach of its floor."""
    if followed.settling is None:
        return problem
    needed = followed.settling.years_that_count(FIRST_TRY)
    if floor := parameters_of(problem).last_year.limits.min_ssb:
        excess = 1 - followed.run.ssb.min(axis=1) / floor
        needed = max(needed, _years_to_hold_breaches(parameters_of(problem), [excess]))
    return with_tail_of(problem, needed)


def refuse_creeping_breach(parameters: AgeStructuredParameters, checks: Iterable[Check]) -> None:
    """Some limits have no constraint in equilibrium. Where one is only ever broken later, no tail is long enough."""
    unbounded = ("min_catch", "max_catch") if parameters.mesh_count else ("min_catch",)
    broken = [check for check in checks if check.name in unbounded and check.status == "failed"]
    if broken and parameters.tail_years * len(parameters.stock.ages) > _MOST_CELLS_FOR_A_LIMIT:
        raise NotSolvedError(
            f"No optimum could be verified: the best policy keeps limits.{broken[0].name} only for a time "
            f'({broken[0].detail}). Loosen that limit, add limits.min_ssb, or set objective.terminal = "none".',
            "unsettled",
        )


def cycles_error(parameters: AgeStructuredParameters, cycle: Cycle, policy: str) -> NotSolvedError:
    return NotSolvedError(
        f"No optimum could be verified, because the stock never settles: under {policy}, "
        f"{cycle.describe(parameters.units.biomass)}, and small changes in effort shift those cycles unpredictably. "
        'Use a harvest rule (policy.form = "rule"), simulate given efforts, or check the recruitment curve.',
        "cycles",
    )


def unsettled_error(parameters: AgeStructuredParameters, needed: int, is_users_model: bool) -> NotSolvedError:
    if is_users_model:
        remedy = f"Set objective.tail_years = {needed}, and build the model again."
    else:
        remedy = 'That is too many to hold. Raise objective.discount_rate, or set objective.terminal = "none".'
    return NotSolvedError(
        f"The stock needs about {needed} years after the horizon to settle, and the model has {parameters.tail_years}, "
        f"so its objective or its limits would be wrong. {remedy}",
        "unsettled",
    )


def unvalued_error(long_run: LongRun) -> NotSolvedError:
    parameters = long_run.simulator.parameters
    cycle = long_run.cycle
    state = cycle.describe(parameters.units.biomass) if cycle else "the stock is still changing"
    return NotSolvedError(
        f"This policy cannot be valued: after {long_run.simulator.years} years {state}, and later years still count. "
        'Raise objective.discount_rate, or set objective.terminal = "none".',
        "cycles" if cycle else "unsettled",
    )
