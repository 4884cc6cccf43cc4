"""The searches around the Pyomo models of a size game."""
