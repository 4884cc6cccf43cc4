"""Follows a policy past the horizon, until the stock has settled or the years to come no longer count."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.kinds.age_structured.simulator import Projection, Simulator
from optfish.problems.age_structured.parameters import AgeStructuredParameters

# A tolerance here bounds what the changes still to come are worth, as a share of a year's catch or stock.
NEGLIGIBLE = 1e-7
_MATERIAL = 1e-2
_LONGEST_PERPETUITY = 1e4  # years; more would only magnify rounding
LONGEST_WAIT = 10_000  # years, for a stock to settle when discounting has made the years worthless
_LONGEST_RUN, _MOST_CELLS = 50_000, 2_000_000  # years; years x ages
_DISTURBANCE = 0.3  # a fishing mortality, in one year


class Cycle(NamedTuple):
    """The swings of spawning biomass in a stock that does not settle."""

    lowest: float
    highest: float
    period: float  # years

    def describe(self, unit: str) -> str:
        return (
            f"spawning biomass cycles between {self.lowest:.4g} and {self.highest:.4g} {unit}, "
            f"about every {self.period:.2g} years"
        )


class Settling:
    """How some series, by year after the horizon, approach their last values."""

    def __init__(self, series: Floats, discount: float) -> None:
        """`discount` is what a year is worth against the one before it."""
        size = np.abs(series).max(axis=0)
        distance = np.divide(np.abs(series - series[-1]), size, out=np.zeros_like(series), where=size > 0).max(axis=1)
        self.years = len(series)
        perpetuity = 1 / max(1 - discount, 1 / _LONGEST_PERPETUITY)
        # Of a change that lasts from each year on
        self._present_value = perpetuity * discount ** np.arange(self.years + 1)
        self._change_to_come = np.maximum.accumulate(np.nan_to_num(distance, nan=1.0)[::-1])[::-1]

    def years_that_count(self, tolerance: float) -> int:
        """After so many years, the changes still to come are within the tolerance once they are discounted."""
        return int(np.count_nonzero(self._change_to_come * self._present_value[:-1] > tolerance))

    def is_valued(self, tolerance: float) -> bool:
        """Whether the run is long enough to show what all later years are worth."""
        return 2 * self.years_that_count(tolerance) <= self.years or bool(self._present_value[-1] <= tolerance)

    def has_settled(self, tolerance: float) -> bool:
        return bool(self._change_to_come[self.years // 2] <= tolerance)


def lengthen_until_valued(
    parameters: AgeStructuredParameters,
    series_for: Callable[[int], Floats],
    tolerance: float,
    until_settled: bool,
    longest_wait: int = LONGEST_WAIT,
) -> Settling:
    """Doubles the tail until it is long enough. `series_for(tail_years)` gives series by year, from year 0.

    Only limits, and figures of the settled stock, need it to go on `until_settled`.
    """
    rate = parameters.objective.discount_rate
    discount = 1 / (1 + rate) if rate > 0 else 0.0  # without discounting, only the first years of the tail are counted
    tail_years = 2 * parameters.tail_years
    longest = min(_LONGEST_RUN, _MOST_CELLS // len(parameters.stock.ages))
    while True:
        settling = Settling(series_for(tail_years)[parameters.objective.years :], discount)
        has_waited = not until_settled or settling.has_settled(tolerance) or tail_years >= longest_wait
        if (has_waited and settling.is_valued(tolerance)) or tail_years >= longest:
            return settling
        tail_years *= 2


def find_cycle(ssb: Floats) -> Cycle | None:
    """The swings in the second half of a long run, if they are over 1% and hardly dying down."""
    late = ssb[len(ssb) // 2 :]
    first, second = np.array_split(late, 2)
    upturns = np.count_nonzero(np.diff((late > late.mean()).astype(int)) > 0)
    if upturns < 3 or not np.ptp(second) > max(0.01 * late.max(), 0.5 * np.ptp(first)):
        return None
    return Cycle(float(late.min()), float(late.max()), len(late) / upturns)


class LongRun(NamedTuple):
    """One policy, followed for as long as anything changes. Without a tail it ends at the horizon."""

    simulator: Simulator  # of that many years
    run: Projection
    settling: Settling | None  # None without a tail

    @property
    def objective(self) -> float:
        return float(self.simulator.weights() @ self.run.gain)

    @property
    def is_valued(self) -> bool:
        """False if the run ended at its limit, with changes still to come that matter to the objective."""
        return self.settling is None or self.settling.is_valued(_MATERIAL)

    @property
    def has_settled(self) -> bool:
        return self.settling is not None and self.settling.has_settled(1e-5)

    @property
    def ends_at_rest(self) -> bool:
        """Whether the last year shows where the policy leads. Without a tail, its last generation must be level."""
        parameters = self.simulator.parameters
        if self.settling is not None:
            return self.has_settled
        if parameters.policy.form == "steady_state" and len(self.run.ssb) == 1:
            return True
        recent = self.run.ssb[-len(self.simulator.stock.ages) - parameters.stock.lag :]
        return bool(len(recent) > 1 and np.ptp(recent) <= 1e-4 * recent.max())

    @property
    def cycle(self) -> Cycle | None:
        if self.settling is None:
            return None
        return find_cycle(self.run.ssb[self.simulator.parameters.objective.years :])

    def years_that_count(self, tolerance: float) -> int:
        """Of the tail."""
        return 0 if self.settling is None else self.settling.years_that_count(tolerance)

    def shortened(self) -> "LongRun":
        """Without the years that no longer count, for work that does not look at limits in them."""
        parameters = self.simulator.parameters
        simulator = self.simulator.with_tail(max(self.years_that_count(NEGLIGIBLE), parameters.tail_years))
        return LongRun(simulator, self.run.first_years(simulator.years), self.settling)


def follow(simulator: Simulator, effort: Floats, tolerance: float = NEGLIGIBLE, until_settled: bool = True) -> LongRun:
    """Follows efforts by year, of which the last goes on for ever.

    A stock at rest shows nothing of how long it remembers a change, and shadow prices depend on that. So a twin is
    fished harder in the first year of the tail, and must settle too.
    """
    parameters = simulator.parameters
    horizon = parameters.objective.years
    if not parameters.tail_years:
        return LongRun(simulator, simulator.run(simulator.extended(effort)[:, None]).policy(0), None)
    latest: list[tuple[Simulator, Projection]] = []

    def series_for(tail_years: int) -> Floats:
        longer = simulator.with_tail(tail_years)
        efforts = np.repeat(longer.extended(effort)[:, None], 2, axis=1)
        efforts[horizon, 1] += simulator.fleet.effort_for(_DISTURBANCE)
        runs = longer.run(efforts)
        latest[:] = [(longer, runs.policy(0))]
        return np.column_stack([runs.ssb, runs.catch[:, 0]])

    settling = lengthen_until_valued(parameters, series_for, tolerance, until_settled)
    return LongRun(*latest[0], settling)


def follow_many(
    simulator: Simulator,
    efforts: Floats,
    tolerance: float,
    initial: Floats | None = None,
    earlier_ssb: Floats | None = None,
) -> tuple[Simulator, Projection]:
    """Follows efforts by year and policy for as long as their value needs. Each may have its own `initial` stock."""
    if not simulator.parameters.tail_years:
        return simulator, simulator.totals(simulator.extended(efforts), initial, earlier_ssb)
    latest: list[tuple[Simulator, Projection]] = []
    horizon = simulator.parameters.objective.years

    def series_for(tail_years: int) -> Floats:
        longer = simulator.with_tail(tail_years)
        if not latest:
            runs = longer.totals(longer.extended(efforts), initial, earlier_ssb)
        else:  # a stock that has come to rest stays there, and need not be simulated again
            shorter = latest[0][1]
            moving = ~(_is_level(shorter.ssb[horizon:]) & _is_level(shorter.catch[horizon:]))
            stocks = (None if given is None else given[moving] for given in (initial, earlier_ssb))
            runs = Projection(*map(longer.extended, shorter))
            if moving.any():
                again = longer.totals(longer.extended(efforts[:, moving]), *stocks)
                for array, rerun in zip(runs, again, strict=True):
                    if array.size:
                        array[:, moving] = rerun
        latest[:] = [(longer, runs)]
        return np.column_stack([runs.ssb, runs.catch])

    lengthen_until_valued(simulator.parameters, series_for, tolerance, until_settled=False)
    return latest[0]


def _is_level(series: Floats) -> NDArray[np.bool_]:
    """For each column, whether it is constant over its second half, or has fallen to nothing."""
    late = series[len(series) // 2 :]
    is_gone = (late.max(axis=0) <= 1e-12 * series.max(axis=0)) & (late[-1] <= late[0])
    return np.asarray(is_gone | (np.ptp(late, axis=0) <= 1e-9 * late.max(axis=0)))
