"""The consequences of one earthquake: for the scenario's stock if it has one, and otherwise for its building.

The earthquake becomes the only source of a scenario, with the very small annual rate `EVENT_RATE`. The usual samplers
and integrals then apply. Each annual metric, divided by that rate, is the value given the earthquake.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np

from mcrisk.assessment.case import build_case
from mcrisk.assessment.comparison import NEGLIGIBLE, check_agreement
from mcrisk.assessment.fractiles import FRACTILE_SHARES
from mcrisk.assessment.notices.hazard import check_case
from mcrisk.assessment.sampling import SamplingPlan, sample_case
from mcrisk.building.risk_metrics import ADDED_METRICS, AddedMetrics, metrics_by_name
from mcrisk.core.arrays import Floats
from mcrisk.core.notices import Notice
from mcrisk.core.result import Result, Tables
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.events.earthquake import EVENT_RATE, Earthquake, build_event_scenario, weigh_alternatives
from mcrisk.events.nearest_source import find_nearest_sources
from mcrisk.events.notices import describe_assumed_properties, describe_unused_features
from mcrisk.hazard.curves.rate_curve import RateCurve
from mcrisk.hazard.hazard_model import require_sources
from mcrisk.hazard.section import describe_hazard_inputs
from mcrisk.scenario.scenario import ONE_BUILDING, Scenario, timeless_model, unused_sections
from mcrisk.simulation.estimate import (
    Estimate,
    attach_analytic_value,
    clip_to_probability,
    estimate_columns,
    scale_estimate,
)
from mcrisk.simulation.streams import DEFAULT_SEED

if TYPE_CHECKING:
    from mcrisk.events.stock import StockEvent

_PRECISION_IF_NEGLIGIBLE = 2.0  # the far tail of a negligible result would keep the sampler going for minutes


@dataclass(frozen=True, kw_only=True)
class BuildingEvent(AddedMetrics, Result):
    """The probabilities of collapse and of death in one building, given that the `earthquake` occurs.

    `motion` has the fractiles of the ground motion at the site, in g. Where the sources allow several ruptures, the
    results are weighted means, and `earthquake` is the likeliest rupture.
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
    _shaking: RateCurve = field(repr=False)  # the probability of exceedance of each level, given the earthquake
    _fragility: Floats = field(repr=False)  # the probability of collapse at those levels
    _depths: tuple[float, ...] = field(default=(), repr=False)  # of the possible hypocentres, in km

    def _tables(self) -> Tables:
        names = ["collapse_probability", "death_probability", "volume_loss", *(metric.name for metric in ADDED_METRICS)]
        estimates = {name: getattr(self, name) for name in names}
        estimates |= {f"states.{name}": estimate for name, estimate in self.states.items()}
        return {"event": [{"figure": name, **estimate_columns(estimate)} for name, estimate in estimates.items()]}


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
) -> "BuildingEvent | StockEvent":
    """Return the consequences of an earthquake with its epicentre `at` (lon, lat).

    A property that is not given is taken from the nearest source, and a notice says so. Where that source has several
    depths or planes, or the logic tree varies it, the results are the weighted mean. Buildings that are given by a
    design rule keep the capacity that the scenario's own hazard gives them.
    """
    given = Earthquake(
        magnitude=magnitude,
        at=at,  # type: ignore[arg-type]  # Earthquake refuses anything but a pair, with a message for the user
        depth=depth,
        rake=rake,
        strike=strike,
        dip=dip,
        scaling=scaling,
    )
    refusal = "an event needs a GMPE; a curve does not tell what one earthquake does"
    model = require_sources(timeless_model(scenario), refusal)
    sources = find_nearest_sources(model, *given.at)
    alternatives = weigh_alternatives(given, sources)
    notices: list[Notice] = [
        *describe_assumed_properties(given, sources, alternatives),
        *describe_unused_features(given, sources, scenario),
    ]
    likeliest = next(iter(alternatives)).earthquake
    event_scenario = build_event_scenario(alternatives, scenario)

    result: BuildingEvent | StockEvent
    if scenario.stock is None:
        plan = SamplingPlan.from_options(None, precision, None, seed)
        result = _assess_building(scenario, event_scenario, likeliest, plan, context)
    else:
        from mcrisk.events.stock import DEFAULT_PRECISION, assess_stock_event

        plan = SamplingPlan.from_options(None, DEFAULT_PRECISION if precision is None else precision, None, seed)
        result = assess_stock_event(scenario, event_scenario, likeliest, plan, context)

    # Without the other sources, the settings for their regions seem unused. That is not true of the user's scenario.
    regions = list(dict.fromkeys(alternative.region for alternative in alternatives))
    misleading = set(describe_hazard_inputs(event_scenario.hazard, regions)) - set(model.notices)
    notices += [notice for notice in result.notices if notice not in misleading]
    depths = sorted({alternative.earthquake.depth or 0.0 for alternative in alternatives})
    return replace(result, notices=tuple(notices), _depths=tuple(depths))


def _assess_building(
    scenario: Scenario, event_scenario: Scenario, earthquake: Earthquake, plan: SamplingPlan, context: RunContext
) -> BuildingEvent:
    """Return the consequences for the building of `scenario`, under the hazard of `event_scenario`."""
    case = replace(build_case(scenario), scenario=event_scenario, years=None)
    integrated = metrics_by_name(case.integrate())
    if max(integrated.values()) < NEGLIGIBLE * EVENT_RATE:
        plan = replace(plan, precision=_PRECISION_IF_NEGLIGIBLE)
    simulated = metrics_by_name(sample_case(case, plan, context).metrics)
    given_event = {
        name: attach_analytic_value(scale_estimate(annual, 1 / EVENT_RATE), integrated[name] / EVENT_RATE)
        for name, annual in simulated.items()
    }
    disagreements = check_agreement(given_event, case.integration_errors)
    exceedance = RateCurve(case.hazard_curve.ln_levels, case.hazard_curve.rates / EVENT_RATE)
    notices = (
        *disagreements,
        *check_case(case, sources_name="The earthquake"),
        *unused_sections(scenario, *ONE_BUILDING),
    )
    return BuildingEvent(
        scenario=scenario,
        seed=plan.seed,
        earthquake=earthquake,
        motion={f"{share:g}": float(np.exp(exceedance.ln_level(1 - share))) for share in FRACTILE_SHARES},
        collapse_probability=clip_to_probability(given_event["collapse_probability"]),
        death_probability=clip_to_probability(given_event["individual_risk"]),
        volume_loss=clip_to_probability(given_event["volume_loss"]),
        # The fields of the added metrics exist only at run time.
        **{metric.name: given_event[metric.name] for metric in ADDED_METRICS},  # type: ignore[arg-type]
        states={
            state.name: clip_to_probability(given_event[f"states.{state.name}"]) for state in case.structure.states
        },
        agrees=not disagreements,
        notices=notices,
        _shaking=exceedance,
        _fragility=case.structure.collapse.probability(exceedance.ln_levels),
    )
