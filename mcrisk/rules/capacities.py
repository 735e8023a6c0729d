"""The capacities that a design rule sees, which are those before any `capacity_factor`."""

import math

import numpy as np
from scipy.special import ndtri

from mcrisk.assessment.case import Case
from mcrisk.building.fragility import Fragility, MeanCurve
from mcrisk.building.structure import FallingObjectGroup, Structure

_LARGEST_VARIATE = 6.0  # so a fractile lies between 1e-9 and 1 - 1e-9
_VARIATES = np.linspace(-_LARGEST_VARIATE, _LARGEST_VARIATE, 1201)


def nominal_collapse(structure: Structure) -> Fragility:
    """Return the fragility curve of global collapse without the building's capacity factor."""
    return _without_factor(structure.collapse, structure.capacity_factor)


def nominal_object_curve(structure: Structure, falling: FallingObjectGroup) -> Fragility:
    """Return the fragility curve of a falling object without any capacity factor."""
    if falling.follows_building:
        return nominal_collapse(structure)
    return _without_factor(structure.object_curve(falling), falling.capacity_factor)


def nominal_mean_collapse(case: Case) -> Fragility:
    """Return the mean fragility curve over the logic tree, with each variant taken without its capacity factor."""
    if not case.variants:
        return nominal_collapse(case.structure)
    curves = tuple(nominal_collapse(variant.item) for variant in case.variants)
    return MeanCurve(curves, tuple(variant.weight for variant in case.variants))


def nominal_median(case: Case) -> float:
    """Return the median collapse capacity in g without the capacity factor, as `building.median` gives it."""
    return nominal_mean_collapse(case).median


def find_fractile_range(case: Case, fractile: float) -> tuple[float, float]:
    """Return the standard normal variates of the lowest and the highest fractile that every curve of the case has.

    A curve that is held at its ends does not have all fractiles. `fractile` is one that they all have.
    """
    exists = np.ones(len(_VARIATES), dtype=bool)
    for variant, _ in case.weighted_variants:
        structure = variant.structure
        for curve in [structure.collapse, *map(structure.object_curve, structure.falling_objects)]:
            exists &= np.abs(curve.ln_capacity(_VARIATES)) < math.inf
    variates = np.r_[_VARIATES[exists], ndtri(fractile)]
    return float(variates.min()), float(variates.max())


def _without_factor(curve: Fragility, factor: float) -> Fragility:
    return curve if factor == 1 else curve.scaled(1 / factor)
