"""What plugs in is found by its place and its name, so that no list needs editing."""

import importlib
import pkgutil
from collections.abc import Iterable
from functools import cache
from typing import TypeVar

from pydantic import create_model

from mcrisk.core.model import Model

T = TypeVar("T")


def offered(package: str, name: str, item_type: type[T]) -> tuple[T, ...]:
    """Return the items of each list of this name, in the modules of a package and of those within it.

    The modules are taken alphabetically. Each item must be of the `item_type`.
    """
    items = _collect_items(package, name)
    for item in items:
        if not isinstance(item, item_type):
            raise TypeError(f"{name} in {package} must hold only {item_type.__name__} objects, got {item!r}")
    return tuple(item for item in items if isinstance(item, item_type))


@cache
def _collect_items(package: str, name: str) -> tuple[object, ...]:
    modules = pkgutil.walk_packages(importlib.import_module(package).__path__, f"{package}.")
    return tuple(item for module in modules for item in getattr(importlib.import_module(module.name), name, ()))


def with_keys_of(models: Iterable[type[Model]]) -> type[Model]:
    """A base class for a section of the scenario, with the keys of all these."""
    return create_model("Keys", __base__=tuple(reversed(dict.fromkeys(models))))
