"""Tables with headers: TAF's by year and age, summaries by year, and the input of a forecast."""

import re
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from ..arrays import Floats
from ..errors import InputError
from ..readers.tables import read_blocks, read_table
from ..table import Table, column_key
from .record import Assessment, Series, SeriesKind
from .yearly import Yearly, whole_range

_AGE = re.compile(r"(?:age|a|x)?[ ._]?\+?(\d{1,4})(?:[.,]0*)? ?(?:\+|plus|\+ ?gp)?", re.IGNORECASE)
_FORECAST = {
    "numbers": ("n",),
    "natural_mortality": ("m",),
    "maturity": ("mat", "maturity"),
    "f_before_spawning": ("pf",),
    "m_before_spawning": ("pm",),
    "weight": ("swt",),
    "fishing_mortality": ("sel", "csel", "lsel"),
    "catch_weight": ("cwt", "lwt", "ccwt", "lcwt"),
    "discard_mortality": ("dsel",),
    "discard_weight": ("dcwt", "dwt"),
}


def read_year_by_age(path: Path, source: str) -> Yearly:
    """A row for each year, a row for each age, or a row for each year and age."""
    try:
        table = read_table(path, "year")
    except InputError as error:
        if "has no header" not in str(error):
            raise
        try:
            table = read_table(path, "age")
        except InputError:
            raise error from None
    has_year, has_age = table.find("year"), table.find("age")
    others = [header for header in table if header not in (has_year, has_age)]
    if has_year and has_age:
        named = [header for header in others if column_key(header) in ("data", "value")] or others
        if len(named) != 1:
            raise InputError(f"{source} has a row for each year and age. Name the column of its values 'value'.")
        years, ages, values = (
            whole_labels(table, has_year),
            whole_labels(table, has_age),
            table.numbers(named[0], blanks=True),
        )
    else:
        across = _across(table, others, "ages" if has_year else "years")
        down, grid = (
            whole_labels(table, has_year or has_age or ""),
            [table.numbers(name, blanks=True) for name in across],
        )
        years, ages = np.tile(down, len(across)), np.repeat(list(across.values()), len(down))
        years, ages = (years, ages) if has_year else (ages, years)
        values = np.concatenate(grid)
    return gridded(source, years, ages, values)


def _across(table: Table, headers: list[str], what: str) -> dict[str, float]:
    """Other columns may follow, such as a mean F. One of numbers that comes first could be a misnamed age."""
    labels, source = dict[str, float](), table.source
    for header in headers:
        if found := _AGE.fullmatch(header):
            labels[header] = float(found[1])
        elif labels and column_key(header) in ("gp", "plus", "plusgroup", "pg", ""):
            labels[header] = max(labels.values()) + 1
        elif re.match(r"\d", header) or (not labels and isinstance(table[header][0], float)):
            raise InputError(f"{source}: the column '{header}' is not one of the {what}. Rename or remove it.")
    if not labels:
        raise InputError(f"{source} has no {what} in its header. Write it as Year,1,2,3+.")
    return labels


def whole_labels(table: Table, header: str) -> Floats:
    """Years or ages, with 6+ as 6."""
    cells = [float(found[1]) if (found := _AGE.fullmatch(str(cell))) else cell for cell in table[header]]
    labels = table.with_column(header, cells).numbers(header, 0, 9999)
    for row in np.flatnonzero(labels % 1)[:1]:
        raise InputError(f"{table.place(header, int(row))}: {labels[row]:g} is not a whole number. Mend it.")
    return labels


def gridded(source: str, years: Floats, ages: Floats, values: Floats, title: str = "") -> Yearly:
    """A table from a year, an age and a value for each of its cells."""
    all_years = whole_range(years.min(), years.max(), "years", source)
    all_ages = whole_range(ages.min(), ages.max(), "ages", source)
    for age in np.setdiff1d(all_ages, ages)[:1]:
        raise InputError(f"{source} has a gap in its ages: {age} is missing. Add it.")
    places = ((years - all_years[0]) * len(all_ages) + ages - all_ages[0]).astype(np.intp)
    for twice in np.flatnonzero(np.bincount(places)[places] > 1)[:1]:
        raise InputError(
            f"{source} has age {ages[twice]:g} in {years[twice]:g} twice. Keep one; or if they are of fleets, add them "
            "up."
        )
    grid = np.full((len(all_years), len(all_ages)), np.nan)
    grid.flat[places] = values
    present = np.isin(all_years, years)
    return Yearly(source, all_years[present], all_ages, grid[present], title)


def _column(table: Table, names: Iterable[str]) -> str | None:
    keys = {column_key(header): header for header in table}
    return next((keys[name] for name in names if name in keys), None)


def read_summary(path: Path, source: str) -> Assessment:
    """Empty if it has no spawning biomass or no recruits."""
    table = read_table(path, "year")
    recruits = _column(table, ("rec", "recruits", "recruitment", "r"))
    recruits = recruits or next((header for header in table if re.match(r"rec|rage", column_key(header))), None)
    ssb = _column(table, ("ssb", "ssbt", "ssbtonnes", "spawningbiomass", "stocksize"))
    if ssb is None or recruits is None:
        return Assessment()
    mean_f = _column(table, ("fbar", "meanf", "f")) or next(
        (h for h in table if column_key(h).startswith("fbar")), None
    )
    columns = [table.numbers(header, blanks=True) for header in (ssb, recruits, mean_f or ssb)]
    years = whole_labels(table, table.require("year"))
    by_year = gridded(source, np.tile(years, 3), np.arange(3.0).repeat(len(years)), np.concatenate(columns))
    stated = re.search(r"(\d+) ?[-_] ?(\d+)", mean_f or "")
    kinds: list[SeriesKind] = ["ssb", "recruits", "mean_f"] if mean_f else ["ssb", "recruits"]
    published = [Series(kind, source, by_year.years, by_year.values[:, at]) for at, kind in enumerate(kinds)]
    return Assessment(published=published, fbar=(int(stated[1]), int(stated[2])) if stated else None)


def is_forecast(lines: list[str]) -> bool:
    return any({"age", "swt"} <= set(re.findall(r"[a-z]+", line.lower())) for line in lines[:60])


def read_forecast(path: Path, source: str) -> Assessment:
    """Blocks by age, under the year that they are for. Where discards have columns, Sel is of the landings."""
    year, parts = 0.0, dict[str, list[tuple[str, Floats, Floats, Floats]]]()
    for above, table in read_blocks(path, "age"):
        named = (re.fullmatch(r"\W*(?:year\W*)?([12]\d{3})(?:\.0)?\W*", str(cell), re.IGNORECASE) for cell in above)
        year, ages = (
            [year, *(float(found[1]) for found in named if found)][-1],
            whole_labels(table, table.require("age")),
        )
        for quantity, names in _FORECAST.items():
            if column := _column(table, names):
                parts.setdefault(quantity, []).append(
                    (column, np.full(len(ages), year), ages, table.numbers(column, blanks=True))
                )
    tables = {}
    for quantity, blocks in parts.items():
        columns, years, all_ages, values = zip(*blocks, strict=True)
        tables[quantity] = gridded(
            f"{source} ({columns[0]})", np.concatenate(years), np.concatenate(all_ages), np.concatenate(values)
        )
    recruits = tables["numbers"].values[:, 0] if "numbers" in tables else np.zeros(0)
    later = recruits[np.isfinite(recruits)][:2]
    return Assessment(with_discards(tables), recruits=float(later[-1]) if len(later) else None, is_forecast=True)


def with_discards(tables: dict[str, Yearly]) -> dict[str, Yearly]:
    """From a fishing mortality and weight of the landings, and a `discard_mortality`, to those of the whole catch."""
    discarding, landing = tables.pop("discard_mortality", None), tables.get("fishing_mortality")
    if discarding is None or landing is None:
        return tables
    total = landing.values + np.nan_to_num(discarding.at(landing.years, landing.ages))
    tables["fishing_mortality"] = landing.holding(total)
    tables["landed_fraction"] = landing.holding(np.divide(landing.values, total, np.ones_like(total), where=total > 0))
    if "catch_weight" in tables:
        tables["landings_weight"] = tables.pop("catch_weight")
    return tables
