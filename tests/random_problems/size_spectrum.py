"""Random seas and fleets with their features combined, and their rents by a separate solution of the spectrum."""

import numpy as np
from random_problems.by_size import Chooser, evaluate
from scipy.optimize import least_squares, minimize, root

import optfish

REGIMES = (*["optimum"] * 8, *["nash"] * 4, *["open_access"] * 3, *["today"] * 3, "path")
# Classes, cells per doubling and the heaviest plankton; then recruit level, recruit exponent and volume.
PRESETS = {"coarse": (7, 1, 0.27, 0.009406, -0.5161, 0.8066e14), "medium": (13, 2, 0.27, 0.01642, -0.6261, 1.0916e14)}


def generate(seed):
    choose = Chooser(seed)
    regime, money = choose.one_of(*REGIMES), choose.between(1e-3, 1e3)
    preset = "coarse" if regime == "path" else choose.sometimes(0.05, "medium", "coarse")
    ecosystem = {"preset": preset, "volume": PRESETS[preset][5] * choose.between(1e-5, 10)}
    usual = {"max_intake": 20, "metabolism": 2.4, "resource_rate": 4, "diet_width": 1.3, "background_mortality": 2}
    ecosystem |= {
        key: value * choose.between(0.85, 1.15) for key, value in usual.items() if choose.sometimes(0.3, True)
    }

    fleets = {
        "forage": {"price": {"model": "constant", "level": 161 * money * choose.between(0.5, 3)}},
        "large": {"price": choose.price_curve(2000 * money, 10.0), "half_weight": choose.between(40, 800)},
    }
    if choose.sometimes(0.2, True):
        anglers = {"from_class": 4000, "half_weight": choose.between(500, 5000)}
        fleets["anglers"] = anglers | {"price": {"model": "constant", "level": 5000 * money}}
    for name, fleet in fleets.items():
        fleet["effort_today"] = choose.between(0.1, 1.5) * (0.1 if name == "anglers" else 1)
        fleet["stock_elasticity"] = choose.uniform(0.1, 0.9)
        fleet["rent_margin"] = choose.uniform(-0.1, 0.5)
        # Open access leaves no rent without a tax, and a value of zero cannot be judged in relative terms.
        fleet["tax"] = choose.sometimes(1 if regime == "open_access" else 0.2, money * choose.between(1, 20), 0.0)
    fleets["forage"] |= choose.sometimes(
        0.3, _held_or_absent(choose, regime, ecosystem["volume"] / PRESETS[preset][5]), {}
    )
    rate = choose.sometimes(0.25 * (regime != "path"), 0.0, choose.uniform(0.01, 0.2))
    policy = {"regime": regime, "hold": choose.sometimes(0.25, "yield", "effort")}
    policy["max_effort"] = choose.sometimes(0.25, choose.between(1.5, 5))
    path = {"steps": choose.one_of(2, 4), "step": choose.one_of(0.5, 1.0)}
    return optfish.SizeSpectrum(
        ecosystem=ecosystem, fleets=fleets, objective={"discount_rate": rate}, policy=policy, path=path
    )


def _held_or_absent(choose, regime, sea_size):
    options = [{"effort": choose.between(0.1, 1.5)}, {"present": False}]
    if regime != "path":
        options.append({"catch": 1e5 * sea_size * choose.between(0.1, 1)})
    return choose.one_of(*options)


class Sea:
    """The equations of the manual on its grid, with each class marched from the egg upwards."""

    def __init__(self, problem):
        self.given = given = problem.ecosystem
        classes, fineness, cutoff, level, exponent, volume = PRESETS[given.preset]
        self.fleets = {name: fleet for name, fleet in problem.fleets if fleet.present}
        self.tonnes = 1e-6 * (given.volume or volume)
        self.asymptotes = 2.0 ** np.linspace(4, 16, classes)[:, None]
        top = int(np.ceil(fineness * np.log2(2**16 / 0.001)))
        self.prey = 0.001 * 2.0 ** (np.arange(-15 * fineness, top + 1) / fineness)
        self.egg, self.prey_widths = 15 * fineness, self.prey * (2 ** (1 / fineness) - 1)
        self.weights, self.widths = self.prey[self.egg :], self.prey_widths[self.egg :]
        self.capacity = given.resource_level * self.prey ** (given.intake_exponent - given.search_exponent - 2)
        self.plankton_capacity = self.capacity * (self.prey <= cutoff)
        shares = self.asymptotes[:, 0] ** exponent
        self.recruits = level * self.capacity[self.egg] * shares / shares.sum()
        ratios = np.log(np.outer(self.weights, 1 / self.prey) / given.predator_prey_ratio)
        self.liking = np.exp(-0.5 * (ratios / given.diet_width) ** 2)
        relative = self.weights / self.asymptotes
        spawning = relative ** (1 - given.intake_exponent) / (1 + (given.maturation / relative) ** 10)
        self.growing = (1 - spawning) * (relative < 1)
        self.gear = np.array([self._gear(fleet) for fleet in self.fleets.values()])

    def _gear(self, fleet):
        fished = (self.asymptotes > fleet.from_class - 1e-6) & (self.asymptotes < (fleet.below_class or np.inf) - 1e-6)
        return fished * 0.5 * (1 + np.tanh(0.5 * fleet.steepness * (self.weights**0.33 - fleet.half_weight**0.33)))

    def _respond(self, community, efforts, before, rate):
        given, weights = self.given, self.weights
        search, most = (
            given.search_volume * weights**given.search_exponent,
            given.max_intake * weights**given.intake_exponent,
        )
        food = search * (self.liking @ (community * self.prey * self.prey_widths))
        feeding = food / (food + most)
        eaten = self.liking.T @ ((1 - feeding) * search * community[self.egg :] * self.widths)
        spare = given.assimilation * feeding * most - given.metabolism * weights**given.metabolism_exponent
        growth = np.maximum(spare, 0) * self.growing
        dying = given.background_mortality * self.asymptotes ** (given.intake_exponent - 1)
        dying = dying + eaten[self.egg :] + np.einsum("f,fcw->cw", efforts, self.gear)
        fish = np.zeros_like(growth)
        fish[:, 0] = self.recruits
        for j in range(1, len(weights)):
            arriving = growth[:, j - 1] * fish[:, j - 1] / self.widths[j] + rate * before[0][:, j]
            fish[:, j] = arriving / (growth[:, j] / self.widths[j] + dying[:, j] + rate)
        regrowth = given.resource_rate * self.prey ** (given.metabolism_exponent - 1)
        return fish, (regrowth * self.plankton_capacity + rate * before[1]) / (regrowth + eaten + rate)

    def _community(self, state):
        return state[1] + np.append(np.zeros(self.egg), state[0].sum(axis=0)) + 1e-12 * self.capacity

    def step(self, before, efforts, rate):
        """Fish and plankton after an implicit step of 1 / rate years; at rate 0, the steady state near `before`."""

        def miss(logs):
            return np.log(self._community(self._respond(np.exp(logs), efforts, before, rate))) - logs

        guess = before
        for _ in range(4):
            with np.errstate(all="ignore"):
                found = root(miss, np.log(self._community(guess)), tol=1e-12)
            if np.abs(found.fun).max() < 1e-8:
                return self._respond(np.exp(found.x), efforts, before, rate)
            for _ in range(100 if rate == 0 else 10):
                guess = self._respond(self._community(guess), efforts, guess, 10.0)
        raise ArithmeticError("the separate method finds no sea at these efforts")

    def steady(self, efforts):
        state = np.zeros(self.growing.shape), self.plankton_capacity
        for _ in range(300):
            state = self._respond(self._community(state), efforts, state, 10.0)
        return self.step(state, efforts, 0.0)

    def stocks_and_values(self, state):
        biomass = (self.gear * state[0]).sum(axis=1) * self.weights * self.widths
        prices = np.array([evaluate(fleet.price, self.weights / 1000) for fleet in self.fleets.values()])
        return biomass.sum(axis=1), (biomass * prices).sum(axis=1)

    def of_fleets(self, key):
        return np.array([getattr(fleet, key) for fleet in self.fleets.values()], float)

    def rent(self, state, efforts, today):
        """The cost of effort is calibrated to each fleet's rent margin in the sea `today`."""
        (stock, value), (stock_today, value_today) = self.stocks_and_values(state), self.stocks_and_values(today)
        relative = (stock / stock_today) ** (1 - self.of_fleets("stock_elasticity"))
        return float(self.tonnes * efforts @ (value - (1 - self.of_fleets("rent_margin")) * value_today * relative))


def true_value(problem, solution):
    """The steady rent of the reported efforts; for a path, their present value in the problem's own time steps."""
    sea = Sea(problem)
    today = sea.steady(sea.of_fleets("effort_today"))
    if problem.policy.regime != "path":
        efforts = np.array([solution.summary[f"effort_{name}"] for name in sea.fleets])
        return sea.rent(sea.steady(efforts), efforts, today)
    *steps, last = solution.tables["years"][[f"effort_{name}" for name in sea.fleets]].to_numpy()
    rate, step, state, value = problem.objective.discount_rate, problem.path.step, today, 0.0
    for t, efforts in enumerate(steps, 1):
        state = sea.step(state, efforts, 1 / step)
        value += step * sea.rent(state, efforts, today) / (1 + rate * step) ** t
    return value + sea.rent(sea.step(state, last, rate), last, today) / rate / (1 + rate * step) ** len(steps)


def best_value(problem):
    """The best steady rent that a search finds. Only the undiscounted optimum maximises that."""
    sea = Sea(problem)
    if (
        problem.policy.regime != "optimum"
        or problem.objective.discount_rate
        or np.isfinite(sea.of_fleets("catch")).any()
    ):
        return None
    start, held = sea.of_fleets("effort_today"), sea.of_fleets("effort")
    today = sea.steady(start)
    revenue = sea.tonnes * sea.stocks_and_values(today)[1].sum()
    most = problem.policy.max_effort or 10
    bounds = [(0, most) if np.isnan(effort) else (effort, effort) for effort in held]

    def loss(efforts):
        return -sea.rent(sea.step(today, efforts, 0.0), efforts, today) / revenue

    found = minimize(
        loss, np.where(np.isnan(held), start, held), method="SLSQP", bounds=bounds, options={"eps": 1e-5, "ftol": 1e-8}
    )
    return float(-found.fun * revenue)


def is_solvable(problem):
    """Recruitment is fixed, so every effort has a steady state, unless the fish starve today.

    In the regime `today` nobody chooses, so the catches that are held must also be ones that the sea can give.
    """
    sea = Sea(problem)
    today = sea.steady(sea.of_fleets("effort_today"))
    if not today[0][-1, -1] > 0:
        return False
    return problem.policy.regime != "today" or _least_miss_of_held_catches(problem, sea, today) < 1e-3


def _least_miss_of_held_catches(problem, sea, today):
    """The largest relative miss of a held catch, at the best efforts that a search from several starts finds."""
    efforts_today, given, targets = (sea.of_fleets(key) for key in ("effort_today", "effort", "catch"))
    if problem.policy.hold == "yield":
        yields_today = sea.tonnes * efforts_today * sea.stocks_and_values(today)[0]
        targets = np.where(np.isnan(given) & np.isnan(targets), yields_today, targets)
    held, most = np.isfinite(targets), problem.policy.max_effort or 10
    if not held.any():
        return 0.0

    def misses(chosen):
        efforts = np.where(np.isnan(given), efforts_today, given)
        efforts[held] = chosen
        catches = sea.tonnes * efforts * sea.stocks_and_values(sea.step(today, efforts, 0.0))[0]
        return catches[held] / targets[held] - 1

    starts = [np.minimum(factor * efforts_today[held], most) for factor in (0.1, 1, 3)]
    searches = [least_squares(misses, start, bounds=(0, most), diff_step=1e-5, ftol=1e-5) for start in starts]
    return min(float(np.abs(found.fun).max()) for found in searches)
