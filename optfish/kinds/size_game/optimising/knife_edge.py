"""Solves the knife-edge model, moving its window until that holds the answer."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pyomo.core as pyo
from scipy.optimize import brentq

from optfish.common.arrays import Floats
from optfish.common.errors import NotSolvedError
from optfish.formulations.size_game.knife_edge import KnifeEdge
from optfish.kinds.size_game.checks import better_first_size
from optfish.kinds.size_game.simulating.initial_guesses import KnifeEdgeSketcher, RaceSketcher
from optfish.kinds.size_game.simulator import knife_edge_pattern
from optfish.kinds.workspace import Workspace
from optfish.problems.size_game.declaration import SizeGame
from optfish.problems.size_game.parameters import Rules, net_of
from optfish.solvers import Result
from optfish.solvers.run import Hints

from .games import Outcome

_MOVES = 20
_FITS, _AT_REST, _ON_EDGE = 1e-8, 1e-7, 1e-6  # relative: a polynomial's misfit, a gain, a distance to a bound


class _Question(NamedTuple):
    rules: Rules
    curves: Callable[[Floats], Floats]
    breaks: Floats
    efforts: tuple[float, float]  # the least and the most
    owner: bool
    quota: float | None = None


class _Step(NamedTuple):
    size: float
    effort: float
    earlier: float  # the relative gain from starting earlier, and from more effort
    more: float
    worth: float  # of a typical fish caught
    misfit: float
    result: Result


class KnifeEdgeGame:
    def __init__(self, problem: SizeGame, workspace: Workspace) -> None:
        self.problem, self._cohort, self._workspace = problem, problem._cohort, workspace
        self.sketcher: KnifeEdgeSketcher | RaceSketcher = KnifeEdgeSketcher(problem)
        self._formulation, self._solver = workspace.prepared(KnifeEdge, problem)
        self.iterations: list[int | None] = []
        self._effort_size = 1.0

    def solve(self, rules: Rules, quota: float | None = None) -> Outcome:
        problem, cohort, model = self.problem, self._cohort, self._formulation.model
        question = _Question(
            rules, self._curves(rules), cohort.breaks, self._efforts(rules, 1.0), problem.fleet.players == 1, quota
        )
        step = self._search(question, *self._guess(rules, quota))
        if len(cohort.jumps) and not question.owner and not self._workspace.user_changes.unseen:
            step = self._follow_replies(question, step)
        if quota is not None:
            used, price = (
                pyo.value(model.quota_used),
                step.result.dual(model.within_quota) / model.weight_on_profit.value,
            )
            rules = rules._replace(quota_price=price if used > (1 - _ON_EDGE) * quota else 0.0)
        rent, profit, catch, used = (
            pyo.value(total) + 0.0 for total in (model.rent, model.profit, model.catch, model.quota_used)
        )
        profit -= 0.0 if quota is None else rules.quota_price * used
        pattern = knife_edge_pattern(cohort, step.size, step.effort)
        numbers = self._formulation.numbers_at(pattern.edges, step.size, step.effort)
        return Outcome(
            rules, rent, profit, catch, used, step.effort, step.size if step.effort else None, None, pattern, numbers
        )

    def best_reply(
        self, rules: Rules, rivals: tuple[float, float], guess: tuple[float, float]
    ) -> tuple[float, float, float]:
        """First size, effort and profit. To one player, the others' fishing is only a loss of value with size."""
        (their_size, their_effort), whole = rivals, self._curves(rules)

        def curves(sizes: Floats) -> Floats:
            return np.asarray(whole(sizes) * np.exp(-their_effort * np.maximum(sizes - their_size, 0.0)))

        steep = their_size + np.append(0.0, np.geomspace(0.5, 50, 12) / (their_effort or 1.0))
        question = _Question(
            rules, curves, np.union1d(self._cohort.breaks, steep), self._efforts(rules, self.problem._share), True
        )
        step = self._search(question, *guess)
        return step.size, step.effort, pyo.value(self._formulation.model.profit)

    def _follow_replies(self, question: _Question, step: _Step) -> _Step:
        """Where price jumps, a player may gain by moving to another class. The search then starts again from there."""
        for _ in range(len(self._cohort.jumps) + 1):
            size = better_first_size(self.problem, question.rules, step.size, step.effort)
            if size is None:
                break
            step = self._search(question, size, step.effort)
        return step

    def _curves(self, rules: Rules) -> Callable[[Floats], Floats]:
        def curves(sizes: Floats) -> Floats:
            terms = self._cohort.terms(sizes)
            return np.array([net_of(terms, rules), terms[0], terms[1], terms[3]])

        return curves

    def _efforts(self, rules: Rules, share: float) -> tuple[float, float]:
        fixed = self.problem.fleet.effort
        ruinous = 2 * self._cohort.peak_biovalue / self.problem.cost.per_effort
        return (0.0, min(share * rules.max_effort, ruinous)) if fixed is None else (share * fixed, share * fixed)

    def _guess(self, rules: Rules, quota: float | None) -> tuple[float, float]:
        prices = (
            np.array([rules.quota_price])
            if quota is None
            else self.sketcher.choke(rules, 1) * (1 - np.linspace(1, 0, 40) ** 2)
        )
        sketch = self.sketcher(rules, prices)
        if quota is None:
            return float(sketch.first_size[0]), float(sketch.effort[0])
        at = int(np.flatnonzero(sketch.quota_used >= quota).max(initial=0))
        shrink = quota / max(sketch.quota_used[at], quota)
        return float(sketch.first_size[at]), float(sketch.effort[at] * shrink)

    def _search(self, question: _Question, size: float, effort: float) -> _Step:
        """Where moving both choices at once stalls, as it can on a kink, the first size is bracketed instead."""
        cohort, lowest = self._cohort, question.rules.min_size
        step = self._settle(question, size, effort, self.problem.fleet.first_size)
        if step is not None:
            return step
        steps: list[_Step] = []

        def earlier(size: float) -> float:
            step = self._settle(question, size, steps[-1].effort if steps else effort, size)
            if step is None:
                raise NotSolvedError("No equilibrium was found in which all players do the same.", "no_equilibrium")
            steps.append(step)
            return step.earlier

        down, stride = earlier(size) > 0, 0.02 * (cohort.peak - cohort.start)
        while size != (end := lowest if down else cohort.end):
            before, size = size, max(size - stride, end) if down else min(size + stride, end)
            if (earlier(size) > 0) != down:
                root = brentq(earlier, before, size, xtol=1e-10 * stride)
                earlier(next((jump for jump in cohort.jumps if abs(jump - root) < 1e-8 * stride), root))
                break
            stride *= 1.3
        return steps[-1]

    def _settle(self, question: _Question, size: float, effort: float, fixed: float | None) -> _Step | None:
        """A choice on a bound is held there and its condition dropped, for as long as the player pushes against it."""
        cohort, (least, most) = self._cohort, question.efforts
        lowest, effort = question.rules.min_size, float(np.clip(effort, least, most))
        starts = np.append(lowest, cohort.jumps[cohort.jumps > lowest])  # of the stretches without a jump
        size = (
            fixed
            if fixed is not None
            else next((start for start in starts if abs(size - start) <= 1e-12 * start), size)
        )
        hold_size, hold_effort, zoom = size in starts, effort in (least, most), 1.0
        for _ in range(_MOVES):
            stretch = int(np.searchsorted(starts, size, side="right")) - 1
            floor, ceiling = (
                starts[stretch],
                np.nextafter(starts[stretch + 1], 0) if stretch + 1 < len(starts) else cohort.end,
            )
            life = 1 / (cohort.mortality + effort)
            half = zoom * min(0.4 * life, max(0.15 * (size - cohort.start), 1e-7 * life))
            low, high = max(floor, size - half), min(ceiling, size + half)
            sized = fixed is None and not hold_size and effort > 0
            step = self._try(question, (low, high), (size, effort), (sized, not hold_effort))
            moved = abs(np.log((cohort.mortality + step.effort) * life)) > 0.3
            size, effort, before = step.size, step.effort, (hold_size, hold_effort)
            if hold_effort and least < most and (step.more > _AT_REST if effort == least else step.more < -_AT_REST):
                hold_effort, effort = (
                    False,
                    effort + (1e-4 * min(cohort.mortality, most) if effort == least else -1e-3 * effort),
                )
            elif not hold_effort and min(effort - least, most - effort) < _ON_EDGE * self._effort_size:
                hold_effort, effort = True, least if effort - least < most - effort else most
            if hold_size and fixed is None and effort > 0:
                below = float(np.nextafter(size, 0))
                drop = float(np.diff(question.curves(np.array([below, size]))[0])[0]) / step.worth
                if step.earlier < -_AT_REST:
                    hold_size, size = False, size + half / 2
                elif size > lowest and step.earlier - drop > _AT_REST:
                    hold_size, size = False, below
            elif sized and min(size - low, high - size) < 1e-4 * (high - low):
                edge = low if size - low < high - size else high
                hold_size = edge in (floor, ceiling) and edge < cohort.end
                size = starts[stretch + (edge == ceiling)] if hold_size else edge
                moved, zoom = edge < cohort.end, min(2 * zoom, 1.0)
            if step.misfit > _FITS and zoom > 1e-4 and not moved:
                moved, zoom = True, zoom / 8
            if not moved and before == (hold_size, hold_effort):
                unrest = max(abs(step.earlier) * sized, abs(step.more) * (not hold_effort))
                return step if question.owner or unrest < 100 * _AT_REST else None
        return None

    def _try(
        self, question: _Question, window: tuple[float, float], start: tuple[float, float], free: tuple[bool, bool]
    ) -> _Step:
        formulation, model, cohort = self._formulation, self._formulation.model, self._cohort
        (size, effort), cost = start, self.problem.cost.per_effort
        integrals, misfit = formulation.place(question.curves, question.breaks, *window, effort)
        mortality, alive = cohort.mortality + effort, float(cohort.unfished(size))
        self._effort_size = effort or cohort.mortality
        worth, stake = integrals[0] * mortality, max(alive * integrals[0], cost)
        least, most = question.efforts if free[1] else (effort, effort)
        formulation.set(
            {
                "share": 1.0 if question.owner else self.problem._share,
                "least_effort": least,
                "most_effort": most,
                "quota": np.inf if question.quota is None else question.quota,
                "weight_on_profit": question.owner / (stake * self._effort_size),
                "weight_on_size": (free[0] and not question.owner) / worth,
                "weight_on_effort": (free[1] and not question.owner) / stake,
            }
        )
        model.first_size.set_value(size, skip_validation=True)
        model.first_size.fixed = not free[0]
        later = np.append(integrals, integrals[0] / mortality)
        sizes = [(model.first_size, window[1] - window[0]), (model.effort, self._effort_size), (model.later, later)]
        first = [(model.first_size, size), (model.effort, effort), (model.later, later)]
        try:
            result = self._solver.solve(self._solver.vector(first), Hints(self._solver.vector(sizes), 1.0, close=True))
        finally:
            model.first_size.unfix()
        self._solver.load(result)
        self._workspace.last = result
        self.iterations.append(result.iterations)
        earlier, more = pyo.value(model.gain_from_earlier), pyo.value(model.gain_from_more)
        if question.owner:  # the slopes of the Lagrangian, which has the quota and any limit of the user's in it
            money = stake * self._effort_size
            earlier = -result.bound_dual(model.first_size) * money / (alive * self._effort_size)
            more = result.bound_dual(model.effort) * money
        return _Step(model.first_size.value, model.effort.value, earlier / worth, more / stake, worth, misfit, result)
