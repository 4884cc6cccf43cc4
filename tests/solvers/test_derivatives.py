"""Compiled values and derivatives against Pyomo's own evaluation and finite differences, on random expressions."""

from unittest import mock

import numpy as np
import pyomo.environ as pyo
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from optfish.solvers import mapping
from optfish.solvers.compiled import Compiled
from optfish.solvers.evaluation import Evaluator
from optfish.solvers.program import Program, Scaling

COUNT, STEP = 4, 1e-5
# Each is defined for any argument.
UNARY = [
    pyo.sin,
    pyo.cos,
    pyo.tanh,
    pyo.atan,
    pyo.asinh,
    lambda a: -a,
    lambda a: a**2,
    lambda a: pyo.exp(pyo.sin(a)),
    lambda a: pyo.log(1 + a * a),
    lambda a: pyo.log10(2 + pyo.cos(a)),
    lambda a: pyo.sqrt(1 + a**2),
    lambda a: pyo.tan(pyo.sin(a)) + pyo.asin(pyo.sin(a) / 2) + pyo.acos(pyo.cos(a) / 3),
    lambda a: pyo.sinh(pyo.cos(a)) * pyo.cosh(pyo.sin(a)) + pyo.acosh(2 + a**2) + pyo.atanh(pyo.sin(a) / 2),
    "named",
]
BINARY = [
    lambda a, b: a + b,
    lambda a, b: a - b,
    lambda a, b: a * b,
    lambda a, b: a / (2 + pyo.sin(b)),
    lambda a, b: (2 + pyo.cos(a)) ** pyo.sin(b),
]
LEAVES = st.tuples(st.sampled_from("xxxpn"), st.integers(0, COUNT - 1))
TREES = st.recursive(
    LEAVES,
    lambda inner: st.tuples(st.sampled_from(UNARY), inner) | st.tuples(st.sampled_from(BINARY), inner, inner),
    max_leaves=8,
)


def grow(tree, model, shift):
    """`shift` moves every leaf along, which gives rows of one shape with different slots."""
    head, *rest = tree
    if head in ("x", "p", "n"):
        return {"x": model.x, "p": model.p, "n": [0.5, -1.5, 2, 1]}[head][(rest[0] + shift) % COUNT]
    parts = [grow(branch, model, shift) for branch in rest]
    if head == "named":
        model.named[len(model.named)] = parts[0]
        return model.named[len(model.named) - 1]
    return head(*parts)


def differences(function, point):
    moves = STEP * np.eye(len(point))
    return np.array([(function(point + move) - function(point - move)) / (2 * STEP) for move in moves]).T


def dense(pattern, entries, height):
    matrix = np.zeros((height, COUNT))
    matrix[pattern.rows, pattern.columns] = entries
    return matrix


@pytest.mark.parametrize("many_terms", [1, 1000], ids=["by NumPy", "by CasADi"])
@settings(max_examples=150)
@given(st.lists(TREES, min_size=2, max_size=4), st.integers(0, 2**30))
def test_values_and_derivatives_of_random_expressions(many_terms, trees, seed):
    with mock.patch.object(mapping, "MANY_TERMS", many_terms):
        compare_with_differences(trees, seed)


def compare_with_differences(trees, seed):
    random, model = np.random.default_rng(seed), pyo.ConcreteModel()
    model.x = pyo.Var(range(COUNT), initialize=lambda *_: random.uniform(-1, 1))
    model.p = pyo.Param(range(COUNT), initialize=lambda *_: random.uniform(-1, 1), mutable=True)
    model.named, model.rows = pyo.Expression(pyo.Any), pyo.ConstraintList()
    model.objective = pyo.Objective(expr=grow(trees[0], model, 0) + sum(model.x.values()))
    for tree in trees[1:]:
        for shift in range(3):
            model.rows.add((None, grow(tree, model, shift) + 0.1 * model.x[shift] ** 3, 1))
    compiled = Compiled(model)
    data, values, height = compiled.read(), compiled.values(), len(model.rows)
    program = Program(compiled, np.ones(COUNT, bool), np.arange(height + 1) > 0)
    sizes, factors = random.uniform(0.5, 2, COUNT), random.uniform(0.5, 2, height + 1)
    program.load(data, Scaling(sizes, factors, -2.0), values, np.zeros(height + 1))
    x, multipliers = values / sizes, random.normal(size=height)

    bodies = np.array([pyo.value(row.body) for row in model.rows.values()])
    assume(np.abs(bodies).max() < 100 and abs(pyo.value(model.objective)) < 100)
    close = {"rtol": 1e-5, "atol": 1e-5}
    np.testing.assert_allclose(program.constraints(x), bodies * factors[1:], atol=1e-12)

    def jacobian(x):
        return dense(program.jacobian_pattern, program.jacobian(x), height)

    np.testing.assert_allclose(program.gradient(x), differences(program.objective, x), **close)
    np.testing.assert_allclose(jacobian(x), differences(program.constraints, x), **close)
    hessian = dense(program.hessian_pattern, program.hessian(x, multipliers, 0.7), COUNT)
    curvature = differences(lambda x: 0.7 * program.gradient(x) + multipliers @ jacobian(x), x)
    np.testing.assert_allclose(hessian, np.triu(curvature), **close)

    evaluator, weights = Evaluator(compiled), np.append(1.0, multipliers)

    def lagrangian(parameters):
        evaluator.set_parameters(parameters)
        return weights @ evaluator.evaluate(values)[0]

    slopes = differences(lagrangian, data.parameters)
    np.testing.assert_allclose(
        lagrangian(data.parameters), pyo.value(model.objective) + multipliers @ bodies, atol=1e-10
    )
    np.testing.assert_allclose(evaluator.parameter_gradient(weights), slopes, **close)
