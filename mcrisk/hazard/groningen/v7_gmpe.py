"""V7 behind the interface of every ground-motion model."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from mcrisk.building.structure import Structure
from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.errors import InputError, located
from mcrisk.core.logic_tree import BranchSet
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.hazard import geometry
from mcrisk.hazard.groningen import equations, logic_tree
from mcrisk.hazard.groningen.coefficients import Coefficients, period_indices
from mcrisk.hazard.groningen.shaking import BETWEEN_SHARE
from mcrisk.hazard.groningen.tables import NAME, PERIODS, WHERE_TO_GET, GroningenTables
from mcrisk.hazard.groningen.typologies import typology_structure
from mcrisk.hazard.groningen.v7_motion import GroningenMotion
from mcrisk.hazard.ground_motion.gmpe import Gmpe, Ground
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.section import Hazard, rupture_sets

_INTEGRATION_ERROR = 0.01  # measured against simulation: see docs/groningen.md


class Groningen(Gmpe):
    own_keys = ("tables", "branches", "component", "mound")
    default_imt = "SaAvg"
    default_period = float(np.exp(np.log(PERIODS).mean()))
    splits_its_variance = True
    makes_its_ruptures = True

    def check(self, hazard: Hazard) -> None:
        with located(key="imt"):
            period_indices(hazard.imt or "")
        _tables(hazard)
        if hazard.truncation is not None:
            raise InputError(f"{NAME} is not truncated; remove it", "truncation")

    def motion(self, hazard: Hazard, ground: Ground) -> GroundMotion:
        assert ground.site_zone is not None
        if problem := _tables(hazard).site_problem(ground.site_zone):
            raise InputError(f"lies {problem}")
        model = Coefficients(_tables(hazard), hazard.imt or "", hazard.branches, hazard.component == "geometric-mean")
        return GroningenMotion(model, ground.site_zone, ground.mound)

    def between_share(self, imt: str) -> float:
        return BETWEEN_SHARE

    def integration_error(self, hazard: Hazard) -> float:
        return _INTEGRATION_ERROR

    def notices(self, hazard: Hazard) -> list[Notice]:
        notices: list[Notice] = []
        if hazard.component == "geometric-mean":
            text = "The geometric mean understates the risk of V7's typologies, which are for an arbitrary component."
            notices.append(Notice(text, NoticeKind.INPUT, "hazard.component"))
        if any(mechanism.depth != equations.TOP for each in rupture_sets(hazard) for mechanism in each.mechanisms):
            text = f"{NAME} puts every earthquake at a depth of {equations.TOP:g} km, whatever its zone says."
            notices.append(Notice(text, NoticeKind.UNUSED, "hazard.gmpe"))
        return notices

    def site_zones(self, hazard: Hazard, lon: Floats, lat: Floats) -> Ints:
        return _tables(hazard).site_zones(*geometry.lonlat_to_rd(lon, lat))

    def branch_sets(self, *, typology: bool) -> Sequence[BranchSet[int]]:
        return logic_tree.OF_MOTION + (logic_tree.OF_TYPOLOGIES if typology else [])

    def typologies(self, hazard: Hazard) -> Collection[str]:
        return _tables(hazard).typologies

    def typology(self, hazard: Hazard, name: str) -> Structure:
        return typology_structure(_tables(hazard), name, hazard.branches)


def _tables(hazard: Hazard) -> GroningenTables:
    if hazard.tables is None:
        raise InputError(f"is missing. {WHERE_TO_GET}", "tables")
    return hazard.tables
