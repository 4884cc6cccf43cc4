"""Today's sea as the simulator finds it: where simulations begin, and where the Pyomo model's calibration starts."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import NotSolvedError
from optfish.kinds.size_spectrum.simulator import Fished, Simulator, State, UnsettledError
from optfish.problems.size_spectrum.declaration import SizeSpectrum
from optfish.problems.size_spectrum.parameters import Calibration


class Today(NamedTuple):
    calibration: Calibration
    fished: Fished
    cost_levels: Floats


def by_fleet(problem: SizeSpectrum, key: str) -> Floats:
    """NaN where a fleet has no such number."""
    return np.array([getattr(fleet, key) for fleet in problem._fleets.values()], float)


def landings_today(problem: SizeSpectrum) -> Floats:
    return np.where(np.isnan(by_fleet(problem, "effort_today")), by_fleet(problem, "landings_today"), np.nan)


def target_shares(problem: SizeSpectrum, stock: Floats, mean_price: Floats) -> dict[str, float]:
    """What a sea has of each target of the calibration, by its key."""
    return {
        f"fleets.{name}.{key}": float(found / target)
        for key, values in (("stock_today", stock), ("mean_price_today", mean_price))
        for name, found, target in zip(problem._fleets, values, by_fleet(problem, key), strict=True)
        if not np.isnan(target)
    }


def cost_levels(problem: SizeSpectrum, stock: Floats, mean_price: Floats) -> Floats:
    """As given, or those that leave each fleet its share of rent in this sea."""
    calibrated = (1 - by_fleet(problem, "rent_margin")) * mean_price * stock ** by_fleet(problem, "stock_elasticity")
    given = by_fleet(problem, "cost_level")
    return np.asarray(np.where(np.isnan(given), np.maximum(calibrated, 0.0), given))


def settled(simulator: Simulator, effort: Floats, near: State | None = None) -> Fished:
    try:
        return simulator.steady(effort, None, near)
    except UnsettledError:
        raise NotSolvedError(
            "The sea has no steady state that could be found at efforts of "
            f"{', '.join(f'{one:.3g}' for one in effort)}. Its parameters may starve the fish: move them towards a "
            "preset's."
        ) from None


def landing(simulator: Simulator, start: Fished, effort: Floats, catch: Floats) -> tuple[Fished, bool]:
    """The steady state with these catches, where they are not NaN, by small moves from a known one; and whether it was
    reached. If not, it is the nearest that was."""
    first, done, move, found = simulator.tonnes * start.effort * simulator.stocks(start.state)[0], 0.0, 1.0, start
    while done < 1 and move > 0.01:
        share = min(done + move, 1.0)
        efforts = np.where(np.isnan(catch), start.effort + share * (effort - start.effort), found.effort)
        try:
            with np.errstate(all="ignore"):
                reached = simulator.implicit(found.state, efforts, 0.0, first + share * (catch - first))
            if (reached.effort > np.fmax(simulator.problem._max_effort, effort)).any():
                raise UnsettledError
            found, done = reached, share
        except UnsettledError:
            move /= 2
    return found, done == 1


def sketch_today(problem: SizeSpectrum) -> tuple[Today, bool]:
    """And whether it has today's landings. Of two efforts that land the same, it tends to the lighter."""
    calibration, given, landings = problem._sea.calibration, by_fleet(problem, "effort_today"), landings_today(problem)
    stocks = by_fleet(problem, "stock_today")

    def guess(calibration: Calibration) -> Floats:
        """The efforts that land today's landings from today's stocks."""
        return np.where(
            np.isnan(given), np.nan_to_num(1e6 * landings / (calibration.volume * stocks), nan=0.05), given
        ).clip(max=np.fmax(given, problem._max_effort if problem._sea.to_calibrate else 2.0))

    if problem._sea.to_calibrate:
        calibration = _calibrated(problem, guess)
    simulator = Simulator(problem, calibration)
    fished, reached = landing(simulator, settled(simulator, guess(calibration)), given, landings)
    if not reached:
        fished, reached = landing(simulator, settled(simulator, np.nan_to_num(given, nan=0.02)), given, landings)
    stock, value = simulator.stocks(fished.state)
    return Today(calibration, fished, cost_levels(problem, stock, value / np.maximum(stock, 1e-250))), reached


def _calibrated(problem: SizeSpectrum, guess: Callable[[Calibration], Floats]) -> Calibration:
    from scipy.optimize import least_squares

    sea, near = problem._sea, list[State]()
    targets = np.concatenate([by_fleet(problem, "stock_today"), by_fleet(problem, "mean_price_today")])

    def moved(changes: Floats) -> Calibration:
        pairs = zip(sea.to_calibrate, changes.tolist(), strict=True)
        old = sea.calibration._asdict()
        return sea.calibration._replace(
            **{key: old[key] + by if "exponent" in key else old[key] * np.exp(by) for key, by in pairs}
        )

    def misfits(changes: Floats) -> Floats:
        simulator = Simulator(problem, moved(changes))
        near.append(settled(simulator, guess(simulator.calibration), near[-1] if near else None).state)
        stock, value = simulator.stocks(near[-1])
        return np.asarray(
            np.log(np.maximum(np.append(stock, value / np.maximum(stock, 1e-250)), 1e-30) / targets)[~np.isnan(targets)]
        )

    return moved(least_squares(misfits, np.zeros(len(sea.to_calibrate)), bounds=(-4, 4), x_scale=0.2, xtol=1e-6).x)
