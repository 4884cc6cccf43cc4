"""Users' tables with a header, from CSV, TSV and xlsx files."""

import gc
import re
from collections.abc import Collection, Iterable
from itertools import islice
from pathlib import Path

from optfish.common.errors import InputError
from optfish.common.table import Cell, Table, column_key

from .numbers import marks_shown, to_numbers
from .rows import DOTTED, HEADER_WITHIN, Row, Sheet, header_at, read_sheet

MAX_ROWS, MAX_COLUMNS = 100_000, 1_000
_MAX_BLANKS = 1_000_000


def read_table(path: Path, key: str | None = None, room: int = 1, *, whole: bool = False) -> Table:
    """The table in a file. Its header is the row that names `key`, or with no key the row of text above the numbers.

    `room` multiplies the limits on bytes and rows. With `whole`, a file that breaks off within a row is refused.
    """
    collecting = gc.isenabled()
    gc.disable()  # it would visit every row again and again
    try:
        sheet = read_sheet(path, key, room)
        header, body = header_and_body(sheet.rows, key, path, room * MAX_ROWS)
        if whole:
            _refuse_cut_off(sheet, header, body, path)
        return _without_remarks(header, body, path, sheet.usual_mark)
    finally:
        if collecting:
            gc.enable()


def read_blocks(path: Path, key: str) -> list[tuple[list[Cell], Table]]:
    """The tables of a file that has several under each other, each with the lines of one cell that stand above it."""
    sheet = read_sheet(path, key)
    blocks, above = list[tuple[list[Cell], list[Row]]](), list[Cell]()
    for row in islice(sheet.rows, MAX_ROWS):
        filled = row.filled()
        if len(filled) > 1 and column_key(key) in (column_key(cell) for cell in filled if isinstance(cell, str)):
            blocks.append((above, [row]))
            above = []
        elif (len(filled) > 1 and blocks) or (blocks and re.fullmatch(r"\d{1,3}(\.0)?\+?", str(filled[0]))):
            blocks[-1][1].append(row)
        elif len(filled) == 1:
            above.append(filled[0])
    if len(blocks) > MAX_COLUMNS or next(sheet.rows, None):
        raise InputError(f"{path} is past the limit of {MAX_ROWS} rows and {MAX_COLUMNS} tables. Check the file.")
    return [
        (above, _without_remarks(*header_and_body(rows, key, path), path, sheet.usual_mark))
        for above, rows in blocks or [([], [])]
    ]


def header_and_body(found: Iterable[Row], key: str | None, path: Path, most: int = MAX_ROWS) -> tuple[Row, list[Row]]:
    rows = list(islice(found, most + 2 * HEADER_WITHIN))
    at = header_at(rows, key)
    if at is None:
        wanted = {None: "the columns' names", DOTTED: "keys such as price.strength"}.get(key, f"a column '{key}'")
        raise InputError(f"{path} has no header with {wanted}. Put the names in one row, with the data under them.")
    header, body = rows[at], rows[at + 1 :]
    if max(len(body) - 1, len(rows) - HEADER_WITHIN) > most or len(header.cells) > MAX_COLUMNS:
        raise InputError(f"{path} is past the limit of {most} rows and {MAX_COLUMNS} columns. Check the file.")
    return header, body


def table_of(
    header: Row,
    body: list[Row],
    path: Path,
    usual_mark: str | None,
    units: Row | None = None,
    text_columns: Collection[str] = (),
) -> Table:
    """Every row of `body` becomes a row of the table. The numbers of all but `text_columns` are read."""
    names = [f"{cell:g}" if isinstance(cell, float) else cell for cell in header.cells]
    _refuse_misfits(names, header.line, body, path)
    columns = {
        name: [row.cells[i] if i < len(row.cells) else "" for row in body] for i, name in enumerate(names) if name
    }
    numeric = [name for name in columns if name not in text_columns]
    marks = set[str]().union(*(marks_shown(columns[name]) for name in numeric))
    lines = [row.line for row in body]
    for name in numeric:
        columns[name] = to_numbers(columns[name], marks, usual_mark, f"{path}, column '{name}'", lines)
    stated_units = dict(zip(names, map(str, units.cells), strict=False)) if units else {}
    return Table(columns, str(path), lines, stated_units)


def starts_like_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or re.match(r"[+-]?[.,]?\d(?!\s*/)", cell) is not None


def _without_remarks(header: Row, body: list[Row], path: Path, usual_mark: str | None) -> Table:
    """A first row with no numbers holds units. Other lines of words alone, such as a source, are left out."""
    body = [row for row in body if row.cells != header.cells]
    units = None
    if body and len(header.cells) > 1 and _holds_units(body[0], header):
        units, body = body[0], body[1:]
    if len(header.cells) > 1:
        body = [row for row in body if len(row.filled()) > 1 or starts_like_number(row.filled()[0])]
    elif body and re.fullmatch(r"\D+|\(.*\)|\[.*\]", str(body[0].cells[0])) and body[0].cells[0] != "NA":
        units, body = body[0], body[1:]
    return table_of(header, body, path, usual_mark, units)


def _holds_units(row: Row, header: Row) -> bool:
    """A row whose age is mistyped, or is a word, still has other numbers. A unit such as "1000 t" is no number."""
    numbers = [cell for cell in row.cells if starts_like_number(cell)]
    return len(row.cells) <= len(header.cells) and all(
        re.fullmatch(r"(1,?)?000'?s|(1,?)?000 ?[a-zA-Z]+|10\^\d.*", str(cell)) for cell in numbers
    )


def _refuse_misfits(names: list[str], header_line: int, body: list[Row], path: Path) -> None:
    # Short rows are filled out to the header's width, so a small file could make a huge table.
    if len(body) * len(names) > _MAX_BLANKS + 10 * sum(len(row.cells) for row in body):
        raise InputError(f"{path} has {len(names)} columns, and nearly all their cells are empty. Check the file.")
    for row in body:
        if len(row.cells) > len(names):
            raise InputError(
                f"{path}, line {row.line}: {len(row.cells)} cells under {len(names)} names. Name every column; and if "
                "numbers have decimal commas, separate the cells with semicolons."
            )
    repeated = [name for name in dict.fromkeys(names) if name and names.count(name) > 1]
    if repeated:
        raise InputError(f"{path}, line {header_line}: two columns are named '{repeated[0]}'. Remove or rename one.")


def _refuse_cut_off(sheet: Sheet, header: Row, body: list[Row], path: Path) -> None:
    if sheet.ends_in_newline or len(body) < 2 or not starts_like_number(body[-1].cells[0]):
        return
    if body[-1].width < len(header.cells) == len(body[-2].cells):
        raise InputError(
            f"{path} ends in the middle of line {body[-1].line}, so it seems to be cut off. Copy it again, or complete "
            "that line."
        )
