"""The cost of fishing, as several kinds declare it."""

from optfish.common.declaration import Section, setting


class Cost(Section):
    """cost = fixed + per_catch catch + per_effort effort + per_effort_squared effort^2, each year"""

    fixed: float = setting("paid every year, fishing or not", "{money}", default=0.0, ge=0)
    per_catch: float = setting("for each unit of catch", "{money} / {biomass}", default=0.0, ge=0)
    per_effort: float = setting("for each unit of effort", "{money}", default=0.0, ge=0)
    per_effort_squared: float = setting("makes bursts of effort dear", "{money}", default=0.0, ge=0)
