"""Finds out which file of a folder serves as what, and reads those."""

import os
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..declaration import suggestion
from ..errors import InputError
from ..readers.text import decode, read_bytes
from . import names
from .fields import text_lines
from .lowestoft import heading, indexed_names, read_lowestoft
from .record import Assessment
from .sen_sum import read_sen, read_sum
from .spreadsheets import is_forecast, read_forecast, read_summary, read_year_by_age
from .yearly import COUNTS, QUANTITIES, Yearly, span

FileName = str | os.PathLike[str]
ROLES = (*QUANTITIES, "history", "forecast")
_ADD_UP = ("fishing_mortality", *COUNTS[1:])
_MAX_FILES, _DEPTH, _PEEK = 5_000, 4, 16_384
_TEXT = ("", ".dat", ".txt", ".csv", ".tsv", ".prn", ".low", ".ind", ".idx", ".sen", ".sum", ".xlsx")
# Folders that are parts of one assessment. Where they hold the same quantity, the earlier one counts.
_PARTS = (
    "",
    "output",
    "outputs",
    "results",
    "data",
    "input",
    "inputs",
    "model",
    "lowestoft",
    "report",
    "boot",
    "bootstrap",
)


class NoTablesError(InputError):
    """No file of the folder is a table of an assessment."""


class _File(NamedTuple):
    path: Path
    source: str
    role: str
    lowestoft: bool
    rank: tuple[int, ...]  # the lowest serves
    more: tuple[Any, ...] = ()  # other fleets' files, to be added to this one


def read_folder(place: Path, chosen: Mapping[str, FileName], ignored: Collection[Path] = ()) -> Assessment:
    """`place` is a folder, or an index file or forecast within one. `chosen` names the files for some roles."""
    say: list[str] = []
    folder, first = (place, None) if place.is_dir() else (place.parent, place)
    paths = [
        path
        for path in files_under(folder, 0 if first else _DEPTH)
        if path.suffix.lower() in _TEXT and path not in ignored
    ]
    heads = {path: _head(path) for path in paths}
    listed = {name.lower() for path in ([first] if first in heads else paths) for name in indexed_names(heads[path])}
    files = [_identify(path, folder, heads[path], path == first or path.name.lower() in listed) for path in paths]
    known = _of_one_assessment([file for file in files if file.role], folder, say)
    serving = {role: _best(role, known) for role in ROLES if role not in chosen} | _chosen(chosen, folder)
    used = {role: file for role, file in serving.items() if file is not None}
    if not used:
        raise NoTablesError(
            f"{folder} holds no Lowestoft files, TAF tables, forecast input or .sen file that optfish can recognise. "
            "Name each with --file QUANTITY=FILE."
        )
    assessment = _read(used, chosen, say)
    if unused := sorted({file.source for file in files} - {file.source for file in used.values()}):
        say.append(f"Not used: {', '.join(unused[:40])}{' and more' * (len(unused) > 40)}.")
    if absent := sorted(listed - {path.name.lower() for path in paths}):
        say.append(f"An index names files that are not there: {', '.join(absent)}.")
    assessment.notes = say + assessment.notes
    return assessment


def read_chosen(assessment: Assessment, folder: Path, chosen: Mapping[str, FileName]) -> None:
    """Puts the files named with `--file` in place of what an assessment has."""
    files = _chosen(chosen, folder)
    named = _read({role: file for role, file in files.items() if file}, chosen, assessment.notes)
    assessment.tables = {name: table for name, table in assessment.tables.items() if name not in chosen} | named.tables
    if "history" in chosen:
        assessment.published = named.published


def files_under(folder: Path, depth: int = _DEPTH) -> Iterator[Path]:
    count = 0
    for root, folders, files in os.walk(folder):
        deeper = len(Path(root).relative_to(folder).parts) < depth
        folders[:] = sorted(name for name in folders if deeper and not name.startswith((".", "__")))
        if (count := count + len(files) + len(folders)) > _MAX_FILES:
            raise InputError(f"{folder} holds more than {_MAX_FILES} files. Name the folder of one assessment.")
        paths = (Path(root, name) for name in sorted(files) if not name.startswith((".", "~$")))
        yield from (path for path in paths if path.is_file())


def _head(path: Path) -> list[str]:
    """The first lines, if it is text."""
    try:
        with path.open("rb") as file:
            return decode(file.read(_PEEK), path)[0].split("\n")
    except (OSError, InputError):
        return [""]


def _identify(path: Path, folder: Path, head: list[str], listed: bool) -> _File:
    source, suffix, header = path.relative_to(folder).as_posix(), path.suffix.lower(), heading(head)
    guess = names.by_name(path.stem)
    if suffix in (".sen", ".sum") or (header is None and is_forecast(head)):
        guess = "history" if suffix == ".sum" else "forecast", names.EXACT
    elif indexed_names(head) or (guess and guess[0] == "history" and not _is_summary(head, suffix)):
        guess = None
    elif header is not None and (guess is None or guess[1] != names.EXACT):
        by_code = names.by_heading(path.stem, header)
        guess = (
            by_code if guess is None or (by_code and header.code in range(4, 9) and by_code[0] != guess[0]) else guess
        )
    tabular = header is None and (suffix in (".csv", ".tsv", ".xlsx") or "year" in head[0].lower()[:8])
    role, sure = guess or ("", 0)
    parts = Path(source.lower()).parts[:-1]
    part = _PARTS.index(parts[0]) if parts and parts[0] in _PARTS else 0
    return _File(path, source, role, not tabular, (not listed, sure > names.EXACT, part, sure, len(parts), not tabular))


def _is_summary(head: list[str], suffix: str) -> bool:
    return suffix == ".xlsx" or any(
        re.search(r'(?i)(year|^"*[,;]).*(ssb|stocksize)|ssb.*year', line) for line in head[:20]
    )


def _of_one_assessment(files: list[_File], folder: Path, say: list[str]) -> list[_File]:
    """Assessments of different years must never be mixed."""
    groups: dict[str, list[_File]] = {}
    for file in files:
        top = file.source.partition("/")[0] if "/" in file.source else ""
        groups.setdefault("" if top.lower() in _PARTS else top, []).append(file)
    whole = [name for name, group in groups.items() if {file.role for file in group} & {"maturity", "forecast"}]
    if "" in whole and len(whole) > 1:
        say.append(f"Passed over, as other assessments: {', '.join(name for name in whole if name)}.")
        return [file for name, group in groups.items() if not name or name not in whole for file in group]
    if len(whole) > 1:
        raise InputError(f"{folder} holds several assessments: {', '.join(whole)}. Name the folder of one.")
    return files


def _best(role: str, files: list[_File]) -> _File | None:
    """TAF's tables are what the assessment used, so they come before the raw files beside them."""
    able = [file for file in files if file.role == role]
    if any(not file.lowestoft and not file.rank[1] for file in able):
        able = [file for file in able if not file.lowestoft]
    best = [file for file in able if file.rank == min(other.rank for other in able)]
    if len(best) > 1 and len({read_bytes(file.path) for file in best}) > 1:
        raise InputError(
            f"several files could serve as {role}: {', '.join(file.source for file in best)}. Choose one, with "
            f"--file {role}={best[0].source}."
            + f" If they are of fleets, add them: --file {role}={'+'.join(file.source for file in best)}"
            * (role in _ADD_UP)
        )
    return best[0] if best else None


def _chosen(chosen: Mapping[str, str | os.PathLike[str]], folder: Path) -> dict[str, _File | None]:
    files: dict[str, _File | None] = {}
    for role, name in chosen.items():
        if role not in ROLES:
            raise InputError(f"--file: there is no quantity '{role}'. {suggestion(role, ROLES, 'quantities')}")
        parts = [str(name)] if os.path.exists(folder / name) or os.path.exists(name) else str(name).split("+")  # noqa: PTH110
        paths = [folder / part if os.path.exists(folder / part) else Path(part) for part in parts]  # noqa: PTH110
        first, *more = (
            _identify(path, path.parent, _head(path), True)._replace(source=part)
            for path, part in zip(paths, parts, strict=True)
        )
        files[role] = None if name == "none" else first._replace(more=tuple(more))
    return files


def _added(files: list[_File], role: str) -> Yearly:
    first, *others = (
        read_lowestoft(text_lines(file.path), file.source)
        if file.lowestoft
        else read_year_by_age(file.path, file.source)
        for file in files
    )
    for other in others:
        if role not in _ADD_UP or not np.array_equal(other.ages, first.ages):
            raise InputError(f"--file {role}: only {', '.join(_ADD_UP)} of the same ages can be added. Name one file.")
        first = replace(
            first, source=f"{first.source} + {other.source}", values=first.values + other.at(first.years, first.ages)
        )
    return first


def _read(files: dict[str, _File], chosen: Mapping[str, object], say: list[str]) -> Assessment:
    """A forecast's input is whole in itself. It gives way to an assessment's own F, and to files chosen by name."""
    if "forecast" in files and "fishing_mortality" in files and not {"forecast", "fishing_mortality"} & chosen.keys():
        del files["forecast"]
    found = Assessment()
    if forecast := files.get("forecast"):
        sen = forecast.path.suffix.lower() == ".sen"
        found = (
            read_sen(text_lines(forecast.path), forecast.source)
            if sen
            else read_forecast(forecast.path, forecast.source)
        )
        for role in [role for role in files if role in QUANTITIES and role not in chosen]:
            del files[role]
    for role in chosen.keys() - files.keys():
        found.tables.pop(role, None)
    for role in filter(files.__contains__, QUANTITIES):
        found.tables[role] = _added([files[role], *files[role].more], role)
    if file := files.get("history"):
        aberdeen = file.path.suffix.lower() == ".sum"
        summary = read_sum(text_lines(file.path), file.source) if aberdeen else read_summary(file.path, file.source)
        found.published, found.fbar = summary.published, summary.fbar or found.fbar
    for role in filter(found.tables.__contains__, QUANTITIES):
        table = found.tables[role]
        say.append(f"{role}: {table.source}, years {span(table.years)}, ages {span(table.ages)} (--file {role}=FILE)")
    for series in found.series("ssb"):
        say.append(f"history: {series.source}, years {span(series.years)} (--file history=FILE)")
    return found
