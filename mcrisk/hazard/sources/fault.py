"""Faults: surfaces that break in part, or whole."""

import math
from functools import lru_cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from mcrisk.core.errors import InputError, located
from mcrisk.core.model import Flag, Items, Number
from mcrisk.hazard.fault_ruptures import FaultRuptures
from mcrisk.hazard.finite import surface
from mcrisk.hazard.finite.floating import Floating, OnEvenFault, Whole
from mcrisk.hazard.finite.scaling import coefficients
from mcrisk.hazard.finite.surface import Line, Surface
from mcrisk.hazard.finite.uneven_fault import OnUnevenFault
from mcrisk.hazard.geometry import great_circle
from mcrisk.hazard.magnitudes import ListedMagnitudes, MagnitudeDistribution, SummedMagnitudes
from mcrisk.hazard.rupture_arrays import Mechanism
from mcrisk.hazard.site import Latitude, Longitude
from mcrisk.hazard.sources import SourceKind
from mcrisk.hazard.sources.source import Depth, Dip, Rake, Source

MAX_POINTS = 2000  # of a line
_RIGIDITY = 3e10  # N/m², as in the PEER cases

_Point = tuple[Longitude, Latitude, Depth]
_Edge = Annotated[tuple[_Point, ...], Field(min_length=2, max_length=MAX_POINTS)]


class Fault(Source):
    """A source whose ruptures lie on a surface.

    The surface lies below a `trace` of [lon, lat] points and dips to its right, or lies between `edges`, or consists of
    `panels`.

    Ruptures take their size from a `scaling` relation and lie anywhere that they fit; on a `characteristic` fault, each
    breaks all of it. Magnitudes are as for a zone, or have their rates from a `slip_rate` in mm a year.
    """

    trace: Annotated[Items[tuple[Longitude, Latitude]], Field(min_length=2, max_length=MAX_POINTS)] | None = None
    dip: Dip | None = None
    edges: Annotated[Items[_Edge], Field(min_length=2, max_length=200)] | None = None
    panels: Annotated[Items[tuple[_Point, _Point, _Point, _Point]], Field(min_length=1, max_length=500)] | None = None
    rake: Rake
    characteristic: Flag | None = None
    slip_rate: Annotated[Number, Field(ge=0, le=1000)] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_surface()
        if self.characteristic:
            for key in self.given("scaling", "aspect_ratio"):
                raise InputError("does not apply to a characteristic fault, which breaks whole; remove it", key)
        elif self.panels:
            raise InputError("go with characteristic = true; for ruptures that float, give edges", "panels")
        elif self.scaling is None:
            raise InputError('is missing; give a relation such as "WC1994", or characteristic = true', "scaling")
        way = self.one_of("rate", "a", "rates", "slip_rate")
        if way == "rates":
            self._check_listed_magnitudes()
        elif way != "slip_rate" or self.magnitudes is None:
            self._check_gutenberg_richter()
        elif len(self.magnitudes) > 1 or self.given("b", "m_min", "m_max", "m_char", "corner_magnitude"):
            raise InputError("goes with one magnitude alone, or with b, m_min and m_max or m_char", "slip_rate")
        return self

    def _check_surface(self) -> None:
        way = self.one_of("trace", "edges", "panels")
        for key in ("dip", "upper_depth", "lower_depth"):
            if way != "trace" and self.given(key):
                raise InputError(f"goes with a trace; {way} have their own depths", key)
            if way == "trace" and key != "upper_depth" and not self.given(key):
                raise InputError("is missing; a trace needs a dip and a lower_depth", key)
        self._check_layer()
        with located(key=way):
            if self._surface().areas.sum() < 1e-6:
                raise InputError("give a surface with next to no area")

    def _surface(self) -> Surface:
        return _surface(self.trace, self.dip, self.upper_depth or 0.0, self.lower_depth, self.edges, self.panels)

    def _sides(self) -> tuple[float, float]:
        """Return the length of the trace and the width down the dip, in km."""
        points, height = np.array(self.trace), (self.lower_depth or 0) - (self.upper_depth or 0)
        return float(great_circle(*points[:-1].T, *points[1:].T).sum()), height / math.sin(math.radians(self.dip or 90))

    def _distribution(self) -> MagnitudeDistribution:
        if self.slip_rate is None:
            return super()._distribution()
        km2 = math.prod(self._sides()) if self.trace else self._surface().areas.sum()
        # The events too small to count release their share of the moment too.
        shape = (
            ListedMagnitudes(tuple(self.magnitudes), (1.0,))
            if self.magnitudes
            else self._shape(min(self.m_min or 0, 0))
        )
        rate = float(_RIGIDITY * km2 * 1e6 * self.slip_rate * 1e-3 / shape.moment_rate)
        return SummedMagnitudes((shape.between(-math.inf if self.m_min is None else self.m_min, math.inf),), (rate,))


@lru_cache(maxsize=4096)
def _surface(
    trace: Line | None,
    dip: float | None,
    upper_depth: float,
    lower_depth: float | None,
    edges: tuple[Line, ...] | None,
    panels: tuple[Line, ...] | None,
) -> Surface:
    if trace:
        assert dip is not None and lower_depth is not None
        return surface.below_trace(trace, dip, upper_depth, lower_depth)
    return surface.between_edges(edges) if edges else surface.of_panels(panels or ())


def ruptures(fault: Fault) -> list[FaultRuptures]:
    """Return the one rupture set of a fault."""
    plane, floating = fault._surface(), _floating(fault)
    mechanisms = (Mechanism(float(plane.corners[..., 3].mean()), fault.rake, 1.0),)
    common = fault.name, plane.outline, fault._distribution(), mechanisms
    fault_ruptures = FaultRuptures(
        *common,
        region=fault.region,
        surface=plane,
        floating=floating,
        scaling=fault.scaling,
        aspect_ratio=fault.aspect_ratio or 1.0,
    )
    return [fault_ruptures]


def _floating(fault: Fault) -> Floating:
    if fault.scaling is None:
        return Whole()
    growth = *coefficients(fault.scaling, fault.rake), fault.aspect_ratio or 1.0
    return OnEvenFault(*growth, *fault._sides()) if fault.trace else OnUnevenFault(*growth, fault._surface())


SOURCE_KINDS = [SourceKind("faults", Fault, ruptures)]
