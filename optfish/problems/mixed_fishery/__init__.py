"""What a user declares about several stocks and fleets, and the parameters that follow from it."""
