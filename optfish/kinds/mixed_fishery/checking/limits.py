"""Whether a policy keeps its bounds, limits and floors, in the user's units."""

from typing import NamedTuple

import numpy as np

from optfish.kinds.mixed_fishery.sizes import as_several, limit_slacks, turnover
from optfish.problems.mixed_fishery.outcome import Outcome
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters
from optfish.results.checks import Check, measured, worst

LIMIT = 1e-6


class Breach(NamedTuple):
    """The closest that a policy comes to one limit. The share is negative if it stays clear."""

    name: str  # such as "min_ssb"
    key: str  # such as "stocks.cod.limits.min_ssb"
    share: float
    year: int | None  # None for a floor under a present value

    def describe(self, fishery: MixedFisheryParameters) -> str:
        return self.key if self.year is None else f"{self.key} in {fishery.year_name(self.year)}"


def worst_breaches(fishery: MixedFisheryParameters, run: Outcome, from_year: int = 0) -> list[Breach]:
    """One for each limit that the problem sets."""
    floors, caps, values = limit_slacks(fishery, as_several(run), turnover(fishery, run))
    breaches = []
    for name, slack in ("min_ssb", floors), ("max_catch", caps):
        for stock, shares in zip(fishery.stocks, (-slack.amount / slack.size)[from_year:, 0].T, strict=True):
            if not np.isnan(shares).all():
                year = int(np.nanargmax(shares))
                breaches.append(Breach(name, f"stocks.{stock}.limits.{name}", float(shares[year]), from_year + year))
    for fleet, share in zip(fishery.fleets, (-values.amount / values.size)[0, 0], strict=True):
        if not np.isnan(share):
            breaches.append(Breach("min_present_value", f"fleets.{fleet}.min_present_value", float(share), None))
    return breaches


def broken_limits(fishery: MixedFisheryParameters, run: Outcome) -> list[str]:
    return [breach.describe(fishery) for breach in worst_breaches(fishery, run) if breach.share > LIMIT]


def check_limits(fishery: MixedFisheryParameters, run: Outcome) -> list[Check]:
    """One check for each kind of limit, on the stock or fleet that comes closest to breaking it."""
    closest = {breach.name: breach for breach in sorted(worst_breaches(fishery, run), key=lambda one: one.share)}
    return [
        measured(
            name,
            breach.share,
            LIMIT,
            f"{'broken most' if breach.share > LIMIT else 'closest'} at {breach.describe(fishery)}",
        )
        for name, breach in closest.items()
    ]


def check_effort_bounds(fishery: MixedFisheryParameters, run: Outcome) -> Check:
    yearly = fishery.yearly
    error, (year, fleet) = worst(
        np.maximum(yearly.min_effort - run.effort, run.effort - yearly.max_effort) / fishery.effort_size
    )
    return measured("effort_bounds", error, 1e-9, f"closest for {fishery.fleets[fleet]} in {fishery.year_name(year)}")
