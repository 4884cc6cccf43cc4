"""Numbers into and out of the variables of a `Path`. Arrays run over the horizon and then the tail."""

from typing import Any, NamedTuple

import numpy as np

from optfish.common.arrays import Floats
from optfish.solvers import Result

from .path import WEIGHTS, Mesh, Path, element_counts

ByVariable = list[tuple[Any, Any]]


class Multipliers(NamedTuple):
    """Each is d objective / d bound, in money of time 0."""

    depletion: Floats  # the price of depletion just after each edge but the last
    floor: Floats  # of the bound on depletion, at each edge
    other_cap: Floats  # by element and side
    sustainable: float = 0.0
    last_catch_cap: float = 0.0
    settled: float = 0.0


class Answer(NamedTuple):
    mesh: Mesh
    objective: float  # what the solver maximised, with the penalty on roughness taken out
    depletion: Floats  # at the elements' edges
    efforts: Floats  # at their starts
    mean_efforts: Floats
    tail_effort: float | None  # after the last element, where the model chooses one
    multipliers: Multipliers
    limit_prices: dict[str, float]


def _parts(path: Path) -> list[tuple[Any, slice]]:
    """Each block, and the elements that it holds."""
    counts = list(element_counts(path.parameters).values())
    ends = np.cumsum(counts).tolist()
    return [(block, slice(end - count, end)) for block, count, end in zip(path.stretches, counts, ends, strict=True)]


def _chooses_tail_effort(path: Path) -> bool:
    return path.model.component("tail_effort") is not None


def by_control(path: Path, levels: Floats, tail_effort: float) -> ByVariable:
    values: ByVariable = [(block.level, levels[elements]) for block, elements in _parts(path)]
    return [*values, (path.model.tail_effort, tail_effort)] if _chooses_tail_effort(path) else values


def by_state(path: Path, depletion: Floats) -> ByVariable:
    """From the depletion at each edge."""
    values: ByVariable = []
    order = len(WEIGHTS[path.parameters.grid.method])
    for block, elements in _parts(path):
        edges = depletion[elements.start : elements.stop + 1]
        values.append((block.depletion, np.interp(list(block.steps), np.arange(len(edges)), edges)))
        values.append((block.change, np.append(0.0, np.diff(edges).repeat(order))))
    return values


def stages(path: Path) -> ByVariable:
    """The element in which each variable is decided."""
    order, count = len(WEIGHTS[path.parameters.grid.method]), sum(element_counts(path.parameters).values())
    values = by_control(path, np.arange(float(count)), count - 1)
    for block, elements in _parts(path):
        stage = np.append(elements.start, np.arange(count)[elements].repeat(order))
        values += [(block.depletion, stage), (block.change, stage)]
    return values


def read_answer(path: Path, result: Result, mesh: Mesh) -> Answer:
    model, blocks, weights = path.model, path.stretches, WEIGHTS[path.parameters.grid.method]
    at_points = np.concatenate([result.value(block.depletion)[1:] for block in blocks]).reshape(-1, len(weights))
    depletion = np.append(result.value(model.depletion[0]), at_points[:, -1])
    levels = np.concatenate([result.value(block.level) for block in blocks])
    prefixes = element_counts(path.parameters)
    smoothing = np.array([one.value for prefix in prefixes for one in model.component(prefix + "smoothing").values()])
    # A shift of the whole later path is no rougher, so the penalty's part of the price is taken out.
    multipliers = _multipliers(path, result, _stock_prices(path, result) + 2 * smoothing * np.diff(depletion))
    return Answer(
        mesh=mesh,
        objective=result.objective + smoothing @ np.diff(depletion) ** 2,
        depletion=depletion,
        efforts=levels * np.exp(-mesh.by_catch * depletion[:-1]),
        mean_efforts=levels * (np.exp(-mesh.by_catch[:, None] * at_points) @ weights),
        tail_effort=result.value(model.tail_effort) if _chooses_tail_effort(path) else None,
        multipliers=multipliers,
        limit_prices=_limit_prices(path, result, mesh, multipliers),
    )


def _stock_prices(path: Path, result: Result) -> Floats:
    """An element's first depletion enters only its discretisation equations, so their duals give its price."""
    collocation = path.parameters.grid.method == "collocation"
    coefficients = path.model.steps.get_discretization_info()["adot"][0][1:] if collocation else [-1.0]
    duals = np.concatenate([result.dual(block.change_disc_eq) for block in path.stretches])
    return np.asarray(duals.reshape(-1, len(coefficients)) @ coefficients)


def _multipliers(path: Path, result: Result, stock_prices: Floats) -> Multipliers:
    blocks, floor = path.stretches, np.zeros(len(stock_prices) + 1)
    if path.parameters.limits.min_biomass is not None:
        floor[1:] = np.concatenate([result.dual(block.floor) for block in blocks])
    other_cap = np.concatenate([result.dual(block.other_cap) for block in blocks]).reshape(-1, 2)
    ending = {name: blocks[-1].component(name) for name in ("sustainable", "last_catch_cap", "settled")}
    duals = {name: result.dual(row) for name, row in ending.items() if row is not None and row.active}
    return Multipliers(stock_prices, floor, other_cap, **duals)


def _limit_prices(path: Path, result: Result, mesh: Mesh, multipliers: Multipliers) -> dict[str, float]:
    """d objective / d limit: the sum of its multipliers. Without discounting, only those of the horizon count."""
    model, for_ever = path.model, _chooses_tail_effort(path)
    count = len(mesh.by_catch) if for_ever else len(model.elements)
    on_level = np.maximum(np.concatenate([result.bound_dual(block.level) for block in path.stretches]), 0.0)
    on_other = multipliers.other_cap.sum(axis=1)
    on_effort = np.where(mesh.by_catch, on_other, on_level)[:count].sum()
    on_catch = np.where(mesh.by_catch, on_level, on_other)[:count].sum()
    return {
        "max_effort": on_effort + (max(result.bound_dual(model.tail_effort), 0.0) if for_ever else 0.0),
        "max_catch": on_catch / (model.catchability.value * model.capacity.value) + multipliers.last_catch_cap,
        "min_biomass": multipliers.floor[: count + 1].sum() / (model.min_biomass.value or 1.0),
    }
