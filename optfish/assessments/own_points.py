"""Compares the reference points of an imported problem with those that its source states."""

import re

from optfish.common.errors import OptfishError
from optfish.common.text import readable
from optfish.problems.age_structured.declaration import AgeStructured

from .gaps import TOLERANCE, percent
from .verification import Comparison

_CAUSE = "the source averages other years, or its model holds more than one sex, fleet or growth pattern"


def compare_reference_points(problem: AgeStructured, stated: dict[str, float]) -> list[Comparison]:
    if not stated:
        return []
    from optfish.kinds.age_structured.studies.reference_points import refpoints

    percentages = {float(found[1]) for name in stated if (found := re.search(r"_([\d.]+)spr$", name))}
    try:
        summary = refpoints(problem, sorted(percentages - {35.0})).summary
    except OptfishError as error:
        return [Comparison("reference_points", "not_run", f"The reference points could not be computed: {error}")]
    return [_compare(name, summary.get(name), value) for name, value in stated.items() if value > 0]


def _compare(name: str, computed: float | None, stated: float) -> Comparison:
    source = "the file's own reference points"
    if computed is None:
        detail = f"{name}: the file has {readable(stated)}, and the imported stock has no such point."
        return Comparison(name, "failed", detail, source=source, cause=_CAUSE)
    error = abs(computed / stated - 1)
    values = f"{name}: {readable(float(computed))} against the file's own {readable(stated)}"
    if error <= TOLERANCE:
        return Comparison(name, "passed", f"{values}, within {percent(error)}.", error, source)
    return Comparison(name, "failed", f"{values}, a gap of {percent(error)}.", error, source, _CAUSE)
