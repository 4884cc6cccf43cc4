"""The estimators of price and production, on synthetic data."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import optfish
from optfish.estimate import price, production
from optfish.estimate.landings import weeded
from optfish.estimate.synthetic import TRUE_PRICE, TRUE_WEIGHTS, synthetic_accounts, synthetic_landings

WEIGHTS = np.array([0.1, 0.5, 1, 5, 10])


def curve(estimate):
    return optfish.curves.WeibullPrice(**estimate.changes["price"])


def test_the_published_curve():
    assert TRUE_PRICE(WEIGHTS) == approx([0.4754, 1.1781, 1.6192, 2.9796, 3.6158], abs=1e-4)


def test_fine_classes_return_the_parameters():
    estimate = price(**synthetic_landings(0, 60, classes=40, shock=0), draws=0)
    assert curve(estimate).numbers() == approx(TRUE_PRICE.numbers(), rel=0.02)
    assert curve(estimate)(WEIGHTS) == approx(TRUE_PRICE(WEIGHTS), rel=2e-3)
    assert estimate.summary["reduction_price"] == approx(0.161, rel=1e-4)


def test_five_classes_return_the_curve():
    fitted = curve(price(**synthetic_landings(0, 60, shock=0), draws=0))
    assert fitted(WEIGHTS[:4]) == approx(TRUE_PRICE(WEIGHTS[:4]), rel=0.02) and fitted(10.0) == approx(
        TRUE_PRICE(10.0), rel=0.05
    )


@pytest.mark.thorough
def test_the_bootstrap_matches_fresh_samples():
    fresh = [curve(price(**synthetic_landings(seed, 2000), draws=0))(1.0) for seed in range(40)]
    told = []
    band = price(**synthetic_landings(0, 2000), draws=100, progress=told.append).tables["curve"]
    assert 1 / 1.5 < np.interp(1, band["weight"], band["cv"]) / (np.std(fresh) / np.mean(fresh)) < 1.5
    assert told[-1] == "bootstrap draw 100 of 100"


def test_each_rule_drops_its_records():
    rows = [  # species, state, class, kg, value
        *[
            ("eel", "U", 1, 1, 1),
            ("cod", "X", 1, 1, 1),
            ("cod", "U", 1, 0, 1),
            ("cod", "U", 1, 1, ""),
            ("cod", "U", 1, 1, -1),
        ],
        *[("cod", "6", 1, 1, 1), ("cod", "U", 9, 1, 1)],
        *[
            ("COD", "R", 1, 10, 745),
            ("cod", "U", 2, 1, 1),
            ("ray", 6, 1, 1, 1),
            ("ray", "U", 1, 1, 1),
            ("cod", "I", 9, 1, 1),
        ],
    ]
    table = pd.DataFrame(rows, columns=["Species", "State", "Size class", "kg", "value"]).assign(
        vessel=1, date="25/03/2010"
    )
    lengths = {
        "asymptotic_lengths": ["", "50/90/110"],
        "max_length": ["", 120],
        "length_weight_a": ["", 0.01],
        "length_weight_b": ["", 3],
    }
    species = {"species": ["cod", "ray"], "asymptotic_weight": [11.12, 4], "ray": [0, 1], **lengths}
    classes = {"species": ["cod", "cod", "ray"], "size_class": [1, 2, 1], "lower": [7, "", 3], "upper": ["", 1, ""]}
    conversions = {"species": ["cod", "cod", "ray"], "state": ["R", 6, 6], "factor": [1.7, 2, 2]}
    records, _, weeder = weeded(table, species, classes, conversions, {"year": [2010], "index": [125]}, 7.45, None)
    assert weeder.report["dropped"] == [0] + [1] * 7 and weeder.report["records"][-1] == 5
    assert records.lower[7:11] == approx([11.9, 0.031, 6, 3]) and records.upper[7:11] == approx([13.09, 1, 10, 4])
    assert (records.quantity[7], records.value[7]) == approx((17, 80))


def test_thin_data_say_so():
    tables = synthetic_landings(0, 300)
    few = pd.DataFrame(tables["records"]).query("species == 'small' and state == 'U'")[:20]
    notes = " ".join(price(**tables | {"records": few}, draws=0).notes)
    assert "only 20 records" in notes and "weighs over 0.6 kg" in notes


def test_the_curve_serves_every_kind(short):
    tables = synthetic_landings(0, 300)
    changes = price(**tables, draws=0).changes
    others = [short, optfish.load("schaefer").replace({"harvest.fish_weight": 2}), optfish.load("race")]
    assert all(problem.replace(changes).solve().verified for problem in others)
    assert optfish.load("balanced").replace(price(**tables, draws=0, per="g", weight_unit="g").changes).solve().verified
    for case, words in ("cod", 'price.per is "kg", and this problem needs "t"'), ("balanced", 'needs "g"'):
        with pytest.raises(optfish.InputError, match=words):
            optfish.load(case).replace(changes)
    sea = optfish.load("north-sea").replace({"ecosystem.preset": "coarse", "policy.regime": "today"})
    changes = price(**tables, draws=0, fleet="large").changes | production(**synthetic_accounts(0, 2691)[0]).changes
    assert sea.replace(changes).solve().summary["mean_price_large"] == approx(1142, rel=0.05)


@pytest.mark.thorough
def test_coverage_of_the_elasticities():
    known, given, joint = [], [], []
    for seed in range(200):
        tables, truth = synthetic_accounts(seed, 2691)
        # The shares by quality and size have no effect in these data, and would treble the time.
        tables["accounts"] = {name: cells for name, cells in tables["accounts"].items() if not name[-1].isdigit()}
        fixed, fitted = (
            production(**tables, stock_weights=weights).tables["elasticities"][:3] for weights in (TRUE_WEIGHTS, None)
        )
        known.append(abs(fixed["elasticity"] - truth) < 1.96 * fixed["standard_error"])
        given.append(abs(fitted["elasticity"] - truth) < 1.96 * fitted["standard_error_given_weights"])
        joint.append(abs(fitted["elasticity"] - truth) < 1.96 * fitted["standard_error"])
    known, given, joint = (np.mean(hits, axis=0) for hits in (known, given, joint))
    assert ((known >= 0.9) & (known <= 0.99)).all() and (given[:2] >= 0.9).all()
    assert given[2] < 0.8 and 0.9 <= joint[2] <= 0.99


def test_rents_and_dropped_accounts():
    tables = synthetic_accounts(0, 300)[0]
    accounts = pd.DataFrame(tables["accounts"])
    accounts.loc[0, "capital"] = np.nan
    estimate = production(accounts, tables["ssb"])
    large = accounts[1:].query("reduction_share < 0.1").sum()
    rent = large["revenue"] - large["operating_cost"] - large["depreciation"] - 0.04 * large["capital"]
    assert estimate.tables["rents"].set_index("fleet").loc["large", "rent_per_tonne"] == approx(rent / large["output"])
    assert list(estimate.tables["dropped"]["dropped"]) == [0, 0, 1, 0]
    accounts.loc[1:5, "revenue"] = np.nan
    assert "leave out 5 accounts" in " ".join(production(accounts, tables["ssb"]).notes)
    with pytest.raises(optfish.InputError, match="needs more than"):
        production(accounts[:20], tables["ssb"])
    with pytest.raises(optfish.InputError, match="no row for 2009"):
        production(accounts, pd.DataFrame(tables["ssb"])[:-1])


def test_the_commands(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    cli("estimate", "example", ".")
    assert (tmp_path / "records.csv").read_text().startswith("# Synthetic")
    files = ["records.csv", "--species", "species.csv", "--classes", "classes.csv"]
    document = cli(
        "estimate", "price", *files, "--conversions", "conversions.csv", "--draws", 5, "--out", "p", "--json"
    ).document
    assert document["changes"]["price"]["model"] == "weibull" and "[price]" in (tmp_path / "p/changes.toml").read_text()
    assert "no whole-fish weight" in cli("estimate", "price", *files, "--draws", 0).stdout
    assert "[fleets.large]" in cli("estimate", "production", "accounts.csv", "--ssb", "ssb.csv", "--out", "q").stdout
    assert "outside the years" in cli("estimate", "price", *files, "--years", 1990, code=2).stderr
    cli("estimate", "example", ".", code=2)
