"""The benefit indicators of Ravn-Jonsen, Andersen and Vestergaard (2015): their cost cases, and maps of the first."""

import optfish

# This preset is fitted to the paper's indicators. The printed parameters do not give them.
today = optfish.load("north-sea").replace({"ecosystem.preset": "medium", "policy.regime": "today"})
cases = [
    {"scenario": "base"},
    {"scenario": "elasticity x 1.5", "fleets.forage.stock_elasticity": 0.2625, "fleets.large.stock_elasticity": 0.42},
    {"scenario": "no rent today", "fleets.forage.rent_margin": 0, "fleets.large.rent_margin": 0},
    {"scenario": "yield held", "policy.hold": "yield"},
]
results = optfish.sweep(today, cases)
print(results.set_index("name").filter(regex="^benefit|^tax").round(1).T)
today.replace({"map.points": 9}).solve().plot().savefig("north_sea_maps.png")
