"""Formulas with rare weaknesses, several failure modes, correlations and unusual names."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtr
from support import CASES, assert_within_errors, cli, on_curve

import mcrisk
from mcrisk.assessment.case import build_case


def lognormal(median, dispersion):
    return {"distribution": "lognormal", "median": median, "dispersion": dispersion}


def discrete(values, weights):
    return {"distribution": "discrete", "values": values, "weights": weights}


def building(formula, **variables):
    return {"resistance": {"formula": formula, "variables": variables}}


def test_a_rare_defect():
    """The capacity is a mixture of two lognormal distributions."""
    result = mcrisk.run(mcrisk.load(CASES / "formula-rare-weakness/s.toml"))
    assert result.individual_risk.analytic == approx(1.314e-5, rel=result.integration_error) and not result.meets_target
    assert result.integration_error < 0.01
    assert_within_errors(result.collapse_probability, 1.077e-4)


@pytest.mark.medium
@pytest.mark.parametrize(
    ("keys", "exact"),
    [
        (building("a * abs(d)", a=lognormal(1, 0.1), d=discrete([-1, 0.01, 1], [0.5, 1e-7, 0.5 - 1e-7])), 1e-7),
        (
            building("a * max(d, e)", a=lognormal(1, 0.1), **dict.fromkeys("de", discrete([0.01, 1], [1e-4, 0.9999]))),
            1e-8,
        ),
        (building("min(a, b)", a=lognormal(1, 0.1), b=lognormal(0.05 * np.exp(10), 2)), ndtr(-5)),
        (building("min(a, 1e5 * u)", a=lognormal(1, 0.1), u={"distribution": "uniform", "lower": 0, "upper": 1}), 5e-7),
    ],
)
def test_other_rare_weaknesses_against_their_closed_forms(keys, exact):
    batches = [curve.probability(np.log(0.05)) for curve in build_case(on_curve(keys)).structure.collapse.batches]
    error = np.std(batches, ddof=1) / len(batches) ** 0.5
    assert np.mean(batches) == approx(exact, abs=4 * error) and error < 0.1 * exact


@pytest.mark.medium
def test_a_rare_middle_value_of_a_correlated_discrete_variable():
    """Given d = 2, the score of d is 0 within 1e-3, so the correlation only narrows the distribution of a."""
    keys = building(
        "a * min(1, 0.01 + abs(d - 2))", a=lognormal(1, 0.2), d=discrete([1, 2, 3], [0.49995, 1e-4, 0.49995])
    )
    keys["resistance"]["correlations"] = [["a", "d", 0.6]]
    found = build_case(on_curve(keys)).structure.collapse.probability(np.log(0.01) + np.array([-0.16, 0, 1]))
    assert found == approx(1e-4 * np.array([ndtr(-1), 0.5, 1]), rel=0.02)


def test_three_defects_that_must_coincide():
    keys = building("a * max(d, e, f)", a=lognormal(1, 0.1), **dict.fromkeys("def", discrete([0.01, 1], [1e-3, 0.999])))
    assert build_case(on_curve(keys)).structure.collapse.probability(np.log(0.05)) == approx(1e-9, rel=0.05)


@pytest.mark.medium
def test_each_failure_mode_has_its_design_point():
    path = CASES / "factors-two-modes/s.toml"
    form = mcrisk.form(mcrisk.load(path))
    (second,) = form.other_design_points
    assert (form.beta, second.beta) == approx((4.058, 4.062), abs=1e-3)
    bending = second.variables["bending"]
    assert (bending.alpha, bending.partial_factor) == approx((0.279, 0.815), abs=1e-3)
    assert "several design points" in " ".join(form.notices)
    assert "design point 2" in cli("run", path).stdout
    remote = mcrisk.load(path, {"building.resistance.variables.bending.median": 20})
    assert mcrisk.form(remote).other_design_points is None


def test_a_variable_that_raises_the_capacity_is_a_resistance_whatever_its_correlations():
    strength = mcrisk.form(mcrisk.load(CASES / "factors-correlated/s.toml")).variables["strength"]
    assert strength.alpha < 0 < strength.standard_alpha
    assert strength.partial_factor == approx(0.752, abs=1e-3)


@pytest.mark.parametrize("name", ["s.toml", "keyword.toml"])
def test_a_variable_may_be_named_micro_or_lambda(name):
    """These are the bundled formula, with one variable renamed."""
    renamed = mcrisk.integrate(mcrisk.load(CASES / "formula-names" / name))
    assert renamed.collapse_rate == approx(mcrisk.integrate(mcrisk.load("formula")).collapse_rate)


def test_names_that_the_parser_cannot_tell_apart_are_refused():
    micro, mu = "\N{MICRO SIGN}", "\N{GREEK SMALL LETTER MU}"
    with pytest.raises(mcrisk.InputError, match="cannot tell the variables"):
        on_curve(building(f"{micro} * {mu}", **{micro: lognormal(1, 0.1), mu: lognormal(1, 0.2)}))
