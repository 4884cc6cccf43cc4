"""A size spectrum through time, by implicit upwind steps. Any leading axes of the arrays are separate ecosystems."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.blas import dtbsv

from optfish.common.arrays import Floats
from optfish.problems.size_spectrum.grid import Calibration
from optfish.problems.size_spectrum.parameters import SizeSpectrumParameters

from .newton import Newton, UnsettledError

MIN_STOCK = 1e-250  # stands for none, where a stock divides
_CELLS_IN_A_BATCH = 60_000
_STEPS_A_YEAR = 10  # while running towards a steady state


class State(NamedTuple):
    numbers: Floats  # the density of fish, by class and weight
    plankton: Floats


class FishedState(NamedTuple):
    """A state under these efforts."""

    state: State
    effort: Floats


class Accounts(NamedTuple):
    """The last axis of each is the fleet."""

    stock: Floats
    mean_price: Floats
    catch: Floats
    rent: Floats

    @classmethod
    def stacked(cls, rows: Sequence["Accounts"]) -> "Accounts":
        """With a new first axis, such as time."""
        return cls(*np.array(rows).swapaxes(0, 1))

    def take(self, rows: int | slice) -> "Accounts":
        """From the first axis."""
        return Accounts(*(figure[rows] for figure in self))


class Snapshot(NamedTuple):
    """A state under these efforts, and what the fleets get from it."""

    state: State
    effort: Floats
    accounts: Accounts

    @property
    def fished(self) -> FishedState:
        return FishedState(self.state, self.effort)


class Simulator:
    """`calibration` takes the place of the record's own, which may be only a start for fitting."""

    def __init__(self, parameters: SizeSpectrumParameters, calibration: Calibration) -> None:
        self.parameters = parameters
        self.calibration = calibration
        self.grid = grid = parameters.grid
        self.fleets = fleets = parameters.fleets
        self.tonnes = 1e-6 * calibration.volume  # what a density of 1 g / m^3 makes

        ecosystem, weights = parameters.ecosystem, grid.weights
        self._max_intake = ecosystem.max_intake * weights**ecosystem.intake_exponent
        self._metabolism = ecosystem.metabolism * weights**ecosystem.metabolism_exponent
        self._search_volume = ecosystem.search_volume * weights**ecosystem.search_exponent
        classes = grid.asymptotic_weights
        self._background = ecosystem.background_mortality * classes[:, None] ** (ecosystem.intake_exponent - 1)
        plankton_weights = grid.prey_weights[: grid.plankton_cells]
        self._regrowth = ecosystem.resource_rate * plankton_weights ** (ecosystem.metabolism_exponent - 1)
        shares = classes**calibration.recruit_exponent
        self._recruits = calibration.recruit_level * grid.capacity[grid.egg_index] * shares / shares.sum()

        self._selection = fleets.selection.reshape(fleets.count, -1)
        biomass = fleets.selection * weights * grid.widths
        biomass_and_value = np.concatenate([biomass, biomass * fleets.prices[:, None]])
        self._selected_biomass_and_value = biomass_and_value.reshape(2 * fleets.count, -1).T
        self._newton = Newton()

    def community(self, state: State) -> Floats:
        """The density of all that can be eaten, by prey weight."""
        total = np.zeros((*state.plankton.shape[:-1], len(self.grid.prey_weights)))
        total[..., self.grid.egg_index :] = state.numbers.sum(axis=-2)
        total[..., : self.grid.plankton_cells] += state.plankton
        return total

    def feeding_and_predation(self, community: Floats) -> tuple[Floats, Floats]:
        """The feeding level by the weight of fish, and the mortality from predation by that of prey."""
        grid = self.grid
        food = self._search_volume * ((community * grid.prey_weights * grid.prey_widths) @ grid.preference.T)
        feeding = food / (food + self._max_intake)
        searching = (1 - feeding) * self._search_volume * community[..., grid.egg_index :] * grid.widths
        return feeding, searching @ grid.preference

    def spare_energy(self, feeding: Floats) -> Floats:
        return np.asarray(self.parameters.ecosystem.assimilation * feeding * self._max_intake - self._metabolism)

    def starving_weight(self, state: State) -> float | None:
        """The least weight at which fish cannot grow, if there is one."""
        feeding, _ = self.feeding_and_predation(self.community(state))
        starves = self.spare_energy(feeding)[:-1] <= 0
        return float(self.grid.weights[starves.argmax()]) if starves.any() else None

    def advance(self, state: State, community: Floats, effort: Floats, rate: float) -> State:
        """A step of 1 / rate years, implicit in the fish and plankton, with feeding and predation as in `community`."""
        grid = self.grid
        feeding, predation = self.feeding_and_predation(community)
        growth = np.maximum(self.spare_energy(feeding), 0.0)[..., None, :] * grid.growth_share
        fishing = (effort @ self._selection).reshape(*effort.shape[:-1], *grid.has_fish.shape)
        loss = growth / grid.widths + predation[..., None, grid.egg_index :] + (fishing + self._background + rate)

        # Each cell is fed only by the one below it, so all classes together are one bidiagonal system.
        right_side = rate * state.numbers / loss
        right_side[..., 0] = self._recruits
        band = np.zeros((*loss.shape, 2))
        band[..., :-1, 1] = -growth[..., :-1] / (grid.widths[1:] * loss[..., 1:])
        numbers = dtbsv(1, band.reshape(-1, 2).T, right_side.ravel(), lower=1, diag=1).reshape(loss.shape)

        supply = rate * state.plankton + self._regrowth * grid.plankton_capacity
        return State(numbers, supply / (rate + self._regrowth + predation[..., : grid.plankton_cells]))

    def stock_and_value(self, state: State) -> tuple[Floats, Floats]:
        """The density of the biomass that each fleet selects, and of its value."""
        sums = state.numbers.reshape(*state.numbers.shape[:-2], -1) @ self._selected_biomass_and_value
        return sums[..., : len(self._selection)], sums[..., len(self._selection) :]

    def stock(self, state: State) -> Floats:
        return self.stock_and_value(state)[0]

    def catch(self, fished: FishedState) -> Floats:
        return self.tonnes * fished.effort * self.stock(fished.state)

    def accounts(self, fished: FishedState, cost_levels: Floats) -> Accounts:
        stock, value = self.stock_and_value(fished.state)
        stock = np.maximum(stock, MIN_STOCK)
        rent = self.tonnes * fished.effort * (value - cost_levels * stock ** (1 - self.fleets.stock_elasticity))
        return Accounts(stock, value / stock, self.tonnes * fished.effort * stock, rent)

    def margin(self, accounts: Accounts, cost_levels: Floats) -> Floats:
        """Each fleet's rent on a tonne, before tax."""
        return np.asarray(accounts.mean_price - cost_levels * accounts.stock**-self.fleets.stock_elasticity)

    def typical_prices(self, accounts: Accounts) -> Floats:
        """The mean prices, kept away from zero so that they can serve as a scale."""
        return np.asarray(np.maximum(np.abs(accounts.mean_price), 1e-3 * self.fleets.prices.max(axis=1)))

    def run(
        self, state: State, efforts: Iterable[Floats], step: float, catch: Floats | None = None
    ) -> Iterator[FishedState]:
        """The state after each of these steps. A fleet whose `catch` is not NaN takes that, if its effort can."""
        for effort in efforts:
            if catch is not None:
                needed = catch / (self.tonnes * np.maximum(self.stock(state), MIN_STOCK))
                effort = np.where(np.isnan(catch), effort, np.minimum(needed, self.parameters.max_effort))
            state = self.advance(state, self.community(state), effort, 1 / step)
            yield FishedState(state, effort)

    def implicit_step(
        self, start: State, effort: Floats, rate: float = 0.0, catch: Floats | None = None
    ) -> FishedState:
        """A fully implicit step of 1 / rate years from `start`; at rate 0, the steady state.

        A fleet whose `catch` is not NaN lands that, and its effort is only a first guess. Newton's method finds the
        logarithms of the community, and of those fleets' efforts.
        """
        targets = np.full(len(effort), np.nan) if catch is None else catch
        effort = np.where(targets == 0, 0.0, effort)
        is_held = targets > 0
        log_targets = np.log(targets[is_held])
        prey_count = len(self.grid.prey_weights)
        floor = 1e-9 * self.grid.capacity  # what is scarcer has no say

        def equations(logs: Floats) -> tuple[Floats, FishedState]:
            log_community = logs[..., :prey_count]
            efforts = np.tile(effort, (*logs.shape[:-1], 1))
            efforts[..., is_held] = np.exp(logs[..., prey_count:])
            state = self.advance(start, np.maximum(np.exp(log_community) - floor, 0.0), efforts, rate)
            fished = FishedState(state, efforts)
            in_community = np.log(self.community(state) + floor) - log_community
            in_catch = np.log(self.catch(fished) + MIN_STOCK)[..., is_held] - log_targets
            return np.concatenate([in_community, in_catch], axis=-1), fished

        guess = np.append(np.log(self.community(start) + floor), np.log(np.maximum(effort[is_held], 1e-3)))
        batches = math.ceil(len(guess) * start.numbers.size / _CELLS_IN_A_BATCH)
        return self._newton.solve(equations, guess, key=(rate, is_held.tobytes()), batches=batches)

    def steady_state(self, effort: Floats, near: State | None = None) -> FishedState:
        """From `near`, or from plankton alone. Where Newton's method needs it, the ecosystem first runs a while."""
        state = self._first_state(effort) if near is None else near
        years_of_runs = (12, 30) if near is None else (0, 5, 30)
        with np.errstate(all="ignore"):
            for years in years_of_runs:
                for _ in range(_STEPS_A_YEAR * years):
                    state = self.advance(state, self.community(state), effort, _STEPS_A_YEAR)
                try:
                    return self.implicit_step(state, effort)
                except UnsettledError:
                    continue
        raise UnsettledError

    def _first_state(self, effort: Floats) -> State:
        """The fish that a rough guess at the community would support."""
        grid = self.grid
        without_fish = State(np.zeros(grid.has_fish.shape), grid.plankton_capacity)
        community = grid.capacity * np.where(grid.prey_weights < 1000 * grid.weights[0], 0.7, 0.1)
        return self.advance(without_fish, community, effort, 0.0)
