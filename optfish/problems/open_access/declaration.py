"""The declaration of a fishery in which effort enters wherever on the axis of body mass it pays."""

from typing import Literal

from optfish import curves
from optfish.common.declaration import setting
from optfish.common.errors import InputError
from optfish.problems.base import Problem
from optfish.problems.curve_choices import PriceCurve

from .parameters import parameters_of
from .sections import Cost, Dynamics, Flux, FluxChoice, Grid, GrowthChoice, Harvest, MassCurveChoice, Policy, Stock


class OpenAccess(Problem):
    """One stock by body mass, in equilibrium with a fleet that can fish any mass alone.

    Parameters
    ----------
    stock, growth, mortality, recruitment
        The biology, with each rate as a curve of body mass.
    harvest, price, cost
        Catchability, price and the cost of effort, each of which may vary with body mass.
    policy
        Open access, a managed fishery at one mass, or a sole owner.
    dynamics, grid, units, solver, name
        Optional. `optfish keys open_access` lists every key of every section.

    Examples
    --------
    >>> fishery = optfish.OpenAccess(
    ...     stock={"egg_weight": 0.001, "maturation_weight": 200, "natural_mortality": 0.2},
    ...     growth={"model": "von_bertalanffy", "k": 0.2, "asymptotic_weight": 1000},
    ...     recruitment={"model": "constant", "unfished": 1},
    ...     price={"model": "constant", "level": 1},
    ...     cost={"per_effort": 100},
    ... )
    >>> summary = fishery.solve().summary
    >>> round(summary["peak_weight"])
    422
    >>> bool(summary["min_weight"] < summary["peak_weight"])
    True
    """

    kind: Literal["open_access"] = setting("which model this is", default="open_access")
    stock: Stock = setting("the stock")
    growth: GrowthChoice = setting("against weight", "{weight} / year", default=curves.FromTable())
    mortality: MassCurveChoice | None = setting("natural mortality against weight", "1 / year", default=None)
    recruitment: FluxChoice = setting("against spawning biomass")
    harvest: Harvest = setting("how effort becomes catch", default=Harvest())
    price: PriceCurve = setting("against the weight of a fish", default=curves.FromTable())
    cost: Cost = setting("of fishing")
    policy: Policy = setting("who decides", default=Policy())
    dynamics: Dynamics = setting("the way to the equilibrium", default=Dynamics())
    grid: Grid = setting("the model's cells", default=Grid())

    def _check(self) -> None:
        if not isinstance(self.recruitment, Flux):
            raise InputError('recruitment: set its model to "constant", "beverton_holt" or "ricker".')
        axis, weight = parameters_of(self).axis, self.policy.managed_weight
        if weight is not None and not axis.egg_weight < weight < axis.final_weight:
            raise InputError(
                f"policy.managed_weight must lie between {axis.egg_weight:g} and {axis.final_weight:g}. Change it."
            )
