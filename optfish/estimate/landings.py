"""From landing records to whole fish in classes of weight, with a count of every record dropped on the way."""

import re
from typing import NamedTuple

import numpy as np

from optfish.common.aliases import Columns, Data
from optfish.common.arrays import Floats, Indices, Mask
from optfish.common.errors import InputError
from optfish.common.table import MISSING, Table

from .sources import TableSource, as_table, code, coded, column, deflation, keyed, optional

LIGHTEST = 0.031  # kg, where a species has no legal minimum
_ROOM = 20  # times the usual limits on a table
_WHOLE, _KEPT, _WINGS, _REDUCTION = ("l", "u", "i"), ("l", "r", "u", "i"), "6", "i"


class Records(NamedTuple):
    """Those that are kept. Quantities are of whole fish, in kg, and the limits of a class are NaN for reduction."""

    year: Indices
    landing: Indices
    species: Indices  # a place in `names`
    lower: Floats
    upper: Floats
    quantity: Floats
    value: Floats


class Weeder:
    """Drops records, a reason at a time, and reports what is left after each."""

    def __init__(self, landing: Indices, quantity: Floats, value: Floats) -> None:
        self._landing, self._amounts = landing, np.nan_to_num([quantity, value]).clip(min=0)
        self.kept, self.report = np.ones(len(landing), bool), Columns()
        self.drop("none: all the records", ~self.kept)

    def drop(self, reason: str, which: Mask) -> None:
        dropped, self.kept = int((self.kept & which).sum()), self.kept & ~which
        shares = self._amounts @ self.kept / np.maximum(self._amounts.sum(axis=1), 1e-300)
        row = {"reason": reason, "dropped": dropped, "records": int(self.kept.sum())}
        row |= {"landings": int(np.count_nonzero(np.bincount(self._landing[self.kept])))}
        for name, cell in (row | {"quantity_share": shares[0], "value_share": shares[1]}).items():
            self.report.setdefault(name, []).append(cell)


def weeded(
    source: TableSource,
    species: TableSource,
    classes: TableSource,
    conversions: TableSource | None,
    deflators: TableSource | None,
    exchange_rate: float,
    years: Data,
) -> tuple[Records, list[str], Weeder]:
    """Every record, the names of the species, and which records to keep."""
    table = as_table(source, "species", "the records", _ROOM)
    (kinds, names), (states, state_names) = coded(table, table.require("species")), coded(table, table.require("state"))
    sizes, size_names = coded(table, column(table, "size_class", "size", "class"))
    year, landing = _years_and_landings(table)
    landed, value = (
        table.numbers(column(table, *headers), blanks=True) for headers in (("kg", "quantity", "weight"), ["value"])
    )
    wanted = np.ones(len(year), bool) if years is None else (year >= years[0]) & (year <= years[1])
    value[wanted] *= deflation(deflators, year[wanted], exchange_rate)
    combinations, which = np.unique((kinds * len(state_names) + states) * len(size_names) + sizes, return_inverse=True)
    guide = _Guide(species, classes, conversions)
    labels = zip(*np.unravel_index(combinations, (len(names), len(state_names), len(size_names))), strict=True)
    facts = np.array([guide.facts(names[kind], state_names[state], size_names[size]) for kind, state, size in labels])
    known, factor, allowed, reduced, lower, upper = facts[which].T
    weeder, quantity = Weeder(landing, landed, value), landed * factor
    if years is not None:
        weeder.drop("outside the years asked for", ~wanted)
    weeder.drop("species without an asymptotic weight", known == 0)
    weeder.drop("no whole-fish weight", np.isnan(quantity))
    weeder.drop("weight of 0 or less", quantity <= 0)
    weeder.drop("no value", np.isnan(value))
    weeder.drop("value below 0", value < 0)
    weeder.drop("another state than L, R, U, I, or wings of rays", allowed == 0)
    weeder.drop("for consumption, without class limits", (reduced == 0) & np.isnan(lower))
    return Records(year, landing, kinds, lower, upper, quantity, value), names, weeder


def _years_and_landings(table: Table) -> tuple[Indices, Indices]:
    """A landing is one vessel on one date. Only the year is read from a date, so its order does not matter."""
    header = table.require("date")
    (dates, texts), (vessels, vessel_names) = coded(table, header), coded(table, table.require("vessel"))
    days = np.unique([re.sub(r"[ t]\d\d?:\d\d.*", "", text) for text in texts], return_inverse=True)[1]
    if table.find("year"):
        year = table.numbers("year", 1000, 3000).astype(int)
    else:
        found = [re.search(r"(?<!\d)([12]\d{3})(?:[01]\d[0-3]\d)?(?!\d)", text) for text in texts]
        if not all(found):
            at = [bool(match) for match in found].index(False)
            raise InputError(
                f"{table.place(header, int((dates == at).argmax()))}: '{texts[at][:40]}' has no year of four digits. "
                "Write dates as 2010-03-25, or add a column year."
            )
        year = np.array([int(match[1]) for match in found if match])[dates]
    return year, np.unique((days[dates] * len(vessel_names) + vessels) * 3001 + year, return_inverse=True)[1]


class _Guide:
    """The user's tables of species, size classes and conversion factors."""

    def __init__(self, species: TableSource, classes: TableSource, conversions: TableSource | None) -> None:
        self._table = table = as_table(species, "species", "the species")
        self._species, self._heaviest = (
            keyed(table, table.require("species")),
            table.numbers("asymptotic_weight", 0, blanks=True),
        )
        self._lightest, self._other = optional(table, "minimum_weight"), optional(table, "alternative_weight")
        self._limits = limits = as_table(classes, "species", "the size classes")
        self._classes = keyed(limits, limits.require("species"), column(limits, "size_class", "size", "class"))
        self._lower, self._upper = (limits.numbers(name, 0, blanks=True) for name in ("lower", "upper"))
        if (reversed_limits := self._lower >= self._upper).any():
            row = reversed_limits.argmax()
            raise InputError(
                f"{limits.place(limits.require('upper'), int(row))}: it must be above lower, or blank. Mend it."
            )
        self._factors = {}
        if conversions is not None:
            table = as_table(conversions, "species", "the conversions")
            factors = table.numbers("factor", 0.5, 20, blanks=True)
            self._factors = {
                key: factors[row] for key, row in keyed(table, table.require("species"), table.require("state")).items()
            }

    def facts(self, species: str, state: str, size: str) -> tuple[float, ...]:
        """Is the species known; the factor; is the state kept, and for reduction; the class's limits."""
        row, at = self._species.get((species,)), self._classes.get((species, size))
        if row is None or not self._heaviest[row] > 0:
            return 0, np.nan, 0, 0, np.nan, np.nan
        factor = self._factors.get((species, state), 1.0 if state in _WHOLE else np.nan)
        ray = (header := self._table.find("ray")) is not None and code(self._table[header][row]) in (
            "1",
            "yes",
            "true",
            "x",
        )
        lower = upper = np.nan
        if at is not None and state != _REDUCTION and not np.isnan([self._lower[at], self._upper[at]]).all():
            lower, upper = factor * self._lower[at], factor * self._upper[at]
            if not lower > 0:
                lower = self._lightest[row] if self._lightest[row] > 0 else LIGHTEST
            if np.isnan(upper):
                tops = self._heaviest[row], self._alternative(row)
                upper = next((top for top in tops if top >= 1.1 * lower), 1.1 * lower)
            lower = min(lower, upper / 1.1) if not self._lower[at] > 0 else lower
        return 1, factor, state in _KEPT or (ray and state == _WINGS), state == _REDUCTION, lower, upper

    def _alternative(self, row: int) -> float:
        """As given; or the weight at the mean of the asymptotic lengths within a third of the largest length."""
        table, header = self._table, self._table.find("asymptotic_lengths")
        if self._other[row] > 0 or header is None or table[header][row] in MISSING:
            return float(self._other[row])
        longest, a, b = (
            table.numbers(name, 0, blanks=True)[row] for name in ("max_length", "length_weight_a", "length_weight_b")
        )
        try:
            lengths = np.array(code(table[header][row]).replace(",", ".").split("/"), float)
        except ValueError:
            raise InputError(
                f"{table.place(header, row)}: write the lengths with slashes between, as 110/132."
            ) from None
        near = lengths[np.abs(lengths - longest) <= longest / 3]
        return float(a * near.mean() ** b / 1000) if len(near) else np.nan
