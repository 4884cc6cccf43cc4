"""Several stocks and fleets: the optimum and its prices, games, and management as it is."""
