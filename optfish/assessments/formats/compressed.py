"""Opens files that may be compressed, without letting a small file grow into a huge one."""

import bz2
import lzma
import zlib
from pathlib import Path
from typing import Protocol

from optfish.common.errors import InputError
from optfish.readers.text import read_bytes

MAX_UNPACKED_BYTES = 150_000_000
_MAX_XZ_MEMORY = 100_000_000  # the highest level of xz needs 65 MB
_MAX_STREAMS = 1_000
_CHUNK_BYTES = 4_000_000
_GZIP, _BZIP2, _XZ, _ZSTD = b"\x1f\x8b", b"BZh", b"\xfd7zXZ\x00", b"\x28\xb5\x2f\xfd"
_DAMAGE = (zlib.error, lzma.LZMAError, OSError, EOFError)


class _Decompressor(Protocol):
    @property
    def eof(self) -> bool: ...

    @property
    def unused_data(self) -> bytes: ...

    def decompress(self, data: bytes, max_length: int, /) -> bytes: ...


def unpacked(path: Path) -> bytearray:
    """The content of a file that is plain, or compressed with gzip, bzip2 or xz."""
    packed = read_bytes(path, MAX_UNPACKED_BYTES)
    if packed.startswith(_ZSTD):
        raise InputError(f"{path.name} is compressed with zstd. Save it again with gzip, bzip2 or xz, or plain.")
    if _decompressor(packed) is None:
        return bytearray(packed)
    content = bytearray()
    for _ in range(_MAX_STREAMS):  # parallel compressors write one stream after another
        decompressor = _decompressor(packed)
        if decompressor is None:
            break
        _unpack_stream(decompressor, packed, content, path.name)
        packed = decompressor.unused_data.lstrip(b"\0")
    if packed:
        raise InputError(f"{path.name} is damaged: something follows its compressed data. Copy or save it again.")
    return content


def unpacked_head(head: bytes) -> bytes:
    """What a file's first bytes unpack to. That may be nothing, since bzip2 unpacks only whole blocks."""
    decompressor = _decompressor(head)
    try:
        return head if decompressor is None else decompressor.decompress(head, len(head) + 10_000)
    except _DAMAGE:
        return b""


def _decompressor(packed: bytes) -> _Decompressor | None:
    if packed.startswith(_GZIP):
        return zlib.decompressobj(wbits=zlib.MAX_WBITS | 16)
    if packed.startswith(_BZIP2):
        return bz2.BZ2Decompressor()
    return lzma.LZMADecompressor(memlimit=_MAX_XZ_MEMORY) if packed.startswith(_XZ) else None


def _unpack_stream(decompressor: _Decompressor, packed: bytes, content: bytearray, name: str) -> None:
    while not decompressor.eof:
        try:
            chunk = decompressor.decompress(packed, _CHUNK_BYTES)
        except _DAMAGE as error:
            raise InputError(f"{name} is damaged: it cannot be unpacked ({error}). Copy or save it again.") from None
        if not chunk and not decompressor.eof:
            raise InputError(f"{name} is cut short: its compressed data end early. Copy or save it again.")
        content += chunk
        if len(content) > MAX_UNPACKED_BYTES:
            raise InputError(
                f"{name} unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB. Check that it is the right "
                "file, and save the assessment alone in it."
            )
        packed = getattr(
            decompressor, "unconsumed_tail", b""
        )  # zlib hands back what it has not used; the others keep it
