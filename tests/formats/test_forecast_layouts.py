"""Gridded forecasts with wide or very many bins, with far cells, and with the attributes of the CF conventions."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import CASES, assert_within_errors

import mcrisk
from mcrisk.assessment.notices.forecast_bins import check_magnitude_bins
from mcrisk.building.fragility import Lognormal
from mcrisk.core.notices import summarise_reservations
from mcrisk.formats.forecasts.cf import decode_times
from mcrisk.hazard.seismicity.forecast_bins import magnitude_points

FOLDER = CASES / "csep-refusals"


def csep(edges, **changes):
    """One cell with 0.05 events a year, and b = 1 over these edges."""
    above = 10 ** -np.array(edges)
    rates = -np.diff(above) / (above[0] - above[-1]) * 0.05
    rows = zip(edges[:-1], edges[1:], rates, strict=True)
    path = Path(f"{len(edges)}.dat").absolute()
    path.write_text("".join(f"10 10.1 45 45.1 5 15 {low:.4f} {high:.4f} {rate:.8e} 1\n" for low, high, rate in rows))
    return with_file(path, **{"truncation": 3} | changes)


def with_file(path, **changes):
    keys = {"forecast.file": str(path), "maximum_distance": None} | changes
    return mcrisk.load(FOLDER / "s.toml", {f"hazard.{key}": value for key, value in keys.items()})


def risk(scenario):
    return mcrisk.integrate(scenario).individual_risk


@pytest.mark.medium
@pytest.mark.parametrize(
    ("edges", "expected"),
    [
        ([*np.arange(4.95, 5.96, 0.1), 10], 9.73e-6),
        ([4.95, 7.95], 8.78e-6),
        (np.arange(4.95, 7.96, 0.5), 8.78e-6),
        (np.linspace(4.95, 7.95, 15_001), 8.78e-6),
    ],
)
def test_the_width_of_the_bins_does_not_matter(edges, expected):
    scenario = csep(edges)
    assert risk(scenario) == approx(expected, rel=2e-3)
    magnitudes, shares = scenario.hazard.forecast.points
    assert len(magnitudes) < 400 and shares.nnz <= max(4 * len(edges), 400)  # so memory is linear in the bins


def test_a_wide_bin_is_simulated_too():
    result = mcrisk.run(csep([4.95, 7.95]), jobs=1, precision=0.02)
    assert_within_errors(result.individual_risk, 8.78e-6, slack=2e-3)
    assert any("b-value" in summary for summary in summarise_reservations(result.notices))


@given(st.floats(2, 7), st.floats(0.001, 3), st.floats(0.5, 1.5))
def test_points_integrate_a_steep_exponential(lower, width, b_value):
    magnitudes, shares = magnitude_points(np.array([[lower, lower + width]]), b_value, 0.1)
    beta, slope = b_value * np.log(10), 8.0
    expected = beta / (slope - beta) * np.expm1((slope - beta) * width) / -np.expm1(-beta * width)
    assert shares @ np.exp(slope * (magnitudes - lower)) == approx([expected], rel=1e-4)


def test_assumptions_within_the_bins_are_named_where_they_matter():
    def cautions(scenario, dispersion=0.4):
        fragility = Lognormal(np.log(0.13), dispersion)
        return " ".join([*scenario._notices, *check_magnitude_bins(scenario, fragility, "the rate", None)])

    wide = cautions(csep([4.95, 7.95]))
    assert "such as 4.95 to 7.95" in wide and "With b = 1.2 or 0.8, the rate changes by -" in wide
    assert not cautions(csep(np.arange(4.95, 7.96, 0.1)))
    Path("p.dat").write_text("10 10.001 45 45.001 5 15 6.5 6.7 0.01 1\n10 10.001 45 45.001 5 15 6.7 6.9 0.006 1\n")
    without_scatter = with_file(Path("p.dat").absolute(), truncation=0)
    assert "too few magnitudes" in cautions(without_scatter, 0)


def test_far_cells_are_dropped():
    Path("near.dat").write_text((FOLDER / "global.dat").read_text().splitlines()[0])
    corners = [(lon, lat) for lon in range(-180, 180, 20) for lat in range(-80, 90, 20)]
    others = "".join(f"\n{lon} {lon + 1} {lat} {lat + 1} 5 15 5 5.1 0.01 1" for lon, lat in corners)
    Path("world.dat").write_text(Path("near.dat").read_text() + others)
    near, world = (with_file(Path(name).absolute(), maximum_distance=300) for name in ("near.dat", "world.dat"))
    assert risk(mcrisk.load(FOLDER / "s.toml")) == approx(risk(near))
    assert_within_errors(mcrisk.run(world, jobs=1, precision=0.05).individual_risk, risk(near), slack=2e-3)
    maps = [mcrisk.hazard_map(each, [10.2, 10.3], [45, 45]).return_levels for each in (near, world)]
    assert maps[1] == approx(maps[0], rel=5e-3)


def test_flags():
    assert with_file(FOLDER / "savetxt.dat").hazard.forecast.rates.sum() == approx(
        np.loadtxt(FOLDER / "savetxt.dat")[:, 8].sum()
    )
    masked = with_file(FOLDER / "mask.dat")
    assert risk(masked) == approx(risk(with_file(FOLDER / "mask-right.dat")), rel=1e-3)
    assert "the first row of a cell decides" in masked._notices[0]


def tno(marker, attributes, stored=lambda counts: counts, magnitudes=None):
    """Four cells, of which the first holds the marker."""
    magnitudes = np.arange(3.5, 5.6, 0.1) if magnitudes is None else magnitudes
    axes = {"y": [594000.0, 596000.0], "x": [244000.0, 246000.0], "time": [2030.0], "magnitude": magnitudes}
    counts = stored(np.tile(0.1 * (10 ** (3.5 - magnitudes) - 0.01).clip(0), (2, 2, 1, 1)))
    counts[0, 0] = marker
    with h5py.File("forecast.h5", "w") as file:
        group = file.create_group("forecast/forecast")
        variable = group.create_dataset("counts", data=counts)
        variable.attrs.update(attributes)
        for dimension, (axis, values) in zip(variable.dims, axes.items(), strict=True):
            group[axis] = values
            group[axis].make_scale(axis)
            dimension.attach_scale(group[axis])
    hazard = {"imt": "PGA", "gmpe": "AkkarEtAlRhyp2014", "forecast": {"file": "forecast.h5"}}
    site, building = {"lon": 6.747, "lat": 53.331, "vs30": 200}, {"median": 2.5, "dispersion": 0.6}
    return mcrisk.load({"site": site, "building": building, "hazard": hazard})


@pytest.mark.parametrize(
    "written",
    [
        (9999, {"missing_value": 9999.0}),
        (-1, {"missing_value": [9999.0, -1], "_FillValue": np.nan}),
        (1e20, {"missing_value": 1e20}, lambda counts: counts.astype("f4")),
        (9.969209968386869e36, {}, lambda counts: counts.astype("f4")),
        (9999, {"valid_range": [0.0, 100.0]}),
        (-9999, {"valid_min": 0.0}),
        (
            -32768,
            {"_FillValue": np.int16(-32768), "scale_factor": 2e-6, "add_offset": 0.0500007},
            lambda counts: np.round((counts - 0.0500007) / 2e-6).astype("i2"),
        ),
        (
            -1,
            {"_FillValue": np.int16(-1), "scale_factor": 2e-6, "_Unsigned": "true"},
            lambda counts: np.round(counts / 2e-6).astype("u2").view("i2"),
        ),
        (0, {}, lambda counts: counts, np.array([3.5, 4.5, 5.5])),
    ],
)
def test_missing_and_packed_values(written):
    assert risk(tno(*written)) == approx(3.64e-5, rel=3e-3)


@pytest.mark.parametrize(
    ("units", "calendar", "time"),
    [
        ("days since 2023-1-1 0:0:0", "standard", 2830),
        ("d since 2030-10-1", "gregorian", 0),
        ("Hours since 2030-09-30T00:00:00Z", "standard", 24),
        ("hr after 1-1-1 00:00:0.0", "standard", 17_792_448),
        ("seconds since 1970-01-01 00:00:00 UTC", "proleptic_gregorian", 1_917_043_200),
        ("nanoseconds since 2030-10-01 00:00:00 -6:00", "standard", 0),
        ("days since 1850-01-01", "noleap", 180 * 365 + 273),
        ("days since 1850-01-01", "360_day", 180 * 360 + 270),
        ("months since 2030-01", "standard", 9),
        ("years since 2027-10-01", "standard", 3),
    ],
)
def test_spellings_of_the_first_of_october_2030(units, calendar, time):
    (date,) = decode_times(np.array([time], float), {"units": np.array([units.encode()]), "calendar": calendar})
    assert (date.year, date.month, date.day) == (2030, 10, 1)


@pytest.mark.parametrize("units", ["fortnights since 2030-01-01", "days since 2030-13-01", "days"])
def test_unknown_times_are_refused(units):
    with pytest.raises(mcrisk.InputError, match="must be as in 'days since"):
        decode_times(np.zeros(1), {"units": units})
