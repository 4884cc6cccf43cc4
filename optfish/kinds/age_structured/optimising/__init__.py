"""The searches around the Pyomo models of an age-structured fishery."""
