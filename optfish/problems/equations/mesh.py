"""The points in time at which a model holds its states, and how a control moves between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from optfish.common.arrays import Floats

from .parameters import EquationsParameters

_ROOT_6 = np.sqrt(6.0)
# Where a step's points lie, as shares of its length, and their weights in an integral over it.
_RADAU_POINTS = np.array([(4 - _ROOT_6) / 10, (4 + _ROOT_6) / 10, 1.0])
_RADAU_WEIGHTS = np.array([(16 - _ROOT_6) / 36, (16 + _ROOT_6) / 36, 1 / 9])


@dataclass(frozen=True, eq=False)
class Mesh:
    """A step is a year in discrete time, and an element in continuous time. The nodes bound the steps.

    The points are time 0, and then those of each step in turn. The last point of a step is its later node.
    """

    nodes: Floats
    collocated: bool = False  # otherwise a step's only point is its end

    @property
    def steps(self) -> int:
        return len(self.nodes) - 1

    @property
    def lengths(self) -> Floats:
        return np.diff(self.nodes)

    @property
    def shares(self) -> Floats:
        return _RADAU_POINTS if self.collocated else np.ones(1)

    @property
    def weights(self) -> Floats:
        return _RADAU_WEIGHTS if self.collocated else np.ones(1)

    @cached_property
    def points(self) -> Floats:
        return np.append(self.nodes[0], self.nodes[:-1, None] + self.lengths[:, None] * self.shares)

    @property
    def node_weights(self) -> Floats:
        """The time that each node stands for: half of the steps on either side."""
        return np.asarray((np.append(0.0, self.lengths) + np.append(self.lengths, 0.0)) / 2)

    def at_points(self, by_node: Floats) -> Floats:
        """Rows of values by node, moved in straight lines to the points."""
        inner = by_node[:, :-1, None] * (1 - self.shares[:-1]) + by_node[:, 1:, None] * self.shares[:-1]
        by_step = np.concatenate([inner, by_node[:, 1:, None]], axis=2)
        return np.column_stack([by_node[:, 0], by_step.reshape(len(by_node), len(self.points) - 1)])

    def gathered_at_nodes(self, by_point: Floats) -> Floats:
        """Rows of amounts by point, each shared between the nodes on either side of it."""
        by_step = by_point[:, 1:].reshape(len(by_point), self.steps, len(self.shares))
        gathered = np.column_stack([by_point[:, 0], by_step @ self.shares])
        gathered[:, :-1] += by_step @ (1 - self.shares)
        return gathered


def even_mesh(parameters: EquationsParameters, elements: int) -> Mesh:
    """In discrete time there is a step for each year, whatever `elements` is."""
    if not parameters.continuous:
        return Mesh(np.arange(parameters.years + 1))
    return Mesh(np.linspace(0.0, parameters.years, elements + 1), parameters.grid.method == "collocation")
