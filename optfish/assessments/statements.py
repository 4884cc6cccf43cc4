"""Settings that an assessment states in its configuration, reports or scripts. These are only ever read as text."""

import math
import re
from collections.abc import Mapping
from itertools import combinations, takewhile
from pathlib import Path
from statistics import fmean

from optfish.common.errors import InputError

from .fields import text_lines
from .record import Assessment
from .yearly import Range

_SUFFIXES = (".cfg", ".conf", ".out", ".ypr", ".prd", ".prs", ".prm", ".r", ".md", ".txt", ".csv")
_LARGEST_FILE, _MOST_FILES, _MOST_AGES = 1_000_000, 300, 60
_COMMENT_LINES = r"(?:\n[ \t]*+#[^\n]*+){0,5}+"
_FBAR = [
    # MFDP's "Fbar age range: 4-8"; SAM's $fbarRange, or fbarRange <- c(2, 4)
    rf"fbar[ ._]?(?:age[ ._]?)?range\b[^\w\n]{{0,10}}+{_COMMENT_LINES}\s{{0,10}}"
    r"(?:c\()?(\d\d?) ?[-,: \t] {0,3}(\d\d?)\b",
    # FLR's range, as printed and as set
    r"minfbar +maxfbar *\n(?: *+\S++){0,5}? +(\d\d?) +(\d\d?) *$",
    r"""minfbar["'], ?["']maxfbar["']\)\] ?(?:<-|=) ?c\((\d\d?), ?(\d\d?)\)""",
    r"""minfbar["'\]]{0,3} {0,9}(?:<-|=) ?(\d\d?)\b[^#]{0,100}?maxfbar["'\]]{0,3} {0,9}(?:<-|=) ?(\d\d?)\b""",
]
_NO_PLUS_GROUP = re.compile(rf"\$maxAgePlusGroup[ \t]*+{_COMMENT_LINES}\s{{1,10}}0\b")


def add_statements(assessment: Assessment, files: Mapping[str, Path]) -> None:
    """Fills in the ages of mean F, if all the files that state them agree, and whether there is a plus group."""
    stated: dict[Range, str] = {}
    readable = [(source, path) for source, path in files.items() if path.suffix.lower() in _SUFFIXES]
    for source, path in readable[:_MOST_FILES]:
        text = _text(path)
        if "fbar" in text.lower():
            for pattern in _FBAR:
                for young, old in re.findall(pattern, text, re.IGNORECASE | re.MULTILINE):
                    stated.setdefault((int(young), int(old)), source)
        if ages := _ages_in_forecast_details(text):
            stated.setdefault(ages, source)
        if _NO_PLUS_GROUP.search(text):
            assessment.plus_group = False
            assessment.notes.append(f"{source} says that the oldest age is no plus group")
    ranges = [ages for ages in stated if ages[0] <= ages[1]]
    if assessment.fbar is None and len(ranges) == 1:
        assessment.fbar, assessment.fbar_source = ranges[0], stated[ranges[0]]


def _ages_in_forecast_details(text: str) -> Range | None:
    """FLR's forecast details have each year's F at age, and beside the first age the first year's mean F."""
    lines = [line.replace('"', "").split(",") for line in text.split("\n", _MOST_AGES)[1:_MOST_AGES]]
    if not lines or lines[0][0] != "Age" or "F.bar" not in lines[0]:
        return None
    header, *rows = takewhile(lambda cells: len(cells) == len(lines[0]), lines)
    try:
        column = next(at for at, name in enumerate(header) if name.startswith("F("))
        by_age = {int(row[0]): float(row[column]) for row in rows}
        mean_f = float(rows[0][header.index("F.bar")])
    except (StopIteration, ValueError, IndexError):
        return None
    matches = [
        (young, old)
        for young, old in combinations(sorted(by_age), 2)
        if math.isclose(fmean(f for age, f in by_age.items() if young <= age <= old), mean_f, rel_tol=1e-7)
    ]
    return matches[0] if len(matches) == 1 else None


def _text(path: Path) -> str:
    try:
        lines = text_lines(path) if path.stat().st_size <= _LARGEST_FILE else []
    except (OSError, InputError):
        return ""
    if path.suffix.lower() == ".r":  # a line that is commented out states nothing
        lines = [line.partition("#")[0] for line in lines]
    return "\n".join(lines)
