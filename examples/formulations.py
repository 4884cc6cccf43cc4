"""Declare a stock in Python from curves, and solve it for a constant effort, a free path and the steady state."""

import optfish
from optfish import curves

problem = optfish.AgeStructured(
    name="A made-up flatfish",
    stock={"min_age": 1, "max_age": 12, "natural_mortality": 0.15},
    growth=curves.VonBertalanffy(asymptotic_length=48, k=0.25),
    weight=curves.Allometric(coefficient=1e-5, exponent=3),
    maturity=curves.Logistic(midpoint=3, width=0.5),
    selectivity=curves.Logistic(of="length", midpoint=27, width=2),
    recruitment=curves.Ricker(a=4, b=0.004),
    price=lambda weight: 1.2 + 1.5 * weight**0.5,  # any function will do
    cost={"per_effort": 60, "per_effort_squared": 150},
    objective={"discount_rate": 0.05, "years": 50},
)
for form in ("constant", "path", "steady_state"):
    solution = problem.replace({"policy.form": form}).solve()
    print(f"{form:13} last effort {solution.tables['years']['effort'].iloc[-1]:.4f}  {solution}")
