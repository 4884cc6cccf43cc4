"""Fishing along an axis of size."""

from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats


class FishingPattern(NamedTuple):
    """Fishing mortality is even within each cell, and adds up to its effort. A cell without width is an impulse."""

    edges: Floats
    efforts: Floats

    def widths(self) -> Floats:
        """Zero for the cell between the two sides of a jump."""
        widths = np.diff(self.edges)
        return np.where(widths > 1e-14 * self.edges[1:], widths, 0.0)

    def with_edges(self, sizes: Floats) -> "FishingPattern":
        """The same fishing, with further edges at those of the sizes that are not fished."""
        edges, efforts = self
        cells = np.clip(np.searchsorted(edges, sizes) - 1, 0, len(efforts) - 1)
        is_unfished = (efforts[cells] <= 1e-9 * efforts.sum()) | (sizes < edges[0])
        added = np.setdiff1d(sizes[is_unfished], edges)
        all_edges = np.append(edges, added)
        effort_up_to_edge = np.concatenate([[0.0], efforts, np.zeros_like(added)])
        order = np.argsort(all_edges, kind="stable")
        return FishingPattern(all_edges[order], effort_up_to_edge[order][1:])
