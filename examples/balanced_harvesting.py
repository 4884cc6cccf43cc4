"""How much more a fishery managed at one body mass yields than open access at its best (Plank 2017)."""

import optfish

PUBLISHED = {"constant": 0.38, "beverton_holt": 0.13, "ricker": 0.03}  # the last two do not follow from the model

for model, published in PUBLISHED.items():
    problem = optfish.load("balanced").replace({"recruitment.model": model})
    largest, managed = (problem.replace({"policy.form": form}).solve() for form in ("largest_yield", "managed"))
    print(f"{model:14} published {published:.0%}, ours {managed.summary['yield'] / largest.summary['yield'] - 1:.2%}")
    largest.plot().savefig(f"{model}.png")
