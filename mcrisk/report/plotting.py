"""A result's figures."""

from __future__ import annotations

import io
import warnings
from typing import TYPE_CHECKING

from mcrisk.core.result import Result
from mcrisk.report.views import view

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figures(result: Result) -> dict[str, Figure]:
    """The Matplotlib figures of a command's result, by name. Each has its caption as its label."""
    import matplotlib

    from mcrisk.report.plots import STYLE

    with matplotlib.rc_context(STYLE):
        return view(result, "plots")


def rendered(figure: Figure, kind: str) -> bytes:
    """The same bytes each time: no date, and fixed ids."""
    import matplotlib

    from mcrisk.report.plots import STYLE

    data = io.BytesIO()
    with matplotlib.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing", UserWarning)
        figure.savefig(data, format=kind, dpi=150, metadata={"Date": None} if kind == "svg" else None)
    return data.getvalue()
