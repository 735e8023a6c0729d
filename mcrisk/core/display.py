"""How a result shows itself in Python.

The words come from the reports, which lie above every calculation, so a result cannot import them. The top of the
package hands them down through this module instead. Python runs that code before any other module of mcrisk, so a
result that is unpickled can be shown too.
"""

from collections.abc import Callable
from typing import Protocol


class ResultDisplay(Protocol):
    """Writes a result for a console and for a notebook."""

    def as_text(self, result: object) -> str: ...

    def as_html(self, result: object) -> str: ...


_load_display: Callable[[], ResultDisplay]


def register_display(load: Callable[[], ResultDisplay]) -> None:
    """Set the function that returns the display. It is not called until a result is shown."""
    global _load_display
    _load_display = load


def get_display() -> ResultDisplay:
    """Return the registered display."""
    return _load_display()
