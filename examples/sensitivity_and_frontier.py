"""Which numbers matter most, and what a higher spawning floor costs."""

from pathlib import Path

import optfish

problem = optfish.load(Path(__file__).with_name("haddock.toml"))
problem = problem.replace({"limits.max_catch_change": None, "limits.min_ssb_from_year": 15, "solver.starts": 1})

elasticities = optfish.sensitivity(problem)
print(elasticities[["parameter", "elasticity"]].head().round(3))
elasticities.plot().savefig("tornado.png")

frontier = optfish.frontier(problem, "limits.min_ssb")
print(frontier[["limits.min_ssb", "objective", "shadow_price"]].round(2))
frontier.plot().savefig("frontier.png")
