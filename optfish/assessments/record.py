"""What was read from an assessment, whatever its format. Every reader returns an `Assessment`."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from optfish.common.arrays import Floats

from .yearly import Ints, Range, Yearly

NumbersUnit = Literal["fish", "thousands", "millions"]
WeightUnit = Literal["kg", "g"]
MeanFMethod = Literal["plain", "weighted", "apical"]
FMeaning = Literal["rate", "selectivity", "pattern"]
SeriesKind = Literal["ssb", "total_biomass", "recruits", "catch", "landings", "discards", "mean_f"]
# The keys of a problem file's [recruitment] section, such as {"model": "ricker", "a": 9.2, "b": 3.5e-6}.
CurveKeys = dict[str, str | float]


@dataclass(frozen=True, eq=False)
class Series:
    """One result of the assessment by year, as it was published. The import is checked against it.

    Biomass is expected in tonnes and recruits in thousands, but other powers of 1000 are recognised.
    """

    kind: SeriesKind
    source: str  # the file, and the column or section within it
    years: Ints  # rising
    values: Floats  # NaN where missing
    label: str = ""  # the header of its column
    has_unit: bool = False  # whether the source states the unit, so that the values are surely tonnes or thousands
    only_to_check: bool = False  # true if recruitment should rather be fitted to the history that the tables give

    def at(self, years: Ints) -> Floats:
        """NaN in the years that the series lacks."""
        by_year = dict(zip(self.years.tolist(), self.values.tolist(), strict=True))
        return np.array([by_year.get(year, np.nan) for year in years.tolist()])


@dataclass
class Assessment:
    """A reader fills in what its source states and leaves the rest. A flag of the import overrides any field.

    Attributes:
        tables: by year and age, under the names in `yearly.QUANTITIES`. The import needs `fishing_mortality` (of all
            fleets, discards included), `natural_mortality`, `weight` and `maturity`. The tables may differ in their
            years and ages. One with a single year holds for all years.
        published: the assessment's own results by year. There may be several of one kind.
        name: of the stock.
        numbers_unit: of the tables of numbers. None if the source does not say.
        weight_unit: of the tables of weights. None if the source does not say.
        fbar: the youngest and oldest age of mean F.
        fbar_source: the file that states them, if the assessment has several.
        mean_f_method: the plain mean over those ages, the mean weighted by numbers, or the largest F.
        mean_f_scale: multiplies that mean, so that it equals an F that the source defines in another way.
        plus_group: whether the oldest age also holds all older fish. None is taken as yes.
        spawning_time: the share of the year before spawning, if the tables `f_before_spawning` and
            `m_before_spawning` are absent.
        last_data_year: later years of the tables are a projection.
        average: the years that the source's own reference points average. None means the last three.
        fishery: the F, catch weights and landed fraction on which the source bases its reference points, as tables
            of one year. They replace the averages, unless a flag chooses the years.
        relative_fecundity: the spawning output of a unit of mature biomass, if the source counts eggs or fish.
        curve: the source's own recruitment curve, used in place of a fit. It is constant, or is stated by steepness
            and unfished recruits. Recruits are in the unit of the tables.
        recruits: the constant recruits that a forecast assumes, in the unit of the tables.
        reference_points: the source's own, under their names in the summary of `refpoints` (`f_msy`, `f_01`,
            `f_40spr`, `yield_msy`, `ssb_unfished`), in tonnes. The import is checked against them.
        is_forecast: whether the first year of the tables is the present. Otherwise the last is.
        f_meaning: whether `fishing_mortality` is a "rate", only a "selectivity", or a forecast's "pattern", which
            is the current F unless it was scaled to 1.
        numbers_year: the year of the numbers, if the tables have no years but a header names it.
        headers: of a table with a column for each quantity, for the error that one is missing.
        other_files: gives a sentence on the folder's assessments in other formats, for when the tables are refused.
        has_seasons: whether the tables were joined from seasons, which explains some gaps in the catch.
        notes: sentences for the user on how the source was read. They are printed with the import's choices.
        warnings: sentences on what looks wrong in the source. They are printed with the checks.
    """

    tables: dict[str, Yearly] = field(default_factory=dict)
    published: list[Series] = field(default_factory=list)
    name: str | None = None
    numbers_unit: NumbersUnit | None = None
    weight_unit: WeightUnit | None = None
    fbar: Range | None = None
    fbar_source: str = ""
    mean_f_method: MeanFMethod = "plain"
    mean_f_scale: float = 1.0
    plus_group: bool | None = None
    spawning_time: float | None = None
    last_data_year: int | None = None
    average: Range | None = None
    fishery: dict[str, Yearly] = field(default_factory=dict)
    relative_fecundity: float = 1.0
    curve: CurveKeys | None = None
    recruits: float | None = None
    reference_points: dict[str, float] = field(default_factory=dict)
    is_forecast: bool = False
    f_meaning: FMeaning = "rate"
    numbers_year: int | None = None
    headers: list[str] = field(default_factory=list)
    other_files: Callable[[], str] | None = None
    has_seasons: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def series(self, kind: SeriesKind) -> list[Series]:
        return [series for series in self.published if series.kind == kind]
