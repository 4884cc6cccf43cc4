"""Asks the steady-state model its questions: today's sea, the optimum, Nash and open access."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InfeasibleError, NotSolvedError
from optfish.formulations.size_spectrum.equations import STATES, Reading
from optfish.formulations.size_spectrum.steady_state import SteadyState
from optfish.kinds.size_spectrum.checks import REPLAY
from optfish.kinds.size_spectrum.simulating.calibration import (
    Today,
    by_fleet,
    cost_levels,
    landing,
    landings_today,
    settled,
    sketch_today,
    target_shares,
)
from optfish.kinds.size_spectrum.simulator import Fished, Simulator, State
from optfish.kinds.workspace import Workspace
from optfish.problems.size_spectrum.declaration import SizeSpectrum
from optfish.problems.size_spectrum.parameters import Calibration
from optfish.solvers import Result, SolverError
from optfish.solvers.run import Hints

_ROUNDS, _STILL = 80, 5e-7  # efforts and log densities that move less than this have come to rest


def as_fished(reading: Reading) -> Fished:
    return Fished(State(reading.fish, reading.plankton), reading.effort)


class Steady:
    """In every question an array has an entry for each fleet, which is NaN where nothing is said of it."""

    def __init__(self, problem: SizeSpectrum, workspace: Workspace, today: Today | None = None) -> None:
        self.problem, self._workspace, self.iterations = problem, workspace, list[int | None]()
        self.formulation, self.solver = workspace.prepared(SteadyState, problem)
        self.nothing = np.full(len(problem._fleets), np.nan)
        self._use(today or (sketch := sketch_today(problem))[0])
        if today is None:
            self._calibrate(sketch[1])

    def _use(self, today: Today) -> None:
        self.today, self.simulator = today, Simulator(self.problem, today.calibration)
        if weight := self.simulator.starving(today.fished.state):
            raise NotSolvedError(
                f"Fish of {weight:.3g} g find too little food to grow, and this model has no starvation. Give them "
                "more food, or a lower ecosystem.metabolism.",
                "starvation",
            )
        formulation, accounts = self.formulation, self.simulator.accounts(*today.fished, today.cost_levels)
        stock, price = (
            np.maximum(accounts.stock, 1e-9),
            np.maximum(np.abs(accounts.mean_price), 1e-3 * self.problem._sea.prices.max(1)),
        )
        self.revenues = self.simulator.tonnes * stock * price  # of an effort of 1
        self.sizes = formulation.sized(formulation.model, stock, price, self.simulator.tonnes)
        self.sizes += formulation.calibration_sizes(today.calibration)
        known = np.array(today.calibration)
        formulation.set_arrays(cost_level=today.cost_levels, min_calibrated=known, max_calibrated=known)

    def _calibrate(self, reached: bool) -> None:
        """Today's sea has today's landings; and its stocks and prices, as far as the calibration can give them."""
        problem, sea, sketch = self.problem, self.problem._sea, self.today
        self._workspace.progress("today's sea")
        if sea.to_calibrate:
            free = np.array([key in sea.to_calibrate for key in Calibration._fields])
            known, room = np.array(sketch.calibration), np.abs(sketch.calibration) * [0.9, 0, 0.9] + [0, 1, 0]
            weights = {
                f"{name}_weight": 1.0 * ~np.isnan(by_fleet(problem, key))
                for name, key in (("stock", "stock_today"), ("price", "mean_price_today"))
            }
            self.formulation.set_arrays(
                min_calibrated=known - room * free, max_calibrated=known + room * free, **weights
            )
        try:
            result = self._landing(
                sketch.fished, reached, by_fleet(problem, "effort_today"), landings_today(problem), "landings_today"
            )
        except InfeasibleError:
            if sea.to_calibrate:
                raise self._out_of_reach("with today's landings") from None
            raise
        self.formulation.set_arrays(stock_weight=np.zeros(len(self.nothing)), price_weight=np.zeros(len(self.nothing)))
        reading, calibration = self.read(result), Calibration(*result.value(self.formulation.model.calibrated).tolist())
        shares = target_shares(problem, reading.stock, reading.mean_price)
        if len(shares) == len(sea.to_calibrate) and any(abs(share - 1) > REPLAY for share in shares.values()):
            nearest = ", ".join(f"{share:.1%} of {key}" for key, share in shares.items())
            raise self._out_of_reach(f"({nearest} is the nearest found)")
        self._use(Today(calibration, as_fished(reading), cost_levels(problem, reading.stock, reading.mean_price)))

    def _out_of_reach(self, detail: str) -> InfeasibleError:
        return InfeasibleError(
            f"No {', '.join(self.problem._sea.to_calibrate)} give the fleets' stock_today and mean_price_today "
            f"{detail}. Those targets are the North Sea's unless you give them, and depend on the gear and the prices. "
            "Give your "
            "own, or set ecosystem.calibrate = false."
        )

    def read(self, result: Result) -> Reading:
        return self.formulation.read(result.value)

    def start_at(self, fished: Fished) -> list[tuple[Any, Any]]:
        parts = self.formulation.at(self.formulation.model, self.simulator, fished, self.today.cost_levels)
        return parts + self.formulation.calibrated_at(self.today.calibration)

    def pose(
        self, effort: Floats, catch: Floats, counted: Any = 0.0, taxed: bool = False, entering: Any = False
    ) -> None:
        """Fleets with an `effort` or a `catch` are held at it, those `entering` at no margin. The rest choose."""
        effort, count = np.where(catch == 0, 0.0, effort), len(effort)
        weights, tax = np.broadcast_to(counted, count) * 1.0, by_fleet(self.problem, "tax") * taxed
        self.formulation.set_arrays(
            min_effort=np.nan_to_num(effort),
            max_effort=np.nan_to_num(effort, nan=self.problem._max_effort),
            catch_target=np.nan_to_num(catch),
            catch_slack=np.where(catch > 0, 0.0, np.inf),
            margin_slack=np.where(np.broadcast_to(entering, count), 0.0, np.inf),
            rent_weight=weights,
            catch_weight=-weights * tax,
            tax=tax,
        )

    def solve(self, start: Fished | Result, size: float, rate: float = 0.0, close: bool = True) -> Result:
        """With the start as the anchor."""
        model, solver = self.formulation.model, self.solver
        if isinstance(start, Result):
            anchor = {name: start.value(model.component(name)) for name in STATES}
        else:
            anchor = self.formulation.states(start.state)
        self.formulation.set_arrays(**{f"anchor_{name}": values for name, values in anchor.items()})
        self.formulation.set({"rate": rate})
        hints = Hints(solver.vector(self.sizes), size, close=close)
        result = self._workspace.last = solver.solve(
            start if isinstance(start, Result) else solver.vector(self.start_at(start)), hints
        )
        self.iterations.append(result.iterations)
        return result

    def held(self, effort: Floats, catch: Floats, key: str = "catch") -> Result:
        """Of several efforts that give a catch, the one reached from today's."""
        sketch, reached = landing(self.simulator, self.today.fished, effort, catch)
        if not reached and np.isnan(catch).all():
            sketch, reached = settled(self.simulator, effort), True
        return self._landing(sketch, reached, effort, catch, key)

    def _landing(self, sketch: Fished, reached: bool, effort: Floats, catch: Floats, key: str) -> Result:
        self.pose(effort, catch)
        start: Fished | Result = sketch
        if not reached:
            with self._asking_how_much():
                start = self.solve(sketch, 1.0, close=False)
            if (share := start.value(self.formulation.model.share)) < 1 - 1e-6:
                raise self._too_much(catch, key, share)
            start = as_fished(self.read(start))
        return self.solve(start, 1.0)

    def _too_much(self, catch: Floats, key: str, share: float) -> InfeasibleError:
        asked = []
        remedy = "Lower it." if key == "catch" else "Lower it, give effort_today, or set ecosystem.calibrate = true."
        for (name, fleet), amount in zip(self.problem._fleets.items(), catch, strict=True):
            if not amount > 0:
                continue
            if key == "catch" and fleet.catch is None:
                asked.append(f"today's yield of {amount:g} to the fleet {name}")
                remedy = "Set policy.hold = \"effort\", so that fleets keep today's effort and not today's yield."
            else:
                asked.append(f"fleets.{name}.{key} = {amount:g}")
        return InfeasibleError(
            f"The sea cannot give {' and '.join(asked)}: the most found, with efforts up to "
            f"{self.problem._max_effort:g}, is {share:.1%} of that. {remedy}"
        )

    @contextmanager
    def _asking_how_much(self) -> Iterator[None]:
        self.formulation.set({"min_share": 0.0, "share_weight": 1.0})
        try:
            yield
        finally:
            self.formulation.set({"min_share": 1.0, "share_weight": 0.0})

    def at_rest(self, effort: Floats, catch: Floats, players: Sequence[Any], start: Fished, competing: bool) -> Result:
        """Each player, a mask of fleets, does its best in turn, until none moves. A lone player's is the optimum.

        Fleets outside a player keep their effort or their yield, as the policy says. Those `competing` count only
        their own rent, less their tax.
        """
        rate, hold_yield = self.problem.objective.discount_rate, self.problem.policy.hold == "yield"
        free = np.isnan(effort) & np.isnan(catch)
        latest: Fished | Result = start
        efforts, catches = start.effort, self.simulator.accounts(*start, self.today.cost_levels).catch
        logs = self.formulation.states(start.state)["log_fish"]
        for round_ in range(_ROUNDS):
            self._workspace.progress(f"round {round_ + 1}")
            before = np.append(efforts, logs)
            for player in players:
                others = free & ~player
                by_yield = others & hold_yield & (efforts > 1e-6)
                counted = player if competing else np.ones(len(free))
                self.pose(
                    np.where(others & ~by_yield, efforts, effort),
                    np.where(by_yield, catches, catch),
                    counted,
                    competing,
                )
                near = as_fished(self.read(latest)) if isinstance(latest, Result) and len(players) > 1 else latest
                latest = self._best_reply(near, float(self.revenues @ counted), rate, close=round_ > 0)
                efforts, catches = (
                    latest.value(self.formulation.model.effort),
                    latest.value(self.formulation.model.catch),
                )
            assert isinstance(latest, Result)
            logs = latest.value(self.formulation.model.log_fish)
            if (rate == 0 and len(players) == 1) or np.abs(np.append(efforts, logs) - before).max() < _STILL:
                return latest
        raise NotSolvedError(
            f"The fleets' efforts still move after {_ROUNDS} rounds of best replies, so no steady state was found. "
            f"They were last {', '.join(f'{one:.3g}' for one in efforts)}."
        )

    def _best_reply(self, start: Fished | Result, size: float, rate: float, close: bool) -> Result:
        """If a later round fails, it starts again with the steady state of the last efforts as its anchor."""
        try:
            return self.solve(start, size, rate, close)
        except SolverError:
            if not close:
                raise
        effort = self.read(start).effort if isinstance(start, Result) else start.effort
        return self.solve(settled(self.simulator, effort), size, rate, close=False)

    def open_access(self, effort: Floats, catch: Floats, start: Fished) -> Result:
        """A fleet that can pay its way enters until it no longer can. The simulator suggests who does."""
        sketch, free, most = (
            self._entry(effort, catch, start),
            np.isnan(effort) & np.isnan(catch),
            self.problem._max_effort,
        )
        entering = free & (sketch.effort > 0) & (sketch.effort < most)
        self.pose(np.where(free & ~entering, sketch.effort, effort), catch, taxed=True, entering=entering)
        try:
            return self.solve(sketch, 1.0)
        except SolverError as error:
            raise NotSolvedError(f"No open-access equilibrium was found. {error}") from None

    def _entry(self, effort: Floats, catch: Floats, found: Fished) -> Fished:
        from scipy.optimize import brentq

        simulator, tax, most = self.simulator, by_fleet(self.problem, "tax"), self.problem._max_effort
        elasticities = by_fleet(self.problem, "stock_elasticity")

        def margin(level: float, fleet: int) -> float:
            nonlocal found
            efforts = np.where(np.arange(len(tax)) == fleet, level, found.effort)
            moved, reached = landing(simulator, found, efforts, catch)
            found = moved if reached else settled(simulator, efforts)
            stock, value = (max(one[fleet], 1e-250) for one in simulator.stocks(found.state))
            return float(value / stock - self.today.cost_levels[fleet] * stock ** -elasticities[fleet] - tax[fleet])

        for _ in range(_ROUNDS // 4):
            before = found.effort
            for fleet in np.flatnonzero(np.isnan(effort) & np.isnan(catch)).tolist():
                level, step = found.effort[fleet], 0.1
                first = margin(level, fleet)
                while (other := float(np.clip(level + np.sign(first) * step, 0, most))) != level:
                    if margin(other, fleet) * first < 0:
                        margin(brentq(margin, level, other, (fleet,), xtol=1e-4), fleet)
                        break
                    level, step = other, 2 * step
            if np.abs(found.effort - before).max() < 1e-2:
                break
        return found
