"""Moves a recruitment curve between its two statements: a and b, or steepness and unfished recruits."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

from optfish.common.aliases import Data
from optfish.common.errors import InputError
from optfish.curves.recruitment import Recruitment

from .per_recruit import per_recruit

if TYPE_CHECKING:
    from .fleet import CatchParameters
    from .stock import LifeHistory, StockParameters

_COEFFICIENTS = ("a", "b")
_BY_STEEPNESS = ("steepness", "unfished_recruits")
CURVE_KEYS = tuple(f"recruitment.{key}" for key in ("model", *_COEFFICIENTS, *_BY_STEEPNESS))


def stated_by_coefficients(declared: Recruitment, life: "LifeHistory", catching: "CatchParameters") -> Recruitment:
    """The declared curve, stated by a and b. Where weights depend on numbers, they are those of the unfished stock."""
    if not declared.needs_the_stock():
        return declared
    spawners = per_recruit(life, catching, 0.0, declared.stated_unfished_recruits() or 1.0).spawners
    if not spawners > 0:
        raise InputError("recruitment: no fish lives to spawn, so the curve has no steepness. Check maturity.")
    return declared.with_coefficients(spawners)


def changed_statement(declared: object, changes: Mapping[str, Data]) -> tuple[str, ...]:
    """The keys of the statement that the changes turn to, if the curve is declared in the other one."""
    if not isinstance(declared, Mapping | Recruitment) or "recruitment" in changes:
        return ()
    given = {key for key, value in dict(declared).items() if value is not None}
    for old, new in (_COEFFICIENTS, _BY_STEEPNESS), (_BY_STEEPNESS, _COEFFICIENTS):
        sets_new = any(changes.get(f"recruitment.{key}") is not None for key in new)
        if sets_new and given & set(old) and not given & set(new):
            if new == _BY_STEEPNESS:
                _refuse_without_steepness(changes.get("recruitment.model") or dict(declared).get("model"))
            return new
    return ()


def _refuse_without_steepness(model: object) -> None:
    if model in ("hockey_stick", "constant"):
        raise InputError(
            f"recruitment: the model '{model}' has no steepness. Also set recruitment.model to beverton_holt or ricker."
        )


def without_numbers(declared: Mapping[str, Data] | Recruitment) -> dict[str, Data]:
    return {key: value for key, value in dict(declared).items() if key not in (*_COEFFICIENTS, *_BY_STEEPNESS)}


def both_statements(stock: "StockParameters") -> dict[str, float]:
    """a, b, steepness and unfished_recruits of the stock's curve."""
    curve = stock.recruitment
    recruits = float(stock.unfished[0])
    steepness = float(curve(0.2 * stock.unfished_ssb)) / recruits
    return {"b": 0.0, **curve.numbers(), "steepness": steepness, "unfished_recruits": recruits}
