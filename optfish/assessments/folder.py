"""Reads an assessment that is spread over the files of a folder."""

import os
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from optfish.common.declaration import suggestion
from optfish.common.errors import InputError
from optfish.readers.text import read_bytes

from . import names
from .by_age import columns_seen, is_plain_table, read_by_age
from .catches import are_lengths
from .fields import text_lines
from .finding import SPREADSHEETS, File, Listing, files_under, head_of, identify, list_files
from .lowestoft import indexed_names, read_lowestoft, read_totals
from .notes import file_flag
from .record import Assessment
from .seasons import by_year
from .sen_sum import read_sen, read_sum
from .spreadsheets import read_year_by_age
from .statements import add_statements
from .summaries import printed_header, read_printed_summary, read_summary
from .yearly import COUNTS, NEEDED, QUANTITIES, Yearly, span

FileName = str | os.PathLike[str]
ROLES = (*QUANTITIES, "history", "forecast")
_ADD_UP = ("fishing_mortality", *COUNTS[1:])
_MOST_SUMMARIES, _MOST_PLAIN_TABLES = 40, 20


class NoTablesError(InputError):
    """No file of the folder is a table of an assessment."""


@dataclass
class _Request:
    """The files that the user has named. An empty list is a role that is to stay empty."""

    named: dict[str, list[File]]
    replaced: Collection[str] = ()  # quantities that --value gives, so that their files need not be readable
    used: set[str] = field(default_factory=set)


def read_folder(
    place: Path,
    stock: str | None,
    chosen: Mapping[str, FileName],
    replaced: Collection[str] = (),
    ignored: Collection[Path] = (),
) -> Assessment:
    """`place` is a folder, or one file in it, which then serves for certain. `chosen` names files for some roles."""
    folder = place if place.is_dir() else place.parent
    request = _Request(_named_files(chosen, folder), replaced)
    if not place.is_dir() and not indexed_names(head_of(place)):
        file = _named_source(place)
        if file.role == "plain":
            return _read_plain(file, request, stock)
        request.named.setdefault(file.role, [file])
    paths = files_under(folder) if place.is_dir() else files_under(folder, depth=0)
    listing = list_files(
        folder, [path for path in paths if path not in ignored], None if place.is_dir() else place, stock
    )
    assessment = Assessment()
    _read_tables(assessment, listing.files, request)
    if not assessment.tables:
        return _read_plain(_only_plain_table(listing, folder), request, stock)
    _read_published(assessment, listing.files, request)
    add_statements(assessment, listing.others)
    if unused := sorted({file.source for file in listing.files} - request.used):
        assessment.notes.append(f"Not used: {', '.join(unused[:40])}{' and more' if len(unused) > 40 else ''}.")
    assessment.notes += listing.notes
    return assessment


def read_chosen(assessment: Assessment, folder: Path, chosen: Mapping[str, FileName]) -> None:
    """Puts the files named with `--file` in place of what an assessment has."""
    _replace_named(assessment, _Request(_named_files(chosen, folder)))


def _replace_named(assessment: Assessment, request: _Request) -> None:
    _read_tables(assessment, [], request)
    if "history" in request.named:
        assessment.published = []
        _read_published(assessment, [], request)


def _named_files(chosen: Mapping[str, FileName], folder: Path) -> dict[str, list[File]]:
    named: dict[str, list[File]] = {}
    for role, name in chosen.items():
        if role not in ROLES:
            raise InputError(f"--file: there is no quantity '{role}'. {suggestion(role, ROLES, 'quantities')}")
        if not isinstance(name, str | os.PathLike):
            raise InputError(f"--file {role}: give the name of a file, or none.")
        parts = [str(name)] if os.path.exists(_found(str(name), folder)) else str(name).split("+")  # noqa: PTH110
        paths = {part: _found(part, folder) for part in parts}
        named[role] = [] if name == "none" else [identify(path, part, head_of(path)) for part, path in paths.items()]
    if named.get("landed_fraction") == []:  # nor is it then worked out from these
        named = {"landings_numbers": [], "discard_numbers": []} | named
    return named


def _found(name: str, folder: Path) -> Path:
    """A name is looked for in the assessment's folder, and then in the working folder."""
    return folder / name if os.path.exists(folder / name) else Path(name)  # noqa: PTH110 (it never raises)


def _named_source(path: Path) -> File:
    file = identify(path, path.name, head_of(path))
    if file.role != "forecast" and (file.layout == "table" or not file.role) and is_plain_table(path):
        return file._replace(role="plain")
    if not file.role:
        seen = ""
        if path.suffix.lower() in (*SPREADSHEETS, ".xls"):
            seen = columns_seen(read_by_age(path, path.name))  # or its error, if the table cannot be read at all
        raise InputError(
            f"{path} is no assessment that optfish can recognise. A spreadsheet needs a row for each age, and headers "
            f"such as Age, M, F, Mat, Wt and N.{seen}"
        )
    return file


def _only_plain_table(listing: Listing, folder: Path) -> File:
    spreadsheets = [file for file in listing.files if file.path.suffix.lower() in SPREADSHEETS]
    plain = [file for file in spreadsheets[:_MOST_PLAIN_TABLES] if is_plain_table(file.path)]
    if len(plain) > 1:
        raise InputError(f"{folder} holds several tables by age: {', '.join(file.source for file in plain)}. Name one.")
    if not plain:
        raise NoTablesError(
            f"{folder} holds no assessment that optfish can recognise. Name each table with --file QUANTITY=FILE."
        )
    return plain[0]


def _read_plain(file: File, request: _Request, stock: str | None) -> Assessment:
    """A plain spreadsheet is whole in itself. It names no ages for mean F, so the largest F at age stands for it."""
    if stock is not None:
        raise InputError(f"--stock chooses among several stocks, and {file.source} holds one. Leave it out.")
    assessment = read_by_age(file.path, file.source)
    assessment.mean_f_method, assessment.name = "apical", file.path.stem
    assessment.notes += [_serves(role, table) for role, table in assessment.tables.items() if role not in request.named]
    _replace_named(assessment, request)
    return assessment


def _serves(role: str, table: Yearly) -> str:
    years = f"years {span(table.years)}, " if table.years.any() else ""
    return f"{role}: {table.source}, {years}ages {span(table.ages)} (--file {role}=FILE)"


def _read_tables(assessment: Assessment, files: list[File], request: _Request) -> None:
    """A forecast's input is whole in itself. It gives way to an assessment's own F, and to files chosen by name."""
    has_own_f = "fishing_mortality" not in request.named and any(
        file.role == "fishing_mortality" and not file.is_aside for file in files
    )
    forecasts = request.named.get("forecast", [] if has_own_f else _best("forecast", files, assessment))
    if forecasts:
        _read_forecast(assessment, forecasts[0], request)
        files = []
    seasonal = {}
    for role in QUANTITIES:
        if role in request.named:
            assessment.tables.pop(role, None)
        if seasons := _read_quantity(role, files, request, assessment):
            seasonal[role] = seasons
    if "fishing_mortality" in seasonal:
        assessment.f_meaning = "rate"
    assessment.notes += [_serves(role, seasons[0]) for role, seasons in seasonal.items()]
    assessment.tables |= by_year(seasonal, assessment.notes)
    assessment.has_seasons |= any(len(seasons) > 1 for seasons in seasonal.values())


def _read_forecast(assessment: Assessment, file: File, request: _Request) -> None:
    if file.path.suffix.lower() == ".sen":
        forecast = read_sen(text_lines(file.path), file.source)
    else:
        forecast = read_by_age(file.path, file.source)
    assessment.tables, assessment.recruits = forecast.tables, forecast.recruits
    assessment.fbar, assessment.fbar_source, assessment.is_forecast = forecast.fbar, file.source, forecast.is_forecast
    assessment.numbers_unit, assessment.weight_unit = forecast.numbers_unit, forecast.weight_unit
    assessment.f_meaning, assessment.numbers_year = forecast.f_meaning, forecast.numbers_year
    if not any(table.years.any() for table in forecast.tables.values()):  # a plain table, after all
        assessment.mean_f_method = "apical"
    assessment.notes += forecast.notes
    assessment.warnings += forecast.warnings
    served = [role for role in QUANTITIES if role in forecast.tables and role not in request.named]
    assessment.notes += [_serves(role, forecast.tables[role]) for role in served]
    request.used.add(file.source)


def _best(role: str, files: list[File], assessment: Assessment) -> list[File]:
    """The file that serves, if there is one. Equally good files that differ leave the choice to the user."""
    able = [file for file in files if file.role == role]
    lowest = min((file.rank for file in able), default=None)
    best = [file for file in able if file.rank == lowest]
    if len(best) < 2 or len({read_bytes(file.path) for file in best}) == 1:
        return best[:1]
    sources = [file.source for file in best]
    example = min(sources, key=lambda source: ("discard" in source.lower()) != ("discard" in role))
    doubt = f"several files could serve as {role}: {', '.join(sources)}. Choose one, with {file_flag(role, example)}."
    if role in _ADD_UP:
        doubt += f" If they are of fleets, add them: {file_flag(role, '+'.join(sources))}"
    if role in COUNTS[1:] and best[0].certainty != names.EXACT:
        assessment.warnings.append(f"No {role} are used, since {doubt}")
        return []
    raise InputError(doubt)


def _read_quantity(role: str, files: list[File], request: _Request, assessment: Assessment) -> list[Yearly]:
    """A table for each season; none if no file has the quantity."""
    if role in request.named:
        request.used |= {file.source for file in request.named[role]}
        return _added([_read_table(file, role, assessment) for file in request.named[role]], role)
    if role == "landings_numbers":
        files = _without_lengths(files, assessment)
    try:
        serving = _best(role, files, assessment)
        seasons = _read_or_pass_over(serving[0], files, request, assessment) if serving else []
    except InputError:
        if role not in request.replaced:
            raise
        return []
    return seasons


def _without_lengths(files: list[File], assessment: Assessment) -> list[File]:
    lengths = []
    for file in files:
        with suppress(InputError):  # it is reported if the file comes to serve
            if file.role == "landings_numbers" and are_lengths(_read_table(file, file.role, Assessment())[0]):
                lengths.append(file)
    if lengths:
        assessment.warnings.append(
            f"{', '.join(file.source for file in lengths)}: the values rise with age as lengths do, so they are not "
            f"read as numbers landed, as with {file_flag('landings_numbers', 'none')}."
        )
    return [file for file in files if file not in lengths]


def _read_or_pass_over(file: File, files: list[File], request: _Request, assessment: Assessment) -> list[Yearly]:
    """A stray file may bear the name of a table. It gives way to a Lowestoft file, if it is no table by year at all."""
    try:
        seasons = _read_table(file, file.role, assessment)
    except InputError as error:
        rivals = sorted((other for other in files if other.role == file.role and other != file), key=lambda f: f.rank)
        is_stray = "has no header" in str(error)
        if is_stray and rivals:
            assessment.warnings.append(f"{file.source} is passed over: it is no table by year and age.")
            return _read_quantity(file.role, rivals, request, assessment)
        if rivals or file.role not in (*NEEDED, "numbers"):
            remedy = file_flag(file.role, rivals[0].source if rivals else "none")
            raise InputError(f"{error} To do without that file, give {remedy}.") from None
        raise
    request.used.add(file.source)
    return seasons


def _read_table(file: File, role: str, assessment: Assessment) -> list[Yearly]:
    if file.layout == "table":
        return read_year_by_age(file.path, file.source)
    return [read_lowestoft(text_lines(file.path), file.source, role, assessment.warnings)]


def _added(fleets: list[list[Yearly]], role: str) -> list[Yearly]:
    total = fleets[0] if fleets else []
    for fleet in fleets[1:]:
        if role not in _ADD_UP or len(fleet) != len(total) or not np.array_equal(fleet[0].ages, total[0].ages):
            raise InputError(f"--file {role}: only {', '.join(_ADD_UP)} of the same ages can be added. Name one file.")
        total = [
            replace(
                so_far,
                source=f"{so_far.source} + {more.source}",
                values=so_far.values + more.at(so_far.years, so_far.ages),
            )
            for so_far, more in zip(total, fleet, strict=True)
        ]
    return total


def _read_published(assessment: Assessment, files: list[File], request: _Request) -> None:
    """Every file of results is read, for the checks. The first summary may also give the stock's history."""
    named = request.named.get("history")
    summaries = sorted((file for file in files if file.role == "history"), key=lambda file: (file.certainty, file.rank))
    if not all(file.is_aside for file in summaries):
        summaries = [file for file in summaries if not file.is_aside]
    for file in summaries[:_MOST_SUMMARIES] if named is None else named:
        try:
            found, gives_history = _read_results(file)
        except InputError as error:
            if named:
                raise
            if file.path.suffix or file.totals:  # a model's own files have no ending, and layouts of their own
                assessment.warnings.append(f"The import is not checked against a file that cannot be read: {error}")
            continue
        if named and not found.published:
            raise InputError(
                f"--file history: {file.source} has no column of SSB, recruits, catch or mean F. Name another."
            )
        if file.certainty == names.EXACT and not any((series.values > 0).any() for series in found.published):
            assessment.warnings.append(
                f"{file.source} has no column of SSB, recruits, catch or mean F to check against."
            )
        has_history = any(not series.only_to_check for series in assessment.published)
        gives_history = bool(named) or (
            gives_history and not has_history and bool(found.series("ssb") and found.series("recruits"))
        )
        assessment.published += [replace(series, only_to_check=not gives_history) for series in found.published]
        if found.fbar and (assessment.fbar is None or gives_history):
            assessment.fbar, assessment.fbar_source = found.fbar, file.source
        if found.published:
            request.used.add(file.source)
    _read_mean_f_beside_f(assessment, [*files, *request.named.get("fishing_mortality", [])])


def _read_results(file: File) -> tuple[Assessment, bool]:
    """And whether it is the assessment's own summary, rather than a report that rounds or repeats it."""
    if file.totals:
        return Assessment(published=[read_totals(text_lines(file.path), file.source, file.totals)]), False
    if file.layout != "printed":
        return read_summary(file.path, file.source), file.certainty != names.BY_CONTENT
    try:
        lines = text_lines(file.path)
    except InputError:
        if file.certainty == names.EXACT:
            raise
        return Assessment(), False
    if file.certainty == names.EXACT and printed_header(lines) is None:
        return read_sum(lines, file.source), True
    return read_printed_summary(lines, file.source), False


def _read_mean_f_beside_f(assessment: Assessment, files: list[File]) -> None:
    """A table of F at age may end in a column such as Fbar(2-4)."""
    table = assessment.tables.get("fishing_mortality")
    file = next((file for file in files if table and file.source == table.source and file.layout == "table"), None)
    if file is None:
        return
    try:
        found = read_summary(file.path, file.source)
    except InputError:  # as with years across, or seasons
        return
    columns = [series for series in found.series("mean_f") if series.label.lower() != "f"]
    assessment.published += [replace(series, only_to_check=True) for series in columns]
    if columns and found.fbar and assessment.fbar is None:
        assessment.fbar, assessment.fbar_source = found.fbar, file.source
