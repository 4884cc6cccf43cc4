"""Makes one stock of an assessment, checks it, and says what it chose on the way."""

from dataclasses import dataclass, replace

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.declaration import suggestion
from optfish.common.errors import InputError

from .ages import at_ages, stock_ages
from .averages import averaging_years, biology
from .by_age import columns_seen
from .causes import Causes
from .comparing import Comparer
from .history import History, history_of
from .magnitudes import settle_units
from .mean_f import MeanF, choose_mean_f, selectivity
from .notes import Notes
from .oddities import warn_of_odd_stock, warn_of_odd_tables
from .options import Options
from .overrides import follow_flags, own_fishery
from .projection import last_data_year
from .recomputed import Recomputed
from .record import Assessment, CurveKeys
from .recruitment import recruitment_curves
from .spawning import add_spawning_time
from .status_quo import catch_in, current_f, has_real_f
from .units import Units, in_standard_units
from .verification import Comparison
from .yearly import NEEDED, QUANTITIES, WEIGHTS, Ints, Yearly, span

_LACKING = {
    "fishing_mortality": "F at age, for the selectivity (fatage.csv, f.txt, or a column F)",
    "weight": "stock weights (sw.dat, west.txt, wstock.csv, or a column Wt)",
    "natural_mortality": "natural mortality (nm.dat, natmor.txt, natmort.csv, or a column M)",
    "maturity": "maturity (mo.dat, matprop.txt, maturity.csv, or a column Mat)",
}
_EXAMPLE_VALUES = {"fishing_mortality": 1, "weight": 1, "natural_mortality": 0.2, "maturity": 1}


@dataclass
class Stock:
    ages: Ints
    columns: dict[str, Floats]
    relative_fecundity: float
    plus_group: bool
    mean_f: MeanF
    curves: list[CurveKeys]  # of recruitment, the preferred first
    history: History | None
    fit_lag: int  # the years between spawners and recruits in the fit
    earlier_ssb: list[float] | None
    start_year: int | None
    highest_f: float
    current_f: float | None  # the mean F of the last year with data
    previous_catch: float | None  # of the year before the start, in tonnes
    comparisons: list[Comparison]


def stock_of(assessment: Assessment, options: Options, notes: Notes) -> Stock:
    """The assessment's tables are changed on the way."""
    given, options = options, _with_what_is_stated(options, assessment)
    _complete_tables(assessment, options, notes)
    units = in_standard_units(assessment.tables, options.weight_unit, options.numbers_unit, notes)
    as_read = assessment.tables
    fecundity = assessment.relative_fecundity if "maturity" not in {*options.values, *options.files} else 1.0
    if fecundity != 1:  # until the stock is made, maturity includes it
        as_read["maturity"] = as_read["maturity"].holding(as_read["maturity"].values * fecundity)
    ages = stock_ages(as_read, options.min_age, options.plus_group, options.values.keys(), notes)
    oldest = "is the last (--no-plus-group)" if options.no_plus_group else "is a plus group (--plus-group)"
    notes.say(f"Ages: from {ages[0]} (--min-age); {ages[-1]} {oldest}")
    tables = assessment.tables = at_ages(as_read, ages, not options.no_plus_group, options.values.keys(), notes)
    last_year = last_data_year(assessment, options.last_data_year, notes)
    years = averaging_years(assessment, options, last_year, notes)
    tables |= {name: _given(name, values, ages, years[1], notes) for name, values in options.values.items()}

    all_numbers = _settle_units(assessment, as_read.get("numbers"), units, options, notes)
    mean_f = choose_mean_f(assessment, options.fbar, notes)
    add_spawning_time(assessment, notes)
    younger_left_out = all_numbers is not None and all_numbers.ages[0] < ages[0]
    follow_flags(assessment, given, units.numbers, younger_left_out, notes)
    recomputed = Recomputed(tables)
    causes = Causes(recomputed, units, as_read, assessment.has_seasons)
    comparisons = Comparer(recomputed, mean_f, all_numbers, causes, last_year).compare(assessment.published)
    warn_of_odd_tables(tables, notes)

    averaged = tables | own_fishery(assessment, given, as_read, ages, notes)
    columns = biology(averaged, years, notes)
    columns["selectivity"] = selectivity(averaged, mean_f, options.selectivity_years or years, notes)
    start, numbers = _initial(assessment, options.start_year, last_year, notes)
    if numbers is not None:
        columns["numbers"] = numbers
    size = "" if numbers is None else f", and the initial stock {numbers @ columns['weight']:,.0f} t"
    notes.say(f"So the heaviest fish weighs {columns['weight'].max():.3g} kg{size}. If that is wrong, so is a unit")
    warn_of_odd_stock(ages, columns, start, notes)

    whole_history = history_of(
        assessment, not younger_left_out and options.min_age in (None, stock_ages(as_read)[0]), notes
    )
    history = _fitted_part(whole_history, last_year, options)
    lag = options.lag or max(int(ages[0]), 1)
    fit_lag = lag if options.lag is None else options.lag
    curves = recruitment_curves(assessment, history, columns, fit_lag, options, notes)
    if options.lag:
        curves = [curve | {"lag": lag} for curve in curves]
    f_is_real, previous_catch = has_real_f(assessment, options, mean_f, notes), None
    if start and (last_year is None or start - 1 <= last_year):
        previous_catch = catch_in(start - 1, assessment, f_is_real)
    return Stock(
        ages=ages,
        columns=columns | {"maturity": columns["maturity"] / fecundity},
        relative_fecundity=fecundity,
        plus_group=not options.no_plus_group,
        mean_f=mean_f,
        curves=curves,
        history=history,
        fit_lag=fit_lag,
        earlier_ssb=_earlier_ssb(whole_history, start, int(curves[0].get("lag", lag))),
        start_year=start or (assessment.numbers_year if numbers is not None else None),
        highest_f=float(np.nanmax(mean_f.by_year(tables))),
        current_f=current_f(assessment, mean_f, last_year) if f_is_real else None,
        previous_catch=previous_catch,
        comparisons=comparisons,
    )


def _with_what_is_stated(options: Options, assessment: Assessment) -> Options:
    """What the source states stands in for each flag that was not given."""
    stated = {
        "numbers_unit": options.numbers_unit or assessment.numbers_unit,
        "weight_unit": options.weight_unit or assessment.weight_unit,
        "average": options.average or assessment.average,
        "no_plus_group": options.no_plus_group or (assessment.plus_group is False and options.plus_group is None),
    }
    return options.model_copy(update=stated)


def _complete_tables(assessment: Assessment, options: Options, notes: Notes) -> None:
    """Adds the tables that follow from others, and refuses an assessment that still lacks one."""
    tables = assessment.tables
    if unknown := sorted(options.values.keys() - set(QUANTITIES)):
        name = unknown[0]
        raise InputError(f"--value: there is no quantity '{name}'. {suggestion(name, QUANTITIES, 'quantities')}")
    if "weight" not in {*tables, *options.values} and "catch_weight" in tables:
        tables["weight"] = tables["catch_weight"]
        notes.say("weight: there are no stock weights, so those of the catch serve (--file weight=FILE)")
    if missing := [name for name in NEEDED if name not in {*tables, *options.values}]:
        lacking = [_LACKING[name] for name in missing]
        if "numbers" not in tables:
            lacking.append("and also numbers at age (natage.csv, n.txt), for the initial stock and recruitment")
        example = " ".join(f"--value {name}={_EXAMPLE_VALUES[name]}" for name in missing)
        raise InputError(
            f"the assessment is not enough. It lacks: {'; '.join(lacking)}. Add the files, or name them with --file "
            f"{missing[0]}=FILE. Or give one value, or one for each age between commas, as in {example}."
            f"{columns_seen(assessment)}"
        )
    dated = next(
        (tables[name] for name in ("fishing_mortality", "numbers", "catch_numbers", *WEIGHTS) if name in tables), None
    )
    if dated is None:
        raise InputError("no file gives the stock's ages. Add one of weights, numbers or F at age.")
    if assessment.spawning_time is not None:
        like = tables.get("numbers", dated)
        time = Yearly(
            "the spawning time", like.years[-1:], like.ages, np.full((1, len(like.ages)), assessment.spawning_time)
        )
        tables.setdefault("f_before_spawning", time)
        tables.setdefault("m_before_spawning", time)


def _given(name: str, values: float | tuple[float, ...], ages: Ints, year: int, notes: Notes) -> Yearly:
    if np.size(values) not in (1, len(ages)) or np.min(values) < 0:
        raise InputError(
            f"--value {name}: give one number of at least 0, or one for each of the {len(ages)} ages {span(ages)}."
        )
    notes.say(f"{name}: as given (--value)")
    return Yearly(f"--value {name}", np.array([year]), ages, np.broadcast_to(values, (1, len(ages))).astype(float))


def _settle_units(
    assessment: Assessment, all_numbers: Yearly | None, units: Units, options: Options, notes: Notes
) -> Yearly | None:
    """Returns the numbers at all the ages that were read, in the unit that is settled on."""
    units.numbers_are_stated |= "numbers" in options.values
    units.weights_are_stated |= bool(options.values.keys() & set(WEIGHTS))
    factor = settle_units(assessment.tables, assessment.published, units, notes)
    units.say(notes)
    if assessment.recruits:
        assessment.recruits *= units.numbers
    if all_numbers is not None and assessment.recruits and all_numbers.ages[0] < assessment.tables["numbers"].ages[0]:
        assessment.recruits = None  # they are of a younger age than the stock's
    return all_numbers and replace(all_numbers, values=all_numbers.values * factor)


def _initial(
    assessment: Assessment, asked: int | None, last_year: int | None, notes: Notes
) -> tuple[int | None, Floats | None]:
    """The year of the initial stock, and its numbers."""
    table = assessment.tables.get("numbers")
    whole: list[int] = []
    if table is not None:
        older = table.values[:, 1:]
        whole = table.years[np.isfinite(older).all(axis=1) & (older > 0).any(axis=1)].tolist()
    if asked is not None and asked not in whole:
        known = f"{span(whole)}. Choose one of those, as in --start-year {whole[-1]}" if whole else "no year"
        raise InputError(f"the numbers of {asked} are not known: there are numbers at every age for {known}.")
    if table is None or not whole:
        if table is not None:
            notes.warn(f"{table.source} has no year with numbers at every age, so it gives no initial stock.")
        notes.say("Initial stock: unfished, since no file has numbers at age (--file numbers=FILE)")
        return None, None
    estimated = [year for year in whole if last_year is None or year <= last_year + 1] or whole
    year = asked or (whole[0] if assessment.is_forecast else estimated[-1])
    numbers = table.values[table.years == year][0].copy()
    notes.say(
        f"Initial stock: the numbers of {year}, which is year 0 (--start-year)"
        if year
        else f"Initial stock: {table.source}"
    )
    if not numbers[0] > 0:
        seen = table.values[table.values[:, 0] > 0, 0][-10:]
        if not len(seen):
            raise InputError(f"{table.source} has no fish of age {table.ages[0]}. Set --min-age {table.ages[1]}.")
        numbers[0] = np.exp(np.log(seen).mean())
        notes.say(
            f"The recruits of {year} are not known, and are taken as the geometric mean of the {len(seen)} years before"
        )
    return year, numbers


def _fitted_part(history: History | None, last_year: int | None, options: Options) -> History | None:
    """The recruits of the first year after the data are still estimated. Later ones are assumed."""
    if history is None:
        return None
    asked_until = options.recruitment_years[1] if options.recruitment_years else 0
    known = history.known(None if last_year is None else max(last_year + 1, asked_until))
    return known if len(known.years) > 1 else None


def _earlier_ssb(history: History | None, start: int | None, lag: int) -> list[float] | None:
    """Of the years before the start whose recruits are yet to come."""
    if history is None or start is None or lag <= 1:
        return None
    before = history.ssb[(history.years > start - lag) & (history.years < start)]
    return before.tolist() if np.isfinite(before).sum() == lag - 1 else None
