"""Where the individual risk comes from: which causes of death, and which ground motions."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from mcrisk.analytic.risk.risk_integral import MotionBins, compute_consequences, failure_probability
from mcrisk.assessment.case import Case
from mcrisk.building.metrics.standard import COLLAPSE_PROBABILITY, INDIVIDUAL_RISK
from mcrisk.building.risk_metrics import METRICS, row_of
from mcrisk.hazard.curves.curve_hazard import CurveHazard


@dataclass(frozen=True)
class BeyondCurve:
    """The shares of the individual risk from ground motions below a given curve's first level, and above its last."""

    below: float
    above: float


def split_risk_by_cause(case: Case) -> dict[str, float]:
    """Return the terms of the upper bound IR_upper in Eq. (1.22), by the name of each collapse state and object."""
    risks: dict[str, float] = {}
    if case.variants:
        for variant, weight in case.weighted_variants:  # Eq. (1.24)
            for name, risk in split_risk_by_cause(variant).items():
                risks[name] = risks.get(name, 0) + weight * risk
        return risks

    structure = case.structure
    bins = MotionBins.from_curve(case.hazard_curve, structure.thresholds)
    states_given_motion = compute_consequences(replace(structure, falling_objects=()), bins.ln_levels)[
        len(METRICS) :
    ]  # Eq. (1.11)
    bin_weights = bins.rates if structure.per_event else bins.annual_probabilities
    state_risks = structure.p_death * (states_given_motion @ bin_weights)  # the terms of Eq. (1.19)
    for state, risk in zip(structure.states, state_risks.tolist(), strict=True):
        risks[state.name] = risk
    for falling in structure.falling_objects:
        falling_probability = failure_probability(case.hazard_curve, falling.curve or structure.collapse)
        risks[falling.name] = falling.count * falling.p_death * falling_probability
    return risks | case.integrate_parts()


def compute_risk_beyond_curve(case: Case, model: CurveHazard) -> BeyondCurve:
    """Return the shares of the individual risk that come from outside the levels of the given hazard curve.

    If nobody can die, they are shares of the collapse probability.
    """
    below = np.zeros(len(METRICS))
    above = np.zeros(len(METRICS))
    total = np.zeros(len(METRICS))
    for (hazard, hazard_weight), (variant, variant_weight) in product(model.weighted_variants, case.weighted_variants):
        ln_first, ln_last = np.log(hazard.known_range)
        bins = MotionBins.from_curve(hazard.curve, variant.structure.curves)
        consequences = compute_consequences(variant.structure, bins.ln_levels)[: len(METRICS)]
        terms = hazard_weight * variant_weight * bins.annual_probabilities * consequences  # of Eq. (5.2)
        below += terms[:, bins.ln_levels < ln_first].sum(axis=1)
        above += terms[:, bins.ln_levels > ln_last].sum(axis=1)
        total += terms.sum(axis=1)
    row = row_of(INDIVIDUAL_RISK if total[row_of(INDIVIDUAL_RISK)] else COLLAPSE_PROBABILITY)
    divisor = total[row] or 1
    return BeyondCurve(float(below[row] / divisor), float(above[row] / divisor))
