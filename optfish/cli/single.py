"""The commands that take one problem and give one answer, and those that hand out problems."""

import os
from pathlib import Path
from typing import Annotated

import typer

from optfish.cases import case_names, case_path, case_title
from optfish.common.errors import InputError
from optfish.common.files import json_text, reading_from, write_files
from optfish.output.file_names import SOLUTION
from optfish.output.terminal import print_rows, say

from .arguments import AsJson, Out, Settings, SolverName, Source, load_problem, read_series, split_key
from .results import check_out, hand_over
from .session import reporting_errors, showing_progress


def solve(
    source: Source, settings: Settings = None, solver: SolverName = None, out: Out = None, as_json: AsJson = False
) -> None:
    """Find the best policy, and verify it by simulation."""
    with reporting_errors(as_json):
        problem = load_problem(source, settings, solver)
        check_out(out, SOLUTION)
        with showing_progress() as progress:
            solution = problem.solve(progress=progress)
        hand_over(solution, out, as_json)


def simulate(
    source: Source,
    effort: Annotated[
        str | None,
        typer.Option(metavar="X", help="One effort; one for each year, between commas; or a CSV with a column effort."),
    ] = None,
    tail_effort: Annotated[
        float | None, typer.Option(metavar="X", help="The effort after the horizon; by default the last year's.")
    ] = None,
    catch: Annotated[
        str | None,
        typer.Option(metavar="X", help="A catch, given as effort is. Leave a year blank where --f or --effort holds."),
    ] = None,
    f: Annotated[str | None, typer.Option("--f", metavar="X", help="A mean F, given in the same way.")] = None,
    mesh: Annotated[str | None, typer.Option(metavar="X", help="A logistic midpoint, given in the same way.")] = None,
    first_age: Annotated[int | None, typer.Option(metavar="AGE", help="The age at first capture.")] = None,
    first_size: Annotated[float | None, typer.Option(metavar="X", help="In a size game: where fishing begins.")] = None,
    last_size: Annotated[float | None, typer.Option(metavar="X", help="In a size game: where it ends.")] = None,
    controls: Annotated[
        list[str] | None,
        typer.Option("--control", metavar="NAME=X", help="In your own equations: a control, given as effort is."),
    ] = None,
    fleets: Annotated[
        list[str] | None,
        typer.Option("--fleet", metavar="NAME=X", help="In a mixed fishery: one fleet's effort, given as effort is."),
    ] = None,
    settings: Settings = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Run a given policy through the simulator."""
    with reporting_errors(as_json):
        problem = load_problem(source, settings)
        check_out(out, SOLUTION)
        series = {"effort": effort, "catch": catch, "f": f, "mesh": mesh}
        series |= dict(split_key(control, "--control") for control in controls or [])
        policy = {name: read_series(text, name, problem) for name, text in series.items() if text is not None}
        if fleets:
            if effort is not None:
                raise InputError("--effort gives all fleets one effort, and --fleet each its own. Leave one out.")
            by_fleet = (split_key(fleet, "--fleet") for fleet in fleets)
            policy["effort"] = {name: read_series(text, "effort", problem) for name, text in by_fleet}
        others = {"tail_effort": tail_effort, "first_age": first_age, "first_size": first_size, "last_size": last_size}
        with showing_progress():
            solution = problem.simulate(
                **{name: value for name, value in (others | policy).items() if value is not None}
            )
        hand_over(solution, out, as_json)


def cases(as_json: AsJson = False) -> None:
    """List the bundled cases."""
    titles = {name: case_title(name) for name in case_names()}
    if as_json:
        print(json_text({"format": 1, "tables": {"cases": {"name": list(titles), "title": list(titles.values())}}}))
    else:
        print_rows(titles.items(), "<<")


def init(
    case: Annotated[str, typer.Argument(metavar="CASE", help="A bundled case.")],
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The problem file to make.")],
) -> None:
    """Write a commented problem file to edit, from a bundled case."""
    with reporting_errors():
        from optfish.common.declaration import suggestion

        if case not in case_names():
            raise InputError(f"there is no case '{case}'. {suggestion(case, case_names(), 'cases')}")
        _write_new(file, case_path(case).read_bytes())
        say(f"Wrote {file}. Edit it, then run: optfish solve {file}")


def fit_biomass(
    source: Source,
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The problem file to make.")],
    growth: Annotated[str, typer.Option(metavar="MODEL", help="logistic, fox or pella_tomlinson.")] = "logistic",
    settings: Settings = None,
) -> None:
    """Fit a biomass model to an age-structured problem's equilibrium yield."""
    with reporting_errors():
        from optfish.kinds.age_structured.studies.biomass_fit import fit_biomass
        from optfish.output.storage import problem_bytes

        fitted = fit_biomass(load_problem(source, settings), growth)
        _write_new(file, problem_bytes(fitted))
        say(f"Wrote {file}: {fitted.name}. For the cost of ignoring age, run: optfish compare {source} {file}")


def _write_new(file: Path, content: bytes) -> None:
    with reading_from(file.parent):
        exists = os.path.lexists(file)
    if exists:
        raise InputError(f"{file} exists already. Choose another name, or remove it.")
    write_files(file.parent, {file.name: content})


def latex(source: Source, settings: Settings = None) -> None:
    """Print a problem's own equations as LaTeX."""
    with reporting_errors():
        from optfish.problems.equations.declaration import Equations

        problem = load_problem(source, settings)
        if not isinstance(problem, Equations):
            raise InputError(f"this problem is of kind {problem.kind}, whose equations are in the manual.")
        say(problem.to_latex().rstrip())


def keys(kind: Annotated[str, typer.Argument(metavar="KIND", help="The kind of problem.")] = "age_structured") -> None:
    """List the keys of a problem file, with their meanings, units and defaults."""
    with reporting_errors():
        from optfish.output.key_reference import reference

        print(reference(kind))
