"""The numbers that follow from a mixed fishery. The formulation and the simulator take nothing else."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from optfish.common.arrays import Floats, Indices, Mask
from optfish.common.declaration import suggestion
from optfish.common.errors import InputError
from optfish.curves.recruitment import Recruitment
from optfish.problems.age_structured.sections import MeanF
from optfish.problems.age_structured.stock import notes_on_initial_recruits
from optfish.problems.base import Units, once_per_problem
from optfish.problems.by_year import check_by_year, for_each_year, varying_keys, year_name

from .conditions import HEAVY_MORTALITY, Conditions, conditions_of, stacked
from .fleets import notes_on_unused_columns
from .sections import MAY_VARY, NEVER_VARY, YEARLY_RULES, Objective, Policy, check_name
from .stocks import SingleStock, at_place, initial_numbers, single_stock

if TYPE_CHECKING:
    from .declaration import MixedFishery

MAX_STOCKS, MAX_FLEETS = 30, 60


@dataclass(frozen=True, eq=False)
class MixedFisheryParameters:
    """The stocks, the fleets that fish them, and the terms on which they are managed.

    An age class is one age of one stock. The classes run through one stock after another, each from its youngest age.
    """

    # By stock
    stocks: tuple[str, ...]
    plus_group: Mask
    lag: Indices  # years from spawning to recruitment
    earlier_ssb: tuple[Floats, ...]  # of the years -(lag - 1) to -1
    min_ssb_from_year: Indices
    mean_f: tuple[MeanF, ...]

    # By age class
    stock_of: Indices
    ages: Indices
    initial: Floats

    # By fleet
    fleets: tuple[str, ...]
    player_of: Indices
    fleet_weights: Floats  # in the optimum's objective; all 1 if they are equal, and in other regimes
    min_present_value: Floats  # NaN where there is no floor

    players: tuple[str, ...]

    # For each year from 0, or only for year 0 if nothing varies. The last goes on
    conditions: tuple[Conditions, ...]
    recruitment: tuple[tuple[Recruitment, ...], ...]  # by the year in which the recruits arrive, and by stock

    objective: Objective
    policy: Policy
    units: Units

    # The tail is the years after the horizon
    least_tail_years: int  # without discounting, the objective counts just these years of the tail
    tail_years: int  # that a model holds

    notes: tuple[str, ...]  # on what is odd in the problem's data

    @property
    def model_years(self) -> int:
        """The horizon and the tail."""
        return self.objective.years + self.tail_years

    def with_tail(self, years: int) -> "MixedFisheryParameters":
        return replace(self, tail_years=years)

    def declared_year(self, year: int) -> int:
        """Which of `conditions` and `recruitment` holds in this year."""
        return min(year, len(self.conditions) - 1)

    def in_year(self, year: int) -> Conditions:
        return self.conditions[self.declared_year(year)]

    def year_name(self, year: int) -> str:
        return year_name(self.objective.start_year, year)

    @cached_property
    def yearly(self) -> Conditions:
        """The conditions with a first axis for the years of the model."""
        return stacked(self.conditions, self.model_years)

    @cached_property
    def membership(self) -> Floats:
        """By age class and stock: 1 where the class is of the stock. A product with it sums over each stock's ages."""
        return np.eye(len(self.stocks))[self.stock_of]

    @cached_property
    def youngest(self) -> Indices:
        """Each stock's first age class."""
        return np.searchsorted(self.stock_of, np.arange(len(self.stocks)))

    @cached_property
    def oldest(self) -> Indices:
        return np.asarray(np.append(self.youngest[1:], len(self.ages)) - 1)

    @cached_property
    def counts_in_mean_f(self) -> Mask:
        """By age class."""
        first, last = np.array([mean_f.ages or (0, self.ages.max()) for mean_f in self.mean_f])[self.stock_of].T
        return np.asarray((first <= self.ages) & (self.ages <= last))

    @cached_property
    def plain_mean_f(self) -> Floats:
        """By age class and stock. A product with it turns F at age into each stock's plain mean F."""
        counted = self.membership * self.counts_in_mean_f[:, None]
        return np.asarray(counted / counted.sum(axis=0) * [mean_f.scale for mean_f in self.mean_f])

    @cached_property
    def is_caught(self) -> Mask:
        """By fleet and age class: whether the fleet catches it in any year."""
        return np.asarray(np.any([year.catchability > 0 for year in self.conditions], axis=0))

    @cached_property
    def catches_stock(self) -> Mask:
        """By fleet and stock."""
        return np.asarray(self.is_caught @ self.membership > 0)

    @cached_property
    def is_free(self) -> Mask:
        """By fleet: whether its bounds leave it a choice in any year."""
        return np.asarray(np.any([year.min_effort < year.max_effort for year in self.conditions], axis=0))

    @cached_property
    def has_linear_costs(self) -> Mask:
        """By fleet: whether it has a choice, and in some year no cost of effort squared."""
        return np.asarray(self.is_free & (self.yearly.cost_per_effort_squared == 0).any(axis=0))

    @cached_property
    def effort_size(self) -> Floats:
        """By fleet: what an effort is compared with. It is the upper bound, unless that is far beyond all use."""
        strongest = np.max([year.catchability.max(axis=1) for year in self.conditions], axis=0)
        heavy = np.divide(HEAVY_MORTALITY, strongest, out=np.full_like(strongest, np.inf), where=strongest > 0)
        size = np.minimum(self.yearly.max_effort.max(axis=0), heavy)
        return np.where(size > 0, size, 1.0)

    @cached_property
    def discount(self) -> Floats:
        """By year: what a unit of its profit adds to a present value. The tail's last stands for all later ones."""
        rate = self.objective.discount_rate
        factors: Floats = (1 + rate) ** -np.arange(self.model_years, dtype=float)
        if self.tail_years and rate > 0:
            factors[-1] *= (1 + rate) / rate
        return factors

    @cached_property
    def period_of(self) -> Indices:
        """By year: its period. A fleet has one effort in each: for a path, one for each year and one for the tail."""
        years = np.arange(self.model_years)
        if self.policy.regime in YEARLY_RULES:
            return years
        return np.minimum(years, 0 if self.policy.form == "constant" else self.objective.years)

    @cached_property
    def period_starts(self) -> Indices:
        """The first year of each period."""
        return np.flatnonzero(np.diff(self.period_of, prepend=-1))

    @cached_property
    def effort_bounds(self) -> tuple[Floats, Floats]:
        """The least and the most, by period and fleet."""
        least = np.maximum.reduceat(self.yearly.min_effort, self.period_starts)
        return least, np.minimum.reduceat(self.yearly.max_effort, self.period_starts)

    def sum_by_period(self, by_year: Floats) -> Floats:
        return np.add.reduceat(by_year, self.period_starts)

    @cached_property
    def ssb_floors(self) -> Floats:
        """By year and stock; NaN where none holds."""
        has_begun = np.arange(self.model_years)[:, None] >= self.min_ssb_from_year
        return np.where(has_begun, self.yearly.min_ssb, np.nan)

    @property
    def has_limits(self) -> bool:
        """On any stock, or a floor under any fleet's value."""
        limits = self.ssb_floors, self.yearly.max_catch, self.min_present_value
        return not all(np.isnan(limit).all() for limit in limits)

    @property
    def has_common_fees(self) -> bool:
        """Whether the optimum values all fleets' money alike, so that a fish has one fee for all of them."""
        return bool((self.fleet_weights == 1).all() and np.isnan(self.min_present_value).all())


@once_per_problem
def parameters_of(problem: "MixedFishery") -> MixedFisheryParameters:
    """Raises InputError if the problem's data do not make stocks that can live, and fleets that can fish them."""
    fleets = problem.fleets.by_name()
    _check_count("stocks", len(problem.stocks.by_name()), MAX_STOCKS)
    _check_count("fleets", len(fleets), MAX_FLEETS)
    stocks, conditions, recruitment = _over_years(problem)
    biology = [stock.biology for stock in stocks.values()]
    stock_of = np.repeat(np.arange(len(stocks)), [len(stock.ages) for stock in biology])
    initial = np.concatenate(initial_numbers(stocks))
    ssb_without_fishing = _ssb_without_fishing(conditions[0], initial, stock_of)
    owners = [name if fleet.player is None else fleet.player for name, fleet in fleets.items()]
    for name, owner in zip(fleets, owners, strict=True):
        with at_place(f"fleets.{name}.player"):
            check_name(owner)
    players = tuple(dict.fromkeys(owners))
    weights = np.array([fleet.weight for fleet in fleets.values()])
    least_tail_years = _least_tail_years(problem.objective, stocks)
    is_for_ever = least_tail_years and problem.objective.discount_rate > 0
    return MixedFisheryParameters(
        stocks=tuple(stocks),
        plus_group=np.array([stock.plus_group for stock in biology]),
        lag=np.array([stock.lag for stock in biology]),
        earlier_ssb=tuple(
            np.full(stock.lag - 1, ssb) if stock.earlier_ssb is None else stock.earlier_ssb
            for stock, ssb in zip(biology, ssb_without_fishing, strict=True)
        ),
        min_ssb_from_year=np.array([stock.declared.limits.min_ssb_from_year for stock in stocks.values()]),
        mean_f=tuple(stock.declared.mean_f for stock in stocks.values()),
        stock_of=stock_of,
        ages=np.concatenate([stock.ages for stock in biology]),
        initial=initial,
        fleets=tuple(fleets),
        player_of=np.array([players.index(owner) for owner in owners]),
        fleet_weights=weights if np.ptp(weights) and problem.policy.regime == "optimum" else np.ones(len(fleets)),
        min_present_value=np.array([fleet.min_present_value for fleet in fleets.values()], float),
        players=players,
        conditions=conditions,
        recruitment=recruitment,
        objective=problem.objective,
        policy=problem.policy,
        units=problem.units,
        least_tail_years=least_tail_years,
        tail_years=max(least_tail_years, problem.objective.tail_years or 0) if is_for_ever else least_tail_years,
        notes=(*notes_on_unused_columns(problem), *_notes_on_stocks(stocks)),
    )


def _check_count(section: str, count: int, limit: int) -> None:
    if not count:
        raise InputError(f"there are no {section}. Add one, as [{section}.NAME].")
    if count > limit:
        raise InputError(f"{section}: {count} are past the limit of {limit}. Merge some, or leave some out.")


class _Year(NamedTuple):
    stocks: dict[str, SingleStock]
    conditions: Conditions


def _over_years(
    problem: "MixedFishery",
) -> tuple[dict[str, SingleStock], tuple[Conditions, ...], tuple[tuple[Recruitment, ...], ...]]:
    """The stocks of year 0, and each year's conditions and curves. Recruits are on the curve of their spawning."""
    start, horizon = problem.objective.start_year, problem.objective.years
    _check_varying_keys(problem)
    (first,) = for_each_year(problem, start, 1, _one_year)
    if not varying_keys(problem):
        return first.stocks, (first.conditions,), (tuple(one.smooth_recruitment for one in first.stocks.values()),)
    lags = {name: stock.biology.lag for name, stock in first.stocks.items()}
    before = max(lags.values())
    derived = for_each_year(problem, (start or 0) - before, before + horizon, _one_year)

    def in_year(year: int) -> _Year:
        return derived[before + min(year, horizon - 1)]

    years = range(horizon if problem.objective.terminal == "none" else horizon + before)
    curves = (
        tuple(in_year(year - lag).stocks[name].smooth_recruitment for name, lag in lags.items()) for year in years
    )
    return first.stocks, tuple(in_year(year).conditions for year in years), tuple(curves)


def _check_varying_keys(problem: "MixedFishery") -> None:
    """A misspelt name would otherwise add a stock or a fleet."""
    check_by_year(problem, problem.objective.start_year, problem.objective.years, MAY_VARY, NEVER_VARY)
    for key in varying_keys(problem):
        section, name, *_ = key.split(".")
        known = list(problem.stocks.by_name() if section == "stocks" else problem.fleets.by_name())
        if name not in known:
            raise InputError(f"by_year: {key} names none of the {section}. {suggestion(name, known, section)}")


def _one_year(problem: "MixedFishery") -> _Year:
    stocks = {}
    for name, declared in problem.stocks.by_name().items():
        with at_place(f"stocks.{name}"):
            stocks[name] = single_stock(declared, problem.units)
    return _Year(stocks, conditions_of(problem, stocks))


def _ssb_without_fishing(year: Conditions, numbers: Floats, stock_of: Indices) -> Floats:
    mortality = year.natural_mortality + np.bincount(stock_of, year.mature_weight * numbers) @ year.predation
    spawners = numbers * np.exp(-year.m_before_spawning * mortality)
    return np.asarray(np.bincount(stock_of, year.spawning_weight * spawners), float)


def _least_tail_years(objective: Objective, stocks: dict[str, SingleStock]) -> int:
    """Enough for most stocks to settle."""
    generation = max(len(stock.biology.ages) + stock.biology.lag for stock in stocks.values())
    return 0 if objective.terminal == "none" else max(100, 3 * generation)


def _notes_on_stocks(stocks: dict[str, SingleStock]) -> list[str]:
    notes = [f"{name}: {note}" for name, stock in stocks.items() for note in notes_on_initial_recruits(stock.biology)]
    if files := [
        f"{name} ({one.declared.imported_from})" for name, one in stocks.items() if one.declared.imported_from
    ]:
        notes.append(
            f"These stocks come from age-structured problems: {', '.join(files)}. Their biology, selectivity, price, "
            "min_ssb and max_catch are used. Their costs, catchability, noise, objective, policy and other limits are "
            "not."
        )
    return notes
