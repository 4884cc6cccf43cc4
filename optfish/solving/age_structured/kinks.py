"""Keeps recruits on a hockey stick when the fishery would rather have fewer."""

from collections.abc import Callable

from ...formulations.age_structured.equations import Sizes
from ...formulations.age_structured.over_time import OverTime
from ...formulations.age_structured.steady_state import SteadyState
from ...solvers.solver import Search

_PENALTIES = (0.0, 10.0, 1e3, 1e5)  # in years' gains, for recruits that fall short by their whole number
_ON_THE_CURVE = 2e-7


def onto_the_curve(formulation: OverTime | SteadyState, sizes: Sizes, search: Callable[[], Search]) -> Search:
    """Solves with ever higher penalties until recruits lie on their curve. If they never do, the replay says so."""
    for penalty in _PENALTIES:
        formulation.set({"kink_penalty": penalty * sizes.gain / sizes.numbers[0] ** 2})
        found = search()
        if formulation.shortfall(found.best) <= _ON_THE_CURVE:
            break
    formulation.set({"kink_penalty": 0.0})
    return found
