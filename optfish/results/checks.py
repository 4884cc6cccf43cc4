"""One row of a verdict."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain
from typing import Literal

import numpy as np

from optfish.common.arrays import Floats


@dataclass(frozen=True)
class Check:
    """One check of an answer by the simulator: a measured error beside its tolerance.

    Attributes
    ----------
    name : str
    status : str
        "passed", "failed", or "not_run" if the check cannot apply.
    error, tolerance : float or None
    detail : str
        Where the error is largest, or why the check was not run.

    Examples
    --------
    >>> [check.name for check in optfish.load("schaefer").solve().checks if check.status == "failed"]
    []
    """

    name: str
    status: Literal["passed", "failed", "not_run"]
    error: float | None
    tolerance: float | None
    detail: str

    @property
    def passed(self) -> bool:
        return self.status == "passed"


def measured(name: str, error: float, tolerance: float, detail: str) -> Check:
    """An error that is not a finite number fails."""
    if not math.isfinite(error):
        return Check(name, "failed", None, tolerance, detail)
    return Check(name, "passed" if error <= tolerance else "failed", max(float(error), 0.0), tolerance, detail)


def not_run(name: str, reason: str) -> Check:
    return Check(name, "not_run", None, None, reason)


def worst(errors: Floats) -> tuple[float, tuple[int, ...]]:
    """The largest error and its position. NaN is the largest of all."""
    at = np.unravel_index(np.argmax(errors), errors.shape)
    return float(errors[at]), tuple(map(int, at))


def difference(claimed: Floats, found: Floats, floor: Floats | float) -> Floats:
    """The difference relative to what the simulator found, or to `floor` where that is smaller still."""
    return np.abs(claimed - found) / np.maximum(np.abs(found), floor)


def worst_of(verdicts: Iterable[list[Check]]) -> list[Check]:
    """Of the checks of one name in several verdicts, the one that fared worst."""
    by_name: dict[str, list[Check]] = {}
    for check in chain.from_iterable(verdicts):
        by_name.setdefault(check.name, []).append(check)
    order = ("passed", "not_run", "failed")
    return [max(same, key=lambda check: (order.index(check.status), check.error or 0.0)) for same in by_name.values()]


def as_one(name: str, checks: list[Check]) -> Check:
    """The checks of a yardstick, as one: the largest share of its tolerance that any of them uses."""
    run = [check for check in checks if check.status != "not_run"]
    shares = [np.inf if check.error is None else check.error / (check.tolerance or 1.0) for check in run]
    weakest = run[int(np.argmax(shares))]
    return measured(name, max(shares), 1.0, f"its weakest check is {weakest.name}: {weakest.detail}")
