"""Rough equilibria of a size game at many quota prices at once. They say where the solver should look."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.kinds.size_game.simulator import lifetime_integrals
from optfish.problems.size_game.cohort import QUOTA, TAX_BASE, VALUE, Cohort
from optfish.problems.size_game.parameters import Rules, SizeGameParameters, net_of_charges


class RoughEquilibria(NamedTuple):
    """By quota price, to a few percent."""

    first_size: Floats
    effort: Floats
    quota_used: Floats
    rent: Floats


class Approximation(Protocol):
    def equilibria(self, rules: Rules, quota_prices: Floats) -> RoughEquilibria:
        """Under these rules, with each of the prices in place of theirs."""

    def choke_charge(self, rules: Rules, measure: int) -> float:
        """The charge on a measure of the catch, QUOTA or TAX_BASE, at which all fishing stops."""


class _Interpolation(NamedTuple):
    """Points that lie between two entries of a grid."""

    start: NDArray[np.intp]
    end: NDArray[np.intp]
    share: Floats  # of the way

    def blend(self, at_start: Floats, at_end: Floats) -> Floats:
        return at_start * (1 - self.share) + at_end * self.share


class _Payoffs(NamedTuple):
    """On a grid of efforts and first sizes. The last three are by measure (without weight), effort and first size."""

    efforts: Floats
    sizes: Floats
    measures: Floats  # of one fish, and so the same at every effort
    integrals: Floats  # over its later life
    slopes: Floats  # of those, in mortality


class KnifeEdgeApproximation:
    """Solves the players' first-order conditions by interpolation in a table of payoffs."""

    def __init__(self, parameters: SizeGameParameters) -> None:
        self._parameters = parameters
        self._last_table: tuple[tuple[float, float], _Payoffs] | None = None  # with the limits that it was made for

    def choke_charge(self, rules: Rules, measure: int) -> float:
        cohort, fleet, payoffs = self._parameters.cohort, self._parameters.fleet, self._payoffs(rules)
        if fleet.effort is not None:  # nobody leaves, so the most that leaves any fish worth catching
            measures = payoffs.measures[:, 0, payoffs.sizes <= cohort.tail_size]
            return (1 - 1e-4) * _largest_ratio(rules.net_value(measures), measures[measure])
        allowed = slice(None) if fleet.first_size is None else slice(1)
        integrals, numbers = payoffs.integrals[:, 0, allowed], cohort.unfished_numbers(payoffs.sizes)[allowed]
        margins = rules.net_value(integrals) * numbers - self._parameters.cost.per_effort
        return _largest_ratio(margins, integrals[measure] * numbers)

    def equilibria(self, rules: Rules, quota_prices: Floats) -> RoughEquilibria:
        cost, payoffs = self._parameters.cost, self._payoffs(rules)
        efforts, own_efforts = payoffs.efforts, self._parameters.player_share * payoffs.efforts
        each_effort, each_price = np.arange(len(efforts)), np.arange(len(quota_prices))

        # First the best first size at each price and effort, and then the best of those efforts.
        by_size = self._best_first_sizes(payoffs, quota_prices, rules.tax_rate)

        def at_best_size(table: Floats) -> Floats:
            return by_size.blend(table[:, each_effort, by_size.start], table[:, each_effort, by_size.end])

        sizes = by_size.blend(payoffs.sizes[by_size.start], payoffs.sizes[by_size.end])
        numbers, integrals = self._parameters.cohort.unfished_numbers(sizes), at_best_size(payoffs.integrals)
        marginal_landings = integrals + own_efforts * at_best_size(payoffs.slopes)
        marginal_revenue = numbers * net_of_charges(marginal_landings, quota_prices[:, None], rules.tax_rate)
        marginal_cost = cost.per_effort + 2 * cost.per_effort_squared * own_efforts
        by_effort = _best_efforts(efforts, marginal_revenue, marginal_cost)

        def at_best_effort(values: Floats) -> Floats:
            table = np.broadcast_to(values, sizes.shape)
            return by_effort.blend(table[each_price, by_effort.start], table[each_price, by_effort.end])

        rents = efforts * (numbers * integrals[VALUE] - cost.per_effort - cost.per_effort_squared * own_efforts)
        return RoughEquilibria(
            first_size=at_best_effort(sizes),
            effort=at_best_effort(efforts),
            quota_used=at_best_effort(efforts * numbers * integrals[QUOTA]),
            rent=at_best_effort(rents),
        )

    def _payoffs(self, rules: Rules) -> _Payoffs:
        limits = rules.min_size, rules.max_effort
        if self._last_table is None or self._last_table[0] != limits:
            self._last_table = limits, _tabulate_payoffs(self._parameters, *limits)
        return self._last_table[1]

    def _best_first_sizes(self, payoffs: _Payoffs, quota_prices: Floats, tax_rate: float) -> _Interpolation:
        """By price and effort, for a player whose rivals are fishing already."""
        parameters, prices = self._parameters, quota_prices[:, None, None]
        if parameters.fleet.first_size is not None:
            first = np.zeros((len(prices), len(payoffs.efforts)), int)
            return _Interpolation(first, first, np.zeros(first.shape))
        integrals = net_of_charges(payoffs.integrals, prices, tax_rate)
        net_values = net_of_charges(payoffs.measures, prices, tax_rate)[:, 0]
        own_efforts = parameters.player_share * payoffs.efforts
        other_mortality = parameters.cohort.natural_mortality + payoffs.efforts - own_efforts
        each_price, each_effort = np.ogrid[: len(prices), : len(payoffs.efforts)]

        def gain_from_earlier(at: NDArray[np.intp]) -> Floats:
            return np.asarray(net_values[each_price, at] - own_efforts * integrals[each_price, each_effort, at])

        with np.errstate(divide="ignore"):
            best = (np.log(np.maximum(integrals, 0.0)) - other_mortality[:, None] * payoffs.sizes).argmax(axis=-1)
        gain = gain_from_earlier(best)
        neighbour = np.clip(best - np.sign(gain).astype(int), 0, len(payoffs.sizes) - 1)
        next_gain = gain_from_earlier(neighbour)
        share = np.divide(gain, gain - next_gain, out=np.zeros_like(gain), where=gain * next_gain < 0)
        return _Interpolation(best, neighbour, share)


def _tabulate_payoffs(parameters: SizeGameParameters, min_size: float, max_effort: float) -> _Payoffs:
    cohort, fleet = parameters.cohort, parameters.fleet
    if fleet.effort is None:
        most = min(max_effort, 2 * cohort.peak_biovalue / parameters.cost.per_effort)
        efforts = np.append(0.0, np.geomspace(min(1e-3 * cohort.natural_mortality, 0.1 * most), most, 48))
    else:
        efforts = np.array([fleet.effort])
    sizes = cohort.sample_sizes(160, min_size if fleet.first_size is None else fleet.first_size)
    measures = cohort.measures(sizes)[: TAX_BASE + 1, None]
    at_middles = cohort.measures((sizes[1:] + sizes[:-1]) / 2)[: TAX_BASE + 1, None]
    mortality = cohort.natural_mortality + efforts[:, None]
    integrals = lifetime_integrals(sizes, measures, at_middles, mortality)
    slopes = (lifetime_integrals(sizes, measures, at_middles, mortality * (1 + 1e-5)) - integrals) / (1e-5 * mortality)
    return _Payoffs(efforts, sizes, measures, integrals, slopes)


def _best_efforts(efforts: Floats, marginal_revenue: Floats, marginal_cost: Floats) -> _Interpolation:
    """By price: where marginal revenue meets marginal cost."""
    steps = np.diff(efforts, prepend=-1e-9 * efforts[-1])
    low = np.cumsum((marginal_revenue - marginal_cost) * steps, axis=1).argmax(axis=1)
    high = np.minimum(low + 1, len(efforts) - 1)
    log_ratios, each_price = np.log(np.maximum(marginal_revenue / marginal_cost, 1e-3)), np.arange(len(low))
    at_low, at_high = log_ratios[each_price, low], log_ratios[each_price, high]
    share = np.divide(at_low, at_low - at_high, out=np.zeros(len(low)), where=(at_low > 0) & (at_high < 0))
    with np.errstate(divide="ignore", invalid="ignore"):  # the efforts are spaced by ratio
        ratio = efforts[high] / efforts[low]
        return _Interpolation(low, high, np.where((ratio > 1) & (low > 0), (ratio**share - 1) / (ratio - 1), share))


def _largest_ratio(numerators: Floats, denominators: Floats) -> float:
    positive = denominators > 0
    return float((numerators[positive] / denominators[positive]).max(initial=0.0))


def cumulative_race_effort(cohort: Cohort, cost: float, sizes: Floats, net_values: Floats, max_effort: float) -> Floats:
    """The effort spent up to each size, if all fish whenever biovalue net of charges is above the cost of effort."""
    to_break_even = np.log(np.maximum(net_values * cohort.unfished_numbers(sizes) / cost, 1.0))
    if max_effort == np.inf:
        return np.asarray(np.maximum.accumulate(to_break_even, axis=-1))
    spent = np.zeros_like(to_break_even)
    for j, most in enumerate((max_effort * np.diff(sizes)).tolist()):
        spent[..., j + 1] = np.minimum(np.maximum(to_break_even[..., j + 1], spent[..., j]), spent[..., j] + most)
    return spent


class RaceApproximation:
    """Runs the race to fish on a coarse grid."""

    def __init__(self, parameters: SizeGameParameters) -> None:
        self._cohort = parameters.cohort
        self._cost = parameters.cost.per_effort

    def choke_charge(self, rules: Rules, measure: int) -> float:
        sizes = self._cohort.sample_sizes(600, rules.min_size)
        unfished = self._cohort.measures(sizes) * self._cohort.unfished_numbers(sizes)
        return _largest_ratio(rules.net_value(unfished) - self._cost, unfished[measure])

    def equilibria(self, rules: Rules, quota_prices: Floats) -> RoughEquilibria:
        cohort = self._cohort
        sizes = np.append(rules.min_size, cohort.sample_sizes(400, rules.min_size))
        measures = cohort.measures(sizes)
        net_values = net_of_charges(measures, quota_prices[:, None], rules.tax_rate)
        spent = cumulative_race_effort(cohort, self._cost, sizes, net_values, rules.max_effort)
        spent[:, 0] = 0.0
        unfished = measures[[VALUE, QUOTA]] * cohort.unfished_numbers(sizes)
        has_width = np.diff(sizes) > 1e-14 * sizes[1:]
        by_cell = np.where(has_width, (unfished[:, 1:] + unfished[:, :-1]) / 2, unfished[:, 1:])
        revenue, quota_used = by_cell @ -np.diff(np.exp(-spent)).T
        effort = spent[:, -1]
        return RoughEquilibria(sizes[(spent > 0).argmax(axis=1)], effort, quota_used, revenue - self._cost * effort)
