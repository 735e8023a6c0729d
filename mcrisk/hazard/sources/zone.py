"""Zones: sources over an area, or at a point."""

from collections import defaultdict
from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import Field

from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError, located
from mcrisk.core.model import Items, Number, Probability, check_weights
from mcrisk.hazard import geometry
from mcrisk.hazard.finite.rectangles import RuptureScaling
from mcrisk.hazard.rupture_arrays import Mechanism
from mcrisk.hazard.rupture_set import RuptureSet, ZoneRuptures
from mcrisk.hazard.site import Latitude, Longitude
from mcrisk.hazard.sources import SourceKind
from mcrisk.hazard.sources.source import MAX_VERTICES, Depth, Dip, Rake, Source

_Plane = tuple[Annotated[Number, Field(ge=0, le=360)], Dip, Rake, Probability]

OF_SIZE = ("scaling", "aspect_ratio", "upper_depth", "lower_depth", "planes")

_outline = lru_cache(maxsize=256)(geometry.outline)


class Zone(Source):
    """A source whose epicentres are uniform over the true area of a `polygon` of [lon, lat] vertices, or at a `point`.

    Magnitudes follow Gutenberg-Richter between `m_min` and `m_max`, with `b` and either `rate` (events a year in that
    range) or `a`; or they are listed as `magnitudes` with their `rates`. Ruptures are points, unless a `scaling`
    relation gives them a size. `planes` are rows of strike, dip, rake and weight.
    """

    polygon: Annotated[Items[tuple[Longitude, Latitude]], Field(min_length=3, max_length=MAX_VERTICES)] | None = None
    point: tuple[Longitude, Latitude] | None = None
    depth: Depth | None = None
    depths: Annotated[Items[tuple[Depth, Probability]], Field(max_length=100)] | None = None
    rake: Rake | None = None
    rakes: Annotated[Items[tuple[Rake, Probability]], Field(max_length=100)] | None = None
    planes: Annotated[Items[_Plane], Field(max_length=200)] | None = None

    def model_post_init(self, _: object) -> None:
        """Checks here run once. A validator runs twice on a nested model, and zones come in thousands."""
        if self.one_of("polygon", "point") == "polygon":
            with located(key="polygon"):
                _outline(self.polygon)
        self.one_of("depth", "depths")
        if self.given("rake", "rakes"):
            self.one_of("rake", "rakes")
        for key in self.given("depths", "rakes", "planes"):
            check_weights((row[-1] for row in getattr(self, key)), key)
        if self.one_of("rate", "a", "rates") == "rates":
            self._check_listed_magnitudes()
        else:
            self._check_gutenberg_richter()
        self._check_size()

    def _check_size(self) -> None:
        for key in self.given(*OF_SIZE) if self.scaling is None else ():
            raise InputError(
                'goes with a scaling relation, such as scaling = "WC1994"; without one, ruptures are points', key
            )
        self._check_layer()
        upper, lower = _layer(self)
        for depth, _ in _depths(self):
            if not upper <= depth <= lower:
                problem = f"{depth:g} km lies outside its layer, from upper_depth {upper:g} to lower_depth {lower:g}"
                raise InputError(problem, self.one_of("depth", "depths"))


def outline(zone: Zone) -> Floats:
    """Return the zone's anticlockwise polygon, or its one point, as rows of (lon, lat)."""
    return np.array([zone.point]) if zone.polygon is None else _outline(zone.polygon)


def ruptures(zone: Zone) -> list[RuptureSet]:
    """Return the one rupture set of a zone, with a mechanism for each pair of a depth and a plane."""
    mechanisms = tuple(
        Mechanism(depth, rake, share * of_plane, dip, strike)
        for depth, share in _depths(zone)
        for strike, dip, rake, of_plane in _planes(zone)
    )
    sizing = None if zone.scaling is None else RuptureScaling(zone.scaling, zone.aspect_ratio or 1.0, *_layer(zone))
    return [ZoneRuptures(zone.name, outline(zone), zone._distribution(), mechanisms, sizing, zone.region)]


def replaces_rakes(zone: Zone) -> bool:
    """Return whether the zone gives rakes that differ from those of its planes."""
    surplus: dict[float, float] = defaultdict(float)
    for rake, share in [*_rakes(zone), *((rake, -share) for _, _, rake, share in zone.planes or ())]:
        surplus[rake] += share
    return bool(zone.planes and zone.given("rake", "rakes")) and max(map(abs, surplus.values())) > 1e-6


def _planes(zone: Zone) -> list[tuple[float | None, float, float, float]]:
    if zone.planes and not replaces_rakes(zone):
        return list(zone.planes)
    planes: Items[tuple[float | None, float, float, float]] = zone.planes or [(None, 90.0, 0.0, 1.0)]
    return [(strike, dip, rake, share * of_rake) for strike, dip, _, share in planes for rake, of_rake in _rakes(zone)]


def _depths(zone: Zone) -> Items[tuple[float, float]]:
    return zone.depths or ((zone.depth or 0.0, 1.0),)


def _rakes(zone: Zone) -> Items[tuple[float, float]]:
    return zone.rakes or ((zone.rake or 0.0, 1.0),)


def _layer(zone: Zone) -> tuple[float, float]:
    return zone.upper_depth or 0.0, zone.lower_depth or np.inf


SOURCE_KINDS = [SourceKind("zones", Zone, ruptures)]
