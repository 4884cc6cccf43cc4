"""The searches around the Pyomo models of open access by body mass."""
