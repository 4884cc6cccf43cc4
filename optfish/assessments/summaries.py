"""An assessment's published results by year: summary tables, single series, and printed reports."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from optfish.common.errors import InputError
from optfish.common.table import Table, column_key
from optfish.readers.rows import read_sheet
from optfish.readers.tables import header_and_body, starts_like_number, table_of
from optfish.readers.units import fish, kilograms, unit_of

from .fields import Line, split_lines
from .record import Assessment, Series, SeriesKind
from .spreadsheets import whole_labels, without_statistics
from .yearly import Range

_IN_TONNES = r"(t|mt|kt|tons|tonnes|000t)?"
# Headers, without case or punctuation. The first pattern that any column fits gives the series.
_HEADERS: dict[SeriesKind, tuple[str, ...]] = {
    "ssb": (rf"(ssb|spawning(stock)?biomass|spawnbio|totspbio){_IN_TONNES}", "stocksize"),
    "recruits": (r"rec|recruits?|recruitment|r", r"(rec|rage|r\d$)(?!.*(lo|low|lower|hi|high|upper|cv|se|sd|dev)$).*"),
    "total_biomass": (rf"(tsb|total(stock)?biomass|totalbio|totbio|biomass){_IN_TONNES}",),
    "catch": (rf"(catch|catches|totalcatch|removals){_IN_TONNES}", rf"yield{_IN_TONNES}"),
    "landings": (rf"(total)?landings{_IN_TONNES}",),
    "discards": (rf"discards{_IN_TONNES}",),
    "mean_f": (
        r"fbar|meanf|f",
        r"(fbar|meanf|fmean|avgf|favg|avg|f)(ages?)?\d+(to)?\d+",
        r"ffull|fullf|fapical|apicalf|fishingmortality|fishingpressure",
    ),
}
_AGE_RANGE = re.compile(r"(?<![\d.])(\d{1,2}) ?(?:[-_.:\u2013]|to) ?(\d{1,2})(?!\d)")
_PRINTED_COLUMNS: dict[str, SeriesKind | None] = {
    r"yield ?/ ?ssb|yield|low|high|sop\w*|year": None,
    r"recruit\w*": "recruits",
    r"totspbio|spawning|ssb": "ssb",
    r"totalbio|total|tsb": "total_biomass",
    r"landings": "landings",
    r"mean f|fbar": "mean_f",
}


def kind_of(header: str) -> SeriesKind | None:
    key = column_key(header)[:100]
    return next((kind for kind, patterns in _HEADERS.items() if re.fullmatch("|".join(patterns), key)), None)


def looks_like_summary(head: list[str], stem: str) -> bool:
    """From the first lines of a file: whether it has years down its side, and a header that names a result."""
    lines = [line for line in head[:20] if line.strip()]
    if not any(re.match(r"\W*(?:\d+\W+)?[12]\d{3}\b", line) or re.search(r"(?i)\byear\b", line) for line in lines):
        return False
    for line in lines:
        cells = [cell.strip(' "') for cell in re.split(r"[,;\t]" if re.search(r"[,;\t]", line) else " +", line[:2000])]
        names = {column_key(cell) for cell in cells}
        if "age" not in names and (any(map(kind_of, cells)) or ("year" in names and kind_of(stem))):
            return True
    return False


def read_summary(path: Path, source: str) -> Assessment:
    """Each column that names a result. A lone column under another header is what the file's name says."""
    table = _summary_table(path)
    year = table.require("year")
    table = without_statistics(table, year)
    years = whole_labels(table, year).astype(np.int64)
    if len(set(years.tolist())) < len(years):
        raise InputError(f"{source} has a year twice. Give one row for each year.")
    columns = {kind: header for kind in _HEADERS if (header := _column(table, kind))}
    if not columns and len(table) == 2 and (named := kind_of(path.stem)):
        columns = {named: next(header for header in table if header != year)}
    found, order = Assessment(), years.argsort()
    for kind, header in columns.items():
        values = table.numbers(header, blanks=True)[order]
        unit = _unit(table, header, kind)
        values = np.where(values >= 0, values * (unit or 1.0), np.nan)
        found.published.append(Series(kind, source, years[order], values, header, unit is not None))
    if "mean_f" in columns:
        found.fbar = age_range(f"{columns['mean_f']} {unit_of(table, columns['mean_f'])}")
    return found


def age_range(text: str) -> Range | None:
    """The 5-10 of "F5_10" or "Fbar (ages 5-10)"."""
    found = _AGE_RANGE.search(text)
    return (int(found[1]), int(found[2])) if found and int(found[1]) <= int(found[2]) else None


def printed_header(lines: list[str]) -> int | None:
    """The line that heads a stock summary as ICA, XSA or FLR print it."""
    for at, line in enumerate(lines):
        if "recruit" in line.lower() and {"recruits", "ssb", "total_biomass"} <= set(_printed_columns(line)):
            return at
    return None


def read_printed_summary(lines: list[str], source: str) -> Assessment:
    """Empty if the report has no stock summary. The words of its header give the order of the columns."""
    at = printed_header(lines)
    if at is None:
        return Assessment()
    kinds = _printed_columns(lines[at])
    if not re.search(r"(?i)year", lines[at]):
        kinds.insert(0, None)
    is_row = [bool(re.match(r"\W*[12]\d{3}[\s,]", line)) for line in lines[at:]] + [False]
    if not any(is_row[:10]):
        raise InputError(f"{source}, line {at + 1}: no years follow the header of the stock summary.")
    first = is_row.index(True)
    rows = split_lines(lines[: at + is_row.index(False, first)], source, at + first)
    if len(rows) > 1 and len(rows[-1].leading()) < len(kinds):  # the year after the last catch
        rows.pop()
    header = " ".join(lines[at : at + first])
    found = read_columns(rows, kinds, source)
    units = {"recruits": "thousands" in header.lower(), "mean_f": False}
    found.published = [
        replace(one, has_unit=units.get(one.kind, "tonnes" in header.lower())) for one in found.published
    ]
    stated = re.search(r"(\d+) ?- {0,2}(\d+)", header)
    found.fbar = age_range(f"{stated[1]}-{stated[2]}") if stated else None
    return found


def read_columns(rows: list[Line], kinds: list[SeriesKind | None], source: str) -> Assessment:
    """Rows that begin with their year. Of two columns of one kind, the first serves."""
    for row in rows:
        if len(row.leading()) < len(kinds):
            raise InputError(f"{source}, line {row.number} lacks a number. Give one in each column.")
    table = np.array(sorted(row.leading()[: len(kinds)] for row in rows))
    if (np.diff(table[:, 0]) != 1).any() or table[0, 0] % 1 or not 0 <= table[0, 0] <= 9999:
        raise InputError(f"{source}: the years skip or repeat. Give one row for each year.")
    years, values = table[:, 0].astype(np.int64), np.where(table >= 0, table, np.nan)
    firsts = {kind: kinds.index(kind) for kind in kinds if kind is not None}
    return Assessment(published=[Series(kind, source, years, values[:, at]) for kind, at in firsts.items()])


def _printed_columns(line: str) -> list[SeriesKind | None]:
    any_column = "|".join(f"({words})" for words in _PRINTED_COLUMNS)
    kinds = list(_PRINTED_COLUMNS.values())
    found = re.finditer(rf"(?<![a-z])(?:{any_column})(?![a-z])", line[:500].lower())
    return [kinds[(word.lastindex or 1) - 1] for word in found]


def _summary_table(path: Path) -> Table:
    """Bounds are often headed Low and High after every series, so a name may come again."""
    sheet = read_sheet(path, "year")
    header, body = header_and_body(sheet.rows, "year", path)
    names = [name if name not in header.cells[:at] else "" for at, name in enumerate(header.cells)]
    units = body[0] if body and not any(map(starts_like_number, body[0].cells)) else None
    body = [row for row in body if any(map(starts_like_number, row.cells)) and row.cells != header.cells]
    return table_of(header._replace(cells=names), body, path, sheet.usual_mark, units)


def _column(table: Table, kind: SeriesKind) -> str | None:
    for pattern in _HEADERS[kind]:
        for header in table:
            if re.fullmatch(pattern, column_key(header)[:100]):
                return header
    return None


def _unit(table: Table, header: str, kind: SeriesKind) -> float | None:
    """In tonnes, or thousands of fish. None if the column does not state it."""
    if kind == "mean_f":
        return None
    text = unit_of(table, header) or re.split(r"[ _.]", header)[-1]
    size = fish(text) if kind == "recruits" else kilograms(text)
    is_vague = kind == "recruits" and size == 1 and not re.search(r"(?i)fish|individuals", text)  # as in "Number"
    return None if size is None or is_vague else size / 1000
