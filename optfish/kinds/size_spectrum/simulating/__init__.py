"""What is built on the simulator of a size spectrum. Nothing here imports Pyomo."""
