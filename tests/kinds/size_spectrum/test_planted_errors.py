"""Errors planted in a size spectrum's tables, summary, indicators and equations must each be caught."""

import pytest
from planting import arguments_of, distort, failed_checks, unnoticed_errors

import optfish
from optfish.formulations.size_spectrum import coefficients, params
from optfish.kinds.figure_checks import Figures
from optfish.kinds.size_spectrum import solve
from optfish.kinds.size_spectrum.checking import path as spectrum_path
from optfish.kinds.size_spectrum.checking import steady_state
from optfish.kinds.size_spectrum.checks import REPLAY
from optfish.kinds.size_spectrum.indicators import Slopes
from optfish.kinds.size_spectrum.optimising import maps, path
from optfish.kinds.size_spectrum.optimising.linearisation import Linearisation
from optfish.results.checks import not_run

pytestmark = pytest.mark.thorough


def sea(regime, **changes):
    return optfish.load("north-sea").replace({"ecosystem.preset": "coarse", "policy.regime": regime} | changes)


@pytest.mark.parametrize(("regime", "hold"), [("nash", "effort"), ("today", "yield")])
def test_an_error_in_any_figure_or_column_of_a_steady_state_is_caught(regime, hold, monkeypatch):
    problem = sea(regime, **{"policy.hold": hold})
    simulator, status_quo, reported, *rest = arguments_of(monkeypatch, solve, "verify_steady_state", problem)
    monkeypatch.setattr(steady_state, "check_benefits_in_time", lambda *_: not_run("benefits_in_time", "it is slow"))

    def verdict(summary, tables):
        return steady_state.verify_steady_state(simulator, status_quo, Figures(summary, tables, REPLAY), *rest)

    # Under Nash a fleet's benefit to itself is zero but for the solver's last digits.
    zeros = {(None, f"benefit_{fleet}_from_{fleet}") for fleet in ("forage", "large") if regime == "nash"}
    assert set(unnoticed_errors(reported.summary, reported.tables, verdict, factor=1.1)) <= zeros


def test_an_error_in_any_figure_or_column_of_a_path_is_caught(monkeypatch):
    problem = sea("path", **{"path.steps": 3, "path.smoothing": 1e8})
    simulator, status_quo, summary, tables, *rest = arguments_of(monkeypatch, path, "verify_path", problem)
    simulated = summary["simulated_value"]
    monkeypatch.setattr(spectrum_path, "value_in_short_steps", lambda *_: simulated)  # slow, as is the next
    monkeypatch.setattr(spectrum_path, "_no_better_nearby", lambda *_: not_run("optimum", "it is slow"))

    def verdict(summary, tables):
        return spectrum_path.verify_path(simulator, status_quo, summary, tables, *rest)

    assert unnoticed_errors(summary, tables, verdict, factor=1.1) == []


@pytest.mark.parametrize("column", ["yield_forage", "rent_large", "benefit_large_from_forage", "tax_large"])
def test_a_doubled_column_of_the_map_is_caught(column, monkeypatch):
    distort(monkeypatch, maps, "_columns", lambda columns: columns | {column: 2 * columns[column]})
    assert failed_checks(sea("today", map={"points": 3})) == {"tables"}


def test_indicators_with_the_fleets_swapped_are_caught(monkeypatch):
    distort(monkeypatch, Slopes, "benefits", lambda benefits: benefits.T)
    assert failed_checks(sea("today")) == {"summary"}


def test_indicators_without_discounting_are_caught(monkeypatch):
    def undiscounted(self, steady, honest=Linearisation.__init__):
        honest(self, steady)
        self._mass = 1e-3 * self._mass

    monkeypatch.setattr(Linearisation, "__init__", undiscounted)
    monkeypatch.setattr(Linearisation, "slowest_mode", lambda *_: None)
    assert "benefits" in failed_checks(sea("today"))


def test_a_stable_sea_called_unstable_is_caught(monkeypatch):
    distort(monkeypatch, Linearisation, "slowest_mode", lambda mode: mode._replace(eigenvalue=-mode.eigenvalue))
    assert failed_checks(sea("today")) == {"stability"}


def test_a_wrong_cost_equation_is_caught(monkeypatch):
    def flatter(numbers):
        return numbers | {"stock_elasticity": dict.fromkeys(numbers["stock_elasticity"], 0.2)}

    distort(monkeypatch, params, "fleet_values", flatter)
    assert "replay_objective" in failed_checks(sea("today"))


def test_a_wrong_growth_equation_is_caught(monkeypatch):
    distort(monkeypatch, coefficients, "max_assimilation", lambda gained: 1.001 * gained)
    assert "replay_states" in failed_checks(sea("optimum"))
