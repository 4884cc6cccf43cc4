"""Splits the rows of a model into terms: weight x parameters x expression."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np

from .arrays import Floats, Indices
from .nodes import Column, Numbering, arguments, common_role, partition, role

# Named expressions that refer to each other twice would double the terms at each level. Below this depth they are
# left whole, and tracing visits each once.
MAX_DEPTH = 24
CHUNK = 2000
_DATA = ("number", "parameter")


class Terms(NamedTuple):
    """Term i adds `weights[i] * nodes[i]`, times or over each factor's parameter, to row `rows[i]`."""

    nodes: Column
    rows: Indices
    weights: Floats
    factors: tuple[tuple[str, Indices], ...] = ()  # ("product" or "divide", a parameter for each term)

    def take(self, positions: list[int]) -> "Terms":
        at = np.array(positions, np.intp)
        factors = tuple((operator, column[at]) for operator, column in self.factors)
        return Terms(list(map(self.nodes.__getitem__, positions)), self.rows[at], self.weights[at], factors)

    def chunks(self) -> Iterator["Terms"]:
        """Parts small enough for their nodes to stay in the processor's cache while they are walked."""
        for at in (slice(first, first + CHUNK) for first in range(0, len(self.nodes), CHUNK)):
            factors = tuple((operator, column[at]) for operator, column in self.factors)
            yield Terms(self.nodes[at], self.rows[at], self.weights[at], factors)


def split(terms: Terms, parameters: Numbering) -> list[Terms]:
    """Opens sums, signs, names and constant factors. Each batch returned has nodes of one role."""
    finished = defaultdict(list)
    pending = [(terms, 0)]
    while pending:
        batch, depth = pending.pop()
        if not batch.nodes:
            continue
        if len(batch.nodes) > CHUNK:
            pending += [(part, depth) for part in batch.chunks()][::-1]
            continue
        kind = common_role(batch.nodes)
        if kind is None:
            pending += [(batch.take(part), depth) for part in partition(map(role, batch.nodes)).values()]
            continue
        for part, opened in _open(batch, kind, parameters) if depth < MAX_DEPTH else [(batch, False)]:
            if opened:
                pending.append((part, depth + 1))
            else:
                finished[kind, *(operator for operator, _ in part.factors)].append(part)
    return [_join(parts) for parts in finished.values()]


def _open(batch: Terms, kind: str, parameters: Numbering) -> Iterator[tuple[Terms, bool]]:
    """Takes off the outermost operator where it is linear, and says whether it did."""
    if kind == "named":
        yield batch._replace(nodes=[node.expr for node in batch.nodes]), True
    elif kind == "negate":
        yield batch._replace(nodes=[node.args[0] for node in batch.nodes], weights=-batch.weights), True
    elif kind == "sum":
        summands = list(map(arguments, batch.nodes))
        counts = list(map(len, summands))
        factors = tuple((operator, column.repeat(counts)) for operator, column in batch.factors)
        nodes = list(chain.from_iterable(summands))
        yield Terms(nodes, batch.rows.repeat(counts), batch.weights.repeat(counts), factors), True
    elif kind in ("product", "divide"):
        yield from _open_product(batch, kind, parameters)
    else:
        yield batch, False


def _open_product(batch: Terms, kind: str, parameters: Numbering) -> Iterator[tuple[Terms, bool]]:
    left, right = zip(*map(arguments, batch.nodes), strict=True)
    left_role, right_role = common_role(left), common_role(right)
    if left_role is None or right_role is None:
        for part in partition(zip(map(role, left), map(role, right), strict=True)).values():
            yield from _open_product(batch.take(part), kind, parameters)
        return
    if kind == "product" and left_role in _DATA:
        left, right, right_role = right, left, left_role
    if right_role == "number":
        numbers = np.array(right, float)
        weights = batch.weights * numbers if kind == "product" else batch.weights / numbers
        yield batch._replace(nodes=left, weights=weights), True
    elif right_role == "parameter":
        yield batch._replace(nodes=left, factors=(*batch.factors, (kind, parameters.add(right)))), True
    else:
        yield batch, False


def _join(parts: list[Terms]) -> Terms:
    factors = tuple(
        (operator, np.concatenate([part.factors[i][1] for part in parts]))
        for i, (operator, _) in enumerate(parts[0].factors)
    )
    return Terms(
        list(chain.from_iterable(part.nodes for part in parts)),
        np.concatenate([part.rows for part in parts]),
        np.concatenate([part.weights for part in parts]),
        factors,
    )
