"""Makes one stock of an assessment, and says what it chose on the way."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats
from ..declaration import suggestion
from ..errors import InputError
from ..estimate.stock_recruit import CURVES, fit_curves, mean_over_median, pairs
from ..table import Table
from .ages import at_ages, stock_ages
from .averages import fbar_ages, mean_f, mean_over, selectivity
from .history import History, history_of
from .options import Options
from .record import Assessment
from .units import THOUSANDS, in_standard_units
from .yearly import QUANTITIES, SHARES, WEIGHTS, Range, Yearly, span

_NEEDED = {
    "fishing_mortality": "F at age, for the selectivity (fatage.csv, f.txt)",
    "weight": "stock weights (sw.dat, west.txt, wstock.csv)",
    "natural_mortality": "natural mortality (nm.dat, natmor.txt, natmort.csv)",
    "maturity": "maturity (mo.dat, matprop.txt, maturity.csv)",
}
_FEWEST_PAIRS = 5


@dataclass
class Stock:
    columns: dict[str, Any]
    plus_group: bool
    fbar: Range
    curves: list[dict[str, Any]]  # of recruitment, the preferred first
    history: dict[str, Any] | None
    earlier_ssb: list[float] | None
    start_year: int | None
    highest_f: float
    mean_f_method: str


def stock_of(assessment: Assessment, options: Options, say: list[str]) -> Stock:
    tables = assessment.tables
    for name in options.values.keys() - set(QUANTITIES):
        raise InputError(f"--value: there is no quantity '{name}'. {suggestion(name, QUANTITIES, 'quantities')}")
    if "weight" not in {*tables, *options.values} and "catch_weight" in tables:
        tables["weight"] = tables["catch_weight"]
        say.append("weight: there are no stock weights, so those of the catch serve (--file weight=FILE)")
    if missing := [name for name in _NEEDED if name not in {*tables, *options.values}]:
        raise InputError(
            f"the folder is not enough. It lacks: {'; '.join(_NEEDED[name] for name in missing)}"
            + "; and also numbers at age (natage.csv, n.txt), for the initial stock and recruitment"
            * ("numbers" not in tables)
            + f". Add the files, name them with --file {missing[0]}=FILE, or give a value for each age with --value "
            f"{missing[0]}=0.1,0.3,..."
        )
    if not tables.keys() & {"fishing_mortality", "numbers", "catch_numbers", *WEIGHTS}:
        raise InputError("no file gives the stock's ages. Add one of weights, numbers or F at age.")
    options = _with_what_is_stated(options, assessment)
    if assessment.spawning_time is not None:
        time = tables["weight"].holding(np.full_like(tables["weight"].values, assessment.spawning_time))
        tables.setdefault("f_before_spawning", time)
        tables.setdefault("m_before_spawning", time)
    in_standard_units(tables, options.weight_unit, options.numbers_unit, say)
    ages = stock_ages(tables, options.min_age, options.plus_group)
    same_recruits = ages[0] == stock_ages(tables, None, options.plus_group)[0]
    last = (
        f"{ages[-1]} is the last (--no-plus-group)"
        if options.no_plus_group
        else f"{ages[-1]} is a plus group (--plus-group)"
    )
    say.append(f"Ages: from {ages[0]} (--min-age); {last}")
    tables = assessment.tables = at_ages(tables, ages, not options.no_plus_group, say)
    years = _averaging_years(assessment, options, say)
    tables |= {name: _given(name, values, ages, years[1], say) for name, values in options.values.items()}
    fbar, fishing = fbar_ages(assessment, ages, options.fbar, say), tables["fishing_mortality"]
    columns = {"age": ages, **_biology(tables, years, say)}
    columns["selectivity"] = selectivity(fishing, fbar, options.selectivity_years or years, say)
    history, lag = history_of(assessment, same_recruits, say), options.lag or max(int(ages[0]), 1)
    past = _past(history)
    curves = _recruitment(assessment, past, options, lag if options.lag is None else options.lag, say)
    start, numbers = _initial(assessment, options.start_year, say)
    columns |= {} if numbers is None else {"numbers": numbers}
    size = "" if numbers is None else f", and the initial stock {numbers @ columns['weight']:,.0f} t"
    say.append(f"So the heaviest fish weighs {columns['weight'].max():.3g} kg{size}. If that is wrong, so is a unit")
    earlier = None
    if history is not None and start is not None and lag > 1:
        before = history.ssb[(history.years > start - lag) & (history.years < start)]
        earlier = before.tolist() if np.isfinite(before).sum() == lag - 1 else None
    curves = [curve | ({"lag": lag} if options.lag else {}) for curve in curves]
    return Stock(
        columns,
        not options.no_plus_group,
        fbar,
        curves,
        past,
        earlier,
        start,
        float(np.nanmax(mean_f(fishing, fbar))),
        assessment.mean_f_method,
    )


def _with_what_is_stated(options: Options, assessment: Assessment) -> Options:
    """What the source states stands in for each flag that was not given."""
    last = assessment.last_data_year
    stated = {
        "numbers_unit": options.numbers_unit or assessment.numbers_unit,
        "weight_unit": options.weight_unit or assessment.weight_unit,
        "average": options.average or assessment.average or (last and (last - 2, last)),
        "no_plus_group": options.no_plus_group or assessment.plus_group is False,
    }
    return options.model_copy(update=stated)


def _averaging_years(assessment: Assessment, options: Options, say: list[str]) -> Range:
    table = next(
        assessment.tables[name]
        for name in ("fishing_mortality", *WEIGHTS, "numbers", "catch_numbers")
        if name in assessment.tables
    )
    filled = table.years[(table.values > 0).any(axis=1)]
    filled = filled if len(filled) else table.years
    usual = (filled[0], filled[0]) if assessment.is_forecast else (filled[-3:][0], filled[-1])
    years = options.average or (int(usual[0]), int(usual[1]))
    for flag, asked in ("--average", years), ("--selectivity-years", options.selectivity_years or years):
        if not ((filled >= asked[0]) & (filled <= asked[1])).any():
            raise InputError(f"{flag} {span(asked)}: {table.source} has only {span(filled)}. Choose years among those.")
    say.append(
        f"Averaged over {span(years)} (--average); selectivity over {span(options.selectivity_years or years)} "
        "(--selectivity-years)"
    )
    return years


def _given(name: str, values: Any, ages: Any, year: int, say: list[str]) -> Yearly:
    if np.size(values) not in (1, len(ages)) or np.min(values) < 0:
        raise InputError(
            f"--value {name}: give one number of at least 0, or one for each of the {len(ages)} ages {span(ages)}."
        )
    say.append(f"{name}: as given (--value)")
    return Yearly(f"--value {name}", np.array([year]), ages, np.broadcast_to(values, (1, len(ages))).astype(float))


def _biology(tables: dict[str, Yearly], years: Range, say: list[str]) -> dict[str, Floats]:
    wanted = ("weight", "maturity", "natural_mortality", *SHARES[1:], *WEIGHTS[1:])
    means = {name: mean_over(name, tables[name], years, say) for name in wanted if name in tables}
    ages, weightless = tables["weight"].ages, np.isnan(means["weight"])
    means["weight"][weightless & np.logical_and.accumulate(weightless) & (means["maturity"] == 0)] = 0.0  # larvae
    for name in "weight", "maturity", "natural_mortality":
        for age in ages[np.isnan(means[name])][:1]:
            raise InputError(
                f"{tables[name].source} has no {name} for age {age} in any year. Fill it in, or change --min-age or "
                "--plus-group."
            )
    if "catch_weight" in means:
        dumped, landed = means.pop("discard_weight", None), means.get("landed_fraction")
        if dumped is not None and landed is not None and "landings_weight" not in means:
            kept = (means["catch_weight"] - (1 - landed) * np.nan_to_num(dumped)) / landed
            means["landings_weight"] = np.where((kept > 0) & (landed > 0.01), kept, np.nan)
            say.append("landings_weight: from the weights of the catch and the discards (--file landings_weight=FILE)")
    if "landed_fraction" in means and "landings_weight" not in means:
        say.append(
            "landings_weight: no file has it, so landed fish weigh as those caught (--file landings_weight=FILE)"
        )
    stand_ins: dict[str, Any] = {
        "f_before_spawning": 0.0,
        "m_before_spawning": 0.0,
        "landed_fraction": 1.0,
        "catch_weight": means["weight"],
    }
    for name in "f_before_spawning", "m_before_spawning", "landed_fraction", *WEIGHTS[1:]:
        if name in means:
            caught = means.get("landings_weight" if name == "discard_weight" else "catch_weight", means["weight"])
            means[name] = np.where(np.isnan(means[name]), stand_ins.get(name, caught), means[name])
        elif name in SHARES:
            say.append(f"{name}: no file has it, so it is {stand_ins[name]:g} (--value {name}=X)")
    return means


def _past(history: History | None) -> dict[str, Any] | None:
    if history is None or (known := np.isfinite(history.ssb + history.recruits)).sum() < 2:
        return None
    return {"year": history.years[known], "ssb": history.ssb[known], "recruits": history.recruits[known]}


def _recruitment(
    assessment: Assessment, past: dict[str, Any] | None, options: Options, lag: int, say: list[str]
) -> list[dict[str, Any]]:
    fitted, asked = options.recruitment != "constant" and options.recruits is None, options.recruitment
    if asked in CURVES and options.recruits is not None:
        raise InputError(
            f"--recruits makes recruitment constant, and --recruitment asks for {asked}. Give one of them."
        )
    if assessment.curve and fitted and asked == "best" and options.recruitment_years is None:
        say.append("Recruitment: the assessment's own curve (--recruitment)")
        return [assessment.curve]
    years, ssb, recruits = pairs(Table(past), lag, options.recruitment_years) if past else (np.zeros(0),) * 3
    if fitted and len(years) >= _FEWEST_PAIRS:
        fits = [fit for fit in fit_curves(ssb, recruits) if fit.model == asked or (asked == "best" and not fit.doubt)]
        if not fits[0].parameters:
            raise InputError(f"--recruitment {asked}: {fits[0].doubt} Choose another curve.")
        say.append(
            f"Recruitment: fitted to the recruits of {span(years)} (--recruitment-years) and the spawning biomass of "
            f"{lag} year{'s' * (lag != 1)} before (--lag){'. In the model they arrive a year later' * (lag == 0)}"
        )
        say += [f"Recruitment: {fit.doubt}" for fit in fits if fit.doubt]
        say.append(
            "Recruitment: the curve is the median, and is used as it is without noise. Mean recruits are "
            f"{mean_over_median(fits[0].sigma(len(years))):.3g} times that, which noise allows for"
        )
        return [{"model": fit.model, **fit.parameters, "gives": "median"} for fit in fits]
    if asked in CURVES:
        raise InputError(
            f"--recruitment {asked} needs at least {_FEWEST_PAIRS} years of spawning biomass and recruits, and there "
            f"are {len(years)}. Add a summary or numbers at age, or give --recruits."
        )
    numbers = assessment.tables.get("numbers")
    seen = recruits if len(recruits) or numbers is None else numbers.values[numbers.values[:, 0] > 0, 0]
    curve: dict[str, Any] = {"model": "constant"}
    if options.recruits is not None:
        level, why = options.recruits, "as given"
    elif assessment.recruits and not len(recruits):
        level, why = assessment.recruits * THOUSANDS[options.numbers_unit or "thousands"], "as the forecast assumes"
    elif len(seen):
        level, why = float(np.exp(np.log(seen).mean())), "the geometric mean of the past, which is a median"
        curve["gives"] = "median"
    else:
        level, why = 1.0, "since no file has recruits: all totals are per thousand recruits"
    say.append(f"Recruits: {level:.6g} thousand each year, {why}. Such a stock cannot collapse (--recruits)")
    return [curve | {"a": level}]


def _initial(assessment: Assessment, asked: int | None, say: list[str]) -> tuple[int | None, Floats | None]:
    table = assessment.tables.get("numbers")
    whole = (
        []
        if table is None
        else table.years[np.isfinite(table.values[:, 1:]).all(axis=1) & (table.values[:, 1:] > 0).any(axis=1)].tolist()
    )
    if asked is not None and asked not in whole:
        raise InputError(
            f"--start-year {asked}: there are numbers at every age for {span(whole) if whole else 'no year'}. Change "
            "it."
        )
    if table is None or not whole:
        say.append("Initial stock: unfished, since no file has numbers at age (--file numbers=FILE)")
        return None, None
    year = asked or whole[0 if assessment.is_forecast else -1]
    numbers = table.values[table.years == year][0].copy()
    say.append(f"Initial stock: the numbers of {year}, which is year 0 (--start-year)")
    if not numbers[0] > 0:
        seen = table.values[table.values[:, 0] > 0, 0][-10:]
        if not len(seen):
            raise InputError(f"{table.source} has no fish of age {table.ages[0]}. Set --min-age {table.ages[1]}.")
        numbers[0] = np.exp(np.log(seen).mean())
        say.append(
            f"The recruits of {year} are not known, and are taken as the geometric mean of the {len(seen)} years before"
        )
    return year, numbers
