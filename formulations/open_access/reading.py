"""Reads the solved models of a stock by body mass."""

import numpy as np

from optfish.common.arrays import Floats
from optfish.solvers import Result
from optfish.solvers.aliases import Model

TAKES_ALL = 20.0  # the fishing mortality that stands for taking every fish


def entry_fishing(model: Model, result: Result) -> Floats:
    """Each cell's fishing mortality."""
    return np.asarray(result.value(model.effort))


def owner_recruitment_ratio(model: Model, result: Result) -> float:
    """Recruitment over the unfished."""
    return float(result.value(model.survival)[0])


def owner_fishing(model: Model, result: Result) -> Floats:
    """Each cell's fishing mortality, without the traces that the solver leaves. It sums to at most TAKES_ALL."""
    recruits, taken = owner_recruitment_ratio(model, result), result.value(model.taken)
    taken = np.where(taken > 1e-8 * recruits, taken, 0.0)
    escaping = 1 - np.cumsum(taken) / recruits
    cumulative = np.where(escaping > 1e-7, -np.log(np.maximum(escaping, 1e-7)), TAKES_ALL)
    return np.diff(cumulative, prepend=0.0)
