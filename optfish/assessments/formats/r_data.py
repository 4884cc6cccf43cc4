"""Finds the assessments in R's data files: FLStock objects and SAM fits, alone or in lists."""

from collections.abc import Iterator
from pathlib import Path

from ...errors import InputError
from ..record import Assessment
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
    wanted = {name: value for name, value in objects.items() if _OTHER_RUNS not in value.attribute_texts("class")}
    return any(map(_is_fitted, _assessments(wanted).values()))


def read(path: Path, stock: str | None) -> Assessment:
    objects = read_objects(unpacked(path), path.name)
    found = {name or path.stem: value for name, value in _assessments(objects).items()}
    if not found:
        raise InputError(f"{path.name} holds no FLStock and no SAM fit. {_contents(objects)}")
    fitted = [name for name, value in found.items() if _is_fitted(value)]
    name = choose_stock(fitted if fitted and stock is None else list(found), stock, path.name)
    part = Part(found[name], f"{name} in {path.name}" if len(found) > 1 else path.name)
    is_sam = sam.is_fit(part.value)
    assessment = sam.read(part) if is_sam else flr_stock.read(part)
    choice = " (--stock)" if len(found) > 1 else ""
    assessment.notes.insert(0, f"Stock: the {'SAM fit' if is_sam else 'FLStock'} '{name}'{choice}")
    if len(found) > 1:
        assessment.name = name
    return assessment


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
