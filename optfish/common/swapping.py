"""Replaces several files of a folder as one step, which a crash at any point cannot leave half done.

The new files are written to a hidden scratch folder as `new-NAME`, followed by a plan. Then all the old files are moved
there as `old-NAME`, and only then are the new ones moved out, so the folder never holds some of each. Deleting the plan
completes the step. While the plan exists, `recover` can reverse every move.

The caller holds the folder's lock.
"""

import hashlib
import json
import os
import re
import shutil
import tempfile
from collections.abc import Collection, Mapping
from contextlib import suppress
from pathlib import Path

_PREFIX, _PLAN = ".writing-", "plan.json"


def checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def checksum_of_file(path: Path) -> str | None:
    """None if there is no such file."""
    if not path.is_file():
        return None
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def swap_files(folder: Path, files: Mapping[str, bytes], replaced: Collection[str]) -> None:
    """Removes the files named in `replaced`, and writes `files`. The last of `files` leaves first and arrives last."""
    stale = [path.name for path in folder.iterdir() if path.name in replaced and path.name not in files]
    leaving = [*reversed(list(files)), *(name for name in stale if (folder / name).is_file())]
    plan = {"arriving": {name: checksum(content) for name, content in files.items()}, "leaving": leaving}
    scratch = Path(tempfile.mkdtemp(prefix=_PREFIX, dir=folder))
    try:
        for name, content in files.items():
            _write_to_disk(scratch / f"new-{name}", content)
        _write_to_disk(scratch / _PLAN, json.dumps(plan).encode())
        for name in leaving:
            if os.path.lexists(folder / name):
                (folder / name).replace(scratch / f"old-{name}")
        for name in files:
            (scratch / f"new-{name}").replace(folder / name)
        (scratch / _PLAN).unlink()
    except BaseException:  # a full disk, a file open in Excel, or Ctrl-C
        _undo(scratch, folder)
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    shutil.rmtree(scratch, ignore_errors=True)


def recover(folder: Path) -> None:
    """Clears up after any run that was killed while it wrote to this folder."""
    for scratch in sorted(folder.glob(f"{_PREFIX}*")):
        if _is_scratch(scratch):
            if (scratch / _PLAN).exists():
                _undo(scratch, folder)
            else:
                _finish_swap_of_first_release(scratch, folder)
            shutil.rmtree(scratch, ignore_errors=True)


def _write_to_disk(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _is_scratch(path: Path) -> bool:
    if path.is_symlink() or not path.is_dir() or not re.fullmatch(r"\w{8}", path.name.removeprefix(_PREFIX)):
        return False
    try:
        return all(entry.name == _PLAN or entry.name.startswith(("new-", "old-")) for entry in path.iterdir())
    except PermissionError:  # another user's
        return False


def _undo(scratch: Path, folder: Path) -> None:
    """Reverses the moves made so far, the latest first. If this is interrupted too, it can be run again."""
    try:
        plan = json.loads((scratch / _PLAN).read_bytes())
        arriving, leaving = dict(plan["arriving"]), list(plan["leaving"])
        if any(Path(name).name != name for name in [*arriving, *leaving]):
            return
    except (FileNotFoundError, ValueError, KeyError, TypeError, RecursionError):
        return  # nothing moves until the plan is whole
    for name, expected in reversed(arriving.items()):
        # The checksum protects a file that the user has put under that name since the crash.
        if not (scratch / f"new-{name}").exists() and checksum_of_file(folder / name) == expected:
            (folder / name).replace(scratch / f"new-{name}")
    for name in reversed(leaving):
        if os.path.lexists(scratch / f"old-{name}") and not os.path.lexists(folder / name):
            (scratch / f"old-{name}").replace(folder / name)
    (scratch / _PLAN).unlink()


def _finish_swap_of_first_release(scratch: Path, folder: Path) -> None:
    """Release 0.1.0 wrote no plan, and moved new files straight over the old, of which it kept copies as `old-NAME`.

    If its list of files is still waiting while some of those files have moved, the folder holds parts of two results.
    """
    for record in scratch.glob("new-*.json"):
        with suppress(ValueError, KeyError, TypeError, RecursionError):
            document = json.loads(record.read_bytes())
            waiting = [name for name in document["files"] if (scratch / f"new-{name}").is_file()]
            if "checksums" in document or len(waiting) == len(document["files"]):
                continue
            if all(checksum_of_file(folder / name) == checksum_of_file(scratch / f"old-{name}") for name in waiting):
                for name in waiting:
                    (scratch / f"new-{name}").replace(folder / name)
