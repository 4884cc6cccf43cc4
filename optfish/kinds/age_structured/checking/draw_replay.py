"""Replays a policy under many draws with the models' equations. It needs Pyomo, so `simulate` does not use it."""

import numpy as np

from optfish.common.arrays import Floats
from optfish.formulations.age_structured import equations
from optfish.formulations.age_structured.params import (
    all_years_param_values,
    early_recruits,
    numeric_values,
    objective_weights,
    year_params,
)
from optfish.formulations.age_structured.reading import yearly_totals
from optfish.kinds.age_structured.checks import REPLAY, unfished_checks
from optfish.kinds.age_structured.simulating.draws import History
from optfish.kinds.age_structured.simulator import Simulator
from optfish.problems.age_structured.parameters import AgeStructuredParameters
from optfish.results.checks import Check, difference, measured, worst


def draw_replay_checks(simulator: Simulator, history: History) -> list[Check]:
    """Here the simulator gave the answer, so the Pyomo models' equations replay it: every year of the first draws."""
    stock, fleet = simulator.stock, simulator.fleet
    draws = history.numbers.shape[1]
    numbers, totals = _by_the_models_equations(simulator.parameters, history)
    typical = dict.fromkeys(("ssb", "catch", "landings", "biomass"), stock.unfished_biomass)
    typical["recruits"] = stock.unfished[0]
    floors = {name: 1e-3 * size for name, size in typical.items()}
    if fleet.price is not None:
        turnover = stock.unfished_biomass * np.abs(fleet.price).max() + np.abs(totals["profit"]).max()
        floors |= dict.fromkeys(("profit", "revenue", "cost", "consumer_surplus"), 1e-3 * turnover or 1.0)
    numbers_floor = 1e-3 * np.maximum(stock.unfished, 1e-6 * stock.unfished.max())
    errors = {"numbers": difference(history.numbers, numbers, numbers_floor).max(2)}
    errors |= {name: difference(history.yearly[name][:, :draws], totals[name], floor) for name, floor in floors.items()}
    error, (row, year, draw) = worst(np.array(list(errors.values())))
    where = f"{list(errors)[row]} in year {year} of draw {draw}"

    gain = totals["gain"]
    weights = objective_weights(simulator.parameters)
    objectives = weights @ gain
    gap = np.abs(objectives - history.objectives[:draws]).max() / ((weights @ np.abs(gain)).max() or 1.0)
    return [
        measured("replay_states", error, REPLAY, f"the model's equations, in {draws} draws, differ most in {where}"),
        measured("replay_objective", gap, REPLAY, f"their mean objective in those draws is {objectives.mean():.9g}"),
        *unfished_checks(simulator),
    ]


def _by_the_models_equations(parameters: AgeStructuredParameters, history: History) -> tuple[Floats, dict[str, Floats]]:
    """What the equations make of each year's numbers, gear and effort: the numbers of each year, and its totals."""
    stock, fleet = parameters.stock, parameters.fleet
    years, draws, ages = history.numbers.shape
    control = history.yearly["effort"][:, :draws] ** fleet.control_power
    by_name = numeric_values(parameters, all_years_param_values(parameters), np.arange(years)[:, None])
    by_name["selectivity"] = np.moveaxis(history.selectivity, -1, 0)
    before_spawning = history.selectivity * parameters.along(control).stock.f_before_spawning
    by_name["selectivity_before_spawning"] = np.moveaxis(before_spawning, -1, 0)
    params = year_params(parameters, by_name)
    by_age = list(history.numbers.transpose(2, 0, 1))
    modelled = yearly_totals(parameters, params, history.numbers, control)
    year = modelled.year

    expected = np.vstack([early_recruits(parameters)[:, None].repeat(draws, 1), params.recruitment(year.ssb)])
    recruits = parameters.noise.shocks.apply(expected[: years - 1], history.shocks[1:, :draws])
    later = equations.next_numbers(params, recruits, [survivors[:-1] for survivors in year.survivors])
    numbers = np.concatenate([np.broadcast_to(stock.initial, (1, draws, ages)), np.stack(later, axis=-1)])
    totals = {
        "ssb": year.ssb,
        "catch": modelled.catch,
        "landings": modelled.landings,
        "biomass": equations.total_biomass(params, by_age, params.weight),
        "recruits": numbers[..., 0],
        "profit": modelled.profit,
        "gain": modelled.gain,
        **modelled.accounts,
    }
    return numbers, totals
