"""The features of a scenario that a command may have no use for, and must then name in a notice."""

from collections.abc import Sequence
from enum import Enum

from mcrisk.building.building import Building
from mcrisk.hazard.section import Hazard, list_gmpes
from mcrisk.hazard.seismicity.timeline import Period
from mcrisk.scenario.keys import parts_of
from mcrisk.scenario.logic_tree import Alternatives

_CONSEQUENCE_KEYS = {"p_death", "volume_loss", "share", "falling_objects", "correlation"}  # they leave collapse alone


class Feature(Enum):
    """A feature of a scenario. Its value is its name in a notice."""

    GMPE = "the GMPE"
    GMPE_TREE = "the logic tree of GMPEs"
    V7 = "the Groningen V7 tables"
    SITE_TREE = "the logic tree of site conditions"
    SOURCE_TREE = "the logic tree of the sources"
    FAULTS = "the faults"
    FORECAST = "the forecast"
    PERIOD = "the period"
    ACTIVITY = "hazard.activity"
    MOTION_FACTOR = "hazard.motion_factor"
    CAPACITY_FACTOR = "building.capacity_factor"
    BUILDING_TREE = "the logic tree of the building"
    CONSEQUENCE_TREE = "the branches that vary the consequences of collapse"
    FORMULA = "the resistance formula"
    OSCILLATOR = "the oscillator"
    FALLING_OBJECTS = "the falling objects"
    TYPOLOGY = "the V7 typology"


def hazard_features(hazard: Hazard, tree: Sequence[Alternatives], period: Period | None) -> list[Feature]:
    """Return the features that a hazard has, together with its logic tree and its period."""
    varied_keys = [parts_of(key) for branch_set in tree for key in branch_set.keys]
    varied_hazard_keys = {parts[1] for parts in varied_keys if parts[0] == "hazard"}
    present = {
        Feature.GMPE: hazard.gmpe is not None,
        Feature.GMPE_TREE: "gmpe" in varied_hazard_keys or len(list_gmpes(hazard)) > 1,
        Feature.V7: hazard.tables is not None,
        Feature.SITE_TREE: any(parts[0] == "site" for parts in varied_keys),
        Feature.SOURCE_TREE: bool(varied_hazard_keys - {"gmpe", "curve"}),
        Feature.FAULTS: bool(hazard.faults),
        Feature.FORECAST: hazard.forecast is not None,
        Feature.PERIOD: period is not None,
        Feature.ACTIVITY: hazard.activity is not None,
        Feature.MOTION_FACTOR: hazard.motion_factor is not None,
    }
    return [feature for feature, is_present in present.items() if is_present]


def building_features(building: Building | None, tree: Sequence[Alternatives]) -> list[Feature]:
    """Return the features that a building has, together with its logic tree."""
    if building is None:
        return []
    capacities = [building, *(building.states or ()), *building.falling_objects]
    varied_keys = [parts_of(key) for branch_set in tree if branch_set.of_building for key in branch_set.keys]
    present = {
        Feature.BUILDING_TREE: bool(varied_keys),
        Feature.CONSEQUENCE_TREE: any(_CONSEQUENCE_KEYS.intersection(parts) for parts in varied_keys),
        Feature.CAPACITY_FACTOR: building.capacity_factor is not None,
        Feature.FORMULA: any(capacity.resistance is not None for capacity in capacities),
        Feature.OSCILLATOR: building.oscillator is not None,
        Feature.FALLING_OBJECTS: bool(building.falling_objects),
        Feature.TYPOLOGY: building.typology is not None,
    }
    return [feature for feature, is_present in present.items() if is_present]


def name_features(features: Sequence[Feature], conjunction: str = "and") -> str:
    """Return the names of one or more features as a phrase, such as 'the faults and the forecast'."""
    *others, last = [feature.value for feature in features]
    return f"{', '.join(others)} {conjunction} {last}" if others else last
