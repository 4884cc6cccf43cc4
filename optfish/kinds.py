"""The register of kinds of problem. Everything else reaches a kind through here, and never branches on it.

A kind named K has these modules, imported when first needed:

- `optfish.problems.K`: its declaration, a subclass of `Problem`;
- `optfish.solving.K.optimum`: `build`, `solve` and `has_envelope`, which use its formulations and checks;
- `optfish.solving.K.given_policy`: `simulate`, `worth` (of a policy of a kind in `TAKES_POLICIES_OF`), and
  `limit_range` if it has limits;
- `optfish.plots.K`: `panels`.
"""

from importlib import import_module
from typing import Any, NamedTuple


class Kind(NamedTuple):
    name: str
    class_name: str

    def declaration(self) -> Any:
        return getattr(import_module(f"optfish.problems.{self.name}"), self.class_name)

    def optimum(self) -> Any:
        return import_module(f"optfish.solving.{self.name}.optimum")

    def given_policy(self) -> Any:
        return import_module(f"optfish.solving.{self.name}.given_policy")

    def plots(self) -> Any:
        return import_module(f"optfish.plots.{self.name}")


KINDS = {
    kind.name: kind
    for kind in [
        Kind("age_structured", "AgeStructured"),
        Kind("biomass", "Biomass"),
        Kind("size_game", "SizeGame"),
        Kind("open_access", "OpenAccess"),
        Kind("size_spectrum", "SizeSpectrum"),
    ]
}
