"""The register of kinds. One that comes with optfish is imported when it is first asked for."""

from collections.abc import Callable
from typing import Any, TypeVar

from optfish.common.declaration import suggestion
from optfish.common.errors import InputError
from optfish.problems.base import Problem

from .interface import Kind

P = TypeVar("P", bound=Problem)
AnyKind = Kind[Any]


def _age_structured() -> AnyKind:
    from optfish.kinds.age_structured.kind import AgeStructuredKind

    return AgeStructuredKind()


def _biomass() -> AnyKind:
    from optfish.kinds.biomass.kind import BiomassKind

    return BiomassKind()


def _mixed_fishery() -> AnyKind:
    from optfish.kinds.mixed_fishery.kind import MixedFisheryKind

    return MixedFisheryKind()


def _size_game() -> AnyKind:
    from optfish.kinds.size_game.kind import SizeGameKind

    return SizeGameKind()


def _open_access() -> AnyKind:
    from optfish.kinds.open_access.kind import OpenAccessKind

    return OpenAccessKind()


def _size_spectrum() -> AnyKind:
    from optfish.kinds.size_spectrum.kind import SizeSpectrumKind

    return SizeSpectrumKind()


def _equations() -> AnyKind:
    from .equations.kind import EquationsKind

    return EquationsKind()


_BUILT_IN: dict[str, Callable[[], AnyKind]] = {
    "age_structured": _age_structured,
    "biomass": _biomass,
    "mixed_fishery": _mixed_fishery,
    "size_game": _size_game,
    "open_access": _open_access,
    "size_spectrum": _size_spectrum,
    "equations": _equations,
}
_registered: dict[str, AnyKind] = {}


def register(kind: AnyKind) -> None:
    """Adds a kind of your own. Problem files, studies, saving and reports then all take it."""
    if kind.name in _BUILT_IN:
        raise InputError(f"the kind '{kind.name}' comes with optfish. Give yours another name.")
    _registered[kind.name] = kind


def kind_names() -> list[str]:
    return list({**_BUILT_IN, **_registered})


def kind_named(name: object) -> AnyKind:
    if not isinstance(name, str) or name not in kind_names():
        raise InputError(f"there is no kind '{name}'. {suggestion(str(name), kind_names(), 'kinds')}")
    return _BUILT_IN[name]() if name in _BUILT_IN else _registered[name]


def kind_of(problem: P) -> Kind[P]:
    return kind_named(problem.kind)


def is_built_in(kind: AnyKind) -> bool:
    return kind.name in _BUILT_IN
