"""Timed pieces of work, each meant for a process of its own. Prints one JSON line.

    python timings.py NAME [ARGUMENT]...

As in casadi_baseline.py, the clock starts after the imports and the loading of Ipopt's library. Nothing is solved
before it does.
"""

import json
import os
import resource
import sys
import tempfile
import time
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

import optfish
from optfish.cli.arguments import load_problem
from optfish.estimate.synthetic import synthetic_landings
from optfish.kinds.age_structured.optimising.rule_search import RuleSearch
from optfish.kinds.age_structured.simulator import Simulator
from optfish.kinds.register import kind_named, kind_names
from optfish.problems.age_structured.parameters import parameters_of
from optfish.readers.tables import read_table

PROBLEM = Path(__file__).with_name("benchmark.toml")


def cold(years: str) -> dict[str, float]:
    problem = optfish.load(PROBLEM).replace({"objective.years": int(years)})
    started = time.perf_counter()
    solution = problem.solve()
    return {"seconds": time.perf_counter() - started, "npv": solution.summary["objective"]}


def trends(count: str) -> dict[str, float]:
    """The cold problem with so many keys that vary in every year. Working out each year's numbers is timed too."""
    columns = {
        "stock.scale.price": [1.0, 1.5],
        "stock.scale.natural_mortality": [1.0, 1.2],
        "recruitment.a": [190.0, 150.0],
        "cost.per_effort_squared": [5.0, 7.0],
        "cost.per_catch": [0.7, 0.9],
    }
    by_year = {"year": [0, 199], **dict(list(columns.items())[: int(count)])} if int(count) else None
    problem = optfish.load(PROBLEM)
    started = time.perf_counter()
    problem.replace({"by_year": by_year}).solve()
    return {"seconds": time.perf_counter() - started}


def sweep(points: str, jobs: str = "1") -> dict[str, float]:
    problem, vary = optfish.load(PROBLEM), {"price.strength": np.linspace(1, 2, int(points))}
    started = time.perf_counter()
    results = optfish.sweep(problem, vary, jobs=int(jobs))
    seconds = time.perf_counter() - started
    if not results["verified"].all():
        sys.exit("a point of the sweep failed")
    return {"seconds": seconds, "npv": results["objective"].iloc[-1]}


def case(name: str, *settings: str) -> dict[str, float]:
    problem = load_problem(name, list(settings))
    started = time.perf_counter()
    problem.solve()
    return {"seconds": time.perf_counter() - started}


def replicates(count: str) -> dict[str, float]:
    """The work of plain_loop.py: from given draws to the mean value of one rule."""
    problem = optfish.load("cod").replace({"policy.first_age": 9})
    parameters = parameters_of(problem.replace({"noise.replicates": int(count)}))
    search = RuleSearch(Simulator(parameters), parameters.judging_draws())
    started = time.perf_counter()
    (found,) = search.evaluate([9], [0.055])
    return {"seconds": time.perf_counter() - started, "npv": found.objective}


def importing(folder: str) -> dict[str, float]:
    import_stock, started = optfish.import_stock, time.perf_counter()
    with tempfile.TemporaryDirectory() as scratch:
        import_stock(Path(os.environ["OPTFISH_TEST_DATA"], "ices", folder), Path(scratch, "stock.toml"), fbar="2-4")
    return {"seconds": time.perf_counter() - started}


def plaice(command: str) -> dict[str, float]:
    """`solve` or `advise`, on the imported stock with its defaults."""
    problem = optfish.import_stock(Path(os.environ["OPTFISH_TEST_DATA"], "ices/plaice_north_sea/flr_2009")).problem
    run = {"solve": optfish.Problem.solve, "advise": optfish.advise}[command]
    started = time.perf_counter()
    run(problem)
    return {"seconds": time.perf_counter() - started}


def importing_file(name: str, *flags: str) -> dict[str, float]:
    """`flags` are as in stock=codNS."""
    options = dict(flag.split("=") for flag in flags)
    import_stock, started = optfish.import_stock, time.perf_counter()
    with tempfile.TemporaryDirectory() as scratch:
        import_stock(Path(os.environ["OPTFISH_TEST_DATA"], "formats", name), Path(scratch, "stock.toml"), **options)
    return {"seconds": time.perf_counter() - started}


def reading(rows: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "history.csv")
        path.write_text("year;ssb;recruits\n" + "".join(f"{row};{row},5;1 234\n" for row in range(int(rows))))
        started = time.perf_counter()
        read_table(path, "year")
    return {"seconds": time.perf_counter() - started}


def bootstrap(landings: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as scratch:
        files = {name: Path(scratch, f"{name}.csv") for name in ("records", "species", "classes", "conversions")}
        for name, columns in synthetic_landings(0, int(landings)).items():
            pd.DataFrame(columns).to_csv(files[name], index=False)
        started = time.perf_counter()
        optfish.estimate.price(**files, draws=1000)
    return {"seconds": time.perf_counter() - started}


def table_1() -> dict[str, float]:
    problem = optfish.load("race")
    rows = [(cost, players) for cost, most in ((0.03, 5), (0.3, 4), (3, 4)) for players in range(1, most + 1)]
    started = time.perf_counter()
    results = optfish.sweep(problem, [{"cost.per_effort": cost, "fleet.players": players} for cost, players in rows])
    if not results["verified"].all():
        sys.exit("a row of the table failed")
    return {"seconds": time.perf_counter() - started}


def mixed(work: str) -> dict[str, float]:
    """`work` is optimum, nash, or floors: the optimum with a binding spawning floor on every stock."""
    sys.path.insert(0, str(PROBLEM.parent.parent / "tests"))
    generator = import_module("random_problems.mixed_fishery")
    terms = {"objective.terminal": "steady_state", "objective.discount_rate": 0.05}
    problem = generator.fishery(0, stocks=8, ages=10, fleets=15, years=50).replace(terms)
    problem = generator.with_spawning_floors(problem) if work == "floors" else problem.replace({"policy.regime": work})
    started = time.perf_counter()
    problem.solve()
    return {"seconds": time.perf_counter() - started}


def main(name: str, *arguments: str) -> None:
    for kind in kind_names():
        kind_named(kind).solution_method()
    for module in ("solvers.backends.casadi_ipopt", "kinds.solving", "studies.sweeps"):
        import_module(f"optfish.{module}")
    report = globals()[name](*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(json.dumps(report | {"megabytes": peak}))


if __name__ == "__main__":
    main(*sys.argv[1:])
