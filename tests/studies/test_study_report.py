"""The page and the figures of a study, on made-up results."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

import mcrisk
from mcrisk.report.assumptions import assumptions
from mcrisk.report.plotting import figures, rendered
from mcrisk.report.standard_errors import share_with_error, with_error
from mcrisk.report.views import page_of
from mcrisk.studies.results import Spread, StockStudy, Study, Swing

NASTY = r"_$x^{ \$ <b>"
ROWS = 2000


def spread_of(values, totals, error=0.01):
    quantiles = {str(share): float(np.quantile(values, share)) for share in (0.025, 0.5, 0.975)}
    totals = totals if np.ptp(values) > 0 else dict.fromkeys(totals)
    errors = {name: None if total is None else error for name, total in totals.items()}
    return Spread(
        mean=float(values.mean()),
        std=float(values.std()) if np.ptp(values) else 0.0,
        quantiles=quantiles,
        p_above_target=float(np.mean(values > 1e-5)),
        sobol_first={name: total and 0.8 * total for name, total in totals.items()},
        sobol_total=totals,
        std_errors={"mean": values.std() / 50, "std": values.std() / 20, "p_above_target": 0.011, "sobol": error},
        expansion_error=0.0,
        quantile_errors={key: 0.03 * abs(value) for key, value in quantiles.items()},
        sobol_first_errors=errors,
        sobol_total_errors=errors,
    )


def made_up(inputs, values, totals=None, error=0.01, kind=Study):
    names = list(inputs)
    totals = totals or {name: 0.6 / 1.5**i for i, name in enumerate(names)}
    outputs = {"individual_risk": values, "collapse_probability": 9 * values, "alpha_r": np.nan * values}
    outputs["alpha_s"] = np.full(ROWS, -0.88)
    if kind is StockStudy:
        outputs = {"expected_deaths": 1e3 * values, "buildings_above_target": np.floor(3e5 * values)}

    def swings(samples):
        ends = [np.quantile(samples, [0.5 - 0.48 / (i + 1), 0.5 + 0.45 / (i + 1)]) for i in range(len(names))]
        labels = [
            sorted(map(str, inputs[name])) if inputs[name].dtype.kind == "U" else ["0.42", "0.78"] for name in names
        ]
        return [Swing(name, text[0], text[-1], *end) for name, text, end in zip(names, labels, ends, strict=True)]

    return kind(
        scenario=mcrisk.load("uncertainty"),
        seed=1,
        inner="integration",
        method="sampling",
        order=None,
        evaluations=ROWS,
        target=1e-5,
        **{name: spread_of(samples, totals, error) for name, samples in outputs.items()},
        _outputs={name: name for name in outputs},
        _input_names=names,
        _samples=inputs | outputs,
        _swings={name: swings(samples) for name, samples in outputs.items()},
        _central={name: float(np.median(samples)) for name, samples in outputs.items()},
    )


SCORES = norm.ppf((np.arange(ROWS) + 0.5) / ROWS)
RISKS = 5e-6 * np.exp(SCORES)
BRANCHES = np.array(["AkkarEtAlRhyp2014", NASTY, "BindiEtAl2014Rhyp"])[np.arange(ROWS) % 3]
TWO = {"a": SCORES, "logic_tree.gmpe": BRANCHES}
MANY = {f"building.falling_objects.a_chimney_on_the_roof_{i}.dispersion": np.roll(SCORES, 60 * i) for i in range(28)}
HARD_CASES = {
    "nasty names": lambda: made_up({NASTY: np.exp(2 * SCORES), "logic_tree.gmpe": BRANCHES}, RISKS),
    "thirty inputs": lambda: made_up(TWO | MANY, RISKS),
    "some zeros": lambda: made_up(TWO, np.where(SCORES < -0.5, 0, RISKS**3 * 1e10)),
    "all zeros": lambda: made_up(TWO, np.zeros(ROWS)),
    "constant": lambda: made_up({"a": SCORES}, np.full(ROWS, 2e-5)),
    "stock": lambda: made_up(TWO, RISKS, kind=StockStudy),
}


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (1.23456e-5, 3.2e-7, "1.23e-5 ± 4e-7"),
        (1.23456e-5, 1e-12, "1.235e-5 ± 1e-8"),
        (9.97e-6, 3e-7, "1.00e-5 ± 3e-7"),
        (4.2934e-3, 9.6e-6, "4.29e-3 ± 1e-5"),
        (1.2e-6, 4e-5, "0 ± 4e-5"),
        (-0.87204, 0.002, "-0.872 ± 0.002"),
        (12345.6, 230, "12,300 ± 300"),
        (17.0, 0.0, "17 ± 0"),
        (0.0, 0.0, "0 ± 0"),
        (float("nan"), None, "–"),
    ],
)
def test_a_value_has_the_digits_that_its_error_supports(value, error, text):
    assert with_error(value, error) == text


def test_a_share_has_the_digits_that_its_error_supports():
    assert share_with_error(0.9812, 0.013) == "0.98 ± 0.02"
    assert share_with_error(0.9812, 1e-7) == "0.981 ± 0.001"
    assert share_with_error(0.3012, 0.004, as_percent=True) == "30.1% ± 0.4%"


@pytest.mark.parametrize(
    ("error", "words"), [(0.005, "a matters most"), (0.03, "too large to tell which of a, logic_tree.gmpe matters")]
)
def test_the_main_input_is_named_only_if_the_errors_set_it_apart(error, words):
    assert words in page_of(made_up(TWO, RISKS, {"a": 0.55, "logic_tree.gmpe": 0.48}, error)).verdict


def test_the_verdict_claims_no_more_than_the_samples_show():
    assert "in none of the samples" in page_of(made_up(TWO, RISKS / 1000)).verdict
    tones = [page_of(made_up(TWO, factor * 1e-5 * RISKS / RISKS.mean())).tone for factor in (0.8, 0.99, 1.2)]
    assert tones == ["good", "unsure", "bad"]


def test_the_page_has_the_fractiles_of_the_user():
    rows = page_of(made_up(TWO, RISKS)).tables[0].rows
    assert [row[0] for row in rows[2:]] == ["2.5%", "50%", "97.5%"]
    assert rows[3][1] == "5.0e-6 ± 2e-7"


def test_the_assumptions_say_whether_the_tree_is_averaged():
    tree = [{"name": "gmpe", "keys": ["hazard.zones.north.b"], "values": [0.8, 0.9], "weights": [0.5, 0.5]}]
    scenario = mcrisk.Scenario(**dict(mcrisk.load("uncertainty")) | {"logic_tree": tree})
    for inputs, is_averaged in [(TWO, False), ({"a": SCORES}, True)]:
        lines = assumptions(replace(made_up(inputs, RISKS), scenario=scenario))
        assert any("mean over the logic tree" in line for line in lines) == is_averaged


@pytest.mark.medium
def test_the_distribution_function_is_that_of_the_samples():
    axes = figures(made_up(TWO, RISKS))["spread"].axes[0]
    levels, probabilities = axes.lines[0].get_data()
    assert axes.get_xscale() == "log"
    assert probabilities == pytest.approx(norm.cdf(np.log(levels / 5e-6)), abs=1 / ROWS)
    assert [line.get_xdata()[0] for line in axes.lines if line.get_label() == "Target"] == [1e-5]


@pytest.mark.slow
@pytest.mark.filterwarnings("error", "ignore::DeprecationWarning")  # older Matplotlib calls a deprecated parser
@pytest.mark.parametrize("case", HARD_CASES)
def test_hard_cases_are_drawn_with_all_text_inside_the_figure(case):
    result = HARD_CASES[case]()
    assert "nan" not in str(page_of(result))
    for figure in figures(result).values():
        assert rendered(figure, "png")
        drawn = figure.get_tightbbox()
        width, height = figure.get_size_inches()
        assert min(drawn.x0, drawn.y0, width - drawn.x1, height - drawn.y1) > -0.02
