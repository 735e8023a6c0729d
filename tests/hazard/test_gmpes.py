"""One suite over every lognormal GMPE. Their check values are a case of `mcrisk validate`."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from pytest import approx
from support import POINT_ZONE, assert_samplers_agree, on_zone

import mcrisk
from mcrisk.core.units import imt_at
from mcrisk.hazard import gmpes
from mcrisk.hazard.ground_motion.gmpe import SiteConditions
from mcrisk.hazard.lognormal.coefficients import periods
from mcrisk.hazard.lognormal.lognormal_gmpe import LognormalGmpe
from mcrisk.hazard.rupture_arrays import Ruptures
from mcrisk.scenario.scenario import build_hazard_model, vary
from mcrisk.simulation.earthquakes.population import build_population

every_gmpe = pytest.mark.parametrize("name", [n for n in gmpes.names() if isinstance(gmpes.built_in(n), LognormalGmpe)])
AREA = {
    "name": "a",
    "polygon": [[-0.2, -0.1], [0.3, -0.2], [0.1, 0], [0.2, 0.3]],
    "a": 3.5,
    "b": 0.9,
    "m_min": 4.2,
    "m_max": 7.4,
}
AREA |= {"depths": [[4, 0.3], [12, 0.7]], "rakes": [[90, 0.5], [-90, 0.2], [0, 0.3]]}
BUILDING = {"design": {"return_period": 100}, "dispersion": 0.4}


def evaluate(name, imt="PGA", magnitude=5.0, distance=10.0, depth=5.0):
    return gmpes.built_in(name).evaluate(imt, SiteConditions(800), Ruptures(magnitude, distance, depth, rake=0))[:2]


@pytest.mark.medium
@every_gmpe
def test_has_check_values(name):
    rows = [row for row in mcrisk.validate(["gmpe-values"]).comparisons if row.figure.startswith(f"{name},")]
    assert len(rows) == 2 and all(abs(row.computed - row.published) < 1e-6 for row in rows)


@every_gmpe
def test_is_plausible_at_every_period(name):
    validity = gmpes.built_in(name).validity
    distances = np.linspace(0, validity.distance, 20)
    for period in periods(gmpes.built_in(name).table):
        ln_median, sigma = evaluate(name, imt_at(period), np.array(validity.magnitude)[:, None], distances)
        assert (np.diff(ln_median) <= 0).all() and (ln_median[1] > ln_median[0]).all()
        assert np.all((sigma > 0.3) & (sigma < 1.1)) and ln_median.max() < math.log(10)


@pytest.mark.medium
@every_gmpe
def test_samplers_agree_with_integration(name):
    assert_samplers_agree(on_zone(BUILDING, AREA, gmpe=name))


@pytest.mark.medium
@every_gmpe
def test_kernel_table_loses_no_risk(name):
    """`direct` screens by a table of upper bounds and then uses the exact function, steps at M 6 and all."""
    scenario = on_zone(BUILDING, AREA, gmpe=name)
    pool, rng = build_population(build_hazard_model(scenario), scenario.site), np.random.default_rng(0)
    cell = np.tile(np.arange(len(pool.rates)), 20)
    epsilon, uniforms = rng.uniform(-4, 7, len(cell)), rng.beta(0.3, 0.3, (len(cell), pool.dimensions))
    top, low, high = (part[cell] for part in pool.motion_bound)
    assert (
        pool.draw(cell, epsilon, uniforms.clip(1e-9, 1 - 1e-9)).ln_motion
        <= top + np.maximum(low * epsilon, high * epsilon)
    ).all()
    assert pool.rates.sum() == approx(scenario.hazard.zones[0].total_rate)


def test_periods_are_interpolated_in_their_logarithm():
    ends = [evaluate("Atkinson2015", imt)[0] for imt in ("SA(0.5)", "SA(2.0)", "SA(1.0)", f"SA({math.sqrt(0.5)})")]
    assert ends[3] == approx((ends[0] + ends[2]) / 2)


def test_units_and_log_base():
    assert math.exp(evaluate("DostEtAl2004", magnitude=4, distance=0, depth=3)[0]) == approx(0.1737, abs=5e-5)
    scenario = on_zone(
        None, {"name": "z", "point": [0, 0], "magnitudes": [4], "rates": [1], "depth": 3}, gmpe="DostEtAl2004"
    )
    pool, count = build_population(build_hazard_model(scenario), scenario.site), 100_000
    drawn = pool.draw(np.zeros(count, int), np.random.default_rng(0).standard_normal(count), np.full((count, 4), 0.5))
    assert drawn.ln_motion.std() == approx(0.7599, rel=4 / math.sqrt(2 * count))


def test_weighted_branches_give_the_mean_rate():
    weights = {"AkkarEtAlRhyp2014": 0.6, "Atkinson2015": 0.4}
    building = {"median": 0.4, "dispersion": 0.5}
    rates = {name: mcrisk.integrate(on_zone(building, gmpe=name)).collapse_rate for name in weights}
    mixed = on_zone(building, gmpe=weights)
    assert mcrisk.integrate(mixed).collapse_rate == approx(sum(weights[name] * rates[name] for name in weights))
    assert_samplers_agree(mixed)


def test_branches_with_rates_far_apart():
    from scipy.stats import norm

    zone = {"name": "z", "point": [0, 0], "magnitudes": [5], "rates": [1], "depth": 5}
    branches = {(lambda rate=rate, **_: (norm.ppf(rate), 1.0)): weight for rate, weight in [(1e-4, 0.9), (1e-2, 0.1)]}
    assert mcrisk.hazard_curve(on_zone(None, zone, gmpe=branches), levels=[1]).rates[0].analytic == approx(
        1.09e-3, rel=1e-4
    )


@pytest.mark.medium
def test_own_function():
    def mine(*, imt, magnitude, distance, depth, rake, vs30):
        return -4 + 0.9 * magnitude - np.log(np.hypot(distance, depth)), 0.9 - 0.05 * magnitude

    scenario = on_zone(BUILDING, AREA, gmpe=mine)
    assert_samplers_agree(scenario)
    assert mcrisk.integrate(scenario).to_dict()["scenario"]["hazard"]["gmpe"] == "mine"


@pytest.mark.parametrize("answer", [(np.nan, 0.5), (0.0, 0.0), 0.5, (np.zeros(3), 0.5)])
def test_own_function_that_gives_nonsense(answer):
    with pytest.raises(mcrisk.InputError, match="gmpe"):
        mcrisk.integrate(on_zone(BUILDING, POINT_ZONE, gmpe=lambda **_: answer))


@every_gmpe
def test_a_deep_source_is_outside_every_range(name):
    magnitude = np.mean(gmpes.built_in(name).validity.magnitude).item()
    zone = {"name": "z", "point": [0.05, 0], "magnitudes": [magnitude], "rates": [0.1], "scaling": "WC1994"}
    shallow, deep = (mcrisk.integrate(on_zone(BUILDING, zone | {"depth": km}, gmpe=name)).notices for km in (10, 300))
    assert all("has no site term" in notice for notice in shallow)
    assert deep[-1].startswith("100% of the collapse rate comes from events outside")


@pytest.mark.medium
def test_a_stock_a_map_and_a_batch_get_the_notice_of_one_building():
    Path("b.csv").write_text("id,lon,lat,vs30,typology,occupants\na,0,0,800,a,1")
    keys = {"site": {"lon": 0, "lat": 0, "vs30": 800}, "building": {"median": 0.1, "dispersion": 0.4}}
    keys["hazard"] = {"imt": "PGA", "gmpe": "AkkarBommer2010", "zones": [AREA | {"depths": [[5, 0.7], [40, 0.3]]}]}
    alone = mcrisk.load(keys)
    (notice,) = mcrisk.integrate(alone).notices
    stock = mcrisk.load(
        keys | {"stock": {"file": "b.csv", "between_event_share": 0.3}, "typologies": {"a": alone.building}}
    )
    assert notice in mcrisk.stock(stock, precision=0.2).notices and notice in mcrisk.batch(keys, "out").notices[0]
    share = int(mcrisk.hazard_curve(alone, return_periods=[10], periods=[], precision=0.2).notices[0].partition("%")[0])
    on_map = re.search(r"up to (\d+)%", mcrisk.hazard_map(alone, 0, 0, return_periods=[10]).notices[0])
    assert int(on_map[1]) == approx(share, abs=1)


def test_own_function_names_what_it_needs():
    def by_name(*, magnitude, rrup, z1pt0, width=2.0):
        return -4 + 0.9 * magnitude - np.log(rrup) + z1pt0 / 100 + width, 0.6

    def as_ever(**given):
        return -1.5 + 0.9 * given["magnitude"] - np.log(np.hypot(given["distance"], given["depth"])), 0.6

    site = {"lon": 0, "lat": 0, "z1pt0": 50}
    found = [mcrisk.integrate(vary(on_zone(BUILDING, gmpe=gmpe), {"site": site})).median for gmpe in (by_name, as_ever)]
    assert found[0] == approx(found[1])
    with pytest.raises(mcrisk.InputError, match="'r_rup'; did you mean 'rrup'"):
        on_zone(BUILDING, gmpe=lambda r_rup: (0, 1))


@pytest.mark.medium
@every_gmpe
@pytest.mark.parametrize("basin", [{}, {"z1pt0": 300, "z2pt5": 4}])
def test_takes_a_vs30_for_each_site(name, basin):
    """At the ends of the classes of soil too."""
    gmpe, speeds = gmpes.built_in(name), np.array([150, 180, 225, 360, 500, 750, 760, 800, 1130, 1500.0])
    assert gmpe.takes_many_vs30
    ruptures = Ruptures(np.array([[4.5], [7]]), 8.0, 5.0, 90.0)
    for imt in map(imt_at, periods(gmpe.table)[::4]):
        together = gmpe.evaluate(imt, SiteConditions(speeds, **basin), ruptures)
        for i, vs30 in enumerate(speeds.tolist()):
            for many, one in zip(together, gmpe.evaluate(imt, SiteConditions(vs30, **basin), ruptures), strict=True):
                assert np.broadcast_to(many, (2, len(speeds)))[:, [i]] == approx(np.broadcast_to(one, (2, 1)))
