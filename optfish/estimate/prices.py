"""Price by size from landing records, with a bootstrap over whole landings."""

from collections.abc import Callable

import numpy as np

from optfish.common.aliases import Columns, Document
from optfish.common.arrays import Floats
from optfish.common.errors import InputError

from .landings import Records, weeded
from .price_curve import FEWEST_LIMITS, LARGEST_SCALE, WEIGHTS, PriceFit, Sizes, fit_price, weibull
from .result import Estimate
from .sources import TableSource, span_of

PARAMETERS = ("reduction_price", "level", "threshold", "scale", "shape")
_BAND = np.geomspace(WEIGHTS[0], WEIGHTS[-1], 100)
_MOST_DRAWS, _FEWEST_POINTS, _FEW_RECORDS = 100_000, 10, 100
_IN_KG = {"kg": 1.0, "g": 1e-3, "t": 1e3}


@np.errstate(all="ignore")  # trial curves may overflow, and are then not chosen
def price(
    records: TableSource,
    species: TableSource,
    classes: TableSource,
    conversions: TableSource | None = None,
    *,
    deflators: TableSource | None = None,
    exchange_rate: float = 1.0,
    years: tuple[int, int] | int | str | None = None,
    draws: int = 1000,
    seed: int = 0,
    per: str = "kg",
    weight_unit: str = "kg",
    fleet: str | None = None,
    progress: Callable[[str], None] | None = None,
) -> Estimate:
    """Fits price against the weight of a whole fish to landing records, as a Weibull curve.

    Fish that go to reduction get one price. Results are per kg, against kg. Each table is a file, a DataFrame or a dict
    of columns; docs/estimation.md lists the columns.

    Parameters
    ----------
    records, species, classes, conversions
        The landings; the species; the weights that bound each size class; and the factors to whole weight.
    deflators
        The price level of each year. By default money is taken as it is.
    exchange_rate
        Multiplies all money.
    years
        Only the landings of these years. By default all.
    draws, seed
        How many resamples give the uncertainty, and their seed. 0 gives none.
    per, weight_unit
        The units of `changes`: a price per "kg", "g" or "t", against a weight in one of those.
    fleet
        Makes `changes` those of this fleet of a size spectrum.
    progress
        A function that is told each stage of the work.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> data = optfish.estimate.example_tables()
    >>> fit = optfish.estimate.price(data["records"], data["species"], data["classes"], data["conversions"], draws=0)
    """
    if per not in _IN_KG or weight_unit not in _IN_KG:
        raise InputError('per and weight_unit must each be "kg", "g" or "t". Change them.')
    if fleet and (per == "g" or weight_unit != "kg"):
        raise InputError("a fleet's price is per t, against kg. Leave out per and weight_unit.")
    if not (
        isinstance(draws, int) and 0 <= draws <= _MOST_DRAWS and draws != 1 and isinstance(seed, int) and seed >= 0
    ):
        raise InputError(f"draws must be 0, or from 2 to {_MOST_DRAWS}, and seed a whole number from 0. Change them.")
    tell = progress or (lambda _: None)
    tell("reading the records")
    found, names, weeder = weeded(records, species, classes, conversions, deflators, exchange_rate, span_of(years))
    eaten = weeder.kept & ~np.isnan(found.lower)
    limits = np.unique(
        np.vstack([np.tile(found.species[eaten], 2), np.append(found.lower[eaten], found.upper[eaten])]), axis=1
    )
    counts = np.bincount(limits[0].astype(np.intp), minlength=len(names))
    weeder.drop("species with fewer than three size classes", eaten & (counts < FEWEST_LIMITS)[found.species])
    market = _Market(Records._make(values[weeder.kept] for values in found), weeder.report)
    whole = market.parameters(market.totals, market.curve)
    drawn = market.bootstrap(draws, seed, tell)
    tables = {"parameters": _parameter_table(whole, drawn), "weeding": weeder.report, **market.tables(names, drawn)}
    summary = dict(zip(PARAMETERS, whole, strict=True)) | {"records": weeder.report["records"][-1], "draws": draws}
    dropped = sum(weeder.report["dropped"])
    notes = [f"{dropped} records are dropped: the table weeding says why."] if dropped else []
    if (eaten := eaten & weeder.kept).sum() < _FEW_RECORDS:
        notes.append(f"The curve rests on only {eaten.sum()} records of fish for consumption.")
    if (heaviest := found.upper[eaten].max()) < WEIGHTS[-1]:
        notes.append(f"No fish in the records weighs over {heaviest:.3g} kg. Above that the curve is an extrapolation.")
    if whole[3] > 0.05 * LARGEST_SCALE:
        notes.append(
            "Price does not level off among these weights, so level and scale mean little apart. Use the curve."
        )
    notes.append("Price is flat within a class, which biases the parameters. The curve holds better than they do.")
    span = f"{market.years[0]}-{market.years[-1]}" if len(market.years) > 1 else market.years[0]
    title = f"Price by size, from the landings of {span}"
    return Estimate(
        "price", title, summary, _changes(whole, per, weight_unit, fleet), notes, tables, ("parameters", "weeding")
    )


def _changes(whole: Floats, per: str, weight_unit: str, fleet: str | None) -> Document:
    per, heavier = "t" if fleet else per, 1 / _IN_KG[weight_unit]
    numbers = (whole[1:] * [_IN_KG[per], heavier, heavier, 1]).tolist()
    return {
        f"fleets.{fleet}.price" if fleet else "price": {
            "model": "weibull",
            **dict(zip(PARAMETERS[1:], numbers, strict=True)),
            "per": per,
            "weight_unit": weight_unit,
        }
    }


def _parameter_table(whole: Floats, drawn: Floats) -> Columns:
    table = {"parameter": list(PARAMETERS), "estimate": whole}
    if len(drawn):
        low, median, high = np.quantile(drawn, [0.025, 0.5, 0.975], axis=0)
        table |= {
            "mean": drawn.mean(axis=0),
            "median": median,
            "standard_error": drawn.std(axis=0, ddof=1),
            "low": low,
            "high": high,
        }
    return table


class _Market:
    """Records are summed by landing and class, so a draw is a product with a sparse matrix. Class 0 is reduction."""

    def __init__(self, records: Records, report: Columns) -> None:
        from scipy import sparse

        eaten = ~np.isnan(records.lower)
        if not eaten.any():
            reason = report["reason"][int(np.argmax(report["dropped"]))]
            raise InputError(
                f"no record of fish for consumption is left. Most were dropped as: {reason}. Check the tables."
            )
        keys, classes = np.unique(
            [records.species[eaten], records.lower[eaten], records.upper[eaten]], axis=1, return_inverse=True
        )
        columns = np.zeros(len(eaten), np.intp)
        columns[eaten] = classes.ravel() + 1
        _, first, landing = np.unique(records.landing, return_index=True, return_inverse=True)
        count, self._year = keys.shape[1] + 1, records.year[first]
        amounts = np.append(records.quantity, records.value), (np.append(columns, columns + count), np.tile(landing, 2))
        self._matrix, self.years = sparse.csr_array(amounts, shape=(2 * count, len(first))), np.unique(self._year)
        self._classes = {int(kind): 1 + np.flatnonzero(keys[0] == kind) for kind in np.unique(keys[0])}
        self._sizes = {kind: Sizes(keys[1, at - 1], keys[2, at - 1]) for kind, at in self._classes.items()}
        self.totals = self._totals(np.ones(len(first)))
        self._fits = {kind: sizes.fit(self.totals[0, self._classes[kind]]) for kind, sizes in self._sizes.items()}
        curve = self._curve(self.totals, None)
        if curve is None:
            raise InputError(
                f"next to no fish weigh from {WEIGHTS[0]:g} to {WEIGHTS[-1]:g} kg. Give class limits in kg."
            )
        self.curve = curve

    def _totals(self, times: Floats) -> Floats:
        """Quantity and value by class, with each landing counted so many times."""
        return np.asarray(self._matrix @ times).reshape(2, -1)

    def _curve(self, totals: Floats, near: PriceFit | None) -> PriceFit | None:
        """A species with too few classes in these totals borrows its distribution from all the records."""
        densities = np.zeros((2, len(WEIGHTS)))
        for kind, sizes in self._sizes.items():
            amounts, fit = totals[:, self._classes[kind]], self._fits[kind]
            densities += sizes.spread(
                sizes.fit(amounts[0], fit) if near and sizes.can_fit(amounts[0]) else fit, amounts
            )
        return fit_price(densities[0], densities[1], near) if (densities[0] > 1e-250).sum() >= _FEWEST_POINTS else None

    def parameters(self, totals: Floats, curve: PriceFit | None) -> Floats:
        reduction = totals[1, 0] / totals[0, 0] if totals[0, 0] else np.nan
        return np.array([reduction, *(curve.parameters() if curve else [np.nan] * 4)])

    def _refitted(self, times: Floats) -> Floats:
        return self.parameters(totals := self._totals(times), self._curve(totals, self.curve))

    def bootstrap(self, draws: int, seed: int, tell: Callable[[str], None]) -> Floats:
        """Whole landings are drawn, within each year."""
        random, drawn = np.random.default_rng(seed), []
        by_year = [np.flatnonzero(self._year == year) for year in self.years]
        for draw in range(draws):
            tell(f"bootstrap draw {draw + 1} of {draws}")
            chosen = np.concatenate(
                [landings[random.integers(len(landings), size=len(landings))] for landings in by_year]
            )
            drawn.append(self._refitted(np.bincount(chosen, minlength=len(self._year)).astype(float)))
        return np.array(drawn).reshape(-1, len(PARAMETERS))

    def tables(self, names: list[str], drawn: Floats) -> dict[str, Columns]:
        fitted = {kind: sizes.parameters(self._fits[kind]) for kind, sizes in self._sizes.items()}
        shares = [
            (names[kind], *row)
            for kind, sizes in self._sizes.items()
            for row in zip(
                sizes.limits,
                sizes.shares(self.totals[0, self._classes[kind]]),
                weibull(sizes.limits, *fitted[kind]),
                strict=True,
            )
        ]
        yearly = np.array([self._refitted(1.0 * (self._year == year)) for year in self.years])
        tables: dict[str, Columns] = {
            "species": {
                "species": [names[kind] for kind in fitted],
                "quantity": np.array([self.totals[0, at].sum() for at in self._classes.values()]),
                **dict(zip(PARAMETERS[2:], np.array(list(fitted.values())).T, strict=True)),
            },
            "distributions": dict(
                zip(("species", "weight", "share_below", "fitted"), map(list, zip(*shares, strict=True)), strict=True)
            ),
            "prices": {"weight": WEIGHTS, "price": self.curve.prices, "fitted": self.curve.at(WEIGHTS)},
            "years": {"year": self.years, **dict(zip(PARAMETERS, yearly.T, strict=True))},
            "curve": {"weight": _BAND, "price": self.curve.at(_BAND)},
        }
        if len(drawn):
            curves = np.array([level * weibull(_BAND, *rest) for _, level, *rest in drawn.tolist()])
            low, high = np.quantile(curves, [0.025, 0.975], axis=0)
            with np.errstate(all="ignore"):
                tables["curve"] |= {"low": low, "high": high, "cv": curves.std(axis=0, ddof=1) / curves.mean(axis=0)}
                tables["correlations"] = {
                    "parameter": list(PARAMETERS),
                    **dict(zip(PARAMETERS, np.atleast_2d(np.corrcoef(drawn.T)), strict=True)),
                }
        return tables
