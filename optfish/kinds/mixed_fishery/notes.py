"""What would surprise a careful user of a solution."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from optfish.common.aliases import Summary
from optfish.common.text import listed
from optfish.curves import HockeyStick
from optfish.curves.recruitment import Recruitment
from optfish.problems.mixed_fishery.declaration import MixedFishery
from optfish.problems.mixed_fishery.outcome import Outcome
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters
from optfish.problems.mixed_fishery.sections import YEARLY_RULES
from optfish.problems.mixed_fishery.stocks import RoundedHockeyStick

from .answer import Answer
from .checking.limits import broken_limits
from .fees import fees_of, run_at_quota_prices
from .simulator import Simulator

_COLLAPSED = 0.05  # of the spawning biomass without fishing
_AT_BOUND = 1e-6  # of an effort's size


def notes_on(problem: MixedFishery, fishery: MixedFisheryParameters, answer: Answer, summary: Summary) -> list[str]:
    return [
        *fishery.notes,
        *answer.notes,
        *_on_unused_keys(problem, fishery, answer.outcome),
        *_on_efforts(problem, fishery, answer.outcome),
        *notes_on_run(fishery, answer.outcome),
        *_on_prices(fishery, answer, summary),
        *_on_cooperation(summary),
    ]


def _named(names: Sequence[str], chosen: ArrayLike) -> str:
    return listed([names[at] for at in np.flatnonzero(chosen).tolist()])


def notes_on_run(fishery: MixedFisheryParameters, run: Outcome) -> Iterator[str]:
    """Those that suit any policy."""
    unfished = Simulator(fishery).run(0 * run.effort).ssb
    if collapsed := _named(fishery.stocks, (run.ssb < _COLLAPSED * unfished).any(axis=0)):
        yield f"The spawning biomass of {collapsed} falls below {_COLLAPSED:.0%} of what it would be without fishing."
    if losing := _named(fishery.fleets, fishery.discount @ run.profit < -1e-9 * np.abs(run.profit).max()):
        yield f"The present value is negative for {losing}. No fleet leaves, and an idle one still pays its fixed cost."
    if fishery.tail_years and fishery.objective.discount_rate == 0:
        yield f"Without discounting, the values count the horizon and just {fishery.tail_years} years after it."
    yield from _on_hockey_sticks(fishery, run)


def _on_hockey_sticks(fishery: MixedFisheryParameters, run: Outcome) -> Iterator[str]:
    def sharp(curve: Recruitment) -> Recruitment:
        return HockeyStick(a=curve.a, b=curve.b) if isinstance(curve, RoundedHockeyStick) else curve

    curves = tuple(tuple(map(sharp, of_year)) for of_year in fishery.recruitment)
    if curves == fishery.recruitment:
        return
    exact = Simulator(replace(fishery, recruitment=curves)).run(run.effort)
    if not np.allclose(exact.numbers, run.numbers, rtol=1e-7, atol=0):
        yield (
            "A stock passes the corner of its hockey stick, which this kind rounds off: recruits are up to 0.5% fewer "
            f"there. With a sharp corner, these efforts give {fishery.discount @ exact.profit.sum(axis=1):.6g}."
        )


def _on_unused_keys(problem: MixedFishery, fishery: MixedFisheryParameters, run: Outcome) -> Iterator[str]:
    regime = fishery.policy.regime
    if regime in ("optimum", "quota_shares") and fishery.yearly.tax.any():
        yield f"Taxes sway nobody under the regime {regime}, so they are left out."
    if regime != "optimum" and len({fleet.weight for fleet in problem.fleets.by_name().values()}) > 1:
        yield "The fleets' weights count only in the optimum, so they are left out."
    has_quotas = any(year.has_quota.any() for year in fishery.conditions)
    if has_quotas and regime == "open_access":
        yield 'Open access ignores the quotas. They count where policy.regime is "quota_shares" or "tradable_quotas".'
    if fishery.policy.stop_at != "min" and regime != "quota_shares":
        yield 'policy.stop_at counts only where policy.regime is "quota_shares", so it is left out.'
    stocks_with_discard_weight = [stock.discard_weight is not None for stock in problem.stocks.by_name().values()]
    if discarding := _named(fishery.stocks, stocks_with_discard_weight):
        yield (
            f"The discard_weight of {discarding} goes with the stock's own landed_fraction. A fish caught weighs the "
            "same for every fleet, whatever that fleet discards."
        )
    if useless := _named(fishery.fleets, ~fishery.is_caught.any(axis=1)):
        yield f"These fleets are held at an effort, and catch nothing: {useless}."
    if regime in YEARLY_RULES and fishery.has_limits:
        broken = broken_limits(fishery, run)
        verdict = f"breaks {listed(broken)}" if broken else "keeps them"
        yield f"Limits and floors bind only the optimum. This regime {verdict}."


def _on_efforts(problem: MixedFishery, fishery: MixedFisheryParameters, run: Outcome) -> Iterator[str]:
    horizon, regime, size = fishery.objective.years, fishery.policy.regime, fishery.effort_size
    efforts, declared = run.effort[:horizon], problem.fleets.by_name()
    idle_years = (efforts <= _AT_BOUND * size).sum(axis=0)
    mostly_idle = np.flatnonzero(fishery.is_free & (2 * idle_years > horizon))
    if len(mostly_idle):
        counts = [f"{fishery.fleets[fleet]} in {idle_years[fleet]}" for fleet in mostly_idle]
        yield f"Some fleets stay in port in most years: {listed(counts)} of {horizon}."
    has_default_bound = np.array([declared[name].max_effort is None for name in fishery.fleets])
    is_at_most = (efforts >= fishery.yearly.max_effort[:horizon] - _AT_BOUND * size).any(axis=0)
    if stopped := _named(fishery.fleets, is_at_most & has_default_bound & fishery.is_free):
        yield (
            f"In some years only the default max_effort, F = 3 at the most selected age, stops {stopped}. Give "
            "max_effort if the fleet could not fish so hard."
        )
    variable_profit = run.profit[:horizon] + fishery.yearly.fixed_cost[:horizon]
    is_losing = (variable_profit < -1e-9 * np.abs(run.profit).max()).any(axis=0) & fishery.is_free
    if regime == "quota_shares" and (losing := _named(fishery.fleets, is_losing)):
        yield (
            f"In some years it would pay {losing} to stay in port. Under quota_shares a fleet fishes on until a quota "
            "or max_effort stops it, whatever its profit."
        )
    sees_the_end = regime not in YEARLY_RULES and not fishery.tail_years and fishery.policy.form == "path"
    if sees_the_end and (horizon < 3 or (run.catch[-1] > 1.2 * run.catch[horizon // 2]).any()):
        yield (
            "The last years mine the stocks, because fish left at the end are worth nothing. That also shifts value "
            'between fleets. Set objective.terminal = "steady_state" to value them.'
        )
    changes = np.diff(efforts, axis=0)
    turns = (changes[1:] * changes[:-1] < 0) & (np.abs(changes[1:]) > 0.5 * efforts.mean(axis=0) + _AT_BOUND * size)
    if pulsing := _named(fishery.fleets, turns.sum(axis=0) >= 4):
        yield f"The effort of {pulsing} comes in pulses. A higher cost.per_effort_squared evens it out."
    if regime != "quota_shares" and fishery.has_linear_costs.sum() > 1:
        yield (
            f"The costs of {_named(fishery.fleets, fishery.has_linear_costs)} are linear. Fleets that are alike can "
            "share their effort in any way, and this is one such way."
        )


def _on_prices(fishery: MixedFisheryParameters, answer: Answer, summary: Summary) -> Iterator[str]:
    if answer.quota_prices is not None and (
        closed := _named(fishery.stocks, (fishery.yearly.catch_quota == 0).any(axis=0))
    ):
        yield f"With a quota of 0 for {closed}, any high price clears the market. The least is given."
    if answer.prices is None:
        return
    if closed := _named(fishery.stocks, (fishery.yearly.max_catch == 0).any(axis=0)):
        yield (
            f"With max_catch = 0 for {closed}, any price that is high enough closes its fishery. The least is given, "
            "which is what the first unit of catch would be worth. Two closures that stop one fleet share its worth."
        )
    if not fishery.has_common_fees:
        yield "With unequal weights or a floor under a fleet's value, a fish has no one fee, and so no quota price."
        return
    prices = fees_of(fishery, answer.outcome, answer.prices).by_stock
    within_horizon = prices[: fishery.objective.years]
    if negative := _named(fishery.stocks, (within_horizon < -1e-6 * np.fmax.reduce(np.abs(prices))).any(axis=0)):
        yield f"The quota price of {negative} is negative in some years: catching more of it then helps the fishery."
    if "objective_at_quota_prices" not in summary:
        yield "The fleets' answer to one price by weight could not be found, so its loss is not given."
    elif fishery.has_limits:
        broken = broken_limits(fishery, run_at_quota_prices(fishery, answer.outcome, prices))
        verdict = f"breaks {listed(broken)}, and so can seem to beat the optimum" if broken else "keeps the limits"
        yield f"Charging one quota price by weight {verdict}."
    if fishery.policy.form == "constant" and (summary.get("loss_at_quota_prices") or 0) < 0:
        yield "Fleets that pay the quota prices vary their efforts over time, and so can beat the best constant ones."


def _on_cooperation(summary: Summary) -> Iterator[str]:
    if "stability_surplus" not in summary:
        return
    yield "The tables of fleets and stocks are those of all players together, before any payments between them."
    if summary["stability_surplus"] < 0:
        yield "The free riders' values add up to more than all can share, so no division keeps everyone in."
