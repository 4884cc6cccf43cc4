"""The declaration of an age-structured fishery."""

from collections.abc import Mapping
from typing import Literal, Self

from optfish import curves
from optfish.common.aliases import Data
from optfish.common.declaration import setting
from optfish.problems.base import Problem
from optfish.problems.by_year import ByYear, after_changes
from optfish.problems.cost import Cost
from optfish.problems.curve_choices import DemandCurve, GrowthCurve, PriceCurve, WeightCurve

from . import steepness, validation
from .column_units import check_column_units
from .noise import NoiseModel
from .parameters import parameters_of
from .rules import Proportional, Risk, RuleModel, StatusQuo
from .sections import (
    Assessment,
    Density,
    Harvest,
    Limits,
    MaturityCurve,
    MeanF,
    Objective,
    Policy,
    RecruitmentCurve,
    SelectivityCurve,
    Stock,
)


class AgeStructured(Problem):
    """One stock with yearly age classes, fished by one fleet.

    Parameters
    ----------
    stock, growth, weight, maturity, density, recruitment, noise
        The biology. Each argument is a section of the problem file, as a dict or a curve.
    selectivity, harvest, price, demand, cost
        The fleet and its economics.
    by_year
        The numbers that change from year to year.
    objective, policy, rule, limits, risk
        What is maximised, what may be chosen, and what must hold.
    status_quo, mean_f, assessment
        What results are compared with, and how F is reported. `optfish keys age_structured` lists every key.

    Examples
    --------
    >>> problem = optfish.AgeStructured(
    ...     stock={"min_age": 1, "max_age": 8, "natural_mortality": 0.2},
    ...     weight={"model": "custom", "function": lambda age: 0.5 * age, "of": "age"},
    ...     maturity={"model": "knife_edge", "first_age": 3},
    ...     selectivity={"model": "knife_edge", "first_age": 2},
    ...     recruitment={"model": "beverton_holt", "a": 100.0, "b": 50.0},
    ...     objective={"maximize": "yield"},
    ...     policy={"form": "steady_state"},
    ... )
    >>> problem.solve().verified
    True
    """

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
    demand: DemandCurve | None = setting(
        "how prices fall as the catch rises. With it, profit is a monopolist's; society's objective is surplus",
        default=None,
    )
    cost: Cost = setting("of fishing", default=Cost())
    by_year: ByYear | None = setting("numbers that change from year to year", default=None)
    objective: Objective = setting("what is maximised", default=Objective())
    policy: Policy = setting("what may be chosen", default=Policy())
    rule: RuleModel = setting("the harvest rule of form rule", default=Proportional())
    status_quo: StatusQuo | None = setting("today's management, as a yardstick", default=None)
    risk: Risk = setting("of a small spawning stock", default=Risk())
    limits: Limits = setting("what must hold", default=Limits())
    mean_f: MeanF = setting("how fishing mortality is reported", default=MeanF())
    assessment: Assessment | None = setting("the current F and the past, for advice", default=None)

    @classmethod
    def _from_data(cls, data: Mapping[str, Data], changes: Mapping[str, Data], **context: Data) -> Self:
        """A change of steepness keeps the unfished recruits that a and b imply, and so on for each of the four."""
        data = after_changes(data, changes)
        changes = _with_one_start_year(changes)
        if keys := steepness.changed_statement(data.get("recruitment"), changes):
            restated = steepness.without_numbers(data["recruitment"])
            if not all(f"recruitment.{key}" in changes for key in keys):
                others = {key: value for key, value in changes.items() if key not in steepness.CURVE_KEYS}
                before = super()._from_data(data, others, **context)
                numbers = steepness.both_statements(parameters_of(before).stock)
                restated |= {key: numbers[key] for key in keys}
            data = {**data, "recruitment": restated}
        return super()._from_data(data, changes, **context)

    def _check(self) -> None:
        check_column_units(self)
        parameters = parameters_of(self)
        validation.check_horizon(parameters)
        validation.check_amount_of_work(parameters, self.solver.starts)
        validation.check_rules(self, parameters)
        validation.check_fleet(parameters)
        validation.check_years(parameters)
        validation.check_mesh(parameters)
        validation.check_limits(parameters)


def _with_one_start_year(changes: Mapping[str, Data]) -> Mapping[str, Data]:
    """An import sets both keys, so a change of assessment.start_year alone must not be overridden by the other."""
    section = changes.get("assessment")
    of_section = section.get("start_year") if isinstance(section, Mapping) else getattr(section, "start_year", None)
    if changes.get("assessment.start_year", of_section) is None or "objective" in changes:
        return changes
    return {"objective.start_year": None, **changes}
