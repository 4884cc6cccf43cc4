"""The names of the JSON record that each sort of result is saved under, and of its report."""

SOLUTION, RESULTS, ESTIMATE, SCOREBOARD = "solution.json", "results.json", "estimate.json", "scoreboard.json"
SWEEP, REPORT = "sweep.json", "report.html"
