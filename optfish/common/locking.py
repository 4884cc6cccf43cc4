"""Lets one run at a time change a folder. The system drops a lock when its process dies, so a crash leaves none."""

import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from .errors import InputError

WAIT_SECONDS = 60.0  # a lock is held only while files are being written
Release = Callable[[], None]


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Waits until no other process or thread of this machine holds the folder, and then holds it."""
    deadline = time.monotonic() + WAIT_SECONDS
    while (release := _try_to_lock(folder)) is None:
        if time.monotonic() > deadline:
            raise InputError(f"another run is writing to {folder}. Let it finish, or choose another folder.")
        time.sleep(0.02)
    try:
        yield
    finally:
        release()


def _try_to_lock(folder: Path) -> Release | None:
    """The function that releases the lock, or None if another run holds it."""
    try:
        return _lock(folder)
    except (BlockingIOError, FileExistsError):
        return None
    except OSError:  # a read-only folder, or a file system without locks, must still be usable
        return lambda: None


if sys.platform == "win32":

    def _lock(folder: Path) -> Release:
        """Windows cannot lock a folder, but it deletes a temporary file as soon as no process has it open."""
        descriptor = os.open(folder / ".optfish-lock", os.O_CREAT | os.O_EXCL | os.O_TEMPORARY)
        return lambda: os.close(descriptor)

else:
    import fcntl

    def _lock(folder: Path) -> Release:
        descriptor = os.open(folder, os.O_RDONLY | os.O_DIRECTORY)
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except OSError:
            os.close(descriptor)
            raise

        def release() -> None:
            fcntl.flock(descriptor, fcntl.LOCK_UN)  # closing alone would leave it with any process forked meanwhile
            os.close(descriptor)

        return release
