"""Models from the literature of fisheries economics, written as a user would, in units from 1e-3 to 1e9.

The equations follow the works named. Every number is made up, unless a comment says otherwise.
"""

import numpy as np

import optfish


def continuous(parameters, states, controls, objective, **more):
    return optfish.Equations(
        time="continuous", parameters=parameters, states=states, controls=controls, objective=objective, **more
    )


def discrete(parameters, states, controls, objective, **more):
    return optfish.Equations(parameters=parameters, states=states, controls=controls, objective=objective, **more)


def schaefer():
    """The bundled case, with effort as the control and a cap on the catch."""
    return continuous(
        {"r": 0.71, "K": 80.5, "c": 17.5},
        {"x": {"initial": 70, "rate": "r * x * (1 - x / K) - catch"}},
        {"effort": {"min": 0, "max": 7.1}},
        {"maximize": "catch - c * effort", "discount_rate": 0, "years": 10},
        quantities={"catch": "effort * x"},
        limits={"cap": "catch <= 20"},
    )


def halibut():
    """Clark and Munro (1975), with a most rapid approach. Kilograms and dollars."""
    return continuous(
        {"r": 0.71, "K": 80.5e6, "q": 1e-6, "p": 2.0, "c": 35.0},
        {"x": {"initial": 1e7, "min": 0, "rate": "r * x * (1 - x / K) - q * E * x"}},
        {"E": {"min": 0, "max": 1e6}},
        {"maximize": "(p * q * x - c) * E", "discount_rate": 0.05, "years": 40},
    )


def fin_whale():
    """Clark (1976): a slow stock, and a downward-sloping demand. The catch has no upper bound."""
    return continuous(
        {"r": 0.08, "K": 4e5, "a": 1e4, "b": 0.4},
        {"x": {"initial": 7e4, "min": 0, "final_min": 1.5e5, "rate": "r * x * (1 - x / K) - h"}},
        {"h": {"min": 0}},
        {"maximize": "a * h - b * h^2", "discount_rate": 0.03, "years": 150},
    )


def reed_escapement():
    """Reed (1979) without noise, on a Ricker salmon run of 1e9 fish."""
    return discrete(
        {"a": 1.2, "K": 2e9},
        {"run": {"initial": 4e8, "min": 0, "next": "(run - catch) * exp(a * (1 - (run - catch) / K))"}},
        {"catch": {"min": 0}},
        {"maximize": "3e-3 * catch", "terminal": "3e-3 * run", "discount_rate": 0.05, "years": 40},
        limits={"available": "catch <= run"},
    )


def spence_whales():
    """Spence (1974), with his published growth and catchability."""
    return discrete(
        {"A": 8.356, "a": 0.8204, "b": 0.0019, "p": 7000.0, "c": 875_000.0 / 4},
        {"x": {"initial": 1639, "min": 0, "next": "A * x^a * exp(-b * boats)"}},
        {"boats": {"min": 0}},
        {"maximize": "p * A * x^a * (1 - exp(-b * boats)) - c * boats", "discount_rate": 0.05, "years": 60},
    )


def plourde():
    """Plourde (1970): utility of the catch, in a stock of a few thousandths."""
    return continuous(
        {"r": 0.5, "K": 4e-3},
        {"x": {"initial": 1e-3, "min": 0, "final": 1.8e-3, "rate": "r * x * (1 - x / K) - h"}},
        {"h": {"min": 0}},
        {"maximize": "log(h)", "discount_rate": 0.05, "years": 30},
    )


def krill_and_whales():
    """May, Beddington, Clark, Holt and Laws (1979): stocks five orders of magnitude apart."""
    return continuous(
        {"r1": 1.0, "r2": 0.1, "K": 2e8, "a": 5e-4, "alpha": 2e-5},
        {
            "krill": {
                "initial": 1e8,
                "min": 0,
                "rate": "r1 * krill * (1 - krill / K) - a * krill * whales - F1 * krill",
            },
            "whales": {"initial": 500, "min": 0, "rate": "r2 * whales * (1 - whales / (alpha * krill)) - F2 * whales"},
        },
        {"F1": {"min": 0, "max": 0.8}, "F2": {"min": 0, "max": 0.2}},
        {
            "maximize": "20 * F1 * krill + 1e7 * F2 * whales - 1e9 * F1^2 - 2e10 * F2^2",
            "discount_rate": 0.03,
            "years": 80,
        },
    )


def sticky_capital():
    """Boyce (1995): a fleet with a rising cost of investment."""
    return continuous(
        {"r": 0.4, "K": 5e5, "q": 2e-3, "p": 1200.0, "wear": 0.1},
        {
            "x": {"initial": 5e5, "min": 0, "rate": "r * x * (1 - x / K) - q * E * x"},
            "boats": {"initial": 0, "rate": "I - wear * boats"},
        },
        {"E": {"min": 0}, "I": {"min": 0}},
        {"maximize": "p * q * E * x - 2e5 * E - 1e6 * I - 2e4 * I^2", "discount_rate": 0.06, "years": 40},
        limits={"fleet": "E <= boats"},
    )


def seasonal():
    """Fan and Wang (1998): growth that follows the seasons."""
    return continuous(
        {"r": 1.5, "K": 300.0},
        {
            "x": {
                "initial": 150,
                "final_min": 150,
                "rate": "r * x * (1 - x / (K * (1 + 0.3 * sin(2 * pi * t)))) - E * x",
            }
        },
        {"E": {"min": 0, "max": 3}},
        {"maximize": "E * x - 20 * E^2", "discount_rate": 0.02, "years": 8},
    )


def faustmann_cohort():
    """Beverton and Holt (1957), as in Clark's chapter on one cohort."""
    return continuous(
        {"M": 0.1, "W": 2.867e-3, "k": 0.095},
        {"N": {"initial": 2.8e8, "min": 0, "rate": "-(M + F) * N"}},
        {"F": {"min": 0, "max": 0.73}},
        {"maximize": "800 * F * N * weight - 2e7 * F", "discount_rate": 0.05, "years": 30},
        quantities={"weight": "W * (1 - exp(-k * (t + 0.815)))^3"},
    )


def delay_difference():
    """Clark (1976): recruits come from the escapement of two years before."""
    return discrete(
        {"s": 0.9, "r": 0.25, "K": 6e5},
        {
            "adults": {"initial": 1e5, "min": 0, "next": "s * (adults - h) + r * older * (1 - older / K)"},
            "young": {"initial": 1e5, "next": "adults - h"},
            "older": {"initial": 1e5, "next": "young"},
        },
        {"h": {"min": 0, "max": 4e4}},
        {"maximize": "sqrt(h + 1)", "discount_rate": 0.02, "years": 120},
        limits={"floor": "adults >= 8e4"},
    )


def habitat():
    """Foley, Armstrong, Kahui, Mikkelsen and Reithe (2012): trawling wears away a habitat that sets the capacity."""
    return continuous(
        {"r": 0.6, "K": 4.5e6, "damage": 0.02},
        {
            "x": {"initial": 2e6, "min": 1e6, "rate": "r * x * (1 - x / (K * H)) - F * x"},
            "H": {"initial": 1, "rate": "0.01 * (1 - H) - damage * F * H"},
        },
        {"F": {"min": 0, "max": 1.5}},
        {"maximize": "(1e4 - 3e-3 * F * x) * F * x - 2e9 * F", "discount_rate": 0.07, "years": 100},
    )


def adjustment():
    """Bringing a stock to a target at least cost, with a control of either sign and a price from a series."""
    return continuous(
        {"weight": {"series": [1, 3, 0.5], "times": [0, 4, 10]}},
        {"x": {"initial": -2e-3, "final": 5e-3, "rate": "0.2 * x + u"}},
        {"u": {}},
        {"minimize": "weight * u^2 + x^2", "discount_rate": 0, "years": 10},
    )


def depensation(initial, **objective):
    """Critical depensation (Clark 1976), with a threshold at 20."""
    return discrete(
        {"r": 0.2, "K": 100.0, "threshold": 20.0},
        {"x": {"initial": initial, "min": 0, "next": "left + r * left * (left / threshold - 1) * (1 - left / K)"}},
        {"F": {"min": 0, "max": 2}},
        {"maximize": "x - left - 0.5 * F^2", "discount_rate": 0.15, "years": 40} | objective,
        quantities={"left": "x * exp(-F)"},
    )


def age_structured(problem):
    """The benchmark's stock, written with vectors."""
    table = {name: np.array(cells) for name, cells in problem.stock.table.items()}
    weight, mortality = table["weight"], table["natural_mortality"]
    price = 2.5 + 2.47 * (weight - 0.295) / 0.295
    unfished = problem.simulate(effort=0).tables["ages"].query("year == 0")["numbers"].to_numpy()

    def next_numbers(numbers, Z):  # noqa: N803
        survivors, ssb = numbers * np.exp(-Z), numbers @ (weight * table["maturity"])
        return [190 * ssb / (5.1 + ssb), survivors[:-2], survivors[-2] + survivors[-1]]

    return discrete(
        {"selectivity": table["selectivity"]},
        {"numbers": {"initial": unfished, "min": 0, "next": next_numbers}},
        {"effort": {"min": 0, "max": 3}},
        {"maximize": lambda caught, effort: caught @ (weight * (price - 0.7)) - 5 * effort**2, "years": 50},
        quantities={
            "Z": lambda effort, selectivity: mortality + effort * selectivity,
            "caught": "numbers * effort * selectivity / Z * (1 - exp(-Z))",
        },
    )


MODELS = (
    *(schaefer, halibut, fin_whale, reed_escapement, spence_whales, plourde, krill_and_whales, sticky_capital),
    *(seasonal, faustmann_cohort, delay_difference, habitat, adjustment),
)
