"""The numbers that follow from an age-structured problem. The formulations and the simulator take nothing else."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.curves.recruitment import Recruitment
from optfish.problems.base import Units, once_per_problem
from optfish.problems.by_year import check_by_year, for_each_year, varying_keys, with_each_key_moved, year_name
from optfish.problems.utility import Utility

from .by_age import AgeLookup
from .fleet import FleetParameters, catch_parameters, fleet_parameters
from .noise import CHOOSING, JUDGING, Noise, NoiseParameters, Series
from .per_recruit import is_linear
from .rules import Risk, Rule
from .sections import MAY_VARY, NEVER_VARY, Limits, MeanF, Objective, Policy
from .stacking import Changes, changes_among, with_rows
from .stock import StockParameters, life_history, notes_on_initial_recruits, stock_parameters

if TYPE_CHECKING:
    from .declaration import AgeStructured


@dataclass(frozen=True, eq=False)
class AgeStructuredParameters:
    """A stock, the fleet that fishes it, and the terms on which the fishery is managed.

    Where numbers change from year to year, those here are of year 0. In a steady state they are of the horizon's last.
    """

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
    start_year: int | None
    utility: Utility

    # All are empty if nothing changes
    by_year: tuple["AgeStructuredParameters", ...] = ()  # for each year of the horizon
    earlier_recruitment: tuple[Recruitment, ...] = ()  # for the spawning of the years -(lag - 1) to -1
    moved: tuple["AgeStructuredParameters", ...] = ()  # with each key of [by_year] moved, to show what depends on it

    def in_year(self, year: int) -> "AgeStructuredParameters":
        """The tail keeps the horizon's last values."""
        return self.by_year[min(year, len(self.by_year) - 1)] if self.by_year else self

    @property
    def last_year(self) -> "AgeStructuredParameters":
        return self.by_year[-1] if self.by_year else self

    def along(self, yearly: Floats, first_year: int = 0) -> "AgeStructuredParameters":
        """The record for all the years of an array at once. The array's first axis is the year, and it has no ages.

        Each number that changes becomes an array that broadcasts with that one, and each array by age gains its axes.
        """
        if not self.by_year:
            return self
        rows = np.minimum(first_year + np.arange(len(yearly)), len(self.by_year) - 1)
        return with_rows(self.by_year[0], self._changes, rows.reshape(-1, *[1] * (yearly.ndim - 1)))

    @cached_property
    def _changes(self) -> Changes:
        parts = "stock", "fleet", "limits", "objective"
        return {part: changes_among([getattr(year, part) for year in self.by_year]) for part in parts}

    def recruitment_for(self, year: int) -> Recruitment:
        """The curve that gives the recruits of this year: that of the year in which they were spawned."""
        spawned = year - self.stock.lag
        if spawned < 0 and self.earlier_recruitment:
            return self.earlier_recruitment[spawned]
        return self.in_year(max(spawned, 0)).stock.recruitment

    @property
    def effort_count(self) -> int:
        """How many efforts are chosen. The whole tail has one."""
        return self.objective.years + (1 if self.tail_years else 0) if self.policy.form == "path" else 1

    @property
    def mesh_count(self) -> int:
        """How many meshes are chosen."""
        if self.policy.mesh == "given":
            return 0
        return self.reported_years if self.policy.mesh == "yearly" else 1

    @property
    def mesh_range(self) -> tuple[float, float]:
        mesh, least, most = self.fleet.mesh, self.policy.min_mesh, self.policy.max_mesh
        assert mesh is not None
        return float(mesh.sizes.min() if least is None else least), float(mesh.sizes.max() if most is None else most)

    def with_mesh(self, midpoints: Floats) -> "AgeStructuredParameters":
        """The record of a fleet that uses these meshes, by year. The last goes on."""
        if not self.by_year and len(midpoints) == 1:
            return replace(self, fleet=self.fleet.at_mesh(float(midpoints[0])))
        years = []
        for t in range(self.objective.years):
            fleet = self.in_year(t).fleet.at_mesh(float(midpoints[min(t, len(midpoints) - 1)]))
            years.append(replace(self.in_year(t), fleet=fleet))
        return replace(self, fleet=years[0].fleet, by_year=tuple(years))

    @property
    def bounds_last_effort(self) -> bool:
        """Whether the limits in equilibrium can be stated as bounds on effort. They cannot if the mesh is free too."""
        return self.tail_years > 0 and not self.mesh_count

    @property
    def floor_on_mesh_and_effort(self) -> float:
        """The spawning floor that the last effort and mesh must together keep in equilibrium; 0 if there is none."""
        return (self.last_year.limits.min_ssb or 0.0) if self.tail_years and self.mesh_count else 0.0

    def year_name(self, year: int) -> str:
        return year_name(self.start_year, year)

    @cached_property
    def steady_effort_range(self) -> tuple[float, float]:
        """The least and the most effort that every year allows."""
        fleets = [year.fleet for year in self.by_year or (self,)]
        return max(fleet.min_effort for fleet in fleets), min(fleet.max_effort for fleet in fleets)

    @cached_property
    def has_discards(self) -> bool:
        """In any year."""
        return any(year.fleet.has_discards for year in self.by_year or (self,))

    @cached_property
    def fishes_before_spawning(self) -> bool:
        """In any year."""
        return any(year.stock.f_before_spawning.any() for year in self.by_year or (self,))

    @cached_property
    def values_the_stock(self) -> bool:
        """In any year."""
        return any(np.any(year.objective.stock_value) for year in (self, *self.by_year, *self.moved))

    @cached_property
    def has_plain_objective(self) -> bool:
        """Whether what is added up is just profit, or just landings."""
        return not (self.objective.maximize == "surplus" or self.values_the_stock or self.utility.curvature)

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
    if not varying_keys(problem):
        return _unchanging_parameters(problem)
    start_year, years = start_year_of(problem), problem.objective.years
    check_by_year(problem, start_year, years, MAY_VARY, NEVER_VARY)
    if isinstance(problem.noise, Series) and "recruitment.a" in varying_keys(problem):
        raise InputError(
            'by_year: noise.model = "series" ignores recruitment.a. Use model = "residuals" or "lognormal".'
        )
    if problem.policy.mesh != "given" and "selectivity.midpoint" in varying_keys(problem):
        raise InputError("by_year sets selectivity.midpoint, which policy.mesh would choose. Remove one of the two.")
    if problem.policy.form == "steady_state":
        (last,) = for_each_year(problem, (start_year or 0) + years - 1, 1, _unchanging_parameters)
        return replace(last, notes=(*last.notes, note_on_last_year(problem)))
    (first,) = for_each_year(problem, start_year, 1, _unchanging_parameters)

    def of_one_year(one: "AgeStructured") -> AgeStructuredParameters:
        _, stock, fleet = _stock_and_fleet(one)
        return replace(first, stock=stock, fleet=fleet, limits=one.limits, objective=one.objective)

    earlier = first.stock.lag - 1
    records = for_each_year(problem, (start_year or 0) - earlier, earlier + years, of_one_year)
    return replace(
        first,
        by_year=tuple(records[earlier:]),
        earlier_recruitment=tuple(record.stock.recruitment for record in records[:earlier]),
        moved=tuple(with_each_key_moved(problem, of_one_year)),
    )


def start_year_of(problem: "AgeStructured") -> int | None:
    """The calendar year of year 0, if it is known."""
    if problem.objective.start_year is None and problem.assessment is not None:
        return problem.assessment.start_year
    return problem.objective.start_year


def note_on_last_year(problem: "AgeStructured") -> str:
    last = year_name(start_year_of(problem), problem.objective.years - 1)
    return f"An equilibrium needs numbers that stay, so [by_year] is held at {last}, the last of objective.years."


def _stock_and_fleet(problem: "AgeStructured") -> tuple[AgeLookup, StockParameters, FleetParameters]:
    lookup = AgeLookup(problem.stock, problem.growth, problem.weight)
    life = life_history(lookup, problem.stock, problem.maturity, problem.density)
    catching = catch_parameters(problem, lookup, life)
    stock = stock_parameters(lookup, problem.stock, life, catching, _declared_recruitment(problem))
    return lookup, stock, fleet_parameters(problem, catching, stock)


def _unchanging_parameters(problem: "AgeStructured") -> AgeStructuredParameters:
    lookup, stock, fleet = _stock_and_fleet(problem)
    least_tail_years = _least_tail_years(problem.objective, stock)
    return AgeStructuredParameters(
        stock=stock,
        fleet=fleet,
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
        notes=(*lookup.notes_on_unused_columns(), *notes_on_initial_recruits(stock), *_notes_on_start_year(problem)),
        start_year=start_year_of(problem),
        utility=_utility(problem.objective, stock, fleet),
    )


def _notes_on_start_year(problem: "AgeStructured") -> list[str]:
    assessed = None if problem.assessment is None else problem.assessment.start_year
    if assessed in (None, start_year_of(problem)):
        return []
    return [
        f"Year 0 is objective.start_year, {problem.objective.start_year}, and not assessment.start_year, {assessed}."
    ]


def _utility(objective: Objective, stock: StockParameters, fleet: FleetParameters) -> Utility:
    price = 1.0 if fleet.price is None or objective.maximize == "yield" else float(np.abs(fleet.price).max())
    return Utility(objective.utility_curvature, least_gain=1e-10 * stock.unfished_biomass * (price or 1.0))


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
