"""The verdict on an import: how its tables agree with what the assessment published."""

from dataclasses import asdict, dataclass
from typing import Literal

from .gaps import TOLERANCE

LABELS = {
    "ssb": "spawning biomass",
    "total_biomass": "total biomass",
    "recruits": "recruits",
    "catch": "catch",
    "landings": "landings",
    "discards": "discards",
    "catch_numbers": "numbers caught",
    "mean_f": "mean F",
}
_EXPECTED = {"ssb": ("ssb",), "catch": ("catch", "landings", "catch_numbers"), "mean_f": ("mean_f",)}


@dataclass(frozen=True)
class Comparison:
    """One published series or reference point, beside the value that the import gives.

    A gap is "explained" if another check shows that it lies within the assessment, and not in the import.
    """

    name: str
    status: Literal["passed", "failed", "explained", "not_run"]
    detail: str  # a whole sentence, with the size of the gap
    error: float | None = None  # the relative gap that is held to the tolerance
    source: str = ""
    cause: str = ""  # the likely one
    flags: str = ""  # that close the gap, ready to be pasted
    tolerance: float = TOLERANCE

    def sentence(self) -> str:
        cause = f" Likely cause: {self.cause}." if self.cause else ""
        return self.detail + cause + (f" Try: {self.flags}" if self.flags else "")


@dataclass(frozen=True)
class Verification:
    comparisons: list[Comparison]
    warnings: list[str]

    @property
    def status(self) -> Literal["verified", "differs", "partly_checked", "unchecked"]:
        """Only spawning biomass or a reference point involves all of numbers, weights and maturity."""
        passed = {one.name for one in self.comparisons if one.status == "passed"}
        if any(one.status == "failed" for one in self.comparisons):
            return "differs"
        if passed - (LABELS.keys() - {"ssb"}):
            return "verified"
        return "partly_checked" if passed else "unchecked"

    @property
    def checks(self) -> list[Comparison]:
        """The comparisons, and one that is "not_run" for each of spawning biomass, catch and mean F that has none."""
        compared = {one.name for one in self.comparisons}
        absent = [name for name, kinds in _EXPECTED.items() if not compared & set(kinds)]
        reason = "is unchecked: the files have no published series to compare it with."
        if self._has_other_years():
            reason = "is unchecked: the files have no published series of it in years that the tables can give."
        return self.comparisons + [Comparison(name, "not_run", f"{capital(LABELS[name])} {reason}") for name in absent]

    def _has_other_years(self) -> bool:
        return any(one.name == "other_years" for one in self.comparisons)

    def headline(self) -> str:
        run = [one for one in self.comparisons if one.status != "not_run"]
        failed = sum(one.status == "failed" for one in run)
        if self.status == "unchecked" and self._has_other_years():
            return "Unchecked: the files hold published results, but the tables cannot give them for the same years."
        return {
            "verified": "Verified: the tables, as read, reproduce the assessment's published results.",
            "differs": f"Not verified: the tables are over 3% off in {failed} of {len(run)} comparisons.",
            "partly_checked": "Partly checked: what could be compared agrees, but spawning biomass could not be.",
            "unchecked": "Unchecked: the files hold no published results to compare the import with.",
        }[self.status]

    def lines(self) -> list[str]:
        """The headline, a line for each check with the gaps first, and the warnings."""
        checks = self.comparisons if self.status == "unchecked" else self.checks
        order = ("failed", "explained", "passed", "not_run")
        listed = [f"- {one.sentence()}" for one in sorted(checks, key=lambda one: order.index(one.status))]
        return [self.headline(), *listed, *(f"Warning: {warning}" for warning in self.warnings)]

    def as_json(self) -> dict[str, object]:
        return {
            "verified": self.status == "verified",
            "verification": self.status,
            "verdict": self.headline(),
            "checks": [asdict(one) for one in self.checks],
            "warnings": self.warnings,
        }


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
