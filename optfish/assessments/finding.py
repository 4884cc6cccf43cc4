"""Finds out which file of a folder could serve as what."""

import os
import re
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Literal, NamedTuple

from optfish.assessments.formats.choosing import choose_stock
from optfish.common.errors import InputError
from optfish.readers.text import decode

from . import names
from .by_age import is_forecast
from .lowestoft import heading, indexed_names
from .record import SeriesKind
from .summaries import looks_like_summary

_MAX_FILES, _DEPTH, _HEAD_BYTES = 5_000, 4, 16_384
SPREADSHEETS = (".csv", ".tsv", ".xlsx")
_SUFFIXES = ("", ".dat", ".txt", ".tab", ".prn", ".low", ".ind", ".idx", ".sen", ".sum", ".prd", ".n", ".f", ".out")
# Folders that are parts of one assessment. Where they hold the same quantity, the earlier one counts.
_PARTS = (
    *("", "output", "outputs", "results", "data", "input", "inputs", "model", "lowestoft", "report"),
    *("boot", "bootstrap", "initial", "res", "conf", "config"),
)
# Series by year that are not the assessment's result.
_OTHER_RUNS = re.compile(
    r"retro|surv(?!iv)|index|forecast|option|stf|resid|simul|mse|leave|peel|scenario|logarith|_lo|_hi"
)
_WRITTEN_HISTORY = "year,ssb,recruits"

Layout = Literal["lowestoft", "table", "printed"]


class File(NamedTuple):
    path: Path
    source: str  # its name in messages
    role: str  # a quantity, "history" or "forecast"; empty if the file is not needed
    layout: Layout
    certainty: int = names.EXACT
    is_listed: bool = False  # by an index file
    totals: SeriesKind | None = None  # what a Lowestoft file of tonnes by year holds

    @property
    def is_aside(self) -> bool:
        """Whether it lies in a folder, such as plots, that is no usual part of an assessment."""
        return any(part not in _PARTS for part in Path(self.source.lower()).parts[:-1])

    @property
    def rank(self) -> tuple[int, ...]:
        """The lowest serves. TAF's tables are what the assessment used, so they come before raw files beside them."""
        folders = Path(self.source.lower()).parts[:-1]
        part = _PARTS.index(folders[0]) if folders and folders[0] in _PARTS else 0
        is_exact, is_table = self.certainty == names.EXACT, self.layout == "table"
        first_choices = (not self.is_aside, is_exact and is_table, self.is_listed, is_exact)
        return (*(not holds for holds in first_choices), part, self.certainty, len(folders), not is_table)


class Listing(NamedTuple):
    files: list[File]  # of one assessment, whether they have a role or not
    others: dict[str, Path]  # all its files, by name, for what they may state
    notes: list[str]


def files_under(folder: Path, depth: int = _DEPTH) -> Iterator[Path]:
    count = 0
    for root, folders, files in os.walk(folder):
        deeper = len(Path(root).relative_to(folder).parts) < depth
        folders[:] = sorted(name for name in folders if deeper and not name.startswith((".", "__")))
        if (count := count + len(files) + len(folders)) > _MAX_FILES:
            raise InputError(f"{folder} holds more than {_MAX_FILES} files. Name the folder of one assessment.")
        paths = (Path(root, name) for name in sorted(files) if not name.startswith((".", "~$")))
        yield from (path for path in paths if path.is_file())


def list_files(folder: Path, paths: list[Path], named: Path | None, stock: str | None) -> Listing:
    """If the file `named` is an index, it alone chooses among files. Otherwise any index in the folder does.

    Where several runs lie side by side, `stock` or the file `named` chooses one.
    """
    index = named if named and indexed_names(head_of(named)) else None
    sources = {path: path.relative_to(folder).as_posix() for path in paths}
    heads = {path: head_of(path) for path in paths if path.suffix.lower() in (*_SUFFIXES, *SPREADSHEETS)}
    indexes = [head_of(index)] if index else heads.values()
    listed = {name.lower() for head in indexes for name in indexed_names(head)}
    files = [identify(path, sources[path], head, path.name.lower() in listed) for path, head in heads.items()]
    passed_over = _other_assessments(files, folder)
    notes = [f"Passed over, as other assessments: {', '.join(passed_over)}."] if passed_over else []
    if absent := sorted(listed - {path.name.lower() for path in paths}):
        notes.append(f"An index names files that are not there: {', '.join(absent)}.")
    own = {source: path for path, source in sources.items() if _group(source) not in passed_over}
    files = [file for file in files if file.source in own]
    runs = _runs(files)
    if stock is not None and not runs:
        raise InputError(f"--stock chooses among several stocks or runs, and {folder} holds one. Leave it out.")
    if runs:
        chosen = _chosen_run(runs, stock or (_run_of(named, runs) if named else None), folder)
        others = ", ".join(run for run in runs if run != chosen)
        notes.append(f"The files of '{chosen}' are read, and not those of: {others} (--stock)")
        own = {source: path for source, path in own.items() if _run_of(path, runs) in (chosen, None)}
    return Listing([file for file in files if file.source in own], own, notes)


def head_of(path: Path) -> list[str]:
    """The first lines, if it is text."""
    try:
        with path.open("rb") as file:
            return decode(file.read(_HEAD_BYTES), path)[0].split("\n")
    except (OSError, InputError):
        return [""]


def identify(path: Path, source: str, head: list[str], is_listed: bool = False) -> File:
    suffix, header = path.suffix.lower(), heading(head)
    has_header_row = suffix in SPREADSHEETS or "year" in head[0].lower()[:8] or head[0].startswith('"')
    file = File(path, source, "", "table" if header is None and has_header_row else "lowestoft", is_listed=is_listed)
    guess = names.by_name(path.stem)
    if suffix == ".sen" or (header is None and suffix != ".out" and is_forecast(head)):
        return file._replace(role="forecast")
    if suffix in (".sum", ".out"):
        return file._replace(
            role="history", layout="printed", certainty=names.EXACT if suffix == ".sum" else names.BY_CONTENT
        )
    if indexed_names(head) or (head[0] == _WRITTEN_HISTORY and path.stem.endswith("_history")):
        return file
    if header is not None:
        if totals := names.totals_in(path.stem, header):
            return file._replace(role="history", certainty=names.BY_CONTENT, totals=totals)
        guess = names.by_name_and_heading(path.stem, suffix, header)
    elif guess is None or guess[0] in ("history", ""):
        is_named_summary = guess is not None and guess[0] == "history"
        is_summary = looks_like_summary(head, path.stem) or (path.stem.lower() == "summary" and suffix in SPREADSHEETS)
        if not is_summary or _OTHER_RUNS.search(path.stem.lower()):
            return file
        return file._replace(
            role="history", layout="table", certainty=guess[1] if guess and is_named_summary else names.BY_CONTENT
        )
    elif (
        suffix not in SPREADSHEETS
        and len(head) > 1
        and re.match(r"\s*[12]\d{3}\s", head[1])
        and len(head[1].split()) > 2
    ):
        file = file._replace(layout="table")
    return file._replace(role=guess[0], certainty=guess[1]) if guess else file


def _runs(files: list[File]) -> list[str]:
    """The names of whole sets of files side by side, as in cod-F.txt and hake-F.txt; none if there is one set."""
    of_f, of_maturity = (
        {names.run_in(file.path.stem) for file in files if file.role == role}
        for role in ("fishing_mortality", "maturity")
    )
    runs = sorted((of_f & of_maturity) - {""})
    return runs if len(runs) > 1 else []


def _run_of(path: Path, runs: list[str]) -> str | None:
    return max((run for run in runs if run in path.name), key=len, default=None)


def _chosen_run(runs: list[str], asked: str | None, folder: Path) -> str:
    """A run whose name begins all the others, as "Herring" does "Herring with forecast", is the assessment itself."""
    is_base_run = all(run.startswith(runs[0]) and not run[len(runs[0])].isalnum() for run in runs[1:])
    return runs[0] if asked is None and is_base_run else choose_stock(runs, asked, str(folder))


def _group(source: str) -> str:
    """The folder at the top that a file lies in, unless that is a usual part of an assessment."""
    top = source.partition("/")[0] if "/" in source else ""
    return "" if top.lower() in _PARTS else top


def _other_assessments(files: list[File], folder: Path) -> list[str]:
    """Assessments of different years must never be mixed."""
    whole = list(dict.fromkeys(_group(file.source) for file in files if file.role in ("maturity", "forecast")))
    if "" not in whole and len(whole) > 1:
        raise InputError(
            f"{folder} holds several assessments: {', '.join(whole)}. Name the folder of one, such as "
            f"{shlex.quote(str(folder / whole[0]))}."
        )
    return [name for name in whole if name] if "" in whole else []
