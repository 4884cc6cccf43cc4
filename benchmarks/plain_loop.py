"""Cod under the proportional rule, a replicate at a time, as a one-off script would do it. Prints one JSON line."""

import json
import time

import numpy as np

import optfish
from optfish.problems.age_structured.parameters import parameters_of

problem = optfish.load("cod")
table, recruits = problem.stock.table, problem.recruitment.a * parameters_of(problem).judging_draws()
weight, price, beta, death = (
    np.array(table[name]) for name in ("weight", "price", "stock_elasticity", "death_probability")
)
power = 200 * problem.harvest.catchability * (np.array(table["age"]) >= 9)

started, values = time.perf_counter(), []
for replicate in range(500):
    numbers, value = np.array(table["numbers_2009"]), 0.0
    for year in range(100):
        if year:
            numbers[0] = recruits[year, replicate]
        biomass = numbers * weight
        effort = min(0.055 * biomass.sum(), 1e6)
        harvest = np.minimum(biomass, power * effort**0.917 * biomass**beta)
        value += 0.95 ** (year + 1) * (price @ harvest - 7.8242 * 200 * effort)
        left = (1 - death) * (biomass - harvest) / weight
        numbers = np.concatenate([[0.0], left[:-2], [left[-2] + left[-1]]])
    values.append(value)
print(json.dumps({"seconds": time.perf_counter() - started, "npv": np.mean(values)}))
