"""The declarations of harvest rules. Each has one level, which is given or is to be the best."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from optfish.common.declaration import Section, setting
from optfish.common.errors import InputError
from optfish.curves.base import one_of
from optfish.problems.curve_choices import Level

if TYPE_CHECKING:
    from .declaration import AgeStructured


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
    def level(self) -> Any:
        return getattr(self, self.key)


class FixedEffort(Rule):
    """The same effort in every year."""

    model: Literal["fixed_effort"] = "fixed_effort"
    effort: Level = setting('a number, or "best"', default="best")
    key, title = "effort", "fixed effort"


class Proportional(Rule):
    """effort = share biomass"""

    model: Literal["proportional"] = "proportional"
    share: Level = setting('a number, or "best"', "1 / {biomass}", default="best")
    of: Literal["stock", "selected"] = setting("the biomass of all ages, or of those that are fished", default="stock")
    key, title = "share", "proportional rule"


class ControlRule(Rule):
    """F = f min(1, spawning biomass / trigger), as ICES advises. Effort is set so that the mean F is that."""

    model: Literal["control_rule"] = "control_rule"
    f: Level = setting('a number, or "best"', "1 / year", default="best")
    trigger: float = setting("the spawning biomass under which F falls", "{biomass}", gt=0)
    natural_mortality: float | None = setting(
        "if given, F sets a quota instead: Baranov's catch from the whole biomass, with this M",
        "1 / year",
        default=None,
        gt=0,
    )
    key, title = "f", "control rule"


class Escapement(Rule):
    """quota = biomass - target, or 0"""

    model: Literal["escapement"] = "escapement"
    target: Level = setting('a number, or "best"', "{biomass}", default="best")
    key, title = "target", "escapement rule"


class FixedCatch(Rule):
    """The same quota in every year."""

    model: Literal["fixed_catch"] = "fixed_catch"
    catch: Level = setting('a number, or "best"', "{biomass}", default="best")
    key, title = "catch", "fixed quota"


class HarvestRate(Rule):
    """quota = rate biomass"""

    model: Literal["harvest_rate"] = "harvest_rate"
    rate: Level = setting('a number, or "best"', "1 / year", default="best")
    key, title = "rate", "harvest rate"


class CustomRule(Rule):
    """A function of your own, from the stock, and its parameter if it has one, to the year's effort or catch."""

    model: Literal["custom"] = "custom"
    function: Callable[..., Any] | None = setting("the function", default=None, exclude=True)
    name: str | None = setting("what to call it in saved results", default=None)
    parameter: Level | None = setting('its second argument: a number, or "best" between low and high', default=None)
    sets: Literal["effort", "catch"] = setting("what it returns", default="effort")
    vectorized: bool = setting("whether it takes all the replicates at once, as arrays", default=False)
    key, title = "parameter", "rule of your own"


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


def level_range(problem: "AgeStructured") -> tuple[float, float]:
    """Where the best level is sought: by default from next to no fishing to as much as there can be."""
    rule, life = problem.rule, problem._life
    slight, stock = life.effort_for(1e-3), life.unfished_biomass
    most = max(problem._max_effort, 2 * slight)
    usual: dict[type[Rule], tuple[float, float]] = {
        FixedEffort: (max(slight, min(problem.policy.min_effort, most / 2)), most),
        Proportional: (slight / stock, most / (0.05 * stock)),
        ControlRule: (2e-3, 3.0),
        Escapement: (0.02 * stock, 3 * max(stock, float(life.initial @ life.weight))),
        FixedCatch: (1e-4 * stock, stock),
        HarvestRate: (1e-3, 1.0),
    }
    low, high = usual.get(type(rule), (1.0, 1.0))
    return rule.low or min(low, (rule.high or high) / 10), rule.high or max(high, 10 * (rule.low or 0.0))


def sets_mean_f(rule: Rule) -> bool:
    return isinstance(rule, ControlRule) and rule.natural_mortality is None


def why_not_smooth(problem: "AgeStructured") -> str | None:
    """What keeps the rule from being written as a Pyomo model, if anything."""
    limits = problem.limits
    reasons = {
        f"the {problem.rule.title} is not smooth": not isinstance(problem.rule, FixedEffort | Proportional),
        "a moving first age jumps": problem.policy.first_age == "moving",
        "density.width is 0, so weights jump": problem.density is not None and problem.density.width == 0,
        "limits on the catch put kinks in a rule": (limits.max_catch, limits.max_catch_change) != (None, None),
        "policy.min_effort puts a kink in this rule": isinstance(problem.rule, Proportional)
        and problem.policy.min_effort > 0,
    }
    return next((reason for reason, holds in reasons.items() if holds), None)


def refuse_bad_rules(problem: "AgeStructured") -> None:
    rule, policy, today = problem.rule, problem.policy, problem.status_quo
    if policy.first_age == "moving" and policy.form != "rule":
        raise InputError('policy.first_age = "moving" needs form = "rule". Give an age, or "best".')
    if policy.offset != 0 and policy.first_age != "moving":
        raise InputError('policy.offset needs first_age = "moving". Set that, or remove the offset.')
    if today is not None and today.rule.level == "best":
        raise InputError(f"status_quo.rule.{today.rule.key} is missing. Give today's level, as a number.")
    if today is not None and (today.first_age or 0) > problem._life.ages[-1]:
        raise InputError(f"status_quo.first_age is past the oldest age, {problem._life.ages[-1]}. Lower it.")
    if policy.form != "rule":
        if "rule" in problem.model_fields_set and "form" not in policy.model_fields_set:
            raise InputError('[rule] is used only with policy.form = "rule". Set policy.form, to that or another.')
        return
    oldest = (problem.mean_f.ages or (0, problem._life.ages[-1]))[1]
    if sets_mean_f(rule) and isinstance(policy.first_age, int) and policy.first_age > oldest:
        raise InputError(
            f"the control rule sets a mean F over ages up to {oldest}, and none is fished. Widen mean_f.ages."
        )
    if rule.low is not None and rule.high is not None and rule.low >= rule.high:
        raise InputError(f"rule.low = {rule.low:g} is not below rule.high = {rule.high:g}. Change one.")
    if isinstance(rule, CustomRule) and rule.level == "best" and None in (rule.low, rule.high):
        raise InputError("a rule of your own needs the range of its parameter. Give rule.low and rule.high.")
    if rule.method == "sample_average":
        reason = why_not_smooth(problem) or (problem.limits.min_ssb is not None and "a risk under limits.min_ssb jumps")
        if reason:
            raise InputError(f'rule.method = "sample_average" needs a smooth model, and {reason}. Use "search".')
