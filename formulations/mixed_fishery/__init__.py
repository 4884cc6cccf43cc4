"""The Pyomo model of several stocks and fleets."""
