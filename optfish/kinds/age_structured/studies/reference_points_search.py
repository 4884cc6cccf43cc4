"""Finds the effort of each reference point."""

from collections.abc import Callable
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from optfish import curves
from optfish.common.aliases import Document
from optfish.common.errors import InputError, NotSolvedError
from optfish.kinds.age_structured.notes import UNSTABLE
from optfish.kinds.solving import solve_in
from optfish.kinds.workspace import Workspace
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import note_on_last_year, parameters_of
from optfish.problems.age_structured.per_recruit import PerRecruit, equilibrium, per_recruit
from optfish.problems.age_structured.variants import as_in_last_year, with_first_age, without_noise
from optfish.results.checks import Check, as_one

_HIGHEST_F = 10.0  # of the most fished age; beyond it a point is said not to exist


class Point(NamedTuple):
    effort: float | None  # None if the point does not exist
    reason: str = ""
    recruits: float | None = None  # where the effort does not tell


class PointSearch:
    """The optima come from the steady-state model. The other points are roots of the life of one recruit."""

    def __init__(self, declared: AgeStructured) -> None:
        self.checks: list[Check] = []
        self.notes = list(parameters_of(declared).notes)
        self._workspace = Workspace()
        if declared.by_year is not None and declared.policy.form != "steady_state":
            self.notes.append(note_on_last_year(declared))
        steady = without_noise(as_in_last_year(declared)).replace({"policy.form": "steady_state", "status_quo": None})
        if steady.policy.mesh != "given":
            steady = steady.replace({"policy.mesh": None})
            self.notes.append("Reference points are those of one gear, so the mesh is selectivity.midpoint.")
        self.discounted, first_age = self._solved("f_discounted", steady)
        if steady.policy.first_age == "best":
            if first_age is None:
                raise InputError(f"no first age is best: {self.discounted.reason}. Set policy.first_age to an age.")
            steady = with_first_age(steady, first_age)
            self.notes.append(f"The first age is {first_age}, which is best in the discounted steady state.")
        self.max_effort = parameters_of(steady).fleet.effort_for(_HIGHEST_F)
        self._problem = steady.replace(
            {
                "limits": None,
                "policy.min_effort": None,
                "policy.max_effort": self.max_effort,
                "objective.discount_rate": 0,
                "objective.stock_value": None,
                "objective.utility_curvature": None,
            }
        )
        self.parameters = parameters_of(self._problem)
        self._unfished_recruits = float(self.parameters.stock.unfished[0])

    def f_msy(self) -> Point:
        return self._optimum("f_msy", {"objective.maximize": "yield"}, "yield still rises")

    def f_mey(self) -> Point:
        if self.parameters.fleet.price is None:
            return Point(None, "the problem has no price")
        return self._optimum("f_mey", {"objective.maximize": "profit"}, "profit still rises")

    def f_max(self) -> Point:
        """The greatest yield per recruit is the greatest yield under constant recruitment."""
        constant = {"model": "constant", "a": self._unfished_recruits, "lag": self.parameters.stock.lag}
        changes = {"objective.maximize": "yield", "recruitment": constant}
        return self._optimum("f_max", changes, "yield per recruit still rises")._replace(recruits=None)

    def f_01(self) -> Point:
        """Where yield per recruit has a tenth of its first slope.

        The slope is taken in effort to its elasticity, to which a light catch is proportional.
        """
        elasticity = self.parameters.fleet.effort_elasticity
        step = self.parameters.fleet.effort_for(1e-6) ** elasticity

        def slope(effort: float) -> float:
            efforts = [(effort**elasticity + k * step) ** (1 / elasticity) for k in range(3)]
            at, once, twice = (self.recruit(stepped).landings for stepped in efforts)
            return float(4 * once - twice - 3 * at)

        if (first := slope(0.0)) <= 0:
            return Point(None, "nothing is landed")
        return self._first_root(lambda effort: slope(effort) / first - 0.1, "yield per recruit still rises steeply")

    def f_spr(self, percentage: float) -> Point:
        if (unfished := self.recruit(0.0).spawners) <= 0:
            return Point(None, "no fish spawn")
        reason = f"a recruit still gives more than {percentage:g}% of its unfished spawning"
        return self._first_root(lambda effort: self.recruit(effort).spawners / unfished - percentage / 100, reason)

    def f_crash(self) -> Point:
        if isinstance(self.parameters.stock.recruitment, curves.ConstantRecruitment):
            return Point(None, "recruitment is constant, so the stock cannot collapse")
        point = self._first_root(
            lambda effort: 1.0 if self.recruits(effort) > 0 else -1.0, "the stock still replaces itself"
        )
        return point._replace(recruits=0.0)

    def recruit(self, effort: float) -> PerRecruit:
        """The life of one of as many recruits as the unfished stock has."""
        return per_recruit(self.parameters.stock, self.parameters.fleet, effort, self._unfished_recruits)

    def recruits(self, effort: float) -> float:
        """In equilibrium."""
        return equilibrium(self.parameters, effort)[0]

    def _solved(self, name: str, problem: AgeStructured) -> tuple[Point, int | None]:
        try:
            solution = solve_in(self._workspace, problem)
        except NotSolvedError as error:
            if error.status not in ("extinction", "infeasible", "no_steady_state"):
                raise
            return Point(None, str(error).rstrip(".")), None
        self.checks.append(as_one(name, solution.checks))
        self.notes += [f"At {name}: {note}" for note in solution.notes if note.startswith(UNSTABLE)]
        summary = solution.summary
        return Point(summary["effort"], "", float(solution.columns["years"]["recruits"][0])), summary["first_age"]

    def _optimum(self, name: str, changes: Document, if_unbounded: str) -> Point:
        point, _ = self._solved(name, self._problem.replace(changes))
        if point.effort is None:
            return point
        if point.effort > 0.999 * self.max_effort or self._is_flat(name, point.effort, point.recruits or 0.0):
            return Point(None, f"{if_unbounded} at the heaviest fishing tried")
        if point.effort < 1e-7 * self.max_effort:
            return Point(0.0, "no fishing pays")
        return point

    def _is_flat(self, name: str, effort: float, recruits: float) -> bool:
        """A solver can come to rest anywhere on a curve that only creeps up to its limit."""
        if name == "f_mey" or (name == "f_msy" and self.recruits(self.max_effort) < (1 - 1e-6) * recruits):
            return False
        return self.recruit(self.max_effort).landings >= (1 - 1e-9) * self.recruit(effort).landings

    def _first_root(self, falling: Callable[[float], float], reason: str) -> Point:
        efforts = self.parameters.fleet.effort_for(np.append(0.0, np.geomspace(1e-3, _HIGHEST_F, 40)))
        for low, high in pairwise(efforts):
            if falling(high) <= 0:
                return Point(float(brentq(falling, low, high, xtol=1e-13 * high)))
        return Point(None, f"{reason} at the heaviest fishing tried")
