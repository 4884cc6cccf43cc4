"""Limits on the products of an age-structured problem's sizes, each of which may be reasonable on its own."""

from typing import TYPE_CHECKING

from optfish.common.errors import InputError

if TYPE_CHECKING:
    from .declaration import AgeStructured


def refuse_too_much_work(problem: "AgeStructured", years: int, is_over_draws: bool) -> None:
    """`years` includes the tail."""
    ages, form = len(problem._life.ages), problem.policy.form
    products = []  # the key to lower, what is multiplied, the product, and its limit
    if form == "path":
        products.append(("solver.starts", "starts x years x ages", problem.solver.starts * years * ages, 20_000_000))
    if is_over_draws:
        judging, choosing = problem._replicates, problem._choosing_replicates
        key, draws = ("noise.replicates", judging) if judging >= choosing else ("rule.replicates", choosing)
        products.append((key, "replicates x ages", draws * ages, 2_000_000))
        products.append((key, "replicates x years x ages", draws * years * ages, 200_000_000))
    if form == "replan":
        plans = problem._replicates * problem.objective.years
        products.append(("noise.replicates", "the number of plans, replicates x years,", plans, 100_000))
    for key, name, product, limit in products:
        if product > limit:
            raise InputError(f"{key}: {name} is {product:,}, which is past the limit of {limit:,}. Use fewer.")
