"""The error of the risk integral, Eq. (5.5), and the refinement of its steps until that error is small.

A refinement is a whole number. Refinement 0 has the standard steps, and 1 also computes the rates exactly around the
corners that a truncated residual causes. Each further refinement halves the steps in magnitude and distance.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcrisk.analytic.hazard_integral.one_site import SiteHazard, compute_refined_hazard
from mcrisk.assessment.comparison import NEGLIGIBLE, bound_curve_errors, is_truncated, least_integration_error
from mcrisk.building.risk_metrics import RiskMetrics, metrics_by_name
from mcrisk.core.arrays import Floats
from mcrisk.hazard.curves.rate_curve import RateCurve
from mcrisk.hazard.hazard_model import HazardModel
from mcrisk.hazard.site import Site

TOLERANCE = 0.01  # refinement stops at this estimated relative error
_SAFETY_FACTOR = 2.0  # a perturbation can understate the error, for example where two errors partly cancel
_MAX_REFINEMENT = 7
_MAX_NODES = 10**6  # an integral with more quadrature nodes than this is not refined further

CurveOfMeasure = Callable[[str | None], RateCurve]
"""Returns the hazard curve in an intensity measure. None stands for the scenario's own measure."""


@dataclass(frozen=True)
class RiskIntegral:
    """The risk integral of one building, at any refinement of its hazard integral.

    `integrate_hazard` takes an intensity measure, a refinement, and whether the coarser nodes for checking are wanted.
    `integrate_risk` returns the risk metrics under the given hazard curves.
    """

    integrate_hazard: Callable[[str | None, int, bool], SiteHazard]
    integrate_risk: Callable[[CurveOfMeasure], RiskMetrics[float]]

    def estimate_errors(self, refinement: int) -> dict[str, float]:
        """Return the estimated relative error of each risk metric by its name: Eq. (5.5) without e_min.

        It adds the changes from three perturbations: coarser nodes in magnitude and distance, a hazard curve that is
        smoothed over its levels, and halved bins in the sum of Eq. (5.2).
        """

        def hazard_in(imt: str | None, *, checking: bool = False) -> SiteHazard:
            return self.integrate_hazard(imt, refinement, checking)

        perturbed = [
            self.integrate_risk(lambda imt: hazard_in(imt, checking=True).curve),
            self.integrate_risk(lambda imt: hazard_in(imt).blurred_curve),
            self.integrate_risk(lambda imt: hazard_in(imt).curve.halved),
        ]
        unperturbed = self.integrate_risk(lambda imt: hazard_in(imt).curve)
        values = metrics_as_array(unperturbed)
        summed_changes = sum(np.abs(metrics_as_array(metrics) - values) for metrics in perturbed)
        errors = _SAFETY_FACTOR * summed_changes / np.maximum(values, NEGLIGIBLE)
        return dict(zip(metrics_by_name(unperturbed), errors.tolist(), strict=True))

    def find_refinement(self) -> int:
        """Return the first refinement that meets the TOLERANCE, or the last one that can be afforded."""
        for refinement in range(_MAX_REFINEMENT):
            if self.integrate_hazard(None, refinement, False).node_count > _MAX_NODES:
                return refinement
            if largest_main_error(self.estimate_errors(refinement)) <= TOLERANCE:
                return refinement
        return _MAX_REFINEMENT


def metrics_as_array(metrics: RiskMetrics[float]) -> Floats:
    """Return the value of each risk metric, followed by the probability of each collapse state."""
    return np.array(list(metrics_by_name(metrics).values()))


def largest_main_error(errors: dict[str, float]) -> float:
    """Return the largest error among the risk metrics on which decisions rest."""
    return max(errors["individual_risk"], errors["collapse_probability"], errors["collapse_rate"])


def integrate_exceedance_rates(model: HazardModel, site: Site | None, ln_levels: Floats) -> tuple[Floats, Floats]:
    """Return the annual rates of exceedance of these levels, Eq. (1.6), and their relative errors.

    The hazard integral is refined in the same way as for a risk integral. The errors follow Eq. (5.5), with only its
    first two perturbations, because there are no bins to halve. A model that is too large to refine keeps the errors
    that it declares, since the simulated hazard curve checks it anyway.
    """
    standard = compute_refined_hazard(model, site, 0, False)
    if standard.node_count > _MAX_NODES:
        return standard.curve.rate(ln_levels), np.array(bound_curve_errors(model, standard.curve, ln_levels))
    for refinement in range(_MAX_REFINEMENT + 1):
        hazard = compute_refined_hazard(model, site, refinement, False)
        with_coarser_nodes = compute_refined_hazard(model, site, refinement, True)
        rates = hazard.curve.rate(ln_levels)
        changes = [np.abs(curve.rate(ln_levels) - rates) for curve in (with_coarser_nodes.curve, hazard.blurred_curve)]
        errors = _SAFETY_FACTOR * np.sum(changes, axis=0) / np.maximum(rates, NEGLIGIBLE)
        if errors.max() <= TOLERANCE or hazard.node_count > _MAX_NODES or not is_truncated(model):
            break
    return rates, np.maximum(errors, least_integration_error(model))
