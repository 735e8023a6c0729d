"""The simulation of a case: which sampler runs, for how long, and how its independent samples are added.

1. Each variant of the building is simulated separately, and the estimates are averaged (`_sample_variants`).
2. One building is simulated by importance sampling or year by year (`_sample_building`). The samplers themselves are
   in `mcrisk.simulation`.
3. A part that responds to another intensity measure gets a sample of its own, and its risk is added (`_add_part`).
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial, reduce
from typing import TYPE_CHECKING

import numpy as np

from mcrisk.assessment.case import Case
from mcrisk.building.risk_metrics import METRICS, metrics_by_name, metrics_from_values
from mcrisk.building.structure import Part
from mcrisk.core.errors import InputError, unknown
from mcrisk.core.result import frame
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.hazard.hazard_model import HazardModel
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.simulation.earthquakes.population import build_population
from mcrisk.simulation.estimate import Estimate, SampledRisk, add_estimates, relative_error, scale_estimate
from mcrisk.simulation.importance.sampler import sample_risk
from mcrisk.simulation.streams import DEFAULT_PRECISION, DEFAULT_SEED, Streams, check_precision, derive_seeds

if TYPE_CHECKING:
    from pandas import DataFrame

DEFAULT_YEARS = 10**8
MAX_YEARS = 10**13
_MAX_YEARS_FOR_PRECISION = 10**12  # where only a precision is asked for
_COARSEST_PRECISION = 0.5  # of a sample that adds little to the result


@dataclass(frozen=True)
class SamplingPlan:
    """The options of a simulation. `precision` is the relative standard error of the individual risk.

    The method "importance" stops at `precision`, and has no `years`. The method "direct" stops at `years` or at
    `precision`, whichever comes first.
    """

    method: str = "importance"
    precision: float | None = DEFAULT_PRECISION
    years: int | None = None
    seed: int = DEFAULT_SEED

    @classmethod
    def from_options(cls, method: str | None, precision: float | None, years: float | None, seed: int) -> SamplingPlan:
        """Check a user's options, and return the plan with a default for each that is not given."""
        method = method or ("importance" if years is None else "direct")
        if method not in ("importance", "direct"):
            raise InputError(unknown("method", method, ["importance", "direct"]), "method")
        Streams(seed)  # refuses an invalid seed before any work is done
        if precision is not None:
            check_precision(precision)
        if method == "importance":
            if years is not None:
                raise InputError("goes with method 'direct'; importance sampling stops at a precision", "years")
            return cls(method, precision or DEFAULT_PRECISION, None, seed)
        if years is None:
            years = _MAX_YEARS_FOR_PRECISION if precision else DEFAULT_YEARS
        elif not (1 <= years <= MAX_YEARS and years == math.floor(years)):
            raise InputError(f"must be a whole number from 1 to {MAX_YEARS:.0e}, got {years:g}", "years")
        return cls(method, precision, int(years), seed)


def sample_case(
    case: Case,
    plan: SamplingPlan,
    context: RunContext = SERIAL,
    on_collapses: Callable[[DataFrame], None] | None = None,
) -> SampledRisk:
    """Return the simulated risk metrics of a case. `on_collapses` receives the collapses of the method "direct"."""
    if case.variants:
        return _sample_variants(case, plan, context, on_collapses)
    sampled = _sample_building(case, plan, context, on_collapses)
    for stream_number, part in enumerate(case.structure.parts, 1):
        streams = Streams(plan.seed, stream_number)
        sampled = _add_part(sampled, case, part, streams, plan, context.without_progress())
    return sampled


def _sample_variants(
    case: Case, plan: SamplingPlan, context: RunContext, on_collapses: Callable[[DataFrame], None] | None
) -> SampledRisk:
    """Simulate each variant of the building independently, and return their weighted mean: Eq. (1.24)."""
    variants = case.weighted_variants
    variant_plans = _divide_plan(plan, variants)
    weighted_estimates = []  # for each variant, a list with each metric
    total_size = 0
    for number, ((variant, weight), variant_plan) in enumerate(zip(variants, variant_plans, strict=True), 1):
        # The years of a variant are numbered on from those of the variants before it.
        on_variant_collapses = partial(_pass_on_later, on_collapses, total_size) if on_collapses else None
        sampled = sample_case(variant, variant_plan, context.without_progress(), on_variant_collapses)
        weighted_estimates.append(
            [scale_estimate(estimate, weight) for estimate in metrics_by_name(sampled.metrics).values()]
        )
        total_size += sampled.size
        context.report(number / len(variants))
    means = [reduce(add_estimates, of_one_metric) for of_one_metric in zip(*weighted_estimates, strict=True)]
    metrics = metrics_from_values(means, [state.name for state in case.structure.states])
    return SampledRisk(metrics, {total_size: metrics.individual_risk})


def _divide_plan(plan: SamplingPlan, variants: list[tuple[Case, float]]) -> list[SamplingPlan]:
    """Return a plan for each variant, with a seed of its own.

    The years are divided in proportion to the weights. The precision of a variant is that of the plan, divided by the
    square root of the variant's share of the integrated risk. The mean then has the precision of the plan.
    """
    weights = np.array([weight for _, weight in variants])
    risks = np.array([variant.integrate().individual_risk for variant, _ in variants])
    weighted_risks = risks * weights + 1e-300
    # The cumulative years are rounded, so that the rounding errors do not add up.
    cumulative_years = np.round(np.r_[0, np.cumsum(weights)] * (plan.years or 0))
    years_by_variant = np.diff(cumulative_years).clip(1).astype(int).tolist()
    seeds = derive_seeds(plan.seed, len(variants), part=0)
    plans = []
    for weighted_risk, years, seed in zip(weighted_risks, years_by_variant, seeds, strict=True):
        precision = None
        if plan.precision is not None:
            precision = min(plan.precision * math.sqrt(weighted_risks.sum() / weighted_risk), _COARSEST_PRECISION)
        plans.append(SamplingPlan(plan.method, precision, None if plan.years is None else years, seed))
    return plans


def _pass_on_later(on_collapses: Callable[[DataFrame], None], earlier_years: int, collapses: DataFrame) -> None:
    """Pass on a table of collapses, with its years counted from the end of the earlier ones."""
    on_collapses(collapses.assign(year=collapses["year"] + earlier_years))


def _sample_building(
    case: Case, plan: SamplingPlan, context: RunContext, on_collapses: Callable[[DataFrame], None] | None
) -> SampledRisk:
    """Simulate one variant of the building with its falling objects, but without its parts."""
    model = case.hazard_model()
    earthquakes = build_population(model, case.site)
    streams = Streams(plan.seed)
    if plan.years is None:
        if on_collapses:
            raise InputError("goes with method 'direct', which alone draws whole years", "on_collapses")
        return sample_risk(earthquakes, case.structure, streams, plan.precision or 0, relative_error, context)

    from mcrisk.simulation.direct.sampler import sample_years

    on_columns = _name_sources_for(on_collapses, model) if on_collapses else None
    return sample_years(earthquakes, case.structure, streams, plan.years, plan.precision, context, on_columns)


def _name_sources_for(
    on_collapses: Callable[[DataFrame], None], model: HazardModel
) -> Callable[[Mapping[str, object]], None]:
    """Return a function that passes on the sampler's columns as a table, with the name of each collapse's source."""
    rupture_sets = model.ruptures if isinstance(model, SourceHazard) else ()
    # A hazard curve has no sources, so its collapses get the empty name at the end.
    source_names = np.array([*(rupture_set.source for rupture_set in rupture_sets), ""])

    def pass_on(columns: Mapping[str, object]) -> None:
        on_collapses(frame({**columns, "zone": source_names[np.asarray(columns["zone"])]}))

    return pass_on


def _add_part(
    sampled: SampledRisk, case: Case, part: Part, streams: Streams, plan: SamplingPlan, context: RunContext
) -> SampledRisk:
    """Simulate a part under the hazard in its own intensity measure, and add its risk to the `sampled` metrics."""
    earthquakes = build_population(case.hazard_model(part), case.site)
    risk_so_far = sampled.metrics.individual_risk

    def error_of_sum(part_risk: Estimate) -> float:
        return relative_error(add_estimates(risk_so_far, part_risk))

    if plan.years is None:
        # If the building's sample fell short of the precision, more samples of the part cannot make up for that.
        precision = max(plan.precision or 0, min(relative_error(risk_so_far), _COARSEST_PRECISION))
        part_sample = sample_risk(earthquakes, part.structure, streams, precision, error_of_sum, context)
    else:
        from mcrisk.simulation.direct.sampler import sample_years

        part_sample = sample_years(earthquakes, part.structure, streams, sampled.size, None, context)
    part_risk = part_sample.metrics.individual_risk

    estimates = metrics_by_name(sampled.metrics)
    for metric in METRICS:
        if metric.includes_falling_objects:
            estimates[metric.name] = add_estimates(estimates[metric.name], part_risk)
    metrics = metrics_from_values(list(estimates.values()), list(sampled.metrics.states))
    return SampledRisk(metrics, {size: add_estimates(risk, part_risk) for size, risk in sampled.trace.items()})
