"""Notices about the hazard: where its inputs look wrong, and where a result rests on a model outside its range.

`check_case` collects these for one case, together with the notices about its building.
"""

import numpy as np
import shapely

from mcrisk.analytic.hazard_integral.one_site import compute_site_hazard
from mcrisk.analytic.risk.risk_integral import failure_rate
from mcrisk.assessment.case import Case
from mcrisk.assessment.contributions import compute_risk_beyond_curve
from mcrisk.assessment.convergence import largest_main_error
from mcrisk.assessment.notices.building import check_building
from mcrisk.assessment.notices.forecast_bins import check_magnitude_bins
from mcrisk.assessment.notices.scaled_limits import check_scaled_limits
from mcrisk.building.fragility import Fragility
from mcrisk.core.arrays import Floats
from mcrisk.core.errors import counted
from mcrisk.core.notices import Notice, NoticeKind, Reservation
from mcrisk.hazard import geometry
from mcrisk.hazard.curves.curve_hazard import CurveHazard
from mcrisk.hazard.curves.given_curve import curve_notices
from mcrisk.hazard.ground_motion.gmpe import SiteConditions
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.job import describe_first_site
from mcrisk.hazard.site import Site
from mcrisk.hazard.sites import Sites, find_site_conditions
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.scenario.scenario import Scenario, build_hazard_model, find_site, period_notices

NOTABLE_SHARE = 0.05  # the share of a result from which its origin gets a notice
_NOTABLE_ERROR = 0.03  # the relative error of an integral from which it gets a notice
_REMOTE_DISTANCE = 500.0  # km
_SITE_MODEL_DISTANCE = 5.0  # km; OpenQuake warns beyond it too
_ALL_SOURCES = "Every zone"


def check_case(case: Case, *, sources_name: str = _ALL_SOURCES) -> list[Notice]:
    """Return all the notices about the hazard, the building and the risk integral of a case.

    `sources_name` is what the user calls the sources, as the subject of a sentence.
    """
    first_variant, _ = case.weighted_variants[0]
    notices = [
        *check_hazard(case.scenario, sources_name=sources_name),
        *check_model_ranges(case.scenario, case.structure.collapse, "the collapse rate", case.years),
        *check_building(case),
        *check_scaled_limits(first_variant.structure),
        *check_convergence(largest_main_error(case.integration_errors)),
    ]
    model = case.hazard_model()
    if isinstance(model, CurveHazard):
        notices += _check_curve_ends(case, model)
    return notices


def check_hazard(scenario: Scenario, *, sources_name: str = _ALL_SOURCES) -> list[Notice]:
    """Return the notices about a scenario's files, period and hazard. They hold whatever the building is."""
    site = find_site(scenario)
    model = build_hazard_model(scenario)
    notices: list[Notice] = [*scenario._notices, *period_notices(scenario)]
    if isinstance(model, CurveHazard):
        of_curves = (notice for hazard, _ in model.weighted_variants for notice in curve_notices(hazard.given))
        return [*notices, *dict.fromkeys(of_curves)]
    assert site is not None
    notices += _check_gmpes(model, find_site_conditions(model, site))
    notices += _check_site_position(model, site, sources_name)
    job = scenario.hazard.job
    if job and scenario.site is None and len(job.sites) > 1:
        notices.append(describe_first_site(job))
    lon, lat = site.position
    notices += _check_site_model(model, np.array([lon]), np.array([lat]))
    return notices


def check_site_conditions(model: SourceHazard, sites: Sites) -> list[Notice]:
    """Return the notices about the site conditions of many sites. The softest and the stiffest stand for them all."""
    by_vs30 = sorted(sites.conditions, key=lambda conditions: conditions.vs30 or 0)
    gmpe_notices = dict.fromkeys([*_check_gmpes(model, by_vs30[0]), *_check_gmpes(model, by_vs30[-1])])
    return [*gmpe_notices, *_check_site_model(model, sites.lon, sites.lat)]


def _check_gmpes(model: SourceHazard, conditions: SiteConditions) -> list[Notice]:
    """Return notices where the site conditions or the sources are not what the GMPEs were made for."""
    notices: list[Notice] = []
    for use, motion in zip(model.gmpes, model.build_ground_motions(conditions), strict=True):
        # A branch of the logic tree may give this GMPE other site conditions.
        branch_conditions = conditions.with_terms(dict(use.terms))
        notices += use.gmpe.site_notices(model.hazard, branch_conditions)
        vs30 = branch_conditions.vs30
        lowest, highest = motion.validity.vs30
        if vs30 is not None and not lowest <= vs30 <= highest:
            text = f"{motion.name} holds for Vs30 from {lowest:g} to {highest:g} m/s; the site has {vs30:g}."
            notices.append(Notice(text, NoticeKind.EXTRAPOLATION, "site.vs30"))
    for use in model.gmpes:
        notices += use.gmpe.notices(model.hazard)
    return list(dict.fromkeys([*notices, *model.notices]))


def _check_site_position(model: SourceHazard, site: Site, sources_name: str) -> list[Notice]:
    """Return a notice if the site is so far from all sources that its coordinates may be wrong."""
    has_earthquakes = any(rupture_set.magnitudes.total_rate for rupture_set in model.ruptures)
    has_hazard = bool(compute_site_hazard(model, site).curve.rates[0])
    if has_earthquakes and not has_hazard:
        text = "Every source lies beyond the maximum distance, so the site has no hazard. Is its place right?"
        return [Notice(text, NoticeKind.INPUT, "site")]
    if all(_is_remote(rupture_set.outline, *site.position) for rupture_set in model.ruptures):
        text = f"{sources_name} is more than {_REMOTE_DISTANCE:g} km from the site. Are longitude and latitude swapped?"
        return [Notice(text, NoticeKind.INPUT, "site")]
    return []


def _is_remote(outline: Floats, lon: float, lat: float) -> bool:
    """Return whether a site is far from every vertex of a source's outline, and does not lie inside it."""
    outline_lon, outline_lat = outline.T
    if geometry.great_circle(lon, lat, outline_lon, outline_lat).min() <= _REMOTE_DISTANCE:
        return False
    if len(outline) == 1:
        return True
    around_site = shapely.Polygon(geometry.project(outline_lon, outline_lat, lon, lat))
    return not around_site.contains(shapely.Point(0, 0))


def _check_site_model(model: SourceHazard, lon: Floats, lat: Floats) -> list[Notice]:
    """Return a notice if sites take their conditions from a distant point of an OpenQuake job's site model."""
    job = model.hazard.job
    if job is None:
        return []
    _, distances = job.site_model.nearest(lon, lat)
    distant_sites = int((distances > _SITE_MODEL_DISTANCE).sum())
    if not distant_sites:
        return []
    subject = "The site takes its" if len(distances) == 1 else f"{counted(distant_sites, 'site')} take their"
    up_to = "up to " if distant_sites > 1 else ""
    text = f"{subject} terms from a point of the job's site model that is {up_to}{distances.max():,.0f} km away."
    return [Notice(text, NoticeKind.INPUT, "hazard.job")]


def check_model_ranges(
    scenario: Scenario, fragility: Fragility, quantity: str, years: range | None = None
) -> list[Notice]:
    """Return notices if the failure rate of a fragility curve rests on a GMPE outside its range, or on wide bins.

    `quantity` names that rate in the text, such as "the collapse rate".
    """
    hazard = compute_site_hazard(build_hazard_model(scenario, None, years), find_site(scenario))
    total_rate = failure_rate(hazard.curve, fragility) or 1.0
    notices = []
    for motion, curve_outside_range in hazard.out_of_range.items():
        share = failure_rate(curve_outside_range, fragility) / total_rate
        if share >= NOTABLE_SHARE:
            notices.append(describe_out_of_range(motion, f"{share:.0%}", quantity))
    return notices + check_magnitude_bins(scenario, fragility, quantity, years)


def describe_out_of_range(motion: GroundMotion, share: str, quantity: str) -> Notice:
    """Return the notice that a share of a quantity, both given in words, comes from outside the range of a GMPE."""
    text = f"{share} of {quantity} comes from events outside the range of {motion.name} ({motion.validity})."
    return Notice(text, NoticeKind.EXTRAPOLATION, "hazard.gmpe")


def check_convergence(error: float) -> list[Notice]:
    """Return a reservation if this estimated relative error of an integral is large."""
    if error <= _NOTABLE_ERROR:
        return []
    size = f"{error:.0%}" if error < 1 else "their own size or more"
    summary = f"The integrated values may be off by {size}."
    cause = (
        "This happens close to the largest motion that a truncated residual allows, at a maximum distance, or where a "
        "GMPE has a step."
    )
    text = f"The numerical integration has not converged. {summary} {cause}"
    return [Reservation(text, summary, kind=NoticeKind.ACCURACY)]


def _check_curve_ends(case: Case, model: CurveHazard) -> list[Notice]:
    """Return a notice for each end of a given hazard curve beyond which much of the risk lies."""
    shares = compute_risk_beyond_curve(case, model)
    levels = model.given_levels
    upper_tail = "taken as certain collapse" if model.given.tail == "collapse" else "extrapolated"
    ends = [
        (shares.below, f"below the hazard curve's first level ({levels[0]:.3g} g), where it is extrapolated"),
        (shares.above, f"above the hazard curve's last level ({levels[-1]:.3g} g), where it is {upper_tail}"),
    ]
    if model.variants:
        ends = [
            (shares.below, "below the first levels of the logic tree's hazard curves, where they are extrapolated"),
            (shares.above, "above the last levels of the logic tree's hazard curves, where their 'tail' applies"),
        ]
    return [
        Notice(f"{share:.0%} of the risk comes from {where}.", NoticeKind.EXTRAPOLATION, "hazard.curve")
        for share, where in ends
        if share >= NOTABLE_SHARE
    ]
