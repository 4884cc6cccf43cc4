"""What a problem maximises, in words."""


def aim_of(maximize: str, values_the_stock: bool, utility_curvature: float) -> str:
    """Such as "profit", or "the utility of surplus plus the stock's value"."""
    gain = f"{maximize} plus the stock's value" if values_the_stock else maximize
    return f"the utility of {gain}" if utility_curvature else gain
