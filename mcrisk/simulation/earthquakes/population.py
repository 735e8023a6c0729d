"""Where both samplers get their earthquakes: from sources, or from a hazard curve."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, lru_cache
from operator import itemgetter

import numpy as np

from mcrisk.core.arrays import Floats, Ints
from mcrisk.hazard.curves.curve_hazard import CurveHazard
from mcrisk.hazard.curves.rate_curve import RateCurve
from mcrisk.hazard.ground_motion.site_motion import GroundMotion, Residual, stratified
from mcrisk.hazard.hazard_model import HazardModel
from mcrisk.hazard.site import Site
from mcrisk.hazard.sites import motions_at
from mcrisk.simulation.earthquakes.cells import OneSite
from mcrisk.simulation.earthquakes.source_cells import NO_MOTION, Earthquakes
from mcrisk.simulation.importance.density import Kinds
from mcrisk.simulation.importance.largest_motion import RoughHazard

_LEVELS_IN_CELL = 4  # of a hazard curve: 2% in the level, over which a fragility is nearly constant
_MANY_FAULTS = 10
_NOTHING = RateCurve(np.array([NO_MOTION, NO_MOTION + 1]), np.array([1e-300, 0]))


@dataclass(frozen=True)
class Events:
    """A hazard curve knows only the motion: its `rupture_set` is -1, and the rest NaN."""

    ln_motion: Floats
    rupture_set: Ints
    magnitude: Floats
    distance: Floats
    epsilon: Floats


class Pool(ABC):
    """Events in cells with annual `rates`. One event takes its cell, a residual and `dimensions` uniform numbers."""

    rates: Floats
    residual: Residual
    dimensions: int
    has_further_variables: bool = False  # besides the magnitude, the place and the residual
    has_many_faults: bool = False  # each of which takes some time in every draw

    @abstractmethod
    def draw(self, cell: Ints, epsilon: Floats, uniforms: Floats) -> Events: ...

    @property
    @abstractmethod
    def typical(self) -> tuple[Floats, Floats]:
        """For each cell, a rough ln(median) at its strongest corner, and sigma."""

    @property
    @abstractmethod
    def ceiling(self) -> tuple[Floats, Floats, Floats]:
        """For each cell, the bound of `GroundMotion.ceiling`."""

    @cached_property
    def kinds(self) -> Kinds:
        return Kinds.of(self.rates, self.typical)

    @cached_property
    def rough_hazard(self) -> RoughHazard:
        return RoughHazard.of(self.kinds, self.residual)


@lru_cache(maxsize=4)
def pool_of(model: HazardModel, site: Site | None) -> Pool:
    if isinstance(model, CurveHazard):
        return CurvePool(model.curve if model.rate_factor else _NOTHING)
    assert site is not None
    strata, observer = stratified(motions_at(model, site)), OneSite(site.position)
    earthquakes = Earthquakes.of(model, strata, observer)
    if not len(earthquakes.rates):
        return CurvePool(_NOTHING)
    return RupturePool(earthquakes, [stratum.motion for stratum in strata])


class RupturePool(Pool):
    def __init__(self, earthquakes: Earthquakes, motions: list[GroundMotion]) -> None:
        self.earthquakes, self.motions = earthquakes, motions
        self.rates, self.residual = earthquakes.rates, motions[0].residual
        self.dimensions = earthquakes.dimensions + max(motion.dimensions for motion in motions)
        self.has_further_variables = self.dimensions > earthquakes.dimensions
        self.has_many_faults = any(cells.separate_sources > _MANY_FAULTS for cells in earthquakes.families)

    def draw(self, cell: Ints, epsilon: Floats, uniforms: Floats) -> Events:
        earthquakes = self.earthquakes
        ruptures, within = earthquakes.seen(cell, uniforms)
        ruptures, ln_motion = ruptures.flat(), np.full(len(cell), NO_MOTION)
        branch = np.where(within[:, 0], earthquakes.branch[cell], -1)
        for number, motion in enumerate(self.motions):
            if (own := branch == number).any():
                part = np.s_[:] if own.all() else own
                further = uniforms[part, earthquakes.dimensions :]
                ln_motion[part] = motion.draw(ruptures.each(itemgetter(part)), epsilon[part], further)
        return Events(ln_motion, earthquakes.rupture_set(cell), ruptures.magnitude, ruptures.distance, epsilon)

    @cached_property
    def typical(self) -> tuple[Floats, Floats]:
        ln_median, sigma = self.earthquakes.table(self.motions, lambda cells: cells.typical)
        return ln_median, sigma

    @cached_property
    def ceiling(self) -> tuple[Floats, Floats, Floats]:
        top, low, high = self.earthquakes.table(self.motions, lambda cells: cells.ceiling)
        return top, low, high


class CurvePool(Pool):
    """Events are uniform along the curve's axis of rates."""

    residual = Residual(0.0)
    dimensions = 1

    def __init__(self, curve: RateCurve) -> None:
        self.curve = curve
        ends = np.unique(np.r_[np.arange(0, len(curve.rates), _LEVELS_IN_CELL), len(curve.rates) - 1])
        rates, floors = curve.rates[ends] - np.r_[curve.rates[ends[1:]], 0], np.r_[curve.rates[ends[1:]], 0]
        self.rates, self._floors = rates[rates > 0], floors[rates > 0]
        self._tops = np.r_[curve.ln_levels[ends[1:]] + 1e-9, np.inf][rates > 0]

    def draw(self, cell: Ints, epsilon: Floats, uniforms: Floats) -> Events:
        ln_motion = self.curve.ln_level(self._floors[cell] + uniforms[:, 0] * self.rates[cell])
        unknown = np.full(len(cell), np.nan)
        return Events(
            np.where(self._tops[cell] == np.inf, np.inf, ln_motion), np.full(len(cell), -1), unknown, unknown, unknown
        )

    @property
    def typical(self) -> tuple[Floats, Floats]:
        return self._tops, np.ones_like(self._tops)

    @property
    def ceiling(self) -> tuple[Floats, Floats, Floats]:
        return self._tops, np.ones_like(self._tops), np.ones_like(self._tops)
