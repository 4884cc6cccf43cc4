"""Compares a policy with the status quo, on the same draws."""

from typing import NamedTuple

import numpy as np

from optfish.common.aliases import Columns, Document
from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.kinds.age_structured.simulating.draws import follow_draws
from optfish.kinds.age_structured.simulating.harvest_rules import RuleStrategy, declared_gear
from optfish.kinds.age_structured.simulator import Simulator
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import parameters_of
from optfish.problems.age_structured.variants import status_quo_problem, without_noise

from .tail_length import VALUED


def standard_error(values: Floats) -> float | None:
    return float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else None


class StatusQuoFigures(NamedTuple):
    """What the comparison adds to the summary, to the table of years and to that of replicates."""

    summary: Document
    years: Columns
    replicates: Columns


def against_status_quo(
    problem: AgeStructured, shocks: Floats | None, gain: Floats, objectives: Floats
) -> StatusQuoFigures:
    """`gain` is the policy's, by year and draw. Without `shocks`, recruits lie on their curve."""
    if problem.status_quo is None:
        return StatusQuoFigures({}, {}, {})
    status_quo = status_quo_problem(problem)
    parameters = parameters_of(without_noise(status_quo) if shocks is None else status_quo)
    strategy = RuleStrategy(Simulator(parameters), declared_gear(parameters.policy), parameters.rule.given_level)
    followed = follow_draws(strategy, parameters.choosing_draws() if shocks is None else shocks, VALUED)
    utility = parameters.utility
    if utility.curvature and (unvalued := ~utility.is_of_a_gain(followed.run.gain).all(axis=1)).any():
        raise InputError(
            f"objective.utility_curvature needs a gain above 0 in every year, but [status_quo] has none in "
            f"{parameters.year_name(int(unvalued.argmax()))}. Remove one of the two."
        )
    status_quo_gain = followed.run.gain[: len(gain)]
    status_quo_objectives = followed.objectives
    is_ahead = gain > status_quo_gain
    overtakes = is_ahead.any(axis=0)
    summary = {
        "status_quo": status_quo_objectives.mean(),
        "gain": (objectives - status_quo_objectives).mean(),
        "gain_error": standard_error(objectives - status_quo_objectives),
        "time_to_break_even": is_ahead.argmax(axis=0)[overtakes].mean() if overtakes.mean() >= 0.5 else None,
    }
    name = "landings" if problem.objective.maximize == "yield" else "profit"
    years = {f"status_quo_{name}": getattr(followed.run, name)[: len(gain)].mean(axis=1)}
    return StatusQuoFigures(summary, years, {"status_quo": status_quo_objectives})
