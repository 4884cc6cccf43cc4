"""What a user should know about a size game's answer."""

from optfish.common.text import shown
from optfish.problems.size_game.sections import Quota

from .outcome import Answer


def notes_on(answer: Answer, quota: Quota) -> list[str]:
    outcome, notes = answer.reported, []
    if not outcome.effort:
        notes.append("No fishing pays: the effort is zero.")
    if len(answer.equilibria) > 1:
        prices = shown([one.rules.quota_price for one in answer.equilibria])
        notes.append(
            f"Demand for quota bends backwards, so several prices clear the market: {prices}. "
            f"Reported is {_reported_price(quota)}."
        )
    elif quota.unit != "none" and outcome.effort and not outcome.rules.quota_price:
        notes.append("The quota does not bind, so its price is zero.")
    return notes


def _reported_price(quota: Quota) -> str:
    if quota.size == "best":
        return "the one that gives most rent, which the quota alone does not ensure"
    if quota.reported == "highest":
        return "the highest: the quota binds there, and the market returns to it after a small upset"
    return "the lowest, which a market that opens at price 0 comes to first"
