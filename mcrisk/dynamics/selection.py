"""A scaled set of records for each stripe, and how well the sets reproduce the hazard."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from mcrisk.analytic.hazard_integral.conditional_spectrum import ConditionalSpectrum
from mcrisk.analytic.hazard_integral.one_site import compute_site_hazard
from mcrisk.assessment.case import compute_hazard_curve
from mcrisk.assessment.hazard_curve import DEFAULT_RETURN_PERIODS, check_positive_values, find_return_levels
from mcrisk.assessment.notices.hazard import check_hazard
from mcrisk.assessment.spectra import compute_scenario_spectra, require_spectral_period
from mcrisk.core.arrays import Floats, midpoints
from mcrisk.core.errors import InputError, listing
from mcrisk.core.notices import NoticeKind, Reservation
from mcrisk.core.result import Result, Tables, field_values
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.core.units import imt_at
from mcrisk.dynamics.matching import best_set
from mcrisk.dynamics.resampling import is_coarse, refine_coarse_records
from mcrisk.dynamics.reservations import SOME_STRIPES_UNMATCHED, as_column, check_origin
from mcrisk.dynamics.response_spectra import spectra_of
from mcrisk.formats.buildings.annotations import RESERVATION
from mcrisk.formats.records.library import read_library
from mcrisk.formats.text import File, collecting, note
from mcrisk.hazard.curves.curve_hazard import CurveHazard
from mcrisk.hazard.ground_motion.records import Record, Spectra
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
from mcrisk.simulation.streams import DEFAULT_SEED, Streams

STRIPES = (10.0, 50.0, 100.0, 250.0, 500.0, 1000.0, 2500.0, 5000.0, 10_000.0, 100_000.0)  # years, as in RINTC
COUNT, MAX_SCALE = 20, 10.0
POOR_MATCH, INCONSISTENT = 1.25, 2.0  # factors: on the median, and on a rate
_MULTIPLES = (0.2, 0.3, 0.4, 0.6, 0.8, 1, 1.2, 1.5, 2, 3)  # of the period
_OF_BUILDING = (
    Feature.OSCILLATOR,
    Feature.FORMULA,
    Feature.FALLING_OBJECTS,
    Feature.BUILDING_TREE,
    Feature.TYPOLOGY,
    Feature.CAPACITY_FACTOR,
)
_LEAST_COUNT, _MOST_COUNT, _MOST_STRIPES = 3, 200, 50


@dataclass(frozen=True)
class ScaledRecord:
    """This is a record of the library, with the factor on its accelerations."""

    name: str
    scale: float


@dataclass(frozen=True)
class Stripe:
    """This is the set of scaled records for one `return_period` in years, whose intensity is `level` in g.

    `median` (g) and `dispersion` describe the spectra of its records, at the periods of its `target`. `candidates`
    counts the records that reach the level within the largest scale factor. `misfit` sums the squared errors of
    ln(median), and twice those of the dispersion. `worst_factor` is how far the median lies from the target's, at the
    period where that is most.
    """

    return_period: float
    level: float
    records: list[ScaledRecord]
    candidates: int
    median: list[float]
    dispersion: list[float]
    misfit: float
    worst_factor: float
    target: ConditionalSpectrum
    _spectra: Floats = field(repr=False)


@dataclass(frozen=True)
class Consistency:
    """This row checks the selected records against the hazard at one `period` (s) and `return_period` (years).

    `ratio` is the rate at which the stripes' records exceed that motion, over its true rate.
    """

    period: float
    return_period: float
    ratio: float


@dataclass(frozen=True, kw_only=True)
class Selection(Result):
    """This result holds the ground-motion records that are selected and scaled for a multi-stripe analysis.

    `stripes` has the records for each return period, with its level in g. `consistency` says how well they reproduce
    the hazard at other periods. `matches` is false if the median of some stripe misses its target by more than a
    quarter.
    """

    scenario: Scenario
    seed: int
    stripes: list[Stripe]
    consistency: list[Consistency]
    matches: bool
    _records: dict[str, Record] = field(repr=False)
    _made_up: list[Reservation] = field(repr=False)

    def _tables(self) -> Tables:
        rows = [
            {"stripe": number, "return_period": stripe.return_period, f"{self.scenario.hazard.imt} (g)": stripe.level}
            | {"record": each.name, "scale": each.scale}
            | ({"file": file, "dt": own.step, "npts": len(own.accelerations)} if own else {})
            | {"response": ""}
            | self._reservation(stripe)
            for number, stripe, each, file in self._chosen()
            for own in [self._records.get(each.name)]
        ]
        return {"records": rows, "consistency": list(map(field_values, self.consistency))}

    def _reservation(self, stripe: Stripe) -> dict[str, str]:
        """Return the cell of a stripe's rows. Whether a poor match matters shows once the responses are filled in."""
        if stripe.worst_factor > POOR_MATCH:
            return as_column([*self._made_up, SOME_STRIPES_UNMATCHED])
        return as_column(self._made_up) or ({} if self.matches else {RESERVATION: ""})

    def _files(self) -> dict[str, str]:
        return {
            file: "".join(f"{value:.6e}\n" for value in (each.scale * self._records[each.name].accelerations).tolist())
            for _, _, each, file in self._chosen()
            if self._records
        }

    def _chosen(self) -> list[tuple[int, Stripe, ScaledRecord, str]]:
        return [
            (number, stripe, each, f"stripe{number:02}_record{place:02}.txt")
            for number, stripe in enumerate(self.stripes, 1)
            for place, each in enumerate(stripe.records, 1)
        ]


def records(
    scenario: Scenario,
    library: File,
    *,
    return_periods: Sequence[float] = STRIPES,
    periods: Sequence[float] | None = None,
    count: int = COUNT,
    max_scale: float = MAX_SCALE,
    unit: str | None = None,
    seed: int = DEFAULT_SEED,
    context: RunContext = SERIAL,
) -> Selection:
    """So many records for each return period, scaled to its level and matched to its conditional spectrum.

    `library` is a folder of accelerograms or a table of spectra, and `unit` is for those that state none.
    `periods` default to ten from 0.2 to 3 times the hazard's own.
    """
    selection = select_records(scenario, library, return_periods, periods, count, max_scale, unit, seed, context)
    building = "Records are selected for the hazard at hazard.imt, whatever the building."
    of_scenario = [
        *check_hazard(scenario),
        *period_notices(scenario, first_year=True),
        *unused_sections(scenario, *ONE_BUILDING),
        *unused_features(scenario, building, *_OF_BUILDING),
    ]
    return replace(selection, notices=tuple(dict.fromkeys([*selection.notices, *of_scenario])))


def select_records(
    scenario: Scenario,
    library: File,
    return_periods: Sequence[float] = STRIPES,
    periods: Sequence[float] | None = None,
    count: int = COUNT,
    max_scale: float = MAX_SCALE,
    unit: str | None = None,
    seed: int = DEFAULT_SEED,
    context: RunContext = SERIAL,
    oscillator_period: float = 0.0,
) -> Selection:
    """Return the selection of `records`, with notices about the library alone.

    The records get time steps that are fine enough for `oscillator_period` too.
    """
    if not _LEAST_COUNT <= count <= _MOST_COUNT:
        raise InputError(f"must be from {_LEAST_COUNT} to {_MOST_COUNT}, got {count}", "count")
    if not 1 <= max_scale < np.inf:
        raise InputError(f"must be 1 or more, got {max_scale:g}", "max_scale")
    _refuse_hazard_without_spectra(scenario)
    streams, targets, own = (
        Streams(seed),
        _targets(scenario, return_periods, periods),
        require_spectral_period(scenario),
    )
    with collecting() as remarks:
        found = read_library(Path(library), unit)
        made_up = []
        if not isinstance(found, Spectra):
            made_up = check_origin(found)
            found = refine_coarse_records(found, [own, oscillator_period])
            _note_coarse_periods(found, targets[0].periods)
        spectra, stripes = spectra_of(found, [own, *targets[0].periods], context), []
        chosen = context.map(
            lambda i: _stripe(spectra, targets[i], count, max_scale, streams.generator(i)), range(len(targets))
        )
        for done, stripe in enumerate(chosen, 1):
            stripes += [stripe] if stripe else []
            context.report(done / len(targets))
        if not stripes:
            raise InputError(f"has too few records that reach any stripe with a factor up to {max_scale:g}", "library")
        consistency = _consistency(scenario, stripes)
        _note_doubts(targets, stripes, consistency, count)
    return Selection(
        scenario=scenario,
        seed=seed,
        stripes=stripes,
        consistency=consistency,
        matches=all(stripe.worst_factor <= POOR_MATCH for stripe in stripes),
        read=tuple(remarks.read),
        notices=(*made_up, *remarks.notices),
        _made_up=made_up,
        _records={} if isinstance(found, Spectra) else {record.name: record for record in found},
    )


def _refuse_hazard_without_spectra(scenario: Scenario) -> None:
    alternative = "'mcrisk analyse --ida' takes it, but gives no verdict"
    if isinstance(build_hazard_model(scenario), CurveHazard):
        problem = "is a hazard curve, and a conditional spectrum needs sources, since a curve does not tell its"
        raise InputError(f"{problem} earthquakes. {alternative}", "hazard")
    if scenario.hazard.tables is not None:
        problem = "is Groningen V7, which is not lognormal and has no conditional spectrum to select records for"
        raise InputError(f"{problem}. With a hazard.imt of SA(period), {alternative}", "hazard.gmpe")


def _note_coarse_periods(library: list[Record], periods: Sequence[float]) -> None:
    coarsest = max(library, key=lambda record: record.step)
    if short := [f"{period:g}" for period in periods if period and is_coarse(coarsest, period)]:
        note(
            f"The matched periods {listing(short)} s span fewer than ten time steps of some records, whose spectra "
            "may be too low there.",
            NoticeKind.ACCURACY,
            "periods",
        )


def _targets(scenario: Scenario, years: Sequence[float], periods: Sequence[float] | None) -> list[ConditionalSpectrum]:
    if len(years := sorted({*check_positive_values(years, "return_periods")})) > _MOST_STRIPES:
        raise InputError(f"must be at most {_MOST_STRIPES}", "return_periods")
    levels = {
        t: level
        for t, level in zip(years, find_return_levels(compute_hazard_curve(scenario), years), strict=True)
        if level
    }
    if not levels:
        raise InputError("are those of no motion", "return_periods")
    usual = [round(multiple * (require_spectral_period(scenario) or 0.2), 3) for multiple in _MULTIPLES]
    return compute_scenario_spectra(scenario, levels, periods, usual)


def _stripe(
    spectra: Spectra, target: ConditionalSpectrum, count: int, max_scale: float, rng: np.random.Generator
) -> Stripe | None:
    scales = target.level / spectra.levels[:, 0]
    if len(able := np.flatnonzero(scales <= max_scale)) < _LEAST_COUNT:
        return None
    scaled = spectra.levels[able, 1:] * scales[able, None]
    deviations = np.log(scaled / target.median)
    rows, error = best_set(deviations, np.array(target.covariance), min(count, len(able)), rng)
    mean, spread = deviations[rows].mean(axis=0), deviations[rows].std(axis=0).round(12)
    chosen = [ScaledRecord(spectra.names[i], float(scales[i])) for i in able[rows]]
    fit = (np.exp(mean) * target.median).tolist(), spread.tolist(), error, float(np.exp(np.abs(mean).max()))
    return Stripe(target.return_period, target.level, chosen, len(able), *fit, target, scaled[rows])


def _consistency(scenario: Scenario, stripes: list[Stripe]) -> list[Consistency]:
    """Each stripe stands for the motions between the geometric midpoints around it. They must span the level."""
    years = [t for t in DEFAULT_RETURN_PERIODS if 4 * stripes[0].return_period <= t <= stripes[-1].return_period / 4]
    if not years or len(stripes) < 4:
        return []
    ln_levels, found = np.log([stripe.level for stripe in stripes]), []
    edges = np.r_[1.5 * ln_levels[0] - 0.5 * ln_levels[1], midpoints(ln_levels)]
    rates = -np.diff(compute_hazard_curve(scenario).rate(edges), append=0)
    for i, period in enumerate(stripes[0].target.periods):
        curve = compute_site_hazard(build_hazard_model(scenario, imt_at(period)), find_site(scenario)).curve
        for t, level in zip(years, find_return_levels(curve, years), strict=True):
            if level and period != require_spectral_period(scenario):
                shares = [np.mean(stripe._spectra[:, i] > level) for stripe in stripes]
                found.append(Consistency(period, t, float(rates @ shares * t)))
    return found


def _note_doubts(
    targets: list[ConditionalSpectrum], stripes: list[Stripe], consistency: list[Consistency], count: int
) -> None:
    def years(some: Sequence[Stripe | ConditionalSpectrum]) -> str:
        return f"{listing(f'{each.return_period:g}' for each in some)} years"

    if lost := [each for each in targets if all(stripe.target is not each for stripe in stripes)]:
        note(
            f"No stripe at {years(lost)}: too few records reach it. Allow a larger scale, or add stronger records.",
            NoticeKind.ACCURACY,
            "max_scale",
        )
    if short := [stripe for stripe in stripes if len(stripe.records) < count]:
        note(
            f"At {years(short)}, fewer than {count} records reach the level, so all of them were taken.",
            NoticeKind.ACCURACY,
            "count",
        )
    if poor := [stripe for stripe in stripes if stripe.worst_factor > POOR_MATCH]:
        worst = max(stripe.worst_factor for stripe in poor)
        note(
            f"The library cannot match the target at {years(poor)}: "
            f"its median is off by a factor of up to {worst:.2f}.",
            NoticeKind.ACCURACY,
            "library",
        )
    if off := {each.period: None for each in consistency if not 1 / INCONSISTENT <= each.ratio <= INCONSISTENT}:
        note(
            f"The stripes miss the hazard at {listing(f'{x:g}' for x in off)} s "
            "by more than a factor of 2 in its rate.",
            NoticeKind.ACCURACY,
            "library",
        )
