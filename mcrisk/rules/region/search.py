"""The value at which many cases meet an objective: one for all classes, or one for each."""

import math
from dataclasses import replace

import numpy as np
from scipy.special import ndtr, ndtri

from mcrisk.core.arrays import Bools, Floats, Ints
from mcrisk.core.errors import InputError, counted, listing
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.rules.region.objectives import SLOPE_STEP
from mcrisk.rules.region.survey import REACH, Survey
from mcrisk.rules.solution import integrate_metric, solve_one_case
from mcrisk.rules.terms import with_objects_at

_SURVEY_ERROR = 1.1  # a factor, well above that by which the tabulated figures of a survey can miss a solved value
_SURVEY_ERROR_IN_VARIATE = 0.5  # the same for the standard normal variate of a fractile


def find_values(survey: Survey, *, per_class: bool) -> list[float]:
    """Return the value of the survey's unknown for each class. Without `per_class`, they are all the same."""
    if per_class:
        site_weights = survey.region.weights[:, None] / survey.region.weights.sum()
        return [_find_value(survey, [number], site_weights) for number in range(len(survey.classes))]
    return [_find_value(survey, list(range(len(survey.classes))), survey.weights)] * len(survey.classes)


def to_strength(solve: str, values: Floats) -> Floats:
    """Return a measure of the values that is unbounded, and rises with the strength of the building."""
    return np.asarray(-ndtri(values) if solve == "fractile" else np.log(values))


def list_unreached_cases(survey: Survey) -> list[Notice]:
    """Return a notice if some cases alone cannot meet the target, with what stands in the way of one of them."""
    unreached = np.isnan(survey.own_values)
    if not unreached.any():
        return []
    which = listing((survey.name_case(site, number) for site, number in np.argwhere(unreached)), 3)
    text = (
        f"In {counted(int(unreached.sum()), 'case')} no value gives the target: {which}. {_explain(survey, unreached)}"
    )
    return [Notice(text.strip(), NoticeKind.FINDING, "target")]


def _find_value(survey: Survey, numbers: list[int], weights: Floats) -> float:
    """Return the one value for the classes with these numbers. `weights` has a column for each of them."""
    value = _solve_objective(survey, numbers, weights)
    is_one_case_of_class = weights.size == 1
    if survey.objective.name == "worst" or is_one_case_of_class:
        return _refine_worst_case(survey, numbers, weights, value)
    return value


def _solve_objective(survey: Survey, numbers: list[int], weights: Floats) -> float:
    def figures(strengths: Floats, _: Ints) -> Floats:
        return np.array([_compute(survey, numbers, _from_strength(survey, strength)).ravel() for strength in strengths])

    own_values = survey.own_values[:, numbers]
    own = to_strength(survey.solve, own_values[(weights > 0) & np.isfinite(own_values)])
    objective = replace(survey.objective, weights=weights.ravel())
    margin = 0.5 if objective.name == "least-squares" else REACH
    if np.count_nonzero(weights) == 1:
        # One case can meet the target exactly, which the differences of the least-squares search would just miss.
        objective = replace(objective, name="mean")
    strength = math.nan
    if len(own):
        bracket = np.array([own.min() - margin, own.max() + margin])
        if survey.solve == "fractile":
            lowest, highest = survey.find_fractile_range(numbers)
            room = SLOPE_STEP if objective.name == "least-squares" else 0.0
            bracket = np.array([max(bracket[0], room - highest), min(bracket[1], -lowest - room)])
        if bracket[0] < bracket[1]:
            strength = objective.solve(figures, bracket[:1], bracket[1:])[0]
    if math.isnan(strength):
        raise InputError(_describe_failure(survey, numbers, weights), "target")
    return _from_strength(survey, strength)


def _refine_worst_case(survey: Survey, numbers: list[int], weights: Floats, value: float) -> float:
    """Tighten the value until the worst case meets the target by its own integral, which is finer than the survey's."""
    figures = np.where(weights > 0, _compute(survey, numbers, value), -1)
    site, column = divmod(int(figures.argmax()), len(numbers))

    def excess(trial: float) -> float:
        case = survey.design_case(site, numbers[column], trial)
        return integrate_metric(case, survey.metric, whole=survey.is_over_period) - survey.objective.target

    stricter = value * _SURVEY_ERROR
    if survey.solve == "fractile":
        lowest, _ = survey.find_fractile_range(numbers)
        stricter = float(ndtr(max(ndtri(value) - _SURVEY_ERROR_IN_VARIATE, lowest)))
    if excess(value) <= 0 or excess(stricter) > 0:
        return value
    from scipy.optimize import brentq

    absolute = 1e-9 * stricter if survey.solve == "fractile" else 2e-12
    return float(brentq(excess, value, stricter, xtol=absolute, rtol=1e-9))


def _compute(survey: Survey, numbers: list[int], value: float) -> Floats:
    return survey.compute([survey.design(number, value) for number in numbers], survey.metric)


def _from_strength(survey: Survey, strength: float) -> float:
    return float(ndtr(-strength)) if survey.solve == "fractile" else math.exp(strength)


def _describe_failure(survey: Survey, numbers: list[int], weights: Floats) -> str:
    unknown = survey.solve.replace("-", " ")
    unreached = np.zeros(survey.weights.shape, dtype=bool)
    unreached[:, numbers] = np.isnan(survey.own_values[:, numbers]) & (weights > 0)
    scope = f" for the class {survey.classes[numbers[0]].name}" if len(numbers) < len(survey.classes) else ""
    if not unreached.any():
        return (
            f"cannot be reached{scope}: each case has a {unknown} that gives it, but no one value serves them all. "
            "Solve for each class, or for another unknown."
        )
    cases = f"{unreached.sum():,} of {np.count_nonzero(weights):,} cases"
    return f"cannot be reached{scope}: in {cases}, no {unknown} gives it. {_explain(survey, unreached)}".strip()


def _explain(survey: Survey, unreached: Bools) -> str:
    """Return what stands in the way of the worst of these cases, as its own calibration finds it."""
    figures = survey.compute(survey.design_all(None), survey.metric)
    site, number = divmod(int(np.where(unreached, figures, -1).argmax()), len(survey.classes))
    start = survey.classes[number].case_in(survey.region.at(site))
    if survey.solve == "median":
        start = with_objects_at(start, survey.terms.design(local=True), those_with_curves=True)
    name = survey.name_case(site, number)
    target = survey.objective.target
    try:
        _, value = solve_one_case(start, survey.terms, survey.solve, survey.metric, target, whole=survey.is_over_period)
    except InputError as error:
        subject = "the target " if error.problem.startswith("cannot") else ""
        return f"For {name}, {subject}{error.problem.rstrip('.')}."
    needed = (
        f"{value:,.0f} years" if survey.solve.endswith("period") else f"{value:.3g}{' g' * (survey.solve == 'median')}"
    )
    cause = (
        "lies outside the range of the search over sites, a factor of 3,000 to either side of the rule's design motion"
    )
    if survey.solve.endswith("period"):
        cause = "lies too near the end of its hazard curve for the steps that are used over sites"
    return (
        f"For {name}, its own integral does find a {survey.solve.replace('-', ' ')} of {needed}, but that {cause}. "
        "Calibrate that building at that site alone, or solve for another unknown."
    )
