"""Random recruitment: its declarations, and the seeded draws that every policy faces alike."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple

import numpy as np

from optfish.common.aliases import Numeric
from optfish.common.arrays import Floats
from optfish.common.declaration import Section, setting
from optfish.common.errors import InputError
from optfish.common.table import Table, column_key
from optfish.curves import ConstantRecruitment
from optfish.curves.algebra import rounded_floor
from optfish.curves.base import one_of
from optfish.curves.recruitment import Recruitment
from optfish.problems.base import table_with

CHOOSING, JUDGING = 0, 1  # the streams of draws

if TYPE_CHECKING:
    History = Table
else:
    History = table_with(None)


class Shocks(NamedTuple):
    """Factors on the recruitment curve; or, if there is a `spread`, numbers added to it."""

    draw_year: Callable[[np.random.Generator, int], Floats]
    spread: float | None = None
    finish: Callable[[Floats], Floats] = np.asarray  # turns the draws of all years into shocks

    def draw(self, seed: int, stream: int, years: int, replicates: int) -> Floats:
        """By year and replicate. More years or more replicates leave the earlier ones as they are."""
        rows = [self.draw_year(np.random.default_rng([seed, stream, year]), replicates) for year in range(years)]
        return self.finish(np.array(rows))

    def apply(self, recruits: Numeric, shock: Numeric) -> Numeric:
        if self.spread is None:
            return recruits * shock
        return self.spread * rounded_floor((recruits + shock) / self.spread)


@dataclass(frozen=True, eq=False)
class NoiseParameters:
    """How recruits depart from their curve. If they do not, there is one draw, whose shocks change nothing."""

    is_random: bool
    shocks: Shocks
    seed: int
    judging_replicates: int  # on how many draws a policy is judged
    choosing_replicates: int  # on how many others a rule is chosen


class Noise(Section):
    replicates: int | None = setting(
        "the draws on which a policy is judged; by default 500, or 8 for replan and foresight",
        default=None,
        ge=1,
        le=100_000,
    )

    def shocks(self, curve: Recruitment, lag: int) -> Shocks:
        return Shocks(lambda _, count: np.ones(count))


class Lognormal(Noise):
    """The curve, times a lognormal factor whose mean is 1; or whose median is 1, if the curve gives the median."""

    model: Literal["lognormal"] = "lognormal"
    cv: float = setting("the factor's standard deviation", ge=0, le=10)
    autocorrelation: float = setting("of its logarithm, from year to year", default=0.0, gt=-1, lt=1)

    def shocks(self, curve: Recruitment, lag: int) -> Shocks:
        sigma, correlation = math.sqrt(math.log1p(self.cv**2)), self.autocorrelation
        log_median = 0.0 if curve.gives == "median" else -(sigma**2) / 2

        def finish(normals: Floats) -> Floats:
            for year in range(1, len(normals)):
                normals[year] = correlation * normals[year - 1] + math.sqrt(1 - correlation**2) * normals[year]
            return np.exp(sigma * normals + log_median)

        return Shocks(lambda random, count: random.standard_normal(count), finish=finish)


class _FromHistory(Noise):
    table: History | None = setting("a file with a row for each year", default=None)
    column: str | None = setting("of recruits, if its name does not begin with rec", default=None)

    def _given(self, values: tuple[float, ...] | None) -> Table:
        if (self.table is None) == (values is None):
            raise InputError("noise needs either a table or values. Give one of them.")
        return Table({"recruits": values or ()}, "noise.values") if self.table is None else self.table


class Series(_FromHistory):
    """Each year's recruits are drawn from those observed, whatever the spawning biomass."""

    model: Literal["series"] = "series"
    values: tuple[float, ...] | None = setting("the recruits, if there is no table", "{numbers}", default=None)

    def _recruits(self) -> Floats:
        table = self._given(self.values)
        recruits = table.numbers(_header(table, self.column if self.values is None else None, "rec", "column"), low=0)
        if len(recruits) < 2 or not recruits.any():
            raise InputError(f"{table.source} needs at least two years of recruits, and not all of them 0. Add more.")
        return recruits

    def curve(self, given: Recruitment | None) -> Recruitment:
        if given is not None and not isinstance(given, ConstantRecruitment):
            raise InputError(
                'noise.model = "series" ignores spawning biomass, and so the curve under [recruitment]. Remove that '
                'section, or draw around it with model = "residuals".'
            )
        return ConstantRecruitment(a=float(self._recruits().mean()), lag=given.lag if given else None)

    def shocks(self, curve: Recruitment, lag: int) -> Shocks:
        recruits = self._recruits()
        return Shocks(_resampling(recruits / recruits.mean()))


class Residuals(_FromHistory):
    """The curve, with one of the past's departures from it. A year's recruits pair with the ssb `lag` years before."""

    model: Literal["residuals"] = "residuals"
    ssb_column: str | None = setting("of spawning biomass, if its name does not begin with ssb", default=None)
    values: tuple[float, ...] | None = setting("the differences or ratios, if there is no table", default=None)
    kind: Literal["additive", "multiplicative"] = setting(
        "differences, with recruits held at 0 or more; or ratios", default="additive"
    )

    def shocks(self, curve: Recruitment, lag: int) -> Shocks:
        table, additive = self._given(self.values), self.kind == "additive"
        if self.values is not None:
            residuals = table.numbers("recruits", low=-math.inf if additive else 0)
        else:
            _, ssb, recruits = spawners_and_recruits(table, lag, self.ssb_column, self.column)
            if len(ssb) < 2:
                raise InputError(f"{table.source} has fewer than two pairs of years that lie {lag} apart. Add years.")
            expected = curve(ssb)
            if not 0.1 * recruits.mean() < expected.mean() < 10 * recruits.mean() or not expected.all():
                raise InputError(
                    f"{table.source} has {recruits.mean():.4g} recruits on average, where the curve gives "
                    f"{expected.mean():.4g}. Check that both are in the problem's units, and that no ssb is 0."
                )
            residuals = recruits - expected if additive else recruits / expected
        if len(residuals) < 2 or not residuals.any():
            raise InputError(f"{table.source} gives fewer than two residuals, or only zeros. Add years.")
        return Shocks(_resampling(residuals), float(np.abs(residuals).mean()) if additive else None)


def spawners_and_recruits(
    table: Table, lag: int, ssb_column: str | None = None, column: str | None = None
) -> tuple[Floats, Floats, Floats]:
    """The years of a history that have recruits, the spawning biomass of `lag` years before, and those recruits."""
    ssb = table.numbers(_header(table, ssb_column, "ssb", "ssb_column"), low=0, blanks=True)
    recruits = table.numbers(_header(table, column, "rec", "column"), low=0, blanks=True)
    header = table.find("year")
    years = np.arange(len(ssb)) if header is None else table.numbers(header)
    rows: dict[float, int] = {}
    for row, year in enumerate(years.tolist()):
        if rows.setdefault(year, row) != row:
            raise InputError(f"{table.place(header or '', row)}: {year:g} comes twice. Keep one row for each year.")
    paired = [(year, ssb[rows[year - lag]], recruits[rows[year]]) for year in sorted(rows) if year - lag in rows]
    known = np.array(paired).reshape(-1, 3)
    paired_years, spawners, their_recruits = known[np.isfinite(known).all(axis=1)].T
    return paired_years, spawners, their_recruits


def _header(table: Table, given: str | None, beginning: str, key: str) -> str:
    if given is not None:
        return table.require(given)
    found = [header for header in table if _may_be(column_key(header), beginning)]
    found = [header for header in found if column_key(header) in (beginning, "recruits", "recruitment")] or found
    if len(found) != 1:
        raise InputError(
            f"{table.source}: which column is '{beginning}'? It has: {', '.join(table)}. Rename it, or in a problem "
            f"set noise.{key}."
        )
    return found[0]


def _may_be(name: str, beginning: str) -> bool:
    return name.startswith(beginning) or (beginning == "rec" and name == "r")


def _resampling(values: Floats) -> Callable[[np.random.Generator, int], Floats]:
    ordered = np.sort(values)  # so that the order of a file's rows changes nothing
    return lambda random, count: ordered[(random.random(count) * len(ordered)).astype(np.intp)]


if TYPE_CHECKING:
    NoiseModel = Noise
else:
    NoiseModel = one_of(Lognormal, Series, Residuals, custom=None)
