"""The command that reproduces the papers."""

from pathlib import Path
from typing import Annotated

import typer

from ..files import json_text
from ..papers import PAPERS, paper
from ..papers.verdicts import MISMATCH, RULE
from ..text import shown
from .arguments import AsJson
from .display import print_rows, say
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
        from ..papers.board import reproduce

        with showing_progress() as progress:
            board = reproduce(name, out, series, progress)
        if as_json:
            print(json_text(board.document()))
        for one in () if as_json else dict.fromkeys(row[0] for row in board.rows):
            rows = [row[1:] for row in board.rows if row[0] == one]
            reasons = list(dict.fromkeys(row[-1] for row in rows if row[-1]))
            cells = [
                (
                    source,
                    item,
                    published,
                    shown(ours, 4),
                    verdict + (f" [{reasons.index(reason) + 1}]" if reason else ""),
                )
                for source, item, published, ours, _, verdict, reason in rows
            ]
            say(f"{one}: {paper(one).SOURCE}\n")
            print_rows([("", "", "published", "ours", ""), *cells], "<<>><")
            say("".join(f"\n  [{number}] {reason}" for number, reason in enumerate(reasons, 1)) + "\n")
        if not as_json:
            say(RULE)
            say(board.sentence() + f" Saved in {out}." * (out is not None))
        if board.counts()[MISMATCH]:
            raise typer.Exit(4)
