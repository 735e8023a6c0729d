"""The keys of a building from a cloud analysis, and the doubts about its fit."""

import numpy as np

from mcrisk.building.cloud import Cloud, CloudCurves, is_curved, is_separated
from mcrisk.building.lognormal_fit import fit_lognormal
from mcrisk.core.errors import InputError
from mcrisk.core.notices import NoticeKind, Reservation
from mcrisk.formats.text import note


def cloud_keys(curve: CloudCurves) -> dict[str, float | list[float]]:
    """Return a lognormal capacity, or a table where collapses give the curve another shape."""
    if curve.collapse is None:
        return {"median": float(curve.medians[0]), "dispersion": float(curve.dispersions[0])}
    levels, probabilities = curve.tabulate()
    return {"levels": levels.tolist(), "probabilities": probabilities.tolist()}


def note_doubts(cloud: Cloud, threshold: float) -> None:
    """Give a notice wherever the records do not bear out the model of a cloud analysis."""
    responses = cloud.responses[np.isfinite(cloud.responses)]
    if not responses.min() < threshold < responses.max():
        text = (
            f"The threshold {threshold:g} lies outside the responses of the cloud, which run from "
            f"{responses.min():.3g} to {responses.max():.3g}. The regression is extrapolated, and its intervals do "
            "not allow for that. Check that the threshold has the unit of the responses."
        )
        note(
            Reservation(
                text, "The fragility is extrapolated beyond the responses of the cloud.", kind=NoticeKind.EXTRAPOLATION
            )
        )
    if is_curved(cloud):
        text = (
            "The cloud is curved: ln(response) is not linear in ln(level), as the regression and its intervals "
            f"assume.{_compare_with_counting(cloud, threshold)} Leave out the low levels, or run stripes."
        )
        note(
            Reservation(
                text, "The fragility comes from a straight line through a curved cloud.", kind=NoticeKind.ASSUMPTION
            )
        )
    if is_separated(cloud):
        note(
            "Every collapse in the cloud lies above all other records, so they fix the probability of collapse "
            "poorly. It was fitted with Jeffreys's prior. Add records at high levels.",
            NoticeKind.ACCURACY,
        )


def _compare_with_counting(cloud: Cloud, threshold: float) -> str:
    """Return a sentence on the fit that uses only which records exceed the threshold, if there is such a fit."""
    outcomes = Cloud(cloud.levels, np.where(cloud.responses > threshold, np.inf, cloud.responses))
    try:
        fit = fit_lognormal(outcomes.counts.capacities)
    except InputError:
        return ""
    return (
        f" Counting the records that exceed {threshold:g} gives a median of {np.exp(fit.ln_median):.3g} g and a "
        f"dispersion of {fit.dispersion:.2f}."
    )
