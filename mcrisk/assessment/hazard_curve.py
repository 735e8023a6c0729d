"""The hazard at one site: curve, levels at return periods, spectrum and disaggregation."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mcrisk.analytic.hazard_integral.conditional_spectrum import ConditionalSpectrum
from mcrisk.analytic.hazard_integral.disaggregation import Disaggregation, disaggregate
from mcrisk.analytic.hazard_integral.one_site import site_hazard
from mcrisk.assessment.case import case_of, curve_of
from mcrisk.assessment.comparison import disagreement
from mcrisk.assessment.convergence import integrate_exceedance_rates
from mcrisk.assessment.fractiles import compute_hazard_fractiles
from mcrisk.assessment.notices.hazard import check_convergence, hazard_cautions, range_cautions
from mcrisk.assessment.spectra import build_models_by_period, conditional_on
from mcrisk.building.fragility import Lognormal
from mcrisk.core.errors import InputError
from mcrisk.core.result import Result
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.core.units import period_of
from mcrisk.hazard.curves.given_curve import points
from mcrisk.hazard.curves.rate_curve import RateCurve
from mcrisk.hazard.lognormal.lognormal_gmpe import OwnGmpe
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.scenario.features import Feature
from mcrisk.scenario.scenario import (
    ONE_BUILDING,
    Scenario,
    model_of,
    period_notices,
    site_of,
    sources_of,
    unused_features,
    unused_sections,
)
from mcrisk.simulation.earthquakes.population import pool_of
from mcrisk.simulation.estimate import Estimate, beside, estimate_columns
from mcrisk.simulation.importance.sampler import sample_rates
from mcrisk.simulation.streams import DEFAULT_SEED, Streams, check_precision

RETURN_PERIODS = (475.0, 2475.0)
_PERIODS = (0.0, 0.1, 0.2, 0.3, 0.5, 0.7, 1.0, 2.0)


@dataclass(frozen=True)
class Ordinate:
    """One period of the uniform hazard spectrum: the level in g at each return period."""

    period: float
    levels: list[float | None]


@dataclass(frozen=True, kw_only=True)
class HazardCurve(Result):
    """`rates` of exceedance a year at `levels` in g, and `return_levels` in g at `return_periods` in years.

    With a logic tree they are its mean, and `fractiles` has each of the two by share.
    """

    scenario: Scenario
    seed: int
    imt: str | None
    levels: list[float]
    rates: list[Estimate]
    agrees: bool
    return_periods: list[float]
    return_levels: list[float | None]
    spectrum: list[Ordinate]
    disaggregation: Disaggregation | None
    collapse_disaggregation: Disaggregation | None
    fractiles: dict[str, dict[str, list[Any]]] | None = None
    conditional_spectra: list[ConditionalSpectrum] | None = None
    _curve: RateCurve = field(repr=False)

    def _tables(self) -> dict[str, Any]:
        years = self.return_periods
        tables = {
            "hazard": [
                {"level (g)": level} | estimate_columns(rate, "rate")
                for level, rate in zip(self.levels, self.rates, strict=True)
            ],
            "return_periods": {"return_period": years, "level (g)": self.return_levels},
            "spectrum": [
                {"period": ordinate.period} | {f"level_{t:g}": x for t, x in zip(years, ordinate.levels, strict=True)}
                for ordinate in self.spectrum
            ],
        }
        if self.fractiles:
            tables["fractiles"] = {"level (g)": self.levels, **self.fractiles["rates"]}
        tables["conditional_spectra"] = [
            {"return_period": each.return_period, "period": period, "median (g)": median, "dispersion": dispersion}
            for each in self.conditional_spectra or ()
            for period, median, dispersion in zip(each.periods, each.median, each.dispersion, strict=True)
        ]
        split = {name: getattr(self, name) for name in ("disaggregation", "collapse_disaggregation")}
        return {name: rows for name, rows in tables.items() if rows} | {k: v._cells for k, v in split.items() if v}


def hazard_curve(
    scenario: Scenario,
    *,
    levels: Sequence[float] | None = None,
    return_periods: Sequence[float] | None = None,
    periods: Sequence[float] | None = None,
    disaggregate_at: float | None = None,
    conditional: bool = False,
    precision: float = 0.01,
    seed: int = DEFAULT_SEED,
    context: RunContext = SERIAL,
) -> HazardCurve:
    """The curve by integration and by simulation, with the spectrum at `periods` in seconds (0 for PGA).

    Disaggregation is of the level `disaggregate_at` in g (default: that of the last return period), and of the
    building's collapse rate. `conditional` adds the spectra given the motion of each return period.
    The default `return_periods` are those of an OpenQuake job's `poes`, or else 475 and 2,475 years.
    """
    check_precision(precision)
    curve, site, hazard = curve_of(scenario), site_of(scenario), model_of(scenario)
    levels = checked(levels, "levels") if levels is not None else _default_levels(scenario, curve)
    years = choose_return_periods(scenario, return_periods)
    if site is None and (periods is not None or disaggregate_at is not None):
        raise InputError("a spectrum and a disaggregation need zones; a curve does not tell its earthquakes", "hazard")
    return_levels = levels_at(curve, years)
    level = return_levels[-1] if disaggregate_at is None else checked([disaggregate_at], "disaggregate_at")[0]
    spectrum = _spectrum(scenario, periods, years) if site else []
    reached = {t: x for t, x in zip(years, return_levels, strict=True) if x}
    spectra = conditional_on(scenario, reached, periods, _PERIODS) if conditional and reached else None
    simulated = sample_rates(pool_of(hazard, site), np.array(levels), Streams(seed), precision, context)
    integrated, errors = integrate_exceedance_rates(hazard, site, np.log(levels))
    rates = [beside(rate, analytic) for rate, analytic in zip(simulated, integrated, strict=True)]
    named = {f"the rate at {x:g} g": rate for x, rate in zip(levels, rates, strict=True)}
    alarms = disagreement(named, dict(zip(named, errors.tolist(), strict=True)))
    notices = alarms + hazard_cautions(scenario) + _extrapolations(scenario, years, return_levels)
    notices += check_convergence(float(errors.max()))
    for x in dict.fromkeys(filter(None, [*return_levels, level])):
        notices += range_cautions(scenario, Lognormal(math.log(x), 0), f"the rate at {x:.3g} g")
    notices += period_notices(scenario, first_year=True) + unused_sections(
        scenario, *ONE_BUILDING if site else ["site"]
    )
    if site:
        reason = "The disaggregation of the collapse rate needs only a fragility curve of global collapse."
        notices += unused_features(
            scenario, reason, Feature.FALLING_OBJECTS, Feature.OSCILLATOR, Feature.CONSEQUENCE_TREE
        )
    fractiles: dict[str, dict[str, list[Any]]] | None = None
    sources = hazard if isinstance(hazard, SourceHazard) else None
    if site and sources and sources.tree:
        spread, on_tree = compute_hazard_fractiles(sources, site, np.log(levels), seed)
        fractiles = {"rates": {share: own.rate(np.log(levels)).tolist() for share, own in spread.items()}}
        fractiles["return_levels"] = {share: levels_at(own, years) for share, own in spread.items()}
        notices += on_tree
    has_curve = scenario.building and not scenario.building.oscillator
    collapse = case_of(scenario).structure.collapse if site and has_curve else None
    return HazardCurve(
        scenario=scenario,
        seed=seed,
        imt=scenario.hazard.imt,
        levels=levels,
        rates=rates,
        agrees=not alarms,
        return_periods=years,
        return_levels=return_levels,
        spectrum=spectrum,
        disaggregation=disaggregate(sources, site, level) if sources and site and level else None,
        collapse_disaggregation=disaggregate(sources, site, collapse) if sources and site and collapse else None,
        fractiles=fractiles,
        conditional_spectra=spectra,
        notices=tuple(dict.fromkeys(notices)),
        _curve=curve,
    )


def choose_return_periods(scenario: Scenario, given: Sequence[float] | None) -> list[float]:
    """Return the given return periods; by default those that the scenario's job asks for, or the usual two."""
    of_job = scenario.hazard.job.return_periods if scenario.hazard.job else ()
    return checked((of_job or RETURN_PERIODS) if given is None else given, "return_periods")


def checked(values: Sequence[float], key: str) -> list[float]:
    if not 1 <= len(values) <= 1000 or not all(0 < value < math.inf for value in values):
        raise InputError("must be from 1 to 1,000 numbers, each above 0", key)
    return [float(value) for value in values]


def levels_at(curve: RateCurve, return_periods: Sequence[float]) -> list[float | None]:
    """None where no motion has that return period."""
    rates = 1 / np.array(return_periods)
    levels = np.exp(curve.ln_level(rates)).tolist()
    return [
        level if rate <= curve.rates[0] and level < math.inf else None
        for level, rate in zip(levels, rates, strict=True)
    ]


def _default_levels(scenario: Scenario, curve: RateCurve) -> list[float]:
    """A given curve's own, or a job's; else round ones, from once in ten years to once in a million."""
    if scenario.hazard.curve is not None:
        return list(points(scenario.hazard.curve)[0].tolist())
    if scenario.hazard.job and (of_job := scenario.hazard.job.levels.get(scenario.hazard.imt or "")):
        return list(of_job)
    round_levels = np.array([float(f"{digit}e{power}") for power in range(-9, 4) for digit in (1, 2, 3, 5, 7)])
    often = min(0.1, curve.rates[0] / 2)
    low, high = np.searchsorted(np.log(round_levels), curve.ln_level(np.array([often, often * 1e-5])))
    return list(round_levels[max(low - 1, 0) : high + 1].tolist())


def _extrapolations(scenario: Scenario, years: list[float], levels: list[float | None]) -> list[str]:
    given = points(scenario.hazard.curve)[0] if scenario.hazard.curve else np.array([0, np.inf])
    return [
        f"No motion has a return period of {t:g} years."
        if level is None
        else f"The {t:g}-year motion lies beyond the given curve: it is extrapolated."
        for t, level in zip(years, levels, strict=True)
        if level is None or not given[0] * 0.999 <= level <= given[-1] * 1.001
    ]


def _spectrum(scenario: Scenario, periods: Sequence[float] | None, years: list[float]) -> list[Ordinate]:
    if periods is None and any(isinstance(use.gmpe, OwnGmpe) for use in sources_of(scenario).gmpes):
        return []  # a user's function does not say which periods it knows
    job = scenario.hazard.job
    models = build_models_by_period(
        scenario, periods, sorted(period_of(imt) or 0.0 for imt in job.levels) if job else _PERIODS
    )
    return [
        Ordinate(period, levels_at(site_hazard(model, site_of(scenario)).curve, years))
        for period, model in models.items()
    ]
