"""Building the Pyomo model, changing it, and handing it back."""

import math

import pyomo.environ as pyo
import pytest

import optfish
from optfish.solvers.backends.pyomo_solver import find_solver
from optfish.solvers.compiled import Compiled

FORMS = ["constant", "path", "steady_state"]


def statuses(solution):
    return {check.name: check.status for check in solution.checks}


@pytest.mark.parametrize("form", FORMS)
def test_an_unchanged_model_or_its_clone_gets_every_check(short, form):
    problem = short.replace({"policy.form": form})
    for model in problem.build(), problem.build().clone():
        solution = problem.solve(model)
        assert set(statuses(solution).values()) == {"passed"}
        assert solution.summary["objective"] == pytest.approx(problem.solve().summary["objective"])
        assert pyo.value(model.objective) == pytest.approx(solution.summary["objective"])


@pytest.mark.parametrize("form", FORMS)
def test_a_floor_of_the_users_own_acts_like_the_declared_one(short, form):
    problem = short.replace({"policy.form": form})
    model = problem.build()
    model.floor = pyo.Constraint(model.ssb.index_set(), rule=lambda m, *t: m.ssb[t[0] if t else None] >= 18)
    own, declared = problem.solve(model), problem.replace({"limits.min_ssb": 18}).solve()
    assert own.summary["objective"] == pytest.approx(declared.summary["objective"], rel=1e-6)
    price = own.tables["constraints"]["shadow_price"].sum()
    assert price == pytest.approx(declared.summary["shadow_price_min_ssb"], rel=1e-4)
    optimum = next(check for check in own.checks if check.name == "optimum")
    assert (optimum.status, optimum.passed) == ("not_run", False)
    assert "floor" in optimum.detail
    assert statuses(own)["replay_states"] == "passed"


def test_new_variables_over_a_long_horizon_in_large_units():
    problem = optfish.load("herring").replace({"policy.form": "path", "objective.years": 300, "solver.starts": 1})
    problem = problem.replace({"cost.per_effort_squared": 3e9})
    model = problem.build()
    model.quota = pyo.Var()
    model.within_quota = pyo.Constraint(model.years, rule=lambda m, t: m.catch[t] <= m.quota)
    model.modest = pyo.Constraint(expr=model.quota <= 4e8)
    assert problem.solve(model).tables["years"]["catch"].max() == pytest.approx(4e8, rel=1e-7)


def test_an_objective_of_the_users_own(short):
    model = short.build()
    model.objective.deactivate()
    model.evenness = pyo.Objective(expr=sum((model.catch[t] - 2) ** 2 for t in model.years))
    solution = short.solve(model)
    assert list(solution.tables["years"]["catch"]) == pytest.approx([2] * 30, abs=1e-5)
    assert statuses(solution)["replay_objective"] == "not_run"


def test_a_change_to_the_biology_is_refuted(short):
    model = short.build()
    model.natural_mortality[5] = 0.5
    with pytest.raises(optfish.VerificationError, match="changed natural_mortality"):
        short.solve(model)


def test_a_model_that_cannot_be_used_says_why(short):
    with pytest.raises(optfish.InputError, match="different problem"):
        short.replace({"objective.years": 5}).solve(short.build())
    with pytest.raises(optfish.InputError, match=r"problem\.build"):
        short.solve(pyo.ConcreteModel())
    model = short.build()
    model.boats = pyo.Var(domain=pyo.Integers)
    model.fleet = pyo.Constraint(expr=model.effort[0] == 0.1 * model.boats)
    with pytest.raises(optfish.InputError, match="boats"):
        short.solve(model)


def test_an_impossible_constraint_is_infeasible(short):
    model = short.build()
    model.wish = pyo.Constraint(expr=model.ssb[10] >= 100)
    with pytest.raises(optfish.InfeasibleError, match="wish"):
        short.solve(model)


def test_a_built_model_can_be_solved_elsewhere(short):
    model = short.build()
    pyo.SolverFactory(find_solver("pounce")).solve(model)
    assert pyo.value(model.objective) == pytest.approx(short.solve().summary["objective"], rel=1e-6)


@pytest.mark.parametrize("steepness", [20, 150, 200])
def test_a_steep_constraint_holds_in_the_users_units(root, steepness):
    changes = {"limits.max_catch_change": None, "limits.previous_catch": None, "objective.years": 15}
    problem = optfish.load(root / "examples" / "haddock.toml").replace(changes | {"solver.starts": 2})
    model = problem.build()
    most = len(model.effort) * math.exp(steepness * 0.05)
    model.cap = pyo.Constraint(expr=sum(pyo.exp(steepness * effort) for effort in model.effort.values()) <= most)
    solution = problem.solve(model)
    assert pyo.value(model.cap.body) == pytest.approx(most, rel=1e-6)
    assert statuses(solution)["own_constraints"] == "passed"


def test_a_power_cost_where_no_fishing_pays(short):
    problem = short.replace({"price": {"model": "constant", "level": 1e-6}, "cost.per_effort": 10})
    model = problem.build()
    model.objective.expr = model.present_value - sum(model.effort[t] ** 1.5 for t in model.years)
    solution = problem.solve(model)
    assert solution.summary["objective"] == pytest.approx(0, abs=1e-8)
    assert solution.tables["years"]["effort"].max() < 1e-8


# A case, its changes, and the name of its control in the model.
EVERY_KIND = {
    "age_structured": ("herring", {"policy.form": "path", "objective.years": 10, "solver.starts": 1}, "effort"),
    "biomass": ("schaefer", {"policy.form": "steady_state"}, "effort"),
    "size_game": ("race", {"fleet.players": 1}, "effort"),
    "open_access": ("balanced", {"policy.form": "best_profit"}, "taken"),
    "size_spectrum": ("north-sea", {"ecosystem.preset": "coarse", "objective.discount_rate": 0}, "effort"),
}


@pytest.fixture(params=EVERY_KIND)
def limited(request):
    """A problem, its model, and a function that holds its largest control to 90% of what it would be."""
    case, changes, control = EVERY_KIND[request.param]
    problem = optfish.load(case).replace(changes)
    model = problem.build()
    problem.solve(model)
    largest = max(model.component(control).values(), key=lambda member: member.value)
    limit, model = 0.9 * largest.value, problem.build()
    variable = model.find_component(largest.name)

    def hold(how):
        if how == "constraint":
            model.cap = pyo.Constraint(expr=variable <= limit)
        elif how == "bound":
            variable.setub(limit)
        else:
            variable.fix(limit)
        return variable, limit

    return problem, model, hold


@pytest.mark.parametrize("how", ["constraint", "bound", "fixed"])
def test_a_limit_of_the_users_own_holds_and_is_checked_in_every_kind(limited, how):
    problem, model, hold = limited
    variable, limit = hold(how)
    assert statuses(problem.solve(model))["own_constraints"] == "passed"
    assert variable.value == pytest.approx(limit, rel=1e-6)


@pytest.mark.parametrize("how", ["constraint", "bound"])
def test_an_answer_that_breaks_the_users_limit_is_refuted(limited, how, monkeypatch):
    problem, model, hold = limited
    variable, _ = hold(how)
    read = Compiled.read

    def blind_to_the_limit(compiled):
        data = read(compiled)
        if compiled.model is model and how == "constraint":
            data.row_upper[compiled.rows.find([model.cap])] *= 1.05
        elif compiled.model is model:
            data.upper[compiled.variables.find([variable])] *= 1.05
        return data

    monkeypatch.setattr(Compiled, "read", blind_to_the_limit)
    with pytest.raises(optfish.VerificationError, match="own_constraints"):
        problem.solve(model)
