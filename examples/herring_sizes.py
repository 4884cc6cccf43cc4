"""At what age does a fleet start on herring, and which rule wins the rent back?

Growth and price are those of the bundled case herring, with age as the size axis. The recruits, the single natural
mortality, the cost and the number of players are assumed.
"""

import optfish

herring = optfish.load("herring")
problem = optfish.SizeGame(
    name="Norwegian spring-spawning herring",
    units={"size": "years", "numbers": "billion fish", "weight": "kg", "biomass": "million t", "money": "billion NOK"},
    stock={"recruit_size": 3, "recruits": 5, "natural_mortality": 0.15},
    growth=herring.growth,
    weight=herring.weight,
    price=herring.replace({"price.floor": 0.6, "price.cap": 4.16}).price,
    cost={"per_effort": 0.15},
    fleet={"players": 10},
)
race = problem.solve().summary
print(f"The fleet starts at age {race['first_size']:.1f}, and keeps {race['rent_share']:.0%} of the rent.")
ranking = optfish.instruments(problem)
print(ranking[["name", "rent_share", "first_size", "effort"]].round(3).to_string(index=False))
ranking.plot().savefig("instruments.png")
