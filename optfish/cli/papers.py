"""The command that reproduces the papers."""

from pathlib import Path
from typing import Annotated

import typer

from optfish.papers import PAPERS
from optfish.papers.verdicts import MISMATCH

from .arguments import AsJson
from .results import show
from .session import reporting_errors, showing_progress


def reproduce(
    name: Annotated[
        str | None, typer.Argument(metavar="[PAPER]", help=f"{', '.join(PAPERS)}, or a case; by default all.")
    ] = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Also draw the figures, and save all there.")] = None,
    series: Annotated[
        Path | None, typer.Option(metavar="TABLE", help="The cod's year, ssb and recruits, if you have them.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Compute the papers' results again, and set them beside the published ones. Exits with 4 on a regression."""
    with reporting_errors(as_json):
        from optfish.papers.board import reproduce

        with showing_progress() as progress:
            board = reproduce(name, out, series, progress)
        show(board, as_json, saved_in=out)
        if board.counts()[MISMATCH]:
            raise typer.Exit(4)
