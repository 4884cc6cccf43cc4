"""Writes R's binary format, for tests. Each function gives the bytes of one object."""

import struct

import numpy as np


def ints(*values):
    return struct.pack(f">{len(values)}i", *values)


NULL, EMPTY_ENVIRONMENT = ints(254), ints(242)


def _object(kind, body, attributes):
    return ints(kind | (512 if attributes else 0)) + body + (pairlist(attributes) if attributes else b"")


def _string(text):
    return ints(9 | 1 << 15, len(text.encode())) + text.encode()


def symbol(name):
    return ints(1) + _string(name)


def pairlist(named):
    return b"".join(ints(2 | 1024) + symbol(name) + value for name, value in named.items()) + NULL


def texts(*values):
    return ints(16, len(values)) + b"".join(_string(str(value)) for value in values)


def integers(*values):
    return ints(13, len(values), *values)


def numbers(values, **attributes):
    values = np.asarray(values, dtype=">f8")
    if values.ndim > 1:
        attributes = {"dim": integers(*values.shape)} | attributes
    return _object(14, ints(values.size) + values.tobytes(order="F"), attributes)


def plain_list(*items, **attributes):
    return _object(19, ints(len(items)) + b"".join(items), attributes)


def named_list(named, **attributes):
    return plain_list(*named.values(), names=texts(*named), **attributes)


def s4(slots):
    return _object(25, b"", slots)


def _compact(form, state):
    return ints(238) + ints(2) + symbol(form) + ints(2) + symbol("base") + ints(2) + integers(13) + NULL + state + NULL


def sequence(first, length):
    """As R stores first:last."""
    return _compact("compact_intseq", numbers([length, first, 1]))


def sequence_as_text(first, length):
    """As R stores as.character(first:last)."""
    return _compact("deferred_string", ints(2) + sequence(first, length) + integers(0))


def compiled_function():
    """function() system("touch ran"), with an environment, byte code, a shared call and an external pointer."""
    environment = ints(4, 0) + EMPTY_ENVIRONMENT + pairlist({"pointer": ints(22) + NULL + NULL}) + NULL + NULL
    argument = ints(2) + NULL + ints(0) + texts("touch ran") + ints(0) + NULL
    call = ints(244, 0, 6) + NULL + ints(0) + symbol("system") + argument
    code = ints(21, 1) + integers(12, 23, 1) + ints(3) + call + ints(243, 0) + ints(14) + numbers([1])
    return ints(3 | 1024) + environment + NULL + code


def rds(value, version=3):
    return b"X\n" + ints(version, 0x40300, 0x30500) + (ints(5) + b"UTF-8" if version == 3 else b"") + value


def workspace(objects, version=3):
    return f"RDX{version}\n".encode() + rds(pairlist(objects), version)
