"""The consequences of one earthquake: for the scenario's stock if it has one, and else for its building."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mcrisk.assessment.case import case_of
from mcrisk.assessment.cautions import cautions
from mcrisk.assessment.comparison import disagreement, integration_error
from mcrisk.assessment.fractiles import SHARES
from mcrisk.assessment.sampling import Plan, sample
from mcrisk.building.figures import flattened
from mcrisk.core.arrays import Floats
from mcrisk.core.parallel import Progress, Workers
from mcrisk.core.result import Result
from mcrisk.events.earthquake import RATE, Earthquake, completed, with_only
from mcrisk.hazard.rate_curve import RateCurve
from mcrisk.scenario.scenario import ONE_BUILDING, Scenario, unused_sections
from mcrisk.simulation.estimate import Estimate, as_probability, beside, estimate_columns, times
from mcrisk.simulation.streams import DEFAULT_SEED


@dataclass(frozen=True, kw_only=True)
class BuildingEvent(Result):
    """Probabilities, given the `earthquake`. `motion` has its fractiles in g at the site."""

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

    def _tables(self) -> dict[str, Any]:
        figures = {name: getattr(self, name) for name in ("collapse_probability", "death_probability", "volume_loss")}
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
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Any:
    """An earthquake `at` (lon, lat). What is not given is that of the nearest source, and a notice says so.

    Buildings that are given by a design keep the capacity that the scenario's own hazard gives them.
    """
    keys: dict[str, Any] = {"at": at, "depth": depth, "rake": rake, "strike": strike, "dip": dip, "scaling": scaling}
    earthquake, zone, notices = completed(Earthquake(magnitude=magnitude, **keys), scenario)
    alone, workers = with_only(zone, scenario), Workers(jobs, scheduler)
    if scenario.stock is None:
        found: Result = _on_building(
            scenario, alone, earthquake, Plan.of(None, precision, None, seed), workers, progress
        )
    else:
        from mcrisk.events.stock import DEFAULT_PRECISION, on_stock

        plan = Plan.of(None, DEFAULT_PRECISION if precision is None else precision, None, seed)
        found = on_stock(scenario, alone, earthquake, plan, workers, progress)
    return replace(found, notices=(*notices, *found.notices))


def _on_building(
    scenario: Scenario, alone: Scenario, earthquake: Earthquake, plan: Plan, workers: Workers, progress: Progress | None
) -> BuildingEvent:
    case = replace(case_of(scenario), scenario=alone, years=None)
    integrated, sampled = flattened(case.integrate()), flattened(sample(case, plan, workers, progress).figures)
    values = {name: beside(times(value, 1 / RATE), integrated[name] / RATE) for name, value in sampled.items()}
    alarms = disagreement(values, dict.fromkeys(values, integration_error(case.hazard_of())))
    shaking = RateCurve(case.curve.ln_levels, case.curve.rates / RATE)
    return BuildingEvent(
        scenario=scenario,
        seed=plan.seed,
        earthquake=earthquake,
        motion={f"{share:g}": float(np.exp(shaking.ln_level(1 - share))) for share in SHARES},
        collapse_probability=as_probability(values["collapse_probability"]),
        death_probability=as_probability(values["individual_risk"]),
        volume_loss=as_probability(values["volume_loss"]),
        states={state.name: as_probability(values[f"states.{state.name}"]) for state in case.structure.states},
        agrees=not alarms,
        notices=(*alarms, *cautions(case), *unused_sections(scenario, *ONE_BUILDING)),
        _shaking=shaking,
        _fragility=case.structure.collapse.probability(shaking.ln_levels),
    )
