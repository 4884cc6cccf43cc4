"""Finds the time of spawning that an assessment's published spawning biomass implies."""

from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats

from .gaps import TOLERANCE, Gaps, gaps_between, percent
from .notes import Notes
from .recomputed import Recomputed
from .record import Assessment, Series
from .yearly import Yearly

FITTED = "the fit to the published spawning biomass"  # the source of such shares
_SHARES = ("f_before_spawning", "m_before_spawning")


class SpawningTime(NamedTuple):
    shares: tuple[float, float]  # of F and of M, before spawning
    gaps: Gaps  # that are left
    closes_gap: bool

    @property
    def flags(self) -> str:
        return spawning_flags(self.shares)


def spawning_flags(shares: tuple[float, float]) -> str:
    return " ".join(f"--value {name}={share:g}" for name, share in zip(_SHARES, shares, strict=True))


def ssb_gaps(stock: Recomputed, series: Series, shares: tuple[float, float] | None = None) -> Gaps | None:
    """A series that states no unit is brought to the tables' by a power of 1000."""
    gaps = gaps_between(stock.years, stock.ssb(shares), series.at(stock.years))
    return gaps if gaps is None or series.has_unit else gaps.rescaled(gaps.thousands)


def best_spawning_time(stock: Recomputed, series: Series, before: Gaps) -> SpawningTime | None:
    """One time for F and M if that closes the gap, and otherwise a share for each. None if neither helps much."""
    if len(before.years) < 3 or before.typical < TOLERANCE / 6:
        return None
    to_beat = min(before.typical, before.rescaled(2).typical)  # a series of females alone is half as large
    for count in 1, 2:
        shares = _fitted_shares(stock, before, count)
        gaps = ssb_gaps(stock, series, shares)
        if gaps is None or len(gaps.years) < 0.6 * len(before.years) or gaps.typical > to_beat / 3:
            continue
        if count == 1 and gaps.nearly_agree:
            return SpawningTime(shares, gaps, closes_gap=True)
        if count == 2:  # two free shares could mimic other causes, so they must remove nearly all of the gap
            return SpawningTime(shares, gaps, gaps.typical <= min(TOLERANCE / 2, to_beat / 8))
    return None


def add_spawning_time(assessment: Assessment, notes: Notes) -> None:
    """Where no file has the shares before spawning, those are taken that give the published spawning biomass."""
    tables = assessment.tables
    if tables.keys() & set(_SHARES):
        return
    stock = Recomputed(tables)
    compared = [(series, gaps) for series in assessment.series("ssb") if (gaps := ssb_gaps(stock, series))]
    if any(gaps.agree for _, gaps in compared):
        return
    for series, gaps in compared:
        found = best_spawning_time(stock, series, gaps)
        if found and found.closes_gap:
            for name, share in zip(_SHARES, found.shares, strict=True):
                tables[name] = Yearly(FITTED, stock.years[-1:], stock.ages, np.full((1, len(stock.ages)), share))
            last = f"{gaps.years[-1]}: {gaps.computed[-1]:,.1f} against {gaps.published[-1]:,.1f}"
            notes.say(
                "Spawning time: no file has it. At the start of the year, spawning biomass would typically be "
                f"{percent(gaps.typical)} off that of {series.source} ({last}). With {found.shares[0]:g} of F and "
                f"{found.shares[1]:g} of M before spawning the gap falls to {percent(found.gaps.typical)}, so these "
                f"fitted shares are used ({found.flags})"
            )
            return


def _fitted_shares(stock: Recomputed, target: Gaps, count: int) -> tuple[float, float]:
    from scipy.optimize import least_squares

    rows = np.isin(stock.years, target.years)

    def misfits(shares: Floats) -> Floats:
        ratios = stock.ssb((shares[0], shares[-1]))[rows] / target.published
        return np.nan_to_num(np.log(ratios), nan=0.0, posinf=0.0, neginf=0.0)

    shares = least_squares(misfits, np.full(count, 0.3), bounds=(0, 1), loss="soft_l1", f_scale=0.003).x
    return round(float(shares[0]), 3), round(float(shares[-1]), 3)
