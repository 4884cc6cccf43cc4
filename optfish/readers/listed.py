"""Tables in which every row counts: the points of a sweep, and a policy's values year by year.

A stock's table may skip a line of words, since a missing age would be noticed. Here nothing would notice, so a row is
left out only if it is plainly no data, and a warning says so wherever there is doubt.
"""

import re
import warnings
from itertools import islice
from pathlib import Path

from optfish.common.errors import InputError
from optfish.common.table import MISSING, Cell, Table, column_key, is_uncalculated

from .numbers import looks_numeric
from .rows import DOTTED, Row, Sheet, read_sheet
from .tables import MAX_ROWS, header_and_body, table_of

LABEL_HEADERS = ("name", "scenario", "label")
NOTE_HEADERS = ("comment", "comments", "note", "notes", "remarks")
_FOOTNOTE = re.compile(
    r"(?i)(sources?|notes?|kilde|källa|quelle|fuente|fonte|bron|nb|data from|generated|created|exported)\b.*\S|\*.*"
)
_UNIT = re.compile(
    r"(?i)-|\(.*\)|\[.*\]|[%$€£]|years?|yr|days?|hours?|t|kg|tonnes?|(\w+ ?)?/ ?[a-z]+|per \w+|\w+ ?\^?-1"
)
_BASELINE = re.compile(r"(?i)base|default|reference|status.?quo|current|today|as is|unchanged")


def read_points(path: Path) -> Table:
    """A column for each key of a problem, and a row for each point. Labels and notes stay text."""
    sheet = read_sheet(path, DOTTED)
    header, body = header_and_body(sheet.rows, DOTTED, path)
    _warn_of_commented_rows(sheet, header, path)
    body = _without_footer([row for row in body if row.cells != header.cells], header, path)
    if body and all(re.fullmatch(r"[-%$€£]|\(.*\)|\[\D*\]", str(cell)) for cell in body[0].filled()[-2:]):
        _warn(f"{path}, line {body[0].line} is taken for a row of units, and is no point.")
        body = body[1:]
    header = _with_label_named(header, body, path)
    words = [str(name) for name in header.cells if str(name).lower() in (*LABEL_HEADERS, *NOTE_HEADERS)]
    for row in body:
        _check_point(row, header, words, sheet, path)
    if not sheet.is_encoding_certain and not all(str(row.cells).isascii() for row in body):
        _warn(f"{path} is not UTF-8, so its text was read as Windows-1252. If a name looks wrong, save it as UTF-8.")
    return table_of(header, body, path, sheet.usual_mark, text_columns=words)


def read_by_year(path: Path, column: str) -> Table:
    """A table with this column and a row for each year. Without a column of years, the order of rows gives the year."""
    sheet = read_sheet(path, column)
    rows = list(islice(sheet.rows, 2 * MAX_ROWS))
    header, body = header_and_body(rows, column, path)
    has_years = "year" in (column_key(str(name)) for name in header.cells)
    body = _without_footer([row for row in body if row.cells != header.cells], header, path)
    units = None
    if body and _holds_units(body[0], header):
        units, body = body[0], body[1:]
    if not has_years:
        if body and body[0].filled() == ["-"]:
            raise InputError(
                f"{path}, line {body[0].line}: '-' could be a unit, or a year without a value. Remove it, or write NA."
            )
        _warn_of_commented_rows(sheet, header, path)
        _refuse_empty_lines(sheet, rows, header, body, path)
    return table_of(header, body, path, sheet.usual_mark, units)


def _warn(message: str) -> None:
    warnings.warn(message, stacklevel=6)


def _warn_of_commented_rows(sheet: Sheet, header: Row, path: Path) -> None:
    for line, text in sheet.comments:
        cells = [cell.strip() for cell in text.lstrip(" \t#").split(sheet.delimiter)]
        if line > header.line and len(cells) >= len(header.cells) and any(map(looks_numeric, cells)):
            _warn(f"{path}, line {line} begins with #, so it is left out. To keep it, remove the # or quote the cell.")


def _without_footer(body: list[Row], header: Row, path: Path) -> list[Row]:
    """A source, a note or a total under the table."""
    end = len(body)
    while end > 1 and _is_footer(body[end - 1], header):
        end -= 1
    for row in body[end:]:
        _warn(f"{path}, line {row.line} is taken for a note under the table, and left out: {str(row.cells[0])[:60]}")
    return body[:end]


def _is_footer(row: Row, header: Row) -> bool:
    first, *others = row.cells
    if not isinstance(first, str) or looks_numeric(first):
        return False
    if re.fullmatch(r"(?i)(grand )?(total|sum):?", first):
        return True
    if others:  # a note may hold the delimiter, but one that fills the row with values is a point
        return bool(_FOOTNOTE.fullmatch(first)) and ":" in first and not all(map(looks_numeric, others))
    is_prose = len(first.split()) >= (5 if row.width >= len(header.cells) > 1 else 3)
    return is_prose or ": " in first or bool(_FOOTNOTE.fullmatch(first))


def _holds_units(row: Row, header: Row) -> bool:
    """Under several names, words in every column are units too. A mistyped number or NA is not."""
    filled = [str(cell) for cell in row.filled()]
    if any(map(looks_numeric, row.filled())):
        return False
    under_year = [cell for name, cell in zip(header.cells, row.cells, strict=False) if column_key(str(name)) == "year"]
    if under_year and not any(re.search(r"\d[.,]|[.,]\d|\d\d", cell) for cell in filled):
        return True
    return all(_UNIT.fullmatch(cell) for cell in filled) and not all(cell in MISSING for cell in filled)


def _refuse_empty_lines(sheet: Sheet, rows: list[Row], header: Row, body: list[Row], path: Path) -> None:
    """A spreadsheet saves an empty cell as an empty line, and skipping it would move all later years up."""
    used = {row.line for row in rows} | {line for line, _ in sheet.comments}
    for line in range(header.line + 1, body[-1].line if body else 0):
        if line not in used:
            raise InputError(
                f"{path}, line {line} is empty, and the table has no column 'year'. Remove the line, or write NA for a "
                "year without a value."
            )


def _with_label_named(header: Row, body: list[Row], path: Path) -> Row:
    """R and pandas leave the header of their row names blank. No other column may lack a name."""
    names = list(header.cells)
    for at in (at for at, name in enumerate(names) if name == ""):
        cells = [row.cells[at] for row in body if at < len(row.cells) and row.cells[at] != ""]
        if cells and at > 0:
            raise InputError(f"{path}, line {header.line}: column {at + 1} has values and no name. Give it its key.")
        has_label = any(str(name).lower() in LABEL_HEADERS for name in names)
        if not has_label and not all(map(looks_numeric, cells)):
            names[at] = "name"
    return header._replace(cells=names)


def _check_point(row: Row, header: Row, words: list[str], sheet: Sheet, path: Path) -> None:
    cells: list[tuple[str, Cell]] = [(str(name), cell) for name, cell in zip(header.cells, row.cells, strict=False)]
    for at, (name, cell) in enumerate(cells):
        if not sheet.delimiter and is_uncalculated(cell) and name.lower() not in NOTE_HEADERS:
            from openpyxl.utils import get_column_letter

            raise InputError(
                f"{path}, cell {get_column_letter(at + 1)}{row.line} (line {row.line}, column '{name}'): the formula "
                f"{str(cell)[:40]} has no stored value. Open the workbook in a spreadsheet program and save it again."
            )
    keys_unreached = [str(name) for name in header.cells[row.width :] if name and name not in words]
    if not any(cell != "" for name, cell in cells if name and name not in words):
        if not any(_BASELINE.search(str(cell)) for _, cell in cells):
            label = str(row.filled()[0])[:60]
            _warn(f"{path}, line {row.line} sets no key, so it is solved as the problem stands: {label}")
    elif sheet.delimiter and keys_unreached:
        _warn(f"{path}, line {row.line} ends before {keys_unreached[0]}, which stays as the problem has it.")
