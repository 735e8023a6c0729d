"""What an earthquake takes from its scenario, and what of the scenario it has no use for."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.core.errors import counted, listing
from mcrisk.events.earthquake import Alternative, Earthquake, alternatives_on
from mcrisk.events.nearest_source import ASSUMED_SCALING, NearestSource
from mcrisk.hazard import geometry
from mcrisk.hazard.hazard_model import require_sources
from mcrisk.hazard.section import in_region
from mcrisk.hazard.source_hazard import variants_of
from mcrisk.scenario.scenario import Scenario, site_of, timeless_model, timeline_in

_MOST_VALUES = 4  # that are listed of one property


def source_notices(
    given: Earthquake, sources: list[NearestSource], alternatives: dict[Alternative, float]
) -> list[str]:
    """Return notices of what the earthquake takes from the nearest sources, and where it does not suit them."""
    names = listing(sorted({source.name for source in sources}), 3)
    assumed = given.scaling is None and any(source.characteristic for source in sources)
    taken = {
        key: [getattr(alternative.earthquake, key) for alternative in alternatives]
        for key in ("depth", "rake", "scaling", "strike", "dip")
        if getattr(given, key) is None and not (key == "scaling" and all(source.characteristic for source in sources))
    }
    ratios = [alternative.sizing and alternative.sizing.aspect_ratio for alternative in alternatives]
    if set(ratios) - {None, 1.0}:
        taken["aspect ratio"] = ratios
    taken["region"] = [alternative.region for alternative in alternatives]
    phrases = [
        f"{key} {_weighted_values(values, alternatives.values())}"
        for key, values in taken.items()
        if set(values) != {None}
    ]
    notices = [f"The earthquake takes from the nearest source, {names}: {', '.join(phrases)}."] if phrases else []
    if len(alternatives) > 1:
        notices.append(
            f"The results are the weighted mean over {len(alternatives)} ruptures, which the depths, planes and logic "
            "tree of the sources leave open. A depth, rake, strike or dip that you give holds for all."
        )
    if assumed:
        notices.append(
            f"A characteristic fault has no scaling relation, so {ASSUMED_SCALING} is assumed for the size of the "
            "rupture. It lies around the given epicentre, and is not the whole fault."
        )
    if given.magnitude > (largest := max(source.largest_magnitude for source in sources)) + 0.05:
        notices.append(f"The magnitude is above the largest that the nearest source has ({largest:.3g}).")
    layers = [source.sizing for source in sources if source.sizing]
    if given.depth is not None and any(not layer.upper_depth <= given.depth <= layer.lower_depth for layer in layers):
        notices.append("The depth is outside the source's seismogenic layer, so the rupture is not kept within that.")
    return notices


def _weighted_values(values: list[float | str | None], weights: Iterable[float]) -> str:
    """Return the one value, or each value with its weight, such as '15 (95%) or 1 (5%)'."""
    totals: dict[str, float] = defaultdict(float)
    for value, weight in zip(values, weights, strict=True):
        totals[f"{round(value, 1):g}" if isinstance(value, int | float) else value or "none"] += weight
    if len(totals) > _MOST_VALUES:
        return f"with {len(totals)} values"
    if len(totals) == 1:
        return next(iter(totals))
    return " or ".join(f"{text} ({100 * weight:.3g}%)" for text, weight in totals.items())


def unused_notices(given: Earthquake, sources: list[NearestSource], scenario: Scenario) -> list[str]:
    """Return notices of the features that decide whether an earthquake happens or counts, and not what it does."""
    notices, hazard = [], scenario.hazard
    on_branches = any(
        variant.path for each in require_sources(timeless_model(scenario)).ruptures for variant in variants_of(each)
    )
    outcomes = {frozenset(alternatives_on(given, source)) for source in sources}
    if (on_branches or (hazard.forecast and hazard.forecast.tree)) and len(outcomes) == 1:
        notices.append("The logic tree of the sources does not change this earthquake: it is the same on every branch.")
    if timeline_in(scenario) is not None:
        notices.append(
            "The earthquake is taken to happen, so its consequences do not depend on the period, nor on the activity "
            "or forecast of any year."
        )
    cut = min(_maximum_distance(scenario, source.region, given.magnitude) for source in sources)
    lon, lat = _places(scenario)
    if beyond := int((geometry.great_circle(lon, lat, *given.at) > cut).sum()):
        which = f"{counted(beyond, 'row')} of the stock" if scenario.stock else "the site"
        notices.append(
            f"The maximum_distance of {cut:g} km is not applied to a given earthquake; it is less than "
            f"the epicentral distance of {which}."
        )
    return notices


def _maximum_distance(scenario: Scenario, region: str | None, magnitude: float) -> float:
    distances, job = scenario.hazard.maximum_distance, scenario.hazard.job
    if distances is not None:
        return float(in_region(distances, region, "maximum_distance") if isinstance(distances, dict) else distances)
    return float(in_region(job.limits, region, "job").at(magnitude)) if job else np.inf


def _places(scenario: Scenario) -> Floats:
    """Return a row of longitudes and a row of latitudes."""
    if scenario.stock is not None:
        return np.array([scenario.stock.inventory.lon, scenario.stock.inventory.lat])
    site = site_of(scenario)
    assert site is not None
    return np.array(site.position)[:, None]
