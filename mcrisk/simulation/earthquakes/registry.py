"""The rupture geometries that the samplers can draw from. To add one, write its `Cells` and give it a line here."""

from mcrisk.core.errors import McriskError
from mcrisk.hazard.fault_ruptures import FaultRuptures
from mcrisk.hazard.rupture_list import RuptureList
from mcrisk.hazard.rupture_set import RuptureSet, ZoneRuptures
from mcrisk.hazard.seismicity.forecast import GridRuptures
from mcrisk.simulation.earthquakes.cells import Cells
from mcrisk.simulation.earthquakes.fault_cells import FaultCells
from mcrisk.simulation.earthquakes.grid_cells import GridCells
from mcrisk.simulation.earthquakes.list_cells import ListCells
from mcrisk.simulation.earthquakes.zone_cells import ZoneCells

CELLS_BY_GEOMETRY: dict[type[RuptureSet], type[Cells]] = {
    ZoneRuptures: ZoneCells,  # type: ignore[type-abstract]  # it chooses between points and rectangles
    FaultRuptures: FaultCells,
    GridRuptures: GridCells,
    RuptureList: ListCells,
}


def find_cell_class(rupture_set: RuptureSet) -> type[Cells]:
    """Return the class of cells for a rupture set, from the entry of its own class or of its nearest base class."""
    for geometry in type(rupture_set).__mro__:
        if geometry in CELLS_BY_GEOMETRY:
            return CELLS_BY_GEOMETRY[geometry].choose_class(rupture_set)
    raise McriskError(
        f"the simulation cannot draw the ruptures of '{rupture_set.source}': their geometry, "
        f"{type(rupture_set).__name__}, has no entry in {__name__}.CELLS_BY_GEOMETRY"
    )
