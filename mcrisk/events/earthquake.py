"""One given earthquake, as a scenario in which it is the only source."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

import numpy as np
from pydantic import Field

from mcrisk.core.errors import InputError
from mcrisk.core.logic_tree import OnBranch
from mcrisk.core.model import Model, Number
from mcrisk.events.nearest_source import NearestSource
from mcrisk.hazard.finite.rectangles import Sizing
from mcrisk.hazard.finite.scaling import Scaling
from mcrisk.hazard.job import DEFAULT
from mcrisk.hazard.ruptures import Limit, RuptureSet
from mcrisk.hazard.section import SOURCE_KINDS, Hazard
from mcrisk.hazard.site import Latitude, Longitude
from mcrisk.hazard.sources.source import Depth, Dip, Magnitude, Rake
from mcrisk.hazard.sources.zone import Zone, ruptures
from mcrisk.scenario.keys import parts_of
from mcrisk.scenario.scenario import Scenario, vary

RATE = 1e-7  # a year: so rare that every annual figure is this times the event's own
MAX_ALTERNATIVES = 1000
_ANY_STRIKE = np.arange(2.5, 360, 5).tolist()
_KEYS_OF_SOURCES = (*SOURCE_KINDS, "forecast", "activity", "maximum_distance")


class Earthquake(Model):
    """What is not given is that of the source nearest to it."""

    magnitude: Magnitude
    at: tuple[Longitude, Latitude]
    depth: Depth | None = None
    rake: Rake | None = None
    strike: Annotated[Number, Field(ge=0, le=360)] | None = None
    dip: Dip | None = None
    scaling: Scaling | None = None


class Alternative(NamedTuple):
    """One rupture that the earthquake may be: with nothing left open, but perhaps its strike."""

    earthquake: Earthquake
    sizing: Sizing | None
    region: str | None


def weigh_alternatives(given: Earthquake, sources: list[NearestSource]) -> dict[Alternative, float]:
    """Return the ruptures that the nearest sources make of the earthquake, from the likeliest down, with weights."""
    weights: dict[Alternative, float] = defaultdict(float)
    for source in sources:
        for alternative, share in alternatives_on(given, source):
            weights[alternative] += source.weight * share
    if len(weights) > MAX_ALTERNATIVES:
        raise InputError(
            f"is missing, and the nearest sources leave {len(weights):,} depths and planes open; the limit is "
            f"{MAX_ALTERNATIVES:,}. Give the earthquake's depth, strike and dip",
            "depth" if given.depth is None else "strike",
        )
    # The text breaks ties, so that the order of the branches changes nothing.
    return dict(sorted(weights.items(), key=lambda pair: (-round(pair[1], 12), repr(pair[0]))))


def alternatives_on(given: Earthquake, source: NearestSource) -> Iterator[tuple[Alternative, float]]:
    """Yield a rupture for each depth and plane of one source, with its share."""
    if given.given("strike", "dip") and not (given.scaling or source.sizing):
        raise InputError("is missing; a strike and a dip need a relation that gives a size, such as WC1994", "scaling")
    stated = {key: value for key, value in given if value is not None}
    for mechanism in (mechanism for mechanism in source.mechanisms if mechanism.share):
        usual: dict[str, Any] = {"depth": mechanism.depth, "rake": mechanism.rake}
        if source.sizing:
            usual |= {"scaling": source.sizing.scaling, "strike": mechanism.strike, "dip": mechanism.dip}
        earthquake = Earthquake(**usual | stated)
        yield Alternative(earthquake, _size(earthquake, given, source.sizing), source.region), mechanism.share


def _size(earthquake: Earthquake, given: Earthquake, of_source: Sizing | None) -> Sizing | None:
    """Return the source's shape and seismogenic layer. A depth outside that layer frees the rupture from it."""
    if earthquake.scaling is None:
        return None
    if of_source is None:
        return Sizing(earthquake.scaling, 1.0, 0.0, math.inf)
    sizing = replace(of_source, scaling=earthquake.scaling, centred=of_source.centred and given.depth is None)
    if sizing.upper_depth <= (earthquake.depth or 0) <= sizing.lower_depth and sizing.upper_depth < sizing.lower_depth:
        return sizing
    return replace(sizing, upper_depth=0.0, lower_depth=math.inf)


def with_only(alternatives: dict[Alternative, float], scenario: Scenario) -> Scenario:
    """Without its other sources, its cuts and its period, but with its trees of ground motion and of the building."""
    names = ["event"] if len(alternatives) == 1 else [f"event {number + 1}" for number in range(len(alternatives))]
    zones = tuple(map(_as_zone, names, alternatives, alternatives.values()))
    kept = {key: value for key, value in scenario.hazard if key not in _KEYS_OF_SOURCES}
    if job := scenario.hazard.job:
        kept["job"] = replace(
            job,
            digest=f"{job.digest}{alternatives!r}",
            ruptures=tuple(map(OnBranch, map(_as_ruptures, zones, alternatives))),
            tree=(),
            limits={DEFAULT: Limit((0.0,), (np.inf,))},
            magnitudes={DEFAULT: (-np.inf, np.inf)},
        )
    of_sources = [["hazard", key] for key in (*SOURCE_KINDS, "source_model")]
    tree = [
        each.model_copy(update={"keys": keys})
        for each in scenario.logic_tree or ()
        if (keys := tuple(key for key in each.keys if parts_of(key)[:2] not in of_sources))
    ]
    hazard = Hazard(**kept, zones=None if job else zones)
    return vary(scenario, {"hazard": hazard, "logic_tree": tree or None, "period": None})


def _as_zone(name: str, alternative: Alternative, weight: float) -> Zone:
    earthquake, sizing, region = alternative
    keys: dict[str, Any] = {"point": earthquake.at, "depth": earthquake.depth, "rake": earthquake.rake}
    if sizing:
        strikes = _ANY_STRIKE if earthquake.strike is None else [earthquake.strike]
        keys["planes"] = [(strike, earthquake.dip or 90, earthquake.rake, 1 / len(strikes)) for strike in strikes]
        keys |= {"scaling": sizing.scaling, "aspect_ratio": sizing.aspect_ratio, "upper_depth": sizing.upper_depth}
        keys["lower_depth"] = sizing.lower_depth if sizing.lower_depth < math.inf else None
    return Zone(name=name, region=region, magnitudes=(earthquake.magnitude,), rates=(RATE * weight,), **keys)


def _as_ruptures(zone: Zone, alternative: Alternative) -> RuptureSet:
    """A job's `shift_hypo` is part of the sizing, and has no key in a zone."""
    (rupture_set,) = ruptures(zone)
    return replace(rupture_set, sizing=alternative.sizing)
