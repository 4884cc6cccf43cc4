"""A sweep's folder, which gets each point as it finishes.

`sweep.json` says what the sweep is, and `points/N.json` holds the row of point N. Each row names its sweep by an id, a
checksum of `sweep.json` as first written, so that no row is ever taken for one of another sweep.
"""

import hashlib
import inspect
import re
import uuid
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import cloudpickle

from optfish.common.aliases import Data, Document
from optfish.common.declaration import Section, as_data
from optfish.common.errors import InputError
from optfish.common.files import json_text, refuse_foreign, writing, writing_to
from optfish.common.json_data import FORMAT
from optfish.common.swapping import checksum
from optfish.output.file_names import RESULTS, SWEEP
from optfish.output.records import (
    UNKNOWN,
    Listing,
    begins_like_record,
    check_usual_files,
    earlier_files,
    read_record,
    replace_result,
)
from optfish.output.storage import reading_record, saved_problem
from optfish.problems.base import Problem
from optfish.readers.text import read_bytes, users_path
from optfish.results.rows import Row

from .points import Point, as_json, names_file

_POINTS = "points"
_ROW_FILE = re.compile(r"\d{6}\.(json|(\w+\.)?part)")
_PARTS = {"study": "kind of study", "problem": "problem", "points": "points", "digests": "tables or custom curves"}


class Journal(NamedTuple):
    folder: Path
    sweep_id: str | None  # None in a folder begun by release 0.1.0


class Finished(NamedTuple):
    rows: dict[int, Row]
    from_first_release: set[int]  # the numbers of the rows that release 0.1.0 solved


def open_journal(folder: Path, study: str, problem: Problem, points: list[Point]) -> Journal:
    """Starts the folder, or checks that it holds this very sweep."""
    record = {
        "format": FORMAT,
        "study": study,
        "problem": as_data(problem, complete=True),
        "points": list(map(as_json, points)),
        "digests": sorted({*_digests(problem), *(digest for point in points for digest in _digests(point))}),
    }
    sweep_id = checksum(json_text(record).encode())
    with writing_to(folder):
        try:
            saved = read_sweep(folder)
        except InputError:
            _start(Journal(folder, sweep_id), record | {"id": sweep_id}, len(points))
            return Journal(folder, sweep_id)
        # Declared afresh, since a later release may have added keys with defaults.
        saved["problem"] = as_data(saved["problem"], complete=True)
        for key, name in _PARTS.items():
            if saved[key] != record[key]:
                raise InputError(f"{folder} holds a different sweep: it differs in its {name}. Choose another folder.")
        return Journal(folder, saved["id"])


def read_sweep(folder: Path) -> Document:
    """What `sweep.json` holds, with its problem declared. Raises InputError if the file is damaged or missing."""
    saved = read_record(folder / SWEEP)
    with reading_record(folder / SWEEP):
        return {
            "id": saved.get("id"),
            "study": saved["study"],
            "problem": saved_problem(saved["problem"], folder / SWEEP),
            "points": [dict(point) for point in saved["points"]],
            "digests": saved["digests"],
        }


def _start(journal: Journal, record: Document, count: int) -> None:
    """Writes `sweep.json`. If an earlier one was lost, the rows that name this sweep are kept, and no others."""
    folder, points = journal.folder, journal.folder / _POINTS
    entries = list(points.iterdir()) if points.is_dir() else []
    rows = [path for path in entries if _ROW_FILE.fullmatch(path.name) and begins_like_record(path)]
    is_ours = begins_like_record(folder / SWEEP)
    earlier: Listing = {}
    if rows or is_ours:
        earlier = earlier_files(folder, RESULTS) | {SWEEP: None if is_ours else UNKNOWN}
    if not rows:
        check_usual_files(folder, RESULTS, earlier)
        refuse_foreign(folder, [SWEEP] if points.is_dir() and not entries else [SWEEP, _POINTS], earlier)
    finished = finished_rows(journal, count)
    keep = {_path(folder, number) for number in finished.rows}
    for path in set(rows) - keep:
        path.unlink(missing_ok=True)
    replace_result(folder, {SWEEP: json_text(record).encode()}, earlier)


def finished_rows(journal: Journal, count: int) -> Finished:
    """A file that a crash left damaged counts as not finished, and so does one that belongs to another sweep."""
    finished = Finished({}, set())
    for number in range(count):
        with suppress(InputError, KeyError, TypeError):
            saved = read_record(_path(journal.folder, number))
            row = saved["row"]
            is_whole = isinstance(row["status"], str) and row["verified"] is (row["status"] == "optimal")
            if is_whole and saved.get("sweep") == journal.sweep_id and saved.get("point", number) == number:
                finished.rows[number] = row
                if "point" not in saved:
                    finished.from_first_release.add(number)
    return finished


def record_row(folder: Path, number: int, row: Row, sweep_id: str | None = None) -> None:
    """Needs no lock: each writer has a draft of its own, and two runs of one sweep write the same rows."""
    path = _path(folder, number)
    draft = path.with_suffix(f".{uuid.uuid4().hex}.part")
    text = json_text({"format": FORMAT, "sweep": sweep_id, "point": number, "row": row})
    with writing(path):
        path.parent.mkdir(exist_ok=True)
        draft.write_text(text, encoding="ascii")
        try:
            draft.replace(path)
        except (FileNotFoundError, PermissionError):
            if not path.is_file():  # or else another run has written this row, and has it open or removed the draft
                raise


def remove_drafts(folder: Path) -> None:
    """Those that a killed run left of rows that have been finished since."""
    for draft in (folder / _POINTS).glob("*.part"):
        if _ROW_FILE.fullmatch(draft.name) and _path(folder, int(draft.name[:6])).is_file():
            with suppress(OSError):
                draft.unlink()


def _path(folder: Path, number: int) -> Path:
    return folder / _POINTS / f"{number:06}.json"


def _digests(value: Data, key: str = "") -> Iterator[str]:
    """Of what the record holds only by name: the files that points name, and functions."""
    if isinstance(value, Section | dict):
        for name, item in value.items() if isinstance(value, Mapping) else value:
            yield from _digests(item, name)
    elif names_file(key) and isinstance(value, str | Path):
        with suppress(InputError):  # the point's row will say so
            yield hashlib.sha256(str(value).encode() + read_bytes(users_path(value))).hexdigest()
    elif callable(value):
        code = b""
        with suppress(OSError, TypeError):
            code += inspect.getsource(value).encode()
        with suppress(Exception):
            code += cloudpickle.dumps(value)
        yield hashlib.sha256(code).hexdigest()
