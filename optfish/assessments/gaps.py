"""How far a recomputed series lies from a published one."""

from dataclasses import dataclass

import numpy as np

from optfish.common.arrays import Floats

from .yearly import Ints

TOLERANCE = 0.03


@dataclass(frozen=True)
class Gaps:
    """Over the years in which both series have a value."""

    years: Ints
    computed: Floats
    published: Floats
    rounding: float  # how far the two may differ just because the files round them

    @property
    def relative(self) -> Floats:
        """Computed over published, less 1, beyond what rounding explains."""
        difference = self.computed - self.published
        unexplained: Floats = np.sign(difference) * np.maximum(np.abs(difference) - self.rounding, 0.0)
        return unexplained / self.published

    @property
    def typical(self) -> float:
        """The median size of the gap."""
        return float(np.median(np.abs(self.relative)))

    @property
    def bias(self) -> float:
        """The median gap, with its sign."""
        return float(np.median(self.relative))

    @property
    def largest(self) -> float:
        return float(np.abs(self.relative).max())

    @property
    def years_apart(self) -> Ints:
        return self.years[np.abs(self.relative) > TOLERANCE]

    @property
    def agree(self) -> bool:
        return self.largest <= TOLERANCE

    @property
    def nearly_agree(self) -> bool:
        """Close enough to show that the two are the same quantity: the last years are often revised."""
        return self.typical <= TOLERANCE / 3 and len(self.years_apart) <= 0.15 * len(self.years)

    @property
    def thousands(self) -> float:
        """The power of 1000 that is nearest to computed over published."""
        return power_of_thousand(float(np.median(self.computed / self.published)))

    def rescaled(self, factor: float) -> "Gaps":
        """With the published values multiplied."""
        return Gaps(self.years, self.computed, self.published * factor, self.rounding * factor)


def gaps_between(years: Ints, computed: Floats, published: Floats, rounding: float = 0.0) -> Gaps | None:
    """None if no year has both. `rounding` is that of the computed values."""
    both = (computed > 0) & (published > 0) & np.isfinite(computed / published) & (computed / published > 0)
    if not both.any():
        return None
    return Gaps(years[both], computed[both], published[both], rounding + rounding_of(published[both]))


def rounding_of(values: Floats) -> float:
    """Half of the last place that the values use, but no more than 5% of a typical one."""
    known = values[values > 0]
    for decimals in range(-3, 7):
        if len(known) and np.allclose(known, known.round(decimals), rtol=1e-12, atol=0):
            return min(0.5 * 10.0**-decimals, 0.05 * float(np.median(known)))
    return 0.0


def power_of_thousand(ratio: float) -> float:
    return float(1000.0 ** np.clip(round(np.log10(ratio) / 3), -3, 3)) if 0 < ratio < np.inf else 1.0


def percent(share: float) -> str:
    size = abs(100 * share)
    if size < 0.01:
        return "0.01%"
    return f"{size:,.0f}%" if size >= 9.95 else f"{size:.2g}%"
