"""What is built on the simulator of a size game. Nothing here imports Pyomo."""
