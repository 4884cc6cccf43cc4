"""Growth, mortality, price, catchability and cost at every body mass, gathered from curves and table, and checked."""

from typing import TYPE_CHECKING, Any

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.curves import FromTable
from optfish.problems.size_tables import sorted_sizes

if TYPE_CHECKING:
    from .declaration import OpenAccess

_SHORT = 1e-6  # where growth stops, the axis ends this far short of it
_SECTIONS = {"catchability": "harvest.by_weight", "cost": "cost.by_weight"}


class MassAxis:
    """All that the formulations and the simulator share. Fish are `lightest` as recruits, and `heaviest` at the end.

    If `endless`, growth stops there, and the fish live on until natural mortality takes them; otherwise they die there.
    """

    def __init__(self, problem: "OpenAccess") -> None:
        stock, self._problem = problem.stock, problem
        self._rows, order = sorted_sizes(stock.table, "weight")
        self._curves = {"growth": problem.growth, "mortality": problem.mortality, "price": problem.price}
        self._curves |= {"catchability": problem.harvest.by_weight, "cost": problem.cost.by_weight}
        if (problem.mortality is None) == (stock.natural_mortality is None):
            raise InputError("give natural mortality once: as stock.natural_mortality, or as a [mortality] section.")
        self._columns = {}
        for name, curve in self._curves.items():
            if isinstance(curve, FromTable):
                if stock.table is None:
                    raise InputError(
                        f"{name} is not given. Add a [{_SECTIONS.get(name, name)}] model, or a stock.table."
                    )
                self._columns[name] = stock.table.numbers(curve.column or name, low=0)[order]
        asymptote = getattr(problem.growth, "asymptotic_weight", None)
        largest = stock.max_weight or asymptote or (float(self._rows[-1]) if len(self._rows) else None)
        if largest is None:
            raise InputError("stock.max_weight is missing, and this growth curve has no asymptote. Add it.")
        self.lightest, self.largest = stock.egg_weight, min(largest, asymptote or largest)
        if not 1e-15 * self.largest <= self.lightest < 0.5 * self.largest:
            raise InputError(
                f"stock.egg_weight must be from 1e-15 to half of the largest weight, {self.largest:g}. Change it."
            )
        if stock.maturation_weight >= self.largest * (1 - 2 * _SHORT):
            raise InputError(
                f"stock.maturation_weight is not below the largest weight, {self.largest:g}: no fish spawns. Lower it."
            )
        if self._columns and not self._rows[0] <= self.lightest:
            raise InputError(f"the table starts above stock.egg_weight, at {self._rows[0]:g}. Add a row for the eggs.")
        self._reference = asymptote or self.largest
        self.endless = not float(self.growth(np.array(self.largest))) > 1e-9 * float(
            self.growth(np.array(self.largest / 2))
        )
        self.heaviest = self.largest * (1 - _SHORT * self.endless)
        breaks = np.array([stock.maturation_weight, *(() if "price" in self._columns else problem.price.breaks())])
        self.breaks = np.unique(breaks[(breaks > self.lightest) & (breaks < self.heaviest)])
        self._refuse_impossible()

    def growth(self, weights: Any) -> Floats:
        return self._at("growth", weights)

    def mortality(self, weights: Any) -> Floats:
        stock = self._problem.stock
        if stock.natural_mortality is None:
            return self._at("mortality", weights)
        return np.asarray(stock.natural_mortality * (weights / self._reference) ** -stock.mortality_exponent)

    def price(self, weights: Any) -> Floats:
        return self._at("price", weights)

    def catchability(self, weights: Any) -> Floats:
        return np.maximum(self._problem.harvest.catchability * self._at("catchability", weights), 1e-100)

    def cost(self, weights: Any) -> Floats:
        return self._problem.cost.per_effort * self._at("cost", weights)

    def stretched(self, weights: Any) -> Floats:
        """A coordinate in which the rates are smooth, both among eggs and where growth stops."""
        return np.asarray(np.log(weights) - self.endless * np.log1p(-self.endless * weights / self.largest))

    def unstretched(self, places: Any) -> tuple[Floats, Floats]:
        """The weights at these places, and their slopes."""
        weights = 1 / (np.exp(-places) + self.endless / self.largest)
        return weights, weights**2 * np.exp(-places)

    def _at(self, name: str, weights: Any) -> Floats:
        if name in self._columns:
            return np.asarray(np.interp(weights, self._rows, self._columns[name]))
        curve = self._curves[name]
        return np.ones(np.shape(weights)) if curve is None else np.asarray(curve(np.asarray(weights, float)), float)

    def _refuse_impossible(self) -> None:
        weights = self.unstretched(np.linspace(self.stretched(self.lightest), self.stretched(self.heaviest), 400))[0]
        weights = np.union1d(weights, self._rows[(self._rows > self.lightest) & (self._rows < self.heaviest)])
        least = {"growth": 1e-300, "mortality": 0.0, "price": -np.inf, "catchability": 0.0, "cost": 1e-300}
        with np.errstate(all="ignore"):
            for name, low in least.items():
                values = self._at(name, weights)
                for at in np.flatnonzero(~(np.isfinite(values) & (values >= low))):
                    raise InputError(
                        f"{_SECTIONS.get(name, name)} is {values[at]:g} at weight {weights[at]:.4g}. Keep it "
                        f"{'above 0' if low > 0 else 'finite, and at least 0'} from stock.egg_weight to max_weight."
                    )
        dying = self.mortality(weights) / self.growth(weights)
        young = weights[1:] <= self._problem.stock.maturation_weight
        if self.endless and not dying[-1] > 0:
            raise InputError("mortality is 0 where growth stops, so the stock would grow without end. Give it one.")
        if (np.diff(weights) * (dying[1:] + dying[:-1]) / 2)[young].sum() > 200:
            raise InputError(
                "no fish lives to mature: mortality far outruns growth. Check that they share their units."
            )
