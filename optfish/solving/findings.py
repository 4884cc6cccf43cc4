"""What a kind of problem hands back, before it is judged and becomes a Solution."""

from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from ..verification.checks import Check

Columns = dict[str, Any]  # arrays or lists of one length


@dataclass
class Findings:
    summary: dict[str, Any]
    tables: dict[str, Columns]
    checks: list[Check]
    notes: list[str] = field(default_factory=list)
    solver: dict[str, Any] = field(default_factory=dict)


class Worth(NamedTuple):
    """What a policy brings in the simulator, and the limits that it breaks there."""

    value: float
    unit: str
    broken: list[str]


def describe_search(objectives: list[float | None], iterations: list[int | None], size: float) -> dict[str, Any]:
    """How the starts fared. Optima are distinct if they differ by a millionth of the objective, or of `size`."""
    reached = sorted(objective for objective in objectives if objective is not None)
    scale = max(abs(reached[-1]), size)
    steps = sum(higher - lower > 1e-6 * scale for lower, higher in pairwise(reached))
    return {
        "optimum": "local",
        "iterations": None if None in iterations else sum(filter(None, iterations)),
        "starts": len(objectives),
        "starts_solved": len(reached),
        "distinct_optima": 1 + steps,
        "spread": (reached[-1] - reached[0]) / scale,
    }
