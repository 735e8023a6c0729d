"""V7 behind the interface of every ground-motion model."""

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
from mcrisk.hazard.groningen.logic_tree import Branches
from mcrisk.hazard.groningen.shaking import BETWEEN_SHARE
from mcrisk.hazard.groningen.tables import NAME, PERIODS, WHERE_TO_GET, GroningenTables
from mcrisk.hazard.groningen.typologies import typology_structure
from mcrisk.hazard.groningen.v7_motion import GroningenMotion
from mcrisk.hazard.ground_motion.gmpe import Gmpe, SiteConditions
from mcrisk.hazard.ground_motion.settings import GmpeSettings
from mcrisk.hazard.ground_motion.site_motion import GroundMotion

_INTEGRATION_ERROR = 0.01  # measured against simulation: see docs/groningen.md


class Groningen(Gmpe):
    """The Groningen ground-motion model V7, with its site zonation, its logic tree and its building typologies."""

    own_keys = ("tables", "branches", "component", "mound")
    default_imt = "SaAvg"
    default_period = float(np.exp(np.log(PERIODS).mean()))
    splits_its_variance = True
    makes_its_ruptures = True

    def check(self, settings: GmpeSettings) -> None:
        with located(key="imt"):
            period_indices(settings.imt or "")
        _tables(settings)
        if settings.truncation is not None:
            raise InputError(f"{NAME} is not truncated; remove it", "truncation")

    def motion(self, settings: GmpeSettings, ground: SiteConditions) -> GroundMotion:
        assert ground.site_zone is not None
        if problem := _tables(settings).site_problem(ground.site_zone):
            raise InputError(f"lies {problem}")
        model = Coefficients(
            _tables(settings), settings.imt or "", _branches(settings), settings.component == "geometric-mean"
        )
        return GroningenMotion(model, ground.site_zone, ground.mound)

    def between_event_variance_share(self, imt: str) -> float:
        return BETWEEN_SHARE

    def integration_error(self, settings: GmpeSettings) -> float:
        return _INTEGRATION_ERROR

    def notices(self, settings: GmpeSettings) -> list[Notice]:
        notices: list[Notice] = []
        if settings.component == "geometric-mean":
            text = "The geometric mean understates the risk of V7's typologies, which are for an arbitrary component."
            notices.append(Notice(text, NoticeKind.INPUT, "hazard.component"))
        if any(depth != equations.TOP for depth in settings._hypocentral_depths()):
            text = f"{NAME} puts every earthquake at a depth of {equations.TOP:g} km, whatever its zone says."
            notices.append(Notice(text, NoticeKind.UNUSED, "hazard.gmpe"))
        return notices

    def site_zones(self, settings: GmpeSettings, lon: Floats, lat: Floats) -> Ints:
        return _tables(settings).site_zones(*geometry.lonlat_to_rd(lon, lat))

    def branch_sets(self, *, typology: bool) -> Sequence[BranchSet[int]]:
        return logic_tree.OF_MOTION + (logic_tree.OF_TYPOLOGIES if typology else [])

    def typologies(self, settings: GmpeSettings) -> Collection[str]:
        return _tables(settings).typologies

    def typology(self, settings: GmpeSettings, name: str) -> Structure:
        return typology_structure(_tables(settings), name, _branches(settings))


def _tables(settings: GmpeSettings) -> GroningenTables:
    if not isinstance(settings.tables, GroningenTables):
        raise InputError(f"is missing. {WHERE_TO_GET}", "tables")
    return settings.tables


def _branches(settings: GmpeSettings) -> Branches | None:
    assert settings.branches is None or isinstance(settings.branches, Branches)
    return settings.branches
