"""Solves the models of perfect selectivity, on grids that gather where the fishing is."""

from typing import Any

import numpy as np
from scipy.optimize import brentq

from optfish.common.arrays import Floats
from optfish.formulations.size_game.perfect import Race, SoleOwner
from optfish.kinds.size_game.simulating.initial_guesses import KnifeEdgeSketcher, RaceSketcher, race
from optfish.kinds.size_pattern import Pattern
from optfish.kinds.workspace import Workspace
from optfish.problems.size_game.declaration import SizeGame
from optfish.problems.size_game.parameters import Rules, net_of, summit
from optfish.solvers import Result
from optfish.solvers.run import Hints

from .games import Outcome

_PASSES = 4
_DUST = 1e-6  # what the solver leaves in a cell that is not fished, relative to all the effort
_SWITCH = 0.25  # a change in fishing mortality between two cells, over its highest, that counts as a switch
_CELLS_AT_SWITCHES = 1 / 3  # the share of the inner cells that is moved to the switches
_SWITCH_REACHES = (1.0, 0.125)  # how near they gather in each pass, in cells of the even grid


class _Perfect:
    def __init__(self, problem: SizeGame, workspace: Workspace) -> None:
        self.problem, self._cohort, self._workspace = problem, problem._cohort, workspace
        self.sketcher: KnifeEdgeSketcher | RaceSketcher = RaceSketcher(problem)
        kind: Any = SoleOwner if problem.fleet.players == 1 else Race
        self._formulation, self._solver = workspace.prepared(kind, problem)
        self.iterations: list[int | None] = []
        self._outer = max(problem.grid.cells // 12, 8)
        self._inner = (problem.grid.cells - 2 * self._outer - 1) | 1  # odd, so that a cell's middle is the grid's

    def _place(self, inner: Floats, rules: Rules) -> Pattern:
        """Surrounds the edges of the inner cells with ever wider ones, and adds the cells for impulses."""
        cohort, lowest, rest = self._cohort, rules.min_size, self.problem.grid.cells - self._inner - self._outer
        below = inner[0] - _widening(inner[1] - inner[0], inner[0] - lowest, self._outer)
        above = inner[-1] + _widening(inner[-1] - inner[-2], cohort.end - inner[-1], rest)
        sides = np.nextafter(cohort.jumps, 0)
        edges = np.sort(
            np.clip(np.concatenate([[lowest], below, inner, above, sides, sides, cohort.jumps]), lowest, cohort.end)
        )
        pattern = Pattern(edges, np.zeros(len(edges) - 1))
        self._formulation.place(edges, pattern.widths(), rules)
        return pattern

    def _solve(self, start: Floats | Result, hints: Hints) -> Result:
        result = self._workspace.last = self._solver.solve(start, hints)
        self.iterations.append(result.iterations)
        return result

    def _read(self, result: Result, edges: Floats, rules: Rules, costate: Floats) -> Outcome:
        efforts = self._formulation.efforts(result)
        efforts = efforts * (efforts.sum() > _DUST)
        pattern = Pattern(edges, efforts)
        totals, cost = self._formulation.totals(efforts)
        span, pattern = _span(pattern), pattern.with_sizes(self._cohort.survey(200, rules.min_size))
        passed = np.cumsum(np.isin(pattern.edges, edges))
        costate = costate[np.maximum(passed - 1, 0)]  # it is level where nobody fishes
        # After the last catch a fish is worth nothing, and the solver's noise is large beside the few fish left.
        still_to_come = np.append(np.cumsum(pattern.efforts[::-1])[::-1], 0.0)
        costate = np.where(still_to_come > _DUST * efforts.sum(), costate, 0.0)
        numbers = self._cohort.unfished(pattern.edges) * np.exp(-np.append(0.0, np.cumsum(pattern.efforts)))
        profit, effort = float(net_of(totals, rules)) - cost, float(efforts.sum())
        return Outcome(rules, totals[0] - cost, profit, totals[3], totals[1], effort, *span, pattern, numbers, costate)

    def _margin(self, sizes: Any, rules: Rules) -> Any:
        """What the first unit of effort on the unfished cohort would gain."""
        return self._cohort.net_value(sizes, rules) * self._cohort.unfished(sizes) - self.problem.cost.per_effort

    def _best_size(self, sizes: Floats, rules: Rules) -> float:
        top = int(self._margin(sizes, rules).argmax())
        near = summit(
            lambda near: self._margin(near, rules), sizes[max(top - 1, 0)], sizes[min(top + 1, len(sizes) - 1)]
        )
        return max(near, float(sizes[top]), key=lambda size: float(self._margin(size, rules)))


class RaceGame(_Perfect):
    _last: Any = None

    def solve(self, rules: Rules, quota: float | None = None) -> Outcome:
        model, edges = self._formulation.model, self._place(self._inner_edges(rules), rules).edges
        cohort, hints = self._cohort, Hints(self._solver.vector([], fill=0.1), 3.0 * len(edges))
        # The simulator's race suggests where the cap binds; the model's own answer then confirms or mends that.
        spent = race(cohort, self.problem.cost.per_effort, edges, cohort.net_value(edges, rules), rules.max_effort)
        self._formulation.saturate(-spent[1:])
        for _ in range(_PASSES):
            # The grid moves with the equilibrium, so much the same cells are fished from one solve to the next.
            self._last = self._solve(self._last or self._solver.vector([], fill=0.0), hints)
            if self._formulation.saturate(self._last.value(model.log_survival)):
                break
        return self._read(self._last, edges, rules, np.zeros(len(edges)))

    def _inner_edges(self, rules: Rules) -> Floats:
        """From where the race begins to where it ends, as even in effort as in size."""
        cohort, cost = self._cohort, self.problem.cost.per_effort
        sizes = cohort.survey(400, rules.min_size)
        sizes = np.union1d(sizes, [last := self._best_size(sizes, rules)])
        first, margins = last, self._margin(sizes, rules)
        if margins.max() > 0:
            at = int((margins > 0).argmax())
            first = brentq(self._margin, sizes[at - 1], sizes[at], (rules,), xtol=1e-15 * sizes[at]) if at else sizes[0]
        if margins.max() > 0 and rules.max_effort < np.inf:
            sizes = np.union1d(sizes[sizes > first], np.linspace(first, last, 100))
            spent = race(cohort, cost, sizes, cohort.net_value(sizes, rules), rules.max_effort)
            last = max(last, sizes[min(np.flatnonzero(np.diff(spent) > 0).max(initial=0) + 2, len(sizes) - 1)])
        least = 1e-4 * (cohort.peak - cohort.start)
        first = min(first, cohort.end - least)
        sizes = first + max(last - first, least) * np.linspace(0, 1, 600) ** 3
        spent = race(cohort, cost, sizes, cohort.net_value(sizes, rules), rules.max_effort)
        smooth = np.append(
            0.0, np.cumsum(np.diff(spent) * (np.diff(np.searchsorted(cohort.jumps, sizes, "right")) == 0))
        )
        progress = smooth + (smooth[-1] or 1.0) * (sizes - first) / (sizes[-1] - first)
        return np.interp(np.linspace(0, progress[-1], self._inner + 1), progress, sizes)


class OwnerGame(_Perfect):
    def solve(self, rules: Rules, quota: float | None = None) -> Outcome:
        """Each pass gathers the cells where the one before found fishing."""
        cohort, problem = self._cohort, self.problem
        sizes = cohort.survey(400, rules.min_size)
        best, finest = self._best_size(sizes, rules), 0.1 * (cohort.peak - cohort.start)
        paying = np.flatnonzero(self._margin(sizes, rules) > 0)
        impulse = rules.max_effort == np.inf and not problem.cost.per_effort_squared
        low = high = best
        if len(paying) and not (impulse and quota is None and self._workspace.user_changes.unseen is None):
            low, high = sizes[max(paying[0] - 1, 0)], sizes[min(paying[-1] + 1, len(sizes) - 1)]
        most_gain = max(float(self._margin(best, rules)), 0.0)
        for _ in range(_PASSES):
            spare = max(finest - (high - low), 0.0) / 2
            low, high = max(low - spare, rules.min_size), min(high + spare, cohort.end)
            inner = np.linspace(low, high, self._inner + 1)
            outcome = self._solve_on(inner, rules, quota, most_gain)
            if outcome.first_size is None or outcome.last_size is None or spare or self._workspace.user_changes.unseen:
                break
            if outcome.last_size - outcome.first_size > 0.7 * (high - low):
                break
            margin = 2 * (high - low) / self._inner
            low, high = outcome.first_size - margin, outcome.last_size + margin
        if rules.max_effort == np.inf or self._workspace.user_changes.unseen:
            return outcome
        # Under a cap, fishing switches on and off abruptly. An even grid places a switch only to within a cell, and
        # the marginal values there, which set the quota's price, are then wrong in proportion to the cell's width.
        for reach in _SWITCH_REACHES if outcome.rules.quota_price else _SWITCH_REACHES[:1]:
            if len(switches := _switches(outcome.pattern)):
                outcome = self._solve_on(_gathered_at(switches, inner, reach), rules, quota, most_gain)
        return outcome

    def _solve_on(self, inner: Floats, rules: Rules, quota: float | None, margin: float) -> Outcome:
        model, edges = self._formulation.model, self._place(inner, rules).edges
        self._formulation.set({"quota": np.inf if quota is None else quota})
        stake, count = margin + self.problem.cost.per_effort, len(edges) - 1
        start = self._solver.vector(
            [(model.taken, np.full(count, 0.1 / count)), (model.survival, np.linspace(1, 0.9, count + 1))]
        )
        sizes = self._solver.vector([(model.taken, np.full(count, 10 / count))], fill=1.0)
        result = self._solve(start, Hints(sizes, stake))
        costate = self._formulation.costate(result)
        outcome = self._read(result, edges, rules, costate)
        if quota is None or outcome.quota_used < (1 - _DUST) * quota:
            return outcome
        return self._read(result, edges, rules._replace(quota_price=result.dual(model.within_quota)), costate)


def _switches(pattern: Pattern) -> Floats:
    """The sizes at which fishing mortality changes abruptly from one cell to the next."""
    widths = pattern.widths()
    wide = widths > 0
    rates, ends = pattern.efforts[wide] / widths[wide], pattern.edges[1:][wide]
    return np.asarray(ends[:-1][np.abs(np.diff(rates)) > _SWITCH * rates.max()])


def _gathered_at(switches: Floats, even: Floats, reach: float) -> Floats:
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


def _span(pattern: Pattern) -> tuple[float | None, float | None]:
    """The first and last size fished. A cell at either end that is fished less than its neighbour counts in part."""
    (edges, efforts), widths = pattern, pattern.widths()
    rates = np.divide(efforts, widths, out=np.full_like(efforts, np.inf), where=widths > 0)
    fished = np.flatnonzero(efforts > 1e-3 * efforts.sum() / len(efforts))
    if not len(fished):
        return None, None
    first, last = fished[0], fished[-1]
    if first == last:
        return float(edges[first + 1] - widths[first] / 2), float(edges[first + 1] - widths[first] / 2)

    def part(cell: int, neighbour: int) -> float:
        flat = 0 <= (beyond := 2 * neighbour - cell) < len(rates) and np.isclose(
            rates[neighbour], rates[beyond], rtol=1e-4
        )
        return float(
            widths[cell] * (min(rates[cell] / rates[neighbour], 1.0) if flat and 0 < rates[neighbour] < np.inf else 1.0)
        )

    return edges[first + 1] - part(first, first + 1), edges[last] + part(last, last - 1)
