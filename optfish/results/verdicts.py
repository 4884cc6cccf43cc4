"""The sentences on how a solution was verified and how it can be repeated. They are the same for every kind."""

from .solution import Solution


def verdict(solution: Solution, optimality_checked: bool) -> str:
    """In one or two sentences, for a page."""
    if solution.status == "simulated":
        broken = [check.name for check in solution.checks if check.status == "failed"]
        return f"The policy breaks: {', '.join(broken)}." if broken else ""
    if solution.verified:
        passed, count = sum(check.passed for check in solution.checks), len(solution.checks)
        heading = "Verified" if optimality_checked else "Checked in part"
        sentence = f"{heading}: {passed} of {count} checks ran in the simulator, and none refutes it."
    else:
        sentence = "The simulator refutes this answer."
    if (distinct := solution.solver.get("distinct_optima", 1)) > 1:
        return f"{sentence} The optimum is local, and the best of {distinct} that were found."
    return f"{sentence} The optimum is local." if solution.solver.get("optimum") == "local" else sentence


def evidence(solution: Solution, optimality_checked: bool) -> list[str]:
    """The checks and the search, in lines for the terminal."""
    lines, solver = [], solution.solver
    if passed := [check.name for check in solution.checks if check.passed]:
        heading = "Verified by simulation" if solution.verified and optimality_checked else "Passed"
        lines.append(f"{heading}: {', '.join(passed)}.")
    for check in solution.checks:
        if not check.passed:
            lines.append(f"{'Not run' if check.status == 'not_run' else 'BROKEN'}: {check.name}, {check.detail}.")
    if solver.get("starts", 1) > 1:
        distinct = solver["distinct_optima"]
        found = f"{distinct} distinct optima, within {solver['spread']:.2%}" if distinct > 1 else "the same optimum"
        lines.append(
            f"A local optimum: {solver['starts_solved']} of {solver['starts']} starts solved, and found {found}."
        )
    elif solver.get("optimum") == "local":
        lines.append("A local optimum, from one start." if "starts" in solver else "A local optimum.")
    if solver:
        lines.append(f"Solved with {solver['name']} in {solver['seconds']:.2f} s.")
    return lines


def how_to_repeat(solution: Solution) -> str:
    if changes := solution.solver.get("model_changes"):
        return (
            "The problem file alone does not repeat this answer. In Python, load problem.toml, call build(), make your "
            f"changes again (you {changes}), and pass the model to solve()."
        )
    if solution.status == "simulated":
        return "Run: optfish simulate problem.toml, with the policy in the tables above"
    return "Run: optfish solve problem.toml"
