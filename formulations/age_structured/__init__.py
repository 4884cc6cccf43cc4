"""The Pyomo models of an age-structured fishery: `over_time` for constant effort and paths, and `steady_state`."""
