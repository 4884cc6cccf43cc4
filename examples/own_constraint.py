"""Add a Pyomo constraint of your own: the fleet must earn 8 million in every year of the rebuilding."""

from pathlib import Path

import pyomo.environ as pyo

import optfish

problem = optfish.load(Path(__file__).with_name("haddock.toml")).replace({"limits.max_catch_change": None})
model = problem.build()
model.livelihood = pyo.Constraint(model.years, rule=lambda model, year: model.profit[year] >= 8)
solution = problem.solve(model)

print(
    f"The rule costs {problem.solve().summary['objective'] - solution.summary['objective']:.2f} {problem.units.money}"
)
print(solution.tables["constraints"].head(4).round(4).to_string(index=False))
for check in solution.checks:  # the simulator cannot see the new rule, so it does not vouch for optimality
    print(f"{check.name:18} {check.status}")
