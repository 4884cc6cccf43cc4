"""Solves first-order conditions in the efforts alone. The Pyomo model gives the states, co-states and slopes."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optfish.common.aliases import Progress
from optfish.common.arrays import Floats, Indices
from optfish.formulations.mixed_fishery.path import PathFormulation
from optfish.formulations.mixed_fishery.states import Linearised, StateEquations
from optfish.kinds.mixed_fishery.simulating.complementarity import Complementarity, Pushes
from optfish.kinds.mixed_fishery.simulating.marginal_values import marginal_values
from optfish.kinds.mixed_fishery.simulator import Simulator
from optfish.kinds.mixed_fishery.sizes import as_several, curvature, turnover
from optfish.kinds.workspace import CompiledModel
from optfish.problems.mixed_fishery.outcome import Payoffs
from optfish.solvers import SolverError

_SETTLED, _NEARLY_SETTLED = 1e-11, 1e-9  # a step, as a share of the effort's size
SAME = 1e-4  # two answers whose efforts differ by less are one
_MEMORY, _PATIENCE, _RESTARTS = 20, 25, 3
_MOST_FOR_NEWTON, _MOST_WORK = 500, 6_000_000  # efforts; and efforts x players x years x age classes
_NUDGE = 1e-6


class Choosers(NamedTuple):
    """Who chooses each fleet's effort, and for what."""

    payoffs: Payoffs
    chooser_of: Indices  # by fleet: the number of its payoff


class EffortModel:
    """A compiled model, as a function of efforts by period and fleet. `steps` counts how often it was solved."""

    def __init__(self, model: CompiledModel[PathFormulation], most_steps: int, progress: Progress) -> None:
        self.model, self.fishery, self.progress = model, model.formulation.parameters, progress
        self.equations = StateEquations(model.formulation, model.solver)
        self.simulator = Simulator(self.fishery)
        self.steps, self._most_steps = 0, most_steps

    def states(self, efforts: Floats) -> Linearised:
        """A simulation is the first guess, from which Newton's method solves the model's own equations."""
        return self.equations.solve(self.simulator.run(efforts[self.fishery.period_of]))

    def slopes(self, point: Linearised, choosers: Choosers) -> Floats:
        """By period and fleet: the slope of its chooser's payoff in its effort."""
        slopes = self.equations.slopes(point, choosers.payoffs).effort
        self.steps += 1
        return self.fishery.sum_by_period(slopes[:, choosers.chooser_of, np.arange(len(choosers.chooser_of))])

    def is_same(self, efforts: Floats, other: Floats) -> bool:
        return bool((np.abs(efforts - other) <= SAME * self.fishery.effort_size).all())

    def settle(self, start: Floats, choosers: Choosers, known: Sequence[Floats] = ()) -> Floats | None:
        """Efforts at which no chooser has a slope to follow; None if none were found. Near `known` ones it stops.

        Each step moves the efforts by their slopes over their curvatures, within their bounds. Anderson's mixing of the
        last steps speeds that up. When it stalls, it starts again from its best point with shorter steps.
        """
        best, least_error, last_step = start, np.inf, self.steps + self._most_steps
        for restart in range(_RESTARTS):
            try:
                efforts, error = self._mix(best, choosers, known, 0.4**restart, last_step)
            except SolverError:
                continue
            if error < least_error:
                best, least_error = efforts, error
            if least_error <= _NEARLY_SETTLED:
                return best
        return None

    def _mix(
        self, efforts: Floats, choosers: Choosers, known: Sequence[Floats], damping: float, last_step: int
    ) -> tuple[Floats, float]:
        (least, most), size = self.fishery.effort_bounds, self.fishery.effort_size
        lengths = damping / self._curvature(efforts, choosers)
        history: deque[tuple[Floats, Floats]] = deque(maxlen=_MEMORY + 1)
        best, least_error, stalled = efforts, np.inf, 0
        while self.steps < last_step and stalled < _PATIENCE and least_error > _SETTLED:
            if reached := [other for other in known if self.is_same(efforts, other)]:
                return reached[0], 0.0
            target = np.clip(efforts + lengths * self.slopes(self.states(efforts), choosers), least, most)
            step = (target - efforts) / size
            error = float(np.abs(step).max()) / damping
            self.progress(f"step {self.steps}: efforts still move by {error:.1g}")
            stalled = 0 if error < 0.9 * least_error else stalled + 1
            if error < least_error:
                best, least_error = target, error
            history.append((target.ravel(), step.ravel()))
            targets, steps = (np.diff(np.array(column), axis=0).T for column in zip(*history, strict=True))
            mixing = np.linalg.lstsq(steps, step.ravel(), rcond=1e-10)[0]
            efforts = np.clip(target - (targets @ mixing).reshape(target.shape), least, most)
        return best, least_error

    def _curvature(self, efforts: Floats, choosers: Choosers) -> Floats:
        fleets = np.arange(len(choosers.chooser_of))
        weights = choosers.payoffs.profit[0, choosers.chooser_of, fleets] / self.fishery.discount[0]
        return np.asarray(weights * curvature(self.fishery, self.simulator.run(efforts[self.fishery.period_of])))

    def settle_by_newton(self, start: Floats, choosers: Choosers) -> Floats | None:
        """For conditions too stiff for steps, as when costs hardly rise. None if it fails, or there are many efforts.

        The conditions are the model's. Their slopes, which only steer the search, are differences in the simulator.
        """
        fishery, size = self.fishery, self.fishery.effort_size
        payoffs = choosers.payoffs.profit.shape[1]
        if start.size > _MOST_FOR_NEWTON or start.size * payoffs * fishery.model_years * len(fishery.ages) > _MOST_WORK:
            return None
        scale = (self._curvature(start, choosers) * size).ravel()

        def pushes(scaled: Floats) -> Pushes:
            efforts = scaled.reshape(start.shape) * size
            self.progress(f"step {self.steps}: by Newton's method")
            slopes = self.slopes(self.states(efforts), choosers).ravel()
            return Pushes(slopes / scale, lambda: self._second_slopes(efforts, choosers) / scale[:, None])

        least, most = ((bound / size).ravel() for bound in fishery.effort_bounds)
        try:
            found = Complementarity(pushes, least, most, most_steps=12, restarts=1).solve((start / size).ravel())
        except SolverError:
            return None
        return None if found is None else np.clip(found.reshape(start.shape) * size, *fishery.effort_bounds)

    def _second_slopes(self, efforts: Floats, choosers: Choosers) -> Floats:
        """Of each chooser's slope, in each effort as a share of its size."""
        fishery = self.fishery
        nudges = _NUDGE * np.eye(efforts.size + 1, efforts.size).reshape(-1, *efforts.shape) * fishery.effort_size
        runs = self.simulator.run_many((efforts + nudges).swapaxes(0, 1)[fishery.period_of])
        slopes = np.empty((len(efforts), len(nudges), len(fishery.fleets)))
        for chooser in np.unique(choosers.chooser_of):
            own, payoff = choosers.chooser_of == chooser, choosers.payoffs.chosen(np.array([chooser]))
            slopes[..., own] = fishery.sum_by_period(marginal_values(self.simulator, runs, payoff).effort[..., own])
        return np.asarray((slopes[:, :-1] - slopes[:, -1:]).swapaxes(1, 2).reshape(efforts.size, -1) / _NUDGE)

    def ascend(self, start: Floats, owner: Choosers) -> Floats:
        """Climbs one payoff by L-BFGS-B. It never ends lower than it began, but it hardly sees the late years."""
        from scipy.optimize import Bounds, minimize

        money = float(turnover(self.fishery, self.states(start).outcome) @ self.fishery.fleet_weights)
        scale = np.sqrt(self._curvature(start, owner) / money)
        least, most = self.fishery.effort_bounds

        def loss(scaled: Floats) -> tuple[float, Floats]:
            point = self.states(scaled.reshape(scale.shape) / scale)
            self.progress(f"step {self.steps}: climbing")
            value = float(owner.payoffs.values(as_several(point.outcome))[0])
            return -value / money, -(self.slopes(point, owner) / scale).ravel() / money

        bounds = Bounds((least * scale).ravel(), (most * scale).ravel())
        found = minimize(
            loss,
            (start * scale).ravel(),
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options={"maxfun": self._most_steps, "maxcor": _MEMORY, "ftol": 1e-14, "gtol": 1e-10},
        )
        return np.asarray(np.clip(found.x.reshape(scale.shape) / scale, least, most))
