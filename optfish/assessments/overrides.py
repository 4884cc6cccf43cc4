"""What becomes of a source's own fishery, recruitment curve and reference points when flags change the stock."""

from .ages import at_ages
from .notes import Notes
from .options import Options
from .record import Assessment
from .yearly import Ints, Yearly

# The flags that leave the reference points as the source has them.
_HARMLESS = {"stock", "start_year", "lag"}


def follow_flags(
    assessment: Assessment, given: Options, numbers_unit: float, younger_left_out: bool, notes: Notes
) -> None:
    """`given` holds the user's flags alone. `numbers_unit` is the thousands of fish in one of the source's numbers."""
    changed = sorted(name for name in given.model_dump(exclude_defaults=True) if name not in _HARMLESS)
    if assessment.reference_points and changed:
        assessment.reference_points = {}
        flags = ", ".join(f"--{name.removesuffix('s') if name in ('files', 'values') else name}" for name in changed)
        notes.say(f"The file's own reference points are not compared, since {flags.replace('_', '-')} may change them")
    if assessment.curve and younger_left_out:
        assessment.curve = None
        notes.say("The assessment's own recruitment curve is of a younger age than the stock's, and is not used")
    if curve := assessment.curve:
        size = "a" if curve["model"] == "constant" else "unfished_recruits"
        curve[size] = float(curve[size]) * numbers_unit


def own_fishery(
    assessment: Assessment, given: Options, as_read: dict[str, Yearly], ages: Ints, notes: Notes
) -> dict[str, Yearly]:
    """The tables of the source's own fishery that no flag replaces, at the stock's ages."""
    if not assessment.fishery or given.average or given.selectivity_years or given.weight_unit == "g":
        return {}
    tables = {name: table for name, table in assessment.fishery.items() if name not in {*given.values, *given.files}}
    notes.say("In place of those years, selectivity and catch weights are those of the file's own reference points")
    fitted = at_ages(tables | {"numbers": as_read["numbers"]}, ages, not given.no_plus_group, (), Notes())
    return {name: fitted[name] for name in tables}
