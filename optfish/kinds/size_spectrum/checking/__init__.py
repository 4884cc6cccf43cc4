"""The separate checks of a size spectrum."""
