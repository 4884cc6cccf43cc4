"""Finds the assessments in R's data files: FLStock objects and SAM fits, alone or in lists."""

from collections.abc import Iterator
from pathlib import Path

from optfish.assessments.record import Assessment
from optfish.common.errors import InputError

from . import flr_stock, sam
from .choosing import choose_stock
from .compressed import unpacked, unpacked_head
from .r_binary import is_serialized, read_objects
from .r_objects import Part, RObject

_ENDINGS = (".rdata", ".rda", ".rds")
_LIST_DEPTH = 3
_OTHER_RUNS = "samset"  # the class of SAM's retrospective and leave-one-out runs


def recognises(path: Path, head: bytes) -> bool:
    return path.name.lower().endswith(_ENDINGS) or is_serialized(unpacked_head(head))


def holds_assessment(path: Path) -> bool:
    """A damaged file may hold one, so it counts, and reading it will report the damage."""
    try:
        objects = read_objects(unpacked(path), path.name)
    except InputError:
        return True
    _join_stock_and_fit(objects)
    wanted = {name: value for name, value in objects.items() if _OTHER_RUNS not in value.attribute_texts("class")}
    return any(map(_is_fitted, _assessments(wanted).values()))


def read(path: Path, stock: str | None) -> Assessment:
    objects = read_objects(unpacked(path), path.name)
    joined_fit = _join_stock_and_fit(objects)
    found = {name or path.stem: value for name, value in _assessments(objects).items()}
    if not found:
        raise InputError(f"{path.name} holds no FLStock and no SAM fit. {_contents(objects)}")
    fitted = [name for name, value in found.items() if _is_fitted(value)]
    if not fitted:
        raise InputError(
            f"{path.name} has no F: 'harvest' is empty in each stock. Save one with its fit, as stock + fit."
        )
    name = choose_stock(fitted if stock is None else list(found), stock, path.name)
    part = Part(found[name], f"{name} in {path.name}" if len(found) > 1 else path.name)
    is_sam = sam.is_fit(part.value)
    assessment = sam.read(part) if is_sam else flr_stock.read(part)
    flag = " (--stock)" if len(found) > 1 else ""
    remark = f", with the numbers and F of '{joined_fit}'" if joined_fit else flag
    assessment.notes.insert(0, f"Stock: the {'SAM fit' if is_sam else 'FLStock'} '{name}'{remark}")
    if len(found) > 1:
        assessment.name = name
    return assessment


def _join_stock_and_fit(objects: dict[str, RObject]) -> str | None:
    """If the file's only stock has no F, it takes that of the only fit beside it. Returns the fit's name."""
    stocks = _assessments(objects)
    fits = [name for name, value in objects.items() if flr_stock.is_fit_alone(value)]
    if len(stocks) != 1 or len(fits) != 1:
        return None
    [(name, stock)] = stocks.items()
    if _is_fitted(stock) or objects.get(name) is not stock:
        return None
    objects[name] = flr_stock.with_fit(stock, objects[fits[0]])
    return fits[0]


def _is_fitted(value: RObject) -> bool:
    return sam.is_fit(value) or flr_stock.is_fitted(value)


def _assessments(objects: dict[str, RObject]) -> dict[str, RObject]:
    """Each by the shortest name that is its own: `cod` if that is enough, and otherwise `stocks/cod`."""
    found = [one for name, value in objects.items() for one in _search(value, (name,) if name else ())]
    short_names = [path[-1] if path else "" for path, _ in found]
    are_enough = len(set(short_names)) == len(found) and not any(name.isdigit() for name in short_names)
    return {"/".join(path[-1:] if are_enough else path): value for path, value in found}


def _search(value: RObject, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], RObject]]:
    if sam.is_fit(value) or flr_stock.is_stock(value):
        yield path, value
    elif len(path) < _LIST_DEPTH:
        names = value.attribute_texts("names")
        are_named = len(set(names) - {"", "NA"}) == len(value.items) == len(names)
        for index, item in enumerate(value.items):
            yield from _search(item, (*path, names[index] if are_named else str(index + 1)))


def _contents(objects: dict[str, RObject]) -> str:
    described = [
        f"{name or 'one object'} ({kinds[0]})" if (kinds := value.attribute_texts("class")) else name or "one object"
        for name, value in list(objects.items())[:12]
    ]
    return f"It has: {', '.join(described) or 'nothing'}. Save the fitted stock in R, as with saveRDS(stock + fit)."
