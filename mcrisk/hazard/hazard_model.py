"""The two kinds of hazard that a building can be assessed on."""

from functools import lru_cache

from mcrisk.core.errors import InputError
from mcrisk.core.logic_tree import BranchSet
from mcrisk.hazard.curves.curve_hazard import CurveHazard
from mcrisk.hazard.rupture_set import Years
from mcrisk.hazard.source_hazard import SourceHazard

HazardModel = SourceHazard | CurveHazard


@lru_cache(maxsize=8)
def during(model: HazardModel, years: Years) -> HazardModel:
    """Return the hazard of these years. The caches of later steps need the same object from each call."""
    return model.during(years)


def require_sources(model: HazardModel, refusal: str = "needs sources here, and not a hazard curve") -> SourceHazard:
    """Return a hazard that is given by sources. For a hazard curve, raise an InputError with the `refusal`."""
    if isinstance(model, CurveHazard):
        raise InputError(refusal, "hazard")
    return model


def branch_sets_of(model: HazardModel) -> tuple[BranchSet[object], ...]:
    """Return the branch sets of the hazard's logic tree. A hazard curve has none."""
    return model.tree if isinstance(model, SourceHazard) else ()
