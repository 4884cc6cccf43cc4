"""The mutable Params of a size game's models. Those that depend on the grid or the rules are zero until a solve."""

from dataclasses import dataclass
from typing import NamedTuple, Self

from optfish.formulations.base import ParamValues
from optfish.formulations.race import race_param_values
from optfish.problems.size_game.parameters import SizeGameParameters
from optfish.solvers.aliases import Component, Model

from .cells import cell_count
from .quadrature import CURVES, DEGREE, NODE_COUNT


class CurveParams(NamedTuple):
    """A curve of size, as the knife-edge model holds it."""

    in_window: Component  # the coefficients of a polynomial
    at_node: Component  # the weights of a quadrature beyond the window


@dataclass(frozen=True)
class KnifeEdgeParams:
    recruits: Component
    recruit_size: Component
    natural_mortality: Component
    cost_per_effort: Component
    cost_per_effort_squared: Component
    share: Component  # one player's, of the effort
    low: Component  # the ends of the window for the first size
    high: Component
    least_effort: Component
    most_effort: Component
    quota: Component
    weight_on_profit: Component  # of each term of the objective
    weight_on_size: Component
    weight_on_effort: Component
    node: Component  # the sizes of the quadrature
    net_value: CurveParams  # of one fish, after quota price and tax
    value: CurveParams
    quota_use: CurveParams
    weight: CurveParams

    @classmethod
    def of(cls, model: Model) -> Self:
        return cls(
            recruits=model.recruits,
            recruit_size=model.recruit_size,
            natural_mortality=model.natural_mortality,
            cost_per_effort=model.cost_per_effort,
            cost_per_effort_squared=model.cost_per_effort_squared,
            share=model.share,
            low=model.low,
            high=model.high,
            least_effort=model.least_effort,
            most_effort=model.most_effort,
            quota=model.quota,
            weight_on_profit=model.weight_on_profit,
            weight_on_size=model.weight_on_size,
            weight_on_effort=model.weight_on_effort,
            node=model.node,
            net_value=CurveParams(model.net_in_window, model.net_at_node),
            value=CurveParams(model.value_in_window, model.value_at_node),
            quota_use=CurveParams(model.quota_in_window, model.quota_at_node),
            weight=CurveParams(model.weight_in_window, model.weight_at_node),
        )


def knife_edge_values(parameters: SizeGameParameters) -> ParamValues:
    by_node, by_power = dict.fromkeys(range(NODE_COUNT), 0.0), dict.fromkeys(range(DEGREE + 1), 0.0)
    return {
        "recruits": parameters.cohort.recruits,
        "recruit_size": parameters.cohort.recruit_size,
        "natural_mortality": parameters.cohort.natural_mortality,
        "cost_per_effort": parameters.cost.per_effort,
        "cost_per_effort_squared": parameters.cost.per_effort_squared,
        "share": parameters.player_share,
        **dict.fromkeys(("low", "high", "least_effort", "most_effort", "quota"), 0.0),
        **dict.fromkeys(("weight_on_profit", "weight_on_size", "weight_on_effort"), 0.0),
        "node": by_node,
        **{f"{curve}_at_node": by_node for curve in CURVES},
        **{f"{curve}_in_window": by_power for curve in CURVES},
    }


@dataclass(frozen=True)
class OwnerParams:
    """Under perfect selectivity. All but the first two are by cell."""

    cost_per_effort: Component
    quota: Component
    net_biovalue: Component  # of the whole unfished cohort, after quota price and tax
    quota_if_all: Component  # the quota that catching all of it would use
    squared_cost: Component
    most_taken: Component  # the largest share that the cap on effort allows
    cap_slack: Component  # infinite where the cap does not apply, and otherwise 0

    @classmethod
    def of(cls, model: Model) -> Self:
        return cls(
            cost_per_effort=model.cost_per_effort,
            quota=model.quota,
            net_biovalue=model.net_biovalue,
            quota_if_all=model.quota_if_all,
            squared_cost=model.squared_cost,
            most_taken=model.most_taken,
            cap_slack=model.cap_slack,
        )


def owner_values(parameters: SizeGameParameters) -> ParamValues:
    zeros = dict.fromkeys(range(cell_count(parameters)), 0.0)
    by_cell = ("net_biovalue", "quota_if_all", "squared_cost", "most_taken", "cap_slack")
    return {"cost_per_effort": parameters.cost.per_effort, "quota": 0.0, **dict.fromkeys(by_cell, zeros)}


def race_values(parameters: SizeGameParameters) -> ParamValues:
    return {"cost_per_effort": parameters.cost.per_effort, "quota": 0.0, **race_param_values(cell_count(parameters))}
