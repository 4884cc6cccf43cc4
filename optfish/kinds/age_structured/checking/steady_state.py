"""Checks a solved age-structured steady state against the simulator."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.age_structured.checks import RIVAL, Rival, Verdict, limit_checks, replay_checks, rivals_check
from optfish.kinds.age_structured.simulating.after_horizon import Cycle, LongRun, find_cycle, follow_many
from optfish.kinds.age_structured.simulating.marginal_values import disturbance_growth
from optfish.kinds.age_structured.simulator import Projection, Simulator
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.results.checks import Check, measured, not_run

from .prices import marginal_values, optimum_check, price_check

if TYPE_CHECKING:
    from optfish.formulations.age_structured.base import Answer, Sizes

_NEARBY = np.array([0.9, 0.99, 1.01, 1.1])  # of the steady effort
_VALUED = 1e-4  # a tolerance of `running_on`, enough to rank efforts
_NEUTRAL = 1e-3  # a disturbance that grows or shrinks by less than this a year does neither, for all practical purposes
_DISTURBANCE = 1e-5  # of the numbers


class Others(NamedTuple):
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
    simulator: Simulator, answer: "Answer", sizes: "Sizes", others: Others, unseen: str | None, own_objective: bool
) -> Verdict:
    """A stock that stays as it is until its own offspring have recruited is steady."""
    with np.errstate(all="ignore"):
        efforts = np.full((simulator.problem._lag + 1, 1), answer.effort[0])
        years = simulator.run(efforts, answer.numbers[0], answer.ssb[0]).policy(0)
        run = Projection(*(array[:1] for array in years))
        gain, steady = float(run.gain[0]), LongRun(simulator, run, None)
        checks = replay_checks(simulator, answer, years, len(efforts), None if own_objective else gain, sizes)
        checks += limit_checks(simulator, run)
        if unseen is not None:
            checks += [not_run(name, unseen) for name in ("optimum", "rivals", "prices")]
            return Verdict(checks, None, steady, None)
        values = marginal_values(simulator, answer, run, sizes)
        if not all(check.passed for check in checks):
            contest, better = not_run("rivals", "the answer is not a steady state within the limits"), None
        elif others.numbers is None:
            contest, better = _against_switching(simulator, run, others.efforts, sizes)
        else:
            contest, better = _against_equilibria(simulator, run, others.efforts, others.numbers, sizes)
        checks += [
            optimum_check(simulator, answer, run, values, sizes),
            contest,
            price_check(simulator, answer, answer.fish_prices, values, sizes),
        ]
    return Verdict(checks, better, steady, values)


def starting_from(problem: AgeStructured, numbers: Floats, ssb: float) -> AgeStructured:
    """The problem of one effort for ever, from a stock that has long been as it is."""
    objective = {"maximize": problem.objective.maximize, "discount_rate": problem.objective.discount_rate, "years": 1}
    return problem.replace(
        {
            "stock.initial": numbers,
            "stock.scale.initial": None,
            "stock.earlier_ssb": float(ssb),
            "objective": objective,
            "policy.form": "constant",
            "limits.min_ssb_from_year": None,
            "limits.previous_catch": None,
        }
    )


def _against_switching(
    simulator: Simulator, run: Projection, efforts: Floats, sizes: "Sizes"
) -> tuple[Check, Rival | None]:
    """With discounting, a rival is the present value of taking up another effort for good, from this stock."""
    problem = simulator.problem
    switching = Simulator(starting_from(problem, run.numbers[0], run.ssb[0]))
    efforts = np.append(efforts, np.clip(run.effort[0] * _NEARBY, problem.policy.min_effort, problem._max_effort))
    longer, runs = follow_many(switching, efforts[None], _VALUED)
    excess = float(simulator.worst_excess(run))
    rivals = [
        Rival(float(objective), np.array([effort]), f"a switch to an effort of {effort:.4g}")
        for objective, effort, breach in zip(
            longer.weights() @ runs.gain, efforts, longer.worst_excess(runs), strict=True
        )
        if breach <= excess
    ]
    staying = float(run.gain[0]) / (1 - simulator.discount)
    return rivals_check(switching, staying, excess, rivals, sizes, settling=True)


def _against_equilibria(
    simulator: Simulator, run: Projection, efforts: Floats, numbers: Floats, sizes: "Sizes"
) -> tuple[Check, Rival | None]:
    """Without discounting, a rival is the yearly gain of another equilibrium."""
    ssb = simulator.year(numbers, efforts).ssb
    runs = simulator.run(np.tile(efforts, (simulator.problem._lag + 1, 1)), numbers, ssb)
    is_steady = np.abs(runs.numbers[-1] - numbers).max(axis=1) <= 1e-9 * numbers.max(axis=1)
    gains = np.where(is_steady & (simulator.worst_excess(runs) <= 1e-12), runs.gain[0], -np.inf)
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
        generation = len(simulator.life.ages) + simulator.problem._lag
        years = max(3 * generation, math.ceil(10 / abs(math.log(max(growth, 0.1))))) + 1000 * (growth > 1)
        numbers = run.numbers[0] * (1 - _DISTURBANCE * np.linspace(1, 2, len(simulator.life.ages)))
        disturbed = simulator.run(np.full((years, 1), run.effort[0]), numbers, run.ssb[0]).policy(0)
        distance = np.abs(disturbed.numbers - run.numbers[0]) @ simulator.life.weight
        change = distance[-generation:].max() / distance[:generation].max()
    found = f"in {years} simulated years a small disturbance changed by a factor of {change:.3g}"
    if growth < 1:
        return Stability(measured("stability", change, 1.0, f"stable: {found}"), growth, None)
    return Stability(measured("stability", 1 / change, 1.0, f"unstable: {found}"), growth, find_cycle(disturbed.ssb))
