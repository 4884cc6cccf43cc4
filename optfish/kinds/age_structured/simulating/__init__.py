"""What is built on the simulator of an age-structured fishery. Nothing here imports Pyomo."""
