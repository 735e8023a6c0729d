"""How a case is simulated."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from mcrisk.assessment.case import Case
from mcrisk.building.risk_metrics import METRICS, metrics_by_name, metrics_from_values
from mcrisk.building.structure import Part
from mcrisk.core.errors import InputError, unknown
from mcrisk.core.result import frame
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.simulation.earthquakes.population import Pool, pool_of
from mcrisk.simulation.estimate import Estimate, Sampled, added, relative_error, times
from mcrisk.simulation.importance.sampler import sample_risk
from mcrisk.simulation.streams import DEFAULT_PRECISION, DEFAULT_SEED, Streams, check_precision, derived_seeds

if TYPE_CHECKING:
    from pandas import DataFrame

DEFAULT_YEARS = 10**8
MOST_YEARS = 10**13
_MOST_YEARS_FOR_PRECISION = 10**12


@dataclass(frozen=True)
class Plan:
    """`direct` stops at `years` or at `precision`, whichever comes first."""

    method: str = "importance"
    precision: float | None = DEFAULT_PRECISION
    years: int | None = None
    seed: int = DEFAULT_SEED

    @classmethod
    def of(cls, method: str | None, precision: float | None, years: float | None, seed: int) -> Plan:
        method = method or ("importance" if years is None else "direct")
        if method not in ("importance", "direct"):
            raise InputError(unknown("method", method, ["importance", "direct"]), "method")
        Streams(seed)
        if precision is not None:
            check_precision(precision)
        if years is not None and method == "importance":
            raise InputError("goes with method 'direct'; importance sampling stops at a precision", "years")
        if years is not None and not (1 <= years <= MOST_YEARS and years == math.floor(years)):
            raise InputError(f"must be a whole number from 1 to {MOST_YEARS:.0e}, got {years:g}", "years")
        if method == "importance":
            return cls(method, precision or DEFAULT_PRECISION, None, seed)
        return cls(method, precision, int(years or (_MOST_YEARS_FOR_PRECISION if precision else DEFAULT_YEARS)), seed)


def sample(
    case: Case,
    plan: Plan,
    context: RunContext = SERIAL,
    on_collapses: Callable[[DataFrame], None] | None = None,
) -> Sampled:
    if case.variants:
        return _over_variants(case, plan, context, on_collapses)
    pool, streams = pool_of(case.hazard_of(), case.site), Streams(plan.seed)
    if plan.years is None:
        if on_collapses:
            raise InputError("goes with method 'direct', which alone draws whole years", "on_collapses")
        main = sample_risk(pool, case.structure, streams, plan.precision or 0, relative_error, context)
    else:
        from mcrisk.simulation.direct.sampler import sample_years

        hazard = case.hazard_of()
        rupture_sets = hazard.ruptures if isinstance(hazard, SourceHazard) else ()
        sources = np.array([*(each.source for each in rupture_sets), ""])

        def sink(columns: dict[str, Any]) -> None:
            assert on_collapses is not None
            on_collapses(frame({**columns, "zone": sources[columns["zone"]]}))

        arguments = plan.years, plan.precision, context, sink if on_collapses else None
        main = sample_years(pool, case.structure, streams, *arguments)
    for number, part in enumerate(case.structure.parts, 1):
        main = _with_part(
            main,
            part,
            pool_of(case.hazard_of(part), case.site),
            Streams(plan.seed, number),
            plan,
            context.without_progress(),
        )
    return main


def _over_variants(
    case: Case,
    plan: Plan,
    context: RunContext,
    on_collapses: Callable[[DataFrame], None] | None,
) -> Sampled:
    """Each variant of the building apart: for its share of the years, or to the precision that its risk calls for."""
    cases, weights = zip(*case.buildings, strict=True)
    risks = np.array([own.integrate().individual_risk for own in cases]) * weights + 1e-300
    seeds = derived_seeds(plan.seed, len(cases), part=0)
    years = np.diff(np.round(np.r_[0, np.cumsum(weights)] * (plan.years or 0))).clip(1).astype(int).tolist()
    rows, size = [], 0

    def later(collapses: DataFrame) -> None:
        assert on_collapses is not None
        on_collapses(collapses.assign(year=collapses["year"] + size))

    for i, own in enumerate(cases):
        precision = plan.precision and min(plan.precision * math.sqrt(risks.sum() / risks[i]), 0.5)
        part = Plan(plan.method, precision, plan.years and years[i], seeds[i])
        sampled = sample(own, part, context.without_progress(), later if on_collapses else None)
        rows.append([times(value, weights[i]) for value in metrics_by_name(sampled.figures).values()])
        size += sampled.size
        context.report((i + 1) / len(cases))
    values = [reduce(added, column) for column in zip(*rows, strict=True)]
    figures = metrics_from_values(values, [state.name for state in case.structure.states])
    return Sampled(figures, {size: figures.individual_risk})


def _with_part(main: Sampled, part: Part, pool: Pool, streams: Streams, plan: Plan, context: RunContext) -> Sampled:
    figures = main.figures

    def error_of_sum(extra: Estimate) -> float:
        return relative_error(added(figures.individual_risk, extra))

    if plan.years is None:
        precision = max(plan.precision or 0, min(relative_error(figures.individual_risk), 0.5))
        sampled = sample_risk(pool, part.structure, streams, precision, error_of_sum, context)
    else:
        from mcrisk.simulation.direct.sampler import sample_years

        sampled = sample_years(pool, part.structure, streams, main.size, None, context)
    extra = sampled.figures.individual_risk
    with_part = {m.name: added(getattr(figures, m.name), extra) for m in METRICS if m.includes_falling_objects}
    figures = replace(figures, **with_part)  # type: ignore[arg-type]
    return Sampled(figures, {size: added(risk, extra) for size, risk in main.trace.items()})
