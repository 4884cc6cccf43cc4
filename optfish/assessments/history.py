"""The past spawning biomass and recruits of an assessment, in the units of its tables."""

from dataclasses import dataclass

import numpy as np

from optfish.common.arrays import Floats

from .gaps import TOLERANCE, power_of_thousand
from .notes import Notes
from .recomputed import Recomputed
from .record import Assessment
from .spawning import spawning_flags
from .yearly import Ints, span

_LARGEST_STEP = 1.25  # the ratio of spawning biomass between two years that passes without a warning
_LATER_SPAWNING = (0.25, 0.5, 0.67)  # shares of the year: spring, summer and autumn


@dataclass
class History:
    source: str
    years: Ints
    ssb: Floats
    recruits: Floats

    def known(self, last_year: int | None = None) -> "History":
        """The years, up to this one, that have both values."""
        kept = np.isfinite(self.ssb + self.recruits) & (self.years <= (last_year or self.years.max(initial=0)))
        return History(self.source, self.years[kept], self.ssb[kept], self.recruits[kept])

    def columns(self) -> dict[str, list[float]]:
        return {"year": self.years.tolist(), "ssb": self.ssb.tolist(), "recruits": self.recruits.tolist()}


def history_of(assessment: Assessment, same_recruits: bool, notes: Notes) -> History | None:
    """The summary's, if it agrees with the tables; else the tables' own. `same_recruits`: no young age was dropped.

    So the curve is always fitted to spawners and recruits as the model counts them.
    """
    own = _from_tables(assessment)
    own_suffices = own is not None and np.isfinite(own.ssb).sum() > 1 and not assessment.is_forecast
    stated = _stated(assessment, own_suffices)
    if stated is None:
        return own if own is not None and np.isfinite(own.ssb).sum() > 1 else None
    if own is None:
        _remark_on_spawning_time(assessment, stated, notes)
        return stated if same_recruits else None
    shared = np.intersect1d(stated.years, own.known().years)
    factors, agree = [], same_recruits or len(shared) > 0
    for theirs, ours in (stated.ssb, own.ssb), (stated.recruits, own.recruits):
        if len(shared):
            ratio = _typical(ours[np.isin(own.years, shared)] / theirs[np.isin(stated.years, shared)])
        else:  # a forecast follows its history, and only their magnitudes can be compared
            ratio = _typical(ours[:1]) / _typical(theirs[-5:])
        factors.append(power_of_thousand(ratio))
        # One shared year, as between a forecast and its history, is often revised.
        tolerance = TOLERANCE if len(shared) > 2 else 0.1
        agree = agree and (not len(shared) or abs(ratio / factors[-1] - 1) <= tolerance)
    if not agree:
        notes.say(
            f"history: computed from the tables for {span(own.years)}, since the spawners or recruits of "
            f"{stated.source} "
            "are not those of the model"
        )
        return own
    if not len(shared):
        _compare_ends(assessment, own, stated, factors[0], notes)
    notes.say(f"history: {stated.source}, years {span(stated.years)} (--file history=FILE)")
    if factors != [1.0, 1.0]:
        notes.say(
            f"{stated.source}: spawning biomass x {factors[0]:g} and recruits x {factors[1]:g}, to match the tables"
        )
    if factors[0] == factors[1] != 1:
        notes.say("If the summary is in tonnes and thousands, it is the tables' numbers that are not (--numbers-unit)")
    return History(stated.source, stated.years, stated.ssb * factors[0], stated.recruits * factors[1])


def _compare_ends(assessment: Assessment, own: History, stated: History, factor: float, notes: Notes) -> None:
    """A forecast shares no year with its history, but should begin near to where that ends."""
    published = stated.known()
    first, last = _typical(own.ssb[:1]), factor * _typical(published.ssb[-1:])
    if not (first > _LARGEST_STEP * last or last > _LARGEST_STEP * first):
        _remark_on_spawning_time(assessment, stated, notes)
        return
    when = f" in {own.years[0]}" if own.years[0] else ""
    warning = (
        f"The spawning biomass of the tables, {first:,.0f} t{when}, is far from the last of {stated.source}, "
        f"{last:,.0f} t in {published.years[-1]}. Unless the stock changed that much, the history of spawners is not "
        "on the model's scale, and nor is a recruitment curve that is fitted to it."
    )
    if first > last and _spawning_time_is_assumed(assessment):
        stock = Recomputed(assessment.tables)
        later = {share: _typical(stock.ssb((share, share))[stock.years == own.years[0]]) for share in _LATER_SPAWNING}
        share = min(later, key=lambda share: abs(later[share] - last))
        warning += (
            " Likely cause: no file gives the time of spawning, so the model spawns on 1 January. Give the "
            f"assessment's shares of F and M before spawning. For example, {spawning_flags((share, share))} gives "
            f"{later[share]:,.0f} t."
        )
    notes.warn(f"{warning} If that is the history of another stock, give --file history=none.")


def _spawning_time_is_assumed(assessment: Assessment) -> bool:
    return not assessment.tables.keys() & {"f_before_spawning", "m_before_spawning"}


def _remark_on_spawning_time(assessment: Assessment, stated: History, notes: Notes) -> None:
    if _spawning_time_is_assumed(assessment):
        notes.say(
            f"Spawning time: 1 January is ASSUMED, and cannot be checked against {stated.source}. If its spawning "
            f"biomass is of a later date, give the shares of the year, as in {spawning_flags((0.5, 0.5))}"
        )


def _stated(assessment: Assessment, own_suffices: bool) -> History | None:
    usable = sorted(assessment.published, key=lambda series: series.only_to_check)
    usable = [series for series in usable if not (series.only_to_check and own_suffices)]
    ssb, recruits = (next((one for one in usable if one.kind == kind), None) for kind in ("ssb", "recruits"))
    if ssb is None or recruits is None:
        return None
    return History(ssb.source, ssb.years, ssb.values, recruits.at(ssb.years))


def _typical(values: Floats) -> float:
    positive = values[(values > 1e-30) & np.isfinite(values)]
    return float(np.median(positive)) if len(positive) else np.nan


def _from_tables(assessment: Assessment) -> History | None:
    """A year that a table lacks takes the nearest year's values."""
    if (numbers := assessment.tables.get("numbers")) is None:
        return None

    def of(name: str) -> Floats:
        table = assessment.tables.get(name)
        return np.zeros_like(numbers.values) if table is None else table.at(numbers.years, numbers.ages, nearest=True)

    fished = np.nan_to_num(of("f_before_spawning") * of("fishing_mortality"))
    deaths = fished + of("m_before_spawning") * of("natural_mortality")
    spawners = numbers.values * of("maturity") * of("weight") * np.exp(-deaths)
    ssb = np.where(of("maturity") == 0, 0.0, spawners).sum(axis=1)
    return History("the tables", numbers.years, ssb, numbers.values[:, 0])
