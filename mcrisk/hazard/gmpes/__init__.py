"""The built-in GMPEs. Each is one module, named as in OpenQuake, that defines `GMPE`."""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import replace
from functools import cache

from mcrisk.hazard.ground_motion.gmpe import Gmpe


@cache
def names() -> list[str]:
    """Return the names of the built-in GMPEs."""
    return [module.name for module in pkgutil.iter_modules(__path__) if not module.name.startswith("_")]


@cache
def built_in(name: str) -> Gmpe:
    """Return the built-in GMPE of this name."""
    gmpe: Gmpe = importlib.import_module(f"{__name__}.{name}").GMPE
    return replace(gmpe, name=name)


def join_names_where(can: Callable[[Gmpe], object]) -> str:
    """Return the names of the built-in GMPEs that pass a test, joined for a message."""
    return " or ".join(name for name in names() if can(built_in(name)))
