"""Values and duals out of the biomass models, in the user's units. Arrays run over the horizon and then the tail."""

from typing import NamedTuple

import numpy as np
import pyomo.core as pyo

from optfish.common.arrays import Floats
from optfish.solvers import Result
from optfish.solvers.aliases import Model

from .mesh import Mesh, quadrature_weights
from .params import MeshParams
from .path import Path
from .steady_state import SteadyState


class Multipliers(NamedTuple):
    """Each is d objective / d bound, in money of time 0. The last three are 0 where the model has no such row."""

    depletion: Floats  # the price of depletion just after each edge but the last
    floor: Floats  # of the bound on depletion, at each edge
    other_cap: Floats  # by element and side
    sustainable: float
    last_catch_cap: float
    settled: float


class PathAnswer(NamedTuple):
    mesh: Mesh
    objective: float  # what the solver maximised, with the penalty on roughness taken out
    depletion: Floats  # at the elements' edges
    efforts: Floats  # at their starts
    mean_efforts: Floats
    tail_effort: float | None  # after the last element, where the model chooses one
    multipliers: Multipliers
    limit_prices: dict[str, float]
    result: Result


class SteadyAnswer(NamedTuple):
    biomass: float
    effort: float
    catch: float
    profit: float
    gain: float
    shadow_price: float
    limit_prices: dict[str, float]
    extinct: bool  # `biomass` is then the least that the model takes
    result: Result


def read_steady_state(steady_state: SteadyState, result: Result, least_biomass: float) -> SteadyAnswer:
    """The result must have been loaded into the model. A stock close to `least_biomass` counts as extinct."""
    model, parameters = steady_state.model, steady_state.parameters
    is_fished = model.effort.value > 1e-9 * parameters.usual_effort
    catch = pyo.value(model.catch)
    profit = pyo.value(model.profit) if parameters.has_price else np.nan
    at_catch_cap = catch > (1 - 1e-6) * model.max_catch.value
    gain = profit if parameters.maximises_profit else catch
    if not parameters.has_plain_objective:
        gain = pyo.value(model.gain)
    slope = float(parameters.utility.slope(gain))
    return SteadyAnswer(
        biomass=model.biomass.value,
        effort=model.effort.value if is_fished else 0.0,
        catch=catch,
        profit=profit,
        gain=float(parameters.utility(gain)),
        shadow_price=slope * result.dual(model.dynamics),
        limit_prices={
            "min_biomass": slope * min(result.bound_dual(model.biomass), 0.0),
            "max_effort": slope * max(result.bound_dual(model.effort), 0.0),
            "max_catch": slope * result.dual(model.catch_cap) if at_catch_cap else 0.0,
        },
        extinct=bool(model.biomass.value < 2 * least_biomass),
        result=result,
    )


def read_path(path: Path, result: Result, mesh: Mesh) -> PathAnswer:
    model = path.model
    weights = quadrature_weights(path.parameters)
    at_points = np.concatenate([result.value(block.depletion)[1:] for _, block in path.blocks])
    at_points = at_points.reshape(-1, len(weights))
    depletion = np.append(result.value(model.depletion[0]), at_points[:, -1])
    levels = np.concatenate([result.value(block.level) for _, block in path.blocks])
    smoothing = _smoothing_weights(path)
    # A shift of the whole later path is no rougher, so the penalty's part of the price is taken out.
    multipliers = _multipliers(path, result, _depletion_prices(path, result) + 2 * smoothing * np.diff(depletion))
    return PathAnswer(
        mesh=mesh,
        objective=result.objective + smoothing @ np.diff(depletion) ** 2,
        depletion=depletion,
        efforts=levels * np.exp(-mesh.catch_is_level * depletion[:-1]),
        mean_efforts=levels * (np.exp(-mesh.catch_is_level[:, None] * at_points) @ weights),
        tail_effort=result.value(model.tail_effort) if path.chooses_tail_effort else None,
        multipliers=multipliers,
        limit_prices=_limit_prices(path, result, mesh, multipliers),
        result=result,
    )


def read_terminal_value(path: Path) -> float:
    """Of the result that has been loaded into the model."""
    return float(pyo.value(path.model.terminal_value))


def _smoothing_weights(path: Path) -> Floats:
    params = [MeshParams.of(path.model, period.prefix).smoothing for period, _ in path.blocks]
    return np.array([weight.value for param in params for weight in param.values()])


def _depletion_prices(path: Path, result: Result) -> Floats:
    """An element's first depletion enters only its discretisation equations, so their duals give its price."""
    if path.parameters.discretisation == "collocation":
        coefficients = path.model.steps.get_discretization_info()["adot"][0][1:]
    else:
        coefficients = [-1.0]
    duals = np.concatenate([result.dual(block.change_disc_eq) for _, block in path.blocks])
    return np.asarray(duals.reshape(-1, len(coefficients)) @ coefficients)


def _multipliers(path: Path, result: Result, depletion_prices: Floats) -> Multipliers:
    blocks = [block for _, block in path.blocks]
    floor = np.zeros(len(depletion_prices) + 1)
    if path.parameters.limits.min_biomass is not None:
        floor[1:] = np.concatenate([result.dual(block.floor) for block in blocks])
    return Multipliers(
        depletion=depletion_prices,
        floor=floor,
        other_cap=np.concatenate([result.dual(block.other_cap) for block in blocks]).reshape(-1, 2),
        sustainable=_dual_if_active(result, blocks[-1], "sustainable"),
        last_catch_cap=_dual_if_active(result, blocks[-1], "last_catch_cap"),
        settled=_dual_if_active(result, blocks[-1], "settled"),
    )


def _dual_if_active(result: Result, block: Model, name: str) -> float:
    row = block.component(name)
    return float(result.dual(row)) if row is not None and row.active else 0.0


def _limit_prices(path: Path, result: Result, mesh: Mesh, multipliers: Multipliers) -> dict[str, float]:
    """d objective / d limit: the sum of its multipliers. Without discounting, only those of the horizon count."""
    model = path.model
    count = len(mesh.catch_is_level) if path.chooses_tail_effort else len(model.elements)
    on_level = np.maximum(np.concatenate([result.bound_dual(block.level) for _, block in path.blocks]), 0.0)
    on_other = multipliers.other_cap.sum(axis=1)
    on_effort = np.where(mesh.catch_is_level, on_other, on_level)[:count].sum()
    on_catch = np.where(mesh.catch_is_level, on_level, on_other)[:count].sum()
    if path.chooses_tail_effort:
        on_effort += max(result.bound_dual(model.tail_effort), 0.0)
    return {
        "max_effort": on_effort,
        "max_catch": on_catch / (model.catchability.value * model.capacity.value) + multipliers.last_catch_cap,
        "min_biomass": multipliers.floor[: count + 1].sum() / (model.min_biomass.value or 1.0),
    }
