"""Writes output whole or not at all, and never over a file that optfish did not write."""

import csv
import io
import json
import os
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import InputError
from .locking import locked
from .swapping import recover, swap_files
from .text import harmless

_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


def json_text(document: object) -> str:
    return json.dumps(document, allow_nan=False)


def csv_bytes(columns: Mapping[str, Sequence[object]]) -> bytes:
    """Numbers in full, and an empty cell for None.

    Text that a spreadsheet would run gets an apostrophe in front, and control characters are spelt out.
    """
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))
    # Without a byte-order mark, Excel takes any other letter for its local code page.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig", "replace")


def _cell(value: object) -> object:
    if isinstance(value, list | dict):
        return json_text(value)
    if not isinstance(value, str):
        return value
    return harmless(f"'{value}" if value.lstrip(" ").startswith(_FORMULA_MARKS) else value)


@contextmanager
def writing(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot write {path}: {reason}. Nothing was changed. Choose another place.") from None


def refuse_foreign(folder: Path, names: Collection[str], ours: Collection[str]) -> None:
    """Raises unless these files can be written there without replacing any but `ours`."""
    with writing(folder):
        nearest = next(place for place in (folder, *folder.absolute().parents) if os.path.lexists(place))
        if not nearest.is_dir():
            raise InputError(f"cannot write to {folder}: {nearest} is not a folder. Choose another place.")
        if not os.access(nearest, os.W_OK):
            raise InputError(f"cannot write to {folder}: permission denied. Choose another place.")
        existing = [name for name in names if os.path.lexists(folder / name)]
        foreign = [name for name in existing if name not in ours or (folder / name).is_dir()]
    if len(foreign) == 1:
        raise InputError(
            f"{folder / foreign[0]} exists, and is not part of an earlier result of this kind. Move it, or choose "
            "another folder."
        )
    if foreign:
        raise InputError(
            f"each of these exists in {folder}, and is not part of an earlier result of this kind: "
            f"{', '.join(foreign)}. Move them, or choose another folder."
        )


@contextmanager
def writing_to(folder: Path) -> Iterator[None]:
    """Makes the folder, keeps other runs out of it, and first undoes any write that a crash left unfinished."""
    refuse_foreign(folder, [], [])
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with locked(folder):
            recover(folder)
            yield


@contextmanager
def reading_from(folder: Path) -> Iterator[None]:
    """As `writing_to`, for a folder that may be read-only or may not exist."""
    if not os.path.isdir(folder):  # noqa: PTH112 (it never raises)
        yield
        return
    with locked(folder):
        with suppress(OSError):
            recover(folder)
        yield


def write_files(folder: Path, files: Mapping[str, bytes], ours: Collection[str] = ()) -> None:
    """Puts all the files in place, or none. Those of `ours` that are not among them are removed."""
    with writing_to(folder):
        refuse_foreign(folder, files, ours)
        swap_files(folder, files, ours)
