"""The separate checks of open access by body mass."""
