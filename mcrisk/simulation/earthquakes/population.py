"""The population of earthquakes at one site, from which both samplers draw. It comes from sources or a hazard curve."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property, lru_cache
from operator import itemgetter

import numpy as np

from mcrisk.core.arrays import Floats, Ints
from mcrisk.hazard.curves.curve_hazard import CurveHazard
from mcrisk.hazard.curves.rate_curve import RateCurve
from mcrisk.hazard.ground_motion.site_motion import GroundMotion, Residual, list_strata
from mcrisk.hazard.hazard_model import HazardModel
from mcrisk.hazard.site import Site
from mcrisk.hazard.sites import build_site_motions
from mcrisk.simulation.earthquakes.cells import MotionBound, OneSite
from mcrisk.simulation.earthquakes.source_cells import NO_MOTION, SourceCells

_CURVE_STEPS_PER_CELL = 4  # 2% in the intensity measure level, over which a fragility curve is nearly constant
_MANY_SEPARATE_SOURCES = 10
_NO_HAZARD = RateCurve(np.array([NO_MOTION, NO_MOTION + 1]), np.array([1e-300, 0]))


@dataclass(frozen=True)
class SampledEarthquakes:
    """Drawn earthquakes, with the ln(ground motion in g) at the site and the epicentral distance in km.

    A hazard curve gives only the ground motion. The `rupture_set` is then -1, and the other fields are NaN.
    """

    ln_motion: Floats
    rupture_set: Ints
    magnitude: Floats
    distance: Floats
    epsilon: Floats


class EarthquakePopulation(ABC):
    """Earthquakes in cells, each of which is a Poisson source with an annual rate in `rates`.

    An earthquake is determined by its cell, its residual ε, and `dimensions` uniform numbers. In nature, ε follows
    the distribution `residual`, independently of the cell.
    """

    rates: Floats
    residual: Residual
    dimensions: int
    has_further_variables: bool = False  # random variables of the ground-motion model other than the residual
    has_many_separate_sources: bool = False  # such as faults, each of which takes some time in every draw

    @abstractmethod
    def draw(self, cell: Ints, epsilon: Floats, uniforms: Floats) -> SampledEarthquakes:
        """Return an earthquake for each cell and residual. `uniforms` has the shape (earthquakes, dimensions)."""

    @property
    @abstractmethod
    def typical_motion(self) -> tuple[Floats, Floats]:
        """A rough ln(median) at the strongest corner of each cell, and a rough sigma, for importance sampling."""

    @property
    @abstractmethod
    def motion_bound(self) -> MotionBound:
        """The upper bound on the ground motion in each cell, Eq. (3.3), for thinning."""


@lru_cache(maxsize=4)
def build_population(model: HazardModel, site: Site | None) -> EarthquakePopulation:
    """Return the population of earthquakes of a hazard at a site. A hazard curve needs no site."""
    if isinstance(model, CurveHazard):
        return CurvePopulation(model.curve if model.rate_factor else _NO_HAZARD)
    assert site is not None
    strata = list_strata(build_site_motions(model, site))
    earthquakes = SourceCells.of(model, strata, OneSite(site.position))
    if not len(earthquakes.rates):
        return CurvePopulation(_NO_HAZARD)
    return SourcePopulation(earthquakes, [stratum.motion for stratum in strata])


class SourcePopulation(EarthquakePopulation):
    """The earthquakes of sources. The first uniform numbers give the rupture, and the GMPE takes any others."""

    def __init__(self, earthquakes: SourceCells, motions: list[GroundMotion]) -> None:
        self.earthquakes = earthquakes
        self.motions = motions
        self.rates = earthquakes.rates
        self.residual = motions[0].residual
        self.dimensions = earthquakes.dimensions + max(motion.uniform_count for motion in motions)
        self.has_further_variables = self.dimensions > earthquakes.dimensions
        self.has_many_separate_sources = any(
            cells.separate_sources > _MANY_SEPARATE_SOURCES for cells in earthquakes.families
        )

    def draw(self, cell: Ints, epsilon: Floats, uniforms: Floats) -> SampledEarthquakes:
        """Return earthquakes whose ground motions come from the exact GMPE of their cells, Eq. (1.4)."""
        earthquakes = self.earthquakes
        ruptures, in_range = earthquakes.draw_ruptures(cell, uniforms)
        ruptures = ruptures.flatten()
        # Beyond the maximum distance no model applies, so the earthquake keeps NO_MOTION.
        ln_motion = np.full(len(cell), NO_MOTION)
        branch = np.where(in_range[:, 0], earthquakes.branch[cell], -1)
        for number, motion in enumerate(self.motions):
            uses_model = branch == number
            if not uses_model.any():
                continue
            rows = slice(None) if uses_model.all() else uses_model  # a slice avoids copying the arrays
            further_uniforms = uniforms[rows, earthquakes.dimensions :]
            ln_motion[rows] = motion.draw(ruptures.map_arrays(itemgetter(rows)), epsilon[rows], further_uniforms)
        rupture_set = earthquakes.find_rupture_sets(cell)
        return SampledEarthquakes(
            ln_motion, rupture_set, np.asarray(ruptures.magnitude), np.asarray(ruptures.distance), epsilon
        )

    @cached_property
    def typical_motion(self) -> tuple[Floats, Floats]:
        return self.earthquakes.estimate_typical_motion(self.motions)

    @cached_property
    def motion_bound(self) -> MotionBound:
        return self.earthquakes.bound_motion(self.motions)


class CurvePopulation(EarthquakePopulation):
    """The ground motions of a hazard curve λ(x). A cell is an interval of the level x, and there is no residual.

    Within a cell, λ(X) is uniformly distributed, and X follows by inverting the curve. The last cell holds the rate
    that remains above the highest level. Its ground motion is infinite, so that failure is certain there.
    """

    residual = Residual(0.0)
    dimensions = 1

    def __init__(self, curve: RateCurve) -> None:
        self.curve = curve
        level_count = len(curve.rates)
        edges = np.unique(np.r_[np.arange(0, level_count, _CURVE_STEPS_PER_CELL), level_count - 1])
        rates_above = np.r_[curve.rates[edges[1:]], 0]
        rates = curve.rates[edges] - rates_above
        ln_upper_levels = np.r_[curve.ln_levels[edges[1:]] + 1e-9, np.inf]
        has_rate = rates > 0
        self.rates = rates[has_rate]
        self._rates_above = rates_above[has_rate]
        self._ln_upper_levels = ln_upper_levels[has_rate]

    def draw(self, cell: Ints, epsilon: Floats, uniforms: Floats) -> SampledEarthquakes:
        exceedance_rate = self._rates_above[cell] + uniforms[:, 0] * self.rates[cell]
        is_above_curve = self._ln_upper_levels[cell] == np.inf
        ln_motion = np.where(is_above_curve, np.inf, self.curve.ln_level(exceedance_rate))
        unknown = np.full(len(cell), np.nan)
        return SampledEarthquakes(
            ln_motion, rupture_set=np.full(len(cell), -1), magnitude=unknown, distance=unknown, epsilon=unknown
        )

    # The residual is always 0, so any positive sigma will do in the next two.

    @property
    def typical_motion(self) -> tuple[Floats, Floats]:
        return self._ln_upper_levels, np.ones_like(self._ln_upper_levels)

    @property
    def motion_bound(self) -> MotionBound:
        sigma = np.ones_like(self._ln_upper_levels)
        return MotionBound(self._ln_upper_levels, sigma, sigma)
