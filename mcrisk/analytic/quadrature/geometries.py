"""The registry of the rupture geometries that the hazard integral can handle.

To add a geometry, write a subclass of `Quadrature` for it and add a line to `QUADRATURES`. The simulation has a
registry of its own, so that the two methods stay independent.
"""

from collections.abc import Iterable

from mcrisk.analytic.quadrature.faults import FaultQuadrature
from mcrisk.analytic.quadrature.grids import GridQuadrature
from mcrisk.analytic.quadrature.nodes import Quadrature, RingQuadrature
from mcrisk.analytic.quadrature.rupture_lists import ListQuadrature
from mcrisk.analytic.quadrature.zones import ZoneQuadrature
from mcrisk.core.errors import McriskError
from mcrisk.hazard.fault_ruptures import FaultRuptures
from mcrisk.hazard.rupture_list import RuptureList
from mcrisk.hazard.rupture_set import RuptureSet, ZoneRuptures
from mcrisk.hazard.seismicity.forecast import GridRuptures

QUADRATURES: dict[type[RuptureSet], type[Quadrature]] = {
    ZoneRuptures: ZoneQuadrature,
    FaultRuptures: FaultQuadrature,
    GridRuptures: GridQuadrature,
    RuptureList: ListQuadrature,
}


def find_quadrature(rupture_set: RuptureSet) -> Quadrature:
    """Return the quadrature that is registered for the class of a set, or else for its nearest base class."""
    for geometry in type(rupture_set).__mro__:
        if geometry in QUADRATURES:
            return QUADRATURES[geometry](rupture_set)
    raise McriskError(
        f"the hazard integral has no quadrature for {type(rupture_set).__name__}, the rupture geometry of "
        f"'{rupture_set.source}'; add one to {__name__}.QUADRATURES"
    )


def split_for_many_sites(rupture_sets: Iterable[RuptureSet]) -> tuple[list[RingQuadrature], list[Quadrature]]:
    """Return the quadratures whose point ruptures lie on rings that all sites share, and then all the others."""
    on_rings: list[RingQuadrature] = []
    others: list[Quadrature] = []
    for quadrature in map(find_quadrature, rupture_sets):
        if isinstance(quadrature, RingQuadrature) and not quadrature.rupture_set.finite:
            on_rings.append(quadrature)
        else:
            others.append(quadrature)
    return on_rings, others
