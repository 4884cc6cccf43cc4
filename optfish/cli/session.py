"""What surrounds every command: progress and warnings on stderr, and errors as messages with exit codes."""

import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import typer

from ..errors import OptfishError
from ..files import json_text
from ..text import harmless

_QUIET_SECONDS = 2.0  # shorter work shows no progress


def tell(text: str) -> None:
    print(harmless(text), file=sys.stderr, flush=True)


@contextmanager
def reporting_errors(as_json: bool = False) -> Iterator[None]:
    def fail(message: str, status: str, code: int, known: dict[str, Any]) -> typer.Exit:
        tell(f"Error: {message}")
        if as_json:
            print(json_text({"format": 1, **known, "status": status, "verified": False, "error": message}))
        return typer.Exit(code)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
            yield
    except OptfishError as error:
        refuted = getattr(error, "solution", None)
        raise fail(str(error), error.status, error.exit_code, refuted._document() if refuted else {}) from None
    except KeyboardInterrupt:
        raise fail("interrupted.", "interrupted", 130, {}) from None
    except MemoryError:
        raise fail("out of memory. Make the problem smaller.", "failed", 3, {}) from None


@contextmanager
def showing_progress() -> Iterator[Callable[[str], None]]:
    """Yields a function to be told each stage. A terminal shows the latest in place; a log gets a line now and then."""
    stage, started, done, live = ["starting"], time.monotonic(), threading.Event(), sys.stderr.isatty()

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
