"""Chooses the trigger of a control rule, with the best F and gear for each trigger tried."""

import math

import numpy as np

from optfish.common.aliases import Progress
from optfish.kinds.age_structured.simulator import Simulator
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import parameters_of
from optfish.problems.age_structured.rules import ControlRule
from optfish.results.checks import Check, measured

from .rule_search import Candidate, RuleSearch, best_of

_OPTIMUM = 1e-4  # tolerance
_LOWEST, _HIGHEST = 0.01, 2.0  # the trigger less the closing level, as a share of the unfished spawning biomass
_COARSE, _FIRST_LOOK_DRAWS = 9, 12
_NEARBY = (0.8, 0.95, 1.05, 1.25)
_REPAIRS = 3


class TriggerSearch:
    """A position is the logarithm of the trigger's distance above the closing level."""

    def __init__(self, problem: AgeStructured, progress: Progress) -> None:
        assert isinstance(problem.rule, ControlRule)
        self._problem, self._progress = problem, progress
        self._closing = problem.rule.closing
        unfished = parameters_of(problem).stock.unfished_ssb
        self._grid = np.linspace(math.log(_LOWEST * unfished), math.log(_HIGHEST * unfished), _COARSE).tolist()
        self._tried: dict[float, Candidate] = {}

    def _search(self, position: float, draws: int | None = None) -> RuleSearch:
        trigger = self._closing + math.exp(position)
        self._progress(f"a trigger of {trigger:.4g}")
        parameters = parameters_of(self._problem.replace({"rule.trigger": trigger}))
        return RuleSearch(Simulator(parameters), parameters.choosing_draws()[:, :draws])

    def _best_at(self, position: float, near: Candidate) -> Candidate:
        search = self._search(position)
        (candidate,) = search.evaluate([near.gear], [near.level])
        self._tried[position] = search.refined(candidate, 1e-4) if self._problem.rule.level == "best" else candidate
        return self._tried[position]

    def _best_position(self) -> float:
        return max(self._tried, key=lambda position: self._tried[position].score)

    def best(self) -> tuple[float, Check, list[str]]:
        """The trigger, the check that none nearby is better on the same draws, and notes."""
        from scipy.optimize import minimize_scalar

        grid = self._grid
        coarse = [best_of(self._search(position, _FIRST_LOOK_DRAWS).best_by_gear()) for position in grid]
        top = coarse.index(best_of(coarse))
        size = abs(self._best_at(grid[top], coarse[top]).objective) or 1.0

        def loss(position: float) -> float:
            candidate = self._best_at(position, self._tried[self._best_position()])
            return 1e3 + candidate.excess if candidate.excess > 0 else -math.atan(candidate.objective / size)

        for _ in range(1 + _REPAIRS):
            middle, step = self._best_position(), grid[1] - grid[0]
            ends = max(middle - step, grid[0]), min(middle + step, grid[-1])
            minimize_scalar(loss, bounds=ends, method="bounded", options={"xatol": 5e-3})
            position = self._best_position()
            chosen = self._tried[position]
            nearby = np.clip(position + np.log(_NEARBY), grid[0], grid[-1]).tolist()
            gain = (best_of(self._best_at(other, chosen) for other in nearby).score - chosen.score) / size
            if gain <= _OPTIMUM:
                break
        detail = f"{len(nearby)} other triggers were tried on the same draws"
        notes = []
        if min(position - grid[0], grid[-1] - position) < 0.02:
            notes.append(
                "The best trigger is at an end of the range searched, which is from 1% to 200% of the unfished "
                "spawning biomass above rule.closing."
            )
        return self._closing + math.exp(position), measured("trigger_optimum", gain, _OPTIMUM, detail), notes
