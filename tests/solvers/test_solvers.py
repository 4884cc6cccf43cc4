"""The solver layer on models that have nothing to do with fish."""

import signal

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo import dae

from optfish.solvers import SolverError, SolverUnavailableError, UnsupportedModelError, solve
from optfish.solvers.solver import Solver


def hock_schittkowski_71():
    model = pyo.ConcreteModel()
    model.x = x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    model.least = pyo.Param(initialize=25, mutable=True)
    model.product = pyo.Constraint(expr=x[0] * x[1] * x[2] * x[3] >= model.least)
    model.sphere = pyo.Constraint(expr=sum(x[i] ** 2 for i in x) == 40)
    model.objective = pyo.Objective(expr=x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2])
    return model


def test_every_back_end_gives_the_published_values_and_duals(backend):
    model = hock_schittkowski_71()
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    result = solve(model, backend)
    assert result.objective == pytest.approx(17.0140173, rel=1e-7)
    assert [member.value for member in model.x.values()] == pytest.approx(
        [1, 4.7429996, 3.8211500, 1.3794083], rel=1e-6
    )
    assert [result.dual(model.product), model.dual[model.sphere]] == pytest.approx([0.5522937, -0.1614686], rel=1e-5)
    assert result.bound_dual(model.x[0]) == pytest.approx(1.0878712, rel=1e-5)


@pytest.mark.parametrize("sense", [pyo.maximize, pyo.minimize])
def test_a_dual_is_the_slope_of_the_objective_in_the_bound(backend, sense):
    model = pyo.ConcreteModel()
    model.h, model.most = pyo.Var(initialize=0), pyo.Param(initialize=4, mutable=True)
    model.cap = pyo.Constraint(expr=model.h <= model.most)
    model.objective = pyo.Objective(expr=-3 * int(sense) * model.h, sense=sense)
    before = solve(model, backend)
    model.most = 4.1
    assert before.dual(model.cap) == pytest.approx((solve(model, backend).objective - before.objective) / 0.1, rel=1e-6)
    assert abs(before.dual(model.cap)) == pytest.approx(3)


def lotka_volterra(discretise=True):
    model = pyo.ConcreteModel()
    model.t = dae.ContinuousSet(bounds=(0, 12))
    model.x, model.y = pyo.Var(model.t, initialize=1), pyo.Var(model.t, initialize=1)
    model.cost, model.w = pyo.Var(model.t, initialize=0), pyo.Var(model.t, bounds=(0, 1), initialize=0.3)
    model.dx, model.dy, model.dcost = (dae.DerivativeVar(state) for state in (model.x, model.y, model.cost))
    model.prey = pyo.Constraint(model.t, rule=lambda m, t: m.dx[t] == m.x[t] * (1 - m.y[t] - 0.4 * m.w[t]))
    model.predator = pyo.Constraint(model.t, rule=lambda m, t: m.dy[t] == m.y[t] * (m.x[t] - 1 - 0.2 * m.w[t]))
    model.loss = pyo.Constraint(model.t, rule=lambda m, t: m.dcost[t] == (m.x[t] - 1) ** 2 + (m.y[t] - 1) ** 2)
    for state, start in (model.x, 0.5), (model.y, 0.7), (model.cost, 0):
        state[0].fix(start)
    model.objective = pyo.Objective(expr=model.cost[12])
    if discretise:
        pyo.TransformationFactory("dae.collocation").apply_to(model, nfe=400, ncp=3)
    return model


def test_the_lotka_volterra_fishing_problem(backend):
    assert solve(lotka_volterra(), backend).objective == pytest.approx(1.34408, abs=1e-5)


def test_blocks_ranges_named_expressions_and_fixed_variables(backend):
    model = pyo.ConcreteModel()
    model.top = pyo.Param(initialize=2.0, mutable=True)
    model.shift = pyo.Var(initialize=3)
    model.shift.fix()
    model.part = pyo.Block(range(3))
    for i, part in model.part.items():
        part.x = pyo.Var(bounds=(None, 2 * model.top))
        part.miss = pyo.Expression(expr=(part.x - model.shift * i) ** 2)
    model.part[0].within = pyo.Constraint(expr=(model.top / 4, model.part[0].x, model.top))
    model.ignored = pyo.Constraint(expr=model.part[1].x <= -5)
    model.ignored.deactivate()
    model.objective = pyo.Objective(expr=sum(part.miss for part in model.part.values()))
    result = solve(model, backend)
    assert [part.x.value for part in model.part.values()] == pytest.approx([0.5, 3, 4], abs=1e-6)
    assert result.dual(model.part[0].within) == pytest.approx(1, abs=1e-6)
    assert result.bound_dual(model.shift) == pytest.approx(8, abs=1e-5)
    assert result.sensitivities([model.top]) == pytest.approx([0.25 - 8], abs=1e-5)


def test_a_rerun_sees_new_parameters_bounds_and_fixings():
    model = hock_schittkowski_71()
    solver = Solver(model)
    first = solver.solve()
    model.least = 30
    model.x[0].setlb(1.2)
    model.x[1].fix(4.5)
    assert solver.solve(first).objective == pytest.approx(solve(model).objective, rel=1e-9)
    assert pyo.value(model.objective) > first.objective + 1


def test_very_long_sums_inside_and_outside_functions():
    model, count = pyo.ConcreteModel(), 20_000
    model.x = pyo.Var(range(count), initialize=0)
    total = sum(model.x.values())
    model.objective = pyo.Objective(expr=sum((x - 1) ** 2 for x in model.x.values()) + total**2 / count)
    assert solve(model).value(model.x) == pytest.approx(np.full(count, 0.5), abs=1e-7)


def test_an_expression_deeper_than_python_recurses():
    model = pyo.ConcreteModel()
    model.x = deep = pyo.Var(initialize=0.5)
    for _ in range(1500):
        deep = 0.001 * pyo.sin(deep) + model.x
    model.objective = pyo.Objective(expr=(deep - 1) ** 2)
    assert solve(model).value(model.x) == pytest.approx(1 - 0.001 * np.sin(1), abs=1e-7)


@pytest.mark.parametrize(
    ("name", "component"),
    [
        ("boats", lambda m: pyo.Var(domain=pyo.Integers)),
        ("kinked", lambda m: pyo.Constraint(expr=abs(m.x[0]) <= 3)),
        ("switch", lambda m: pyo.Constraint(expr=pyo.Expr_if(m.x[0] >= 2, m.x[1], m.x[2]) <= 3)),
        ("either", lambda m: pyo.SOSConstraint(var=m.x, sos=1)),
        ("second", lambda m: pyo.Objective(expr=m.x[0])),
    ],
)
def test_what_cannot_be_taken_is_refused_by_name(name, component):
    model = hock_schittkowski_71()
    model.add_component(name, component(model))
    if name == "boats":
        model.fleet = pyo.Constraint(expr=model.x[0] <= model.boats)
    with pytest.raises(UnsupportedModelError, match=name):
        solve(model)


def test_a_model_in_continuous_time_must_be_discretised():
    with pytest.raises(UnsupportedModelError, match=r"dx.*Discretise"):
        solve(lotka_volterra(discretise=False))


def test_the_starting_guess_never_comes_back_as_a_result(backend):
    model = hock_schittkowski_71()
    with pytest.raises(SolverError) as caught:
        solve(model, backend, {"max_iter": 1})
    assert caught.value.status == "iteration_limit"
    assert model.x[1].value == 5


def test_the_acceptable_level_is_not_optimal(backend):
    loose = {"tol": 1e-30, "acceptable_iter": 1, "acceptable_tol": 1e-2}
    with pytest.raises(SolverError) as caught:
        solve(hock_schittkowski_71(), backend, loose)
    assert caught.value.status == "acceptable"


def test_infeasible(backend):
    model = hock_schittkowski_71()
    model.least = 1000
    with pytest.raises(SolverError) as caught:
        solve(model, backend)
    assert caught.value.status == "infeasible"


@pytest.mark.parametrize(("name", "options"), [("simplex", {}), ("pyomo:nothing", {}), ("ipopt", {"no_such": 1})])
def test_an_unknown_solver_or_option(name, options):
    with pytest.raises(SolverUnavailableError):
        solve(hock_schittkowski_71(), name, options)


@pytest.mark.parametrize("name", ["ipopt", "cyipopt"])
def test_ctrl_c_stops_the_solver_and_leaves_it_usable(name, monkeypatch):
    from optfish.solvers.program import Program

    hessian, calls = Program.hessian, []

    def pressed(*arguments):
        calls.append(1)
        signal.raise_signal(signal.SIGINT)
        return hessian(*arguments)

    solver, before = Solver(hock_schittkowski_71(), name), signal.signal(signal.SIGINT, signal.default_int_handler)
    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Program, "hessian", pressed)
        solver.solve()
    assert signal.signal(signal.SIGINT, before) is signal.default_int_handler
    assert len(calls) == 1
    assert solver.solve().objective == pytest.approx(17.0140173)
