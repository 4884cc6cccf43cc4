"""The table `arcs`: the stretches of a path at rest, at a limit, and in between."""

from itertools import groupby

import numpy as np

from optfish.common.aliases import Columns

from .simulator import Simulator


def arcs_of(simulator: Simulator, path: Columns) -> Columns:
    """A switch to or from a singular arc falls inside an element, and is placed there by that element's effort."""
    problem, times, efforts = simulator.problem, path["time"], path["mean_effort"][:-1]
    stocks = np.maximum(np.array([path["biomass"][:-1], path["biomass"][1:]]), 1e-100 * simulator.capacity)
    at_sides = path["effort"][:-1] * (stocks[0] / stocks) ** path["catch_is_level"][:-1]
    at_limit = (at_sides > (1 - 1e-4) * simulator.most_effort(stocks)).any(axis=0)
    at_rest = efforts < 1e-4 * simulator.usual_effort
    fished_out = (stocks[0] < 1e-6 * simulator.capacity) & (stocks[0] < simulator.initial)  # effort no longer matters
    between = "interior" if problem.demand or problem.cost.per_effort_squared else "singular"
    kinds = np.select([fished_out, at_limit, at_rest], ["fished_out", "full", "rest"], between).tolist()

    runs = [(kind, list(members)) for kind, members in groupby(range(len(kinds)), kinds.__getitem__)]
    starts = [times[members[0]] for _, members in runs]
    for at, (kind, members) in enumerate(runs):
        if kind != "singular" or len(members) <= 2:
            continue
        for element, inward, boundary in (members[0], 1, at), (members[-1], -1, at + 1):
            if 0 < boundary < len(runs) and kinds[element - inward] != "fished_out":
                inner, outer = efforts[element + inward], at_sides[int(inward > 0), element - inward]
                share = np.clip((efforts[element] - inner) / (outer - inner), 0, 1) if outer != inner else 0.0
                starts[boundary] += inward * share * (times[element + 1] - times[element])
    return {"arc": [kind for kind, _ in runs], "start": np.array(starts), "end": np.append(starts[1:], times[-1])}
