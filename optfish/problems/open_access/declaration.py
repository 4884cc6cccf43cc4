"""The declaration of a fishery in which effort enters wherever on the axis of body mass it pays."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from optfish import curves
from optfish.common.declaration import Section, setting
from optfish.common.errors import InputError
from optfish.common.table import Table
from optfish.curves.base import Curve, one_of
from optfish.curves.recruitment import Recruitment
from optfish.problems.base import Problem, table_with
from optfish.problems.curve_choices import PriceCurve

if TYPE_CHECKING:
    from .parameters import MassAxis


class MassGrowth(Curve):
    """growth = exponent k weight ((weight / asymptotic_weight)^(-1 / exponent) - 1)"""

    model: Literal["von_bertalanffy"] = "von_bertalanffy"
    k: float = setting("the growth rate of length", "1 / year", gt=0)
    exponent: float = setting("of weight against length", default=3.0, ge=1, le=5)
    asymptotic_weight: float = setting("what old fish approach", "{weight}", gt=0)

    def __call__(self, weight: Any) -> Any:
        return self.exponent * self.k * weight * ((weight / self.asymptotic_weight) ** (-1 / self.exponent) - 1)


class ConstantFlux(Section):
    """Recruitment is always the unfished one."""

    model: Literal["constant"] = "constant"
    unfished: float = setting("recruits without fishing: a flux, and not a density", "{numbers} / year", gt=0)
    ceiling: float | None = setting(
        "the highest recruitment over the unfished; unused if constant", default=None, gt=1, le=1e6
    )

    def relative(self) -> Recruitment:
        """Recruits against spawning biomass, each over its unfished value."""
        return curves.ConstantRecruitment(a=1)


class BevertonHoltFlux(ConstantFlux):
    """Rises towards the ceiling."""

    model: Literal["beverton_holt"] = "beverton_holt"  # type: ignore[assignment]
    ceiling: float = setting("the highest recruitment over the unfished", gt=1, le=1e6)

    def relative(self) -> Recruitment:
        return curves.BevertonHolt(a=self.ceiling, b=self.ceiling - 1)


class RickerFlux(BevertonHoltFlux):
    """Peaks at the ceiling, at a spawning biomass below the unfished one."""

    model: Literal["ricker"] = "ricker"  # type: ignore[assignment]

    def relative(self) -> Recruitment:
        from scipy.special import lambertw

        decline = float(-lambertw(-1 / (math.e * self.ceiling), -1).real)  # exp(b - 1) / b = ceiling
        return curves.Ricker(a=math.exp(decline), b=decline)


if TYPE_CHECKING:
    MassTable = Table
    Growth = Any
    OfMass = Any
    Flux = ConstantFlux
else:
    MassTable = table_with("weight")
    Growth = one_of(curves.FromTable, MassGrowth, curves.Polynomial)
    OfMass = one_of(curves.FromTable, curves.Saturating, curves.Logistic, curves.Power, curves.Polynomial)
    Flux = one_of(ConstantFlux, BevertonHoltFlux, RickerFlux)


class Stock(Section):
    """Natural mortality is natural_mortality (weight / the largest weight)^-mortality_exponent, or else [mortality]."""

    egg_weight: float = setting("where recruits enter", "{weight}", gt=0)
    maturation_weight: float = setting("all heavier fish spawn", "{weight}", ge=0)
    max_weight: float | None = setting(
        "the largest; by default the asymptotic one, or the table's last", "{weight}", default=None, gt=0
    )
    natural_mortality: float | None = setting("at the largest weight", "1 / year", default=None, gt=0)
    mortality_exponent: float = setting("how fast mortality falls with weight", default=0.0, ge=-1, le=1)
    table: MassTable | None = setting("a file with the column weight, and any curve's", default=None)


class Harvest(Section):
    """fishing mortality = catchability effort, at each weight"""

    catchability: float = setting("q", default=1.0, gt=0)
    by_weight: OfMass | None = setting("multiplies catchability; as a table, its column is catchability", default=None)


class Cost(Section):
    """Effort at weight w catches from a band of one unit of ln w."""

    per_effort: float = setting("c", "{money}", gt=0)
    by_weight: OfMass | None = setting("multiplies the cost; as a table, its column is cost", default=None)


class Policy(Section):
    """Who decides."""

    form: Literal["open_access", "largest_yield", "managed", "best_yield", "best_profit"] = setting(
        "open access; the same at the price level that gives most yield; the best share of the fish that pass one "
        "weight; or a sole owner",
        default="open_access",
    )
    managed_weight: float | None = setting("by default where a cohort's biomass peaks", "{weight}", default=None, gt=0)


class Dynamics(Section):
    """For `simulate`: from the unfished stock, d ln effort / dt = entry_speed (revenue / cost - 1)."""

    entry_speed: float = setting("k c; at 0, effort stays as it is", "1 / year", default=10.0, ge=0)
    step: float = setting("in time and in age", "years", default=0.1, gt=0)
    years: float = setting("how long", "years", default=300.0, gt=0)


class Grid(Section):
    """The axis of body mass in the model."""

    cells: int | None = setting("by default 400, doubled until the answer verifies", default=None, ge=40, le=20_000)


class OpenAccess(Problem):
    """One stock by body mass, in equilibrium with a fleet that can fish any mass alone."""

    kind: Literal["open_access"] = setting("which model this is", default="open_access")
    stock: Stock = setting("the stock")
    growth: Growth = setting("against weight", "{weight} / year", default=curves.FromTable())
    mortality: OfMass | None = setting("natural mortality against weight", "1 / year", default=None)
    recruitment: Flux = setting("against spawning biomass")
    harvest: Harvest = setting("how effort becomes catch", default=Harvest())
    price: PriceCurve = setting("against the weight of a fish", default=curves.FromTable())
    cost: Cost = setting("of fishing")
    policy: Policy = setting("who decides", default=Policy())
    dynamics: Dynamics = setting("the way to the equilibrium", default=Dynamics())
    grid: Grid = setting("the model's cells", default=Grid())

    _HEADLINES: ClassVar = ("objective", "min_weight", "effort", "recruitment_ratio")
    _QUANTITIES: ClassVar = {
        "yield": ("yield", "{biomass} / year"),
        "profit": ("profit", "{money} / year"),
        "weight": ("body mass", "{weight}"),
        "min_weight": ("smallest mass fished", "{weight}"),
        "max_weight": ("largest mass fished", "{weight}"),
        "peak_weight": ("mass at which a cohort's biomass peaks", "{weight}"),
        "effort": ("effort, summed over ln mass", "1 / year"),
        "effort_by_mass": ("effort, summed over mass", "{weight} / year"),
        "fishing_mortality": ("fishing mortality, summed over a life", ""),
        "biomass": ("biomass per unit of ln mass", "{biomass}"),
        "production": ("production", "{biomass} / year"),
        "ssb": ("spawning biomass", "{biomass}"),
        "recruitment_ratio": ("recruitment, over the unfished", ""),
        "spawning_ratio": ("spawning per recruit, over the unfished", ""),
        "correlation": ("correlation of effort and production", ""),
        "profitability": ("profitability: highest price over cost", "1 / {biomass}"),
        "price_multiple": ("multiple of the given prices", ""),
        "oscillation": ("swing of yield in the last sixth, as a share", ""),
        "year": ("year", ""),
    }

    @cached_property
    def _axis(self) -> "MassAxis":
        from .parameters import MassAxis

        return MassAxis(self)

    @property
    def _cells(self) -> int:
        return self.grid.cells or 400

    def _check(self) -> None:
        if not isinstance(self.recruitment, ConstantFlux):
            raise InputError('recruitment: set its model to "constant", "beverton_holt" or "ricker".')
        axis, weight = self._axis, self.policy.managed_weight
        if weight is not None and not axis.lightest < weight < axis.heaviest:
            raise InputError(
                f"policy.managed_weight must lie between {axis.lightest:g} and {axis.heaviest:g}. Change it."
            )

    def _describe(self) -> str:
        return {
            "open_access": "The open-access equilibrium",
            "largest_yield": "Open access at the price level that gives the largest yield",
            "managed": "The largest yield from fishing at one body mass",
            "best_yield": "The sole owner's largest yield",
            "best_profit": "The sole owner's largest profit",
        }[self.policy.form]

    def _quantity(self, name: str) -> tuple[str, str]:
        return super()._quantity(
            ("profit" if self.policy.form == "best_profit" else "yield") if name == "objective" else name
        )
