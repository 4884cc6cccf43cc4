"""Timed pieces of work, each meant for a process of its own. Prints one JSON line.

    python timings.py NAME [ARGUMENT]...

As in casadi_baseline.py, the clock starts after the imports and the loading of Ipopt's library. Nothing is solved
before it does.
"""

import json
import resource
import sys
import time
from pathlib import Path

import casadi

import optfish
from optfish.kinds import KINDS

PROBLEM = Path(__file__).with_name("benchmark.toml")


def cold(years: str) -> dict[str, float]:
    problem = optfish.load(PROBLEM).replace({"objective.years": int(years)})
    started = time.perf_counter()
    solution = problem.solve()
    return {"seconds": time.perf_counter() - started, "npv": solution.summary["objective"]}


def main(name: str, *arguments: str) -> None:
    for kind in KINDS.values():
        kind.optimum()
    import optfish.solvers.backends.casadi_ipopt
    import optfish.solving.dispatch  # noqa: F401

    casadi.load_nlpsol("ipopt")
    report = globals()[name](*arguments)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(json.dumps(report | {"megabytes": peak}))


if __name__ == "__main__":
    main(*sys.argv[1:])
