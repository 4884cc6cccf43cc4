"""Hands a file or a folder to the reader that recognises it."""

import os
import shlex
from collections.abc import Collection, Mapping
from functools import partial
from pathlib import Path

from optfish.assessments.formats.choosing import main_runs
from optfish.common.errors import InputError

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
    Such a file at the top of the folder also comes before the input of a forecast.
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
            if len(whole_files) == 1:  # if it holds no assessment, its reader says best why
                [(path, known)] = whole_files.items()
                return _read_whole(path, known, stock, chosen)
        except InputError as error:
            raise InputError(f"{error}{_other_files(whole_files, place)}") from None
        else:
            at_top = (known.holds_assessment(path) for path, known in whole_files.items() if path.parent == place)
            gives_way = assessment.is_forecast and not chosen and any(at_top)
            if "fishing_mortality" in {*assessment.tables, *replaced} and not gives_way:
                unread = _listed(main_runs(list(whole_files), place), place)
                assessment.notes.append(f"Not read, since the tables suffice: {unread}. To import one, name it")
                assessment.other_files = partial(_other_files, whole_files, place)
                return assessment
    runs = [path for path, known in whole_files.items() if known.holds_assessment(path)]
    if not runs:
        return read_folder(place, stock, chosen, replaced, ignored=whole_files)
    path, *rivals = main_runs(runs, place)
    if rivals:
        raise InputError(
            f"{place} holds several assessments: {_listed([path, *rivals], place)}. Name one, as in optfish import "
            f"{shlex.quote(str(path))}."
        )
    assessment = _read_whole(path, whole_files[path], stock, chosen)
    if others := [other for other in runs if other != path]:
        assessment.notes.insert(1, f"Chose {_listed([path], place)}, and passed over: {_listed(others, place)}")
    return assessment


def _other_files(whole_files: Mapping[Path, Format], folder: Path) -> str:
    """A sentence to end an error with. Empty if none of the files holds an assessment."""
    runs = main_runs([path for path, known in whole_files.items() if known.holds_assessment(path)], folder)
    if not runs:
        return ""
    return (
        f" The folder also holds an assessment in {_listed(runs, folder)}. To read that in place of the tables: "
        f"optfish import {shlex.quote(str(runs[0]))}"
    )


def _listed(paths: list[Path], folder: Path) -> str:
    return ", ".join(path.relative_to(folder).as_posix() for path in paths[:20])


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
