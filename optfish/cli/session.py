"""What surrounds every command: progress and warnings on stderr, and errors as messages with exit codes."""

import errno
import os
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress

import typer

from optfish.common.aliases import Document
from optfish.common.errors import OptfishError
from optfish.common.files import json_text
from optfish.common.text import harmless

_QUIET_SECONDS = 2.0  # shorter work shows no progress
_BROKEN_PIPE = 141  # the exit code that a shell gives for SIGPIPE


def tell(text: str) -> None:
    with suppress(OSError):  # with stderr closed or full, the exit code must still tell
        print(harmless(text), file=sys.stderr, flush=True)


@contextmanager
def reporting_errors(as_json: bool = False) -> Iterator[None]:
    """Turns every failure into a message and an exit code. With OPTFISH_TRACEBACK set, an unforeseen one is raised."""

    def fail(message: str, status: str, code: int, known: Document | None = None) -> typer.Exit:
        tell(f"Error: {message}")
        try:
            if as_json:
                print(json_text({"format": 1, **(known or {}), "status": status, "verified": False, "error": message}))
            _flush_output()
        except OSError:
            _discard_output()
        return typer.Exit(code)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
            warnings.simplefilter("ignore", RuntimeWarning)  # NumPy's and SciPy's, about steps on the way to a result
            try:
                yield
            finally:
                _flush_output()
    except (typer.Exit, typer.Abort):
        raise
    except OptfishError as error:
        refuted = getattr(error, "solution", None)
        raise fail(str(error), error.status, error.exit_code, refuted.document() if refuted else {}) from None
    except KeyboardInterrupt:
        raise fail("interrupted.", "interrupted", 130) from None
    except MemoryError:
        raise fail("out of memory. Make the problem smaller.", "failed", 3) from None
    except BrokenPipeError:  # the reader has seen enough, as with `| head`
        _discard_output()
        raise typer.Exit(_BROKEN_PIPE) from None
    except Exception as error:
        if os.environ.get("OPTFISH_TRACEBACK"):
            raise
        raise fail(*_explanation(error)) from None


def _explanation(error: Exception) -> tuple[str, str, int]:
    """The message, status and exit code of an error that optfish did not raise on purpose."""
    if isinstance(error, OSError) and error.filename is not None:
        return f"cannot use {error.filename}: {error.strerror}. Check its name and folder.", "bad_input", 2
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EBADF):
        return f"cannot write the output: {error.strerror}. Send it to another place.", "bad_input", 2
    message = (
        f"optfish failed unexpectedly ({type(error).__name__}: {str(error)[:200]}). Look for extreme numbers. "
        "If there are none, please report this, with the output of the same command under OPTFISH_TRACEBACK=1."
    )
    return message, "failed", 3


def _flush_output() -> None:
    if sys.stdout is not None:
        sys.stdout.flush()


def _discard_output() -> None:
    """Otherwise Python would try to write it again as it exits, and complain."""
    with suppress(OSError, ValueError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        os.dup2(nowhere.fileno(), sys.stdout.fileno())


@contextmanager
def showing_progress() -> Iterator[Callable[[str], None]]:
    """Yields a function to be told each stage. A terminal shows the latest in place; a log gets a line now and then."""
    stage, started, done, live = (
        ["starting"],
        time.monotonic(),
        threading.Event(),
        bool(sys.stderr and sys.stderr.isatty()),
    )

    def show() -> None:
        pause, width = _QUIET_SECONDS, 0
        while not done.wait(pause):
            line = f"{time.monotonic() - started:.0f} s: {harmless(stage[0])}"
            print(f"\r{line:{width}}" if live else line, end="" if live else "\n", file=sys.stderr, flush=True)
            pause, width = 0.25 if live else 5.0, max(width, len(line))
        if live and width:
            print("\r" + " " * width, end="\r", file=sys.stderr, flush=True)

    clock = threading.Thread(target=show, daemon=True)
    clock.start()
    try:
        yield lambda text: stage.__setitem__(0, text)
    finally:
        done.set()
        clock.join()
