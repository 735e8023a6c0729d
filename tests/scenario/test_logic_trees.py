"""Logic trees, against their paths taken one at a time."""

import re
from itertools import product

import numpy as np
import pytest
from pytest import approx
from support import JOB, POINT_ZONE, SAMPLES, assert_samplers_agree, cli_json

import mcrisk
from mcrisk.assessment.case import compute_hazard_curve

PLAIN = {
    "site": {"lon": 0, "lat": 0, "vs30": 800},
    "hazard": {"imt": "PGA", "gmpe": "AkkarEtAlRhyp2014", "zones": [POINT_ZONE | {"rate": 0.01}]},
    "building": {"median": 1.0, "dispersion": 0.5},
}
TREE = [
    {"name": "top", "keys": ["hazard.zones.z.m_max"], "values": [5.5, 6, 7], "weights": [0.2, 0.5, 0.3]},
    {"name": "depth", "keys": ["hazard.zones.z.depth"], "values": [5, 5.5], "weights": [0.4, 0.6]},
    {"name": "model", "keys": ["hazard.gmpe"], "values": ["AkkarEtAlRhyp2014", "BindiEtAl2011"], "weights": [0.7, 0.3]},
    {"name": "soil", "keys": ["site.vs30"], "values": [300, 800], "weights": [0.45, 0.55]},
    {"name": "strength", "keys": ["building.median"], "values": [0.6, 1.5], "weights": [0.35, 0.65]},
]


def paths(tree):
    for branches in product(*(zip(each["values"], each["weights"], strict=True) for each in tree)):
        changes = {each["keys"][0]: value for each, (value, _) in zip(tree, branches, strict=True)}
        yield mcrisk.load(PLAIN, changes), np.prod([weight for _, weight in branches])


def fractile(values, weights, share):
    order = np.argsort(values)
    return np.array(values)[order][np.cumsum(np.array(weights)[order]) >= share - 1e-12][0]


@pytest.mark.medium
def test_mean_fractiles_and_branches_of_the_risk():
    scenarios, weights = zip(*paths(TREE), strict=True)
    rates = np.array([mcrisk.integrate(each).collapse_rate for each in scenarios])
    scenario = mcrisk.load(PLAIN | {"logic_tree": TREE})
    result = mcrisk.run(scenario, branches=True)
    assert result.collapse_rate.analytic == approx(rates @ weights, rel=1e-4)
    for share, value in result.fractiles["collapse_rate"].items():
        assert value == approx(fractile(rates, weights, float(share)), rel=3e-3)
    soft = np.array([each.site.vs30 == 300 for each in scenarios])
    (row,) = (row for row in result.branches if row.branch == 300)
    assert (row.collapse_rate, row.weight) == approx(((rates * soft) @ weights / 0.45, 0.45), rel=3e-3)
    assert [result.choices[i].branch_set for i in (0, -1)] == ["strength", "depth"]
    assert_samplers_agree(scenario, years=2e7)


def test_fractiles_of_the_hazard():
    scenarios, weights = zip(*paths(TREE[:4]), strict=True)
    found = mcrisk.hazard_curve(mcrisk.load(PLAIN | {"logic_tree": TREE}), levels=[0.3], periods=[0]).fractiles
    for share in found["rates"]:
        rates, levels = zip(
            *((c.rate(np.log(0.3)), c.level_at_return_period(2475)) for c in map(compute_hazard_curve, scenarios)),
            strict=True,
        )
        assert found["rates"][share][0] == approx(fractile(rates, weights, float(share)), rel=3e-3)
        assert found["return_levels"][share][1] == approx(fractile(levels, weights, float(share)), rel=3e-3)


def test_the_largest_magnitude_in_groningen():
    """Against an independent quadrature."""
    top = {"name": "Mmax", "keys": ["hazard.zones.north.m_max", "hazard.zones.south.m_max"]}
    top |= {"values": [4.0, 4.5, 5.0, 5.5, 6.0, 6.5], "weights": [0.27, 0.405, 0.1875, 0.1075, 0.025, 0.005]}
    scenario = mcrisk.load("groningen", {"building": {"median": 2.1713, "dispersion": 0.6}, "logic_tree": [top]})
    result, expected = mcrisk.run(scenario, branches=True), [5.502e-6, 2.898e-5, 9.350e-5, 2.072e-4, 3.471e-4, 4.766e-4]
    assert [row.collapse_probability for row in result.branches] == approx(expected, rel=0.005)
    assert result.collapse_probability.analytic == approx(6.41e-5, rel=0.005) and result.agrees
    assert list(result.fractiles["collapse_probability"].values()) == approx(
        np.take(expected, [0, 0, 1, 2, 3]), rel=0.005
    )


def test_a_tree_too_large_to_list_has_an_exact_mean():
    """Each of 30 like zones has a rate or none, so their sum is binomial."""
    zones = [POINT_ZONE | {"name": f"z{i}", "rate": 0.001} for i in range(30)]
    tree = [
        {"name": z["name"], "keys": [f"hazard.zones.{z['name']}.rate"], "values": [0, 0.001], "weights": [0.5, 0.5]}
        for z in zones
    ]
    one = mcrisk.integrate(mcrisk.load(PLAIN, {"hazard.zones.z.rate": 0.001})).collapse_rate
    result = mcrisk.run(mcrisk.load(PLAIN | {"logic_tree": tree}, {"hazard.zones": zones}))
    assert result.collapse_rate.analytic == approx(15 * one, rel=1e-6)
    assert [result.fractiles["collapse_rate"][share] / one for share in ("0.16", "0.5", "0.84")] == approx(
        [12, 15, 18], rel=1e-3
    )
    assert "estimated from 20,000 drawn paths" in " ".join(result.notices)


def test_a_rule_designs_each_variant_of_the_building():
    spread = {"name": "β", "keys": ["building.dispersion"], "values": [0.3, 0.8], "weights": [0.25, 0.75]}
    scenario = mcrisk.load(PLAIN | {"logic_tree": [spread]})
    alone = [mcrisk.check_rule(each).delivered.individual_risk.analytic for each, _ in paths([spread])]
    found = mcrisk.check_rule(scenario).delivered
    assert found.agrees and found.individual_risk.analytic == approx(np.dot(alone, spread["weights"]))
    median = mcrisk.calibrate(scenario).value
    assert mcrisk.integrate(
        mcrisk.load(PLAIN | {"logic_tree": [spread]}, {"building.median": median})
    ).individual_risk == approx(1e-5, rel=1e-3)
    assert mcrisk.form(scenario).probability == approx(mcrisk.integrate(scenario).collapse_probability, rel=0.2)


def test_source_models_as_branches():
    files = [str(SAMPLES / "sources.xml"), str(JOB / "faults.xml")]
    tree = [{"name": "file", "keys": ["hazard.source_model"], "values": files, "weights": [0.3, 0.7]}]
    alone = [mcrisk.integrate(each).collapse_rate for each, _ in paths(tree)]
    scenario = mcrisk.load(PLAIN | {"logic_tree": tree})
    assert mcrisk.integrate(scenario).collapse_rate == approx(0.3 * alone[0] + 0.7 * alone[1], rel=1e-4)
    assert mcrisk.load(mcrisk.integrate(scenario).to_dict()["scenario"]).logic_tree == scenario.logic_tree


def test_a_batch_tells_trees_apart():
    cases = [{"logic_tree.top.weights": weights} for weights in ([1, 0, 0], [0, 0, 1])]
    rates = mcrisk.batch(PLAIN | {"logic_tree": TREE[:1]}, "out", cases=cases).to_frame().collapse_rate_analytic
    assert list(rates) == approx([mcrisk.integrate(each).collapse_rate for each, _ in paths(TREE[:1])][::2])


@pytest.mark.medium
def test_the_bundled_tree():
    found = cli_json("run", "fault")
    spread = found["fractiles"]["individual_risk"]
    assert found["agrees"] and spread["0.05"] < found["individual_risk"]["estimate"] < spread["0.95"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"weights": [0.2, 0.5, 0.2]}, "sum to 0.9"),
        ({"values": [5.5, 6]}, "has 3 weights for 2 values"),
        ({"values": [3, 6, 7]}, "with 'top' = 3 and 'depth' = 5: hazard.zones.z.m_max: must be above m_min"),
        ({"keys": ["hazard.zones.y.m_max"]}, "unknown item 'y'"),
        ({"keys": ["hazard.zones.z.mmax"]}, "did you mean 'm_max'"),
        ({"keys": ["hazard.zones.1.depth"]}, "is varied by the logic tree's set"),
        ({"keys": ["hazard.imt"]}, "cannot vary hazard.imt"),
        ({"name": "depth"}, "the name 'depth' is used 2 times"),
    ],
)
def test_a_wrong_tree_is_refused(change, message):
    with pytest.raises(mcrisk.InputError, match=re.escape(message)):
        mcrisk.load(PLAIN | {"logic_tree": [TREE[0] | change, TREE[1]]})
