"""What is built on the simulator of a biomass fishery. Nothing here imports Pyomo."""
