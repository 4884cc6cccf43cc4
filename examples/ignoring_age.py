"""Fit biomass models to an age-structured stock, and value their policies in the age-structured simulator."""

from pathlib import Path

import optfish

aged = optfish.load(Path(__file__).with_name("haddock.toml")).replace({"limits": None, "solver.starts": 1})
fits = {growth: optfish.fit_biomass(aged, growth) for growth in ("logistic", "fox", "pella_tomlinson")}
regret = optfish.compare({"ages": aged, **fits}).regret
for growth, fitted in fits.items():
    print(f"{fitted.name}. Following it loses {regret.loc[growth, 'ages']:.1%}.")
fits["fox"].solve().plot().savefig("fox.png")
