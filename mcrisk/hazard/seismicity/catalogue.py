"""Gutenberg-Richter parameters from a catalogue of earthquakes."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray

from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.errors import InputError
from mcrisk.hazard import geometry
from mcrisk.hazard.seismicity.converted_magnitudes import SLACK, find_steps
from mcrisk.hazard.sources.zone import Zone, outline

LEAST_EVENTS = 10
UNROUNDED = 0.001
_STEPS = (1.0, 0.5, 0.3, 0.25, 0.2, 0.1, 0.05, 0.01)
_KOLMOGOROV = 1.63  # the 1% point of √n times the largest distance between the distributions
_B_RANGE = (0.02, 5.0)


@dataclass(frozen=True, eq=False)
class Catalogue:
    """A catalogue of earthquakes, with the day, the epicentre and the magnitude of each."""

    days: NDArray[np.datetime64]
    lon: Floats
    lat: Floats
    magnitudes: Floats
    span: tuple[np.datetime64, np.datetime64]  # the first and the last day, of events of any type
    left_out: int  # rows of its file


def assign_events_to_zones(zones: Sequence[Zone], lon: Floats, lat: Floats) -> tuple[Ints, Ints]:
    """Return the zone of each event, or -1, and the number of events that lie in each zone.

    Where zones overlap, an event belongs to the smallest.
    """
    areas, inside = [], []
    for zone in zones:
        vertices = outline(zone)
        centre = geometry.centre_of(*vertices.T)
        shape = shapely.Polygon(geometry.project(vertices[:, 0], vertices[:, 1], *centre))
        areas.append(shape.area)
        inside.append(np.flatnonzero(shapely.intersects_xy(shape, *geometry.project(lon, lat, *centre).T)))
    owner = np.full(len(lon), -1)
    for number in np.argsort(areas, kind="stable")[::-1]:
        owner[inside[number]] = number
    return owner, np.array([len(events) for events in inside])


@dataclass(frozen=True)
class Rounding:
    """The rounding of a catalogue, whose magnitudes are `offset` plus a multiple of `step`.

    Converted magnitudes are written to within `slack` of that.
    """

    step: float
    offset: float = 0.0
    slack: float = 0.0

    def edge_below(self, magnitude: float) -> float:
        """Return the lower edge of the first bin whose magnitude is at least this one."""
        number = math.ceil((magnitude - self.slack - self.offset) / self.step - 1e-6)
        return round(self.offset + (number - 0.5) * self.step, 6)


def detect_rounding(magnitudes: Floats) -> Rounding:
    """Return the steps that the magnitudes lie on, also where a conversion has made those an odd size."""
    written = _usual_rounding(magnitudes)
    if written.step < 0.1 and (steps := find_steps(magnitudes, written.step)):
        return Rounding(*steps, SLACK)
    return written


def _usual_rounding(magnitudes: Floats) -> Rounding:
    """The coarsest that nearly all magnitudes have, if chance would hardly give it."""
    values, counts = np.unique(magnitudes.round(6), return_counts=True)
    commonest = values[counts.argmax()]
    for step in _STEPS:
        on_grid = np.abs((values - commonest) / step - np.round((values - commonest) / step)) < 1e-3
        share = counts[on_grid].sum() / counts.sum()
        # A magnitude in steps of 0.1 falls on a coarser grid by chance, and at b = 1.5 in the first bin 3 times in 10.
        chance = max(0.1 / step, 0.3) ** (counts[on_grid].sum() - 1) if step > 0.1 else 0
        if share > (0.95 if step > 0.1 else 0.8) and chance < 1e-4 and on_grid.sum() > 1:
            return Rounding(step, round(float(commonest - step * np.floor(commonest / step + 1e-6)), 6))
    return Rounding(UNROUNDED)


def rejects_gutenberg_richter(bins: Floats, width: float, span: float, b: float) -> bool:
    """Return whether Kolmogorov's test rejects the fitted Gutenberg-Richter distribution.

    With rounded magnitudes, it does so by chance in under 1% of catalogues.
    """
    edges = np.minimum((np.arange(int(bins.max()) + 1) + 1) * width, span)
    expected = np.expm1(-b * math.log(10) * edges) / math.expm1(-b * math.log(10) * span)
    distance = np.abs(np.cumsum(np.bincount(bins.astype(int))) / len(bins) - expected).max()
    return bool(distance * math.sqrt(len(bins)) > _KOLMOGOROV)


def fit_b_value(bins: Floats, width: float, span: float) -> tuple[float, float]:
    """Return the maximum-likelihood b-value of Eq. (1.2) and its standard error.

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
