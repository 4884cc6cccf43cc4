"""Curves fitted to a user's data. Each function returns an `Estimate`, whose `changes` go into a problem."""

from .result import Estimate
from .stock_recruit import recruitment

__all__ = ["Estimate", "recruitment"]
