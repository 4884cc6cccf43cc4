"""Takes a stock's biology from an age-structured problem, such as an imported assessment."""

from collections.abc import Mapping
from pathlib import Path

from optfish.common.aliases import Data, Document
from optfish.common.declaration import as_data
from optfish.common.errors import InputError
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import parameters_of, start_year_of
from optfish.problems.base import Units, problem_from_data
from optfish.readers.problem_file import read_toml
from optfish.readers.text import users_path

from .sections import Limits

_BIOLOGY = ("growth", "weight", "maturity", "recruitment", "selectivity", "price", "mean_f")


def with_stock_files_read(data: Mapping[str, Data], folder: Path) -> Mapping[str, Data]:
    """The data of a problem, with each stock that names a file written out. A saved one then needs no other file."""
    stocks = data.get("stocks")
    if not isinstance(stocks, Mapping):
        return data
    written, units, start_years = dict(stocks), data.get("units", {}), set[int | None]()
    for name, given in stocks.items():
        keys = {"file": given} if isinstance(given, str | Path | AgeStructured) else given
        if not isinstance(keys, Mapping) or "file" not in keys:
            continue
        try:
            single = _problem_in(keys["file"], folder)
            units = _shared_units(units, single.units)
            start_years.add(start_year_of(single))
            written[name] = _overridden(_stock_of(single, keys["file"]), keys)
        except InputError as error:
            raise InputError(f"stocks.{name}: {error}") from None
    return _with_start_year({**data, "stocks": written, **({"units": units} if units else {})}, start_years)


def _with_start_year(data: Document, of_files: set[int | None]) -> Document:
    """The initial numbers of all stocks must be of one year, which is then the problem's start_year."""
    years, objective = sorted(year for year in of_files if year is not None), data.get("objective", {})
    if not years or not isinstance(objective, Mapping) or objective.get("start_year") is not None:
        return data
    if len(years) > 1:
        raise InputError(
            f"the stocks' files begin in different years, from {years[0]} to {years[-1]}. Import them for one year, or "
            "set objective.start_year to take all their initial numbers as of that year."
        )
    return data | {"objective": {**objective, "start_year": years[0]}}


def _problem_in(source: Data, folder: Path) -> AgeStructured:
    if isinstance(source, AgeStructured):
        return source
    if not isinstance(source, str | Path):
        raise InputError("file must be the path of an age-structured problem file.")
    path = folder / users_path(source)
    data = read_toml(path)
    if data.get("kind") != "age_structured":
        raise InputError(f'{path} is not a problem of kind "age_structured". Name one that is.')
    try:
        return problem_from_data(AgeStructured, data, {}, folder=path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _shared_units(declared: Data, of_file: Units) -> Data:
    """Nothing is converted, so all stocks must count biomass and money alike. A file supplies missing labels."""
    if not isinstance(declared, Mapping | Units):
        return declared
    units = dict(as_data(declared, complete=False))
    for key, label in of_file:
        is_stated = label != Units.model_fields[key].default
        if is_stated and units.setdefault(key, label) != label and key in ("biomass", "money"):
            raise InputError(
                f"its file has {key} in '{label}', and this problem in '{units[key]}'. Nothing is converted: use the "
                "same unit, and the same label, in both."
            )
    return units


def _stock_of(single: AgeStructured, source: Data) -> Document:
    _refuse_what_is_left_out(single)
    declared = as_data(single, complete=False)
    stock: Document = declared["stock"] | {key: declared[key] for key in _BIOLOGY if key in declared}
    stock["initial"] = single.stock.initial
    stock.setdefault("recruitment", parameters_of(single).stock.recruitment)  # the mean of a series
    stock["limits"] = {key: value for key, value in declared.get("limits", {}).items() if key in Limits.model_fields}
    stock["imported_from"] = (single.name or "a problem") if source is single else Path(source).name
    return stock


def _refuse_what_is_left_out(single: AgeStructured) -> None:
    left_out = {
        "[density]": single.density is not None,
        "[by_year]": single.by_year is not None,
        "[demand]": single.demand is not None,
        'harvest.model = "cobb_douglas"': single.harvest.model != "baranov",
    }
    for what, is_used in left_out.items():
        if is_used:
            raise InputError(
                f"its file has {what}, which a stock of a mixed fishery cannot have. Remove that from a copy."
            )


def _overridden(stock: Document, keys: Mapping[str, Data]) -> Document:
    """A section that names no model of its own changes only the keys that it gives."""
    for key, value in keys.items():
        is_partial = isinstance(value, Mapping) and "model" not in value and isinstance(stock.get(key), dict)
        stock[key] = {**stock[key], **value} if is_partial else value
    del stock["file"]
    return stock
