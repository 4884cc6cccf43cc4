"""The cells of an xlsx workbook, as last calculated. No formula is evaluated."""

import html
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from pathlib import Path

import openpyxl
from openpyxl.utils.cell import coordinate_to_tuple

from optfish.common.errors import InputError
from optfish.common.table import Cell

_MAX_UNPACKED = 100_000_000  # bytes
_MAX_CELLS = 5_000_000
_MAX_TEXT = 32_767  # characters in a cell, as in Excel
# Reading takes time and memory for each XML tag. A real workbook has about one tag for each byte of its file.
_FREE_TAGS, _TAGS_PER_BYTE = 300_000, 8
_UNCALCULATED = re.compile(rb"<c\b([^<>]*+)>\s*+<f\b[^<>]*+>(?:([^<]*+)</f>)?\s*+(?:<v\s*+/>|<v></v>)?\s*+</c>")
_MERGED = re.compile(rb'<mergeCell ref="([A-Z]{1,3}\d{1,7}):([A-Z]{1,3}\d{1,7})"')


def sheets(content: bytes, path: Path) -> list[tuple[str, list[list[Cell]]]]:
    """The name and rows of each visible sheet. A formula that has no stored value is given as its text."""
    try:
        if _is_too_large(content):
            raise _too_large(path)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not concern us
            return list(_visible_sheets(content, path))
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, zlib, the XML parser or openpyxl
        raise InputError(f"{path} is not a readable xlsx workbook ({error}). Save it again as .xlsx or .csv.") from None


def _too_large(path: Path) -> InputError:
    return InputError(f"{path} is too large a workbook. Copy the table into a new one, or save it as CSV.")


def _visible_sheets(content: bytes, path: Path) -> Iterator[tuple[str, list[list[Cell]]]]:
    cells = 0
    for sheet in openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets:
        if sheet.sheet_state != "visible":
            continue
        sheet.reset_dimensions()  # some programs record them wrongly
        rows = []
        for row in sheet.iter_rows(values_only=True):
            cells += len(row) + 1
            if cells > _MAX_CELLS or any(isinstance(cell, str) and len(cell) > _MAX_TEXT for cell in row):
                raise _too_large(path)
            rows.append(list(map(_cell, row)))
        # openpyxl reads neither of these along with the values, and has no public name for a sheet's XML.
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            xml = archive.read(sheet._worksheet_path)  # type: ignore[attr-defined]  # noqa: SLF001 (see above)
        _show_uncalculated(rows, xml)
        _fill_merged(rows, xml)
        yield sheet.title, rows


def _show_uncalculated(rows: list[list[Cell]], xml: bytes) -> None:
    """Such a cell would otherwise pass for an empty one. A formula whose value is empty text has the type "str"."""
    for found in _UNCALCULATED.finditer(xml):
        attributes, formula = found[1].decode(), html.unescape((found[2] or b"").decode(errors="replace"))
        place = re.search(r'\br="([A-Z]+\d+)"', attributes)
        if place and 't="str"' not in attributes:
            row, column = coordinate_to_tuple(place[1])
            if row <= len(rows) and column <= len(rows[row - 1]):
                rows[row - 1][column - 1] = f"={formula}"


def _fill_merged(rows: list[list[Cell]], xml: bytes) -> None:
    """A number that is merged down over several rows holds for each of them. So does text beside other values."""
    filled = 0
    for top_left, bottom_right in _MERGED.findall(xml):
        (top, column), (bottom, _) = coordinate_to_tuple(top_left.decode()), coordinate_to_tuple(bottom_right.decode())
        if not 0 < top <= len(rows) or column > len(rows[top - 1]):
            continue
        value = rows[top - 1][column - 1]
        for row in rows[top:bottom]:
            filled += 1 + len(row)
            if filled > _MAX_CELLS:
                return
            if isinstance(value, float) or any(isinstance(cell, float) for cell in row):
                row += [""] * (column - len(row))
                row[column - 1] = value


def _is_too_large(content: bytes) -> bool:
    """Told before any XML is parsed: openpyxl builds a whole row, or all the styles, before we can count them."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = archive.infolist()
        if sum(member.file_size for member in members) > _MAX_UNPACKED:
            return True
        tags = 0
        for member in members:
            with archive.open(member) as part:
                while chunk := part.read(1 << 20):
                    tags += chunk.count(b"<")
    return tags > _FREE_TAGS + _TAGS_PER_BYTE * len(content)


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value)
