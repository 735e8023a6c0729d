"""The keys of a building from a cloud analysis, and the doubts about its fit."""

from typing import Any

import numpy as np

from mcrisk.building.cloud import Cloud, CloudCurves, is_curved, is_separated
from mcrisk.formats.text import note


def cloud_keys(curve: CloudCurves) -> dict[str, Any]:
    """Return a lognormal capacity, or a table where collapses give the curve another shape."""
    if curve.collapse is None:
        return {"median": float(curve.medians[0]), "dispersion": float(curve.dispersions[0])}
    levels, probabilities = curve.tabulate()
    return {"levels": levels.tolist(), "probabilities": probabilities.tolist()}


def note_doubts(cloud: Cloud, threshold: float) -> None:
    """Give a notice wherever the records do not bear out the model of a cloud analysis."""
    responses = cloud.responses[np.isfinite(cloud.responses)]
    if not responses.min() < threshold < responses.max():
        note(
            f"The threshold {threshold:g} lies outside the responses of the cloud, which run from "
            f"{responses.min():.3g} to {responses.max():.3g}. The regression is extrapolated, and its intervals do "
            "not allow for that. Check that the threshold has the unit of the responses."
        )
    if is_curved(cloud):
        note(
            "The cloud is curved: ln(response) is not linear in ln(level), as the regression and its intervals assume. "
            "Leave out the records whose response is far from the threshold, or run stripes."
        )
    if is_separated(cloud):
        note(
            "Every collapse in the cloud lies above all other records, so they fix the probability of collapse "
            "poorly. It was fitted with Jeffreys's prior. Add records at high levels."
        )
