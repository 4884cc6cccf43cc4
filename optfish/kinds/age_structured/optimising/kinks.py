"""Keeps recruits on a hockey stick when the fishery would rather have fewer."""

from collections.abc import Iterator

from optfish.formulations.age_structured.base import AgeFormulation
from optfish.formulations.age_structured.scaling import TypicalSizes

_PENALTIES = (1.0, 100.0, 1e4)  # in years' gains, for recruits that fall short by their whole number


def rising_penalties(formulation: AgeFormulation, sizes: TypicalSizes) -> Iterator[None]:
    """Sets ever higher penalties on recruits under their curve, for the caller to solve with until it is content."""
    penalties = _PENALTIES if formulation.parameters.stock.has_kinked_recruitment else (0.0,)
    for penalty in penalties:
        formulation.set({"kink_penalty": penalty * sizes.gain / sizes.numbers[0] ** 2})
        yield
