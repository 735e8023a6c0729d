"""The notices of a rule over many sites and classes. Each says which cases it is about."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from mcrisk.assessment.notices.building import check_building
from mcrisk.assessment.notices.hazard import NOTABLE_SHARE
from mcrisk.assessment.notices.scaled_limits import check_scaled_limits
from mcrisk.building.metrics.standard import INDIVIDUAL_RISK
from mcrisk.core.arrays import Floats
from mcrisk.core.errors import counted, listing
from mcrisk.core.notices import Notice, NoticeKind, Reservation
from mcrisk.rules.region.summary import OverRegion, Summary
from mcrisk.rules.region.survey import Survey
from mcrisk.scenario.scenario import period_notices

_NAMED = 5  # cases in one notice
_ROUGH_STEPS = 0.02  # the relative change of a risk, with half as many levels, from which it gets a notice
_LEAST_SMOOTH_TRUNCATION = 1.0  # standard deviations; the accuracy in docs/code-rules.md holds from here


def list_case_notices(
    survey: Survey, summary: Summary, values: Sequence[float] | None, of_governing: Sequence[Notice]
) -> list[Notice]:
    """Return the notices `of_governing`, which is the governing case's assessment, and those of the other cases.

    `values` are the calibrated ones of the classes, if there are any.
    """
    if survey.weights.size == 1:
        return [*of_governing, *_check_steps(survey)]
    scenario = survey.region.scenario
    general = {*scenario._notices, *period_notices(scenario), *survey.region.notices}
    governing = summary.region.governing or {}
    name = f"{governing['class']} at site {governing['site']} (the governing case)"
    subjects = {notice: [name] for notice in of_governing if notice not in general}
    worst_sites = _read_column(survey, summary.region, "individual_risk").argmax(axis=0).tolist()
    for number, site in enumerate(worst_sites):
        if number == summary.number:
            continue
        case = survey.design_case(site, number, None if values is None else values[number])
        first_variant, _ = case.weighted_variants[0]
        for notice in dict.fromkeys([*check_building(case), *check_scaled_limits(first_variant.structure)]):
            subjects.setdefault(notice, []).append(survey.name_case(site, number))
    return [
        *(notice for notice in of_governing if notice in general),
        *_name_subjects(subjects),
        *_check_curve_ends(survey, summary.region),
        *_check_steps(survey),
    ]


def check_risk_targeted_levels(survey: Survey) -> list[Notice]:
    """Return a notice if the risk-targeted motions are for another fractile or factor than the calibrated one."""
    stated = {
        "fractile": f"{100 * survey.terms.fractile:g}%",
        "resistance-factor": f"{survey.terms.resistance_factor:g}",
    }
    if survey.solve not in stated:
        return []
    unknown = survey.solve.replace("-", " ")
    text = (
        f"The risk-targeted design motion of a site (risk_targeted_level) goes with the {unknown} of the rule as it "
        f"stands, {stated[survey.solve]}. It is an alternative to this calibration: do not combine it with the "
        "calibrated value."
    )
    return [Notice(text, NoticeKind.FINDING, "solve")]


def _name_subjects(subjects: dict[Notice, list[str]]) -> list[Notice]:
    """Return each notice with the names of its cases in front. Reservations with one summary still share it."""
    of_summary: dict[str, list[str]] = defaultdict(list)
    for notice, names in subjects.items():
        if isinstance(notice, Reservation):
            of_summary[notice.summary] += names
    notices: list[Notice] = []
    for notice, names in subjects.items():
        text = f"For {listing(names, len(names))}: {notice}"
        if isinstance(notice, Reservation):
            summary = f"For {listing(dict.fromkeys(of_summary[notice.summary]), _NAMED)}: {notice.summary}"
            notices.append(Reservation(text, summary, notice.kind, notice.key))
        else:
            notices.append(Notice(text, notice.kind, notice.key))
    return notices


def _check_curve_ends(survey: Survey, region: OverRegion) -> list[Notice]:
    """Return a notice that names the cases with much of their risk from beyond the levels of their hazard curve."""
    if "share_beyond_curve" not in (region.governing or {}):
        return []
    shares = _read_column(survey, region, "share_beyond_curve")
    cases = _rank_cases(shares, NOTABLE_SHARE)
    if not cases:
        return []
    named = listing((f"{survey.name_case(*case)} ({shares[case]:.0%})" for case in cases), _NAMED)
    text = (
        f"In {counted(len(cases), 'case')}, {NOTABLE_SHARE:.0%} or more of the risk comes from beyond the levels of "
        f"the given hazard curve: {named}. Such a verdict rests on how the curve is continued, so give more levels. "
        "The column share_beyond_curve has the share of every case."
    )
    return [Notice(text, NoticeKind.EXTRAPOLATION, "hazard.curve")]


def _check_steps(survey: Survey) -> list[Notice]:
    """Return a notice that names the cases whose hazard curve bends too sharply for the steps of the survey."""
    designs = survey.design_all(None)
    risks = survey.compute_under(survey.annual_hazards, designs, INDIVIDUAL_RISK)
    coarse = np.column_stack([survey.compute_coarse_risk(design) for design in designs])
    errors = np.abs(coarse - risks) / np.where(risks > 0, risks, 1)
    truncation = survey.region.scenario.hazard.truncation
    is_narrow = truncation is not None and truncation < _LEAST_SMOOTH_TRUNCATION
    cases = _rank_cases(errors, 0 if is_narrow else _ROUGH_STEPS)
    if not cases:
        return []
    text = (
        f"In {counted(len(cases), 'case')}, the hazard curve bends or ends too sharply for the steps of the table: "
        f"{listing((survey.name_case(*case) for case in cases), _NAMED)}. Their risks, and the values that they alone "
        "would need, can be off by 10% or more. For an exact value, calibrate that building at that site alone."
    )
    return [Notice(text, NoticeKind.ACCURACY, "hazard.truncation" if is_narrow else "hazard")]


def _read_column(survey: Survey, region: OverRegion, name: str) -> Floats:
    return np.reshape([float(case[name]) for case in region.cases or ()], survey.weights.shape)


def _rank_cases(values: Floats, least: float) -> list[tuple[int, int]]:
    """Return the site and the class of each case that has at least this value, from the highest value down."""
    order = np.argsort(-values, axis=None, kind="stable")[: np.count_nonzero(values >= least)]
    return [divmod(index, values.shape[1]) for index in order.tolist()]
