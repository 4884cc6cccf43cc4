"""Fishing along an axis of size."""

from typing import NamedTuple

import numpy as np

from optfish.common.arrays import Floats


class Pattern(NamedTuple):
    """Fishing mortality is even within each cell, and adds up to its effort. A cell without width is an impulse."""

    edges: Floats
    efforts: Floats

    def widths(self) -> Floats:
        """Zero for the cell between the two sides of a jump."""
        widths = np.diff(self.edges)
        return np.where(widths > 1e-14 * self.edges[1:], widths, 0.0)

    def with_sizes(self, sizes: Floats) -> "Pattern":
        """The same fishing, with these edges added wherever there is none."""
        edges, efforts = self
        cell = np.clip(np.searchsorted(edges, sizes) - 1, 0, len(efforts) - 1)
        added = np.setdiff1d(sizes[(efforts[cell] <= 1e-9 * efforts.sum()) | (sizes < edges[0])], edges)
        order = np.argsort(np.append(edges, added), kind="stable")
        return Pattern(np.append(edges, added)[order], np.concatenate([[0.0], efforts, 0 * added])[order][1:])
