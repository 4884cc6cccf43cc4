"""Checks a solved size game against the simulator."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from optfish.common.arrays import Floats
from optfish.kinds.size_pattern import Pattern
from optfish.problems.size_game.declaration import SizeGame
from optfish.problems.size_game.parameters import Rules, net_of
from optfish.results.checks import Check, difference, measured, not_run, worst

from .simulator import Replay, cost_of, replay, revenues

if TYPE_CHECKING:
    from optfish.kinds.size_game.optimising.games import Outcome

EXACT, GAIN, PRICE = 1e-6, 1e-6, 1e-3  # tolerances
GRID = 1e-3  # the discretisation error allowed under perfect selectivity, at 200 cells or more
_ATOMISTIC = 1e-8  # a free entrant's share of the effort


def grid_tolerance(problem: SizeGame) -> float:
    return EXACT if problem._knife_edge else GRID * max(200 / problem.grid.cells, 1.0) ** 2


def verify(problem: SizeGame, outcome: "Outcome", quota: float | None, unseen: str | None) -> list[Check]:
    with np.errstate(all="ignore"):  # nonsense in, NaN out, and the check fails
        run = replay(problem._cohort, outcome.pattern)
        used = float(run.landings[1].sum())
        checks = _replay(problem, outcome, run) + limit_checks(problem, outcome, used, quota)
        if quota is not None and outcome.rules.quota_price:
            error = abs(used / quota - 1) if outcome.rules.quota_price > 0 else np.inf
            checks.append(
                measured(
                    "market", error, 20 * EXACT + grid_tolerance(problem), f"at a price above 0, {used:.7g} is used"
                )
            )
        if unseen is not None:
            unchecked = ["optimum" if problem.fleet.players == 1 else "equilibrium"]
            unchecked += ["prices"] if outcome.costate is not None else []
            unchecked += ["quota_price"] if problem.fleet.players == 1 and quota is not None else []
            return checks + [not_run(name, unseen) for name in unchecked]
        if problem._knife_edge:
            return checks + _knife_edge(problem, outcome)
        return checks + (_owner(problem, outcome) if problem.fleet.players == 1 else _race(problem, outcome))


def _rent(problem: SizeGame, outcome: "Outcome", run: Replay) -> float:
    return float(run.landings[0].sum()) - cost_of(problem, outcome.pattern, outcome.effort)


def _replay(problem: SizeGame, outcome: "Outcome", run: Replay) -> list[Check]:
    totals, gross = run.landings.sum(axis=1), np.abs(run.landings).sum(axis=1)
    rent, spent = _rent(problem, outcome, run), outcome.pattern.efforts.sum()
    fished = (
        outcome.effort * (outcome.pattern.edges[-1] - (outcome.first_size or 0.0))
        if problem._knife_edge
        else outcome.effort
    )
    error, (at,) = worst(
        np.append(difference(outcome.numbers, run.numbers, 1e-12 * run.numbers[0]), abs(fished - spent) / (1 + spent))
    )
    where = outcome.pattern.edges[min(at, len(run.numbers) - 1)]
    claimed = np.array([outcome.rent, outcome.profit, outcome.quota_used, outcome.catch])
    found = np.array([rent, net_of(totals, outcome.rules) - totals[0] + rent, totals[1], totals[3]])
    total, (which,) = worst(difference(claimed, found, gross[[0, 0, 1, 3]] + 1e-300))
    name = ("rent", "profit", "quota used", "catch")[which]
    return [
        measured(
            "replay_states", error, EXACT, f"the simulator, given only the efforts, differs most at size {where:.5g}"
        ),
        measured(
            "replay_objective",
            total,
            grid_tolerance(problem),
            f"adaptive integration differs most in {name}: {found[which]:.8g}",
        ),
    ]


def limit_checks(problem: SizeGame, outcome: "Outcome", used: float, quota: float | None) -> list[Check]:
    (edges, efforts), rules, widths = outcome.pattern, outcome.rules, outcome.pattern.widths()
    total = max(float(np.abs(efforts).sum()), 1e-300)
    excess = (
        np.maximum(-efforts, efforts - rules.max_effort * widths if rules.max_effort < np.inf else 0.0).sum() / total
    )
    checks = [measured("effort_bounds", excess, EXACT, "the share of effort under zero or over its cap")]
    if problem.limits.min_size is not None:
        small = np.abs(efforts[edges[1:] - widths < rules.min_size * (1 - 1e-12)]).sum() / total
        checks.append(measured("min_size", small, EXACT, "the share of effort on smaller fish"))
    if quota is not None:
        checks.append(measured("quota", used / quota - 1, 20 * EXACT + grid_tolerance(problem), f"{used:.7g} is used"))
    return checks


class Deviations:
    """One player's profit at every first size and effort, against rivals' first size and summed effort."""

    def __init__(
        self, problem: SizeGame, rules: Rules, rivals: tuple[float, float], own: tuple[float, float] | None = None
    ):
        cohort, fleet = problem._cohort, problem.fleet
        self._problem, self._rivals, share = problem, rivals, problem._share or _ATOMISTIC
        size, effort = own or (rivals[0], rivals[1] * share)
        near = np.geomspace(1e-4, 30, 50) / (cohort.mortality + rivals[1] + effort)
        sizes = np.concatenate(
            [cohort.survey(300, rules.min_size), size - near, size + near, [size, rivals[0], fleet.first_size or size]]
        )
        self.sizes = sizes = np.unique(np.clip(sizes, rules.min_size, cohort.end))
        self._net = cohort.net_value(sizes, rules), cohort.net_value((sizes[1:] + sizes[:-1]) / 2, rules)
        self._allowed = sizes == fleet.first_size if fleet.first_size is not None else np.ones(len(sizes), bool)
        most = min(share * rules.max_effort, cohort.peak_biovalue / problem.cost.per_effort)
        if not problem._share:  # an entrant is too small to move the stock
            most = min(most, 2 * _ATOMISTIC * (rivals[1] or cohort.mortality))
        wide = np.geomspace(min(1e-3 * most, 1e-2 * (effort or cohort.mortality)), most, 40)
        close = np.minimum(effort * (1 + np.outer([-1, 1], [1e-3, 3e-3, 1e-2, 3e-2, 0.1]).ravel()), most)
        self._efforts = np.unique([0.0, *wide, *close]) if fleet.effort is None else np.array([share * fleet.effort])
        self._table = self.profits(self._efforts)

    def profits(self, efforts: Floats) -> Floats:
        cost = self._problem.cost
        revenue = revenues(self._problem._cohort, self.sizes, self._net, efforts, self._rivals)
        return np.asarray(revenue - ((cost.per_effort + cost.per_effort_squared * efforts) * efforts)[:, None])

    def at(self, size: float, effort: float) -> float:
        return float(np.interp(size, self.sizes, self.profits(np.array([effort]))[0]))

    def best(self, among: "np.ndarray | bool" = True) -> tuple[float, float, float]:
        """Profit, first size and effort: the best of the grid, then of a finer one in effort."""
        allowed, efforts = self._allowed & among, self._efforts
        row = int(np.where(allowed, self._table, -np.inf).max(axis=1).argmax())
        efforts = np.append(
            np.linspace(efforts[max(row - 1, 0)], efforts[min(row + 1, len(efforts) - 1)], 12), efforts[row]
        )
        profit, (row, column) = worst(np.where(allowed, self.profits(efforts), -np.inf))
        return profit, float(self.sizes[column]), float(efforts[row])


def _knife_edge(problem: SizeGame, outcome: "Outcome") -> list[Check]:
    cohort, share = problem._cohort, problem._share or _ATOMISTIC
    size, own = outcome.first_size if outcome.first_size is not None else outcome.rules.min_size, share * outcome.effort
    search = Deviations(problem, outcome.rules, (size, outcome.effort - own), (size, own))
    profit = search.at(size, own)
    stake = share * max(
        abs(outcome.rent) + cost_of(problem, outcome.pattern, outcome.effort), 1e-3 * cohort.peak_biovalue
    )
    roles = {"leader": search.sizes <= size, "follower": search.sizes >= size}
    checks = []
    for name, among in ({"optimum": True} if problem.fleet.players == 1 else roles).items():
        best, first_size, effort = search.best(among)
        found = f"the best reply found has first size {first_size:.5g} and effort {effort:.5g}"
        checks.append(measured(name, max((best - profit) / stake, -1.0), GAIN, found))
    return checks


def better_first_size(problem: SizeGame, rules: Rules, first_size: float, effort: float) -> float | None:
    """Where one player would rather start, if all start at `first_size` with this effort between them."""
    share = problem._share or _ATOMISTIC
    own = share * effort
    search = Deviations(problem, rules, (first_size, effort - own), (first_size, own))
    best, size, _ = search.best()
    return size if best - search.at(first_size, own) > 0.1 * GAIN * share * problem._cohort.peak_biovalue else None


def reply_gap(
    problem: SizeGame, rules: Rules, rivals: tuple[float, float], own: tuple[float, float], profit: float
) -> float:
    """How far a reply falls short of the simulator's best, or its profit differs from the simulator's."""
    search = Deviations(problem, rules, rivals, own)
    found = search.at(*own)
    return max(search.best()[0] - found, abs(profit - found)) / (problem._share * problem._cohort.peak_biovalue)


def best_replies(problem: SizeGame, gaps: Floats) -> Check:
    error, (at,) = worst(gaps)
    return measured("best_reply", error, 10 * GAIN, f"the worst is the reply to {problem.best_reply.rival_sizes[at]:g}")


def _refined(problem: SizeGame, outcome: "Outcome") -> tuple[Pattern, Replay, Floats]:
    """The same pattern with the simulator's own sizes added where nobody fishes, and the net biovalue at its edges."""
    cohort = problem._cohort
    pattern = outcome.pattern.with_sizes(cohort.survey(600, outcome.rules.min_size))
    run = replay(cohort, pattern)
    return pattern, run, cohort.net_value(pattern.edges, outcome.rules) * run.numbers


def _unrest(pattern: Pattern, gains: Floats, rules: Rules) -> tuple[float, float]:
    """The largest gain from more effort where there is room for it, or from less where there is some; and its size."""
    widths, spent = pattern.widths(), pattern.efforts
    room = (
        np.ones(len(spent)) if rules.max_effort == np.inf else 1 - spent / np.maximum(rules.max_effort * widths, 1e-300)
    )
    room = room * ((widths > 0) | (rules.max_effort == np.inf))
    used = np.minimum(spent * len(spent) / max(spent.sum(), 1e-3), 1.0)
    error, (at,) = worst(np.maximum(gains * room, -gains * used))
    return error, float(pattern.edges[at + 1])


def _owner(problem: SizeGame, outcome: "Outcome") -> list[Check]:
    """Pontryagin's conditions. Revenue is linear in numbers, so the co-state is the revenue still to come."""
    pattern, run, biovalue = _refined(problem, outcome)
    costate = np.append(np.cumsum(net_of(run.landings, outcome.rules)[::-1])[::-1], 0.0)
    widths, stake = pattern.widths(), max(problem._cohort.peak_biovalue, problem.cost.per_effort)
    margins = biovalue - costate
    rates = np.divide(pattern.efforts, widths, out=np.zeros_like(widths), where=widths > 0)
    gains = np.where(widths > 0, (margins[1:] + margins[:-1]) / 2, margins[1:]) - problem.cost.per_effort
    gains -= 2 * problem.cost.per_effort_squared * rates
    gains *= (widths > 0) | (not problem.cost.per_effort_squared)
    error, where = _unrest(pattern, gains / stake, outcome.rules)
    found = costate[np.isin(pattern.edges, outcome.pattern.edges)]
    claimed = np.full(len(found), np.nan) if outcome.costate is None else outcome.costate
    # The price of a fish is the co-state over numbers, so the co-state must be accurate where few fish are left too.
    worth = max(float(problem._cohort.terms(problem._cohort.peak)[0]), stake / problem._cohort.recruits)
    gap, (at,) = worst(difference(claimed, found, np.minimum(stake, worth * outcome.numbers) + 1e-300))
    return [
        measured(
            "optimum",
            error,
            3 * grid_tolerance(problem),
            f"the largest gain is from changing effort at size {where:.5g}",
        ),
        measured(
            "prices", gap, grid_tolerance(problem), f"the co-state differs most at size {outcome.pattern.edges[at]:.5g}"
        ),
    ]


def _just_after_the_cap(pattern: Pattern, rules: Rules) -> NDArray[np.bool_]:
    """The unfished cells that end within one cell's width of the last cell at the cap on effort.

    A race at the cap ends abruptly, and the grid places that end only to within a cell.
    """
    widths, ends = pattern.widths(), pattern.edges[1:]
    if rules.max_effort == np.inf:
        return np.zeros(len(ends), bool)
    at_cap = np.flatnonzero((widths > 0) & (pattern.efforts >= (1 - EXACT) * rules.max_effort * widths))
    if not len(at_cap):
        return np.zeros(len(ends), bool)
    last = at_cap[-1]
    return np.asarray((ends > ends[last]) & (ends < ends[last] + widths[last]) & (pattern.efforts < 1e-9))


def _race(problem: SizeGame, outcome: "Outcome") -> list[Check]:
    pattern, _, biovalue = _refined(problem, outcome)
    gains = np.clip(biovalue[1:] / problem.cost.per_effort - 1, -1.0, None)
    gains = np.where(_just_after_the_cap(pattern, outcome.rules), np.minimum(gains, 0.0), gains)
    error, where = _unrest(pattern, gains, outcome.rules)
    checks = [
        measured(
            "complementarity", error, grid_tolerance(problem), f"effort follows its margin least at size {where:.5g}"
        )
    ]
    rivals = outcome.rules.max_effort * (1 - problem._share)
    if rivals < np.inf and problem._share and (pattern.efforts > rivals * pattern.widths() + 1e-9).any():
        reason = "under this cap the others cannot hold biovalue down alone, so it is assumed that nobody waits"
        return [*checks, not_run("leader", reason), not_run("follower", reason)]
    # A player who fishes before or after the others, or between their impulses, finds what they have left.
    edges, first = pattern.edges[1:], np.inf if outcome.first_size is None else outcome.first_size
    open_to = gains * (pattern.efforts < outcome.rules.max_effort * np.maximum(pattern.widths(), 1e-300) * (1 - 1e-6))
    open_to *= (pattern.widths() > 0) | (outcome.rules.max_effort == np.inf)
    for name, among in ("leader", edges <= first), ("follower", edges >= min(first, edges[-1])):
        gain, (at,) = worst(np.where(among, open_to, -1.0))
        checks.append(
            measured(name, gain, grid_tolerance(problem), f"a unit of effort gains most at size {edges[at]:.5g}")
        )
    return checks


def quota_price(problem: SizeGame, outcome: "Outcome", less: "Outcome", more: "Outcome") -> Check:
    """The multiplier against the simulator's profits from the optima at a slightly smaller and larger quota."""
    untaxed = outcome.rules._replace(quota_price=0.0)
    totals = [replay(problem._cohort, side.pattern).landings.sum(axis=1) for side in (less, more)]
    costs = [cost_of(problem, side.pattern, side.effort) for side in (less, more)]
    slope = float(net_of(totals[1] - totals[0], untaxed) - costs[1] + costs[0]) / (totals[1][1] - totals[0][1])
    error = abs(slope - outcome.rules.quota_price) * totals[0][1] / totals[0][0]
    return measured("quota_price", error, PRICE, f"the finite difference is {slope:.7g}")


def best_setting(problem: SizeGame, outcome: "Outcome", beside: list["Outcome"]) -> Check:
    rents = np.array([_rent(problem, one, replay(problem._cohort, one.pattern)) for one in (outcome, *beside)])
    gain = (rents[1:].max() - rents[0]) / problem._cohort.peak_biovalue
    return measured(
        "best_setting", gain, grid_tolerance(problem) / 10, f"the gain from {len(beside)} settings close by"
    )
