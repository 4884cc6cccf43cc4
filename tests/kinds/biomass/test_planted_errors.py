"""Errors planted in the biomass kind's models, tables and summary. The checks must catch each."""

import numpy as np
import pytest

import optfish
from optfish.formulations.biomass import equations, reading
from optfish.kinds.biomass import solve as optimum
from optfish.kinds.biomass import tables
from optfish.kinds.biomass.optimising import meshes

pytestmark = pytest.mark.thorough

# Over its path, the bound on effort, the cap on the catch and the floor each bind.
PATH = optfish.Biomass(
    stock={"growth_rate": 0.3, "capacity": 1000.0, "initial": 950.0},
    price={"model": "constant", "level": 1.0},
    cost={"per_effort": 100.0},
    objective={"discount_rate": 0.05, "years": 8},
    policy={"max_effort": 0.15},
    limits={"max_catch": 110.0, "min_biomass": 580.0},
    grid={"elements": 50},
)
STEADY = PATH.replace({"policy.form": "steady_state"})
REBUILDING = PATH.replace({"stock.initial": 150, "limits": None, "policy": None, "objective.years": 3})

ACCOUNTS = ("revenue", "cost", "consumer_surplus")
ROW = ("time", "biomass", "catch", "effort", "profit", "mean_effort", "catch_is_level", *ACCOUNTS)
STATE = ("biomass", "effort", "catch", "profit")
REFERENCES = ("msy", "msy_biomass", "mey_biomass", "open_access_biomass", "extinction")
LIMIT_PRICES = ("shadow_price_max_catch", "shadow_price_min_biomass", "shadow_price_max_effort")
TOTALS = ("objective", "terminal_value", "mean_effort", "final_biomass", "tail_effort", "steady_biomass")
OF_PATH = {
    "summary": (*TOTALS, *LIMIT_PRICES, *REFERENCES),
    "path": (*ROW, "shadow_price"),
    "tail": ROW,
    "arcs": ("start", "end"),
    "points": STATE,
    "equilibria": STATE,
}
OF_STEADY_STATE = {
    "summary": ("objective", *STATE, "shadow_price", "stable", *LIMIT_PRICES, *REFERENCES),
    "path": ("time", *STATE, "shadow_price", *ACCOUNTS),
    "points": STATE,
    "equilibria": STATE,
}


def failed_checks(problem):
    with pytest.raises(optfish.VerificationError) as caught:
        problem.solve()
    return {check.name for check in caught.value.solution.checks if check.status == "failed"}


def plant(monkeypatch, place, name, spoil):
    """Spoils one figure or column once the tables are finished."""

    def add_reference_points(findings, *arguments, honest=tables.add_reference_points):
        honest(findings, *arguments)
        holder = findings.summary if place == "summary" else findings.tables[place]
        holder[name] = spoil(holder[name])

    monkeypatch.setattr(tables, "add_reference_points", add_reference_points)


def slightly_wrong(value):
    if isinstance(value, bool):
        return not value
    if np.asarray(value).dtype.kind == "i":
        return 1 - value
    return 1.05 * value if np.abs(np.nan_to_num(value)).max() > 1e-6 else value + 1.0


def places(figures):
    return [(place, name) for place, names in figures.items() for name in names]


@pytest.mark.parametrize(("problem", "figures"), [(PATH, OF_PATH), (STEADY, OF_STEADY_STATE)], ids=["path", "steady"])
def test_every_number_that_the_user_gets_is_listed_here(problem, figures):
    solution = problem.solve()
    numbers = {name: set(table.select_dtypes("number")) for name, table in solution.tables.items()}
    assert numbers | {"summary": set(solution.summary)} == {place: set(names) for place, names in figures.items()}


@pytest.mark.parametrize(("place", "name"), places(OF_PATH))
def test_a_wrong_number_of_a_path_is_caught(monkeypatch, place, name):
    plant(monkeypatch, place, name, slightly_wrong)
    assert failed_checks(PATH)


@pytest.mark.parametrize(("place", "name"), places(OF_STEADY_STATE))
def test_a_wrong_number_of_a_steady_state_is_caught(monkeypatch, place, name):
    plant(monkeypatch, place, name, slightly_wrong)
    assert failed_checks(STEADY)


def test_a_mislabelled_arc_is_caught(monkeypatch):
    plant(monkeypatch, "arcs", "arc", lambda kinds: ["rest"] * len(kinds))
    assert failed_checks(PATH) == {"tables"}


@pytest.mark.parametrize(("problem", "name"), [*((PATH, name) for name in LIMIT_PRICES), (STEADY, LIMIT_PRICES[1])])
def test_a_limit_price_ten_times_too_large_is_caught(monkeypatch, problem, name):
    plant(monkeypatch, "summary", name, lambda price: 10 * price)
    assert failed_checks(problem) == {"limit_prices"}


def test_limit_prices_summed_without_discounting_are_caught(monkeypatch):
    def undiscounted(path, result, mesh, multipliers, honest=reading._limit_prices):
        return honest(path, result, mesh, multipliers._replace(floor=multipliers.floor * np.exp(0.05 * mesh.times)))

    monkeypatch.setattr(reading, "_limit_prices", undiscounted)
    assert failed_checks(PATH) == {"limit_prices"}


def test_wrong_multipliers_are_caught_though_the_price_is_their_sum(monkeypatch):
    def doubled(*arguments, honest=reading._multipliers):
        multipliers = honest(*arguments)
        return multipliers._replace(floor=2 * multipliers.floor)

    monkeypatch.setattr(reading, "_multipliers", doubled)
    assert "optimum" in failed_checks(PATH)


@pytest.mark.parametrize("problem", [PATH, STEADY], ids=["path", "steady"])
def test_faster_growth_in_the_model_is_caught(monkeypatch, problem):
    honest = equations.growth
    monkeypatch.setattr(equations, "growth", lambda fishery, relative: 1.02 * honest(fishery, relative))
    assert "replay_states" in failed_checks(problem)


@pytest.mark.parametrize("method", ["collocation", "finite_difference"])
def test_a_cost_left_out_of_the_model_is_caught(monkeypatch, method):
    monkeypatch.setattr(equations, "profit", lambda fishery, catch, effort: catch)
    problem = PATH.replace({"grid": {"method": method, "elements": 300 if method == "finite_difference" else 50}})
    assert failed_checks(problem) & {"replay_objective", "discretisation"}


def test_a_floor_left_out_of_the_tail_is_caught(monkeypatch):
    def add_floor(block, fishery, honest=equations.add_floor):
        honest(block, fishery)
        if block is not block.model():
            block.floor.deactivate()

    monkeypatch.setattr(equations, "add_floor", add_floor)
    assert "min_biomass" in failed_checks(PATH)


def test_an_overvalued_last_stock_is_caught(monkeypatch):
    honest = equations.add_held_stock
    monkeypatch.setattr(equations, "add_held_stock", lambda *arguments: 1.05 * honest(*arguments))
    assert "terminal_value" in failed_checks(REBUILDING.replace({"objective.discount_rate": 0.002}))


def test_a_last_catch_that_cannot_be_sustained_is_caught(monkeypatch):
    def unsustainable(model, *arguments, honest=equations.add_held_stock):
        value = honest(model, *arguments)
        model.tail.sustainable.deactivate()
        return value

    monkeypatch.setattr(equations, "add_held_stock", unsustainable)
    assert "terminal_value" in failed_checks(REBUILDING.replace({"objective.discount_rate": 0.01}))


def test_a_tail_too_short_for_the_stock_to_settle_is_caught(monkeypatch):
    """The value of that policy is true, but a better one exists."""
    monkeypatch.setattr(meshes, "tail_years", lambda *_: 0.1)
    assert failed_checks(REBUILDING) == {"rivals"}


def test_an_undiscounted_tail_measured_against_the_wrong_steady_state_is_caught(monkeypatch):
    def lower_gain(problem, workspace, steady, *arguments, honest=optimum.PathSolver):
        return honest(problem, workspace, steady._replace(gain=0.999 * steady.gain), *arguments)

    monkeypatch.setattr(optimum, "PathSolver", lower_gain)
    assert "terminal_value" in failed_checks(REBUILDING.replace({"objective.discount_rate": 0}))
