"""The key `capacity_factor` of a building and of a falling object."""

import math

import pytest
from pytest import approx
from support import on_curve

import mcrisk
from mcrisk.assessment.case import build_case

SLOPE = 3
POWER_LAW = {"levels": [1e-3, 1e3], "rates": [1e4, 1e-14]}  # 1e-5 a year at 1 g
LOGNORMAL = {"median": 1.0, "dispersion": 0.4}
WALL = {"name": "wall", "p_death": 0.02, "count": 2}


def structure_of(building):
    return build_case(on_curve(building, POWER_LAW)).structure


@pytest.mark.parametrize("factor", [0.5, 1.5, 4])
def test_the_collapse_rate_follows_the_closed_form(factor):
    result = mcrisk.integrate(on_curve(LOGNORMAL | {"capacity_factor": factor}, POWER_LAW))
    assert result.collapse_rate == approx(1e-5 * factor**-SLOPE * math.exp((SLOPE * 0.4) ** 2 / 2), rel=1e-3)


def test_an_object_has_its_own_factor_and_not_that_of_the_building():
    objects = [
        WALL,
        WALL | {"name": "gable", "capacity_factor": 1.2},
        WALL | {"name": "parapet", "capacity_factor": 2},
        WALL | {"name": "chimney", "median": 0.3, "dispersion": 0.5, "capacity_factor": 3},
    ]
    structure = structure_of(LOGNORMAL | {"capacity_factor": 2, "falling_objects": objects})

    def medians(structure):
        return [structure.object_curve(falling).median for falling in structure.falling_objects]

    assert (structure.capacity_factor, structure.collapse.median) == approx((2, 2))
    assert medians(structure) == approx([1, 1.2, 2, 0.9])
    assert [falling.follows_building for falling in structure.falling_objects] == [True, True, True, False]
    assert medians(structure.scaled(10)) == approx([10, 12, 20, 0.9])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"capacity_factor": 0}, r"building.capacity_factor: must be greater than or equal to 0.001"),
        ({"capacity_factor": 1001}, r"building.capacity_factor: must be less than or equal to 1000"),
        ({"capacity_factor": "1.5"}, r"building.capacity_factor: must be a number"),
        ({"falling_objects": [WALL | {"capacity_factor": -1}]}, r"falling_objects.wall.capacity_factor: must be"),
        (
            {"states": [{"name": "all", "volume_loss": 1, "p_death": 0.1, "share": 1, "capacity_factor": 2}]},
            r"states.all.capacity_factor: does not apply to one collapse state; give it to the building",
        ),
    ],
)
def test_a_wrong_factor_is_refused_by_name(keys, message):
    with pytest.raises(mcrisk.InputError, match=message):
        on_curve(LOGNORMAL | keys)
