"""The two kinds of hazard that a building can be assessed on."""

from dataclasses import replace
from functools import lru_cache

from mcrisk.core.errors import InputError
from mcrisk.hazard.curves.curve_hazard import CurveHazard
from mcrisk.hazard.rupture_set import Years
from mcrisk.hazard.source_hazard import SourceHazard

HazardModel = SourceHazard | CurveHazard


@lru_cache(maxsize=8)
def during(model: HazardModel, years: Years) -> HazardModel:
    """Return the hazard of these years. The caches of later steps need the same object from each call."""
    if isinstance(model, SourceHazard) and model.unscaled is not None:
        return scale_motions(during(model.unscaled, years), model.motion_factor)
    return model.during(years)


@lru_cache(maxsize=8)
def scale_motions(model: HazardModel, factor: float) -> HazardModel:
    """Return a hazard that has no factor yet with every ground motion multiplied by this one."""
    if factor == 1:
        return model
    if isinstance(model, CurveHazard):
        return replace(model, motion_factor=factor)
    return replace(model, motion_factor=factor, unscaled=model)


def require_sources(model: HazardModel, refusal: str = "needs sources here, and not a hazard curve") -> SourceHazard:
    """Return a hazard that is given by sources. For a hazard curve, raise an InputError with the `refusal`."""
    if isinstance(model, CurveHazard):
        raise InputError(refusal, "hazard")
    return model
