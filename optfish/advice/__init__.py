"""From a stock to the options that a manager weighs."""
