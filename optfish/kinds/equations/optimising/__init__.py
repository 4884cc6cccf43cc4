"""The searches around the Pyomo models of a user's equations."""
