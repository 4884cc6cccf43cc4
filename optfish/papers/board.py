"""The scoreboard: each published figure beside ours, with a verdict."""

from collections.abc import Callable
from pathlib import Path

from matplotlib.figure import Figure

from optfish.common.aliases import Data, Document, Progress
from optfish.common.declaration import suggestion
from optfish.common.errors import InputError
from optfish.common.files import csv_bytes
from optfish.common.json_data import FORMAT, plain
from optfish.common.text import shown
from optfish.output.figures import draw, png_bytes
from optfish.output.file_names import REPORT, SCOREBOARD
from optfish.output.html import report_html
from optfish.output.records import check_folder, write_result
from optfish.output.storage import versions
from optfish.results.view import BriefTable, FullTable, Panel, Plot, View

from . import PAPERS, paper
from .verdicts import MISMATCH, NEEDS_DATA, NOT_REPRODUCED, RULE, VERDICTS, Agreement, agreement, tolerance, verdict

COLUMNS = ("paper", "source", "item", "published", "ours", "tolerance", "verdict", "reason")


class Board:
    def __init__(self, draws: bool, series: Path | None, progress: Progress) -> None:
        """Figures are drawn only if they are wanted. `series` has the cod's past recruits, if the user has them."""
        self.rows, self.figures = list[tuple[Data, ...]](), dict[str, bytes]()
        self.draws, self.series, self._progress, self._paper = draws, series, progress, ""

    def run(self, name: str) -> None:
        self._paper = name
        self._progress(name)
        paper(name).reproduce(self)

    def compare(
        self,
        source: str,
        item: str,
        published: float,
        ours: float,
        expected: Agreement = Agreement.SAME,
        *,
        decimals: int | None = None,
        calibrated: str = "",
        why: str = "",
    ) -> None:
        """Judges a number. `calibrated` names the fitted input that it rests on, and `why` explains a difference.

        `expected` is how well it is known to agree. That never improves the verdict; doing worse is a mismatch.
        """
        within = tolerance(published, decimals)
        found = agreement(published, ours, within)
        self._judge((source, item, published, ours, within), found, expected, calibrated, why)

    def compare_choice(
        self,
        source: str,
        item: str,
        published: int,
        ours: float,
        expected: Agreement = Agreement.SAME,
        *,
        calibrated: str = "",
        why: str = "",
    ) -> None:
        """As `compare`, for a rank, a sign or a best age, which is either the same or not."""
        found = Agreement.SAME if ours == published else Agreement.FAR
        self._judge((source, item, published, ours, 0), found, expected, calibrated, why)

    def _judge(self, cells: tuple[Data, ...], found: Agreement, expected: Agreement, calibrated: str, why: str) -> None:
        if found < expected:
            reason = "it used to agree better, so something in optfish or in its inputs has changed"
        elif found is Agreement.SAME:
            reason = calibrated
        else:
            reason = "; ".join(filter(None, (why, calibrated))) or "the cause of the difference is not known"
        self._add(*cells, verdict(found, expected, bool(calibrated)), reason)

    def differs(self, source: str, item: str, published: object, ours: object, why: str) -> None:
        """A statement that ours contradicts, where one of the two is not a number."""
        self._add(source, item, published, ours, None, NOT_REPRODUCED, why)

    def needs_data(self, source: str, item: str, published: object, which: str) -> None:
        self._add(source, item, published, None, None, NEEDS_DATA, which)

    def _add(self, source: str, *cells: object) -> None:
        self.rows.append((self._paper, source, *cells))
        self._progress(f"{self._paper}, {source}")

    def figure(self, name: str, title: str, panels: dict[str, Panel]) -> None:
        if self.draws:
            self.picture(name, lambda: draw(Plot(title, panels)))

    def picture(self, name: str, make: Callable[[], Figure]) -> None:
        if self.draws:
            self._progress(f"{self._paper}, {name}")
            self.figures[f"{self._paper}_{name}.png"] = png_bytes(make())

    def counts(self) -> dict[str, int]:
        verdicts = [row[COLUMNS.index("verdict")] for row in self.rows]
        return {name: verdicts.count(name) for name in VERDICTS}

    def sentence(self) -> str:
        counts = ", ".join(f"{count} {name}" for name, count in self.counts().items() if count)
        return f"Of {len(self.rows)} published figures: {counts}."

    def document(self) -> Document:
        columns = plain(dict(zip(COLUMNS, zip(*self.rows, strict=True), strict=True)))
        good = not self.counts()[MISMATCH]
        status = {"status": "reproduced" if good else "mismatch", "verified": good}
        return {"format": FORMAT, **status, "summary": self.counts(), "notes": [RULE], "tables": {"results": columns}}

    def view(self) -> View:
        """Each paper has a table. In the terminal its reasons are numbered, since many rows share one."""
        brief_tables, tables = [], []
        for name in dict.fromkeys(row[0] for row in self.rows):
            rows = [row[1:] for row in self.rows if row[0] == name]
            brief_tables.append(_brief_table(name, rows))
            columns = dict(zip(COLUMNS[1:], zip(*rows, strict=True), strict=True))
            tables.append(FullTable(paper(name).SOURCE, columns, every_row=True))
        return View(
            title="The papers, reproduced",
            answer=self.sentence(),
            verdict=RULE,
            brief_tables=brief_tables,
            tables=tables,
            evidence=[RULE, self.sentence()],
            repeat="Run: optfish reproduce",
        )

    def save(self, folder: Path) -> None:
        document = self.document()
        files = {
            "scoreboard.csv": csv_bytes(document["tables"]["results"]),
            **self.figures,
            REPORT: report_html(self.view(), self.figures, versions()).encode(),
        }
        write_result(folder, SCOREBOARD, document | {"versions": versions()}, files)


def _brief_table(name: str, rows: list[tuple[Data, ...]]) -> BriefTable:
    reasons = list(dict.fromkeys(row[-1] for row in rows if row[-1]))
    cells: list[tuple[Data, ...]] = [("", "", "published", "ours", "")]
    for source, item, published, ours, _, judgement, reason in rows:
        mark = f" [{reasons.index(reason) + 1}]" if reason else ""
        cells.append((source, item, published, shown(ours, 4), f"{judgement}{mark}"))
    explanation = [f"  [{number}] {reason}" for number, reason in enumerate(reasons, 1)]
    return BriefTable(cells, "<<>><", caption=f"{name}: {paper(name).SOURCE}\n", explanation=explanation)


def reproduce(name: str | None, out: Path | None, series: Path | None, progress: Progress) -> Board:
    """`name` is a paper's, or that of one of its cases."""
    wanted = (name or "").lower().replace("-", "_")
    names = [one for one, cases in PAPERS.items() if wanted in (one, *cases) or one.startswith(wanted)]
    if not names:
        raise InputError(f"there is no paper '{name}'. {suggestion(wanted, PAPERS, 'papers')}")
    if out is not None:
        check_folder(out, SCOREBOARD)
    board = Board(out is not None, series, progress)
    for one in names:
        board.run(one)
    if out is not None:
        board.save(out)
    return board
