"""Age-structured problems with numbers by year, other objectives, a mesh to choose and further limits.

They are the stocks of `age_structured`, with those features added at random. The judge shares no code with optfish.
"""

from functools import cache

import numpy as np

from . import age_structured
from .age_structured import BREACH


def generate(seed):
    base = age_structured.generate(seed)
    random = np.random.default_rng([16, seed])
    years, ages = base.objective.years, np.array(base.stock.table["age"])
    changes = {"harvest": None, "limits.max_catch_change": None, "limits.previous_catch": None}
    if base.policy.form == "rule":
        changes |= {"policy.form": "path", "rule": None}
    form = changes.get("policy.form", base.policy.form)

    def chance(probability):
        return random.random() < probability

    if chance(0.7):
        levels = {"stock.scale.price": 1, "stock.scale.natural_mortality": 1, "stock.scale.weight": 1}
        levels |= {"recruitment.a": base.recruitment.a, "cost.per_effort": base.cost.per_effort}
        levels |= {"policy.max_effort": base.policy.max_effort}
        levels |= {f"limits.{key}": level for key in ("min_ssb", "max_catch") if (level := getattr(base.limits, key))}
        columns = {key: level * random.uniform(0.9, 1.1, 3) for key, level in levels.items() if chance(0.5)}
        changes["by_year"] = {"year": [2020, 2021 + years // 3, 2025 + years], **columns}
    changes["objective.start_year"] = 2020
    if base.objective.maximize == "profit" and chance(0.4):
        changes["objective.maximize"] = "surplus"
    if chance(0.3):
        price = np.mean(base.stock.table["price"]) if base.objective.maximize == "profit" else 1
        changes["objective.stock_value"] = price * random.uniform(0.002, 0.05)
    if chance(0.3):
        changes |= {"objective.utility_curvature": random.choice([0.3, 0.5, 1, 1, 2]), "cost.fixed": 0}
    if chance(0.4):
        span = ages[-1] - ages[0]
        midpoint, width = ages[0] + 0.3 * span, random.uniform(0.04, 0.15) * span + 0.2
        changes["selectivity"] = {"model": "logistic", "midpoint": midpoint, "width": width}
        changes["policy.mesh"] = random.choice(["constant", "yearly"]).item()
        changes["policy.max_mesh"] = ages[0] + random.uniform(0.4, 0.8) * span
        changes["policy.max_mesh_change"] = 0.03 * span if chance(0.3) else None
    if chance(0.25) and form == "path":
        changes["limits.max_effort_change"] = random.uniform(0.1, 0.4)
    if chance(0.15):
        changes["limits.min_catch"] = 0.01 * np.dot(base.stock.initial, base.stock.table["weight"])
        changes["limits.max_catch"] = None
        changes.get("by_year", {}).pop("limits.max_catch", None)
    if "landed_fraction" in base.stock.table:
        changes["stock.discard_survival"] = random.uniform(0, 0.9)
    return base.replace(changes)


class Fishery(age_structured.Fishery):
    """The equations of the manual. Efforts and meshes are by year and policy, and the last year's go on."""

    def __init__(self, problem):
        super().__init__(problem)
        self.last = problem.objective.years - 1
        self.number, self.weights = cache(self.number), cache(self.weights)

    def number(self, key, year):
        """The value of a key in a year."""
        problem = self.problem
        if problem.by_year is not None and key in problem.by_year.columns:
            year = self.last if problem.policy.form == "steady_state" else year
            return np.interp(2020 + year, problem.by_year.year, problem.by_year.columns[key])
        for name in key.split("."):
            problem = getattr(problem, name)
        return problem

    def offspring(self, ssb, year):
        curve, a = self.problem.recruitment, self.number("recruitment.a", year)
        if curve.model == "hockey_stick":
            return np.minimum(a * ssb, curve.b)
        return self.recruits(ssb) * a / curve.a

    def weights(self, year):
        """Of a fish, and of its spawn; and natural mortality."""
        weight = self.table.weight * self.number("stock.scale.weight", year)
        mortality = self.table.natural_mortality * self.number("stock.scale.natural_mortality", year)
        return weight, weight * self.table.maturity * np.exp(-self.late * mortality), mortality

    def one_year(self, year, numbers, effort, mesh):
        """Survivors, spawning biomass, catch, and the gain before its utility."""
        problem, table, cost = self.problem, self.table, self.problem.cost
        weight, eggs, mortality = self.weights(year)
        if mesh is None:
            aboard = effort[:, None] * table.selectivity
        else:
            aboard = effort[:, None] / (1 + np.exp((mesh[:, None] - table.age) / problem.selectivity.width))
        kept = getattr(table, "landed_fraction", 1.0)
        fishing = aboard * (kept + (1 - kept) * (1 - (problem.stock.discard_survival or 0.0)))
        survivors = numbers * np.exp(-fishing - mortality)
        mean_numbers = (numbers - survivors) / (fishing + mortality)
        landed = mean_numbers * aboard * kept * weight
        catch, landings = mean_numbers * fishing @ weight, landed.sum(axis=1)
        ssb = numbers * np.exp(-self.late * fishing) @ eggs
        revenue = landed @ table.price * self.number("stock.scale.price", year) * self.price_factor(landings)
        costs = cost.fixed + cost.per_catch * catch + self.number("cost.per_effort", year) * effort
        gain = (
            landings if problem.objective.maximize == "yield" else revenue - costs - cost.per_effort_squared * effort**2
        )
        return survivors, ssb, catch, gain + problem.objective.stock_value * ssb

    def price_factor(self, landings):
        demand = self.problem.demand
        if demand is None or self.problem.objective.maximize != "surplus":
            return demand(landings) if demand else 1.0
        if demand.model == "linear":
            return (demand(0.0) + demand(landings)) / 2
        return demand(landings) / (1 - demand.flexibility)

    def follow(self, efforts, meshes, years, initial=None, earlier_ssb=None):
        """Utility and slack, by year and policy. Slack is negative where a limit is broken."""
        limits, curvature = self.problem.limits, self.problem.objective.utility_curvature
        numbers = np.tile(self.initial if initial is None else initial, (efforts.shape[1], 1))
        before = numbers @ self.weights(0)[1] if earlier_ssb is None else np.full(len(numbers), earlier_ssb)
        arriving = [self.offspring(before, year) for year in range(1 - self.lag, 0)]
        gains, slacks, last_effort = [], [], efforts[0]
        for count in range(years):
            effort, year = efforts[min(count, len(efforts) - 1)], min(count, self.last)
            mesh = None if meshes is None else meshes[min(year, len(meshes) - 1)]
            survivors, ssb, catch, gain = self.one_year(year, numbers, effort, mesh)
            slack = [1 - effort / self.number("policy.max_effort", year)]
            if limits.min_ssb and (year >= limits.min_ssb_from_year or initial is not None):
                slack.append(ssb / self.number("limits.min_ssb", year) - 1)
            if limits.max_catch:
                slack.append(1 - catch / self.number("limits.max_catch", year))
            if limits.min_catch:
                slack.append(catch / limits.min_catch - 1)
            if limits.max_effort_change:
                slack.append(
                    (limits.max_effort_change * last_effort - abs(effort - last_effort)) / (last_effort + 0.01)
                )
            gains.append(gain)
            slacks.append(np.min(slack, axis=0))
            arriving.append(self.offspring(ssb, year))
            numbers, last_effort = np.column_stack([arriving[count], survivors[:, :-1]]), effort
            numbers[:, -1] += self.problem.stock.plus_group * survivors[:, -1]
        gains = np.array(gains)
        if curvature:
            with np.errstate(all="ignore"):
                utility = np.log(gains) if curvature == 1 else gains ** (1 - curvature) / (1 - curvature)
            gains = np.where(gains > 0, utility, -1e100)
        return gains, np.array(slacks)

    def worth(self, efforts, meshes, least_years, breach=BREACH):
        """The value of each policy, or minus infinity if it ever breaks a limit or has no utility."""
        gains, slacks = self.follow(efforts, meshes, self.years(least_years))
        return np.where((slacks.min(axis=0) < -breach) | (gains.min(axis=0) < -1e99), -np.inf, self.value(gains))

    def constant_policies(self):
        """The values of a grid of efforts and meshes."""
        policy = self.problem.policy
        efforts = np.append(0.0, np.geomspace(1e-3, policy.max_effort, 60))
        if policy.mesh == "given":
            return self.worth(efforts[None], None, 400, 0.0)
        efforts, meshes = np.meshgrid(efforts, np.linspace(self.table.age[0], policy.max_mesh, 8))
        return self.worth(efforts.reshape(1, -1), meshes.reshape(1, -1), 400, 0.0)


def negligible_value(problem):
    return 1e-300 if problem.objective.utility_curvature else age_structured.negligible_value(problem)


def true_value(problem, solution):
    fishery, summary, years = Fishery(problem), solution.summary, solution.tables["years"]
    meshes = years["mesh"].to_numpy()[:, None] if "mesh" in years else None
    efforts = np.array([*years["effort"], summary.get("tail_effort", years["effort"].iloc[-1])])[:, None]
    if problem.policy.form != "steady_state":
        return fishery.worth(efforts, meshes, 1000)[0]
    numbers = solution.tables["ages"]["numbers"].to_numpy()
    gains, slacks = fishery.follow(efforts, meshes, 2 * len(numbers), numbers, summary["ssb"])
    return gains[-1, 0] if slacks.min() >= -BREACH else -np.inf


def best_value(problem):
    if problem.policy.form == "steady_state":
        return None
    best = Fishery(problem).constant_policies().max()
    return float(best) if np.isfinite(best) else None


def is_solvable(problem):
    """Whether a constant policy keeps the limits; and for a steady state, whether the stock is worth keeping."""
    if problem.policy.form == "steady_state" and not age_structured.is_solvable(problem):
        return False
    return bool(np.isfinite(Fishery(problem).constant_policies().max()))
