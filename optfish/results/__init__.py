"""What a user gets: checks, solutions and tables of studies, and the view that each gives of itself."""
