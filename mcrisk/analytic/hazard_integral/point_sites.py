"""The hazard from point ruptures at many sites.

The ground motion of a point rupture depends on the site only through its distance and direction. The rates of
exceedance are therefore computed once, as if all earthquakes of a source lay at one epicentre of the rings. Each site
then weights those rates by the shares of the source on its own rings.
"""

from collections.abc import Hashable, Iterator
from typing import NamedTuple

import numpy as np

from mcrisk.analytic.hazard_integral.binned_medians import MomentTable
from mcrisk.analytic.quadrature.motion_methods import choose_method, set_vs30
from mcrisk.analytic.quadrature.nodes import RingQuadrature, apply_distance_limit
from mcrisk.analytic.quadrature.rings import Rings
from mcrisk.core.arrays import Bools, Floats
from mcrisk.hazard.ground_motion.site_motion import GroundMotion
from mcrisk.hazard.rupture_arrays import Ruptures
from mcrisk.hazard.rupture_set import RuptureSet

_SITES_AT_ONCE = 500  # this bounds the memory


class _Exceedance(NamedTuple):
    """Probabilities of exceedance, weighted by the shares of some mechanisms and summed over them."""

    probabilities: Floats  # (magnitudes, epicentres, levels)
    is_outside_range: Bools  # (magnitudes, epicentres)


class PointRates:
    """The annual rates of exceedance under one GMPE, in arrays of shape (2, sites, levels).

    The first row counts all earthquakes, and the second those outside the range of the GMPE. No epicentre may lie
    farther from a site than `ring_span`, in km.
    """

    def __init__(self, motion: GroundMotion, ln_levels: Floats, ring_span: float) -> None:
        self._motion = motion
        self._ln_levels = ln_levels
        self._resolution = choose_method(motion).coarse
        self._rings = Rings.spanning(0, ring_span, self._resolution.ring_step, motion.azimuth_count)
        # Successive sources often differ only in their place and rates, and then share these probabilities.
        self._cache_key: Hashable = None
        self._cached_exceedances: list[_Exceedance] = []

    def integrate(self, quadrature: RingQuadrature, lon: Floats, lat: Floats) -> Iterator[tuple[slice, Floats]]:
        """Yield a slice of the sites at a time, and their rates from one set of ruptures."""
        factors = quadrature.factorise(self._resolution.magnitude_step, self._motion.magnitude_breakpoints)
        terms = [self._tabulate(quadrature.rupture_set, factors.magnitudes, rates) for rates in factors.rates]
        table = terms[0] if len(terms) == 1 else np.concatenate(terms, axis=1)
        del terms  # the table holds a copy
        for start in range(0, len(lon), _SITES_AT_ONCE):
            batch = np.s_[start : start + _SITES_AT_ONCE]
            yield batch, factors.compute_shares(self._rings, lon[batch], lat[batch]) @ table

    def integrate_site_by_site(
        self, quadrature: RingQuadrature, lon: Floats, lat: Floats, vs30: Floats | None, table: MomentTable
    ) -> Floats:
        """Return the rates from a zone, with the GMPE evaluated only on the rings that each site needs.

        This is faster for a few sites, and it allows each site a `vs30` of its own.
        """
        zone = quadrature.rupture_set
        factors = quadrature.factorise(self._resolution.magnitude_step, self._motion.magnitude_breakpoints)
        (magnitude_rates,) = factors.rates
        ring_shares = factors.compute_shares(self._rings, lon, lat)
        site, ring = np.nonzero(ring_shares)
        motion = self._motion if vs30 is None else set_vs30(self._motion, vs30[site])
        by_mechanism = []
        for mechanism in zone.mechanisms:
            ruptures = Ruptures(
                factors.magnitudes[:, None], self._rings.distances[ring], mechanism.depth, mechanism.rake
            )
            node_rates = mechanism.share * np.outer(magnitude_rates, ring_shares[site, ring])
            rates = apply_distance_limit(zone, ruptures, node_rates, self._rings.widths[ring])
            # Each site has two sums: one from inside the range of the GMPE, and one from outside it.
            group = site + len(lon) * motion.validity.excludes(ruptures)
            ln_median, sigma = map(np.ravel, motion.ln_median_and_sigma(ruptures))
            by_mechanism.append(table.sum_by_group(ln_median, sigma, rates.ravel(), group.ravel(), 2 * len(lon)))
        inside, outside = np.sum(by_mechanism, axis=0).reshape(2, len(lon), -1)
        return np.array([inside + outside, outside])

    def _tabulate(self, rupture_set: RuptureSet, magnitudes: Floats, magnitude_rates: Floats) -> Floats:
        """Return the rates of exceedance if all earthquakes lay at one epicentre: shape (2, epicentres, levels)."""
        key = magnitudes.tobytes(), rupture_set.mechanisms, rupture_set.limit
        if key != self._cache_key:
            self._cached_exceedances = self._compute_exceedances(rupture_set, magnitudes)
            self._cache_key = key

        def sum_over_magnitudes(exceedance: _Exceedance) -> Floats:
            is_outside = exceedance.is_outside_range.T
            rates = magnitude_rates * np.stack([np.ones_like(is_outside), is_outside], axis=1)
            return np.asarray(rates.astype(exceedance.probabilities.dtype) @ exceedance.probabilities.swapaxes(0, 1))

        return np.asarray(sum(map(sum_over_magnitudes, self._cached_exceedances)), float).swapaxes(0, 1)

    def _compute_exceedances(self, rupture_set: RuptureSet, magnitudes: Floats) -> list[_Exceedance]:
        """Return the probabilities of exceedance, summed over the mechanisms that leave the GMPE's range together."""
        rings = self._rings
        by_range: dict[bytes, _Exceedance] = {}
        for mechanism in rupture_set.mechanisms:
            ruptures = Ruptures(magnitudes[:, None], rings.distances, mechanism.depth, mechanism.rake, rings.azimuths)
            is_outside = self._motion.validity.excludes(ruptures)
            probabilities = self._motion.exceedance(ruptures, self._ln_levels)
            if rupture_set.limit is None:
                probabilities *= mechanism.share
            else:
                probabilities *= mechanism.share * rupture_set.limit.share_within(ruptures, rings.widths)[..., None]
            key = is_outside.tobytes()
            if key in by_range:
                probabilities = by_range[key].probabilities + probabilities
            by_range[key] = _Exceedance(probabilities, is_outside)
        return list(by_range.values())
