"""Poses and solves the steady-state model, from starts that the simulator suggests."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InfeasibleError, NotSolvedError
from optfish.formulations.size_spectrum import scaling
from optfish.formulations.size_spectrum.reading import StepAnswer, read_steady_state
from optfish.formulations.size_spectrum.steady_state import SteadyState
from optfish.kinds.size_spectrum.simulating.calibration import StatusQuo
from optfish.kinds.size_spectrum.simulating.steady_states import Approach, approach_catches, steady_at_efforts
from optfish.kinds.size_spectrum.simulator import Accounts, FishedState, Simulator, Snapshot, State
from optfish.kinds.workspace import Workspace
from optfish.problems.size_spectrum.declaration import SizeSpectrum
from optfish.problems.size_spectrum.parameters import FleetMask, parameters_of
from optfish.solvers import Result
from optfish.solvers.run import Hints

CatchKey = Literal["catch", "landings_today"]  # the key of a fleet that asks for a catch


def snapshot_of(answer: StepAnswer) -> Snapshot:
    accounts = Accounts(answer.stock, answer.mean_price, answer.catch, answer.rent)
    return Snapshot(State(answer.numbers, answer.plankton), answer.effort, accounts)


def guess_of(simulator: Simulator, fished: FishedState, cost_levels: Floats) -> scaling.StepGuess:
    community = simulator.community(fished.state)
    feeding, predation = simulator.feeding_and_predation(community)
    accounts = simulator.accounts(fished, cost_levels)
    return scaling.StepGuess(*fished.state, community, feeding, predation, fished.effort, *accounts)


class SteadyStateSolver:
    """Every array of efforts or catches has an entry for each fleet, which is NaN where nothing is said of it."""

    def __init__(self, problem: SizeSpectrum, workspace: Workspace, status_quo: StatusQuo) -> None:
        self.parameters = parameters_of(problem)
        self.model = workspace.prepare(SteadyState, problem, self.parameters)
        self.formulation = self.model.formulation
        self.progress = workspace.progress
        self.iterations: list[int | None] = []  # of each solve so far
        self.set_status_quo(status_quo)

    def set_status_quo(self, status_quo: StatusQuo) -> None:
        """It gives the model its calibration, its costs and its scales."""
        self.status_quo = status_quo
        self.simulator = simulator = Simulator(self.parameters, status_quo.calibration)
        if weight := simulator.starving_weight(status_quo.fished.state):
            raise NotSolvedError(
                f"Fish of {weight:.3g} g find too little food to grow, and this model has no starvation. Give them "
                "more food, or a lower ecosystem.metabolism.",
                "starvation",
            )
        accounts = simulator.accounts(status_quo.fished, status_quo.cost_levels)
        stock = np.maximum(accounts.stock, 1e-9)
        price = simulator.typical_prices(accounts)
        self.revenue_per_effort = simulator.tonnes * stock * price
        self.sizes = scaling.step_sizes(self.formulation.model, stock, price, simulator.tonnes)
        self.sizes += scaling.calibration_sizes(self.formulation.model, status_quo.calibration)
        fixed = np.array(status_quo.calibration)
        self.formulation.set_arrays(cost_level=status_quo.cost_levels, min_calibrated=fixed, max_calibrated=fixed)

    def read(self, result: Result) -> Snapshot:
        return snapshot_of(read_steady_state(self.formulation, result.value))

    def start_at(self, fished: FishedState) -> scaling.ByVariable:
        model, grid = self.formulation.model, self.parameters.grid
        step = scaling.step_start(model, grid, guess_of(self.simulator, fished, self.status_quo.cost_levels))
        return step + scaling.calibration_start(model, grid, self.status_quo.calibration)

    def pose(
        self,
        effort: Floats,
        catch: Floats,
        *,
        counted: FleetMask | None = None,
        entering: FleetMask | None = None,
        taxed: bool = False,
    ) -> None:
        """Holds fleets at their `effort` or `catch`, and those `entering` at no margin.

        The rest choose, so as to maximise the rent of the fleets that are `counted`.
        """
        effort = np.where(catch == 0, 0.0, effort)
        nobody = np.zeros(len(effort), bool)
        weights = (nobody if counted is None else counted).astype(float)
        tax = self.parameters.fleets.tax if taxed else np.zeros(len(effort))
        self.formulation.set_arrays(
            min_effort=np.nan_to_num(effort),
            max_effort=np.nan_to_num(effort, nan=self.parameters.max_effort),
            catch_target=np.nan_to_num(catch),
            catch_slack=np.where(catch > 0, 0.0, np.inf),
            margin_slack=np.where(nobody if entering is None else entering, 0.0, np.inf),
            rent_weight=weights,
            catch_weight=-weights * tax,
            tax=tax,
        )

    def solve(
        self, start: FishedState | Result, objective_size: float = 1.0, rate: float = 0.0, close: bool = True
    ) -> Result:
        """Solves what was last posed. The start is also the trial state, from which the model steps at this rate."""
        model, solver = self.formulation.model, self.model.solver
        if isinstance(start, Result):
            trial_state = scaling.RelativeState(start.value(model.log_fish), start.value(model.plankton))
        else:
            trial_state = scaling.relative_state(self.parameters.grid, *start.state)
        self.formulation.set_trial_state(trial_state, rate)
        first_point = start if isinstance(start, Result) else solver.vector(self.start_at(start))
        result = solver.solve(first_point, Hints(solver.vector(self.sizes), objective_size, close=close))
        self.iterations.append(result.iterations)
        return result

    def solve_held(self, effort: Floats, catch: Floats) -> Result:
        """With every fleet held. Of several efforts that give a catch, it finds the one reached from the status quo."""
        approach = approach_catches(self.simulator, self.status_quo.fished, effort, catch)
        if not approach.reached and np.isnan(catch).all():
            approach = Approach(steady_at_efforts(self.simulator, effort), reached=True)
        return self.solve_held_from(approach, effort, catch, "catch")

    def solve_held_from(self, approach: Approach, effort: Floats, catch: Floats, key: CatchKey) -> Result:
        """Where the simulator did not reach the catches, the model is first asked how much of them can be had."""
        self.pose(effort, catch)
        if approach.reached:
            return self.solve(approach.fished)
        with self._maximising_share_of_catches():
            most = self.solve(approach.fished, close=False)
        share = most.value(self.formulation.model.share)
        if share < 1 - 1e-6:
            raise self._catch_out_of_reach(catch, key, share)
        return self.solve(self.read(most).fished)

    @contextmanager
    def _maximising_share_of_catches(self) -> Iterator[None]:
        self.formulation.set({"min_share": 0.0, "share_weight": 1.0})
        try:
            yield
        finally:
            self.formulation.set({"min_share": 1.0, "share_weight": 0.0})

    def _catch_out_of_reach(self, catch: Floats, key: CatchKey, share: float) -> InfeasibleError:
        fleets = self.parameters.fleets
        asked = []
        remedy = "Lower it." if key == "catch" else "Lower it, give effort_today, or set ecosystem.calibrate = true."
        for name, declared, amount in zip(fleets.names, fleets.held_catch, catch, strict=True):
            if not amount > 0:
                continue
            if key == "catch" and np.isnan(declared):
                asked.append(f"today's yield of {amount:g} to the fleet {name}")
                remedy = "Set policy.hold = \"effort\", so that fleets keep today's effort and not today's yield."
            else:
                asked.append(f"fleets.{name}.{key} = {amount:g}")
        return InfeasibleError(
            f"The sea cannot give {' and '.join(asked)}: the most found, with efforts up to "
            f"{self.parameters.max_effort:g}, is {share:.1%} of that. {remedy}"
        )
