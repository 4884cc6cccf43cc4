"""The cells of an xlsx workbook, as last calculated. No formula is evaluated."""

import io
import warnings
import zipfile
from pathlib import Path
from typing import Any

import openpyxl

from ..errors import InputError
from ..table import Cell

_MAX_UNPACKED = 100_000_000  # bytes
_MAX_CELLS = 5_000_000
_MAX_TEXT = 32_767  # characters in a cell, as in Excel
# Reading takes time and memory for each XML tag. A real workbook has about one tag for each byte of its file.
_FREE_TAGS, _TAGS_PER_BYTE = 300_000, 8


def sheets(content: bytes, path: Path) -> list[tuple[str, list[list[Cell]]]]:
    """The name and rows of each visible sheet."""
    too_large = InputError(f"{path} is too large a workbook. Copy the table into a new one, or save it as CSV.")
    found, cells = [], 0
    try:
        if _is_too_large(content):
            raise too_large
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which do not concern us
            workbook = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
            for sheet in workbook.worksheets:
                if sheet.sheet_state != "visible":
                    continue
                sheet.reset_dimensions()  # some programs record them wrongly
                rows = []
                for row in sheet.iter_rows(values_only=True):
                    cells += len(row) + 1
                    if cells > _MAX_CELLS or any(isinstance(cell, str) and len(cell) > _MAX_TEXT for cell in row):
                        raise too_large
                    rows.append(list(map(_cell, row)))
                found.append((sheet.title, rows))
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, zlib, the XML parser or openpyxl
        raise InputError(f"{path} is not a readable xlsx workbook ({error}). Save it again as .xlsx or .csv.") from None
    return found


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


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value)
