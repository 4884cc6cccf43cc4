"""The sections of a problem file for open access by body mass."""

import math
from typing import TYPE_CHECKING, Literal

from optfish import curves
from optfish.common.aliases import Numeric
from optfish.common.declaration import Section, setting
from optfish.common.table import Table
from optfish.curves.base import Curve, one_of
from optfish.curves.recruitment import Recruitment
from optfish.problems.base import table_with


class MassGrowth(Curve):
    """growth = exponent k weight ((weight / asymptotic_weight)^(-1 / exponent) - 1)"""

    model: Literal["von_bertalanffy"] = "von_bertalanffy"
    k: float = setting("the growth rate of length", "1 / year", gt=0)
    exponent: float = setting("of weight against length", default=3.0, ge=1, le=5)
    asymptotic_weight: float = setting("what old fish approach", "{weight}", gt=0)

    def __call__(self, weight: Numeric) -> Numeric:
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


class BevertonHoltFlux(Section):
    """Rises towards the ceiling."""

    model: Literal["beverton_holt"] = "beverton_holt"
    unfished: float = setting("recruits without fishing: a flux, and not a density", "{numbers} / year", gt=0)
    ceiling: float = setting("the highest recruitment over the unfished", gt=1, le=1e6)

    def relative(self) -> Recruitment:
        return curves.BevertonHolt(a=self.ceiling, b=self.ceiling - 1)


class RickerFlux(Section):
    """Peaks at the ceiling, at a spawning biomass below the unfished one."""

    model: Literal["ricker"] = "ricker"
    unfished: float = setting("recruits without fishing: a flux, and not a density", "{numbers} / year", gt=0)
    ceiling: float = setting("the highest recruitment over the unfished", gt=1, le=1e6)

    def relative(self) -> Recruitment:
        from scipy.special import lambertw

        decline = float(-lambertw(-1 / (math.e * self.ceiling), -1).real)  # exp(b - 1) / b = ceiling
        return curves.Ricker(a=math.exp(decline), b=decline)


Flux = ConstantFlux | BevertonHoltFlux | RickerFlux

if TYPE_CHECKING:
    MassTable = Table
    GrowthChoice = curves.FromTable | Curve
    MassCurveChoice = curves.FromTable | Curve
    FluxChoice = Flux
else:
    MassTable = table_with("weight")
    GrowthChoice = one_of(curves.FromTable, MassGrowth, curves.Polynomial)
    MassCurveChoice = one_of(curves.FromTable, curves.Saturating, curves.Logistic, curves.Power, curves.Polynomial)
    FluxChoice = one_of(ConstantFlux, BevertonHoltFlux, RickerFlux)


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
    by_weight: MassCurveChoice | None = setting(
        "multiplies catchability; as a table, its column is catchability", default=None
    )


class Cost(Section):
    """Effort at weight w catches from a band of one unit of ln w."""

    per_effort: float = setting("c", "{money}", gt=0)
    by_weight: MassCurveChoice | None = setting("multiplies the cost; as a table, its column is cost", default=None)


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
