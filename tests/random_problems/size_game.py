"""Random size games with their features combined, and their values by plain sums over a fine grid of sizes."""

import numpy as np
from random_problems.by_size import Chooser, evaluate
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq

import optfish


def generate(seed):
    choose = Chooser(seed)
    mortality, heavy = choose.between(0.003, 5), choose.between(1e-4, 1e5)
    biology = _biology(choose, mortality, heavy)
    stock = {"recruits": choose.between(1e-2, 1e11), "natural_mortality": mortality} | biology.pop("stock", {})
    price = choose.price_curve(choose.between(1e-3, 1e4), heavy)
    game = optfish.SizeGame(stock=stock, price=price, cost={"per_effort": 1}, **biology)

    sizes = _grid(game)
    biovalue = _measures(game, sizes)["value"] * _unfished(game, sizes)
    peak, knife_edge = float(sizes[biovalue.argmax()]), choose.sometimes(0.6, True, False)
    players = choose.one_of(1, 1, 1, 2, 2, 3, 5, 20, 1000, "free_entry")
    cost = biovalue.max() * choose.between(0.003, 1.1) / (mortality if knife_edge else 1)
    changes = {
        "fleet.selectivity": "knife_edge" if knife_edge else "perfect",
        "fleet.players": players,
        "fleet.max_effort": choose.sometimes(0.25, mortality * choose.between(0.3, 20)),
        "cost.per_effort": cost,
        "limits.min_size": choose.sometimes(0.3, peak * choose.uniform(0.2, 1.3)),
        "limits.max_effort": choose.sometimes(0.15, mortality * choose.between(0.3, 20)),
    }
    if knife_edge or players == 1:
        changes["cost.per_effort_squared"] = choose.sometimes(0.25, cost / mortality * choose.between(0.01, 2))
    at_peak = {unit: float(amount) for unit, amount in _measures(game, peak).items()}
    if unit := choose.sometimes(0.5, choose.one_of("numbers", "weight", "value")):
        size = at_peak[unit] * float(_unfished(game, peak)) * choose.between(0.02, 1.2)
        reported = choose.one_of("highest", "lowest")
        changes["quota"] = {"unit": unit, "size": choose.sometimes(0.2, "best", size), "reported": reported}
    # Free entry and the race leave no rent without a tax, and a value of zero cannot be judged in relative terms.
    no_rent = players == "free_entry" or (players != 1 and not knife_edge)
    if unit := choose.sometimes(1 if no_rent else 0.3, choose.one_of("numbers", "weight", "value")):
        changes["tax"] = {"unit": unit, "rate": choose.uniform(0.02, 0.5) * at_peak["value"] / at_peak[unit]}
    if "quota" not in changes and players != 1:
        changes |= choose.sometimes(0.15, {choose.one_of("limits.min_size", "limits.max_effort"): "best"}, {})
    if knife_edge and players not in (1, "free_entry"):
        changes["best_reply.rival_sizes"] = choose.sometimes(0.15, [0.3 * peak, peak])
    return game.replace(changes)


def _biology(choose, mortality, heavy):
    power, ages = choose.uniform(1, 3.3), np.linspace(0, 12 / mortality, choose.one_of(13, 25, 61))
    length = choose.between(1, 200)
    return choose.one_of(
        {"weight": {"model": "polynomial", "coefficients": [0, heavy * mortality / 3]}},
        {"weight": {"model": "allometric", "coefficient": heavy * (mortality / 3) ** power, "exponent": power}},
        {
            "growth": {
                "model": "von_bertalanffy",
                "asymptotic_length": length,
                "k": mortality * choose.between(0.3, 4),
            },
            "weight": {"model": "allometric", "coefficient": heavy / length**3, "exponent": 3},
            "stock": {"max_size": choose.sometimes(0.3, 9 / mortality)},
        },
        {"stock": {"table": {"size": ages, "weight": heavy * (1 - np.exp(-0.7 * mortality * ages)) ** 3}}},
    )


def _measures(problem, sizes):
    if problem.stock.table is not None:
        weight = np.interp(sizes, problem.stock.table["size"], problem.stock.table["weight"])
    elif problem.growth is not None:
        weight = evaluate(problem.weight, problem.growth.asymptotic_length * (1 - np.exp(-problem.growth.k * sizes)))
    else:
        weight = evaluate(problem.weight, sizes)
    return {"numbers": np.ones_like(weight), "weight": weight, "value": weight * evaluate(problem.price, weight)}


def _unfished(problem, sizes):
    return problem.stock.recruits * np.exp(-problem.stock.natural_mortality * sizes)


def _last_size(problem):
    return problem.stock.max_size or 60 / problem.stock.natural_mortality


def _grid(problem):
    return _last_size(problem) * np.linspace(0, 1, 6001) ** 2


def true_value(problem, solution):
    """The rent of the reported efforts."""
    share = 0 if problem.fleet.players == "free_entry" else 1 / problem.fleet.players
    linear, squared = problem.cost.per_effort, problem.cost.per_effort_squared * share
    mortality = problem.stock.natural_mortality
    if problem.fleet.selectivity == "knife_edge":
        first, effort = solution.summary["first_size"], solution.summary["effort"]
        if first is None:
            return 0.0
        # A share effort / total of the deaths are catch. Each cell holds at most a millionth of the deaths, and the
        # even cells resolve the few old and valuable fish, which matter where rent is a sliver of revenue.
        total = mortality + effort
        quantiles, even = -np.log1p(-np.arange(1e6) / 1e6), np.linspace(0, 60, 60_001)
        edges = np.minimum(np.union1d(quantiles, even), total * (_last_size(problem) - first))
        dying = np.exp(-edges[:-1]) * -np.expm1(-np.diff(edges))
        values = _measures(problem, first + (edges[1:] + edges[:-1]) / (2 * total))["value"]
        revenue = effort / total * _unfished(problem, first) * (dying @ values)
        return float(revenue - linear * effort - squared * effort**2)
    # A cell's effort is spread over it in many small impulses.
    table, parts = solution.tables["sizes"], 200
    edges, efforts = table["size"].to_numpy(), table["effort"].to_numpy()[:-1]
    widths = np.diff(edges)
    sizes = (edges[1:, None] - widths[:, None] * (np.arange(parts)[::-1] + 0.5) / parts).ravel()
    sizes = np.where(widths.repeat(parts) > 1e-12 * sizes, sizes, edges[1:].repeat(parts) * (1 + 1e-13))
    fishing = (efforts / parts).repeat(parts)
    caught = _unfished(problem, sizes) * np.exp(fishing - np.cumsum(fishing)) * -np.expm1(-fishing)
    bursts = np.divide(efforts**2, widths, out=np.zeros_like(widths), where=widths > 0).sum()
    return float(caught @ _measures(problem, sizes)["value"] - linear * efforts.sum() - squared * bursts)


def best_value(problem):
    """The best rent on a grid of policies. Only an untaxed sole owner maximises rent."""
    if problem.fleet.players != 1 or problem.tax.unit != "none":
        return None
    caps = [cap for cap in (problem.fleet.max_effort, problem.limits.max_effort) if cap is not None]
    if problem.fleet.selectivity == "perfect" and (caps or problem.cost.per_effort_squared):
        return None  # the best policy is then no impulse
    sizes, mortality = _grid(problem), problem.stock.natural_mortality
    sizes = sizes[sizes >= (problem.limits.min_size or 0)]
    measures, best = _measures(problem, sizes), 0.0
    quota = np.inf if problem.quota.size == "best" else problem.quota.size
    counted = measures.get(problem.quota.unit, 0 * sizes)
    for effort in np.geomspace(1e-3, 20, 150):
        if problem.fleet.selectivity == "perfect":
            caught = _unfished(problem, sizes) * -np.expm1(-effort)
            revenue, used = caught * measures["value"], caught * counted
        else:
            effort = min(effort * mortality, *caps, np.inf)
            revenue, used = (_knife_edge_catch(problem, sizes, effort, each) for each in (measures["value"], counted))
        rents = revenue - problem.cost.per_effort * effort - problem.cost.per_effort_squared * effort**2
        best = max(best, rents[used <= quota].max(initial=0.0))
    return float(best)


def _knife_edge_catch(problem, sizes, effort, per_fish):
    """For each first size. It is zero where the factors below would overflow, far beyond any best first size."""
    total = problem.stock.natural_mortality + effort
    near = sizes * total < 600
    later = -cumulative_trapezoid((per_fish * np.exp(-total * sizes))[::-1], sizes[::-1], initial=0)[::-1]
    return effort * problem.stock.recruits * np.exp(effort * sizes * near) * later * near


def is_solvable(problem):
    """Where price jumps between classes, players with a knife edge may have no equilibrium in which all do the same.

    Every other game is taken to have an answer, so that any error counts against optfish.
    """
    counted = problem.fleet.players not in (1, "free_entry") and problem.fleet.selectivity == "knife_edge"
    chosen = "best" in (problem.limits.min_size, problem.limits.max_effort) or (
        problem.quota.unit != "none" and problem.quota.size == "best"
    )
    if not counted or chosen or problem.price.model != "weight_classes":
        return True
    return _SymmetricPlay(problem).least_regret() < 1e-5


class _SymmetricPlay:
    """Tries each first size for all players, with the effort and quota price that go with it, against every reply."""

    def __init__(self, problem):
        self.problem, self.share = problem, 1 / problem.fleet.players
        fine, lowest = _grid(problem), problem.limits.min_size or 0.0
        weights = _measures(problem, fine)["weight"]
        jumps = np.interp(problem.price.boundaries, weights, fine)
        self.sizes = np.unique(np.maximum(np.concatenate([fine[::4], jumps * (1 - 1e-5), jumps * (1 + 1e-5)]), lowest))
        measures = _measures(problem, self.sizes)
        self.counted = measures.get(problem.quota.unit, 0 * self.sizes)
        taxed = problem.tax.rate * measures[problem.tax.unit] if problem.tax.unit != "none" else 0
        self.after_tax = measures["value"] - taxed
        caps = problem.fleet.max_effort, problem.limits.max_effort, 200 * problem.stock.natural_mortality
        self.most = min(cap for cap in caps if cap is not None)

    def catch(self, per_fish, own, rivals, at):
        """One player's, for each first size of their own, when the rivals start at size number `at`."""
        sizes = self.sizes
        dying = (self.problem.stock.natural_mortality + own) * sizes + rivals * np.maximum(sizes - sizes[at], 0)
        later = -cumulative_trapezoid((per_fish * np.exp(-dying))[::-1], sizes[::-1], initial=0)[::-1]
        return own * self.problem.stock.recruits * np.exp(np.minimum(own * sizes, 600)) * later

    def profit(self, own, effort, at, price):
        cost = self.problem.cost
        revenue = self.catch(self.after_tax - price * self.counted, own, effort * (1 - self.share), at)
        return revenue - cost.per_effort * own - cost.per_effort_squared * own**2

    def regret(self, at):
        """The gain from the best reply, over a player's revenue."""

        def slope(effort, price=0.0):
            more, less = (self.profit(self.share * effort * k, effort, at, price)[at] for k in (1.0001, 0.9999))
            return (more - less) / effort

        def spare_quota(effort):
            used = self.catch(self.counted, effort, 0.0, at)[at]
            return 1.0 if self.problem.quota.unit == "none" else self.problem.quota.size - used

        least, price = 1e-9 * self.most, 0.0
        if slope(least) <= 0:
            return np.inf
        effort = self.most if slope(self.most) > 0 else brentq(slope, least, self.most)
        if spare_quota(effort) < 0:
            effort = brentq(spare_quota, least, effort)
            price = slope(effort) / (slope(effort) - slope(effort, 1.0))
        own = self.share * effort
        replies = np.minimum(own * np.append(np.geomspace(0.2, 5, 21), [0.97, 1.03]), self.share * self.most)
        best = max(self.profit(reply, effort, at, price).max() for reply in replies)
        return (best - self.profit(own, effort, at, price)[at]) / self.catch(self.after_tax, own, effort - own, at)[at]

    def least_regret(self):
        biovalue = self.after_tax * _unfished(self.problem, self.sizes)
        return min(self.regret(at) for at in range(int(2 * biovalue.argmax()) + 1))
