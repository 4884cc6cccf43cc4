"""Seeded age-structured problems with features combined, and a judge that shares no code with optfish.

The judge reads the declared numbers, simulates thousands of years, and seeks better policies from several starts.
"""

from types import SimpleNamespace

import numpy as np
from scipy.optimize import brentq, minimize

import optfish

BREACH = 1e-4  # of a limit


def generate(seed):
    random = np.random.default_rng([12, seed])

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def one_of(*options):
        return options[random.integers(len(options))]

    def chance(probability):
        return bool(random.random() < probability)

    youngest, count = int(random.integers(0, 4)), round(between(3, 60))
    ages = np.arange(youngest, youngest + count)
    mortality = np.clip(between(1.5, 4.5) / count, 0.04, 1.3) * (1 + random.uniform(0, 1) * np.exp(youngest - ages))
    weight = between(0.05, 5000) * (1 - np.exp(-between(1.5, 5) / ages[-1] * (ages + 0.5))) ** 3
    maturing = youngest + count * random.uniform(0.1, 0.5)
    maturity = 1 / (1 + np.exp((maturing - ages) / between(0.2, 1.5)))
    selected = np.clip(maturing + count * random.uniform(-0.15, 0.1), youngest, ages[-1])
    selectivity = one_of(1 / (1 + np.exp((selected - ages) / between(0.3, 2))), 1.0 * (ages >= int(selected)))
    plus_group, late = chance(0.7), one_of(0.0, 0.0, 0.25, 0.6)
    alive = np.exp(-np.append(0, np.cumsum(mortality[:-1])))
    alive[-1] /= 1 - plus_group * np.exp(-mortality[-1])
    recruits, growth = between(1, 1e10), between(1.5, 40)  # of a small stock, in one generation
    ssb = recruits * float(alive * np.exp(-late * mortality) @ (weight * maturity))
    holt = {"model": "beverton_holt", "a": recruits * growth / (growth - 1), "b": ssb / (growth - 1)}
    ricker = {"model": "ricker", "a": growth * recruits / ssb, "b": np.log(growth) / ssb}
    hockey = {"model": "hockey_stick", "a": min(growth, 12) * recruits / ssb, "b": recruits}
    recruitment = one_of(holt, holt, holt, ricker, ricker, ricker, hockey, hockey, {"model": "constant", "a": recruits})
    level, usual_f = between(0.01, 100), float(min(mortality[-1], 0.5))
    catch = 0.3 * usual_f * recruits * float(alive * selectivity @ weight)  # roughly sustainable
    table = {"age": ages, "weight": weight, "maturity": maturity, "natural_mortality": mortality}
    table |= {"selectivity": selectivity, "price": level * one_of(np.ones(count), 0.4 + weight / weight[-1])}
    if chance(0.15):
        table["landed_fraction"] = np.minimum(np.linspace(0.2, 2, count), 1)
    harvest = {"model": "baranov"}
    if chance(0.12):
        elasticity = random.uniform(0.7, 1.0)
        harvest = {"model": "cobb_douglas", "stock_elasticity": elasticity, "effort_elasticity": one_of(1, 0.8, 0.95)}
        harvest["catchability"] = 0.5 * float(np.median(recruits * alive * weight)) ** (1 - elasticity)

    form = one_of(*["constant"] * 3, *["path"] * 4, *["steady_state"] * 2, "rule")
    years, depletion = round(between(3, 50)), one_of(1.0, between(0.02, 1))
    limits = {}
    if chance(0.35):
        floor = random.uniform(0.1, 0.6)
        limits["min_ssb"] = floor * ssb
        limits["min_ssb_from_year"] = int(years * random.uniform(0.5, 0.99)) if depletion < 1.5 * floor else 0
    if chance(0.25):
        limits["max_catch"] = catch * between(0.4, 3)
    if chance(0.3) and form in ("path", "rule"):
        limits["max_catch_change"] = random.uniform(0.1, 0.4)
        limits["previous_catch"] = one_of(None, None, 0.0, catch * depletion * between(0.2, 1))
    demand = {"model": one_of("linear", "isoelastic"), "reference_catch": catch, "flexibility": between(0.05, 0.5)}
    revenue = level * catch
    rule = {"rule": {"model": one_of("fixed_effort", "harvest_rate", "escapement")}} if form == "rule" else {}
    return optfish.AgeStructured(
        stock={
            "table": table,
            "plus_group": plus_group,
            "initial": recruits * alive * depletion * (1 if depletion == 1 else random.uniform(0.7, 1.3, count)),
            "f_before_spawning": late,
            "m_before_spawning": late,
        },
        recruitment=recruitment,
        harvest=harvest,
        demand=demand if chance(0.25) else None,
        cost={
            "fixed": revenue * one_of(0, 0.05),
            "per_catch": level * random.uniform(0, 0.35),
            "per_effort": revenue / usual_f * one_of(0, between(0.05, 1.5)),
            "per_effort_squared": revenue / usual_f**2 * one_of(0, between(0.02, 1)),
        },
        objective={
            "maximize": "yield" if chance(0.15) else "profit",
            "discount_rate": one_of(0, 0.001, 0.01, 0.02, 0.03, 0.05, 0.05, 0.1, 0.15, 0.2),
            "years": years,
            "terminal": "none" if chance(0.15) else "steady_state",
        },
        policy={"form": form, "max_effort": one_of(1.0, 2.0, 3.0)},
        limits=limits,
        **rule,
    )


class Fishery:
    """The equations of the manual. Stocks are arrays by policy and age."""

    def __init__(self, problem):
        self.problem, self.table = problem, SimpleNamespace(**{k: np.array(v) for k, v in problem.stock.table.items()})
        self.lag = max(int(self.table.age[0]), 1)
        self.landed = getattr(self.table, "landed_fraction", 1.0) * self.table.weight
        self.initial = np.array(problem.stock.initial)
        self.late = problem.stock.f_before_spawning
        self.eggs = self.table.weight * self.table.maturity * np.exp(-self.late * self.table.natural_mortality)

    def recruits(self, ssb):
        curve = self.problem.recruitment
        if curve.model == "beverton_holt":
            return curve.a * ssb / (curve.b + ssb)
        if curve.model == "ricker":
            return curve.a * ssb * np.exp(-curve.b * ssb)
        return np.minimum(curve.a * ssb, curve.b) if curve.model == "hockey_stick" else np.full_like(ssb, curve.a)

    def share_sought(self, numbers, effort):
        """Under Cobb-Douglas, before it is held to 1."""
        harvest = self.problem.harvest
        reach = harvest.catchability * self.table.selectivity * effort[:, None] ** harvest.effort_elasticity
        return reach * (numbers * self.table.weight + 1e-100) ** (harvest.stock_elasticity - 1)

    def year(self, numbers, effort):
        """Survivors, spawning biomass, catch and gain."""
        table, problem, cost = self.table, self.problem, self.problem.cost
        if problem.harvest.model == "baranov":
            fishing = effort[:, None] * table.selectivity
            survivors = numbers * np.exp(-fishing - table.natural_mortality)
            caught = (numbers - survivors) * fishing / (fishing + table.natural_mortality)
            spawners = numbers * np.exp(-self.late * fishing)
        else:
            share = np.minimum(self.share_sought(numbers, effort), 2.0)
            corner = np.sqrt((share - 1) ** 2 + 1e-4 * np.exp(-2500 * (share - 1) ** 2)) - np.abs(share - 1)
            caught = numbers * (np.minimum(share, 1) - corner / 2)
            survivors, spawners = (numbers - caught) * np.exp(-table.natural_mortality), numbers - self.late * caught
        catch, landings = caught @ table.weight, caught @ self.landed
        revenue = caught @ (self.landed * table.price) * (problem.demand(landings) if problem.demand else 1)
        costs = cost.fixed + cost.per_catch * catch + cost.per_effort * effort + cost.per_effort_squared * effort**2
        gain = revenue - costs if problem.objective.maximize == "profit" else landings
        return survivors, spawners @ self.eggs, catch, gain

    def run(self, effort_in, policies, years, initial=None, earlier_ssb=None):
        """Spawning biomass, catch and gain, by year and policy. `effort_in(year, numbers, last_catch)` sets effort."""
        numbers = np.tile(self.initial if initial is None else initial, (policies, 1))
        spawning = [numbers @ self.eggs if earlier_ssb is None else np.full(policies, earlier_ssb)] * (self.lag - 1)
        rows, catch = [], np.full(policies, self.problem.limits.previous_catch or 0.0)
        for year in range(years):
            survivors, ssb, catch, gain = self.year(numbers, effort_in(year, numbers, catch))
            rows.append((ssb, catch, gain))
            spawning.append(ssb)
            numbers = np.column_stack([self.recruits(spawning[year]), survivors[:, :-1]])
            numbers[:, -1] += self.problem.stock.plus_group * survivors[:, -1]
        return np.array(rows).transpose(1, 0, 2)

    def years(self, least):
        """Enough that the rest is worth under 1e-5, and at least so many."""
        objective = self.problem.objective
        if objective.terminal == "none":
            return objective.years
        return objective.years + max(least, int(11.6 / objective.discount_rate) if objective.discount_rate else 300)

    def value(self, gain):
        objective = self.problem.objective
        if objective.terminal == "none" or objective.discount_rate == 0:
            tail = 0 if objective.terminal == "none" else max(100, 3 * (len(self.initial) + self.lag))
            gain = gain[: objective.years + tail]
        return (1 + objective.discount_rate) ** -np.arange(len(gain), dtype=float) @ gain

    def slack(self, ssb, catch):
        """By limit and year, and then by policy: negative where a limit is broken."""
        limits, rows = self.problem.limits, [np.ones_like(ssb[:1])]
        if limits.min_ssb:
            rows.append(ssb[limits.min_ssb_from_year :] / limits.min_ssb - 1)
        if limits.max_catch:
            rows.append(1 - catch / limits.max_catch)
        if limits.max_catch_change and self.problem.policy.form != "rule":
            before = np.vstack([np.full_like(catch[0], limits.previous_catch or 0.0), catch[:-1]])
            room = limits.max_catch_change * before - np.abs(catch - before)
            rows.append(np.where(before > 0, room / np.maximum(before, 1e-6 * self.initial @ self.table.weight), 1.0))
        return np.vstack(rows)

    def judge(self, effort_in, policies, least_years):
        """The value of each policy, or minus infinity if it ever breaks a limit."""
        ssb, catch, gain = self.run(effort_in, policies, self.years(least_years))
        return np.where(self.slack(ssb, catch).min(axis=0) < -BREACH, -np.inf, self.value(gain))

    def rule(self, level):
        """For one stock."""
        problem, limits, most = self.problem, self.problem.limits, self.problem.policy.max_effort

        def effort_for(measure, amount):
            def gap(effort):
                return measure(np.array([effort]))[0] - amount

            return 0.0 if amount <= 0 else most if gap(most) <= 0 else brentq(gap, 0, most, xtol=1e-13)

        def effort_in(year, numbers, last_catch):
            def catch_at(effort):
                return self.year(numbers, effort)[2]

            def quota_at(effort):
                if problem.harvest.model == "baranov":
                    return catch_at(effort)
                return numbers * self.share_sought(numbers, effort) @ self.table.weight

            biomass, effort = numbers[0] @ self.table.weight, level
            if problem.rule.model != "fixed_effort":
                effort = effort_for(
                    quota_at, level * biomass if problem.rule.model == "harvest_rate" else biomass - level
                )
            allowed = wanted = catch_at(np.array([effort]))[0]
            if limits.max_catch_change and last_catch[0] > 0:
                allowed = np.clip(allowed, *last_catch[0] * (1 + limits.max_catch_change * np.array([-1, 1])))
            allowed = min(allowed, limits.max_catch or np.inf)
            return np.array([effort if allowed == wanted else effort_for(catch_at, allowed)])

        return effort_in


def timetable(efforts):
    """By year and policy. The last year's go on."""
    return lambda year, numbers, last_catch: efforts[min(year, len(efforts) - 1)]


def negligible_value(problem):
    """A millionth of what the initial stock would fetch. Where no fishing pays, values are compared with this."""
    fishery = Fishery(problem)
    price = fishery.table.price if problem.objective.maximize == "profit" else 1.0
    return 1e-6 * float(fishery.initial @ (fishery.table.weight * price))


def true_value(problem, solution):
    fishery, summary = Fishery(problem), solution.summary
    if problem.policy.form == "rule":
        return fishery.judge(fishery.rule(summary["rule_level"]), 1, 1000)[0]
    if problem.policy.form == "steady_state":  # for two generations, since it may be unstable
        numbers, years = solution.tables["ages"]["numbers"].to_numpy(), 2 * len(fishery.initial)
        ssb, catch, gain = fishery.run(timetable(np.array([[summary["effort"]]])), 1, years, numbers, summary["ssb"])
        floor, cap = problem.limits.min_ssb or 0.0, problem.limits.max_catch or np.inf
        return gain[-1, 0] if ssb.min() >= (1 - BREACH) * floor and catch.max() <= (1 + BREACH) * cap else -np.inf
    efforts = [*solution.tables["years"]["effort"], summary.get("tail_effort", summary.get("effort", 0.0))]
    return fishery.judge(timetable(np.array(efforts)[:, None]), 1, 3000)[0]


def best_value(problem):
    """The best of a fine grid of constant efforts and, for a path, of local searches from several starts."""
    if problem.policy.form not in ("constant", "path"):
        return None
    fishery, most = Fishery(problem), problem.policy.max_effort
    grid = np.append(0.0, np.geomspace(1e-3, most, 150))
    values = fishery.judge(timetable(grid[None]), len(grid), 2000)
    if problem.policy.form == "constant":
        return float(values.max())
    flat, count = max(grid[values.argmax()], 0.01), problem.objective.years + 1
    random = np.random.default_rng(0)
    starts = [np.full(count, flat), np.append(flat * random.exponential(size=count - 1), flat)]
    paths = np.array([_climb(fishery, np.minimum(start, most), flat) for start in starts]).T
    return float(max(values.max(), fishery.judge(timetable(paths), len(starts), 2000).max()))


def _climb(fishery, start, size):
    """SLSQP with forward differences, on a run of at most 400 years whose last one goes on."""
    problem, latest = fishery.problem, {}
    rate, years = problem.objective.discount_rate, min(fishery.years(0), problem.objective.years + 400)
    goes_on = rate > 0 and problem.objective.terminal != "none"

    def at(x):
        if latest.get("x") != x.tobytes():
            efforts = size * np.maximum(np.column_stack([x, x[:, None] + 1e-6 * np.eye(len(x))]), 0)
            ssb, catch, gain = fishery.run(timetable(efforts), len(x) + 1, years)
            value = fishery.value(gain) + (gain[-1] * (1 + rate) ** (1 - years) / rate if goes_on else 0)
            latest.setdefault("scale", np.abs(value[0]) + 1e-300)
            latest.update(x=x.tobytes(), loss=-value / latest["scale"], slack=fishery.slack(ssb, catch))
        return latest

    def slopes(rows):
        return (rows[..., 1:] - rows[..., :1]) / 1e-6

    limits = {"type": "ineq", "fun": lambda x: at(x)["slack"][:, 0], "jac": lambda x: slopes(at(x)["slack"])}
    found = minimize(
        lambda x: at(x)["loss"][0],
        start / size,
        jac=lambda x: slopes(at(x)["loss"]),
        bounds=[(0, problem.policy.max_effort / size)] * len(start),
        constraints=limits,
        method="SLSQP",
        options={"maxiter": 40, "ftol": 1e-7},
    )
    return size * np.clip(np.nan_to_num(found.x), 0, problem.policy.max_effort / size)


def is_solvable(problem):
    """Whether a simple policy keeps the limits; and for a steady state, whether the stock is worth keeping."""
    fishery, limits = Fishery(problem), problem.limits
    if problem.policy.form == "steady_state":
        return bool(limits.min_ssb) or not _extinction_can_pay(fishery)
    if problem.policy.form == "rule":
        resting = 1e300 if problem.rule.model == "escapement" else 0.0
        return bool(np.isfinite(fishery.judge(fishery.rule(resting), 1, 300)[0]))

    def winding_down(year, numbers, last_catch):
        """The least catch that the limit on its change allows, until that is next to nothing."""
        if year >= problem.objective.years:
            return efforts[-1]
        wanted = (1 - (limits.max_catch_change or 1)) * last_catch[0]
        gap = lambda effort: fishery.year(numbers, np.array([effort]))[2][0] - wanted  # noqa: E731
        efforts.append(np.array([brentq(gap, 0, 3) if gap(0) < 0 < gap(3) else 0.0]))
        return efforts[-1]

    efforts = []
    return bool(np.isfinite(fishery.judge(winding_down, 1, 300)[0]))


def _extinction_can_pay(fishery):
    """Whether a tiny stock grows no faster than twice the discount rate."""
    problem, table = fishery.problem, fishery.table
    if problem.recruitment.model == "constant":
        return False
    discount = 1 / (1 + 2 * problem.objective.discount_rate)
    alive = np.cumprod(np.append(1.0, discount * np.exp(-table.natural_mortality[:-1])))
    alive[-1] /= 1 - problem.stock.plus_group * discount * np.exp(-table.natural_mortality[-1])
    tiny = 1e-9 * fishery.initial @ fishery.eggs
    return bool(fishery.recruits(np.array(tiny)) / tiny * discount**fishery.lag * alive @ fishery.eggs < 1)
