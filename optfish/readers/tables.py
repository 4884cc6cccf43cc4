"""The one reader of users' tables: CSV, TSV and xlsx."""

import csv
import gc
import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from ..errors import InputError
from ..table import Cell, Table, column_key
from .numbers import looks_numeric, marks_shown, tidy, to_numbers
from .text import MAX_BYTES, decode, read_bytes

MAX_ROWS, MAX_COLUMNS = 100_000, 1_000
_MAX_BLANKS = 1_000_000
_HEADER_WITHIN = 200  # lines
_DELIMITERS = ("\t", ";", ",", "|", " ")
DOTTED = "section.key"
# A spreadsheet's #N/A or #DIV/0! in the first column is a bad cell, and no comment.
_COMMENT = re.compile(r'(?m)^(?:[ \t]*#(?![,;\t]|N/A|[A-ZÀ-Ý/0]+[!?]|#+[,;\t]).*|"?sep=."?)$')
# R leaves the header of its row names blank.
_UNNAMED_YEARS = re.compile(r'(?i)\A(?:"")?(?![^\n]*year)(?=[,;\t][^\n]*\n"?[12]\d{3}"?[,;\t])')
_USUAL_MARK = {",": ".", " ": ".", "|": "."}


class Row(NamedTuple):
    line: int
    cells: list[Cell]


def read_table(path: Path, key: str | None = None, room: int = 1) -> Table:
    """The table in a file. Its header is the row that names `key`, or with no key the row of text above the numbers.

    With the key DOTTED, the header is the row that names a problem's keys, and rows may be all words. `room`
    multiplies the limits on bytes and rows.
    """
    collecting = gc.isenabled()
    gc.disable()  # it would visit every row again and again
    try:
        rows, usual_mark = _rows(path, key, room)
        return _table(rows, key, path, usual_mark, room * MAX_ROWS)
    finally:
        if collecting:
            gc.enable()


def read_blocks(path: Path, key: str) -> list[tuple[list[Cell], Table]]:
    """The tables of a file that has several under each other, each with the lines of one cell that stand above it."""
    found, usual_mark = _rows(path, key, 1)
    blocks, above = list[tuple[list[Cell], list[Row]]](), list[Cell]()
    for row in islice(found, MAX_ROWS):
        filled = [cell for cell in row.cells if cell != ""]
        if len(filled) > 1 and column_key(key) in (column_key(cell) for cell in filled if isinstance(cell, str)):
            blocks.append((above, [row]))
            above = []
        elif len(filled) == 1:
            above.append(filled[0])
        elif blocks:
            blocks[-1][1].append(row)
    if len(blocks) > MAX_COLUMNS or next(found, None):
        raise InputError(f"{path} is past the limit of {MAX_ROWS} rows and {MAX_COLUMNS} tables. Check the file.")
    return [(above, _table(rows, key, path, usual_mark, MAX_ROWS)) for above, rows in blocks or [([], [])]]


def _rows(path: Path, key: str | None, room: int) -> tuple[Iterator[Row], str | None]:
    """And the decimal mark that the kind of file implies."""
    content = read_bytes(path, room * MAX_BYTES)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path} is an old or locked Excel file. Save it as .xlsx or .csv.")
    if content.startswith(b"PK\x03\x04"):
        from .workbooks import sheets

        found = {name: rows for name, rows in sheets(content, path) if _header_at(_numbered(rows), key) is not None}
        if len(found) > 1:
            raise InputError(f"{path} has a table on several sheets: {', '.join(found)}. Keep the one that you mean.")
        return _numbered(next(iter(found.values()), [])), "."
    text = decode(content, path)[0]
    text = _UNNAMED_YEARS.sub("year", text) if key in (None, "year") else text
    head = "\n".join(text.split("\n", _HEADER_WITHIN)[:_HEADER_WITHIN])
    del content
    delimiter = max(_DELIMITERS, key=lambda delimiter: _header_width(head, delimiter, key, path))
    return _split(text, delimiter, path), _USUAL_MARK.get(delimiter)


def _header_width(head: str, delimiter: str, key: str | None, path: Path) -> float:
    """How many columns a delimiter gives to both the header and the row under it. Spaces are the last resort."""
    try:
        rows = list(_split(head, delimiter, path))
    except InputError:
        return -1
    at = _header_at(rows, key)
    if at is None:
        return 0
    width = min(len(row.cells) for row in rows[at : at + 2])
    return min(width, 1.5) if delimiter == " " else width


def _split(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    text = _COMMENT.sub("", text)
    if delimiter == " ":
        text = text.replace("\t", " ")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        yield from _numbered(reader, lambda: reader.line_num)
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}. Look for a stray quotation mark.") from None


def _numbered(rows: Iterable[Sequence[Cell]], line_now: Callable[[], int] | None = None) -> Iterator[Row]:
    """The rows that hold anything, without their trailing blanks."""
    tidied = lru_cache(maxsize=100_000)(tidy)  # so that a text that repeats is held once
    for number, row in enumerate(rows, 1):
        cells = [tidied(cell) if isinstance(cell, str) else cell for cell in row]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield Row(line_now() if line_now else number, cells)


def _header_at(rows: Iterable[Row], key: str | None) -> int | None:
    """A title can name the key too, so the header is the last such row above the first numbers."""
    found = None
    for at, (_, cells) in enumerate(rows):
        texts = [cell for cell in cells if isinstance(cell, str) and cell]
        if key == DOTTED:
            if any(re.fullmatch(r"[A-Za-z_]+(\.\w+)+", text) for text in texts):
                return at
            continue
        named = key is None or column_key(key) in map(column_key, texts)
        if found is not None and any(map(looks_numeric, cells)) and not (key and named):
            break
        if named and texts and (key or not any(map(looks_numeric, cells))):
            if not key and "year" in map(column_key, texts) and len(texts) > 1:
                return at
            if found is None or not all(re.fullmatch(r"-|\(.*\)|\[.*\]", text) for text in texts):  # units
                found = at
    return found


def _table(found: Iterable[Row], key: str | None, path: Path, usual_mark: str | None, most: int) -> Table:
    rows = list(islice(found, most + 2 * _HEADER_WITHIN))
    at = _header_at(rows, key)
    if at is None:
        wanted = {None: "the columns' names", DOTTED: "keys such as price.strength"}.get(key, f"a column '{key}'")
        raise InputError(f"{path} has no header with {wanted}. Put the names in one row, with the data under them.")
    names = [f"{cell:g}" if isinstance(cell, float) else cell for cell in rows[at].cells]
    body = [row for row in rows[at + 1 :] if key == DOTTED or not _is_remark(row, rows[at])]
    if body and key != DOTTED and not any(_starts_like_number(cell) for cell in body[0].cells):
        body = body[1:]  # a row of units
    if max(len(body), len(rows) - _HEADER_WITHIN) > most or len(names) > MAX_COLUMNS:
        raise InputError(f"{path} is past the limit of {most} rows and {MAX_COLUMNS} columns. Check the file.")
    # Short rows are filled out to the header's width, so a small file could make a huge table.
    if len(body) * len(names) > _MAX_BLANKS + 10 * sum(len(row.cells) for row in body):
        raise InputError(f"{path} has {len(names)} columns, and nearly all their cells are empty. Check the file.")
    for row in body:
        if len(row.cells) > len(names):
            raise InputError(
                f"{path}, line {row.line}: {len(row.cells)} cells under {len(names)} names. Name every column; and if "
                "numbers have decimal commas, separate the cells with semicolons."
            )
    repeated = [name for name in set(names) if name and names.count(name) > 1]
    if repeated:
        raise InputError(f"{path}, line {rows[at].line}: two columns are named '{repeated[0]}'. Remove or rename one.")
    columns = {
        name: [row.cells[i] if i < len(row.cells) else "" for row in body] for i, name in enumerate(names) if name
    }
    marks = set().union(*map(marks_shown, columns.values()))
    lines = [row.line for row in body]
    for name, cells in columns.items():
        columns[name] = to_numbers(cells, marks, usual_mark, f"{path}, column '{name}'", lines)
    return Table(columns, str(path), lines)


def _starts_like_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or re.match(r"[+-]?[.,]?\d(?!\s*/)", cell) is not None


def _is_remark(row: Row, header: Row) -> bool:
    """A line of words alone, such as a source under the table, or the header again."""
    filled = [cell for cell in row.cells if cell != ""]
    return row.cells == header.cells or (len(filled) == 1 < len(header.cells) and not _starts_like_number(filled[0]))
