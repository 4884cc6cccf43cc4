"""Renders a view as short text for the terminal."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from optfish.common.text import harmless, shown

if TYPE_CHECKING:
    from optfish.results.view import BriefTable, View


def say(text: str = "") -> None:
    print(harmless(text))


def print_rows(rows: Iterable[Sequence[object]], align: str) -> None:
    """Indented columns. `align` has "<" or ">" for each."""
    from rich.cells import cell_len

    cells = [[shown(value).replace("\n", " ") for value in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        gaps = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        padded = [cell + gap if side == "<" else gap + cell for cell, gap, side in zip(row, gaps, align, strict=True)]
        print(("  " + "  ".join(padded)).rstrip())


def print_view(view: "View") -> None:
    _print_paragraph(view.headline)
    if view.figures:
        print_rows(view.figures, "<><")
        say()
    for table in view.brief_tables:
        _print_table(table)
    for heading, text in view.listings.items():
        say(f"{heading}:\n\n{text}")
    for line in view.evidence:
        say(line)
    for note in view.notes:
        say(f"Note: {note}")


def _print_table(table: "BriefTable") -> None:
    if table.caption:
        say(table.caption)
    print_rows(table.rows, table.align)
    if table.footnote:
        say(f"  {table.footnote}")
    say()
    _print_paragraph(table.explanation)


def _print_paragraph(lines: Sequence[str]) -> None:
    if lines:
        say("\n".join(lines) + "\n")
