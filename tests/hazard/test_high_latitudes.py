"""A model gives the same result wherever on the globe it lies, or is refused beyond a stated latitude."""

from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from scipy.spatial.transform import Rotation

import mcrisk
from mcrisk.assessment.case import compute_hazard_curve
from mcrisk.hazard import geometry

MAGNITUDES = {"rate": 0.01, "b": 0.8, "m_min": 5, "m_max": 6.4, "scaling": "WC1994"}
FAULT = {"name": "f", "dip": 25, "rake": 0, "lower_depth": 10, **MAGNITUDES}
ZONE = {"name": "z", "depth": 5, "lower_depth": 15, **MAGNITUDES}
POLYGON = [[-0.3, -0.4], [0.5, -0.2], [0.2, 0.1], [0.2, 0.6]]


def scenario_at(lon, lat, **sources):
    hazard = {"imt": "PGA", "gmpe": "ChiouYoungs2014", **sources}
    building = {"median": 1.3, "dispersion": 0.3}
    return mcrisk.load({"site": {"lon": lon, "lat": lat, "vs30": 400}, "building": building, "hazard": hazard})


def rotated(points, lon, lat, turn=0.0):
    """Turn the globe about (0, 0), and then carry that point to (lon, lat)."""
    rotation = Rotation.from_euler("xyz", [turn, -lat, lon], degrees=True)
    return np.column_stack(
        geometry.vectors_to_lonlat(rotation.apply(geometry.unit_vectors(*np.transpose(points))))
    ).tolist()


def test_a_fault_near_the_pole_gives_what_it_gives_on_the_equator():
    fault = FAULT | {"trace": [[-83.41411, 89.93525], [148.80112, 89.85723]]}
    assert mcrisk.integrate(scenario_at(20, 89.9, faults=[fault])).collapse_rate == approx(7.60e-5, rel=1e-3)


@pytest.mark.medium
@pytest.mark.parametrize("place", [(20, 80, 70), (180, -50, 200), (-100, -89.95, 10), (0, 90, 0)])
def test_faults_and_zones_anywhere(place):
    def rates(lon, lat, turn):
        fault = FAULT | {"trace": rotated([[-0.3, 0.1], [0.05, 0.08], [0.3, 0.2]], lon, lat, turn)}
        zone = ZONE | {"polygon": rotated(POLYGON, lon, lat, turn)}
        scenarios = scenario_at(lon, lat, faults=[fault]), scenario_at(lon, lat, zones=[zone])
        return [mcrisk.integrate(scenario).collapse_rate for scenario in scenarios]

    assert rates(*place) == approx(rates(0, 0, 0), rel=2e-3)


def test_a_map_of_a_zone_with_a_strike_around_the_pole():
    zone = ZONE | {"polygon": rotated(POLYGON, 0, -90), "planes": [[20, 30, 90, 1]], "rate": 0.05}
    sites = rotated([(x, y) for x in np.linspace(-0.5, 0.5, 5) for y in np.linspace(-0.5, 0.5, 5)], 0, -90)
    found = mcrisk.hazard_map(scenario_at(0, -90, zones=[zone]), *np.transpose(sites), return_periods=[2475], jobs=1)
    for i in (6, 12, 18):
        alone = compute_hazard_curve(scenario_at(*sites[i], zones=[zone])).level_at_return_period(2475)
        assert found.return_levels[i, 0] == approx(alone, rel=3e-3)


def test_a_forecast_is_refused_near_a_pole():
    Path("cells.dat").write_text("0 1 84.5 85 9 11 5.9 6.1 0.01 1\n1 2 84.5 85 9 11 5.9 6.1 0.01 1\n", "utf-8")
    forecast = {"file": "cells.dat", "years": 1}
    scenario = scenario_at(1, 84.9, forecast=forecast)
    assert mcrisk.integrate(scenario).collapse_rate > 0
    with pytest.raises(mcrisk.InputError, match="up to a latitude of 85"):
        scenario_at(1, 85.1, forecast=forecast)
    with pytest.raises(mcrisk.InputError, match="up to a latitude of 85"):
        mcrisk.hazard_map(scenario, [1, 1], [84.9, 89])
