"""What is built on the simulator of a stock by body mass."""
