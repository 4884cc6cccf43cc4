"""Tables with a row for each age and a column for each quantity: a forecast's input, or a plain spreadsheet."""

import re
from pathlib import Path

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.common.table import Cell, Table, column_key
from optfish.readers.tables import read_blocks
from optfish.readers.units import bracketed_unit, fish, kilograms, unit_of

from .record import Assessment
from .remarks import remarked_units
from .spreadsheets import as_label, gridded, whole_labels, without_statistics
from .units import THOUSANDS
from .yearly import COUNTS, SHARES, WEIGHTS, Yearly

# The headers of each quantity, without case or punctuation. Of two in one table, the earlier serves.
_HEADERS = {
    "numbers": "n numbers number stockn stocknumbers stocksize natage naa numbersatage abundance population",
    "natural_mortality": "m naturalmortality natmort natmor nm matage",
    "maturity": "mat maturity mo propmat matprop mature proportionmature pmat maturityogive maturityatage",
    "f_before_spawning": "pf propf fprop harvestspwn fbeforespawning",
    "m_before_spawning": "pm propm mprop mspwn mbeforespawning",
    "weight": "swt stockwt stockweight wstock west sw ws wt w weight weights waa weightatage meanweight meanwt",
    "fishing_mortality": "f fishingmortality fatage faa harvest sel csel lsel exploitationpattern selectivity selex "
    "selection",
    "catch_weight": "cwt lwt ccwt lcwt catchwt catchweight wcatch weca cw wc",
    "landings_weight": "landingswt landingsweight wlandings",
    "landed_fraction": "landedfraction landfrac lf",
    "discard_mortality": "dsel",
    "discard_weight": "dcwt dwt discardswt discardweight wdiscards",
}
_QUANTITY_OF = {header: quantity for quantity, headers in _HEADERS.items() for header in headers.split()}
_OF_DISCARDS = ("discard_mortality", "discard_weight")  # these are left blank where nothing is discarded
_FORECAST_PATTERNS = ("sel", "csel", "lsel", "exploitationpattern")
_SELECTIVITIES = (*_FORECAST_PATTERNS, "selectivity", "selex", "selection")
_UNIT_AFTER_NAME = re.compile(
    r"(?i)(.+?)[ _.,]+(?:in[ _]|[x*\u00d7] ?)?(kg|g|lbs?|t|thousands?|millions?|'?000s?|1000s?|10 ?\^ ?\d|1e\d|%)"
)
_YEAR_IN_HEADER = re.compile(r"(?i)(?<=[a-z)])[ _.,]*(?:in )?((?:19|20)\d\d)(?!\d)")
_YEAR_LINE = re.compile(r"\W*(?:year\W*)?([12]\d{3})(?:\.0)?\W*", re.IGNORECASE)


def is_forecast(lines: list[str]) -> bool:
    return any({"age", "swt"} <= set(re.findall(r"[a-z]+", line.lower())) for line in lines[:60])


def is_plain_table(path: Path) -> bool:
    """Whether the file has a column of ages, and at least two others under the usual headers."""
    try:
        tables = [_quantities_across(table) for _, table in read_blocks(path, "age")]
    except InputError:
        return False
    return sum(len(_columns(table)) for table in tables) >= 2


def read_by_age(path: Path, source: str) -> Assessment:
    """One table, or blocks under the years that they are for. Where discards have columns, Sel is of the landings."""
    assessment = Assessment(is_forecast=True)
    cells: dict[str, list[tuple[Floats, Floats, Floats]]] = {}
    headers: dict[str, tuple[str, str]] = {}
    year, unused = 0.0, dict[str, None]()
    for above, block in read_blocks(path, "age"):
        table, year = _quantities_across(block), _year_named(above) or year
        table = without_statistics(table, table.require("age"))
        ages = whole_labels(table, table.require("age"))
        years = np.full(len(ages), year)
        if header := table.find("year"):
            years = whole_labels(table, header)
            assessment.is_forecast = False
        columns = _columns(table)
        for quantity, header in columns.items():
            values = table.numbers(header, blanks=True)
            if not years.any() and quantity in ("numbers", "fishing_mortality", "natural_mortality", "maturity"):
                values = table.numbers(header, low=0)  # there is no other year to fill a gap from
            elif quantity not in cells and np.isnan(values).any() and quantity not in _OF_DISCARDS:
                place = table.place(header, int(np.isnan(values).argmax()))
                assessment.warnings.append(f"{place} has no value, so another one stands in for it.")
            headers.setdefault(quantity, (header, _unit(table, header)))
            cells.setdefault(quantity, []).append((years, ages, values))
        unused |= {
            header: None for header in table if header not in (*columns.values(), table.find("age"), table.find("year"))
        }
        assessment.headers += [header for header in table if header not in assessment.headers]
    _read_headers(assessment, {quantity: header for quantity, (header, _) in headers.items()})
    remarked = remarked_units(path, source, assessment.warnings)
    factors: dict[str, float] = {}
    for quantity, blocks in cells.items():
        header, unit = headers[quantity]
        years, ages, values = (np.concatenate(parts) for parts in zip(*blocks, strict=True))
        assessment.tables[quantity] = gridded(f"{source} ({header})", years, ages, values)
        place = f"{source}, column '{header}'"
        by_header = _unit_factor(quantity, values, unit, place)
        by_remark = _unit_factor(quantity, values, remarked.get(quantity, ""), place)
        if by_header and by_remark and by_header != by_remark:
            assessment.warnings.append(f"{place} is read in {unit}, although a note says {remarked[quantity]}.")
        elif by_remark and not by_header:
            assessment.notes.append(f"{place} is in {remarked[quantity]}, as a note in the file says")
        if factor := by_header or by_remark:
            factors[quantity] = factor
    _state_units(assessment, factors)
    assessment.tables = with_discards(assessment.tables)
    if assessment.is_forecast and (numbers := assessment.tables.get("numbers")):
        recruits = numbers.values[np.isfinite(numbers.values[:, 0]), 0][:2]
        assessment.recruits = float(recruits[-1]) if len(recruits) else None
    if unused:
        assessment.warnings.append(f"{source}: these columns are not used: {', '.join(list(unused)[:20])}.")
    return assessment


def columns_seen(assessment: Assessment) -> str:
    """A sentence to end an error with. Empty if the assessment is no table by age."""
    return f" The table's columns are: {', '.join(assessment.headers[:30])}." if assessment.headers else ""


def _read_headers(assessment: Assessment, headers: dict[str, str]) -> None:
    """What the headers of the quantities say beside their names. A forecast's input, with SWt, calls its F Sel."""
    fishing, weight = (_name(headers.get(quantity, "")) for quantity in ("fishing_mortality", "weight"))
    if fishing in _SELECTIVITIES:
        assessment.f_meaning = "pattern" if fishing in _FORECAST_PATTERNS and weight == "swt" else "selectivity"
    if dated := _YEAR_IN_HEADER.search(headers.get("numbers", "")[:100]):
        assessment.numbers_year = int(dated[1])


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


def _year_named(lines: list[Cell]) -> float | None:
    years = [float(found[1]) for line in lines if (found := _YEAR_LINE.fullmatch(str(line)))]
    return years[-1] if years else None


def _quantities_across(table: Table) -> Table:
    """A table that has the ages across its header, and a row for each quantity, is turned."""
    label = table.require("age")
    ages = [header for header in table if as_label(header) is not None]
    names = table[label]
    if len(ages) < 2 or not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        return table
    columns = {str(name): [table[age][row] for age in ages] for row, name in enumerate(names)}
    return Table({"age": ages, **columns}, f"{table.source} (with its ages across)")


def _name(header: str) -> str:
    undated = _YEAR_IN_HEADER.sub("", header[:100])
    suffixed = _UNIT_AFTER_NAME.fullmatch(undated)
    return column_key(suffixed[1] if suffixed else undated)


def _unit(table: Table, header: str) -> str:
    undated = _YEAR_IN_HEADER.sub("", header[:100])
    suffixed = _UNIT_AFTER_NAME.fullmatch(undated)
    return unit_of(table, header) or bracketed_unit(undated) or (suffixed[2] if suffixed else "")


def _columns(table: Table) -> dict[str, str]:
    """The header of each quantity that the table has."""
    by_name: dict[str, str] = {}
    for header in table:
        if _name(header) in _QUANTITY_OF and by_name.setdefault(_name(header), header) != header:
            raise InputError(
                f"{table.source} has two columns for one quantity: {by_name[_name(header)]} and {header}. Remove or "
                "rename one."
            )
    columns: dict[str, str] = {}
    for name, quantity in _QUANTITY_OF.items():
        if name in by_name:
            columns.setdefault(quantity, by_name[name])
    of_landings = [by_name[name] for name in _FORECAST_PATTERNS if name in by_name]
    if "discard_mortality" in columns and of_landings:  # a column F beside them would count the discards twice
        columns["fishing_mortality"] = of_landings[0]
    return columns


def _unit_factor(quantity: str, values: Floats, unit: str, place: str) -> float | None:
    """What turns a column into kg, thousands of fish or shares. None if its header states no unit."""
    if unit == "%" and quantity in SHARES and np.nanmax(values, initial=0) > 1:
        return 0.01
    if quantity.endswith("mortality") and re.search(r"(?i)\b(day|week|month|quarter)|%", unit):
        raise InputError(f"{place} is in {unit}. Give mortality as an instantaneous rate per year.")
    if unit in ("", "-") or quantity not in (*WEIGHTS, *COUNTS):
        return None
    size = kilograms(unit) if quantity in WEIGHTS else fish(unit)
    if size is not None:
        return size if quantity in WEIGHTS else size / 1000
    if re.search(r"(?i)stock|catch|mean|start|spawn|jan|[12]\d{3}", unit):  # a remark, and no unit
        return None
    raise InputError(f"{place}: '{unit}' is not a unit that optfish knows. Use kg or g, and thousands or millions.")


def _state_units(assessment: Assessment, factors: dict[str, float]) -> None:
    """The usual units are left for the import to convert, so that it names them and its flags can overrule them."""
    weights = {factors.get(name) for name in assessment.tables if name in WEIGHTS}
    if weights == {1e-3}:
        assessment.weight_unit = "g"
        factors = {name: factor for name, factor in factors.items() if name not in WEIGHTS}
    elif weights - {None}:
        assessment.weight_unit = "kg"
    if "numbers" in factors:
        assessment.numbers_unit = next(
            (name for name in THOUSANDS if THOUSANDS[name] == factors["numbers"]), "thousands"
        )
        factors["numbers"] /= THOUSANDS[assessment.numbers_unit]
    for name, factor in factors.items():
        if factor != 1:
            table = assessment.tables[name]
            assessment.tables[name] = table.holding(table.values * factor)
            assessment.notes.append(f"{table.source} is first multiplied by {factor:g}, for the unit in its header")
