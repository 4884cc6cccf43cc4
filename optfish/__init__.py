"""Optimal fish harvesting: declare a problem, solve it with Pyomo and Ipopt, and have a simulator verify the answer.

import optfish
solution = optfish.load("herring").solve()
"""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

from optfish.common.errors import InfeasibleError, InputError, NotSolvedError, OptfishError, VerificationError

if TYPE_CHECKING:
    from optfish.assessments.importing import import_stock
    from optfish.kinds.age_structured.studies.advice import advise
    from optfish.kinds.age_structured.studies.biomass_fit import fit_biomass
    from optfish.kinds.age_structured.studies.reference_points import refpoints
    from optfish.kinds.age_structured.studies.strategies import strategies
    from optfish.kinds.loading import load
    from optfish.output.storage import load_solution
    from optfish.problems.age_structured.declaration import AgeStructured
    from optfish.problems.base import Problem
    from optfish.problems.biomass.declaration import Biomass
    from optfish.problems.equations.declaration import Equations
    from optfish.problems.mixed_fishery.declaration import MixedFishery
    from optfish.problems.open_access.declaration import OpenAccess
    from optfish.problems.size_game.declaration import SizeGame
    from optfish.problems.size_spectrum.declaration import SizeSpectrum
    from optfish.results.checks import Check
    from optfish.results.solution import Solution
    from optfish.results.study_table import Results
    from optfish.studies.comparison import compare
    from optfish.studies.instruments import instruments
    from optfish.studies.saved import load_results
    from optfish.studies.sensitivity import sensitivity
    from optfish.studies.sweeps import frontier, sweep

__version__ = "0.2.0"
__all__ = [
    "AgeStructured",
    "Biomass",
    "Check",
    "Equations",
    "InfeasibleError",
    "InputError",
    "MixedFishery",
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
    "AgeStructured": ".problems.age_structured.declaration",
    "Biomass": ".problems.biomass.declaration",
    "Check": ".results.checks",
    "Equations": ".problems.equations.declaration",
    "MixedFishery": ".problems.mixed_fishery.declaration",
    "OpenAccess": ".problems.open_access.declaration",
    "Problem": ".problems.base",
    "Results": ".results.study_table",
    "SizeGame": ".problems.size_game.declaration",
    "SizeSpectrum": ".problems.size_spectrum.declaration",
    "Solution": ".results.solution",
    "advise": ".kinds.age_structured.studies.advice",
    "compare": ".studies.comparison",
    "fit_biomass": ".kinds.age_structured.studies.biomass_fit",
    "frontier": ".studies.sweeps",
    "import_stock": ".assessments.importing",
    "instruments": ".studies.instruments",
    "load": ".kinds.loading",
    "load_results": ".studies.saved",
    "load_solution": ".output.storage",
    "refpoints": ".kinds.age_structured.studies.reference_points",
    "sensitivity": ".studies.sensitivity",
    "strategies": ".kinds.age_structured.studies.strategies",
    "sweep": ".studies.sweeps",
}


def __getattr__(name: str) -> Any:
    if name in ("curves", "errors", "estimate", "solvers"):
        return import_module(f".{name}", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module 'optfish' has no attribute '{name}'")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "curves", "estimate", "solvers"]
