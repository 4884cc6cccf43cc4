"""From tables by year to one value for each age."""

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import InputError

from .notes import Notes
from .options import Options
from .record import Assessment
from .yearly import NEEDED, SHARES, WEIGHTS, Ints, Range, Yearly, span


def mean_over(name: str, table: Yearly, years: Range, notes: Notes) -> Floats:
    """The mean of these years. An age with no value in them takes the nearest years that have one, or else NaN."""
    known = table.values > 0 if name in WEIGHTS else np.isfinite(table.values)
    distance = np.maximum(np.maximum(years[0] - table.years, table.years - years[1]), 0)
    taken, borrowed = known & (distance == 0)[:, None], []
    for at in np.flatnonzero(known.any(axis=0) & ~taken.any(axis=0)):
        nearest = np.argsort(np.where(known[:, at], distance, np.inf), kind="stable")[: years[1] - years[0] + 1]
        taken[nearest, at] = known[nearest, at]
        borrowed.append(int(table.ages[at]))
    counts, used = taken.sum(axis=0), table.years[taken.any(axis=1)]
    if len(table.years) > 1 and name != "discard_weight" and len(used):
        remarks = []
        gaps = table.ages[(counts > 0) & (counts < (distance == 0).sum())].tolist()
        if borrowed:
            some = "" if len(borrowed) == len(table.ages) else f" at ages {', '.join(map(str, borrowed))}"
            remarks.append(f"{name}: {table.source} has nothing for {span(years)}{some}, so the nearest years serve")
        elif len(used) <= years[1] - years[0]:
            remarks.append(
                f"{name}: averaged over {', '.join(map(str, used))}, all that {table.source} has of those years"
            )
        if gaps:
            remarks.append(f"{name}: years without a value are passed over at ages {', '.join(map(str, gaps))}")
        notes.choices += remarks
        # Gaps are usual in the tables of the catch, and harmless in a table that never changes.
        lacking = taken[distance == 0].sum(axis=0) <= years[1] - years[0]
        lacking[0] &= name != "weight"  # recruits are often given no weight
        if lacking.any() and name in NEEDED and not np.array_equal(table.values[1:], table.values[:-1]):
            notes.warn(f"{table.source} lacks values in the years averaged, {span(years)}. Check that it is whole.")
    totals = np.where(taken, table.values, 0.0).sum(axis=0)
    return np.asarray(np.divide(totals, counts, np.full(len(counts), np.nan), where=counts > 0))


def averaging_years(assessment: Assessment, options: Options, last_year: int | None, notes: Notes) -> Range:
    """By default the last three years of data that have an F, or the first of a forecast."""
    names = ("fishing_mortality", *WEIGHTS, "numbers", "catch_numbers")
    table = next(assessment.tables[name] for name in names if name in assessment.tables)
    filled = table.years[(table.values > 0).any(axis=1)]
    filled = filled if len(filled) else table.years
    estimated = filled if last_year is None else filled[filled <= last_year]
    if not len(estimated):
        raise InputError(
            f"the data would end in {last_year}, and {table.source} has only {span(filled)}. Choose among those."
        )
    usual = filled[:1] if assessment.is_forecast else estimated[-3:]
    years = options.average or (int(usual[0]), int(usual[-1]))
    selected = options.selectivity_years or years
    for flag, asked in ("--average", years), ("--selectivity-years", selected):
        if not ((filled >= asked[0]) & (filled <= asked[1])).any():
            raise InputError(
                f"there is nothing to average in {span(asked)}: {table.source} has only {span(filled)}. Choose years "
                f"among those, as in {flag} {span(usual)}."
            )
    if filled.any():  # a plain table has no years
        notes.say(f"Averaged over {span(years)} (--average); selectivity over {span(selected)} (--selectivity-years)")
    return years


def biology(tables: dict[str, Yearly], years: Range, notes: Notes) -> dict[str, Floats]:
    """The columns of the stock's table, other than selectivity and numbers."""
    wanted = ("weight", "maturity", "natural_mortality", *SHARES[1:], *WEIGHTS[1:])
    means = {name: mean_over(name, tables[name], years, notes) for name in wanted if name in tables}
    ages, weightless = tables["weight"].ages, np.isnan(means["weight"])
    means["weight"][np.logical_and.accumulate(weightless) & (means["maturity"] == 0)] = 0.0  # larvae
    for name in "weight", "maturity", "natural_mortality":
        if len(lacking := ages[np.isnan(means[name])]):
            raise InputError(
                f"{tables[name].source} has no {name} for age {lacking[0]} in any year. Fill it "
                f"in{_leave_out(lacking, ages)}."
            )
    _add_landings_weight(means, notes)
    for name, usual in ("f_before_spawning", 0.0), ("m_before_spawning", 0.0), ("landed_fraction", 1.0):
        if name in means:
            means[name] = np.nan_to_num(means[name], nan=usual)
        else:
            notes.say(f"{name}: no file has it, so it is {usual:g} (--value {name}=X)")
    for name, stand_in in zip(WEIGHTS[1:], WEIGHTS, strict=False):  # each gap is filled from the weight before it
        if name in means:
            means[name] = np.where(np.isnan(means[name]), means.get(stand_in, means["weight"]), means[name])
    return means


def _leave_out(lacking: Ints, ages: Ints) -> str:
    """The flag that leaves these ages out, if they are the youngest or the oldest."""
    kept = np.setdiff1d(ages, lacking)
    if len(kept) > 1 and kept[0] > lacking[-1]:
        return f", or give --min-age {kept[0]}"
    return f", or give --plus-group {kept[-1]}" if len(kept) > 1 and kept[-1] < lacking[0] else ""


def _add_landings_weight(means: dict[str, Floats], notes: Notes) -> None:
    if "catch_weight" in means:
        discarded, landed = means.pop("discard_weight", None), means.get("landed_fraction")
        if discarded is not None and landed is not None and "landings_weight" not in means:
            kept = (means["catch_weight"] - (1 - landed) * np.nan_to_num(discarded)) / landed
            means["landings_weight"] = np.where((kept > 0) & (landed > 0.01), kept, np.nan)
            notes.say("landings_weight: from the weights of the catch and the discards (--file landings_weight=FILE)")
    if "landed_fraction" in means and "landings_weight" not in means:
        notes.say("landings_weight: no file has it, so landed fish weigh as those caught (--file landings_weight=FILE)")
