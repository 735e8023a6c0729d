"""A scenario's stock, checked and ready to be simulated and integrated."""

from dataclasses import dataclass, replace

import numpy as np

from mcrisk.analytic.hazard_integral.one_site import compute_site_hazard
from mcrisk.analytic.risk.required_capacity import solve_median
from mcrisk.building.building import Building
from mcrisk.building.fragility import Fragility
from mcrisk.building.requirement import Requirement
from mcrisk.building.structure import Structure, apply_capacity_factor, build_structure
from mcrisk.core.arrays import Bools, Ints
from mcrisk.core.errors import InputError, listing, located, unknown
from mcrisk.core.units import period_of
from mcrisk.hazard import geometry, gmpes
from mcrisk.hazard.design_action import DesignAction
from mcrisk.hazard.hazard_model import require_sources
from mcrisk.hazard.lognormal.lognormal_motion import LognormalMotion
from mcrisk.hazard.section import Hazard, find_typologies
from mcrisk.hazard.site import Site
from mcrisk.hazard.sites import Sites, group_sites
from mcrisk.hazard.source_hazard import SourceHazard
from mcrisk.scenario.scenario import Scenario, build_design_hazard, build_source_hazard
from mcrisk.scenario.stock import Inventory, Stock
from mcrisk.stocks.typologies import TypologyPart, split_into_parts

_REMOTE_DISTANCE = 1000.0  # km from the sources, beyond which a building is taken to be misplaced
_SUSPECT_DISTANCE = 200.0  # km, beyond which its coordinates are tested for a swap


@dataclass(frozen=True)
class Correlations:
    """The correlations between the buildings of a stock. They affect the F-N curve, but no expected value."""

    range_km: float  # h_0 of Eq. (4.2); 0 for no spatial correlation, and infinite for full correlation
    between_shares: dict[str, float]  # γ of Eq. (4.1), by the name of the GMPE
    capacity: float  # ρ_T of Eq. (4.3)


@dataclass(frozen=True)
class StockModel:
    """The hazard, the buildings and the correlations of a stock."""

    hazard: SourceHazard
    hazard_by_imt: dict[str | None, SourceHazard]  # in the intensity measure of each part; None gives `hazard`
    inventory: Inventory
    sites: Sites
    parts: list[TypologyPart]
    correlations: Correlations
    years: range | None = None  # those of a period that the hazard counts; None for the first

    @property
    def hazards_at_other_periods(self) -> dict[str, SourceHazard]:
        """The hazard in each intensity measure, other than its own, that a main structure responds to."""
        return {part.imt: self.hazard_by_imt[part.imt] for part in self.parts if part.is_main and part.imt}

    def site_of(self, row: int) -> Site:
        """Return the site of one row of the stock."""
        inventory = self.inventory
        return Site(
            lon=float(inventory.lon[row]),
            lat=float(inventory.lat[row]),
            vs30=None if np.isnan(inventory.vs30[row]) else float(inventory.vs30[row]),
            mound=bool(inventory.mound[row]),
        )

    def with_hazard_of(self, scenario: Scenario, years: range | None = None) -> "StockModel":
        """Return the same buildings under the hazard of a scenario in these years. They are not redesigned."""
        hazard_by_imt = {imt: build_source_hazard(scenario, imt, years) for imt in self.hazard_by_imt}
        return replace(self, hazard=hazard_by_imt[None], hazard_by_imt=hazard_by_imt, years=years)


def build_stock_model(scenario: Scenario, designed_on: Scenario | None = None) -> StockModel:
    """Return the model of a scenario's stock, or raise an InputError if it does not fit the scenario.

    Design rules are applied to the site and the hazard of `designed_on`, which by default is the same scenario.
    """
    stock = scenario.stock
    if stock is None:
        raise InputError("is missing; name the file of buildings in it", "stock")
    hazard = build_source_hazard(scenario)
    for branch_set in scenario.logic_tree or ():
        if branch_set.of_building:
            problem = "varies [building], which a stock does not use; remove it"
            raise InputError(problem, f"logic_tree.{branch_set.name}")

    inventory = stock.inventory
    with located(key="stock"):
        _check_positions(hazard, inventory)
        sites = group_sites(hazard, inventory.lon, inventory.lat, inventory.vs30, inventory.mound)
        sites.refuse_problems(inventory.lines)
        correlations = Correlations(
            range_km=_choose_correlation_range(stock, scenario.hazard),
            between_shares=_choose_between_shares(stock, hazard),
            capacity=stock.capacity_correlation,
        )

    parts = []
    for number, name in enumerate(inventory.typologies):
        options = np.flatnonzero(inventory.typology == number)
        building = _find_building(scenario, name, inventory, options)
        imt = None if building.imt == scenario.hazard.imt else building.imt
        structure = _build_structure(scenario, name, building, designed_on or scenario)
        parts += split_into_parts(name, options, structure, imt)

    imts = dict.fromkeys([None, *(part.imt for part in parts)])
    hazard_by_imt = {imt: build_source_hazard(scenario, imt) for imt in imts}
    model = StockModel(hazard, hazard_by_imt, inventory, sites, parts, correlations)
    for imt, other_hazard in model.hazards_at_other_periods.items():
        _check_other_period(hazard, other_hazard, sites, imt)
    return model


def _check_other_period(hazard: SourceHazard, other: SourceHazard, sites: Sites, imt: str) -> None:
    """Refuse a second intensity measure unless it has the same lognormal GMPEs, with the same weights."""
    with located(key="typologies"):
        for conditions in sites.conditions:
            for motion in other.build_ground_motions(conditions):
                if not isinstance(motion, LognormalMotion):
                    problem = f"are in {imt} too, but with {motion.name} they must all be in the hazard's measure"
                    raise InputError(problem)
        if other.gmpe_keys != hazard.gmpe_keys or any(
            (other.weights[key] != weights).any() for key, weights in hazard.weights.items()
        ):
            raise InputError(f"are in {imt} too, for which the GMPEs or their weights differ; keep to one measure")


def _check_positions(hazard: SourceHazard, inventory: Inventory) -> None:
    """Refuse buildings far from every source. They would get a risk of 0, which is wrong if they are only misplaced."""
    vertices = np.concatenate([rupture_set.outline for rupture_set in hazard.ruptures])
    centre = geometry.centre_of(*vertices.T)
    radius = geometry.great_circle(vertices[:, 0], vertices[:, 1], *centre).max()
    # Both distances are to the circle around all sources.
    distance = geometry.great_circle(inventory.lon, inventory.lat, *centre) - radius
    distance_if_swapped = geometry.great_circle(inventory.lat, inventory.lon, *centre) - radius

    def refuse(is_wrong: Bools, problem: str) -> None:
        if is_wrong.any():
            raise InputError(f"{listing(inventory.lines[row] for row in np.flatnonzero(is_wrong))}: {problem}")

    is_swapped = (distance > _SUSPECT_DISTANCE) & (distance_if_swapped < distance / 4) & (np.abs(inventory.lon) <= 90)
    refuse(is_swapped, "longitude and latitude are swapped")
    refuse(distance > _REMOTE_DISTANCE, f"more than {_REMOTE_DISTANCE:g} km from every zone; check the coordinates")


def default_correlation_range(period: float) -> float:
    """Return the range h_0 of Eq. (4.2) in km, for a spectral period in s.

    The source is Jayaram and Baker (2009), Earthq. Eng. Struct. Dyn. 38, 1687-1708.
    """
    return 8.5 + 17.2 * period if period < 1 else 22.0 + 3.7 * period


def _choose_correlation_range(stock: Stock, hazard: Hazard) -> float:
    if stock.spatial_correlation == "full":
        return np.inf
    if stock.spatial_correlation == "none":
        return 0.0
    if stock.correlation_range is not None:
        return stock.correlation_range
    period = period_of(hazard.imt or "")
    if period is None:  # an average over periods, for which a GMPE may define a typical one
        built_in = map(gmpes.built_in, gmpes.names())
        period = next((gmpe.default_period for gmpe in built_in if gmpe.default_imt == hazard.imt), None)
    if period is None:
        raise InputError(f"is missing; {hazard.imt} has no period to take it from", "correlation_range")
    return default_correlation_range(period)


def _choose_between_shares(stock: Stock, hazard: SourceHazard) -> dict[str, float]:
    """Return the between-event share of the variance for each GMPE: that of the scenario, or else the GMPE's own."""
    stated_share = stock.between_event_share
    used_gmpes = list(dict.fromkeys(use.gmpe for use in hazard.gmpes))
    shares = {}
    for gmpe in used_gmpes:
        if gmpe.splits_its_variance and stated_share is not None and len(used_gmpes) == 1:
            raise InputError(f"{gmpe.name} splits its own variance; remove it", "between_event_share")
        share = gmpe.between_event_variance_share(hazard.hazard.imt or "") if stated_share is None else stated_share
        if share is None:
            problem = f"is missing; {gmpe.name} has a total sigma alone, so give tau² / sigma², such as 0.25"
            raise InputError(problem, "between_event_share")
        shares[gmpe.name] = share
    return shares


def _find_building(scenario: Scenario, name: str, inventory: Inventory, options: Ints) -> Building:
    """Return the typology of this name: that of the scenario, or else one that comes with a GMPE."""
    defined = scenario.typologies or {}
    hazard = scenario.hazard
    built_in = [typology for typology, gmpe in find_typologies(hazard).items() if gmpe.default_imt == hazard.imt]
    if name in defined:
        return defined[name]
    if name in built_in:
        return Building(typology=name)
    lines = listing((inventory.lines[row] for row in inventory.row[options]), 5)
    raise InputError(f"{lines}: {unknown('typology', name, [*defined, *built_in])}", "stock")


def _build_structure(scenario: Scenario, name: str, building: Building, designed_on: Scenario) -> Structure:
    """Return the fragility curves of a typology. A designed capacity is designed for the site of `designed_on`."""

    def design_median(requirement: Requirement, unit_curve: Fragility) -> float:
        if designed_on.site is None:
            raise InputError("a capacity by design or target needs a [site] to be designed for; or give its median")
        design_hazard = require_sources(build_design_hazard(designed_on, building.imt))
        hazard_curve = compute_site_hazard(design_hazard, designed_on.site).curve
        return solve_median(DesignAction(hazard_curve), requirement, unit_curve)

    if building.typology is None:
        with located(key=f"typologies.{name}"):
            return build_structure(building, design_median)
    gmpe = find_typologies(scenario.hazard)[building.typology]
    if len(build_source_hazard(scenario).gmpes) > 1:
        raise InputError(f"the typologies of a stock need {gmpe.name} alone, without other branches", "hazard.gmpe")
    return apply_capacity_factor(gmpe.typology(scenario.hazard, building.typology), building)
