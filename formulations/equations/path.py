"""A path of controls, or constant controls, from the initial states to the horizon.

In continuous time Pyomo.DAE discretises one element of unit length, which serves for them all. The elements' true
lengths are Params, so the mesh can move without building the model again.
"""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager

import numpy as np
import pyomo.core as pyo
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.dae.plugins.colloc import Collocation_Discretization_Transformation
from pyomo.dae.plugins.finitedifference import Finite_Difference_Transformation

from optfish.common.arrays import Floats
from optfish.formulations.base import Formulation, ParamValues
from optfish.problems.equations.mesh import Mesh, even_mesh
from optfish.problems.equations.parameters import EquationsParameters
from optfish.solvers.aliases import Expression

from . import equations
from .expressions import Symbols, written_out
from .params import Bounds, EquationsParams, path_values, structure_of


def _even_mesh(parameters: EquationsParameters) -> Mesh:
    return even_mesh(parameters, parameters.grid.elements or 1)


class Path(Formulation[EquationsParameters]):
    """In continuous time, `grid.elements` must be set."""

    def __init__(self, parameters: EquationsParameters) -> None:
        self.mesh = _even_mesh(parameters)
        super().__init__(parameters)

    @classmethod
    def structure(cls, parameters: EquationsParameters) -> Hashable:
        mesh = _even_mesh(parameters)
        return structure_of(parameters), mesh.steps, mesh.collocated

    @classmethod
    def param_values(cls, parameters: EquationsParameters) -> ParamValues:
        return path_values(parameters, _even_mesh(parameters))

    def current_param_values(self, parameters: EquationsParameters) -> ParamValues:
        """The mesh stretches with the horizon."""
        nodes = self.mesh.nodes * (parameters.years / self.mesh.nodes[-1])
        return path_values(parameters, Mesh(nodes, self.mesh.collocated))

    def update(self, parameters: EquationsParameters) -> None:
        self.mesh = _even_mesh(parameters)
        super().update(parameters)

    def move_nodes(self, nodes: Floats) -> None:
        if not np.array_equal(nodes, self.mesh.nodes):
            self.mesh = Mesh(nodes, self.mesh.collocated)
            self.set(path_values(self.parameters, self.mesh))

    @contextmanager
    def floors_lowered(self, floors: Mapping[str, float]) -> Iterator[None]:
        """Gives these states another min for a while."""
        final_floors = dict(zip(self.parameters.states.names, self.parameters.final_lower.tolist(), strict=True))
        at_the_end = {name: max(floor, final_floors[name]) for name, floor in floors.items()}
        with self.left_as_found():
            self.set({"state_min": floors, "final_min": at_the_end})
            yield

    @property
    def control_nodes(self) -> range:
        """Those at which the controls have variables."""
        if self.parameters.form == "constant":
            return range(1)
        return range(self.mesh.steps + 1 if self.parameters.continuous else self.mesh.steps)

    def write(self) -> None:
        model, parameters = self.model, self.parameters
        self._add_variables()
        if parameters.continuous:
            self._add_elements()
        symbols = self._symbols_by_point()
        laws = {
            point: written_out(parameters.dynamics, at_point) for point, at_point in self._for_laws(symbols).items()
        }
        if parameters.continuous:
            equations.add_rates(model, parameters, laws)
            equations.add_continuity(model)
        else:
            equations.add_yearly_dynamics(model, parameters, laws)
        equations.add_limits(model, parameters, self.mesh, symbols)
        equations.add_objective(model, parameters, laws, symbols[-1])

    def add_quantities(self) -> None:
        """Only a model that is handed to a user needs them."""
        symbols = [self._symbols_at_node(node) for node in range(self.mesh.steps + 1)]
        equations.add_quantities(self.model, self.parameters, symbols if self.parameters.continuous else symbols[:-1])

    def _add_variables(self) -> None:
        model, params, last = self.model, EquationsParams(self.model, self.parameters), self.mesh.steps

        def state_bounds(_: object, name: str, node: int) -> Bounds:
            if node == 0:
                return model.initial[name], model.initial[name]
            return params.final_bounds(name) if node == last else params.state_bounds(name)

        model.states = pyo.Set(initialize=self.parameters.states.names)
        model.controls = pyo.Set(initialize=self.parameters.controls.names)
        model.steps = pyo.RangeSet(0, last - 1)
        model.state = pyo.Var(model.states, range(last + 1), bounds=state_bounds)
        model.control = pyo.Var(
            model.controls, self.control_nodes, bounds=lambda _, name, __: params.control_bounds(name)
        )

    def _add_elements(self) -> None:
        """The states within each element, and the equations that tie their slopes to them."""
        model, params = self.model, EquationsParams(self.model, self.parameters)

        def bounds(_: object, name: str, step: int, tau: float) -> Bounds:
            return params.state_bounds(name) if 0 < tau < 1 else (None, None)  # the nodes have theirs

        model.tau = ContinuousSet(bounds=(0, 1))
        model.within = pyo.Var(model.states, model.steps, model.tau, bounds=bounds)
        model.slope = DerivativeVar(model.within, wrt=model.tau)
        if self.mesh.collocated:
            Collocation_Discretization_Transformation().apply_to(model, nfe=1, ncp=3, scheme="LAGRANGE-RADAU")
        else:
            Finite_Difference_Transformation().apply_to(model, nfe=1, scheme="BACKWARD")

    def _symbols_by_point(self) -> list[Symbols]:
        model, params = self.model, EquationsParams(self.model, self.parameters)
        constants, symbols = params.constant_symbols(), list[Symbols]()
        taus = list(model.tau)[1:-1] if self.mesh.collocated else []
        for step in range(self.mesh.steps):
            symbols.append(self._symbols_at_node(step, constants))
            for tau, share in zip(taus, self.mesh.shares.tolist(), strict=False):
                states = {name: model.within[name, step, tau] for name in self.parameters.states.names}
                controls = {name: self._control(name, step, share) for name in self.parameters.controls.names}
                symbols.append(params.known_symbols(len(symbols), constants) | states | controls)
        return [*symbols, self._symbols_at_node(self.mesh.steps, constants)]

    def _for_laws(self, symbols: list[Symbols]) -> dict[int, Symbols]:
        """The points at which the dynamics and the gain are taken.

        An element's last point uses the element's own states, so that a node's dual leaves out that gain.
        """
        if not self.parameters.continuous:
            return dict(enumerate(symbols[:-1]))
        by_point, names = dict(enumerate(symbols[1:], 1)), self.parameters.states.names
        for step in range(self.mesh.steps):
            end = (step + 1) * len(self.mesh.shares)
            by_point[end] = {**symbols[end], **{name: self.model.within[name, step, 1] for name in names}}
        return by_point

    def _symbols_at_node(self, node: int, constants: dict[str, Expression] | None = None) -> Symbols:
        model, params = self.model, EquationsParams(self.model, self.parameters)
        known = params.known_symbols(node * len(self.mesh.shares), constants or params.constant_symbols())
        states = {name: model.state[name, node] for name in self.parameters.states.names}
        return known | states | {name: self._control(name, node, 0.0) for name in self.parameters.controls.names}

    def _control(self, name: str, node: int, share: float) -> Expression:
        """At this share of the way from a node to the next."""
        control, last = self.model.control, self.control_nodes[-1]
        if share == 0 or node >= last:
            return control[name, min(node, last)]
        return (1 - share) * control[name, node] + share * control[name, node + 1]
