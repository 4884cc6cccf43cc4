"""What a user declares about a size spectrum, and the parameters that follow from it."""
