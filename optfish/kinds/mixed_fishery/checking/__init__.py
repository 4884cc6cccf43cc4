"""The checks of a solution, by subject."""
