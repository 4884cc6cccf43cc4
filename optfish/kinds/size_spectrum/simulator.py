"""A size spectrum through time, by implicit upwind steps. Any leading axes of the arrays are separate seas."""

import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import LinAlgWarning, lu_factor, lu_solve
from scipy.linalg.blas import dtbsv

from optfish.common.arrays import Floats
from optfish.problems.size_spectrum.declaration import SizeSpectrum
from optfish.problems.size_spectrum.parameters import Calibration

_SETTLED, _TINY = 1e-11, 1e-250


class State(NamedTuple):
    fish: Floats  # number density by class and weight
    plankton: Floats


class Fished(NamedTuple):
    """A sea under these efforts."""

    state: State
    effort: Floats


class Accounts(NamedTuple):
    """By fleet."""

    stock: Floats
    mean_price: Floats
    catch: Floats
    rent: Floats


class UnsettledError(ArithmeticError):
    """No steady state was found."""


class Simulator:
    def __init__(self, problem: SizeSpectrum, calibration: Calibration) -> None:
        self.problem, self.calibration, self.sea = problem, calibration, problem._sea
        sea, given = self.sea, problem.ecosystem
        self._given, weights = given, sea.weights
        self._intake, self._burn = (
            given.max_intake * weights**given.intake_exponent,
            given.metabolism * weights**given.metabolism_exponent,
        )
        self._search = given.search_volume * weights**given.search_exponent
        self._background = given.background_mortality * sea.asymptotes[:, None] ** (given.intake_exponent - 1)
        self._regrowth = given.resource_rate * sea.prey_weights[: sea.plankton_cells] ** (given.metabolism_exponent - 1)
        shares = sea.asymptotes**calibration.recruit_exponent
        self._recruits = calibration.recruit_level * sea.capacity[sea.first] * shares / shares.sum()
        self._gear = sea.selection.reshape(len(sea.selection), -1)
        biomass = sea.selection * weights * sea.widths
        self._selected = np.concatenate([biomass, biomass * sea.prices[:, None]]).reshape(2 * len(biomass), -1).T
        self.tonnes = 1e-6 * calibration.volume
        self._factors: dict[Any, Any] = {}

    def community(self, state: State) -> Floats:
        total = np.zeros((*state.plankton.shape[:-1], len(self.sea.prey_weights)))
        total[..., self.sea.first :] = state.fish.sum(axis=-2)
        total[..., : self.sea.plankton_cells] += state.plankton
        return total

    def feeding_and_predation(self, community: Floats) -> tuple[Floats, Floats]:
        sea = self.sea
        food = self._search * ((community * sea.prey_weights * sea.prey_widths) @ sea.preference.T)
        feeding = food / (food + self._intake)
        return feeding, ((1 - feeding) * self._search * community[..., sea.first :] * sea.widths) @ sea.preference

    def spare_energy(self, feeding: Floats) -> Floats:
        return np.asarray(self._given.assimilation * feeding * self._intake - self._burn)

    def starving(self, state: State) -> float | None:
        """The least weight at which fish cannot grow, if there is one."""
        hungry = (self.spare_energy(self.feeding_and_predation(self.community(state))[0]) <= 0)[:-1]
        return float(self.sea.weights[hungry.argmax()]) if hungry.any() else None

    def advance(self, state: State, community: Floats, effort: Floats, rate: float) -> State:
        """A step of 1 / rate years, implicit in the fish and plankton, with feeding and predation as in `community`."""
        sea, (feeding, predation) = self.sea, self.feeding_and_predation(community)
        growth = np.maximum(self.spare_energy(feeding), 0.0)[..., None, :] * sea.for_growth
        fishing = (effort @ self._gear).reshape(*effort.shape[:-1], *sea.alive.shape)
        loss = growth / sea.widths + predation[..., None, sea.first :] + (fishing + self._background + rate)
        known, band = rate * state.fish / loss, np.zeros((*loss.shape, 2))
        known[..., 0] = self._recruits
        band[..., :-1, 1] = -growth[..., :-1] / (sea.widths[1:] * loss[..., 1:])
        fish = dtbsv(1, band.reshape(-1, 2).T, known.ravel(), lower=1, diag=1).reshape(loss.shape)
        cells = sea.plankton_cells
        gained = rate * state.plankton + self._regrowth * sea.capacity[:cells]
        return State(fish, gained / (rate + self._regrowth + predation[..., :cells]))

    def stocks(self, state: State) -> tuple[Floats, Floats]:
        """The biomass that each fleet selects, and its value."""
        sums = state.fish.reshape(*state.fish.shape[:-2], -1) @ self._selected
        return sums[..., : len(self._gear)], sums[..., len(self._gear) :]

    def accounts(self, state: State, effort: Floats, cost_levels: Floats) -> Accounts:
        stock, value = self.stocks(state)
        stock = np.maximum(stock, _TINY)
        elasticities = np.array([fleet.stock_elasticity for fleet in self.problem._fleets.values()])
        rent = self.tonnes * effort * (value - cost_levels * stock ** (1 - elasticities))
        return Accounts(stock, value / stock, self.tonnes * effort * stock, rent)

    def course(self, state: State, efforts: Any, step: float, catch: Floats | None = None) -> Iterator[Fished]:
        """The sea after each of these steps. A fleet whose `catch` is not NaN takes that, if its effort can."""
        for effort in efforts:
            if catch is not None:
                needed = catch / (self.tonnes * np.maximum(self.stocks(state)[0], _TINY))
                effort = np.where(np.isnan(catch), effort, np.minimum(needed, self.problem._max_effort))
            state = self.advance(state, self.community(state), effort, 1 / step)
            yield Fished(state, effort)

    def implicit(self, start: State, effort: Floats, rate: float = 0.0, catch: Floats | None = None) -> Fished:
        """A fully implicit step of 1 / rate years from `start`; at rate 0, the steady state. By Newton's method.

        A fleet whose `catch` is not NaN lands that, and its effort is only a first guess.
        """
        held = np.zeros(len(effort), bool) if catch is None else catch > 0
        effort = effort if catch is None else np.where(catch == 0, 0.0, effort)
        count, floor = len(self.sea.prey_weights), 1e-9 * self.sea.capacity  # what is scarcer has no say

        def stepped(logs: Floats) -> tuple[Floats, Fished]:
            efforts = np.tile(effort, (*logs.shape[:-1], 1))
            efforts[..., held] = np.exp(logs[..., count:])
            state = self.advance(start, np.maximum(np.exp(logs[..., :count]) - floor, 0.0), efforts, rate)
            missed = np.log(self.tonnes * efforts * self.stocks(state)[0] + _TINY)[..., held] - np.log(
                [] if catch is None else catch[held]
            )
            return np.concatenate([np.log(self.community(state) + floor) - logs[..., :count], missed], -1), Fished(
                state, efforts
            )

        logs, key = (
            np.append(np.log(self.community(start) + floor), np.log(np.maximum(effort[held], 1e-3))),
            (rate, held.tobytes()),
        )
        misses, found = stepped(logs)
        fresh = False
        for _ in range(150):
            if (size := np.abs(misses).max()) < _SETTLED:
                return found
            if key not in self._factors:  # the slopes are kept for as long as they serve
                moved = [
                    stepped(logs + 1e-6 * part)[0]
                    for part in np.array_split(np.eye(len(logs)), -(-len(logs) * start.fish.size // 60_000))
                ]
                with warnings.catch_warnings(action="ignore", category=LinAlgWarning):  # the step then fails below
                    self._factors[key] = lu_factor((np.concatenate(moved) - misses).T / 1e-6, check_finite=False)
                fresh = True
            change = -lu_solve(self._factors[key], misses, check_finite=False)
            for length in min(1.0, 2 / np.abs(change).max()) * 0.5 ** np.arange(6 if fresh else 1):
                trial = stepped(logs + length * change)
                if better := np.linalg.norm(trial[0]) < np.linalg.norm(misses):
                    logs, (misses, found) = logs + length * change, trial
                    break
            if not better and fresh:
                break
            if not np.abs(misses).max() < 0.4 * size:
                del self._factors[key]
            fresh = False
        self._factors.pop(key, None)
        raise UnsettledError

    def steady(self, effort: Floats, catch: Floats | None = None, near: State | None = None) -> Fished:
        """From `near`, or from a sea full of plankton. Where Newton's method needs it, the sea first runs a while."""
        sea = self.sea
        runs = (0, 5, 30) if near else (12, 30)  # years
        if near is None:
            empty = State(np.zeros(sea.alive.shape), sea.capacity[: sea.plankton_cells])
            near = self.advance(
                empty, sea.capacity * np.where(sea.prey_weights < 1000 * sea.weights[0], 0.7, 0.1), effort, 0.0
            )
        with np.errstate(all="ignore"):
            for years in runs:
                for _ in range(10 * years):
                    near = self.advance(near, self.community(near), effort, 10.0)
                try:
                    return self.implicit(near, effort, 0.0, catch)
                except UnsettledError:
                    continue
        raise UnsettledError
