"""A result's folder: its JSON record, and which of the files beside the record are part of the result.

The record lists those files. So does a comment at the end of the report, which serves if the record is damaged or gone.
"""

import html
import itertools
import json
import logging
import os
import re
from collections.abc import Mapping
from pathlib import Path

from optfish.common.aliases import Data, Document
from optfish.common.errors import InputError
from optfish.common.files import json_text, refuse_foreign, writing_to
from optfish.common.json_data import FORMAT
from optfish.common.swapping import checksum, checksum_of_file, swap_files
from optfish.common.text import harmless
from optfish.readers.text import read_bytes

from .file_names import ESTIMATE, REPORT, RESULTS, SCOREBOARD, SOLUTION, SWEEP

# The files that a result is known to have before it is computed, beside its record and its report.
_USUAL_FILES = {
    SOLUTION: ["problem.toml", "plot.png"],
    RESULTS: ["problem.toml", "plot.png", "results.csv"],
    ESTIMATE: ["changes.toml", "plot.png"],
    SCOREBOARD: ["scoreboard.csv"],
}
_EDITABLE = (".csv", ".toml", ".tex")
_MAX_BYTES = 1_000_000_000
_LIST_OPENS, _LIST_CLOSES = b"\n<!-- optfish files: ", b" -->\n"
UNKNOWN = "unknown"  # a checksum that no file has

# By file name, the checksum of what optfish wrote; or None for a file that may be replaced whatever it holds.
Listing = dict[str, str | None]


def read_record(path: Path) -> Document:
    content = read_bytes(path, _MAX_BYTES)
    try:
        document = json.loads(content, parse_constant=_refuse_constant)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is damaged, or is not JSON ({error}). Solve the problem again.") from None
    if not isinstance(document, dict) or not isinstance(document.get("format"), int):
        raise InputError(f"{path} was not saved by optfish: it has no format number. Name a folder made by --out.")
    if document["format"] > FORMAT:
        raise InputError(f"{path} has format {document['format']}, and this optfish reads {FORMAT}. Upgrade optfish.")
    return document


def _refuse_constant(word: str) -> None:
    raise ValueError(f"it holds {word}")


def begins_like_record(path: Path) -> bool:
    """Whether a file is a record, or what a crash can leave of one: its beginning, nothing, or zeros."""
    if not path.is_file():
        return False
    opening = f'{{"format": {FORMAT}, "'.encode()
    with path.open("rb") as file:
        return opening.startswith(file.read(len(opening)).rstrip(b"\0"))


def check_folder(folder: Path, record: str = SOLUTION) -> None:
    """Raises now, before any long work, if saving there is sure to be refused."""
    if not os.path.isdir(folder):  # noqa: PTH112 (it never raises)
        refuse_foreign(folder, [], [])
        return
    with writing_to(folder):
        _refuse_sweep(folder)
        check_usual_files(folder, record, earlier_files(folder, record))


def check_usual_files(folder: Path, record: str, earlier: Listing) -> None:
    """The names of a result's tables are not known in advance, so a refusal also lists the CSV files that are there."""
    usual = [record, REPORT, *_USUAL_FILES[record]]
    try:
        refuse_foreign(folder, usual, earlier)
    except InputError as error:
        tables = sorted(path.name for path in folder.glob("*.csv") if path.name not in [*usual, *earlier])
        if not tables:
            raise
        raise InputError(f"{error} Move these too, if they came with an earlier result: {', '.join(tables)}.") from None


def _refuse_sweep(folder: Path) -> None:
    if begins_like_record(folder / SWEEP):
        raise InputError(f"{folder} holds a sweep, which saves itself. Choose another folder.")


def write_result(
    folder: Path, record: str, document: Mapping[str, Data], files: Mapping[str, bytes], of_sweep: bool = False
) -> None:
    """Replaces any earlier result of this kind by `files`, which include the report, and by `document` as `record`."""
    names = [*files, record]
    checksums = {name: checksum(content) for name, content in files.items() if name.endswith(_EDITABLE)}
    listing = {"files": names, "checksums": checksums}
    comment = json_text({"record": record, **listing}).replace(">", "\\u003e").encode()
    contents = {
        **files,
        REPORT: files[REPORT] + _LIST_OPENS + comment + _LIST_CLOSES,
        record: json_text({**document, **listing}).encode(),
    }
    with writing_to(folder):
        if not of_sweep:
            _refuse_sweep(folder)
        replace_result(folder, contents, files_of_sweep(folder) if of_sweep else earlier_files(folder, record))


def replace_result(folder: Path, files: Mapping[str, bytes], earlier: Listing) -> None:
    """A file that was changed since optfish wrote it is kept, under another name. The caller holds the lock."""
    refuse_foreign(folder, files, earlier)
    kept = {}
    for path in folder.iterdir():
        expected = earlier.get(path.name)
        if expected is None or not path.is_file() or not path.stat().st_size:
            continue
        if checksum_of_file(path) not in (expected, checksum(files.get(path.name, b""))):
            kept[_spare_name(path)] = path
    swap_files(folder, {**{name: path.read_bytes() for name, path in kept.items()}, **files}, earlier)
    for name, path in kept.items():
        logging.getLogger("optfish").warning(harmless(f"{path} may hold changes of yours, so it is kept as {name}."))


def _spare_name(path: Path) -> str:
    names = (f"{path.stem}.kept-{number}{path.suffix}" for number in itertools.count(1))
    return next(name for name in names if not os.path.lexists(path.with_name(name)))


def earlier_files(folder: Path, record: str) -> Listing:
    """The files of the result of this kind that was saved there earlier, if any."""
    try:
        listing = _listing(read_record(folder / record))
        if record in listing:
            return listing
    except (InputError, KeyError, TypeError, AttributeError):
        pass
    listing = _listed_by_report(folder, record)
    if listing:
        listing[record] = None if begins_like_record(folder / record) else UNKNOWN
    return listing


def files_of_sweep(folder: Path) -> Listing:
    """A sweep made sure of these names when it began, so whatever has appeared under them since cannot stop it."""
    reserved: Listing = dict.fromkeys([RESULTS, REPORT, *_USUAL_FILES[RESULTS]], UNKNOWN)
    return reserved | earlier_files(folder, RESULTS)


def _listing(document: Mapping[str, Data]) -> Listing:
    checksums = document.get("checksums", {})  # release 0.1.0 wrote none
    return {name: checksums.get(name) for name in document["files"] if isinstance(name, str)}


def _listed_by_report(folder: Path, record: str) -> Listing:
    try:
        if not (folder / REPORT).is_file():
            return {}
        page = read_bytes(folder / REPORT, _MAX_BYTES)
        _, found, comment = page.rpartition(_LIST_OPENS)
        if not found:
            return _shown_by_first_release(folder, record, page.decode(errors="replace"))
        document = json.loads(comment.removesuffix(_LIST_CLOSES))
        return _listing(document) if document["record"] == record else {}
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return {}


def _shown_by_first_release(folder: Path, record: str, page: str) -> Listing:
    """A report of release 0.1.0 has no list of files, but it shows each table and each problem under its name."""
    is_ours = '<div class="optfish ' in page and "<p>optfish 0.1.0, python " in page
    if not is_ours or any((folder / other).exists() for other in _USUAL_FILES if other != record):
        return {}
    listing: Listing = {REPORT: None}
    if "<h1>The papers, reproduced</h1>" in page:
        figures = re.findall(r'<img alt="(\w+\.png)"', page)
        return listing | dict.fromkeys(["scoreboard.csv", *figures])
    if "<figure><img " in page:
        listing["plot.png"] = None
    for table in re.findall(r"<summary>(\w+) \(\d+ row", page):
        listing[f"{table}.csv"] = None
    for title, text in re.findall(r"<summary>([^<]*)</summary><pre>([^<]*)</pre>", page):
        name = "changes.toml" if title == "For a problem file" else html.unescape(title)
        listing[name] = checksum(html.unescape(text).encode())
    return listing
