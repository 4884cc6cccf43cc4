"""Sets a policy against today's management, on the same draws."""

from typing import Any

import numpy as np

from optfish.common.aliases import Columns
from optfish.common.arrays import Floats
from optfish.kinds.age_structured.simulating.draws import continued
from optfish.kinds.age_structured.simulating.harvest_rules import RuleManager
from optfish.kinds.age_structured.simulator import Simulator
from optfish.problems.age_structured.declaration import AgeStructured

from .tail_length import VALUED


def standard_error(values: Floats) -> float | None:
    return float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else None


def against_status_quo(
    problem: AgeStructured, shocks: Floats | None, gain: Floats, objectives: Floats
) -> tuple[dict[str, Any], Columns, Columns]:
    """For the summary, the table of years and that of replicates. `gain` is by year and draw."""
    if problem.status_quo is None:
        return {}, {}, {}
    today = problem._today() if shocks is not None else problem._today()._without_noise()
    simulator = Simulator(today)
    manager = RuleManager(simulator, today.policy.first_age, today.rule.level)
    followed = continued(manager, today._draws(0, 1) if shocks is None else shocks, VALUED)
    gains, theirs = followed.run.gain, followed.objectives
    ahead = gain > gains[: len(gain)]
    overtakes = ahead.any(axis=0)
    summary = {
        "status_quo": theirs.mean(),
        "gain": (objectives - theirs).mean(),
        "gain_error": standard_error(objectives - theirs),
        "time_to_break_even": ahead.argmax(axis=0)[overtakes].mean() if overtakes.mean() >= 0.5 else None,
    }
    name = "profit" if problem.objective.maximize == "profit" else "landings"
    return summary, {f"status_quo_{name}": gains[: len(gain)].mean(axis=1)}, {"status_quo": theirs}
