"""The settings of the rules that give most rent: a scan by the approximation, then a search among solved equilibria."""

import itertools
from collections.abc import Iterable

import numpy as np
from scipy.optimize import minimize, minimize_scalar

from optfish.common.aliases import Progress
from optfish.common.arrays import Floats
from optfish.common.errors import NotSolvedError
from optfish.kinds.size_game.outcome import Outcome
from optfish.kinds.size_game.simulating.initial_guesses import RoughEquilibria
from optfish.problems.size_game.cohort import QUOTA, TAX_BASE
from optfish.problems.size_game.parameters import Rules, SizeGameParameters

from .games import Game
from .market import charges_to_scan, market_equilibria, reported_equilibrium

_SCANNED = (24, 9, 6)  # values of each rule, where one, two or three are scanned beside the quota
_SMALL_STEP = 2e-3
Position = tuple[float, ...]  # for each rule that is chosen, from 0 to 1 along its range


def rules_to_choose(parameters: SizeGameParameters) -> list[str]:
    """The fields of Rules that are set to "best". The quota price comes last, since its range depends on the others."""
    is_best = {
        "min_size": parameters.limits.min_size == "best",
        "max_effort": parameters.limits.max_effort == "best",
        "tax_rate": parameters.tax.unit != "none" and parameters.tax.rate == "best",
        "quota_price": parameters.quota.unit != "none" and parameters.quota.size == "best",
    }
    return [name for name, chosen in is_best.items() if chosen]


class Regulator:
    def __init__(self, game: Game, progress: Progress) -> None:
        self._game = game
        self._parameters = game.parameters
        self._progress = progress
        self._chosen = rules_to_choose(game.parameters)
        self._tried: dict[Position, Outcome | None] = {}  # None where no equilibrium was found

    def best(self) -> tuple[Outcome, list[Outcome]]:
        """The best outcome, and those a small step to either side on each rule."""
        start, steps = self._scan()
        if len(start) == 1:
            self._search_line(float(start[0]), float(steps[0]))
        else:
            self._search_simplex(start, steps)
        small_steps = _SMALL_STEP * np.vstack([np.eye(len(start)), -np.eye(len(start))])
        for _ in range(20):
            top = min(self._tried, key=self._loss)
            neighbours = [tuple(np.clip(top + step, 0, 1)) for step in small_steps]
            if min(map(self._loss, neighbours)) >= self._loss(top) - 1e-9:
                break
        best = self._tried[top]
        if best is None:
            raise NotSolvedError("No setting of the rules has an equilibrium that could be found. Give the settings.")
        return best, [outcome for position in neighbours if (outcome := self._tried[position])]

    def _search_line(self, position: float, step: float) -> None:
        def loss(position: float) -> float:
            return self._loss([min(max(position, 0.0), 1.0)])

        while (better := min(position, position - step, position + step, key=loss)) != position:
            position = better
        minimize_scalar(loss, bounds=(max(position - step, 0.0), min(position + step, 1.0)), options={"xatol": 1e-7})

    def _search_simplex(self, start: Floats, steps: Floats) -> None:
        for shrink in (1.0, 0.2):  # a simplex can stall on a ridge, so it starts twice
            simplex = np.vstack([start, start + np.diag(shrink * np.where(start < 0.5, steps, -steps))])
            start = minimize(
                self._loss,
                start,
                method="Nelder-Mead",
                bounds=[(0, 1)] * len(start),
                options={"initial_simplex": simplex, "xatol": 1e-4, "fatol": 1e-9, "maxfev": 400},
            ).x

    def _scan(self) -> tuple[Floats, Floats]:
        """The best position by the approximation, which takes all quota prices at once; and the scan's spacing."""
        scanned = [name for name in self._chosen if name != "quota_price"]
        chooses_quota = "quota_price" in self._chosen
        count = _SCANNED[len(scanned) - 1]
        rents: dict[Position, float] = {}
        for position in itertools.product(np.linspace(0, 1, count).tolist(), repeat=len(scanned)):
            rules = self._rules_at(position)
            has_quota = self._parameters.quota.unit != "none"
            prices = charges_to_scan(self._game, rules, QUOTA) if has_quota else np.zeros(1)
            rough = self._game.approximation.equilibria(rules, prices)
            at = self._index_of_price(rough)
            price_position = (at / max(len(prices) - 1, 1),) if chooses_quota else ()
            rents[position + price_position] = rough.rent[at]
        steps = [0.02 if name == "quota_price" else 1 / (count - 1) for name in self._chosen]
        return np.array(max(rents, key=lambda position: rents[position])), np.array(steps)

    def _index_of_price(self, rough: RoughEquilibria) -> int:
        """Of the price that gives most rent, or else of the one that clears the given quota."""
        quota = self._parameters.given_quota
        if quota is None:
            return int(rough.rent.argmax())
        exceeds_quota = rough.quota_used > quota
        if self._parameters.quota.reported == "highest":
            return int(np.flatnonzero(exceeds_quota).max(initial=0))
        return int(exceeds_quota.argmin())

    def _rules_at(self, position: Position) -> Rules:
        cohort, rules = self._parameters.cohort, self._parameters.given_rules
        to_peak = cohort.peak_size - cohort.recruit_size
        for name, share in zip(self._chosen, position, strict=False):
            if name == "min_size":
                reach = min(2 * to_peak, cohort.tail_size - cohort.recruit_size)
                rules = rules._replace(min_size=cohort.recruit_size + share * reach)
            elif name == "max_effort":
                most = min(rules.max_effort, 100 * cohort.natural_mortality + 100 / to_peak)
                least = min(0.01 * cohort.natural_mortality, 0.1 * most)
                rules = rules._replace(max_effort=least * (most / least) ** share)
            elif name == "tax_rate":
                rules = rules._replace(tax_rate=self._charge_at(share, rules, TAX_BASE))
            else:
                rules = rules.at_price(self._charge_at(share, rules, QUOTA))
        return rules

    def _charge_at(self, share: float, rules: Rules, measure: int) -> float:
        charges = charges_to_scan(self._game, rules, measure)
        return float(np.interp(share, np.linspace(0, 1, len(charges)), charges))

    def _loss(self, coordinates: Iterable[float]) -> float:
        position = tuple(map(float, coordinates))
        if position not in self._tried:
            self._progress(f"trying setting {len(self._tried) + 1} of the rules")
            try:
                self._tried[position] = self._outcome(self._rules_at(position))
            except NotSolvedError:
                self._tried[position] = None
        outcome = self._tried[position]
        return 1e9 if outcome is None else -outcome.rent / self._parameters.cohort.peak_biovalue

    def _outcome(self, rules: Rules) -> Outcome:
        quota = self._parameters.given_quota
        if quota is None:
            return self._game.solve(rules)
        return reported_equilibrium(self._parameters.quota, market_equilibria(self._game, rules, quota))
