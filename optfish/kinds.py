"""The register of kinds of problem. Everything else reaches a kind through here, and never branches on it.

A kind named K has these modules, imported when first needed:

- `optfish.problems.K`: its declaration, a subclass of `Problem`;
- `optfish.solving.K`: `build`, `solve` and `simulate`, which use its formulations, simulator and checks;
- `optfish.plots.K`: `plot`.
"""

from importlib import import_module
from typing import Any, NamedTuple


class Kind(NamedTuple):
    name: str
    class_name: str

    def declaration(self) -> Any:
        return getattr(import_module(f"optfish.problems.{self.name}"), self.class_name)

    def solving(self) -> Any:
        return import_module(f"optfish.solving.{self.name}")

    def plots(self) -> Any:
        return import_module(f"optfish.plots.{self.name}")


KINDS = {kind.name: kind for kind in [Kind("age_structured", "AgeStructured")]}
