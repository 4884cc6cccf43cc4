"""Errors planted in a size game's tables, summary, prices and equations must each be caught."""

from dataclasses import replace
from functools import cache

import pytest
from planting import arguments_of, distort, failed_checks, unnoticed_errors

import optfish
from optfish.formulations.size_game import reading
from optfish.formulations.size_game.knife_edge import KnifeEdge
from optfish.formulations.size_game.perfect import SoleOwner
from optfish.kinds.size_game import solve as optimum
from optfish.kinds.size_game.optimising import perfect
from optfish.problems.size_game import parameters
from optfish.solvers import Result

pytestmark = pytest.mark.thorough

RULES = {"tax": {"unit": "value", "rate": 0.1}, "limits": {"min_size": 1.0, "max_effort": 2.0}, "quota.size": 0.2}
GAMES = {
    "knife-edge players": RULES | {"best_reply.rival_sizes": [2.0, 6.0]},
    "knife-edge owner": RULES | {"fleet.players": 1, "quota.size": 0.1},
    "race": RULES | {"fleet.selectivity": "perfect", "grid.cells": 200},
    "perfect owner": RULES | {"fleet.selectivity": "perfect", "fleet.players": 1, "quota.size": 0.1},
}


def game(name):
    return optfish.load("quota").replace(GAMES[name])


@pytest.mark.parametrize("name", GAMES)
def test_an_error_in_any_figure_or_column_is_caught(name, monkeypatch):
    problem, solver, findings, *rest = arguments_of(monkeypatch, optimum, "_verify", game(name))
    solver.solve = cache(solver.solve)  # the checks' own solves need not be repeated for each error
    monkeypatch.setattr(optimum, "_game", lambda *_: solver)

    def verdict(summary, tables):
        return optimum._verify(problem, solver, replace(findings, summary=summary, tables=tables), *rest)

    zeros = [(None, "profit_per_player")] if name == "race" else []  # the race leaves the players nothing
    assert unnoticed_errors(findings.summary, findings.tables, verdict, factor=1.2) == zeros


def test_the_checks_read_the_tables_that_the_user_gets(monkeypatch):
    def doubled(sizes):
        return sizes | {"biovalue": 2 * sizes["biovalue"]}

    distort(monkeypatch, optimum, "sizes_table", doubled)
    assert failed_checks(game("race")) == {"tables"}


def test_a_rough_sketch_of_demand_is_replaced_by_solved_equilibria(monkeypatch):
    problem = game("knife-edge players")
    right = problem.solve().tables["demand"]["quota_used"].to_numpy()
    first = iter([1.5])

    def verdict(problem, solver, findings, *rest, honest=optimum._verify):
        findings.tables["demand"]["quota_used"] *= next(first, 1.0)
        return honest(problem, solver, findings, *rest)

    monkeypatch.setattr(optimum, "_verify", verdict)
    assert problem.solve().tables["demand"]["quota_used"].to_numpy() == pytest.approx(right, abs=0.01 * right.max())


@pytest.mark.parametrize("name", ["knife-edge owner", "perfect owner"])
def test_a_quota_price_ten_times_too_large_is_caught(name, monkeypatch):
    honest = Result.dual
    monkeypatch.setattr(Result, "dual", lambda self, row: honest(self, row) * (10 if row.name == "within_quota" else 1))
    assert "quota_price" in failed_checks(game(name))


def test_a_wrong_price_of_a_fish_is_caught(monkeypatch):
    distort(monkeypatch, reading, "owner_costate", lambda costate: 1.05 * costate)
    assert "prices" in failed_checks(game("perfect owner"))


@pytest.mark.parametrize(
    ("formulation", "name", "parameter"),
    [
        (KnifeEdge, "knife-edge players", "natural_mortality"),
        (KnifeEdge, "knife-edge players", "cost_per_effort"),
        (KnifeEdge, "knife-edge owner", "recruits"),
        (SoleOwner, "perfect owner", "cost_per_effort"),
    ],
)
def test_a_wrong_number_in_the_model_is_caught(formulation, name, parameter, monkeypatch):
    distort(monkeypatch, formulation, "param_values", lambda numbers: numbers | {parameter: 1.1 * numbers[parameter]})
    assert failed_checks(game(name)) & {"replay_states", "replay_objective", "optimum", "quota_price"}


def test_a_race_that_stops_too_early_is_caught(monkeypatch):
    distort(monkeypatch, perfect, "race_cells", lambda cells: cells._replace(ceilings=cells.ceilings + 0.02))
    assert "complementarity" in failed_checks(game("race"))


def test_a_tax_that_the_players_do_not_pay_in_full_is_caught(monkeypatch):
    distort(monkeypatch, parameters, "_given_rules", lambda rules: rules._replace(tax_rate=rules.tax_rate / 2))
    assert failed_checks(game("knife-edge players")) == {"summary"}
