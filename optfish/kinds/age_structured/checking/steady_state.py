"""Checks a solved age-structured steady state against the simulator."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.age_structured.checks import RIVAL, Rival, Verdict, limit_checks, replay_checks, rivals_check
from optfish.kinds.age_structured.limits import worst_excess
from optfish.kinds.age_structured.simulating.after_horizon import Cycle, LongRun, find_cycle, follow_many
from optfish.kinds.age_structured.simulating.marginal_values import disturbance_growth
from optfish.kinds.age_structured.simulator import Projection, Simulator
from optfish.kinds.user_changes import UserChanges
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import parameters_of
from optfish.problems.age_structured.variants import starting_in_equilibrium
from optfish.results.checks import Check, measured, not_run

from .prices import marginal_values, optimum_check, price_check

if TYPE_CHECKING:
    from optfish.formulations.age_structured.reading import Answer
    from optfish.formulations.age_structured.scaling import TypicalSizes

_NEARBY = np.array([0.9, 0.99, 1.01, 1.1])  # of the steady effort
_VALUED = 1e-4  # a tolerance of `lengthen_until_valued`, enough to rank efforts
_NEUTRAL = 1e-3  # a disturbance that grows or shrinks by less than this a year does neither, for all practical purposes
_DISTURBANCE = 1e-5  # of the numbers


class RivalEfforts(NamedTuple):
    """Other efforts; and without discounting, the numbers by age in the equilibrium of each."""

    efforts: Floats
    numbers: Floats | None = None


class Stability(NamedTuple):
    check: Check
    growth: float  # of a small disturbance, each year
    cycle: Cycle | None  # that a disturbance leads to

    @property
    def is_unstable(self) -> bool:
        return self.growth > 1 + _NEUTRAL


def verify_steady_state(
    problem: AgeStructured,
    simulator: Simulator,
    answer: "Answer",
    sizes: "TypicalSizes",
    rivals: RivalEfforts,
    user_changes: UserChanges,
) -> Verdict:
    """A stock that stays as it is until its own offspring have recruited is steady."""
    with np.errstate(all="ignore"):
        efforts = np.full((simulator.stock.lag + 1, 1), answer.effort[0])
        years = simulator.run(efforts, answer.numbers[0], answer.ssb[0]).policy(0)
        run = years.first_years(1)
        gain = float(run.gain[0])
        steady = LongRun(simulator, run, None)
        checks = replay_checks(
            simulator, answer, years, len(efforts), None if user_changes.own_objective else gain, sizes
        )
        checks += limit_checks(simulator, run)
        if user_changes:
            checks += [not_run(name, user_changes.caveat) for name in ("optimum", "rivals", "prices")]
            return Verdict(checks, None, steady, None)
        values = marginal_values(simulator, answer, run, sizes)
        if not all(check.passed for check in checks):
            against_rivals = not_run("rivals", "the answer is not a steady state within the limits")
            better = None
        elif rivals.numbers is None:
            against_rivals, better = _against_switching(problem, simulator, run, rivals.efforts, sizes)
        else:
            against_rivals, better = _against_equilibria(simulator, run, rivals.efforts, rivals.numbers, sizes)
        checks += [
            optimum_check(simulator, answer, run, values, sizes),
            against_rivals,
            price_check(simulator, answer, answer.shadow_prices, values, sizes),
        ]
    return Verdict(checks, better, steady, values)


def _against_switching(
    problem: AgeStructured, simulator: Simulator, run: Projection, efforts: Floats, sizes: "TypicalSizes"
) -> tuple[Check, Rival | None]:
    """With discounting, a rival is the present value of taking up another effort for good, from this stock."""
    parameters = simulator.parameters
    switching = Simulator(parameters_of(starting_in_equilibrium(problem, run.numbers[0], run.ssb[0])))
    efforts = np.append(
        efforts, np.clip(run.effort[0] * _NEARBY, parameters.fleet.min_effort, parameters.fleet.max_effort)
    )
    longer, runs = follow_many(switching, efforts[None], _VALUED)
    excess = float(worst_excess(parameters, run))
    objectives = longer.weights() @ runs.gain
    keeps_limits = worst_excess(longer.parameters, runs) <= excess
    rivals = [
        Rival(float(objective), np.array([effort]), f"a switch to an effort of {effort:.4g}")
        for objective, effort in zip(objectives[keeps_limits], efforts[keeps_limits], strict=True)
    ]
    staying = float(run.gain[0]) / (1 - simulator.discount)
    return rivals_check(switching, staying, excess, rivals, sizes, must_settle=True)


def _against_equilibria(
    simulator: Simulator, run: Projection, efforts: Floats, numbers: Floats, sizes: "TypicalSizes"
) -> tuple[Check, Rival | None]:
    """Without discounting, a rival is the yearly gain of another equilibrium."""
    ssb = simulator.year(numbers, efforts).ssb
    runs = simulator.run(np.tile(efforts, (simulator.stock.lag + 1, 1)), numbers, ssb)
    is_steady = np.abs(runs.numbers[-1] - numbers).max(axis=1) <= 1e-9 * numbers.max(axis=1)
    gains = np.where(is_steady & (worst_excess(simulator.parameters, runs) <= 1e-12), runs.gain[0], -np.inf)
    if not np.isfinite(gains).any():
        return not_run("rivals", "no other equilibrium keeps the limits"), None
    top = int(gains.argmax())
    best = Rival(float(gains[top]), efforts[top : top + 1], f"that of an effort of {efforts[top]:.4g}")
    error = (best.objective - run.gain[0]) / max(abs(run.gain[0]), sizes.gain)
    detail = f"of {np.isfinite(gains).sum()} other equilibria that keep the limits, the best is {best.name}"
    check = measured("rivals", error, RIVAL, detail)
    return check, None if check.passed else best


def stability(simulator: Simulator, run: Projection) -> Stability:
    """Whether the steady state survives a disturbance under its constant effort, by its eigenvalues.

    The check is that a disturbed stock, simulated, does as they say. An unstable steady state does not fail it: that
    state can still be held, by adjusting effort to the stock.
    """
    with np.errstate(all="ignore"):
        growth = disturbance_growth(simulator, run)
        if not abs(growth - 1) > _NEUTRAL:
            reason = "a disturbance neither grows nor dies away by more than 0.1% a year"
            return Stability(not_run("stability", reason), growth, None)
        generation = len(simulator.stock.ages) + simulator.stock.lag
        years = max(3 * generation, math.ceil(10 / abs(math.log(max(growth, 0.1)))))
        if growth > 1:
            years += 1000  # for the cycle that it leads to
        numbers = run.numbers[0] * (1 - _DISTURBANCE * np.linspace(1, 2, len(simulator.stock.ages)))
        disturbed = simulator.run(np.full((years, 1), run.effort[0]), numbers, run.ssb[0]).policy(0)
        distance = np.abs(disturbed.numbers - run.numbers[0]) @ simulator.stock.weight
        change = distance[-generation:].max() / distance[:generation].max()
    found = f"in {years} simulated years a small disturbance changed by a factor of {change:.3g}"
    if growth < 1:
        return Stability(measured("stability", change, 1.0, f"stable: {found}"), growth, None)
    return Stability(measured("stability", 1 / change, 1.0, f"unstable: {found}"), growth, find_cycle(disturbed.ssb))
