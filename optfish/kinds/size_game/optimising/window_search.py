"""Solves the knife-edge model, moving its window until that holds the answer."""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from optfish.common.arrays import Floats
from optfish.common.errors import NotSolvedError
from optfish.formulations.size_game import reading, scaling
from optfish.formulations.size_game.knife_edge import KnifeEdge
from optfish.formulations.size_game.quadrature import StackedCurves, fit_window
from optfish.kinds.size_game.outcome import Strategy
from optfish.kinds.solve_log import SolveLog
from optfish.kinds.workspace import CompiledModel
from optfish.problems.size_game.parameters import SizeGameParameters
from optfish.solvers import Result

_MOST_MOVES = 20
_GOOD_FIT, _NO_GAIN, ON_BOUND = 1e-8, 1e-7, 1e-6  # relative: a polynomial's misfit, a gain, a distance to a bound


class Decision(NamedTuple):
    """The choice of a first size and an effort that is to be made."""

    curves: StackedCurves
    breaks: Floats
    min_size: float
    least_effort: float
    most_effort: float
    maximises_profit: bool  # otherwise the players' first-order conditions are solved
    quota: float | None = None


class Step(NamedTuple):
    """The answer within one window."""

    first_size: float
    effort: float
    gains: reading.Gains
    scales: scaling.KnifeEdgeScales
    misfit: float
    result: Result


class _Choice(NamedTuple):
    """A first size or an effort, which may be held on a bound."""

    value: float
    is_held: bool


class _Window(NamedTuple):
    """The first sizes that one solve may choose from. They lie within one price class."""

    low: float
    high: float
    half_width: float  # before it was cut to fit the class
    class_start: float
    class_end: float


class WindowSearch:
    def __init__(
        self, parameters: SizeGameParameters, model: CompiledModel[KnifeEdge], log: SolveLog, decision: Decision
    ) -> None:
        self._parameters = parameters
        self._cohort = parameters.cohort
        self._model = model
        self._log = log
        self._decision = decision
        jumps = parameters.cohort.jumps
        self._class_starts = np.append(decision.min_size, jumps[jumps > decision.min_size])

    def run(self, start: Strategy) -> Step:
        """Where moving both choices at once stalls, as it can on a kink, the first size is bracketed instead."""
        fixed_size = self._parameters.fleet.first_size
        if fixed_size is not None:
            step = self._converge(fixed_size, start.effort, size_is_fixed=True)
        else:
            step = self._converge(self._snapped(start.first_size), start.effort, size_is_fixed=False)
        return self._bracket_first_size(start) if step is None else step

    def _snapped(self, size: float) -> float:
        """The start of a price class, if the size differs from that only by rounding."""
        return next((start for start in self._class_starts if abs(size - start) <= 1e-12 * start), size)

    def _bracket_first_size(self, start: Strategy) -> Step:
        """Walks in the direction of gain until that changes sign, with the best effort at each size."""
        cohort = self._cohort
        steps: list[Step] = []

        def gain_from_earlier(size: float) -> float:
            step = self._converge(size, steps[-1].effort if steps else start.effort, size_is_fixed=True)
            if step is None:
                raise NotSolvedError("No equilibrium was found in which all players do the same.", "no_equilibrium")
            steps.append(step)
            return step.gains.from_earlier

        size, stride = start.first_size, 0.02 * (cohort.peak_size - cohort.recruit_size)
        downwards = gain_from_earlier(size) > 0
        bound = self._decision.min_size if downwards else cohort.final_size
        while size != bound:
            previous = size
            size = max(size - stride, bound) if downwards else min(size + stride, bound)
            if (gain_from_earlier(size) > 0) != downwards:
                root = brentq(gain_from_earlier, previous, size, xtol=1e-10 * stride)
                gain_from_earlier(next((jump for jump in cohort.jumps if abs(jump - root) < 1e-8 * stride), root))
                break
            stride *= 1.3
        return steps[-1]

    def _converge(self, start_size: float, start_effort: float, size_is_fixed: bool) -> Step | None:
        """A choice on a bound is held there and its condition dropped, for as long as the player pushes against it."""
        decision, natural_mortality = self._decision, self._cohort.natural_mortality
        start_effort = float(np.clip(start_effort, decision.least_effort, decision.most_effort))
        effort = _Choice(start_effort, is_held=start_effort in (decision.least_effort, decision.most_effort))
        size = _Choice(start_size, is_held=start_size in self._class_starts)
        zoom = 1.0
        for _ in range(_MOST_MOVES):
            mean_life = 1 / (natural_mortality + effort.value)
            window = self._window_around(size.value, mean_life, zoom)
            size_is_free = not size_is_fixed and not size.is_held and effort.value > 0
            held_before = size.is_held, effort.is_held
            step = self._solve_in(window, size.value, effort, size_is_free)
            must_refit = abs(np.log((natural_mortality + step.effort) * mean_life)) > 0.3

            effort = self._next_effort(step, effort.is_held)
            size = _Choice(step.first_size, size.is_held)
            if size.is_held and not size_is_fixed and effort.value > 0:
                size = self._released_if_gainful(step, window)
            elif size_is_free and (edge := _edge_reached(step.first_size, window)) is not None:
                size = self._size_at_edge(edge, window)
                must_refit = edge < self._cohort.final_size
                zoom = min(2 * zoom, 1.0)
            if step.misfit > _GOOD_FIT and zoom > 1e-4 and not must_refit:
                must_refit = True
                zoom /= 8
            if not must_refit and held_before == (size.is_held, effort.is_held):
                is_answer = decision.maximises_profit or _is_equilibrium(step.gains, size_is_free, not effort.is_held)
                return step if is_answer else None
        return None

    def _window_around(self, size: float, mean_life: float, zoom: float) -> _Window:
        starts = self._class_starts
        following = int(np.searchsorted(starts, size, side="right"))
        class_start = starts[following - 1]
        class_end = np.nextafter(starts[following], 0) if following < len(starts) else self._cohort.final_size
        half_width = zoom * min(0.4 * mean_life, max(0.15 * (size - self._cohort.recruit_size), 1e-7 * mean_life))
        low, high = max(class_start, size - half_width), min(class_end, size + half_width)
        return _Window(low, high, half_width, class_start, class_end)

    def _next_effort(self, step: Step, was_held: bool) -> _Choice:
        """Holds an effort that has reached a bound, and releases one that the player would move off it."""
        least, most, effort = self._decision.least_effort, self._decision.most_effort, step.effort
        if not was_held:
            if min(effort - least, most - effort) < ON_BOUND * step.scales.effort:
                return _Choice(least if effort - least < most - effort else most, is_held=True)
        elif least < most:
            if effort == least and step.gains.from_more_effort > _NO_GAIN:
                return _Choice(effort + 1e-4 * min(self._cohort.natural_mortality, most), is_held=False)
            if effort != least and step.gains.from_more_effort < -_NO_GAIN:
                return _Choice(effort - 1e-3 * effort, is_held=False)
        return _Choice(effort, was_held)

    def _released_if_gainful(self, step: Step, window: _Window) -> _Choice:
        """For a first size held at the start of a price class. Starting earlier means a drop in price."""
        size, gain = step.first_size, step.gains.from_earlier
        if gain < -_NO_GAIN:
            return _Choice(size + window.half_width / 2, is_held=False)
        just_below = float(np.nextafter(size, 0))
        value_below, value = self._decision.curves(np.array([just_below, size]))[0]
        if size > self._decision.min_size and gain - (value - value_below) / step.scales.fish_value > _NO_GAIN:
            return _Choice(just_below, is_held=False)
        return _Choice(size, is_held=True)

    def _size_at_edge(self, edge: float, window: _Window) -> _Choice:
        """A first size that has reached either end of its price class is held where a class starts."""
        if edge < self._cohort.final_size:
            if edge == window.class_end:
                return _Choice(np.nextafter(edge, np.inf), is_held=True)
            if edge == window.class_start:
                return _Choice(edge, is_held=True)
        return _Choice(edge, is_held=False)

    def _solve_in(self, window: _Window, size: float, effort: _Choice, size_is_free: bool) -> Step:
        decision, formulation, solver = self._decision, self._model.formulation, self._model.solver
        model = formulation.model
        fit = fit_window(self._cohort, decision.curves, decision.breaks, window.low, window.high, effort.value)
        scales = scaling.knife_edge_scales(self._parameters, fit, size, effort.value)
        formulation.set_window(fit)
        self._set_decision(scales, effort, size_is_free)
        model.first_size.set_value(size, skip_validation=True)
        model.first_size.fixed = not size_is_free
        try:
            start = scaling.knife_edge_start(model, solver, scales, size, effort.value)
            result = self._log.solve(start, scaling.knife_edge_hints(model, solver, scales, window.high - window.low))
        finally:
            model.first_size.unfix()
        solver.load(result)
        if decision.maximises_profit:
            gains = reading.owner_gains(model, result, scales)
        else:
            gains = reading.player_gains(model, scales)
        return Step(model.first_size.value, model.effort.value, gains, scales, fit.misfit, result)

    def _set_decision(self, scales: scaling.KnifeEdgeScales, effort: _Choice, size_is_free: bool) -> None:
        decision = self._decision
        is_game = not decision.maximises_profit
        self._model.formulation.set(
            {
                "share": self._parameters.player_share if is_game else 1.0,
                "least_effort": effort.value if effort.is_held else decision.least_effort,
                "most_effort": effort.value if effort.is_held else decision.most_effort,
                "quota": np.inf if decision.quota is None else decision.quota,
                "weight_on_profit": 0.0 if is_game else 1 / scales.money,
                "weight_on_size": 1 / scales.fish_value if is_game and size_is_free else 0.0,
                "weight_on_effort": 1 / scales.money_per_effort if is_game and not effort.is_held else 0.0,
            }
        )


def _edge_reached(size: float, window: _Window) -> float | None:
    above_low, below_high = size - window.low, window.high - size
    if min(above_low, below_high) < 1e-4 * (window.high - window.low):
        return window.low if above_low < below_high else window.high
    return None


def _is_equilibrium(gains: reading.Gains, size_is_free: bool, effort_is_free: bool) -> bool:
    size_gain = abs(gains.from_earlier) if size_is_free else 0.0
    effort_gain = abs(gains.from_more_effort) if effort_is_free else 0.0
    return max(size_gain, effort_gain) < 100 * _NO_GAIN
