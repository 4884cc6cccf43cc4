"""What the model and the simulator share, against values worked out separately; and what a declaration refuses."""

import math

import numpy as np
import pytest

import optfish
from optfish.problems.equations.parameters import parameters_of
from optfish.problems.equations.programs import run_on_numbers

BASE = optfish.Equations(
    parameters={"r": 0.5, "K": {"value": 100, "unit": "t"}},
    states={"stock": {"initial": "0.5 * K", "min": 0, "next": "stock + growth - catch"}},
    controls={"catch": {"min": 0, "max": "K / 5"}},
    quantities={"growth": "r * stock * (1 - stock / K)"},
    limits={"floor": "stock >= 10"},
    objective={"maximize": "sqrt(catch + 1)", "years": 4, "discount_rate": 0.25},
)


def test_the_record_holds_what_was_declared():
    record = parameters_of(BASE)
    assert [*record.initial, *record.controls.upper, record.discount(2.0)] == pytest.approx([50, 20, 0.64])
    point = {**record.constants, "stock": 20.0, "catch": 3.0}
    assert run_on_numbers(record.dynamics, point) == pytest.approx([25.0, 2.0])
    assert run_on_numbers(record.limit_sides, point) == [20.0, 10.0]
    flowing = BASE.replace({"time": "continuous", "states.stock.next": None, "states.stock.rate": "growth"})
    assert parameters_of(flowing).discount(2.0) == pytest.approx(math.exp(-0.5))


def test_a_function_on_vectors_gives_what_numpy_gives():
    matrix, weights = np.arange(9.0).reshape(3, 3) / 10, np.array([1.0, 2.0, 4.0])

    def law(n, u):
        n[0] += 1
        return np.concatenate([[np.sqrt(weights @ n)], (matrix @ (np.exp(-u) * n))[1:] - np.tanh(n[:-1]) / 2])

    problem = optfish.Equations(
        states={"n": {"initial": [1, 2, 3], "next": law}},
        controls={"u": {"size": 3}},
        limits={"cap": lambda u, n: u <= 2 * n},
        objective={"maximize": lambda n, u: np.sum(weights * u) + np.log(n).mean() - 2 ** n[1]},
    )
    n, u, record = np.array([0.3, 0.7, 1.9]), np.array([0.1, -0.2, 0.5]), parameters_of(problem)
    point = dict(zip(record.states.names + record.controls.names, [*n, *u], strict=True))
    gain = weights @ u + np.log(n).mean() - 2 ** n[1]
    assert run_on_numbers(record.dynamics, point) == pytest.approx([*law(n.copy(), u), gain])
    assert run_on_numbers(record.limit_sides, point) == pytest.approx([*u, *(2 * n)])


def test_a_series_is_listed_or_read_from_a_table(tmp_path):
    (tmp_path / "r.csv").write_text("Year;r\n2032;0,9\n2030;0,5\n")
    from_file = {"parameters.r": {"table": tmp_path / "r.csv"}, "objective.start_year": 2029}
    for changes in (
        from_file,
        {"parameters.r": [0.5, 0.5, 0.7, 0.9]},
        {"parameters.r": {"series": [0.5, 0.9], "times": [1, 3]}},
    ):
        series = parameters_of(BASE.replace(changes)).series["r"]
        assert series(np.array([0, 1, 2, 2.5, 9])) == pytest.approx([0.5, 0.5, 0.7, 0.8, 0.9])


def test_a_number_keeps_a_parameters_unit_and_becomes_a_limits_right_side():
    changed = BASE.replace({"parameters.K": 80, "limits.floor": 15})
    assert (changed.parameters.K.value, changed.parameters.K.unit, changed.limits.floor) == (80, "t", "stock >= 15.0")


DOUBLING = {f"quantities.q{n}": f"sin(q{n - 1}) * cos(q{n - 1})" if n else "stock" for n in range(30)}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"quantities.growth": "r * stok"}, "quantities.growth: at position 5, 'stok' is an unknown name. Did you"),
        ({"quantities.growth": "2 * more", "quantities.more": "growth"}, "circular: growth needs more needs growth"),
        ({"states.stock.next": None}, "states.stock has no dynamics"),
        ({"time": "continuous"}, "next is for discrete time"),
        ({"parameters.k": 3}, "unknown key 'parameters.k'"),
        ({"limits.flor": None}, "Did you mean 'floor'"),
        ({"parameters.r": [1, 2]}, "parameters.r: it has 2 values, and the horizon has 4"),
        ({"parameters.r": {"series": [1, 2], "times": [2030, 2040]}}, "objective.start_year"),
        ({"parameters.stock": 1}, r"both \[parameters\] and \[states\]"),
        ({"quantities.status": "stock"}, "a column 'status'"),
        ({"controls.catch.max": "stock"}, "only constant parameters"),
        ({"controls.effort": {"min": 0}}, "controls.effort is in no"),
        ({"states.stock.min": 60}, "lies outside"),
        ({"states.stock.maxx": 60}, "unknown key 'states.stock.maxx'. Did you mean 'max'"),
        ({"limits.floor": "stock"}, "a limit needs"),
        ({"limits.floor": "0 <= stock <= 1"}, "two limits"),
        ({"limits.floor": "r <= 1"}, "uses no state or control"),
        ({"objective.terminal": "catch"}, "nothing is chosen at the end"),
        ({"objective.minimize": "catch"}, "either maximize or minimize"),
        ({"objective.years": 2.5}, "whole number"),
        ({"objective.maximize": "catch * t", "policy.form": "steady_state"}, "policy.at_time"),
        ({"objective.maximize": lambda catch: math.log(catch)}, "not those of math"),
        ({"objective.maximize": lambda catch: max(catch, 1)}, "branches"),
        ({"objective.maximize": lambda catch: np.maximum(catch, 1)}, "smooth"),
        ({"objective.maximize": lambda cach: cach}, "Did you mean 'catch'"),
        ({"objective.maximize": lambda catch: [catch, catch]}, "2 values where one must be"),
        (DOUBLING, "past the limit"),
    ],
)
def test_a_fault_is_named(changes, message):
    with pytest.raises(optfish.InputError, match=message):
        BASE.replace(changes)
