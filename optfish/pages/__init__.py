"""Results as HTML: a page that stands alone, or a part of a notebook. All text goes through jinja2's escaping."""

import base64
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from ..text import harmless, readable

_MOST_ROWS, _FEW_ROWS = 120, 30


@dataclass
class PageTable:
    name: str
    columns: Mapping[str, Sequence[Any]]
    units: Mapping[str, str] = field(default_factory=dict)
    most: int = _MOST_ROWS

    @property
    def count(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    @property
    def is_short(self) -> bool:
        return self.count <= _FEW_ROWS or self.most > _MOST_ROWS

    @property
    def rows(self) -> list[tuple[Any, ...]]:
        return list(zip(*(cells[: self.most] for cells in self.columns.values()), strict=True))


@dataclass
class Page:
    title: str
    answer: str
    notes: Sequence[str] = ()
    figures: Mapping[str, bytes] = field(default_factory=dict)  # PNG, by caption
    summary: Sequence[tuple[str, Any, str]] = ()  # label, value and unit
    verdict: str = ""
    checks: Sequence[Mapping[str, Any]] = ()
    tables: Sequence[PageTable] = ()
    inputs: Mapping[str, str] = field(default_factory=dict)  # the text of problem files, by name
    repeat: str = ""
    versions: Mapping[str, str] = field(default_factory=dict)

    def html(self, whole: bool = True) -> str:
        return str(_templates().get_template("page.html" if whole else "body.html").render(page=self))


@cache
def _templates() -> Any:
    from jinja2 import Environment, PackageLoader, StrictUndefined

    templates = Environment(
        loader=PackageLoader(__name__, "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: harmless(value) if type(value) is str else value,
    )
    templates.filters |= {"readable": readable, "base64": lambda content: base64.b64encode(content).decode()}
    return templates
