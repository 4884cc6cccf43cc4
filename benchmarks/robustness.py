"""Solves seeded random problems with default settings, and has a separate method judge every answer.

    python benchmarks/robustness.py [--count 200] [--first 1000] [--jobs 2] [KIND]...

It exits with 1 if a verified objective misstates its policy's value by over 0.5%, or under 99.5% of the solvable
problems solve. The generators and their judges are in tests/random_problems.
"""

import argparse
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

os.environ.setdefault("OMP_NUM_THREADS", "1")
sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from random_problems.judging import KINDS, MISSTATED, MIXED_FISHERIES, Outcome, judge

SOLVED = 0.995


def is_remarkable(outcome: Outcome) -> bool:
    if outcome.status != "optimal":
        return outcome.solvable
    return not outcome.misstatement <= MISSTATED or (outcome.shortfall or 0.0) > MISSTATED


def summary(name: str, outcomes: list[Outcome]) -> str:
    solved = [one for one in outcomes if one.status == "optimal"]
    searched = [one.shortfall for one in solved if one.shortfall is not None]
    return (
        f"{name}: {len(outcomes)} problems, {sum(one.solvable for one in outcomes)} solvable, {len(solved)} verified; "
        f"worst misstatement {max((one.misstatement for one in solved), default=0):.1e}; "
        f"of {len(searched)} searched separately, worst shortfall {max(searched, default=0):.1e}"
    )


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("kinds", nargs="*", default=(*KINDS, *MIXED_FISHERIES))
    parser.add_argument("--count", type=int, default=200, help="problems of each kind")
    parser.add_argument("--first", type=int, default=1000, help="the first seed")
    parser.add_argument("--jobs", type=int, default=2)
    given = parser.parse_args()
    seeds, outcomes = range(given.first, given.first + given.count), []
    with ProcessPoolExecutor(given.jobs) as pool:
        for kind in given.kinds:
            for outcome in pool.map(judge, [kind] * len(seeds), seeds):
                outcomes.append(outcome)
                if is_remarkable(outcome):
                    print(outcome, flush=True)
            print(summary(kind, outcomes[-len(seeds) :]), flush=True)
    print(summary("all", outcomes))
    solved = [one for one in outcomes if one.status == "optimal"]
    are_true = all(one.misstatement <= MISSTATED for one in solved)
    return int(not are_true or len(solved) < SOLVED * sum(one.solvable for one in outcomes))


if __name__ == "__main__":
    sys.exit(main())
