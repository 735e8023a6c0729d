"""The assessment of a stock of buildings: the risk in each, and the group risk of all."""

from dataclasses import dataclass, field, replace
from typing import TypedDict, cast

import numpy as np
from numpy.typing import NDArray

from mcrisk.assessment.comparison import INCONCLUSIVE, MEETS, TOO_CLOSE, check_agreement
from mcrisk.assessment.notices.building import formula_margin
from mcrisk.assessment.sampling import SamplingPlan
from mcrisk.core.arrays import Bools, Floats, Ints
from mcrisk.core.errors import InputError
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.core.result import Columns, Result, Rows, Tables, field_values
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.scenario.scenario import Scenario
from mcrisk.scenario.stock import Inventory
from mcrisk.simulation.estimate import Estimate, attach_analytic_value, relative_error, tighten_upper_limit
from mcrisk.simulation.streams import DEFAULT_SEED
from mcrisk.stocks.accuracy import estimate_formula_errors, nominal_integration_error
from mcrisk.stocks.crowded_buildings import FnBounds, find_crowded_rows, select_critical_groups
from mcrisk.stocks.evidence import close_row_notices, short_curve_notices
from mcrisk.stocks.group_risk import NO_PEOPLE, Criterion, FnPoint, GroupRisk
from mcrisk.stocks.integral import StockIntegral
from mcrisk.stocks.model import build_stock_model
from mcrisk.stocks.notices import stock_notices
from mcrisk.stocks.sampling import DEFAULT_PRECISION, sample_stock
from mcrisk.stocks.simulation.stopping import misses_precision
from mcrisk.stocks.totals import COLLAPSES, DEATHS, AddedTotals, result_field
from mcrisk.stocks.years import StockPeriod, integrate_worst_year


@dataclass(frozen=True)
class TypologyCount:
    """The buildings of one typology. A building that may have several counts for each by its probability."""

    typology: str
    buildings: float
    above_target: float
    highest_risk: float


class BuildingColumns(TypedDict):
    """The table of buildings. It also has a column for each risk metric with a loss, after `collapse_rate`."""

    id: tuple[str, ...]
    lon: Floats
    lat: Floats
    typology: NDArray[np.str_]  # the likeliest
    count: Floats
    collapse_probability: Floats
    collapse_rate: Floats
    individual_risk: Floats
    expected_deaths: Floats  # in all the buildings of the row
    meets_target: Bools
    rank: Ints  # the order for strengthening, from 1: by individual risk, and then by expected deaths


@dataclass(frozen=True, kw_only=True)
class StockRisk(AddedTotals, Result):
    """The risk of a building stock. `to_frame()` has a row for each row of the stock.

    The totals are per year, and count every earthquake. Each risk metric with a loss has its total `expected_NAME`.
    The group verdict is on every number of deaths: `fn` lists round numbers, and `deciding_point` is the worst.
    With a `period`, all the other results are those of its worst year.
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
    _rows: BuildingColumns = field(repr=False)

    def _tables(self) -> Tables:
        tables: dict[str, Rows | Columns] = {
            "buildings": self._rows,
            "fn": {  # by column, so that the headings are written even without a point
                "deaths": [point.deaths for point in self.fn],
                "rate": [point.rate.estimate for point in self.fn],
                "rate_std_error": [point.rate.std_error for point in self.fn],
                "rate_ci95_low": [point.rate.ci95[0] for point in self.fn],
                "rate_ci95_high": [point.rate.ci95[1] for point in self.fn],
                "limit": [point.limit for point in self.fn],
            },
            "typologies": [field_values(count) for count in self.typologies],
        }
        if self.period:
            tables["years"] = [field_values(year) for year in self.period.by_year]
        return tables


def stock(
    scenario: Scenario,
    *,
    method: str | None = None,
    precision: float | None = None,
    years: float | None = None,
    seed: int = DEFAULT_SEED,
    context: RunContext = SERIAL,
) -> StockRisk:
    """Return the risk in each building of the scenario's stock, and the group risk of all.

    The risk in each building is integrated. The totals and the F-N curve are simulated, and the totals are checked
    against the sums of the integrals. `precision` (default 0.02) is the relative standard error of the expected
    deaths. The method "direct" needs `years`.
    """
    if method == "direct" and years is None:
        raise InputError("is missing; say how many years to simulate, such as 1e5", "years")
    if precision is None and years is None:
        precision = DEFAULT_PRECISION
    plan = SamplingPlan.from_options(method, precision, years, seed)

    model, integral, period = integrate_worst_year(scenario, build_stock_model(scenario), context.step(0, 2))
    assert scenario.stock is not None
    inventory = model.inventory
    target = scenario.target
    # The simulation shares the error of a formula's distribution, so that error is left out of their comparison.
    integration_error = max(nominal_integration_error(model), 2 * integral.error)
    formula_errors = estimate_formula_errors(model, integral).values()
    accuracy = integration_error + max((formula_margin(error) for error in formula_errors), default=0)

    crowded_rows = find_crowded_rows(model.parts, inventory, integral)
    criterion = Criterion.of(scenario.stock, crowded_rows, integral, min(accuracy, 1))
    critical_groups = select_critical_groups(crowded_rows, integral, criterion.deaths)
    sampling_context = context.step(1, 2)
    samples = sample_stock(model, integral, criterion, critical_groups, plan, sampling_context)
    simulated = samples.totals
    totals = {
        result_field(name): attach_analytic_value(total, integral.totals[name]) for name, total in simulated.items()
    }
    states = {
        name: attach_analytic_value(tighten_upper_limit(collapses, simulated[COLLAPSES]), integral.state_totals[name])
        for name, collapses in samples.general.states.items()
    }
    disagreements = check_agreement(totals, dict.fromkeys(totals, integration_error), counted=True)

    group_risk = None
    tail_events = 0
    if inventory.count @ (inventory.people_inside + inventory.outside) > 0:
        if disagreements:  # an integral that the simulation contradicts must not bound the curve
            criterion = replace(criterion, bounds=FnBounds())
        group_risk, tail_events = samples.assess_group_risk(criterion, sampling_context)
    has_reservation = any(part.structure.reservation for part in model.parts)
    fragility_is_confirmed = not has_reservation and all(error.is_confirmed for error in formula_errors)
    verdict, meets = _decide_group_verdict(group_risk, fragility_is_confirmed, agrees=not disagreements)

    notices = (
        *disagreements,
        *stock_notices(scenario, model, integral, samples.site_groups),
        *short_curve_notices(model, integral, target),
        *close_row_notices(integral, target, accuracy),
        *_precision_notices(simulated[DEATHS], plan.precision),
    )
    return StockRisk(
        scenario=scenario,
        seed=seed,
        method=plan.method,
        precision=plan.precision,
        years=samples.general.years,
        events=samples.events + tail_events,
        **totals,
        states=states,
        agrees=not disagreements,
        target=target,
        buildings=float(inventory.count.sum()),
        above_target=float(inventory.count[integral.individual_risk > target].sum()),
        typologies=_count_by_typology(inventory, integral, target),
        fn=group_risk.points if group_risk else [],
        deciding_point=group_risk.deciding_point if group_risk else None,
        group_verdict=verdict,
        meets_group_criterion=meets,
        period=period,
        read=scenario._read,
        notices=notices,
        _rows=_tabulate_buildings(inventory, integral, target),
    )


def _decide_group_verdict(
    group_risk: GroupRisk | None, fragility_is_confirmed: bool, *, agrees: bool
) -> tuple[str, bool | None]:
    """Return the verdict of the F-N curve, as far as the fragility curves and the check by integration support it."""
    if group_risk is None:
        return NO_PEOPLE, None
    if not fragility_is_confirmed:
        return INCONCLUSIVE, None
    verdict, meets = group_risk.verdict
    if verdict == MEETS and not agrees:
        return TOO_CLOSE, None
    return verdict, meets


def _precision_notices(deaths: Estimate, precision: float | None) -> list[Notice]:
    if precision and deaths.estimate and misses_precision(relative_error(deaths), precision):
        text = f"Sampling reached its limit before the expected deaths had a precision of {precision:g}."
        return [Notice(text, NoticeKind.ACCURACY, "precision")]
    return []


def _count_by_typology(inventory: Inventory, integral: StockIntegral, target: float) -> list[TypologyCount]:
    """Return the buildings of each typology, starting with the typology that has the most above the target."""
    risk_by_option = integral.individual_risk[inventory.row]
    buildings_by_option = inventory.count[inventory.row] * inventory.probability
    counts = []
    for number, name in enumerate(inventory.typologies):
        has_typology = inventory.typology == number
        if has_typology.any():
            buildings = buildings_by_option[has_typology]
            risks = risk_by_option[has_typology]
            above_target = float(buildings[risks > target].sum())
            counts.append(TypologyCount(name, float(buildings.sum()), above_target, float(risks.max())))
    return sorted(counts, key=lambda count: (-count.above_target, -count.highest_risk))


def _tabulate_buildings(inventory: Inventory, integral: StockIntegral, target: float) -> BuildingColumns:
    risks = integral.individual_risk
    options_by_probability = np.lexsort([-inventory.probability, inventory.row])  # within each row
    first_option_of_row = np.searchsorted(inventory.row, np.arange(len(risks)))
    likeliest_typology = inventory.typology[options_by_probability][first_option_of_row]
    rows_by_priority = np.lexsort([-integral.expected_deaths, -risks])
    columns = {
        "id": inventory.ids,
        "lon": inventory.lon,
        "lat": inventory.lat,
        "typology": np.array(inventory.typologies)[likeliest_typology],
        "count": inventory.count,
        "collapse_probability": integral.collapse_probability,
        "collapse_rate": integral.collapse_rate,
        **integral.losses,
        "individual_risk": risks,
        "expected_deaths": integral.expected_deaths,
        "meets_target": risks <= target,
        "rank": np.argsort(rows_by_priority) + 1,
    }
    return cast(BuildingColumns, columns)  # the names of the losses are known only at run time
