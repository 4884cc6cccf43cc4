"""The settings that give most rent: a scan by the sketch, then a search among solved equilibria."""

import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from optfish.common.arrays import Floats
from optfish.common.errors import NotSolvedError
from optfish.problems.size_game.declaration import SizeGame
from optfish.problems.size_game.parameters import Rules

from .games import Game, Outcome
from .market import charges, clearing

_SCANNED = (24, 9, 6)  # values of each lever, where one, two or three are scanned beside the quota


def given_rules(problem: SizeGame) -> Rules:
    """With every "best" setting at no rule at all."""

    def number(setting: object, otherwise: float) -> float:
        return setting if isinstance(setting, float) else otherwise

    caps = number(problem.limits.max_effort, math.inf), number(problem.fleet.max_effort, math.inf)
    tax = number(problem.tax.rate, 0.0) if problem.tax.unit != "none" else 0.0
    return Rules(0.0, tax, max(number(problem.limits.min_size, 0.0), problem._cohort.start), min(caps))


def given_quota(problem: SizeGame) -> float | None:
    return problem.quota.size if problem.quota.unit != "none" and problem.quota.size != "best" else None


def levers(problem: SizeGame) -> list[str]:
    """The fields of Rules that are to be chosen. The quota price comes last, since its range depends on the others."""
    asked = {
        "min_size": problem.limits.min_size == "best",
        "max_effort": problem.limits.max_effort == "best",
        "tax_rate": problem.tax.unit != "none" and problem.tax.rate == "best",
        "quota_price": problem.quota.unit != "none" and problem.quota.size == "best",
    }
    return [name for name, best in asked.items() if best]


def reported(problem: SizeGame, equilibria: list[Outcome]) -> Outcome:
    return equilibria[-1 if problem.quota.reported == "highest" else 0]


class Regulator:
    """A lever's setting is a position from 0 to 1 along its range."""

    def __init__(self, game: Game, progress: Callable[[str], None]) -> None:
        self._game, self._problem, self._progress = game, game.problem, progress
        self._levers, self._quota, self._given = (
            levers(game.problem),
            given_quota(game.problem),
            given_rules(game.problem),
        )
        self._tried: dict[tuple[float, ...], Outcome | None] = {}

    def best(self) -> tuple[Outcome, list[Outcome]]:
        """The best outcome, and those a small step to either side on each lever."""
        start, steps = self._scan()
        if len(start) == 1:
            self._climb(float(start[0]), float(steps[0]))
        else:
            for shrink in (1.0, 0.2):  # a simplex can stall on a ridge, so it starts twice
                simplex = np.vstack([start, start + np.diag(shrink * np.where(start < 0.5, steps, -steps))])
                options: Any = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-9, "maxfev": 400}
                start = minimize(
                    self._loss, start, method="Nelder-Mead", bounds=[(0, 1)] * len(start), options=options
                ).x
        for _ in range(20):
            top = min(self._tried, key=self._loss)
            beside = [
                tuple(np.clip(top + step, 0, 1)) for step in 2e-3 * np.vstack([np.eye(len(top)), -np.eye(len(top))])
            ]
            if min(map(self._loss, beside)) >= self._loss(top) - 1e-9:
                break
        if (best := self._tried[top]) is None:
            raise NotSolvedError("No setting of the rules has an equilibrium that could be found. Give the settings.")
        return best, [outcome for position in beside if (outcome := self._tried[position])]

    def _climb(self, position: float, step: float) -> None:
        def loss(position: float) -> float:
            return self._loss([min(max(position, 0.0), 1.0)])

        while (better := min(position, position - step, position + step, key=loss)) != position:
            position = better
        minimize_scalar(loss, bounds=(max(position - step, 0.0), min(position + step, 1.0)), options={"xatol": 1e-7})

    def _scan(self) -> tuple[Floats, Floats]:
        """The best position by the sketch, and the spacing of the scan."""
        others = [name for name in self._levers if name != "quota_price"]
        count = _SCANNED[len(others) - 1]
        found: list[tuple[float, list[float]]] = []
        for position in itertools.product(np.linspace(0, 1, count), repeat=len(others)):
            rules = self._rules(position)
            prices = charges(self._game, rules) if self._problem.quota.unit != "none" else np.zeros(1)
            sketch = self._game.sketcher(rules, prices)
            if self._quota is None:
                at = int(sketch.rent.argmax())
            else:
                wanted = sketch.quota_used > self._quota
                at = int(
                    np.flatnonzero(wanted).max(initial=0)
                    if self._problem.quota.reported == "highest"
                    else wanted.argmin()
                )
            found.append((sketch.rent[at], [*position, at / max(len(prices) - 1, 1)][: len(self._levers)]))
        steps = [1 / (count - 1)] * len(others) + [0.02] * (len(self._levers) - len(others))
        return np.array(max(found, key=lambda pair: pair[0])[1]), np.array(steps)

    def _rules(self, position: tuple[float, ...]) -> Rules:
        cohort, rules = self._problem._cohort, self._given
        for name, at in zip(self._levers, position, strict=False):
            if name == "min_size":
                rules = rules._replace(
                    min_size=cohort.start + at * min(2 * (cohort.peak - cohort.start), cohort.far - cohort.start)
                )
            elif name == "max_effort":
                most = min(rules.max_effort, 100 * cohort.mortality + 100 / (cohort.peak - cohort.start))
                least = min(0.01 * cohort.mortality, 0.1 * most)
                rules = rules._replace(max_effort=least * (most / least) ** at)
            else:
                grid = charges(self._game, rules, 1 if name == "quota_price" else 2)
                rules = rules._replace(**{name: float(np.interp(at, np.linspace(0, 1, len(grid)), grid))})
        return rules

    def _loss(self, position: Any) -> float:
        position = tuple(map(float, position))
        if position not in self._tried:
            self._progress(f"trying setting {len(self._tried) + 1} of the rules")
            try:
                self._tried[position] = self._outcome(self._rules(position))
            except NotSolvedError:
                self._tried[position] = None
        outcome = self._tried[position]
        return 1e9 if outcome is None else -outcome.rent / self._problem._cohort.peak_biovalue

    def _outcome(self, rules: Rules) -> Outcome:
        if self._quota is None:
            return self._game.solve(rules)
        return reported(self._problem, clearing(self._game, rules, self._quota))
