"""The registry of rupture geometries, and the quadrature of a list of ruptures against sums in closed form."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from pytest import approx
from scipy.stats import norm
from support import POINT_ZONE, on_zone

from mcrisk.analytic.hazard_integral.conditional_spectrum import compute_conditional_spectra
from mcrisk.analytic.hazard_integral.disaggregation import disaggregate
from mcrisk.analytic.hazard_integral.many_sites import MANY_SITES_LN_LEVELS, integrate_at_sites
from mcrisk.analytic.hazard_integral.one_site import compute_refined_hazard, compute_site_hazard
from mcrisk.analytic.hazard_integral.tree_curves import compute_tree_curves
from mcrisk.analytic.quadrature import rupture_lists
from mcrisk.core.errors import McriskError
from mcrisk.core.logic_tree import BranchSet
from mcrisk.core.run_context import SERIAL
from mcrisk.hazard import geometry
from mcrisk.hazard.ground_motion.period_correlation import correlation
from mcrisk.hazard.magnitudes import ListedMagnitudes, SummedMagnitudes
from mcrisk.hazard.rupture_arrays import Extent, Mechanism, Ruptures
from mcrisk.hazard.rupture_list import RuptureList
from mcrisk.hazard.rupture_set import DistanceLimit, RuptureSet
from mcrisk.hazard.sites import build_site_motions, group_sites
from mcrisk.scenario.scenario import build_hazard_model

LEVELS = np.array([0.02, 0.1, 0.4])
DEPTH = 5.0
MAGNITUDES = np.array([6.0, 5.0, 6.0, 5.0, 6.5])
SHARES = np.array([0.3, 0.6, 0.7, 0.4, 1.0])
CENTRES = np.array([[0.1, 0.0], [0.05, 0.05], [0.0, -0.3], [-0.2, 0.1], [0.5, 0.2]])
RADII = np.array([5.0, 2.0, 6.0, 1.0, 12.0])
RATES = ListedMagnitudes((5.0, 6.0, 6.5), (0.1, 0.01, 0.002))
RUPTURE_RATES = np.array([0.01, 0.1, 0.01, 0.1, 0.002]) * SHARES


@dataclass(frozen=True, eq=False, kw_only=True)
class Discs(RuptureList):
    """Made-up ruptures: horizontal discs at one depth."""

    centres: np.ndarray
    radii: np.ndarray

    def measure(self, numbers, lon, lat):
        distance = geometry.great_circle(*self.centres[numbers].T[..., None], lon, lat)
        radius = self.radii[numbers, None]
        rjb = np.maximum(distance - radius, 0)
        extent = Extent(np.hypot(rjb, DEPTH), rjb, 0.0, 0.0, DEPTH, 90.0, 2 * radius, 0.0)
        return Ruptures(self.rupture_magnitudes[numbers, None], distance, DEPTH, 0.0, 0.0, extent)


DISCS = Discs(
    "discs",
    geometry.outline([(-0.4, -0.5), (0.7, -0.5), (0.7, 0.4), (-0.4, 0.4)]),
    RATES,
    (Mechanism(DEPTH, 0.0, 1.0),),
    rupture_magnitudes=MAGNITUDES,
    shares=SHARES,
    centres=CENTRES,
    radii=RADII,
)
SCENARIO = on_zone(imt="SA(0.3)", gmpe="AkkarEtAlRjb2014")
SITE = SCENARIO.site


def model_with(rupture_set, scenario=SCENARIO, imt=None):
    return replace(build_hazard_model(scenario, imt), ruptures=(rupture_set,))


def moments(radii=RADII, lon=0.0, imt=None):
    """Return ln(median) and sigma of each disc. The GMPE uses Rjb, so a point at that distance is equivalent."""
    rjb = np.maximum(geometry.great_circle(*CENTRES.T, lon, 0.0) - radii, 0)
    (motion,) = build_site_motions(build_hazard_model(SCENARIO, imt), SITE)
    return motion.ln_median_and_sigma(Ruptures(MAGNITUDES, rjb, DEPTH, 0.0))


def exceedance(radii=RADII, lon=0.0):
    ln_median, sigma = moments(radii, lon)
    return norm.sf(np.log(LEVELS), ln_median[:, None], sigma[:, None])


def rates_at_sites(model, lon, lat, vs30=800.0):
    count = len(lon)
    sites = group_sites(model, lon, np.full(count, lat), np.full(count, vs30), np.zeros(count, bool))
    rates = np.empty((count, len(LEVELS)))
    for numbers, total in integrate_at_sites(model, sites, np.log(LEVELS), lambda _, rates: rates.total, SERIAL):
        rates[numbers] = total
    return rates


VARIANTS = {
    "plain": (DISCS, RUPTURE_RATES, RADII),
    "shrunk": (DISCS.as_points(), RUPTURE_RATES, 0),
    "scaled": (DISCS.during(((2030, 1.0), (2031, 2.0))), 3 * RUPTURE_RATES, RADII),
    "cut": (replace(DISCS, magnitudes=RATES.between(5.5, 6.2)), RUPTURE_RATES * (MAGNITUDES == 6), RADII),
    "summed": (
        replace(DISCS, magnitudes=SummedMagnitudes((RATES, ListedMagnitudes((6.0, 6.0), (0.01, 0.03))), (1.0, 0.5))),
        RUPTURE_RATES * np.where(MAGNITUDES == 6, 3, 1),
        RADII,
    ),
    # The third disc comes within the limit, although its centre does not.
    "limited": (replace(DISCS, limit=DistanceLimit((0.0,), (30.0,))), RUPTURE_RATES * [1, 1, 1, 1, 0], RADII),
    "shrunk and limited": (
        replace(DISCS.as_points(), limit=DistanceLimit((0.0,), (30.0,))),
        RUPTURE_RATES * [1, 1, 0, 1, 0],
        0,
    ),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_integral_of_a_list_is_the_sum_over_its_ruptures(variant):
    discs, rates, radii = VARIANTS[variant]
    model = model_with(discs)
    expected = rates @ exceedance(radii)
    assert compute_site_hazard(model, SITE).curve.rate(np.log(LEVELS)) == approx(expected, rel=3e-4)
    assert compute_refined_hazard(model, SITE, 0, True).curve.rate(np.log(LEVELS)) == approx(expected, rel=3e-4)
    assert compute_tree_curves(model, SITE, np.log(LEVELS)).rates_on_paths(np.empty((1, 0), int))[0] == approx(
        expected, rel=1e-3
    )
    assert rates_at_sites(model, np.zeros(1), 0.0)[0] == approx(expected, rel=1e-3)
    disaggregation = disaggregate(model, SITE, LEVELS[1])
    assert disaggregation.rate == approx(expected[1])
    assert disaggregation.mean_magnitude == approx(np.average(MAGNITUDES, weights=rates * exceedance(radii)[:, 1]))


def test_a_list_at_many_sites_in_several_batches(monkeypatch):
    monkeypatch.setattr(rupture_lists, "_PAIRS_AT_ONCE", 80)
    lon = np.linspace(-0.5, 0.8, 45)
    expected = np.array([RUPTURE_RATES @ exceedance(lon=site_lon) for site_lon in lon])
    assert rates_at_sites(model_with(DISCS), lon, 0.0) == approx(expected, rel=2e-3)


@pytest.mark.parametrize("changes", [{"limit": DistanceLimit((0.0,), (6.0,))}, {"magnitudes": RATES.between(7, 8)}])
def test_a_list_of_which_no_rupture_counts(changes):
    model = model_with(replace(DISCS, **changes))
    assert not compute_site_hazard(model, SITE).curve.rate(np.log(LEVELS)).any()
    assert not rates_at_sites(model, np.zeros(1), 0.0).any()
    assert disaggregate(model, SITE, 0.1) is None


def test_a_list_on_the_paths_of_a_tree():
    paths = (("rates", 0),), (("rates", 1),)
    discs = replace(DISCS, magnitudes=SummedMagnitudes((RATES, RATES.between(5.5, 7).scaled(2)), (0.7, 0.3), paths))
    model = replace(model_with(discs), tree=(BranchSet("rates", (1, 2), (0.7, 0.3)),))
    first = RUPTURE_RATES @ exceedance()
    second = 2 * RUPTURE_RATES * (MAGNITUDES > 5.5) @ exceedance()
    curves = compute_tree_curves(model, SITE, np.log(LEVELS)).rates_on_paths(np.array([[0], [1], [-1]]))
    assert curves == approx(np.array([first, second, 0.7 * first + 0.3 * second]), rel=1e-3)


def test_the_conditional_spectrum_of_a_list():
    ln_median, sigma = moments()
    long_ln_median, long_sigma = moments(imt="SA(1.0)")
    rho = correlation([0.3, 1.0])[0, 1]
    weights = RUPTURE_RATES * norm.pdf(np.log(0.4), ln_median, sigma)
    means = long_ln_median + rho * long_sigma * (np.log(0.4) - ln_median) / sigma
    mean = np.average(means, weights=weights)
    variance = np.average((means - mean) ** 2 + long_sigma**2 * (1 - rho**2), weights=weights)
    (spectrum,) = compute_conditional_spectra(model_with(DISCS), [model_with(DISCS, imt="SA(1.0)")], SITE, {475: 0.4})
    assert spectrum.median == approx([np.exp(mean)])
    assert spectrum.dispersion == approx([variance**0.5])


def test_a_list_under_a_model_that_is_not_lognormal(v7_folder):
    """V7 makes its own ruptures, so the list must give the same rates as a point source for each of its ruptures."""
    lon, lat = 6.747, 53.331
    centres = CENTRES[:4] / 4 + [lon, lat]
    zones = [
        {"name": f"z{i}", "point": centre.tolist(), "magnitudes": [MAGNITUDES[i]], "rates": [RUPTURE_RATES[i]]}
        | {"depth": POINT_ZONE["depth"]}
        for i, centre in enumerate(centres)
    ]
    scenario = on_zone(
        site=(lon, lat), vs30=None, imt="SA(0.3)", gmpe="GroningenV7", tables=str(v7_folder), zones=zones
    )
    points = build_hazard_model(scenario)

    class PointsWithAzimuth(Discs):
        def measure(self, numbers, lon, lat):
            offsets = geometry.project(*self.centres[numbers].T[..., None], lon, lat)
            return super().measure(numbers, lon, lat)._replace(azimuth=np.arctan2(offsets[..., 0], offsets[..., 1]))

    discs = PointsWithAzimuth(
        "discs",
        DISCS.outline / 4 + [lon, lat],
        RATES.between(5, 6),
        DISCS.mechanisms,
        rupture_magnitudes=MAGNITUDES[:4],
        shares=SHARES[:4],
        centres=centres,
        radii=RADII[:4],
        shrunk=True,
    )
    model = model_with(discs, scenario)
    site = scenario.site
    expected = compute_site_hazard(points, site).curve.rate(np.log(LEVELS))
    assert compute_site_hazard(model, site).curve.rate(np.log(LEVELS)) == approx(expected, rel=1e-5)
    assert compute_tree_curves(model, site, np.log(LEVELS)).rates_on_paths(np.empty((1, 0), int))[0] == approx(
        expected, rel=1e-3
    )
    assert rates_at_sites(model, np.array([lon]), lat, np.nan)[0] == approx(expected, rel=1e-3)
    assert disaggregate(model, site, 0.1).rate == approx(disaggregate(points, site, 0.1).rate, rel=1e-5)


class Spirals(RuptureSet):
    """A geometry that is not registered."""


@pytest.mark.parametrize(
    "integrate",
    [
        lambda model: compute_site_hazard(model, SITE),
        lambda model: compute_tree_curves(model, SITE, MANY_SITES_LN_LEVELS),
        lambda model: disaggregate(model, SITE, 0.1),
        lambda model: compute_conditional_spectra(model, [model], SITE, {475: 0.1}),
        lambda model: rates_at_sites(model, np.zeros(1), 0.0),
    ],
)
def test_an_unknown_geometry_is_refused_even_out_of_reach(integrate):
    spirals = Spirals("far", np.array([[5.0, 5.0]]), RATES, DISCS.mechanisms, limit=DistanceLimit((0.0,), (10.0,)))
    with pytest.raises(McriskError, match=r"Spirals.*'far'.*geometries\.QUADRATURES"):
        integrate(model_with(spirals))
