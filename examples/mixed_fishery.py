"""What quota is worth in a made-up fishery of three stocks, what competing costs, and which stock chokes each fleet."""

import optfish

problem = optfish.load("three-stocks").replace({"objective.years": 15, "objective.terminal": "none"})

best = problem.solve()
print(best.tables["stocks"].query("year == 5")[["stock", "ssb", "catch", "quota_price"]])
print(f"One price per tonne loses {best.summary['loss_at_quota_prices']:.1%} of the best value.")

shares = problem.replace({"policy.regime": "quota_shares"}).solve()
print(shares.tables["fleets"].query("year == 0")[["fleet", "effort", "stopped_by"]])

ranking = optfish.instruments(problem)
print(ranking[["name", "rent_share", "change_trawl", "change_gillnet"]])
ranking.save("out/regimes")
