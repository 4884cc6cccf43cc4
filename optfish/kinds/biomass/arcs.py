"""The table `arcs`: the stretches of a path at rest, at a limit, and in between."""

from itertools import groupby

import numpy as np

from optfish.common.aliases import Columns
from optfish.common.arrays import Floats

from .simulator import Simulator


def arcs_of(simulator: Simulator, path: Columns) -> Columns:
    """A switch to or from a singular arc falls inside an element, and is placed there by that element's effort."""
    times, efforts, spans = path["time"], path["mean_effort"][:-1], np.diff(path["time"])
    stocks_at_sides = np.maximum(np.array([path["biomass"][:-1], path["biomass"][1:]]), 1e-100 * simulator.capacity)
    efforts_at_sides = path["effort"][:-1] * (stocks_at_sides[0] / stocks_at_sides) ** path["catch_is_level"][:-1]
    first_efforts, last_efforts = efforts_at_sides
    labels = _arc_of_each_element(simulator, efforts, stocks_at_sides, efforts_at_sides)

    arcs = [(label, list(elements)) for label, elements in groupby(range(len(labels)), labels.__getitem__)]
    starts = [times[elements[0]] for _, elements in arcs]
    for index, (label, elements) in enumerate(arcs):
        if label != "singular" or len(elements) <= 2:
            continue
        first, last = elements[0], elements[-1]
        if index > 0 and labels[first - 1] != "fished_out":
            starts[index] += _share_off_arc(efforts[first], efforts[first + 1], last_efforts[first - 1]) * spans[first]
        if index + 1 < len(arcs) and labels[last + 1] != "fished_out":
            starts[index + 1] -= _share_off_arc(efforts[last], efforts[last - 1], first_efforts[last + 1]) * spans[last]
    return {"arc": [label for label, _ in arcs], "start": np.array(starts), "end": np.append(starts[1:], times[-1])}


def _arc_of_each_element(
    simulator: Simulator, mean_efforts: Floats, stocks_at_sides: Floats, efforts_at_sides: Floats
) -> list[str]:
    parameters, stocks = simulator.parameters, stocks_at_sides[0]
    at_limit = (efforts_at_sides > (1 - 1e-4) * simulator.effort_limit(stocks_at_sides)).any(axis=0)
    at_rest = mean_efforts < 1e-4 * parameters.usual_effort
    fished_out = (stocks < 1e-6 * parameters.capacity) & (stocks < parameters.initial_biomass)  # effort is irrelevant
    otherwise = "singular" if parameters.is_linear_in_effort else "interior"
    return list(np.select([fished_out, at_limit, at_rest], ["fished_out", "full", "rest"], otherwise).tolist())


def _share_off_arc(mean_effort: float, effort_on_arc: float, effort_off_arc: float) -> float:
    """The share of an element that must lie outside the singular arc, for it to have this mean effort."""
    if effort_off_arc == effort_on_arc:
        return 0.0
    return float(np.clip((mean_effort - effort_on_arc) / (effort_off_arc - effort_on_arc), 0, 1))
