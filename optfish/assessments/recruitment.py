"""Chooses the recruitment curve of an imported stock."""

from dataclasses import dataclass

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.common.table import Table
from optfish.problems.age_structured.recruitment_fits import CURVES, fit_curves, mean_over_median, pairs

from .history import History
from .notes import Notes
from .options import Options
from .record import Assessment, CurveKeys
from .yearly import span

_FEWEST_PAIRS = 5


@dataclass(frozen=True)
class _Pairs:
    years: Floats  # of the recruits
    ssb: Floats
    recruits: Floats


def recruitment_curves(
    assessment: Assessment,
    history: History | None,
    columns: dict[str, Floats],
    lag: int,
    options: Options,
    notes: Notes,
) -> list[CurveKeys]:
    """The preferred curve first, and then its rivals. `lag` pairs recruits with spawners, and may be 0."""
    _refuse_contradictions(options)
    none = np.zeros(0)
    past = (
        _Pairs(*pairs(Table(history.columns()), lag, options.recruitment_years))
        if history
        else _Pairs(none, none, none)
    )
    if options.steepness is not None:
        return [_by_steepness(options.steepness, assessment, past, columns, options, notes)]
    is_constant = options.recruitment == "constant" or options.recruits is not None
    if assessment.curve and options.recruitment == "best" and not is_constant and options.recruitment_years is None:
        notes.say("Recruitment: the assessment's own curve (--recruitment)")
        return [assessment.curve]
    if not is_constant and len(past.years) >= _FEWEST_PAIRS:
        return _fitted(past, options.recruitment, lag, notes)
    if options.recruitment in CURVES:
        raise InputError(
            f"--recruitment {options.recruitment} needs at least {_FEWEST_PAIRS} years of spawning biomass and "
            "recruits, "
            f"and there are {len(past.years)}. Add a summary or numbers at age, or state the curve by its steepness."
        )
    return [_constant(assessment, past, options.recruits, notes)]


def _refuse_contradictions(options: Options) -> None:
    if options.recruitment in CURVES and options.recruits is not None:
        raise InputError(
            f"--recruits makes recruitment constant, and --recruitment asks for {options.recruitment}. Give one of "
            "them."
        )
    if options.steepness is None and options.unfished_recruits is not None:
        raise InputError("--unfished-recruits needs a steepness. Add one, as in --steepness 0.8.")
    if options.steepness is not None and (options.recruits or options.recruitment in ("hockey_stick", "constant")):
        raise InputError("--steepness is of a beverton_holt or ricker curve. Leave out the other flags on recruitment.")
    if options.steepness is not None and options.steepness > 1 and options.recruitment != "ricker":
        raise InputError("the steepness of a Beverton-Holt curve is at most 1. Lower it, or add --recruitment ricker.")


def _fitted(past: _Pairs, asked: str, lag: int, notes: Notes) -> list[CurveKeys]:
    fits = [
        fit for fit in fit_curves(past.ssb, past.recruits) if fit.model == asked or (asked == "best" and not fit.doubt)
    ]
    if not fits[0].parameters:
        raise InputError(f"--recruitment {asked}: {fits[0].doubt} Choose another curve.")
    delay = ". In the model they arrive a year later" if lag == 0 else ""
    notes.say(
        f"Recruitment: fitted to the recruits of {span(past.years)} (--recruitment-years) and the spawning biomass of "
        f"{lag} {'year' if lag == 1 else 'years'} before (--lag){delay}"
    )
    for fit in fits:
        if fit.doubt:
            notes.say(f"Recruitment: {fit.doubt}")
    notes.say(
        "Recruitment: the curve is the median, and is used as it is without noise. Mean recruits are "
        f"{mean_over_median(fits[0].sigma(len(past.years))):.3g} times that, which noise allows for"
    )
    return [{"model": fit.model, **fit.parameters, "gives": "median"} for fit in fits]


def _constant(assessment: Assessment, past: _Pairs, given: float | None, notes: Notes) -> CurveKeys:
    numbers = assessment.tables.get("numbers")
    seen = past.recruits if len(past.recruits) or numbers is None else numbers.values[numbers.values[:, 0] > 0, 0]
    curve: CurveKeys = {"model": "constant"}
    if given is not None:
        level, why = given, "as given"
    elif assessment.recruits and not len(past.recruits):
        is_dated = numbers is not None and numbers.years.any()
        level, why = assessment.recruits, "as the forecast assumes" if is_dated else "as at the table's youngest age"
    elif len(seen):
        level, why = float(np.exp(np.log(seen).mean())), "the geometric mean of the past, which is a median"
        curve["gives"] = "median"
    else:
        level, why = 1.0, "since no file has recruits: all totals are per thousand recruits"
    notes.say(
        f"Recruits: {level:.6g} thousand each year, {why}. Such a stock cannot collapse (--recruits, --steepness)"
    )
    return curve | {"a": level}


def _by_steepness(
    steepness: float, assessment: Assessment, past: _Pairs, columns: dict[str, Floats], options: Options, notes: Notes
) -> CurveKeys:
    """Unfished recruits that are not given are the source's own, or are fitted to what is known of the stock."""
    model = "ricker" if options.recruitment == "ricker" else "beverton_holt"
    curve: CurveKeys = {"model": model, "steepness": steepness}
    mortality, time = columns["natural_mortality"], columns.get("m_before_spawning", 0.0)
    spawning_weight = columns["weight"] * columns["maturity"] * np.exp(-time * mortality)
    survivors = np.exp(mortality - np.cumsum(mortality))
    if not options.no_plus_group:
        survivors[-1] /= -np.expm1(-mortality[-1])
    per_recruit = float(survivors @ spawning_weight)
    if options.unfished_recruits is not None:
        recruits, why = options.unfished_recruits, "as given"
    elif assessment.curve and "unfished_recruits" in assessment.curve:
        recruits, why = float(assessment.curve["unfished_recruits"]), "as the assessment has them"
    elif not 0 < per_recruit < np.inf:  # the problem's own checks will say what is wrong
        recruits, why = 1.0, ""
    elif len(past.years):
        recruits = _unfished_recruits(model, steepness, per_recruit, past.ssb, past.recruits)
        why, curve["gives"] = f"fitted to the recruits of {span(past.years)}", "median"
    elif (numbers := columns.get("numbers")) is not None and numbers @ spawning_weight > 0:
        recruits = _unfished_recruits(model, steepness, per_recruit, np.array([numbers @ spawning_weight]), numbers[:1])
        why = "ASSUMED, so that the initial spawners give the initial recruits"
    else:
        recruits, why = 1.0, "since no file has recruits: all totals are per thousand of them"
    notes.say(f"Unfished recruits: {recruits:.6g} thousand, {why} (--unfished-recruits)")
    return curve | {"unfished_recruits": recruits}


def _unfished_recruits(model: str, steepness: float, per_recruit: float, ssb: Floats, recruits: Floats) -> float:
    """By least squares on the logarithm of recruits."""
    from scipy.optimize import minimize_scalar

    unit_curve = CURVES[model](steepness=steepness, unfished_recruits=1.0).with_coefficients(per_recruit)

    def squares(log_unfished: float) -> float:
        unfished = np.exp(log_unfished)
        misfits = np.log(recruits / np.maximum(unfished * unit_curve(ssb / unfished), 1e-300))
        return float(misfits @ misfits)

    middle = float(np.log(recruits).mean())
    found = minimize_scalar(squares, bounds=(middle - 7, middle + 7), method="bounded", options={"xatol": 1e-10})
    if found.x > middle + 6.9:
        raise InputError(
            f"--steepness {steepness:g}: no curve so flat gives as many recruits per spawner as the stock has. Raise "
            f"it, or state the size of the stock, as in --unfished-recruits {np.exp(middle):.4g}."
        )
    return float(np.exp(found.x))
