"""Every check must be able to fail: corrupt an answer, and see that it does."""

import numpy as np
import pytest

import optfish
from optfish.formulations.age_structured import equations
from optfish.formulations.age_structured.path import PathFormulation
from optfish.formulations.age_structured.steady_state import SteadyStateFormulation
from optfish.kinds.age_structured.optimising import golden_rule, path_search

FORMS = ["constant", "path", "steady_state"]


def failed_checks(problem):
    with pytest.raises(optfish.VerificationError) as caught:
        problem.solve()
    solution = caught.value.solution
    assert (solution.status, solution.verified) == ("refuted", False)
    return {check.name for check in solution.checks if check.status == "failed"}


def corrupt(monkeypatch, name, factor):
    for module, reader in (path_search, "read_path"), (golden_rule, "read_steady_state"):
        honest = getattr(module, reader)

        def read(formulation, result, honest=honest):
            answer = honest(formulation, result)
            value = np.array(getattr(answer, name))
            value.flat[value.size // 2] *= factor
            return answer._replace(**{name: value[()]})

        monkeypatch.setattr(module, reader, read)


def mislead(monkeypatch, **factors):
    """The model gets other numbers than the simulator."""
    for formulation in PathFormulation, SteadyStateFormulation:

        def param_values(cls, parameters, honest=formulation.param_values):
            values = honest(parameters)
            return values | {name: values[name] * factor for name, factor in factors.items()}

        monkeypatch.setattr(formulation, "param_values", classmethod(param_values))


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(
    ("name", "factor", "check"),
    [
        ("effort", 1.001, "replay_states"),
        ("effort", -1, "effort_bounds"),
        ("numbers", 1.0001, "replay_states"),
        ("numbers", np.nan, "replay_states"),
        ("ssb", 1.0001, "replay_states"),
        ("catch", 1.0001, "replay_states"),
        ("profit", 1.0001, "replay_states"),
        ("objective", 1.00001, "replay_objective"),
        ("shadow_prices", 1.01, "prices"),
        ("shadow_prices", -1, "prices"),
    ],
)
def test_a_corrupted_answer_is_refuted(short, monkeypatch, form, name, factor, check):
    corrupt(monkeypatch, name, factor)
    assert check in failed_checks(short.replace({"policy.form": form}))


@pytest.mark.parametrize(
    ("limit", "value", "factor"), [("min_ssb", 18, 0.999), ("max_catch", 3, 1.001), ("max_catch_change", 0.1, 1.01)]
)
def test_a_broken_limit_is_refuted(short, monkeypatch, limit, value, factor):
    mislead(monkeypatch, **{limit: factor})
    assert limit in failed_checks(short.replace({f"limits.{limit}": value}))


@pytest.mark.parametrize("form", ["constant", "path"])
def test_a_feasible_policy_that_is_not_the_best_is_refuted(short, monkeypatch, form):
    mislead(monkeypatch, max_control=0.05)
    assert failed_checks(short.replace({"policy.form": form})) == {"optimum", "rivals"}


def test_a_limit_kept_with_room_to_spare_is_refuted(short, monkeypatch):
    mislead(monkeypatch, min_ssb=1.01)
    assert "optimum" in failed_checks(short.replace({"limits.min_ssb": 18}))


def test_a_wrong_effort_in_a_late_year_is_refuted(benchmark, monkeypatch):
    write = PathFormulation.write

    def with_a_late_fault(self):
        write(self)
        self.model.effort[500].fix(0.017)

    monkeypatch.setattr(PathFormulation, "write", with_a_late_fault)
    assert failed_checks(benchmark.replace({"objective.years": 600})) == {"optimum"}


def test_a_steady_path_that_pulses_would_beat_is_not_passed(monkeypatch):
    changes = {"policy.form": "path", "objective.years": 60, "objective.first_paid_year": 0, "solver.starts": 1}
    monkeypatch.setattr(path_search, "_REPAIRS", 0)
    effort = optfish.load("herring").replace(changes).solve().tables["years"]["effort"]
    assert (effort[20:50] < 1e-6).sum() > 15


def test_a_fault_in_the_models_dynamics_is_refuted(short, monkeypatch):
    monkeypatch.setattr(equations, "next_numbers", lambda _, recruits, survivors: [recruits, *survivors[:-1]])
    assert "replay_states" in failed_checks(short)


def test_the_command_line_exits_with_4_and_saves_nothing(own_stock, cli, monkeypatch):
    corrupt(monkeypatch, "numbers", 1.01)
    document = cli("solve", "benchmark.toml", "--json", "--out", "out", code=4).document
    assert (document["status"], document["verified"]) == ("refuted", False)
    assert "failed" in [check["status"] for check in document["checks"]]
    assert not (own_stock / "out").exists()
