"""The ways of regulating a size game, and the view of their ranking."""

import pandas as pd

from optfish.results.study import Study

_SETTINGS = ("quota", "quota_price", "tax_rate", "min_size", "max_effort")


class Instruments(Study):
    name = "instruments"
    title = "Instruments"

    def brief_columns(self, rows: pd.DataFrame) -> list[str]:
        return ["name", "status", "rent_share", "objective", "first_size", "effort", *_SETTINGS]

    def plotted_columns(self, rows: pd.DataFrame) -> list[str]:
        return ["rent_share", "first_size"]
