"""A capacity from a formula, against closed forms, plain Monte Carlo and OpenTURNS."""

import re

import numpy as np
import pytest
from pytest import approx
from scipy import stats
from scipy.special import ndtri
from support import POWER_CURVE, assert_samplers_agree, cli_json, on_curve

import mcrisk
from mcrisk.assessment.case import build_case
from mcrisk.core.distribution import Distribution


def variable(distribution, *numbers, **more):
    names = {"lognormal": "median dispersion", "uniform": "lower upper", "triangular": "lower mode upper"}
    names |= {"truncated_normal": "untruncated_mean untruncated_std lower upper", "discrete": "values weights"}
    return {
        "distribution": distribution,
        **dict(zip(names.get(distribution, "mean std").split(), numbers, strict=True)),
        **more,
    }


def resistance(formula, *variables, **more):
    return {"resistance": {"formula": formula, "variables": dict(zip("abcdefgh", variables, strict=False)), **more}}


PRODUCT = resistance(
    "a * b / c",
    variable("lognormal", 1, 0.2),
    variable("lognormal", 2, 0.3, fractile=0.05),
    variable("lognormal", 1, 0.45),
)
# With β and the α-values, the load's last, from OpenTURNS (benchmarks/formulas.py).
AGAINST_OPENTURNS = [
    (
        resistance(
            "a * b / c", variable("normal", 1, 0.12), variable("weibull", 0.9, 0.2), variable("gumbel", 1, 0.25)
        ),
        [4.0931, 0.0868, 0.2122, -0.1769, -0.9571],
    ),
    (
        resistance(
            "sqrt(a * b) + 0.2 * c",
            *(variable("weibull", 0.6, 0.2), variable("gumbel", 0.8, 0.3), variable("uniform", 0, 1)),
            correlations=[["a", "b", 0.6], ["c", "b", -0.3]],
        ),
        [3.9965, 0.2117, 0.1698, 0.0613, -0.9719],
    ),
    (
        resistance(
            "a * (1 - 0.5 * b) * c",
            variable("triangular", 0.4, 0.9, 1.2),
            variable("beta", 0.4, 0.2),
            variable("truncated_normal", 1, 0.3, 0.2, 2),
        ),
        [3.7811, 0.2126, -0.1152, 0.3553, -0.9029],
    ),
]


def test_a_lognormal_product_in_groningen():
    """Against an independent quadrature, and the one lognormal capacity that it equals."""
    result = mcrisk.run(mcrisk.load("groningen", {"building": PRODUCT}))
    form, (a, b, c) = result.form, result.form.variables.values()
    assert result.agrees and result.collapse_probability.analytic == approx(1.068e-4, rel=0.005)
    assert [form.beta, form.alpha_s, a.alpha, b.alpha, c.alpha] == approx(
        [3.693, -0.880, 0.165, 0.247, -0.371], rel=0.005
    )
    assert [v.standard_alpha for v in (a, b, c)] == [0.32, 0.8, -0.28]
    assert b.partial_factor == approx(np.exp(0.3 * (ndtri(0.05) + b.alpha * form.beta)))
    assert c.partial_factor == approx(c.design_value) and a.design_value * b.design_value / c.design_value == approx(
        form.level
    )
    same = mcrisk.load("groningen", {"building": {"median": 2, "dispersion": float(np.linalg.norm([0.2, 0.3, 0.45]))}})
    assert result.collapse_rate.analytic == approx(mcrisk.integrate(same).collapse_rate, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("building", "theirs"), AGAINST_OPENTURNS)
def test_form_against_openturns(building, theirs):
    form = mcrisk.form(on_curve(building))
    assert [form.beta, *(v.alpha for v in form.variables.values()), form.alpha_s] == approx(theirs, abs=0.005)
    assert_samplers_agree(on_curve(building), years=1e8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "function"),
    [
        ("a * b / c", lambda a, b, c: a * b / c),
        ("min(a, 1.2 * b, 1.5 / c)", lambda a, b, c: np.minimum(np.minimum(a, 1.2 * b), 1.5 / c)),
        ("0.3 + (a - b)**2 + abs(c - 1)", lambda a, b, c: 0.3 + (a - b) ** 2 + abs(c - 1)),
        ("min(max(a, b) / c, 0.8)", lambda a, b, c: np.minimum(np.maximum(a, b) / c, 0.8)),
    ],
)
def test_the_rate_against_plain_monte_carlo(formula, function):
    """On a hazard of 1e-5 / level³, the collapse rate is the mean of that at the capacity."""
    rng, size = np.random.default_rng(1), 2_000_000
    drawn = 1e-5 / function(rng.lognormal(0, 0.3, size), 0.9 * rng.weibull(8, size), rng.gumbel(1, 0.2, size)) ** 3
    laws = stats.weibull_min(8, scale=0.9), stats.gumbel_r(1, 0.2)
    b, c = (
        variable(name, float(law.mean()), float(law.std()))
        for name, law in zip(("weibull", "gumbel"), laws, strict=True)
    )
    for given in (formula, function):
        rate = mcrisk.integrate(on_curve(resistance(given, variable("lognormal", 1, 0.3), b, c))).collapse_rate
        assert rate == approx(drawn.mean(), abs=4 * drawn.std() / size**0.5 + 3e-3 * rate)


@pytest.mark.medium
def test_the_far_tail_of_the_weakest_of_eight():
    building = resistance("min(a, b, c, d, e, f, g, h)", *[variable("lognormal", 1, 0.3)] * 8)
    ln_levels = -0.3 * np.array([1, 2, 3, 4])
    found = build_case(on_curve(building)).structure.collapse.probability(ln_levels)
    assert found == approx(1 - stats.norm.sf(ln_levels / 0.3) ** 8, rel=0.02)


@pytest.mark.parametrize("name", ["gumbel", "weibull", "beta"])
def test_a_distribution_has_its_mean_and_deviation(name):
    scores, weights = np.polynomial.hermite_e.hermegauss(60)
    values, weights = Distribution(**variable(name, 0.6, 0.15)).at_score(scores), weights / weights.sum()
    assert (weights @ values, (weights @ (values - 0.6) ** 2) ** 0.5) == approx((0.6, 0.15), rel=1e-4)


def test_a_discrete_variable_has_a_risk_but_no_design_value():
    result = mcrisk.run(on_curve(resistance("2 * a", variable("discrete", [0.25, 0.5], [0.3, 0.7]))))
    assert result.agrees and result.collapse_rate.analytic == approx(1e-5 * (0.3 * 8 + 0.7), rel=3e-3)
    assert result.form.variables is None and "FORM does not converge" in " ".join(result.notices)


def test_a_slight_chance_of_no_capacity_gets_a_notice():
    notices = mcrisk.integrate(on_curve(resistance("a", variable("normal", 1, 0.2)))).notices
    assert re.search(r"negative or undefined with a probability of about 3e-07", " ".join(notices))


@pytest.mark.slow
def test_in_rules_studies_and_batches():
    plain = {"median": 2, "dispersion": float(np.linalg.norm([0.2, 0.3, 0.45]))}
    found = mcrisk.calibrate(on_curve(PRODUCT), solve="return-period")
    assert found.value == approx(mcrisk.calibrate(on_curve(plain), solve="return-period").value, rel=1e-3)
    assert found.confirmation.form.variables["c"].alpha < 0
    key, spread = "building.resistance.variables.a.median", {"distribution": "uniform", "lower": 1, "upper": 2}
    alone = resistance("2 * a", variable("lognormal", 1, plain["dispersion"]))
    studied = mcrisk.study(on_curve(alone, uncertain={key: spread})).collapse_probability.mean
    assert studied == approx(3 / 8 * mcrisk.integrate(on_curve(plain)).collapse_probability, rel=5e-3)
    table = mcrisk.batch(
        {"hazard": {"curve": POWER_CURVE}, "building": PRODUCT}, "out", cases=[{key: 1}, {key: 2}]
    ).to_frame()
    assert table.collapse_rate_analytic[0] == approx(8 * table.collapse_rate_analytic[1], rel=1e-3)


@pytest.mark.medium
def test_the_bundled_formula():
    found = cli_json("run", "formula", "--out", "result")
    assert found["form"]["variables"]["mass"]["alpha"] < 0 < found["form"]["variables"]["model"]["alpha"]
    assert cli_json("run", "result/resolved.toml")["form"] == found["form"]


@pytest.mark.medium
@pytest.mark.parametrize(
    ("formula", "more", "message"),
    [
        ("a - b", {}, "is negative, zero or undefined with a probability of about 0.5"),
        ("sqrt(a - 0.5) * b", {}, "is negative, zero or undefined with a probability of about 0.0"),
        ("a * b * 9**9**9", {}, "undefined with a probability of about 1"),
        ("a * b * 1e7", {}, "it must give the capacity in g"),
        ("a * bb", {}, "unknown variable 'bb'; did you mean 'b'"),
        ("a", {}, "does not use the variable 'b'"),
        ("a ^ b", {}, "write a power as **"),
        ("0,5 * a * b", {}, "which is not arithmetic"),
        ("2 a b", {}, "cannot be read"),
        ("a.__class__ * b", {}, "has 'a.__class__', which is not arithmetic"),
        ("open(a) * b", {}, "unknown function 'open'"),
        ("'x' * a * b", {}, "which is not arithmetic"),
        ("sqrt(a, b)", {}, "sqrt takes one argument"),
        ("a" + "+b" * 300, {}, "more than the limit of 200 terms"),
        ("a * b" + " " * 1000, {}, "longer than the limit"),
        ("a * b", {"correlations": [["a", "c", 0.5]]}, "unknown variable 'c'"),
        ("a * b", {"correlations": [["a", "b", 0.5], ["b", "a", 0.4]]}, "each pair of different variables once"),
        (lambda x: x, {}, "must take arrays of its variables by name"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_wrong_formula_is_refused(formula, more, message):
    with pytest.raises(mcrisk.InputError, match=re.escape(message)):
        on_curve(resistance(formula, *[variable("lognormal", 1, 0.3)] * 2, **more))
