"""Puts calendar years in the tables."""

import numpy as np

from optfish.kinds.findings import Findings
from optfish.problems.age_structured.declaration import AgeStructured
from optfish.problems.age_structured.parameters import start_year_of


def with_calendar_years(problem: AgeStructured, findings: Findings) -> Findings:
    """Each table with the column `year` gains `calendar_year` beside it. A steady state lies in no year."""
    start_year = start_year_of(problem)
    if start_year is None or "final_ssb" not in findings.summary:
        return findings
    for name, table in findings.tables.items():
        if "year" in table:
            leading = list(table)[: list(table).index("year") + 1]
            calendar = {"calendar_year": start_year + np.asarray(table["year"])}
            findings.tables[name] = {key: table[key] for key in leading} | calendar | dict(table)
    return findings
