"""The intervals of `run` against independent values, on random scenarios. `make test-intervals` runs many more."""

import os

import numpy as np
import pytest
from random_scenarios import random_scenario
from scipy import stats

import mcrisk
from mcrisk.assessment.comparison import NEGLIGIBLE
from mcrisk.building.risk_metrics import metrics_by_name

COUNT = int(os.environ.get("MCRISK_RANDOM_SCENARIOS", "20"))
REFERENCE_ERROR = 1e-5  # relative; it matters only where a simulated value has almost no sampling error


def estimates_of(result):
    in_period = ("collapse_probability", "individual_risk") if result.period else ()
    return metrics_by_name(result) | {f"period.{name}": getattr(result.period, name) for name in in_period}


def covers(value, reference, widening=1.0):
    low, high = value.estimate + widening * np.subtract(value.ci95, value.estimate)
    margin = REFERENCE_ERROR * reference
    return low - margin <= reference <= high + margin or max(reference, value.estimate) < NEGLIGIBLE


@pytest.mark.medium
def test_intervals_cover_and_no_disagreement_goes_without_an_alarm():
    covered, silent_errors, wrong_verdicts, alarms = {}, [], [], []
    for seed in range(COUNT):
        scenario = random_scenario(seed)
        result = mcrisk.run(mcrisk.load(scenario.keys), jobs=1, **scenario.options)
        alarms += [] if result.agrees else [seed]
        estimates = estimates_of(result)
        for name, reference in scenario.reference.items():
            covered.setdefault(name, []).append(covers(estimates[name], reference))
            if result.agrees and not covers(estimates[name], reference, widening=4.5 / 1.96):
                silent_errors.append((seed, name))
        risk = scenario.reference["individual_risk"]
        allowed = (result.integration_error + 1e-3) * max(risk, NEGLIGIBLE)
        if abs(result.individual_risk.analytic - risk) > allowed:
            silent_errors.append((seed, "integral"))
        if result.meets_target not in (None, risk <= result.target):
            wrong_verdicts.append(seed)
    print({name: f"{sum(hits)} of {len(hits)}" for name, hits in covered.items()}, "alarms:", alarms)
    assert not silent_errors and not wrong_verdicts
    assert len(alarms) <= COUNT // 100
    for name, hits in covered.items():
        assert sum(hits) >= stats.binom(len(hits), 0.95).ppf(0.001), name
