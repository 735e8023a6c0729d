"""The figures of a result."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mcrisk.core.result import Result
from mcrisk.report import plotting

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def figures(result: Result) -> dict[str, Figure]:
    """Draw the figures of a result, as its report shows them.

    Parameters
    ----------
    result : Result
        The result of `run`, or of another function that has a command.

    Returns
    -------
    dict of str to Figure
        The Matplotlib figures by name. The label of each figure is its caption.

    Raises
    ------
    TypeError
        For the result of `simulate`, `integrate` or `form`, which has no figures.

    Examples
    --------
    >>> import mcrisk
    >>> figures = mcrisk.figures(mcrisk.run("knmi2013"))
    >>> figures["integrand"].savefig("integrand.pdf")
    """
    return plotting.figures(result)
