"""The declarations of harvest rules. Each has one level, which is given or is to be the best."""

from collections.abc import Callable
from typing import TYPE_CHECKING, ClassVar, Literal, Self

from numpy.typing import ArrayLike
from pydantic import model_validator

from optfish.common.declaration import Section, setting
from optfish.curves.base import one_of
from optfish.problems.curve_choices import Level

if TYPE_CHECKING:
    from .parameters import AgeStructuredParameters


class Rule(Section):
    low: float | None = setting("the lowest level searched", default=None, gt=0)
    high: float | None = setting("the highest", default=None, gt=0)
    method: Literal["search", "sample_average"] = setting(
        "who finds the best level: the simulator, or for a smooth rule a Pyomo model. The other checks it",
        default="search",
    )
    replicates: int | None = setting(
        "the draws on which it is chosen; by default 500, or 16 for sample_average", default=None, ge=1, le=100_000
    )

    key: ClassVar[str]  # of the level
    title: ClassVar[str]

    @property
    def level(self) -> float | str | None:
        """A number or "best"; None for a rule of the user's that has no parameter."""
        level: float | str | None = getattr(self, self.key)
        return level

    @property
    def given_level(self) -> float:
        """The level of a rule that is not to be the best; 0 if it has none."""
        assert not isinstance(self.level, str)
        return self.level or 0.0


class FixedEffort(Rule):
    """The same effort in every year."""

    model: Literal["fixed_effort"] = "fixed_effort"
    effort: Level = setting('a number, or "best"', default="best")
    key = "effort"
    title = "fixed effort"


class Proportional(Rule):
    """effort = share biomass"""

    model: Literal["proportional"] = "proportional"
    share: Level = setting('a number, or "best"', "1 / {biomass}", default="best")
    of: Literal["stock", "selected"] = setting("the biomass of all ages, or of those that are fished", default="stock")
    key = "share"
    title = "proportional rule"


class ControlRule(Rule):
    """F = f min(1, spawning biomass / trigger), as ICES advises. Effort is set so that the mean F is that.

    With a closing level, F falls in a straight line from f at the trigger to 0 at that level.
    """

    model: Literal["control_rule"] = "control_rule"
    f: Level = setting('a number, or "best"', "1 / year", default="best")
    trigger: Level = setting('the spawning biomass under which F falls, or "best"', "{biomass}")
    closing: float = setting("the spawning biomass under which F is 0", "{biomass}", default=0.0, ge=0)
    natural_mortality: float | None = setting(
        "if given, F sets a quota instead: Baranov's catch from the whole biomass, with this M",
        "1 / year",
        default=None,
        gt=0,
    )
    key = "f"
    title = "control rule"

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if not isinstance(self.trigger, str) and self.trigger <= self.closing:
            raise ValueError(f"trigger = {self.trigger:g} must be above closing, {self.closing:g}. Raise it.")
        return self

    @property
    def given_trigger(self) -> float:
        assert not isinstance(self.trigger, str)
        return self.trigger


class Escapement(Rule):
    """quota = biomass - target, or 0"""

    model: Literal["escapement"] = "escapement"
    target: Level = setting('a number, or "best"', "{biomass}", default="best")
    key = "target"
    title = "escapement rule"


class FixedCatch(Rule):
    """The same quota in every year."""

    model: Literal["fixed_catch"] = "fixed_catch"
    catch: Level = setting('a number, or "best"', "{biomass}", default="best")
    key = "catch"
    title = "fixed quota"


class HarvestRate(Rule):
    """quota = rate biomass"""

    model: Literal["harvest_rate"] = "harvest_rate"
    rate: Level = setting('a number, or "best"', "1 / year", default="best")
    key = "rate"
    title = "harvest rate"


class CustomRule(Rule):
    """A function of your own, from the stock, and its parameter if it has one, to the year's effort or catch."""

    model: Literal["custom"] = "custom"
    function: Callable[..., ArrayLike] | None = setting("the function", default=None, exclude=True)
    name: str | None = setting("what to call it in saved results", default=None)
    parameter: Level | None = setting('its second argument: a number, or "best" between low and high', default=None)
    sets: Literal["effort", "catch"] = setting("what it returns", default="effort")
    vectorized: bool = setting("whether it takes all the replicates at once, as arrays", default=False)
    key = "parameter"
    title = "rule of your own"


if TYPE_CHECKING:
    RuleModel = Rule
else:
    RuleModel = one_of(Proportional, FixedEffort, ControlRule, Escapement, FixedCatch, HarvestRate, custom=CustomRule)


class StatusQuo(Section):
    """What a policy's gain, and its time to break even, are measured against."""

    first_age: int | None = setting("by default that of [selectivity]", "years", default=None, ge=0)
    rule: RuleModel = setting("any rule that [rule] can be, with its level given")


class Risk(Section):
    """A risk is the share of replicates in which spawning biomass is under some level, in the worst year."""

    ssb: float | None = setting(
        "the level reported on, where there is no limits.min_ssb; by default 20% of the unfished",
        "{biomass}",
        default=None,
        ge=0,
    )
    allowed: float = setting("the risk of breaking limits.min_ssb that a rule may run", default=0.05, ge=0, le=1)


def level_range(parameters: "AgeStructuredParameters") -> tuple[float, float]:
    """Where the best level is sought: by default from next to no fishing to as much as there can be."""
    stock, fleet, rule = parameters.stock, parameters.fleet, parameters.rule
    biomass = stock.unfished_biomass
    slight_effort = fleet.effort_for(1e-3)
    most_effort = max(fleet.max_effort, *(year.fleet.max_effort for year in parameters.by_year), 2 * slight_effort)
    defaults: dict[type[Rule], tuple[float, float]] = {
        FixedEffort: (max(slight_effort, min(fleet.min_effort, most_effort / 2)), most_effort),
        Proportional: (slight_effort / biomass, most_effort / (0.05 * biomass)),
        ControlRule: (2e-3, 3.0),
        Escapement: (0.02 * biomass, 3 * max(biomass, float(stock.initial @ stock.weight))),
        FixedCatch: (1e-4 * biomass, biomass),
        HarvestRate: (1e-3, 1.0),
    }
    low, high = defaults.get(type(rule), (1.0, 1.0))
    return rule.low or min(low, (rule.high or high) / 10), rule.high or max(high, 10 * (rule.low or 0.0))


def chooses_trigger(rule: Rule) -> bool:
    return isinstance(rule, ControlRule) and rule.trigger == "best"


def sets_mean_f(rule: Rule) -> bool:
    return isinstance(rule, ControlRule) and rule.natural_mortality is None


def why_not_smooth(parameters: "AgeStructuredParameters") -> str | None:
    """What keeps the rule from being written as a Pyomo model, if anything."""
    rule, limits, condition = parameters.rule, parameters.limits, parameters.stock.condition
    if not isinstance(rule, FixedEffort | Proportional):
        return f"the {rule.title} is not smooth"
    if parameters.policy.first_age == "moving":
        return "a moving first age jumps"
    if condition is not None and condition.width == 0:
        return "density.width is 0, so weights jump"
    if limits.max_catch is not None or limits.min_catch is not None or limits.max_catch_change is not None:
        return "limits on the catch put kinks in a rule"
    if isinstance(rule, Proportional) and parameters.steady_effort_range[0] > 0:
        return "policy.min_effort puts a kink in this rule"
    if len({(year.fleet.min_effort, year.fleet.max_effort) for year in parameters.by_year}) > 1:
        return "bounds on effort that change by year put kinks in a rule"
    if parameters.utility.curvature:
        return "a utility has no value in a draw whose gain falls below 0"
    return None
