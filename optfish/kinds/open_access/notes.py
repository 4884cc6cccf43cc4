"""What a user should know about the answer for a stock by body mass."""

from optfish.common.aliases import Summary
from optfish.problems.open_access.parameters import OpenAccessParameters

from .outcome import Answer


def notes_on(parameters: OpenAccessParameters, answer: Answer, summary: Summary) -> list[str]:
    notes = []
    if summary["min_weight"] is None:
        notes.append("No fishing pays: the effort is zero.")
    if summary["effort"] is None:
        notes.append("Every fish that reaches the largest mass fished is taken, which needs an infinite effort.")
    chose_price = parameters.policy.form == "largest_yield"
    if chose_price and answer.reported.price_multiple > 0.99 * answer.yield_curve[-1].price_multiple:
        notes.append("Yield still rises at the highest price level tried, 100 times that at which fishing begins.")
    return notes
