"""Tells the years that an assessment estimated from those that it projected."""

import numpy as np

from .notes import Notes
from .record import Assessment
from .yearly import Yearly, span

_USUAL_PROJECTION = 5  # years at most


def last_data_year(assessment: Assessment, given: int | None, notes: Notes) -> int | None:
    """None if the tables hold no projection. One year of F after the last catch is usual, and rests on surveys."""
    fishing = assessment.tables.get("fishing_mortality")
    if assessment.is_forecast or fishing is None or not (fishing.values > 0).any():
        return given
    last_fished = _last_filled(fishing)
    stated = given or assessment.last_data_year
    if stated is not None:
        if stated < last_fished:
            notes.say(_consequence(stated, "as given" if given else "as the file states", last_fished))
        return stated
    ends = [end for end in (_last_catch(assessment), _before_repeated_means(assessment)) if end is not None]
    last, why = min(ends, default=(last_fished, ""))
    if not fishing.years[0] <= last < last_fished - 1:
        return None
    if last_fished - last > _USUAL_PROJECTION and not _keeps_its_pattern(fishing, last + 1, last_fished):
        notes.warn(
            f"The data seem to end in {last}, {why}, but F goes on changing until {last_fished}, and is taken as "
            f"estimated. If it is a projection, give --last-data-year {last}."
        )
        return None
    notes.warn(_consequence(last, why, last_fished))
    return last


def _consequence(last: int, why: str, last_fished: int) -> str:
    return (
        f"The data end in {last}, {why}. So the F of {span((last + 1, last_fished))} is taken for a projection, and is "
        f"left out of the averages. The numbers at the start of {last + 1} still serve for the initial stock and the "
        f"recruitment fit, and later ones do not. To keep that F, give --last-data-year {last_fished}."
    )


def _keeps_its_pattern(fishing: Yearly, first: int, last: int) -> bool:
    """Whether F at age has the same shape in all these years, as in most projections."""
    values = np.nan_to_num(fishing.values[(fishing.years >= first) & (fishing.years <= last)])
    patterns = values / values.max(axis=1, keepdims=True)
    return bool(np.allclose(patterns, patterns[-1], atol=0.02))


def _last_filled(table: Yearly) -> int:
    return int(table.years[(table.values > 0).any(axis=1)][-1])


def _last_catch(assessment: Assessment) -> tuple[int, str] | None:
    """Catches at age are data for certain. A published total may go on into the projection."""
    caught = assessment.tables.get("catch_numbers")
    if caught is not None and len(caught.years) > 1 and (caught.values > 0).any():
        return _last_filled(caught), f"with the catches of {caught.source}"
    totals = [series for series in assessment.published if series.kind in ("catch", "landings")]
    ends = [
        (int(one.years[one.values > 0][-1]), f"with the catches of {one.source}")
        for one in totals
        if (one.values > 0).any()
    ]
    return max(ends, default=None)


def _before_repeated_means(assessment: Assessment) -> tuple[int, str] | None:
    """FLR fills its forecast years, catches included. Their weights are the mean of the three years before."""
    weights = assessment.tables.get("catch_weight") or assessment.tables.get("weight")
    if weights is None:
        return None
    values = np.nan_to_num(weights.values)
    differing = np.flatnonzero(~np.isclose(values, values[-1], rtol=1e-6).all(axis=1))
    if not len(differing) or not 2 <= differing[-1] < len(values) - 2:
        return None
    last = differing[-1]
    if not np.allclose(values[last - 2 : last + 1].mean(axis=0), values[-1], rtol=1e-5):
        return None
    return int(weights.years[last]), f"after which {weights.source} repeats the mean of three years"
