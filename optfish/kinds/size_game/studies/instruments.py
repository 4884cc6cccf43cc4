"""The ways of regulating a size game, and the view of their ranking."""

import pandas as pd

from optfish.common.aliases import Document
from optfish.problems.size_game.declaration import SizeGame
from optfish.results.study import Study

_SETTINGS = ("quota", "quota_price", "tax_rate", "min_size", "max_effort")
_UNITS = ("value", "weight", "numbers")
_PAIRS = (
    ("quota in value", "minimum size"),
    ("quota in weight", "minimum size"),
    ("quota in numbers", "minimum size"),
    ("quota in value", "effort cap"),
    ("quota in numbers", "tax on value"),
    ("minimum size", "effort cap"),
)


def regulated_games(problem: SizeGame) -> dict[str, SizeGame]:
    """The game without rules, under each instrument at its best setting, and under some pairs of them."""
    changes: dict[str, Document] = {}
    if problem.fleet.first_size is None:
        changes["minimum size"] = {"limits.min_size": "best"}
    if problem.fleet.effort is None:
        changes["effort cap"] = {"limits.max_effort": "best"}
    changes |= {f"tax on {unit}": {"tax.unit": unit} for unit in _UNITS}
    changes |= {f"quota in {unit}": {"quota.unit": unit} for unit in _UNITS}
    for first, second in _PAIRS:
        if first in changes and second in changes:
            changes[f"{first} + {second}"] = changes[first] | changes[second]
    unregulated = problem.replace(dict.fromkeys(("quota", "tax", "limits", "best_reply")))
    return {"no rules": unregulated} | {name: unregulated.replace(change) for name, change in changes.items()}


class Instruments(Study):
    name = "instruments"
    title = "Instruments"

    def brief_columns(self, rows: pd.DataFrame) -> list[str]:
        return ["name", "status", "rent_share", "objective", "first_size", "effort", *_SETTINGS]

    def plotted_columns(self, rows: pd.DataFrame) -> list[str]:
        return ["rent_share", "first_size"]
