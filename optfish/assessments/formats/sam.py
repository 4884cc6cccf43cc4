"""A fit of the state-space assessment model SAM, as the R package stockassessment returns it."""

from dataclasses import dataclass

import numpy as np

from optfish.assessments.record import Assessment, Series, SeriesKind
from optfish.assessments.yearly import Ints, Yearly, whole_range
from optfish.common.arrays import Floats
from optfish.common.errors import InputError

from .grids import consecutive, ratio
from .r_objects import Part, RObject

_CATCH_FLEET, _SUM_OF_CATCH_FLEETS = 0, 7  # in data$fleetTypes
_MAX_FLEETS = 50
_PUBLISHED: dict[str, SeriesKind] = {
    "logssb": "ssb",
    "logtsb": "total_biomass",
    "logR": "recruits",
    "logCatch": "catch",
    "logfbar": "mean_f",
}
# The inputs that a fit may smooth with a model: the switch in `conf`, and the estimates in `pl`.
_MODELLED = {
    "stockMeanWeight": ("stockWeightModel", "logSW"),
    "catchMeanWeight": ("catchWeightModel", "logCW"),
    "propMat": ("matureModel", "logitMO"),
    "natMor": ("mortalityModel", "logNM"),
}


def is_fit(value: RObject) -> bool:
    return "sam" in value.attribute_texts("class")


def read(fit: Part) -> Assessment:
    conf = fit["conf"]
    if (seasons := conf.find("seasonTimes")) and len(seasons.vector()) > 2:
        raise InputError(f"{fit.place} has {len(seasons.vector()) - 1} seasons, and optfish models whole years.")
    years = consecutive(fit["data"]["years"].integers(), "years", fit.place)
    ages = whole_range(conf["minAge"].integer(), conf["maxAge"].integer(), "ages", conf.place)
    fleet_types = np.array(fit["data"]["fleetTypes"].integers())
    fleets = np.flatnonzero(fleet_types == _CATCH_FLEET)
    if not 1 <= len(fleets) <= _MAX_FLEETS:
        raise fit.fault(f"has {len(fleets)} fleets with catches")
    youngest, oldest = conf["fbarRange"].integers(2)
    assessment = Assessment(
        tables=_Fit(fit, years, ages, fleets).tables(),
        published=_published(fit["sdrep"]["value"], years),
        fbar=(youngest, oldest),
        plus_group=conf["maxAgePlusGroup"].integers()[:1] != [0],
        last_data_year=_last_year_with_catches(fit["data"], fleet_types),
    )
    optimiser = fit.find("opt")
    if optimiser and (code := optimiser.find("convergence")) and any(code.integers()):
        assessment.warnings.append("SAM's optimiser reports that this fit did not converge.")
    if len(fleets) > 1:
        assessment.notes.append(f"The {len(fleets)} fleets are added up, and keep their shares of F")
    return assessment


@dataclass(frozen=True)
class _Fit:
    """Arrays are by year and age, and those of the catch also by fleet."""

    fit: Part
    years: Ints
    ages: Ints
    fleets: Ints  # the rows of the configuration that have catches

    def tables(self) -> dict[str, Yearly]:
        by_fleet = self._fishing_mortality()
        landed = by_fleet * self._of_fleets("landFrac")
        arrays = {
            "numbers": ("logN", np.exp(self.fit["pl"]["logN"].array(len(self.ages), len(self.years)).T)),
            "fishing_mortality": ("logF", by_fleet.sum(axis=2)),
            "natural_mortality": ("natMor", self._of_stock("natMor")),
            "maturity": ("propMat", self._of_stock("propMat")),
            "weight": ("stockMeanWeight", self._of_stock("stockMeanWeight")),
            "m_before_spawning": ("propM", self._of_stock("propM")),
            "f_before_spawning": ("propF", _mean_of_fleets(self._of_fleets("propF"), by_fleet)),
            "catch_weight": ("catchMeanWeight", _mean_of_fleets(self._of_fleets("catchMeanWeight"), by_fleet)),
            "landed_fraction": ("landFrac", _mean_of_fleets(self._of_fleets("landFrac"), by_fleet)),
            "landings_weight": ("landMeanWeight", _mean_of_fleets(self._of_fleets("landMeanWeight"), landed)),
        }
        tables = {}
        for quantity, (name, values) in arrays.items():
            known = np.isfinite(values).any(axis=1)
            if known.any():
                tables[quantity] = Yearly(f"{self.fit.file} ({name})", self.years[known], self.ages, values[known])
        return tables

    def _fishing_mortality(self) -> Floats:
        """Ages may share a state of F. The key counts states from 0, and has -1 for an age that is not fished."""
        states, key = self.fit["pl"]["logF"], self.fit["conf"]["keyLogFsta"]
        by_state = np.exp(states.array(states.shape()[0], len(self.years)))
        state_of = key.array(len(self.fit["data"]["fleetTypes"].vector()), len(self.ages))[self.fleets]
        if not np.isin(state_of, np.arange(-1, len(by_state))).all():
            raise key.fault("names states of F that the fit lacks")
        with_unfished = np.vstack([by_state, np.zeros(len(self.years))])
        return np.asarray(with_unfished[state_of.astype(int)].T)

    def _of_stock(self, name: str) -> Floats:
        return self._input(name, 1)[:, :, 0]

    def _of_fleets(self, name: str) -> Floats:
        return self._input(name, len(self.fleets))

    def _input(self, name: str, fleet_count: int) -> Floats:
        """The tables of the catch may end before the stock's, and older versions have no dimension for fleets."""
        switch, estimates = _MODELLED.get(name, ("", ""))
        is_modelled = (model := self.fit["conf"].find(switch)) is not None and any(model.integers())
        part = self.fit["pl"][estimates] if is_modelled else self.fit["data"][name]
        values = np.atleast_3d(part.array())
        if values.shape[1:] not in ((len(self.ages), 1), (len(self.ages), fleet_count)):
            raise part.fault(f"has the dimensions {values.shape}, for {len(self.ages)} ages and {fleet_count} fleets")
        if is_modelled:
            values = 1 / (1 + np.exp(-values)) if estimates.startswith("logit") else np.exp(values)
        # SAM pairs rows with years by their position, whatever their labels.
        padded = np.full((len(self.years), len(self.ages), fleet_count), np.nan)
        padded[: len(values)] = values[: len(self.years)]
        return padded


def _mean_of_fleets(values: Floats, weights: Floats) -> Floats:
    """An age that no fleet takes gets the plain mean."""
    weighted = ratio(np.where(weights > 0, values * weights, 0.0).sum(axis=2), weights.sum(axis=2))
    return np.where(np.isnan(weighted), values.mean(axis=2), weighted)


def _published(estimates: Part, years: Ints) -> list[Series]:
    """One vector holds the logarithms of all results, and their names tell them apart."""
    names, values = np.array(estimates.names, dtype=object), estimates.vector(len(estimates.names))
    published = []
    for name, kind in _PUBLISHED.items():
        series = np.exp(values[names == name])[: len(years)]
        if len(series):
            published.append(Series(kind, estimates.file, years[: len(series)], series, label=name))
    return published


def _last_year_with_catches(data: Part, fleet_types: Ints) -> int | None:
    """The F of a later year rests on surveys and on the random walk."""
    observed = data["logobs"].vector()
    about = data["aux"].array()  # for each observation: its year, its fleet counted from 1, and its age
    if about.ndim != 2 or about.shape[1] < 2 or len(about) != len(observed):
        raise data["aux"].fault("does not match the observations")
    catch_fleets = 1 + np.flatnonzero(np.isin(fleet_types, (_CATCH_FLEET, _SUM_OF_CATCH_FLEETS)))
    years = about[np.isin(about[:, 1], catch_fleets) & np.isfinite(observed + about[:, 0]), 0]
    return int(years.max()) if len(years) else None
