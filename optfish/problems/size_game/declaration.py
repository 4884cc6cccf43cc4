"""The declaration of a size game: at what size a fleet takes a growing cohort, and under which rules."""

from typing import Literal

from pydantic import model_validator

from optfish import curves
from optfish.common.aliases import Data
from optfish.common.declaration import setting
from optfish.common.errors import InputError
from optfish.problems.base import Problem
from optfish.problems.curve_choices import GrowthCurve, PriceCurve, WeightCurve

from .parameters import SizeGameParameters, parameters_of
from .sections import BestReply, Cost, Fleet, Grid, Limits, Quota, SizeUnits, Stock, Tax


class SizeGame(Problem):
    """A cohort in steady state, without discounting, and players who choose at what size to catch it.

    Parameters
    ----------
    stock, growth, weight, price
        The cohort, and the length, weight and price of a fish at each size.
    cost, fleet
        What effort costs, how many players there are, and their gear.
    quota, tax, limits
        The rules. A setting of "best" is chosen to give most rent.
    best_reply, grid, units, solver, name
        Optional. `optfish keys size_game` lists every key of every section.

    Examples
    --------
    >>> game = optfish.SizeGame(
    ...     stock={"natural_mortality": 0.2},
    ...     weight={"model": "polynomial", "coefficients": [0, 1]},
    ...     price={"model": "constant", "level": 1},
    ...     cost={"per_effort": 0.5},
    ...     fleet={"players": 3},
    ... )
    >>> summary = game.solve().summary
    >>> round(summary["peak_size"], 3)
    5.0
    >>> bool(summary["rent_share"] < 1)
    True
    """

    kind: Literal["size_game"] = setting("which model this is", default="size_game")
    units: SizeUnits = setting("labels for results", default=SizeUnits())
    stock: Stock = setting("the cohort")
    growth: GrowthCurve | None = setting("length against size; without it, size is length", default=None)
    weight: WeightCurve = setting("of one fish, against length", "{weight}", default=curves.FromTable())
    price: PriceCurve = setting("against the weight of a fish", default=curves.FromTable())
    cost: Cost = setting("of fishing")
    fleet: Fleet = setting("who fishes, and with what gear", default=Fleet())
    quota: Quota = setting("a tradable quota", default=Quota())
    tax: Tax = setting("a landing tax", default=Tax())
    limits: Limits = setting("rules on size and effort", default=Limits())
    best_reply: BestReply = setting("the best-reply curve", default=BestReply())
    grid: Grid = setting("the size axis of the model", default=Grid())

    @model_validator(mode="before")
    @classmethod
    def _no_amount_without_a_unit(cls, values: Data) -> Data:
        for section, amount in ("quota", "size"), ("tax", "rate"):
            given = values.get(section) if isinstance(values, dict) else None
            if isinstance(given, dict) and amount in given and "unit" not in given:
                raise InputError(f'{section}.{amount} needs {section}.unit. Set it to "numbers", "weight" or "value".')
        return values

    def _check(self) -> None:
        parameters = parameters_of(self)
        if self.fleet.selectivity == "perfect":
            self._check_perfect_selectivity()
        if self.best_reply.rival_sizes and self.fleet.players in (1, "free_entry"):
            raise InputError("best_reply needs rivals who can be counted. Set fleet.players to 2 or more.")
        self._check_sizes(parameters)
        self._check_fixed_effort()

    def _check_perfect_selectivity(self) -> None:
        knife_edge_keys = {
            "fleet.effort": self.fleet.effort,
            "fleet.first_size": self.fleet.first_size,
            "best_reply": self.best_reply.rival_sizes or None,
        }
        for key, value in knife_edge_keys.items():
            if value is not None:
                raise InputError(f'{key} needs fleet.selectivity = "knife_edge". Remove it, or use [limits].')
        if self.fleet.players != 1 and self.cost.per_effort_squared:
            raise InputError(
                "cost.per_effort_squared: the race under perfect selectivity is known only for a linear cost. Set "
                "it to 0, or fleet.players to 1."
            )

    def _check_sizes(self, parameters: SizeGameParameters) -> None:
        first_size, final_size = self.fleet.first_size, parameters.cohort.final_size
        for key, size in ("limits.min_size", self.limits.min_size), ("fleet.first_size", first_size):
            if isinstance(size, float) and size >= final_size:
                raise InputError(f"{key} = {size:g} is past the last fish, at size {final_size:.4g}. Lower it.")
        smallest = parameters.given_rules.min_size
        if first_size is not None and (first_size < smallest or self.limits.min_size == "best"):
            raise InputError(
                f"fleet.first_size must be at least {smallest:g}, and leaves no best minimum size. Change one."
            )

    def _check_fixed_effort(self) -> None:
        effort = self.fleet.effort
        caps = [cap for cap in (self.fleet.max_effort, self.limits.max_effort) if cap is not None]
        if effort is not None and any(cap == "best" or effort > cap for cap in caps):
            raise InputError("fleet.effort is fixed, so it cannot be under that max_effort. Remove one of them.")
