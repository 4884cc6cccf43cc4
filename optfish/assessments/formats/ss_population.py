"""The population of a Stock Synthesis model by sex and fleet, as its report gives it."""

from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from optfish.assessments.yearly import Ints
from optfish.common.arrays import Floats
from optfish.common.errors import InputError

from .grids import consecutive, ratio
from .ss_report import Report, Row, Section

_MAX_CELLS = 3_000_000  # fleets x sexes x years x ages
_SEVERAL = {
    "Area": "areas",
    "Bio_Pattern": "growth patterns",
    "Platoon": "platoons",
    "BirthSeas": "birth seasons",
    "Settlement": "settlement events",
}
_REMEDY = "Import a run without them, or a table of the whole stock by age."
_SPAWNING_OUTPUT = ("Fecund", "NA", 1)  # its factor, fleet and sex in AGE_SELEX


class ByYear:
    """The rows of a table by age, under a key and a year. A row holds until a later one replaces it."""

    def __init__(self, section: Section, rows: Iterable[Row], key_of: Callable[[Row], Hashable]) -> None:
        self._section = section
        self._rows: dict[Hashable, dict[int, Row]] = {}
        for row in rows:
            self._rows.setdefault(key_of(row), {}).setdefault(row.integer("Yr"), row)

    def years(self, key: Hashable) -> list[int]:
        return sorted(self._rows.get(key, ()))

    def at(self, key: Hashable, years: Iterable[int], every_year: bool = False) -> Floats:
        """By year and age. With `every_year`, each year must have a row of its own."""
        rows, values = self._rows.get(key, {}), list[Floats]()
        for year in years:
            if year not in rows and (every_year or not values):
                raise InputError(
                    f"{self._section.place} lacks a row for {year}. The file is damaged or cut short: copy it again."
                )
            values.append(rows[year].by_age() if year in rows else values[-1])
        return np.array(values)


class Gear(NamedTuple):
    """What the fleets catch. Arrays are by fleet, sex, year and age."""

    selectivity: Floats  # for the fish that die
    catch_weight: Floats
    landed_fraction: Floats  # of those that die
    landings_weight: Floats


class Population:
    """Arrays are by sex, year and age. Females come first, and ages run from 0."""

    def __init__(self, report: Report) -> None:
        self._report = report
        _refuse_seasons(report)
        section = report.section("NUMBERS_AT_AGE", "Beg/Mid")
        rows = [row for row in section.rows() if row.text("Beg/Mid") == "B"]
        _refuse_what_the_model_lacks(report, section, rows)
        self.sexes = sorted({row.integer("Sex") for row in rows})
        self.years: Ints = consecutive(
            sorted({row.integer("Yr") for row in rows if row.text("Era") == "TIME"}), "years", section.place
        )
        self.age_count = section.age_count
        if self.sexes not in ([1], [1, 2]) or self.age_count < 3:
            raise InputError(f"{section.place} has impossible sexes or ages. The file is damaged: copy it again.")
        self._numbers = ByYear(section, rows, lambda row: row.integer("Sex"))
        self.numbers = self._numbers_in(self.years.tolist())
        selection = self._section("AGE_SELEX", "Factor")
        self._selection = ByYear(selection, selection.rows(), _factor_fleet_and_sex)

    def _section(self, name: str, column: str) -> Section:
        section = self._report.section(name, column)
        if section.age_count != self.age_count:
            raise InputError(f"{section.place} has other ages than NUMBERS_AT_AGE. The file is damaged: copy it again.")
        return section

    def _numbers_in(self, years: list[int]) -> Floats:
        return np.array([self._numbers.at(sex, years, every_year=True) for sex in self.sexes])

    @cached_property
    def virgin_numbers(self) -> Floats:
        """By sex and age."""
        return self._numbers_in([int(self.years[0]) - 2])[:, 0]

    @property
    def first_age(self) -> int:
        """Recruits may settle in the year after they were spawned."""
        return int((self.virgin_numbers > 0).any(axis=0).argmax())

    @property
    def virgin_recruits(self) -> Floats:
        """By sex. Those that settle during the year are counted at its start, before deaths that they never suffer."""
        return self.virgin_numbers[:, self.first_age]

    @property
    def female_share(self) -> float:
        """Of the recruits. It is 1 in a model of one sex."""
        return float(self.virgin_recruits[0] / self.virgin_recruits.sum())

    @property
    def next_numbers(self) -> Floats | None:
        """By sex and age, at the start of the year after the last. None if the model made no forecast."""
        year = int(self.years[-1]) + 1
        return self._numbers_in([year])[:, 0] if year in self._numbers.years(1) else None

    @cached_property
    def spawning_output(self) -> Floats:
        """Of one female, by year and age."""
        return self._selection.at(_SPAWNING_OUTPUT, self.years.tolist())

    @cached_property
    def weight(self) -> Floats:
        section = self._section("MEAN_BODY_WT", "Yr")
        weights = ByYear(section, section.rows(), lambda row: row.integer("Morph"))
        morphs = {row.integer("Sex"): row.integer("Morph") for row in self._biology.rows()}
        return np.array([weights.at(morphs.get(sex), self.years.tolist()) for sex in self.sexes])

    @cached_property
    def _biology(self) -> Section:
        section = self._report.section("Biology_at_age_in_endyr", "Wt_Beg")
        section.check_lengths(section.rows())
        return section

    @cached_property
    def natural_mortality(self) -> Floats:
        """That of the last year, changed over time as the mortality of the unfished stock shows."""
        rows = list(self._biology.rows())
        expected = [(sex, age) for sex in self.sexes for age in range(self.age_count)]
        if [(row.integer("Sex"), row.integer("int_Age")) for row in rows] != expected:
            raise InputError(f"{self._biology.place} lacks a row for each sex and age. The file is damaged.")
        last = np.array([row.number("M") for row in rows]).reshape(len(self.sexes), 1, self.age_count)
        if self._report.find_section("Z_AT_AGE_Annual_1", "Yr") is None:
            return np.repeat(last, len(self.years), axis=1)
        section = self._section("Z_AT_AGE_Annual_1", "Yr")
        by_year = ByYear(section, section.rows(), lambda row: row.integer("Sex"))
        years = np.minimum(
            self.years, max([self.years[-1] - 1, *by_year.years(1)])
        ).tolist()  # the last needs a forecast
        unfished = np.array([by_year.at(sex, years, every_year=True) for sex in self.sexes])
        unfished[:, :, -2:] = unfished[:, :, -3:-2]  # the table mixes the last two ages, for the plus group
        change = ratio(unfished, unfished[:, -1:], 1.0)
        return np.asarray(last * np.where(change > 0, change, 1.0))

    @cached_property
    def fleets(self) -> dict[int, Floats]:
        """The numbers that each fleet kills, for the fleets that kill any."""
        section = self._section("CATCH_AT_AGE", "Yr")
        rows = [row for row in section.rows() if "Type" not in section.columns or row.text("Type") == "dead"]
        caught = ByYear(section, rows, lambda row: (row.integer("Fleet"), row.integer("Sex")))
        numbers = sorted({row.integer("Fleet") for row in rows})
        if not 0 < len(numbers) * self.numbers.size <= _MAX_CELLS:
            raise InputError(f"{section.place} has {len(numbers)} fleets, which optfish cannot import. Check the file.")
        by_fleet = {
            number: np.array([caught.at((number, sex), self.years.tolist(), every_year=True) for sex in self.sexes])
            for number in numbers
        }
        return {number: values for number, values in by_fleet.items() if values.any()}

    @cached_property
    def gear(self) -> Gear:
        return self._gear_in(self.years.tolist())

    @property
    def benchmark_gear(self) -> Gear | None:
        """The average that the reference points use. None if the model computed none."""
        keys = [(factor, str(fleet), 1) for factor in ("Asel2", "bodywt") for fleet in self.fleets]
        if any(self._benchmark_year not in self._selection.years(key) for key in keys):
            return None
        gear = self._gear_in([self._benchmark_year])
        return gear if (gear.selectivity * gear.catch_weight > 0).any() else None

    @property
    def benchmark_spawning_output(self) -> Floats | None:
        is_stored = self._benchmark_year in self._selection.years(_SPAWNING_OUTPUT)
        return self._selection.at(_SPAWNING_OUTPUT, [self._benchmark_year])[0] if is_stored else None

    @property
    def _benchmark_year(self) -> int:
        """The rows of this year, which is before the model's first, hold the averages for the reference points."""
        return int(self.years[0]) - 3

    def _gear_in(self, years: list[int]) -> Gear:
        """Retention by age is reported for one year only, the first of the forecast. It is taken for all years."""

        def of(factor: str, chosen: list[int]) -> Floats:
            keys = [[(factor, str(fleet), sex) for sex in self.sexes] for fleet in self.fleets]
            values = np.array([[self._selection.at(key, chosen) for key in of_fleet] for of_fleet in keys])
            if np.isnan(values).any():
                raise InputError(
                    f"{self._report.file} lacks values of {factor}. The run failed, or the file is damaged."
                )
            return values

        latest = self._selection.years(("dead_nums", str(min(self.fleets)), 1))[-1:] or [years[-1] + 1]
        selected, dead, retained = (of(factor, latest) for factor in ("sel_nums", "dead_nums", "sel*ret_nums"))
        selected_weight = ratio(of("sel*wt", latest), selected)
        heavier_dead = np.nan_to_num(ratio(of("dead*wt", latest), dead * selected_weight), nan=1.0)
        heavier_retained = np.nan_to_num(ratio(of("sel*ret*wt", latest), retained * selected_weight), nan=1.0)
        weight = of("bodywt", years)  # of the fish that are selected, whether they die or not
        return Gear(
            selectivity=of("Asel2", years) * ratio(dead, selected, 1.0),
            catch_weight=weight * heavier_dead,
            landed_fraction=np.broadcast_to(np.minimum(ratio(retained, dead, 1.0), 1.0), weight.shape),
            landings_weight=weight * heavier_retained,
        )


def _factor_fleet_and_sex(row: Row) -> tuple[str, str, int]:
    return row.text("Factor"), row.text("Fleet"), row.integer("Sex")


def _refuse_seasons(report: Report) -> None:
    seasons = report.setting("N_seasons")[:1]
    if seasons and seasons != ["1"]:
        raise InputError(f"{report.file} has {seasons[0][:10]} seasons, and optfish models whole years. {_REMEDY}")


def _refuse_what_the_model_lacks(report: Report, section: Section, rows: list[Row]) -> None:
    counts = {
        plural: len({row.integer(column) for row in rows})
        for column, plural in _SEVERAL.items()
        if column in section.columns
    }
    if several := [f"{count} {plural}" for plural, count in counts.items() if count > 1]:
        raise InputError(f"{report.file} has {' and '.join(several)}, and optfish models one. {_REMEDY}")
    if any(row.text("Label").startswith("Herm_") for row in report.section("PARAMETERS", "Value").rows()):
        raise InputError(f"{report.file} has fish that change sex, which optfish does not model. {_REMEDY}")
