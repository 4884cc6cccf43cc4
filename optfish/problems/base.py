"""What every kind of problem has and can do."""

from collections.abc import Callable, Mapping
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, Self, TypeVar

from pydantic import PlainValidator, ValidationError, ValidationInfo, field_validator, model_validator

from optfish.common.aliases import Annotation, Data, Progress
from optfish.common.declaration import Section, as_data, explain, model_name, sections_of, setting
from optfish.common.errors import InputError
from optfish.common.table import Table
from optfish.curves import WeibullPrice
from optfish.readers.tables import read_table
from optfish.readers.text import users_path
from optfish.readers.toml import MAX_DEPTH

from .extremes import explaining_overflow

if TYPE_CHECKING:
    from optfish.results.solution import Solution
    from optfish.solvers.aliases import Model

P = TypeVar("P", bound="Problem")
R = TypeVar("R")
# These would let a problem file write files, load libraries or fill the output.
_UNSAFE_OPTIONS = ("file", "lib", "print", "path", "dir", "log", "dump", "exec", "output")


def table_with(key: str | None) -> Annotation:
    """The type of a table that has the column `key`: a path, a dict of columns, or a DataFrame."""

    def read(value: Data, info: ValidationInfo) -> Table:
        if isinstance(value, Table):
            return value
        if isinstance(value, str | Path):
            return read_table((info.context or {}).get("folder", Path()) / users_path(value), key)
        if hasattr(value, "reset_index"):
            frame = value.reset_index(drop=value.index.name is None)
            if not frame.columns.is_unique:
                raise InputError("two columns of the DataFrame have one name. Remove or rename one.")
            return Table(frame.to_dict("list"))
        if not isinstance(value, Mapping):
            raise ValueError("must be the name of a file, or columns of values")
        return Table(value)

    return Annotated[Table, PlainValidator(read)]


class Units(Section):
    """Labels only: nothing is converted. Biomass is numbers x weight, and money is biomass x price."""

    numbers: str = setting("of fish", default="fish")
    weight: str = setting("of one fish", default="weight units")
    biomass: str = setting("numbers x weight", default="biomass units")
    money: str = setting("biomass x price", default="money units")


class SolverSettings(Section):
    """How the model is solved."""

    name: str = setting("ipopt, cyipopt, or pyomo:NAME for any Pyomo solver", default="ipopt")
    starts: int = setting("how many starting policies to try where optima can be local", default=8, ge=1, le=1000)
    seed: int = setting("for everything random", default=0, ge=0)
    max_iterations: int = setting("for each start", default=1000, ge=0, le=1_000_000)
    options: dict[str, int | float | str] = setting("passed to the solver as they are", default_factory=dict)

    @field_validator("options")
    @classmethod
    def _harmless(cls, options: dict[str, Data]) -> dict[str, Data]:
        for name, value in options.items():
            plain = name.replace(".", "_").isidentifier() and (not isinstance(value, str) or _is_word(value))
            if not plain or any(part.endswith(_UNSAFE_OPTIONS) for part in name.lower().split("_")):
                raise InputError(f"'{name}' is not allowed: a problem cannot make the solver use files or print.")
        return options

    def __hash__(self) -> int:
        return hash((self.name, self.starts, self.seed, self.max_iterations, frozenset(self.options.items())))


def _is_word(text: str) -> bool:
    return text.replace("-", "").replace("_", "").isalnum()


class Problem(Section):
    """A harvest problem of any kind. It is immutable: `replace` makes a changed copy.

    `optfish.load` reads one from a file, and each kind has a subclass that takes the sections as keyword arguments.

    Examples
    --------
    >>> problem = optfish.load("herring").replace({"objective.years": 100})
    >>> solution = problem.solve()
    """

    format: Literal[1] = setting("the version of the file format", default=1)
    kind: str = setting("which model this is")
    name: str = setting("a title for results", default="")
    units: Units = setting("labels for results", default=Units())
    solver: SolverSettings = setting("how to solve", default=SolverSettings())

    def solve(self, model: "Model | None" = None, *, progress: Progress | None = None) -> "Solution":
        """Finds the best policy, and has the simulator verify it.

        Parameters
        ----------
        model
            A model from `build`, with any changes of your own.
        progress
            A function that is told each stage of the work.

        Returns
        -------
        Solution

        Raises
        ------
        NotSolvedError
            If the solver finds no optimum. InfeasibleError, a subclass, says that no policy keeps the limits.
        VerificationError
            If the simulator refutes the solver's answer.

        Examples
        --------
        >>> optfish.load("schaefer").solve().verified
        True
        """
        from optfish.kinds.solving import solve

        return solve(self, model, progress)

    def build(self) -> "Model":
        """Writes the problem as a plain Pyomo model, in the problem's own units.

        Returns
        -------
        pyomo.environ.ConcreteModel
            With starting values. Change it as you like, and pass it to `solve`.

        Examples
        --------
        >>> problem = optfish.load("herring").replace({"policy.form": "path", "objective.years": 10})
        >>> model = problem.build()
        >>> model.effort[0].fix(0)
        >>> solution = problem.solve(model)
        """
        from optfish.kinds.solving import build

        return build(self)

    def simulate(self, **policy: Data) -> "Solution":
        """Runs a given policy, by the simulator alone.

        Parameters
        ----------
        **policy
            Which controls there are depends on the kind. `effort` is one number, or one for each year.

        Returns
        -------
        Solution
            With the status "simulated". Its checks say which limits the policy breaks.

        Examples
        --------
        >>> optfish.load("schaefer").simulate(effort=0.2).status
        'simulated'
        """
        from optfish.kinds.simulating import simulate

        return simulate(self, policy)

    def replace(self, changes: Mapping[str, Data]) -> Self:
        """Makes a copy with some keys changed.

        Parameters
        ----------
        changes
            The new value of each dotted key. None restores a default.

        Returns
        -------
        Problem
            Of the same kind, and validated again.

        Examples
        --------
        >>> optfish.load("herring").replace({"objective.discount_rate": 0.1}).objective.discount_rate
        0.1
        """
        return self._from_data(as_data(self, complete=False), changes)

    def model_copy(self, *, update: Mapping[str, Data] | None = None, deep: bool = False) -> Self:
        return self.replace(update or {})  # pydantic's own would skip the checks, and keep values derived earlier

    @classmethod
    def _from_data(cls, data: Mapping[str, Data], changes: Mapping[str, Data], **context: Data) -> Self:
        # A change of model goes first, since it decides which other keys there are.
        for key in sorted(changes, key=lambda key: (not str(key).endswith(".model"), str(key).count("."))):
            if str(key).count(".") > MAX_DEPTH:
                raise InputError(f"unknown key '{str(key)[:40]}...': no key has so many parts.")
            data = _changed(data, str(key).split("."), changes[key], cls, context)
        try:
            return cls.model_validate(data, context=context)
        except ValidationError as error:
            raise InputError(explain(error, cls)) from None
        except OverflowError:
            raise InputError("a number in the problem is too large to compute with. Make it smaller.") from None

    @model_validator(mode="after")
    def _consistent(self, info: ValidationInfo) -> Self:
        # A saved solution must open even if its problem cannot be solved again: it may have had a custom curve.
        if not (info.context or {}).get("as_saved"):
            if isinstance(price := getattr(self, "price", None), WeibullPrice):
                price.check_units("price", self.units.biomass, self.units.weight)
            with explaining_overflow(self):
                self._check()
        return self

    def _repr_html_(self) -> str:
        from optfish.kinds.register import kind_of
        from optfish.output.html import notebook_html

        return notebook_html(kind_of(self).presenter(self).problem_view())

    def _check(self) -> None:
        """Raises InputError for a fault that involves more than one key."""


def problem_from_data(
    declaration: type[P], data: Mapping[str, Data], changes: Mapping[str, Data], **context: Data
) -> P:
    """A problem from the data of a file, with some keys changed before anything is checked.

    `context` may hold `folder`, where the files are that the data name, and `as_saved`, to skip the checks across keys.
    """
    return declaration._from_data(data, changes, **context)  # noqa: SLF001 (public, it would be promised to users)


def validate(problem: Problem) -> None:
    """Makes the checks across keys, which are skipped for the problem of a saved solution."""
    problem._check()  # noqa: SLF001 (as above)


def once_per_problem(derive: Callable[[P], R]) -> Callable[[P], R]:
    """Decorates a function of a problem, such as a kind's `parameters_of`, so that it is worked out only once.

    The value lives as long as the problem does, and goes with it to a worker.
    """
    key = f"_{derive.__module__}.{derive.__qualname__}"

    @wraps(derive)
    def remembered(problem: P) -> R:
        known = vars(problem)
        if key not in known:
            known[key] = derive(problem)
        value: R = known[key]
        return value

    return remembered


def _changed(
    data: Data, keys: list[str], value: Data, owner: type[Section] | None, context: Mapping[str, Data]
) -> Data:
    """A copy of nested data with one value changed."""
    key, *rest = keys
    if isinstance(data, Table):
        if rest:
            raise InputError(f"cannot set '{'.'.join(keys)}': give the whole column '{key}', as a list.")
        if value is None:
            return Table({name: cells for name, cells in data.items() if name != data.require(key)})
        return data.with_column(key, value)
    changed = as_data(data, complete=False) if isinstance(data, Section) else dict(data)
    if not rest:
        if value is None and (key in changed or owner is None or key in owner.model_fields):
            changed.pop(key, None)
        else:
            changed[key] = _from_here(value) if key in ("table", "history") and context.get("folder") else value
        return changed
    inner = changed.get(key, {})
    if key == "by_year":  # its own keys have dots in them
        rest = [".".join(rest).strip("\"'")]
    if key == "table" and isinstance(inner, str):
        inner = read_table(context.get("folder", Path()) / inner)
    if not isinstance(inner, Mapping | Section):
        raise InputError(f"cannot set '{'.'.join(keys)}': {key} is a value, and has no keys of its own.")
    options = sections_of(owner, key) if owner and key != "by_year" else []
    if rest == ["model"]:  # the old model's other keys go with it
        kept = {name for option in options if model_name(option) == value for name in option.model_fields}
        inner = {name: item for name, item in dict(inner).items() if name in kept}
    changed[key] = _changed(inner, rest, value, options[0] if len(options) == 1 else None, context)
    return changed


def _from_here(path: Data) -> Data:
    """A file named in a change is relative to the working folder, not to the problem file."""
    return users_path(path).absolute() if isinstance(path, str | Path) else path
