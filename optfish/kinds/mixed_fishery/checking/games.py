"""Whether the answers of a game are equilibria, and whether coalitions have the worths that the tables give."""

from collections.abc import Mapping, Sequence
from itertools import permutations

import numpy as np

from optfish.common.aliases import Summary, Tables
from optfish.common.arrays import Mask
from optfish.kinds.figure_checks import Figures
from optfish.kinds.mixed_fishery.answer import Coalition, Game
from optfish.kinds.mixed_fishery.simulating.marginal_values import marginal_values
from optfish.kinds.mixed_fishery.simulator import Simulator
from optfish.kinds.mixed_fishery.sizes import as_several, turnover
from optfish.problems.mixed_fishery.outcome import Outcome, Payoffs
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters
from optfish.results.checks import Check, as_one, measured

from .optimum import check_slopes
from .tables import REPLAY

DEVIATION = 1e-6  # of a player's revenue


def ownership(fishery: MixedFisheryParameters, players: Sequence[Coalition]) -> Mask:
    """By player of one game, and fleet."""
    return np.array([np.isin(fishery.player_of, list(members)) for members in players])


def coalition_name(fishery: MixedFisheryParameters, coalition: Coalition) -> str:
    return " + ".join(fishery.players[player] for player in sorted(coalition))


def check_game(simulator: Simulator, game: Game, run: Outcome) -> list[Check]:
    """The first-order conditions of `run`, and the wide search for deviations that the game has had."""
    fishery, owns = simulator.parameters, ownership(simulator.parameters, game.players)
    payoffs = Payoffs.of_players(fishery, owns.astype(float))
    slopes = marginal_values(simulator, as_several(run), payoffs).effort
    gains = [deviation.gain for deviation in game.deviations]
    player = int(np.argmax(gains))
    detail = (
        f"{coalition_name(fishery, game.players[player])} gains most by another path, as a share of its revenue; each "
        f"player searched from {game.deviations[player].starts} starts"
    )
    own_slopes = slopes[:, owns.argmax(axis=0), np.arange(len(fishery.fleets))]
    return [check_slopes(fishery, run, own_slopes), measured("deviation", gains[player], DEVIATION, detail)]


def check_cooperation(
    fishery: MixedFisheryParameters, summary: Summary, tables: Tables, runs: Mapping[Coalition, Outcome]
) -> Check:
    """From the simulator's run of each game. The Shapley value is found by going through every order of joining."""
    everyone = Coalition(range(len(fishery.players)))

    def value(of: Coalition, together: Coalition) -> float:
        run = runs[together if len(together) > 1 else Coalition()]
        return float(fishery.discount @ run.profit @ ownership(fishery, [of])[0])

    coalitions = [*(Coalition([player]) for player in sorted(everyone)), *filter(None, runs)]
    worths = {coalition: value(coalition, coalition) for coalition in coalitions} | {Coalition(): 0.0}
    orders = list(permutations(everyone))
    shapley = np.zeros(len(everyone))
    for order in orders:
        added = np.diff([worths[Coalition(order[:count])] for count in range(len(order) + 1)])
        shapley[list(order)] += added / len(orders)
    free_riders = [value(Coalition([player]), everyone - {player}) for player in sorted(everyone)]
    shares = np.array([shapley[list(coalition)].sum() for coalition in coalitions])
    money = turnover(fishery, runs[everyone]).sum()
    least_surplus = min(shares - [worths[coalition] for coalition in coalitions])

    figures = Figures(summary, tables, REPLAY)
    figures.expect_column("coalitions", "worth", [worths[coalition] for coalition in coalitions], money)
    figures.expect_column("coalitions", "shapley", shares, money)
    figures.expect_column("players", "alone", [worths[alone] for alone in coalitions[: len(everyone)]], money)
    figures.expect_column("players", "shapley", shapley, money)
    figures.expect_column("players", "free_rider", free_riders, money)
    figures.expect("objective_without_cooperation", value(everyone, Coalition()), money)
    figures.expect("stability_surplus", worths[everyone] - sum(free_riders), money)
    if not -REPLAY * money < least_surplus < -1e-12 * money:  # on the core's edge, either answer is right
        figures.expect("shapley_in_core", least_surplus >= -1e-12 * money)
    return as_one("coalitions", figures.checks())
