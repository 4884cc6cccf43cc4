"""The five papers' results, computed again through the public interface and set beside the published ones."""

from importlib import import_module
from typing import Any

# Each is a module with `SOURCE`, its citation, and `reproduce(board)`.
PAPERS = {
    "zimmermann2011": ("herring", "mackerel", "pelagic"),
    "diekert2012": ("race", "quota", "size_games"),
    "diekert2013": ("cod",),
    "ravn_jonsen2015": ("north_sea", "spectrum"),
    "plank2017": ("balanced", "open_access"),
}


def paper(name: str) -> Any:
    return import_module(f".{name}", __name__)
