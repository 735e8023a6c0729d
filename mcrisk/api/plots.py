"""The figures of a result."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mcrisk.core.result import Result
from mcrisk.report import plotting

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figures(result: Result) -> dict[str, Figure]:
    """Return the Matplotlib figures of a result, by name. Each has its caption as its label."""
    return plotting.figures(result)
