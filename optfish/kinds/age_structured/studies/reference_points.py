"""The reference points of an age-structured stock."""

import time
from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

from optfish.common.errors import InputError, NotSolvedError, VerificationError
from optfish.kinds.age_structured.notes import NEAR_COLLAPSE, UNSTABLE
from optfish.kinds.age_structured.simulator import Simulator
from optfish.kinds.loading import Source, as_problem
from optfish.kinds.solving import solve_in
from optfish.kinds.workspace import Workspace
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.per_recruit import PerRecruit, equilibrium, per_recruit
from optfish.results.checks import Check, as_one, difference, measured, worst
from optfish.results.solution import Solution

from .reference_points_view import TITLE

_HIGHEST = 10.0  # the fishing mortality of the most fished age, beyond which a point is said not to exist
_QUANTITIES = ("yield", "ssb", "profit")


class _Point(NamedTuple):
    effort: float | None
    reason: str = ""
    recruits: float | None = None  # where the effort does not tell


def refpoints(problem: Source, spr: Iterable[float] | float = ()) -> Solution:
    """The unfished stock, f_msy, f_mey, f_max, f_01, f_35spr and f_crash, with the discounted optimum beside them.

    Each is a mean F in the summary, and a row of the table `points`; one that does not exist is None, with its reason.
    `spr` adds other percentages of the unfished spawners per recruit. Only the discounted optimum heeds the problem's
    limits and bounds.
    """
    asked, started = as_problem(problem), time.perf_counter()
    if not isinstance(asked, AgeStructured):
        raise InputError(f"refpoints takes an age_structured problem, and this one is {asked.kind}. Use solve.")
    percentages = [35.0, *map(_percentage, spr if isinstance(spr, Iterable) and not isinstance(spr, str) else [spr])]
    if asked.policy.first_age == "moving":
        raise InputError("reference points are those of one gear. Set policy.first_age to an age.")
    stock = _Stock(asked)
    points = {
        "unfished": _Point(0.0),
        "f_msy": stock.optimum("f_msy", {"objective.maximize": "yield"}, "yield still rises"),
        "f_mey": _Point(None, "the problem has no price")
        if stock.life.price is None
        else stock.optimum("f_mey", {"objective.maximize": "profit"}, "profit still rises"),
        "f_max": stock.optimum(
            "f_max", {"objective.maximize": "yield"} | stock.steady_recruits, "yield per recruit still rises"
        ),
        "f_01": stock.tenth_of_the_slope(),
        **{f"f_{percentage:g}spr": stock.spawners_at(percentage) for percentage in percentages},
        "f_crash": stock.crash(),
        "f_discounted": stock.discounted,
    }
    found = {name: point for name, point in points.items() if point.effort is not None}
    reach = max(point.effort or 0.0 for name, point in found.items() if name not in ("f_crash", "f_discounted"))
    end = min(1.1 * (points["f_crash"].effort or np.inf), max(4 * reach, stock.life.effort_for(1.0)), stock.most)
    columns, replay = stock.equilibria([*found.values(), *map(_Point, np.linspace(0, end, 151).tolist())])
    rows = [list(found).index(name) if name in found else None for name in points]
    table = {key: np.array([np.nan if row is None else values[row] for row in rows]) for key, values in columns.items()}
    summary: dict[str, Any] = {name: f for name, f in zip(points, table["f"], strict=True) if name != "unfished"}
    for row, name in enumerate(points):
        summary |= {f"{key}_{name.removeprefix('f_')}": table[key][row] for key in _QUANTITIES}
    tables = {
        "points": {"name": list(points), **table, "reason": [point.reason for point in points.values()]},
        "curves": {key: values[len(found) :] for key, values in columns.items()},
    }
    notes = [
        *stock.notes,
        *_near_collapse(points, summary),
        *(f"{name} does not exist: {point.reason}." for name, point in points.items() if point.effort is None),
    ]
    about = {"name": asked.solver.name, "seconds": time.perf_counter() - started}
    status = "optimal" if replay.passed else "refuted"
    solution = Solution(asked, status, summary, tables, [replay, *stock.checks], notes, about, TITLE)
    if not replay.passed:
        raise VerificationError(f"The simulator refutes the equilibria: {replay.detail}.", solution)
    return solution


def _near_collapse(points: dict[str, _Point], summary: dict[str, Any]) -> list[str]:
    crash, notes = points["f_crash"].effort, []
    for name in "f_msy", "f_mey", "f_discounted":
        effort = points[name].effort
        if crash is not None and effort is not None and NEAR_COLLAPSE * effort > crash:
            where = "equals" if effort > (1 - 1e-4) * crash else f"lies within {1 - effort / crash:.1%} of"
            notes.append(
                f"{name} ({summary[name]:.4g}) {where} f_crash ({summary['f_crash']:.4g}), so a little more fishing "
                "collapses the stock. It is no safe target."
            )
    return notes


def _percentage(value: Any) -> float:
    if not isinstance(value, int | float | np.number) or not 1 <= value < 100:
        raise InputError(f"spr = {value!r}: give a percentage from 1 to under 100, such as 40.")
    return float(value)


class _Stock:
    """The optima come from the steady-state model. The other points are roots of the life of one recruit."""

    def __init__(self, asked: AgeStructured) -> None:
        self.checks, self.notes, self._workspace = list[Check](), list(asked._life.notes), Workspace()
        steady = asked._without_noise().replace({"policy.form": "steady_state", "status_quo": None})
        self.discounted, first_age = self._solved("f_discounted", steady)
        if steady.policy.first_age == "best":
            if first_age is None:
                raise InputError(f"no first age is best: {self.discounted.reason}. Set policy.first_age to an age.")
            steady = steady.replace({"policy.first_age": first_age})
            self.notes.append(f"The first age is {first_age}, which is best in the discounted steady state.")
        self.life = steady._life
        self.most, self._unfished = self.life.effort_for(_HIGHEST), float(self.life.unfished[0])
        free = {"limits": None, "policy.min_effort": None, "policy.max_effort": self.most, "objective.discount_rate": 0}
        self.problem = steady.replace(free)
        self.steady_recruits = {"recruitment": {"model": "constant", "a": self._unfished, "lag": steady._lag}}

    def _solved(self, name: str, problem: AgeStructured) -> tuple[_Point, int | None]:
        try:
            solution = solve_in(self._workspace, problem)
        except NotSolvedError as error:
            if error.status not in ("extinction", "infeasible", "no_steady_state"):
                raise
            return _Point(None, str(error).rstrip(".")), None
        self.checks.append(as_one(name, solution.checks))
        self.notes += [f"At {name}: {note}" for note in solution.notes if note.startswith(UNSTABLE)]
        summary = solution.summary
        return _Point(summary["effort"], "", float(solution.columns["years"]["recruits"][0])), summary["first_age"]

    def optimum(self, name: str, changes: dict[str, Any], unbounded: str) -> _Point:
        point = self._solved(name, self.problem.replace(changes))[0]
        if point.effort is None:
            return point
        if point.effort > 0.999 * self.most or self._is_flat(name, point.effort, point.recruits or 0.0):
            return _Point(None, f"{unbounded} at the heaviest fishing tried")
        if point.effort < 1e-7 * self.most:
            return _Point(0.0, "no fishing pays")
        return point._replace(recruits=None) if "recruitment" in changes else point

    def _is_flat(self, name: str, effort: float, recruits: float) -> bool:
        """A solver can come to rest anywhere on a curve that only creeps up to its limit."""
        if name == "f_mey" or (name == "f_msy" and self._equilibrium(self.most)[0] < (1 - 1e-6) * recruits):
            return False
        return self._recruit(self.most).landings >= (1 - 1e-9) * self._recruit(effort).landings

    def _recruit(self, effort: float) -> PerRecruit:
        return per_recruit(self.life, effort, self._unfished)

    def _equilibrium(self, effort: float) -> tuple[float, PerRecruit]:
        return equilibrium(self.life, self.problem._recruitment, effort)

    def _first_root(self, falling: Callable[[float], float], reason: str) -> _Point:
        efforts = self.life.effort_for(np.append(0.0, np.geomspace(1e-3, _HIGHEST, 40)))
        for low, high in pairwise(efforts):
            if falling(high) <= 0:
                return _Point(float(brentq(falling, low, high, xtol=1e-13 * high)))
        return _Point(None, f"{reason} at the heaviest fishing tried")

    def tenth_of_the_slope(self) -> _Point:
        """The slope is taken in effort to its elasticity, to which a light catch is proportional."""
        elasticity = self.life.effort_elasticity
        step = self.life.effort_for(1e-6) ** elasticity

        def slope(effort: float) -> float:
            at, once, twice = (
                self._recruit((effort**elasticity + k * step) ** (1 / elasticity)).landings for k in range(3)
            )
            return float(4 * once - twice - 3 * at)

        if (first := slope(0.0)) <= 0:
            return _Point(None, "nothing is landed")
        return self._first_root(lambda effort: slope(effort) / first - 0.1, "yield per recruit still rises steeply")

    def spawners_at(self, percentage: float) -> _Point:
        if (unfished := self._recruit(0.0).spawners) <= 0:
            return _Point(None, "no fish spawn")
        reason = f"a recruit still gives more than {percentage:g}% of its unfished spawning"
        return self._first_root(lambda effort: self._recruit(effort).spawners / unfished - percentage / 100, reason)

    def crash(self) -> _Point:
        if self.problem._recruitment.model == "constant":  # type: ignore[attr-defined]
            return _Point(None, "recruitment is constant, so the stock cannot collapse")
        point = self._first_root(
            lambda effort: 1.0 if self._equilibrium(effort)[0] > 0 else -1.0, "the stock still replaces itself"
        )
        return point._replace(recruits=0.0)

    def equilibria(self, points: list[_Point]) -> tuple[dict[str, Any], Check]:
        """The stock at each effort, and whether the simulator leaves it as it is."""
        efforts = np.array([point.effort for point in points], float)
        recruits = np.array(
            [
                self._equilibrium(e)[0] if p.recruits is None else p.recruits
                for e, p in zip(efforts, points, strict=True)
            ]
        )
        lives = [
            per_recruit(self.life, effort, count or self._unfished)
            for effort, count in zip(efforts, recruits, strict=True)
        ]
        shapes = np.array([life.numbers for life in lives])
        numbers, simulator = recruits[:, None] * shapes, Simulator(self.problem)
        ssb, landings = (
            recruits * np.array([getattr(life, name) for life in lives]) for name in ("spawners", "landings")
        )
        run = simulator.run(np.tile(efforts, (self.problem._lag + 1, 1)), numbers, ssb)
        moved = np.column_stack(
            [
                difference(numbers, run.numbers[-1], 1e-3 * self.life.unfished + 1e-300).max(axis=1),
                *(
                    difference(ours, theirs[0], 1e-4 * self.life.unfished_biomass)
                    for ours, theirs in ((ssb, run.ssb), (landings, run.landings))
                ),
            ]
        )
        error, (at, _) = worst(moved)
        basis = [self._recruit(effort) for effort in efforts]
        seen = np.where(recruits[:, None] > 0, numbers, self._unfished * shapes)
        columns = {
            "f": simulator.mean_f(seen, simulator.pressure(seen, efforts)),
            "effort": efforts,
            "yield": landings,
            "catch": run.catch[0],
            "ssb": ssb,
            "recruits": recruits,
            "profit": run.profit[0],
            "yield_per_recruit": np.array([life.landings for life in basis]),
            "spawners_per_recruit": np.array([life.spawners for life in basis]),
        }
        detail = f"the simulator moves the stock most at an effort of {efforts[at]:.6g}"
        return columns, measured("replay_states", error, 1e-6, detail)
