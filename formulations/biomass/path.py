"""The optimal path of a biomass in continuous time, discretised by Pyomo.DAE.

The state is depletion, the log of biomass over capacity. A continuous set counts elements, whose lengths in years are
parameters, so that the mesh can move without a new model. In each element either effort is level, or the catch is.

The horizon is written on the model itself. Unless the problem ends there, the block `tail` has the same components for
the years after it, and ends on a stock that can be held for ever. So the objective is the value of a whole policy.
"""

from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pyomo.core as pyo
from pyomo import dae
from pyomo.core.expr.visitor import identify_variables
from pyomo.dae.plugins.colloc import Collocation_Discretization_Transformation
from pyomo.dae.plugins.finitedifference import Finite_Difference_Transformation

from optfish.common.arrays import Floats
from optfish.formulations.base import ParamValues, equal
from optfish.problems.biomass.declaration import Biomass

from .equations import BiomassFormulation

# The quadrature weights of an element's points.
WEIGHTS = {"collocation": ((16 - 6**0.5) / 36, (16 + 6**0.5) / 36, 1 / 9), "finite_difference": (1.0,)}
_TAIL_ELEMENTS = {"collocation": (50, 2000), "finite_difference": (400, 10_000)}  # the least and the most
_BY_ELEMENT = ("span", "by_catch", "turn", "level_cap", "side_cap", "smoothing")
_BY_POINT = ("point_time", "point_weight")


class Mesh(NamedTuple):
    """The elements of the horizon, and then those of the tail."""

    times: Floats  # of their edges
    by_catch: Floats  # 1 where the catch is level, 0 where effort is
    curvature: Floats  # of the gain in depletion, at the singular stock; 0 where no penalty is wanted


class Ending(NamedTuple):
    """The numbers of the tail's last stock. The first serves with discounting, and the others without."""

    surplus_allowance: float = 0.0  # per year: the slack that leaves a stock at or above its capacity some effort
    steady_depletion: float = 0.0
    steady_gain: float = 0.0


def element_counts(problem: Biomass) -> dict[str, int]:
    """Of the horizon and of the tail, by the prefix of their parameters' names."""
    count = problem.grid.elements or 0
    least, most = _TAIL_ELEMENTS[problem.grid.method]
    return {"": count, "tail_": min(max(count, least), most)} if problem._has_tail else {"": count}


class Path(BiomassFormulation):
    @classmethod
    def structure(cls, problem: Biomass) -> Hashable:
        ending = problem._has_tail, problem._has_tail and problem.objective.discount_rate > 0
        has_floor = problem.limits.min_biomass is not None
        return super().structure(problem), problem.grid, problem.objective.maximize, has_floor, ending

    @classmethod
    def param_values(cls, problem: Biomass) -> ParamValues:
        """Those of the mesh and the ending are blank until `place` sets them."""
        numbers = (
            super().param_values(problem) | {"initial": problem._initial, "last_discount": 0.0} | Ending()._asdict()
        )
        order = len(WEIGHTS[problem.grid.method])
        for prefix, count in element_counts(problem).items():
            numbers |= {prefix + name: dict.fromkeys(range(count), 0.0) for name in _BY_ELEMENT}
            numbers |= {prefix + name: dict.fromkeys(range(count * order), 0.0) for name in _BY_POINT}
        return numbers

    @property
    def stretches(self) -> list[Any]:
        """The blocks that hold elements, in the order of time."""
        return [self.model, self.model.tail] if self.parameters._has_tail else [self.model]

    def objective_counts_tail(self) -> bool:
        """False for a user's objective that looks at the horizon only, which leaves the tail's effort arbitrary."""
        (objective,) = self.model.component_data_objects(pyo.Objective, active=True)
        tail = self.model.component("tail")
        return any(variable.parent_block() is tail for variable in identify_variables(objective.expr))

    def write(self) -> None:
        model = self.model
        value = self._write_stretch(model, "", pyo.log(model.initial / model.capacity))
        if self.parameters._has_tail:
            model.tail = pyo.Block(concrete=True)
            in_tail = self._write_stretch(model.tail, "tail_", model.depletion[model.steps.last()])
            beyond = self._write_held_stock() if self.parameters.objective.discount_rate else self._write_steady_end()
            model.terminal_value = pyo.Expression(expr=in_tail + beyond)
            value = value + model.terminal_value
        model.present_value = pyo.Expression(expr=value)
        model.roughness = pyo.Expression(
            expr=sum(map(self._roughness, self.stretches, element_counts(self.parameters)))
        )
        model.objective = pyo.Objective(expr=model.present_value - model.roughness, sense=pyo.maximize)

    def _write_stretch(self, block: Any, prefix: str, first_depletion: Any) -> Any:
        """Writes the elements of the horizon or of the tail. Returns their discounted gain."""
        numbers = {name: self.model.component(prefix + name) for name in (*_BY_ELEMENT, *_BY_POINT)}
        self._write_time_axis(block, len(numbers["span"]))
        order = len(WEIGHTS[self.parameters.grid.method])
        element = {point: at // order for at, point in enumerate(block.points)}
        self._write_controls(block, numbers, element)
        self._write_dynamics(block, numbers["span"], element, first_depletion)
        if self.parameters.limits.min_biomass is not None:
            self._write_floor(block)
        gains = block.profit if self.parameters.objective.maximize == "profit" else block.catch
        terms = zip(numbers["point_weight"].values(), gains.values(), strict=True)
        return pyo.quicksum(weight * gain for weight, gain in terms)

    def _write_time_axis(self, block: Any, count: int) -> None:
        block.elements = pyo.Set(initialize=range(count))
        block.steps = dae.ContinuousSet(initialize=range(count + 1))
        block.depletion = pyo.Var(block.steps)
        block.change = dae.DerivativeVar(block.depletion)
        if self.parameters.grid.method == "collocation":
            Collocation_Discretization_Transformation().apply_to(block, nfe=count, ncp=3, scheme="LAGRANGE-RADAU")
        else:
            Finite_Difference_Transformation().apply_to(block, nfe=count, scheme="BACKWARD")
        block.points = pyo.Set(initialize=list(block.steps)[1:])

    def _write_controls(self, block: Any, numbers: dict[str, Any], element: dict[float, int]) -> None:
        """effort = level, or level x capacity / biomass where the catch is level.

        The cap on what is level is a bound. `other_cap` is that on the other of the two, at both sides of the element.
        """
        model, by_catch, turn = self.model, numbers["by_catch"], numbers["turn"]
        block.level = pyo.Var(block.elements, bounds=lambda _, k: (0, numbers["level_cap"][k]))
        block.other_cap = pyo.Constraint(
            block.elements,
            [0, 1],
            rule=lambda b, k, side: b.level[k] * pyo.exp(turn[k] * b.depletion[k + side]) <= numbers["side_cap"][k],
        )
        block.biomass = pyo.Expression(block.steps, rule=lambda b, s: model.capacity * pyo.exp(b.depletion[s]))
        block.effort = pyo.Expression(
            block.points, rule=lambda b, s: b.level[element[s]] * pyo.exp(-(by_catch[element[s]] * b.depletion[s]))
        )
        block.catch = pyo.Expression(block.points, rule=lambda b, s: model.catchability * b.effort[s] * b.biomass[s])
        block.profit = pyo.Expression(block.points, rule=lambda b, s: self.profit(b.catch[s], b.effort[s]))
        times = dict(zip(block.points, numbers["point_time"].values(), strict=True))
        block.time = pyo.Expression(block.points, rule=lambda _, s: times[s])

    def _write_dynamics(self, block: Any, span: Any, element: dict[float, int], first_depletion: Any) -> None:
        """d ln x / dt = r g(x / K) - q E"""

        def dynamics(b: Any, s: float) -> Any:
            per_year = self.growth(pyo.exp(b.depletion[s])) - self.model.catchability * b.effort[s]
            return b.change[s] == span[element[s]] * per_year

        block.start = pyo.Constraint(expr=equal(block.depletion[0], first_depletion))
        block.dynamics = pyo.Constraint(block.points, rule=dynamics)

    def _write_floor(self, block: Any) -> None:
        """x >= min_biomass at each edge. That is enough, since within an element the stock moves one way."""
        floor = pyo.log(self.model.min_biomass / self.model.capacity)
        block.floor = pyo.Constraint(range(1, len(block.elements) + 1), rule=lambda b, k: b.depletion[k] >= floor)

    def _write_held_stock(self) -> Any:
        """After the tail, q E <= r g(x / K) and q E x <= max_catch. Returns gain(x, E) / discount_rate, discounted.

        The stock cannot fall under such an effort, so this is what the last stock really brings, or slightly less.
        """
        model, tail = self.model, self.model.tail
        relative = pyo.exp(tail.depletion[tail.steps.last()])
        model.tail_effort = effort = pyo.Var(bounds=(0, model.max_effort))
        catch = model.catchability * effort * model.capacity * relative
        tail.sustainable = pyo.Constraint(
            expr=model.catchability * effort - self.growth(relative) <= model.surplus_allowance
        )
        tail.last_catch_cap = pyo.Constraint(expr=catch <= model.max_catch)
        gain = self.profit(catch, effort) if self.parameters.objective.maximize == "profit" else catch
        return model.last_discount / model.discount_rate * gain

    def _write_steady_end(self) -> Any:
        """Without discounting the tail ends in the steady state, and counts only by what it brings beyond that."""
        model, tail = self.model, self.model.tail
        tail.settled = pyo.Constraint(expr=tail.depletion[tail.steps.last()] >= model.steady_depletion)
        return -model.steady_gain * pyo.quicksum(model.tail_span.values())

    def _roughness(self, block: Any, prefix: str) -> Any:
        """With level controls, the stock overshoots the singular one from either side in turn.

        A penalty of curvature x span x step^2 / 12 just cancels that. It is zero on the singular arc, and of second
        order elsewhere.
        """
        smoothing, depletion = self.model.component(prefix + "smoothing"), block.depletion
        return pyo.quicksum(smoothing[k] * (depletion[k + 1] - depletion[k]) ** 2 for k in block.elements)

    def place(self, mesh: Mesh, ending: Ending) -> None:
        """Sets the parameters of the mesh and of the ending. The caps are the model's own, which a user may change."""
        self._mesh, self._ending = mesh, ending
        self.set(self._placed_numbers(self.parameters, self.model.max_effort.value, self.model.max_catch.value))

    def current_param_values(self, problem: Biomass) -> ParamValues:
        """On the present mesh, stretched to the end of a finite horizon."""
        return self.param_values(problem) | self._placed_numbers(problem, problem._max_effort, self.catch_cap(problem))

    def _placed_numbers(self, problem: Biomass, max_effort: float, max_catch: float) -> ParamValues:
        times, by_catch, curvature = self._mesh
        method, rate = problem.grid.method, problem.objective.discount_rate
        if not problem._has_tail:  # with a tail, where the horizon falls makes no difference to the value
            times = times * (problem.objective.years / times[-1])
        spans, order = np.diff(times), len(WEIGHTS[method])
        point_times = times[:-1, None] + np.outer(spans, list(self.model.points)[:order])
        # A backward difference discounted at its element's end would move the golden rule wherever the mesh is uneven.
        discounted_at = point_times if method == "collocation" else times[:-1, None]
        middle_discount = np.exp(-rate * (times[:-1] + spans / 2))
        catch_cap = max_catch / (problem.harvest.catchability * problem.stock.capacity)
        arrays = {
            "span": spans,
            "by_catch": by_catch,
            "turn": 1 - 2 * by_catch,
            "level_cap": np.where(by_catch, catch_cap, max_effort),
            "side_cap": np.where(by_catch, max_effort, catch_cap),
            "smoothing": 1.02 / 12 * curvature * spans * middle_discount * (method == "collocation"),
            "point_time": point_times,
            "point_weight": np.outer(spans, WEIGHTS[method]) * np.exp(-rate * discounted_at),
        }
        numbers: ParamValues = {"last_discount": float(np.exp(-rate * times[-1])), **self._ending._asdict()}
        first = 0
        for prefix, count in element_counts(problem).items():
            for name, array in arrays.items():
                numbers[prefix + name] = dict(enumerate(array[first : first + count].ravel().tolist()))
            first += count
        return numbers
