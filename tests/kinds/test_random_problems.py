"""A quick sample of the seeded problems of every kind. `benchmarks/robustness.py` runs them by the hundred."""

import pytest
from random_problems.judging import KINDS, MISSTATED, judge


@pytest.mark.thorough
@pytest.mark.parametrize("seed", range(16, 28))
@pytest.mark.parametrize("kind", KINDS)
def test_a_solvable_problem_solves_and_its_objective_is_true(kind, seed):
    seed += 23 if kind == "changing" else 0  # the earlier ones take long to settle
    outcome = judge(kind, seed, search=kind == "biomass")
    assert outcome.status == "optimal" or not outcome.solvable, outcome.message
    assert (outcome.misstatement or 0.0) <= MISSTATED
    assert (outcome.shortfall or 0.0) <= MISSTATED
