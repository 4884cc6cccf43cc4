"""Seeded random stocks, with default settings."""

import pytest
from stocks import random_stock

import optfish


@pytest.mark.parametrize("first", [0, 100])
@pytest.mark.thorough
def test_99_percent_solve_and_verify_and_the_rest_fail_aloud(first):
    failures = {}
    for seed in range(first, first + 100):
        problem = random_stock(seed)
        try:
            solution = problem.solve()
        except (optfish.NotSolvedError, optfish.VerificationError) as error:
            failures[seed] = str(error)
            continue
        if problem.policy.form != "steady_state":
            years, tail = solution.tables["years"], solution.summary.get("tail_effort")
            replay = problem.simulate(effort=years["effort"], tail_effort=tail)
            assert replay.summary["objective"] == pytest.approx(solution.summary["objective"], rel=1e-6, abs=1e-6)
    assert len(failures) <= 1, failures


@pytest.mark.parametrize("seed", range(1000, 1012))
def test_a_path_never_scores_below_the_best_constant_effort(seed):
    path = random_stock(seed, "path").replace({"solver.starts": 1})
    constant = path.replace({"policy.form": "constant"}).solve().summary["objective"]
    assert path.solve().summary["objective"] >= constant - 1e-7 * abs(constant)
