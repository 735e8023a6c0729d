"""Which reader takes a file. Each module under `formats` lists those that it has in `FORMATS`."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from mcrisk.core.plugins import offered
from mcrisk.formats.signatures import kind_of
from mcrisk.formats.text import read_bytes

Content = Literal["curves", "zones", "events"]
_HEAD = 2000  # bytes


@dataclass(frozen=True)
class Format:
    """`read` gives each item of a file: a `FoundCurve`, the keys of a zone, or an event's cells by their headings.

    It takes the files of these `kinds`, as `signatures` names them, or None for plain text. One with a `marker` takes
    only those that have this near their start, and goes before the others.
    """

    holds: Content
    kinds: tuple[str | None, ...]
    read: Callable[[Path], Iterable[Any]]
    marker: bytes = b""


def format_of(path: Path, holds: Content) -> Format | None:
    """None for a table, or for a file that nothing reads."""
    head = read_bytes(path)[:_HEAD]
    kind = kind_of(head)
    fitting = (
        each
        for each in offered("mcrisk.formats", "FORMATS", Format)
        if each.holds == holds and kind in each.kinds and each.marker in head
    )
    return max(fitting, key=lambda each: len(each.marker), default=None)
