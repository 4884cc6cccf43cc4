"""Optimal fish harvesting: declare a problem, solve it with Pyomo and Ipopt, and have a simulator verify the answer.

import optfish
solution = optfish.load("herring").solve()
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .errors import InfeasibleError, InputError, NotSolvedError, OptfishError, VerificationError

if TYPE_CHECKING:
    from .advice.options import advise
    from .assessments.importing import import_stock
    from .problems.age_structured import AgeStructured
    from .problems.base import Problem
    from .problems.biomass import Biomass
    from .problems.open_access import OpenAccess
    from .problems.size_game import SizeGame
    from .problems.size_spectrum import SizeSpectrum
    from .readers.problem_file import load
    from .solution import Solution
    from .storage import load_solution
    from .studies.comparison import compare, instruments
    from .studies.elasticities import sensitivity
    from .studies.fitting import fit_biomass
    from .studies.reference_points import refpoints
    from .studies.results import Results
    from .studies.strategies import strategies
    from .studies.sweeps import frontier, load_results, sweep
    from .verification.checks import Check

__version__ = "0.2.0"
__all__ = [
    "AgeStructured",
    "Biomass",
    "Check",
    "InfeasibleError",
    "InputError",
    "NotSolvedError",
    "OpenAccess",
    "OptfishError",
    "Problem",
    "Results",
    "SizeGame",
    "SizeSpectrum",
    "Solution",
    "VerificationError",
    "advise",
    "compare",
    "fit_biomass",
    "frontier",
    "import_stock",
    "instruments",
    "load",
    "load_results",
    "load_solution",
    "refpoints",
    "sensitivity",
    "strategies",
    "sweep",
]

# In a checkout, formulations/ and solvers/ stand beside this folder; once installed, inside it.
if not (Path(__file__).parent / "solvers").is_dir():
    __path__.append(str(Path(__file__).parent.parent))

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "AgeStructured": ".problems.age_structured",
    "advise": ".advice.options",
    "Check": ".verification.checks",
    "Problem": ".problems.base",
    "Solution": ".solution",
    "load": ".readers.problem_file",
    "load_solution": ".storage",
    "Results": ".studies.results",
    "compare": ".studies.comparison",
    "frontier": ".studies.sweeps",
    "instruments": ".studies.comparison",
    "Biomass": ".problems.biomass",
    "OpenAccess": ".problems.open_access",
    "fit_biomass": ".studies.fitting",
    "SizeGame": ".problems.size_game",
    "load_results": ".studies.sweeps",
    "sensitivity": ".studies.elasticities",
    "strategies": ".studies.strategies",
    "import_stock": ".assessments.importing",
    "refpoints": ".studies.reference_points",
    "SizeSpectrum": ".problems.size_spectrum",
    "sweep": ".studies.sweeps",
}


def __getattr__(name: str) -> Any:
    if name in ("curves", "estimate", "solvers"):
        return import_module(f".{name}", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module 'optfish' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "curves", "estimate", "solvers"]
