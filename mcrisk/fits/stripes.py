"""Fragility curves, and failure rates, from multi-stripe, incremental and cloud analyses."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mcrisk.assessment.case import build_case
from mcrisk.assessment.notices.hazard import check_hazard, check_model_ranges
from mcrisk.building.cloud import Cloud, CloudRegression, draw_curves, fit_cloud, fit_regression
from mcrisk.building.fragility import Fragility, Lognormal, Tabulated
from mcrisk.building.lognormal_fit import MOST_DISPERSION, LognormalFit, fit_lognormal
from mcrisk.building.stripes import Counts, Responses, stripe_probabilities
from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError, located
from mcrisk.core.notices import NoticeKind
from mcrisk.core.result import Result, Rows, Tables, field_values
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.fits.collapse_fragility import round_for_scenario, summarise_fit
from mcrisk.fits.failure_rates import FailureRates, cloud_rates, lognormal_rates, stripe_rates
from mcrisk.formats.buildings.annotations import Annotations, last_level_without_failure
from mcrisk.formats.buildings.cloud import cloud_keys, note_doubts
from mcrisk.formats.buildings.fragility_table import FragilityTable
from mcrisk.formats.buildings.reader import check_collapses, parse_building, tabulated
from mcrisk.formats.buildings.stripes import read_stripes
from mcrisk.formats.output.writers import toml_text
from mcrisk.formats.text import File, collecting, concerning, note
from mcrisk.scenario.scenario import Scenario, find_timeline, restrict_to_year, unused_sections
from mcrisk.simulation.estimate import estimate_columns
from mcrisk.simulation.streams import DEFAULT_SEED, Streams


@dataclass(frozen=True, kw_only=True)
class FittedCurve:
    """This is one fragility curve: a lognormal fit to collapses, or the probability of passing a `threshold`.

    `probabilities` are at the intensity measure `levels` in g, which are those of the stripes. `median` is in g, and
    `threshold` in the unit of the responses. A threshold of a cloud analysis has a median and a dispersion too, and
    `levels` that trace its fitted curve. `failure` is None without a scenario. `toml` is the `[building]` of a scenario
    with this curve.
    """

    name: str
    threshold: float | None = None
    median: float | None = None
    median_ci95: tuple[float, float] | None = None
    dispersion: float | None = None
    dispersion_ci95: tuple[float, float] | None = None
    levels: list[float]
    probabilities: list[float]
    failure: FailureRates | None
    toml: str


@dataclass(frozen=True, kw_only=True)
class StripeFit(Result):
    """This result holds the fragility curves that are fitted to multi-stripe, incremental or cloud analyses.

    `curves` has a curve for each threshold and for each set of collapses, in g of the intensity measure `imt`. With a
    `scenario`, each has its annual failure rate. `cloud` is the regression of a cloud analysis that is fitted for
    thresholds, and otherwise None.
    """

    scenario: Scenario | None
    seed: int | None
    files: list[str]
    imt: str | None
    curves: list[FittedCurve]
    cloud: CloudRegression | None = None
    _runs: Cloud | None = field(default=None, repr=False)

    def _tables(self) -> Tables:
        fits: Rows = [
            {"name": c.name, "threshold": c.threshold, "median": c.median, "dispersion": c.dispersion}
            | (
                estimate_columns(c.failure.rate, "rate") | {"upper_bound": c.failure.upper_bound.estimate}
                if c.failure
                else {}
            )
            for c in self.curves
        ]
        stripes = [
            {"name": curve.name, "level": level, "probability": probability}
            for curve in self.curves
            for level, probability in zip(curve.levels, curve.probabilities, strict=True)
        ]
        tables: dict[str, Rows] = {"fits": fits, "fragility": stripes}
        if self.cloud:
            tables["cloud"] = [field_values(self.cloud)]
        return tables


def fit_stripes(
    files: File | Sequence[File],
    scenario: Scenario | None = None,
    *,
    thresholds: Mapping[str, float] | None = None,
    records: int | None = None,
    response: str | None = None,
    unit: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    seed: int = DEFAULT_SEED,
    context: RunContext = SERIAL,
) -> StripeFit:
    """Collapse counts get a lognormal fit; responses also get a curve for each named limit state in `thresholds`.

    The responses of a cloud analysis, in which each record has its own level, are fitted by regression.
    With a scenario, the failure rates on its hazard are found too.
    """
    paths = [Path(files)] if isinstance(files, str | os.PathLike) else [Path(file) for file in files]
    if not paths or not all(0 < value < math.inf for value in (thresholds or {}).values()):
        raise InputError("give at least one file, and thresholds above 0")
    with collecting() as remarks, concerning("files"):
        stripes = read_stripes(paths, records=records, response=response, unit=unit, sheet=sheet, decimal=decimal)
        data, imt = stripes.data, stripes.imt
        if scenario and imt and scenario.hazard.imt not in (imt, None):
            raise InputError(f"is in {imt}, but the hazard is in {scenario.hazard.imt}", file=str(paths[0]))
        if isinstance(data, FragilityTable):
            raise InputError(
                "is a table of probabilities, which needs no fit; name it as 'file' in [building]. If they are the "
                "shares of records that gave collapse, give the number in each stripe with 'records'",
                file=str(paths[0]),
            )
        if thresholds and isinstance(data, dict):
            raise InputError("holds collapse counts; thresholds need a response for each record", file=str(paths[0]))
        if thresholds:
            stripes.annotations.note_modelling_dispersion(is_included=False)
        fitter = _Fitter(scenario, imt, Streams(seed), stripes.annotations)
        curves: list[FittedCurve] = []
        refusals: list[InputError] = []
        with located(file=str(paths[0])):
            regression = fit_regression(data) if thresholds and isinstance(data, Cloud) else None
            if not thresholds:
                check_collapses(data)
        buildings = data if isinstance(data, dict) else {"collapse": data.counts}
        if regression and not regression.collapses:
            buildings = {}
        steps = len(thresholds or {}) + len(buildings)
        for name, threshold in (thresholds or {}).items():
            context.report(len(curves) / steps)
            if isinstance(data, Cloud):
                with located(file=str(paths[0])):
                    curves.append(fitter.cloud(name, data, threshold))
            elif isinstance(data, Responses):
                curves.append(fitter.limit_state(name, data, threshold))
        for name, counts in buildings.items():
            context.report((len(curves) + len(refusals)) / steps)
            try:
                with located(key=name, file=str(paths[0])):
                    fit = fit_lognormal(counts.capacities)
            except InputError as error:
                refusals.append(error)
                note(f"No curve for {name}: {error.problem}.", NoticeKind.FINDING)
            else:
                curves.append(fitter.collapse(name, counts, fit))
    if not curves:
        raise refusals[0]
    return StripeFit(
        scenario=scenario,
        seed=seed if scenario else None,
        files=[str(path) for path in paths],
        imt=imt,
        curves=curves,
        cloud=regression,
        _runs=data if isinstance(data, Cloud) else None,
        read=tuple(remarks.read),
        notices=tuple(
            dict.fromkeys(
                [*remarks.notices, *(check_hazard(scenario) + unused_sections(scenario, "site") if scenario else ())]
            )
        ),
    )


@dataclass(frozen=True)
class _Fitter:
    scenario: Scenario | None
    imt: str | None
    streams: Streams
    annotations: Annotations

    def collapse(self, name: str, counts: Counts, fit: LognormalFit) -> FittedCurve:
        modelling_dispersion = self.annotations.modelling_dispersion
        fragility = summarise_fit(fit, modelling_dispersion)
        if fragility.allows_any_dispersion:
            note(
                f"The records of {name} allow any dispersion. Its intervals hold if that is below {MOST_DISPERSION:g}.",
                NoticeKind.ACCURACY,
            )
        if fragility.median > counts.levels[-1]:
            note(
                f"The median of {name} lies above the highest level that was run, {counts.levels[-1]:.3g} g.",
                NoticeKind.EXTRAPOLATION,
            )
        self.annotations.note_modelling_dispersion(is_included=True)
        dispersion = min(fragility.dispersion, MOST_DISPERSION)
        keys = {"median": round_for_scenario(fragility.median), "dispersion": round_for_scenario(dispersion)}
        scenario = self._hazard_for(name, keys, Lognormal(fit.ln_median, dispersion))
        return FittedCurve(
            name=name,
            median=fragility.median,
            median_ci95=fragility.median_ci95,
            dispersion=dispersion,
            dispersion_ci95=fragility.dispersion_ci95,
            levels=counts.levels.tolist(),
            probabilities=(counts.collapses / counts.records).tolist(),
            failure=lognormal_rates(scenario, fit, modelling_dispersion) if scenario else None,
            toml=self._toml(keys, last_level_without_failure(counts)),
        )

    def limit_state(self, name: str, responses: Responses, threshold: float) -> FittedCurve:
        probabilities, rng = stripe_probabilities(responses, threshold), self.streams.generator(0)
        if any(0 < np.isfinite(stripe).sum() < 3 for stripe in responses.responses):
            note(
                "A stripe has fewer than three records without collapse, which fix its response poorly.",
                NoticeKind.ACCURACY,
            )
        keys = tabulated(responses.levels, probabilities)
        scenario = self._hazard_for(name, keys, Tabulated((0, *responses.levels), (0, *probabilities)))
        return FittedCurve(
            name=name,
            threshold=threshold,
            levels=responses.levels.tolist(),
            probabilities=probabilities.tolist(),
            failure=stripe_rates(scenario, responses, threshold, rng) if scenario else None,
            toml=self._toml(
                keys | {"probabilities": _rounded(keys["probabilities"])},
                last_level_without_failure(responses, threshold),
            ),
        )

    def cloud(self, name: str, cloud: Cloud, threshold: float) -> FittedCurve:
        best, draws = fit_cloud(cloud, threshold), draw_curves(cloud, threshold)
        note_doubts(cloud, threshold)
        keys = cloud_keys(best)
        levels, probabilities = best.tabulate()
        scenario = self._hazard_for(name, keys, Tabulated(tuple(levels), tuple(probabilities)))
        return FittedCurve(
            name=name,
            threshold=threshold,
            median=float(best.medians[0]),
            median_ci95=_central_interval(draws.medians),
            dispersion=float(best.dispersions[0]),
            dispersion_ci95=_central_interval(draws.dispersions),
            levels=levels.tolist(),
            probabilities=probabilities.tolist(),
            failure=cloud_rates(scenario, best, draws) if scenario else None,
            toml=self._toml({key: _rounded(value) for key, value in keys.items()}),
        )

    def _hazard_for(self, name: str, keys: Mapping[str, float | list[float]], fragility: Fragility) -> Scenario | None:
        """Return the scenario that gives a curve its failure rate. In a period it is that of the worst year."""
        scenario = self.scenario
        if scenario is None:
            return None
        timeline = find_timeline(scenario)
        if timeline and len(timeline.years) > 1:
            worst = build_case(scenario, parse_building(keys)).years or timeline.years
            note(
                f"The failure rate of {name} is that of year {worst[0]}, the period's worst year. "
                "The activity or forecast of other years does not count.",
                NoticeKind.ASSUMPTION,
                "period",
            )
            if worst[0] != timeline.years[0]:
                scenario = restrict_to_year(scenario, worst[0])
        for notice in check_model_ranges(scenario, fragility, f"the rate of {name}"):
            note(notice)
        return scenario

    def _toml(self, keys: Mapping[str, float | list[float]], lowest_level: float = 0.0) -> str:
        reservation = self.annotations.reservation_keys(lowest_level)
        imt = {"imt": self.imt} if self.imt else {}
        return toml_text({"building": {**imt, **keys, **reservation}})


def _rounded(value: float | list[float]) -> float | list[float]:
    return list(map(round_for_scenario, value)) if isinstance(value, list) else round_for_scenario(value)


def _central_interval(draws: Floats) -> tuple[float, float]:
    low, high = np.quantile(draws, [0.025, 0.975]).tolist()
    return low, high
