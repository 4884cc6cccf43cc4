"""The Pyomo models of a biomass fishery: a `path` in continuous time, and a `steady_state`."""
