"""What is built on the simulator of a user's equations. Nothing here imports Pyomo."""
