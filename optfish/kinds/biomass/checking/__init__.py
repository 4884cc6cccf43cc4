"""The separate checks of a biomass fishery."""
