"""What a reader should know before trusting a figure."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from mcrisk.analytic.hazard_integral.one_site import site_hazard
from mcrisk.analytic.risk.risk_integral import MotionBins, failure_rate, outcomes
from mcrisk.assessment.case import Case
from mcrisk.assessment.convergence import largest_main_error
from mcrisk.assessment.notices.building import check_building
from mcrisk.assessment.notices.forecast_bins import magnitude_bin_cautions
from mcrisk.assessment.notices.scaled_limits import check_scaled_limits
from mcrisk.building.fragility import Fragility
from mcrisk.building.metrics.standard import INDIVIDUAL_RISK
from mcrisk.building.risk_metrics import (
    METRICS,
    row_of,
)
from mcrisk.core.arrays import Floats
from mcrisk.core.errors import counted
from mcrisk.core.notices import Reservation
from mcrisk.hazard import geometry
from mcrisk.hazard.curves.curve_hazard import CurveHazard
from mcrisk.hazard.curves.given_curve import curve_notices, points
from mcrisk.hazard.ground_motion.gmpe import Ground
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.job import first_of_many
from mcrisk.hazard.sites import Sites, ground_at
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.scenario.scenario import Scenario, model_of, period_notices, site_of

MATTERS = 0.05  # the share of a figure from which its origin gets a notice
_NOT_CONVERGED = 0.03  # the relative error of an integral from which it gets a notice
_REMOTE = 500.0  # km
_NEAR_POINT = 5.0  # km; OpenQuake warns beyond it too


@dataclass(frozen=True)
class BeyondCurve:
    """The shares of the individual risk from motions below the first given level, and above the last."""

    below: float
    above: float


def beyond_curve(case: Case) -> BeyondCurve | None:
    if case.scenario.hazard.curve is None:
        return None
    ends = np.log(points(case.scenario.hazard.curve)[0][[0, -1]])
    sums = np.zeros((3, len(METRICS)))
    for own, weight in case.buildings:
        bins = MotionBins.of(case.curve, own.structure.curves)
        risks = weight * bins.annual * outcomes(own.structure, bins.ln_levels)[: len(METRICS)]
        sums += [risks[:, part].sum(axis=1) for part in (bins.ln_levels < ends[0], bins.ln_levels > ends[1], np.s_[:])]
    below, above, total = sums[:, row_of(INDIVIDUAL_RISK) if sums[2, row_of(INDIVIDUAL_RISK)] else 0].tolist()
    return BeyondCurve(below / (total or 1), above / (total or 1))


def hazard_cautions(scenario: Scenario) -> list[str]:
    hazard, site = scenario.hazard, site_of(scenario)
    model = model_of(scenario)
    if isinstance(model, CurveHazard):
        return [*scenario._notices, *period_notices(scenario), *curve_notices(model.given)]
    assert site is not None
    notices = [*scenario._notices, *period_notices(scenario), *_model_notices(model, ground_at(model, site))]
    if not site_hazard(model, site).curve.rates[0] and any(each.magnitudes.total_rate for each in model.ruptures):
        notices.append("Every source lies beyond the maximum distance, so the site has no hazard. Is its place right?")
    elif all(_remote(each.outline, *site.position) for each in model.ruptures):
        notices.append(f"Every zone is more than {_REMOTE:g} km from the site. Are longitude and latitude swapped?")
    if hazard.job and scenario.site is None and len(hazard.job.sites) > 1:
        notices.append(first_of_many(hazard.job))
    return notices + site_model_notices(model, *np.array(site.position)[:, None])


def _remote(outline: Floats, lon: float, lat: float) -> bool:
    if geometry.great_circle(lon, lat, *outline.T).min() <= _REMOTE:
        return False
    return len(outline) == 1 or not shapely.Polygon(geometry.project(outline[:, 0], outline[:, 1], lon, lat)).contains(
        shapely.Point(0, 0)
    )


def _model_notices(model: SourceHazard, ground: Ground) -> list[str]:
    """Where the site or the sources are not what the ground-motion models were made for."""
    notices = []
    for use, motion in zip(model.gmpes, model.motions_on(ground), strict=True):
        (low, high), vs30 = motion.validity.vs30, dict(use.terms).get("vs30", ground.vs30)
        notices += use.gmpe.notices_on(model.hazard, replace(ground, **dict(use.terms)))
        if vs30 is not None and not low <= vs30 <= high:
            notices.append(f"{motion.name} holds for Vs30 from {low:g} to {high:g} m/s; the site has {vs30:g}.")
    own = (notice for use in model.gmpes for notice in use.gmpe.notices(model.hazard))
    return list(dict.fromkeys([*notices, *own, *model.notices]))


def site_model_notices(model: SourceHazard, lon: Floats, lat: Floats) -> list[str]:
    km = model.hazard.job.site_model.nearest(lon, lat)[1] if model.hazard.job else np.zeros(1)
    if not (far := int((km > _NEAR_POINT).sum())):
        return []
    which = "The site takes its" if len(km) == 1 else f"{counted(far, 'site')} take their"
    return [
        f"{which} terms from a point of the job's site model that is {'up to ' * (far > 1)}{km.max():,.0f} km away."
    ]


def range_cautions(scenario: Scenario, fragility: Fragility, figure: str, years: range | None = None) -> list[str]:
    """Where much of the rate at which this curve fails rests on a model used outside its range."""
    hazard = site_hazard(model_of(scenario, None, years), site_of(scenario))
    total = failure_rate(hazard.curve, fragility) or 1.0
    shares = {motion: failure_rate(curve, fragility) / total for motion, curve in hazard.out_of_range.items()}
    notices = [out_of_range(motion, f"{share:.0%}", figure) for motion, share in shares.items() if share >= MATTERS]
    return notices + magnitude_bin_cautions(scenario, fragility, figure, years)


def out_of_range(motion: GroundMotion, share: str, figure: str) -> str:
    return f"{share} of {figure} comes from events outside the range of {motion.name} ({motion.validity})."


def ground_cautions(model: SourceHazard, sites: Sites) -> list[str]:
    """Of the softest and the stiffest of many sites."""
    by_speed = sorted(sites.grounds, key=lambda ground: ground.vs30 or 0)
    notices = (notice for ground in (by_speed[0], by_speed[-1]) for notice in _model_notices(model, ground))
    return [*dict.fromkeys(notices), *site_model_notices(model, sites.lon, sites.lat)]


def check_convergence(error: float) -> list[str]:
    """Return a reservation if this estimated relative error of an integral is large."""
    if error <= _NOT_CONVERGED:
        return []
    size = f"{error:.0%}" if error < 1 else "their own size or more"
    summary = f"The integrated values may be off by {size}."
    cause = (
        "This happens close to the largest motion that a truncated residual allows, at a maximum distance, or where a "
        "GMPE has a step."
    )
    return [Reservation(f"The numerical integration has not converged. {summary} {cause}", summary)]


def cautions(case: Case) -> list[str]:
    scenario, collapse = case.scenario, case.structure.collapse
    notices = hazard_cautions(scenario) + range_cautions(scenario, collapse, "the collapse rate", case.years)
    notices += check_building(case) + check_scaled_limits(case.buildings[0][0].structure)
    notices += check_convergence(largest_main_error(case.integration_errors))
    if (beyond := beyond_curve(case)) and scenario.hazard.curve:
        levels = points(scenario.hazard.curve)[0]
        top = "taken as certain collapse" if scenario.hazard.curve.tail == "collapse" else "extrapolated"
        for share, where in [
            (beyond.below, f"below the hazard curve's first level ({levels[0]:.3g} g), where it is extrapolated"),
            (beyond.above, f"above the hazard curve's last level ({levels[-1]:.3g} g), where it is {top}"),
        ]:
            if share >= MATTERS:
                notices.append(f"{share:.0%} of the risk comes from {where}.")
    return notices
