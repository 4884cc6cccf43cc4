"""Reads a size spectrum's answer back from its summary and tables, and checks every figure in them."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.figure_checks import Figures, Summary, Tables, as_floats
from optfish.kinds.size_spectrum.checks import BENEFITS, typical_prices
from optfish.kinds.size_spectrum.simulating.calibration import Today, by_fleet
from optfish.kinds.size_spectrum.simulator import Accounts, Simulator, State, UnsettledError
from optfish.problems.size_spectrum.declaration import SizeSpectrum
from optfish.results.checks import Check, measured, not_run

if TYPE_CHECKING:
    from optfish.formulations.size_spectrum.equations import Reading
    from optfish.kinds.size_spectrum.optimising.linearisation import Mode, Slopes

STABILITY = 1e-3  # per year
# The names of a fleet's figures in the summary and tables, and in a Reading.
FLEET_FIGURES = {"effort": "effort", "yield": "catch", "rent": "rent", "stock": "stock", "mean_price": "mean_price"}
_NEAR_POLE = 2e-3  # a little wider than the band in which no indicator is reported
_NUDGE = 1e-4

Expect = Callable[[str, Any, Any, float | None], None]  # takes a name, the simulator's value, a floor and a tolerance


def per_fleet(problem: SizeSpectrum, figures: Mapping[str, Any], name: str) -> Floats:
    """From a summary or a table. The fleet is the last axis."""
    return np.stack([as_floats(figures[f"{name}_{fleet}"]) for fleet in problem._fleets], axis=-1)


def reported_reading(problem: SizeSpectrum, summary: Summary, tables: Tables, solved: "Reading") -> "Reading":
    """The fish and the fleets as a user would read them. The tables do not hold the smallest plankton."""
    fish = np.zeros(problem._sea.alive.shape)
    fish[problem._sea.alive] = tables["classes"]["numbers"]
    fleets = {field: per_fleet(problem, summary, name) for name, field in FLEET_FIGURES.items()}
    return solved._replace(fish=fish, **fleets)


def expect_calibration(figures: Figures, simulator: Simulator, today: Today) -> None:
    """These are the numbers with which the check `today` has run the simulator."""
    problem = simulator.problem
    given = by_fleet(problem, "cost_level")
    for fleet, level in zip(problem._fleets, np.where(np.isnan(given), today.cost_levels, given), strict=True):
        figures.expect(f"cost_level_{fleet}", level)
    for key in simulator.sea.to_calibrate:
        figures.expect(key, getattr(simulator.calibration, key))


def expect_spectrum(figures: Figures, simulator: Simulator, today: Today, reading: "Reading") -> None:
    """The tables `spectrum` and `classes`, from a sea that the replay has confirmed."""
    sea, fish = simulator.sea, reading.fish
    community = simulator.community(State(fish, reading.plankton))
    feeding, predation = simulator.feeding_and_predation(community)
    numbers, plankton = fish.sum(axis=0), np.zeros(len(sea.weights))
    plankton[: sea.plankton_cells - sea.first] = reading.plankton[sea.first :]
    spectrum = {
        "weight": sea.weights,
        "numbers": numbers,
        "biomass": numbers * sea.weights**2,
        "biomass_today": today.fished.state.fish.sum(axis=0) * sea.weights**2,
        "plankton_biomass": plankton * sea.weights**2,
        "feeding_level": feeding,
        "predation": predation[sea.first :],
    }
    for fleet, effort, selection in zip(simulator.problem._fleets, reading.effort, sea.selection, strict=True):
        spectrum[f"fishing_{fleet}"] = np.nan_to_num(effort * (selection * (fish / numbers)).sum(axis=0))
    for name, found in spectrum.items():
        figures.expect_column("spectrum", name, found)
    asymptotes, weights = np.meshgrid(sea.asymptotes, sea.weights, indexing="ij")
    classes = {
        "asymptotic_weight": asymptotes,
        "weight": weights,
        "biomass": fish * weights**2,
        "fishing_mortality": np.tensordot(reading.effort, sea.selection, 1),
    }
    for name, found in classes.items():
        figures.expect_column("classes", name, found[sea.alive], 1e-250)


def expect_benefits(
    expect: Expect, problem: SizeSpectrum, reported: Mapping[str, Any], slopes: "Slopes", prices: Floats, may_lack: Any
) -> None:
    """The indicators, their totals and the corrective taxes. The arrays may have a first axis for a table's rows.

    An indicator is a ratio, so its tolerance widens near a pole. It may be missing only there, or where `may_lack`.
    """
    fleets, first = list(problem._fleets), slopes.first_catch[..., None]
    relative = slopes.catch / first
    if problem.policy.hold == "effort":
        nearness = np.diagonal(relative, axis1=-2, axis2=-1)
        inverse = np.eye(len(fleets)) / np.diagonal(slopes.catch, axis1=-2, axis2=-1)[..., None]
        near_pole = ~(np.abs(nearness) > _NEAR_POLE)
    else:
        near_pole = ~(np.abs(np.linalg.det(relative)) > _NEAR_POLE ** (len(fleets) / 2))[..., None]
        inverse = np.linalg.pinv(np.nan_to_num(relative)) / np.swapaxes(first, -1, -2)
    inverse = np.nan_to_num(inverse, posinf=0.0, neginf=0.0)
    found = slopes.rent @ inverse
    # What the errors allowed in the slopes of rent and of yield would do to their ratio.
    allowed = first * prices[..., None] + np.abs(slopes.rent) + np.abs(found) @ (first + np.abs(slopes.catch))
    floors = allowed @ np.abs(inverse)
    claimed = np.stack([per_fleet(problem, reported, f"benefit_{to}_from") for to in fleets], axis=-2)
    found = np.where(np.isnan(claimed) & (near_pole | may_lack)[..., None, :], np.nan, found)
    for i, by in enumerate(fleets):
        for j, to in enumerate(fleets):
            expect(f"benefit_{to}_from_{by}", found[..., j, i], floors[..., j, i], BENEFITS)
        to_others = claimed[..., np.arange(len(fleets)) != i, i].sum(axis=-1)
        expect(f"total_benefit_{by}", claimed[..., i].sum(axis=-1), prices[..., i], None)
        expect(f"tax_{by}", -to_others, prices[..., i], None)


def expect_steady_summary(figures: Figures, simulator: Simulator, reading: "Reading", slopes: "Slopes") -> None:
    """`slopes` are the model's, which the check `benefits` compares with the simulator's differences."""
    figures.expect("objective", reading.rent.sum(), 1e-6 * np.abs(reading.rent).sum())
    expect_benefits(
        figures.expect, simulator.problem, figures.summary, slopes, typical_prices(simulator, reading), False
    )


def expect_map(
    figures: Figures, simulator: Simulator, efforts: Floats, found: Accounts, slopes: "Slopes", beside_pole: Any
) -> None:
    """`found` has the simulator's accounts for each row of the map, or NaN where it has no steady state."""
    problem, table = simulator.problem, figures.tables["map"]

    def expect(name: str, values: Any, floor: Any, tolerance: float | None) -> None:
        figures.expect_column("map", name, values, floor, tolerance)

    prices, first = typical_prices(simulator, found), simulator.tonnes * found.stock
    expected = {
        "effort": (efforts, 0 * efforts),
        "yield": (found.catch, 1e-2 * first),
        "rent": (found.rent, 0.1 * first * prices),
        "stock": (found.stock, 0 * first),
        "mean_price": (found.mean_price, prices),
    }
    for name, (values, floors) in expected.items():
        for at, fleet in enumerate(problem._fleets):
            expect(f"{name}_{fleet}", values[:, at], floors[:, at], None)
    expect("rent", per_fleet(problem, table, "rent").sum(axis=1), (first * prices).sum(axis=1), None)
    expect("pole", beside_pole.any(axis=1), 0.0, None)
    expect_benefits(expect, problem, table, slopes, prices, beside_pole)


def check_stability(simulator: Simulator, reading: "Reading", summary: Summary, mode: "Mode | None") -> Check:
    """Disturbs the simulator's sea along the model's slowest mode, and measures how it grows and turns in one step.

    That confirms the reported growth rate and period of this mode. It does not show that no other mode is slower.
    """
    if mode is None:
        return not_run("stability", "the slowest disturbance was not found")
    try:
        with np.errstate(all="ignore"):
            after = _response(simulator, reading, mode, mode.shape.real) + 1j * _response(
                simulator, reading, mode, mode.shape.imag
            )
    except UnsettledError:
        return not_run("stability", "the simulator cannot hold these yields after a disturbance")
    found = complex(mode.step_rate * (1 - 1 / np.vdot(mode.shape, after)))
    turning = 0.0 if summary["period"] is None else 2 * np.pi / summary["period"]
    error = abs(complex(summary["growth_rate"] - found.real, turning - abs(found.imag))) / max(abs(found), 1.0)
    return measured(
        "stability", error, STABILITY, f"in the simulator this disturbance grows at {found.real:.5g} a year"
    )


def _response(simulator: Simulator, reading: "Reading", mode: "Mode", disturbance: Floats) -> Floats:
    """What is left of a disturbance after one implicit step, by central differences."""
    sea, largest = simulator.sea, np.abs(disturbance).max()
    if largest == 0:
        return disturbance
    grown, capacity = sea.alive & (np.arange(len(sea.weights)) > 0), sea.capacity[: sea.plankton_cells]
    catch, count = np.where(mode.held, reading.catch, np.nan), int(grown.sum())
    ends = []
    for size in _NUDGE / largest, -_NUDGE / largest:
        fish = reading.fish.copy()
        fish[grown] *= np.exp(size * disturbance[:count])
        start = State(fish, reading.plankton + size * disturbance[count:] * capacity)
        state = simulator.implicit(start, reading.effort, mode.step_rate, catch).state
        ends.append(np.append(np.log(state.fish[grown]), state.plankton / capacity))
    return np.asarray((ends[0] - ends[1]) * largest / (2 * _NUDGE))
