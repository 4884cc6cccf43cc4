"""Random stocks by body mass with their features combined, and their values by plain sums over a fine grid."""

import numpy as np
from random_problems.by_size import Chooser, evaluate
from scipy.integrate import cumulative_trapezoid
from scipy.optimize import brentq

import optfish

FORMS = (*["open_access"] * 8, *["managed", "best_yield", "best_profit", "best_profit"] * 3, "largest_yield")


def generate(seed):
    choose = Chooser(seed)
    k, heavy = choose.between(0.03, 2), choose.between(1e-2, 1e6)
    rising = {"model": "saturating", "half": heavy * choose.between(0.005, 0.3), "exponent": choose.uniform(1, 4)}
    stock = {
        "egg_weight": heavy * choose.between(1e-8, 1e-3),
        "maturation_weight": heavy * choose.uniform(0.03, 0.5),
        "max_weight": choose.sometimes(0.25, heavy * choose.uniform(0.6, 0.95)),
        "natural_mortality": k * choose.between(0.4, 3),
        "mortality_exponent": choose.sometimes(0.75, choose.uniform(0, 0.3), 0.0),
    }
    problem = optfish.OpenAccess(
        growth={"model": "von_bertalanffy", "k": k, "exponent": choose.uniform(2.6, 3.4), "asymptotic_weight": heavy},
        stock=stock,
        recruitment={
            "model": choose.one_of("constant", "beverton_holt", "ricker"),
            "unfished": choose.between(1e-1, 1e12),
            "ceiling": choose.between(1.01, 30),
        },
        harvest={"catchability": choose.between(1e-6, 10), "by_weight": choose.sometimes(0.35, rising)},
        price=choose.price_curve(choose.between(1e-4, 1e4), heavy),
        cost={
            "per_effort": 1,
            "by_weight": choose.sometimes(
                0.35, {"model": "polynomial", "coefficients": [1, choose.between(0.2, 5) / heavy]}
            ),
        },
    )
    life = _Life(problem)
    just_pays = (life.flux * life.weights * life.price / life.effort_cost)[life.weights < 0.9 * heavy].max()
    changes = {"cost.per_effort": just_pays / choose.between(0.7, 300), "policy.form": choose.one_of(*FORMS)}
    if changes["policy.form"] == "managed":
        changes["policy.managed_weight"] = choose.sometimes(0.5, heavy * choose.between(0.01, 0.55))
    return problem.replace(changes)


class _Life:
    """An unfished cohort at evenly spaced values of u, where weight = asymptote x (1 - exp(-u))^exponent."""

    def __init__(self, problem, extra_weights=()):
        growth, stock = problem.growth, problem.stock
        self.problem, heavy, power = problem, growth.asymptotic_weight, growth.exponent

        def scaled_age(weights):
            return -np.log1p(-((np.asarray(weights) / heavy) ** (1 / power)))

        last = 80 * growth.k / stock.natural_mortality if stock.max_weight is None else scaled_age(stock.max_weight)
        ages = np.union1d(
            np.geomspace(scaled_age(stock.egg_weight), last, 100_000),
            scaled_age([stock.maturation_weight, *extra_weights]),
        )
        self.ages, self.weights = ages / growth.k, heavy * (-np.expm1(-ages)) ** power
        mortality = stock.natural_mortality * (self.weights / heavy) ** -stock.mortality_exponent
        self.flux = problem.recruitment.unfished * np.exp(-cumulative_trapezoid(mortality, self.ages, initial=0))
        biomass, mature = self.flux * self.weights, self.weights[1:] + self.weights[:-1] > 2 * stock.maturation_weight
        self.spawners = np.diff(self.ages) * (biomass[1:] + biomass[:-1]) / 2 * mature  # between each two ages
        self.price = evaluate(problem.price, self.weights * (1 + 1e-12))
        relative_growth = power * growth.k * np.exp(-ages) / -np.expm1(-ages)
        cost = problem.cost.per_effort * self._factor(problem.cost.by_weight)
        self.effort_cost = (
            cost * relative_growth / (problem.harvest.catchability * self._factor(problem.harvest.by_weight))
        )

    def _factor(self, curve):
        return 1.0 if curve is None else evaluate(curve, self.weights)

    def recruits(self, spawning_ratio):
        """Over the unfished, in the steady state."""
        model, ceiling = self.problem.recruitment.model, self.problem.recruitment.ceiling
        ratio = np.maximum(spawning_ratio, 1e-300)
        if model == "beverton_holt":
            return np.maximum(ceiling - (ceiling - 1) / ratio, 0.0)
        if model == "ricker":  # R = S exp(b (1 - S)), which peaks at exp(b - 1) / b
            decline = brentq(lambda b: np.exp(b - 1) / b - ceiling, 1, 50)
            return np.maximum(1 + np.log(ratio) / decline, 0.0) / ratio
        return np.ones_like(ratio)


def true_value(problem, solution):
    """The steady yield, or the owner's profit, when each cell loses its reported share of the fish."""
    table = solution.tables["sizes"]
    weights, fishing = table["weight"].to_numpy(), -np.log1p(-table["share_taken"].to_numpy())
    if problem.policy.form in ("open_access", "largest_yield"):  # a yearly rate, so even over a cell's ages
        parts, heavy, power = (np.arange(20) + 0.5) / 20, problem.growth.asymptotic_weight, problem.growth.exponent
        # What a fish lacks of the asymptotic length falls exponentially with age.
        before, after = (1 - (table[[edge]].to_numpy() / heavy) ** (1 / power) for edge in ("from_weight", "to_weight"))
        weights = (heavy * (1 - before * (after / before) ** parts) ** power).ravel()
        fishing = (fishing / len(parts)).repeat(len(parts))
    life = _Life(problem, weights[fishing > 0])
    at = np.searchsorted(life.weights, weights[fishing > 0] * (1 - 1e-13))
    impulses = np.bincount(at, fishing[fishing > 0], len(life.weights))
    left = np.exp(-np.cumsum(impulses))
    spawners = life.spawners
    caught = life.recruits(spawners @ left[:-1] / spawners.sum()) * life.flux * life.weights * left * np.expm1(impulses)
    if problem.policy.form == "best_profit":
        return float(caught @ life.price - impulses @ life.effort_cost)
    return float(caught.sum())


def best_value(problem):
    """The best fishery at any one mass, on a grid of masses and shares. Open access maximises nothing."""
    form, given = problem.policy.form, problem.policy.managed_weight
    if form in ("open_access", "largest_yield") or (form == "managed" and given is None):
        return None
    life = _Life(problem, [given] if given else [])
    spawned = np.append(0.0, np.cumsum(life.spawners))
    at = np.searchsorted(life.weights, [given * (1 - 1e-13)]) if given else np.arange(len(life.weights))[::-50]
    fishing = np.geomspace(1e-3, 20, 400)[:, None]
    share = -np.expm1(-fishing)
    caught = life.recruits(1 - share * (1 - spawned[at] / spawned[-1])) * share * (life.flux * life.weights)[at]
    gains = caught * life.price[at] - fishing * life.effort_cost[at] if form == "best_profit" else caught
    return float(gains.max(initial=0.0))


def is_solvable(problem):
    """No fishing is always possible, and entry always stops once the stock is thin enough."""
    return True
