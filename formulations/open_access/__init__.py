"""The Pyomo models of a stock by body mass: open access, and the sole owner."""
