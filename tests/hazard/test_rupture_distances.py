"""The distances of finite ruptures, against dense clouds of points that pyproj lays out on the sphere."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod
from pytest import approx

from mcrisk import InputError
from mcrisk.hazard.finite import surface
from mcrisk.hazard.finite.distances import Spans, SurfaceView
from mcrisk.hazard.finite.floating import OnEvenFault
from mcrisk.hazard.finite.rectangles import RuptureScaling
from mcrisk.hazard.finite.scaling import coefficients, rupture_area
from mcrisk.hazard.finite.uneven_fault import OnUnevenFault
from mcrisk.hazard.geometry import convergence, unit_vectors
from mcrisk.hazard.rupture_arrays import Mechanism

SPHERE = Geod(a=6371, b=6371)
PLACES = st.sampled_from([(179.95, -17.0), (-179.9, 52.0), (0.0, 0.0), (13.4, 42.3), (-20.0, 70.0)])
SEEDS = st.integers(0, 10**6)


def moved(lon, lat, azimuth, km):
    return SPHERE.fwd(*(part.astype(float) for part in np.broadcast_arrays(lon, lat, azimuth, km)))[:2]


def nearest(site, lon, lat, depth):
    """Rrup and Rjb to a cloud."""
    in_space = unit_vectors(lon, lat) * (6371 - depth)[..., None] - 6371 * unit_vectors(*site)
    return np.linalg.norm(in_space, axis=-1).min(), SPHERE.inv(*np.broadcast_arrays(*site, lon, lat))[2].min()


def seen(fault, site, *span):
    spans = Spans(*np.array(span, dtype=float)[:, None])
    return SurfaceView(fault, unit_vectors(*site)[None]).ruptures(np.array([6.0]), 0, spans).flatten()


@given(PLACES, SEEDS)
@pytest.mark.slow
def test_rectangles(place, seed):
    rng = np.random.default_rng(seed)
    strike, dip, magnitude, depth = rng.uniform([0, 15, 5, 3], [360, 90, 7.4, 17])
    azimuth, distance = rng.uniform(0, 360), 10 ** rng.uniform(-0.5, 2.4)
    plane = RuptureScaling("WC1994", 1.5, 2, 18).parameters_for(Mechanism(depth, 90, 1, dip)).at(magnitude)
    height = plane.width * np.sin(np.radians(dip))
    assert plane.length * plane.width == approx(10 ** (-3.99 + 0.98 * magnitude))
    assert 2 <= plane.top <= depth <= plane.top + height <= 18 + 1e-9
    x, z = np.meshgrid(np.linspace(-0.5, 0.5, 300) * plane.length, plane.top + np.linspace(0, height, 200))
    y = (z - depth) / np.tan(np.radians(dip))
    cloud = moved(*place, strike + np.degrees(np.arctan2(y, x)), np.hypot(x, y))
    found = plane.measure_from_sites(distance, np.radians(azimuth - strike)).extent
    spacing = np.hypot(plane.length / 600, plane.width / 400)
    assert (found.rrup, found.rjb) == approx(nearest(moved(*place, azimuth, distance), *cloud, z), abs=spacing + 0.03)


@given(PLACES, SEEDS)
@pytest.mark.slow
def test_parts_of_a_bent_fault(place, seed):
    rng = np.random.default_rng(seed)
    strike, dip, trace = rng.uniform(0, 360), rng.choice([25, 60, 90]), [place]
    lengths, bearings = rng.uniform(3, 30, 3), strike + rng.uniform(-40, 40, 3)
    for km, bearing in zip(lengths, bearings, strict=True):
        trace.append(tuple(map(float, moved(*trace[-1], bearing, km))))
    (s0, s1), (t0, t1) = np.sort(rng.random((2, 2)))
    along, z = np.meshgrid(np.linspace(s0, s1, 400) * lengths.sum(), 1 + 14 * np.linspace(t0, t1, 150))
    leg = np.searchsorted(np.cumsum(lengths), along)
    on_trace = moved(*np.array(trace)[leg].transpose(2, 0, 1), bearings[leg], along - np.r_[0, np.cumsum(lengths)][leg])
    # It dips towards the pole of the great circle through its ends.
    pole = moved(*trace[0], SPHERE.inv(*trace[0], *trace[-1])[0] + 90, 6371 * np.pi / 2)
    cloud = moved(*on_trace, SPHERE.inv(*np.broadcast_arrays(*on_trace, *pole))[0], z / np.tan(np.radians(dip)))
    site = moved(*trace[1], rng.uniform(0, 360), 10 ** rng.uniform(0, 2.5))
    found = seen(surface.below_trace(trace, dip, 1, 15), site, s0, s1, t0, t1)
    assert (found.extent.rrup, found.extent.rjb) == approx(nearest(site, *cloud, z), abs=0.16)
    assert (found.extent.ztor, found.depth) == approx((z.min(), z.mean()))
    assert found.distance == approx(SPHERE.inv(*site, cloud[0][75, 200], cloud[1][75, 200])[2], abs=0.2)


@given(PLACES, SEEDS)
def test_rx_and_ry0_of_a_straight_fault_are_those_of_its_rectangle(place, seed):
    strike, dip, along, across = np.random.default_rng(seed).uniform([0, 30, -30, -40], [360, 90, 50, 40])
    fault = surface.below_trace([place, moved(*place, strike, 20)], dip, 2, 12)
    site = moved(*place, strike + np.degrees(np.arctan2(across, along)), np.hypot(along, across))
    found = seen(fault, site, 0, 1, 0, 1).extent
    expected = across - 2 / np.tan(np.radians(dip)), max(-along, along - 20, 0), dip, 10 / np.sin(np.radians(dip))
    assert (found.rx, found.ry0, found.dip, found.width) == approx(expected, abs=0.15)


@given(PLACES, SEEDS)
@pytest.mark.slow
def test_a_twisted_fault_between_edges(place, seed):
    rng = np.random.default_rng(seed)
    strike, (near, far) = rng.uniform(0, 360), rng.uniform(20, 70, 2)

    def point(s, t):
        x, y = s * (100 - 20 * t), t * (near + s * (far - near))
        return *moved(*place, strike + np.degrees(np.arctan2(y, x)), np.hypot(x, y)), 5 + t * (20 + 10 * s)

    fault = surface.between_edges([[point(s, t) for s in (0, 1)] for t in (0, 1)])
    (s0, s1), (t0, t1) = np.sort(rng.random((2, 2)))
    site = moved(*point(0.5, 0.5)[:2], rng.uniform(0, 360), 10 ** rng.uniform(0.5, 2.3))
    found = seen(fault, site, s0, s1, t0, t1).extent
    cloud = point(*np.meshgrid(np.linspace(s0, s1, 400), np.linspace(t0, t1, 300)))
    assert (found.rrup, found.rjb) == approx(nearest(site, *cloud), abs=0.3)
    assert found.ztor == approx(cloud[2].min(), abs=1e-6)


def test_the_hanging_wall_does_not_depend_on_the_order_of_the_edges_points():
    edges = [[(0, 0, 0), (0, 0.2, 0)], [(0.1, 0, 10), (0.1, 0.2, 10)]]
    for given_edges in (edges, [edge[::-1] for edge in edges]):
        assert seen(surface.between_edges(given_edges), (0.05, 0.1), 0, 1, 0, 1).extent.rx == approx(5.56, abs=0.01)
    with pytest.raises(InputError, match="same way"):
        surface.between_edges([edges[0], edges[1][::-1]])


def test_panels_leave_their_gap_open():
    panels = [[(0, y, 0), (0, y + 0.1, 0), (0, y + 0.1, 10), (0, y, 10)] for y in (0, 0.3)]
    assert seen(surface.of_panels(panels), (0, 0.2), 0, 1, 0, 1).extent.rrup == approx(11.12, abs=0.02)


@given(PLACES, st.floats(0, 360), st.floats(1, 2000))
def test_convergence_of_the_meridians(place, azimuth, km):
    back = SPHERE.fwd(*place, azimuth, km)[2]
    turn = convergence(km, np.radians(azimuth), place[1]) - np.radians(back - 180 - azimuth)
    assert np.sin(turn / 2) == approx(0, abs=1e-9)


@given(st.floats(5, 7.6), SEEDS)
def test_on_a_rectangle_both_ways_to_float_agree(magnitude, seed):
    fault = surface.below_trace([(0, 0), (0, 0.9)], 90, 0, 15)
    magnitudes, places = np.full(400, round(magnitude, 2)), np.random.default_rng(seed).random((2, 400))
    even = OnEvenFault(-4, 1, 2, fault.lengths.mean(), 15).spans(magnitudes, *places)
    apart = np.abs(np.array(OnUnevenFault(-4, 1, 2, fault).spans(magnitudes, *places)) - even).max(axis=0)
    # Starts lie on a grid. Where a rupture nearly fills the width, about one in a hundred moves by more.
    assert np.quantile(apart, 0.95) <= 0.004 and apart.max() < 0.06
    assert (even.s1 - even.s0) * (even.t1 - even.t0) * 1499.4 == approx(
        min(10 ** (magnitudes[0] - 4), 1499.4), rel=1e-3
    )


def test_on_a_tapering_fault_every_start_that_fits_is_as_likely():
    """Against rejection sampling, on a very fine mesh. The fault is 100 km long, and from 10 to 30 km wide."""
    fault = surface.between_edges([[(0, 0, 0), (0.8993, 0, 0)], [(0, 0, 10), (0.8993, 0, 30)]])
    rng, area = np.random.default_rng(1), 10**2.6
    s0, t0 = rng.random((2, 400_000))
    ds = area**0.5 / np.hypot(100, 20 * t0)
    fits = (s0 + ds <= 1) & (100 * ds * (10 + 20 * (s0 + ds / 2)) * (1 - t0) >= area)
    spans = OnUnevenFault(-4, 1, 1, fault, mesh_spacing=1e-4).spans(np.full(40_000, 6.6), *rng.random((2, 40_000)))
    for ours, theirs in [(spans.s0, s0[fits]), (spans.t0, t0[fits])]:
        assert np.quantile(ours, [0.1, 0.5, 0.9]) == approx(np.quantile(theirs, [0.1, 0.5, 0.9]), abs=0.006)


@pytest.mark.parametrize(
    ("scaling", "rake", "km2"),
    [("WC1994", 45, 758.6), ("WC1994", 46, 741.3), ("WC1994", -90, 741.3), ("CScalingMSR.C = 3.9", 0, 1258.9)],
)
def test_areas_of_magnitude_7(scaling, rake, km2):
    assert rupture_area(*coefficients(scaling, rake), 7) == approx(km2, abs=0.05)
