"""Synthetic data to try the estimators on. No real vessel or landing is in them."""

import numpy as np

from optfish.common.aliases import Columns
from optfish.curves import WeibullPrice

from .price_curve import weibull

TRUE_PRICE = WeibullPrice(level=4.83, threshold=0.0295, scale=5.38, shape=0.523)  # per kg, against kg
TRUE_WEIGHTS = {"stock_a": 1.0, "stock_b": 0.5, "stock_c": 2.0, "stock_d": 0.3}
# The lightest and heaviest fish, and the scale and shape of their distribution.
_SPECIES = {"small": (0.031, 0.6, 0.17, 1.4), "middle": (0.15, 3.5, 0.9, 1.4), "large": (0.6, 13.0, 3.6, 1.4)}
_GUTTED = 1.15
Tables = dict[str, Columns]


def example_tables(seed: int = 0, landings: int = 2000, accounts: int = 2691) -> Tables:
    """Makes synthetic tables on which to try `price` and `production`.

    Parameters
    ----------
    seed
        For the random numbers.
    landings, accounts
        How many of each to make.

    Returns
    -------
    dict
        The tables, each under the name of the argument that takes it.

    Examples
    --------
    >>> "records" in optfish.estimate.example_tables()
    True
    """
    return synthetic_landings(seed, landings) | synthetic_accounts(seed, accounts)[0]


def synthetic_landings(seed: int, count: int, classes: int = 5, shock: float = 0.2) -> Tables:
    """Each landing is of one species in all its classes, with one price shock; every tenth goes to reduction."""
    random, limits, shares, prices = np.random.default_rng(seed), [], [], []
    for lightest, heaviest, scale, shape in _SPECIES.values():
        fine = np.geomspace(lightest, heaviest, 200 * classes + 1)
        amounts = np.diff(weibull(fine, lightest, scale, shape)).reshape(classes, -1)
        limits.append(fine[::200])
        shares.append(amounts.sum(axis=1))
        prices.append(
            (amounts * TRUE_PRICE(np.sqrt(fine[1:] * fine[:-1])).reshape(classes, -1)).sum(axis=1) / shares[-1]
        )
    number, names = np.arange(count), np.array(list(_SPECIES))
    kind, reduced = number % 3, (number % 10 == 9)[:, None]
    whole = random.lognormal(6, 0.5, (count, 1)) * np.array(shares)[kind]
    value = (
        whole * np.where(reduced, 0.161, np.array(prices)[kind]) * random.lognormal(-(shock**2) / 2, shock, (count, 1))
    )
    gutted = (kind == 2)[:, None] & ~reduced
    dates = np.datetime64("2006-01-01") + number % 1826
    by_landing = {
        "date": dates.astype(str),
        "vessel": np.char.add("V", (number // 1826).astype(str)),
        "species": names[kind],
    }
    by_landing["state"] = np.where(reduced, "I", np.where(gutted, "R", "U"))[:, 0]
    records = {name: values.repeat(classes) for name, values in by_landing.items()}
    records |= {"size_class": np.tile(np.arange(classes), count) + 1}
    records |= {"kg": (whole / np.where(gutted, _GUTTED, 1)).ravel().round(4), "value": value.ravel().round(4)}
    landed = np.array(limits) / [[1], [1], [_GUTTED]]
    return {
        "records": records,
        "species": {"species": names, "asymptotic_weight": np.array(limits)[:, -1]},
        "classes": {
            "species": names.repeat(classes),
            "size_class": np.tile(np.arange(classes), 3) + 1,
            "lower": landed[:, :-1].ravel(),
            "upper": np.column_stack([landed[:, 1:-1], np.full(3, np.nan)]).ravel(),
        },
        "conversions": {"species": names[2:], "state": np.array(["R"]), "factor": np.array([_GUTTED])},
    }


def synthetic_accounts(seed: int, count: int) -> tuple[Tables, list[float]]:
    """Also returns the true elasticities, at the mean inputs of all vessels."""
    random, years = np.random.default_rng(seed), np.arange(2001, 2010)
    ssb = np.exp(random.normal(12, 0.5, 4) + random.normal(0, 0.3, (9, 4)))
    year, shares = random.integers(9, size=count), random.dirichlet([0.4] * 4, count)
    cost = random.lognormal(12.5, 0.9, count)
    capital, stock = 2.5 * cost * random.lognormal(0, 0.5, count), (shares * ssb[year]) @ list(TRUE_WEIGHTS.values())
    levels, slopes = np.column_stack([cost, capital, stock]), np.array([0.89, 0.11, 0.29])
    curvature, centre = (
        np.array([[0.04, -0.02, 0.01], [-0.02, 0.02, 0], [0.01, 0, -0.04]]),
        np.array([12.9, 13.9, 12.0]),
    )
    logs = np.log(levels) - centre
    output = np.exp(
        6.5
        + logs @ slopes
        + (logs @ curvature * logs).sum(axis=1) / 2
        + random.normal(0, 0.1, 9)[year]
        + random.normal(0, 0.3, count)
    )
    table = {"year": years[year], "output": output, "operating_cost": cost, "capital": capital}
    table |= {"revenue": 1.35 * cost * random.lognormal(0, 0.1, count), "depreciation": 0.08 * capital}
    table |= {"reduction_share": random.choice([0.0, 0.5, 1.0], count, p=[0.74, 0.14, 0.12])}
    table |= {f"share_{name}": share for name, share in zip(TRUE_WEIGHTS, shares.T, strict=True)}
    for name, kinds in ("quality", 7), ("size", 14):
        table |= {f"{name}_{at + 1}": share for at, share in enumerate(random.dirichlet([1.0] * kinds, count).T)}
    tables = {
        "accounts": {name: values.round(5) for name, values in table.items()},
        "ssb": {"year": years, **dict(zip(TRUE_WEIGHTS, ssb.T, strict=True))},
    }
    return tables, (slopes + curvature @ (np.log(levels.mean(axis=0)) - centre)).tolist()
