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


def sheets(content: bytes, path: Path) -> list[tuple[str, list[list[Cell]]]]:
    """The name and rows of each visible sheet."""
    too_large = InputError(f"{path} is too large a workbook. Copy the table into a new one, or save it as CSV.")
    found, cells = [], 0
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED:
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
                    if cells > _MAX_CELLS:
                        raise too_large
                    rows.append(list(map(_cell, row)))
                found.append((sheet.title, rows))
    except InputError:
        raise
    except Exception as error:  # a damaged workbook fails in zipfile, zlib, the XML parser or openpyxl
        raise InputError(f"{path} is not a readable xlsx workbook ({error}). Save it again as .xlsx or .csv.") from None
    return found


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else str(value)
