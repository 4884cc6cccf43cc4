"""The separate checks of a size game."""
