"""What a user reads: the printed text and the report of every bundled case, and of models that they have changed."""

import html
import re

import pyomo.environ as pyo
import pytest

import optfish
from optfish.cases import case_names
from optfish.common.text import readable, shown
from optfish.output.terminal import print_view

# For each case: changes that make it quick, the objective's label, and another label that its answer must show.
CASES = {
    "two-fleets": ({"objective.years": 5}, "present value of all fleets", "coastal"),
    "three-stocks": ({"policy.regime": "quota_shares"}, "present value of all fleets", "stopped"),
    "balanced": ({}, "yield", "smallest mass fished"),
    "cod": ({"objective.years": 20}, "net present value", "standard error"),
    "herring": ({}, "net present value", "effort"),
    "investment": ({}, "objective", "mean effort"),
    "predator-prey": ({"solver.starts": 1}, "objective", "prey at the end"),
    "reserve": ({"solver.starts": 1}, "net present value", "mean catch"),
    "mackerel": ({}, "net present value", "effort"),
    "north-sea": ({"ecosystem.preset": "coarse"}, "total rent", "effort of forage"),
    "quota": ({}, "rent", "quota price"),
    "race": ({}, "rent", "first size"),
    "rebuilding": ({}, "net present value", "mean mesh, as length half selected"),
    "schaefer": ({}, "net present value", "biomass at the largest yield (MSY)"),
}
UNCHECKED = "Optimality was not checked"


@pytest.fixture
def printed(capsys):
    def lines_of(solution):
        print_view(solution.view())
        return capsys.readouterr().out.splitlines()

    return lines_of


def text_of(page):
    body = re.sub(r"<(style|title)>.*?</\1>", "", page, flags=re.DOTALL)
    return html.unescape(re.sub(r"<[^>]*>", " ", body)).strip()


def report_of(solution, folder):
    return text_of((solution.save(folder) / "report.html").read_text(encoding="utf-8"))


def row_of(lines, label):
    """The words that follow a label in the printed summary."""
    return next(line for line in lines if line.startswith(f"  {label}  ")).removeprefix(f"  {label}").split()


@pytest.mark.parametrize("name", case_names())
def test_every_case_prints_and_reports_its_answer(name, printed, tmp_path):
    changes, label, other = CASES[name]
    solution = optfish.load(name).replace(changes).solve()
    lines, report, objective = printed(solution), report_of(solution, tmp_path), solution.summary["objective"]
    assert lines[0] == solution.problem.name == report.splitlines()[0].strip()
    assert row_of(lines, label)[0] == shown(objective)
    assert any(other in line for line in lines) and other in report
    assert any(line.startswith("Verified by simulation") for line in lines)
    assert f"{label} is {readable(objective, 4)}" in report
    assert "Run: optfish solve problem.toml" in report
    assert not re.search(r"\b(nan|None|inf)\b|[{}]", "\n".join(lines))
    assert printed(optfish.load_solution(tmp_path)) == lines


def test_a_biomass_steady_state_prints_its_stock_and_effort(printed):
    problem = optfish.Biomass(
        stock={"growth_rate": 0.3, "capacity": 1000.0},
        price={"model": "constant", "level": 1.0},
        cost={"per_effort": 200.0},
        objective={"discount_rate": 0.0},
        policy={"form": "steady_state"},
    )
    lines = printed(problem.solve())
    # Gordon and Schaefer: the stock is (K + c / pq) / 2, and the effort r (1 - stock / K) / q.
    figures = [float(row_of(lines, label)[0]) for label in ("steady profit", "biomass", "effort")]
    assert figures == pytest.approx([48, 600, 0.12], rel=1e-4)


def test_reference_points_print_as_a_table_also_when_saved_by_release_0_1_0(short, root, printed, tmp_path):
    for solution in optfish.refpoints(short), optfish.load_solution(root / "tests" / "saved_reference_points.json"):
        lines = printed(solution)
        assert UNCHECKED not in lines[0]
        assert row_of(lines, "name")[:3] == ["f", "yield", "ssb"]
        assert row_of(lines, "f_msy")[0] == shown(solution.summary["f_msy"])
        assert "optfish refpoints problem.toml" in report_of(solution, tmp_path)


def test_an_objective_of_the_users_own_is_not_called_money(short, printed, tmp_path):
    problem = short.replace({"units.money": "EUR", "objective.terminal": None, "solver.starts": 1})
    model = problem.build()
    model.objective.expr = sum(1.04**-t * (model.catch[t] + 1e-6) ** 0.5 for t in model.all_years)
    solved = problem.solve(model)
    solved.save(tmp_path / "first")
    for solution in solved, optfish.load_solution(tmp_path / "first"):
        assert solution.summary["objective"] == pytest.approx(pyo.value(model.objective))
        assert solution.summary["terminal_value"] is None
        lines, report = printed(solution), report_of(solution, tmp_path / "again")
        assert row_of(lines, "your objective") == [shown(solution.summary["objective"])]
        assert "optfish solve problem.toml" not in report
        for text in "\n".join(lines), report, text_of(solution._repr_html_()):
            assert "your objective" in text and "problem file alone does not repeat" in text
            assert not re.search("net present value|maximises profit|of which after|EUR per", text)


@pytest.mark.parametrize(
    ("case", "changes"),
    [
        ("schaefer", {"policy.form": "path"}),
        ("schaefer", {"policy.form": "steady_state"}),
        ("race", {"fleet.players": 1, "fleet.selectivity": "perfect"}),
        ("balanced", {"policy.form": "best_yield"}),
        ("north-sea", {"ecosystem.preset": "coarse", "objective.discount_rate": 0}),
    ],
)
def test_every_kind_reports_the_users_objective_under_that_name(case, changes, printed):
    problem = optfish.load(case).replace(changes)
    model = problem.build()
    model.objective.expr = 2 * model.objective.expr + 7
    solution = problem.solve(model)
    lines = printed(solution)
    assert lines[0].startswith(UNCHECKED)
    assert solution.summary["objective"] == pytest.approx(pyo.value(model.objective))
    assert row_of(lines, "your objective") == [shown(solution.summary["objective"])]


def with_a_constraint(short):
    model = short.build()
    model.closure = pyo.Constraint(expr=model.effort[3] <= 0.01)
    return short.solve(model)


UNCHECKED_ANSWERS = {
    "a changed model": with_a_constraint,
    "a given rule": lambda _: optfish.load("cod").replace({"objective.years": 10, "rule.share": 0.05}).solve(),
    "nothing to choose": lambda _: (
        optfish.load("north-sea").replace({"ecosystem.preset": "coarse", "policy.regime": "today"}).solve()
    ),
    "an assumed equilibrium": lambda _: (
        optfish.load("race").replace({"fleet.selectivity": "perfect", "fleet.max_effort": 0.3}).solve()
    ),
}


@pytest.mark.parametrize("reason", UNCHECKED_ANSWERS)
def test_the_first_line_says_when_optimality_was_not_checked(reason, short, printed, tmp_path):
    solution = UNCHECKED_ANSWERS[reason](short)
    lines = printed(solution)
    assert lines[0].startswith(UNCHECKED)
    assert not any(line.startswith("Verified") for line in lines)
    assert "optimality not checked" in report_of(solution, tmp_path).splitlines()[0]
    assert text_of(solution._repr_html_()).startswith(UNCHECKED)
