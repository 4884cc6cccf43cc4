"""Reads the binary files that R writes with save() and saveRDS(), as described in the manual R Internals.

Only data are kept. Functions, environments and byte code are stepped over, so nothing in a file can run. The `rdata`
package is not used here because it fails on the byte code in a SAM fit, and sets no limit on what it unpacks.
"""

import struct
from enum import IntEnum

import numpy as np

from optfish.common.errors import InputError

from .r_objects import RObject

MAX_OBJECTS = 500_000
MAX_DEPTH = 200
_MAX_SEQUENCE_NUMBERS = 10_000_000  # in all the sequences, such as 1:n, that a file stores by their ends alone
_WORKSPACE_MARKS = (b"RDX2\n", b"RDX3\n")
_OTHER_ENCODINGS = (b"RDA2", b"RDA3", b"RDB2", b"RDB3", b"A\n", b"A\r\n", b"B\n")
_INTEGER = struct.Struct(">i")
_HAS_ATTRIBUTES, _HAS_TAG, _IS_LATIN_1 = 1 << 9, 1 << 10, 1 << 14


class _Type(IntEnum):
    SYMBOL = 1
    PAIRLIST = 2
    CLOSURE = 3
    ENVIRONMENT = 4
    PROMISE = 5
    CALL = 6
    SPECIAL = 7
    BUILTIN = 8
    STRING = 9
    LOGICAL = 10
    INTEGER = 13
    REAL = 14
    COMPLEX = 15
    CHARACTER = 16
    DOTS = 17
    LIST = 19
    EXPRESSION = 20
    BYTE_CODE = 21
    EXTERNAL_POINTER = 22
    WEAK_REFERENCE = 23
    RAW = 24
    S4 = 25
    ALTREP = 238
    PAIRLIST_WITH_ATTRIBUTES = 239
    CALL_WITH_ATTRIBUTES = 240
    SHARED_CODE_REFERENCE = 243
    SHARED_CODE = 244
    PERSISTENT = 247
    PACKAGE = 248
    NAMESPACE = 249
    REFERENCE = 255


_WITHOUT_CONTENT = frozenset({241, 242, 250, 251, 252, 253, 254})  # NULL, the global environment, and the like
_LINKED = frozenset({_Type.PAIRLIST, _Type.CLOSURE, _Type.PROMISE, _Type.CALL, _Type.DOTS})
_CODE_WITH_ATTRIBUTES = frozenset({_Type.PAIRLIST_WITH_ATTRIBUTES, _Type.CALL_WITH_ATTRIBUTES})
_CODE_CELLS = _CODE_WITH_ATTRIBUTES | {_Type.PAIRLIST, _Type.CALL, _Type.SHARED_CODE, _Type.SHARED_CODE_REFERENCE}
_NOTHING = RObject()


def is_serialized(content: bytes | bytearray) -> bool:
    return content.startswith((*_WORKSPACE_MARKS, b"X\n\0\0\0"))


def read_objects(content: bytearray, file: str) -> dict[str, RObject]:
    """The objects of an unpacked workspace by name. The one object of an .rds file has the name ""."""
    if content.startswith(_OTHER_ENCODINGS):
        raise InputError(f"{file} is not in R's usual binary format. Save it again in R, without ascii = TRUE.")
    if not is_serialized(content):
        raise InputError(f"{file} is not an R data file, or is damaged. Save it again with save() or saveRDS().")
    is_workspace = content.startswith(_WORKSPACE_MARKS)
    top = _Reader(content, len(_WORKSPACE_MARKS[0]) if is_workspace else 0, file).whole()
    return _by_name(top) if is_workspace else {"": top}


def _by_name(pairlist: RObject) -> dict[str, RObject]:
    return dict(zip(pairlist.attribute_texts("names"), pairlist.items, strict=False))


class _Reader:
    def __init__(self, content: bytearray, start: int, file: str) -> None:
        self._content, self._position, self._file = content, start, file
        self._references: list[RObject] = []
        self._objects_left, self._sequence_numbers_left = MAX_OBJECTS, _MAX_SEQUENCE_NUMBERS

    def whole(self) -> RObject:
        encoding, version = bytes(self._bytes(2)), self._integer()
        if encoding != b"X\n" or version not in (2, 3):
            raise self._damaged("its header is unknown")
        self._bytes(8)  # the version of R that wrote it, and the oldest that can read it
        if version == 3:
            self._bytes(self._integer())  # the name of the writer's text encoding
        top = self._object(0)
        if self._position != len(self._content):
            raise self._damaged("something follows its last object")
        return top

    def _damaged(self, why: str) -> InputError:
        return InputError(f"{self._file} is damaged or cut short: {why}. Copy or save it again.")

    def _bytes(self, count: int) -> memoryview:
        start, end = self._position, self._position + count
        if not start <= end <= len(self._content):
            raise self._damaged("it ends in the middle of an object")
        self._position = end
        return memoryview(self._content)[start:end]

    def _integer(self) -> int:
        return int(_INTEGER.unpack(self._bytes(4))[0])

    def _length(self) -> int:
        """No element takes less than a byte, so a length beyond the rest of the file is false."""
        length = self._integer()
        if length == -1:
            length = int.from_bytes(self._bytes(8))
        if not 0 <= length <= len(self._content) - self._position:
            raise self._damaged(f"an object claims {length:,} elements, which the file does not hold")
        return length

    def _count_object(self, depth: int) -> None:
        self._objects_left -= 1
        if self._objects_left < 0:
            raise self._too_large(f"over {MAX_OBJECTS:,} objects")
        if depth > MAX_DEPTH:
            raise self._too_large(f"over {MAX_DEPTH} levels of nesting")

    def _too_large(self, excess: str) -> InputError:
        return InputError(f"{self._file} has {excess}. Save the assessment alone, with saveRDS().")

    def _object(self, depth: int, flags: int | None = None) -> RObject:
        self._count_object(depth)
        flags = self._integer() if flags is None else flags
        kind = flags & 0xFF
        if kind in _WITHOUT_CONTENT:
            return _NOTHING
        if kind == _Type.REFERENCE:
            index = flags >> 8 or self._integer()
            if not 1 <= index <= len(self._references):
                raise self._damaged("it refers to an object that it does not hold")
            return self._references[index - 1]
        if kind in _LINKED:
            return self._linked_list(flags, depth + 1)
        if kind == _Type.ALTREP:
            return self._compact_vector(depth + 1)
        if kind in (_Type.SYMBOL, _Type.ENVIRONMENT, _Type.PERSISTENT, _Type.PACKAGE, _Type.NAMESPACE):
            return self._referable(kind, depth + 1)
        value = self._vector(flags, depth + 1) or self._skip_other(kind, depth + 1)
        if flags & _HAS_ATTRIBUTES:
            value.attributes = _by_name(self._object(depth + 1))
        return value

    def _vector(self, flags: int, depth: int) -> RObject | None:
        kind = flags & 0xFF
        if kind == _Type.STRING:
            length = self._integer()
            encoding = "latin-1" if flags & _IS_LATIN_1 else "utf-8"
            return RObject(texts=("NA" if length == -1 else str(self._bytes(length)[:1000], encoding, "replace"),))
        if kind == _Type.REAL:
            return self._numbers(">f8", 8)
        if kind in (_Type.INTEGER, _Type.LOGICAL):
            return self._numbers(">i4", 4)
        if kind not in (_Type.CHARACTER, _Type.LIST, _Type.EXPRESSION):
            return None
        length = self._length()
        if length > self._objects_left:
            raise self._too_large(f"over {MAX_OBJECTS:,} objects")
        if kind == _Type.CHARACTER:
            return RObject(texts=tuple([self._text(depth) for _ in range(length)]))
        return RObject(items=tuple([self._object(depth) for _ in range(length)]))

    def _numbers(self, dtype: str, size: int) -> RObject:
        """A view of the file's bytes, so that large arrays that are not needed cost nothing."""
        length, start = self._length(), self._position
        self._bytes(size * length)
        return RObject(numbers=np.ndarray(length, dtype, buffer=self._content, offset=start))

    def _text(self, depth: int) -> str:
        texts = self._object(depth).texts
        if len(texts) != 1:
            raise self._damaged("a name or a text is not one")
        return texts[0]

    def _linked_list(self, flags: int, depth: int) -> RObject:
        """As a list with names. Functions and calls are stored in the same way, and are dropped."""
        is_data, names, items = flags & 0xFF == _Type.PAIRLIST, [], []
        while flags & 0xFF in _LINKED:
            if flags & _HAS_ATTRIBUTES:
                self._object(depth)
            tag = self._object(depth).texts if flags & _HAS_TAG else ()
            names.append(tag[0] if tag else "")
            items.append(self._object(depth))
            flags = self._integer()
        if (last := self._object(depth, flags)) is not _NOTHING:
            items.append(last)
        return RObject(items=tuple(items), attributes={"names": RObject(texts=tuple(names))}) if is_data else _NOTHING

    def _referable(self, kind: int, depth: int) -> RObject:
        """An object that is stored once, and later referred to by its number."""
        value = RObject(texts=(self._text(depth),)) if kind == _Type.SYMBOL else _NOTHING
        self._references.append(value)
        if kind != _Type.SYMBOL:
            self._integer()  # whether an environment is locked; otherwise 0
            # An environment has a parent, a frame, a hash table and attributes. The others have names.
            for _ in range(4 if kind == _Type.ENVIRONMENT else self._length()):
                self._object(depth)
        return value

    def _skip_other(self, kind: int, depth: int) -> RObject:
        if kind in (_Type.SPECIAL, _Type.BUILTIN, _Type.RAW):
            self._bytes(self._length())
        elif kind == _Type.COMPLEX:
            self._bytes(16 * self._length())
        elif kind == _Type.WEAK_REFERENCE:
            self._references.append(_NOTHING)
        elif kind == _Type.EXTERNAL_POINTER:
            self._references.append(_NOTHING)
            self._object(depth)
            self._object(depth)
        elif kind == _Type.BYTE_CODE:
            self._integer()  # how many cells are shared
            self._skip_byte_code(depth)
        elif kind != _Type.S4:
            raise self._damaged(f"it has an object of the unknown type {kind}")
        return RObject()

    def _skip_byte_code(self, depth: int) -> None:
        self._object(depth)  # the instructions; their constants follow
        for _ in range(self._length()):
            kind = self._integer()
            if kind == _Type.BYTE_CODE:
                self._skip_byte_code(depth + 1)
            else:
                self._skip_code_cells(kind, depth + 1)

    def _skip_code_cells(self, kind: int, depth: int) -> None:
        while kind in _CODE_CELLS:
            self._count_object(depth)
            if kind == _Type.SHARED_CODE_REFERENCE:
                self._integer()
                return
            if kind == _Type.SHARED_CODE:
                _, kind = self._integer(), self._integer()
            if kind in _CODE_WITH_ATTRIBUTES:
                self._object(depth)
            self._object(depth)  # the tag
            self._skip_code_cells(self._integer(), depth + 1)
            kind = self._integer()
        self._object(depth)

    def _compact_vector(self, depth: int) -> RObject:
        """Since R 3.5 (ALTREP): a sequence, a wrapped vector, or numbers that are yet to be turned into text."""
        about, state, attributes = self._object(depth), self._object(depth), self._object(depth)
        form = "".join(about.items[0].texts[:1]) if about.items else ""
        inner = state.items[0] if state.items else _NOTHING
        value = RObject(attributes=_by_name(attributes))
        if form.startswith("wrap_"):
            value.numbers, value.texts, value.items = inner.numbers, inner.texts, inner.items
        elif form == "deferred_string" and inner.numbers is not None:
            if self._may_expand(10 * len(inner.numbers)):  # a text takes the room of about ten numbers
                value.texts = tuple(f"{number:.15g}" for number in inner.numbers.tolist())
        elif form in ("compact_intseq", "compact_realseq") and state.numbers is not None and len(state.numbers) == 3:
            length, first, step = state.numbers.tolist()
            if self._may_expand(length):
                value.numbers = first + step * np.arange(int(length), dtype=float)
        return value

    def _may_expand(self, length: float) -> bool:
        """A vector that is too long is left empty, which is an error only if the assessment needs it."""
        if not 0 <= length <= min(self._sequence_numbers_left, _MAX_SEQUENCE_NUMBERS // 100):
            return False
        self._sequence_numbers_left -= int(length)
        return True
