"""An island engine for any problem whose search follows the `Deme` protocol.

The names in `__all__` are public. They are imported on first use, as in the top package.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from covns_islands.engine.custom import evolve_islands
    from covns_islands.engine.deme import Blueprint, Deme, Receipt

__all__ = ["Blueprint", "Deme", "Receipt", "evolve_islands"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = "custom" if name == "evolve_islands" else "deme"
    return getattr(import_module(f"{__name__}.{home}"), name)
