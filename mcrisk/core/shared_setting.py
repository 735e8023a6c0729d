"""A setting of the whole process that several overlapping calls need."""

import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager


class SharedSetting:
    """The first call applies the setting, and the last one to end restores what was there before.

    If each call restored what it had found, a call that began second and ended last would leave the setting in force.
    """

    def __init__(self) -> None:
        self._lock = threading.RLock()  # the garbage collector may close a generator that holds the setting
        self._holders = 0
        self._applied: set[Hashable] = set()
        self._restore = ExitStack()

    @contextmanager
    def held(self, target: Hashable, apply: Callable[[], AbstractContextManager[object]]) -> Iterator[None]:
        """Keep the setting in force within the block. `apply` is called once for each distinct `target`."""
        with self._lock:
            self._holders += 1
        try:
            with self._lock:
                if target not in self._applied:
                    self._restore.enter_context(apply())
                    self._applied.add(target)
            yield
        finally:
            with self._lock:
                self._holders -= 1
                if not self._holders:
                    self._applied.clear()
                    self._restore.close()
