"""One row of a study's table: a solution in brief, or why there is none."""

from optfish.common.aliases import Document

from .solution import Solution

Row = Document
EVIDENCE = ("variables", "constraints", "iterations", "distinct_optima", "seconds")


def row_of(solution: Solution) -> Row:
    evidence = {name: solution.solver.get(name) for name in EVIDENCE}
    remarks = {"notes": " ".join(solution.notes), "reason": ""}
    return {"status": solution.status, **solution.summary, "verified": True, **evidence, **remarks}


def failed_row(status: str, reason: str) -> Row:
    return {"status": status, "verified": False, "reason": reason}
