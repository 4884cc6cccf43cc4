"""The mutable Params of the sole owner's model. Those by cell are zero until a solve sets them for its grid."""

from dataclasses import dataclass
from typing import Self

from optfish.curves.recruitment import Recruitment
from optfish.formulations.base import ParamValues, curve_param_values, symbolic_curve
from optfish.problems.open_access.parameters import OpenAccessParameters
from optfish.solvers.aliases import Component, Model

from .cells import cell_count


@dataclass(frozen=True)
class OwnerParams:
    gain_if_all: Component  # by cell: the yield or revenue from taking the whole unfished flux
    effort_cost: Component  # by cell
    spawning_weight: Component  # by edge
    recruitment: Recruitment  # with Params for its numbers

    @classmethod
    def of(cls, model: Model, parameters: OpenAccessParameters) -> Self:
        return cls(
            gain_if_all=model.gain_if_all,
            effort_cost=model.effort_cost,
            spawning_weight=model.spawning_weight,
            recruitment=symbolic_curve(model, "recruitment", parameters.relative_recruitment),
        )


def owner_values(parameters: OpenAccessParameters) -> ParamValues:
    count = cell_count(parameters)
    return {
        "gain_if_all": dict.fromkeys(range(count), 0.0),
        "effort_cost": dict.fromkeys(range(count), 0.0),
        "spawning_weight": dict.fromkeys(range(count + 1), 0.0),
        **curve_param_values("recruitment", parameters.relative_recruitment),
    }
