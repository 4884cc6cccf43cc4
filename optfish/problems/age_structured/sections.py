"""The tables of an age-structured problem file. Those of noise and of harvest rules have files of their own."""

from typing import TYPE_CHECKING, Literal, Self

from pydantic import model_validator

from optfish import curves
from optfish.common.aliases import Data
from optfish.common.declaration import Section, setting
from optfish.common.table import Table
from optfish.curves.base import Curve, one_of
from optfish.curves.recruitment import Recruitment
from optfish.problems.base import table_with
from optfish.problems.curve_choices import whole_or

from .by_age import MAX_AGE, ByAge
from .noise import History

MAX_YEARS, MAX_TAIL_YEARS = 10_000, 20_000
MAY_VARY = (
    *(f"{section}.*" for section in ("stock", "growth", "weight", "maturity", "density", "recruitment", "selectivity")),
    *(f"{section}.*" for section in ("harvest", "price", "demand", "cost", "limits")),
    "policy.min_effort",
    "policy.max_effort",
    "objective.stock_value",
)
NEVER_VARY = ("*.initial", "stock.earlier_ssb", "density.width", "harvest.effort_elasticity", "limits.previous_*")
OVER_DRAWS = ("rule", "replan", "foresight")  # the forms that face random recruitment

if TYPE_CHECKING:
    AgeTable = Table
    RecruitmentCurve = Recruitment
    MaturityCurve = curves.FromTable | Curve
    SelectivityCurve = curves.FromTable | Curve
    FirstAge = int | Literal["best", "moving"]
    Offset = int | Literal["best"]
else:
    FirstAge, Offset = whole_or("best", "moving"), whole_or("best", low=-MAX_AGE)
    AgeTable = table_with("age")
    RecruitmentCurve = one_of(
        curves.BevertonHolt,
        curves.Ricker,
        curves.HockeyStick,
        curves.ConstantRecruitment,
        custom=curves.CustomRecruitment,
    )
    MaturityCurve = one_of(curves.FromTable, curves.Logistic, curves.KnifeEdge)
    SelectivityCurve = one_of(curves.FromTable, curves.Power, curves.Logistic, curves.KnifeEdge)


class Scale(Section):
    """Multiplies a quantity at every age, whether it comes from the table or from a curve."""

    weight: float = setting("multiplies weight", default=1.0, gt=0)
    maturity: float = setting("multiplies maturity", default=1.0, gt=0)
    natural_mortality: float = setting("multiplies natural mortality", default=1.0, gt=0)
    selectivity: float = setting("multiplies selectivity", default=1.0, gt=0)
    price: float = setting("multiplies price", default=1.0, ge=0)
    initial: float = setting("multiplies the initial numbers", default=1.0, gt=0)


class Stock(Section):
    """The ages, and what is known of each. A value by age is one number, a list, or the name of a column."""

    table: AgeTable | None = setting("a CSV, TSV or xlsx file with a row for each age", default=None)
    min_age: int | None = setting("the age of recruits, if there is no table", "years", default=None, ge=0, le=MAX_AGE)
    max_age: int | None = setting("the oldest age, if there is no table", "years", default=None, ge=0, le=MAX_AGE)
    plus_group: bool = setting("whether the oldest age also holds all older fish", default=True)
    natural_mortality: ByAge | None = setting("by age; by default the column of this name", "1 / year", default=None)
    death_probability: ByAge | None = setting("in its place: the share that dies naturally in a year", default=None)
    catch_weight: ByAge | None = setting("of a fish caught; by default its column, or weight", "{weight}", default=None)
    landed_fraction: ByAge | None = setting("of the fish caught; by default its column, or 1", default=None)
    landings_weight: ByAge | None = setting("by default its column, or catch_weight", "{weight}", default=None)
    discard_weight: ByAge | None = setting(
        "by default its column, or landings_weight. Used only where there is no catch_weight", "{weight}", default=None
    )
    discard_survival: ByAge | None = setting(
        "the share of discarded fish that live on; by default its column, or 0. F and the catch count only the dead",
        default=None,
    )
    f_before_spawning: ByAge | None = setting(
        "the share of the year's fishing that comes before spawning; by default its column, or 0", default=None
    )
    m_before_spawning: ByAge | None = setting("the same for natural mortality", default=None)
    relative_fecundity: float = setting(
        "multiplies spawning biomass, to count it in eggs: the eggs for each unit of mature biomass", default=1.0, gt=0
    )
    initial: ByAge = setting('numbers by age at the start of year 0, or "unfished"', "{numbers}", default="unfished")
    earlier_ssb: ByAge | None = setting(
        "spawning biomass before year 0: one number, or a list that ends with year -1; by default that of the initial "
        "stock without fishing",
        "{biomass}",
        default=None,
    )
    scale: Scale = setting("multipliers, for sensitivity", default=Scale())


class Harvest(Section):
    """With q = boats catchability selectivity, `baranov` has a fishing mortality of q effort all year round.

    `cobb_douglas` takes q effort^effort_elasticity biomass^stock_elasticity of each age, and at most all of it, before
    the natural deaths.
    """

    model: Literal["baranov", "cobb_douglas"] = setting("the catch equation", default="baranov")
    boats: float = setting("effort, and the costs of effort, are for each of these", default=1.0, gt=0)
    catchability: float = setting("of one boat", default=1.0, gt=0)
    effort_elasticity: float | None = setting("for cobb_douglas; by default 1", default=None, ge=0.2, le=2)
    stock_elasticity: ByAge | None = setting("for cobb_douglas, by age; by default its column", default=None)

    @model_validator(mode="after")
    def _elasticities_need_cobb_douglas(self) -> Self:
        if self.model == "baranov" and (self.effort_elasticity, self.stock_elasticity) != (None, None):
            raise ValueError('elasticities need model = "cobb_douglas". Set that, or remove them.')
        return self


class Density(Section):
    """Each age weighs more or less than usual when sparse or dense. By default each key is the column so named."""

    sparse_weight: ByAge | None = setting("by age", "{weight}", default=None)
    dense_weight: ByAge | None = setting("by age", "{weight}", default=None)
    sparse_below: ByAge | None = setting("the numbers under which an age is sparse", "{numbers}", default=None)
    dense_above: ByAge | None = setting("the numbers over which it is dense", "{numbers}", default=None)
    width: float = setting(
        "of each step, as a share of its numbers; 0 is sharp, and is for rules and simulation", default=0.1, ge=0, le=1
    )


class Objective(Section):
    """What is maximised: the sum over years t = 0, 1, ... of the year's gain, times (1 + discount_rate)^-t.

    The gain is profit, surplus or yield, plus stock_value times spawning biomass. Under [demand], profit is that of a
    monopolist, who holds back catch to raise prices. Surplus adds what consumers gain, and is what society maximises.
    """

    maximize: Literal["profit", "yield", "surplus"] = setting(
        "what to add up; surplus has the area under the demand curve in place of revenue", default="profit"
    )
    stock_value: float = setting(
        "added to the year's gain for each unit of spawning biomass; in biomass, if yield is maximised",
        "{money} / {biomass}",
        default=0.0,
        ge=0,
    )
    utility_curvature: float = setting(
        "c: the sum is of gain^(1 - c) / (1 - c), or of log(gain) where c is 1", default=0.0, ge=0, le=10
    )
    start_year: int | None = setting(
        "the calendar year of year 0; by default assessment.start_year", default=None, ge=0, le=100_000
    )
    discount_rate: float = setting("0.05 is 5% a year", "1 / year", default=0.05, ge=0, lt=3)
    years: int = setting("the horizon", "years", default=100, ge=1, le=MAX_YEARS)
    terminal: Literal["steady_state", "none"] = setting(
        "the worth of the stock left at the end: that of fishing it at a steady effort for ever, or none",
        default="steady_state",
    )
    tail_years: int | None = setting(
        "the least number of years after the horizon that the model holds; solve adds more where the stock needs them",
        "years",
        default=None,
        ge=1,
        le=MAX_TAIL_YEARS,
    )
    first_paid_year: int = setting("earlier years are fished, but count for nothing", default=0, ge=0)
    last_paid_year: int | None = setting("the same for later years; it needs terminal = none", default=None, ge=0)
    payment_delay: float = setting("from the start of a year until its gain counts", "years", default=0.0, ge=0, le=1)


class Policy(Section):
    """What may be chosen."""

    form: Literal["constant", "path", "steady_state", "rule", "replan", "foresight"] = setting(
        "one effort for all years; one for each year; the discounted steady state; a harvest rule; a path planned anew "
        "each year; or a path that knows all future recruits",
        default="path",
    )
    first_age: FirstAge | None = setting(
        'no younger fish is caught, and a knife edge moves here: an age, "best", or for a rule "moving"',
        "years",
        default=None,
    )
    offset: Offset = setting('a moving first age is the age of most biomass plus this; or "best"', "years", default=0)
    lookahead: int = setting("how far each yearly plan looks, in form replan", "years", default=30, ge=2, le=500)
    min_effort: float = setting("the least effort in any year", default=0.0, ge=0)
    max_effort: float | None = setting(
        "the most; by default the effort at which the most selected age has F = 3, or Cobb-Douglas takes all of it",
        default=None,
        ge=0,
    )
    mesh: Literal["given", "constant", "yearly"] = setting(
        "the midpoint of a logistic [selectivity]: as it is given, the best for all years, or the best for each",
        default="given",
    )
    min_mesh: float | None = setting(
        "the least midpoint; by default the age, length or weight of the smallest fish", default=None
    )
    max_mesh: float | None = setting("the greatest; by default that of the largest", default=None)
    max_mesh_change: float | None = setting(
        "the most that a yearly mesh may rise or fall from one year to the next, in its own unit", default=None, gt=0
    )


class Limits(Section):
    """What must hold in every year. Each gets a shadow price."""

    min_ssb: float | None = setting("a floor under spawning biomass", "{biomass}", default=None, ge=0)
    min_ssb_from_year: int = setting("the first year of that floor, for a stock that must rebuild", default=0, ge=0)
    max_catch: float | None = setting("a cap on the yearly catch", "{biomass}", default=None, ge=0)
    min_catch: float | None = setting("a floor under the yearly catch", "{biomass}", default=None, ge=0)
    max_catch_change: float | None = setting(
        "the largest rise or fall of the catch, as a share of last year's: 0.15 is 15%", default=None, ge=0, le=1
    )
    previous_catch: float | None = setting(
        "the catch of year -1; without it, or after a closure (0), year 0 is free of max_catch_change",
        "{biomass}",
        default=None,
        ge=0,
    )
    max_effort_change: float | None = setting(
        "the largest rise or fall of effort, as a share of last year's; so a fishery neither closes nor reopens",
        default=None,
        gt=0,
        lt=1,
    )
    previous_effort: float | None = setting(
        "the effort of year -1; without it, year 0 is free of max_effort_change", default=None, gt=0
    )


class MeanF(Section):
    """How fishing mortality at age is reported as one number."""

    method: Literal["plain", "weighted", "apical"] = setting(
        "the plain mean, the mean weighted by numbers, or the largest", default="apical"
    )
    ages: tuple[int, int] | None = setting("the youngest and oldest age counted; by default all", "years", default=None)
    scale: float = setting("multiplies it, to match an assessment that defines F in another way", default=1.0, gt=0)

    @model_validator(mode="before")
    @classmethod
    def _plain_over_given_ages(cls, values: Data) -> Data:
        return {"method": "plain", **values} if isinstance(values, dict) and values.get("ages") is not None else values

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.ages and self.ages[0] > self.ages[1]:
            raise ValueError("give the youngest age first.")
        return self


class Assessment(Section):
    """What the stock's assessment found. Only `advise` uses it."""

    current_f: float | None = setting("today's mean F", "1 / year", default=None, ge=0)
    start_year: int | None = setting("as objective.start_year, which comes first", default=None)
    previous_catch: float | None = setting("the catch of the year before", "{biomass}", default=None, ge=0)
    history: History | None = setting("a file with the columns year, ssb and recruits", default=None)
    lag: int | None = setting(
        "between spawners and recruits in the history; by default the curve's", "years", default=None, ge=0, le=50
    )
    recruitment_years: tuple[int, int] | None = setting(
        "of the recruits that were fitted; by default all", default=None
    )
