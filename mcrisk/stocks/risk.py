"""A stock of buildings: the risk in each, and the group risk of all."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mcrisk.assessment.comparison import INCONCLUSIVE, TOO_CLOSE, disagreement, integration_error
from mcrisk.assessment.notices.building import formula_margin
from mcrisk.assessment.notices.hazard import MATTERS, ground_cautions, out_of_range
from mcrisk.assessment.sampling import Plan
from mcrisk.building.capacity import capacity_keys, way_of
from mcrisk.core.errors import InputError
from mcrisk.core.result import Result
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.scenario.scenario import Scenario, period_notices, unused_sections
from mcrisk.scenario.stock import Inventory
from mcrisk.simulation.estimate import Estimate, at_most, beside, estimate_columns, relative_error
from mcrisk.simulation.streams import DEFAULT_SEED
from mcrisk.stocks.accuracy import accuracy_notices, formula_errors
from mcrisk.stocks.crowded_buildings import FnBounds, critical_groups, own_curves
from mcrisk.stocks.evidence import close_row_notices, held_curve_notices, typology_notices
from mcrisk.stocks.group_risk import NO_PEOPLE, Criterion, FnPoint
from mcrisk.stocks.integral import StockIntegral
from mcrisk.stocks.model import StockModel, stock_model
from mcrisk.stocks.sampling import DEFAULT_PRECISION, sample_stock
from mcrisk.stocks.simulation.earthquakes import StockEvents
from mcrisk.stocks.simulation.fields import grid_step
from mcrisk.stocks.simulation.stopping import misses_precision
from mcrisk.stocks.simulation.strata import GENERAL
from mcrisk.stocks.totals import (
    COLLAPSES,
    DEATHS,
    AddedTotals,
    result_field,
)
from mcrisk.stocks.years import StockPeriod, in_worst_year

_LEAST_ERROR = 0.005  # the integral over many sites is coarser than that at one


@dataclass(frozen=True)
class TypologyCount:
    """A building that may be of several typologies counts for each by its probability."""

    typology: str
    buildings: float
    above_target: float
    highest_risk: float


@dataclass(frozen=True, kw_only=True)
class StockRisk(AddedTotals, Result):
    """Totals are a year and count every earthquake. `to_frame()` has a row for each row of the stock.

    The group verdict is on every number of deaths: `fn` lists round ones, and `deciding_point` is the worst.
    With a `period`, all else is of its worst year.
    """

    scenario: Scenario
    seed: int
    method: str
    precision: float | None
    years: int | None
    events: int
    expected_deaths: Estimate
    expected_collapses: Estimate
    expected_volume_loss: Estimate
    states: dict[str, Estimate]
    agrees: bool
    target: float
    buildings: float
    above_target: float
    typologies: list[TypologyCount]
    fn: list[FnPoint]
    deciding_point: FnPoint | None = None
    group_verdict: str
    meets_group_criterion: bool | None
    period: StockPeriod | None = None
    _rows: dict[str, Any] = field(repr=False)

    def _tables(self) -> dict[str, Any]:
        rates = [estimate_columns(point.rate, "rate") for point in self.fn]
        fn = {
            "deaths": [point.deaths for point in self.fn],
            **{
                key: [row[key] for row in rates]
                for key in ("rate", "rate_std_error", "rate_ci95_low", "rate_ci95_high")
            },
            "limit": [point.limit for point in self.fn],
        }
        tables = {"buildings": self._rows, "fn": fn, "typologies": [vars(count) for count in self.typologies]}
        return tables | ({"years": list(map(vars, self.period.by_year))} if self.period else {})


def stock(
    scenario: Scenario,
    *,
    method: str | None = None,
    precision: float | None = None,
    years: float | None = None,
    seed: int = DEFAULT_SEED,
    context: RunContext = SERIAL,
) -> StockRisk:
    """Each building by integration; totals and the F-N curve by simulation, checked against the integrated sums.

    `precision` (default 0.02) is that of the expected deaths. Method "direct" needs `years`.
    """
    if method == "direct" and years is None:
        raise InputError("is missing; say how many years to simulate, such as 1e5", "years")
    plan = Plan.of(method, DEFAULT_PRECISION if precision is None and years is None else precision, years, seed)
    model, integral, period = in_worst_year(scenario, stock_model(scenario), context.step(0, 2))
    assert scenario.stock is not None
    inventory = model.inventory
    accuracy, curves = max(accuracy_of(model), 2 * integral.error), own_curves(model.parts, inventory, integral)
    formulas = formula_errors(model, integral).values()
    of_formulas = max((formula_margin(error) for error in formulas), default=0)
    criterion = Criterion.of(scenario.stock, curves, integral, min(accuracy + of_formulas, 1))
    groups = critical_groups(curves, integral, criterion.deaths)
    samples = sample_stock(model, integral, criterion, groups, plan, context.step(1, 2))
    collapses, deaths = samples.totals[COLLAPSES], samples.totals[DEATHS]
    totals = {result_field(name): beside(value, integral.totals[name]) for name, value in samples.totals.items()}
    alarms = disagreement(totals, dict.fromkeys(totals, accuracy), counted=True)
    notices = alarms + stock_notices(scenario, model, integral, samples.samplers[GENERAL].events)
    notices += held_curve_notices(model, integral, scenario.target)
    notices += close_row_notices(integral, scenario.target, accuracy + of_formulas)
    group, more_events, verdict, meets = None, 0, NO_PEOPLE, None
    if inventory.count @ (inventory.people_inside + inventory.outside):
        # An integral that the simulation contradicts must not bound the curve.
        group, more_events = samples.group_risk(replace(criterion, bounds=FnBounds()) if alarms else criterion)
        verdict, meets = (TOO_CLOSE, None) if alarms and group.verdict[1] else group.verdict
        if any(part.structure.reservation for part in model.parts) or not all(each.is_confirmed for each in formulas):
            verdict, meets = INCONCLUSIVE, None
        if plan.precision and deaths.estimate and misses_precision(relative_error(deaths), plan.precision):
            notices.append(
                f"Sampling reached its limit before the expected deaths had a precision of {plan.precision:g}."
            )
    risks = integral.by_row["individual_risk"]
    return StockRisk(
        scenario=scenario,
        seed=seed,
        method=plan.method,
        precision=plan.precision,
        years=samples.samples[GENERAL].years,
        events=samples.events + more_events,
        **totals,
        states={
            name: beside(at_most(value, collapses), integral.states[name])
            for name, value in samples.samples[GENERAL].states.items()
        },
        agrees=not alarms,
        target=scenario.target,
        buildings=float(inventory.count.sum()),
        above_target=float(inventory.count[risks > scenario.target].sum()),
        typologies=_by_typology(inventory, integral, scenario.target),
        fn=group.points if group else [],
        deciding_point=group.deciding_point if group else None,
        group_verdict=verdict,
        meets_group_criterion=meets,
        period=period,
        read=scenario._read,
        notices=tuple(notices),
        _rows=_rows(inventory, integral, scenario.target),
    )


def accuracy_of(model: StockModel) -> float:
    return max(2 * integration_error(model.hazard), _LEAST_ERROR)


def _by_typology(inventory: Inventory, integral: StockIntegral, target: float) -> list[TypologyCount]:
    risks, weights = (
        integral.by_row["individual_risk"][inventory.row],
        inventory.count[inventory.row] * inventory.probability,
    )
    counts = [
        TypologyCount(
            name, float(weights[own].sum()), float(weights[own & (risks > target)].sum()), float(risks[own].max())
        )
        for number, name in enumerate(inventory.typologies)
        if (own := inventory.typology == number).any()
    ]
    return sorted(counts, key=lambda count: (-count.above_target, -count.highest_risk))


def _rows(inventory: Inventory, integral: StockIntegral, target: float) -> dict[str, Any]:
    """`rank` orders the rows for strengthening: by individual risk, and then by expected deaths."""
    risks = integral.by_row["individual_risk"]
    order = np.lexsort([-inventory.probability, inventory.row])
    likeliest = inventory.typology[order][np.searchsorted(inventory.row, np.arange(len(risks)))]
    return {
        "id": inventory.ids,
        "lon": inventory.lon,
        "lat": inventory.lat,
        "typology": np.array(inventory.typologies)[likeliest],
        "count": inventory.count,
        **integral.by_row,
        "meets_target": risks <= target,
        "rank": np.argsort(np.lexsort([-integral.by_row["expected_deaths"], -risks])) + 1,
    }


def stock_notices(scenario: Scenario, model: StockModel, integral: StockIntegral, events: StockEvents) -> list[str]:
    notices, range_km = [*scenario._notices, *period_notices(scenario)], model.correlations.range_km
    notices += unused_sections(scenario, "stock", "typologies", *["site"] * _designed(scenario))
    notices += ground_cautions(model.hazard, model.sites) + accuracy_notices(model, integral)
    for motion, outside in zip(model.hazard.motions_on(model.sites.grounds[0]), integral.out_of_range, strict=True):
        if (share := outside / (integral.totals["collapses"] or 1)) >= MATTERS:
            notices.append(out_of_range(motion, f"{share:.0%}", "the collapse rate"))
    notices += typology_notices(model)
    if (
        events.site_groups.cell
        and range_km < np.inf
        and (step := grid_step(events.site_groups.points, range_km)) > range_km / 10
    ):
        notices.append(
            f"The stock is so wide that residuals are drawn on a {step:.2g} km grid, which overstates correlation."
        )
    return list(dict.fromkeys(notices))


def _designed(scenario: Scenario) -> bool:
    """Whether a typology is designed for the scenario's site."""
    buildings = (scenario.typologies or {}).values()
    capacities = (part for whole in buildings for part in (whole, *(whole.states or ()), *whole.falling_objects))
    return any(way_of(capacity).on_hazard for capacity in capacities if capacity_keys(capacity))
