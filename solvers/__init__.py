"""Any smooth Pyomo model -> values, duals and status. Knows nothing of fish.

`solve` is the public entry. The other modules serve optfish's own formulations and may change.
"""

from .errors import SolverError, SolverUnavailableError, UnsupportedModelError
from .result import Result
from .solver import solve

__all__ = ["Result", "SolverError", "SolverUnavailableError", "UnsupportedModelError", "solve"]
