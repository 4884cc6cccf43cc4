"""What is it worth to change the mesh while an overfished stock rebuilds? Every number of the case is made up."""

import optfish

problem = optfish.load("rebuilding")
solutions = {mesh: problem.replace({"policy.mesh": mesh}).solve() for mesh in ("given", "constant", "yearly")}
for mesh, solution in solutions.items():
    print(f"{mesh:>8} mesh: a surplus of {solution.summary['objective']:,.0f} million EUR")
best = solutions["yearly"]
print(best.tables["years"][["calendar_year", "mesh", "effort", "catch", "ssb"]][:8].round(2).to_string(index=False))
best.plot().savefig("rebuilding.png")
