"""Runs efforts that the user gives, or that come from another problem's solution."""

from collections.abc import Mapping

import numpy as np

from optfish.common.aliases import Data
from optfish.common.arrays import Floats
from optfish.common.declaration import suggestion
from optfish.common.errors import InputError
from optfish.kinds.findings import Findings, PolicyValue
from optfish.kinds.given_values import yearly
from optfish.problems.mixed_fishery.declaration import MixedFishery
from optfish.problems.mixed_fishery.outcome import Outcome
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters, parameters_of
from optfish.results.solution import Solution

from .answer import Answer
from .checking.claims import by_year
from .checking.limits import check_effort_bounds, check_limits
from .notes import notes_on_run
from .simulating.after_horizon import TAIL, extended, follow_efforts, with_longer_tail
from .simulator import Simulator
from .tables import tabulate
from .view import MixedFisheryPresenter


def simulate(problem: MixedFishery, effort: Data = None, tail_effort: Data = None) -> Findings:
    """`effort` is by fleet, as a dict, or for all fleets alike: one number, or one for each year.

    A fleet that is held keeps its effort unless a dict names it. In the tail each goes on with its last effort, or with
    `tail_effort`.
    """
    fishery = parameters_of(problem.replace({"policy": None}))
    horizon = fishery.objective.years
    held = np.where(fishery.is_free, np.nan, fishery.yearly.min_effort[:horizon])
    efforts = _given(fishery, "effort", effort, held)
    if missing := [fleet for fleet, column in zip(fishery.fleets, efforts.T, strict=True) if np.isnan(column).any()]:
        raise InputError(
            f"simulate needs the effort of {', '.join(missing)}. Give effort, for all fleets or as a dict by fleet "
            f"(in a command, --fleet {missing[0]}=X), or set fleets.{missing[0]}.effort."
        )
    if tail_effort is not None and not fishery.tail_years:
        raise InputError('tail_effort needs a tail. Set objective.terminal = "steady_state", or leave it out.')
    fishery, run = _valued(fishery, np.vstack([efforts, _given(fishery, "tail_effort", tail_effort, efforts[-1:])]))
    summary, tables = tabulate(fishery, Answer(run))
    checks = [check_effort_bounds(fishery, run), *check_limits(fishery, run)]
    return Findings(summary, tables, checks, [*fishery.notes, *notes_on_run(fishery, run)])


def _given(fishery: MixedFisheryParameters, name: str, given: Data, otherwise: Floats) -> Floats:
    efforts = otherwise.copy()
    if given is None:
        return efforts
    if not isinstance(given, Mapping):
        if not fishery.is_free.any():
            raise InputError(f"every fleet is held by its key effort, so {name} would move none. Name them in a dict.")
        efforts[:, fishery.is_free] = yearly(name, given, len(efforts))[:, None]
        return efforts
    for fleet, values in given.items():
        if fleet not in fishery.fleets:
            raise InputError(f"{name}: there is no fleet '{fleet}'. {suggestion(str(fleet), fishery.fleets, 'fleets')}")
        efforts[:, fishery.fleets.index(fleet)] = yearly(f"the {name} of {fleet}", values, len(efforts))
    return efforts


def _valued(fishery: MixedFisheryParameters, efforts: Floats) -> tuple[MixedFisheryParameters, Outcome]:
    """With a tail that is long enough for these efforts, of which the last go on."""
    while fishery.tail_years and follow_efforts(fishery, efforts).errors.max() > 0.1 * TAIL:
        fishery = with_longer_tail(fishery)
    return fishery, Simulator(fishery).run(extended(efforts, fishery.model_years))


def policy_value(problem: MixedFishery, solution: Solution) -> PolicyValue:
    """The efforts of a solution's fleets, year by year, under this problem."""
    fishery = parameters_of(problem)
    fleets = list(dict.fromkeys(solution.columns["fleets"]["fleet"]))
    if set(fleets) != set(fishery.fleets):
        raise InputError("a policy for other fleets")
    efforts = by_year(solution.columns, "fleets", "effort")[:, [fleets.index(fleet) for fleet in fishery.fleets]]
    if fishery.tail_years:
        fishery = fishery.with_tail(max(fishery.tail_years, len(efforts) - fishery.objective.years))
    fishery, run = _valued(fishery, efforts)
    broken = [
        check.name for check in (check_effort_bounds(fishery, run), *check_limits(fishery, run)) if not check.passed
    ]
    unit = MixedFisheryPresenter(problem).quantity("objective").unit
    return PolicyValue(float(fishery.discount @ run.profit.sum(axis=1)), unit, broken)
