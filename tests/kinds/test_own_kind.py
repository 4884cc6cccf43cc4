"""A whole kind in one file. Registering it is all that loading, studies, saving and reports need.

A stock is fished for one season. An effort E takes the share 1 - exp(-E) of it, and costs `cost` E.
"""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pyomo.core as pyo
import pytest

import optfish
from optfish.common.declaration import setting
from optfish.formulations.base import Formulation
from optfish.kinds import register
from optfish.kinds.findings import Findings
from optfish.kinds.interface import Kind
from optfish.kinds.workspace import ModelOptimum
from optfish.results.checks import measured
from optfish.results.presenter import Presenter
from optfish.results.view import Quantity


class OneSeason(optfish.Problem):
    kind: Literal["one_season"] = setting("which model this is", default="one_season")
    biomass: float = setting("at the start of the season", "{biomass}", gt=0)
    price: float = setting("of the catch", "{money} / {biomass}", gt=0)
    cost: float = setting("of a unit of effort", "{money}", gt=0)


@dataclass(frozen=True)
class SeasonParameters:
    stock_value: float
    cost: float


def parameters_of(problem):
    return SeasonParameters(problem.price * problem.biomass, problem.cost)


class SeasonModel(Formulation[SeasonParameters]):
    @classmethod
    def structure(cls, parameters):
        return ()

    @classmethod
    def param_values(cls, parameters):
        return {"stock_value": parameters.stock_value, "cost": parameters.cost}

    def write(self):
        model = self.model
        model.effort = pyo.Var(bounds=(0, 20), initialize=1)
        profit = model.stock_value * (1 - pyo.exp(-model.effort)) - model.cost * model.effort
        model.objective = pyo.Objective(expr=profit, sense=pyo.maximize)


def simulated_profit(parameters, effort, steps=10**8):
    return parameters.stock_value * (1 - (1 - effort / steps) ** steps) - parameters.cost * effort


def solve(problem, workspace):
    parameters = parameters_of(problem)
    model = workspace.prepare(SeasonModel, problem, parameters)
    result = model.solver.solve()
    effort = result.value(model.formulation.model.effort)
    efforts = np.linspace(0, 2 * effort, 21)
    profits = simulated_profit(parameters, efforts)
    checks = [
        measured("replay_objective", abs(simulated_profit(parameters, effort) / result.objective - 1), 1e-6, "profit"),
        measured("optimum", profits.max() / result.objective - 1, 1e-6, "the best of 21 efforts"),
    ]
    summary, tables = (
        {"objective": result.objective, "effort": effort},
        {"curve": {"effort": efforts, "profit": profits}},
    )
    return Findings(summary, tables, checks, optimum=ModelOptimum(model, result))


class SeasonPresenter(Presenter[OneSeason]):
    quantities = {"objective": Quantity("profit of the season", "{money}")}  # noqa: RUF012

    def describe(self):
        return "The best effort for one season"

    def panels(self, solution, labels):
        return {"profit": lambda ax: ax.plot("effort", "profit", data=solution.columns["curve"])}


class OneSeasonKind(Kind[OneSeason]):
    declaration = OneSeason

    def parameters(self, problem):
        return parameters_of(problem)

    def solution_method(self):
        return solve

    def presenter(self, problem):
        return SeasonPresenter(problem)

    def multipliers_give_slopes(self, problem):
        return True


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.setattr(register, "_registered", {})  # so that no other test meets this kind
    register.register(OneSeasonKind())
    path = tmp_path / "season.toml"
    path.write_text('kind = "one_season"\nbiomass = 100\nprice = 2\ncost = 20\n[units]\nmoney = "EUR"\n')
    return path


def test_it_solves_saves_and_reports(file, cli, tmp_path):
    printed = cli("solve", file, "--out", tmp_path / "out").stdout
    assert "The best effort for one season" in printed and "Verified by simulation" in printed
    solution = optfish.load_solution(tmp_path / "out")
    assert solution.summary["effort"] == pytest.approx(math.log(10))
    report = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert "profit of the season is 133.9 EUR" in report and "<img" in report
    assert "133.9 EUR" in solution._repr_html_() and "`biomass`" in cli("keys", "one_season").stdout


@pytest.mark.parametrize("jobs", [1, 2])
def test_it_sweeps_and_resumes(file, tmp_path, jobs):
    optfish.sweep(file, {"cost": [10, 20, 40]}, jobs=jobs, out=tmp_path / "sweep")
    assert list(optfish.load_results(tmp_path / "sweep")["effort"]) == pytest.approx(np.log([20, 10, 5]))
    assert optfish.sweep(file, {"cost": [10, 20, 40]}, out=tmp_path / "sweep").document()["summary"]["resumed"] == 3


def test_the_other_studies_take_it(file):
    slopes = optfish.sensitivity(file).set_index("parameter")["slope"]
    assert dict(slopes) == pytest.approx({"biomass": 1.8, "price": 90, "cost": -math.log(10)})
    assert list(optfish.compare(file, {"cost": [20, 40]})["gap"] > 0) == [False, True]


def test_what_it_lacks_is_refused_plainly(file):
    problem = optfish.load(file)
    for call in (
        problem.build,
        problem.simulate,
        lambda: optfish.frontier(problem),
        lambda: optfish.instruments(problem),
    ):
        with pytest.raises(optfish.InputError, match="kind"):
            call()


def test_a_wrong_model_is_refuted(file, monkeypatch):
    monkeypatch.setattr(SeasonModel, "param_values", lambda _, parameters: {"stock_value": 201.0, "cost": 20.0})
    with pytest.raises(optfish.VerificationError, match="replay_objective"):
        optfish.load(file).solve()
