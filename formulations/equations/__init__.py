"""The Pyomo models of equations that a user has stated: a `path` over time, and a `steady_state`."""
