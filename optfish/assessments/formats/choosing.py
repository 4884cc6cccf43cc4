"""Chooses one stock from a file that holds several."""

import shlex
from collections.abc import Sequence

from ...declaration import suggestion
from ...errors import InputError


def choose_stock(names: Sequence[str], asked: str | None, source: str) -> str:
    """The name that `--stock` asks for, in any letter case, or the only name if it asks for none."""
    if asked is None and len(names) == 1:
        return names[0]
    if asked is None:
        raise InputError(
            f"{source} holds several stocks: {', '.join(names)}. Choose one, as in --stock {shlex.quote(names[0])}."
        )
    if asked in names:
        return asked
    matches = [name for name in names if name.casefold() == asked.casefold()]
    if len(matches) != 1:
        raise InputError(f"--stock: {source} has no stock '{asked}'. {suggestion(asked, names, 'stocks')}")
    return matches[0]


def refuse_choice(asked: str | None, source: str) -> None:
    """For a format that holds one stock, without a name."""
    if asked is not None:
        raise InputError(f"--stock chooses among several stocks, and {source} holds one. Leave it out.")
