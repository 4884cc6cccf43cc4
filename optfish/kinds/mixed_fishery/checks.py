"""The simulator's verdict on the summary and tables of a solution. It starts from their efforts alone."""

from optfish.common.aliases import Summary, Tables
from optfish.kinds.user_changes import UserChanges
from optfish.problems.mixed_fishery.outcome import Outcome
from optfish.problems.mixed_fishery.parameters import MixedFisheryParameters
from optfish.problems.mixed_fishery.sections import YEARLY_RULES
from optfish.results.checks import Check, measured, not_run, worst, worst_of

from .answer import Answer
from .checking.claims import claimed_efforts
from .checking.games import check_cooperation, check_game
from .checking.limits import check_effort_bounds, check_limits
from .checking.optimum import check_optimum
from .checking.tables import check_figures, check_states, check_values
from .checking.yearly_rules import check_entry, check_market, check_shares
from .simulating.after_horizon import TAIL, LongRun, follow_efforts, follow_longer
from .simulating.yearly_rules import follow_regime
from .simulator import Simulator


def verify(
    fishery: MixedFisheryParameters, summary: Summary, tables: Tables, answer: Answer, user_changes: UserChanges
) -> list[Check]:
    """Of the `answer` it takes only what no table holds: the other games, and the simulator's own earlier searches."""
    simulator, regime = Simulator(fishery), fishery.policy.regime
    run = simulator.run(claimed_efforts(tables, fishery.model_years))
    checks = [
        check_states(fishery, tables, run),
        check_values(fishery, summary, run),
        *check_figures(fishery, summary, tables, run),
        check_effort_bounds(fishery, run),
    ]
    if regime in YEARLY_RULES:
        if fishery.tail_years:
            checks += _check_tail(fishery, follow_longer(fishery, lambda longer: follow_regime(longer).run))
        return checks + _check_rule(simulator, tables, run)
    if regime != "optimum":
        return checks + _check_games(simulator, summary, tables, run, answer)
    long_run = follow_efforts(fishery, run.effort)
    checks += _check_tail(fishery, long_run)
    limits = check_limits(fishery, run), check_limits(long_run.fishery, long_run.run)
    checks += worst_of([limits[0], [check for check in limits[1] if check.name != "min_present_value"]])
    if answer.rival is None:
        return checks + [not_run(name, user_changes.caveat) for name in ("optimum", "rivals", "prices", "fees")]
    return checks + check_optimum(simulator, summary, tables, run, answer.rival)


def _check_tail(fishery: MixedFisheryParameters, long_run: LongRun) -> list[Check]:
    if long_run.fishery.tail_years == fishery.tail_years:  # no year beyond the model's counts
        return []
    error, (fleet,) = worst(long_run.errors)
    lengths = f"{long_run.fishery.tail_years} years in place of {fishery.tail_years}"
    return [measured("tail", error, TAIL, f"a tail of {lengths} changes most the value of {fishery.fleets[fleet]}")]


def _check_rule(simulator: Simulator, tables: Tables, run: Outcome) -> list[Check]:
    fishery = simulator.parameters
    if fishery.policy.regime == "quota_shares":
        return [check_shares(fishery, tables, run)]
    if fishery.policy.regime == "tradable_quotas":
        return check_market(simulator, tables, run)
    return [check_entry(fishery, run, fishery.yearly.tax)]


def _check_games(simulator: Simulator, summary: Summary, tables: Tables, run: Outcome, answer: Answer) -> list[Check]:
    """Each check as it fared in the worst of the games."""
    fishery = simulator.parameters
    runs = {
        coalition: run if game.outcome is answer.outcome else simulator.run(game.outcome.effort)
        for coalition, game in answer.games.items()
    }
    checks = worst_of(
        _check_tail(fishery, follow_efforts(fishery, runs[coalition].effort))
        + check_game(simulator, game, runs[coalition])
        for coalition, game in answer.games.items()
    )
    return [*checks, check_cooperation(fishery, summary, tables, runs)] if len(runs) > 1 else checks
