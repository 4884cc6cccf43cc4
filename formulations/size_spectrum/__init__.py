"""The Pyomo models of a size spectrum: `steady_state` and `path`, both made of the implicit step in `equations`."""
