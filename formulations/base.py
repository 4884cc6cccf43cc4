"""What every formulation has: a model whose numbers are mutable parameters, so that a rerun rebuilds nothing."""

from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, ClassVar, Generic, TypeVar

import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr.relational_expr import EqualityExpression

from ..curves.base import Curve
from ..problems.base import Problem

P = TypeVar("P", bound=Problem)
Parameters = dict[str, float | Mapping[Any, float]]


class Formulation(Generic[P]):
    ipopt_options: ClassVar[Mapping[str, Any]] = {}  # for an Ipopt with MUMPS; the problem's own come first

    def __init__(self, problem: P) -> None:
        self.problem = problem
        self.model: Any = pyo.ConcreteModel(name=problem.name or problem.kind)
        parameters = self.parameters(problem)
        self._names = list(parameters)
        with PauseGC():
            for name, value in parameters.items():
                index = [list(value)] if isinstance(value, Mapping) else []
                self.model.add_component(name, pyo.Param(*index, initialize=value, mutable=True, within=pyo.Any))
            self.write()

    @property
    def mutable(self) -> list[Any]:
        """The Params that `parameters` names."""
        return [self.model.component(name) for name in self._names]

    @classmethod
    def structure(cls, problem: P) -> Hashable:
        """Equal for two problems exactly when they differ only in `parameters`."""
        raise NotImplementedError

    @classmethod
    def parameters(cls, problem: P) -> Parameters:
        """Every number of the model, by the name of its Param."""
        raise NotImplementedError

    def numbers_for(self, problem: P) -> Parameters:
        """As `parameters`, with whatever this model has been given since."""
        return self.parameters(problem)

    def write(self) -> None:
        """Adds the variables, constraints and objective."""
        raise NotImplementedError

    def update(self, problem: P) -> None:
        """Turns the model into that of another problem with the same structure."""
        self.problem = problem
        self.set(self.parameters(problem))

    def set(self, parameters: Parameters) -> None:
        for name, value in parameters.items():
            parameter = self.model.component(name)
            if isinstance(value, Mapping):
                parameter.store_values(value, check=False)
            else:
                parameter.set_value(float(value))

    @contextmanager
    def left_as_found(self) -> Iterator[None]:
        """Puts the parameters back afterwards, for a model that is the user's."""
        found = [(member, member.value) for parameter in self.mutable for member in parameter.values()]
        try:
            yield
        finally:
            for member, value in found:
                member.set_value(value)

    def set_arrays(self, **arrays: Any) -> None:
        """Sets indexed parameters, in the order of their indices."""
        self.set(
            {name: dict(zip(self.model.component(name), array.tolist(), strict=True)) for name, array in arrays.items()}
        )

    def symbolic(self, name: str, curve: Any) -> Any:
        """A curve whose numbers are the model's parameters, as named by `curve_parameters`."""
        return curve.with_numbers({key: self.model.component(f"{name}_{key}") for key in curve.numbers()})


def curve_parameters(name: str, curve: Curve | None) -> Parameters:
    return {f"{name}_{key}": value for key, value in curve.numbers().items()} if curve else {}


def curve_structure(curve: Curve | None) -> Hashable:
    return curve and (type(curve), tuple(item for item in curve if item[0] not in curve.numbers()))


def equal(state: Any, value: Any) -> Any:
    """`state == value`, whose dual is the worth of one more unit of the state.

    Python would swap the sides of `==`, and so the sign of the dual, if the class of `value` derived from the other's.
    """
    return EqualityExpression((state, value))
