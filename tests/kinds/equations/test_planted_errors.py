"""Errors planted in the tables, the summary and the model of a user's equations must each be caught."""

import literature_models as models
import pytest
from planting import arguments_of, distort, failed_checks, unnoticed_errors

import optfish
from optfish.formulations.equations import expressions, path
from optfish.kinds.equations import solve
from optfish.kinds.equations.optimising import path as search

ONE_START = {"solver.starts": 1}
YEARLY = optfish.load("investment").replace(ONE_START | {"limits.floor": "stock >= 800", "objective.years": 15})
FLOWING = optfish.load("reserve").replace(ONE_START | {"limits.cap": "catch <= 1e4", "grid.elements": 40})


@pytest.mark.parametrize(("problem", "factor"), [(YEARLY, 1.002), (FLOWING, 1.05)], ids=["discrete", "continuous"])
def test_every_figure_of_a_path_is_checked(problem, factor, monkeypatch):
    simulator, summary, tables, evidence = arguments_of(monkeypatch, search, "verify_path", problem)
    assert not unnoticed_errors(
        summary, tables, lambda *given: search.verify_path(simulator, *given, evidence).checks, factor
    )


def test_every_figure_of_a_steady_state_is_checked(monkeypatch):
    problem = FLOWING.replace({"policy.form": "steady_state"})
    simulator, summary, tables, sizes = arguments_of(monkeypatch, solve, "verify_steady_states", problem)
    assert not unnoticed_errors(
        summary, tables, lambda *given: solve.verify_steady_states(simulator, *given, sizes), 1.01
    )


def test_a_wrong_function_in_the_model_is_caught(monkeypatch):
    honest = expressions._OPERATIONS["exp"]
    monkeypatch.setitem(expressions._OPERATIONS, "exp", lambda x: honest(1.001 * x))
    assert "replay_states" in failed_checks(YEARLY)


@pytest.mark.parametrize("problem", [YEARLY, FLOWING], ids=["discrete", "continuous"])
def test_wrong_discounting_in_the_model_is_caught(problem, monkeypatch):
    def steeper(values):
        return values | {"weight": {point: weight * 0.995**point for point, weight in values["weight"].items()}}

    distort(monkeypatch, path, "path_values", steeper)
    assert {"replay_objective", "optimum", "prices"} <= failed_checks(problem)


def test_a_limit_that_the_model_leaves_out_is_caught(monkeypatch):
    distort(monkeypatch, path, "path_values", lambda values: values | {"parameter": values["parameter"] | {"least": 0}})
    assert "limits" in failed_checks(YEARLY.replace({"parameters.least": 800, "limits.floor": "stock >= least"}))


def test_a_poor_local_optimum_is_caught_by_a_rival(monkeypatch):
    problem = models.discrete(
        {}, {"x": {"initial": 1, "next": "x"}}, {"u": {"min": 0, "max": 4}}, {"maximize": "u + cos(3 * u)", "years": 3}
    )
    distort(
        monkeypatch,
        search,
        "starting_paths",
        lambda starts: [starts[0]._replace(controls=0 * starts[0].controls + 0.1)],
    )
    assert problem.solve().summary["mean_u"] == pytest.approx(4)  # the search starts again from that rival
    monkeypatch.setattr(search, "_REPAIRS", 0)
    assert failed_checks(problem) == {"rivals"}
