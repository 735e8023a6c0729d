"""The comparison with published values."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from mcrisk.api.arguments import ProgressOption, open_run_context

if TYPE_CHECKING:
    from mcrisk.validation.published import Validation


def validate(names: Sequence[str] = (), *, progress: ProgressOption = None) -> Validation:
    """All cases, or the named ones."""
    from mcrisk.validation import published as calculation

    with open_run_context("validate", None, progress, jobs=None) as context:
        return calculation.validate(names, context=context)
