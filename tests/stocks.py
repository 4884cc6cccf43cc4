"""Seeded random stocks, from sprat to redfish, in random units."""

import numpy as np

import optfish
from optfish.formulations.open_access.cells import grid_edges, unfished_cells
from optfish.problems.age_structured.parameters import parameters_of
from optfish.problems.open_access import parameters as open_access
from optfish.problems.size_game import parameters as size_game


def random_stock(seed, form=None):
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    youngest, count = int(random.integers(0, 4)), int(random.integers(5, 21))
    ages = np.arange(youngest, youngest + count)
    mortality = np.clip(between(2, 4.5) / count, 0.08, 0.9) * (1 + random.uniform(0, 2) * np.exp(-(ages - youngest)))
    weight = between(0.05, 5000) * (1 - np.exp(-between(2, 5) / ages[-1] * (ages + 0.3))) ** 3
    maturing = youngest + count * random.uniform(0.1, 0.45)
    maturity = 1 / (1 + np.exp(-(ages - maturing) / between(0.2, 1.2)))
    plus_group, late = bool(random.random() < 0.7), random.choice([0, 0, 0.25, 0.6])
    alive = np.exp(-np.append(0, np.cumsum(mortality[:-1])))
    alive[-1] /= 1 - plus_group * np.exp(-mortality[-1])
    recruits, steepness = between(1, 1e10), random.uniform(0.45, 0.95)
    ssb = recruits * float(alive * np.exp(-late * mortality) @ (weight * maturity))
    growth = 4 * steepness / (1 - steepness)  # of a small stock, in one generation
    humped = min(growth, 7)  # a steeper Ricker curve cycles
    recruitment = [
        {"model": "beverton_holt", "a": recruits * growth / (growth - 1), "b": ssb / (growth - 1)},
        {"model": "ricker", "a": humped * recruits / ssb, "b": np.log(humped) / ssb},
        {"model": "hockey_stick", "a": min(growth, 10) * recruits / ssb, "b": recruits},
        {"model": "constant", "a": recruits},
    ][random.choice(4, p=[0.4, 0.2, 0.25, 0.15])]
    selectivity = [
        {"model": "logistic", "midpoint": maturing + random.uniform(-1.5, 1.5), "width": between(0.3, 1.5)},
        {"model": "knife_edge", "first_age": int(maturing)},
        {"model": "power", "of": "weight", "reference": weight[-1], "exponent": random.uniform(0.5, 1.5)},
    ][random.integers(3)]
    level, biomass = between(0.01, 100), recruits * float(alive @ weight)
    price = [
        {"model": "constant", "level": level},
        {"model": "linear", "level": level, "slope": level * random.uniform(0, 1), "pivot": weight[count // 2]},
        {"model": "weight_classes", "boundaries": [weight[count // 3]], "prices": [0.5 * level, level]},
    ][random.integers(3)]
    catch = 0.2 * mortality[-1] * biomass  # roughly sustainable
    revenue = level * catch
    depleted = random.random() < 0.4
    limits = {}
    if random.random() < 0.25:
        limits |= {"min_ssb": ssb * random.uniform(0.2, 0.6), "min_ssb_from_year": 15 * depleted}
    if random.random() < 0.15:
        limits["max_catch"] = catch * between(0.5, 3)
    chosen = form or random.choice(["constant", "path", "steady_state"])
    if random.random() < 0.15 and chosen == "path":
        limits["max_catch_change"] = random.uniform(0.1, 0.4)
    demand = {
        "model": random.choice(["linear", "isoelastic"]),
        "reference_catch": catch,
        "flexibility": between(0.05, 0.4),
    }
    return optfish.AgeStructured(
        stock={
            "table": {"age": ages, "weight": weight, "maturity": maturity, "natural_mortality": mortality},
            "plus_group": plus_group,
            "initial": recruits * alive * random.uniform(0.4, 1.1, count) if depleted else "unfished",
            "f_before_spawning": late,
            "m_before_spawning": late,
        },
        recruitment=recruitment,
        selectivity=selectivity,
        price=price,
        demand=demand if random.random() < 0.2 else None,
        cost={
            "fixed": revenue * random.choice([0, 0.05]),
            "per_catch": level * random.uniform(0, 0.4),
            "per_effort": revenue * random.choice([0, between(0.1, 2)]),
            "per_effort_squared": revenue * random.choice([0, between(0.3, 10)]),
        },
        objective={
            "maximize": random.choice(["profit", "yield"], p=[0.85, 0.15]),
            "discount_rate": random.choice([0, 0.02, 0.05, 0.1, 0.15], p=[0.1, 0.2, 0.4, 0.2, 0.1]),
            "years": int(random.integers(20, 81)),
            "terminal": random.choice(["steady_state", "none"], p=[0.6, 0.4]),
        },
        policy={"form": chosen, "max_effort": random.choice([1.0, 2.0, 3.0])},
        limits=limits,
    )


def random_managed_stock(seed, form=None):
    """With either catch equation, and by chance discards, density dependence, noise, a rule and a chosen gear."""
    problem, random = random_stock(seed, "path"), np.random.default_rng([seed, 1])
    life, count = parameters_of(problem).stock, len(parameters_of(problem).stock.ages)

    def one_of(*options):
        return options[random.integers(len(options))]

    form = form or one_of("constant", "path", "steady_state", "rule", "rule", "rule")
    changes = {"policy.form": form, "objective.years": min(problem.objective.years, 50)}
    if random.random() < 0.6:
        elasticity = random.uniform(0.6, 1.05) + random.uniform(-0.05, 0.05, count)
        typical = np.median((life.unfished * life.weight) ** (elasticity - 1))
        changes["harvest"] = {
            "model": "cobb_douglas",
            "catchability": 0.5 / typical,
            "stock_elasticity": elasticity,
            "effort_elasticity": one_of(1, random.uniform(0.6, 1), random.uniform(0.85, 1.1)),
        }
    if random.random() < 0.3:
        changes["stock.catch_weight"] = life.weight * random.uniform(1, 1.3, count)
        changes["stock.landed_fraction"] = np.minimum(np.linspace(0.2, 2, count), 1)
    if random.random() < 0.25:
        steps = {"sparse_below": 0.3 * life.unfished, "dense_above": 0.9 * life.unfished, "width": 0.2}
        changes["density"] = {"sparse_weight": 1.1 * life.weight, "dense_weight": 0.92 * life.weight, **steps}
    if form in ("rule", "replan", "foresight"):
        residuals = {"model": "residuals", "values": life.unfished[0] * random.normal(0, 0.4, 20)}
        noise = one_of({"model": "lognormal", "cv": random.uniform(0.2, 1), "autocorrelation": 0.3}, residuals)
        changes["noise"] = noise | {"replicates": 60 if form == "rule" else 2}
    if form == "rule":
        model = one_of("proportional", "proportional", "fixed_effort", "escapement", "harvest_rate", "fixed_catch")
        ices = {"model": "control_rule", "trigger": 0.3 * life.unfished @ life.spawning_weight}
        changes["rule"] = one_of(*[{"model": model}] * 5, ices) | {"replicates": 60}
        changes["policy.first_age"] = one_of(None, None, "best", "moving")
    elif form in ("constant", "steady_state"):
        changes["policy.first_age"] = one_of(None, None, "best")
    return problem.replace(changes)


def random_size_game(seed):
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def one_of(*options):
        return options[random.integers(len(options))]

    mortality, heavy, level = between(0.01, 2), between(0.01, 1000), between(0.1, 100)
    ages = np.linspace(0, 12 / mortality, 25)
    von_bertalanffy = {"model": "von_bertalanffy", "asymptotic_length": 1, "k": mortality * between(0.4, 2.5)}
    biology = one_of(
        {"weight": {"model": "polynomial", "coefficients": [0, heavy * mortality / 3]}},
        {
            "weight": {
                "model": "allometric",
                "coefficient": heavy * (mortality / 3) ** (b := random.uniform(1, 3)),
                "exponent": b,
            }
        },
        {"growth": von_bertalanffy, "weight": {"model": "allometric", "coefficient": heavy, "exponent": 3}},
        {"table": {"size": ages, "weight": heavy * (1 - np.exp(-0.7 * mortality * ages)) ** 3}},
    )
    price = one_of(
        {"model": "constant", "level": level},
        {"model": "polynomial", "coefficients": [level, level / heavy * between(0.1, 3)]},
        {
            "model": "linear",
            "level": level,
            "slope": 0.8 * level,
            "pivot": heavy / 3,
            "floor": level / 2,
            "cap": 2 * level,
        },
        {"model": "weight_classes", "boundaries": [heavy / 20, heavy / 4], "prices": [0.7 * level, level, 1.2 * level]},
    )
    stock = {"recruits": between(1, 1e9), "natural_mortality": mortality, "table": biology.pop("table", None)}
    game = optfish.SizeGame(stock=stock, price=price, cost={"per_effort": 1}, **biology)
    cohort = size_game.parameters_of(game).cohort
    knife_edge, unit = random.random() < 0.6, one_of("none", "none", "numbers", "weight", "value")
    weight, value = cohort.curves.weight_and_value_at(cohort.peak_size)
    peak = {"none": 0, "numbers": 1, "weight": weight, "value": value}[unit] * cohort.unfished_numbers(cohort.peak_size)
    changes = {
        "cost.per_effort": cohort.peak_biovalue * between(0.005, 0.7) / (mortality if knife_edge else 1),
        "fleet.selectivity": "knife_edge" if knife_edge else "perfect",
        "fleet.players": round(between(1, 50)),
        "fleet.max_effort": one_of(None, None, None, mortality * between(0.5, 10)),
        "limits.min_size": one_of(None, None, None, cohort.peak_size * random.uniform(0.2, 1.2)),
        "quota": {"unit": unit, "size": one_of("best", *[float(peak) * between(0.05, 1) or "best"] * 2)},
        "tax": one_of(None, None, None, {"unit": "value", "rate": random.uniform(0, 0.5)}),
    }
    return game.replace(changes)


def random_biomass(seed):
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def sometimes(value, otherwise=None):
        return value if random.random() < 0.3 else otherwise

    rate, capacity, catchability, price = between(0.05, 2), between(1, 1e9), between(1e-5, 2), between(0.1, 1000)
    initial, effort, revenue = (
        capacity * random.uniform(0.05, 1.2),
        rate / catchability / 2,
        price * rate * capacity / 4,
    )
    return optfish.Biomass(
        stock={"growth_rate": rate, "capacity": capacity, "initial": initial},
        growth=[{"model": "logistic"}, {"model": "fox"}, {"model": "pella_tomlinson", "shape": between(0.2, 3)}][
            seed % 3
        ],
        harvest={"catchability": catchability},
        price={"model": "constant", "level": price},
        demand=sometimes({"model": "linear", "reference_catch": revenue / price, "flexibility": between(0.02, 0.4)}),
        cost={
            "per_effort": revenue / effort * between(0.02, 2.2) * (random.random() < 0.85),
            "per_effort_squared": sometimes(revenue / effort**2 * between(0.02, 1), 0),
        },
        objective={
            "discount_rate": random.choice([0, 0.02, 0.05, 0.1, 0.3]),
            "years": between(5, 150),
            "terminal": random.choice(["steady_state", "none"]),
        },
        policy={"form": sometimes("steady_state", "path"), "max_effort": sometimes(effort * between(0.7, 5))},
        limits={
            "max_catch": sometimes(revenue / price * between(0.5, 4)),
            "min_biomass": sometimes(min(initial, capacity) * random.uniform(0.3, 0.95)),
        },
    )


def random_open_access(seed):
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def one_of(*options):
        return options[random.integers(len(options))]

    k, heavy, recruits = between(0.05, 1), between(10, 1e5), between(1, 1e9)
    rising = {"model": "saturating", "half": heavy * between(0.01, 0.3), "exponent": random.uniform(1, 3)}
    problem = optfish.OpenAccess(
        growth={"model": "von_bertalanffy", "k": k, "exponent": random.uniform(2.7, 3.3), "asymptotic_weight": heavy},
        stock={
            "egg_weight": between(1e-4, 1e-2),
            "maturation_weight": heavy * random.uniform(0.1, 0.5),
            "natural_mortality": k * between(0.7, 2.5),
            "mortality_exponent": random.uniform(0, 0.3),
        },
        recruitment={
            "model": one_of("constant", "beverton_holt", "ricker"),
            "unfished": recruits,
            "ceiling": between(1.02, 3),
        },
        harvest={"catchability": between(0.01, 1), "by_weight": one_of(None, None, rising)},
        price=one_of(
            {"model": "constant", "level": 1},
            rising,
            {"model": "weight_classes", "boundaries": [heavy / 5], "prices": [1, 2]},
        ),
        cost={
            "per_effort": 1,
            "by_weight": one_of(None, None, {"model": "polynomial", "coefficients": [1, 1 / heavy]}),
        },
    )
    parameters = open_access.parameters_of(problem)
    cells = unfished_cells(parameters, grid_edges(parameters))
    just_pays = cells.revenue_over_cost[cells.middles < 0.9 * heavy].max()
    form = one_of(*["open_access"] * 5, "managed", "best_yield", "best_profit")
    return problem.replace({"cost.per_effort": just_pays / between(0.7, 50), "policy.form": form})
