"""What a user declares about an age-structured fishery, and the parameters that follow from it."""
