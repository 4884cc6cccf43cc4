"""The recruitment curve and the reference points ("benchmarks") of a Stock Synthesis model."""

import math
import re
from collections.abc import Callable

import numpy as np

from optfish.assessments.record import Assessment, CurveKeys
from optfish.assessments.yearly import Ints
from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.common.text import readable

from .ss_report import Report

_RICKER, _BEVERTON_HOLT, _CONSTANT, _FLAT_TOPPED, _RICKER_POWER = 2, 3, 4, 6, 9
_ROUNDING = 1e-4
_MOSTLY_LANDED = 0.98  # below this share, the most dead catch and the most landings are different targets


class Derived:
    """The section DERIVED_QUANTITIES, under the names of the newest version."""

    _OLDER_NAMES = (("spb_", "ssb_"), ("fstd_", "annf_"), ("totyield_", "dead_catch_"), ("retyield_", "ret_catch_"))

    def __init__(self, report: Report) -> None:
        section = report.section("DERIVED_QUANTITIES", "Value")
        self.preamble = section.preamble
        self._rows = {self._newest_name(row.text("Label")): row for row in section.rows()}

    def _newest_name(self, label: str) -> str:
        name = label.lower().removesuffix("tgt") if label.lower().endswith("sprtgt") else label.lower()
        for older, newer in self._OLDER_NAMES:
            name = name.replace(older, newer)
        return name

    def __getitem__(self, label: str) -> float:
        """NaN if it is absent, or is 0 because the model did not compute it."""
        row = self._rows.get(label.lower())
        return (row.number("Value") or math.nan) if row else math.nan

    def by_year(self, name: str, years: Ints) -> Floats:
        return np.array([self[f"{name}_{year}"] for year in years])

    @property
    def f_basis(self) -> str:
        found = re.search(r"F_(?:std_)?(?:report_)?basis:(.*)", self.preamble)
        return found[1] if found else ""

    def target(self) -> tuple[float, float]:
        """A percentage of the unfished spawners per recruit, and the F that leaves it. NaN if there are none.

        The report does not always say what its SPR target is. Then the biomass target serves, whose SPR it gives.
        """
        if stated := re.search(r"SPR_([1-9]\d?)%|F([1-9]\d?)%SPR", self.preamble):
            return float(stated[1] or stated[2]), self["annF_SPR"]
        if 0.01 <= self["SPR_Btgt"] < 0.99:
            return round(100 * self["SPR_Btgt"], 3), self["annF_Btgt"]
        return math.nan, math.nan

    def reported_f(self, years: Ints) -> Floats:
        """The report may give F relative to a reference point. A logarithm or a running mean is left out."""
        basis = self.f_basis.partition(";")[0].strip()
        if re.search(r"log|multi", self.f_basis, re.IGNORECASE):
            return np.full(len(years), np.nan)
        relative_to = {"Fmsy": "annF_MSY", "SPR": "annF_SPR", "F_at_B": "annF_Btgt"}
        factor = next((self[label] for word, label in relative_to.items() if word in basis), math.nan)
        return self.by_year("F", years) * (1.0 if "abs_F" in basis else factor)


def add_curve(assessment: Assessment, report: Report, unfished_recruits: float) -> bool:
    """Returns whether it is the model's curve exactly."""
    found = re.search(r"Function: *(\d{1,2})|(\d{1,2}) # SR_Function", report.text_of("SPAWN_RECRUIT", 200))
    parameters = [row for row in report.section("PARAMETERS", "Value").rows() if row.text("Label").startswith("SR_")]
    if found is None or len(parameters) < 2 or not unfished_recruits > 0:
        raise InputError(f"{report.file} does not state its recruitment curve. The file is damaged: copy it again.")
    function, shape = int(found[1] or found[2]), parameters[1].number("Value")
    curve: CurveKeys = {"model": "beverton_holt", "steepness": shape, "unfished_recruits": unfished_recruits}
    if function == _CONSTANT:
        assessment.curve = {"model": "constant", "a": unfished_recruits}
    elif function in (_BEVERTON_HOLT, _FLAT_TOPPED):
        assessment.curve = curve
    elif function == _RICKER and shape < 10:  # R = R0 (S / S0) exp(shape (1 - S / S0))
        assessment.curve = curve | {"model": "ricker", "steepness": 0.2 * math.exp(0.8 * shape)}
    elif function == _RICKER_POWER:
        assessment.curve = curve | {"model": "ricker"}
        assessment.warnings.append(
            "The model's recruitment is a Ricker curve with a power, which optfish lacks. A plain Ricker curve with "
            "the same steepness and unfished recruits stands in, so MSY is not the file's."
        )
    else:
        assessment.warnings.append(
            f"The model's recruitment curve (function {function}) is one that optfish lacks. Another is fitted to its "
            "spawners and recruits, so MSY and the unfished stock are not the file's."
        )
    return assessment.curve is not None and function != _RICKER_POWER


def add_reference_points(
    assessment: Assessment, derived: Derived, has_same_msy: bool, to_mean_f: Callable[[float], float | None]
) -> None:
    """Only those are added that the imported stock should reproduce."""
    points, reported_f = {}, {}
    if assessment.curve:
        points["ssb_unfished"] = derived["SSB_unfished"]
    percentage, target_f = derived.target()
    if target_f > 0:
        reported_f[f"f_{percentage:g}spr"] = target_f
    if has_same_msy and derived["Dead_Catch_MSY"] > 0:
        if derived["Ret_Catch_MSY"] < _MOSTLY_LANDED * derived["Dead_Catch_MSY"]:
            assessment.notes.append(
                "The file's MSY includes discards, and optfish's does not, so they are not compared"
            )
        else:
            landings = derived["Ret_Catch_MSY"]
            reported_f["f_msy"] = derived["annF_MSY"]
            points["yield_msy"] = derived["Dead_Catch_MSY"] if math.isnan(landings) else landings
    converted = {name: mean_f for name, value in reported_f.items() if value > 0 and (mean_f := to_mean_f(value))}
    changes = [
        f"its {name} of {readable(reported_f[name])} is a mean F of {readable(mean_f)}"
        for name, mean_f in converted.items()
        if not math.isclose(mean_f, reported_f[name], rel_tol=1e-4)
    ]
    if changes:
        assessment.notes.append(f"The file's F is converted before it is compared: {'; '.join(changes)}")
    assessment.reference_points = converted | {name: value for name, value in points.items() if value > 0}


def states_yield_maximum(assessment: Assessment, report: Report, derived: Derived) -> bool:
    """The forecast file may set "MSY" to one of the targets, or to the last year's F. Then another F yields more."""
    profile, msy = report.find_section("SPR/YPR_Profile", "Fmult"), derived["Dead_Catch_MSY"]
    curve = [row.number("Tot_Catch") for row in profile.rows()] if profile and "Tot_Catch" in profile.columns else []
    is_target = any(derived[label] >= msy for label in ("Dead_Catch_SPR", "Dead_Catch_Btgt"))
    if is_target or any(catch > (1 + _ROUNDING) * msy for catch in curve):
        assessment.notes.append("The file's MSY is not the top of its own yield curve, so it is not compared")
        return False
    return True
