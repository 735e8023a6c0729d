"""Fragility curves with a floor: a probability of failure that stays above zero in the weakest ground motion.

Such a building can fail in any of the many weak earthquakes. These failures are rare in a sample but have a large
weight, so a sample that holds none is too low and looks precise too. Its errors must allow for one of them.
"""

from dataclasses import dataclass

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.scenario.stock import Inventory
from mcrisk.stocks.simulation.strata import GENERAL, Stratum
from mcrisk.stocks.typologies import TypologyPart

_LN_WEAKEST_MOTION = -50.0  # of the ground motion in g
_MIN_SHARE = 0.003  # of the collapses or the deaths, from which these failures matter


@dataclass(frozen=True)
class FloorFailure:
    """The most that the failure of one building in a weak earthquake can add: to the expected deaths, and to N."""

    expected_deaths: float
    max_deaths: float


def find_floor_failure(
    parts: list[TypologyPart],
    inventory: Inventory,
    stratum: Stratum,
    earthquake_rate: float,
    collapse_rates: Floats,
    expected_deaths: Floats,
) -> FloorFailure | None:
    """Return what one failure in a weak earthquake adds in a stratum, or None if such failures do not matter there.

    `earthquake_rate` is that of all earthquakes. `collapse_rates` is integrated for one building of each row, and
    `expected_deaths` for each whole row.
    """
    floor_collapses = 0.0  # per year
    floor_deaths = 0.0
    max_expected_deaths = 0.0  # in one failure
    max_deaths = 0.0
    for part in parts:
        structure = part.structure
        rows = inventory.row[part.options]
        buildings = inventory.count[rows] * inventory.probability[part.options]
        collapse_floor = float(structure.collapse.probability(_LN_WEAKEST_MOTION))
        if part.is_main and stratum.number == GENERAL:  # the general sample counts the collapses of every row
            floor_collapses += earthquake_rate * collapse_floor * buildings.sum()

        # One entry for the building, and one for each falling object.
        object_floors = [float(curve.probability(_LN_WEAKEST_MOTION)) for _, curve in structure.objects]
        floors = np.array([collapse_floor, *object_floors])
        p_deaths = np.array([structure.p_death.max(), *(falling.p_death for falling, _ in structure.objects)])
        in_stratum = stratum.rows[rows]
        if not in_stratum.any() or not floors.any():
            continue
        mean_people = (inventory.people_inside + inventory.outside)[rows[in_stratum]]
        max_people = np.ceil(inventory.largest_crowds + inventory.outside)[rows[in_stratum]]
        floor_deaths += earthquake_rate * (floors @ p_deaths) * (buildings[in_stratum] @ mean_people)
        max_expected_deaths = max(max_expected_deaths, p_deaths[floors > 0].max() * mean_people.max())
        max_deaths = max(max_deaths, max_people.max())

    all_collapses = inventory.count @ collapse_rates
    all_deaths = expected_deaths[stratum.rows].sum()
    if floor_collapses <= _MIN_SHARE * all_collapses and floor_deaths <= _MIN_SHARE * all_deaths:
        return None
    return FloorFailure(float(max_expected_deaths), float(max_deaths))
