"""Report.sso, the main output of Stock Synthesis 3.24 and 3.30. Its units are thousands of fish, kg and tonnes."""

import re
from pathlib import Path

import numpy as np

from optfish.assessments.record import Assessment, Series, SeriesKind
from optfish.assessments.yearly import Ints, Yearly
from optfish.common.arrays import Floats
from optfish.common.errors import InputError

from .choosing import refuse_choice
from .compressed import unpacked, unpacked_head
from .fecundity import add_spawning_output
from .ss_benchmarks import Derived, add_curve, add_reference_points, states_yield_maximum
from .ss_fishery import benchmark_stock
from .ss_fishing import Converter, ReportedF
from .ss_pooling import Sexes, pool_fleets, pool_sexes
from .ss_population import Population
from .ss_report import VERSION, Report, Section

_FILE_NAME = re.compile(r"(?<!comp)(?<!forecast-)report[^.]*\.sso(?:\.(?:gz|bz2|xz))?$", re.IGNORECASE)
_SECTIONS = {
    "numbers": "NUMBERS_AT_AGE",
    "fishing_mortality": "CATCH_AT_AGE",
    "natural_mortality": "Biology_at_age_in_endyr",
    "weight": "MEAN_BODY_WT",
    "catch_weight": "AGE_SELEX",
    "landed_fraction": "AGE_SELEX",
    "landings_weight": "AGE_SELEX",
}
_BYCATCH_FLEET = "2"  # in the column fleet_type


def recognises(path: Path, head: bytes) -> bool:
    """The model's other outputs begin alike, but have no index of sections."""
    text = unpacked_head(head)
    return bool(_FILE_NAME.search(path.name) or (VERSION.match(text) and b" NUMBERS_AT_AGE" in text))


def read(path: Path, stock: str | None) -> Assessment:
    refuse_choice(stock, path.name)
    report = Report(unpacked(path), path.name)
    population = Population(report)
    if not population.fleets:
        raise InputError(f"{path.name} has no catch in any year, so it gives no selectivity. Import another run.")
    time_series, derived = report.section("TIME_SERIES", "Era"), Derived(report)
    sexes = pool_fleets(population, is_pope="Pope" in time_series.preamble)
    _refuse_failed_run(population, sexes, path.name)
    benchmark, biology_years = benchmark_stock(report, population, sexes)
    converter = _converter(derived, time_series, population, benchmark)
    typical_effort = converter.effort_for(derived.target()[1]) or float(sexes.full_f.sum(axis=0).mean())
    converter = converter.scaled_to(typical_effort)
    assessment = Assessment(
        name=_run_name(path),
        numbers_unit="thousands",
        weight_unit="kg",
        fbar=converter.mean_f.ages,
        mean_f_method=converter.mean_f.method,
        mean_f_scale=converter.mean_f.scale,
        plus_group=True,
        spawning_time=_spawning_time(report),
        last_data_year=int(population.years[-1]),
        average=biology_years,
        notes=[f"The file's F is {converter.reported.describe()}"],
    )
    _add_tables(assessment, report, population, sexes, derived)
    _add_fishery(assessment, population, converter.equilibrium(typical_effort), path.name)

    benchmark_recruits = derived["Recr_unfished"] / derived["Recr_Virgin"]  # they differ if the curve changes with time
    unfished_recruits = float(population.virgin_recruits.sum() * np.nan_to_num(benchmark_recruits, nan=1.0))
    is_same_curve = add_curve(assessment, report, unfished_recruits)
    has_bycatch = _warn_of_bycatch(assessment, report)
    has_same_msy = is_same_curve and not has_bycatch and states_yield_maximum(assessment, report, derived)
    add_reference_points(assessment, derived, has_same_msy, converter.in_equilibrium)

    years = population.years
    assessment.published = _published(time_series, years, sexes)
    mean_f = converter.by_year(derived.reported_f(years), sexes)
    assessment.published.append(Series("mean_f", path.name, years, mean_f, label="F, converted to this mean"))
    _describe_pooling(assessment, population)
    return assessment


def _refuse_failed_run(population: Population, sexes: Sexes, file: str) -> None:
    arrays = vars(sexes) | {"spawning_output": population.spawning_output, "recruits": population.virgin_recruits}
    for name, values in arrays.items():
        if not (values >= 0).all() or not np.isfinite(values).all() or not values[0].any():
            raise InputError(f"{file} has impossible values of {name}. The run failed, or the file is damaged.")


def _converter(derived: Derived, time_series: Section, population: Population, benchmark: Sexes) -> Converter:
    ages = population.first_age, population.age_count - 1
    summary_age = re.search(r"BioSmry_age:_(\d{1,3})", time_series.preamble)
    reported = ReportedF.from_text(derived.f_basis, int(summary_age[1]) if summary_age else 0, ages)
    return Converter(reported, reported.nearest_mean_f(ages), benchmark, ages[0], population.virgin_recruits)


def _add_tables(assessment: Assessment, report: Report, population: Population, sexes: Sexes, derived: Derived) -> None:
    female_share = population.female_share
    arrays = pool_sexes(sexes, female_share)
    if (following := population.next_numbers) is not None:
        arrays["numbers"] = np.vstack([arrays["numbers"], following[0] / female_share])
    ages = np.arange(population.first_age, population.age_count)
    for name, values in arrays.items():
        years = population.years[0] + np.arange(len(values))
        assessment.tables[name] = Yearly(f"{report.file} ({_SECTIONS[name]})", years, ages, values[:, ages])
    if len(population.sexes) == 1:
        female_share = _share_counted(report, population, derived, assessment.spawning_time)
    add_spawning_output(assessment, female_share * population.spawning_output[:, ages], f"{report.file} (Fecund)")


def _add_fishery(assessment: Assessment, population: Population, equilibrium: Sexes, file: str) -> None:
    arrays, ages = pool_sexes(equilibrium, population.female_share), assessment.tables["numbers"].ages
    assessment.fishery = {
        name: Yearly(f"{file} (benchmarks)", population.years[-1:], ages, arrays[name][:, ages])
        for name in ("fishing_mortality", "catch_weight", "landed_fraction", "landings_weight")
    }


def _spawning_time(report: Report) -> float | None:
    """Version 3.24 spawns at the start of the year. Early versions of 3.30 do not say, and the import fits it."""
    stated = report.setting("Spawn_timing_in_season", "spawntiming as frac. of year")[:1]
    if stated and re.fullmatch(r"0(?:\.\d+)?", stated[0], re.ASCII):
        return float(stated[0])
    return 0.0 if report.version == "3.24" else None


def _share_counted(report: Report, population: Population, derived: Derived, spawning_time: float | None) -> float:
    """A model of one sex may count only the females among its spawners. The unfished stock shows whether it does."""
    rows = [row for row in report.section("PARAMETERS", "Value").rows() if row.text("Label").startswith("FracFemale")]
    if not rows:
        return 1.0
    share = rows[0].number("Value")
    spawners = population.virgin_numbers[0] * np.exp(-(spawning_time or 0.0) * population.natural_mortality[0, 0])
    counted = derived["SSB_Virgin"] / (spawners @ population.spawning_output[0])
    return share if abs(counted - share) < 0.01 else 1.0


def _published(time_series: Section, years: Ints, sexes: Sexes) -> list[Series]:
    rows = [row for row in time_series.rows() if row.text("Era") == "TIME"]
    if [row.integer("Yr") for row in rows] != years.tolist():
        raise InputError(
            f"{time_series.place} has other years than NUMBERS_AT_AGE. The file is damaged: copy it again."
        )

    def total(name: str) -> Floats:
        """Over all fleets, if it is one of theirs."""
        columns = [column for column in time_series.columns if column.startswith(f"{name}:_")] or [name]
        return np.array([sum(row.number(column) for column in columns) for row in rows])

    series: dict[SeriesKind, tuple[str, Floats]] = {
        "ssb": ("SpawnBio", total("SpawnBio")),
        "catch": ("dead(B)", total("dead(B)")),
    }
    if (sexes.landed_fraction < 1).any():  # the report has retention for the latest year only
        series["landings"] = "retain(B)", np.where(years == years[-1], total("retain(B)"), np.nan)
    return [
        Series(kind, time_series.file, years, values, label=label, has_unit=True)
        for kind, (label, values) in series.items()
    ]


def _warn_of_bycatch(assessment: Assessment, report: Report) -> bool:
    """Returns whether the model has a bycatch fleet."""
    fleets = report.find_section("Fleet fleet_type", "fleet_type")
    bycatch = (
        [row.text("Fleet_name").strip() for row in fleets.rows() if row.cells[1:2] == [_BYCATCH_FLEET]]
        if fleets
        else []
    )
    if bycatch:
        assessment.warnings.append(
            f"The model has bycatch fleets ({', '.join(bycatch[:10])}), whose F it may hold fixed. Here effort scales "
            "every fleet, and all that is not discarded counts as yield. So MSY is not the file's."
        )
    return bool(bycatch)


def _describe_pooling(assessment: Assessment, population: Population) -> None:
    if len(population.fleets) > 1:
        assessment.notes.append(f"The {len(population.fleets)} fleets are added up, and keep their shares of F")
    if len(population.sexes) == 1:
        return
    assessment.notes.append(
        "The two sexes are pooled: mortality and spawning biomass are the females', and the weights are set to give "
        "the biomass and the catch of both sexes. The checks of reference points show the error of this"
    )
    if not assessment.reference_points:
        assessment.warnings.append(
            "The file has no reference points, so the error of pooling its two sexes is unknown. To measure it, turn "
            "on the benchmarks in forecast.ss and run the model again."
        )


def _run_name(path: Path) -> str:
    """The "hake" of hake_Report.sso. A plain Report.sso takes the name of its folder."""
    return re.sub(r"(?i)[_ .-]?report$", "", path.name.partition(".sso")[0]) or path.resolve().parent.name
