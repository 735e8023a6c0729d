"""A scenario's hazard at other periods than its own."""

from collections.abc import Sequence

from mcrisk.analytic.hazard_integral.conditional_spectrum import ConditionalSpectrum, conditional_spectra
from mcrisk.core.errors import InputError
from mcrisk.core.units import imt_at, period_of
from mcrisk.hazard.sites import motions_at
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.scenario.scenario import Scenario, site_of, sources_of

_MOST_PERIODS = 200


def own_period(scenario: Scenario) -> float:
    if (period := period_of(scenario.hazard.imt or "")) is None:
        raise InputError("must be PGA or SA(period) here", "hazard.imt")
    return period


def build_models_by_period(
    scenario: Scenario, periods: Sequence[float] | None, usual: Sequence[float]
) -> dict[float, SourceHazard]:
    """At the periods that were asked for; or else at those of the usual ones that its GMPEs have."""
    if periods is not None and not all(0 <= each < 100 for each in periods):
        raise InputError("must be seconds, from 0 for PGA", "periods")
    models, site = {}, site_of(scenario)
    for period in usual if periods is None else periods:
        try:
            model = sources_of(scenario, imt_at(period))
            if site:
                motions_at(model, site)
        except InputError:
            if periods is not None:
                raise
        else:
            models[float(period)] = model
    return models


def conditional_on(
    scenario: Scenario, levels: dict[float, float], periods: Sequence[float] | None, usual: Sequence[float]
) -> list[ConditionalSpectrum]:
    """`levels` are by return period."""
    if (site := site_of(scenario)) is None:
        raise InputError("a conditional spectrum needs sources; a curve does not tell its earthquakes", "hazard")
    if (model := sources_of(scenario)).hazard.truncation == 0:
        raise InputError("is 0, which leaves a conditional spectrum no scatter", "hazard.truncation")
    if periods is not None and not 0 < len(periods) <= _MOST_PERIODS:
        raise InputError(f"must be from 1 to {_MOST_PERIODS} periods", "periods")
    models = build_models_by_period(scenario, periods, sorted({*usual, own_period(scenario)}))
    if periods is None and len(models) < 2:
        raise InputError("a conditional spectrum needs GMPEs that give several periods", "hazard.gmpe")
    return conditional_spectra(model, list(models.values()), site, levels)
