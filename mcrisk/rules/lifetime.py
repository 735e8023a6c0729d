"""The hazard over a building's lifetime, for discounting its expected losses."""

import math
from dataclasses import dataclass, replace

import numpy as np

from mcrisk.analytic.risk.risk_integral import integrate_risk
from mcrisk.assessment.case import Case
from mcrisk.building.structure import Structure
from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError, counted
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.hazard.curves.rate_curve import RateCurve
from mcrisk.hazard.seismicity.timeline import MAX_YEARS
from mcrisk.scenario.rule import Costs
from mcrisk.scenario.scenario import Scenario, find_timeline, vary

_ALMOST_CERTAIN = 1 - 1e-15


def extend_to_lifetime(scenario: Scenario, lifetime: float) -> Scenario:
    """Return the scenario with its period lengthened to the lifetime, as far as its hazard is defined."""
    timeline = find_timeline(scenario)
    if timeline is None:
        return scenario
    start, years = timeline.years[0], min(math.ceil(lifetime), MAX_YEARS)
    if timeline.forecast is not None and timeline.forecast.years is not None:
        years = min(years, timeline.forecast.years[-1] - start + 1)
    if years <= len(timeline.years):
        return scenario
    try:
        return vary(scenario, {"period": {"start": start, "years": years}})
    except InputError:  # a growing activity would pass its limit
        return scenario


def lifetime_notices(scenario: Scenario, lifetime: float) -> list[Notice]:
    """Return notices on how the scenario's period and the lifetime of the costs are reconciled."""
    timeline = find_timeline(scenario)
    extended = find_timeline(extend_to_lifetime(scenario, lifetime))
    if timeline is None or extended is None:
        return []
    first, last = extended.years[0], extended.years[-1]
    text = (
        f"Losses are summed over costs.lifetime ({counted(lifetime, 'year')} from {first}), each year with its own "
        f"hazard. The length of the period does not change that. The individual risk is that of the worst year up "
        f"to {last}."
    )
    notices = [Notice(text, NoticeKind.ASSUMPTION, "costs.lifetime")]
    if len(extended.years) < lifetime:
        text = f"The hazard is not known after {last}, so that year's hazard is held for the rest of costs.lifetime."
        notices.append(Notice(text, NoticeKind.EXTRAPOLATION, "costs.lifetime"))
    return notices


def discount_weights(costs: Costs, years: int) -> Floats:
    """Return the present value of a loss of 1 a year, in each of so many years, with continuous discounting.

    The last year also stands for what is left of the lifetime. Years after the lifetime have a weight of 0.
    """
    edges = np.minimum(np.r_[np.arange(years), costs.lifetime], costs.lifetime)
    rate = costs.discount_rate
    if not rate:
        return np.asarray(np.diff(edges))
    return np.asarray(np.exp(-rate * edges[:-1]) * -np.expm1(-rate * np.diff(edges)) / rate)


@dataclass(frozen=True)
class LifetimeLosses:
    """The discounted expected loss of a building at any strength.

    An annual loss is linear in the probabilities that the year's largest motion exceeds each level. So one hazard
    curve with the discounted mean of those probabilities gives the discounted mean of the annual losses exactly.
    A risk that counts every event is linear in the rates instead, and uses the curve of `mean_rates`.
    """

    costs: Costs
    annuity: float
    mean_probabilities: RateCurve
    mean_rates: RateCurve
    risk_of_parts: float  # such as V7's chimneys, which do not follow the building's strength

    @classmethod
    def of(cls, case: Case, costs: Costs) -> "LifetimeLosses":
        mixtures: Floats  # for each year, the weights of the basis years
        if case.timeline is None:
            basis, mixtures = [case], np.ones((1, 1))
        else:
            basis_years, mixtures = case.timeline.basis
            basis = [replace(case, years=range(year, year + 1)) for year in basis_years]
        weights = discount_weights(costs, len(mixtures))
        shares = weights / weights.sum()
        ln_levels = np.unique(np.concatenate([in_year.hazard_curve.ln_levels for in_year in basis]))
        rates = mixtures @ np.array([in_year.hazard_curve.rate(ln_levels) for in_year in basis])
        probabilities = np.minimum(shares @ -np.expm1(-rates), _ALMOST_CERTAIN)
        risks_of_parts = [
            sum(weight * sum(variant.integrate_parts().values()) for variant, weight in in_year.weighted_variants)
            for in_year in basis
        ]
        return cls(
            costs,
            annuity=float(weights.sum()),
            mean_probabilities=RateCurve.trimmed(ln_levels, -np.log1p(-probabilities)),
            mean_rates=RateCurve.trimmed(ln_levels, shares @ rates),
            risk_of_parts=float(shares @ mixtures @ risks_of_parts),
        )

    def expected_loss(self, case: Case) -> float:
        """Return the present value of the losses, as the mean over the logic tree of the building."""
        return self.annuity * sum(
            weight * self._annual_loss(variant.structure) for variant, weight in case.weighted_variants
        )

    def _annual_loss(self, structure: Structure) -> float:
        figures = integrate_risk(self.mean_probabilities, structure)
        risk = (integrate_risk(self.mean_rates, structure) if structure.per_event else figures).individual_risk
        deaths = self.costs.occupants * (risk + self.risk_of_parts)
        return self.costs.collapse * figures.volume_loss + self.costs.life * deaths
