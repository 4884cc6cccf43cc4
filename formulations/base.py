"""What every formulation has: a model whose numbers are mutable Params, so that a rerun rebuilds nothing."""

from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, ClassVar, Generic, TypeVar

import pyomo.core as pyo
from pyomo.common.gc_manager import PauseGC
from pyomo.core.expr.relational_expr import EqualityExpression

from optfish.common.arrays import Floats
from optfish.curves.base import Curve
from optfish.solvers.aliases import Component, Expression, Model

R = TypeVar("R")
C = TypeVar("C", bound=Curve)
ParamValues = dict[str, float | Mapping[Any, float]]  # by the name of a Param: its value, or its values by index


class Formulation(ABC, Generic[R]):
    """Turns a kind's parameters record into a Pyomo model."""

    ipopt_options: ClassVar[Mapping[str, object]] = {}  # for an Ipopt with MUMPS; the problem's own come first

    def __init__(self, parameters: R) -> None:
        self.parameters = parameters
        self.model: Model = pyo.ConcreteModel()
        values = self.param_values(parameters)
        self._param_names = list(values)
        with PauseGC():
            for name, value in values.items():
                self.add_param(name, value)
            self.write()

    def add_param(self, name: str, value: float | Mapping[Any, float]) -> None:
        index = [list(value)] if isinstance(value, Mapping) else []
        self.model.add_component(name, pyo.Param(*index, initialize=value, mutable=True, within=pyo.Any))

    @classmethod
    @abstractmethod
    def structure(cls, parameters: R) -> Hashable:
        """Equal for two records exactly when their models differ only in `param_values`."""

    @classmethod
    @abstractmethod
    def param_values(cls, parameters: R) -> ParamValues:
        """Every number of the model, by the name of its Param."""

    @abstractmethod
    def write(self) -> None:
        """Adds the variables, constraints and objective."""

    @property
    def params(self) -> list[Component]:
        """The Params that `param_values` names."""
        return [self.model.component(name) for name in self._param_names]

    def current_param_values(self, parameters: R) -> ParamValues:
        """As `param_values`, with whatever else this model has been given since it was written, such as a mesh."""
        return self.param_values(parameters)

    def update(self, parameters: R) -> None:
        """Turns the model into that of another record with the same structure."""
        self.parameters = parameters
        self.set(self.param_values(parameters))

    def set(self, values: ParamValues) -> None:
        for name, value in values.items():
            param = self.model.component(name)
            if isinstance(value, Mapping):
                param.store_values(value, check=False)
            else:
                param.set_value(float(value))

    @contextmanager
    def left_as_found(self) -> Iterator[None]:
        """Puts the parameters back afterwards, for a model that is the user's."""
        found = [(member, member.value) for param in self.params for member in param.values()]
        try:
            yield
        finally:
            for member, value in found:
                member.set_value(value)

    def set_arrays(self, **arrays: Floats) -> None:
        """Sets indexed parameters, in the order of their indices."""
        self.set(
            {name: dict(zip(self.model.component(name), array.tolist(), strict=True)) for name, array in arrays.items()}
        )


AnyFormulation = Formulation[Any]


def curve_param_values(name: str, curve: Curve | None) -> ParamValues:
    return {f"{name}_{key}": value for key, value in curve.numbers().items()} if curve else {}


def symbolic_curve(model: Model, name: str, curve: C) -> C:
    """The curve with the model's Params in place of its numbers, as `curve_param_values` names them."""
    return curve.with_numbers({key: model.component(f"{name}_{key}") for key in curve.numbers()})


def curve_structure(curve: Curve | None) -> Hashable:
    return curve and (type(curve), tuple(item for item in curve if item[0] not in curve.numbers()))


def equal(state: Expression, value: Expression) -> Expression:
    """`state == value`, whose dual is the worth of one more unit of the state.

    Python would swap the sides of `==`, and so the sign of the dual, if the class of `value` derived from the other's.
    """
    return EqualityExpression((state, value))
