"""A scenario's stock, ready to be simulated and integrated."""

from dataclasses import dataclass, replace

import numpy as np

from mcrisk.analytic.hazard_integral.one_site import site_hazard
from mcrisk.analytic.risk.required_capacity import solve_median
from mcrisk.building.building import Building
from mcrisk.building.capacity import Capacity
from mcrisk.building.fragility import Fragility
from mcrisk.building.structure import Structure, structure_of
from mcrisk.core.arrays import Ints
from mcrisk.core.errors import InputError, listing, located, unknown
from mcrisk.core.units import period_of
from mcrisk.hazard import geometry, gmpes
from mcrisk.hazard.design_action import DesignAction
from mcrisk.hazard.lognormal.lognormal_motion import LognormalMotion
from mcrisk.hazard.section import Hazard, typologies_of
from mcrisk.hazard.site import Site
from mcrisk.hazard.sites import Sites, sites_on
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.scenario.scenario import Scenario, sources_of
from mcrisk.scenario.stock import Inventory, Stock
from mcrisk.stocks.typologies import TypologyPart, parts_of

_REMOTE = 1000.0  # km


@dataclass(frozen=True)
class Correlations:
    range_km: float  # 0 for no spatial correlation, infinite for full
    between_shares: dict[str, float]  # by the name of the ground-motion model
    capacity: float


@dataclass(frozen=True)
class StockModel:
    hazard: SourceHazard
    by_measure: dict[str | None, SourceHazard]  # in that of each part
    inventory: Inventory
    sites: Sites
    parts: list[TypologyPart]
    correlations: Correlations

    @property
    def at_other_periods(self) -> dict[str, SourceHazard]:
        """The hazard in the measures of the typologies that do not answer to its own."""
        return {part.imt: self.by_measure[part.imt] for part in self.parts if part.collapses and part.imt}

    def site_of(self, row: int) -> Site:
        """Return the site of one row of the stock."""
        stock = self.inventory
        vs30 = None if np.isnan(stock.vs30[row]) else float(stock.vs30[row])
        return Site(lon=float(stock.lon[row]), lat=float(stock.lat[row]), vs30=vs30, mound=bool(stock.mound[row]))

    def under(self, scenario: Scenario, years: range | None = None) -> "StockModel":
        """The same buildings, under the hazard of these years or of another scenario."""
        by_measure = {imt: sources_of(scenario, imt, years) for imt in self.by_measure}
        return replace(self, hazard=by_measure[None], by_measure=by_measure)


def stock_model(scenario: Scenario) -> StockModel:
    stock = scenario.stock
    if stock is None:
        raise InputError("is missing; name the file of buildings in it", "stock")
    hazard = sources_of(scenario)
    for each in (each for each in scenario.logic_tree or () if each.of_building):
        raise InputError("varies [building], which a stock does not use; remove it", f"logic_tree.{each.name}")
    inventory = stock.inventory
    with located(key="stock"):
        _check_positions(hazard, inventory)
        sites = sites_on(hazard, inventory.lon, inventory.lat, inventory.vs30, inventory.mound)
        sites.refuse_problems(inventory.lines)
        correlations = Correlations(
            _correlation_range(stock, scenario.hazard), _between_shares(stock, hazard), stock.capacity_correlation
        )
    parts = []
    for number, name in enumerate(inventory.typologies):
        options = np.flatnonzero(inventory.typology == number)
        building = _building(scenario, name, inventory, options)
        imt = None if building.imt == scenario.hazard.imt else building.imt
        parts += parts_of(name, options, _structure(scenario, name, building), imt)
    by_measure = {imt: sources_of(scenario, imt) for imt in dict.fromkeys([None, *(part.imt for part in parts)])}
    model = StockModel(hazard, by_measure, inventory, sites, parts, correlations)
    for imt, other in model.at_other_periods.items():
        _check_period(hazard, other, sites, imt)
    return model


def _check_period(hazard: SourceHazard, other: SourceHazard, sites: Sites, imt: str) -> None:
    with located(key="typologies"):
        for motion in (motion for ground in sites.grounds for motion in other.motions_on(ground)):
            if not isinstance(motion, LognormalMotion):
                raise InputError(f"are in {imt} too, but with {motion.name} they must all be in the hazard's measure")
        if other.uses != hazard.uses or any((other.weights[k] != own).any() for k, own in hazard.weights.items()):
            raise InputError(f"are in {imt} too, for which the GMPEs or their weights differ; keep to one measure")


def _check_positions(hazard: SourceHazard, inventory: Inventory) -> None:
    """A building far from every zone would get a risk of 0, which is wrong if it is only misplaced."""
    vertices = np.concatenate([each.outline for each in hazard.ruptures])
    centre = geometry.centre_of(*vertices.T)
    radius = geometry.great_circle(vertices[:, 0], vertices[:, 1], *centre).max()
    away = geometry.great_circle(inventory.lon, inventory.lat, *centre) - radius
    swapped = (away > 200) & (geometry.great_circle(inventory.lat, inventory.lon, *centre) - radius < away / 4)
    for wrong, problem in [
        (swapped & (np.abs(inventory.lon) <= 90), "longitude and latitude are swapped"),
        (away > _REMOTE, f"more than {_REMOTE:g} km from every zone; check the coordinates"),
    ]:
        if wrong.any():
            raise InputError(f"{listing(inventory.lines[row] for row in np.flatnonzero(wrong))}: {problem}")


def default_range(period: float) -> float:
    """In km: Jayaram and Baker (2009), Earthq. Eng. Struct. Dyn. 38, 1687-1708."""
    return 8.5 + 17.2 * period if period < 1 else 22.0 + 3.7 * period


def _correlation_range(stock: Stock, hazard: Hazard) -> float:
    if stock.spatial_correlation != "exponential":
        return np.inf if stock.spatial_correlation == "full" else 0.0
    if (period := period_of(hazard.imt or "")) is None:  # an average, whose periods a model may define
        models = map(gmpes.built_in, gmpes.names())
        period = next((gmpe.default_period for gmpe in models if gmpe.default_imt == hazard.imt), None)
    if stock.correlation_range is None and period is None:
        raise InputError(f"is missing; {hazard.imt} has no period to take it from", "correlation_range")
    return stock.correlation_range or default_range(period or 0.0)


def _between_shares(stock: Stock, hazard: SourceHazard) -> dict[str, float]:
    shares, given, models = {}, stock.between_event_share, list(dict.fromkeys(use.gmpe for use in hazard.gmpes))
    for gmpe in models:
        if gmpe.splits_its_variance and given is not None and len(models) == 1:
            raise InputError(f"{gmpe.name} splits its own variance; remove it", "between_event_share")
        if (share := gmpe.between_share(hazard.hazard.imt or "") if given is None else given) is None:
            problem = f"is missing; {gmpe.name} has a total sigma alone, so give tau² / sigma², such as 0.25"
            raise InputError(problem, "between_event_share")
        shares[gmpe.name] = share
    return shares


def _building(scenario: Scenario, name: str, inventory: Inventory, options: Ints) -> Building:
    own, hazard = scenario.typologies or {}, scenario.hazard
    brought = [name for name, gmpe in typologies_of(hazard).items() if gmpe.default_imt == hazard.imt]
    if name not in own and name not in brought:
        lines = listing((inventory.lines[row] for row in inventory.row[options]), 5)
        raise InputError(f"{lines}: {unknown('typology', name, [*own, *brought])}", "stock")
    return own[name] if name in own else Building(typology=name)


def _structure(scenario: Scenario, name: str, building: Building) -> Structure:
    def solve(capacity: Capacity, unit: Fragility) -> float:
        if scenario.site is None:
            raise InputError("a capacity by design or target needs a [site] to be designed for; or give its median")
        return solve_median(
            DesignAction(site_hazard(sources_of(scenario, building.imt), scenario.site).curve), capacity, unit
        )

    if building.typology is None:
        with located(key=f"typologies.{name}"):
            return structure_of(building, solve)
    gmpe = typologies_of(scenario.hazard)[building.typology]
    if len(sources_of(scenario).gmpes) > 1:
        raise InputError(f"the typologies of a stock need {gmpe.name} alone, without other branches", "hazard.gmpe")
    return gmpe.typology(scenario.hazard, building.typology)
