"""The Pyomo models of a size game: `knife_edge`, and `perfect` selectivity."""
