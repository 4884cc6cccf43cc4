"""Speed beside hand-written CasADi, as ratios within one run. Exits with 1 if a target is missed.

    python benchmarks/run.py [GROUP]...

Every timing is a new process with one thread. The routes alternate, and each figure is the median of the rounds.
"""

import json
import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from statistics import median

HERE = Path(__file__).parent
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
Row = tuple[str, float, float]  # what, measured, the most allowed


def alternate(*commands: str, rounds: int = 7) -> list[dict[str, float]]:
    """The medians of what each command reports."""
    reports: dict[str, list[dict[str, float]]] = {command: [] for command in commands}
    for _ in range(rounds):
        for command in commands:
            script, *words = command.split()
            printed = subprocess.check_output(
                [sys.executable, HERE / f"{script}.py", *words], env=os.environ | ONE_THREAD
            )
            reports[command].append(json.loads(printed))
    medians = [{key: median(run[key] for run in runs) for key in runs[0]} for runs in reports.values()]
    for command, figures in zip(commands, medians, strict=True):
        print(f"  {command}: " + ", ".join(f"{key} {value:.5g}" for key, value in figures.items()), flush=True)
    return medians


def beside_casadi(ours: str, years: int, points: int = 0, rounds: int = 7) -> float:
    """Our time over that of the faster style, once both are seen to reach the same answer."""
    styles = [f"casadi_baseline {years} {style} {points}" for style in ("sx", "mx")]
    mine, *theirs = alternate(ours, *styles, rounds=rounds)
    time, answer = ("sweep_seconds", "sweep_last_npv") if points else ("seconds", "npv")
    if not abs(mine["npv"] / theirs[0][answer] - 1) <= 1e-6:
        sys.exit(f"{ours} and the baseline disagree")
    return mine["seconds"] / min(style[time] for style in theirs)


def cold() -> Iterator[Row]:
    yield "200 years, against CasADi", beside_casadi("timings cold 200", 200), 0.8
    yield "1000 years, against CasADi", beside_casadi("timings cold 1000", 1000, rounds=3), 1.0
    short, long = alternate("timings cold 200", "timings cold 2000")
    yield "2000 years, against 200", long["seconds"] / short["seconds"], 12
    yield "2000 years, MB", long["megabytes"], 1000


def by_year() -> Iterator[Row]:
    without, varying = alternate("timings trends 0", "timings trends 5")
    yield "five keys that vary over 200 years, against none", varying["seconds"] / without["seconds"], 1.5


def sweeps() -> Iterator[Row]:
    yield "20-point sweep, against CasADi", beside_casadi("timings sweep 20", 200, points=20, rounds=5), 0.6
    one, two = alternate("timings sweep 200 1", "timings sweep 200 2", rounds=5)
    yield "200 points with two jobs, against one", two["seconds"] / one["seconds"], 1 / 1.6
    (many,) = alternate("timings sweep 2000 1", rounds=1)
    yield "memory for 2000 points, against 200", many["megabytes"] / one["megabytes"], 1.1


def in_cold_solves(*works: tuple[str, str, float]) -> Iterator[Row]:
    unit, *reports = alternate("timings cold 200", *(f"timings {command}" for _, command, _ in works))
    for (what, _, most), report in zip(works, reports, strict=True):
        yield f"{what}, in cold solves", report["seconds"] / unit["seconds"], most
    yield "the largest of these, MB", max(report["megabytes"] for report in reports), 500


def size_games() -> Iterator[Row]:
    yield from in_cold_solves(
        ("a knife-edge equilibrium", "case race", 1),
        ("the same with a quota to clear", "case quota quota.size=0.2", 1),
        ("the race under perfect selectivity", "case race fleet.selectivity=perfect", 1),
        ("Table 1", "table_1", 5),
    )


def gordon_schaefer() -> Iterator[Row]:
    yield from in_cold_solves(("a biomass path", "case schaefer", 1), ("open access by body mass", "case balanced", 1))
    for case, key, cells in ("schaefer", "elements", 50), ("balanced", "cells", 400):
        few, many = alternate(*(f"timings case {case} grid.{key}={count}" for count in (cells, 10 * cells)), rounds=3)
        yield f"{case}: ten times the {key}", many["seconds"] / few["seconds"], 15
        yield f"{case}: the same, MB", many["megabytes"], 500


def equations() -> Iterator[Row]:
    files = HERE.parent / "tests" / "problem_files" / "equations"
    names = ("capital", "log_utility", "predator_prey")
    yield from in_cold_solves(*((name, f"case {files / name}.toml", 5) for name in names))
    for case, key, steps in ("investment", "objective.years", 40), ("predator-prey", "grid.elements", 100):
        few, many = alternate(*(f"timings case {case} {key}={count}" for count in (steps, 10 * steps)), rounds=3)
        yield f"{case}: ten times the steps", many["seconds"] / few["seconds"], 15
        yield f"{case}: the same, MB", many["megabytes"], 1000


def rules() -> Iterator[Row]:
    ours, loop = alternate("timings replicates 500", "plain_loop")
    if not abs(ours["npv"] / loop["npv"] - 1) <= 1e-6:
        sys.exit("the simulator and the plain loop disagree")
    yield "500 replicates, against a plain loop", ours["seconds"] / loop["seconds"], 1 / 30
    yield from in_cold_solves(("cod", "case cod", 10))
    (many,) = alternate("timings case cod noise.replicates=5000 rule.replicates=5000", rounds=1)
    yield "cod with 5000 replicates, MB", many["megabytes"], 1000


def files() -> Iterator[Row]:
    few, many = alternate("timings reading 10000", "timings reading 100000", rounds=3)
    yield "reading ten times the rows", many["seconds"] / few["seconds"], 15
    if "OPTFISH_TEST_DATA" not in os.environ:
        print("  Imports are not timed: set OPTFISH_TEST_DATA to the folder of real assessments.")
        return
    folders = ("cod_north_sea/sam_2015", "cod_north_sea/taf_2016", "plaice_north_sea/flr_2009")
    yield from in_cold_solves(*((f"importing {folder}", f"importing {folder}", 1) for folder in folders))
    files = (
        *(f"ss3/{model}_Report.sso" for model in ("simple_small", "simple_3.24", "chilean_hake")),
        "asap/gom_cod.rdat",
        "asap/BASE_3.rdat",
        "flr/HKE_09-10-11_EWG15_11.RData",
        "flr/hake_gsa9-11_converted.csv fbar=1-4",
        "flr/icesStocks.rda stock=codIS",
    )
    yield from in_cold_solves(*((f"importing {file}", f"importing_file {file}", 5) for file in files))


def advice() -> Iterator[Row]:
    if "OPTFISH_TEST_DATA" not in os.environ:
        print("  Advice is not timed: set OPTFISH_TEST_DATA to the folder of real assessments.")
        return
    solved, advised = alternate("timings plaice solve", "timings plaice advise", rounds=3)
    yield "advice on plaice, in default solves of it", advised["seconds"] / solved["seconds"], 3


def spectrum() -> Iterator[Row]:
    yield from in_cold_solves(
        ("the undiscounted optimum on the full grid", "case north-sea objective.discount_rate=0", 10),
        (
            "a 15 x 15 map on the medium grid",
            "case north-sea ecosystem.preset=medium policy.regime=today map.points=15",
            30,
        ),
    )
    (records,) = alternate("timings bootstrap 200000", rounds=1)
    yield "a million records and 1000 draws, MB", records["megabytes"], 2000


def mixed() -> Iterator[Row]:
    """8 stocks of 10 ages, 15 fleets, 50 years and the tail."""
    (unit,) = alternate("timings cold 200")
    targets = {"optimum": 100, "nash": 100, "floors": 400}
    reports = alternate(*(f"timings mixed {work}" for work in targets), rounds=1)
    for (work, most), report in zip(targets.items(), reports, strict=True):
        yield f"a large mixed fishery: {work}, in cold solves", report["seconds"] / unit["seconds"], most
    yield "the largest of these, MB", max(report["megabytes"] for report in reports), 2000


GROUPS = {
    group.__name__: group
    for group in [cold, by_year, sweeps, size_games, gordon_schaefer, equations, rules, files, advice, spectrum, mixed]
}


def main(names: list[str]) -> None:
    if unknown := set(names) - GROUPS.keys():
        sys.exit(f"There is no group {unknown.pop()}. The groups are: {', '.join(GROUPS)}.")
    rows = [row for name in names or GROUPS for row in GROUPS[name]()]
    for what, measured, most in rows:
        print(f"{what:58} {measured:8.3g}  at most {most:<6.3g} {'' if measured <= most else 'MISSED'}")
    sys.exit(any(measured > most for _, measured, most in rows))


if __name__ == "__main__":
    main(sys.argv[1:])
