"""Errors planted in the tables, summary, prices and equations of a stock by body mass must each be caught."""

from dataclasses import replace

import pytest
from planting import arguments_of, distort, failed_checks, unnoticed_errors

import optfish
from optfish.formulations.open_access.steady_state import SoleOwner
from optfish.kinds.open_access import solve as optimum
from optfish.kinds.open_access.optimising import steady_states

pytestmark = pytest.mark.thorough


def stock(form):
    changes = {"policy.form": form, "recruitment.model": "beverton_holt", "grid.cells": 400}
    return optfish.load("balanced").replace(changes)


@pytest.mark.parametrize("form", ["open_access", "managed", "best_profit", "largest_yield"])
def test_an_error_in_any_figure_or_column_is_caught(form, monkeypatch):
    problem = stock(form).replace({"recruitment.model": "constant"} if form == "largest_yield" else {})
    parameters, findings, answer, user_changes = arguments_of(monkeypatch, optimum, "_verify", problem)
    if form == "largest_yield":  # a few rows of the curve are enough, and each takes a replay
        answer = answer._replace(yield_curve=answer.yield_curve[::12])
        findings.tables["yield_curve"] = {name: cells[::12] for name, cells in findings.tables["yield_curve"].items()}

    def verdict(summary, tables):
        return optimum._verify(parameters, replace(findings, summary=summary, tables=tables), answer, user_changes)

    zeros = [(None, "profit")] if form in ("open_access", "largest_yield") else []  # entry leaves no profit
    assert unnoticed_errors(findings.summary, findings.tables, verdict, factor=0.9) == zeros


def test_the_checks_read_the_tables_that_the_user_gets(monkeypatch):
    def doubled(sizes):
        return sizes | {"effort": 2 * sizes["effort"]}

    distort(monkeypatch, optimum, "sizes_table", doubled)
    assert failed_checks(stock("open_access")) == {"tables"}


@pytest.mark.parametrize(
    ("form", "field", "check"),
    [
        ("open_access", "revenue_over_cost", "complementarity"),
        ("open_access", "flux", "replay_objective"),
        ("open_access", "durations", "tables"),
        ("open_access", "spawners", "summary"),
        ("best_profit", "effort_costs", "replay_objective"),
    ],
)
def test_a_wrong_number_in_the_models_cells_is_caught(form, field, check, monkeypatch):
    distort(
        monkeypatch,
        steady_states,
        "unfished_cells",
        lambda cells: cells._replace(**{field: 1.1 * getattr(cells, field)}),
    )
    assert check in failed_checks(stock(form))


def test_a_wrong_recruitment_curve_in_the_model_is_caught(monkeypatch):
    distort(
        monkeypatch,
        SoleOwner,
        "param_values",
        lambda numbers: numbers | {"recruitment_b": 2 * numbers["recruitment_b"]},
    )
    assert "replay_states" in failed_checks(stock("best_yield"))


def test_spawners_counted_at_the_wrong_mass_are_caught(monkeypatch):
    distort(monkeypatch, steady_states, "spawning_weights", lambda weights: weights[::-1])
    assert "replay_states" in failed_checks(stock("open_access"))
