"""Spawning output that is counted in eggs or in fish, and not as biomass."""

from optfish.assessments.record import Assessment
from optfish.assessments.yearly import Yearly
from optfish.common.arrays import Floats

from .grids import ratio

_ROUNDED_ONE = 1.02  # spawning weights may be rounded otherwise than stock weights
_LEAST_MATURE_SHARE = 0.2  # of the biomass of the most mature age. Less than this is taken for another unit


def add_spawning_output(assessment: Assessment, output: Floats, source: str) -> None:
    """Sets maturity so that weight x maturity x relative fecundity is the output of one fish, by year and age."""
    weight = assessment.tables["weight"]
    per_weight = ratio(output, weight.values, 0.0)
    most = float(per_weight.max())
    is_other_unit = most > _ROUNDED_ONE or 0 < most < _LEAST_MATURE_SHARE
    if is_other_unit or most > 1:
        assessment.relative_fecundity = most
    if is_other_unit:
        assessment.notes.append(
            f"Spawning biomass is the file's spawning output, which is up to {most:.4g} times the biomass of an age "
            "(stock.relative_fecundity). Give limits on it in the file's unit, though results label it as tonnes"
        )
    maturity = per_weight / assessment.relative_fecundity
    assessment.tables["maturity"] = Yearly(source, weight.years, weight.ages, maturity)
