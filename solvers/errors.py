"""The ways in which a model fails to get solved."""


class UnsupportedModelError(ValueError):
    """The model holds a component that a smooth nonlinear solver cannot take."""


class SolverUnavailableError(ValueError):
    """The back end is unknown or not installed, or it rejects an option."""


class SolverError(RuntimeError):
    """The solver stopped without an optimum.

    `status` is "infeasible", "unbounded", "iteration_limit", "time_limit", "acceptable" or "failed".
    """

    def __init__(self, message: str, status: str = "failed") -> None:
        super().__init__(message)
        self.status = status
