"""Rebuild a stock of your own, from a problem file and a table, and see what today's effort would have cost."""

from pathlib import Path

import optfish

problem = optfish.load(Path(__file__).with_name("haddock.toml"))
best = problem.solve()
today = problem.simulate(effort=0.55)

print(best.tables["years"].head(10).round(2).to_string(index=False))
print(f"Net present value: {best.summary['objective']:.0f}, against {today.summary['objective']:.0f} at today's effort")
best.save("out/haddock")
