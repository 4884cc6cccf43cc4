"""The text of the problem file that an import writes."""

import math
import shlex
import textwrap
from typing import NamedTuple

import tomlkit

from optfish.common.text import harmless

from .record import CurveKeys
from .stock import Stock
from .yearly import Range

_FORMULAS = {
    "beverton_holt": "a S / (b + S)",
    "ricker": "a S exp(-b S)",
    "hockey_stick": "min(a S, b)",
    "constant": "a",
}


class Names(NamedTuple):
    stock: str
    table: str  # of files beside the problem file
    history: str


def head_text(verdict: list[str], choices: list[str]) -> str:
    """The checks and the choices, as comments."""
    lines = ["A stock imported from an assessment.", *verdict, "", "The import made these choices:"]
    lines += [f"- {choice}" for choice in choices]
    return "".join(f"{_comment(line)}\n" for line in lines)


def body_text(stock: Stock, curve: CurveKeys, names: Names, fitted_years: Range | None) -> str:
    start = f"  # of {stock.start_year}" if stock.start_year else ""
    calendar = f"\nstart_year = {stock.start_year}  # the calendar year of year 0" if stock.start_year else ""
    earlier = f"\nearlier_ssb = {stock.earlier_ssb}  # of the years before" if stock.earlier_ssb else ""
    eggs = "" if stock.relative_fecundity == 1 else f"\nrelative_fecundity = {stock.relative_fecundity}"
    method = "" if stock.mean_f.method == "plain" else f'method = "{stock.mean_f.method}"\n'
    method += "" if stock.mean_f.scale == 1 else f"scale = {stock.mean_f.scale}\n"
    return f"""format = 1
kind = "age_structured"
name = {_quoted(names.stock)}

[units]  # labels only. Give prices per tonne
numbers = "thousand fish"
weight = "kg"
biomass = "t"
# money = "EUR"

[stock]
table = {_quoted(names.table)}
plus_group = {str(stock.plus_group).lower()}
initial = "{"numbers" if "numbers" in stock.columns else "unfished"}"{start}{earlier}{eggs}

{_recruitment_text(stock, curve, names.history, fitted_years)}

[mean_f]  # effort 1 is a mean F of 1
{method}ages = {list(stock.mean_f.ages)}

{_assessment_text(stock, names.history, fitted_years)}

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
years = 50  # and then a steady tail{calendar}

[policy]
# form = "constant"  # or "steady_state", "rule". The default, a free path, pulses unless max_catch_change is set
max_effort = {max(2.0, float(math.ceil(stock.highest_f)))}  # ASSUMED: the highest mean F

[limits]  # in tonnes
# min_ssb = 100000.0
# min_ssb_from_year = 5
# max_catch_change = 0.2
"""


def _recruitment_text(stock: Stock, curve: CurveKeys, history: str, fitted_years: Range | None) -> str:
    by_steepness = "steepness is the share of the unfished recruits at 20% of the unfished spawning biomass"
    lines = [f"[recruitment]  # {by_steepness if 'steepness' in curve else _FORMULAS[str(curve['model'])]}"]
    lines += tomlkit.dumps(curve).splitlines()
    lines += [f"# or: {', '.join(tomlkit.dumps(rival).splitlines())}" for rival in stock.curves if rival is not curve]
    if curve["model"] == "constant":
        lines.append('# For a stock that can collapse: model = "beverton_holt", with steepness and unfished_recruits')
    if stock.history:
        years = f" --years {fitted_years[0]}-{fitted_years[1]}" if fitted_years else ""
        name = shlex.quote(harmless(history).replace("\n", " "))
        lines += [
            f"# For a plot of the fits: optfish estimate recruitment {name} --lag {stock.fit_lag}{years} --out fit",
            "",
            '# [noise]  # random recruitment, for policy.form = "rule"',
            '# model = "residuals"',
            '# kind = "multiplicative"',
            f"# table = {_quoted(history)}",
        ]
    return "\n".join(lines)


def _assessment_text(stock: Stock, history: str, fitted_years: Range | None) -> str:
    lines = ["[assessment]  # for optfish advise"]
    if stock.current_f is not None:
        lines.append(f"current_f = {stock.current_f:.6g}  # the mean F of the last year with data")
    if stock.start_year:
        lines.append(f"start_year = {stock.start_year}  # of the numbers at age")
    if stock.previous_catch is not None:
        lines.append(f"previous_catch = {stock.previous_catch:.6g}  # of the year before, in tonnes, with discards")
    if stock.history:
        lines += [f"history = {_quoted(history)}", f"lag = {stock.fit_lag}"]
    if stock.history and fitted_years:
        lines.append(f"recruitment_years = {list(fitted_years)}")
    return "\n".join(lines)


def _comment(line: str) -> str:
    """Flags are not broken at their hyphens, so that they can be copied."""
    wrapped = textwrap.wrap(harmless(line), 118, initial_indent="# ", subsequent_indent="#   ", break_on_hyphens=False)
    return "\n".join(wrapped) or "#"


def _quoted(text: str) -> str:
    return tomlkit.string(harmless(text)).as_string()
