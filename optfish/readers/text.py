"""Bytes to text: the one place that opens a user's file."""

import codecs
import os
from pathlib import Path

from optfish.common.errors import InputError

MAX_BYTES = 20_000_000
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def users_path(name: str | Path) -> Path:
    """With ~ as the home folder. Any other name that begins with ~, such as Excel's ~$stock.xlsx, stays as it is."""
    try:
        return Path(os.path.expanduser(name))  # noqa: PTH111 (Path.expanduser raises for such a name)
    except ValueError:  # a null character, which reading the file will report
        return Path(name)


def read_bytes(path: Path, limit: int = MAX_BYTES) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path} is a folder. Name a file in it.")
        with path.open("rb") as file:
            content = file.read(limit + 1) if path.stat().st_size <= limit else None
    except FileNotFoundError:
        raise InputError(f"there is no file {path}. Check its name and folder.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    if content is None or len(content) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 1e6:g} MB. Check that it is the right file.")
    return content


def decode(content: bytes, path: Path) -> tuple[str, bool]:
    """The text, with plain line ends, and whether its encoding is certain.

    What is neither marked nor valid UTF-8 is read as Windows-1252. Digits and keys are the same in every code page.
    """
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    head = content[:400]
    if encoding == "utf-8" and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text, certain = content.decode(encoding), True
    except UnicodeDecodeError:
        text, certain = content.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace"), False
    text = text.lstrip("\ufeff").rstrip("\x1a\x00")
    if "\x00" in text:
        raise InputError(f"{path} is not a text file, or is damaged. Save it again as UTF-8 text.")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n"), certain
