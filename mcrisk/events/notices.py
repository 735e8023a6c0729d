"""What an earthquake takes from its scenario, and what of the scenario it has no use for."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.core.errors import counted, listing
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.events.earthquake import Alternative, Earthquake, alternatives_on
from mcrisk.events.nearest_source import ASSUMED_SCALING, NearestSource
from mcrisk.hazard import geometry
from mcrisk.hazard.hazard_model import require_sources
from mcrisk.hazard.section import look_up_region
from mcrisk.hazard.source_hazard import list_magnitude_variants
from mcrisk.scenario.scenario import Scenario, find_site, find_timeline, timeless_model

_MAX_LISTED_VALUES = 4  # of one property


def describe_assumed_properties(
    given: Earthquake, sources: list[NearestSource], alternatives: dict[Alternative, float]
) -> list[Notice]:
    """Return notices of what the earthquake takes from the nearest sources, and where it does not suit them."""
    notices = []
    properties = _list_source_properties(given, sources, alternatives)
    if properties:
        names = listing(sorted({source.name for source in sources}), 3)
        text = f"The earthquake takes from the nearest source, {names}: {', '.join(properties)}."
        notices.append(Notice(text, NoticeKind.ASSUMPTION))
    if len(alternatives) > 1:
        text = (
            f"The results are the weighted mean over {len(alternatives)} ruptures, which the depths, planes and logic "
            "tree of the sources leave open. A depth, rake, strike or dip that you give holds for all."
        )
        notices.append(Notice(text, NoticeKind.ASSUMPTION))
    if given.scaling is None and any(source.characteristic for source in sources):
        text = (
            f"A characteristic fault has no scaling relation, so {ASSUMED_SCALING} is assumed for the size of the "
            "rupture. It lies around the given epicentre, and is not the whole fault."
        )
        notices.append(Notice(text, NoticeKind.ASSUMPTION, "scaling"))
    largest_magnitude = max(source.largest_magnitude for source in sources)
    if given.magnitude > largest_magnitude + 0.05:
        text = f"The magnitude is above the largest that the nearest source has ({largest_magnitude:.3g})."
        notices.append(Notice(text, NoticeKind.INPUT, "magnitude"))
    layers = [source.sizing for source in sources if source.sizing]
    if given.depth is not None and any(not layer.upper_depth <= given.depth <= layer.lower_depth for layer in layers):
        text = "The depth is outside the source's seismogenic layer, so the rupture is not kept within that."
        notices.append(Notice(text, NoticeKind.INPUT, "depth"))
    return notices


def _list_source_properties(
    given: Earthquake, sources: list[NearestSource], alternatives: dict[Alternative, float]
) -> list[str]:
    """Return a phrase, such as 'depth 3', for each property that comes from the sources and not from the user."""
    open_keys = [key for key in ("depth", "rake", "scaling", "strike", "dip") if getattr(given, key) is None]
    if "scaling" in open_keys and all(source.characteristic for source in sources):
        open_keys.remove("scaling")  # it is assumed, and has a notice of its own
    values_by_key = {key: [getattr(alternative.earthquake, key) for alternative in alternatives] for key in open_keys}
    aspect_ratios = [alternative.sizing.aspect_ratio if alternative.sizing else None for alternative in alternatives]
    if any(ratio not in (None, 1.0) for ratio in aspect_ratios):
        values_by_key["aspect ratio"] = aspect_ratios
    values_by_key["region"] = [alternative.region for alternative in alternatives]
    return [
        f"{key} {_format_weighted_values(values, alternatives.values())}"
        for key, values in values_by_key.items()
        if any(value is not None for value in values)
    ]


def _format_weighted_values(values: list[float | str | None], weights: Iterable[float]) -> str:
    """Return the one value, or each value with its weight, such as '15 (95%) or 1 (5%)'."""
    totals: dict[str, float] = defaultdict(float)
    for value, weight in zip(values, weights, strict=True):
        text = f"{round(value, 1):g}" if isinstance(value, int | float) else value or "none"
        totals[text] += weight
    if len(totals) > _MAX_LISTED_VALUES:
        return f"with {len(totals)} values"
    if len(totals) == 1:
        return next(iter(totals))
    return " or ".join(f"{text} ({100 * weight:.3g}%)" for text, weight in totals.items())


def describe_unused_features(given: Earthquake, sources: list[NearestSource], scenario: Scenario) -> list[Notice]:
    """Return notices of the features that decide whether an earthquake happens or counts, and not what it does."""
    notices = []
    distinct_ruptures = {frozenset(alternatives_on(given, source)) for source in sources}
    if _has_source_tree(scenario) and len(distinct_ruptures) == 1:
        text = "The logic tree of the sources does not change this earthquake: it is the same on every branch."
        notices.append(Notice(text, NoticeKind.UNUSED, "logic_tree"))
    if find_timeline(scenario) is not None:
        text = (
            "The earthquake is taken to happen, so its consequences do not depend on the period, nor on the activity "
            "or forecast of any year."
        )
        notices.append(Notice(text, NoticeKind.UNUSED, "period"))
    maximum_distance = min(_find_maximum_distance(scenario, source.region, given.magnitude) for source in sources)
    lon, lat = _locate_buildings(scenario)
    sites_beyond = int((geometry.great_circle(lon, lat, *given.at) > maximum_distance).sum())
    if sites_beyond:
        sites = f"{counted(sites_beyond, 'row')} of the stock" if scenario.stock else "the site"
        text = (
            f"The maximum_distance of {maximum_distance:g} km is not applied to a given earthquake; it is less than "
            f"the epicentral distance of {sites}."
        )
        notices.append(Notice(text, NoticeKind.UNUSED, "hazard.maximum_distance"))
    return notices


def _has_source_tree(scenario: Scenario) -> bool:
    """Return whether a logic tree varies any source, or the forecast."""
    forecast = scenario.hazard.forecast
    if forecast and forecast.tree:
        return True
    rupture_sets = require_sources(timeless_model(scenario)).ruptures
    return any(variant.path for rupture_set in rupture_sets for variant in list_magnitude_variants(rupture_set))


def _find_maximum_distance(scenario: Scenario, region: str | None, magnitude: float) -> float:
    """Return the distance in km beyond which the scenario ignores such an earthquake. It may be infinite."""
    distances = scenario.hazard.maximum_distance
    job = scenario.hazard.job
    if isinstance(distances, Mapping):
        return float(look_up_region(distances, region, "maximum_distance"))
    if distances is not None:
        return float(distances)
    return float(look_up_region(job.limits, region, "job").at(magnitude)) if job else np.inf


def _locate_buildings(scenario: Scenario) -> Floats:
    """Return the longitudes and the latitudes of the stock, or of the one site: shape (2, sites)."""
    if scenario.stock is not None:
        return np.array([scenario.stock.inventory.lon, scenario.stock.inventory.lat])
    site = find_site(scenario)
    assert site is not None
    return np.array(site.position)[:, None]
