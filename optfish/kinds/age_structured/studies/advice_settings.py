"""The floor, the limit on change and today's fishing that advice rests on: as given, or by stated defaults."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InputError, NotSolvedError
from optfish.common.text import readable
from optfish.kinds.age_structured.checks import LIMIT
from optfish.kinds.solving import solve_in
from optfish.kinds.workspace import Workspace
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import parameters_of
from optfish.problems.age_structured.per_recruit import equilibrium
from optfish.problems.age_structured.variants import status_quo_problem, without_noise
from optfish.results.solution import Solution

_DEFAULT_CHANGE = 0.2
_SHARE_OF_MSY, _SHARE_OF_UNFISHED = 0.5, 0.2  # of spawning biomass, for the default floor
_HIGHEST_F = 10.0  # of the most fished age; yield that still rises there has no maximum


class Arguments(NamedTuple):
    """The arguments of `advise`. None asks for the default."""

    min_ssb: float | None
    min_ssb_from_year: int | None
    max_catch_change: float | None
    previous_catch: float | None
    current_f: float | None


@dataclass(frozen=True)
class Settings:
    min_ssb: float
    min_ssb_from_year: int
    max_catch_change: float
    previous_catch: float | None
    current_f: float | None
    notes: list[str]  # say where each came from

    def as_limits(self) -> dict[str, float | None]:
        return {name: getattr(self, name) for name in Arguments._fields if name != "current_f"}

    def as_summary(self) -> dict[str, float | None]:
        return self.as_limits() | {"current_f": self.current_f}


def maximum_yield(base: AgeStructured, workspace: Workspace) -> Solution | None:
    """The equilibrium of the greatest landings; None if they rise with fishing without end."""
    most = parameters_of(base).fleet.effort_for(_HIGHEST_F)
    changes = {"policy.form": "steady_state", "policy.min_effort": None, "policy.max_effort": most}
    try:
        msy = solve_in(workspace, base.replace(changes | {"objective": {"maximize": "yield", "discount_rate": 0}}))
    except NotSolvedError as error:
        if error.status not in ("extinction", "no_steady_state"):
            raise
        return None
    recruits, recruit = equilibrium(parameters_of(base), most)
    return msy if recruits * recruit.landings < (1 - LIMIT) * msy.summary["objective"] else None


def effort_for_f(base: AgeStructured, mean_f: float) -> float:
    """The effort that gives this mean F in year 0."""
    return float(_forecast(base, 1).simulate(f=mean_f).tables["years"]["effort"][0])


def recovery_year(ssb: Floats, floor: float) -> int | None:
    """The first year from which spawning biomass stays at or above the floor; None if it ends under it."""
    under = np.flatnonzero(ssb < (1 - LIMIT) * floor)
    if not len(under):
        return 0
    return int(under[-1]) + 1 if under[-1] + 1 < len(ssb) else None


def choose_settings(declared: AgeStructured, base: AgeStructured, msy: Solution | None, given: Arguments) -> Settings:
    """An argument comes before the problem's own key, and that before the default. `base` is free of limits."""
    _refuse_bad_numbers(given, base.objective.years)
    limits = declared.limits
    unit = declared.units.biomass
    previous = _first_of(given.previous_catch, limits.previous_catch)
    catch_source = "as given"
    if previous is None and declared.assessment is not None and declared.assessment.previous_catch is not None:
        previous = declared.assessment.previous_catch
        catch_source = "from the assessment"
    current_f, f_source = _current_f(declared, base, given.current_f, previous)
    if previous is None and current_f is not None:
        previous = float(_forecast(base, 1).simulate(f=current_f).tables["years"]["catch"][0])
        catch_source = "assumed to be what the current F takes in year 0"
    change = _first_of(given.max_catch_change, limits.max_catch_change, _DEFAULT_CHANGE)
    assert change is not None
    floor, floor_source = _floor(declared, msy, given.min_ssb)
    from_year, year_source = _first_year(declared, base, given, floor, change, previous)

    notes = [
        f"The spawning floor is {readable(floor, 4)} {unit}, {floor_source} (--min-ssb). The path within "
        f"{100 * change:g}% a year (--max-catch-change) keeps it from year {from_year}, {year_source} "
        "(--min-ssb-from-year). The other options are held only by policy.max_effort, "
        f"{parameters_of(base).fleet.max_effort:.4g}.",
    ]
    if previous is None:
        notes.append(
            "The catch in the year before is not known, so that path may start at any catch (--previous-catch)."
        )
    else:
        notes.append(
            f"The catch in the year before was {readable(previous, 4)} {unit}, {catch_source} (--previous-catch)."
        )
    if current_f is None:
        notes.append("The current F is not known, so it has no row. Give it with --current-f.")
    else:
        notes.append(f"The current F is {current_f:.3g}, {f_source} (--current-f).")
    return Settings(floor, from_year, change, previous, current_f, notes)


def _refuse_bad_numbers(given: Arguments, years: int) -> None:
    highest = {"max_catch_change": 1.0, "current_f": _HIGHEST_F, "min_ssb_from_year": years - 1}
    for name, value in given._asdict().items():
        most = highest.get(name, math.inf)
        is_number = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
        if value is not None and not (is_number and 0 <= value <= most):
            allowed = f"from 0 to {most:g}" if name in highest else "of at least 0"
            example = ", such as 0.2 for 20%" if name == "max_catch_change" else ""
            raise InputError(f"{name} = {value!r} (--{name.replace('_', '-')}): give a number {allowed}{example}.")


def _first_of(*values: float | None) -> float | None:
    return next((float(value) for value in values if value is not None), None)


def _forecast(base: AgeStructured, years: int) -> AgeStructured:
    objective = {"maximize": "yield", "years": years, "terminal": "none"}
    return base.replace({"objective": objective})


def _current_f(
    declared: AgeStructured, base: AgeStructured, given: float | None, previous_catch: float | None
) -> tuple[float | None, str]:
    if given is not None:
        return float(given), "as given"
    if declared.assessment is not None and declared.assessment.current_f is not None:
        return declared.assessment.current_f, "from the assessment"
    if declared.status_quo is not None:
        first_year = _forecast(without_noise(status_quo_problem(declared)), 1).simulate()
        return float(first_year.tables["years"]["mean_f"][0]), "that of the status quo in year 0"
    if previous_catch is not None:
        repeated = _forecast(base, 1).simulate(catch=previous_catch)
        return float(repeated.tables["years"]["mean_f"][0]), "assumed to be the F that takes last year's catch again"
    return None, ""


def _floor(declared: AgeStructured, msy: Solution | None, given: float | None) -> tuple[float, str]:
    if (stated := _first_of(given, declared.limits.min_ssb, declared.risk.ssb)) is not None:
        return stated, "as given"
    if msy is not None:
        return _SHARE_OF_MSY * msy.summary["ssb"], "by default half the spawning biomass at MSY"
    recruits, recruit = equilibrium(parameters_of(declared), 0.0)
    return _SHARE_OF_UNFISHED * recruits * recruit.spawners, "by default 20% of the unfished spawning biomass"


def _first_year(
    declared: AgeStructured,
    base: AgeStructured,
    given: Arguments,
    floor: float,
    change: float,
    previous_catch: float | None,
) -> tuple[int, str]:
    """By default, the year from which the floor holds if the catch falls as fast as it may."""
    if given.min_ssb_from_year is not None:
        return int(given.min_ssb_from_year), "as given"
    if given.min_ssb is None and "min_ssb_from_year" in declared.limits.model_fields_set:
        return declared.limits.min_ssb_from_year, "as given"
    years = base.objective.years
    forecast = _forecast(base, years)
    falling = (previous_catch or 0.0) * (1 - change) ** np.arange(1, years + 1)
    efforts = forecast.simulate(catch=falling).tables["years"]["effort"].clip(lower=base.policy.min_effort)
    earliest = recovery_year(forecast.simulate(effort=efforts).tables["years"]["ssb"].to_numpy(), floor)
    if earliest is None:
        return years - 1, "the last, since not even the fastest fall in catch reaches it sooner"
    return earliest, "by default the first in which that is possible"
