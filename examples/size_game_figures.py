"""The five figures of Diekert (2012)."""

import numpy as np
from matplotlib.figure import Figure

import optfish

race, quota = optfish.load("race"), optfish.load("quota").replace({"fleet.selectivity": "perfect"})
perfect, owner = {"fleet.selectivity": "perfect"}, {"fleet.players": 1}
figure = Figure(figsize=(14, 7.5), layout="constrained")
cohort, *biovalues, reply, spare = figure.subplots(2, 3).flat
spare.remove()

race.solve().plot("cohort", ax=cohort)
cohort.set_title("1. The unfished cohort")
sets = {
    "2. Perfect selectivity": {"sole owner": race.replace(perfect | owner), "race": race.replace(perfect)},
    "3. Knife edge": {"sole owner": race.replace(owner), "two players": race},
    "4. The best quota in": {
        unit: quota.replace({"quota.unit": unit}) for unit in ("numbers", "weight", "value", "none")
    },
}
for ax, (title, problems) in zip(biovalues, sets.items(), strict=True):
    for (label, problem), style in zip(problems.items(), ("-", "--", "-.", ":"), strict=False):
        solution = problem.solve()
        print(f"{title} {label}: rent {solution.summary['rent']:.4f}")
        ax.plot("size", "biovalue", style, data=solution.tables["sizes"], label=label)
    ax.plot("size", "unfished_biovalue", data=solution.tables["sizes"], color="0.75", label="unfished", zorder=0)
    ax.set(title=title, xlabel="size", ylabel="biovalue", xlim=(0, 25))
    ax.legend()
race.replace({"fleet.effort": 1.1, "best_reply.rival_sizes": np.linspace(0, 8, 33)}).solve().plot(
    "best_reply", ax=reply
)
reply.set_title("5. Best reply at fixed effort")
figure.savefig("diekert_2012.png")
