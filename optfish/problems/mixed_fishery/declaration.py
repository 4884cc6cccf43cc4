"""The declaration of a fishery with several stocks and fleets."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal, Self

from pydantic import ValidationInfo, model_validator

from optfish.common.aliases import Data
from optfish.common.declaration import setting
from optfish.problems.base import Problem
from optfish.problems.by_year import ByYear, after_changes

from . import validation
from .fleets import with_fleets_of_table
from .parameters import parameters_of
from .sections import CatchTable, Fleets, Objective, Policy, Solver, Stocks
from .stock_files import with_stock_files_read


class MixedFishery(Problem):
    """Several stocks with yearly age classes, which may eat each other, fished by several fleets.

    Parameters
    ----------
    stocks
        By name: the sections of each stock as a dict, an `AgeStructured` problem, or the path of one.
    fleets, catches
        By name: each fleet's costs and what it catches. The catches may instead come from one long table.
    by_year
        The numbers that change from year to year.
    objective, policy
        What is added up, and who chooses the efforts. `optfish keys mixed_fishery` lists every key.

    Examples
    --------
    >>> table = {"age": [1, 2, 3], "weight": [1, 2, 3], "maturity": [0, 1, 1], "price": [1, 2, 2]}
    >>> cod = {"table": table, "natural_mortality": 0.2, "recruitment": {"model": "constant", "a": 10.0}}
    >>> cost = {"per_effort_squared": 50.0}
    >>> problem = optfish.MixedFishery(
    ...     stocks={"cod": cod},
    ...     fleets={
    ...         "trawl": {"cost": cost, "catches": {"cod": {"selectivity": [1, 1, 1]}}},
    ...         "gillnet": {"cost": cost, "catches": {"cod": {"selectivity": [0, 0.5, 1]}}},
    ...     },
    ...     objective={"years": 10},
    ...     policy={"regime": "nash"},
    ... )
    >>> problem.solve().verified
    True
    """

    kind: Literal["mixed_fishery"] = setting("which model this is", default="mixed_fishery")
    solver: Solver = setting("how to solve", default=Solver())
    stocks: Stocks = setting("the stocks, by name")
    fleets: Fleets = setting("the fleets, by name; by default those in the table of catches", default=Fleets())
    catches: CatchTable | None = setting("what all fleets catch, as one long table", default=None)
    by_year: ByYear | None = setting("numbers of the stocks and fleets that change from year to year", default=None)
    objective: Objective = setting("what is added up", default=Objective())
    policy: Policy = setting("who chooses the efforts", default=Policy())

    @classmethod
    def _from_data(cls, data: Mapping[str, Data], changes: Mapping[str, Data], **context: Data) -> Self:
        """Stocks' files and the table's fleets are read first, so that a change can reach their keys."""
        data = with_stock_files_read(after_changes(data, changes), context.get("folder", Path()))
        if not {"catches", "catches.table"} & changes.keys():
            data = with_fleets_of_table(data, context)
        return super()._from_data(data, changes, **context)

    @model_validator(mode="before")
    @classmethod
    def _written_out(cls, values: Data, info: ValidationInfo) -> Data:
        context = info.context or {}
        if not isinstance(values, Mapping) or context.get("as_saved"):
            return values
        return with_fleets_of_table(with_stock_files_read(values, Path()), context)

    def _check(self) -> None:
        parameters = parameters_of(self)
        validation.check_horizon(parameters)
        validation.check_fleets(parameters)
        validation.check_regime(parameters)
