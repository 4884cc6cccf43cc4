"""Curves fitted to a user's data. Each function returns an `Estimate`, whose `changes` go into a problem."""

from .prices import price
from .result import Estimate
from .stock_recruit import recruitment
from .synthetic import example_tables
from .translog import production

__all__ = ["Estimate", "example_tables", "price", "production", "recruitment"]
