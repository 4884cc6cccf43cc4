"""The sweeps of Zimmermann, Heino and Steinshamn (2011). Pass "mackerel" for the other stock."""

import sys

import optfish

case = sys.argv[1] if sys.argv[1:] else "herring"
problem = optfish.load(case)
slopes = {"price.strength": [0, 1, 2]}
sweeps = {
    "discount_rate": {"objective.discount_rate": [0, 0.05, 0.1, 1], **slopes},
    "natural_mortality": {**slopes, "stock.scale.natural_mortality": [0.8, 1, 1.2]},
    "selectivity": {**slopes, "selectivity.exponent": [problem.selectivity.exponent * k for k in (0.8, 1, 1.2)]},
}
if __name__ == "__main__":  # on Windows and macOS, each job imports this file
    for name, grid in sweeps.items():
        results = optfish.sweep(problem, grid, jobs=2)
        print(results.pivot(index=list(grid)[1], columns=next(iter(grid)), values="mean_f").round(4), end="\n\n")
        results.plot(["mean_f", "mean_catch_weight"]).savefig(f"{case}_{name}.png")
