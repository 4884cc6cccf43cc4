"""What a user declares about open access by body mass, and the parameters that follow from it."""
