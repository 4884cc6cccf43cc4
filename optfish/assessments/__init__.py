"""From the files of a stock assessment to a problem."""
