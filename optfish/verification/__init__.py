"""The simulator's verdict on what a solver claims."""
