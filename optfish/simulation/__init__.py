"""Simulators in plain NumPy. They judge the Pyomo models, so they share no dynamics with them."""
