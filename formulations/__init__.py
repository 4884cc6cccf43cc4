"""A problem -> a Pyomo model; a solved model -> numbers in the user's units."""
