"""The declaration of a Gordon-Schaefer fishery: one biomass, in continuous time."""

import math
from typing import Literal

import numpy as np

from optfish import curves
from optfish.common.declaration import setting
from optfish.common.errors import InputError
from optfish.problems.base import Problem
from optfish.problems.cost import Cost
from optfish.problems.curve_choices import DemandCurve, PriceCurve

from .parameters import parameters_of
from .sections import Grid, Harvest, Limits, Objective, Policy, Stock, SurplusCurve

# The largest products of a rate and the years of the horizon.
_MAX_DISCOUNTING = 400
_MAX_GROWTH = 5000


class Biomass(Problem):
    """One stock without ages or sizes.

    Parameters
    ----------
    stock, growth
        The growth rate, capacity and initial biomass, and the shape of the surplus. Only `stock` is required.
    harvest, price, demand, cost
        How effort becomes catch, and catch becomes profit.
    objective, policy, limits
        What is maximised, what may be chosen, and what must hold.
    grid
        How time is discretised.

    Each is a dict of its keys, which `optfish keys biomass` lists.

    Examples
    --------
    >>> problem = optfish.Biomass(
    ...     stock={"growth_rate": 0.4, "capacity": 200.0},
    ...     objective={"maximize": "yield", "discount_rate": 0.0},
    ...     policy={"form": "steady_state"},
    ... )
    >>> round(problem.solve().summary["catch"], 3)
    20.0
    """

    kind: Literal["biomass"] = setting("which model this is", default="biomass")
    stock: Stock = setting("the stock")
    growth: SurplusCurve = setting("the shape of its surplus", default=curves.LogisticGrowth())
    harvest: Harvest = setting("how effort becomes catch", default=Harvest())
    price: PriceCurve | None = setting("of the catch; a curve is read at harvest.fish_weight", default=None)
    demand: DemandCurve | None = setting(
        "how the price falls as the catch rises. With it, profit is a monopolist's; society's objective is surplus",
        default=None,
    )
    cost: Cost = setting("of fishing", default=Cost())
    objective: Objective = setting("what is maximised", default=Objective())
    policy: Policy = setting("what may be chosen", default=Policy())
    limits: Limits = setting("what must hold", default=Limits())
    grid: Grid = setting("the time axis of the model", default=Grid())

    def _check(self) -> None:
        self._check_price()
        self._check_stock()
        if self.policy.form == "path":
            self._check_horizon("objective.discount_rate", self.objective.discount_rate, _MAX_DISCOUNTING)
            self._check_horizon("stock.growth_rate", self.stock.growth_rate, _MAX_GROWTH)

    def _check_price(self) -> None:
        if self.price is None and self.objective.maximize != "yield":
            raise InputError(
                f'{self.objective.maximize} needs a price. Add a [price] section, or set objective.maximize = "yield".'
            )
        if self.price is None or isinstance(self.price, curves.ConstantPrice):
            return
        if self.harvest.fish_weight is None or not 0 <= parameters_of(self).price < math.inf:
            raise InputError(
                "price: a biomass has no weights, so a curve needs harvest.fish_weight, and must be at least 0 there. "
                'Give that, or model = "constant".'
            )

    def _check_stock(self) -> None:
        *below_capacity, at_capacity = self.growth(np.array([0.01, 0.5, 0.99, 1.0]))
        if not (all(growth > 0 for growth in below_capacity) and abs(at_capacity) < 1e-9):
            raise InputError("growth must be above 0 below the capacity, and 0 at it. It is per unit of biomass.")
        if self.stock.initial is not None and not 1e-6 <= self.stock.initial / self.stock.capacity <= 100:
            raise InputError("stock.initial must be from 1e-6 to 100 times stock.capacity. Give both in one unit.")

    def _check_horizon(self, key: str, rate: float, max_product: float) -> None:
        if rate * self.objective.years > max_product:
            raise InputError(
                f"objective.years is past the limit at this {key}. Shorten it to {math.floor(max_product / rate)}."
            )
