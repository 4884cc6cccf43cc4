"""Searches the simulator for a policy that beats a given one: for the sole owner, or for one player at a time."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optfish.common.aliases import Progress, no_progress
from optfish.common.arrays import Floats, Indices, Mask
from optfish.kinds.mixed_fishery.simulator import Simulator
from optfish.kinds.mixed_fishery.sizes import as_several, curvature, limit_slacks, turnover
from optfish.problems.mixed_fishery.outcome import LimitPrices, Outcome, Payoffs
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters

from .marginal_values import marginal_values

_MOST_STEPS, _MEMORY = 150, 5
_MOST_STEPS_UNDER_LIMITS = 40  # where the search need only find a lead, which the solver then follows
_CELLS_AT_ONCE = 400_000  # years x policies x age classes
_SMALL_SEARCH = 40_000  # years x players x age classes, under which more starts cost next to no time
_LEVEL, _HOPELESS = 1e-10, 1e-5  # what a step may still gain: as a share of turnover, and of the gap to the answer
_PENALTY, _KEPT = 30.0, 1e-7  # for breaking a limit; and the breach that still counts as keeping it


class Score(NamedTuple):
    """Of several runs."""

    values: Floats  # that the search climbs
    true_values: Floats  # without penalties; minus infinity where a limit is broken
    payoffs: Payoffs  # whose slopes are those of `values`


Scoring = Callable[[Outcome, Indices], Score]  # takes the runs, and which start each is from


class Found(NamedTuple):
    """For each start."""

    values: Floats
    true_values: Floats  # the best that was met on the way
    efforts: Floats  # by period, start and fleet


class Improvement(NamedTuple):
    """The best that a search found. Gains are shares of turnover."""

    gain: float  # by a policy that keeps all limits
    promise: float  # by `efforts`, with its breaches priced in
    efforts: Floats  # by period and fleet
    starts: int


def best_rival(simulator: Simulator, run: Outcome, prices: LimitPrices, random_starts: int, seed: int) -> Improvement:
    """The sole owner's. Limits enter as an augmented Lagrangian, with the answer's own prices."""
    fishery = simulator.parameters
    money = turnover(fishery, run)
    scale = float(money @ fishery.fleet_weights)
    starts = trial_policies(fishery, run, 1, random_starts, seed)
    scoring = _owners_scoring(fishery, prices, money)
    own = float(fishery.discount @ run.profit @ fishery.fleet_weights)
    count = starts.shape[1]
    climb = _Climb(simulator, scoring, curvature(fishery, run) * fishery.fleet_weights)
    found = climb(starts, np.ones((count, len(money)), bool), np.full(count, own), np.full(count, scale), no_progress)
    best = int(np.argmax(found.values))
    gain, promise = (found.true_values.max(initial=own) - own) / scale, (found.values[best] - own) / scale
    return Improvement(float(gain), float(promise), found.efforts[:, best], count)


def best_deviations(
    simulator: Simulator, run: Outcome, owns: Mask, random_starts: int, seed: int, progress: Progress = no_progress
) -> list[Improvement]:
    """Each player's, over its whole path, while the others keep theirs. `owns` is by player and fleet."""
    fishery = simulator.parameters
    trials, answer = trial_policies(fishery, run, len(owns), random_starts, seed), run.effort[fishery.period_starts]
    count = trials.shape[1]
    player_of = np.repeat(np.arange(len(owns)), count)
    starts = np.where(owns[player_of], np.tile(trials, (1, len(owns), 1)), answer[:, None])
    payoffs = Payoffs.of_players(fishery, owns.astype(float))
    own, scale = payoffs.values(as_several(run)), owns @ turnover(fishery, run)

    def scoring(runs: Outcome, numbers: Indices) -> Score:
        chosen = payoffs.chosen(player_of[numbers])
        values = chosen.values(runs)
        return Score(values, values, chosen)

    climb = _Climb(simulator, scoring, curvature(fishery, run))
    found = climb(starts, owns[player_of], own[player_of], scale[player_of], progress)
    improvements = []
    for player, values in enumerate(found.values.reshape(len(owns), count)):
        gain = float((values.max() - own[player]) / scale[player])
        improvements.append(Improvement(gain, gain, found.efforts[:, player * count + int(values.argmax())], count))
    return improvements


def trial_policies(fishery: MixedFisheryParameters, run: Outcome, searchers: int, random: int, seed: int) -> Floats:
    """By period, trial and fleet: the answer with a little noise, pulses, random efforts, and the two bounds."""
    least, most = fishery.effort_bounds
    answer, size = run.effort[fishery.period_starts], fishery.effort_size
    generator, periods = np.random.default_rng(seed), np.arange(len(answer))[:, None]
    usual = np.maximum(answer.mean(axis=0), 0.05 * size)
    is_small = searchers * run.numbers.size <= _SMALL_SEARCH
    pulses = [(2, 0), (3, 1), (5, 4), (2, 1), (3, 0), (4, 2), (8, 7)] if is_small else [(2, 0), (5, 4)]
    trials = [answer + 0.02 * usual * generator.normal(size=answer.shape)]
    trials += [np.where(periods % length == phase, length * usual, 0.0) for length, phase in pulses]
    trials += [generator.uniform(0, 1, answer.shape) * size * generator.uniform(0.1, 1) for _ in range(random)]
    trials += [least, np.broadcast_to(size, answer.shape)] if is_small else []
    return np.stack([np.clip(trial, least, most) for trial in trials], axis=1)


def _owners_scoring(fishery: MixedFisheryParameters, prices: LimitPrices, money: Floats) -> Scoring:
    unlimited = Payoffs.of_owner(fishery, LimitPrices.zero(fishery))
    yearly_money = (fishery.discount * money.sum() / fishery.discount.sum())[:, None, None]
    multipliers = -prices.min_ssb[:, None], prices.max_catch[:, None], -prices.min_present_value[None, None]
    stakes = yearly_money, yearly_money, money[None, None]

    def scoring(runs: Outcome, _: Indices) -> Score:
        plain = unlimited.values(runs)
        if not fishery.has_limits:
            return Score(plain, plain, unlimited)
        values, true_values, pulls = plain.copy(), plain.copy(), []
        for slack, multiplier, stake in zip(limit_slacks(fishery, runs, money), multipliers, stakes, strict=True):
            stiffness, amount = _PENALTY * stake / slack.size**2, np.nan_to_num(slack.amount)
            pull = np.maximum(multiplier - stiffness * amount, 0.0)
            values -= ((pull**2 - multiplier**2) / (2 * stiffness)).sum(axis=(0, 2))
            true_values += (multiplier * np.minimum(amount, 0.0)).sum(axis=(0, 2))
            true_values[(amount < -_KEPT * slack.size).any(axis=(0, 2))] = -np.inf
            pulls.append(pull)
        profit = unlimited.profit + fishery.discount[:, None, None] * pulls[2]
        return Score(values, true_values, Payoffs(profit, unlimited.tax, pulls[0], -pulls[1]))

    return scoring


class _Climb:
    """Projected gradient steps of Barzilai and Borwein's length, for many starts at once."""

    def __init__(self, simulator: Simulator, scoring: Scoring, curvatures: Floats) -> None:
        self._simulator, self._scoring, self._curvature = simulator, scoring, curvatures[:, None]
        self._least, self._most = (bound[:, None] for bound in simulator.parameters.effort_bounds)

    def __call__(self, starts: Floats, may_move: Mask, to_beat: Floats, scale: Floats, progress: Progress) -> Found:
        fishery, count = self._simulator.parameters, starts.shape[1]
        at_once = max(_CELLS_AT_ONCE // (fishery.model_years * len(fishery.ages)), 1)
        parts = []
        for numbers in np.array_split(np.arange(count), -(-count // at_once)):
            progress(f"searching for a better policy: {numbers[0]} of {count} starts done")
            parts.append(self._climb(numbers, starts[:, numbers], may_move[numbers], to_beat[numbers], scale[numbers]))
        values, true_values, efforts = zip(*parts, strict=True)
        return Found(np.concatenate(values), np.concatenate(true_values), np.concatenate(efforts, axis=1))

    def _evaluate(self, efforts: Floats, numbers: Indices, may_move: Mask) -> tuple[Floats, Floats, Floats]:
        fishery = self._simulator.parameters
        runs = self._simulator.run_many(efforts[fishery.period_of])
        score = self._scoring(runs, numbers)
        slopes = fishery.sum_by_period(marginal_values(self._simulator, runs, score.payoffs).effort) * may_move
        values, true_values = (np.where(np.isnan(one), -np.inf, one) for one in (score.values, score.true_values))
        return values, true_values, np.nan_to_num(slopes)

    def _step(self, efforts: Floats, slopes: Floats, lengths: Floats) -> Floats:
        return np.asarray(
            np.clip(efforts + lengths[:, None] * slopes / self._curvature, self._least, self._most) - efforts
        )

    def _climb(self, numbers: Indices, efforts: Floats, may_move: Mask, to_beat: Floats, scale: Floats) -> Found:
        values, true_values, slopes = self._evaluate(efforts, numbers, may_move)
        best = Found(values.copy(), true_values, efforts.copy())
        recent, lengths = np.tile(values, (_MEMORY, 1)), np.ones(len(numbers))
        for _ in range(_MOST_STEPS_UNDER_LIMITS if self._simulator.parameters.has_limits else _MOST_STEPS):
            to_gain = (slopes * self._step(efforts, slopes, np.maximum(lengths, 1.0))).sum(axis=(0, 2))
            is_worth_it = to_gain > np.maximum(_LEVEL * scale, _HOPELESS * (to_beat - best.values))
            going = np.flatnonzero(is_worth_it & (lengths > 1e-9))
            if not len(going):
                break
            steps = self._step(efforts, slopes, lengths)[:, going]
            trials = efforts[:, going] + steps
            values, true_values, new_slopes = self._evaluate(trials, numbers[going], may_move[going])
            best.true_values[going] = np.maximum(best.true_values[going], true_values)
            is_best = values > best.values[going]
            best.values[going[is_best]], best.efforts[:, going[is_best]] = values[is_best], trials[:, is_best]

            bend = (steps * (slopes[:, going] - new_slopes)).sum(axis=(0, 2))
            length = (steps**2 * self._curvature).sum(axis=(0, 2)) / np.maximum(bend, 1e-300)
            is_taken = values > recent[:, going].min(axis=0)
            lengths[going] = np.where(
                is_taken, np.minimum(length, 10 * np.maximum(lengths[going], 1)), lengths[going] / 4
            )
            taken = going[is_taken]
            efforts[:, taken], slopes[:, taken] = trials[:, is_taken], new_slopes[:, is_taken]
            recent[:, taken] = np.vstack([recent[1:, taken], values[is_taken]])
        return best
