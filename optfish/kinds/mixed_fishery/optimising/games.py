"""Open-loop Nash equilibria: among the players, and with each coalition of them playing as one."""

from collections.abc import Iterable
from itertools import chain, combinations

import numpy as np

from optfish.common.arrays import Floats
from optfish.common.errors import NotSolvedError
from optfish.common.text import listed
from optfish.kinds.mixed_fishery.answer import Answer, Coalition, Game
from optfish.kinds.mixed_fishery.checking.games import DEVIATION, coalition_name, ownership
from optfish.kinds.mixed_fishery.simulating.searches import best_deviations
from optfish.problems.base import SolverSettings
from optfish.problems.mixed_fishery.outcome import Payoffs
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters
from optfish.problems.mixed_fishery.stocks import RoundedHockeyStick

from .first_order import Choosers, EffortModel
from .initial_guesses import starting_policies
from .owner import BY_STEPS, owners_optimum

_MOST_REPLIES = 4  # restarts from a player's better path


def nash(model: EffortModel, settings: SolverSettings) -> Answer:
    """The equilibrium of the first start that gives one. The other starts look for more."""
    fishery = model.fishery
    starts = starting_policies(fishery, settings.starts, settings.seed)
    games = _equilibria(model, _players(fishery, Coalition()), starts, settings, wanted=settings.starts)
    answer = Answer(games[0].outcome, games={Coalition(): games[0]})
    answer.solver = {
        "name": BY_STEPS,
        "iterations": model.steps,
        "starts_tried": settings.starts,
        "equilibria": len(games),
    }
    if len(games) > 1:
        totals = [f"{fishery.discount @ game.outcome.profit.sum(axis=1):.6g}" for game in games]
        answer.notes.append(
            f"The game has several equilibria: {len(games)} were found, with total values of {listed(totals)}. This is "
            "the first."
        )
    return answer


def coalitions(model: EffortModel, settings: SolverSettings) -> Answer:
    """The game of every coalition against the rest, who stay alone. The outcome is that of all players together."""
    fishery, count = model.fishery, len(model.fishery.players)
    answer = nash(model, settings)
    apart = answer.outcome.effort[fishery.period_starts]
    partial = [Coalition(members) for size in range(2, count) for members in combinations(range(count), size)]
    for number, coalition in enumerate(partial, 1):
        model.progress(f"coalition {number} of {len(partial)}")
        starts = chain([apart], starting_policies(fishery, settings.starts, settings.seed))
        (answer.games[coalition],) = _equilibria(model, _players(fishery, coalition), starts, settings, wanted=1)
    everyone, optimum = Coalition(range(count)), owners_optimum(model, settings)
    assert optimum.rival is not None
    answer.games[everyone], answer.outcome = Game([everyone], optimum.outcome, [optimum.rival]), optimum.outcome
    answer.solver["iterations"] = model.steps
    return answer


def _players(fishery: MixedFisheryParameters, coalition: Coalition) -> list[Coalition]:
    alone = [Coalition([player]) for player in range(len(fishery.players)) if player not in coalition]
    return [coalition, *alone] if coalition else alone


def _equilibria(
    model: EffortModel, players: list[Coalition], starts: Iterable[Floats], settings: SolverSettings, wanted: int
) -> list[Game]:
    """The distinct points, up to `wanted`, that meet the first-order conditions and that no deviation refutes."""
    fishery, owns = model.fishery, ownership(model.fishery, players)
    choosers = Choosers(Payoffs.of_players(fishery, owns.astype(float)), owns.argmax(axis=0))
    tried: list[Floats] = []
    verified: list[Game] = []
    refuted: list[Game] = []
    for number, start in enumerate(starts):
        efforts = model.settle(start, choosers, tried)
        if efforts is None and number == 0:
            efforts = model.settle_by_newton(start, choosers)
        for _ in range(_MOST_REPLIES):
            if efforts is None or any(model.is_same(efforts, other) for other in tried):
                break
            tried.append(efforts)
            outcome = model.states(efforts).outcome
            deviations = best_deviations(model.simulator, outcome, owns, settings.starts, settings.seed, model.progress)
            best = max(deviations, key=lambda deviation: deviation.gain)
            if best.gain <= DEVIATION:
                verified.append(Game(players, outcome, deviations))
                break
            refuted.append(Game(players, outcome, deviations))
            efforts = model.settle(best.efforts, choosers, tried)
        if len(verified) == wanted:
            break
    if not verified:
        raise _no_equilibrium(fishery, players, refuted)
    return verified


def _no_equilibrium(fishery: MixedFisheryParameters, players: list[Coalition], refuted: list[Game]) -> NotSolvedError:
    game = f" in the game where {coalition_name(fishery, players[0])} play as one" if len(players[0]) > 1 else ""
    finding = "From no start did the players' efforts settle."
    if refuted:
        closest = min(refuted, key=lambda one: max(deviation.gain for deviation in one.deviations))
        gains = [deviation.gain for deviation in closest.deviations]
        finding = (
            f"The first-order conditions can be met, but {coalition_name(fishery, players[int(np.argmax(gains))])} "
            f"then gains {100 * max(gains):.2g}% of its revenue by another path."
        )
    remedy = "Raise the fleets' cost.per_effort_squared, or solver.starts."
    if fishery.has_linear_costs.any():
        fleets = listed([fishery.fleets[fleet] for fleet in np.flatnonzero(fishery.has_linear_costs)])
        remedy = (
            f"With linear costs, fishing in pulses pays and there may be none. Add cost.per_effort_squared to {fleets}."
        )
    if any(isinstance(curve, RoundedHockeyStick) for curve in fishery.recruitment[0]):
        remedy += " A stock at the corner of a hockey stick can also be the cause: try a Beverton-Holt curve."
    return NotSolvedError(f"No equilibrium could be verified{game}. {finding} {remedy}", "no_equilibrium")
