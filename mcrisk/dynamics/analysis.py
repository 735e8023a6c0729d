"""From an oscillator and records to a fragility, a failure rate and a verdict."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mcrisk.assessment.case import build_case
from mcrisk.assessment.comparison import INCONCLUSIVE, TOO_CLOSE, compare_with_target
from mcrisk.assessment.fragility_evidence import check_missing_data
from mcrisk.assessment.notices.hazard import check_case
from mcrisk.assessment.spectra import require_spectral_period
from mcrisk.building.lognormal_fit import MOST_DISPERSION, Capacities, LognormalFit, fit_lognormal
from mcrisk.building.oscillator import Oscillator, Spring
from mcrisk.building.stripes import Counts
from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError, counted, listing
from mcrisk.core.notices import Notice, NoticeKind, Reservation
from mcrisk.core.result import Result, Tables
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.core.units import period_of
from mcrisk.dynamics import reservations, selection
from mcrisk.dynamics.resampling import refine_coarse_records
from mcrisk.dynamics.responses import Collapse, collapses_under, peaks_under
from mcrisk.fits.collapse_fragility import CollapseFragility, round_for_scenario, summarise_fit
from mcrisk.fits.failure_rates import FailureRates, estimate_risk, lognormal_rates
from mcrisk.formats.buildings.annotations import (
    MODELLING_DISPERSION,
    MOST_MODELLING_DISPERSION,
    last_level_without_failure,
)
from mcrisk.formats.buildings.stripes import of_named_runs
from mcrisk.formats.output.writers import toml_text
from mcrisk.formats.records.library import read_library
from mcrisk.formats.text import File, Remarks, collecting, note, repeat
from mcrisk.hazard.ground_motion.records import Record, Spectra
from mcrisk.scenario.scenario import ONE_BUILDING, Scenario, find_timeline, restrict_to_year, unused_sections, vary
from mcrisk.simulation.estimate import Estimate
from mcrisk.simulation.streams import DEFAULT_SEED

_NO_WAVEFORMS = "holds spectra alone; an analysis needs a folder of accelerograms"
_FAR_PERIOD = 1.5  # a factor
_MOST_MEDIAN = 1e4  # g, as for the key of a building


@dataclass(frozen=True)
class StripeResponses:
    """These are the responses of the oscillator in one stripe, at its `level` in g and `return_period` in years.

    `peaks` are displacements in m, one for each of its `records`, and infinite for a collapse.
    """

    return_period: float
    level: float
    records: list[selection.ScaledRecord]
    peaks: list[float]
    collapses: int


@dataclass(frozen=True, kw_only=True)
class Analysis(Result):
    """This result holds the collapse fragility, the risk and the verdict from dynamic analyses of an oscillator.

    `median` is the collapse capacity in g of the hazard's intensity measure, and `dispersion` includes the
    `modelling_dispersion`. `failure` has the annual collapse rate, and `individual_risk` is the annual probability of
    death. If the scenario has a period, both are those of its `worst_year`. The confidence intervals reflect the
    limited number of records. The rate and the risk include the building's `capacity_factor`, and `median` does not.

    `period` is the oscillator's in s, `backbone` has rows in m and g, and `toml` is the `[building]`. `matches` is
    whether the records of the `stripes` near collapse match their target spectra. An incremental analysis has `records`
    in place of stripes. The verdict is "inconclusive" unless the records are real and hazard-consistent.
    """

    scenario: Scenario
    seed: int | None
    period: float
    backbone: list[list[float]]
    median: float
    median_ci95: tuple[float, float]
    dispersion: float
    dispersion_ci95: tuple[float, float]
    modelling_dispersion: float
    failure: FailureRates
    individual_risk: Estimate
    worst_year: int | None
    verdict: str
    meets_target: bool | None
    matches: bool | None
    stripes: list[StripeResponses] | None
    records: list[Collapse] | None
    toml: str
    _observed: Floats = field(repr=False)  # levels, and the share of collapses at each
    _doubts: list[Reservation] = field(repr=False)  # why the verdict is inconclusive

    def _tables(self) -> Tables:
        level = f"{self.scenario.hazard.imt} (g)"
        annotations: dict[str, float | str] = {**reservations.as_column(self._doubts)}
        if self.modelling_dispersion:
            annotations[MODELLING_DISPERSION] = self.modelling_dispersion
        if self.records:
            at_collapse = level.replace(" (g)", " at collapse (g)")
            return {
                "collapses": [
                    {"record": x.name, at_collapse: x.level, "resurrects": x.resurrects} | annotations
                    for x in self.records
                ]
            }
        rows = [
            {"return_period": stripe.return_period, level: stripe.level, "record": each.name, "scale": each.scale}
            | {"response (m)": peak if peak < math.inf else None, "collapsed": int(peak == math.inf)}
            | annotations
            for stripe in self.stripes or ()
            for each, peak in zip(stripe.records, stripe.peaks, strict=True)
        ]
        return {"responses": rows}


def analyse(
    scenario: Scenario,
    library: File,
    *,
    ida: bool = False,
    modelling_dispersion: float = 0.0,
    return_periods: Sequence[float] | None = None,
    periods: Sequence[float] | None = None,
    count: int | None = None,
    max_scale: float | None = None,
    unit: str | None = None,
    seed: int = DEFAULT_SEED,
    context: RunContext = SERIAL,
) -> Analysis:
    """The oscillator under the stripes that `records` selects; or, with `ida`, under each record up to collapse."""
    oscillator = _oscillator_of(scenario)
    spring = oscillator.spring
    if not 0 <= modelling_dispersion <= MOST_MODELLING_DISPERSION:
        raise InputError(
            f"must be from 0 to {MOST_MODELLING_DISPERSION:g}, got {modelling_dispersion:g}", "modelling_dispersion"
        )
    given = {"return_periods": return_periods, "periods": periods, "count": count, "max_scale": max_scale}
    stripes, collapses, matches = None, None, None
    with collecting() as remarks:
        if ida:
            for key in (key for key, value in given.items() if value is not None):
                raise InputError("is for stripes; an incremental analysis takes every record", key)
            period, records = _conditioning_period(scenario), _read_records(Path(library), unit)
            doubts = [*reservations.check_origin(records), reservations.NOT_SELECTED]
            collapses = _incremental(spring, records, period, context)
            levels = np.sort([each.level for each in collapses])
            data = Capacities(levels, levels, np.ones(len(levels)))
            observed = np.array([levels, (np.arange(len(levels)) + 0.5) / len(levels)])
        else:
            chosen = selection.select_records(
                scenario,
                library,
                return_periods=selection.STRIPES if return_periods is None else return_periods,
                periods=periods,
                count=selection.COUNT if count is None else count,
                max_scale=selection.MAX_SCALE if max_scale is None else max_scale,
                unit=unit,
                seed=seed,
                context=context.without_progress(),
                oscillator_period=spring.period,
            )
            stripes = _in_stripes(spring, chosen, context)
            counts = _counts(stripes)
            data, observed = counts.capacities, np.array([counts.levels, counts.collapses / counts.records])
            matches = _match_near_collapse(chosen, counts)
            doubts = [*chosen._made_up, *([] if matches else [reservations.POORLY_MATCHED])]
            doubts += reservations.check_matched_periods(chosen.stripes[0].target.periods, spring.period)
        fit = _fit_capacities(data, ida=ida)
        fragility = summarise_fit(fit, modelling_dispersion)
        _note_limits_of_fit(fragility, data)
    doubts += reservations.check_divergence(oscillator)
    median, dispersion = fragility.median, fragility.dispersion
    if dispersion > MOST_DISPERSION or median > _MOST_MEDIAN:
        raise InputError(
            f"the records give a median of {median:.3g} g and a dispersion of {dispersion:.3g}, which make no usable "
            "fragility curve; add stripes at lower and higher levels, or more records",
            "building.oscillator",
        )
    case = build_case(_with_capacity(scenario, median, dispersion))
    worst_year = case.years[0] if case.years else None
    of_worst_year = restrict_to_year(scenario, worst_year)
    risk = _risk(scenario, of_worst_year, fit, modelling_dispersion)
    verdict, meets_target = (INCONCLUSIVE, None) if doubts else compare_with_target(risk, scenario.target)
    if meets_target and check_missing_data(case):
        verdict, meets_target = INCONCLUSIVE, None
    # The median and the dispersion alone would give a firm verdict in another command.
    of_pasted = [reservations.TOO_FEW_RECORDS] if verdict == TOO_CLOSE else doubts
    notices = [
        *of_pasted,
        *([] if modelling_dispersion else [reservations.NO_MODELLING_DISPERSION]),
        *reservations.check_pushover(oscillator),
        *remarks.notices,
        *check_case(case),
        *_capacity_factor_notices(scenario, median),
        *_scope_notices(scenario, worst_year, ida=ida),
        *unused_sections(scenario, *ONE_BUILDING),
    ]
    return Analysis(
        scenario=scenario,
        seed=None if ida else seed,
        period=spring.period,
        backbone=spring.backbone.tolist(),
        median=median,
        median_ci95=fragility.median_ci95,
        dispersion=dispersion,
        dispersion_ci95=fragility.dispersion_ci95,
        modelling_dispersion=modelling_dispersion,
        failure=lognormal_rates(of_worst_year, fit, modelling_dispersion, _capacity_factor(scenario)),
        individual_risk=risk,
        worst_year=worst_year,
        verdict=verdict,
        meets_target=meets_target,
        matches=matches,
        stripes=stripes,
        records=collapses,
        toml=_toml(_with_capacity(scenario, round_for_scenario(median), round_for_scenario(dispersion)), of_pasted),
        read=tuple(remarks.read),
        notices=tuple(dict.fromkeys(notices)),
        _observed=observed,
        _doubts=doubts,
    )


def _oscillator_of(scenario: Scenario) -> Oscillator:
    if scenario.building is None or scenario.building.oscillator is None:
        raise InputError("is missing; give its period and strength, or a pushover curve", "building.oscillator")
    for each in (each for each in scenario.logic_tree or () if each.of_building):
        raise InputError("varies the building, and an analysis is of one; remove it", f"logic_tree.{each.name}")
    if (spring := scenario.building.oscillator.spring).collapse == math.inf:
        problem = f"is missing; {spring.hysteresis} hysteresis does not soften, so say where it collapses"
        raise InputError(problem, "building.oscillator.collapse_ductility")
    return scenario.building.oscillator


def _conditioning_period(scenario: Scenario) -> float:
    if scenario.hazard.tables is not None and period_of(scenario.hazard.imt or "") is None:
        raise InputError("must be SA(period) for a dynamic analysis, also with Groningen V7", "hazard.imt")
    return require_spectral_period(scenario)


def _scope_notices(scenario: Scenario, worst_year: int | None, *, ida: bool) -> list[Notice]:
    """Return notices where the figures of an analysis cover only a part of the scenario."""
    notices = []
    if (timeline := find_timeline(scenario)) and len(timeline.years) > 1:
        text = (
            f"The failure rate and the risk are those of year {worst_year}, the worst of the period. The activity or "
            "forecast of the other years does not count; 'mcrisk run' on the printed [building] gives every year."
        )
        if not ida and worst_year != timeline.years[0]:
            text += f" The stripes have the return periods and spectra of year {timeline.years[0]}, the first."
        notices.append(Notice(text, NoticeKind.ASSUMPTION, "period"))
    if limits := scenario.building and scenario.building.given("no_damage_limit", "min_level", "max_level"):
        text = f"The individual risk applies the building's {listing(limits)}, but the failure rate does not."
        notices.append(Notice(text, NoticeKind.UNUSED, f"building.{limits[0]}"))
    return notices


def _capacity_factor(scenario: Scenario) -> float:
    assert scenario.building is not None
    return scenario.building.capacity_factor or 1.0


def _capacity_factor_notices(scenario: Scenario, median: float) -> list[Notice]:
    """Return a reservation if the capacity behind the risk is not the one that the analyses gave."""
    factor = _capacity_factor(scenario)
    if factor == 1:
        return []
    summary = f"The failure rate and the risk are for {factor:g} times the analysed capacity (capacity_factor)."
    text = (
        f"{summary} That is a median of {factor * median:.3g} g. The median of {median:.3g} g and the tables are those "
        "of the oscillator as given. To analyse a stronger or weaker building, change the oscillator instead."
    )
    return [Reservation(text, summary, kind=NoticeKind.ASSUMPTION, key="building.capacity_factor")]


def _read_records(library: Path, unit: str | None) -> list[Record]:
    if isinstance(records := read_library(library, unit), Spectra):
        raise InputError(_NO_WAVEFORMS, "library")
    if len(records) < 3:
        raise InputError(f"has {counted(len(records), 'record')}; a dispersion needs at least 3", "library")
    return records


def _incremental(spring: Spring, records: list[Record], period: float, context: RunContext) -> list[Collapse]:
    records = refine_coarse_records(records, [period, spring.period])
    if not 1 / _FAR_PERIOD < period / spring.period < _FAR_PERIOD:
        note(
            f"The oscillator's period is {spring.period:.3g} s. A hazard.imt near that depends less on the records.",
            NoticeKind.ACCURACY,
            "hazard.imt",
        )
    found = collapses_under(spring, records, period, context)
    if revived := sum(each.resurrects for each in found):
        note(
            f"{counted(revived, 'record')} stood again above a collapse. Each one's first collapse counts.",
            NoticeKind.FINDING,
        )
    return found


def _in_stripes(spring: Spring, chosen: selection.Selection, context: RunContext) -> list[StripeResponses]:
    if not (by_name := chosen._records):
        raise InputError(_NO_WAVEFORMS, "library")
    repeat(Remarks(read=list(chosen.read)))
    for notice in chosen.notices:
        note(notice)
    scales: dict[Record, list[float]] = {}
    for each in (each for stripe in chosen.stripes for each in stripe.records):
        scales.setdefault(by_name[each.name], []).append(each.scale)
    peaks = {record.name: iter(own.tolist()) for record, own in peaks_under(spring, scales, context).items()}
    found = [(stripe, [next(peaks[each.name]) for each in stripe.records]) for stripe in chosen.stripes]
    return [StripeResponses(x.return_period, x.level, x.records, own, own.count(math.inf)) for x, own in found]


def _counts(stripes: list[StripeResponses]) -> Counts:
    runs = [
        (stripe.level, each.name, peak)
        for stripe in stripes
        for each, peak in zip(stripe.records, stripe.peaks, strict=True)
    ]
    levels, names, peaks = zip(*runs, strict=True)
    return of_named_runs(np.array(levels), names, np.array(peaks)).counts


def _match_near_collapse(chosen: selection.Selection, counts: Counts) -> bool:
    """The stripes far below the first collapse do not move the fit."""
    lowest = last_level_without_failure(counts)
    return all(stripe.worst_factor <= selection.POOR_MATCH for stripe in chosen.stripes if stripe.level >= lowest)


def _fit_capacities(data: Capacities, *, ida: bool) -> LognormalFit:
    try:
        return fit_lognormal(data)
    except InputError as error:
        mend = "" if ida else ", by their return periods. Or use an incremental analysis"
        raise InputError(error.problem + mend, "building.oscillator") from None


def _note_limits_of_fit(fragility: CollapseFragility, data: Capacities) -> None:
    if fragility.allows_any_dispersion:
        note(
            f"The records allow any dispersion. The intervals hold if it is below {MOST_DISPERSION:g}.",
            NoticeKind.ACCURACY,
        )
    top = max(data.lower.max(), data.upper[data.upper < np.inf].max())
    if fragility.median > top:
        note(
            f"The median lies above the highest level that was run, {top:.3g} g. Add a longer return period.",
            NoticeKind.EXTRAPOLATION,
            "return_periods",
        )


def _with_capacity(scenario: Scenario, median: float, dispersion: float) -> Scenario:
    return vary(
        scenario, {"building.median": median, "building.dispersion": dispersion, "building.imt": scenario.hazard.imt}
    )


def _risk(scenario: Scenario, of_worst_year: Scenario, fit: LognormalFit, added: float) -> Estimate:
    """Return the individual risk, with a profile-likelihood interval."""

    def risk_at(ln_median: float, dispersion: float) -> float:
        total = min(math.hypot(dispersion, added), MOST_DISPERSION)  # a notice says when the records allow more
        capacity = _with_capacity(scenario, math.exp(np.clip(ln_median, -9, 9)), total)
        return build_case(capacity).integrate().individual_risk

    return estimate_risk(of_worst_year, fit, added, risk_at, _capacity_factor(scenario))


def _toml(scenario: Scenario, doubts: list[Reservation]) -> str:
    """Return the `[building]` to paste, with the reasons why it supports no verdict."""
    assert scenario.building is not None
    keys = scenario.building.model_dump(mode="json", exclude_none=True, exclude_defaults=True)
    return toml_text({"building": keys | reservations.as_column(doubts)})
