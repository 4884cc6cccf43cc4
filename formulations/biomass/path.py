"""The optimal path of a biomass in continuous time, discretised by Pyomo.DAE.

The state is depletion, the log of biomass over capacity. A continuous set counts elements, whose lengths in years are
parameters, so that the mesh can move without a new model. In each element either effort is level, or the catch is.

The horizon is written on the model itself. Unless the problem ends there, the block `tail` has the same components for
the years after it, and ends on a stock that can be held for ever. So the objective is the value of a whole policy.
"""

from collections.abc import Hashable

import pyomo.core as pyo
from pyomo import dae
from pyomo.core.expr.visitor import identify_variables
from pyomo.dae.plugins.colloc import Collocation_Discretization_Transformation
from pyomo.dae.plugins.finitedifference import Finite_Difference_Transformation

from optfish.formulations.base import Formulation, ParamValues
from optfish.problems.biomass.parameters import BiomassParameters
from optfish.solvers.aliases import Expression, Model

from . import equations
from .mesh import Mesh, Period, TerminalCondition, blank_mesh_values, mesh_values, periods, quadrature_weights
from .params import FisheryParams, MeshParams, catch_cap, fishery_structure, fishery_values


class Path(Formulation[BiomassParameters]):
    @classmethod
    def structure(cls, parameters: BiomassParameters) -> Hashable:
        has_floor = parameters.limits.min_biomass is not None
        has_discounted_tail = parameters.has_tail and parameters.discount_rate > 0
        return (
            fishery_structure(parameters),
            parameters.discretisation,
            parameters.elements,
            parameters.maximises_profit,
            has_floor,
            parameters.has_tail,
            has_discounted_tail,
        )

    @classmethod
    def param_values(cls, parameters: BiomassParameters) -> ParamValues:
        """Those of the mesh and the terminal condition are blank until `set_mesh`."""
        return fishery_values(parameters) | {"initial": parameters.initial_biomass} | blank_mesh_values(parameters)

    def write(self) -> None:
        model = self.model
        fishery = FisheryParams.of(model, self.parameters)
        horizon, *tail = periods(self.parameters)
        value = self._write_period(model, horizon, fishery, pyo.log(model.initial / fishery.capacity))
        if tail:
            self._write_tail(tail[0], fishery)
            value = value + model.terminal_value
        model.present_value = pyo.Expression(expr=value)
        penalties = [equations.roughness(block, MeshParams.of(model, period.prefix)) for period, block in self.blocks]
        model.roughness = pyo.Expression(expr=sum(penalties))
        model.objective = pyo.Objective(expr=model.present_value - model.roughness, sense=pyo.maximize)

    def _write_period(
        self, block: Model, period: Period, fishery: FisheryParams, first_depletion: Expression
    ) -> Expression:
        """Writes the elements of the horizon or of the tail. Returns their discounted gain."""
        mesh = MeshParams.of(self.model, period.prefix)
        self._write_time_axis(block, period.size)
        points_per_element = len(quadrature_weights(self.parameters))
        element = {point: index // points_per_element for index, point in enumerate(block.points)}
        times = dict(zip(block.points, mesh.point_time.values(), strict=True))

        equations.add_control(block, mesh)
        equations.add_other_cap(block, mesh)
        equations.add_harvest(block, fishery, mesh, element)
        block.time = pyo.Expression(block.points, rule=lambda _, point: times[point])
        equations.add_initial_stock(block, first_depletion)
        equations.add_dynamics(block, fishery, mesh, element)
        if self.parameters.limits.min_biomass is not None:
            equations.add_floor(block, fishery)
        return equations.discounted_gain(mesh, equations.add_gain(block, fishery, self.parameters))

    def _write_tail(self, period: Period, fishery: FisheryParams) -> None:
        model = self.model
        model.tail = pyo.Block(concrete=True)
        in_tail = self._write_period(model.tail, period, fishery, model.depletion[model.steps.last()])
        if self.parameters.discount_rate:
            after_tail = equations.add_held_stock(model, fishery, self.parameters)
        else:
            after_tail = equations.add_steady_end(model)
        model.terminal_value = pyo.Expression(expr=in_tail + after_tail)

    def _write_time_axis(self, block: Model, elements: int) -> None:
        block.elements = pyo.Set(initialize=range(elements))
        block.steps = dae.ContinuousSet(initialize=range(elements + 1))
        block.depletion = pyo.Var(block.steps)
        block.change = dae.DerivativeVar(block.depletion)
        if self.parameters.discretisation == "collocation":
            Collocation_Discretization_Transformation().apply_to(block, nfe=elements, ncp=3, scheme="LAGRANGE-RADAU")
        else:
            Finite_Difference_Transformation().apply_to(block, nfe=elements, scheme="BACKWARD")
        block.points = pyo.Set(initialize=list(block.steps)[1:])

    @property
    def blocks(self) -> list[tuple[Period, Model]]:
        """Each period with the block that holds its elements, in the order of time."""
        blocks = [self.model, self.model.tail] if self.parameters.has_tail else [self.model]
        return list(zip(periods(self.parameters), blocks, strict=True))

    @property
    def chooses_tail_effort(self) -> bool:
        """Whether the model has a variable for the effort that is kept for ever after the tail."""
        return self.model.component("tail_effort") is not None

    def objective_counts_tail(self) -> bool:
        """False for a user's objective that looks at the horizon only, which leaves the tail's effort arbitrary."""
        (objective,) = self.model.component_data_objects(pyo.Objective, active=True)
        tail = self.model.component("tail")
        return any(variable.parent_block() is tail for variable in identify_variables(objective.expr))

    def set_mesh(self, mesh: Mesh, terminal: TerminalCondition) -> None:
        """The caps on its elements are taken from the model's own Params, which a user may have changed."""
        self._mesh = mesh
        self._terminal = terminal
        self.set(self._mesh_values(self.parameters, self.model.max_effort.value, self.model.max_catch.value))

    def current_param_values(self, parameters: BiomassParameters) -> ParamValues:
        """On the present mesh, stretched to the end of a finite horizon."""
        on_mesh = self._mesh_values(parameters, parameters.max_effort, catch_cap(parameters))
        return self.param_values(parameters) | on_mesh

    def _mesh_values(self, parameters: BiomassParameters, max_effort: float, max_catch: float) -> ParamValues:
        point_positions = list(self.model.points)[: len(quadrature_weights(parameters))]
        return mesh_values(parameters, self._mesh, point_positions, max_effort, max_catch) | self._terminal._asdict()
