"""The separate checks of a solution to a user's equations."""
