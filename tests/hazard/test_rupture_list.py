"""A list of fixed ruptures gets the cut-offs, the reduction to points and the refusals that a fault gets."""

from dataclasses import replace

import numpy as np
import pytest
from support import POINT_ZONE

import mcrisk
from mcrisk.core.logic_tree import OnBranch
from mcrisk.hazard import gmpes
from mcrisk.hazard.magnitudes import ListedMagnitudes
from mcrisk.hazard.rupture_arrays import Extent, Mechanism, Ruptures
from mcrisk.hazard.rupture_list import RuptureList
from mcrisk.hazard.source_hazard import assemble_source_hazard


class TenKilometresAway(RuptureList):
    def measure(self, numbers, lon, lat):
        distance = np.full((len(numbers), len(lon)), 10.0)
        extent = Extent(distance, distance, distance, 0 * distance, 0.0, 90.0, 5.0, 0.0)
        return Ruptures(self.rupture_magnitudes[numbers, None], distance, 5.0, 0.0, extent=extent)


LISTED = TenKilometresAway(
    "listed",
    np.zeros((1, 2)),
    ListedMagnitudes((5.0, 6.0), (0.1, 0.01)),
    (Mechanism(depth=5, rake=0, share=1),),
    rupture_magnitudes=np.array([5.0, 6.0, 6.0]),
    shares=np.array([1.0, 0.5, 0.5]),
)


def assemble(rupture_sets=(LISTED,), gmpe="ChiouYoungs2014", **keys):
    hazard = mcrisk.Hazard(imt="PGA", gmpe="ChiouYoungs2014", zones=[POINT_ZONE], **keys)
    branches = [OnBranch((gmpes.built_in(gmpe), ()))]
    return assemble_source_hazard(hazard, map(OnBranch, rupture_sets), {None: branches}, (), ())


@pytest.mark.parametrize("ruptures", ["finite", "points"])
def test_points_on_request(ruptures):
    (kept,) = assemble(ruptures=ruptures).ruptures
    seen = kept.seen(np.arange(3), np.zeros(1), np.zeros(1))
    assert (seen.extent is None) == (ruptures == "points")


@pytest.mark.parametrize(
    "change", [{"shares": np.array([1.0, 0.5, 0.4])}, {"magnitudes": ListedMagnitudes((5.0, 7.0), (1, 1))}]
)
def test_a_list_that_would_lose_some_of_the_rate_is_refused(change):
    with pytest.raises(mcrisk.McriskError, match="shares sum to 1"):
        replace(LISTED, **change)


def test_a_gmpe_that_makes_its_own_ruptures_refuses_a_list():
    with pytest.raises(mcrisk.InputError, match="takes no listed ruptures: listed"):
        assemble(gmpe="GroningenV7")


def test_the_maximum_distance_applies_and_a_list_without_events_is_dropped():
    silent = replace(LISTED, source="silent", magnitudes=ListedMagnitudes((5.0, 6.0), (0.0, 0.0)))
    (kept,) = assemble([LISTED, silent], maximum_distance=50).ruptures
    assert isinstance(kept, TenKilometresAway)
    assert kept.limit.at(6.0) == 50


def test_a_cut_in_magnitude_leaves_the_other_ruptures_their_rates():
    cut = LISTED.with_magnitudes_between(5.5, 10)
    magnitudes, rates = cut.magnitudes.quadrature(0.1)
    numbers, positions = cut.match_magnitudes(magnitudes)
    assert numbers.tolist() == [1, 2]
    assert (rates[positions] * cut.shares[numbers]).tolist() == [0.005, 0.005]
