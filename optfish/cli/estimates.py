"""The commands that fit curves to data."""

from pathlib import Path
from typing import Annotated

import typer

from optfish.common.files import csv_bytes, write_files
from optfish.output.file_names import ESTIMATE
from optfish.output.terminal import say

from .arguments import AsJson, Out
from .results import check_out, hand_over
from .session import reporting_errors, showing_progress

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
        from optfish.estimate import recruitment

        hand_over(recruitment(history, lag, model=model, years=years), out, as_json)


Deflators = Annotated[Path | None, typer.Option(metavar="TABLE", help="With the columns year and index.")]
ExchangeRate = Annotated[float, typer.Option(metavar="X", help="The data's money for one unit of yours.")]


@app.command()
def price(
    records: Annotated[
        Path, typer.Argument(metavar="TABLE", help="date, vessel, species, size_class, state, kg, value.")
    ],
    species: Annotated[Path, typer.Option(metavar="TABLE", help="species, asymptotic_weight.")],
    classes: Annotated[Path, typer.Option(metavar="TABLE", help="species, size_class, lower, upper.")],
    conversions: Annotated[Path | None, typer.Option(metavar="TABLE", help="species, state, factor.")] = None,
    deflators: Deflators = None,
    exchange_rate: ExchangeRate = 1.0,
    years: Annotated[str | None, typer.Option(metavar="2006-2010", help="Of the records to use.")] = None,
    draws: Annotated[int, typer.Option(metavar="N", help="Of the bootstrap; 0 for none.")] = 1000,
    seed: Annotated[int, typer.Option(metavar="N", help="Of the bootstrap.")] = 0,
    per: Annotated[str, typer.Option(metavar="kg|g|t", help="Your problem's price is per this.")] = "kg",
    weight_unit: Annotated[str, typer.Option(metavar="kg|g|t", help="Of a fish, in your problem.")] = "kg",
    fleet: Annotated[
        str | None, typer.Option(metavar="NAME", help="Give the curve for this fleet of a size spectrum.")
    ] = None,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Fit price against the weight of a fish to landing records."""
    options = {name: value for name, value in locals().items() if name not in ("out", "as_json")}
    with reporting_errors(as_json):
        from optfish.estimate import price

        check_out(out, ESTIMATE)
        with showing_progress() as progress:
            estimate = price(**options, progress=progress)
        hand_over(estimate, out, as_json)


@app.command()
def production(
    accounts: Annotated[
        Path, typer.Argument(metavar="TABLE", help="year, output, operating_cost, capital, share_STOCK.")
    ],
    ssb: Annotated[Path, typer.Option(metavar="TABLE", help="year, and a column for each stock.")],
    deflators: Deflators = None,
    exchange_rate: ExchangeRate = 1.0,
    interest: Annotated[float, typer.Option(metavar="X", help="The cost of capital.")] = 0.04,
    out: Out = None,
    as_json: AsJson = False,
) -> None:
    """Fit a translog production function to vessels' accounts, for the cost's elasticity in the stock."""
    with reporting_errors(as_json):
        from optfish.estimate import production

        hand_over(
            production(accounts, ssb, deflators=deflators, exchange_rate=exchange_rate, interest=interest), out, as_json
        )


@app.command()
def example(folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")]) -> None:
    """Write synthetic tables to try price and production on."""
    with reporting_errors():
        from optfish.common.json_data import plain
        from optfish.estimate import example_tables

        mark = b"# Synthetic data: no real vessel or landing is in them\r\n"
        files = {f"{name}.csv": mark + csv_bytes(plain(columns)) for name, columns in example_tables().items()}
        write_files(folder, files)
        say(f"Wrote synthetic tables in {folder}: {', '.join(files)}.")
