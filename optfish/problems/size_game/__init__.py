"""What a user declares about a size game, and the parameters that follow from it."""
