"""The five papers' results, computed again through the public interface and set beside the published ones."""

from importlib import import_module
from typing import TYPE_CHECKING, Protocol

if TYPE_CHECKING:
    from .board import Board

# Each is a module with `SOURCE`, its citation, and `reproduce(board)`.
PAPERS = {
    "zimmermann2011": ("herring", "mackerel", "pelagic"),
    "diekert2012": ("race", "quota", "size_games"),
    "diekert2013": ("cod",),
    "ravn_jonsen2015": ("north_sea", "spectrum"),
    "plank2017": ("balanced", "open_access"),
}


class Paper(Protocol):
    """What the module of each paper has."""

    SOURCE: str

    def reproduce(self, board: "Board") -> None: ...


def paper(name: str) -> Paper:
    module: Paper = import_module(f".{name}", __name__)
    return module
