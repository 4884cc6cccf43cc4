"""Values that were worked out separately for tests/problem_files/fleets.toml, and ties to the kind with one fleet."""

import pandas as pd
import pytest
from locations import ROOT
from pytest import approx

import optfish
from optfish.kinds.solving import solve_in
from optfish.kinds.workspace import Workspace

FLEETS = optfish.load(ROOT / "tests" / "problem_files" / "fleets.toml")
TAIL, CONSTANT = {"objective.terminal": "steady_state"}, {"policy.form": "constant"}
WORKSPACE = Workspace()  # so that each model is built once


def solved(regime, changes=None):
    return solve_in(WORKSPACE, FLEETS.replace({"policy.regime": regime} | (changes or {})))


def column(solution, table, name, year=10, **keys):
    rows = solution.tables[table]
    for key, value in (keys | {"year": year}).items():
        rows = rows[rows[key] == value]
    return list(rows[name])


def near(*values):
    return approx(list(values), rel=1e-4, abs=1e-9)


def test_the_optimum_and_its_prices():
    best = solved("optimum")
    assert best.summary["objective"] == approx(4972.26644, rel=1e-6)
    values = [best.summary[f"present_value_{fleet}"] for fleet in ("trawl", "gillnet", "seine", "pelagic")]
    assert values == approx([380.494, 2030.626, 2240.845, 320.301], abs=5e-4)
    assert column(best, "fleets", "effort") == near(0, 0.601602, 0.530509, 0.441911)
    assert column(best, "fleets", "effort", year=0) == near(0, 0, 0, 0.462360)
    assert column(best, "stocks", "ssb") == near(602.119, 559.293, 647.830)
    assert column(best, "stocks", "catch") == near(103.1272, 106.3166, 109.9747)
    assert column(best, "ages", "shadow_price", stock="cod", age=4) == near(8.34407)
    assert column(best, "ages", "shadow_price", stock="sprat", age=2) == near(0.000808046)
    fees = near(3.04547, 5.00497, 7.05546, 9.19114, 11.35854, 13.04757, 13.78467)
    assert column(best, "ages", "fee", stock="cod") == fees
    assert column(best, "stocks", "quota_price") == near(2.16315, 1.14063, 0.0886965)
    assert column(best, "catches", "fee_per_weight", stock="cod") == near(2.57994, 1.91873, 3.52630)
    assert best.summary["objective_at_quota_prices"] == approx(4720.4605, rel=1e-6)
    assert all(check.passed for check in best.checks) and "mine the stocks" in " ".join(best.notes)


@pytest.mark.parametrize(
    ("regime", "changes", "total", "efforts"),
    [
        ("optimum", CONSTANT, 4496.33204, (0.0803210, 0.456907, 0.488180, 0.544307)),
        ("optimum", TAIL, 7263.38545, (0, 0.601661, 0.530473, 0.441828)),
        ("nash", CONSTANT, 3839.33876, (0.447883, 0.303877, 0.642580, 0.601518)),
        ("nash", TAIL | {"solver.starts": 1}, 5837.50768, (0.460270, 0.358139, 0.658237, 0.575998)),
        ("open_access", {}, 1643.76247, (0.969092, 0.0129072, 0.784754, 1.223993)),
        ("open_access", {"fleets.trawl.catches.cod.tax": 1}, 2178.44936, None),
        ("quota_shares", {"policy.stop_at": "haddock"}, 3639.80802, None),
    ],
)
def test_totals_and_efforts(regime, changes, total, efforts):
    solution = solved(regime, changes)
    assert solution.summary["objective"] == approx(total, rel=1e-6)
    assert efforts is None or column(solution, "fleets", "effort") == near(*efforts)


def test_limits_on_stocks():
    floor = {"min_ssb": 750, "min_ssb_from_year": 3}
    best = solved("optimum", {"stocks.haddock.limits.max_catch": 90, "stocks.sprat.limits": floor})
    assert best.summary["objective"] == approx(4664.92084, rel=1e-6)
    prices = [best.summary[f"shadow_price_{limit}"] for limit in ("max_catch_haddock", "min_ssb_sprat")]
    assert prices == near(10.89234, -0.311240)
    assert column(best, "stocks", "shadow_price_max_catch", stock="haddock") == near(0.809074)
    assert column(best, "stocks", "quota_price", stock="haddock") == near(1.27438)
    assert "Charging one quota price by weight breaks stocks." in " ".join(best.notes)


def test_a_floor_under_a_fleet_and_its_frontier():
    rows = optfish.frontier(FLEETS, "fleets.trawl.min_present_value", [1900])
    assert rows["objective"][0] == approx(4844.25968, rel=1e-6) and list(rows["shadow_price"]) == near(-0.143982)


def test_nash():
    game = solved("nash")
    assert list(game.tables["players"]["value"]) == approx([1925.43763, 815.07513, 1267.49340], rel=1e-6)
    assert game.summary["objective"] == approx(4008.00615, rel=1e-6) and game.solver["equilibria"] == 1
    assert column(game, "fleets", "effort") == near(0.460587, 0.358515, 0.658492, 0.575951)
    assert column(game, "stocks", "ssb") == near(250.032, 321.966, 1039.519)


def test_coalitions():
    games = solved("coalitions", {"solver.starts": 1})
    worths, players = games.tables["coalitions"].set_index("coalition")["worth"], games.tables["players"]
    pairs = ["north + south", "north + island", "south + island"]
    assert list(worths[pairs]) == approx([2828.57273, 3459.03635, 2080.20036], rel=1e-6)
    assert list(players["shapley"]) == approx([2306.67466, 1062.07542, 1603.51636], rel=1e-6)
    assert list(players["free_rider"]) == approx([2000.86454, 1091.07195, 1471.10363], rel=1e-6)
    assert games.summary["shapley_in_core"] is True and games.summary["stability_surplus"] == approx(409.226, rel=1e-5)


def test_tradable_quotas():
    market = solved("tradable_quotas", {"stocks.cod.quota": {"catch": 65.0}})
    assert market.summary["objective"] == approx(3404.82947, rel=1e-6)
    assert column(market, "fleets", "effort") == near(0.259022, 0.290191, 0.0692942, 0.240480)
    assert column(market, "stocks", "quota_price") == near(1.634817, 1.620262, 0.180531)
    assert column(market, "stocks", "quota_price", year=0) == near(0, 1.015383, 0.144262)
    assert sum(column(market, "fleets", "quota_payment")) == approx(0, abs=1e-6)


def test_slack_quotas_give_open_access():
    slack = {f"stocks.{stock}.quota": {"catch": 1e5} for stock in ("cod", "haddock", "sprat")}
    assert solved("tradable_quotas", slack).summary["objective"] == approx(1643.76247, rel=1e-6)


def test_quota_shares():
    least, most = solved("quota_shares"), solved("quota_shares", {"policy.stop_at": "max"})
    assert least.summary["objective"] == approx(3684.62415, rel=1e-6)
    assert column(least, "fleets", "effort") == near(0.125539, 0.685714, 0.173867, 0.297780)
    assert column(least, "fleets", "stopped_by", year=0) == ["cod", "cod", "haddock", "sprat"]
    assert column(least, "fleets", "stopped_by") == ["haddock", "cod", "haddock", "sprat"]
    assert most.summary["objective"] == approx(3395.69534, rel=1e-6)
    assert column(most, "stocks", "catch") == near(86.7484, 114.0601, 150)


def test_a_zero_quota_closes_every_fleet_that_touches_the_stock():
    closed = solved("quota_shares", {"stocks.cod.quota.target_f": 0})
    assert column(closed, "fleets", "effort")[:3] == [0, 0, 0]
    assert column(closed, "fleets", "stopped_by") == ["cod", "cod", "cod", "sprat"]


def two_alike(stock, **sections):
    fleet = {"max_effort": 1.5, "cost": {"per_catch": 0.7, "per_effort_squared": 10.0}, "catches": {"herring": {}}}
    return optfish.MixedFishery(stocks={"herring": stock}, fleets={"a": fleet, "b": fleet}, **sections)


@pytest.mark.parametrize(("terminal", "objective"), [("none", 67.148563), ("steady_state", 88.732270)])
def test_two_alike_fleets_are_one(terminal, objective):
    problem = two_alike(ROOT / "benchmarks" / "benchmark.toml", objective={"years": 20, "terminal": terminal})
    assert problem.solve().summary["objective"] == approx(objective, rel=1e-6)


def test_changes_by_year_mean_what_they_do_for_one_fleet(benchmark):
    stock = benchmark.replace({"recruitment.lag": 3, "stock.f_before_spawning": 0.3, "stock.m_before_spawning": 0.4})
    lists = {"recruitment.a": [190, 120], "stock.scale.natural_mortality": [1, 1.3], "stock.scale.price": [1, 1.5]}
    objective, years = {"years": 12, "start_year": 2030, "terminal": "none"}, {"year": [2028, 2045]}
    one = stock.replace({"objective": objective, "by_year": years | lists}).solve()
    renamed = {f"stocks.herring.{key.removeprefix('stock.')}": cells for key, cells in lists.items()}
    two = two_alike(stock, objective=objective, by_year=years | renamed).solve()
    assert two.summary["objective"] == approx(one.summary["objective"], rel=1e-6)
    assert list(two.tables["stocks"]["calendar_year"]) == list(range(2030, 2042))


def celtic_sea(folder):
    def read(name):
        rows = pd.read_csv(folder / f"{name}.csv")
        return rows.assign(stock=rows["stock"].str[:3]) if "stock" in rows else rows

    ages, catches, efforts = read("stocks_at_age"), read("fleet_stock"), read("expected_effort")
    stocks = {
        stock.stock: {
            "table": ages[ages["stock"] == stock.stock].drop(columns="stock"),
            "recruitment": {"model": "constant", "a": stock.recruits},
            "mean_f": {"ages": [int(stock.min_fbar_age), int(stock.max_fbar_age)]},
            "quota": {"target_f": stock.target_f},
        }
        for stock in read("stocks").itertuples()
        if stock.stock in set(ages["stock"])
    }
    catches = catches[catches["stock"].isin(stocks)]
    shares = catches["landings_2017_2019"] / catches.groupby("stock")["landings_2017_2019"].transform("sum")
    published = efforts[efforts["scenario"] == "whg.27.7b-ce-k"].set_index("fleet")["effort"]
    fleets = {fleet: {} for fleet in published.index} | {
        "FRA_Static_10<40m": {"effort": published["FRA_Static_10<40m"]}
    }
    problem = optfish.MixedFishery(
        stocks=stocks,
        fleets=fleets,
        catches={"table": catches[["fleet", "stock", "catchability"]].assign(quota_share=shares)},
        objective={"maximize": "yield", "years": 2, "terminal": "none", "start_year": 2021},
        policy={"regime": "quota_shares", "stop_at": "whg"},
    )
    return problem, published


def test_the_ices_forecast_for_the_celtic_sea(data):
    problem, published = celtic_sea(data / "mixed_fishery" / "celtic_sea_2020")
    forecast = problem.solve()
    assert column(forecast, "fleets", "effort", year=0) == approx(list(published), rel=1e-10)
    assert column(forecast, "stocks", "catch", year=0, stock="meg") == approx([10_355], abs=0.5)
    assert column(forecast, "stocks", "ssb", year=1, stock="meg") == approx([123_738], abs=0.5)
