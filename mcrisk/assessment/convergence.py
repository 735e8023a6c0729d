"""The error of the risk integral, and the refinement of its steps until that error is small."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mcrisk.analytic.hazard_integral.one_site import SiteHazard, refined_hazard
from mcrisk.assessment.comparison import NEGLIGIBLE, curve_errors, integration_error, is_truncated
from mcrisk.building.risk_metrics import RiskMetrics, metrics_by_name
from mcrisk.core.arrays import Floats
from mcrisk.hazard.curves.rate_curve import RateCurve
from mcrisk.hazard.hazard_model import HazardModel
from mcrisk.hazard.site import Site

TOLERANCE = 0.01  # of the estimated relative error
_SAFETY_FACTOR = 2.0  # a perturbation can understate the error, for example where two errors partly cancel
_MOST_REFINEMENTS = 7
_MOST_NODES = 10**6  # an integral with more nodes than this is not refined further

CurveOfMeasure = Callable[[str | None], RateCurve]
"""The hazard curve in an intensity measure. None stands for the scenario's own measure."""


@dataclass(frozen=True)
class RiskIntegral:
    """The risk integral of one case, at any refinement of its hazard integral.

    `site_hazard` takes an intensity measure, a refinement, and whether the coarser checking resolution is wanted.
    """

    site_hazard: Callable[[str | None, int, bool], SiteHazard]
    risk_on: Callable[[CurveOfMeasure], RiskMetrics[float]]

    def figures(self, refinement: int) -> RiskMetrics[float]:
        return self.risk_on(lambda imt: self.site_hazard(imt, refinement, False).curve)

    def errors(self, refinement: int) -> dict[str, float]:
        """Return the estimated relative error of each figure.

        It adds the changes from three perturbations: coarser nodes in magnitude and distance, a blurred grid of
        levels, and halved bins in the sum of the fragility over the hazard curve.
        """
        perturbed = [
            self.risk_on(lambda imt: self.site_hazard(imt, refinement, True).curve),
            self.risk_on(lambda imt: self.site_hazard(imt, refinement, False).blurred),
            self.risk_on(lambda imt: self.site_hazard(imt, refinement, False).curve.halved),
        ]
        figures = metrics_by_name(self.figures(refinement))
        values = np.array(list(figures.values()))
        changes = sum(np.abs(np.array(list(metrics_by_name(other).values())) - values) for other in perturbed)
        return dict(zip(figures, (_SAFETY_FACTOR * changes / np.maximum(values, NEGLIGIBLE)).tolist(), strict=True))

    def find_refinement(self) -> int:
        """Return the first refinement that meets the TOLERANCE, or the last one that can be afforded."""
        for refinement in range(_MOST_REFINEMENTS):
            if self.site_hazard(None, refinement, False).nodes > _MOST_NODES:
                return refinement
            if largest_main_error(self.errors(refinement)) <= TOLERANCE:
                return refinement
        return _MOST_REFINEMENTS


def largest_main_error(errors: dict[str, float]) -> float:
    """Return the largest error among the figures on which decisions rest."""
    return max(errors["individual_risk"], errors["collapse_probability"], errors["collapse_rate"])


def integrate_exceedance_rates(model: HazardModel, site: Site | None, ln_levels: Floats) -> tuple[Floats, Floats]:
    """Return the rates of exceedance of these levels, refined as a risk integral is, and their relative errors.

    A model too large to refine keeps its declared errors, since the simulated curve checks it anyway.
    """
    standard = refined_hazard(model, site, 0, False)
    if standard.nodes > _MOST_NODES:
        return standard.curve.rate(ln_levels), np.array(curve_errors(model, standard.curve, ln_levels))
    for refinement in range(_MOST_REFINEMENTS + 1):
        hazard = refined_hazard(model, site, refinement, False)
        rates = hazard.curve.rate(ln_levels)
        perturbed = refined_hazard(model, site, refinement, True).curve, hazard.blurred
        changes = np.sum([np.abs(curve.rate(ln_levels) - rates) for curve in perturbed], axis=0)
        errors = _SAFETY_FACTOR * changes / np.maximum(rates, NEGLIGIBLE)
        if errors.max() <= TOLERANCE or hazard.nodes > _MOST_NODES or not is_truncated(model):
            break
    return rates, np.maximum(errors, integration_error(model))
