"""Gutenberg-Richter parameters from a catalogue of earthquakes."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from mcrisk.core.arrays import Bools, Floats
from mcrisk.core.errors import InputError
from mcrisk.hazard import geometry
from mcrisk.hazard.zone import Zone, boundary

LEAST_EVENTS = 10
_B_RANGE = (0.02, 5.0)


@dataclass(frozen=True, eq=False)
class Catalogue:
    days: NDArray[np.datetime64]
    lon: Floats
    lat: Floats
    magnitudes: Floats


def inside(zone: Zone, catalogue: Catalogue) -> Bools:
    vertices = boundary(zone)
    centre = geometry.centre_of(*vertices.T)
    shape = shapely.Polygon(geometry.project(vertices[:, 0], vertices[:, 1], *centre))
    return np.asarray(shapely.intersects_xy(shape, *geometry.project(catalogue.lon, catalogue.lat, *centre).T))


def rounding_of(magnitudes: Floats) -> float:
    """The step that most magnitudes are rounded to."""
    steps = (
        step
        for step in (0.1, 0.05, 0.01)
        if np.mean(np.abs(magnitudes / step - np.round(magnitudes / step)) < 1e-4) > 0.8
    )
    return next(steps, 0.001)


def fit_b_value(bins: Floats, width: float, span: float) -> tuple[float, float]:
    """The maximum-likelihood b and its standard error.

    `bins` counts each event's bin from 0; magnitudes are cut off at `span` above the first bin's lower edge. The
    likelihood is that of the counts, as in Weichert (1980), so neither the rounding nor the cut-off biases it.
    """
    from scipy.optimize import minimize_scalar

    if len(bins) < LEAST_EVENTS:
        raise InputError(
            f"has {len(bins)} events, and a fit needs {LEAST_EVENTS}; widen the window or the zone, or lower the "
            "completeness magnitude"
        )
    edges = np.minimum(np.arange(math.ceil(span / width - 1e-9) + 1) * width, span)
    counts = np.bincount(np.minimum(bins.astype(int), len(edges) - 2), minlength=len(edges) - 1)

    def ln_shares(b: float) -> Floats:
        beta = b * math.log(10)
        return np.asarray(-beta * edges[:-1] + np.log(np.expm1(-beta * np.diff(edges)) / math.expm1(-beta * span)))

    b = float(minimize_scalar(lambda b: -counts @ ln_shares(b), bounds=_B_RANGE, options={"xatol": 1e-9}).x)
    if not 1.01 * _B_RANGE[0] < b < 0.99 * _B_RANGE[1] or np.count_nonzero(counts) < 2:
        raise InputError("has magnitudes that fit no Gutenberg-Richter law; check the completeness magnitude")
    score = (ln_shares(b + 1e-5) - ln_shares(b - 1e-5)) / 2e-5
    return b, float(len(bins) * np.exp(ln_shares(b)) @ score**2) ** -0.5
