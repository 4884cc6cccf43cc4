"""What a kind of problem hands back, before it is judged and becomes a Solution."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TYPE_CHECKING, NamedTuple

from optfish.common.aliases import Columns, Document
from optfish.common.arrays import Floats
from optfish.results.checks import Check

if TYPE_CHECKING:  # a simulation has findings too, and imports no Pyomo
    from .workspace import ModelOptimum


@dataclass
class Findings:
    summary: Document
    tables: dict[str, Columns]
    checks: list[Check]
    notes: list[str] = field(default_factory=list)
    solver: Document = field(default_factory=dict)  # how the answer was reached
    optimum: ModelOptimum | None = None  # None if the answer came from no model
    suggested_start: Floats | None = None  # the policy, for `Workspace.suggested_starts` of a later solve


class PolicyValue(NamedTuple):
    """What a policy brings in the simulator, and the limits that it breaks there."""

    value: float
    unit: str
    broken: list[str]


class EffortPath(NamedTuple):
    """One effort over time, in a form that several kinds can follow."""

    times: Floats  # in years from 0, at which the effort changes
    efforts: Floats  # the mean from each of those times to the next


def total_iterations(counts: Iterable[int | None]) -> int | None:
    """None if any solver did not count them."""
    total = 0
    for count in counts:
        if count is None:
            return None
        total += count
    return total


def describe_search(objectives: list[float | None], iterations: list[int | None], size: float) -> Document:
    """How the starts fared. Optima are distinct if they differ by a millionth of the objective, or of `size`."""
    reached = sorted(objective for objective in objectives if objective is not None)
    scale = max(abs(reached[-1]), size)
    steps = sum(higher - lower > 1e-6 * scale for lower, higher in pairwise(reached))
    return {
        "optimum": "local",
        "iterations": total_iterations(iterations),
        "starts": len(objectives),
        "starts_solved": len(reached),
        "distinct_optima": 1 + steps,
        "spread": (reached[-1] - reached[0]) / scale,
    }
