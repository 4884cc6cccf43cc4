"""Northeast Arctic cod."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from matplotlib.axes import Axes

import optfish
from optfish import Problem, Solution
from optfish.common.aliases import Document
from optfish.common.declaration import as_data

from .board import Board
from .verdicts import Agreement

SOURCE = "Diekert (2013), Can. J. Fish. Aquat. Sci. 70: 1346-1358"
_CURVES = {
    "linear": {"model": "hockey_stick", "a": 1.2182, "b": 1461840},
    "Beverton-Holt": {"model": "beverton_holt", "a": 860660, "b": 120481.93},
    "Ricker": {"model": "ricker", "a": 3.4557, "b": 1.7e-6},
}
_SAME, _CLOSE, _FAR = Agreement.SAME, Agreement.CLOSE, Agreement.FAR
# For the status quo, the best share at age 3 and the best of all: the share in %, the first age, the NPV in 1e9 EUR,
# and how well ours agrees.
_TABLE_1 = {
    "baseline": [(None, 3, 19.7, _CLOSE), (3.34, 3, 22.7, _SAME), (5.50, 9, 32.4, _SAME)],
    "linear": [(None, 3, 23.3, _FAR), (1.72, 3, 50.4, _CLOSE), (3.52, 9, 77.6, _CLOSE)],
    "Beverton-Holt": [(None, 3, 23.2, _CLOSE), (2.25, 3, 29.5, _SAME), (5.37, 9, 44.0, _SAME)],
    "Ricker": [(None, 3, 20.4, _CLOSE), (9.86, 3, 21.4, _SAME), (10.06, 6, 23.9, _CLOSE)],
}
_DENSITY = {"baseline": 18.0, "Beverton-Holt": 23.1, "Ricker": 19.5}
_COHORT = {5: 4.02, 7: 7.23, 9: 10.92, 10: 12.04, 13: 9.54}
_SERIES = "the ICES series of recruits and spawning biomass: give it with --series"
_INFERRED = "the initial stock, the units and the order of mortality were chosen to fit the paper's results"
_UNSAID = "the paper does not say how F becomes effort"


def reproduce(board: Board) -> None:
    cod = optfish.load("cod")
    models = {"baseline": cod, "linear": cod.replace({"recruitment": _CURVES["linear"], "noise": None})}
    if board.series is not None:
        models["baseline"] = cod.replace({"recruitment": None, "noise": {"model": "series", "table": board.series}})
        around = {"model": "residuals", "table": board.series}
        models |= {
            name: cod.replace({"recruitment": _CURVES[name], "noise": around}) for name in ("Beverton-Holt", "Ricker")
        }
    best = {name: problem.solve() for name, problem in models.items()}
    for name, rows in _TABLE_1.items():
        _table_1(board, name, rows, models.get(name), best.get(name))
    for name, published in _DENSITY.items():
        board.differs(
            "Table 1",
            f"{name} with density-dependent weight: best NPV",
            published,
            None,
            "its weights are not printed, and those of the ICES tables give 7-22% more",
        )
    _variants(board, models["baseline"])
    summary, cohort = best["baseline"].summary, best["baseline"].tables["cohort"].set_index("age")["cohort_value"]
    for age, value in _COHORT.items():  # these follow from the printed weights, prices and mortality alone
        board.compare("Table 3", f"cohort value at age {age}", value, cohort[age])
    misprint = "a misprint: the paper's own inputs give ours"
    board.compare("Table 3", "cohort value at age 4", 1.78, cohort[4], _CLOSE, why=misprint)
    for item, published, name, why in (
        ("years to break even", 2.84, "time_to_break_even", "ours is against the status quo in the same year and draw"),
        ("years to steady state", 3.03, "time_to_steady_state", "the paper's definition leaves room"),
    ):
        board.compare("text", item, published, summary[name], _FAR, calibrated=_INFERRED, why=why)
    board.needs_data("Tables A1-A3", "regressions for the harvest function", None, "the boats' logbooks")
    board.picture("baseline", best["baseline"].plot)
    board.picture("first_age_3", lambda: models["baseline"].replace({"policy.first_age": 3}).solve().plot())
    board.figure(
        "first_ages", "Fig. 6: the best net present value at each first age", {"ages": partial(_first_ages, best)}
    )
    if board.series is not None:
        board.picture("recruitment", lambda: optfish.estimate.recruitment(board.series, 3).plot("curves"))


def _value(problem: Problem, rule: Document, age: int) -> float:
    given = problem.replace({"rule": rule, "policy.first_age": age, "status_quo": None})
    return float(given.simulate().summary["objective"] / 1e9)


def _table_1(
    board: Board,
    name: str,
    rows: Sequence[tuple[float | None, int, float, Agreement]],
    problem: Problem | None,
    best: Solution | None,
) -> None:
    for share, age, published, expected in rows:
        item = f"{name}, {'status quo' if share is None else f'share {share}% from age {age}'}: NPV, 1e9 EUR"
        if problem is None or best is None:
            board.needs_data("Table 1", item, published, _SERIES)
            continue
        status_quo = as_data(problem, complete=True)["status_quo"]["rule"]
        ours = _value(problem, status_quo if share is None else {"model": "proportional", "share": share / 100}, age)
        why = _UNSAID if share is None else ""
        board.compare("Table 1", item, published, ours, expected, calibrated=_INFERRED, why=why)
    if problem is None or best is None:
        board.needs_data("Table 1", f"{name}: best first age", rows[-1][1], _SERIES)
    else:
        age = best.summary["first_age"]
        board.compare_choice("Table 1", f"{name}: best first age", rows[-1][1], age, calibrated=_INFERRED)


def _variants(board: Board, baseline: Any) -> None:
    elasticities, ices = baseline.stock.table["stock_elasticity"], dict(baseline.status_quo.rule)
    table_2 = {  # the change, the best share in %, and its NPV
        "cost +10%": ({"cost.per_effort": 1.1 * baseline.cost.per_effort}, 5.50, 31.3),
        "cost -10%": ({"cost.per_effort": 0.9 * baseline.cost.per_effort}, 5.68, 33.1),
        "price x 1.25 (misprinted 1.5)": ({"stock.scale.price": 1.25}, 6.46, 42.8),
        "price x 0.75": ({"stock.scale.price": 0.75}, 4.47, 21.8),
        "stock elasticities + 0.03": ({"harvest.stock_elasticity": [one + 0.03 for one in elasticities]}, 4.79, 35.9),
        "stock elasticities - 0.03": ({"harvest.stock_elasticity": [one - 0.03 for one in elasticities]}, 6.93, 27.5),
        "discount factor 0.90 (printed 0.91)": ({"objective.discount_rate": 1 / 0.9 - 1}, 6.87, 14.2),
        "discount factor 0.98": ({"objective.discount_rate": 1 / 0.98 - 1}, 6.07, 75.7),
    }
    for item, (changes, share, published) in table_2.items():
        ours = _value(baseline.replace(changes), {"model": "proportional", "share": share / 100}, 9)
        expected = _CLOSE if "0.90" in item else _SAME
        board.compare("Table 2", f"{item}: NPV", published, ours, expected, calibrated=_INFERRED)
    for item, rule, age, published, expected in (
        ("control rule, F 0.22", ices | {"f": 0.22}, 3, 22.6, _CLOSE),
        ("control rule, F 0.2", ices | {"f": 0.2}, 8, 28.1, _CLOSE),
        ("fixed effort 122000", {"model": "fixed_effort", "effort": 122000}, 3, 22.7, _SAME),
        ("fixed effort 284000", {"model": "fixed_effort", "effort": 284000}, 9, 31.9, _SAME),
        ("escapement of 4 million t", {"model": "escapement", "target": 4e6}, 3, 21.1, _CLOSE),
        ("escapement of 5 million t", {"model": "escapement", "target": 5e6}, 9, 29.3, _SAME),
    ):
        ours = _value(baseline, rule, age)
        board.compare("Table A6", f"{item} from age {age}: NPV", published, ours, expected, calibrated=_INFERRED)
    ruled = baseline.replace({"rule": ices | {"f": "best"}}).solve().summary
    board.compare_choice(
        "Table A6", "control rule: best first age", 8, ruled["first_age"], _FAR, calibrated=_INFERRED, why=_UNSAID
    )
    moving = baseline.replace({"policy.first_age": "moving", "policy.offset": "best"}).solve().summary
    item = "a first age that follows the largest cohort: NPV"
    board.compare("text", item, 25.9, moving["objective"] / 1e9, _CLOSE, calibrated=_INFERRED)


def _first_ages(best: dict[str, Solution], ax: Axes) -> None:
    for name, solution in best.items():
        ax.plot("first_age", "objective", "o-", data=solution.columns["first_ages"], label=name)
    ax.set(xlabel="age at first capture (years)", ylabel="net present value (EUR)")
    ax.legend(fontsize="small")
