"""The commands that take a stock from its assessment to its reference points."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from optfish.common.errors import InputError
from optfish.common.files import json_text
from optfish.output.file_names import SOLUTION
from optfish.output.terminal import say

from .arguments import AsJson, Out, Settings, SolverName, Source, load_problem, read_value, split_key
from .results import check_out, hand_over
from .session import reporting_errors, showing_progress

if TYPE_CHECKING:
    from optfish.assessments.importing import Imported


def _flag(metavar: str, meaning: str, *names: str) -> object:
    return typer.Option(*names, metavar=metavar, help=meaning)


def import_stock(
    folder: Annotated[Path, typer.Argument(metavar="PATH", help="The assessment's folder, or one file.")],
    out: Annotated[Path, _flag("FILE", "The problem file to write. Its tables go beside it.")] = Path("stock.toml"),
    stock: Annotated[str | None, _flag("NAME", "Which stock, in a file that holds several.")] = None,
    fbar: Annotated[str | None, _flag("2-6", "The ages of mean F, unless the files tell.")] = None,
    average: Annotated[str | None, _flag("YEARS", "As in 2006-2008; by default the last three that have an F.")] = None,
    selectivity_years: Annotated[
        str | None, _flag("YEARS", "For the selectivity; by default those of --average.")
    ] = None,
    start_year: Annotated[
        int | None, _flag("YEAR", "Whose numbers are the initial stock; by default the latest.")
    ] = None,
    min_age: Annotated[int | None, _flag("AGE", "The youngest age; by default that of N.")] = None,
    plus_group: Annotated[
        int | None, _flag("AGE", "Gather older fish here; by default the last age of N and F.")
    ] = None,
    no_plus_group: Annotated[bool, typer.Option("--no-plus-group", help="The last age is a true age.")] = False,
    recruitment: Annotated[
        str, _flag("CURVE", "beverton_holt, ricker, hockey_stick, constant, or the best fit.")
    ] = "best",
    recruitment_years: Annotated[str | None, _flag("YEARS", "Of the recruits that the curve is fitted to.")] = None,
    lag: Annotated[int | None, _flag("YEARS", "From spawning to recruits; by default the youngest age, or 1.")] = None,
    recruits: Annotated[float | None, _flag("N", "Constant recruits, in thousands, in place of a curve.")] = None,
    steepness: Annotated[
        float | None, _flag("H", "Of a Beverton-Holt curve, or with --recruitment ricker of that.")
    ] = None,
    unfished_recruits: Annotated[float | None, _flag("N", "With --steepness, in thousands; by default fitted.")] = None,
    last_data_year: Annotated[
        int | None, _flag("YEAR", "Later years are a projection; by default told from the catches.")
    ] = None,
    weight_unit: Annotated[
        str | None, _flag("kg|g", "Of the files; by default told from their titles and sizes.")
    ] = None,
    numbers_unit: Annotated[
        str | None, _flag("UNIT", "fish, thousands or millions; by default as titled, or thousands.")
    ] = None,
    files: Annotated[
        list[str] | None, _flag("QUANTITY=FILE", "As in maturity=mo.dat; or none. May be repeated.", "--file")
    ] = None,
    values: Annotated[
        list[str] | None, _flag("QUANTITY=X", "One number, or one for each age. May be repeated.", "--value")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace the files if they exist.")] = False,
    as_json: AsJson = False,
) -> None:
    """Write a problem file from a stock assessment or a plain spreadsheet, and check it against published results."""
    options = {name: value for name, value in locals().items() if name not in ("files", "values", "as_json")}
    with reporting_errors(as_json):
        from optfish.assessments.importing import import_stock

        named_files = dict(split_key(one, "--file") for one in files or [])
        imported = import_stock(**options, files=named_files, values=dict(map(_values_by_age, values or [])))
        if as_json:
            print(json_text(_import_document(imported)))
            return
        for line in (*imported.choices, "", *imported.verification.lines()):
            say(line)
        problem, written = shlex.quote(str(out)), ", ".join(map(str, imported.files))
        say(f"\nWrote {written}. Next: optfish advise {problem}; or refpoints, or solve")


def _values_by_age(flag: str) -> tuple[str, list[object]]:
    quantity, text = split_key(flag, "--value")
    numbers = read_value(f"[{text.strip('[]')}]")
    if not isinstance(numbers, list) or not numbers:
        raise InputError(f"--value {quantity}: give a number, or numbers between commas.")
    return quantity, numbers


def _import_document(imported: "Imported") -> dict[str, object]:
    from optfish.common.declaration import as_data

    return {
        "format": 1,
        "status": "imported",
        **imported.verification.as_json(),
        "choices": imported.choices,
        "files": list(map(str, imported.files)),
        "problem": as_data(imported.problem, complete=True),
        "history": imported.history,
        "curves": imported.curves,
    }


def refpoints(
    source: Source,
    spr: Annotated[
        list[float] | None, _flag("PERCENT", "Another percentage of spawners per recruit. May be repeated.")
    ] = None,
    settings: Settings = None,
    solver: SolverName = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Give Fmsy, Fmey, Fmax, F0.1, F35%SPR and Fcrash, with the discounted optimum beside them."""
    with reporting_errors(as_json):
        from optfish.kinds.age_structured.studies.reference_points import refpoints

        problem = load_problem(source, settings, solver)
        check_out(out, SOLUTION)
        with showing_progress():
            solution = refpoints(problem, spr or ())
        hand_over(solution, out, as_json)
