"""Kernels, compiled once and then taken from Numba's cache."""

import logging
from collections.abc import Callable
from functools import cache
from typing import ParamSpec, TypeVar

import numba
from numba.core import event

P = ParamSpec("P")
R = TypeVar("R")

_OPTIONS = {"nogil": True, "error_model": "numpy"}


class _Announcer(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self.announced = False

    def on_start(self, _: object) -> None:
        if not self.announced:
            logging.getLogger("mcrisk").info("Compiling the simulation kernel. This takes a few seconds, once.")
        self.announced = True

    def on_end(self, _: object) -> None:
        pass


@cache
def compiled(function: Callable[P, R], signature: str) -> Callable[P, R]:
    """Return the compiled function. Numba moves its cache to the user's own folder if ours is read-only."""
    with event.install_listener("numba:compile", _Announcer()):
        try:
            return _compile_with_cache(function, signature)
        except (RuntimeError, OSError):  # nowhere to keep a cache
            return numba.njit(signature, **_OPTIONS)(function)  # type: ignore[no-any-return]


def _compile_with_cache(function: Callable[P, R], signature: str) -> Callable[P, R]:
    try:
        return numba.njit(signature, cache=True, **_OPTIONS)(function)  # type: ignore[no-any-return]
    except Exception:  # Unpickling a damaged cache file can raise anything. Any other error is raised again below.
        numba.njit(cache=True, **_OPTIONS)(function).recompile()  # this empties the cache's index
    return numba.njit(signature, cache=True, **_OPTIONS)(function)  # type: ignore[no-any-return]
