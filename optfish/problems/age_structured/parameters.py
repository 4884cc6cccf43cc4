"""The numbers that follow from an age-structured problem. The formulations and the simulator take nothing else."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.curves.recruitment import Recruitment
from optfish.problems.base import Units, once_per_problem

from .by_age import AgeLookup
from .fleet import FleetParameters, catch_parameters, fleet_parameters
from .noise import CHOOSING, JUDGING, Noise, NoiseParameters, Series
from .per_recruit import is_linear
from .rules import Risk, Rule
from .sections import Limits, MeanF, Objective, Policy
from .stock import StockParameters, life_history, notes_on_initial_recruits, stock_parameters

if TYPE_CHECKING:
    from .declaration import AgeStructured


@dataclass(frozen=True, eq=False)
class AgeStructuredParameters:
    """A stock, the fleet that fishes it, and the terms on which the fishery is managed."""

    stock: StockParameters
    fleet: FleetParameters
    noise: NoiseParameters

    # Sections that hold no derived number, as they were declared
    objective: Objective
    policy: Policy
    limits: Limits
    rule: Rule
    risk: Risk
    mean_f: MeanF
    units: Units

    # The tail is the years after the horizon, in which effort is steady
    least_tail_years: int  # without discounting, the objective counts just these years of the tail
    tail_years: int  # that a model holds
    last_paid_year: int | None  # None if the objective counts all years to come

    starts_unfished: bool
    notes: tuple[str, ...]  # on what is odd in the problem's data

    @property
    def model_years(self) -> int:
        """The horizon and the tail."""
        return self.objective.years + self.tail_years

    @property
    def reported_years(self) -> int:
        """The rows of the table of years."""
        return 1 if self.policy.form == "steady_state" else self.objective.years

    @property
    def is_linear(self) -> bool:
        """Whether twice the fish give twice the catch and spawning."""
        return is_linear(self.stock, self.fleet)

    def choosing_draws(self) -> Floats:
        """The shocks to recruits on which a rule is chosen, by year and draw."""
        return self._draws(CHOOSING, self.noise.choosing_replicates)

    def judging_draws(self) -> Floats:
        """Other shocks, on which a policy is judged."""
        return self._draws(JUDGING, self.noise.judging_replicates)

    def _draws(self, stream: int, replicates: int) -> Floats:
        """In the tail, recruits lie on their curve."""
        shocks = self.noise.shocks
        drawn = shocks.draw(self.noise.seed, stream, self.objective.years, replicates)
        no_shock = 1.0 if shocks.spread is None else 0.0
        return np.pad(drawn, ((0, self.tail_years), (0, 0)), constant_values=no_shock)


@once_per_problem
def parameters_of(problem: "AgeStructured") -> AgeStructuredParameters:
    """Raises InputError if the problem's data do not make a stock that can live and be fished."""
    lookup = AgeLookup(problem.stock, problem.growth, problem.weight)
    life = life_history(lookup, problem.stock, problem.maturity, problem.density)
    catching = catch_parameters(problem, lookup, life)
    stock = stock_parameters(lookup, problem.stock, life, catching, _declared_recruitment(problem))
    least_tail_years = _least_tail_years(problem.objective, stock)
    return AgeStructuredParameters(
        stock=stock,
        fleet=fleet_parameters(problem, catching, stock),
        noise=_noise_parameters(problem, stock),
        objective=problem.objective,
        policy=problem.policy,
        limits=problem.limits,
        rule=problem.rule,
        risk=problem.risk,
        mean_f=problem.mean_f,
        units=problem.units,
        least_tail_years=least_tail_years,
        tail_years=max(least_tail_years, problem.objective.tail_years or 0) if least_tail_years else 0,
        last_paid_year=_last_paid_year(problem.objective, least_tail_years),
        starts_unfished=problem.stock.initial == "unfished",
        notes=(*lookup.notes_on_unused_columns(), *notes_on_initial_recruits(stock)),
    )


def _declared_recruitment(problem: "AgeStructured") -> Recruitment:
    """The curve; for a series, its mean."""
    if isinstance(problem.noise, Series):
        return problem.noise.curve(problem.recruitment)
    if problem.recruitment is None:
        raise InputError("recruitment is missing (recruits against spawning biomass). Add it.")
    return problem.recruitment


def _noise_parameters(problem: "AgeStructured", stock: StockParameters) -> NoiseParameters:
    noise, rule = problem.noise, problem.rule
    shocks = (noise or Noise()).shocks(stock.recruitment, stock.lag)
    if noise is None:
        return NoiseParameters(False, shocks, problem.solver.seed, judging_replicates=1, choosing_replicates=1)
    judging = noise.replicates or (8 if problem.policy.form in ("replan", "foresight") else 500)
    choosing = rule.replicates or (500 if rule.method == "search" else 16)
    return NoiseParameters(True, shocks, problem.solver.seed, judging, choosing)


def _least_tail_years(objective: Objective, stock: StockParameters) -> int:
    """Enough for most stocks to settle."""
    return 0 if objective.terminal == "none" else max(100, 3 * (len(stock.ages) + stock.lag))


def _last_paid_year(objective: Objective, least_tail_years: int) -> int | None:
    if objective.last_paid_year is not None:
        return objective.last_paid_year
    if least_tail_years and objective.discount_rate > 0:
        return None
    return objective.years + least_tail_years - 1
