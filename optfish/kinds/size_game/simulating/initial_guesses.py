"""Rough equilibria of a size game at many quota prices at once. They say where the solver should look."""

from typing import Any, NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.size_game.simulator import still_to_come
from optfish.problems.size_game.declaration import SizeGame
from optfish.problems.size_game.parameters import Cohort, Rules, net_of


class Sketch(NamedTuple):
    """By price, to a few percent."""

    first_size: Floats
    effort: Floats
    quota_used: Floats
    rent: Floats


class KnifeEdgeSketcher:
    def __init__(self, problem: SizeGame) -> None:
        self._problem, self._cohort = problem, problem._cohort
        self._tabulated: tuple[float, float] | None = None

    def _tabulate(self, rules: Rules) -> None:
        """What is still to come from a fish, and its slope in mortality, by term, effort and first size."""
        if self._tabulated == (rules.min_size, rules.max_effort):
            return
        self._tabulated, cohort, fleet = (rules.min_size, rules.max_effort), self._cohort, self._problem.fleet
        most = min(rules.max_effort, 2 * cohort.peak_biovalue / self._problem.cost.per_effort)
        efforts = np.append(0.0, np.geomspace(min(1e-3 * cohort.mortality, 0.1 * most), most, 48))
        self._efforts = efforts if fleet.effort is None else np.array([fleet.effort])
        self.sizes = sizes = cohort.survey(160, rules.min_size if fleet.first_size is None else fleet.first_size)
        self._terms, middles = cohort.terms(sizes)[:3, None], cohort.terms((sizes[1:] + sizes[:-1]) / 2)[:3, None]
        total = cohort.mortality + self._efforts[:, None]
        self._later = still_to_come(sizes, self._terms, middles, total)
        self._slopes = (still_to_come(sizes, self._terms, middles, total * (1 + 1e-5)) - self._later) / (1e-5 * total)

    def choke(self, rules: Rules, term: int) -> float:
        """The charge on a term at which all fishing stops."""
        self._tabulate(rules)
        alive = self._cohort.unfished(self.sizes)
        if self._problem.fleet.effort is not None:  # nobody leaves, so the most that leaves any fish worth catching
            worth = self.sizes <= self._cohort.far
            return (1 - 1e-4) * _largest_ratio(net_of(self._terms[:, 0], rules)[worth], self._terms[term, 0][worth])
        later = self._later[:, 0, : 1 if self._problem.fleet.first_size is not None else None]
        alive = alive[: later.shape[-1]]
        return _largest_ratio(net_of(later, rules) * alive - self._problem.cost.per_effort, later[term] * alive)

    def __call__(self, rules: Rules, prices: Floats) -> Sketch:
        self._tabulate(rules)
        problem, efforts, by_price = self._problem, self._efforts, rules._replace(quota_price=prices[:, None, None])
        own, rows = problem._share * efforts, np.arange(len(efforts))
        at, beside, part = self._first_sizes(by_price, own)

        def there(table: Any) -> Floats:
            return np.asarray(table[:, rows, at] * (1 - part) + table[:, rows, beside] * part)

        size = self.sizes[at] * (1 - part) + self.sizes[beside] * part
        alive, later = self._cohort.unfished(size), there(self._later)
        marginal = alive * net_of(later + own * there(self._slopes), rules._replace(quota_price=prices[:, None]))
        cost = problem.cost.per_effort + 2 * problem.cost.per_effort_squared * own
        low, high, share = _balance(efforts, marginal, cost)
        points = np.arange(len(prices))

        def between(by_effort: Any) -> Floats:
            table = np.broadcast_to(by_effort, size.shape)
            return np.asarray(table[points, low] * (1 - share) + table[points, high] * share)

        rent = efforts * (alive * later[0] - problem.cost.per_effort - problem.cost.per_effort_squared * own)
        return Sketch(between(size), between(efforts), between(efforts * alive * later[1]), between(rent))

    def _first_sizes(self, rules: Rules, own: Floats) -> tuple[Any, Any, Floats]:
        """By price and effort: the best node for one whose rivals are fishing, its neighbour, and how far to it."""
        later, now = net_of(self._later, rules), net_of(self._terms, rules)[:, 0]
        if self._problem.fleet.first_size is not None:
            first = np.zeros(later.shape[:2], int)
            return first, first, first * 0.0
        others = self._cohort.mortality + self._efforts - own
        with np.errstate(divide="ignore"):
            at = (np.log(np.maximum(later, 0.0)) - others[:, None] * self.sizes).argmax(axis=-1)
        points, rows = np.ogrid[: later.shape[0], : later.shape[1]]
        here = now[points, at] - own * later[points, rows, at]  # the gain from starting earlier
        beside = np.clip(at - np.sign(here).astype(int), 0, len(self.sizes) - 1)
        there = now[points, beside] - own * later[points, rows, beside]
        return at, beside, np.divide(here, here - there, out=np.zeros_like(here), where=here * there < 0)


def _balance(efforts: Floats, marginal: Floats, cost: Floats) -> tuple[Any, Any, Floats]:
    """By price: the two efforts between which marginal revenue meets cost, and the share of the way."""
    surplus, points = marginal - cost, np.arange(len(marginal))
    gains = np.cumsum(surplus * np.diff(efforts, prepend=-1e-9 * efforts[-1]), axis=1)
    low = gains.argmax(axis=1)
    high = np.minimum(low + 1, len(efforts) - 1)
    ratios = np.log(np.maximum(marginal / cost, 1e-3))
    above, below = ratios[points, low], ratios[points, high]
    share = np.divide(above, above - below, out=np.zeros(len(low)), where=(above > 0) & (below < 0))
    with np.errstate(divide="ignore", invalid="ignore"):  # the efforts are spaced by ratio
        growth = efforts[high] / efforts[low]
        return low, high, np.where((growth > 1) & (low > 0), (growth**share - 1) / (growth - 1), share)


def _largest_ratio(numerators: Floats, denominators: Floats) -> float:
    positive = denominators > 0
    return float((numerators[positive] / denominators[positive]).max(initial=0.0))


def race(cohort: Cohort, cost: float, sizes: Floats, net: Floats, max_effort: float) -> Floats:
    """The effort spent up to each size, if all fish whenever biovalue net of charges is above the cost of effort."""
    wanted = np.log(np.maximum(net * cohort.unfished(sizes) / cost, 1.0))
    if max_effort == np.inf:
        return np.asarray(np.maximum.accumulate(wanted, axis=-1))
    spent = np.zeros_like(wanted)
    for j, most in enumerate((max_effort * np.diff(sizes)).tolist()):
        spent[..., j + 1] = np.minimum(np.maximum(wanted[..., j + 1], spent[..., j]), spent[..., j] + most)
    return spent


class RaceSketcher:
    def __init__(self, problem: SizeGame) -> None:
        self._cohort, self._cost = problem._cohort, problem.cost.per_effort

    def choke(self, rules: Rules, term: int) -> float:
        sizes = self._cohort.survey(600, rules.min_size)
        terms = self._cohort.terms(sizes) * self._cohort.unfished(sizes)
        return _largest_ratio(net_of(terms, rules) - self._cost, terms[term])

    def __call__(self, rules: Rules, prices: Floats) -> Sketch:
        cohort = self._cohort
        sizes = np.append(rules.min_size, cohort.survey(400, rules.min_size))
        terms = cohort.terms(sizes)
        spent = race(
            cohort, self._cost, sizes, net_of(terms, rules._replace(quota_price=prices[:, None])), rules.max_effort
        )
        spent[:, 0] = 0.0
        whole = terms[:2] * cohort.unfished(sizes)
        whole = np.where(np.diff(sizes) > 1e-14 * sizes[1:], (whole[:, 1:] + whole[:, :-1]) / 2, whole[:, 1:])
        value, used = whole @ -np.diff(np.exp(-spent)).T
        return Sketch(sizes[(spent > 0).argmax(axis=1)], spent[:, -1], used, value - self._cost * spent[:, -1])
