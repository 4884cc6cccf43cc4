"""The past spawning biomass and recruits of an assessment, in the units of its tables."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from .record import Assessment
from .yearly import Ints, span


@dataclass
class History:
    source: str
    years: Ints
    ssb: Floats
    recruits: Floats


def _stated(assessment: Assessment) -> History | None:
    ssb, recruits = assessment.series("ssb"), assessment.series("recruits")
    if not ssb or not recruits:
        return None
    return History(ssb[0].source, ssb[0].years, ssb[0].values, recruits[0].at(ssb[0].years))


def history_of(assessment: Assessment, same_recruits: bool, say: list[str]) -> History | None:
    """The summary's, if it agrees with the tables; else the tables' own. `same_recruits`: no young age was dropped."""
    stated, own = _stated(assessment), _from_tables(assessment)
    if stated is None or own is None:
        return stated if same_recruits and own is None else own if own and np.isfinite(own.ssb).sum() > 1 else None
    shared = np.intersect1d(stated.years, own.years[np.isfinite(own.ssb + own.recruits)])
    factors, agree = [], same_recruits
    for theirs, ours in (stated.ssb, own.ssb), (stated.recruits, own.recruits):
        if len(shared):
            ratio = _typical(ours[np.isin(own.years, shared)]) / _typical(theirs[np.isin(stated.years, shared)])
        else:  # a forecast follows its history, and only their magnitudes can be compared
            ratio = _typical(ours[:1]) / _typical(theirs[-5:])
        factors.append(1000.0 ** round(np.log10(ratio) / 3) if np.isfinite(ratio) else 1.0)
        agree &= not len(shared) or abs(ratio / factors[-1] - 1) < 0.1
    if not agree:
        say.append(
            f"The history is computed from the tables for {span(own.years)}, since {stated.source} does not match them"
        )
        return own
    if factors != [1.0, 1.0]:
        say.append(
            f"{stated.source}: spawning biomass x {factors[0]:g} and recruits x {factors[1]:g}, to match the tables"
        )
    if factors[0] == factors[1] != 1:
        say.append(
            "If the summary is in tonnes and thousands, it is the tables' numbers that are not: set --numbers-unit"
        )
    return History(stated.source, stated.years, stated.ssb * factors[0], stated.recruits * factors[1])


def _typical(values: Floats) -> float:
    positive = values[values > 1e-30]
    return float(np.median(positive)) if len(positive) else np.nan


def _from_tables(assessment: Assessment) -> History | None:
    if (numbers := assessment.tables.get("numbers")) is None:
        return None

    def of(name: str) -> Floats:
        table = assessment.tables.get(name)
        return np.zeros_like(numbers.values) if table is None else table.at(numbers.years, numbers.ages, nearest=True)

    dying = np.nan_to_num(of("f_before_spawning") * of("fishing_mortality")) + of("m_before_spawning") * of(
        "natural_mortality"
    )
    spawners = numbers.values * of("maturity") * of("weight") * np.exp(-dying)
    ssb = np.where(of("maturity") == 0, 0.0, spawners).sum(axis=1)
    return History("the tables", numbers.years, ssb, numbers.values[:, 0])
