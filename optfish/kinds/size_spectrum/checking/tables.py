"""Reads a size spectrum's answer back from its summary and tables, and checks every figure in them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optfish.common.aliases import Column, Summary, Tables
from optfish.common.arrays import Floats
from optfish.kinds.figure_checks import Figures, as_floats
from optfish.kinds.size_spectrum.indicators import Slopes
from optfish.kinds.size_spectrum.simulating.calibration import StatusQuo
from optfish.kinds.size_spectrum.simulator import Accounts, FishedState, Simulator, Snapshot, State

from .benefits import BENEFITS

_NEAR_POLE = 2e-3  # a little wider than the band in which no indicator is reported

_Reported = Mapping[str, Column]  # a summary or a table
_Expect = Callable[[str, Floats, Floats, float | None], None]  # takes a name, the simulator's value, floor, tolerance


class MapEvidence(NamedTuple):
    """Each array has a row for each point of the map, which is NaN where the point has no steady state."""

    efforts: Floats
    replayed: Accounts
    slopes: Slopes
    beside_pole: NDArray[np.bool_]  # by acting fleet


def per_fleet(names: Sequence[str], reported: _Reported, figure: str) -> Floats:
    """The fleet is the last axis."""
    return np.stack([as_floats(reported[f"{figure}_{name}"]) for name in names], axis=-1)


def reported_accounts(names: Sequence[str], reported: _Reported) -> Accounts:
    return Accounts(
        stock=per_fleet(names, reported, "stock"),
        mean_price=per_fleet(names, reported, "mean_price"),
        catch=per_fleet(names, reported, "yield"),
        rent=per_fleet(names, reported, "rent"),
    )


def reported_snapshot(simulator: Simulator, summary: Summary, tables: Tables, plankton: Floats) -> Snapshot:
    """The fish and the fleets as a user would read them. The tables do not hold the smallest plankton."""
    names, has_fish = simulator.fleets.names, simulator.grid.has_fish
    numbers = np.zeros(has_fish.shape)
    numbers[has_fish] = tables["classes"]["numbers"]
    return Snapshot(State(numbers, plankton), per_fleet(names, summary, "effort"), reported_accounts(names, summary))


def expect_calibration(figures: Figures, simulator: Simulator, status_quo: StatusQuo) -> None:
    """These are the numbers with which the check `today` has run the simulator."""
    fleets = simulator.fleets
    levels = np.where(np.isnan(fleets.cost_level), status_quo.cost_levels, fleets.cost_level)
    for name, level in zip(fleets.names, levels, strict=True):
        figures.expect(f"cost_level_{name}", level)
    for key in simulator.parameters.to_calibrate:
        figures.expect(key, getattr(simulator.calibration, key))


def expect_spectrum(figures: Figures, simulator: Simulator, status_quo: StatusQuo, fished: FishedState) -> None:
    """The tables `spectrum` and `classes`, from a state that the replay has confirmed."""
    grid, fleets, numbers = simulator.grid, simulator.fleets, fished.state.numbers
    feeding, predation = simulator.feeding_and_predation(simulator.community(fished.state))
    all_numbers = numbers.sum(axis=0)
    plankton = np.zeros(len(grid.weights))
    plankton[: grid.plankton_cells - grid.egg_index] = fished.state.plankton[grid.egg_index :]
    spectrum = {
        "weight": grid.weights,
        "numbers": all_numbers,
        "biomass": all_numbers * grid.weights**2,
        "biomass_today": status_quo.fished.state.numbers.sum(axis=0) * grid.weights**2,
        "plankton_biomass": plankton * grid.weights**2,
        "feeding_level": feeding,
        "predation": predation[grid.egg_index :],
    }
    for name, effort, selection in zip(fleets.names, fished.effort, fleets.selection, strict=True):
        spectrum[f"fishing_{name}"] = np.nan_to_num(effort * (selection * (numbers / all_numbers)).sum(axis=0))
    for column, found in spectrum.items():
        figures.expect_column("spectrum", column, found)

    asymptotic_weights, weights = np.meshgrid(grid.asymptotic_weights, grid.weights, indexing="ij")
    classes = {
        "asymptotic_weight": asymptotic_weights,
        "weight": weights,
        "biomass": numbers * weights**2,
        "fishing_mortality": np.tensordot(fished.effort, fleets.selection, 1),
    }
    for column, found in classes.items():
        figures.expect_column("classes", column, found[grid.has_fish], 1e-250)


def expect_steady_summary(figures: Figures, simulator: Simulator, accounts: Accounts, slopes: Slopes) -> None:
    """`slopes` are the model's, which the check `benefits` compares with the simulator's differences."""
    figures.expect("objective", accounts.rent.sum(), 1e-6 * np.abs(accounts.rent).sum())
    prices = simulator.typical_prices(accounts)
    _expect_benefits(figures.expect, simulator, figures.summary, slopes, prices, np.zeros(len(prices), bool))


def expect_map(figures: Figures, simulator: Simulator, evidence: MapEvidence, marked_efforts: list[Floats]) -> None:
    """The tables `map` and `marks`."""
    names, table, found = simulator.fleets.names, figures.tables["map"], evidence.replayed
    expect = partial(figures.expect_column, "map")
    prices = simulator.typical_prices(found)
    catch_per_effort = simulator.tonnes * found.stock
    values_and_floors = {
        "effort": (evidence.efforts, np.zeros_like(prices)),
        "yield": (found.catch, 1e-2 * catch_per_effort),
        "rent": (found.rent, 0.1 * catch_per_effort * prices),
        "stock": (found.stock, np.zeros_like(prices)),
        "mean_price": (found.mean_price, prices),
    }
    for figure, (values, floors) in values_and_floors.items():
        for fleet, name in enumerate(names):
            expect(f"{figure}_{name}", values[:, fleet], floors[:, fleet])
    expect("rent", per_fleet(names, table, "rent").sum(axis=1), (catch_per_effort * prices).sum(axis=1))
    expect("pole", evidence.beside_pole.any(axis=1))
    _expect_benefits(expect, simulator, table, evidence.slopes, prices, evidence.beside_pole)
    for fleet, name in enumerate(names):
        figures.expect_column("marks", f"effort_{name}", [efforts[fleet] for efforts in marked_efforts])


def _expect_benefits(
    expect: _Expect,
    simulator: Simulator,
    reported: _Reported,
    slopes: Slopes,
    prices: Floats,
    may_be_missing: NDArray[np.bool_],
) -> None:
    """The indicators, their totals and the corrective taxes. The arrays may have a first axis for a table's rows.

    An indicator is a ratio, so its tolerance widens near a pole. It may be missing only there, or where marked.
    """
    names = simulator.fleets.names
    effort_per_tonne, near_pole = _effort_per_tonne(slopes, simulator.parameters.holds_yield)
    found = slopes.rent @ effort_per_tonne
    # What the errors allowed in the slopes of rent and of yield would do to their ratio.
    immediate = slopes.immediate_catch[..., None]
    allowed = immediate * prices[..., None] + np.abs(slopes.rent) + np.abs(found) @ (immediate + np.abs(slopes.catch))
    floors = allowed @ np.abs(effort_per_tonne)
    claimed = np.stack([per_fleet(names, reported, f"benefit_{to}_from") for to in names], axis=-2)
    found = np.where(np.isnan(claimed) & (near_pole | may_be_missing)[..., None, :], np.nan, found)
    for i, by in enumerate(names):
        for j, to in enumerate(names):
            expect(f"benefit_{to}_from_{by}", found[..., j, i], floors[..., j, i], BENEFITS)
        to_others = claimed[..., np.arange(len(names)) != i, i].sum(axis=-1)
        expect(f"total_benefit_{by}", claimed[..., i].sum(axis=-1), prices[..., i], None)
        expect(f"tax_{by}", -to_others, prices[..., i], None)


def _effort_per_tonne(slopes: Slopes, holds_yield: bool) -> tuple[Floats, NDArray[np.bool_]]:
    """The change in each effort (rows) for a tonne more of each fleet (columns), and which columns are near a pole."""
    count = slopes.catch.shape[-1]
    immediate = slopes.immediate_catch[..., None]
    relative = slopes.catch / immediate
    if holds_yield:
        near_pole = ~(np.abs(np.linalg.det(relative)) > _NEAR_POLE ** (count / 2))[..., None]
        inverse = np.linalg.pinv(np.nan_to_num(relative)) / np.swapaxes(immediate, -1, -2)
    else:
        near_pole = ~(np.abs(np.diagonal(relative, axis1=-2, axis2=-1)) > _NEAR_POLE)
        inverse = np.eye(count) / np.diagonal(slopes.catch, axis1=-2, axis2=-1)[..., None]
    return np.nan_to_num(inverse, posinf=0.0, neginf=0.0), near_pole
