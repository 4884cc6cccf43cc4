"""Random biomass problems, and ways to judge their answers that use neither the model nor the simulator.

Everything here is worked out from the numbers of the declaration, with its own formulas for the curves.
"""

import math
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import solve_banded

import optfish


def generate(seed):
    random = np.random.default_rng([12, seed])

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def sometimes(chance, value, otherwise=None):
        return value if random.random() < chance else otherwise

    def one_of(*choices):
        return choices[random.integers(len(choices))]

    rate, capacity = between(0.02, 2), between(1e-2, 1e10)
    catchability, price = between(1e-7, 10), between(1e-3, 1e5)
    shape = between(0.2, 6)
    growth, msy_per_capacity = one_of(
        ({"model": "logistic"}, rate / 4),
        ({"model": "fox"}, rate / math.e),
        ({"model": "pella_tomlinson", "shape": shape}, rate * (1 + shape) ** (-1 - 1 / shape)),
    )
    msy = msy_per_capacity * capacity
    effort, revenue = 2 * msy_per_capacity / catchability, price * msy
    initial = capacity * one_of(
        between(0.003, 0.2), between(0.02, 0.3), round(random.uniform(0.2, 1), 1), 1.0, between(0.5, 1.6)
    )
    reference = {"reference_catch": msy * between(0.15, 2)}
    demand = one_of(
        {"model": "linear", "flexibility": between(0.02, 1.5)} | reference,
        {"model": "isoelastic", "flexibility": random.uniform(0.05, 0.8)} | reference,
    )
    floor = min(initial, capacity) * random.uniform(0.1, 1) * sometimes(0.97, 1, 3)
    return optfish.Biomass(
        stock={"growth_rate": rate, "capacity": capacity, "initial": initial},
        growth=growth,
        harvest={"catchability": catchability},
        price={"model": "constant", "level": price},
        demand=sometimes(0.35, demand),
        cost={
            "fixed": sometimes(0.25, revenue * between(0.01, 1), 0),
            "per_catch": sometimes(0.25, price * random.uniform(0, 0.7), 0),
            "per_effort": sometimes(0.7, revenue / effort * between(0.01, 2.2), 0),
            "per_effort_squared": sometimes(0.25, revenue / effort**2 * between(0.01, 1), 0),
        },
        objective={
            "maximize": sometimes(0.1, "yield", "profit"),
            "discount_rate": one_of(0.0, between(0.001, 0.02), 0.05, *random.uniform(0.01, 0.2, 3).tolist()),
            "years": one_of(between(0.5, 10), between(5, 60), between(20, 200)),
            "terminal": sometimes(0.2, "none", "steady_state"),
        },
        policy={
            "form": sometimes(0.2, "steady_state", "path"),
            "max_effort": sometimes(0.3, effort * between(0.3, 6)),
        },
        limits={"max_catch": sometimes(0.4, msy * between(0.3, 2.5)), "min_biomass": sometimes(0.35, floor)},
        grid={"method": sometimes(0.08, "finite_difference", "collocation")},
    )


def is_solvable(problem):
    """Not fishing keeps every cap, and takes the stock towards its capacity. So only a floor can be impossible."""
    fishery = Fishery(problem)
    highest_floor = min(fishery.initial, 1.0) if problem.policy.form == "path" else 1.0
    return fishery.floor <= highest_floor


class Fishery:
    """The problem in terms of u = biomass / capacity and the fishing mortality f."""

    def __init__(self, problem):
        self.problem, self.discount = problem, problem.objective.discount_rate
        self.rate, self.capacity = problem.stock.growth_rate, problem.stock.capacity
        self.catchability = problem.harvest.catchability
        self.initial = (problem.stock.initial or self.capacity) / self.capacity
        self.floor = (problem.limits.min_biomass or 0.0) / self.capacity
        self.cap = (problem.limits.max_catch or math.inf) / self.capacity
        bound = problem.policy.max_effort
        self.max_f = 10 * self.rate if bound is None else bound * self.catchability

    def growth(self, u):
        curve = self.problem.growth
        if curve.model == "fox":
            return -self.rate * np.log(u)
        shape = curve.shape if curve.model == "pella_tomlinson" else 1.0
        return self.rate * (1 - u**shape) / shape

    def gain(self, u, f):
        amount, curvature = self.amount(u, f), self.problem.objective.utility_curvature
        if not curvature:
            return amount
        amount = np.maximum(amount, 1e-30)
        return np.log(amount) if curvature == 1 else amount ** (1 - curvature) / (1 - curvature)

    def amount(self, u, f):
        return self.earnings(u, f) + self.problem.objective.stock_value * u * self.capacity

    def earnings(self, u, f):
        problem, catch, effort = self.problem, f * u * self.capacity, f / self.catchability
        if problem.objective.maximize == "yield":
            return catch
        price, demand, cost = problem.price.level, problem.demand, problem.cost
        is_surplus = problem.objective.maximize == "surplus"
        if demand is not None and demand.model == "linear":
            slope = demand.flexibility / (2 if is_surplus else 1)
            price = price * (1 + demand.flexibility - slope * catch / demand.reference_catch)
        elif demand is not None:
            price = price * ((1 + 1e-6) / (catch / demand.reference_catch + 1e-6)) ** demand.flexibility
            price = price / (1 - demand.flexibility) if is_surplus else price
        spent = cost.fixed + cost.per_catch * catch + cost.per_effort * effort + cost.per_effort_squared * effort**2
        return price * catch - spent

    def highest_f(self, u):
        return np.minimum(self.max_f, self.cap / u)

    def best_steady_gain(self):
        u = np.linspace(max(self.floor, 1e-6), 1, 400_001)
        f = np.maximum(self.growth(u), 0.0)
        return self.gain(u, f)[f <= self.highest_f(u)].max()


def true_value(problem, solution):
    """The value of the policy in a solution's tables, by Runge-Kutta steps. For a steady state, its yearly gain."""
    fishery, summary = Fishery(problem), solution.summary
    if problem.policy.form == "steady_state":
        if summary["extinction"]:
            return float(fishery.gain(0.0, 0.0))
        f = summary["effort"] * fishery.catchability
        return float(fishery.gain(_settled_stock(fishery, f), f))

    u, value = fishery.initial, 0.0
    for name in ("path", "tail"):
        rows = list(solution.tables[name].itertuples()) if name in solution.tables else []
        for row, following in pairwise(rows):
            u, gained = _follow_row(fishery, u, row, following.time - row.time)
            value += gained * math.exp(-fishery.discount * row.time)
    if problem.objective.terminal == "none":
        return value

    end, f = solution.tables["tail"]["time"].iloc[-1], summary["tail_effort"] * fishery.catchability
    span = 40 / fishery.discount if fishery.discount else 2000 / fishery.rate
    u, gained = _follow(fishery, u, lambda _, now: min(f, fishery.cap / now), span, "Radau")
    value += gained * math.exp(-fishery.discount * end)
    if not fishery.discount:  # after the horizon, only what exceeds the yearly gain of the long run counts
        value -= fishery.gain(u, min(f, fishery.cap / u)) * (end + span - problem.objective.years)
    return float(value)


def _settled_stock(fishery, f):
    """Where growth equals f, by bisection: it falls as the stock rises."""
    low, high = -60.0, 0.0
    for _ in range(80):
        middle = (low + high) / 2
        low, high = (middle, high) if fishery.growth(math.exp(middle)) > f else (low, middle)
    return math.exp(low)


def _follow_row(fishery, u, row, span):
    f = row.effort * fishery.catchability
    method = "RK45" if span * fishery.rate < 20 else "Radau"
    if not row.catch_is_level:
        return _follow(fishery, u, lambda *_: f, span, method)
    # Effort follows the course that takes a level catch from the tabulated stock.
    start = row.biomass / fishery.capacity
    plan = solve_ivp(
        lambda _, y: y * fishery.growth(y) - f * start,
        (0, span),
        [start],
        method,
        dense_output=True,
        rtol=1e-9,
        atol=1e-12 * start,
    )
    return _follow(fishery, u, lambda time, _: f * start / plan.sol(time)[0], span, method)


def _follow(fishery, u, mortality, span, method):
    """The last stock and the discounted gain, under mortality(time, stock)."""
    size = abs(fishery.gain(0.5, fishery.rate / 2) - fishery.gain(0.5, 0.0)) / fishery.rate or 1.0
    if fishery.problem.objective.utility_curvature:
        size = (abs(fishery.gain(u, mortality(0.0, u))) or 1.0) / fishery.rate

    def rates(time, state):
        now = math.exp(min(max(state[0], -300), 10))
        f = mortality(time, now)
        return [fishery.growth(now) - f, math.exp(-fishery.discount * time) * fishery.gain(now, f) / size]

    end = solve_ivp(rates, (0, span), [math.log(u), 0.0], method, rtol=1e-8, atol=[1e-9, 1e-13]).y[:, -1]
    return math.exp(max(end[0], -300)), end[1] * size


def best_value(problem):
    """The most that a path for ever can bring, by policy iteration on the Hamilton-Jacobi-Bellman equation.

    The upwind scheme is of first order, so two grids are extrapolated. Without discounting, only the best steady state
    is found. None for a finite horizon, an undiscounted path and a discounted steady state.
    """
    fishery, on_path = Fishery(problem), problem.policy.form == "path"
    if not is_solvable(problem):
        return None
    if not on_path and not fishery.discount:
        return float(fishery.best_steady_gain())
    if not on_path or not fishery.discount or problem.objective.terminal == "none":
        return None
    coarse, fine = (_policy_iteration(fishery, density) for density in (1, 2))
    return float(2 * fine - coarse)


def _grid(fishery, density):
    """Log stocks from the floor to above the initial stock, which is one of them. They are closer near the capacity."""
    lowest, highest = math.log(max(fishery.floor, 1e-5 * min(fishery.initial, 1))), math.log(max(fishery.initial, 1))
    knots = np.unique([lowest, math.log(fishery.initial), 0.0, highest])
    sample = np.linspace(lowest, highest, 200_001)
    spacing = sample + 5 * np.exp(sample) + 0.3 * np.arcsinh(sample / 1e-3)
    marks = np.interp(knots, sample, spacing)
    pieces = [np.linspace(a, b, density * math.ceil(70 * (b - a)) + 1)[1:] for a, b in pairwise(marks)]
    return np.interp(np.concatenate([marks[:1], *pieces]), spacing, sample)


def _policy_iteration(fishery, density):
    log_u = _grid(fishery, density)
    u, count = np.exp(log_u)[:, None], len(log_u)
    highest = fishery.highest_f(u)
    holding = np.clip(fishery.growth(u), 0.0, highest)
    below = np.append(np.geomspace(1e-6, 0.3, 240), np.linspace(0.31, 1, 60))
    f = np.hstack([holding, 0 * u, holding * below, holding + (highest - holding) * np.geomspace(1e-4, 1, 180)])
    speeds, gains, steps = fishery.growth(u) - f, fishery.gain(u, f), np.diff(log_u)
    up = np.maximum(speeds, 0.0) / np.append(steps, np.inf)[:, None]
    down = np.maximum(-speeds, 0.0) / np.append(np.inf, steps)[:, None]
    gains[0, speeds[0] < -1e-12 * fishery.rate] = -np.inf  # the stock may not leave the grid

    rows, choice = np.arange(count), np.zeros(count, int)
    for _ in range(3 * count):
        rising, falling = up[rows, choice], down[rows, choice]
        bands = [np.append(0.0, -rising[:-1]), fishery.discount + rising + falling, np.append(-falling[1:], 0.0)]
        values = solve_banded((1, 1), np.array(bands), gains[rows, choice])
        changes = np.diff(values)
        returns = gains + up * np.append(changes, 0.0)[:, None] - down * np.append(0.0, changes)[:, None]
        best = returns.argmax(axis=1)
        better = returns[rows, best] - returns[rows, choice] > 1e-9 * fishery.discount * np.abs(values).max()
        if not better.any():
            return np.interp(math.log(fishery.initial), log_u, values)
        choice = np.where(better, best, choice)
    raise AssertionError("policy iteration did not converge")


def negligible_value(problem):
    """A millionth of what the unfished stock would fetch. Where no fishing pays, values are compared with this."""
    return 1e-6 * problem.stock.capacity * (problem.price.level if problem.objective.maximize == "profit" else 1.0)
