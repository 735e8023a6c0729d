"""Monte Carlo seismic reliability, checked by integration and FORM.

Accelerations are in g, distances in km, and rates per year.

>>> import mcrisk
>>> mcrisk.run("groningen").verdict
'does not meet'
"""

import importlib
from typing import TYPE_CHECKING, Any

from mcrisk.core.version import VERSION

if TYPE_CHECKING:
    from mcrisk.assessment.hazard_curve import HazardCurve, hazard_curve
    from mcrisk.assessment.hazard_map import HazardMap, hazard_map
    from mcrisk.assessment.risk import Assessment, FormResult, Integral, Simulation, form, integrate, run, simulate
    from mcrisk.batches.batch import Batch, batch
    from mcrisk.building.building import Building, CollapseState, FallingObject
    from mcrisk.building.oscillator import Oscillator
    from mcrisk.building.resistance.resistance import Resistance
    from mcrisk.building.ways.solved import Design
    from mcrisk.core.distribution import Distribution
    from mcrisk.core.errors import InputError, McriskError
    from mcrisk.core.result import Result
    from mcrisk.dynamics.analysis import Analysis, analyse
    from mcrisk.dynamics.selection import Selection, records
    from mcrisk.events.event import BuildingEvent, event
    from mcrisk.events.stock import StockEvent
    from mcrisk.fits.catalogue import CatalogueFit, fit_catalogue
    from mcrisk.fits.forecast import ForecastFit, fit_forecast
    from mcrisk.fits.stripes import StripeFit, fit_stripes
    from mcrisk.formats.buildings.stock import Stock
    from mcrisk.formats.groningen import load_groningen_tables
    from mcrisk.formats.scenarios.bundled import init
    from mcrisk.formats.scenarios.reader import load
    from mcrisk.hazard.curves.given_curve import Curve
    from mcrisk.hazard.section import Hazard
    from mcrisk.hazard.seismicity.timeline import Activity, Period
    from mcrisk.hazard.site import Site
    from mcrisk.hazard.sources.fault import Fault
    from mcrisk.hazard.sources.zone import Zone
    from mcrisk.report.plotting import figures
    from mcrisk.rules.calibration import Calibration, calibrate
    from mcrisk.rules.check import RuleCheck, check_rule
    from mcrisk.rules.targets import Targets, targets
    from mcrisk.scenario.logic_tree import Alternatives
    from mcrisk.scenario.map import Map
    from mcrisk.scenario.rule import Costs, Rule
    from mcrisk.scenario.scenario import Scenario
    from mcrisk.simulation.estimate import Estimate
    from mcrisk.stocks.risk import StockRisk, stock
    from mcrisk.studies.study import Study, study
    from mcrisk.validation.published import Validation, validate

__version__ = VERSION

__all__ = [
    "Activity", "Alternatives", "Analysis", "Assessment", "Batch", "Building", "BuildingEvent", "Calibration",
    "CatalogueFit", "CollapseState", "Costs", "Curve", "Design", "Distribution", "Estimate", "FallingObject", "Fault",
    "ForecastFit", "FormResult", "Hazard", "HazardCurve", "HazardMap", "InputError", "Integral", "Map", "McriskError",
    "Oscillator", "Period", "Resistance", "Result", "Rule", "RuleCheck", "Scenario", "Selection", "Simulation", "Site",
    "Stock", "StockEvent", "StockRisk", "StripeFit", "Study", "Targets", "Validation", "Zone", "analyse", "batch",
    "calibrate", "check_rule", "event", "figures", "fit_catalogue", "fit_forecast", "fit_stripes", "form",
    "hazard_curve", "hazard_map", "init", "integrate", "load", "load_groningen_tables", "records", "run", "simulate",
    "stock", "study", "targets", "validate",
]  # fmt: skip

# Loaded on first use, so that `mcrisk --help` starts without NumPy.
_MODULES = {
    "assessment.hazard_curve": "HazardCurve hazard_curve",
    "assessment.hazard_map": "HazardMap hazard_map",
    "assessment.risk": "Assessment FormResult Integral Simulation form integrate run simulate",
    "batches.batch": "Batch batch",
    "building.building": "Building CollapseState FallingObject",
    "building.oscillator": "Oscillator",
    "building.resistance.resistance": "Resistance",
    "building.ways.solved": "Design",
    "core.distribution": "Distribution",
    "core.errors": "InputError McriskError",
    "core.result": "Result",
    "dynamics.analysis": "Analysis analyse",
    "dynamics.selection": "Selection records",
    "events.event": "BuildingEvent event",
    "events.stock": "StockEvent",
    "fits.catalogue": "CatalogueFit fit_catalogue",
    "fits.forecast": "ForecastFit fit_forecast",
    "fits.stripes": "StripeFit fit_stripes",
    "formats.buildings.stock": "Stock",
    "formats.groningen": "load_groningen_tables",
    "formats.scenarios.bundled": "init",
    "formats.scenarios.reader": "load",
    "hazard.curves.given_curve": "Curve",
    "hazard.section": "Hazard",
    "hazard.site": "Site",
    "hazard.sources.fault": "Fault",
    "hazard.sources.zone": "Zone",
    "hazard.seismicity.timeline": "Activity Period",
    "report.plotting": "figures",
    "rules.calibration": "Calibration calibrate",
    "rules.check": "RuleCheck check_rule",
    "rules.targets": "Targets targets",
    "scenario.logic_tree": "Alternatives",
    "scenario.map": "Map",
    "scenario.rule": "Costs Rule",
    "scenario.scenario": "Scenario",
    "simulation.estimate": "Estimate",
    "stocks.risk": "StockRisk stock",
    "studies.study": "Study study",
    "validation.published": "Validation validate",
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names.split():
            found = getattr(importlib.import_module(f"mcrisk.{module}"), name)
            found = found if isinstance(found, type) else importlib.import_module("mcrisk.api").public(found)
            return globals().setdefault(name, found)
    raise AttributeError(f"module 'mcrisk' has no attribute '{name}'")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
