"""The registry of rupture geometries, and the cells of a list of fixed ruptures."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from support import assert_within_errors, on_zone

import mcrisk
from mcrisk.assessment.case import build_case
from mcrisk.hazard import geometry
from mcrisk.hazard.ground_motion.site_motion import list_strata
from mcrisk.hazard.magnitudes import GutenbergRichter, ListedMagnitudes, SummedMagnitudes
from mcrisk.hazard.rupture_arrays import Extent, Ruptures
from mcrisk.hazard.rupture_list import RuptureList
from mcrisk.hazard.rupture_set import DistanceLimit, RuptureSet, ZoneRuptures
from mcrisk.hazard.sites import build_site_motions
from mcrisk.simulation.direct.sampler import sample_years
from mcrisk.simulation.earthquakes.population import SourcePopulation, build_population
from mcrisk.simulation.earthquakes.registry import find_cell_class
from mcrisk.simulation.earthquakes.source_cells import SourceCells
from mcrisk.simulation.earthquakes.zone_cells import PointCells
from mcrisk.simulation.importance.sampler import sample_risk
from mcrisk.simulation.streams import Streams

SIGMA, MEDIAN, DISPERSION, DEPTH = 0.6, 0.3, 0.4, 12.0
LONGITUDES = np.array([0.05, 0.3, -0.1, 0.2, 0.6])
MAGNITUDES = np.array([5.0, 5.0, 6.0, 7.0, 7.0])
SHARES = np.array([0.25, 0.75, 1.0, 0.4, 0.6])
RADII = np.array([1.0, 1.0, 4.0, 10.0, 10.0])
LISTED = ListedMagnitudes((5.0, 6.0, 7.0), (0.1, 0.01, 0.002))
RATES = np.array([0.1, 0.1, 0.01, 0.002, 0.002]) * SHARES


@dataclass(frozen=True, eq=False, kw_only=True)
class Spheres(RuptureList):
    """Made-up ruptures: spheres around hypocentres below the equator."""

    longitudes: np.ndarray
    radii: np.ndarray

    def measure(self, numbers, lon, lat):
        distance = geometry.great_circle(self.longitudes[numbers, None], 0 * self.longitudes[numbers, None], lon, lat)
        radius = self.radii[numbers, None]
        rrup, rjb = np.hypot(distance, DEPTH) - radius, np.maximum(distance - radius, 0)
        extent = Extent(rrup, rjb, 0.0, 0.0, DEPTH - radius, 90.0, 2 * radius, 0.0)
        return Ruptures(self.rupture_magnitudes[numbers, None], distance, DEPTH, 0.0, 0.0, extent)


SPHERES = Spheres(
    source="spheres",
    outline=np.array([[-0.2, -0.1], [0.7, -0.1], [0.7, 0.1], [-0.2, 0.1]]),
    magnitudes=LISTED,
    mechanisms=(),
    rupture_magnitudes=MAGNITUDES,
    shares=SHARES,
    longitudes=LONGITUDES,
    radii=RADII,
)


def gmpe(*, magnitude, rrup, **_):
    return -5 + 0.9 * magnitude - 0.8 * np.log(rrup), SIGMA


@pytest.fixture(scope="module")
def case():
    return build_case(on_zone({"median": MEDIAN, "dispersion": DISPERSION}, gmpe=gmpe))


def hazard_with(case, *rupture_sets):
    return replace(case.hazard_model(), ruptures=rupture_sets)


def exact_collapse_rate(rates, radii=RADII):
    rrup = np.hypot(geometry.KM_PER_DEGREE * LONGITUDES, DEPTH) - radii
    ln_median, _ = gmpe(magnitude=MAGNITUDES, rrup=rrup)
    return rates @ stats.norm.cdf((ln_median - np.log(MEDIAN)) / np.hypot(SIGMA, DISPERSION))


def changed(**fields):
    return [replace(SPHERES, **fields)]


@pytest.mark.medium
@pytest.mark.parametrize(
    ("rupture_sets", "exact"),
    [
        pytest.param([SPHERES], exact_collapse_rate(RATES), id="plain"),
        pytest.param([SPHERES.as_points()], exact_collapse_rate(RATES, 0), id="points"),
        pytest.param([SPHERES.during(((2030, 3.0),))], exact_collapse_rate(3 * RATES), id="scaled"),
        pytest.param(
            changed(magnitudes=LISTED.between(5.5, 9)), exact_collapse_rate(RATES * [0, 0, 1, 1, 1]), id="cut"
        ),
        pytest.param(
            changed(magnitudes=SummedMagnitudes((LISTED, ListedMagnitudes((7.0, 7.0), (0.002, 0.004))), (0.5, 1.0))),
            exact_collapse_rate(RATES * [0.5, 0.5, 0.5, 3.5, 3.5]),
            id="summed",
        ),
        pytest.param(
            changed(limit=DistanceLimit((5.0, 7.0), (10.0, 20.0))),
            exact_collapse_rate(RATES * [0, 0, 1, 1, 0]),
            id="limit",
        ),
        pytest.param(
            [SPHERES.as_points(), *changed(limit=DistanceLimit((0.0,), (1.0,))), SPHERES],
            exact_collapse_rate(RATES, 0) + exact_collapse_rate(RATES),
            id="several lists",
        ),
    ],
)
def test_both_samplers_give_the_closed_form_of_a_rupture_list(case, rupture_sets, exact):
    population = build_population(hazard_with(case, *rupture_sets), case.site)
    weighted = sample_risk(population, case.structure, Streams(1), 0.002)
    direct = sample_years(population, case.structure, Streams(1), 2_000_000)
    assert_within_errors(weighted.metrics.collapse_rate, exact, slack=0)
    assert_within_errors(direct.metrics.collapse_rate, exact, slack=0)


def test_a_rupture_list_adds_to_a_zone(case):
    population = build_population(hazard_with(case, SPHERES, *case.hazard_model().ruptures), case.site)
    sampled = sample_risk(population, case.structure, Streams(1), 0.002)
    assert_within_errors(sampled.metrics.collapse_rate, exact_collapse_rate(RATES) + case.integrate().collapse_rate)


def test_a_rupture_list_out_of_reach_causes_no_collapse(case):
    population = build_population(hazard_with(case, *changed(limit=DistanceLimit((0.0,), (1.0,)))), case.site)
    assert sample_risk(population, case.structure, Streams(1), 0.01).metrics.collapse_rate.estimate == 0


class TwoSites:
    """The observers of a stock, with one landmark. Only the other site is near the last rupture."""

    centre = (0.0, 0.0)
    radius = 0.6 * geometry.KM_PER_DEGREE
    places = geometry.unit_vectors(np.array([0.0, 0.6]), np.zeros(2))
    landmarks = places[:1]


def test_each_site_of_a_stock_has_its_own_distance_and_cutoff(case):
    hazard = hazard_with(case, *changed(limit=DistanceLimit((0.0,), (20.0,))))
    strata = list_strata(build_site_motions(hazard, case.site))
    earthquakes = SourceCells.of(hazard, strata, TwoSites())
    assert earthquakes.rates == approx(RATES)
    cell = np.array([4, 0, 3, 4, 1])
    ruptures, in_range = earthquakes.draw_ruptures(cell, np.empty((len(cell), 0)))
    rrup = np.hypot(geometry.KM_PER_DEGREE * (LONGITUDES[cell, None] - [0, 0.6]), DEPTH) - RADII[cell, None]
    assert ruptures.extent.rrup == approx(rrup)
    assert (in_range == (rrup <= 20)).all()
    ln_median, _ = SourcePopulation(earthquakes, [stratum.motion for stratum in strata]).typical_motion
    assert ln_median[cell] == approx(gmpe(magnitude=MAGNITUDES[cell], rrup=rrup[:, 0])[0])


def test_a_rupture_list_with_a_range_of_magnitudes_is_refused(case):
    with pytest.raises(mcrisk.McriskError, match="'spheres' needs listed magnitudes"):
        build_population(hazard_with(case, *changed(magnitudes=GutenbergRichter(0.1, 1, 5, 7))), case.site)


def test_an_unknown_geometry_is_refused(case):
    class Spirals(RuptureSet):
        pass

    zone = case.hazard_model().ruptures[0]
    spirals = Spirals("made up", zone.outline, zone.magnitudes, zone.mechanisms)
    with pytest.raises(mcrisk.McriskError, match=r"'made up'.*Spirals.*registry\.CELLS_BY_GEOMETRY"):
        build_population(hazard_with(case, zone, spirals), case.site)


def test_a_subclass_takes_the_cells_of_its_base(case):
    class NamedZone(ZoneRuptures):
        pass

    zone = case.hazard_model().ruptures[0]
    assert find_cell_class(NamedZone("made up", zone.outline, zone.magnitudes, zone.mechanisms)) is PointCells
