"""What a user declares in equations of their own, and the parameters and programs that follow from it."""
