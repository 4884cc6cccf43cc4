"""Names for Pyomo's and CasADi's objects. Neither ships types, so these inform the reader and not the type checker."""

from collections.abc import Mapping
from typing import Any, TypeAlias

Model: TypeAlias = Any
"""A ConcreteModel, or a Block of one."""

Component: TypeAlias = Any
"""A Var, Param, Constraint, Expression or Objective of a model; or one member of an indexed one."""

Expression: TypeAlias = Any
"""Arithmetic on variables, parameters and numbers, or a relation between two such. A plain number counts too."""

Symbolic: TypeAlias = Any
"""A CasADi expression, function or sparsity pattern."""

Options = Mapping[str, Any]  # of a solver, by name
