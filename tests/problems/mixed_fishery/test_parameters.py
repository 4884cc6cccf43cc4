"""The record that the model and the simulator share, against values worked out separately; and bad input."""

import math

import numpy as np
import pytest
from locations import ROOT
from pytest import approx

import optfish
from optfish.problems.mixed_fishery.parameters import parameters_of

FLEETS = optfish.load(ROOT / "tests" / "problem_files" / "fleets.toml")
TRAWL, GILLNET = 0, 1


def test_a_fleets_numbers_by_age_class():
    fishery = parameters_of(FLEETS.replace({"fleets.trawl.max_effort": None, "fleets.trawl.catches.cod.tax": 2}))
    (year,) = fishery.conditions
    assert list(fishery.youngest) == [0, 7, 12] and list(fishery.ages[5:9]) == [6, 7, 1, 2]
    assert year.catchability[TRAWL, 1] == approx(0.5 * 0.9) and not year.catchability[GILLNET, 7:].any()
    assert year.catchability[TRAWL, 8] == approx(0.4 / (1 + math.exp(-(2 - 1.8) / 0.5)))
    assert year.margin[TRAWL, 1] == approx(0.9 * (0.8 * 1.6 - 0.1)) and year.margin[GILLNET, 1] == approx(0.9 * 1.8)
    assert year.tax[TRAWL, 1] == approx(2 * 0.9) and year.tax[TRAWL, 8] == 0
    assert year.max_effort[TRAWL] == approx(3 / 0.5) and year.predation[0, 13] == 0.0006
    assert fishery.players == ("north", "south", "island") and list(fishery.player_of) == [0, 1, 2, 1]
    assert (year.catchability @ fishery.plain_mean_f)[TRAWL, 0] == approx(0.5 * (1 + 1 + 0.9) / 3)


def test_the_tail_has_one_effort_and_stands_for_all_later_years():
    fishery = parameters_of(FLEETS.replace({"objective.terminal": "steady_state"}))
    assert fishery.discount.sum() == approx(1.05 / 0.05) and list(fishery.period_of[23:28]) == [23, 24, 25, 25, 25]


def test_eggs_do_not_make_a_predator_hungrier():
    (year,) = parameters_of(FLEETS.replace({"stocks.cod.relative_fecundity": 10})).conditions
    assert (year.mature_weight[2], year.spawning_weight[2]) == approx((1.0, 10.0))


def test_unfished_stocks_are_at_rest_together():
    unfished = {f"stocks.{stock}.initial": "unfished" for stock in ("cod", "haddock", "sprat")}
    cannibals = {"stocks.cod.predation.cod": [0.002, 0.0005, 0, 0, 0, 0, 0], "stocks.sprat.m_before_spawning": 0.5}
    run = FLEETS.replace(unfished | cannibals | {"stocks.sprat.recruitment.lag": 3}).simulate(effort=0)
    numbers = run.columns["ages"]["numbers"].reshape(25, -1)
    assert numbers[-1] == approx(numbers[0], rel=1e-9)


def test_a_long_table_gives_what_keys_do():
    rows = {"fleet": ["trawl", "seine"], "stock": ["cod", "cod"], "catchability": [0.5, 9.0], "quota_share": [0.45, ""]}
    moved = {"fleets.trawl.catches.cod.catchability": None, "fleets.trawl.catches.cod.quota_share": None}
    (given,), (tabled,) = (
        parameters_of(one).conditions for one in (FLEETS, FLEETS.replace(moved | {"catches.table": rows}))
    )
    assert np.array_equal(given.catchability, tabled.catchability)
    assert np.array_equal(given.quota_share, tabled.quota_share, equal_nan=True)


def test_values_by_year():
    lists = {"year": [0, 10], "fleets.trawl.cost.per_effort": [60, 80], "stocks.haddock.quota.catch": [70, 50]}
    yearly = parameters_of(FLEETS.replace({"by_year": lists})).yearly
    assert list(yearly.cost_per_effort[[0, 5, 24], TRAWL]) == [60, 70, 80] and yearly.catch_quota[5, 1] == 60


def rows(fleet="trawl", stock="cod", times=1):
    return {"catches.table": {"fleet": [fleet] * times, "stock": [stock] * times, "catchability": [1] * times}}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"fleets.trawl.catches.cod.quota_share": 0.5}, "quota_share of cod add up to 1.05"),
        ({"fleets.trawl.catches.codd.catchability": 1}, "fleets.trawl.catches: there is no stock 'codd'. Did you"),
        ({"stocks.sprat.predation.seal": 0.1}, "stocks.sprat.predation: there is no stock 'seal'"),
        ({"stocks.sprat.predation.cod": [1, 2]}, "stocks.sprat.predation: cod has 2 values for the 4 ages"),
        ({"fleets.pelagic.catches": None}, "fleets.pelagic catches nothing"),
        ({"fleets.pelagic.catches.sprat.catchability": 0}, "fleets.pelagic catches nothing"),
        ({"fleets.pelagic.catches.sprat.selectivity": None}, "fleets.pelagic.catches.sprat: selectivity is missing"),
        ({"fleets.pelagic.catches.sprat.selectivity": [1, "a"]}, "fleets.pelagic.catches.sprat.selectivity = "),
        ({"fleets.pelagic.catches.sprat.share": 1}, "unknown key 'fleets.pelagic.catches.sprat.share'"),
        ({"stocks.sprat.table.price": None}, "fleets.pelagic.catches.sprat: profit needs a price"),
        ({"fleets": {"a.b": {}}}, "the name 'a.b' has a dot"),
        ({"fleets": {f"fleet_{number}": {} for number in range(61)}}, "61 are past the limit of 60"),
        ({"objective.terminal": "steady_state", "objective.tail_years": 5000}, "past the limit of 3750"),
        ({"fleets.trawl.min_effort": 3}, "min_effort = 3 is above max_effort"),
        ({"stocks.cod.discard_survival": 0.5}, "stocks.cod: in a mixed fishery all discards die"),
        ({"stocks.cod": "missing.toml"}, "stocks.cod: .*missing.toml"),
        ({"stocks.cod": str(ROOT / "benchmarks" / "benchmark.toml")}, "has biomass in 'million t'"),
        ({"policy.regime": "nash", "stocks.cod.limits.min_ssb": 1}, "Remove stocks.cod.limits"),
        ({"policy.regime": "tradable_quotas"}, "stocks.cod.quota: a market trades weight"),
        ({"policy.regime": "open_access", "policy.form": "constant"}, 'Set policy.form = "path"'),
        ({"policy.regime": "quota_shares", "fleets.seine.catches.cod.quota_share": None}, "quota_share is missing"),
        ({"policy.stop_at": "hadock"}, "Did you mean 'haddock'"),
        (rows(fleet="trawls"), "row 1, column 'fleet': no fleet 'trawls' is declared"),
        (rows(times=2), "row 2, column 'stock': the fleet 'trawl' has a row for 'cod' already"),
        ({"by_year": {"year": [0], "fleets.trwl.effort": [1]}}, "Did you mean 'trawl'"),
        ({"by_year": {"year": [0], "fleets.trawl.weight": [1]}}, "fleets.trawl.weight cannot vary"),
        ({"by_year": {"year": [0, 4], "fleets.seine.catches.cod.quota_share": [0.1, 0.2]}}, "1.05 in year 4"),
    ],
)
def test_bad_input_is_named(changes, message):
    with pytest.raises(optfish.InputError, match=message):
        FLEETS.replace(changes)
