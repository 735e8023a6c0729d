"""The share of each case's risk that comes from beyond the levels of a given hazard curve."""

import numpy as np

from mcrisk.building.metrics.standard import INDIVIDUAL_RISK
from mcrisk.core.arrays import Floats
from mcrisk.hazard.curves.curve_hazard import CurveHazard
from mcrisk.hazard.curves.given_curve import Curve, usable_points
from mcrisk.rules.region.sites import EDGES, STEP
from mcrisk.rules.region.survey import DesignedClass, Survey
from mcrisk.scenario.scenario import timeless_model


def compute_shares_beyond_curve(survey: Survey, designs: list[DesignedClass]) -> Floats | None:
    """Return each case's share of the annual individual risk from outside the given levels. Sources have none."""
    model = timeless_model(survey.region.scenario)
    if not isinstance(model, CurveHazard):
        return None
    if survey.region.curves is None:
        ranges = np.array([model.known_range])
    else:
        ranges = model.motion_factor * np.array([_find_known_range(curve) for curve in survey.region.curves if curve])
    ln_first, ln_last = np.log(ranges).T[..., None]
    below = np.clip((ln_first - EDGES[:-1]) / STEP, 0, 1)
    above = np.clip((EDGES[1:] - ln_last) / STEP, 0, 1)
    unbounded = np.ones((len(ranges), 1))
    outside = survey.annual_hazards.weigh_bins(np.hstack([np.minimum(below + above, 1), unbounded]))
    beyond = survey.compute_under(outside, designs, INDIVIDUAL_RISK)
    total = survey.compute_under(survey.annual_hazards, designs, INDIVIDUAL_RISK)
    return np.asarray(np.minimum(beyond / np.where(total > 0, total, 1), 1))


def _find_known_range(curve: Curve) -> tuple[float, float]:
    """Return the levels in g between which a curve is not extrapolated. Unbounded motion always counts as beyond."""
    levels, rates = usable_points(curve)
    is_extended = rates[-1] > 0 and curve.tail == "extend"
    return float(levels[0]), float(levels[-1]) if is_extended else np.inf
