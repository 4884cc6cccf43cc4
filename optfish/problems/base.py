"""What every kind of problem has and can do."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import PlainValidator, ValidationError, ValidationInfo, field_validator, model_validator

from ..curves import WeibullPrice
from ..declaration import Section, as_data, explain, model_name, sections_of, setting
from ..errors import InputError
from ..readers.tables import read_table
from ..readers.text import users_path
from ..readers.toml import MAX_DEPTH
from ..table import Table
from .extremes import explaining_overflow

if TYPE_CHECKING:
    from ..solution import Solution

FORMAT = 1
# These would let a problem file write files, load libraries or fill the output.
_UNSAFE_OPTIONS = ("file", "lib", "print", "path", "dir", "log", "dump", "exec", "output")


def table_with(key: str | None) -> Any:
    """The type of a table that has the column `key`: a path, a dict of columns, or a DataFrame."""

    def read(value: Any, info: ValidationInfo) -> Table:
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
    def _harmless(cls, options: dict[str, Any]) -> dict[str, Any]:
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
    """A harvest problem of any kind. Immutable: `replace` makes a changed copy."""

    format: Literal[1] = setting("the version of the file format", default=1)
    kind: str = setting("which model this is")
    name: str = setting("a title for results", default="")
    units: Units = setting("labels for results", default=Units())
    solver: SolverSettings = setting("how to solve", default=SolverSettings())

    # The label and unit of each name in a solution's summary and tables.
    _QUANTITIES: ClassVar[Mapping[str, tuple[str, str]]] = {}
    # The names in the summary that say most, for short tables and plots. A solution need not have them all.
    _HEADLINES: ClassVar[tuple[str, ...]] = ("objective",)
    # The keys that have a shadow price, and its name in the summary.
    _LIMITS: ClassVar[Mapping[str, str]] = {}

    def solve(self, model: Any = None, *, progress: Callable[[str], None] | None = None) -> "Solution":
        """The verified optimum. Raises NotSolvedError or VerificationError if there is none to give.

        `model` is one from `build`, with any changes of your own. `progress` is told of each stage of the work.
        """
        from ..solving.dispatch import solve

        return solve(self, model, progress)

    def build(self) -> Any:
        """The problem as a plain Pyomo model, in the problem's own units."""
        from ..solving.dispatch import build

        return build(self)

    def simulate(self, **policy: Any) -> "Solution":
        """What a given policy brings, such as `effort=0.2`, by the simulator alone."""
        from ..solving.simulating import simulate

        return simulate(self, policy)

    def replace(self, changes: Mapping[str, Any]) -> Self:
        """A copy with these keys changed, as in `{"objective.discount_rate": 0.1}`. None restores a default."""
        return self._from_data(as_data(self, complete=False), changes)

    def model_copy(self, *, update: Mapping[str, Any] | None = None, deep: bool = False) -> Self:
        return self.replace(update or {})  # pydantic's own would skip the checks, and keep values derived earlier

    @classmethod
    def _from_data(cls, data: Mapping[str, Any], changes: Mapping[str, Any], **context: Any) -> Self:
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
        from ..pages.contents import problem_page

        return problem_page(self).html(whole=False)

    def _answers(self) -> tuple[str, ...]:
        """The names in the summary that answer the problem in a sentence."""
        return self._HEADLINES

    def _check(self) -> None:
        """Raises InputError for a fault that involves more than one key."""

    def _prices_are_slopes(self) -> bool:
        """Whether the objective is what is maximised, so that a limit's shadow price is its slope."""
        return False

    def _instruments(self) -> dict[str, Self]:
        """The problem under each way of regulating it."""
        raise InputError(f"a problem of kind {self.kind} has no instruments to rank. Use a size_game.")

    def _describe(self) -> str:
        """One line on what is being asked."""
        return self.kind

    def _quantity(self, name: str) -> tuple[str, str]:
        label, unit = self._QUANTITIES.get(name, (name.replace("_", " "), ""))
        return label, unit.format(**dict(self.units))

    def _unit_of(self, key: str) -> str:
        *path, name = key.split(".")
        section: Any = self
        for part in path:
            section = getattr(section, part, None)
        field = type(section).model_fields.get(name) if isinstance(section, Section) else None
        extra: Any = field and field.json_schema_extra
        return str((extra or {}).get("unit", "")).format(**dict(self.units)).replace("as x", "")


def _changed(data: Any, keys: list[str], value: Any, owner: Any, context: Mapping[str, Any]) -> Any:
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
    if key == "table" and isinstance(inner, str):
        inner = read_table(context.get("folder", Path()) / inner)
    if not isinstance(inner, Mapping | Section):
        raise InputError(f"cannot set '{'.'.join(keys)}': {key} is a value, and has no keys of its own.")
    options = sections_of(owner, key) if owner else []
    if rest == ["model"]:  # the old model's other keys go with it
        kept = {name for option in options if model_name(option) == value for name in option.model_fields}
        inner = {name: item for name, item in dict(inner).items() if name in kept}
    changed[key] = _changed(inner, rest, value, options[0] if len(options) == 1 else None, context)
    return changed


def _from_here(path: Any) -> Any:
    """A file named in a change is relative to the working folder, not to the problem file."""
    return users_path(path).absolute() if isinstance(path, str | Path) else path
