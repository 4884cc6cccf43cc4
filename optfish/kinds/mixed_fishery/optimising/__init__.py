"""The searches around the Pyomo model."""
