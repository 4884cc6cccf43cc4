"""The commands that fit curves to data."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..files import json_text
from .arguments import AsJson, Out
from .display import print_estimate, say
from .session import reporting_errors

if TYPE_CHECKING:
    from ..estimate import Estimate

app = typer.Typer(no_args_is_help=True, rich_markup_mode=None, help="Fit curves to your data, for a problem file.")


@app.command()
def recruitment(
    history: Annotated[Path, typer.Argument(metavar="TABLE", help="With the columns year, ssb and recruits.")],
    lag: Annotated[int, typer.Option(metavar="YEARS", help="From spawning to recruits: usually their age.")],
    model: Annotated[str, typer.Option(metavar="CURVE", help="beverton_holt, ricker, hockey_stick or best.")] = "best",
    years: Annotated[str | None, typer.Option(metavar="1990-2020", help="Of the recruits to use.")] = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Fit Beverton-Holt, Ricker and hockey-stick curves to a stock's history."""
    with reporting_errors(as_json):
        from ..assessments.options import Options
        from ..estimate import recruitment

        chosen = Options(recruitment_years=years).recruitment_years
        _hand_over(recruitment(history, lag, model=model, years=chosen), out, as_json)


def _hand_over(estimate: "Estimate", out: Path | None, as_json: bool) -> None:
    if not as_json:
        print_estimate(estimate)
    if out is not None:
        estimate.save(out)
    if as_json:
        print(json_text(estimate._document()))
    elif out is not None:
        say(f"Saved in {out}.")
