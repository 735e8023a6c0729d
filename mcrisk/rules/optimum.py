"""The capacity that costs least, building and expected losses together."""

import math
from dataclasses import dataclass

import numpy as np

from mcrisk.assessment.case import build_case
from mcrisk.building.metrics.standard import COLLAPSE_PROBABILITY, INDIVIDUAL_RISK
from mcrisk.core.errors import InputError, located
from mcrisk.rules.capacities import nominal_median
from mcrisk.rules.lifetime import LifetimeLosses, extend_to_lifetime
from mcrisk.rules.medians import with_common_median
from mcrisk.rules.solution import solve_capacity_factor
from mcrisk.scenario.scenario import Scenario


@dataclass(frozen=True)
class Option:
    """This row holds the costs and the risk of the building at one `median` capacity in g, before any capacity factor.

    Costs are in the scenario's currency, and `expected_loss` is discounted over the lifetime. `collapse_probability`
    and `individual_risk` are annual, and those of the worst year.
    """

    median: float
    construction_cost: float
    expected_loss: float
    total_cost: float
    collapse_probability: float
    individual_risk: float


@dataclass(frozen=True)
class Optimum:
    """This is the capacity that costs least, without and with the limits on risk.

    `chosen` is `economic`, unless that breaks the limit on the individual risk or on the group risk. `governs` is
    "cost", "individual risk" or "group risk".
    """

    economic: Option
    chosen: Option
    governs: str
    _curve: list[Option]


def economic_optimum(scenario: Scenario, limit: float, group_limit: float = 1.0) -> Optimum:
    """Return the cheapest capacity within `limit` on the individual risk and `group_limit` on annual collapse."""
    from scipy.optimize import minimize_scalar

    costs = scenario.costs
    if costs is None:
        raise InputError("is missing; give at least per_g and collapse, or leave the scenario out", "costs")
    case = with_common_median(build_case(extend_to_lifetime(scenario, costs.lifetime)))
    if not 0 < (median := nominal_median(case)) < math.inf:
        raise InputError("has a fragility that never passes 0.5, so no median to put a price on", "building")
    losses = LifetimeLosses.of(case, costs)

    def option(ln_median: float) -> Option:
        scaled = case.scale_capacity(math.exp(ln_median) / median)
        figures = scaled.integrate()
        built = costs.fixed + costs.per_g * math.exp(costs.exponent * ln_median)
        lost = losses.expected_loss(scaled)
        return Option(
            math.exp(ln_median), built, lost, built + lost, figures.collapse_probability, figures.individual_risk
        )

    grid = np.linspace(-9, 7, 161)
    curve = [option(x) for x in grid.tolist()]

    def cheapest(floor: float) -> Option:
        """The total can have two dips, since losses level off for a building that always fails."""
        points = np.r_[floor, grid[grid > floor]]
        best = int(
            np.argmin(
                [option(floor).total_cost, *(o.total_cost for o, x in zip(curve, grid, strict=True) if x > floor)]
            )
        )
        bounds = points[max(best - 1, 0)], points[min(best + 1, len(points) - 1)]
        found = minimize_scalar(lambda x: option(x).total_cost, bounds=bounds, options={"xatol": 1e-7})
        return min(option(floor), option(float(found.x)), key=lambda o: o.total_cost)

    economic = cheapest(float(grid[0]))
    factors = {}  # on the capacity, for each limit that the economic optimum breaks
    if economic.individual_risk > limit:
        with located(key="target"):
            factors["individual risk"] = solve_capacity_factor(case.scale_capacity, "median", INDIVIDUAL_RISK, limit)
    if economic.collapse_probability > group_limit:
        with located(key="area"):
            factors["group risk"] = solve_capacity_factor(
                case.scale_capacity, "median", COLLAPSE_PROBABILITY, group_limit
            )
    if not factors:
        return Optimum(economic, economic, "cost", curve)
    governs = max(factors, key=factors.__getitem__)
    return Optimum(economic, cheapest(math.log(factors[governs] * median)), governs, curve)
