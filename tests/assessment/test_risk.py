"""The risk of one building, against independent values and closed forms."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import integrate, stats
from support import POINT_ZONE, assert_samplers_agree, assert_within_errors, on_curve, on_zone

import mcrisk

FIGURES = ("collapse_probability", "collapse_rate", "individual_risk_lower", "individual_risk", "individual_risk_upper")
TARGET = {"building.target_probability": 1e-4}
# From an independent quadrature over OpenQuake's GMPEs: the median, FIGURES, β, α_S and α_R.
REFERENCE = [
    ({}, 2.1713, [9.350e-5, 9.359e-5, 1.141e-5, 1.543e-5, 1.608e-5], [3.726, -0.872, 0.490]),
    (TARGET, 2.1266, [1e-4, 1.001e-4, 1.220e-5, 1.650e-5, 1.720e-5], [3.709, -0.872, 0.489]),
    (
        TARGET | {"hazard.imt": "SA(1.0)"},
        0.6055,
        [1e-4, 1.001e-4, 1.220e-5, 1.638e-5, 1.720e-5],
        [3.706, -0.886, 0.465],
    ),
    (TARGET | {"hazard.imt": "PGA"}, 2.283, [1e-4, 1.002e-4, 1.220e-5, 1.673e-5, 1.720e-5], [3.716, -0.836, 0.549]),
    ({"building.median": 0.15}, 0.15, [4.600e-2, 4.857e-2, 5.612e-3, 6.773e-3, 7.911e-3], [1.687, -0.899, 0.437]),
]
LOGNORMAL = {"median": 0.5, "dispersion": 0.5}


def state(name, loss, p_death=0.1, **capacity):
    return {"name": name, "volume_loss": loss, "p_death": p_death, **capacity}


@pytest.mark.medium
@pytest.mark.parametrize(("changes", "median", "figures", "form"), REFERENCE)
def test_flagship_table(changes, median, figures, form):
    scenario = mcrisk.load("groningen", changes)
    integral, found = mcrisk.integrate(scenario), mcrisk.form(scenario)
    assert [integral.median, *(getattr(integral, name) for name in FIGURES)] == approx([median, *figures], rel=0.005)
    assert [found.beta, found.alpha_s, found.alpha_r] == approx(form, rel=0.005)
    for options in ({}, {"years": 2e6 if median < 0.2 else 1e8}):
        simulated = mcrisk.simulate(scenario, **options)
        for name, expected in zip(FIGURES, figures, strict=True):
            assert_within_errors(getattr(simulated, name), expected, slack=5e-4)  # the table has four digits


def test_flagship_volume_loss(flagship):
    assert mcrisk.integrate(flagship).volume_loss == approx(2.197e-5, rel=0.005)


@pytest.mark.parametrize("median", [0.03, 0.1, 1.0])
def test_lognormal_hazard_and_capacity(median):
    """ln R - ln S is normal, so P = Φ(-β) with β = ln(median R / median S) / √(σ_R² + σ_S²), and FORM is exact."""
    levels, sigma = np.array([0.05, 0.1, 0.2, 0.4]), 0.8
    poes = stats.norm.sf(np.log(levels / 0.05) / sigma)
    curve = {"levels": levels, "poes": poes, "investigation_time": 1, "fit": "lognormal"}
    scenario = on_curve({"median": median, "dispersion": 0.6}, curve)
    beta, result = math.log(median / 0.05), mcrisk.run(scenario)
    assert result.collapse_probability.analytic == approx(stats.norm.cdf(-beta), rel=1e-4)
    assert (result.form.beta, result.form.alpha_r, result.form.alpha_s) == approx((beta, 0.6, -0.8), rel=1e-3)
    assert result.form.fractile == approx(stats.norm.cdf(-0.6 * beta), rel=1e-3)
    assert result.form.return_period == approx(-1 / stats.norm.logcdf(0.8 * beta), rel=1e-3)
    assert (result.form.beta < 0) == (result.collapse_probability.estimate > 0.5) == (median < 0.05)
    assert_samplers_agree(scenario, 1e5 if median < 1 else 1e6)


@pytest.mark.medium
@given(st.floats(1.5, 4), st.floats(0.3, 3), st.floats(0, 0.7))
def test_power_law_rate(slope, median, dispersion):
    """E[k0 R^-k] = k0 median^-k exp(k² σ² / 2)."""
    curve = {"levels": [0.1, 1], "rates": [1e-5 * 10**slope, 1e-5]}
    found = mcrisk.integrate(on_curve({"median": median, "dispersion": dispersion}, curve))
    assert found.collapse_rate == approx(1e-5 * median**-slope * math.exp((slope * dispersion) ** 2 / 2), rel=1e-3)
    assert found.collapse_probability <= found.collapse_rate


@pytest.mark.medium
@given(st.floats(0.02, 3), st.floats(0, 1), st.floats(0.02, 3), st.floats(0, 1), st.sampled_from([0, 0.3, 1]))
def test_risk_lies_between_its_bounds(median, dispersion, object_median, p_death, correlation):
    objects = [{"name": "wall", "count": 3, "p_death": p_death, "median": object_median, "dispersion": 0.4}]
    building = {"median": median, "dispersion": dispersion, "falling_objects": objects, "correlation": correlation}
    found = mcrisk.integrate(on_curve(building))
    assert found.individual_risk_lower <= found.individual_risk <= min(found.individual_risk_upper, 1) * (1 + 1e-9)
    assert sum(found.states.values()) == approx(found.collapse_probability)


@pytest.mark.medium
@pytest.mark.parametrize("rho", [0, 0.5, 0.99, 1])
def test_correlated_object_against_bivariate_normal(rho):
    """One motion at a rate of 0.01: the object kills when it fails and the building does not."""
    zone = {"name": "z", "point": [0, 0], "magnitudes": [5], "rates": [0.01], "depth": 5}
    objects = [{"name": "wall", "p_death": 0.5, "median": 0.25, "dispersion": 0.8}]
    building = LOGNORMAL | {"falling_objects": objects, "correlation": rho}
    scenario = on_zone(building, zone, gmpe=lambda **_: (math.log(0.3), 1.0), truncation=0)
    scores = math.log(0.3 / 0.5) / 0.5, math.log(0.3 / 0.25) / 0.8
    both = stats.multivariate_normal([0, 0], [[1, rho], [rho, 1]], allow_singular=True).cdf(scores)
    found = mcrisk.integrate(scenario)
    expected = -math.expm1(-0.01) * 0.5 * (stats.norm.cdf(scores[1]) - both)
    assert found.individual_risk - found.individual_risk_lower == approx(expected, rel=1e-3)
    assert_samplers_agree(scenario)


def test_nobody_dies_twice():
    objects = [{"name": "wall", "count": 3, "p_death": 1, "median": 1e-3, "dispersion": 0}]
    found = mcrisk.run(on_zone({"median": 100, "dispersion": 0, "falling_objects": objects}), years=1e5)
    assert_within_errors(found.individual_risk, -math.expm1(-POINT_ZONE["rate"]))
    assert found.individual_risk_upper.estimate == approx(3 * found.individual_risk.estimate)


def test_crossing_curves():
    states = [state("mild", 0.2, median=0.3, dispersion=0.3), state("bad", 1, 0.5, median=0.5, dispersion=0.8)]
    scenario = on_zone({"states": states})
    found = mcrisk.integrate(scenario)
    assert min(found.states.values()) > 0
    assert found.states["bad"] == approx(
        mcrisk.integrate(on_zone({"median": 0.5, "dispersion": 0.8})).collapse_probability
    )
    assert any("cross" in notice and "worst state reached counts" in notice for notice in found.notices)
    assert_samplers_agree(scenario)


TABLE = {"levels": [0.1, 0.3, 0.6], "probabilities": [0, 0.4, 0.8]}


@pytest.mark.medium
@pytest.mark.parametrize(
    "building",
    [
        TABLE,
        TABLE | {"probabilities": [0.1, 0.4, 1], "no_damage_limit": 0.05},
        LOGNORMAL | {"no_damage_limit": 0.2, "min_level": 0.3, "max_level": 0.6},
        LOGNORMAL | {"min_level": 0.2},
        {
            "states": [state("a", 0.2, **TABLE), state("b", 1, **LOGNORMAL)],
            "falling_objects": [{"name": "w", "p_death": 0.3}],
        },
        {"median": 0.3, "dispersion": 0},
        {"median": 0.3, "dispersion": 0.003},
    ],
)
@pytest.mark.parametrize("tail", ["zones", "extend", "collapse"])
def test_every_kind_of_capacity_in_every_method(building, tail):
    curve = {"levels": [0.01, 0.02, 0.1, 0.5], "rates": [0.3, 0.3, 0.02, 1e-3], "tail": tail}
    scenario = on_zone(building) if tail == "zones" else on_curve(building, curve)
    assert_samplers_agree(scenario, 3e5)
    assert mcrisk.form(scenario).beta > 1


def test_tabulated_fragility_against_quadrature():
    def integrand(x):
        return np.interp(x, TABLE["levels"], TABLE["probabilities"]) * 3e-5 / x**4

    expected = integrate.quad(integrand, 0.1, 0.6, points=[0.3])[0] + 0.8 * 1e-5 / 0.6**3
    assert mcrisk.integrate(on_curve(TABLE)).collapse_rate == approx(expected, rel=1e-4)


def test_form_on_a_table_is_form_on_its_lognormal():
    levels = np.geomspace(0.02, 5, 400)
    table = mcrisk.form(on_curve({"levels": levels, "probabilities": stats.norm.cdf(np.log(levels / 0.5) / 0.5)}))
    exact = mcrisk.form(on_curve(LOGNORMAL))
    assert (table.beta, table.alpha_r) == approx((exact.beta, exact.alpha_r), abs=0.01)


def test_capacity_by_its_moments():
    found = mcrisk.run(on_curve({"mean": 0.5, "cov": 0.3 / 0.5}))
    assert (found.median, found.effective_dispersion) == approx((0.42875, 0.55451), abs=1e-5)


def test_design_rule():
    found = mcrisk.integrate(
        on_curve({"dispersion": 0.5, "design": {"return_period": 1e5, "fractile": 0.1, "resistance_factor": 1.2}})
    )
    assert found.median == approx(1.2 * math.exp(0.5 * stats.norm.isf(0.1)))


def test_no_design_point():
    scenario = on_curve({"median": 1, "dispersion": 0}, {"levels": [0.1, 0.2, 0.4], "rates": [1e-2, 1e-3, 0]})
    for options in ({}, {"years": 1000}):
        found = mcrisk.run(scenario, **options)
        value = found.collapse_probability
        assert value.analytic == value.estimate == 0 < value.ci95[1]
        assert (value.std_error, found.form.beta, found.meets_target) == (None, None, True)
        assert any("FORM has no answer" in notice for notice in found.notices)


def test_constant_capacity():
    found = mcrisk.form(on_curve({"median": 0.7, "dispersion": 0}))
    assert (found.alpha_r, found.alpha_s) == (0, -1)
    assert found.beta == approx(stats.norm.isf(-math.expm1(-1e-5 / 0.7**3)))


def test_share_from_beyond_the_curve():
    """With a capacity of 0.5 g on a curve that falls as x^-3, an eighth of the failures are above 1 g."""
    found = mcrisk.run(on_curve({"median": 0.5, "dispersion": 0}))
    assert (found.beyond_curve.below, found.beyond_curve.above) == approx((0, 1 / 8), abs=1e-3)
    assert any("above the hazard curve's last level" in notice for notice in found.notices)


def test_gmpe_out_of_range_only_when_it_matters():
    def notices(m_min, m_max):
        return " ".join(mcrisk.integrate(on_zone(LOGNORMAL, POINT_ZONE | {"m_min": m_min, "m_max": m_max})).notices)

    assert "100% of the collapse rate comes from events outside" in notices(2, 3.9)
    assert notices(3.9, 7) == ""


def test_verdicts(flagship):
    risk = mcrisk.simulate(flagship).individual_risk.estimate
    verdicts = [mcrisk.run(mcrisk.load("groningen", {"target": risk * factor})) for factor in (0.9, 1, 1.1)]
    assert [(v.verdict, v.meets_target) for v in verdicts] == [
        ("does not meet", False),
        ("too close to call", None),
        ("meets", True),
    ]


def test_same_model_in_python(flagship):
    zones = [
        mcrisk.Zone(
            name=name, polygon=[(w, s), (e, s), (e, n), (w, n)], rate=rate, b=b, m_min=1.5, m_max=5, depth=3, rake=-90
        )
        for name, w, e, s, n, rate, b in [
            ("north", 6.62, 6.88, 53.27, 53.39, 12, 0.83),
            ("south", 6.65, 6.95, 53.13, 53.27, 6, 1.03),
        ]
    ]
    objects = [
        mcrisk.FallingObject(name="wall", count=2, p_death=0.02),
        mcrisk.FallingObject(name="chimney", p_death=0.01),
    ]
    built = mcrisk.Scenario(
        name=flagship.name,
        site=mcrisk.Site(lon=6.747, lat=53.331, vs30=200),
        hazard=mcrisk.Hazard(imt="sa(.50)", gmpe="AkkarEtAlRhyp2014", zones=zones),
        building=mcrisk.Building(dispersion=0.6, design=mcrisk.Design(return_period=2475), falling_objects=objects),
    )
    result = mcrisk.run(built)
    assert result.to_dict() == mcrisk.run(flagship).to_dict()
    assert result.to_frame().set_index("figure").loc["individual_risk", "estimate"] == result.individual_risk.estimate
    assert "<table" in result._repr_html_()
    with pytest.raises(ValueError, match="frozen"):
        built.building.dispersion = 1
