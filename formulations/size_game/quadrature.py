"""Turns curves of size into the numbers of the knife-edge model: polynomials in a window, and a quadrature beyond."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev, legendre, polynomial

from optfish.common.arrays import Floats
from optfish.problems.size_game.cohort import Cohort

CURVES = ("net", "value", "quota", "weight")  # of one fish; `net` is after quota price and tax
StackedCurves = Callable[[Floats], Floats]  # sizes -> a row for each of CURVES

DEGREE = 5
_FIT_POINTS, _TEST_POINTS = chebyshev.chebpts1(DEGREE + 1), np.linspace(-1, 1, 12)
_TO_COEFFICIENTS = np.linalg.inv(polynomial.polyvander(_FIT_POINTS, DEGREE))  # from values at the fit points
_TO_TEST_POINTS = polynomial.polyvander(_TEST_POINTS, DEGREE) @ _TO_COEFFICIENTS  # likewise

_PANELS, _NODES_PER_PANEL = 15, 6
NODE_COUNT = _PANELS * _NODES_PER_PANEL
_REACH = 55.0  # mean lives; later fish count for nothing
_NODES = legendre.leggauss(_NODES_PER_PANEL)[0]
_FINE_POINTS, _FINE_WEIGHTS = legendre.leggauss(8)
_TO_LAGRANGE = np.linalg.inv(legendre.legvander(_NODES, _NODES_PER_PANEL - 1))


class WindowFit(NamedTuple):
    low: float
    high: float
    coefficients: Floats  # by curve and power
    nodes: Floats
    weights: Floats  # by curve and node
    typical_integrals: Floats  # by curve
    misfit: float  # of the polynomials, relative to the fish caught


def fit_window(
    cohort: Cohort, curves: StackedCurves, breaks: Floats, low: float, high: float, effort: float
) -> WindowFit:
    """For first sizes from `low` to `high`, and about this effort. The curves are smooth between `breaks`."""
    mortality = cohort.natural_mortality + effort
    edges = high + min(cohort.final_size - high, _REACH / mortality) * np.linspace(0, 1, _PANELS + 1) ** 3
    middles, half_widths = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
    nodes = (middles[:, None] + half_widths[:, None] * _NODES).ravel()

    # The breaks cut the panels into smooth pieces. The curves are evaluated once, in the window and in every piece.
    cuts = np.sort(np.append(edges, breaks[(breaks > edges[0]) & (breaks < edges[-1])]))
    panel_of_piece = np.minimum(np.searchsorted(edges, cuts[:-1], side="right") - 1, _PANELS - 1)
    half_spans = np.diff(cuts)[:, None] / 2
    piece_sizes = cuts[:-1, None] + half_spans * (1 + _FINE_POINTS)
    window_sizes = np.clip((low + high) / 2 + (high - low) / 2 * np.append(_FIT_POINTS, _TEST_POINTS), low, high)
    values = curves(np.append(window_sizes, piece_sizes))
    fitted, tested = values[:, : len(_FIT_POINTS)], values[:, len(_FIT_POINTS) : len(window_sizes)]
    in_pieces = values[:, len(window_sizes) :].reshape(len(CURVES), *piece_sizes.shape)

    # A node's weight is the integral of the curve times that node's Lagrange polynomial, piece by piece.
    positions = (piece_sizes - middles[panel_of_piece, None]) / np.maximum(half_widths[panel_of_piece, None], 1e-300)
    lagrange = legendre.legvander(positions, _NODES_PER_PANEL - 1) @ _TO_LAGRANGE
    by_panel = np.zeros((_PANELS, len(CURVES), _NODES_PER_PANEL))
    np.add.at(by_panel, panel_of_piece, np.einsum("cpf,pfn->pcn", in_pieces * half_spans * _FINE_WEIGHTS, lagrange))
    weights = by_panel.transpose(1, 0, 2).reshape(len(CURVES), -1)

    typical = np.abs(weights) @ np.exp(-mortality * (nodes - high)) + np.abs(tested).max(axis=1) * (high - low)
    typical = np.where(typical > 0, typical, 1.0)
    misfits = np.abs(fitted @ _TO_TEST_POINTS.T - tested).max(axis=1) / (typical * mortality)
    return WindowFit(low, high, fitted @ _TO_COEFFICIENTS.T, nodes, weights, typical, float(misfits.max()))
