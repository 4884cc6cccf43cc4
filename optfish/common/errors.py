"""The ways in which optfish fails. Each has its own exit code on the command line."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from optfish import Solution


class OptfishError(Exception):
    """Base of every error that optfish raises on purpose."""

    exit_code = 1
    status = "error"


class InputError(OptfishError, ValueError):
    """A problem, table or argument is wrong. The message names the place and the remedy."""

    exit_code = 2
    status = "bad_input"


class NotSolvedError(OptfishError):
    """The solver stopped without an optimum. `status` says how."""

    exit_code = 3

    def __init__(self, message: str, status: str = "failed") -> None:
        super().__init__(message)
        self.status = status


class InfeasibleError(NotSolvedError):
    """No policy meets the limits."""

    def __init__(self, message: str, status: str = "infeasible") -> None:
        super().__init__(message, status)


class VerificationError(OptfishError):
    """The solver reported an optimum, and the simulator refutes it. `solution` holds the answer and its checks."""

    exit_code = 4
    status = "refuted"

    def __init__(self, message: str, solution: "Solution | None" = None) -> None:
        super().__init__(message)
        self.solution = solution
