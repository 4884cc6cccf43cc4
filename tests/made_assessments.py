"""A made-up stock, written as each assessment program would write it. It shares no code with optfish."""

from dataclasses import dataclass

import numpy as np
import r_files as r
from scipy.optimize import brentq, minimize_scalar

YEARS = np.arange(2001, 2013)
UNFISHED_RECRUITS, STEEPNESS = 50_000.0, 0.7


@dataclass
class Stock:
    """Arrays are by fleet, sex, year and age, as far as they have those. The second fleet discards small fish."""

    first_age: int = 1
    sexes: int = 1
    fleets: int = 1
    spawning_time: float = 0.0
    eggs_per_kg: float = 1.0

    def __post_init__(self):
        self.ages = self.first_age + np.arange(8)
        steps, sex = np.arange(8), np.arange(self.sexes)[:, None]
        self.mortality = 0.25 + 0.2 / (1 + steps) + 0.05 * sex
        self.weight = (4 - sex) * (1 - np.exp(-0.3 * (steps + 1))) ** 3
        self.catch_weight = 1.1 * self.weight
        self.maturity = np.array([0, 0.1, 0.5, 0.9, 1, 1, 1, 1])
        self.output = self.eggs_per_kg * self.weight[0] * self.maturity
        self.selectivity = np.array([0.9 / (1 + np.exp(2 - fleet + 0.3 * sex - steps)) for fleet in range(self.fleets)])
        self.landed = np.array([np.minimum(1, 1 - fleet * (0.6 - 0.2 * steps)) for fleet in range(self.fleets)])[
            :, None
        ]
        self.full_f = np.array([0.3 + 0.1 * np.sin(np.arange(12) + 2 * fleet) for fleet in range(self.fleets)])
        self.fleet_f = self.full_f[:, None, :, None] * self.selectivity[:, :, None]
        self.fishing = self.fleet_f.sum(axis=0)
        self.virgin = UNFISHED_RECRUITS * self.per_recruit(0 * self.mortality)
        total, numbers = self.fishing + self.mortality[:, None], [self.virgin]
        for year in range(12):
            left = numbers[-1] * np.exp(-total[:, year])
            recruits = self.virgin[:, :1] * np.exp(0.3 * np.cos(2 * year) - 0.02 * year)
            numbers.append(np.hstack([recruits, left[:, :-2], left[:, -2:].sum(axis=1, keepdims=True)]))
        self.numbers_and_next = np.stack(numbers, axis=1)
        self.numbers = self.numbers_and_next[:, :-1]
        self.caught = self.fleet_f * self.numbers * (1 - np.exp(-total)) / total
        self.catch = (self.caught * self.catch_weight[:, None]).sum(axis=(1, 3))
        self.landings = (self.caught * (self.landed * self.catch_weight)[:, :, None]).sum(axis=(1, 3))
        self.ssb = (self.numbers * np.exp(-self.spawning_time * total))[0] @ self.output
        self.shares = self.full_f[:, -1] / self.full_f[:, -1].sum()

    def per_recruit(self, fishing):
        total, numbers = fishing + self.mortality, np.full((self.sexes, 8), 1 / self.sexes)
        for age in range(1, 8):
            numbers[:, age] = numbers[:, age - 1] * np.exp(-total[:, age - 1])
        numbers[:, -1] /= 1 - np.exp(-total[:, -1])
        return numbers

    def equilibrium(self, effort):
        """Per recruit: the spawning output, and each fleet's dead catch. `effort` is the sum of the fleets' F."""
        fleet_f = effort * self.shares[:, None, None] * self.selectivity
        total, numbers = fleet_f.sum(axis=0) + self.mortality, self.per_recruit(fleet_f.sum(axis=0))
        catches = (fleet_f * numbers * (1 - np.exp(-total)) / total * self.catch_weight).sum(axis=(1, 2))
        return (numbers * np.exp(-self.spawning_time * total))[0] @ self.output, catches

    @property
    def ssb_unfished(self):
        return UNFISHED_RECRUITS * self.equilibrium(0)[0]

    def effort_at_spr(self, share):
        return brentq(lambda effort: self.equilibrium(effort)[0] - share * self.equilibrium(0)[0], 0, 5)

    def msy(self):
        """The effort, and the dead catch."""

        def catch(effort):
            spawners, catches = self.equilibrium(effort)
            depletion = self.equilibrium(0)[0] / spawners
            return (
                UNFISHED_RECRUITS * (4 * STEEPNESS - (1 - STEEPNESS) * depletion) / (5 * STEEPNESS - 1) * catches.sum()
            )

        best = minimize_scalar(lambda effort: -catch(effort), bounds=(0, 2), options={"xatol": 1e-9})
        return best.x, -best.fun

    def mean_f(self, effort):
        """Over the third to the sixth age, in equilibrium."""
        return effort * (self.shares @ self.selectivity[:, 0, 2:6]).mean()

    def by_year(self, values):
        return np.broadcast_to(values, (12, 8))


def _row(*parts):
    """Each part is one cell or a list of them."""
    cells = [cell for part in parts for cell in (part if np.ndim(part) else [part])]
    return " ".join(f"{cell:.6g}" if isinstance(cell, float) else str(cell) for cell in cells)


def stock_synthesis(stock, version="3.30", function=3, benchmarks=True):
    """A Report.sso with the sections that matter, and decoys. Its F is the sum of the fleets'."""
    is_old, years = version == "3.24", YEARS.tolist()
    sex_column, sexes, fleets = "Gender" if is_old else "Sex", range(stock.sexes), range(stock.fleets)

    def from_age_0(values):
        return [0.0] * stock.first_age + list(values)

    ages = _row(list(range(8 + stock.first_age)))
    ssb, f, dead = ("SPB", "Fstd", "TotYield") if is_old else ("SSB", "annF", "Dead_Catch")
    derived = {f"{ssb}_Virgin": stock.ssb_unfished, "Recr_Virgin": UNFISHED_RECRUITS}
    derived |= {f"F_{year}": value for year, value in zip(years, stock.full_f.sum(axis=0), strict=True)}
    if benchmarks:
        derived |= {"SSB_unfished": stock.ssb_unfished, f"{f}_SPR{'tgt' * is_old}": stock.effort_at_spr(0.4)}
        derived |= dict(zip((f"{f}_MSY", f"{dead}_MSY"), stock.msy(), strict=True))
        derived["Ret_Catch_MSY"] = stock.msy()[1] * stock.landings[:, -1].sum() / stock.catch[:, -1].sum()
    selection = [_row("Fecund NA", year, 1, 1, 1, "x", from_age_0(stock.output)) for year in [1998, *years]]
    for fleet, sex in np.ndindex(stock.fleets, stock.sexes):
        selected, weight, landed = stock.selectivity[fleet, sex], stock.catch_weight[sex], stock.landed[fleet, 0]
        rows = [("Asel", 2001, 1 + 0 * selected)]
        rows += [
            (name, year, values)
            for year in [1998, *years]
            for name, values in (("Asel2", selected), ("bodywt", weight))
        ]
        for name, share in ("sel", 1), ("dead", 1), ("sel*ret", landed):
            rows += [(f"{name}_nums", 2013, selected * share), (f"{name}*wt", 2013, selected * share * weight)]
        selection += [
            _row(name, fleet + 1, year, 1, sex + 1, sex + 1, "x", from_age_0(values)) for name, year, values in rows
        ]
    eras = [(1999, "VIRG", stock.virgin), (2013, "FORE", stock.numbers_and_next[:, -1])]
    eras[1:1] = [(year, "TIME", stock.numbers[:, index]) for index, year in enumerate(years)]
    sections = [
        [f"#V{version}U", "StartTime: today"],
        ["X DEFINITIONS", "X NUMBERS_AT_AGE", "X AGE_SELEX"],
        ["DEFINITIONS", "N_seasons 1" if is_old else f"N_seasons: 1\nSpawn_timing_in_season: {stock.spawning_time:g}"],
        ["PARAMETERS", "Num Label Value Phase", "1 SR_LN(R0) 10.8198 1", f"2 SR_BH_steep {STEEPNESS} -1"],
        [
            "DERIVED_QUANTITIES",
            "SPR_report_basis:  (1-SPR)/(1-SPR_40%)",
            f"F_{'report' if is_old else 'std'}_basis: _abs_F;_with_F=sum(full_Fs)",
            " Label Value StdDev",
            *(_row("", name, value, 0) for name, value in derived.items()),
        ],
        [
            "TIME_SERIES    BioSmry_age:_1  Continuous_F",
            _row(
                "Area Yr Era Seas SpawnBio",
                [f"{name}:_{fleet + 1}" for name in ("dead(B)", "retain(B)") for fleet in fleets],
            ),
            *(
                _row(1, year, "TIME 1", stock.ssb[i], stock.catch[:, i], stock.landings[:, i])
                for i, year in enumerate(years)
            ),
        ],
        [f"SPAWN_RECRUIT Function: {function} _ _"],
        [
            "AGE_SELEX",
            "Asel_is_age_selectivity_alone",
            f"Factor Fleet Yr Seas {sex_column} Morph Label {ages}",
            *selection,
        ],
        [
            "NUMBERS_AT_AGE",
            f"Area Bio_Pattern {sex_column} BirthSeas Platoon Morph Yr Seas Time Beg/Mid Era {ages}",
            *(
                _row(1, 1, sex + 1, 1, 1, sex + 1, year, 1, year, moment, era, from_age_0(share * numbers[sex]))
                for sex in sexes
                for year, era, numbers in eras
                for moment, share in (("B", 1), ("M", 0.8))
            ),
        ],
        [
            "CATCH_AT_AGE",
            f"Area Fleet {sex_column} XX XX Morph Yr Seas XX Era {ages}",
            *(
                _row(
                    1,
                    fleet + 1,
                    sex + 1,
                    "XX XX",
                    sex + 1,
                    years[i],
                    "1 XX TIME",
                    from_age_0(stock.caught[fleet, sex, i]),
                )
                for fleet, sex, i in np.ndindex(stock.caught.shape[:3])
            ),
        ],
        [
            "Biology_at_age_in_endyr_with_CV=f(LAA)",
            f"Seas Morph {sex_column} {'Age' if is_old else 'int_Age'} M Wt_Beg",
            *(
                _row(1, sex + 1, sex + 1, age, mortality or 0.5, 1)
                for sex in sexes
                for age, mortality in enumerate(from_age_0(stock.mortality[sex]))
            ),
        ],
        [
            "MEAN_BODY_WT(begin) #NOTE",
            f"Morph Yr Seas {ages}",
            *(_row(sex + 1, 2001, 1, from_age_0(stock.weight[sex])) for sex in sexes),
        ],
        [
            "SPR/YPR_Profile",
            _row("Iter Fmult", [f"catch:_{fleet + 1}" for fleet in fleets]),
            *(_row(1, effort, 1000 * stock.equilibrium(effort)[1]) for effort in (0.5, 0.1, 0.0)),
        ],
        ["NUMBERS_AT_AGE_Annual_1 No_fishery", f"Bio_Pattern {sex_column} Yr {ages}", _row(1, 1, 2001, ages)],
    ]
    return "\n\n".join("\n".join(lines) for lines in sections) + "\n"


def _dump(value):
    """As ADMB2R writes it, with three digits in an exponent."""
    if isinstance(value, dict):
        body, names = ",\n".join(f"{name} = {_dump(one)}" for name, one in value.items()), '", "'.join(value)
        return f'structure(list(\n{body}),\n.Names = c("{names}"))'
    if isinstance(value, str | int):
        return f'"{value}"' if isinstance(value, str) else str(value)
    values = np.asarray(value, dtype=float)
    body = ", ".join(f"{one:.6e}".replace("e+", "e+0").replace("e-", "e-0") for one in values.ravel(order="F"))
    shape = f".Dim = c({values.shape[0]},{values.shape[1]})" if values.ndim == 2 else ".Names = NULL"
    return f"structure(c(\n{body}),\n{shape})" if values.ndim else body


def asap(stock, weighting=1, is_fecund=0):
    weights = {1: 1 + 0 * stock.numbers[0], 2: stock.numbers[0], 3: stock.numbers[0] * stock.weight[0]}[weighting]
    reported_f = np.average(stock.fishing[0, :, 2:6], weights=weights[:, 2:6], axis=1)
    per_effort, steep = reported_f[-1] / stock.full_f[:, -1].sum(), 5 * STEEPNESS - 1
    by_fleet = {}
    for fleet, (fishing, landed) in enumerate(zip(stock.fleet_f[:, 0], stock.landed, strict=True), 1):
        by_fleet |= {
            f"FAA.directed.fleet{fleet}": fishing * landed,
            f"FAA.discarded.fleet{fleet}": fishing * (1 - landed),
        }
    run = {
        "info": {"program": "ASAP3"},
        "parms": {"styr": 2001, "endyr": 2012, "nages": 8, "nfleets": stock.fleets},
        "options": {"isfecund": is_fecund, "frac.yr.spawn": stock.spawning_time, "Freport.wtopt": weighting}
        | {"Freport.agemin": 3, "Freport.agemax": 6},
        "control.parms": {"directed.fleet": [1] * stock.fleets},
        "WAA.mats": {name: stock.by_year(stock.catch_weight) for name in ("WAA.catch.all", "WAA.discard.all")}
        | {name: stock.by_year(stock.weight) for name in ("WAA.ssb", "WAA.jan1")},
        "M.age": stock.by_year(stock.mortality),
        "maturity": stock.by_year(stock.output if is_fecund else stock.maturity),
        "fecundity": stock.by_year(stock.output),
        "N.age": stock.numbers[0],
        "F.age": stock.fishing[0],
        "catch.pred": stock.landings,
        "fleet.FAA": by_fleet,
        "F.report": reported_f,
        "SSB": stock.ssb,
        "Fref": {"Fmax": 10.0, "F01": 0.0}
        | {f"F{spr}": per_effort * stock.effort_at_spr(spr / 100) for spr in (30, 40)},
        "SR.parms": {
            "SR.alpha": 4 * STEEPNESS * UNFISHED_RECRUITS / steep,
            "SR.beta": stock.ssb_unfished * (1 - STEEPNESS) / steep,
        },
    }
    return f"### This file written with ADMB2R version 1.15\n{_dump(run)}\n"


def flr_slots(stock):
    """By year and age."""
    caught, landed = stock.caught[:, 0].sum(axis=0), (stock.caught[:, 0] * stock.landed).sum(axis=0)
    slots = {
        "catch": stock.catch.sum(axis=0),
        "landings": stock.landings.sum(axis=0),
        "stock": stock.numbers[0] @ stock.weight[0],
    }
    slots = {name: total[:, None] for name, total in slots.items()}
    by_age = {"catch.n": caught, "landings.n": landed, "discards.n": caught - landed, "stock.n": stock.numbers[0]}
    by_age |= dict.fromkeys(("catch.wt", "landings.wt", "discards.wt"), stock.catch_weight)
    by_age |= {"stock.wt": stock.weight, "m": stock.mortality, "mat": stock.maturity, "harvest": stock.fishing[0]}
    by_age |= dict.fromkeys(("harvest.spwn", "m.spwn"), stock.spawning_time)
    return slots | {name: stock.by_year(values) for name, values in by_age.items()}


def flr_quant(stock, values, sizes=(1, 1, 1, 1), units="NA"):
    """`sizes` are those of unit, season, area and iter."""
    labels = [r.texts(*stock.ages) if values.shape[1] > 1 else r.texts("all"), r.sequence_as_text(2001, 12)]
    return r.numbers(
        np.broadcast_to(values.T[:, :, None, None, None, None], (*values.T.shape, *sizes)),
        dimnames=r.plain_list(*labels, *(r.texts(*range(size)) for size in sizes)),
        units=r.texts(units),
    )


def flr_stock(stock, sizes=(1, 1, 1, 1), units=None, plus_group=8, **changed):
    arrays, units = flr_slots(stock) | changed, units or {}
    slots = {name: flr_quant(stock, values, sizes, units.get(name, "NA")) for name, values in arrays.items()}
    limits = r.numbers([1, 8, plus_group, 3, 6], names=r.texts("min", "max", "plusgroup", "minfbar", "maxfbar"))
    return r.s4(slots | {"range": limits, "name": r.texts("Made-up cod"), "class": r.texts("FLStock")})


def flr_csv(stock):
    rows = ['"slot","age","year","unit","season","area","iter","data"']
    for name, values in flr_slots(stock).items():
        ages = stock.ages if values.shape[1] > 1 else ["all"]
        rows += [
            f'"{name}","{ages[age]}",{YEARS[year]},"unique","all","unique","1",{values[year, age]:.9g}'
            for year, age in np.ndindex(values.shape)
        ]
    return "\n".join(rows) + "\n"


def sam_fit(stock, has_fleet_axis=False, conf=None, estimates=None):
    """The catches end a year before the stock. The states of F are in reverse order."""

    def of_fleets(values, years=11):
        values = np.broadcast_to(values, (stock.fleets, years, 8))
        return r.numbers(np.moveaxis(values, 0, 2) if has_fleet_axis else values[0])

    states = np.arange(8 * stock.fleets)[::-1].reshape(stock.fleets, 8)
    log_f = np.log(stock.fleet_f[:, 0]).transpose(0, 2, 1).reshape(-1, 12)[::-1]
    observations = [(year, 1, 1) for year in YEARS[:-1]] + [(2012, stock.fleets + 1, 1)]
    data = {
        "years": r.sequence(2001, 12),
        "fleetTypes": r.integers(*[0] * stock.fleets, 2),
        "aux": r.numbers(observations),
        "logobs": r.numbers(np.ones(12)),
        "natMor": r.numbers(stock.by_year(stock.mortality)),
        "propMat": r.numbers(stock.by_year(stock.maturity)),
        "stockMeanWeight": r.numbers(stock.by_year(stock.weight * (0.5 if estimates else 1))),
        "propM": r.numbers(stock.by_year(stock.spawning_time)),
        "propF": of_fleets(stock.spawning_time, 12),
        "landFrac": of_fleets(stock.landed),
    } | dict.fromkeys(("catchMeanWeight", "landMeanWeight"), of_fleets(stock.catch_weight))
    settings = {"minAge": r.integers(1), "maxAge": r.integers(8), "fbarRange": r.integers(3, 6)}
    settings |= {"maxAgePlusGroup": r.integers(1, 0), "keyLogFsta": r.numbers([*states, [-1] * 8])}
    results = {
        "logssb": stock.ssb,
        "logfbar": stock.fishing[0, :, 2:6].mean(axis=1),
        "logCatch": stock.catch.sum(axis=0)[:-1],
    }
    names = r.texts(*(name for name, values in results.items() for _ in values))
    fit = {
        "obj": r.named_list({"fn": r.compiled_function()}),
        "sdrep": r.named_list({"value": r.numbers(np.log(np.hstack(list(results.values()))), names=names)}),
        "pl": r.named_list(
            {"logF": r.numbers(log_f), "logN": r.numbers(np.log(stock.numbers[0].T))} | (estimates or {})
        ),
        "data": r.named_list(data),
        "conf": r.named_list(settings | (conf or {})),
    }
    return r.named_list(fit, **{"class": r.texts("sam")})
