"""The one rule by which every published figure is judged."""

from decimal import Decimal
from enum import IntEnum

REPRODUCED, CLOSE, CALIBRATED = "reproduced", "close", "calibrated"
NOT_REPRODUCED, NEEDS_DATA = "not reproduced", "needs data"
MISMATCH = "MISMATCH"  # a row that agrees less well than it is known to: a regression
VERDICTS = (REPRODUCED, CLOSE, CALIBRATED, NOT_REPRODUCED, NEEDS_DATA, MISMATCH)
RULE = (
    'Within the printed rounding or 2% is "reproduced", and within 15% is "close". Either is only "calibrated" if it '
    "rests on an input that was chosen to fit the paper's results. A rank, a sign or a best age must be the same."
)
_SAME_WITHIN, _CLOSE_WITHIN = 0.02, 0.15


class Agreement(IntEnum):
    """From the worst to the best."""

    FAR = 0
    CLOSE = 1
    SAME = 2


def tolerance(published: float, decimals: int | None = None) -> float:
    """The larger of 2% and half the last printed digit. `decimals` is needed where the print ends in a zero."""
    if decimals is None:
        decimals = -int(Decimal(repr(published)).as_tuple().exponent)
    return max(_SAME_WITHIN * abs(published), 0.5 * 10.0**-decimals)


def agreement(published: float, ours: float, within: float) -> Agreement:
    """NaN agrees with nothing."""
    distance = abs(ours - published)
    if distance <= within:
        return Agreement.SAME
    return Agreement.CLOSE if distance <= _CLOSE_WITHIN * abs(published) else Agreement.FAR


def verdict(found: Agreement, expected: Agreement, is_calibrated: bool) -> str:
    """A calibration never improves a verdict: a figure that is far off despite it is not reproduced."""
    if found < expected:
        return MISMATCH
    if found is Agreement.FAR:
        return NOT_REPRODUCED
    if is_calibrated:
        return CALIBRATED
    return REPRODUCED if found is Agreement.SAME else CLOSE
