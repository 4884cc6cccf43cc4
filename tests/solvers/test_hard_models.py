"""Badly scaled, degenerate, infeasible and unusual Pyomo models, against their closed forms, on every back end."""

import json
import math

import pyomo.environ as pyo
import pyomo.kernel as kernel
import pytest
from pyomo.core.base.matrix_constraint import MatrixConstraint
from pyomo.environ import cosh, exp, log, sqrt

from optfish.solvers import SolverError, SolverUnavailableError, UnsupportedModelError, solve

NAN = float("nan")
POSITIVE = (0, None)


def model_of(starts, objective, constraints=lambda *_: [], bounds=None):
    """Minimises `objective(x, ...)` subject to the list `constraints(x, ...)`. All variables share the bounds."""
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(len(starts)), initialize=dict(enumerate(starts)), bounds=bounds)
    model.objective = pyo.Objective(expr=objective(*model.x.values()))
    model.rows = pyo.ConstraintList()
    for row in constraints(*model.x.values()):
        model.rows.add(row)
    return model


# Each has the arguments of `model_of`, and then the optimum.
SOLVABLE = {
    "steep equality": (([30], lambda x: x**2, lambda x: [exp(x) == 5]), [math.log(5)]),
    "very steep equality": (([200], lambda x: x**2, lambda x: [exp(x) == 5]), [math.log(5)]),
    "steep inequality": (([40], lambda x: (x - 9) ** 2, lambda x: [exp(x) <= 5]), [math.log(5)]),
    "steep and tiny row": (([60], lambda x: x**2, lambda x: [1e-20 * (exp(x) - 5) == 0]), [math.log(5)]),
    "steep polynomial row": (([1e4], lambda x: -x, lambda x: [x**8 <= 256]), [2]),
    "steep reciprocal row": (([1e-9], lambda x: x, lambda x: [1 / x == 5]), [0.2]),
    "start near a pole": (([1e-7], lambda x: x + 1 / x), [1]),
    "start very near a pole": (([1e-14], lambda x: x + 1 / x), [1]),
    "steep objective": (([50], lambda x: exp(x) - 2 * x), [math.log(2)]),
    "one steep term of two": (([45, 0], lambda x, y: cosh(x) + cosh(y - 3)), [0, 3]),
    "far Rosenbrock": (([-1e3, 1e3], lambda x, y: 100 * (y - x**2) ** 2 + (1 - x) ** 2), [1, 1]),
    "tiny objective": (([0], lambda x: 1e-12 * cosh(x - 3)), [3]),
    "tiny linear objective": (([1], lambda x: -1e-14 * x, lambda x: [x <= 4]), [4]),
    "huge objective": (([0], lambda x: 1e18 * cosh(x - 3)), [3]),
    "huge beside small": (([0, 0], lambda x, y: 1e10 * (x - 1) ** 2 + cosh(y - 3)), [1, 3]),
    "large penalty": (([1, 0], lambda x, y: 1e10 * x + cosh(y - 3), lambda x, y: [], POSITIVE), [0, 3]),
    "tiny row": (([0], lambda x: x**2, lambda x: [1e-12 * x >= 5e-12]), [5]),
    "huge row": (([0], lambda x: x**2, lambda x: [1e15 * x >= 5e15]), [5]),
    "huge variable": (([2.9e9], lambda x: (x / 1e9 - 3) ** 2), [3e9]),
    "huge variable from one": (([1], lambda x: x / 1e10 - log(x), lambda x: [], POSITIVE), [1e10]),
    "huge budget": (([1, 1], lambda x, y: -log(x) - 2 * log(y), lambda x, y: [x + y <= 3e12], POSITIVE), [1e12, 2e12]),
    "large constant": (([0], lambda x: 1e12 + (x - 3) ** 2), [3]),
    "repeated equality": (([0], lambda x: x**2, lambda x: [x == 1, 2 * x == 2]), [1]),
    "repeats that look square": (
        ([0, 0], lambda x, y: (x - 3) ** 2 + y**2, lambda x, y: [x + y == 1, 2 * x + 2 * y == 2]),
        [2, -1],
    ),
    "repeated nonlinear equalities": (
        ([1, 0.5], lambda x, y: -x - y, lambda x, y: [k * (x**2 + y**2) == 2 * k for k in (1, 2, 3)]),
        [1, 1],
    ),
    "overdetermined": (([3, 3], lambda x, y: x, lambda x, y: [x * y == 2, x + y == 3, y - x == 1]), [1, 2]),
    "square": (([3, 1], lambda x, y: x, lambda x, y: [x * y == 2, x - y == 1]), [2, 1]),
    "no interior": (([0], lambda x: x**2, lambda x: [x >= 2, x <= 2]), [2]),
    "complementarity": (
        ([2, 0.1], lambda x, y: (x - 2) ** 2 + (y - 1) ** 2, lambda x, y: [x * y <= 0], POSITIVE),
        [2, 0],
    ),
    "flat minimum": (([1], lambda x: (x - 2) ** 4), [2]),
    "constant objective": (([0], lambda x: 7, lambda x: [exp(x) == 5]), [math.log(5)]),
    "start at the optimum": (([3], lambda x: (x - 3) ** 2), [3]),
    "power at its bound": (([1, 1], lambda x, y: x**1.5 + y**1.5 + 1e-6 * x, lambda x, y: [], POSITIVE), [0, 0]),
    "entropy": (([1, 0], lambda x, y: x * log(x) + y * log(y), lambda x, y: [x + y == 1], POSITIVE), [0.5, 0.5]),
}


@pytest.mark.parametrize("name", SOLVABLE)
def test_the_closed_form_is_found(name, backend):
    arguments, optimum = SOLVABLE[name]
    model = model_of(*arguments)
    solve(model, backend)
    assert [x.value for x in model.x.values()] == pytest.approx(optimum, rel=1e-5, abs=1e-5)


@pytest.mark.parametrize("name", ["ipopt", "cyipopt"])
@pytest.mark.parametrize("arguments", [([1], lambda x: x, lambda x: [x**2 <= 0]), ([1], sqrt, lambda x: [], POSITIVE)])
def test_ipopt_reaches_an_optimum_that_has_no_finite_multiplier(arguments, name):
    assert solve(model_of(*arguments), name).objective == pytest.approx(0, abs=1e-5)


def test_duals_are_in_the_models_units_after_solving_on(backend):
    model = model_of(*SOLVABLE["steep inequality"][0])
    assert solve(model, backend).dual(model.rows[1]) == pytest.approx(2 * (math.log(5) - 9) / 5, rel=1e-6)


def test_repeated_equalities_share_one_price(backend):
    model = model_of(*SOLVABLE["repeats that look square"][0])
    assert solve(model, backend).dual(model.rows) @ [1, 2] == pytest.approx(-2, rel=1e-5)


def test_a_misleading_scaling_factor_does_not_hide_a_constraint(backend):
    model = model_of([0], lambda x: (x - 9) ** 2, lambda x: [x <= 2])
    model.scaling_factor = pyo.Suffix()
    model.scaling_factor[model.x], model.scaling_factor[model.rows] = 1, 1e-16
    assert solve(model, backend).objective == pytest.approx(49)


INFEASIBLE = {
    "steep start": ([40], lambda x: x**2, lambda x: [exp(x) <= -1]),
    "steep polynomial": ([1e5], lambda x: x**2, lambda x: [x**6 <= -1]),
    "tiny rows": ([0], lambda x: x**2, lambda x: [1e-12 * x >= 2e-12, 1e-12 * x <= 1e-12]),
    "contradicting repeats": ([0], lambda x: x**2, lambda x: [x == 1, 2 * x == 3]),
    "narrowly": ([0, 0], lambda x, y: x, lambda x, y: [x**2 + y**2 <= 1, x >= 1.0001]),
    "infinite lower bound": ([0], lambda x: x**2, lambda x: [x >= math.inf]),
}


@pytest.mark.parametrize("name", INFEASIBLE)
def test_an_infeasible_model_is_called_so(name, backend):
    with pytest.raises(SolverError) as caught:
        solve(model_of(*INFEASIBLE[name]), backend)
    assert caught.value.status == "infeasible"


NO_OPTIMUM = {
    "linear": ([1], lambda x: -x),
    "logarithm": ([1], lambda x: -log(x), lambda x: [], POSITIVE),
    "tiny slope": ([1], lambda x: -1e-12 * x),
    "feasible only in the limit": ([0], lambda x: 0 * x + 1, lambda x: [exp(x) <= 0]),
}


@pytest.mark.parametrize("name", NO_OPTIMUM)
def test_a_model_without_an_optimum_gives_none(name, backend):
    with pytest.raises(SolverError):
        solve(model_of(*NO_OPTIMUM[name]), backend)


@pytest.mark.parametrize("count", [120, 121, 400])
def test_the_logarithm_of_a_long_sum_that_starts_at_zero(count, backend):
    model = model_of([None] * count, lambda *x: -log(sum(x)), bounds=(0, 1))
    assert solve(model, backend).objective == pytest.approx(-math.log(count))


@pytest.mark.parametrize("fixed_variable", [False, True])
@pytest.mark.parametrize(("power", "least"), [(0, 1), (1, 0.75), (2, 0.5)])
def test_a_changeable_power_at_zero(power, least, fixed_variable, backend):
    model = model_of([0], lambda x: x)
    model.p = pyo.Var(initialize=power) if fixed_variable else pyo.Param(initialize=power, mutable=True)
    if fixed_variable:
        model.p.fix()
    model.objective.expr = model.x[0] ** model.p + (model.x[0] - 1) ** 2
    assert solve(model, backend).objective == pytest.approx(least)


@pytest.mark.parametrize("function", [sqrt, log, lambda x: 1 / x])
@pytest.mark.parametrize("target", [1, -1])
def test_a_term_that_is_switched_off_need_not_be_defined(function, target, backend):
    model = model_of([0, 0], lambda x, off: off * function(x) + (x - target) ** 2)
    model.x[1].fix()
    model.weight = pyo.Param(initialize=0, mutable=True)
    model.rows.add(model.weight * function(model.x[0]) + model.x[0] <= 5)
    assert solve(model, backend).value(model.x[0]) == pytest.approx(target)


@pytest.fixture
def bowl():
    return model_of([0, 0], lambda x, y: (x - 3) ** 2 + (y - 2) ** 2, bounds=(-9, 9))


def test_a_matrix_constraint(bowl, backend):
    bowl.sum = MatrixConstraint([1.0, 1.0], [0, 1], [0, 2], [None], [2.0], list(bowl.x.values()))
    result = solve(bowl, backend)
    assert (result.objective, result.dual(bowl.sum[0])) == pytest.approx((4.5, -3))


def test_an_unused_variable_needs_no_bound(bowl):
    bowl.unset = pyo.Param(mutable=True)
    bowl.spare = pyo.Var(bounds=(0, bowl.unset))
    assert solve(bowl).objective == pytest.approx(0, abs=1e-12)


def test_a_default_scaling_factor(bowl):
    bowl.scaling_factor = pyo.Suffix()
    bowl.scaling_factor[None] = 10
    assert solve(bowl).value(bowl.x) == pytest.approx([3, 2])


def test_a_block_of_a_model_with_an_outside_variable(bowl):
    bowl.part = pyo.Block()
    bowl.part.objective = pyo.Objective(expr=(bowl.x[0] - 5) ** 2)
    assert solve(bowl.part).value(bowl.x[0]) == pytest.approx(5)


def with_suffix(model, name, value):
    model.add_component(name, pyo.Suffix(direction=pyo.Suffix.EXPORT))
    model.component(name)[model.x[0]] = value


def with_unset_bound(model):
    model.unset = pyo.Param(mutable=True)
    model.x[1].setub(model.unset)


REFUSED = {
    "NaN bound of a constraint": (lambda m: m.rows.add(m.x[0] <= NAN), r"rows\[1\]"),
    "NaN right-hand side": (lambda m: m.rows.add(m.x[0] == NAN), r"rows\[1\]"),
    "NaN coefficient": (lambda m: m.rows.add(NAN * m.x[0] + m.x[1] <= 1), r"rows\[1\]"),
    "infinite coefficient": (lambda m: m.rows.add(math.inf * m.x[0] <= m.x[1]), r"rows\[1\]"),
    "NaN bound of a variable": (lambda m: m.x[1].setub(NAN), r"x\[1\]"),
    "fixed at NaN": (lambda m: m.x[1].fix(NAN, skip_validation=True), r"x\[1\]"),
    "bound without a value": (with_unset_bound, r"x\[1\]"),
    "special ordered set by suffix": (lambda m: with_suffix(m, "sosno", 1), "sosno"),
    "NaN scaling factor": (lambda m: with_suffix(m, "scaling_factor", NAN), r"scaling_factor\[x\[0\]\]"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_a_component_that_cannot_be_used_is_named(name, bowl):
    change, culprit = REFUSED[name]
    change(bowl)
    with pytest.raises(UnsupportedModelError, match=culprit):
        solve(bowl)


def test_a_kernel_model_is_refused():
    model = kernel.block()
    model.x = kernel.variable()
    model.objective = kernel.objective(model.x**2)
    with pytest.raises(UnsupportedModelError, match=r"kernel.*ConcreteModel"):
        solve(model)


def test_an_undefined_objective_of_fixed_variables_is_no_optimum(bowl):
    bowl.x.fix(-1)
    bowl.objective.expr = log(bowl.x[0])
    with pytest.raises(SolverError, match="objective is undefined"):
        solve(bowl)


def test_a_variable_fixed_outside_its_bounds_is_infeasible(bowl):
    bowl.x[1].fix(20, skip_validation=True)
    with pytest.raises(SolverError, match=r"x\[1\] is fixed"):
        solve(bowl)


def test_a_pyomo_solver_of_another_sort_is_refused(bowl):
    with pytest.raises(SolverUnavailableError, match="trustregion"):
        solve(bowl, "pyomo:trustregion")


@pytest.mark.parametrize("name", ["ipopt", "cyipopt"])
def test_a_whole_number_serves_for_any_numeric_option(name, bowl, capfd):
    assert solve(bowl, name, {"max_cpu_time": 60, "max_iter": 50.0}).value(bowl.x) == pytest.approx([3, 2])
    assert capfd.readouterr().out == ""


@pytest.mark.parametrize("name", ["ipopt", "cyipopt"])
@pytest.mark.parametrize("options", [{"no_such": 1}, {"tol": -1}, {"mu_strategy": "fast"}, {"max_iter": "many"}])
def test_a_refused_option_prints_nothing(name, options, bowl, capfd):
    with pytest.raises(SolverUnavailableError):
        solve(bowl, name, options)
    assert capfd.readouterr().out == ""


def test_json_output_stays_json_with_a_whole_number_option(python):
    words = ["solve", "schaefer", "--set", "policy.form=steady_state", "--set", "solver.options.max_cpu_time=60"]
    output, _ = python("-m", "optfish", *words, "--solver", "cyipopt", "--json").communicate()
    assert json.loads(output)["verified"]
