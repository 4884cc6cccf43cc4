"""Grids of size for the models of perfect selectivity. Their inner cells gather where the fishing is."""

import numpy as np
from scipy.optimize import brentq

from optfish.common.arrays import Floats
from optfish.kinds.size_game.simulating.initial_guesses import cumulative_race_effort
from optfish.kinds.size_pattern import FishingPattern
from optfish.problems.size_game.cohort import size_of_maximum
from optfish.problems.size_game.parameters import Rules, SizeGameParameters
from optfish.problems.size_tables import Sizes

_SWITCH = 0.25  # a change in fishing mortality between two cells, over its highest, that counts as a switch
_CELLS_AT_SWITCHES = 1 / 3  # the share of the inner cells that is moved to the switches


class SizeGrids:
    """Under one set of rules."""

    def __init__(self, parameters: SizeGameParameters, rules: Rules) -> None:
        self._cohort = parameters.cohort
        self._cost = parameters.cost.per_effort
        self._rules = rules
        cells = parameters.grid_cells
        self._cells_below = max(cells // 12, 8)
        self.inner_cells = (cells - 2 * self._cells_below - 1) | 1  # odd, so that a cell's middle is the grid's
        self._cells_above = cells - self.inner_cells - self._cells_below
        self._samples = self._cohort.sample_sizes(400, rules.min_size)

    def margin(self, sizes: Sizes) -> Floats:
        """What the first unit of effort on the unfished cohort would gain."""
        net_values = self._rules.net_value(self._cohort.measures(sizes))
        return net_values * self._cohort.unfished_numbers(sizes) - self._cost

    def best_size(self) -> float:
        """Where the margin is greatest."""
        sizes = self._samples
        top = int(self.margin(sizes).argmax())
        refined = size_of_maximum(self.margin, sizes[max(top - 1, 0)], sizes[min(top + 1, len(sizes) - 1)])
        return max(refined, float(sizes[top]), key=lambda size: float(self.margin(size)))

    def paying_range(self) -> tuple[float, float] | None:
        """Two sizes that enclose all at which the margin is positive."""
        sizes = self._samples
        paying = np.flatnonzero(self.margin(sizes) > 0)
        if not len(paying):
            return None
        return sizes[max(paying[0] - 1, 0)], sizes[min(paying[-1] + 1, len(sizes) - 1)]

    def whole_grid(self, inner: Floats) -> FishingPattern:
        """Surrounds the edges of the inner cells with ever wider ones, and adds the cells for impulses. Unfished."""
        cohort, lowest = self._cohort, self._rules.min_size
        below = inner[0] - _widening(inner[1] - inner[0], inner[0] - lowest, self._cells_below)
        above = inner[-1] + _widening(inner[-1] - inner[-2], cohort.final_size - inner[-1], self._cells_above)
        before_jumps = np.nextafter(cohort.jumps, 0)
        edges = np.concatenate([[lowest], below, inner, above, before_jumps, before_jumps, cohort.jumps])
        return FishingPattern(np.sort(np.clip(edges, lowest, cohort.final_size)), np.zeros(len(edges) - 1))

    def race_effort(self, sizes: Floats) -> Floats:
        """What the simulator's race spends up to each size."""
        net_values = self._rules.net_value(self._cohort.measures(sizes))
        return cumulative_race_effort(self._cohort, self._cost, sizes, net_values, self._rules.max_effort)

    def inner_edges_of_race(self) -> Floats:
        """From where the race begins to where it ends, as even in effort as in size."""
        cohort = self._cohort
        first, last = self._range_of_race()
        narrowest = 1e-4 * (cohort.peak_size - cohort.recruit_size)
        first = min(first, cohort.final_size - narrowest)
        sizes = first + max(last - first, narrowest) * np.linspace(0, 1, 600) ** 3
        has_jump = np.diff(np.searchsorted(cohort.jumps, sizes, "right")) != 0
        smooth_effort = np.append(0.0, np.cumsum(np.where(has_jump, 0.0, np.diff(self.race_effort(sizes)))))
        progress = smooth_effort + (smooth_effort[-1] or 1.0) * (sizes - first) / (sizes[-1] - first)
        return np.interp(np.linspace(0, progress[-1], self.inner_cells + 1), progress, sizes)

    def _range_of_race(self) -> tuple[float, float]:
        """The race begins where fishing first pays. It ends at the best size, or later under a cap on effort."""
        best = self.best_size()
        sizes = np.union1d(self._samples, [best])
        margins = self.margin(sizes)
        if not margins.max() > 0:
            return best, best
        at = int((margins > 0).argmax())
        first = sizes[0]
        if at > 0:
            first = brentq(lambda size: float(self.margin(size)), sizes[at - 1], sizes[at], xtol=1e-15 * sizes[at])
        if self._rules.max_effort == np.inf:
            return first, best
        sizes = np.union1d(sizes[sizes > first], np.linspace(first, best, 100))
        last_fished = np.flatnonzero(np.diff(self.race_effort(sizes)) > 0).max(initial=0)
        return first, max(best, sizes[min(last_fished + 2, len(sizes) - 1)])


def switch_sizes(pattern: FishingPattern) -> Floats:
    """The sizes at which fishing mortality changes abruptly from one cell to the next."""
    widths = pattern.widths()
    wide = widths > 0
    rates, ends = pattern.efforts[wide] / widths[wide], pattern.edges[1:][wide]
    return np.asarray(ends[:-1][np.abs(np.diff(rates)) > _SWITCH * rates.max()])


def gathered_at(switches: Floats, even: Floats, reach: float) -> Floats:
    """As many edges as the even grid has, over the same range, but closer together within `reach` cells of a switch."""
    width = even[1] - even[0]
    sizes = np.linspace(even[0], even[-1], round(8 * len(even) / reach))
    near_switches = np.arctan((sizes[:, None] - switches) / (reach * width)).sum(axis=1)
    near_switches = (near_switches - near_switches[0]) / (near_switches[-1] - near_switches[0])
    progress = _CELLS_AT_SWITCHES * near_switches + (1 - _CELLS_AT_SWITCHES) * np.linspace(0, 1, len(sizes))
    return np.asarray(np.interp(np.linspace(0, 1, len(even)), progress, sizes))


def _widening(first: float, reach: float, count: int) -> Floats:
    """Distances that end at `reach`, in steps that grow from about `first`."""
    even = np.linspace(0, reach, count + 1)[1:]
    return even if first * count >= reach else np.geomspace(first, reach, count)


def fished_range(pattern: FishingPattern) -> tuple[float | None, float | None]:
    """The first and last size fished. A cell at either end that is fished less than its neighbour counts in part."""
    edges, efforts = pattern
    fished = np.flatnonzero(efforts > 1e-3 * efforts.sum() / len(efforts))
    if not len(fished):
        return None, None
    widths, first, last = pattern.widths(), fished[0], fished[-1]
    if first == last:
        middle = float(edges[first + 1] - widths[first] / 2)
        return middle, middle
    rates = np.divide(efforts, widths, out=np.full_like(efforts, np.inf), where=widths > 0)

    def fished_width(cell: int, inwards: int) -> float:
        neighbour, beyond = cell + inwards, cell + 2 * inwards
        is_level = 0 <= beyond < len(rates) and np.isclose(rates[neighbour], rates[beyond], rtol=1e-4)
        if is_level and 0 < rates[neighbour] < np.inf:
            return float(widths[cell] * min(rates[cell] / rates[neighbour], 1.0))
        return float(widths[cell])

    return edges[first + 1] - fished_width(first, 1), edges[last] + fished_width(last, -1)
