"""The declaration of a size-spectrum ecosystem and the fleets that fish it."""

import re
from typing import Literal

from optfish import curves
from optfish.common.declaration import setting
from optfish.common.errors import InputError
from optfish.problems.base import Problem

from .parameters import parameters_of
from .sections import (
    Dynamics,
    Ecosystem,
    Fleets,
    Map,
    Objective,
    Path,
    Policy,
    SpectrumUnits,
    mapped_fleets,
    present_fleets,
)

_MAX_FLEETS = 12
_MAX_PATH_CELLS = 200
_MAX_STEPS = 200_000
_MAX_CELL_STEPS = 500_000_000
_MAX_MAP_CELLS = 25_000_000


class SizeSpectrum(Problem):
    """A trait-based fish community, in which no stock can collapse, since recruitment is fixed.

    Parameters
    ----------
    ecosystem, fleets
        The community, and who fishes it. By default they are the North Sea's.
    objective, policy
        The discount rate, and who sets the efforts.
    path, map, dynamics
        The steps of a path, of a map over two fleets' efforts, and of a simulation.

    Each is a dict of its keys, which `optfish keys size_spectrum` lists.

    Examples
    --------
    >>> problem = optfish.SizeSpectrum(ecosystem={"preset": "coarse"}, policy={"regime": "today"})
    >>> round(problem.solve().summary["yield_large"])
    995152
    """

    kind: Literal["size_spectrum"] = setting("which model this is", default="size_spectrum")
    units: SpectrumUnits = setting("labels for results", default=SpectrumUnits())
    ecosystem: Ecosystem = setting("the sea", default=Ecosystem())
    fleets: Fleets = setting("who fishes it", default=Fleets())
    objective: Objective = setting("what is maximised", default=Objective())
    policy: Policy = setting("who decides", default=Policy())
    path: Path = setting("the time steps of a path", default=Path())
    map: Map | None = setting("contour maps of the indicators", default=None)
    dynamics: Dynamics = setting("the simulator's run", default=Dynamics())

    def _check(self) -> None:
        self._check_fleets()
        cells = parameters_of(self).grid.cells_with_fish
        if self.policy.regime == "path":
            self._check_path(cells)
        self._check_dynamics(cells)
        if self.map is not None:
            self._check_map(self.map, cells)

    def _check_fleets(self) -> None:
        fleets = present_fleets(self.fleets)
        if not 1 <= len(fleets) <= _MAX_FLEETS:
            raise InputError(f"fleets: there are {len(fleets)}. Give from 1 to {_MAX_FLEETS}.")
        for name, fleet in fleets.items():
            if not re.fullmatch(r"[^\W_][\w-]{0,39}", name) or "_from_" in f"_{name}_":
                raise InputError(f"fleets: '{name}' cannot be part of a result's name. Use letters and digits.")
            if fleet.effort is not None and fleet.catch is not None:
                raise InputError(f"fleets.{name} has both effort and catch. Remove one.")
            if isinstance(fleet.price, curves.WeibullPrice):
                fleet.price.check_units(f"fleets.{name}.price", "t", "kg")

    def _check_path(self, cells: int) -> None:
        if cells > _MAX_PATH_CELLS:
            raise InputError(
                f"a path takes a grid of at most {_MAX_PATH_CELLS} cells with fish, and this one has {cells}. Set "
                'ecosystem.preset = "coarse", and remove ecosystem.classes and cells_per_doubling.'
            )
        holds_a_catch = any(fleet.catch is not None for fleet in present_fleets(self.fleets).values())
        if self.objective.discount_rate == 0 or holds_a_catch:
            raise InputError("a path needs objective.discount_rate above 0, and no fleet held at a catch. Mend that.")

    def _check_dynamics(self, cells: int) -> None:
        steps = self.dynamics.years / self.dynamics.step
        if steps > _MAX_STEPS:
            raise InputError(f"dynamics: years / step is past the limit of {_MAX_STEPS} steps. Take fewer.")
        if steps * cells > _MAX_CELL_STEPS:
            raise InputError(
                f"dynamics: steps x cells with fish is past the limit of {_MAX_CELL_STEPS}. Take fewer steps, or a "
                "coarser grid."
            )

    def _check_map(self, settings: Map, cells: int) -> None:
        names = present_fleets(self.fleets).keys()
        has_two_fleets = len(names & mapped_fleets(settings, names)) == 2
        has_positive_efforts = settings.up_to is None or min(settings.up_to) > 0
        if self.policy.regime == "path" or not has_two_fleets or not has_positive_efforts:
            raise InputError(
                f"[map] needs a steady regime, efforts above 0, and two of the fleets {', '.join(names)}. Mend it."
            )
        if settings.points**2 * cells > _MAX_MAP_CELLS:
            raise InputError(
                f"map.points: the map's points x cells with fish is past the limit of {_MAX_MAP_CELLS}. Take fewer "
                "points, or a coarser grid."
            )
