"""The slopes of a payoff in the simulator, worked backwards from the last year."""

import numpy as np

from optfish.common.arrays import Floats
from optfish.kinds.mixed_fishery.simulator import Simulator, mean_survival, mean_survival_slope
from optfish.problems.mixed_fishery.outcome import Outcome, Payoffs, Slopes

_STEP = 1e-6  # relative, for the slope of a recruitment curve


def marginal_values(simulator: Simulator, runs: Outcome, payoffs: Payoffs) -> Slopes:
    """For each of several runs, the slopes of its own payoff. One run may serve all payoffs, or one payoff all runs."""
    fishery, yearly = simulator.parameters, simulator.parameters.yearly
    stock_of, stocks = fishery.stock_of, np.arange(len(fishery.stocks))
    survival = np.exp(-runs.total_mortality)
    natural = runs.total_mortality - runs.fishing_mortality
    f_early, m_early = yearly.f_before_spawning[:, None], yearly.m_before_spawning[:, None]
    spawning = yearly.spawning_weight[:, None]
    if f_early.any() or m_early.any():
        spawning = spawning * np.exp(-f_early * runs.fishing_mortality - m_early * natural)

    # Within the year, through the mean numbers
    per_fish_caught = payoffs.catch[..., stock_of] * yearly.catch_weight[:, None]
    of_mean_numbers = (payoffs.profit * runs.effort) @ (yearly.catchability * yearly.margin)
    of_mean_numbers += per_fish_caught * runs.fishing_mortality
    if yearly.tax.any():
        of_mean_numbers += (payoffs.tax * runs.effort) @ (yearly.catchability * yearly.tax)
    of_numbers = of_mean_numbers * mean_survival(runs.total_mortality)
    of_mortality = of_mean_numbers * runs.numbers * mean_survival_slope(runs.total_mortality)

    # Through the survivors, the spawners and the prey
    years, count, _ = of_numbers.shape
    of_ssb = np.zeros((simulator.years_before + years, count, len(stocks)))
    of_ssb[simulator.years_before :] = payoffs.ssb
    recruits_per_ssb = _recruitment_slopes(simulator, runs.ssb)
    of_survivors, of_spawning = np.zeros_like(of_numbers[0]), np.empty_like(of_numbers)
    for t in reversed(range(years)):
        year, kept = fishery.in_year(t), of_survivors * survival[t]
        of_spawning[t] = of_ssb[simulator.years_before + t][:, stock_of] * spawning[t]
        of_mortality[t] -= kept * runs.numbers[t]
        of_natural = of_mortality[t] - of_spawning[t] * (runs.numbers[t] * year.m_before_spawning)
        of_numbers[t] += kept + of_spawning[t] + (of_natural @ year.predation.T)[:, stock_of] * year.mature_weight
        of_recruits = of_numbers[t][:, fishery.youngest] * recruits_per_ssb[t]
        of_ssb[simulator.years_before + t - fishery.lag, :, stocks] += of_recruits.T
        of_survivors[:, :-1] = of_numbers[t][:, 1:]
        of_survivors[:, fishery.oldest] = of_numbers[t][:, fishery.oldest] * fishery.plus_group

    of_fishing = of_mortality - of_spawning * runs.numbers * f_early + per_fish_caught * runs.mean_numbers
    marginal_cost = yearly.cost_per_effort[:, None] + 2 * yearly.cost_per_effort_squared[:, None] * runs.effort
    of_effort = of_fishing @ yearly.catchability.swapaxes(1, 2) + payoffs.profit * (
        runs.gain_per_effort - marginal_cost
    )
    if yearly.tax.any():
        of_effort += payoffs.tax * (runs.mean_numbers @ (yearly.catchability * yearly.tax).swapaxes(1, 2))
    return Slopes(of_effort, of_numbers, of_fishing)


def _recruitment_slopes(simulator: Simulator, ssb: Floats) -> Floats:
    """By the year in which the recruits arrive. It means nothing for those that were spawned before year 0."""
    parents = np.stack(
        [np.roll(ssb[..., stock], lag, axis=0) for stock, lag in enumerate(simulator.parameters.lag)], -1
    )
    parents = np.maximum(parents, 1e-100)
    slopes, last = np.empty_like(parents), len(simulator.recruitment) - 1
    for year, curves in enumerate(simulator.recruitment):
        years = slice(year, None if year == last else year + 1)
        spawners = parents[years]
        slopes[years] = (curves(spawners * (1 + _STEP)) - curves(spawners * (1 - _STEP))) / (2 * _STEP * spawners)
    return slopes
