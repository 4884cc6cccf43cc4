"""Searches the simulator for a rule's best level and gear. Every candidate faces the same draws."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from optfish.common.aliases import Progress, no_progress
from optfish.common.arrays import Floats
from optfish.kinds.age_structured.simulating.draws import simulate_years
from optfish.kinds.age_structured.simulating.harvest_rules import RuleStrategy
from optfish.kinds.age_structured.simulator import Simulator
from optfish.problems.age_structured.parameters import AgeStructuredParameters
from optfish.problems.age_structured.rules import CustomRule, Escapement, level_range, sets_mean_f

from .first_age import first_ages

_FIRST_LOOK_DRAWS = 12  # for every gear and a grid of levels
_COARSE, _COARSE_WITHOUT_NOISE, _ZOOM = 24, 96, 9  # levels; noise smooths the peaks
_WORTH_A_LOOK, _MOST_PEAKS = 0.15, 4  # a peak of the coarse grid this near the best is looked at closely
_CONTENDING = 0.02  # a peak this near the best is searched again on all the draws
_BATCH_STOCKS = 4_000  # simulated at once; more would overflow the processor's cache
_BARRED = 1e200  # ranks a candidate that breaks the floor below all that keep it


class Candidate(NamedTuple):
    gear: int
    level: float
    objective: float
    excess: float  # over the risk allowed, as a share of limits.min_ssb; 0 if none

    @property
    def score(self) -> float:
        return -_BARRED * (1 + self.excess) if self.excess > 0 else self.objective


def best_of(candidates: Iterable[Candidate]) -> Candidate:
    return max(candidates, key=lambda candidate: candidate.score)


def gears(parameters: AgeStructuredParameters) -> list[int]:
    """The first ages, or the offsets of a moving one, that are open to choice."""
    policy = parameters.policy
    count = len(parameters.stock.ages)
    if policy.first_age == "moving":
        return [policy.offset] if isinstance(policy.offset, int) else list(range(1 - count, count))
    if policy.first_age != "best":
        return [policy.first_age or 0]
    ages = first_ages(parameters)
    counted = parameters.mean_f.ages if sets_mean_f(parameters.rule) else None
    return [age for age in ages if counted is None or age <= counted[1]] or ages


def floor_shortfall(parameters: AgeStructuredParameters, year: int, ssb: Floats) -> Floats:
    """How far under limits.min_ssb the stock is, as a share of it.

    The draws are the last axis. As many of the lowest as risk.allowed permits are left out.
    """
    limits = parameters.in_year(year).limits
    if not limits.min_ssb or year < limits.min_ssb_from_year:
        return np.zeros(ssb.shape[:-1])
    allowed_draws = math.floor(parameters.risk.allowed * ssb.shape[-1] + 1e-9)
    if allowed_draws == ssb.shape[-1]:
        return np.zeros(ssb.shape[:-1])
    return np.asarray(1 - np.partition(ssb, allowed_draws)[..., allowed_draws] / limits.min_ssb)


class RuleSearch:
    def __init__(self, simulator: Simulator, shocks: Floats, progress: Progress = no_progress) -> None:
        self._simulator = simulator
        self._parameters = simulator.parameters
        self._shocks = shocks
        self._progress = progress

    def evaluate(
        self, gears: Sequence[int], levels: Sequence[float] | Floats, draws: int | None = None
    ) -> list[Candidate]:
        """Each gear with its level, on the first `draws` draws or on all."""
        shocks = self._shocks[:, :draws]
        batch_size = max(1, _BATCH_STOCKS // shocks.shape[1])
        candidates = []
        for first in range(0, len(gears), batch_size):
            batch = slice(first, first + batch_size)
            candidates += self._evaluate_batch(gears[batch], np.asarray(levels[batch], float), shocks)
        return candidates

    def _evaluate_batch(self, gears: Sequence[int], levels: Floats, shocks: Floats) -> list[Candidate]:
        """Simulates one stock for each candidate and draw."""
        draws = shocks.shape[1]
        strategy = RuleStrategy(self._simulator, np.repeat(gears, draws), levels.repeat(draws))
        weights = self._simulator.weights().tolist()
        objectives = np.zeros(len(gears) * draws)
        excesses = np.zeros(len(gears))
        for year, step in enumerate(simulate_years(strategy, np.tile(shocks, len(gears)))):
            objectives += weights[year] * step.outcome.gain
            if self._parameters.limits.min_ssb is not None:
                shortfall = floor_shortfall(self._parameters, year, step.outcome.ssb.reshape(-1, draws))
                excesses = np.maximum(excesses, shortfall)
        mean_objectives = objectives.reshape(-1, draws).mean(1)
        return list(map(Candidate, gears, levels.tolist(), mean_objectives.tolist(), excesses.tolist()))

    def best_by_gear(self) -> list[Candidate]:
        """The best level of each gear. Peaks are found on a few draws, and those that may win are refined on all."""
        rule = self._parameters.rule
        choices = gears(self._parameters)
        if rule.level != "best":
            return self.evaluate(choices, [rule.given_level] * len(choices))
        self._progress("a first look at every level")
        peaks = self._first_look(choices)
        found = self.evaluate([peak.gear for peak in peaks], [peak.level for peak in peaks])
        for index, candidate in sorted(enumerate(found), key=lambda pair: -pair[1].score):
            best_score = best_of(found).score
            if candidate.excess > 0 or candidate.score >= best_score - _CONTENDING * abs(best_score):
                self._progress("the best level, on all the draws")
                found[index] = self.refined(candidate, 1e-3 if candidate.score < best_score else 1e-4)
        return [best_of(candidate for candidate in found if candidate.gear == gear) for gear in choices]

    def _first_look(self, choices: list[int]) -> list[Candidate]:
        """The peaks of a coarse grid of levels, each placed more closely by a fine grid around it."""
        low, high = level_range(self._parameters)
        grid = np.geomspace(low, high, _COARSE if self._shocks.shape[1] > 1 else _COARSE_WITHOUT_NOISE)
        coarse_levels = np.tile(np.append(self._closing_levels(), grid), (len(choices), 1))
        coarse = self._peaks(choices, coarse_levels, _WORTH_A_LOOK)
        factors = np.geomspace(grid[0] / grid[1], grid[1] / grid[0], _ZOOM)
        fine_levels = np.outer([peak.level for peak in coarse], factors)
        fine_levels = np.where(fine_levels > 0, fine_levels.clip(low, high), 0.0)
        fine = self._peaks([peak.gear for peak in coarse], fine_levels, _CONTENDING)
        distinct = {(peak.gear, peak.level): peak for peak in fine}
        return list(distinct.values())

    def _closing_levels(self) -> list[float]:
        """The level that closes the fishery, unless the range is the user's or already has one."""
        rule = self._parameters.rule
        return [] if rule.low is not None or isinstance(rule, Escapement | CustomRule) else [0.0]

    def _peaks(self, gears: list[int], levels: Floats, margin: float) -> list[Candidate]:
        """Of each gear's row of rising levels, the best; and any other peak within this share of the best of all."""
        width = levels.shape[1]
        peaks = []
        found = self.evaluate(np.repeat(gears, width).tolist(), levels.ravel(), _FIRST_LOOK_DRAWS)
        best = best_of(found).score
        for first in range(0, len(found), width):
            row = found[first : first + width]
            scores = np.array([-np.inf, *(one.score for one in row), -np.inf])
            rounding = 1e-9 * abs(best)
            tops = np.flatnonzero((scores[1:-1] > scores[:-2] + rounding) & (scores[1:-1] >= scores[2:] - rounding))
            best_first = sorted((row[top] for top in tops), key=lambda one: -one.score) or row[:1]
            highest, *others = best_first[:_MOST_PEAKS]
            peaks += [highest, *(one for one in others if not one.excess and one.score >= best - margin * abs(best))]
        return peaks

    def refined(self, start: Candidate, tolerance: float) -> Candidate:
        """The nearest peak, to this share of the level."""
        from scipy.optimize import minimize_scalar

        low, high = level_range(self._parameters)
        seen = [start]
        half_width = 0.15  # of the interval searched, in the logarithm of the level

        def loss(log_level: float) -> float:
            """Bounded for a level that keeps the floor, so that any which breaks it is worse."""
            (candidate,) = self.evaluate([start.gear], [min(max(math.exp(log_level), low), high)])
            seen.append(candidate)
            if candidate.excess > 0:
                return 1e3 + candidate.excess
            return -math.atan(candidate.objective / (abs(start.objective) or 1.0))

        for _ in range(8):
            middle = math.log(max(best_of(seen).level, low))
            ends = max(middle - half_width, math.log(low)), min(middle + half_width, math.log(high))
            peak = minimize_scalar(loss, bounds=ends, method="bounded", options={"xatol": tolerance}).x
            nearest = min(ends, key=lambda end: abs(end - peak))
            if abs(nearest - peak) > 0.05 * half_width:
                break
            if nearest in (math.log(low), math.log(high)):
                loss(nearest)
                if closing := self._closing_levels():
                    seen += self.evaluate([start.gear], closing)
                break
            half_width *= 2
        return best_of(seen)
