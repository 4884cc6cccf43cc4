"""Numbers by year, what is maximised, the mesh as a control, and the limits that go with them."""

import numpy as np
import pytest
from locations import TESTS
from planting import arguments_of, distort, failed_checks, unnoticed_errors
from pytest import approx
from random_problems import changing as judge
from scipy.integrate import quad

import optfish
from optfish.formulations.age_structured import equations, path, reading
from optfish.formulations.base import Formulation
from optfish.kinds.age_structured import tables
from optfish.kinds.age_structured.simulating.harvest_rules import HarvestStrategy
from optfish.problems.age_structured.parameters import parameters_of

PROBLEM = optfish.load(TESTS / "problem_files" / "changing.toml").replace({"solver.starts": 1})
SHORT = PROBLEM.replace({"objective.years": 12})
NOISY = {"noise": {"model": "lognormal", "cv": 0.3, "replicates": 4}, "limits.min_ssb": None, "policy.form": "rule"}


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({}, {"objective": 4035.93228}),
        ({"by_year": None}, {"objective": 4629.96702}),
        ({"policy.form": "constant"}, {"objective": 3767.40933, "effort": 0.12908}),
        ({"objective.maximize": "surplus"}, {"objective": 4443.80912}),
        ({"objective.stock_value": 0.1}, {"objective": 5311.77619}),
        ({"objective.utility_curvature": 1}, {"objective": 104.694124}),
        ({"objective.maximize": "yield", "objective.utility_curvature": 0.5}, {"objective": 378.22908}),
        ({"policy.mesh": "constant"}, {"objective": 4519.15985, "mesh": 5.1742}),
        ({"policy.mesh": "yearly"}, {"objective": 4542.71549}),
    ],
    ids=str,
)
def test_the_expected_values(changes, expected):
    solution = PROBLEM.replace(changes).solve()
    for name, value in expected.items():
        assert solution.summary[name] == approx(value, rel=1e-6 if name == "objective" else 1e-4)
    assert all(check.passed for check in solution.checks)


@pytest.mark.parametrize("form", ["path", "steady_state", "rule"])
def test_level_columns_change_nothing(form):
    plain = SHORT.replace({"by_year": None, "policy.form": form})
    level = plain.replace(
        {"by_year": {"year": [2027, 2030], "recruitment.a": [300, 300], "stock.scale.weight": [1, 1]}}
    )
    assert level.solve().summary["objective"] == approx(plain.solve().summary["objective"], rel=1e-8)


def test_each_year_has_its_own_numbers_and_the_tail_keeps_the_last():
    parameters = parameters_of(SHORT.replace({"recruitment.lag": 3}))
    assert parameters.in_year(3).fleet.cost.per_effort == approx(120 + 50 * 3 / 9)
    assert parameters.in_year(3).stock.natural_mortality[0] == approx(0.6 * (1 + 0.05 * 3 / 9))
    assert parameters.in_year(500).limits.min_ssb == approx(620 - 120 * 2 / 20)
    assert parameters.recruitment_for(9 + 3).a == approx(280)
    assert parameters.recruitment_for(1).a == 300


def test_a_spreadsheet_gives_the_same_and_is_saved_with_the_problem(tmp_path):
    (tmp_path / "trend.csv").write_text("Year;cost.per_effort (EUR)\n2027;120\n2036;170,5\n")
    problem = SHORT.replace({"by_year": {"table": str(tmp_path / "trend.csv")}})
    assert problem == SHORT.replace({"by_year": {"year": [2027, 2036], "cost": {"per_effort": [120, 170.5]}}})
    problem.solve().save(tmp_path / "out")
    (tmp_path / "trend.csv").unlink()
    saved = optfish.load_solution(tmp_path / "out")
    assert saved.problem.by_year == problem.by_year
    assert list(saved.tables["years"]["calendar_year"]) == list(range(2027, 2039))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"by_year.year": [2027, 2056, 2036]}, "by_year: year 2036 comes after 2056"),
        ({"by_year.stock.max_age": [10, 10, 12]}, "stock.max_age cannot vary by year"),
        ({"by_year.objective.discount_rate": [0, 0, 0]}, "objective.discount_rate cannot vary by year"),
        ({"by_year.recruitment.a": [300, -1, 200]}, "year 2036: recruitment.a = -1"),
        ({"by_year.cost.per_efort": [1, 1, 1]}, "Did you mean 'per_effort'"),
        ({"by_year.cost.fixed": [1, 1]}, "cost.fixed has 2 values for 3 years"),
        ({"by_year.policy.min_effort": [0, 2.1, 0]}, r"above max_effort, 2 in year 9 \(2036\)"),
        ({"objective.start_year": None}, "Set objective.start_year"),
        ({"recruitment.a": 200}, r"recruitment.a is set by \[by_year\]"),
        ({"objective.utility_curvature": 1, "cost.fixed": 100}, r"utility_curvature = 1 .* year 0 \(2027\)"),
        ({"policy.mesh": "yearly", "policy.form": "rule"}, "policy.mesh cannot be chosen"),
        ({"policy.mesh": "yearly", "selectivity": {"model": "knife_edge", "first_age": 3}}, "logistic"),
        ({"limits.max_effort_change": 0.1, "policy.form": "replan"}, "max_effort_change cannot be kept"),
    ],
    ids=str,
)
def test_what_cannot_be_is_refused(changes, message):
    with pytest.raises(optfish.InputError, match=message):
        SHORT.replace(changes).solve()


def test_a_given_policy_without_a_utility_is_refused():
    with pytest.raises(optfish.InputError, match=r"year 2 \(2029\) this policy gains 0"):
        SHORT.replace({"objective.utility_curvature": 1}).simulate(effort=[0.1, 0.1, 0] + [0.1] * 9)


def test_equilibria_say_which_year_they_use():
    last = {key: values[-1] for key, values in PROBLEM.by_year.columns.items()}
    fixed = PROBLEM.replace({"by_year": None, **last, "policy.form": "steady_state"}).solve()
    steady = PROBLEM.replace({"policy.form": "steady_state"}).solve()
    assert steady.summary["objective"] == approx(fixed.summary["objective"])
    assert "year 39 (2066)" in " ".join(steady.notes)
    assert "year 39 (2066)" in " ".join(optfish.refpoints(PROBLEM).notes)


def test_a_sweep_of_a_column_compiles_once(monkeypatch):
    built, honest = [], Formulation.__init__
    monkeypatch.setattr(Formulation, "__init__", lambda self, record: built.append(1) or honest(self, record))
    results = optfish.sweep(SHORT, {"by_year.stock.scale.price": [[1, 1, 1], [1, 1.2, 1.4], [1, 1.5, 2]]})
    assert results["verified"].all() and results["objective"].is_monotonic_increasing
    assert len(built) == 1


def test_the_slope_in_a_column_is_that_of_reruns():
    key = "by_year.recruitment.a"
    down, up = (SHORT.replace({key: np.array([300, 280, 210]) * one}).solve() for one in (0.9999, 1.0001))
    slope = (up.summary["objective"] - down.summary["objective"]) / 2e-4
    assert optfish.sensitivity(SHORT, [key])["slope"][0] == approx(slope, rel=1e-4)


@pytest.mark.parametrize("model", ["linear", "isoelastic"])
def test_the_accounts_add_up_to_the_area_under_demand(model):
    problem = SHORT.replace({"demand.model": model, "objective.maximize": "surplus"})
    row = problem.solve().tables["years"].iloc[-1]
    area = quad(problem.demand, 0, row["catch"])[0] / row["catch"] / problem.demand(row["catch"])
    assert row["revenue"] + row["consumer_surplus"] == approx(area * row["revenue"], rel=1e-4)
    assert row["cost"] == approx(170 * row["effort"] + 200 * row["effort"] ** 2)


def test_the_equivalent_gain_has_the_same_utility():
    solution = SHORT.replace({"objective.utility_curvature": 2}).solve()
    weights = 1.04 ** -np.arange(12)
    assert solution.summary["equivalent_gain"] == approx(
        weights.sum() / (weights @ (1 / solution.tables["years"]["profit"]))
    )


def test_next_ssb_is_that_of_one_more_year():
    longer = SHORT.replace({"by_year": None, "objective.years": 13}).simulate(effort=0.3)
    shorter = SHORT.replace({"by_year": None}).simulate(effort=0.3)
    assert shorter.summary["next_ssb"] == approx(longer.summary["final_ssb"])


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"policy.mesh": "constant", "policy.max_mesh": 3.5}, "policy.max_mesh"),
        ({"policy.mesh": "yearly", "policy.min_mesh": 5.0}, "policy.min_mesh"),
        ({"policy.mesh": "yearly", "policy.max_mesh_change": 0.05}, "policy.max_mesh_change"),
        ({"limits.max_effort_change": 0.1, "limits.previous_effort": 0.1}, "limits.max_effort_change"),
        ({"limits.min_catch": 20.0, "objective.utility_curvature": 0.5}, "limits.min_catch"),
        (
            {
                "policy.form": "steady_state",
                "objective.discount_rate": 0,
                "policy.mesh": "constant",
                "policy.max_mesh": 4.0,
            },
            "policy.max_mesh",
        ),
    ],
    ids=str,
)
def test_a_limits_price_is_the_slope_of_reruns(changes, key):
    problem, level = SHORT.replace(changes), changes[key]
    down, up = (problem.replace({key: level * one}).solve().summary["objective"] for one in (0.9999, 1.0001))
    price = problem.solve().summary[f"shadow_price_{key.partition('.')[2]}"]
    assert price and price == approx((up - down) / (2e-4 * level), rel=2e-3)


def test_a_floor_holds_for_ever_under_a_chosen_mesh():
    changes = {"by_year": None, "objective.terminal": None, "policy.mesh": "constant", "policy.form": "constant"}
    changes |= {"stock.initial": "unfished", "recruitment": {"model": "hockey_stick", "a": 0.2, "b": 200.0}}
    problem = SHORT.replace(changes | {"objective.discount_rate": 0.2, "cost": None, "demand": None})
    down, level, up = (problem.replace({"limits.min_ssb": floor}).solve().summary for floor in (1099.9, 1100, 1100.1))
    assert level["ssb"] == approx(1100, rel=1e-5)
    assert level["shadow_price_min_ssb"] == approx((up["objective"] - down["objective"]) / 0.2, rel=1e-3)


def test_the_steady_mesh_is_where_a_long_path_rests():
    problem = SHORT.replace({"by_year": None, "policy.mesh": "yearly", "objective.years": 120})
    steady = problem.replace({"policy.form": "steady_state"}).solve().summary
    middle = problem.solve().tables["years"].iloc[60]
    assert (steady["mesh"], steady["effort"]) == approx((middle["mesh"], middle["effort"]), rel=1e-3)


def test_a_solved_mesh_can_be_simulated_and_compared():
    problem = SHORT.replace({"policy.mesh": "yearly"})
    solution = problem.solve()
    years = solution.tables["years"]
    again = problem.simulate(effort=years["effort"], mesh=years["mesh"])
    assert again.summary["objective"] == approx(solution.summary["objective"], rel=1e-7)


def test_a_given_mesh_and_a_status_quo_go_with_numbers_by_year():
    problem = SHORT.replace({"status_quo": {"rule": {"model": "fixed_effort", "effort": 0.2}}})
    assert problem.simulate(effort=0.2, mesh=3.0).summary["gain"] == approx(0, abs=1e-8)
    assert problem.simulate(effort=0.2, mesh=4.0).summary["mean_f"] < problem.simulate(effort=0.2).summary["mean_f"]


def test_discards_that_all_survive_are_fish_never_caught():
    kept = np.linspace(0.1, 1, 10)
    released = SHORT.replace({"stock.landed_fraction": kept, "stock.discard_survival": 1})
    selectivity = kept / (1 + np.exp((3 - np.arange(1, 11)) / 0.6))
    avoided = SHORT.replace({"selectivity": None, "stock.table.selectivity": selectivity})
    assert released.solve().summary["objective"] == approx(avoided.solve().summary["objective"])


def test_a_control_rule_closes_under_its_closing_level():
    rule = {"model": "control_rule", "f": 0.4, "trigger": 400.0, "closing": 200.0}
    years = SHORT.replace({"policy.form": "rule", "limits.min_ssb": None, "rule": rule}).solve().tables["years"]
    assert years["mean_f"].to_numpy() == approx(0.4 * np.clip(years["ssb"].to_numpy() / 200 - 1, 0, 1))
    assert years["mean_f"][0] == 0 < years["mean_f"][11]


def test_the_best_trigger_beats_a_grid():
    rule = {"model": "control_rule", "f": 0.6, "trigger": "best", "closing": 50.0, "replicates": 1}
    problem = SHORT.replace({"policy.form": "rule", "limits.min_ssb": None, "rule": rule})
    others = [
        problem.replace({"rule.trigger": one}).simulate().summary["objective"] for one in np.geomspace(60, 3000, 25)
    ]
    assert problem.solve().summary["objective"] >= max(others) * (1 - 1e-5)


@pytest.mark.parametrize("form", ["replan", "foresight"])
def test_plans_without_noise_follow_the_path(form):
    changes = {"objective.years": 5, "recruitment.lag": 2, "limits.min_ssb": None, "objective.maximize": "surplus"}
    problem = PROBLEM.replace(changes | {"by_year.year": [2025, 2029, 2031]})
    planned = problem.replace({"policy.form": form, "policy.lookahead": 5}).solve()
    assert planned.summary["objective"] == approx(problem.solve().summary["objective"], rel=1e-6)


def test_a_separate_simulation_agrees():
    problem = SHORT.replace({"objective.start_year": 2020, "by_year.year": [2020, 2029, 2049], "policy.mesh": "yearly"})
    changes = {"stock.initial": problem.stock.table["numbers"], "limits.min_ssb": None, "stock.f_before_spawning": 0.3}
    problem = problem.replace(changes | {"stock.m_before_spawning": 0.3, "objective.utility_curvature": 0.5})
    solution = problem.solve()
    assert judge.true_value(problem, solution) == approx(solution.summary["objective"], rel=1e-7)


# Planted errors


def test_every_figure_is_checked(monkeypatch):
    changes = {"policy.mesh": "yearly", "policy.max_mesh": 3.5, "policy.max_mesh_change": 0.02, "limits.min_catch": 15}
    changes |= {"objective.utility_curvature": 0.5, "objective.stock_value": 0.01, "limits.max_effort_change": 0.05}
    *others, summary, columns = arguments_of(monkeypatch, tables, "final_checks", SHORT.replace(changes))
    columns = {
        name: {key: cells for key, cells in table.items() if key != "calendar_year"} for name, table in columns.items()
    }
    assert not unnoticed_errors(summary, columns, lambda *figures: tables.final_checks(*others, *figures), 1.01)


def test_a_model_that_is_a_year_late(monkeypatch):
    distort(monkeypatch, path.PathFormulation, "symbolic_params", lambda years: years[:1] + years[:-1])
    assert "replay_states" in failed_checks(SHORT)


def test_a_rule_that_never_leaves_year_0(monkeypatch):
    monkeypatch.setattr(HarvestStrategy, "enter", lambda self, year: None)
    assert "replay_states" in failed_checks(SHORT.replace(NOISY | {"rule": {"model": "harvest_rate", "rate": 0.1}}))


@pytest.mark.parametrize(
    ("module", "name", "changes"),
    [
        (equations, "consumer_surplus", {"objective.maximize": "surplus"}),
        (equations, "utility_of", {"objective.utility_curvature": 2}),
        (path, "yearly_gain", {"objective.stock_value": 0.1}),
    ],
)
def test_a_wrong_term_of_the_objective(monkeypatch, module, name, changes):
    distort(monkeypatch, module, name, lambda amount: 1.01 * amount)
    assert "replay_objective" in failed_checks(SHORT.replace(changes))


def test_a_mesh_held_short_of_its_best(monkeypatch):
    distort(monkeypatch, path, "mesh_limit_values", lambda values: values | {"max_mesh": 3.5})
    assert "mesh_optimum" in failed_checks(SHORT.replace({"policy.mesh": "constant"}))


def test_a_mesh_that_changes_too_fast(monkeypatch):
    distort(monkeypatch, path, "mesh_limit_values", lambda values: values | {"max_mesh_change": 0.1})
    assert "mesh_bounds" in failed_checks(SHORT.replace({"policy.mesh": "yearly", "policy.max_mesh_change": 0.05}))


def test_a_limit_on_effort_left_out(monkeypatch):
    monkeypatch.setattr(path, "add_effort_change_limit", lambda *given: None)
    assert "max_effort_change" in failed_checks(SHORT.replace({"limits.max_effort_change": 0.1}))


def test_a_wrong_revenue(monkeypatch):
    distort(monkeypatch, reading, "yearly_revenue", lambda amount: 1.01 * amount)
    assert failed_checks(SHORT) == {"tables"}
