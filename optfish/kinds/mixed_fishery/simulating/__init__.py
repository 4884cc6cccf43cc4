"""What is built on the simulator."""
