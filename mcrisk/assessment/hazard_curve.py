"""Probabilistic seismic hazard analysis (PSHA) at one site.

Every hazard has a hazard curve and levels at return periods, which `hazard_curve` computes. Only a hazard from sources
also has spectra, a disaggregation and fractiles, which `_analyse_sources` adds.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TypedDict

import numpy as np

from mcrisk.analytic.hazard_integral.conditional_spectrum import ConditionalSpectrum
from mcrisk.analytic.hazard_integral.disaggregation import Disaggregation, disaggregate
from mcrisk.analytic.hazard_integral.one_site import compute_site_hazard
from mcrisk.assessment.case import build_case, compute_hazard_curve
from mcrisk.assessment.comparison import check_agreement
from mcrisk.assessment.convergence import integrate_exceedance_rates
from mcrisk.assessment.fractiles import compute_hazard_fractiles
from mcrisk.assessment.notices.hazard import check_convergence, check_hazard, check_model_ranges
from mcrisk.assessment.spectra import NO_CONDITIONAL_SPECTRUM, build_models_by_period, compute_scenario_spectra
from mcrisk.building.fragility import Lognormal
from mcrisk.core.errors import InputError
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.core.result import Columns, Result, Rows, Tables
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.core.units import period_of
from mcrisk.hazard.curves.curve_hazard import CurveHazard
from mcrisk.hazard.curves.rate_curve import RateCurve
from mcrisk.hazard.hazard_model import HazardModel
from mcrisk.hazard.lognormal.lognormal_gmpe import UserGmpe
from mcrisk.hazard.site import Site
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.scenario.features import Feature
from mcrisk.scenario.scenario import (
    ONE_BUILDING,
    Scenario,
    build_hazard_model,
    find_site,
    period_notices,
    unused_features,
    unused_sections,
)
from mcrisk.simulation.earthquakes.population import build_population
from mcrisk.simulation.estimate import Estimate, attach_analytic_value, estimate_columns
from mcrisk.simulation.importance.sampler import sample_hazard_curve
from mcrisk.simulation.streams import DEFAULT_SEED, Streams, check_precision

DEFAULT_RETURN_PERIODS = (475.0, 2475.0)  # years; the default
_DEFAULT_PERIODS = (0.0, 0.1, 0.2, 0.3, 0.5, 0.7, 1.0, 2.0)  # seconds; of a spectrum


@dataclass(frozen=True)
class Ordinate:
    """One spectral period of the uniform hazard spectrum, in seconds, with the level in g at each return period."""

    period: float
    levels: list[float | None]


class HazardFractiles(TypedDict):
    """The fractiles over the logic tree of a `HazardCurve`'s rates and return levels, by their share."""

    rates: dict[str, list[float]]
    return_levels: dict[str, list[float | None]]


@dataclass(frozen=True, kw_only=True)
class HazardCurve(Result):
    """The hazard at one site, simulated and integrated.

    `rates` are the annual rates of exceedance of the `levels`, in g. `return_levels` are the levels, in g, at the
    `return_periods`, in years, or None where no ground motion is that frequent. With a logic tree these are its mean,
    and `fractiles` has each of the two by share.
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
    fractiles: HazardFractiles | None = None
    conditional_spectra: list[ConditionalSpectrum] | None = None
    _curve: RateCurve = field(repr=False)

    def _tables(self) -> Tables:
        tables: dict[str, Rows | Columns] = {}
        tables["hazard"] = [
            {"level (g)": level, **estimate_columns(rate, "rate")}
            for level, rate in zip(self.levels, self.rates, strict=True)
        ]
        tables["return_periods"] = {"return_period": self.return_periods, "level (g)": self.return_levels}
        if self.spectrum:
            headings = [f"level_{years:g}" for years in self.return_periods]
            tables["spectrum"] = [
                {"period": ordinate.period, **dict(zip(headings, ordinate.levels, strict=True))}
                for ordinate in self.spectrum
            ]
        if self.fractiles:
            tables["fractiles"] = {"level (g)": self.levels, **self.fractiles["rates"]}
        if self.conditional_spectra:
            tables["conditional_spectra"] = [
                {"return_period": spectrum.return_period, "period": period, "median (g)": median, "dispersion": sigma}
                for spectrum in self.conditional_spectra
                for period, median, sigma in zip(spectrum.periods, spectrum.median, spectrum.dispersion, strict=True)
            ]
        if self.disaggregation:
            tables["disaggregation"] = self.disaggregation._cells
        if self.collapse_disaggregation:
            tables["collapse_disaggregation"] = self.collapse_disaggregation._cells
        return tables


@dataclass(frozen=True, kw_only=True)
class _SourceResults:
    """The results that need earthquakes. The defaults are those of a given hazard curve, which has none."""

    notices: Sequence[Notice]
    spectrum: list[Ordinate] = field(default_factory=list)
    conditional_spectra: list[ConditionalSpectrum] | None = None
    disaggregation: Disaggregation | None = None
    collapse_disaggregation: Disaggregation | None = None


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
    """Return the hazard curve of Eq. (1.6) by integration and by simulation, with its spectra and disaggregation.

    The uniform hazard spectrum is at `periods` in seconds (0 for PGA). Disaggregation is of the level
    `disaggregate_at` in g (default: that of the last return period), and of the building's collapse rate.
    `conditional` adds the conditional spectrum given the level of each return period. The default `return_periods` are
    those of an OpenQuake job's `poes`, or else 475 and 2,475 years.
    """
    check_precision(precision)
    curve = compute_hazard_curve(scenario)
    site = find_site(scenario)
    model = build_hazard_model(scenario)
    chosen_levels = None if levels is None else check_positive_values(levels, "levels")
    return_periods = choose_return_periods(scenario, return_periods)
    return_levels = find_return_levels(curve, return_periods)

    if isinstance(model, CurveHazard):
        if periods is not None or disaggregate_at is not None:
            refusal = "a spectrum and a disaggregation need zones; a curve does not tell its earthquakes"
            raise InputError(refusal, "hazard")
        if conditional and any(return_levels):
            raise InputError(NO_CONDITIONAL_SPECTRUM, "hazard")
        levels = chosen_levels or list(model.given_levels.tolist())
        known_range = model.known_range
        of_sources = _SourceResults(notices=unused_sections(scenario, "site"))
    else:
        assert site is not None
        if disaggregate_at is not None:
            (disaggregate_at,) = check_positive_values([disaggregate_at], "disaggregate_at")
        levels = chosen_levels or _choose_default_levels(scenario, curve)
        known_range = (0.0, math.inf)
        of_sources = _analyse_sources(
            scenario,
            model,
            site,
            return_periods=return_periods,
            return_levels=return_levels,
            periods=periods,
            disaggregation_level=disaggregate_at or return_levels[-1],
            conditional=conditional,
        )
    fractiles, fractile_notices = _compute_fractiles(model, site, levels, return_periods, seed)

    # Compute the rates of exceedance twice, and test whether they agree by Eq. (5.6).
    simulated = sample_hazard_curve(build_population(model, site), np.array(levels), Streams(seed), precision, context)
    integrated, errors = integrate_exceedance_rates(model, site, np.log(levels))
    rates = [
        attach_analytic_value(estimate, analytic) for estimate, analytic in zip(simulated, integrated, strict=True)
    ]
    names = [f"the rate at {level:g} g" for level in levels]
    disagreements = check_agreement(
        dict(zip(names, rates, strict=True)), dict(zip(names, errors.tolist(), strict=True))
    )

    notices = [
        *disagreements,
        *check_hazard(scenario),
        *_check_return_levels(return_periods, return_levels, known_range),
        *check_convergence(float(errors.max())),
        *_check_ranges_at_levels(scenario, [*return_levels, disaggregate_at]),
        *period_notices(scenario, first_year=True),
        *of_sources.notices,
        *fractile_notices,
    ]
    return HazardCurve(
        scenario=scenario,
        seed=seed,
        imt=scenario.hazard.imt,
        levels=levels,
        rates=rates,
        agrees=not disagreements,
        return_periods=return_periods,
        return_levels=return_levels,
        spectrum=of_sources.spectrum,
        disaggregation=of_sources.disaggregation,
        collapse_disaggregation=of_sources.collapse_disaggregation,
        fractiles=fractiles,
        conditional_spectra=of_sources.conditional_spectra,
        notices=tuple(dict.fromkeys(notices)),
        _curve=curve,
    )


def _analyse_sources(
    scenario: Scenario,
    model: SourceHazard,
    site: Site,
    *,
    return_periods: list[float],
    return_levels: list[float | None],
    periods: Sequence[float] | None,
    disaggregation_level: float | None,
    conditional: bool,
) -> _SourceResults:
    """Return the spectra and the disaggregations of a hazard from sources, all by integration."""
    spectrum = _compute_uniform_hazard_spectrum(scenario, model, site, periods, return_periods)
    conditional_spectra = None
    conditioning_levels = {years: level for years, level in zip(return_periods, return_levels, strict=True) if level}
    if conditional and conditioning_levels:
        conditional_spectra = compute_scenario_spectra(scenario, conditioning_levels, periods, _DEFAULT_PERIODS)

    reason = "The disaggregation of the collapse rate needs only a fragility curve of global collapse."
    notices: list[Notice] = [
        *unused_sections(scenario, *ONE_BUILDING),
        *unused_features(scenario, reason, Feature.FALLING_OBJECTS, Feature.OSCILLATOR, Feature.CONSEQUENCE_TREE),
    ]

    collapse_disaggregation = None
    if scenario.building and not scenario.building.oscillator:  # an oscillator has no fragility curve yet
        collapse_disaggregation = disaggregate(model, site, build_case(scenario).structure.collapse)
    return _SourceResults(
        spectrum=spectrum,
        conditional_spectra=conditional_spectra,
        disaggregation=disaggregate(model, site, disaggregation_level) if disaggregation_level else None,
        collapse_disaggregation=collapse_disaggregation,
        notices=notices,
    )


def _compute_fractiles(
    model: HazardModel, site: Site | None, levels: list[float], return_periods: list[float], seed: int
) -> tuple[HazardFractiles | None, list[Notice]]:
    """Return the fractiles of the rates and of the return levels over the logic tree, if there is one."""
    if not model.tree:
        return None, []
    ln_levels = np.log(levels)
    curves, notices = compute_hazard_fractiles(model, site, ln_levels, seed)
    fractiles = HazardFractiles(
        rates={share: curve.rate(ln_levels).tolist() for share, curve in curves.items()},
        return_levels={share: find_return_levels(curve, return_periods) for share, curve in curves.items()},
    )
    return fractiles, notices


def _compute_uniform_hazard_spectrum(
    scenario: Scenario, model: SourceHazard, site: Site, periods: Sequence[float] | None, return_periods: list[float]
) -> list[Ordinate]:
    """Return the levels at the return periods for each spectral period. A job's periods replace the default ones."""
    if periods is None and any(isinstance(use.gmpe, UserGmpe) for use in model.gmpes):
        return []  # a user's function does not say which periods it knows
    job = scenario.hazard.job
    default_periods = sorted(period_of(imt) or 0.0 for imt in job.levels) if job else _DEFAULT_PERIODS
    return [
        Ordinate(period, find_return_levels(compute_site_hazard(model_at_period, site).curve, return_periods))
        for period, model_at_period in build_models_by_period(scenario, periods, default_periods).items()
    ]


def _choose_default_levels(scenario: Scenario, curve: RateCurve) -> list[float]:
    """Return the levels of the scenario's job, or else round levels that span five decades of the rate.

    The round levels start at a rate of 0.1 per year, or at half the curve's highest rate if that is lower.
    """
    job = scenario.hazard.job
    job_levels = job.levels.get(scenario.hazard.imt or "") if job else None
    if job_levels:
        return list(job_levels)
    round_levels = np.array([float(f"{digit}e{power}") for power in range(-9, 4) for digit in (1, 2, 3, 5, 7)])
    highest_rate = min(0.1, curve.rates[0] / 2)
    ln_ends = curve.ln_level(np.array([highest_rate, highest_rate * 1e-5]))
    first, last = np.searchsorted(np.log(round_levels), ln_ends)
    return list(round_levels[max(first - 1, 0) : last + 1].tolist())


def choose_return_periods(scenario: Scenario, given: Sequence[float] | None) -> list[float]:
    """Return the given return periods; by default those that the scenario's job asks for, or the usual two."""
    if given is None:
        job = scenario.hazard.job
        given = job.return_periods if job and job.return_periods else DEFAULT_RETURN_PERIODS
    return check_positive_values(given, "return_periods")


def check_positive_values(values: Sequence[float], key: str) -> list[float]:
    """Return the values of the argument `key` as floats, and refuse them unless they are positive and finite."""
    if not 1 <= len(values) <= 1000 or not all(0 < value < math.inf for value in values):
        raise InputError("must be from 1 to 1,000 numbers, each above 0", key)
    return [float(value) for value in values]


def find_return_levels(curve: RateCurve, return_periods: Sequence[float]) -> list[float | None]:
    """Return the intensity measure level in g at each return period, or None where no ground motion has it."""
    rates = 1 / np.array(return_periods)
    levels = np.exp(curve.ln_level(rates)).tolist()
    return [
        level if rate <= curve.rates[0] and level < math.inf else None
        for level, rate in zip(levels, rates, strict=True)
    ]


def _check_return_levels(
    return_periods: list[float], return_levels: list[float | None], known_range: tuple[float, float]
) -> list[Notice]:
    """Return a notice for each return period whose level does not exist, or lies outside the known range."""
    lowest, highest = known_range
    notices = []
    for years, level in zip(return_periods, return_levels, strict=True):
        if level is None:
            text = f"No motion has a return period of {years:g} years."
            notices.append(Notice(text, NoticeKind.FINDING, "return_periods"))
        elif not lowest * 0.999 <= level <= highest * 1.001:
            text = f"The {years:g}-year motion lies beyond the given curve: it is extrapolated."
            notices.append(Notice(text, NoticeKind.EXTRAPOLATION, "hazard.curve"))
    return notices


def _check_ranges_at_levels(scenario: Scenario, levels: list[float | None]) -> list[Notice]:
    """Return notices if the rate of exceedance of one of these levels rests on a model outside its range."""
    notices = []
    for level in dict.fromkeys(levels):
        if level:
            step_at_level = Lognormal(math.log(level), 0)  # its failure rate is the rate of exceedance
            notices += check_model_ranges(scenario, step_at_level, f"the rate at {level:.3g} g")
    return notices
