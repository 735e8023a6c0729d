"""The comparison with published values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mcrisk.api.arguments import ProgressOption, open_run_context

if TYPE_CHECKING:
    from mcrisk.validation.published import Validation


def validate(names: Sequence[str] = (), *, progress: ProgressOption = None) -> Validation:
    """Recompute published values, and compare the results with them.

    Parameters
    ----------
    names : sequence of str, optional
        The names of the validation cases. The default is all of them.
    progress : bool or callable, optional
        True shows a progress bar. A function is called with the share of the work that is done, from 0 to 1. An
        exception from that function cancels the calculation.

    Returns
    -------
    Validation
        Each comparison, and whether all of them `passed`.

    Examples
    --------
    >>> import mcrisk
    >>> mcrisk.validate(["npr2015-targets"]).passed
    True
    """
    from mcrisk.validation import published as calculation

    with open_run_context("validate", None, progress, jobs=None) as context:
        return calculation.validate(names, context=context)
