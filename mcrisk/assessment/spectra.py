"""The hazard of a scenario at other spectral periods than its own. Periods are in seconds, with 0 for PGA."""

from collections.abc import Sequence

from mcrisk.analytic.hazard_integral.conditional_spectrum import ConditionalSpectrum, compute_conditional_spectra
from mcrisk.core.errors import InputError
from mcrisk.core.units import imt_at, period_of
from mcrisk.hazard.hazard_model import require_sources
from mcrisk.hazard.sites import build_site_motions
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.scenario.scenario import Scenario, build_hazard_model, build_source_hazard, find_site

NO_CONDITIONAL_SPECTRUM = "a conditional spectrum needs sources; a curve does not tell its earthquakes"
_MAX_PERIODS = 200


def require_spectral_period(scenario: Scenario) -> float:
    """Return the spectral period of the scenario's intensity measure, and refuse a measure that has none."""
    period = period_of(scenario.hazard.imt or "")
    if period is None:
        raise InputError("must be PGA or SA(period) here", "hazard.imt")
    return period


def build_models_by_period(
    scenario: Scenario, periods: Sequence[float] | None, default_periods: Sequence[float]
) -> dict[float, SourceHazard]:
    """Return the scenario's hazard at each of the `periods`, or without them at the `default_periods`.

    A period that a GMPE lacks is an error if it was asked for. A default period is then left out.
    """
    if periods is not None and not all(0 <= period < 100 for period in periods):
        raise InputError("must be seconds, from 0 for PGA", "periods")
    site = find_site(scenario)
    assert site is not None  # a hazard from sources always has one
    models = {}
    for period in default_periods if periods is None else periods:
        try:
            model = build_source_hazard(scenario, imt_at(period))
            build_site_motions(model, site)  # raises an error if a GMPE cannot give this period at the site
        except InputError:
            if periods is not None:
                raise
        else:
            models[float(period)] = model
    return models


def compute_scenario_spectra(
    scenario: Scenario, levels: dict[float, float], periods: Sequence[float] | None, default_periods: Sequence[float]
) -> list[ConditionalSpectrum]:
    """Return the conditional spectrum given each level of the scenario's intensity measure (Lin et al. 2013).

    `levels` holds those levels in g, by their return period in years.
    """
    site = find_site(scenario)
    model = require_sources(build_hazard_model(scenario), NO_CONDITIONAL_SPECTRUM)
    assert site is not None
    if model.hazard.truncation == 0:
        raise InputError("is 0, which leaves a conditional spectrum no scatter", "hazard.truncation")
    if periods is not None and not 0 < len(periods) <= _MAX_PERIODS:
        raise InputError(f"must be from 1 to {_MAX_PERIODS} periods", "periods")
    models = build_models_by_period(scenario, periods, sorted({*default_periods, require_spectral_period(scenario)}))
    if periods is None and len(models) < 2:
        raise InputError("a conditional spectrum needs GMPEs that give several periods", "hazard.gmpe")
    return compute_conditional_spectra(model, list(models.values()), site, levels)
