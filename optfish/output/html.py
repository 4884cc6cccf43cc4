"""Renders a view as HTML: a report that stands alone, or a part of a notebook. jinja2 escapes all text."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING

from optfish.common.aliases import Columns
from optfish.common.declaration import as_toml
from optfish.common.json_data import plain
from optfish.common.text import harmless, readable
from optfish.results.view import FullTable, View

if TYPE_CHECKING:
    from jinja2 import Environment

_MOST_ROWS = 120  # of a table in a page
_FEW_ROWS = 30  # a table of more is folded away


def report_html(view: View, pictures: Mapping[str, bytes], versions: Mapping[str, str]) -> str:
    """`pictures` are PNG files, by their captions."""
    return _render("page.html", view, pictures, versions)


def notebook_html(view: View) -> str:
    """The answer with its figure, and without the tables that the user has at hand anyway."""
    pictures = {}
    if view.plot is not None:
        from .figures import picture_of

        if picture := picture_of(view):
            pictures["Plots"] = picture
    tables = [table for table in view.tables if table.is_the_answer]
    return _render("body.html", replace(view, tables=tables, inputs={}, repeat=""), pictures, {})


@dataclass(frozen=True)
class _PageTable:
    """A table as the template takes it."""

    name: str
    columns: Columns
    units: Mapping[str, str]
    count: int
    rows: list[tuple[object, ...]]  # those that are shown
    is_open: bool


def _page_table(table: FullTable) -> _PageTable:
    columns = {
        name: cells for name, cells in plain(table.columns).items() if any(cell not in (None, "") for cell in cells)
    }
    count = len(next(iter(columns.values()), ()))
    shown_rows = count if table.every_row else _MOST_ROWS
    rows = list(zip(*(cells[:shown_rows] for cells in columns.values()), strict=True))
    return _PageTable(table.name, columns, table.units, count, rows, is_open=table.every_row or count <= _FEW_ROWS)


def _render(template: str, view: View, pictures: Mapping[str, bytes], versions: Mapping[str, str]) -> str:
    return (
        _templates()
        .get_template(template)
        .render(
            view=view,
            pictures=pictures,
            tables=list(map(_page_table, view.tables)),
            inputs={name: as_toml(data) for name, data in view.inputs.items()},
            equations=[(_mathml(left), _mathml(right)) for left, right in view.equations],
            versions=versions,
        )
    )


def _mathml(latex: str) -> str:
    """Browsers typeset MathML themselves, so the page needs no script. The LaTeX holds no text of a user's."""
    from latex2mathml.converter import convert
    from markupsafe import Markup

    return Markup(convert(rf"\displaystyle {latex}"))


@cache
def _templates() -> "Environment":
    from jinja2 import Environment, PackageLoader, StrictUndefined

    templates = Environment(
        loader=PackageLoader(__package__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: harmless(value) if type(value) is str else value,
    )
    templates.filters |= {"readable": readable, "base64": lambda content: base64.b64encode(content).decode()}
    return templates
