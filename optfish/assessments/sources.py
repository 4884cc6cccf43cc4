"""Hands a file or a folder to the reader that recognises it."""

import os
import shlex
from collections.abc import Collection, Mapping
from pathlib import Path

from ..errors import InputError
from .finding import files_under
from .folder import FileName, NoTablesError, read_chosen, read_folder
from .formats import FORMATS, Format
from .record import Assessment

_HEAD_BYTES = 16_384


def read_source(
    place: Path, stock: str | None, chosen: Mapping[str, FileName], replaced: Collection[str] = ()
) -> Assessment:
    """`chosen` holds the files named with `--file`, which replace what the source has for those quantities.
    `replaced` are the quantities given with `--value`.

    In a folder, tables of F at age come first. Without them, a file that holds a whole assessment is looked for.
    """
    if not os.path.exists(place):  # noqa: PTH110 (it never raises)
        raise InputError(f"there is no file or folder {place}. Check its name.")
    if not place.is_dir():
        known = _format_of(place)
        return (
            read_folder(place, stock, chosen, replaced) if known is None else _read_whole(place, known, stock, chosen)
        )

    whole_files = {path: known for path in files_under(place) if (known := _format_of(path))}
    if not whole_files:
        return read_folder(place, stock, chosen, replaced)
    if stock is None:
        try:
            assessment = read_folder(place, None, chosen, replaced, ignored=whole_files)
        except NoTablesError:
            pass
        else:
            if "fishing_mortality" in {*assessment.tables, *replaced}:
                return assessment
    passed_over = [path for path, known in whole_files.items() if not known.holds_assessment(path)]
    whole_files = {path: known for path, known in whole_files.items() if path not in passed_over}
    if not whole_files:
        return read_folder(place, stock, chosen, replaced, ignored=passed_over)
    if len(whole_files) > 1:
        names = [path.relative_to(place).as_posix() for path in whole_files]
        raise InputError(
            f"{place} holds several assessments: {', '.join(names[:20])}. Name one, as in optfish import "
            f"{shlex.quote(str(next(iter(whole_files))))}."
        )
    [(path, known)] = whole_files.items()
    return _read_whole(path, known, stock, chosen)


def _format_of(path: Path) -> Format | None:
    try:
        with path.open("rb") as file:
            head = file.read(_HEAD_BYTES)
    except OSError:
        return None
    return next((known for known in FORMATS if known.recognises(path, head)), None)


def _read_whole(path: Path, known: Format, stock: str | None, chosen: Mapping[str, FileName]) -> Assessment:
    assessment = known.read(path, stock)
    assessment.notes.insert(0, f"Read {path.name} as {known.name}")
    read_chosen(assessment, path.parent, chosen)
    return assessment
