"""What a user declares about a biomass fishery, and the parameters that follow from it."""
