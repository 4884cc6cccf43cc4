"""From tables by year to one value for each age."""

from itertools import combinations_with_replacement
from typing import Any

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from .record import Assessment
from .yearly import WEIGHTS, Range, Yearly, span


def mean_over(name: str, table: Yearly, years: Range, say: list[str]) -> Floats:
    """The mean of these years. An age with no value in them takes the nearest years that have one, or else NaN."""
    known = table.values > 0 if name in WEIGHTS else np.isfinite(table.values)
    distance = np.maximum(np.maximum(years[0] - table.years, table.years - years[1]), 0)
    taken, borrowed = known & (distance == 0)[:, None], []
    for at in np.flatnonzero(known.any(axis=0) & ~taken.any(axis=0)):
        nearest = np.argsort(np.where(known[:, at], distance, np.inf), kind="stable")[: years[1] - years[0] + 1]
        taken[nearest, at] = known[nearest, at]
        borrowed.append(int(table.ages[at]))
    counts, used = taken.sum(axis=0), table.years[taken.any(axis=1)]
    if len(table.years) > 1 and name != "discard_weight" and len(used):
        gaps = table.ages[(counts > 0) & (counts < (distance == 0).sum())].tolist()
        if borrowed:
            some = "" if len(borrowed) == len(table.ages) else f" at ages {', '.join(map(str, borrowed))}"
            say.append(f"{name}: {table.source} has nothing for {span(years)}{some}, so the nearest years serve")
        elif span(used) != span(years):
            say.append(f"{name}: averaged over {span(used)}, all that {table.source} has of those years")
        if gaps:
            say.append(f"{name}: years without a value are passed over at ages {', '.join(map(str, gaps))}")
    totals = np.where(taken, table.values, 0.0).sum(axis=0)
    return np.asarray(np.divide(totals, counts, np.full(len(counts), np.nan), where=counts > 0))


def mean_f(fishing: Yearly, fbar: Range) -> Floats:
    return np.asarray(fishing.values[:, (fishing.ages >= fbar[0]) & (fishing.ages <= fbar[1])].mean(axis=1))


def selectivity(fishing: Yearly, fbar: Range, years: Range, say: list[str]) -> Floats:
    """Each year's F over its mean F, averaged, so that effort 1 is a mean F of 1."""
    means = mean_f(fishing, fbar)[:, None]
    relative = np.divide(fishing.values, means, np.full_like(fishing.values, np.nan), where=means > 1e-20)
    pattern = mean_over("fishing_mortality", fishing.holding(relative), years, say)
    if np.isnan(pattern).any():
        raise InputError(
            f"{fishing.source} has no year with an F for age {fishing.ages[np.isnan(pattern)][0]} and a mean F above 0 "
            f"over ages {span(fbar)}. Check the file and --fbar."
        )
    return np.asarray(pattern / pattern[fbar[0] - fishing.ages[0] : fbar[1] - fishing.ages[0] + 1].mean())


def fbar_ages(assessment: Assessment, ages: Any, given: Range | None, say: list[str]) -> Range:
    """As given; or as a file states; or the one range that gives the summary's mean F."""
    fbar, why = given or assessment.fbar, "" if given else ", as the files state"
    history, fishing = next(iter(assessment.series("mean_f")), None), assessment.tables["fishing_mortality"]
    if fbar is None and history is not None and len(ages) <= 60:
        table, stated = fishing.at(history.years, ages), history.values
        rows = np.isfinite(table).all(axis=1) & (stated > 0)
        fitting = [
            (int(ages[young]), int(ages[old]))
            for young, old in combinations_with_replacement(range(len(ages)), 2)
            if rows.sum() >= 3 and np.abs(table[rows, young : old + 1].mean(axis=1) - stated[rows]).max() < 1e-3
        ]
        fbar, why = fitting[0] if len(fitting) == 1 else None, f", which give the mean F of {history.source}"
    if fbar is None:
        raise InputError(
            f"the files do not say which of the ages {span(ages)} mean F is taken over. Give them, as in --fbar 2-6."
        )
    if not ages[0] <= fbar[0] <= fbar[1] <= ages[-1]:
        raise InputError(
            f"mean F over ages {span(fbar)} needs ages that the stock lacks: it has {span(ages)}. Change --fbar."
        )
    say.append(f"Mean F: ages {span(fbar)}{why}; effort 1 is a mean F of 1 (--fbar)")
    return fbar
