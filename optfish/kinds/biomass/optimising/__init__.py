"""The searches around the Pyomo models of a biomass fishery."""
