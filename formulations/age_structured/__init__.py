"""The Pyomo models of an age-structured fishery.

`equations.py` has the biology and economics, and `limits.py` the limits. `path.py`, `steady_state.py` and
`sample_average.py` each put a model together from them.
"""
