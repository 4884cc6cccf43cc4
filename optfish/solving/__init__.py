"""Takes a problem through its formulation, the solver and the simulator's checks, to a solution."""
