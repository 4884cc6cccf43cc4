"""Numbers and users' text, as they are shown to people."""

import re
from collections.abc import Sequence

_CONTROLS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


def harmless(text: str) -> str:
    """With control characters spelt out, so that none reaches a terminal."""
    return _CONTROLS.sub(lambda found: ascii(found[0])[1:-1], text)


def shown(value: object, digits: int = 6) -> str:
    if value is None:
        return "-"
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return ", ".join(shown(item, digits) for item in value) or "-"
    if isinstance(value, float):
        return re.sub(r"e\+?(-?)0*", r"e\1", f"{value + 0.0:.{digits}g}")
    return harmless(str(value))


def readable(value: object, digits: int = 6) -> str:
    """As `shown`, but a large number is written out, with commas."""
    if isinstance(value, float) and 1e4 <= abs(value) < 1e13:
        return f"{float(f'{value:.{digits}g}'):,.0f}"
    return shown(value, digits)


def listed(parts: Sequence[str]) -> str:
    """As "a, b and c"."""
    if len(parts) < 2:
        return "".join(parts)
    return f"{', '.join(parts[:-1])} and {parts[-1]}"


def percent(share: float | None) -> str | None:
    """To two decimals, and never as -0.00%."""
    return None if share is None else f"{round(share, 4) + 0:.2%}"
