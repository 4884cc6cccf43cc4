"""Each check must refute an answer that is wrong in its own way."""

import numpy as np
import pytest
from locations import ROOT
from planting import distort, failed_checks, unnoticed_errors

import optfish
from optfish.formulations.mixed_fishery import path
from optfish.kinds.mixed_fishery import solve
from optfish.kinds.mixed_fishery.optimising import first_order, games, owner
from optfish.kinds.mixed_fishery.simulating import yearly_rules

FLEETS = optfish.load(ROOT / "tests" / "problem_files" / "fleets.toml")
SHORT = FLEETS.replace({"objective.years": 6, "solver.starts": 1, "stocks.cod.quota": {"catch": 50.0}})
LINEAR = {f"fleets.{fleet}.cost.per_effort_squared": 0 for fleet in FLEETS.fleets.by_name()}
TAXED = {"fleets.seine.catches.cod.tax": 0.3}


@pytest.mark.parametrize(
    "changes",
    [
        {"stocks.haddock.limits.max_catch": 70, "stocks.cod.limits": {"min_ssb": 330, "min_ssb_from_year": 4}},
        {"fleets.gillnet.min_present_value": 280, "fleets.seine.weight": 1.2},
        {"policy.regime": "coalitions"},
        {"policy.regime": "tradable_quotas"} | TAXED,
        {"policy.regime": "quota_shares"},
    ],
    ids=["limits", "floor", "coalitions", "market", "shares"],
)
def test_no_figure_can_be_wrong_unnoticed(changes, monkeypatch):
    calls, verify = [], solve.verify
    monkeypatch.setattr(solve, "verify", lambda *arguments: calls.append(arguments) or verify(*arguments))
    SHORT.replace(changes).solve()
    fishery, summary, tables, *rest = calls[0]
    assert all(abs(value) > 1e-3 for name, value in summary.items() if name.startswith("shadow_price"))  # limits bind
    assert unnoticed_errors(summary, tables, lambda *claims: verify(fishery, *claims, *rest), 1.01) == []


@pytest.mark.parametrize("regime", ["optimum", "nash", "open_access"])
def test_a_wrong_model_is_refuted(regime, monkeypatch):
    def hungrier(values):
        return values | {"predation": {index: 1.01 * rate for index, rate in values["predation"].items()}}

    distort(monkeypatch, path, "param_values", hungrier)
    monkeypatch.setattr(games, "DEVIATION", np.inf)  # or the search itself would reject the game's answer
    assert "replay_states" in failed_checks(SHORT.replace({"policy.regime": regime}))


def test_efforts_that_are_slightly_off_are_no_optimum(monkeypatch):
    distort(monkeypatch, first_order.EffortModel, "settle", lambda efforts: 0.99 * efforts)
    monkeypatch.setattr(owner, "_MOST_RESTARTS", 0)
    assert {"optimum", "rivals", "fees"} <= failed_checks(SHORT)


@pytest.mark.parametrize(("regime", "check"), [("open_access", "entry"), ("tradable_quotas", "market")])
def test_efforts_that_fleets_would_not_choose(regime, check, monkeypatch):
    distort(monkeypatch, yearly_rules._Entry, "solve", lambda found: (0.999 * found[0], found[1]))
    assert check in failed_checks(SHORT.replace({"policy.regime": regime}))


@pytest.mark.parametrize("stop_at", ["min", "max", "haddock"])
def test_shares_that_are_not_just_used_up(stop_at, monkeypatch):
    distort(monkeypatch, yearly_rules, "efforts_by_stock", lambda efforts: 1.001 * efforts)
    assert failed_checks(SHORT.replace({"policy.regime": "quota_shares", "policy.stop_at": stop_at})) == {"shares"}


def test_a_tail_that_is_too_short(monkeypatch):
    slow = {"objective.terminal": "steady_state", "objective.discount_rate": 0.005, "policy.regime": "open_access"}
    slow |= {"stocks.cod.natural_mortality": 0.02} | {f"fleets.{fleet}.effort": 0 for fleet in ("trawl", "seine")}
    problem = SHORT.replace(slow | {"fleets.gillnet.effort": 0.01})
    monkeypatch.setattr(solve, "_CLOSE", np.inf)
    assert failed_checks(problem) == {"tail"}


def test_first_order_conditions_alone_make_no_equilibrium(monkeypatch):
    game = SHORT.replace(LINEAR | {"policy.regime": "nash", "objective.years": 5})
    with pytest.raises(optfish.NotSolvedError, match=r"north then gains .* Add cost\.per_effort_squared to trawl"):
        game.solve()
    monkeypatch.setattr(games, "DEVIATION", np.inf)
    assert failed_checks(game) == {"deviation"}
