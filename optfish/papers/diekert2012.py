"""The race to fish along the size axis."""

from functools import partial

import numpy as np
from matplotlib.axes import Axes

import optfish
from optfish import Problem
from optfish.results.view import Panel

from .board import Board
from .verdicts import Agreement

SOURCE = "Diekert (2012), Environmental and Resource Economics 52: 549-572"
# By cost, a row for each number of players: first size, total effort and profit of each.
_TABLE_1 = {
    0.03: [(4.29, 1.21, 1.78), (0.22, 3.88, 0.15), (0.10, 4.53, 0.05), (0.06, 4.80, 0.02), (0.05, 4.95, 0.01)],
    0.3: [(3.55, 0.49, 1.60), (0.56, 1.11, 0.33), (0.27, 1.29, 0.13), (0.18, 1.40, 0.07)],
    3: [(2.15, 0.15, 0.95), (0.85, 0.26, 0.34), (0.50, 0.30, 0.16), (0.35, 0.32, 0.09)],
}
_FROM_ROUNDED = Agreement.CLOSE, "the paper multiplies each player's rounded effort by the number of players"
_CUT_OFF = Agreement.FAR, "the paper appears to have rounded down"
_KNOWN_DIFFERENCES = {
    "c = 0.03, N = 4: profit of each": _CUT_OFF,
    "c = 0.03, N = 5: profit of each": _CUT_OFF,
    "c = 3, N = 2: total effort": _FROM_ROUNDED,
    "c = 3, N = 3: total effort": _FROM_ROUNDED,
    "c = 3, N = 4: total effort": _FROM_ROUNDED,
}
_UNITS = ("numbers", "weight", "value")


def reproduce(board: Board) -> None:
    race, quota = optfish.load("race"), optfish.load("quota")
    for cost, rows in _TABLE_1.items():
        found = optfish.sweep(race.replace({"cost.per_effort": cost}), {"fleet.players": range(1, len(rows) + 1)})
        for players, (published, row) in enumerate(zip(rows, found.to_dict("records"), strict=True), 1):
            ours = {
                "first size": row["first_size"],
                "total effort": row["effort"],
                "profit of each": row["rent"] / players,
            }
            for (name, value), figure in zip(ours.items(), published, strict=True):
                item = f"c = {cost:g}, N = {players}: {name}"
                expected, why = _KNOWN_DIFFERENCES.get(item, (Agreement.SAME, ""))
                board.compare("Table 1", item, figure, value, expected, decimals=2, why=why)
    five = race.replace({"fleet.players": 5}).solve().summary["rent"] / 5
    board.differs(
        "text",
        "c = 0.3, N = 5: profit of each",
        "not viable",
        five,
        "the equilibrium exists; it is repeated best replies that stop converging",
    )
    for technology in "perfect", "knife_edge":
        rents = optfish.sweep(quota.replace({"fleet.selectivity": technology}), {"quota.unit": _UNITS})["rent"]
        item = f"{technology}: rank of a quota in numbers, by rent"
        rank = 1 + int((rents > rents[0]).sum())
        if technology == "perfect":
            board.compare_choice("text", item, 1, rank)
        else:
            why = "once effort is chosen too, a quota in weight does better"
            board.compare_choice("text", item, 1, rank, Agreement.FAR, why=why)
    if board.draws:
        _figures(board, race, quota.replace({"fleet.selectivity": "perfect"}))


def _figures(board: Board, race: Problem, quota: Problem) -> None:
    def biovalues(title: str, problems: dict[str, Problem], ax: Axes) -> None:
        for (label, problem), style in zip(problems.items(), ("-", "--", "-.", ":"), strict=False):
            sizes = problem.solve().tables["sizes"]
            ax.plot(sizes["size"], sizes["biovalue"], style, label=label)
        ax.plot(sizes["size"], sizes["unfished_biovalue"], color="0.75", label="unfished", zorder=0)
        ax.set(title=title, xlabel="size", ylabel="biovalue", xlim=(0, 25))
        ax.legend(fontsize="small")

    def panel(title: str, problem: Problem, name: str, ax: Axes) -> None:
        problem.solve().plot(name, ax=ax)
        ax.set_title(title)

    perfect, owner = {"fleet.selectivity": "perfect"}, {"fleet.players": 1}
    replying = race.replace({"fleet.effort": 1.1, "best_reply.rival_sizes": np.linspace(0, 8, 33)})
    panels: list[Panel] = [
        partial(panel, "Fig. 1: the unfished cohort", race, "cohort"),
        partial(
            biovalues,
            "Fig. 2: perfect selectivity",
            {"sole owner": race.replace(perfect | owner), "race": race.replace(perfect)},
        ),
        partial(biovalues, "Fig. 3: knife edge", {"sole owner": race.replace(owner), "two players": race}),
        partial(
            biovalues,
            "Fig. 4: the best quota in",
            {unit: quota.replace({"quota.unit": unit}) for unit in (*_UNITS, "none")},
        ),
        partial(panel, "Fig. 5: best reply at fixed effort", replying, "best_reply"),
    ]
    board.figure("figures", "After Diekert (2012)", {str(at): one for at, one in enumerate(panels)})
