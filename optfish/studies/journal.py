"""A sweep's folder, which gets each point as it finishes.

`sweep.json` says what the sweep is, and `points/N.json` holds the row of point N.
"""

import hashlib
import inspect
import json
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import cloudpickle

from ..declaration import Section, as_data
from ..errors import InputError
from ..files import json_text, refuse_foreign, write_files, writing
from ..problems.base import FORMAT, Problem
from ..readers.text import read_bytes
from ..storage import RESULTS, SWEEP, check_folder, read_record, reading_record, saved_problem
from .points import Point, as_json, names_file
from .runs import Row


def open_journal(folder: Path, study: str, problem: Problem, points: list[Point]) -> dict[int, Row]:
    """Starts the folder, or checks that it holds this very sweep. Returns the rows finished already."""
    record = {
        "format": FORMAT,
        "study": study,
        "problem": as_data(problem, complete=True),
        "points": list(map(as_json, points)),
        "digests": sorted({*_digests(problem), *(digest for point in points for digest in _digests(point))}),
    }
    check_folder(folder, RESULTS)
    if not (folder / SWEEP).exists():
        refuse_foreign(folder, [RESULTS, "results.csv", "points"], [])
        write_files(folder, {SWEEP: json_text(record).encode()})
        return {}
    saved = read_record(folder / SWEEP)
    with reading_record(folder / SWEEP):  # declared afresh, since a later release may have added keys with defaults
        saved["problem"] = as_data(saved_problem(saved["problem"], folder / SWEEP), complete=True)
    names = {"study": "kind of study", "problem": "problem", "points": "points", "digests": "tables or custom curves"}
    for key, name in names.items():
        if saved.get(key) != record[key]:
            raise InputError(f"{folder} holds a different sweep: it differs in its {name}. Choose another folder.")
    return finished_rows(folder, len(points))


def finished_rows(folder: Path, count: int) -> dict[int, Row]:
    """A file that a crash left damaged counts as not finished."""
    rows = {}
    for number in range(count):
        with suppress(OSError, ValueError, KeyError, TypeError):
            row = json.loads(_path(folder, number).read_bytes())["row"]
            if isinstance(row["status"], str):
                rows[number] = row
    return rows


def record_row(folder: Path, number: int, row: Row) -> None:
    path = _path(folder, number)
    with writing(path):
        path.parent.mkdir(exist_ok=True)
        draft = path.with_suffix(".part")
        draft.write_text(json_text({"format": FORMAT, "row": row}), encoding="ascii")
        draft.replace(path)


def _path(folder: Path, number: int) -> Path:
    return folder / "points" / f"{number:06}.json"


def _digests(value: Any, key: str = "") -> Iterator[str]:
    """Of what the record holds only by name: the files that points name, and functions."""
    if isinstance(value, Section | dict):
        for name, item in value.items() if isinstance(value, Mapping) else value:
            yield from _digests(item, name)
    elif names_file(key) and isinstance(value, str | Path):
        with suppress(InputError):  # the point's row will say so
            yield hashlib.sha256(str(value).encode() + read_bytes(Path(value).expanduser())).hexdigest()
    elif callable(value):
        code = b""
        with suppress(OSError, TypeError):
            code += inspect.getsource(value).encode()
        with suppress(Exception):
            code += cloudpickle.dumps(value)
        yield hashlib.sha256(code).hexdigest()
