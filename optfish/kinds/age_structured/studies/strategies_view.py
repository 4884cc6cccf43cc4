"""The view of a comparison of strategies."""

import pandas as pd

from optfish.results.study import Study


class Strategies(Study):
    name = "strategies"
    title = "Strategies"

    def brief_columns(self, rows: pd.DataFrame) -> list[str]:
        return ["name", "status", "objective", "gap", "shortfall", "shortfall_error", "first_age", "catch_cv", "risk"]

    def plotted_columns(self, rows: pd.DataFrame) -> list[str]:
        return ["objective", "gap", "catch_cv", "risk"]
