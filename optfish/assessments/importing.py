"""Imports an assessment: reads it, checks it, and writes it as a commented problem file with its tables."""

import os
import re
import tomllib
from pathlib import Path
from typing import NamedTuple

import numpy as np

from optfish.common.errors import InputError
from optfish.common.files import csv_bytes, reading_from, write_files
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.base import problem_from_data

from .finding import head_of
from .notes import Notes
from .options import Options
from .own_points import compare_reference_points
from .problem_text import Names, body_text, head_text
from .record import CurveKeys
from .sources import read_source
from .stock import Stock, stock_of
from .verification import Verification

_WRITTEN_HEADER = "age,weight,maturity,natural_mortality"
_FILE_NAME = re.compile(r"(?i)[/\\]\S*\.[a-z]{1,5}$|\.(txt|dat|csv|idx|ind|low|sso|rdat|rdata|rda|rds)$")


class _Parts(NamedTuple):
    problem: AgeStructured
    choices: list[str]  # each with the flag that changes it
    files: list[Path]  # those written


class Imported(_Parts):
    """Unpacks as the problem, the choices and the files."""

    verification: Verification  # its `status`, `checks` and `warnings`
    history: dict[str, list[float]] | None  # the columns year, ssb and recruits
    curves: list[CurveKeys]  # the problem's recruitment curve, and the rivals that were fitted


def import_stock(
    folder: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    **options: object,
) -> Imported:
    """Reads the stock of an assessment, as a problem that maximises yield, and checks it against published results.

    Parameters
    ----------
    folder
        The assessment's folder, or a single file.
    out
        The problem file to write, with its tables beside it. By default nothing is written.
    overwrite
        Replace those files if they exist.
    **options
        The flags of `optfish import`, as in `fbar=(2, 6), average=(2006, 2008)`. `files` and `values` are dicts by
        quantity.

    Returns
    -------
    Imported
        Its `problem`, the `choices` that were made, and their `verification`.

    Examples
    --------
    >>> imported = optfish.import_stock("examples/assessment", fbar=(3, 6))
    >>> imported.problem.kind
    'age_structured'
    """
    chosen = Options(**{name: value for name, value in options.items() if value is not None})
    source, target = Path(folder), Path(out or "stock.toml")
    if target.suffix.lower() != ".toml":
        raise InputError(f"--out {target}: name the problem file to write, as in stock.toml. Its tables go beside it.")
    with np.errstate(all="ignore"):
        assessment = read_source(source, chosen.stock, chosen.files, chosen.values.keys())
        notes = Notes(assessment.notes, assessment.warnings)
    name = _stock_name(assessment.name, chosen.stock, source)
    names = Names(name, _table_name(source, target), f"{target.stem}_history.csv")
    try:
        with np.errstate(all="ignore"):
            stock = stock_of(assessment, chosen, notes)
        problem, curve, body = _declared(stock, names, chosen, notes)
    except InputError as error:
        if assessment.other_files is None:
            raise
        raise InputError(f"{error}{assessment.other_files()}") from None
    comparisons = stock.comparisons + compare_reference_points(problem, assessment.reference_points)
    verification = Verification(comparisons, notes.warnings)

    contents = {target.name: (head_text(verification.lines(), notes.choices) + body).encode(errors="replace")}
    if stock.history:
        contents[names.history] = csv_bytes(stock.history.columns())
    contents[names.table] = csv_bytes(_table(stock))
    imported = Imported(problem, notes.choices, [] if out is None else _write(target.parent, contents, overwrite))
    imported.verification, imported.history = verification, stock.history.columns() if stock.history else None
    imported.curves = [curve, *(rival for rival in stock.curves if rival is not curve)]
    return imported


def _stock_name(stated: str | None, chosen: str | None, source: Path) -> str:
    """The name that a file states is passed over if it is only the path of the assessment's input."""
    if stated and not _FILE_NAME.search(stated[-300:]):
        return stated
    if stated and chosen:
        return chosen
    place = source.resolve()
    return f"{place.parent.name}/{place.name}" if place.is_dir() else place.stem


def _table_name(source: Path, target: Path) -> str:
    """Named after the problem file, unless that would replace a file of the assessment, such as stock.csv."""
    usual = target.with_suffix(".csv")
    if os.path.isfile(usual):  # noqa: PTH113 (it never raises)
        is_in_source = source.resolve() in usual.resolve().parents and not head_of(usual)[0].startswith(_WRITTEN_HEADER)
        if is_in_source or usual.samefile(source):
            return f"{target.stem}_ages.csv"
    return usual.name


def _table(stock: Stock) -> dict[str, list[float]]:
    return {"age": stock.ages.tolist()} | {name: values.tolist() for name, values in stock.columns.items()}


def _declared(stock: Stock, names: Names, options: Options, notes: Notes) -> tuple[AgeStructured, CurveKeys, str]:
    """The problem with the best of the curves under which the stock can replace itself; that curve; and the text."""
    errors: list[InputError] = []
    tables = {"stock.table": _table(stock)} | ({"assessment.history": stock.history.columns()} if stock.history else {})
    for curve in stock.curves:
        text = body_text(stock, curve, names, options.recruitment_years)
        try:
            problem = problem_from_data(AgeStructured, tomllib.loads(text), tables)
        except InputError as error:
            errors.append(error)
            continue
        if curve["model"] != "constant":
            numbers = ", ".join(f"{key} = {value:.7g}" for key, value in curve.items() if isinstance(value, float))
            best = ", the best fit that the stock can live on" if errors else ", the best fit"
            why = best if len(stock.curves) > 1 else ""
            notes.say(f"Recruitment: {curve['model']} with {numbers}{why} (--recruitment, --steepness)")
        return problem, curve, text
    raise InputError(f"the files do not make a stock: {errors[0]}")


def _write(folder: Path, contents: dict[str, bytes], overwrite: bool) -> list[Path]:
    """The problem file, which comes first in `contents`, is written last."""
    paths = [folder / name for name in contents]
    with reading_from(folder):
        for path in paths:
            if os.path.lexists(path) and not overwrite:
                raise InputError(f"{path} exists already. Choose another --out, or give --overwrite.")
    write_files(folder, dict(reversed(contents.items())), contents if overwrite else ())
    return paths
