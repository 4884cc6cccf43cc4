"""A translog production function from vessels' accounts, its elasticities, and the fleets' rents."""

import re
from collections.abc import Mapping
from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np

from optfish.common.aliases import Column, Columns, Numeric
from optfish.common.arrays import Floats, Indices, Mask
from optfish.common.errors import InputError
from optfish.common.table import Table, column_key

from .result import Estimate
from .sources import TableSource, as_table, column, deflation, optional, rows_of_years

INPUTS = ("operating_cost", "capital", "stock")
_STOCK = INPUTS.index("stock")
_FACTORS, _REACH = 3, np.log(1000.0)  # a stock's weight is sought within this of the first's


@np.errstate(all="ignore")  # trial curves may overflow, and are then not chosen
def production(
    accounts: TableSource,
    ssb: TableSource,
    *,
    deflators: TableSource | None = None,
    exchange_rate: float = 1.0,
    interest: float = 0.04,
    stock_weights: Mapping[str, float] | None = None,
) -> Estimate:
    """Fits the elasticities of output in operating cost, capital and the stock, for all vessels and for each fleet.

    Each table is a file, a DataFrame or a dict of columns; docs/estimation.md lists the columns.

    Parameters
    ----------
    accounts
        A row for each vessel and year.
    ssb
        The spawning biomass of each stock, by year.
    deflators
        The price level of each year. By default money is taken as it is.
    exchange_rate
        Multiplies all money.
    interest
        The cost of capital.
    stock_weights
        A vessel's stock is a weighted sum of the spawning biomasses that it fishes. By default the weights are fitted.

    Returns
    -------
    Estimate

    Examples
    --------
    >>> data = optfish.estimate.example_tables()
    >>> elasticities = optfish.estimate.production(data["accounts"], data["ssb"]).tables["elasticities"]
    """
    try:
        from statsmodels.regression.linear_model import OLS
    except ImportError:
        raise InputError("this needs statsmodels. Install optfish with its extra: pip install '.[estimate]'") from None
    if not isinstance(interest, int | float) or not 0 <= interest < 1:
        raise InputError(f"interest = {interest!r}: give a share, such as 0.04.")
    vessels = _Vessels(
        as_table(accounts, "year", "the accounts"),
        as_table(ssb, "year", "the spawning biomass"),
        deflators,
        exchange_rate,
    )
    logs = vessels.fit_weights() if stock_weights is None else vessels.given_weights(stock_weights)
    design = vessels.design(logs)
    fit = OLS(vessels.output, design).fit()
    coefficients, covariance = np.asarray(fit.params), np.asarray(fit.cov_params())
    moves = 1e-5 * np.eye(len(logs) * (stock_weights is None), len(logs))
    joint = np.column_stack([design, vessels.pulls(logs, coefficients)[:, : len(moves)]])
    inverse = np.linalg.pinv(joint)
    jointly = fit.ssr / (len(joint) - joint.shape[1]) * inverse @ inverse.T

    rows = []
    for fleet, members in vessels.fleets.items():
        picks = vessels.elasticity_rows(logs, members)
        drifts = [(vessels.elasticity_rows(logs + h, members) - picks) @ coefficients / 1e-5 for h in moves]
        for name, pick, slopes in zip(INPUTS, picks, np.column_stack([picks, *drifts]), strict=True):
            rows.append(
                (
                    fleet,
                    name,
                    pick @ coefficients,
                    np.sqrt(pick @ covariance @ pick),
                    np.sqrt(slopes @ jointly @ slopes),
                )
            )
    headers = ("fleet", "input", "elasticity", "standard_error_given_weights", "standard_error")
    errors = np.sqrt(np.diag(jointly)[design.shape[1] :])
    tables = {
        "elasticities": dict(zip(headers, map(list, zip(*rows, strict=True)), strict=True)),
        "stocks": {
            "stock": vessels.stocks,
            "weight": np.exp(np.append(0.0, logs)),
            "log_standard_error": np.pad(errors, (len(logs) + 1 - len(errors), 0)),
        },
        "coefficients": {"term": vessels.terms(), "coefficient": coefficients, "standard_error": np.asarray(fit.bse)},
        "fit": {
            "row": vessels.rows + 1,
            "log_output": vessels.output,
            "fitted": design @ coefficients,
            **dict(zip(vessels.names[3:], vessels.factors.T, strict=True)),
        },
        "dropped": vessels.dropped,
        **vessels.rents(interest),
    }
    gammas = {fleet: float(value) for fleet, name, value, *_ in rows if name == "stock"}
    summary = {"accounts": len(design), "r_squared": fit.rsquared, "sigma": np.sqrt(fit.scale)}
    summary |= {f"stock_elasticity_{fleet}": value for fleet, value in gammas.items()}
    usable = {fleet: value for fleet, value in gammas.items() if fleet != "all" and 0 <= value <= 2}
    changes = {f"fleets.{fleet}.stock_elasticity": value for fleet, value in usable.items()}
    notes = [
        f"The stock elasticity of {fleet} is not from 0 to 2, so it is no use in a cost."
        for fleet in gammas.keys() - {"all", *usable}
    ]
    if len(moves):
        notes.append(
            "The stocks' weights are weakly known. standard_error allows for that; the one given the weights is too "
            "small."
        )
    if dropped := sum(vessels.dropped["dropped"]):
        notes.append(f"{dropped} accounts are dropped: the table dropped says why.")
    if "rents" in tables and (unpaid := len(design) - int(tables["rents"]["accounts"][0])):
        notes.append(f"The rents leave out {unpaid} accounts that have no revenue or depreciation.")
    shown = tuple(name for name in ("elasticities", "stocks", "rents") if name in tables)
    return Estimate("production", "A translog production function", summary, changes, notes, tables, shown)


class _Vessels:
    def __init__(self, table: Table, ssb: Table, deflators: TableSource | None, exchange_rate: float) -> None:
        self.stocks = [header for header in ssb if column_key(header) != "year"]
        named = {
            column_key(header).removeprefix("share"): header
            for header in table
            if re.match(r"share\W*_|share ", header.lower())
        }
        if unknown := sorted(named.keys() - set(map(column_key, self.stocks))):
            stock = unknown[0]
            raise InputError(
                f"{table.source} has a column '{named[stock]}', and {ssb.source} has no such stock. Add its column."
            )
        if not self.stocks:
            raise InputError(f"{ssb.source} has no stocks. Give a column for each, beside year.")
        if missing := [stock for stock in self.stocks if not table.find(f"share_{stock}")]:
            stock = missing[0]
            raise InputError(
                f"{table.source} has no column 'share_{stock}'. Add it, or remove that stock from {ssb.source}."
            )
        year = table.numbers("year")
        biomass = np.array([ssb.numbers(stock, 0, blanks=True) for stock in self.stocks]).T[rows_of_years(ssb, year)]
        shares = np.array([table.numbers(f"share_{stock}", 0, 1.001, blanks=True) for stock in self.stocks]).T
        exposure = np.where(shares > 0, shares * biomass, 0.0)
        money = deflation(deflators, year, exchange_rate)
        output = table.numbers(column(table, "output", "tonnes"), blanks=True)
        cost, capital = (money * table.numbers(name, blanks=True) for name in INPUTS[:2])
        faults = {"no output": ~(output > 0), "no operating cost": ~(cost > 0), "no capital": ~(capital > 0)}
        faults["no catch from the stocks, or no biomass for one"] = ~(exposure.sum(axis=1) > 0)
        first = np.argmax([*faults.values(), np.ones(len(year), bool)], axis=0)
        self.dropped: Columns = {"reason": list(faults), "dropped": np.bincount(first, minlength=5)[:4].tolist()}
        self.rows = rows = np.flatnonzero(first == len(faults))
        self._tonnes, self._exposure, self._money = output[rows], exposure[rows], np.column_stack([cost, capital])[rows]
        self._income = np.array([(money * optional(table, name))[rows] for name in ("revenue", "depreciation")])
        self.output, self._years = np.log(self._tonnes), np.unique(year[rows])
        self._dummies, self.factors = 1.0 * (year[rows, None] == self._years[1:]), _factor_scores(table, rows)
        self.names = [*INPUTS, *(f"factor_{at + 1}" for at in range(self.factors.shape[1]))]
        self._pairs = list(combinations_with_replacement(range(len(self.names)), 2))
        reduced = (
            table.numbers("reduction_share", 0, 1, blanks=True)[rows]
            if table.find("reduction_share")
            else np.full(len(rows), np.nan)
        )
        fleets = {"all": np.ones(len(rows), bool), "forage": reduced > 0.9, "large": reduced < 0.1}
        self.fleets = {name: members for name, members in fleets.items() if members.any()}
        self._refuse_too_little(table)

    def _refuse_too_little(self, table: Table) -> None:
        needed = len(self.terms()) + len(self.stocks)
        if len(self.rows) <= needed:
            raise InputError(
                f"{table.source} has {len(self.rows)} usable accounts, and the function needs more than {needed}. Add "
                "some."
            )
        design = self.design(np.zeros(len(self.stocks) - 1))
        if (
            np.linalg.matrix_rank(design / np.maximum(np.abs(design).max(axis=0), 1e-300), 1e-9 * len(design) ** 0.5)
            < design.shape[1]
        ):
            raise InputError(
                f"{table.source}: the inputs do not vary apart from each other and the year, so their effects cannot "
                "be told apart. The vessels of one year must fish different mixes of at least two stocks."
            )

    def terms(self) -> list[str]:
        products = [f"{self.names[j]} x {self.names[k]}" for j, k in self._pairs]
        return ["constant", *self.names, *products, *(f"year {year:g}" for year in self._years[1:])]

    def _levels(self, logs: Floats) -> Floats:
        return np.column_stack([self._money, self._exposure @ np.exp(np.append(0.0, logs))])

    def design(self, logs: Floats) -> Floats:
        """For these logarithms of the weights of all stocks but the first."""
        inputs = np.column_stack([np.log(self._levels(logs)), self.factors])
        products = [inputs[:, j] * inputs[:, k] / (1 + (j == k)) for j, k in self._pairs]
        return np.column_stack([np.ones(len(inputs)), inputs, *products, self._dummies])

    def fit_weights(self) -> Floats:
        """By least squares over the weights, with the coefficients projected out."""
        from scipy.linalg import qr, solve_triangular
        from scipy.optimize import least_squares

        @lru_cache(maxsize=1)
        def projected(*logs: float) -> tuple[Floats, Floats]:
            basis, triangle = qr(self.design(np.array(logs)), mode="economic")
            both = np.column_stack(
                [self.output, -self.pulls(np.array(logs), solve_triangular(triangle, self.output @ basis))]
            )
            both -= basis @ (basis.T @ both)
            return both[:, 0], both[:, 1:]

        def residuals(logs: Floats) -> Floats:
            return projected(*logs)[0]

        def slopes(logs: Floats) -> Floats:
            return projected(*logs)[1]

        equal = np.zeros(len(self.stocks) - 1)
        if not len(equal):
            return equal
        # There is a false optimum with the weights in reverse and a negative elasticity, so both sides are tried.
        parts = (self._exposure / self._exposure.sum(axis=1, keepdims=True))[:, 1:]
        plain = np.column_stack([parts, np.ones(len(parts)), np.log(self._money), self._dummies])
        direction = np.linalg.lstsq(plain, self.output, rcond=None)[0][: len(equal)]
        starts = [equal, *(np.clip(direction / elasticity, -3, 3) for elasticity in (0.3, -0.3))]
        ends = [least_squares(residuals, start, slopes, (-_REACH, _REACH), ftol=1e-7) for start in starts]
        return np.asarray(min(ends, key=lambda end: end.cost).x)

    def pulls(self, logs: Floats, coefficients: Floats) -> Floats:
        """The slope of each fitted value in each of these logarithms."""
        levels = self._levels(logs)
        curvature = np.zeros(len(self.names))
        for (j, k), coefficient in zip(self._pairs, coefficients[1 + len(self.names) :], strict=False):
            curvature[j + k - _STOCK if _STOCK in (j, k) else 0] += coefficient * (_STOCK in (j, k))
        elasticity = coefficients[1 + _STOCK] + np.column_stack([np.log(levels), self.factors]) @ curvature
        return np.asarray((elasticity / levels[:, _STOCK])[:, None] * self._exposure[:, 1:] * np.exp(logs))

    def given_weights(self, weights: Mapping[str, float]) -> Floats:
        if weights.keys() != set(self.stocks) or not all(0 < weight < np.inf for weight in weights.values()):
            raise InputError(f"stock_weights needs a number above 0 for each of: {', '.join(self.stocks)}.")
        return np.log([weights[stock] / weights[self.stocks[0]] for stock in self.stocks[1:]])

    def elasticity_rows(self, logs: Floats, members: Mask) -> Floats:
        """What, times the coefficients, gives the elasticities at the logarithms of a fleet's mean inputs."""
        at = np.append(np.log(self._levels(logs)[members].mean(axis=0)), self.factors[members].mean(axis=0))
        rows = np.zeros((len(INPUTS), len(self.terms())))
        for j, row in enumerate(rows):
            row[1 + j] = 1.0
            row[1 + len(at) :][: len(self._pairs)] = [
                at[one + other - j] * 1.0 if j in (one, other) else 0.0 for one, other in self._pairs
            ]
        return rows

    def rents(self, interest: float) -> dict[str, Columns]:
        """Of the accounts that have revenue and depreciation."""
        known = np.isfinite(self._income).all(axis=0)
        fleets = {name: members & known for name, members in self.fleets.items() if (members & known).any()}
        parts = np.array(
            [
                np.ones(len(known)),
                self._tonnes,
                self._income[0],
                self._money[:, 0],
                self._income[1],
                interest * self._money[:, 1],
            ]
        )
        sums = np.array([parts[:, members].sum(axis=1) for members in fleets.values()]).T
        return {"rents": {"fleet": list(fleets), **rent_accounts(*sums)}} if fleets else {}


def rent_accounts(
    accounts: Column,
    tonnes: Numeric,
    revenue: Numeric,
    operating_cost: Numeric,
    depreciation: Numeric,
    capital_cost: Numeric,
) -> Columns:
    given = dict(locals())
    rent = revenue - operating_cost - depreciation - capital_cost
    with np.errstate(all="ignore"):
        return given | {"rent": rent, "rent_per_tonne": rent / tonnes, "rent_margin": rent / revenue}


def _factor_scores(table: Table, rows: Indices) -> Floats:
    """The first principal components of the shares by quality and size. No rotation would change the fit."""
    from statsmodels.multivariate.pca import PCA

    headers = [header for header in table if re.match(r"(quality|size)[\W_]", header.lower())]
    shares = (
        np.nan_to_num([table.numbers(header, 0, blanks=True)[rows] for header in headers])
        .reshape(len(headers), len(rows))
        .T
    )
    shares = shares[:, np.ptp(shares, axis=0) > 0] if len(rows) else shares[:, :0]
    if not shares.shape[1]:
        return np.zeros((len(rows), 0))
    count = min(_FACTORS, int(np.linalg.matrix_rank(shares - shares.mean(axis=0))))
    scores = np.asarray(PCA(shares, ncomp=count, standardize=True).factors)
    return np.asarray(scores / scores.std(axis=0))
