"""The command line. Each command imports what it needs when it runs, so that --help is quick."""

import io
import os
import sys
from typing import Annotated

import typer

from optfish import __version__

from . import estimates, papers, single, stocks, studies
from .session import reporting_errors

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit codes: 0 solved and verified; 2 bad input; 3 infeasible or not solved; 4 refuted by the simulator.",
)
for _command in (
    *(single.solve, single.simulate, studies.sweep, studies.compare, studies.sensitivity, studies.frontier),
    *(studies.advise, studies.strategies, studies.instruments, stocks.refpoints, single.fit_biomass),
    *(single.cases, single.init, single.keys, single.latex, papers.reproduce),
):
    app.command()(_command)
app.command("import")(stocks.import_stock)
app.add_typer(estimates.app, name="estimate")


def _print_version(asked: bool) -> None:
    if asked:
        print(f"optfish {__version__}")
        raise typer.Exit


@app.callback()
def _about(
    _: Annotated[bool, typer.Option("--version", help="Print the version.", callback=_print_version)] = False,
) -> None:
    """Optimal fish harvesting: solve a declared problem with Ipopt, and verify the answer by simulation.

    Try: optfish solve herring
    """


def main() -> None:
    # The arrays are small, so a pool of threads only costs time.
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"):
        os.environ.setdefault(name, "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        with reporting_errors():  # for what fails outside a command, such as printing the help to a full disk
            app(prog_name="optfish")
    except typer.Exit as ending:
        sys.exit(ending.exit_code)
