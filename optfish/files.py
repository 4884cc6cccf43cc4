"""Writes output whole or not at all, and never over a file that optfish did not write."""

import csv
import io
import json
import os
import shutil
import tempfile
from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from .errors import InputError

_FORMULA_MARKS = ("=", "+", "-", "@", "\t", "\r")


def json_text(document: Any) -> str:
    return json.dumps(document, allow_nan=False)


def csv_bytes(columns: Mapping[str, Sequence[Any]]) -> bytes:
    """Numbers in full, and an empty cell for None. Text that a spreadsheet would run gets an apostrophe in front."""
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(map(_cell, columns))
    writer.writerows(map(_cell, row) for row in zip(*columns.values(), strict=True))
    # Without a byte-order mark, Excel takes any other letter for its local code page.
    return text.getvalue().encode("ascii" if text.getvalue().isascii() else "utf-8-sig", "replace")


def _cell(value: Any) -> Any:
    if isinstance(value, list | dict):
        return json_text(value)
    return f"'{value}" if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_MARKS) else value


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
        for name in names:
            if os.path.lexists(folder / name) and (name not in ours or (folder / name).is_dir()):
                raise InputError(
                    f"{folder / name} exists, and is not part of an earlier result of this kind. Move it, or choose "
                    "another folder."
                )


def write_files(folder: Path, files: Mapping[str, bytes], ours: Collection[str] = ()) -> None:
    """Puts all the files in place, in order, or none. Those of `ours` that are not among them are removed."""
    refuse_foreign(folder, files, ours)
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
            for name, content in files.items():
                Path(scratch, f"new-{name}").write_bytes(content)
                if (folder / name).exists():
                    shutil.copy2(folder / name, Path(scratch, f"old-{name}"))
            _swap_in(Path(scratch), folder, list(files))
        for path in list(folder.iterdir()):
            if path.name in ours and path.name not in files and path.is_file():
                path.unlink()


def _swap_in(scratch: Path, folder: Path, names: list[str]) -> None:
    try:
        for name in names:
            (scratch / f"new-{name}").replace(folder / name)
    except BaseException:  # a file open in Excel, say, or Ctrl-C
        for name in names:
            if (scratch / f"new-{name}").exists():
                break
            if (scratch / f"old-{name}").exists():
                (scratch / f"old-{name}").replace(folder / name)
            else:
                (folder / name).unlink()
        raise
