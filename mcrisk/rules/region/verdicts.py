"""The verdict on each case of a survey. It claims no more than the survey's accuracy, and no more than `run` would."""

import math

import numpy as np

from mcrisk.analytic.risk.risk_integral import MotionBins
from mcrisk.assessment.case import Case
from mcrisk.assessment.comparison import FAILS, INCONCLUSIVE, MEETS, NEGLIGIBLE, TOO_CLOSE
from mcrisk.assessment.fragility_evidence import with_failure_above_last_level
from mcrisk.assessment.notices.building import find_formula_error, formula_margin
from mcrisk.building.metrics.standard import INDIVIDUAL_RISK
from mcrisk.core.arrays import Floats
from mcrisk.rules.capacities import nominal_mean_collapse
from mcrisk.rules.region.response import Response
from mcrisk.rules.region.sites import EDGES
from mcrisk.rules.region.survey import DesignedClass, Survey

LEAST_MARGIN = 0.01  # relative; closer to the target than this, the survey does not decide
_SITES_FOR_RECORDS = 5  # from the lowest hazard to the highest


def estimate_margin(surveyed_risk: float, case: Case) -> float:
    """Return the relative error that is allowed in every risk, from one case that also has its own, finer integral."""
    integrated = case.integrate().individual_risk
    observed = abs(surveyed_risk - integrated) / max(surveyed_risk, integrated, NEGLIGIBLE)
    return max(LEAST_MARGIN, 2 * observed + case.integration_errors["individual_risk"])


def decide_verdicts(survey: Survey, designed: DesignedClass, risks: Floats, margin: float) -> list[str]:
    """Return the verdict on the annual individual `risks` of one class at every site, as `decide_verdict` does."""
    start = survey.cases[designed.number]
    formula_error = find_formula_error(_design_at_highest_hazard(survey, designed))
    if not formula_error.is_confirmed or any(variant.structure.reservation for variant, _ in start.weighted_variants):
        return [INCONCLUSIVE] * len(risks)

    # A hazard curve that bends sharply between two levels shows as a change when every second level is left out.
    surveyed = survey.compute_under(survey.annual_hazards, [designed], INDIVIDUAL_RISK)[:, 0]
    step_error = np.abs(survey.compute_coarse_risk(designed) - surveyed)
    error = (margin + formula_margin(formula_error)) * np.maximum(risks, NEGLIGIBLE) + step_error
    target = survey.region.scenario.target
    least, most, with_missing_runs = _compute_record_ratios(survey, designed)
    hidden_risk = _compute_risk_above_last_level(survey, designed, surveyed) - surveyed
    if_data_missing = np.maximum(risks + hidden_risk, with_missing_runs * risks)

    meets = risks + error <= target
    conditions = [
        meets & (if_data_missing + error > target),
        most * (risks + error) <= target,
        least * (risks - error) > target,
    ]
    return list(np.select(conditions, [INCONCLUSIVE, MEETS, FAILS], TOO_CLOSE).tolist())


def _design_at_highest_hazard(survey: Survey, designed: DesignedClass) -> Case:
    """Return the class as it is designed at the site of the survey's own cases, but for its falling objects."""
    return designed.response.unit.scale_capacity(math.exp(designed.ln_design[survey.reference_site]))


def _compute_risk_above_last_level(survey: Survey, designed: DesignedClass, risks: Floats) -> Floats:
    """Return the risks with certain failure wherever a fragility curve is held constant above its last level."""
    unit = designed.response.unit
    structures = [variant.structure for variant, _ in unit.weighted_variants]
    if all(with_failure_above_last_level(structure) == structure for structure in structures):
        return risks
    worst = Response(
        unit.change_variants(lambda own: with_failure_above_last_level(own.structure)), survey.annual_hazards
    )
    return worst.figure(INDIVIDUAL_RISK, survey.sites, designed.ln_design, designed.ln_local)


def _compute_record_ratios(survey: Survey, designed: DesignedClass) -> tuple[float, float, float]:
    """Return the factors on the risk at its lower and upper 95% limit, and if the missing runs gave collapse.

    They differ from 1 for a curve that is fitted to records, and are the widest of those at a few sites.
    """
    start = survey.cases[designed.number]
    fit = start.structure.record_uncertainty
    if fit is None:
        return 1.0, 1.0, 1.0
    completed_fit = fit.with_missing_runs()
    rates = survey.annual_hazards.rates(None)
    ranks = np.unique(np.linspace(0, len(rates) - 1, _SITES_FOR_RECORDS).astype(int))
    ln_unit_capacity = designed.response.unit.structure.collapse.ln_capacity(survey.variate)
    ln_unit_scale = ln_unit_capacity - nominal_mean_collapse(start).ln_capacity(survey.variate)
    ratios = [(1.0, 1.0, 1.0)]
    for site in np.argsort(survey.by_rule[0])[ranks]:
        # The fit is of the capacity as given, so the hazard is shifted by the opposite of the design's scale.
        bins = MotionBins.from_edges(EDGES - designed.ln_design[site] - ln_unit_scale, rates[site])
        lower, fitted, upper = fit.failure_interval(bins.ln_levels, bins.annual_probabilities)
        _, completed, _ = (completed_fit or fit).failure_interval(bins.ln_levels, bins.annual_probabilities)
        divisor = max(fitted, NEGLIGIBLE)
        ratios.append((lower / divisor, upper / divisor, completed / divisor))
    least, most, with_missing_runs = zip(*ratios, strict=True)
    return min(least), max(most), max(with_missing_runs)
