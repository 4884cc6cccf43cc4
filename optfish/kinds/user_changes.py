"""What a user has done to a model from `problem.build()`. The simulator cannot see any of it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:  # the checks take these, and import no Pyomo
    from optfish.solvers.aliases import Component


class VariableLimits(NamedTuple):
    """What the user has set on one variable. None stands for a part that they left as it was."""

    variable: Component
    lower: float | None
    upper: float | None
    fixed_at: float | None

    def impose(self) -> None:
        """Sets them again, since a kind may set the bounds of its variables between solves."""
        lower, upper = self.variable.bounds
        if self.lower is not None and (lower is None or lower < self.lower):
            self.variable.setlb(self.lower)
        if self.upper is not None and (upper is None or upper > self.upper):
            self.variable.setub(self.upper)
        if self.fixed_at is not None:
            self.variable.fix(self.fixed_at, skip_validation=True)


@dataclass(frozen=True)
class UserChanges:
    """It is false if there are none."""

    description: str = ""  # such as "added cap and changed effort"
    own_objective: bool = False
    added_constraints: Sequence[Component] = ()
    rewritten_constraints: Sequence[Component] = ()
    limits: Sequence[VariableLimits] = ()

    def __bool__(self) -> bool:
        return bool(self.description)

    @property
    def caveat(self) -> str:
        """Why the checks of optimality are not run."""
        return f"the simulator cannot see that you {self.description}"


NO_CHANGES = UserChanges()
