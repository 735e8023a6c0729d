"""The hazard curves of the PEER cases against their published tables."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from mcrisk.assessment.case import compute_hazard_curve
from mcrisk.assessment.comparison import bound_curve_errors, check_agreement
from mcrisk.core.arrays import Floats
from mcrisk.core.model import Model
from mcrisk.core.run_context import SERIAL
from mcrisk.formats.scenarios.reader import load
from mcrisk.scenario.scenario import Scenario, build_hazard_model
from mcrisk.simulation.earthquakes.population import build_population
from mcrisk.simulation.estimate import attach_analytic_value
from mcrisk.simulation.importance.sampler import sample_hazard_curve
from mcrisk.simulation.streams import DEFAULT_SEED, Streams
from mcrisk.validation import peer
from mcrisk.validation.comparison import Comparison, compared

_WITH_SCATTER, _OTHERWISE, _OF_THE_LARGEST = 0.01, 0.05, 0.015
_PRECISION = 0.25  # of the rarest level; the others are far closer
_FIRST_SITES = {"2.3a": 3}


class PublishedCurves(Model):
    """Each site has its longitude and latitude, and then an annual probability for each level.

    `exact` has rows of a site's number, a level and the exact solution, which there replaces the published value.
    """

    levels: tuple[float, ...]
    sites: tuple[tuple[float, ...], ...]
    exact: tuple[tuple[int, float, float], ...] = ()


def compare_curves(name: str, tables: Mapping[str, PublishedCurves]) -> Iterator[Comparison]:
    """For each case the worst integrated value, and the worst simulated one at its first and its last site."""
    for case, keys in peer.scenarios().items():
        levels, sites = np.array(tables[case].levels), tables[case].sites[: _FIRST_SITES.get(case)]
        integrated, simulated = list[Comparison](), list[Comparison]()
        for number, (lon, lat, *published) in enumerate(sites, 1):
            scenario = load({"site": {"lon": lon, "lat": lat, **peer.ground_of(case)}, **keys})
            labels = [f"{case}, site {number}, {level:g} g" for level in levels]
            tolerances = _tolerances(scenario, published)
            for i, value in ((levels.tolist().index(x), p) for site, x, p in tables[case].exact if site == number):
                labels[i], published[i] = f"{labels[i]} (exact)", value
            chances = (-np.expm1(-compute_hazard_curve(scenario).rate(np.log(levels)))).tolist()
            rows = list(map(partial(compared, name), labels, published, chances, tolerances))
            integrated += rows
            simulated += _simulated(scenario, levels, rows) if number in (1, len(sites)) else ()
        for rows in (integrated, simulated):
            yield max(rows, key=lambda row: (not row.passed, abs(row.computed - row.published) / row.tolerance))


def _tolerances(scenario: Scenario, published: list[float]) -> list[float]:
    relative, largest = _WITH_SCATTER if scenario.hazard.truncation is None else _OTHERWISE, max(published)
    return [relative * value + _OF_THE_LARGEST * largest * (value < largest / 10) for value in published]


def _simulated(scenario: Scenario, levels: Floats, integrated: list[Comparison]) -> Iterator[Comparison]:
    model, curve = build_hazard_model(scenario), compute_hazard_curve(scenario)
    sampled = sample_hazard_curve(
        build_population(model, scenario.site), levels, Streams(DEFAULT_SEED), _PRECISION, SERIAL
    )
    errors = bound_curve_errors(model, curve, np.log(levels))
    for row, value, rate, error in zip(integrated, sampled, curve.rate(np.log(levels)), errors, strict=True):
        tolerance = row.tolerance + 4 * (value.std_error or 0)
        drawn = compared(row.case, f"{row.figure}, simulated", row.published, -math.expm1(-value.estimate), tolerance)
        yield replace(
            drawn, passed=drawn.passed and not check_agreement({"": attach_analytic_value(value, rate)}, {"": error})
        )
