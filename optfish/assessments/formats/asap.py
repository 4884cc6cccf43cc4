"""The .rdat file of ASAP 3, the Age Structured Assessment Program."""

from pathlib import Path

import numpy as np

from optfish.assessments.mean_f import MeanF
from optfish.assessments.record import Assessment, CurveKeys, Series, SeriesKind
from optfish.assessments.yearly import Ints, Yearly, whole_range
from optfish.common.arrays import Floats
from optfish.common.errors import InputError
from optfish.readers.text import decode, read_bytes

from .choosing import refuse_choice
from .fecundity import add_spawning_output
from .grids import ratio, survivors
from .r_objects import Part
from .r_text import read_dump

_PLAIN, _BY_NUMBERS, _BY_BIOMASS = 1, 2, 3  # how F is averaged over ages: the option Freport.wtopt
_REFERENCE_POINTS = {"F01": "f_01", "F30": "f_30spr", "F40": "f_40spr", "Fmax": "f_max"}
_END_OF_SEARCH = 9.9  # ASAP looks for a reference point up to an F of 10


def recognises(path: Path, head: bytes) -> bool:
    return path.suffix.lower() == ".rdat" or (head.startswith(b"### This file written with ADMB2R") and b"ASAP" in head)


def holds_assessment(path: Path) -> bool:
    """Other programs, such as the VPA of the same toolbox, also write .rdat files."""
    try:
        return b"Freport.agemin" in read_bytes(path)
    except InputError:
        return True


def read(path: Path, stock: str | None) -> Assessment:
    refuse_choice(stock, path.name)
    run = Part(read_dump(decode(read_bytes(path), path)[0], path.name), path.name)
    if not run.find("WAA.mats") and not run.find("fleet.FAA"):
        raise InputError(f"{path.name} is not the output of ASAP 3, the one program whose .rdat file optfish reads.")
    years = whole_range(run["parms"]["styr"].integer(), run["parms"]["endyr"].integer(), "years", path.name)
    ages = whole_range(1, run["parms"]["nages"].integer(), "ages", path.name)
    options = run["options"]
    youngest, oldest = options["Freport.agemin"].integer(), options["Freport.agemax"].integer()
    weighting = options["Freport.wtopt"].integer() if youngest < oldest else _PLAIN
    if not 1 <= youngest <= oldest <= ages[-1] or weighting not in (_PLAIN, _BY_NUMBERS, _BY_BIOMASS):
        raise options.fault("defines an impossible mean F")
    mean_f = MeanF((youngest, oldest), "plain" if weighting == _PLAIN else "weighted")
    assessment = Assessment(
        tables=_tables(run, years, ages),
        fbar=mean_f.ages,
        mean_f_method=mean_f.method,
        plus_group=True,
        spawning_time=options["frac.yr.spawn"].number(),
        average=(int(years[-1]), int(years[-1])),
        notes=["ASAP numbers its ages from 1, and takes its reference points from the last year alone"],
    )
    if options["isfecund"].integer():
        output = _table(run["fecundity"], years, ages)
        add_spawning_output(assessment, output.values, output.source)
    reported_f = _reported_f(run, assessment, mean_f, weighting == _BY_BIOMASS)
    assessment.published = _published(run, years, reported_f)
    assessment.curve = _curve(run["SR.parms"], assessment)
    assessment.reference_points = _reference_points(run, assessment, mean_f)
    return assessment


def _table(part: Part, years: Ints, ages: Ints) -> Yearly:
    values = part.array(len(years), len(ages))
    if not np.isfinite(values).all():
        raise InputError(f"{part.place} has values that are not numbers, so the run of ASAP failed. Run it again.")
    return Yearly(part.place, years, ages, values)


def _tables(run: Part, years: Ints, ages: Ints) -> dict[str, Yearly]:
    parts = {
        "numbers": run["N.age"],
        "fishing_mortality": run["F.age"],
        "natural_mortality": run["M.age"],
        "maturity": run["maturity"],
        "weight": run["WAA.mats"]["WAA.ssb"],
        "catch_weight": run["WAA.mats"]["WAA.catch.all"],
    }
    tables = {quantity: _table(part, years, ages) for quantity, part in parts.items()}
    by_fleet = run["fleet.FAA"]
    discarded = np.zeros((len(years), len(ages)))
    for name in by_fleet.names:
        if name.startswith("FAA.discarded"):
            discarded += _table(by_fleet[name], years, ages).values
    if discarded.any():  # then ASAP's "catch" is the landings
        landed = np.clip(1 - ratio(discarded, tables["fishing_mortality"].values, 0.0), 0.0, 1.0)
        tables["landed_fraction"] = Yearly(by_fleet.place, years, ages, landed)
        tables["landings_weight"] = tables.pop("catch_weight")
        tables["discard_weight"] = _table(run["WAA.mats"]["WAA.discard.all"], years, ages)
    return tables


def _reported_f(run: Part, assessment: Assessment, mean_f: MeanF, is_by_biomass: bool) -> Floats:
    """The model cannot weight F by biomass, so such a series is converted to one weighted by numbers."""
    fishing, numbers = assessment.tables["fishing_mortality"], assessment.tables["numbers"]
    reported = run["F.report"].vector(len(fishing.years))
    if not is_by_biomass:
        return reported
    assessment.notes.append("ASAP weights its mean F by biomass here. It is converted to a mean weighted by numbers")
    biomass = numbers.values * _table(run["WAA.mats"]["WAA.jan1"], numbers.years, numbers.ages).values
    return reported * ratio(mean_f.of(fishing.values, 1, numbers.values), mean_f.of(fishing.values, 1, biomass))


def _published(run: Part, years: Ints, reported_f: Floats) -> list[Series]:
    landings = run["catch.pred"].array(run["parms"]["nfleets"].integer(), len(years)).sum(axis=0)
    series: list[tuple[SeriesKind, str, Floats]] = [
        ("ssb", "SSB", run["SSB"].vector(len(years))),
        ("landings", "catch.pred", landings),
        ("mean_f", "F.report", reported_f),
    ]
    return [Series(kind, run.file, years, values, label=name) for kind, name, values in series]


def _curve(parameters: Part, assessment: Assessment) -> CurveKeys | None:
    """ASAP's recruits are alpha S / (beta + S). By steepness, the curve does not depend on the unit of weight."""
    alpha, beta = parameters["SR.alpha"].number(), parameters["SR.beta"].number()
    if beta == 0:
        assessment.notes.append("ASAP's steepness is 1, so its recruits do not depend on spawners")
        return {"model": "constant", "a": alpha}
    weight, maturity, mortality = (
        assessment.tables[name].values[-1] for name in ("weight", "maturity", "natural_mortality")
    )
    spawners = survivors(mortality) * np.exp(-(assessment.spawning_time or 0.0) * mortality)
    per_recruit = spawners @ (weight * maturity) * assessment.relative_fecundity
    unfished_ssb = alpha * per_recruit - beta
    if not (unfished_ssb > 0 and beta > 0):
        assessment.warnings.append(
            "The stock of the last year cannot live on ASAP's recruitment curve, so one is fitted."
        )
        return None
    return {
        "model": "beverton_holt",
        "steepness": float(0.2 * (beta + unfished_ssb) / (beta + 0.2 * unfished_ssb)),
        "unfished_recruits": float(unfished_ssb / per_recruit),
    }


def _reference_points(run: Part, assessment: Assessment, mean_f: MeanF) -> dict[str, float]:
    """ASAP weights their F as in the last year. optfish weights it by the numbers in equilibrium."""
    if 0 in run["control.parms"]["directed.fleet"].integers():
        assessment.warnings.append(
            "ASAP's reference points hold the F of bycatch fleets fixed, while here effort scales all fleets. So they "
            "differ, and are not compared."
        )
        return {}
    fishing, mortality = (assessment.tables[name].values[-1] for name in ("fishing_mortality", "natural_mortality"))
    pattern = fishing / run["F.report"].vector()[-1]
    points = {}
    for theirs, ours in _REFERENCE_POINTS.items():
        stated = float(run["Fref"][theirs].vector(1)[0])
        if 0 < stated * pattern.max() < _END_OF_SEARCH:
            points[ours] = float(mean_f.of(stated * pattern, 1, survivors(mortality + stated * pattern)))
    return points
