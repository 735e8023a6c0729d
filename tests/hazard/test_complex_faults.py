"""Ruptures on a fault whose width varies, and ruptures that are too large for their fault."""

import shutil
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.stats import qmc
from support import CASES

import mcrisk
from mcrisk.hazard import geometry
from mcrisk.hazard.finite.distances import SurfaceView
from mcrisk.hazard.sources.fault import ruptures

TOP = [(10, 44, 8), (10, 46.5, 8), (10, 49, 8)]
BOTTOMS = {
    "narrow first": [(10.7, 44, 28), (10.9, 46.5, 33), (11.25, 49, 40)],
    "narrow last": [(11.15, 44, 40), (10.9, 46.5, 33), (10.76, 49, 28)],
    "narrow middle": [(11.15, 44, 40), (10.6, 46.5, 25), (11.25, 49, 40)],
}
SITES = geometry.unit_vectors(np.full(3, 10.6), np.array([44.4, 46.5, 48.6]))
PLACES = qmc.Sobol(2, seed=1).random(128).T


def fault_of(shape, magnitude=7.9, **floating):
    size = {"scaling": "StrasserInterface", "aspect_ratio": 2, "magnitudes": [magnitude], "rates": [0.004]}
    (fault,) = ruptures(mcrisk.Fault(name="c", edges=[TOP, BOTTOMS[shape]], rake=90, **size))
    return replace(fault, floating=replace(fault.floating, **floating))


def nearness(fault, magnitude):
    """The mean of exp(-Rrup / 50 km) over the ruptures, at each site."""
    seen = fault.measure_from_sites(SurfaceView(fault.surface, SITES), np.full(PLACES.shape[1], magnitude), *PLACES)
    return np.exp(-seen.quantity("rrup") / 50).mean(axis=0)


@pytest.mark.parametrize(
    ("shape", "spacing", "magnitude", "expected"),
    [
        ("narrow first", 10, 7.9, [0.1675, 0.4136, 0.1929]),
        ("narrow first", 5, 7.7, [0.1040, 0.3532, 0.2253]),
        ("narrow first", 5, 7.9, [0.1421, 0.3954, 0.2433]),
        ("narrow first", 5, 8.4, [0.4556, 0.6271, 0.5663]),
        ("narrow last", 5, 7.6, [0.2046, 0.3255, 0.1095]),
        ("narrow last", 5, 7.9, [0.1881, 0.4432, 0.1599]),
        ("narrow middle", 5, 7.8, [0.2045, 0.3137, 0.2068]),
    ],
)
def test_ruptures_lie_where_openquake_puts_them(shape, spacing, magnitude, expected):
    """From the ruptures of OpenQuake 3.26.2, which rounds each side to its mesh of 7 to 15 rows."""
    fault = fault_of(shape, mesh_spacing=spacing, stops_at_far_end=True)
    assert nearness(fault, magnitude) == approx(expected, rel=0.07)


@pytest.mark.medium
@pytest.mark.parametrize(("shape", "as_in_a_job"), [("narrow first", False), ("narrow last", True)])
def test_nothing_jumps_with_magnitude(shape, as_in_a_job):
    fault = fault_of(shape, stops_at_far_end=as_in_a_job)
    values = np.log([nearness(fault, magnitude) for magnitude in np.arange(7.6, 8.2, 0.02)])
    assert np.abs(np.diff(values, axis=0)).max() < 0.13


@pytest.mark.medium
@pytest.mark.parametrize("shape", BOTTOMS)
def test_every_rupture_has_its_area_and_lies_on_its_fault(shape):
    fault, random = fault_of(shape), np.random.default_rng(1)
    magnitudes = random.uniform(6, 8.8, 300)
    s0, s1, t0, t1 = fault.floating.spans(magnitudes, *random.random((2, 300)))
    assert ((s0 >= 0) & (s0 < s1) & (s1 <= 1) & (t0 >= 0) & (t0 < t1) & (t1 <= 1)).all()
    surface = fault.surface
    columns = np.diff(np.clip(surface.along, s0[:, None], s1[:, None])) / np.diff(surface.along)
    rows = np.diff(np.clip(surface.down, t0[:, None], t1[:, None])) / np.diff(surface.down)
    areas = np.einsum("nr,rc,nc->n", rows, surface.areas, columns)
    assert areas == approx(np.minimum(10 ** (0.952 * magnitudes - 3.476), surface.areas.sum()), rel=0.01)


def test_an_even_fault_between_edges_is_one_below_a_trace():
    size = {"name": "f", "rake": 0, "scaling": "WC1994", "rate": 0.01, "b": 1, "m_min": 5.5, "m_max": 7}
    by_trace = {"trace": [[0, 0], [0, 0.6]], "dip": 90, "upper_depth": 2, "lower_depth": 14}
    by_edges = {"edges": [[[0, 0, depth], [0, 0.6, depth]] for depth in (2, 14)]}
    first, second = (
        mcrisk.integrate(scenario_of(size | surface, lon=0.05, lat=0.1)) for surface in (by_trace, by_edges)
    )
    assert second.collapse_rate == approx(first.collapse_rate, rel=3e-3)
    assert not any("whole fault" in notice for notice in first.notices + second.notices)


def scenario_of(fault, lon, lat):
    hazard = {"imt": "PGA", "gmpe": "ChiouYoungs2014", "faults": [fault]}
    building = {"median": 0.8, "dispersion": 0.6}
    return mcrisk.load({"site": {"lon": lon, "lat": lat, "vs30": 500}, "building": building, "hazard": hazard})


def test_a_rupture_larger_than_its_fault_is_reported():
    fault = {"name": "short", "trace": [[0, 0], [0, 25 / geometry.KM_PER_DEGREE]], "dip": 90, "lower_depth": 10}
    fault |= {"rake": 0, "scaling": "PeerMSR", "magnitudes": [6, 7, 8], "rates": [1e-2, 1e-3, 0]}
    notices = " ".join(mcrisk.integrate(scenario_of(fault, 0.1, 0.1)).notices)
    assert "(short), the largest earthquakes need up to 4.0 times the fault's area" in notices


def narrow_end_rate(spacing, changes):
    shutil.copytree(CASES / "complex-fault-narrow-end", ".", dirs_exist_ok=True)
    job = Path("job.ini").read_text("utf-8").replace("fault_mesh_spacing = 10", f"fault_mesh_spacing = {spacing}")
    Path(name := f"job-{spacing}.ini").write_text(job, "utf-8")
    building = {"building.median": 0.8, "building.dispersion": 0.6}
    return mcrisk.integrate(mcrisk.load(name, building | changes)).collapse_rate


@pytest.mark.skipif(find_spec("openquake") is None, reason="the job's GMPE needs hazardlib")
@pytest.mark.parametrize(("spacing", "rate"), [(10, 2.3e-4), (5, 2.0e-4), (2.5, 1.6e-4)])
def test_a_job_gives_openquakes_rate_at_the_narrow_end(spacing, rate):
    assert narrow_end_rate(spacing, {}) == approx(rate, rel=0.05)


def test_the_jobs_mesh_weighs_the_narrow_end():
    """OpenQuake's rates at 10 and 2.5 km stand as 2.3 to 1.6. That ratio hardly depends on the GMPE."""
    coarse, fine = (narrow_end_rate(spacing, {"hazard.gmpe": "BooreEtAl2014"}) for spacing in (10, 2.5))
    assert coarse / fine == approx(2.3 / 1.6, rel=0.05)
