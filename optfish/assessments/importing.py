"""Writes an assessment as a commented problem file and its tables."""

import os
import textwrap
import tomllib
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import tomlkit

from ..errors import InputError
from ..files import csv_bytes, reading_from, write_files
from ..problems.age_structured import AgeStructured
from ..text import harmless
from .options import Options
from .sources import read_source
from .stock import Stock, stock_of

_FORMULAS = {
    "beverton_holt": "a S / (b + S)",
    "ricker": "a S exp(-b S)",
    "hockey_stick": "min(a S, b)",
    "constant": "a",
}


class Imported(NamedTuple):
    problem: AgeStructured
    choices: list[str]  # each with the flag that changes it
    files: list[Path]  # those written


def import_stock(
    folder: str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    *,
    overwrite: bool = False,
    **options: Any,
) -> Imported:
    """The stock of an assessment, as a problem that maximises yield. With `out`, it is also written there.

    The options are the flags of `optfish import`, as in `fbar=(2, 6), average=(2006, 2008)`. `files` and `values` are
    dicts by quantity.
    """
    chosen, say = Options(**{name: value for name, value in options.items() if value is not None}), list[str]()
    target = Path(out or "stock.toml")
    if target.suffix.lower() != ".toml":
        raise InputError(f"--out {target}: name the problem file to write, as in stock.toml. Its tables go beside it.")
    with np.errstate(all="ignore"):
        assessment = read_source(Path(folder), chosen.stock, chosen.files)
        say += assessment.notes
        stock = stock_of(assessment, chosen, say)
    place = Path(folder).resolve()
    problem, text = _declared(
        stock,
        assessment.name or (f"{place.parent.name}/{place.name}" if place.is_dir() else place.stem),
        target.stem,
        say,
    )
    files = {f"{target.stem}.csv": stock.columns, f"{target.stem}_history.csv": stock.history}
    contents = {
        name: csv_bytes({key: cells.tolist() for key, cells in table.items()}) for name, table in files.items() if table
    }
    contents[target.name] = text.encode(errors="replace")
    if out is None:
        return Imported(problem, say, [])
    written = [target.with_name(name) for name in reversed(contents)]
    with reading_from(target.parent):
        for path in written:
            if os.path.lexists(path) and not overwrite:
                raise InputError(f"{path} exists already. Choose another --out, or give --overwrite.")
    write_files(target.parent, contents, contents if overwrite else ())
    return Imported(problem, say, written)


def _declared(stock: Stock, name: str, stem: str, say: list[str]) -> tuple[AgeStructured, str]:
    """With the best of the curves under which the stock can replace itself."""
    errors: list[InputError] = []
    for curve in stock.curves:
        numbers = ", ".join(
            f"{key} = {curve[key]:.7g}" for key in ("a", "b", "steepness", "unfished_recruits") if key in curve
        )
        why = ", the best fit" + " that the stock can live on" * bool(errors) if len(stock.curves) > 1 else ""
        choice = [f"Recruitment: {curve['model']} with {numbers}{why} (--recruitment)"] * (curve["model"] != "constant")
        text = _problem_text(stock, curve, name, stem, say + choice)
        try:
            problem = AgeStructured._from_data(tomllib.loads(text), {"stock.table": stock.columns})
        except InputError as error:
            errors.append(error)
            continue
        say += choice
        return problem, text
    raise InputError(f"the files do not make a stock: {errors[0]}")


def _quoted(text: str) -> str:
    return tomlkit.string(harmless(text)).as_string()


def _problem_text(stock: Stock, curve: dict[str, Any], name: str, stem: str, choices: list[str]) -> str:
    def keys(values: dict[str, Any], lead: str = "") -> str:
        return tomlkit.dumps(values).replace("\n", f"\n{lead}").removesuffix(f"\n{lead}")

    told = (textwrap.fill(harmless(choice), 118, initial_indent="# - ", subsequent_indent="#   ") for choice in choices)
    others = "".join(f"\n# or: {keys(other).replace(chr(10), ', ')}" for other in stock.curves if other is not curve)
    history = harmless(f"{stem}_history.csv").replace("\n", " ")
    lag = curve.get("lag", max(int(stock.columns["age"][0]), 1))
    past = f"""
# For a plot of the fits, and their residuals: optfish estimate recruitment {history} --lag {lag} --out fit

# [noise]  # random recruitment, for policy.form = "rule"
# model = "residuals"
# kind = "multiplicative"
# table = {_quoted(history)}"""
    start = f"  # of {stock.start_year}" if stock.start_year else ""
    earlier = f"\nearlier_ssb = {stock.earlier_ssb}  # of the years before" if stock.earlier_ssb else ""
    return f"""# A stock imported from an assessment, with these choices:
{chr(10).join(told)}
format = 1
kind = "age_structured"
name = {_quoted(name)}

[units]  # labels only. Give prices per tonne
numbers = "thousand fish"
weight = "kg"
biomass = "t"
# money = "EUR"

[stock]
table = {_quoted(f"{stem}.csv")}
plus_group = {str(stock.plus_group).lower()}
initial = "{"numbers" if "numbers" in stock.columns else "unfished"}"{start}{earlier}

[recruitment]  # {_FORMULAS[curve["model"]]}
{keys(curve)}{others}{past if stock.history else ""}

[mean_f]  # effort 1 is a mean F of 1
{f'method = "{stock.mean_f_method}"{chr(10)}' * (stock.mean_f_method != "plain")}ages = {list(stock.fbar)}

# For profit, set maximize = "profit", and add a column price to the table, or:
# [price]
# model = "constant"
# level = 1500.0
#
# [cost]  # also fixed, per_catch, per_effort_squared
# per_effort = 7e7  # of a year at a mean F of 1

[objective]
maximize = "yield"  # of the landings
discount_rate = 0.05  # ASSUMED
years = 50  # and then a steady tail

[policy]
# form = "constant"  # or "steady_state", "rule". The default, a free path, pulses unless max_catch_change is set
max_effort = {max(2.0, float(np.ceil(stock.highest_f)))}  # ASSUMED: the highest mean F

[limits]  # in tonnes
# min_ssb = 100000.0
# min_ssb_from_year = 5
# max_catch_change = 0.2
"""
