"""One given earthquake, as a scenario in which it is the only source."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from mcrisk.core.errors import InputError
from mcrisk.core.logic_tree import OnBranch
from mcrisk.core.model import Model, Number
from mcrisk.events.nearest_source import NearestSource
from mcrisk.hazard.finite.rectangles import RuptureScaling
from mcrisk.hazard.finite.scaling import Scaling
from mcrisk.hazard.job import DEFAULT
from mcrisk.hazard.rupture_arrays import Mechanism
from mcrisk.hazard.rupture_set import DistanceLimit, RuptureSet
from mcrisk.hazard.section import SOURCE_KINDS, Hazard
from mcrisk.hazard.site import Latitude, Longitude
from mcrisk.hazard.sources.source import Depth, Dip, Magnitude, Rake
from mcrisk.hazard.sources.zone import Zone, ruptures
from mcrisk.scenario.keys import parts_of
from mcrisk.scenario.scenario import Scenario, vary

EVENT_RATE = 1e-7  # per year; so rare that every annual metric is this rate times the value given the earthquake
MAX_ALTERNATIVES = 1000
_ALL_STRIKES = np.arange(2.5, 360, 5).tolist()  # equally likely, where the strike is not known
_KEYS_OF_SOURCES = (*SOURCE_KINDS, "forecast", "activity", "maximum_distance")


class Earthquake(Model):
    """One earthquake, with its epicentre `at` (lon, lat). A property that is None comes from the nearest source."""

    magnitude: Magnitude
    at: tuple[Longitude, Latitude]
    depth: Depth | None = None
    rake: Rake | None = None
    strike: Annotated[Number, Field(ge=0, le=360)] | None = None
    dip: Dip | None = None
    scaling: Scaling | None = None


class Alternative(NamedTuple):
    """One possible rupture of the earthquake. All its properties are known, except perhaps its strike."""

    earthquake: Earthquake
    sizing: RuptureScaling | None
    region: str | None


def weigh_alternatives(given: Earthquake, sources: list[NearestSource]) -> dict[Alternative, float]:
    """Return the possible ruptures of the earthquake with their weights, the likeliest first."""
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
    for mechanism in source.mechanisms:
        if not mechanism.share:
            continue
        earthquake = _complete_earthquake(given, mechanism, source.sizing)
        sizing = _choose_sizing(earthquake, given, source.sizing)
        yield Alternative(earthquake, sizing, source.region), mechanism.share


def _complete_earthquake(given: Earthquake, mechanism: Mechanism, of_source: RuptureScaling | None) -> Earthquake:
    """Return the earthquake with the source's value for each property that is not given.

    A source of point ruptures gives no plane and no scaling relation.
    """
    return Earthquake(
        magnitude=given.magnitude,
        at=given.at,
        depth=mechanism.depth if given.depth is None else given.depth,
        rake=mechanism.rake if given.rake is None else given.rake,
        strike=mechanism.strike if of_source and given.strike is None else given.strike,
        dip=mechanism.dip if of_source and given.dip is None else given.dip,
        scaling=of_source.scaling if of_source and given.scaling is None else given.scaling,
    )


def _choose_sizing(
    earthquake: Earthquake, given: Earthquake, of_source: RuptureScaling | None
) -> RuptureScaling | None:
    """Return the rules for the size of the rupture, or None for a point.

    The aspect ratio and the seismogenic layer are the source's. If the depth lies outside that layer, the rupture is
    not kept within it.
    """
    if earthquake.scaling is None:
        return None
    if of_source is None:
        return RuptureScaling(earthquake.scaling, 1.0, 0.0, math.inf)
    sizing = replace(of_source, scaling=earthquake.scaling, centred=of_source.centred and given.depth is None)
    if sizing.upper_depth <= (earthquake.depth or 0) <= sizing.lower_depth and sizing.upper_depth < sizing.lower_depth:
        return sizing
    return replace(sizing, upper_depth=0.0, lower_depth=math.inf)


def build_event_scenario(alternatives: dict[Alternative, float], scenario: Scenario) -> Scenario:
    """Return the scenario with one point zone for each possible rupture, and no other source.

    Its limits on distance and magnitude, its period and the logic tree of its sources are removed. The logic trees of
    the ground motion and of the building stay.
    """
    names = ["event"] if len(alternatives) == 1 else [f"event {number + 1}" for number in range(len(alternatives))]
    zones = tuple(map(_as_zone, names, alternatives, alternatives.values()))
    hazard_keys = {key: value for key, value in scenario.hazard if key not in _KEYS_OF_SOURCES}
    job = scenario.hazard.job
    if job:
        hazard_keys["job"] = replace(
            job,
            digest=f"{job.digest}{alternatives!r}",
            ruptures=tuple(map(OnBranch, map(_as_ruptures, zones, alternatives))),
            tree=(),
            limits={DEFAULT: DistanceLimit((0.0,), (np.inf,))},
            magnitudes={DEFAULT: (-np.inf, np.inf)},
        )
    hazard = Hazard(**hazard_keys, zones=None if job else zones)

    source_sections = [["hazard", key] for key in (*SOURCE_KINDS, "source_model")]
    tree = []
    for branch_set in scenario.logic_tree or ():
        other_keys = tuple(key for key in branch_set.keys if parts_of(key)[:2] not in source_sections)
        if other_keys:
            tree.append(branch_set.model_copy(update={"keys": other_keys}))
    return vary(scenario, {"hazard": hazard, "logic_tree": tree or None, "period": None})


def _as_zone(name: str, alternative: Alternative, weight: float) -> Zone:
    """Return a zone at the epicentre that has only this rupture, at its share of the `EVENT_RATE`."""
    earthquake, sizing, region = alternative
    make_zone = partial(
        Zone,
        name=name,
        region=region,
        magnitudes=(earthquake.magnitude,),
        rates=(EVENT_RATE * weight,),
        point=earthquake.at,
        depth=earthquake.depth,
        rake=earthquake.rake,
    )
    if sizing is None:
        return make_zone()
    assert earthquake.rake is not None
    strikes = _ALL_STRIKES if earthquake.strike is None else [earthquake.strike]
    return make_zone(
        planes=tuple((strike, earthquake.dip or 90, earthquake.rake, 1 / len(strikes)) for strike in strikes),
        scaling=sizing.scaling,
        aspect_ratio=sizing.aspect_ratio,
        upper_depth=sizing.upper_depth,
        lower_depth=sizing.lower_depth if sizing.lower_depth < math.inf else None,
    )


def _as_ruptures(zone: Zone, alternative: Alternative) -> RuptureSet:
    """Return the zone's ruptures with the whole sizing, including a job's `shift_hypo`, which a zone cannot hold."""
    (rupture_set,) = ruptures(zone)
    return replace(rupture_set, sizing=alternative.sizing)
