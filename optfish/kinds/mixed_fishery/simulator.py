"""Projects the stocks under given efforts, a year at a time. It shares no dynamics with the Pyomo model."""

from collections.abc import Callable, Sequence

import numpy as np

from optfish.common.arrays import Floats
from optfish.curves.base import Custom
from optfish.curves.recruitment import Recruitment
from optfish.problems.mixed_fishery.outcome import Outcome
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters

Rule = Callable[[int, Floats, Floats], Floats]  # the year, numbers and natural mortality -> each fleet's effort


def mean_survival(total_mortality: Floats) -> Floats:
    """The share of a year's first fish that is alive, on average over the year."""
    rate = np.maximum(total_mortality, 1e-100)
    return np.asarray(-np.expm1(-rate) / rate)


def mean_survival_slope(total_mortality: Floats) -> Floats:
    rate = np.maximum(total_mortality, 1e-4)
    slope = (np.exp(-rate) - mean_survival(rate)) / rate
    return np.asarray(slope + (np.minimum(total_mortality, 1e-4) - 1e-4) / 3)  # a straight line below that rate


class StockRecruitment:
    """The curves of all stocks in one year. Those of one form are worked out together."""

    def __init__(self, curves: Sequence[Recruitment]) -> None:
        alike: dict[object, list[int]] = {}
        for stock, curve in enumerate(curves):
            alike.setdefault(stock if isinstance(curve, Custom) else type(curve), []).append(stock)
        self._groups = []
        for stocks in alike.values():
            first = curves[stocks[0]]
            numbers = {key: np.array([curves[stock].numbers()[key] for stock in stocks]) for key in first.numbers()}
            self._groups.append((np.array(stocks), first.with_numbers(numbers)))

    def __call__(self, ssb: Floats) -> Floats:
        """The last axis is the stock."""
        recruits = np.empty_like(ssb)
        for stocks, curve in self._groups:
            recruits[..., stocks] = curve(ssb[..., stocks])
        return recruits


class Simulator:
    """Runs one fishery, for the years of its horizon and its tail."""

    def __init__(self, parameters: MixedFisheryParameters) -> None:
        self.parameters = parameters
        self.recruitment = [StockRecruitment(curves) for curves in parameters.recruitment]
        self.plus_groups = parameters.oldest[parameters.plus_group]
        self.years_before = int(parameters.lag.max())

    def run(self, efforts: Floats) -> Outcome:
        """One policy. Its efforts are by year and fleet."""
        return self.run_many(efforts[:, None]).policy(0)

    def run_many(self, efforts: Floats, extra_fish: Floats | None = None, extra_f: Floats | None = None) -> Outcome:
        """Efforts are by year, policy and fleet. Extra fish, or fishing mortality that pays nobody, is by age class."""
        return self._project(lambda year, *_: efforts[year], efforts.shape[1], extra_fish, extra_f)

    def follow(self, rule: Rule) -> Outcome:
        """The one policy that a rule makes of each year's stocks."""
        return self._project(lambda year, numbers, mortality: rule(year, numbers[0], mortality[0]), 1).policy(0)

    def _project(
        self, efforts_in: Rule, count: int, extra_fish: Floats | None = None, extra_f: Floats | None = None
    ) -> Outcome:
        fishery, before = self.parameters, self.years_before
        years, stocks = fishery.model_years, np.arange(len(fishery.stocks))
        effort = np.empty((years, count, len(fishery.fleets)))
        numbers, fishing, total = np.empty((3, years, count, len(fishery.ages)))
        mature, ssb = np.empty((years, count, len(stocks))), np.zeros((before + years, count, len(stocks)))
        for stock, earlier in enumerate(fishery.earlier_ssb):
            ssb[before - len(earlier) : before, :, stock] = earlier[:, None]
        dies_early = fishery.yearly.f_before_spawning.any() or fishery.yearly.m_before_spawning.any()

        numbers[0] = fishery.initial
        for t in range(years):
            year, alive = fishery.in_year(t), numbers[t]
            if t:
                survivors = numbers[t - 1] * np.exp(-total[t - 1])
                alive[:, 1:] = survivors[:, :-1]
                parents = ssb[before + t - fishery.lag, :, stocks].T
                alive[:, fishery.youngest] = self.recruitment[fishery.declared_year(t)](parents)
                alive[:, self.plus_groups] += survivors[:, self.plus_groups]
            if extra_fish is not None:
                alive += extra_fish[t]
            mature[t] = (alive * year.mature_weight) @ fishery.membership
            natural = year.natural_mortality + mature[t] @ year.predation
            effort[t] = efforts_in(t, alive, natural)
            fishing[t] = effort[t] @ year.catchability
            if extra_f is not None:
                fishing[t] += extra_f[t]
            total[t] = fishing[t] + natural
            spawners = alive
            if dies_early:
                spawners = alive * np.exp(-year.f_before_spawning * fishing[t] - year.m_before_spawning * natural)
            ssb[before + t] = (spawners * year.spawning_weight) @ fishery.membership
        return self._with_accounts(effort, numbers, mature, fishing, total, ssb[before:])

    def _with_accounts(
        self, effort: Floats, numbers: Floats, mature: Floats, fishing: Floats, total: Floats, ssb: Floats
    ) -> Outcome:
        yearly = self.parameters.yearly
        mean_numbers = numbers * mean_survival(total)
        gain = mean_numbers @ (yearly.catchability * yearly.margin).swapaxes(1, 2)
        cost_of_effort = yearly.cost_per_effort[:, None] + yearly.cost_per_effort_squared[:, None] * effort
        tax = np.zeros_like(effort)
        if yearly.tax.any():
            tax = effort * (mean_numbers @ (yearly.catchability * yearly.tax).swapaxes(1, 2))
        return Outcome(
            effort=effort,
            numbers=numbers,
            mature_biomass=mature,
            fishing_mortality=fishing,
            total_mortality=total,
            mean_numbers=mean_numbers,
            ssb=ssb,
            catch=(fishing * mean_numbers * yearly.catch_weight[:, None]) @ self.parameters.membership,
            gain_per_effort=gain,
            profit=effort * (gain - cost_of_effort) - yearly.fixed_cost[:, None],
            tax=tax,
        )
