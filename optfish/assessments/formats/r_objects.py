"""R's values as plain data, and access to their parts with errors that name the part."""

import math
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.common.errors import InputError

MISSING_INTEGER = -(2**31)
_MAX_NUMBERS = 5_000_000
_MAX_DIMENSIONS = 8


@dataclass(eq=False, slots=True)
class RObject:
    """A vector fills one of `numbers`, `texts` and `items`. The slots of an S4 object are its attributes.

    Functions, environments and the like are empty.
    """

    numbers: NDArray[np.float64] | NDArray[np.int32] | None = None
    texts: tuple[str, ...] = ()
    items: tuple["RObject", ...] = ()
    attributes: dict[str, "RObject"] = field(default_factory=dict)

    def attribute_texts(self, name: str) -> tuple[str, ...]:
        return self.attributes[name].texts if name in self.attributes else ()


@dataclass(frozen=True)
class Part:
    """An R object with its place in a file. Whatever is absent or has the wrong shape raises InputError."""

    value: RObject
    file: str
    path: str = ""

    @property
    def place(self) -> str:
        return f"{self.file} ({self.path})" if self.path else self.file

    @property
    def names(self) -> tuple[str, ...]:
        return self.value.attribute_texts("names")

    def fault(self, what: str) -> InputError:
        return InputError(f"{self.place} {what}. The file is damaged or incomplete: copy or save it again.")

    def find(self, name: str) -> "Part | None":
        """An element of a list, or a slot."""
        elements = dict(zip(self.names, self.value.items, strict=False))
        found = elements.get(name) or self.value.attributes.get(name)
        return None if found is None else Part(found, self.file, f"{self.path}${name}" if self.path else name)

    def __getitem__(self, name: str) -> "Part":
        found = self.find(name)
        if found is None:
            raise self.fault(f"has no '{name}'")
        return found

    def vector(self, length: int | None = None) -> Floats:
        """NaN where missing."""
        stored = self.value.numbers
        if stored is None:
            raise self.fault("holds no numbers")
        if length is not None and len(stored) != length:
            raise self.fault(f"has {len(stored)} numbers, where {length} are expected")
        if len(stored) > _MAX_NUMBERS:
            raise InputError(f"{self.place} has {len(stored):,} numbers, which is too many for one table of a stock.")
        is_missing = stored == MISSING_INTEGER if stored.dtype.kind == "i" else np.isnan(stored)
        return np.where(is_missing, np.nan, stored.astype(float))

    def number(self) -> float:
        value = float(self.vector(1)[0])
        if not math.isfinite(value):
            raise self.fault("is not a number")
        return value

    def integers(self, length: int | None = None) -> list[int]:
        values = self.vector(length)
        if not (np.abs(values) < 2**31).all() or (values % 1).any():
            raise self.fault("holds something other than whole numbers")
        return [int(value) for value in values]

    def integer(self) -> int:
        return self.integers(1)[0]

    def shape(self) -> tuple[int, ...]:
        shape = self["dim"].integers()
        if not 1 <= len(shape) <= _MAX_DIMENSIONS or min(shape) < 0:
            raise self.fault("has impossible dimensions")
        return tuple(shape)

    def array(self, *expected: int) -> Floats:
        """Of the shape that is expected, if one is given."""
        shape = self.shape()
        if expected and shape != expected:
            raise self.fault(f"has the dimensions {shape}, where {expected} are expected")
        if 0 in shape:
            raise self.fault("is empty")
        return self.vector(math.prod(shape)).reshape(shape, order="F")

    def labels(self, axis: int) -> tuple[str, ...]:
        """The names of an array's rows (axis 0), columns (1) and so on. Empty if they have none."""
        names = self.value.attributes.get("dimnames")
        return names.items[axis].texts if names and axis < len(names.items) else ()
