"""The separate checks of an age-structured fishery."""
