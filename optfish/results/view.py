"""All that a result has to say, in a form that the terminal, the report and the notebook render without thinking."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Protocol

from optfish.common.aliases import Column, Document
from optfish.common.text import readable

from .checks import Check

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Panel = Callable[["Axes"], None]  # draws one panel of a figure


class Quantity(NamedTuple):
    """What a name in a summary or a table stands for."""

    label: str
    unit: str = ""

    def amount(self, value: object) -> str:
        """A value with its unit, for a sentence."""
        return f"{readable(value, 4)} {self.unit}".strip().replace(" 1 / ", " per ")


Labels = Callable[[str], Quantity]  # the quantity that each name stands for


class KeyFigure(NamedTuple):
    label: str
    value: object
    unit: str


@dataclass(frozen=True)
class BriefTable:
    """A few columns, chosen and rounded for the terminal."""

    rows: Sequence[Sequence[object]]  # the headings come first
    align: str  # "<" or ">" for each column
    caption: str = ""
    footnote: str = ""
    explanation: Sequence[str] = ()  # lines that follow the table


@dataclass(frozen=True)
class FullTable:
    """A whole table of a result, for the report."""

    name: str
    columns: Mapping[str, Column]
    units: Mapping[str, str] = field(default_factory=dict)
    is_the_answer: bool = False  # then a notebook shows it too
    every_row: bool = False  # otherwise a long table is cut short, and its CSV file has the rest


@dataclass(frozen=True)
class Plot:
    title: str
    panels: Mapping[str, Panel]
    panel_size: tuple[float, float] | None = None  # width and height in inches, if not the usual ones


@dataclass(frozen=True)
class View:
    """A result as people read it.

    Attributes
    ----------
    title, answer, verdict
        The heading of a page, the answer in a sentence, and how far it was verified in a sentence.
    headline
        The lines that open the terminal's output.
    figures
        The key figures.
    brief_tables, tables
        Short tables for the terminal, and whole ones for the report.
    evidence, checks
        How the answer was verified: in lines for the terminal, and check by check for the report.
    notes
        What to know before using the answer.
    listings
        Text that is part of the answer and is meant to be copied, by its heading.
    equations
        In LaTeX, each as its left side and the rest.
    attachments
        Text to save beside the report, by file name.
    inputs, repeat
        The problems as data, by file name, and how to run them again.
    plot
        Makes the panels. It is called only when they are wanted, since matplotlib is slow to import.
    """

    title: str
    answer: str
    verdict: str = ""
    headline: Sequence[str] = ()
    figures: Sequence[KeyFigure] = ()
    brief_tables: Sequence[BriefTable] = ()
    tables: Sequence[FullTable] = ()
    evidence: Sequence[str] = ()
    checks: Sequence[Check] = ()
    notes: Sequence[str] = ()
    listings: Mapping[str, str] = field(default_factory=dict)
    equations: Sequence[tuple[str, str]] = ()
    attachments: Mapping[str, str] = field(default_factory=dict)
    inputs: Mapping[str, Document] = field(default_factory=dict)
    repeat: str = ""
    plot: Callable[[], Plot] | None = None


class Viewable(Protocol):
    """Any result: a solution, the table of a study, or an estimate."""

    def view(self) -> View: ...

    def document(self) -> Document: ...


def columns_with_units(columns: Mapping[str, Column], names: Sequence[str], labels: Labels) -> BriefTable:
    """Those of the named columns that hold anything, under their names and units. None is an empty cell."""
    filled = [name for name in names if any(cell is not None for cell in columns.get(name, ()))]
    units = [labels(name).unit for name in filled]
    rows = zip(*(columns[name] for name in filled), strict=True)
    return BriefTable([filled, units, *rows], "<" + ">" * (len(filled) - 1))
