"""The declaration of an age-structured fishery."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import model_validator

from optfish import curves
from optfish.common.arrays import Floats
from optfish.common.declaration import Section, setting
from optfish.common.errors import InputError
from optfish.common.table import Table
from optfish.curves.base import one_of
from optfish.curves.recruitment import Recruitment
from optfish.problems.base import Problem, table_with
from optfish.problems.column_units import check_column_units
from optfish.problems.cost import Cost
from optfish.problems.curve_choices import DemandCurve, GrowthCurve, PriceCurve, WeightCurve, whole_or

from . import steepness
from .by_age import MAX_AGE, ByAge
from .noise import History, Noise, NoiseModel, Series, Shocks
from .rules import Proportional, Risk, RuleModel, StatusQuo, level_range, refuse_bad_rules
from .work_limits import refuse_too_much_work

if TYPE_CHECKING:
    from .life_table import LifeTable

MAX_YEARS, MAX_TAIL_YEARS, MAX_CELLS, MAX_DRAWS = 10_000, 20_000, 400_000, 10_000_000
OVER_DRAWS = ("rule", "replan", "foresight")  # the forms that face random recruitment


if TYPE_CHECKING:
    AgeTable = Table
    RecruitmentCurve = Recruitment
    MaturityCurve = Any
    SelectivityCurve = Any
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
    def _elastic(self) -> Self:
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
    """What is maximised: the sum over years t = 0, 1, ... of profit or yield, times (1 + discount_rate)^-t."""

    maximize: Literal["profit", "yield"] = setting("what to add up", default="profit")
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


class Limits(Section):
    """What must hold in every year. Each gets a shadow price."""

    min_ssb: float | None = setting("a floor under spawning biomass", "{biomass}", default=None, ge=0)
    min_ssb_from_year: int = setting("the first year of that floor, for a stock that must rebuild", default=0, ge=0)
    max_catch: float | None = setting("a cap on the yearly catch", "{biomass}", default=None, ge=0)
    max_catch_change: float | None = setting(
        "the largest rise or fall of the catch, as a share of last year's: 0.15 is 15%", default=None, ge=0, le=1
    )
    previous_catch: float | None = setting(
        "the catch of year -1; without it, or after a closure (0), year 0 is free of max_catch_change",
        "{biomass}",
        default=None,
        ge=0,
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
    def _plain_over_given_ages(cls, values: Any) -> Any:
        return {"method": "plain", **values} if isinstance(values, dict) and values.get("ages") is not None else values

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.ages and self.ages[0] > self.ages[1]:
            raise ValueError("give the youngest age first.")
        return self


class Assessment(Section):
    """What the stock's assessment found. Only `advise` uses it."""

    current_f: float | None = setting("today's mean F", "1 / year", default=None, ge=0)
    start_year: int | None = setting("the calendar year of year 0", default=None)
    previous_catch: float | None = setting("the catch of the year before", "{biomass}", default=None, ge=0)
    history: History | None = setting("a file with the columns year, ssb and recruits", default=None)
    lag: int | None = setting(
        "between spawners and recruits in the history; by default the curve's", "years", default=None, ge=0, le=50
    )
    recruitment_years: tuple[int, int] | None = setting(
        "of the recruits that were fitted; by default all", default=None
    )


class AgeStructured(Problem):
    """One stock with yearly age classes, fished by one fleet."""

    kind: Literal["age_structured"] = setting("which model this is", default="age_structured")
    stock: Stock = setting("the ages and their numbers")
    growth: GrowthCurve | None = setting("length at age, for curves that need it", default=None)
    weight: WeightCurve = setting("the weight of one fish", "{weight}", default=curves.FromTable())
    maturity: MaturityCurve = setting("the share of fish that spawn", default=curves.FromTable())
    density: Density | None = setting("how weight depends on numbers", default=None)
    recruitment: RecruitmentCurve | None = setting(
        "recruits against spawning biomass; required, unless they are drawn from a series", default=None
    )
    noise: NoiseModel | None = setting("random recruitment", default=None)
    selectivity: SelectivityCurve = setting("fishing mortality at effort 1", "1 / year", default=curves.FromTable())
    harvest: Harvest = setting("the catch equation", default=Harvest())
    price: PriceCurve | None = setting("against the weight of a fish; by default the column price", default=None)
    demand: DemandCurve | None = setting("how prices fall as the catch rises", default=None)
    cost: Cost = setting("of fishing", default=Cost())
    objective: Objective = setting("what is maximised", default=Objective())
    policy: Policy = setting("what may be chosen", default=Policy())
    rule: RuleModel = setting("the harvest rule of form rule", default=Proportional())
    status_quo: StatusQuo | None = setting("today's management, as a yardstick", default=None)
    risk: Risk = setting("of a small spawning stock", default=Risk())
    limits: Limits = setting("what must hold", default=Limits())
    mean_f: MeanF = setting("how fishing mortality is reported", default=MeanF())
    assessment: Assessment | None = setting("the current F and the past, for advice", default=None)

    _HEADLINES: ClassVar = ("objective", "effort", "mean_effort", "mean_f", "risk", "final_ssb", "ssb")
    _LIMITS: ClassVar = {
        f"{section}.{name}": f"shadow_price_{name}"
        for section, names in {
            "limits": ("min_ssb", "max_catch", "max_catch_change"),
            "policy": ("min_effort", "max_effort"),
        }.items()
        for name in names
    }
    _QUANTITIES: ClassVar = {
        "effort": ("effort", ""),
        "mean_effort": ("mean effort", ""),
        "tail_effort": ("effort after the horizon", ""),
        "ssb": ("spawning biomass", "{biomass}"),
        "final_ssb": ("spawning biomass in the last year", "{biomass}"),
        "biomass": ("biomass", "{biomass}"),
        "catch": ("catch", "{biomass} / year"),
        "mean_catch": ("mean catch", "{biomass} / year"),
        "profit": ("profit", "{money} / year"),
        "recruits": ("recruits", "{numbers}"),
        "numbers": ("numbers", "{numbers}"),
        "catch_numbers": ("fish caught", "{numbers}"),
        "fishing_mortality": ("fishing mortality", "1 / year"),
        "mean_catch_weight": ("mean weight of a fish caught", "{weight}"),
        "first_age": ("age at first capture", "years"),
        "landings": ("landings", "{biomass} / year"),
        "yield": ("yield", "{biomass} / year"),
        "yield_per_recruit": ("yield per recruit", "{weight}"),
        "spawners_per_recruit": ("spawning biomass per recruit", "{weight}"),
        "discards": ("discards", "{biomass} / year"),
        "mean_biomass": ("mean biomass", "{biomass}"),
        "mean_profit": ("mean profit", "{money} / year"),
        "offset": ("first age less the age of most biomass", "years"),
        "risk": ("risk of low spawning biomass, worst year", ""),
        "risk_ever": ("risk of it in any year", ""),
        "risk_ssb": ("spawning biomass counted as low", "{biomass}"),
        "catch_cv": ("variation of catch over time (CV)", ""),
        "biomass_cv": ("variation of biomass over time (CV)", ""),
        "catch_change": ("mean yearly change in catch, as a share", ""),
        "time_to_break_even": ("time until profit beats the status quo", "years"),
        "time_to_steady_state": ("time to steady state", "years"),
        "cohort_value": ("value of an unfished cohort, relative", ""),
    }

    @cached_property
    def _life(self) -> "LifeTable":
        from .life_table import life_table

        return life_table(self)

    @cached_property
    def _recruitment(self) -> Recruitment:
        """The curve, stated by a and b."""
        declared = self._declared_recruitment
        return steepness.curve_for(self._life, declared) if declared.needs_the_stock() else declared

    @classmethod
    def _from_data(cls, data: Mapping[str, Any], changes: Mapping[str, Any], **context: Any) -> Self:
        """A change of steepness keeps the unfished recruits that a and b imply, and so on for each of the four."""
        if keys := steepness.changed_statement(data.get("recruitment"), changes):
            restated = steepness.without_numbers(data["recruitment"])
            if not all(f"recruitment.{key}" in changes for key in keys):
                others = {key: value for key, value in changes.items() if key not in steepness.CURVE_KEYS}
                before = super()._from_data(data, others, **context)
                numbers = steepness.both_statements(before._life, before._recruitment)
                restated |= {key: numbers[key] for key in keys}
            data = {**data, "recruitment": restated}
        return super()._from_data(data, changes, **context)

    @cached_property
    def _declared_recruitment(self) -> Recruitment:
        """The curve; for a series, its mean."""
        if isinstance(self.noise, Series):
            return self.noise.curve(self.recruitment)
        if self.recruitment is None:
            raise InputError("recruitment is missing (recruits against spawning biomass). Add it.")
        return self.recruitment

    @cached_property
    def _shocks(self) -> Shocks:
        return (self.noise or Noise()).shocks(self._recruitment, self._lag)

    @cached_property
    def _cost(self) -> Cost:
        """Of the whole fleet."""
        cost, boats = self.cost, self.harvest.boats
        return cost.model_copy(update={key: boats * getattr(cost, key) for key in ("per_effort", "per_effort_squared")})

    def _lag_from(self, youngest: int) -> int:
        return self._declared_recruitment.lag or max(youngest, 1)

    @property
    def _lag(self) -> int:
        return self._lag_from(int(self._life.ages[0]))

    @property
    def _replicates(self) -> int:
        """On how many draws a policy is judged."""
        if self.noise is None:
            return 1
        return self.noise.replicates or (8 if self.policy.form in ("replan", "foresight") else 500)

    @property
    def _choosing_replicates(self) -> int:
        """On how many other draws a rule is chosen."""
        return 1 if self.noise is None else self.rule.replicates or (500 if self.rule.method == "search" else 16)

    def _draws(self, stream: int, replicates: int) -> Floats:
        """The shock to each year's recruits in each replicate. In the tail, recruits lie on their curve."""
        drawn = self._shocks.draw(self.solver.seed, stream, self.objective.years, replicates)
        return np.pad(drawn, ((0, self._tail_years), (0, 0)), constant_values=self._shocks.spread is None)

    def _without_noise(self) -> Self:
        return self.replace({"noise": None, "recruitment": self._recruitment})

    def _today(self) -> Self:
        """The problem of valuing the status quo, which no limit bends."""
        assert self.status_quo is not None
        first_age = self.status_quo.first_age
        first_age = getattr(self.selectivity, "first_age", 0) if first_age is None else first_age
        policy = {"form": "rule", "first_age": first_age, "max_effort": self._max_effort}
        return self.replace({"policy": policy, "rule": self.status_quo.rule, "limits": None, "status_quo": None})

    @cached_property
    def _level_range(self) -> tuple[float, float]:
        return level_range(self)

    @property
    def _max_effort(self) -> float:
        given = self.policy.max_effort
        return self._life.effort_for(3.0 if self.harvest.model == "baranov" else 1.0) if given is None else given

    @property
    def _least_tail_years(self) -> int:
        """Enough for most stocks to settle. Without discounting, the objective counts just these years of the tail."""
        return 0 if self.objective.terminal == "none" else max(100, 3 * (len(self._life.ages) + self._lag))

    @property
    def _tail_years(self) -> int:
        """The years after the horizon that a model holds."""
        least = self._least_tail_years
        return max(least, self.objective.tail_years or 0) if least else 0

    @property
    def _last_paid_year(self) -> int | None:
        """None if the objective counts all years to come."""
        objective = self.objective
        if objective.last_paid_year is not None:
            return objective.last_paid_year
        endless = self._least_tail_years and objective.discount_rate > 0
        return None if endless else objective.years + self._least_tail_years - 1

    def _check(self) -> None:
        check_column_units(self)
        objective, life = self.objective, self._life
        years = objective.years + self._tail_years
        if years * len(life.ages) > MAX_CELLS:
            raise InputError(
                f"objective.years: {years} years of {len(life.ages)} ages is past the limit of {MAX_CELLS} "
                "year-classes. Shorten the horizon, or gather old ages in a plus group."
            )
        # Beyond this the discount factor underflows.
        longest = 250 / math.log10(1 + objective.discount_rate) if objective.discount_rate > 1e-9 else math.inf
        if objective.years > longest and self.policy.form != "steady_state":
            raise InputError(
                f"objective.years: at a discount rate of {objective.discount_rate:g}, years after {int(longest)} count "
                "for less than 1e-250. Shorten the horizon to that."
            )
        late = {"objective.first_paid_year": objective.first_paid_year}
        late["limits.min_ssb_from_year"] = self.limits.min_ssb_from_year
        for key, year in late.items():
            if year >= objective.years:
                raise InputError(f"{key} = {year} is past the last year, {objective.years - 1}. Lower it.")
        if objective.last_paid_year is not None and (
            self._tail_years or objective.last_paid_year < objective.first_paid_year
        ):
            raise InputError(
                'objective.last_paid_year needs terminal = "none", and a first_paid_year no later. Mend that.'
            )
        if self.policy.form in OVER_DRAWS and max(self._replicates, self._choosing_replicates) * years > MAX_DRAWS:
            raise InputError(f"noise.replicates: replicates x years is past the limit of {MAX_DRAWS}. Use fewer.")
        refuse_too_much_work(self, years, self.policy.form in OVER_DRAWS)
        modelled = self.policy.form == "rule" and self.rule.method == "sample_average"
        if modelled and self._choosing_replicates * years * len(life.ages) > MAX_CELLS:
            raise InputError(f"rule.replicates: replicates x years x ages is past the limit of {MAX_CELLS}. Use fewer.")
        self._shocks  # noqa: B018 (it raises for a bad series)
        refuse_bad_rules(self)
        if self.policy.min_effort > self._max_effort:
            raise InputError(
                f"policy.min_effort = {self.policy.min_effort:g} is above max_effort, {self._max_effort:g}. Lower it."
            )
        if self.mean_f.ages and not life.ages[0] <= self.mean_f.ages[0] <= self.mean_f.ages[1] <= life.ages[-1]:
            raise InputError(f"mean_f.ages must lie within the stock's ages, {life.ages[0]} to {life.ages[-1]}.")
        if life.price is None and objective.maximize == "profit":
            raise InputError(
                'profit needs a price. Add a [price] section or a column price, or set objective.maximize = "yield".'
            )

    def _answers(self) -> tuple[str, ...]:
        chosen = ["first_age"] * (self.policy.first_age == "best")
        return ("objective", *chosen, "rule_level", "gain", "effort", "mean_effort", "mean_f", "final_ssb", "ssb")

    def _prices_are_slopes(self) -> bool:
        form = self.policy.form
        return form not in OVER_DRAWS and (form != "steady_state" or self.objective.discount_rate == 0)

    def _describe(self) -> str:
        objective = self.objective
        rate = f"discounted at {100 * objective.discount_rate:.3g}% a year"
        if self.policy.form == "steady_state":
            return f"The steady state that maximises {objective.maximize}, {rate}"
        policy = {
            "constant": "constant effort",
            "path": "path of effort",
            "rule": self.rule.title,
            "replan": "path, planned anew each year,",
            "foresight": "path, with all recruits foreseen,",
        }[self.policy.form] + " and first age" * (self.policy.first_age == "best")
        after = {"rule": "and on after them", "replan": "then the last plan"}.get(
            self.policy.form, "then a steady tail"
        )
        span = f"over {objective.years} years ({after if self._tail_years else 'nothing after'}), {rate}"
        if (
            self.policy.form == "rule"
            and self.rule.level != "best"
            and "best" not in (self.policy.first_age, self.policy.offset)
        ):
            return f"The {objective.maximize} of a given {policy} {span}"
        return f"The {policy} that maximise{'s' * (self.policy.first_age != 'best')} {objective.maximize} {span}"

    def _quantity(self, name: str) -> tuple[str, str]:
        units, steady = self.units, self.policy.form == "steady_state"
        gain = units.money if self.objective.maximize == "profit" else units.biomass
        per = {"min_ssb": f" per {units.biomass}", "max_catch": f" per {units.biomass}"}
        if name == "objective" and steady:
            return f"steady {self.objective.maximize}", f"{gain} / year"
        if name == "objective":
            return "net present value" if self.objective.maximize == "profit" else "discounted yield", gain
        if name in ("standard_error", "status_quo", "gain", "gain_error"):
            labels = {"status_quo": "the same under the status quo", "gain": "gain over the status quo"}
            return labels.get(name, "standard error" + " of the gain" * (name == "gain_error")), gain
        if name == "rule_level":
            return f"rule.{self.rule.key}", type(self.rule).model_fields[self.rule.key].json_schema_extra[
                "unit"
            ].format(**dict(units))  # type: ignore  # TRANSITIONAL: Presenter.unit_of_key
        if name == "terminal_value":
            return "of which after the horizon", gain
        if name == "shadow_price":
            return "shadow price of a fish", f"{gain} per {units.numbers}"
        if name.startswith("shadow_price_"):
            limit = name.removeprefix("shadow_price_")
            return f"shadow price of {limit}", gain + per.get(limit, " per unit")
        if name == "mean_f":
            young, old = self.mean_f.ages or ("", "")
            how = {"plain": "plain mean", "weighted": "by numbers", "apical": "apical"}
            ages = f", ages {young}-{old}" if self.mean_f.ages else ""
            scale = "" if self.mean_f.scale == 1 else f", times {self.mean_f.scale:g}"
            return f"F ({how[self.mean_f.method]}{ages}{scale})", "1 / year"
        return super()._quantity(name)
