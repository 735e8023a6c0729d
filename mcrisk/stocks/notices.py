"""The notices that a stock gets both for its annual risk and for one earthquake."""

import numpy as np

from mcrisk.assessment.notices.hazard import NOTABLE_SHARE, check_site_conditions, describe_out_of_range
from mcrisk.building.capacity import capacity_keys, way_of
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.scenario.scenario import Scenario, period_notices, unused_sections
from mcrisk.stocks.accuracy import accuracy_notices
from mcrisk.stocks.evidence import typology_notices
from mcrisk.stocks.integral import StockIntegral
from mcrisk.stocks.model import StockModel
from mcrisk.stocks.simulation.fields import choose_grid_step
from mcrisk.stocks.simulation.site_groups import SiteGroups
from mcrisk.stocks.totals import COLLAPSES


def stock_notices(
    scenario: Scenario, model: StockModel, integral: StockIntegral, site_groups: SiteGroups
) -> list[Notice]:
    """Return the notices on the scenario, the hazard, the typologies and the accuracy, without repeats."""
    notices = [
        *scenario._notices,
        *period_notices(scenario),
        *unused_sections(scenario, *sections_used_by_stock(scenario)),
        *integral_notices(model, integral),
        *_coarse_grid_notices(site_groups, model.correlations.range_km),
    ]
    return list(dict.fromkeys(notices))


def integral_notices(model: StockModel, integral: StockIntegral) -> list[Notice]:
    """Return the notices on the sites, the GMPEs, the typologies and the accuracy of the integral."""
    return [
        *check_site_conditions(model.hazard, model.sites),
        *accuracy_notices(model, integral),
        *_out_of_range_notices(model, integral),
        *typology_notices(model),
    ]


def sections_used_by_stock(scenario: Scenario) -> list[str]:
    """Return the sections of the scenario that a stock uses, besides the hazard."""
    return ["stock", "typologies", "site"] if _has_designed_typology(scenario) else ["stock", "typologies"]


def _has_designed_typology(scenario: Scenario) -> bool:
    """Return whether any capacity of a typology is designed for the hazard at the scenario's site."""
    for building in (scenario.typologies or {}).values():
        capacities = (building, *(building.states or ()), *building.falling_objects)
        if any(way_of(capacity).on_hazard for capacity in capacities if capacity_keys(capacity)):
            return True
    return False


def _out_of_range_notices(model: StockModel, integral: StockIntegral) -> list[Notice]:
    """Return a notice for each GMPE if earthquakes outside its range cause a notable share of the collapses."""
    notices: list[Notice] = []
    motions = model.hazard.build_ground_motions(model.sites.conditions[0])
    for motion, collapses in zip(motions, integral.out_of_range_collapses, strict=True):
        share = collapses / (integral.totals[COLLAPSES] or 1)
        if share >= NOTABLE_SHARE:
            notices.append(describe_out_of_range(motion, f"{share:.0%}", "the collapse rate"))
    return notices


def _coarse_grid_notices(site_groups: SiteGroups, range_km: float) -> list[Notice]:
    if not site_groups.cell_side or range_km == np.inf:
        return []
    step = choose_grid_step(site_groups.points, range_km)
    if step <= range_km / 10:
        return []
    text = f"The stock is so wide that residuals are drawn on a {step:.2g} km grid, which overstates correlation."
    return [Notice(text, NoticeKind.ACCURACY, "stock.correlation_range")]
