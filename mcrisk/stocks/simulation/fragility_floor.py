"""Fragilities that start above zero.

Such a building can fail in any of the many faint tremors. These failures are rare in a sample but have a large weight,
so a sample that holds none is too low and looks precise too. Its errors must allow for one of them.
"""

from dataclasses import dataclass

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.scenario.stock import Inventory
from mcrisk.stocks.simulation.strata import GENERAL, Stratum
from mcrisk.stocks.typologies import TypologyPart

_FAINTEST = -50.0  # ln(motion in g)
_LEAST_SHARE = 0.003  # of the collapses or the deaths, from which these failures matter


@dataclass(frozen=True)
class FloorFailure:
    """The most that the failure of one building in a faint tremor can add: in expected deaths, and in drawn ones."""

    expected_deaths: float
    most_deaths: float


def floor_failure(
    parts: list[TypologyPart], inventory: Inventory, stratum: Stratum, event_rate: float, by_row: dict[str, Floats]
) -> FloorFailure | None:
    """Return what one such failure adds in a stratum, or None if they do not matter there.

    `event_rate` is that of all earthquakes, and `by_row` has the integrated figures of each row.
    """
    collapses = deaths = largest_loss = largest_crowd = 0.0
    for part in parts:
        structure, rows = part.structure, inventory.row[part.options]
        buildings = inventory.count[rows] * inventory.probability[part.options]
        floor = float(structure.collapse.probability(_FAINTEST))
        if part.collapses and stratum.number == GENERAL:  # which counts the collapses of every row
            collapses += event_rate * floor * buildings.sum()
        p_deaths = np.array([structure.p_death.max(), *(falling.p_death for falling, _ in structure.objects)])
        floors = np.array([floor, *(float(curve.probability(_FAINTEST)) for _, curve in structure.objects)])
        counted = stratum.rows[rows]
        if not counted.any() or not floors.any():
            continue
        people = (inventory.people_inside + inventory.outside)[rows[counted]]
        deaths += event_rate * (floors @ p_deaths) * (buildings[counted] @ people)
        largest_loss = max(largest_loss, p_deaths[floors > 0].max() * people.max())
        largest_crowd = max(largest_crowd, np.ceil(inventory.largest_crowds + inventory.outside)[rows[counted]].max())
    all_collapses = inventory.count @ by_row["collapse_rate"]
    all_deaths = by_row["expected_deaths"][stratum.rows].sum()
    if collapses <= _LEAST_SHARE * all_collapses and deaths <= _LEAST_SHARE * all_deaths:
        return None
    return FloorFailure(float(largest_loss), float(largest_crowd))
