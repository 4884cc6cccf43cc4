"""Seeded random mixed fisheries, and a plain loop that values their efforts. Every number is made up."""

import math

import numpy as np

import optfish

REGIMES = ("optimum", "nash", "coalitions", "open_access", "tradable_quotas", "quota_shares")


def random_stock(rng, ages):
    age = np.arange(ages) + rng.integers(1, 3)
    weight = 10 ** rng.uniform(-1.5, 1) * (1 - np.exp(-rng.uniform(0.2, 0.5) * age)) ** 3
    maturity = 1 / (1 + np.exp(-2 * (age - age[0] - rng.uniform(0.2, 0.5) * ages)))
    mortality = rng.uniform(0.12, 0.4) * (1 + np.exp(-0.8 * (age - age[0])))
    alive = np.exp(-np.append(0, np.cumsum(mortality[:-1])))
    alive[-1] /= 1 - np.exp(-mortality[-1])
    biomass = 10 ** rng.uniform(2, 3)
    recruits = biomass / (alive @ weight)
    price = 500 / biomass * rng.uniform(0.5, 2) * (weight / weight[-1]) ** rng.uniform(0, 0.5)
    initial = recruits * alive * np.exp(-rng.uniform(0, 0.3) * (age - age[0])) * rng.uniform(0.6, 1.4, ages)
    columns = {"age": age, "weight": weight, "maturity": maturity, "natural_mortality": mortality}
    ssb, steepness = recruits * alive @ (weight * maturity), rng.uniform(0.55, 0.95)
    curve = {
        "model": "beverton_holt",
        "a": 4 * steepness * recruits / (5 * steepness - 1),
        "b": ssb * (1 - steepness) / (5 * steepness - 1),
    }
    if rng.random() < 0.25:
        growth = 1.25 * math.log(5 * steepness)
        curve = {"model": "ricker", "a": math.exp(growth) * recruits / ssb, "b": growth / ssb}
    early = float(rng.choice([0, 0, 0.3]))
    return {
        "table": {name: cells.tolist() for name, cells in (columns | {"price": price, "initial": initial}).items()},
        "recruitment": curve,
        "f_before_spawning": early,
        "m_before_spawning": early,
        "quota": {"catch": float(rng.uniform(0.03, 0.15) * biomass)},
    }


def random_fleet(rng, stocks, caught, pressure, rising_costs):
    catches, revenue = {}, 0.0
    for name in caught:
        table = {key: np.array(cells) for key, cells in stocks[name]["table"].items()}
        ages = np.arange(len(table["age"]))
        selectivity = 1 / (1 + np.exp(-1.5 * (ages - rng.uniform(0, 0.6) * len(ages))))
        landed = np.minimum(rng.uniform(0.2, 1) + 0.4 * ages, 1)
        catchability = pressure * rng.uniform(0.2, 1)
        catches[name] = {"catchability": catchability, "selectivity": selectivity, "landed_fraction": landed}
        revenue += catchability * (selectivity * landed * table["initial"]) @ (table["weight"] * table["price"])
    cost = {
        "fixed": revenue * rng.uniform(0, 0.02),
        "per_effort": revenue * rng.uniform(0.05, 0.35),
        "per_effort_squared": revenue * rng.uniform(*rising_costs),
    }
    return {"max_effort": 2.0, "cost": cost, "catches": catches}


def fishery(seed, stocks=None, ages=None, fleets=None, years=None, rising_costs=(0.1, 0.3)):
    """`rising_costs` is the range of the cost of effort squared, as a share of the first year's revenue at effort 1."""
    rng = np.random.default_rng(seed)
    names = [f"stock_{number}" for number in range(stocks or rng.integers(1, 5))]
    declared = {name: random_stock(rng, ages or int(rng.integers(3, 9))) for name in names}
    for predator, prey in zip(names[::2], names[1::2], strict=False):
        table = declared[predator]["table"]
        mature = np.multiply(table["weight"], table["maturity"]) @ table["initial"]
        falling = np.exp(-0.4 * np.arange(len(declared[prey]["table"]["age"])))
        declared[prey]["predation"] = {predator: rng.uniform(0, 0.12) / mature * falling}
    count, by_name = fleets or int(rng.integers(2, 6)), {}
    for number in range(count):
        caught = [name for at, name in enumerate(names) if at == number % len(names) or rng.random() < 0.45]
        by_name[f"fleet_{number}"] = random_fleet(rng, declared, caught, min(2 / count, 0.6), rising_costs)
        by_name[f"fleet_{number}"]["player"] = f"player_{number if fleets else number % 3}"
    for name in names:
        catching = [fleet["catches"][name] for fleet in by_name.values() if name in fleet["catches"]]
        for catch, share in zip(catching, rng.dirichlet(np.full(len(catching), 3)), strict=True):
            catch["quota_share"] = float(share)
    objective = {
        "years": years or int(rng.integers(5, 31)),
        "discount_rate": float(rng.uniform(0.02, 0.12)),
        "terminal": str(rng.choice(["none", "steady_state"])),
    }
    policy = {"stop_at": str(rng.choice(["min", "max", names[0]]))}
    return optfish.MixedFishery(stocks=declared, fleets=by_name, objective=objective, policy=policy)


def with_spawning_floors(problem, share=1.1, from_year=8):
    """On every stock: this share of what the optimum without floors leaves it at half the horizon."""
    rows = problem.solve().tables["stocks"].query(f"year == {problem.objective.years // 2}")
    floors = {
        stock: {"min_ssb": share * ssb, "min_ssb_from_year": from_year}
        for stock, ssb in zip(rows.stock, rows.ssb, strict=True)
    }
    return problem.replace({f"stocks.{stock}.limits": limits for stock, limits in floors.items()})


def generate(seed, regime="optimum"):
    return fishery(seed).replace({"policy.regime": regime})


def is_solvable(problem):
    return True


def plain_values(problem, efforts, years):
    """Each fleet's present value, from the declaration alone. The last row of efforts goes on."""
    stocks, fleets = problem.stocks.by_name(), list(problem.fleets.by_name().values())
    tables = {name: {key: np.array(cells) for key, cells in stock.table.items()} for name, stock in stocks.items()}
    numbers, spawned = {name: table["initial"] for name, table in tables.items()}, {}
    values = np.zeros(len(fleets))
    for year in range(years):
        effort = efforts[min(year, len(efforts) - 1)]
        mature = {name: table["weight"] * table["maturity"] * numbers[name] for name, table in tables.items()}
        costs = [fleet.cost for fleet in fleets]
        profit = -np.array(
            [c.fixed + c.per_effort * e + c.per_effort_squared * e**2 for c, e in zip(costs, effort, strict=True)]
        )
        for name, stock in stocks.items():
            table, curve = tables[name], stock.recruitment
            natural = table["natural_mortality"] + sum(
                np.array(rates) * mature[predator].sum() for predator, rates in stock.predation.by_name().items()
            )
            catches = {at: catch for at, fleet in enumerate(fleets) if (catch := fleet.catches.by_name().get(name))}
            partial = {
                at: effort[at] * catch.catchability * np.array(catch.selectivity) for at, catch in catches.items()
            }
            total = natural + sum(partial.values())
            for at, catch in catches.items():
                caught = numbers[name] * (1 - np.exp(-total)) * partial[at] / total
                profit[at] += caught @ (table["weight"] * table["price"] * catch.landed_fraction)
            early = stock.m_before_spawning
            earlier = [mature[name] @ np.exp(-early * natural)] * (int(table["age"][0]) - 1)
            spawned.setdefault(name, earlier).append(mature[name] @ np.exp(-early * total))
            ssb, survivors = spawned[name].pop(0), numbers[name] * np.exp(-total)
            is_ricker = curve.model == "ricker"
            recruits = curve.a * ssb * math.exp(-curve.b * ssb) if is_ricker else curve.a * ssb / (curve.b + ssb)
            numbers[name] = np.array([recruits, *survivors[:-2], survivors[-2:].sum()])
        values += profit / (1 + problem.objective.discount_rate) ** year
    return values


def true_value(problem, solution):
    parts = [solution.columns[table]["effort"] for table in ("fleets", "tail_fleets") if table in solution.columns]
    efforts = np.concatenate(parts).reshape(-1, len(problem.fleets.by_name()))
    objective = problem.objective
    tail = 0 if objective.terminal == "none" else int(16 / objective.discount_rate)
    return plain_values(problem, efforts, objective.years + tail).sum()
