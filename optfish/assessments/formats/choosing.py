"""Chooses one stock from a file that holds several, and one run from a folder."""

import re
import shlex
from collections.abc import Sequence
from pathlib import Path

from optfish.common.declaration import suggestion
from optfish.common.errors import InputError

_MOST_LISTED = 50
# ASAP numbers its retrospective runs, and leaves the latest run of any kind in asap3.rdat.
_SIDE_RUN = re.compile(r"retro|peel|leaveout|jitter|profile|sensitiv|(?:_\d{3}|asap3)\.rdat$")
_SAMS_RUN = "run/model.rdata"  # where stockassessment.org keeps the current fit


def choose_stock(names: Sequence[str], asked: str | None, source: str) -> str:
    """The name that `--stock` asks for, in any letter case, or the only name if it asks for none."""
    if asked is None and len(names) == 1:
        return names[0]
    if asked is None:
        more = f", and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
        raise InputError(
            f"{source} holds several stocks: {', '.join(names[:_MOST_LISTED])}{more}. "
            f"Choose one, as in --stock {shlex.quote(names[0])}."
        )
    if asked in names:
        return asked
    matches = [name for name in names if name.casefold() == asked.casefold()]
    if len(matches) != 1:
        raise InputError(f"--stock: {source} has no stock '{asked}'. {suggestion(asked, names, 'stocks')}")
    return matches[0]


def refuse_choice(asked: str | None, source: str) -> None:
    """For a format that holds one stock, without a name."""
    if asked is not None:
        raise InputError(f"--stock chooses among several stocks, and {source} holds one. Leave it out.")


def main_runs(paths: Sequence[Path], folder: Path) -> list[Path]:
    """The files that may be the folder's assessment itself, and not a diagnostic run or an earlier one."""
    names = {path: path.relative_to(folder).as_posix().lower() for path in paths}
    main = [path for path in paths if not _SIDE_RUN.search(names[path])] or list(paths)
    return (
        [path for path in main if names[path] == _SAMS_RUN] or [path for path in main if path.parent == folder] or main
    )
