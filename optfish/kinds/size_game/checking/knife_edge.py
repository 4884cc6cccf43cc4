"""Searches the simulator for a first size and an effort that would serve one player better."""

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.kinds.size_game.outcome import Outcome, Strategy
from optfish.kinds.size_game.simulator import fleet_cost, player_revenues
from optfish.problems.size_game.parameters import Rules, SizeGameParameters
from optfish.results.checks import Check, measured, worst

from .tolerances import GAIN

_ENTRANT_SHARE = 1e-8  # a free entrant's, of the effort


def _deviator_share(parameters: SizeGameParameters) -> float:
    return parameters.player_share or _ENTRANT_SHARE


class Deviations:
    """One player's profit at every first size and effort, on a grid that is finest around `own`."""

    def __init__(
        self, parameters: SizeGameParameters, rules: Rules, rivals: Strategy, own: Strategy | None = None
    ) -> None:
        cohort, fixed_size = parameters.cohort, parameters.fleet.first_size
        own = own or Strategy(rivals.first_size, rivals.effort * _deviator_share(parameters))
        offsets = np.geomspace(1e-4, 30, 50) / (cohort.natural_mortality + rivals.effort + own.effort)
        exact = [own.first_size, rivals.first_size, fixed_size or own.first_size]
        samples = cohort.sample_sizes(300, rules.min_size)
        sizes = np.concatenate([samples, own.first_size - offsets, own.first_size + offsets, exact])
        self.sizes = np.unique(np.clip(sizes, rules.min_size, cohort.final_size))
        middles = (self.sizes[1:] + self.sizes[:-1]) / 2
        self._parameters = parameters
        self._rivals = rivals
        self._net_values = rules.net_value(cohort.measures(self.sizes)), rules.net_value(cohort.measures(middles))
        self._allowed = np.ones(len(self.sizes), bool) if fixed_size is None else self.sizes == fixed_size
        self._efforts = _efforts_to_try(parameters, rules, rivals, own)
        self._table = self._profits(self._efforts)

    def profit_of(self, strategy: Strategy) -> float:
        return float(np.interp(strategy.first_size, self.sizes, self._profits(np.array([strategy.effort]))[0]))

    def best(self, among: NDArray[np.bool_] | None = None) -> tuple[Strategy, float]:
        """The best strategy of the grid, then of a finer one in effort, and its profit. `among` picks from `sizes`."""
        allowed = self._allowed if among is None else self._allowed & among
        coarse = self._efforts
        top = int(np.where(allowed, self._table, -np.inf).max(axis=1).argmax())
        fine = np.append(np.linspace(coarse[max(top - 1, 0)], coarse[min(top + 1, len(coarse) - 1)], 12), coarse[top])
        profit, (row, column) = worst(np.where(allowed, self._profits(fine), -np.inf))
        return Strategy(float(self.sizes[column]), float(fine[row])), profit

    def _profits(self, efforts: Floats) -> Floats:
        cost = self._parameters.cost
        revenues = player_revenues(self._parameters.cohort, self.sizes, self._net_values, efforts, self._rivals)
        return np.asarray(revenues - ((cost.per_effort + cost.per_effort_squared * efforts) * efforts)[:, None])


def _efforts_to_try(parameters: SizeGameParameters, rules: Rules, rivals: Strategy, own: Strategy) -> Floats:
    cohort, share = parameters.cohort, _deviator_share(parameters)
    if parameters.fleet.effort is not None:
        return np.array([share * parameters.fleet.effort])
    most = min(share * rules.max_effort, cohort.peak_biovalue / parameters.cost.per_effort)
    if not parameters.player_share:  # an entrant is too small to move the stock
        most = min(most, 2 * _ENTRANT_SHARE * (rivals.effort or cohort.natural_mortality))
    wide = np.geomspace(min(1e-3 * most, 1e-2 * (own.effort or cohort.natural_mortality)), most, 40)
    close = np.minimum(own.effort * (1 + np.outer([-1, 1], [1e-3, 3e-3, 1e-2, 3e-2, 0.1]).ravel()), most)
    return np.unique([0.0, *wide, *close])


def _deviations_from(parameters: SizeGameParameters, rules: Rules, fleet: Strategy) -> tuple[Deviations, float]:
    """For one player of a fleet in which all do the same; and that player's profit without deviating."""
    own = Strategy(fleet.first_size, _deviator_share(parameters) * fleet.effort)
    deviations = Deviations(parameters, rules, Strategy(fleet.first_size, fleet.effort - own.effort), own)
    return deviations, deviations.profit_of(own)


def check_deviations(parameters: SizeGameParameters, outcome: Outcome) -> list[Check]:
    """A leader starts no later than the other players, and a follower no earlier."""
    size = outcome.rules.min_size if outcome.first_size is None else outcome.first_size
    deviations, profit = _deviations_from(parameters, outcome.rules, Strategy(size, outcome.effort))
    turnover = abs(outcome.rent) + fleet_cost(parameters, outcome.pattern, outcome.effort)
    scale = _deviator_share(parameters) * max(turnover, 1e-3 * parameters.cohort.peak_biovalue)

    def check(name: str, among: NDArray[np.bool_] | None) -> Check:
        reply, best_profit = deviations.best(among)
        detail = f"the best reply found has first size {reply.first_size:.5g} and effort {reply.effort:.5g}"
        return measured(name, max((best_profit - profit) / scale, -1.0), GAIN, detail)

    if parameters.has_sole_owner:
        return [check("optimum", None)]
    return [check("leader", deviations.sizes <= size), check("follower", deviations.sizes >= size)]


def better_first_size(parameters: SizeGameParameters, rules: Rules, fleet: Strategy) -> float | None:
    """Where one player would rather start, if all do the same."""
    deviations, profit = _deviations_from(parameters, rules, fleet)
    reply, best_profit = deviations.best()
    least_gain = 0.1 * GAIN * _deviator_share(parameters) * parameters.cohort.peak_biovalue
    return reply.first_size if best_profit - profit > least_gain else None


def rivals_at(parameters: SizeGameParameters, first_size: float, fleet_effort: float) -> Strategy:
    """All players but one, who start at this size and keep their share of the effort."""
    size = float(np.clip(first_size, parameters.cohort.recruit_size, parameters.cohort.final_size))
    return Strategy(size, fleet_effort * (1 - parameters.player_share))


def reply_error(
    parameters: SizeGameParameters, rules: Rules, rivals: Strategy, reply: Strategy, claimed_profit: float
) -> float:
    """How far a reply falls short of the simulator's best, or its profit differs from the simulator's."""
    deviations = Deviations(parameters, rules, rivals, reply)
    profit = deviations.profit_of(reply)
    _, best_profit = deviations.best()
    scale = parameters.player_share * parameters.cohort.peak_biovalue
    return max(best_profit - profit, abs(claimed_profit - profit)) / scale
