"""The key `capacity_factor` of a building and of a falling object."""

import math
import tomllib
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import POINT_ZONE, SAMPLES, assert_samplers_agree, assert_within_errors, cli_json, on_curve, on_zone

import mcrisk
from mcrisk.assessment.case import build_case
from mcrisk.building.risk_metrics import metrics_by_name
from mcrisk.formats.output.writers import toml_text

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


def states(median):
    return [
        {"name": "partial", "volume_loss": 0.3, "p_death": 0.1, "median": median, "dispersion": 0.3},
        {"name": "total", "volume_loss": 1, "p_death": 0.5, "median": 1.5 * median, "dispersion": 0.7},
    ]


def formula(factor):
    variables = {
        "strength": {"distribution": "lognormal", "median": 1, "dispersion": 0.3, "fractile": 0.05},
        "mass": {"distribution": "normal", "mean": 1, "std": 0.08},
    }
    return {"resistance": {"formula": f"{factor!r} * strength / mass", "variables": variables}}


# Each kind of capacity, written out for a building that is stronger by the factor f.
CAPACITIES = {
    "median": lambda f: {"median": f, "dispersion": 0.4},
    "step": lambda f: {"median": f, "dispersion": 0},
    "mean": lambda f: {"mean": f, "cov": 0.5},
    "table": lambda f: {"levels": [0.2 * f, f, 3 * f], "probabilities": [0, 0.3, 0.8]},
    "limits": lambda f: {"median": f, "cov": 0.6, "no_damage_limit": 0.2 * f, "min_level": 0.4 * f, "max_level": 2 * f},
    "design": lambda f: {"dispersion": 0.4, "design": {"return_period": 2475, "resistance_factor": f}},
}
FACTORS = st.floats(0.25, 4)


def integrated(scenario):
    return metrics_by_name(mcrisk.integrate(scenario))


def as_written_and_scaled(kind, factor=1.7, follower_factor=1.2, own_factor=0.8, own_kind="median"):
    """Return a building with three factors, and the same building with every curve written out."""
    capacity, own, gable = CAPACITIES[kind], CAPACITIES[own_kind], WALL | {"name": "gable"}
    objects = [WALL | {"capacity_factor": follower_factor}, gable | own(0.5) | {"capacity_factor": own_factor}]
    scaled_objects = [WALL | capacity(follower_factor), gable | own(0.5 * own_factor)]
    return (
        capacity(1) | {"capacity_factor": factor, "falling_objects": objects, "correlation": 0.5},
        capacity(factor) | {"falling_objects": scaled_objects, "correlation": 0.5},
    )


@pytest.mark.slow
@given(st.sampled_from(list(CAPACITIES)), FACTORS, FACTORS, FACTORS, st.sampled_from(list(CAPACITIES)))
def test_factors_equal_the_building_with_scaled_curves(kind, factor, follower_factor, own_factor, own_kind):
    written, scaled = as_written_and_scaled(kind, factor, follower_factor, own_factor, own_kind)
    assert integrated(on_curve(written, POWER_LAW)) == approx(integrated(on_curve(scaled, POWER_LAW)), rel=1e-7, abs=0)


def test_every_state_takes_the_factor():
    written = {"states": states(1), "capacity_factor": 2, "falling_objects": [WALL | {"capacity_factor": 2}]}
    scaled = {"states": states(2), "falling_objects": [WALL]}
    assert integrated(on_curve(written)) == approx(integrated(on_curve(scaled)), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    "capacity",
    [
        {"target_probability": 1e-5, "dispersion": 0.4},
        {"states": states(1)},
        {"file": str(SAMPLES / "stripes.csv")},
        {"file": str(SAMPLES / "fragility.xml"), "taxonomy": "brick"},
        {"file": str(SAMPLES / "fragility.xml"), "taxonomy": "wood"},
    ],
)
def test_on_a_power_law_the_rate_falls_with_a_power_of_the_factor(capacity):
    hazard = {"curve": POWER_LAW, "imt": "SA(1.0)" if capacity.get("file", "").endswith(".csv") else "PGA"}
    plain, stronger = (
        integrated({"hazard": hazard, "building": capacity | keys}) for keys in ({}, {"capacity_factor": 2})
    )
    assert stronger["collapse_rate"] == approx(plain["collapse_rate"] * 2**-SLOPE, rel=1e-3)


def test_a_factor_of_one_changes_nothing_and_an_absent_one_is_not_written():
    building = CAPACITIES["limits"](1) | {"falling_objects": [WALL]}
    with_ones = building | {"capacity_factor": 1, "falling_objects": [WALL | {"capacity_factor": 1}]}
    plain, with_one = (mcrisk.run(on_curve(keys), jobs=1, precision=0.05).to_dict() for keys in (building, with_ones))
    assert "capacity_factor" not in str(plain)
    assert plain | {"scenario": None} == with_one | {"scenario": None}


@pytest.mark.medium
def test_both_samplers_take_the_factors():
    written, scaled = as_written_and_scaled("median")
    curve = {"levels": [0.1, 1], "rates": [1, 1e-3]}
    assert_samplers_agree(on_curve(written, curve))
    expected = mcrisk.integrate(on_curve(scaled, curve)).individual_risk
    assert_within_errors(mcrisk.simulate(on_curve(written, curve), jobs=1).individual_risk, expected)


@pytest.mark.medium
def test_a_formula_keeps_its_error_and_its_design_values():
    curve = {"levels": [0.1, 0.5, 1, 5], "rates": [1e-2, 1e-3, 1e-4, 1e-8]}  # bent, so the design point moves
    written, scaled = (on_curve(keys, curve) for keys in (formula(1) | {"capacity_factor": 2}, formula(2)))
    found, expected = mcrisk.form(written), mcrisk.form(scaled)
    assert (found.beta, found.level) == approx((expected.beta, expected.level), rel=1e-6)
    for name, variable in expected.variables.items():
        assert vars(found.variables[name]) == approx(vars(variable), rel=1e-5)
    assert "the formula times capacity_factor" in " ".join(found.notices)
    found, expected = (mcrisk.run(each, jobs=1, precision=3e-4).collapse_probability for each in (written, scaled))
    assert (found.analytic, found.std_error) == approx((expected.analytic, expected.std_error), rel=0.01)
    assert found.std_error > 5e-4 * found.estimate


def test_a_curve_that_ends_early_still_gives_no_verdict():
    def assess(building):
        return mcrisk.run(on_curve(building, POWER_LAW, target=1e-7), jobs=1, precision=0.05)

    found = assess({"levels": [0.5, 1], "probabilities": [0, 0.01], "capacity_factor": 1.7})
    expected = assess({"levels": [0.85, 1.7], "probabilities": [0, 0.01]})
    assert found.verdict == expected.verdict == "inconclusive"
    [summary] = [notice.summary for notice in found.notices if "ends at 1.7 g" in notice]
    assert summary.replace(" That level includes the curve's capacity_factor.", "") in [
        getattr(notice, "summary", "") for notice in expected.notices
    ]


def notices_of(building, **more):
    return " ".join(mcrisk.integrate(on_curve(building, **more)).notices)


def test_limits_are_said_to_move_with_the_factor():
    limited = CAPACITIES["limits"](1)
    assert "including its no_damage_limit" in notices_of(limited | {"capacity_factor": 2})
    assert "does not hold for a building" not in notices_of(limited | {"capacity_factor": 2})
    assert notices_of(limited, logic_tree=[tree_of(1, 2, 3)]).count("including its no_damage_limit") == 1
    assert "capacity_factor" not in notices_of(limited)


def test_objects_that_keep_the_weaker_curve_are_named_with_their_share():
    """The collapse gives 0.122 / 2³ deaths for each 0.04 of the walls."""
    notices = notices_of(LOGNORMAL | {"capacity_factor": 2, "falling_objects": [WALL]}, curve=POWER_LAW)
    assert "capacity_factor does not apply to its falling objects: wall" in notices
    assert "without the building's capacity_factor: wall. They give up to 72%" in notices


def tree_of(*factors, key="building.capacity_factor"):
    return {"name": "strength", "keys": [key], "values": list(factors), "weights": [1 / len(factors)] * len(factors)}


@pytest.mark.parametrize("key", ["building.capacity_factor", "building.falling_objects.wall.capacity_factor"])
def test_a_logic_tree_over_the_factor_gives_the_mean(key):
    building = LOGNORMAL | {"falling_objects": [WALL]}
    result = mcrisk.run(on_curve(building, logic_tree=[tree_of(2, 0.8, key=key)]), jobs=1, precision=0.02)
    risks = [mcrisk.integrate(mcrisk.load(on_curve(building), {key: factor})).individual_risk for factor in (2, 0.8)]
    assert result.individual_risk.analytic == approx(sum(risks) / 2, rel=1e-9)
    assert_within_errors(result.individual_risk)


def test_a_tree_over_the_building_s_factor_leaves_the_curve_that_is_shown_for_an_object():
    structure = build_case(on_curve(LOGNORMAL | {"falling_objects": [WALL]}, logic_tree=[tree_of(2, 0.8)])).structure
    assert structure.object_curve(structure.falling_objects[0]).median == approx(1)


@pytest.mark.slow
def test_the_resolved_scenario_applies_the_factor_once():
    building = {"file": str(SAMPLES / "stripes.csv"), "capacity_factor": 2}
    Path("s.toml").write_text(toml_text({"hazard": {"curve": POWER_LAW, "imt": "SA(1.0)"}, "building": building}))
    first = cli_json("run", "s.toml", "--out", "out")
    assert tomllib.loads(Path("out/resolved.toml").read_text())["building"]["capacity_factor"] == 2
    assert cli_json("run", "out/resolved.toml")["collapse_rate"] == first["collapse_rate"]


@pytest.mark.medium
def test_an_event_and_the_disaggregation_of_collapse_take_the_factor():
    written, scaled = map(on_zone, as_written_and_scaled("median"))
    found, expected = (mcrisk.event(each, 6, (0.05, 0), precision=0.05, jobs=1) for each in (written, scaled))
    assert found.death_probability.analytic == approx(expected.death_probability.analytic, rel=1e-6)
    assert_within_errors(found.death_probability)
    found, expected = (mcrisk.hazard_curve(each, precision=0.1).collapse_disaggregation for each in (written, scaled))
    assert found.mean_magnitude == approx(expected.mean_magnitude, rel=1e-9)


def stock_of(typology, column=""):
    header = "id,lon,lat,typology,occupants,count" + (f",{column}" if column else "")
    rows = [f"{row},1.5" if column else row for row in ("a,0,0,house,2,1", "b,0.01,0,house,3,40")]
    Path("buildings.csv").write_text("\n".join([header, *rows]))
    hazard = {"imt": "PGA", "gmpe": "AkkarEtAlRhyp2014", "zones": [POINT_ZONE]}
    stock = {"file": "buildings.csv", "vs30": 800}
    return mcrisk.load({"hazard": hazard, "stock": stock, "typologies": {"house": typology}})


@pytest.mark.slow
@pytest.mark.parametrize("options", [{"precision": 0.05}, {"years": 1e5}])
def test_a_stock_takes_the_factors_of_its_typologies(options):
    written, scaled = as_written_and_scaled("median")
    found, expected = (mcrisk.stock(stock_of(each), jobs=1, **options) for each in (written, scaled))
    assert found.expected_deaths.analytic == approx(expected.expected_deaths.analytic, rel=1e-6)
    assert_within_errors(found.expected_deaths)
    assert "house: The building's capacity_factor does not apply" in " ".join(found.notices)


@pytest.mark.medium
def test_a_column_of_factors_is_not_ignored_in_silence():
    result = mcrisk.stock(stock_of(LOGNORMAL, "Capacity factor"), jobs=1, precision=0.2)
    [notice] = [notice for notice in result.notices if "Capacity factor" in notice]
    assert notice.summary == "The column 'Capacity factor' of buildings.csv is not used."


@pytest.mark.medium
def test_a_v7_typology_takes_the_factor_and_its_chimney_does_not(v7_folder):
    changes = {"hazard.tables": str(v7_folder), "building.typology": "BRICK"}
    plain, stronger = (
        build_case(mcrisk.load("groningen-v7", changes | keys)) for keys in ({}, {"building.capacity_factor": 2})
    )
    medians = [[stage.curve.median for stage in case.structure.stages] for case in (plain, stronger)]
    assert medians[1] == approx([2 * median for median in medians[0]])
    assert stronger.integrate_parts() == plain.integrate_parts() != {}
    assert "falling objects: chimney." in " ".join(mcrisk.integrate(stronger.scenario).notices)


@pytest.mark.slow
def test_a_typology_from_the_fragility_model_of_a_stock_takes_the_factor():
    stock_of(LOGNORMAL)
    Path("buildings.csv").write_text(Path("buildings.csv").read_text().replace("house", "wood"))
    hazard = {"imt": "PGA", "gmpe": "AkkarEtAlRhyp2014", "zones": [POINT_ZONE]}
    stock = {"file": "buildings.csv", "vs30": 800, "fragility": str(SAMPLES / "fragility.xml")}
    scaled = {"levels": [0.4, 0.8, 1.6], "probabilities": [0.1, 0.3, 0.9], "no_damage_limit": 0.2}
    found, expected = (
        mcrisk.stock({"hazard": hazard, "stock": stock, "typologies": {"wood": wood}}, jobs=1, precision=0.2)
        for wood in ({"capacity_factor": 2}, scaled)
    )
    assert found.expected_deaths.analytic == approx(expected.expected_deaths.analytic, rel=1e-6)


@pytest.mark.slow
def test_a_v7_typology_of_a_stock_takes_the_factor(v7_folder):
    Path("buildings.csv").write_text("id,lon,lat,typology,occupants\na,6.747,53.331,tied,1\n")
    tied = {"typology": "BRICK", "capacity_factor": 2}
    alone = mcrisk.load("groningen-v7", {"hazard.tables": str(v7_folder), "building": tied})
    in_stock = mcrisk.load(alone, {"building": None, "stock.file": "buildings.csv", "typologies.tied": tied})
    buildings = mcrisk.stock(in_stock, jobs=1, precision=0.3)._tables()["buildings"]
    assert buildings["collapse_rate"][0] == approx(mcrisk.integrate(alone).collapse_rate, rel=0.01)
