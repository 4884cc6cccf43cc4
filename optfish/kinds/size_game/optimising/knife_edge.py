"""The equilibrium of a fleet with knife-edge gear, and one player's best reply."""

import numpy as np

from optfish.common.arrays import Floats
from optfish.formulations.size_game import reading
from optfish.formulations.size_game.knife_edge import KnifeEdge
from optfish.kinds.size_game.checking.knife_edge import better_first_size
from optfish.kinds.size_game.outcome import Outcome, Strategy
from optfish.kinds.size_game.simulating.initial_guesses import KnifeEdgeApproximation
from optfish.kinds.size_game.simulator import knife_edge_pattern
from optfish.kinds.solve_log import SolveLog
from optfish.kinds.workspace import Workspace
from optfish.problems.size_game.cohort import QUOTA, VALUE, WEIGHT
from optfish.problems.size_game.declaration import SizeGame
from optfish.problems.size_game.parameters import Rules, parameters_of

from .games import Game
from .window_search import ON_BOUND, Decision, Step, WindowSearch


class KnifeEdgeGame(Game):
    def __init__(self, problem: SizeGame, workspace: Workspace) -> None:
        self.parameters = parameters_of(problem)
        self.approximation = KnifeEdgeApproximation(self.parameters)
        self._model = workspace.prepare(KnifeEdge, problem, self.parameters)
        self.log = SolveLog(self._model)
        self._user_changes = workspace.user_changes

    def solve(self, rules: Rules, quota: float | None = None) -> Outcome:
        cohort, has_sole_owner = self.parameters.cohort, self.parameters.has_sole_owner
        least_effort, most_effort = self._effort_bounds(rules, share=1.0)
        decision = Decision(
            curves=lambda sizes: self._curves(sizes, rules),
            breaks=cohort.breaks,
            min_size=rules.min_size,
            least_effort=least_effort,
            most_effort=most_effort,
            maximises_profit=has_sole_owner,
            quota=quota,
        )
        search = WindowSearch(self.parameters, self._model, self.log, decision)
        step = search.run(self._initial_guess(rules, quota))
        if len(cohort.jumps) and not has_sole_owner and not self._user_changes:
            step = self._follow_replies(search, rules, step)
        return self._outcome(step, rules, quota)

    def best_reply(self, rules: Rules, rivals: Strategy, guess: Strategy) -> tuple[Strategy, float]:
        """The reply and its profit. To one player, the others' fishing is only a loss of value with size."""

        def curves(sizes: Floats) -> Floats:
            escaping_rivals = np.exp(-rivals.effort * np.maximum(sizes - rivals.first_size, 0.0))
            return np.asarray(self._curves(sizes, rules) * escaping_rivals)

        decline = rivals.first_size + np.append(0.0, np.geomspace(0.5, 50, 12) / (rivals.effort or 1.0))
        breaks = np.union1d(self.parameters.cohort.breaks, decline)
        least_effort, most_effort = self._effort_bounds(rules, self.parameters.player_share)
        decision = Decision(curves, breaks, rules.min_size, least_effort, most_effort, maximises_profit=True)
        step = WindowSearch(self.parameters, self._model, self.log, decision).run(guess)
        return Strategy(step.first_size, step.effort), reading.knife_edge_totals(self._model.formulation.model).profit

    def _curves(self, sizes: Floats, rules: Rules) -> Floats:
        measures = self.parameters.cohort.measures(sizes)
        return np.array([rules.net_value(measures), measures[VALUE], measures[QUOTA], measures[WEIGHT]])

    def _effort_bounds(self, rules: Rules, share: float) -> tuple[float, float]:
        """For this share of the fleet."""
        fixed_effort = self.parameters.fleet.effort
        if fixed_effort is not None:
            return share * fixed_effort, share * fixed_effort
        ruinous_effort = 2 * self.parameters.cohort.peak_biovalue / self.parameters.cost.per_effort
        return 0.0, min(share * rules.max_effort, ruinous_effort)

    def _initial_guess(self, rules: Rules, quota: float | None) -> Strategy:
        if quota is None:
            rough = self.approximation.equilibria(rules, np.array([rules.quota_price]))
            return Strategy(float(rough.first_size[0]), float(rough.effort[0]))
        # The highest price at which the quota is used up, with the effort cut to fit it.
        prices = self.approximation.choke_charge(rules, QUOTA) * (1 - np.linspace(1, 0, 40) ** 2)
        rough = self.approximation.equilibria(rules, prices)
        at = int(np.flatnonzero(rough.quota_used >= quota).max(initial=0))
        cut = quota / max(rough.quota_used[at], quota)
        return Strategy(float(rough.first_size[at]), float(rough.effort[at] * cut))

    def _follow_replies(self, search: WindowSearch, rules: Rules, step: Step) -> Step:
        """Where price jumps, a player may gain by moving to another class. The search then starts again from there."""
        for _ in range(len(self.parameters.cohort.jumps) + 1):
            size = better_first_size(self.parameters, rules, Strategy(step.first_size, step.effort))
            if size is None:
                break
            step = search.run(Strategy(size, step.effort))
        return step

    def _outcome(self, step: Step, rules: Rules, quota: float | None) -> Outcome:
        model = self._model.formulation.model
        totals = reading.knife_edge_totals(model)
        profit = totals.profit
        if quota is not None:
            binds = totals.quota_used > (1 - ON_BOUND) * quota
            rules = rules.at_price(reading.knife_edge_quota_price(model, step.result) if binds else 0.0)
            profit -= rules.quota_price * totals.quota_used
        pattern = knife_edge_pattern(self.parameters.cohort, step.first_size, step.effort)
        return Outcome(
            rules=rules,
            rent=totals.rent,
            profit=profit,
            catch=totals.catch,
            quota_used=totals.quota_used,
            effort=step.effort,
            first_size=step.first_size if step.effort else None,
            last_size=None,
            pattern=pattern,
            numbers=reading.knife_edge_numbers(model, pattern.edges, step.first_size, step.effort),
        )
