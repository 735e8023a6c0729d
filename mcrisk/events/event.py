"""The consequences of one earthquake: for the scenario's stock if it has one, and else for its building."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from mcrisk.assessment.case import Case, case_of
from mcrisk.assessment.comparison import NEGLIGIBLE, disagreement
from mcrisk.assessment.fractiles import SHARES
from mcrisk.assessment.notices.hazard import cautions
from mcrisk.assessment.sampling import Plan, sample
from mcrisk.building.risk_metrics import ADDED_METRICS, AddedMetrics, metrics_by_name
from mcrisk.core.arrays import Floats
from mcrisk.core.result import Result
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.events.earthquake import RATE, Earthquake, weigh_alternatives, with_only
from mcrisk.events.nearest_source import find_nearest_sources
from mcrisk.events.notices import source_notices, unused_notices
from mcrisk.hazard.curves.rate_curve import RateCurve
from mcrisk.hazard.hazard_model import require_sources
from mcrisk.hazard.section import notices_of
from mcrisk.scenario.scenario import ONE_BUILDING, Scenario, timeless_model, unused_sections
from mcrisk.simulation.estimate import Estimate, as_probability, beside, estimate_columns, times
from mcrisk.simulation.streams import DEFAULT_SEED

if TYPE_CHECKING:
    from mcrisk.events.stock import StockEvent

_ANY_PRECISION = 2.0  # for a negligible result, whose far tail would keep the sampler going for minutes


@dataclass(frozen=True, kw_only=True)
class BuildingEvent(AddedMetrics, Result):
    """Probabilities, given the `earthquake`. `motion` has its fractiles in g at the site.

    Where the sources leave several ruptures open, these are weighted means, and `earthquake` is the likeliest.
    """

    scenario: Scenario
    seed: int
    earthquake: Earthquake
    motion: dict[str, float]
    collapse_probability: Estimate
    death_probability: Estimate
    volume_loss: Estimate
    states: dict[str, Estimate]
    agrees: bool
    _shaking: RateCurve = field(repr=False)
    _fragility: Floats = field(repr=False)
    _depths: tuple[float, ...] = field(default=(), repr=False)

    def _tables(self) -> dict[str, Any]:
        names = ["collapse_probability", "death_probability", "volume_loss", *(metric.name for metric in ADDED_METRICS)]
        figures = {name: getattr(self, name) for name in names}
        figures |= {f"states.{name}": value for name, value in self.states.items()}
        return {"event": [{"figure": name, **estimate_columns(value)} for name, value in figures.items()]}


def event(
    scenario: Scenario,
    magnitude: float,
    at: Sequence[float],
    *,
    depth: float | None = None,
    rake: float | None = None,
    strike: float | None = None,
    dip: float | None = None,
    scaling: str | None = None,
    precision: float | None = None,
    seed: int = DEFAULT_SEED,
    context: RunContext = SERIAL,
) -> Any:
    """An earthquake `at` (lon, lat). What is not given is that of the nearest source, and a notice says so.

    Where that source has several depths or planes, or the logic tree varies it, the results are the weighted mean.
    Buildings that are given by a design keep the capacity that the scenario's own hazard gives them.
    """
    keys: dict[str, Any] = {"at": at, "depth": depth, "rake": rake, "strike": strike, "dip": dip, "scaling": scaling}
    given = Earthquake(magnitude=magnitude, **keys)
    refusal = "an event needs a GMPE; a curve does not tell what one earthquake does"
    hazard = require_sources(timeless_model(scenario), refusal)
    sources = find_nearest_sources(hazard, *given.at)
    alternatives = weigh_alternatives(given, sources)
    notices = source_notices(given, sources, alternatives) + unused_notices(given, sources, scenario)
    earthquake = next(iter(alternatives)).earthquake
    alone = with_only(alternatives, scenario)
    if scenario.stock is None:
        found: BuildingEvent | StockEvent = _on_building(
            scenario, alone, earthquake, Plan.of(None, precision, None, seed), context
        )
    else:
        from mcrisk.events.stock import DEFAULT_PRECISION, on_stock

        plan = Plan.of(None, DEFAULT_PRECISION if precision is None else precision, None, seed)
        found = on_stock(scenario, alone, earthquake, plan, context)
    # The regions of the scenario's other sources are not spare, though the earthquake lies in none of them.
    regions = list(dict.fromkeys(alternative.region for alternative in alternatives))
    untrue = set(notices_of(alone.hazard, regions)) - set(hazard.notices)
    notices += [notice for notice in found.notices if notice not in untrue]
    depths = sorted({alternative.earthquake.depth or 0.0 for alternative in alternatives})
    return replace(found, notices=tuple(notices), _depths=tuple(depths))


def _on_building(
    scenario: Scenario, alone: Scenario, earthquake: Earthquake, plan: Plan, context: RunContext
) -> BuildingEvent:
    case = replace(case_of(scenario), scenario=alone, years=None)
    integrated = metrics_by_name(case.integrate())
    if max(integrated.values()) < NEGLIGIBLE * RATE:
        plan = replace(plan, precision=_ANY_PRECISION)
    sampled = metrics_by_name(sample(case, plan, context).figures)
    values = {name: beside(times(value, 1 / RATE), integrated[name] / RATE) for name, value in sampled.items()}
    alarms = disagreement(values, case.integration_errors)
    shaking = RateCurve(case.curve.ln_levels, case.curve.rates / RATE)
    return BuildingEvent(
        scenario=scenario,
        seed=plan.seed,
        earthquake=earthquake,
        motion={f"{share:g}": float(np.exp(shaking.ln_level(1 - share))) for share in SHARES},
        collapse_probability=as_probability(values["collapse_probability"]),
        death_probability=as_probability(values["individual_risk"]),
        volume_loss=as_probability(values["volume_loss"]),
        **{metric.name: values[metric.name] for metric in ADDED_METRICS},  # type: ignore[arg-type]
        states={state.name: as_probability(values[f"states.{state.name}"]) for state in case.structure.states},
        agrees=not alarms,
        notices=(*alarms, *_cautions_of_event(case), *unused_sections(scenario, *ONE_BUILDING)),
        _shaking=shaking,
        _fragility=case.structure.collapse.probability(shaking.ln_levels),
    )


def _cautions_of_event(case: Case) -> list[str]:
    """The earthquake is modelled as the only zone, but the user knows it as an earthquake."""
    return [text.replace("Every zone", "The earthquake") if "Every zone" in text else text for text in cautions(case)]
