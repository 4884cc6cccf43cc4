"""What every kind of problem can do."""

import pandas as pd
import pytest

import optfish

# case: a change that makes it quick, a key to vary, a policy, and the names that the results must have
KINDS = {
    "herring": ({"objective.years": 30}, "price.level", {"effort": 0.2}, {"effort", "first_age"}),
    "schaefer": ({}, "price.level", {"effort": 0.2}, {"final_biomass"}),
    "quota": ({"quota.size": 0.2}, "cost.per_effort", {"effort": 0.5}, {"rent", "first_size", "quota_prices"}),
    "north-sea": (
        {"ecosystem.preset": "coarse"},
        "fleets.large.price.level",
        {"effort": 0.5},
        {"effort_forage", "tax_large"},
    ),
    "investment": ({"solver.starts": 1}, "parameters.boat_price", {"effort": 10, "investment": 1}, {"mean_effort"}),
    "two-fleets": (
        {"objective.years": 8, "objective.terminal": "none"},
        "fleets.trawl.cost.per_effort",
        {"effort": 0.3},
        {"present_value_trawl", "loss_at_quota_prices"},
    ),
    "balanced": ({}, "cost.per_effort", {"effort": 0.1}, {"yield", "min_weight", "max_weight"}),
}


@pytest.mark.parametrize("case", KINDS)
def test_solve_save_simulate_and_rerun(case, tmp_path):
    changes, key, policy, names = KINDS[case]
    problem = optfish.load(case).replace(changes)
    solution = problem.solve()
    assert names <= solution.summary.keys()
    for result in solution, problem.simulate(**policy):
        loaded = optfish.load_solution(result.save(tmp_path))
        assert (loaded.summary, loaded.problem) == (result.summary, problem)
        for name, table in result.tables.items():
            pd.testing.assert_frame_equal(loaded.tables[name], table)
    assert optfish.load(tmp_path / "problem.toml") == problem
    assert problem.solve(problem.build()).summary["objective"] == pytest.approx(solution.summary["objective"], rel=1e-3)

    ((value, slope),) = optfish.sensitivity(problem, [key])[["value", "slope"]].to_numpy()
    vary = {key: [0.995 * value, 1.005 * value]}
    swept, compared = optfish.sweep(problem, vary, jobs=2), optfish.compare(problem, vary)
    assert list(swept["objective"]) == pytest.approx(list(compared["objective"]))
    assert swept["objective"].diff()[1] / (0.01 * value) == pytest.approx(slope, rel=1e-2)
    assert compared.regret.notna().all().all() and swept.plot().axes and compared.plot().axes
