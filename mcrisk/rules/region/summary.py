"""What a committee asks of a rule over many sites and classes."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.special import ndtr, ndtri

from mcrisk.assessment.case import Case
from mcrisk.assessment.comparison import NEGLIGIBLE
from mcrisk.building.metrics import Metric
from mcrisk.building.metrics.standard import COLLAPSE_PROBABILITY, INDIVIDUAL_RISK
from mcrisk.building.risk_metrics import (
    RiskMetrics,
)
from mcrisk.building.structure import formula_curves
from mcrisk.core.arrays import Floats
from mcrisk.core.errors import listing
from mcrisk.core.notices import Notice, NoticeKind, Reservation
from mcrisk.core.result import Rows, Tables, field_values
from mcrisk.rules.region.objectives import beta_of
from mcrisk.rules.region.search import list_unreached_cases, to_strength
from mcrisk.rules.region.survey import Survey
from mcrisk.rules.region.table import Column, Outcome, Row, compute_outcome, list_rows, tabulate_cases
from mcrisk.rules.region.verdicts import estimate_margin

_ON_TARGET = 1 + 1e-4
_ROUGH = 0.02  # a relative error of the survey from which it gets a notice
_CURVE_POINTS = 17


@dataclass(frozen=True)
class Spread:
    """This is the spread of reliability and risk over all sites and classes, by their weights.

    β is the reliability index for collapse, and the risk is the individual risk. Both are annual, unless the chosen
    risk metric is over the period. The target is that of this metric. Cases with a weight of 0 are left out.
    `left_out_above_target` counts those of them that exceed the target.

    The sensitivity factors α_R and α_S are FORM's, for one year. Cases without a design point are left out of them.
    """

    beta_mean: float
    beta_std: float
    beta_min: float
    beta_max: float
    risk_mean: float
    risk_min: float
    risk_max: float
    share_above_target: float
    cases_above_target: int = 0
    left_out_above_target: int = 0
    alpha_r_mean: float | None = None
    alpha_r_std: float | None = None
    alpha_r_min: float | None = None
    alpha_r_max: float | None = None
    alpha_s_mean: float | None = None
    alpha_s_std: float | None = None
    alpha_s_min: float | None = None
    alpha_s_max: float | None = None


@dataclass(frozen=True, kw_only=True)
class OverRegion:
    """These fields summarise a rule over many sites and classes, and are all None for one building at one site.

    `before` is under the rule as it stands, and `after` as calibrated. `cases` has a row for each site and class, and
    `governing` is the worst of them, which the rest of a result is about. `sites` has each one's mean individual
    risk over the classes and that of its worst class, as calibrated if there is a calibration. Its risk-targeted design
    motion in g is for the fractile and the resistance factor of the rule as it stands. A case whose risk is within the
    relative `verdict_margin` of the target is too close to call.
    """

    objective: str | None = None
    before: Spread | None = None
    after: Spread | None = None
    governing: Row | None = None
    cases: list[Row] | None = None
    sites: list[Row] | None = None
    verdict_margin: float | None = None
    _objective_curve: tuple[Floats, Floats] | None = field(default=None, repr=False)

    def _region_tables(self) -> Tables:
        spreads = [
            {"rule": name, **field_values(each)} for name in ("before", "after") if (each := getattr(self, name))
        ]
        tables: dict[str, Rows | None] = {"cases": self.cases, "spread": spreads}
        tables["map" if self.sites and np.isfinite([row["lon"] for row in self.sites]).all() else "sites"] = self.sites
        return {name: rows for name, rows in tables.items() if rows}


R = TypeVar("R", bound=OverRegion)


def with_region(result: R, region: OverRegion) -> R:
    """Return the result of the governing case, with the summary over all sites and classes filled in."""
    return replace(
        result,
        objective=region.objective,
        before=region.before,
        after=region.after,
        governing=region.governing,
        cases=region.cases,
        sites=region.sites,
        verdict_margin=region.verdict_margin,
        _objective_curve=region._objective_curve,
    )


class Summary(NamedTuple):
    """The summary of a survey, with its governing `case` and the position of that case's class."""

    region: OverRegion
    case: Case
    number: int


def summarise(
    survey: Survey, values: Sequence[float] | None, *, per_class: bool = False, only_case: Case | None = None
) -> Summary:
    """Return the summary with this value for each class. Without values, it is of the rule as it stands.

    A survey of one case is solved by that case's own, finer integral. `only_case` is then that case at its value.
    """
    before = compute_outcome(survey, survey.design_all(None))
    after = None if values is None else compute_outcome(survey, survey.design_all(values))
    last = after or before

    candidates = survey.weights > 0
    if per_class and values is not None:
        strengths = np.where(survey.of_classes > 0, to_strength(survey.solve, np.array(values)), -np.inf)
        candidates = candidates & (np.arange(len(values)) == strengths.argmax())
    worst = int(np.where(candidates, last.figures[survey.metric], -1).argmax())
    site, number = divmod(worst, len(survey.classes))
    if only_case is None:
        case = survey.design_case(site, number, None if values is None else values[number])
        tabulated = survey.compute_under(survey.annual_hazards, [last.designs[number]], INDIVIDUAL_RISK)
        margin = estimate_margin(float(tabulated[site, 0]), case)
    else:  # only the figures of the rule as it stands then come from the survey
        case = only_case
        margin = estimate_margin(float(before.annual[INDIVIDUAL_RISK][0, 0]), survey.design_case(0, 0, None))
        last = after = _with_own_integral(survey, last, only_case)

    cases = tabulate_cases(survey, before, after, margin)
    region = survey.region
    sites: dict[str, Column] = {
        "site": region.names,
        "lon": region.lon,
        "lat": region.lat,
        "individual_risk": last.figures[INDIVIDUAL_RISK] @ survey.of_classes,
        "risk_targeted_level": survey.risk_targeted_levels(),
        "worst_individual_risk": last.figures[INDIVIDUAL_RISK][:, survey.of_classes > 0].max(axis=1),
    }
    over_region = OverRegion(
        objective=survey.objective.name,
        before=_spread(survey, before),
        after=None if after is None else _spread(survey, after),
        governing=cases[worst],
        cases=cases,
        sites=list_rows(sites),
        verdict_margin=margin,
        _objective_curve=None if values is None or per_class else _objective_curve(survey, values[0]),
    )
    return Summary(over_region, case, number)


def _with_own_integral(survey: Survey, outcome: Outcome, case: Case) -> Outcome:
    def select(integrated: RiskMetrics[float], metrics: Iterable[Metric]) -> dict[Metric, Floats]:
        return {metric: np.full((1, 1), getattr(integrated, metric.name)) for metric in metrics}

    figures = select((case.over_period() if survey.is_over_period else case).integrate(), outcome.figures)
    return replace(outcome, figures=figures, annual=select(case.integrate(), outcome.annual))


def notices_on(survey: Survey) -> list[Notice]:
    """Return the notices about the sites, the classes and the cases of a survey."""
    notices = [*survey.region.notices, *list_unreached_cases(survey)]
    formulas = [
        building_class.name
        for building_class, case in zip(survey.classes, survey.cases, strict=True)
        if case.structure.collapse in formula_curves(case.structure)
    ]
    if formulas:
        text = (
            f"In the table of cases, FORM takes the formula of {listing(formulas, 5)} as one variable. Its "
            "α-values can differ from those of 'mcrisk run', which are over the basic variables."
        )
        notices.append(Notice(text, NoticeKind.ASSUMPTION, "building.resistance"))
    return notices


def survey_error_notices(region: OverRegion, figure: str, integrated: float | None) -> list[Notice]:
    """Return a reservation if the governing case's own, finer integral of a figure differs from the survey's."""
    if region.governing is None or integrated is None:
        return []
    surveyed = float(region.governing[figure])
    error = abs(surveyed - integrated) / max(surveyed, integrated, NEGLIGIBLE)
    if error <= _ROUGH:
        return []
    summary = f"The figures over sites and classes may be off by {error:.0%} or more."
    return [
        Reservation(
            f"{summary} They give {surveyed:.3g} for the {figure.replace('_', ' ')} of the governing case, whose own "
            f"integral gives {integrated:.3g}. Check the cases that matter one by one.",
            summary,
            kind=NoticeKind.ACCURACY,
        )
    ]


def _spread(survey: Survey, outcome: Outcome) -> Spread:
    figures = outcome.figures
    counts = survey.weights > 0
    weights, risk = survey.weights[counts], figures[INDIVIDUAL_RISK][counts]
    beta = beta_of(figures[COLLAPSE_PROBABILITY][counts])
    exceeds = figures[survey.metric] > survey.objective.target * _ON_TARGET
    above = exceeds[counts]
    alpha_r = _describe_alphas(outcome.alpha_r[counts], weights)
    alpha_s = _describe_alphas(outcome.alpha_s[counts], weights)
    return Spread(
        beta_mean=float(weights @ beta),
        beta_std=float(np.sqrt(weights @ (beta - weights @ beta) ** 2)),
        beta_min=float(beta.min()),
        beta_max=float(beta.max()),
        risk_mean=float(weights @ risk),
        risk_min=float(risk.min()),
        risk_max=float(risk.max()),
        share_above_target=float(min(weights @ above, 1)),
        cases_above_target=int(above.sum()),
        left_out_above_target=int(exceeds[~counts].sum()),
        alpha_r_mean=alpha_r.mean,
        alpha_r_std=alpha_r.std,
        alpha_r_min=alpha_r.least,
        alpha_r_max=alpha_r.most,
        alpha_s_mean=alpha_s.mean,
        alpha_s_std=alpha_s.std,
        alpha_s_min=alpha_s.least,
        alpha_s_max=alpha_s.most,
    )


class _Statistics(NamedTuple):
    mean: float | None = None
    std: float | None = None
    least: float | None = None
    most: float | None = None


def _describe_alphas(alphas: Floats, weights: Floats) -> _Statistics:
    known = np.isfinite(alphas)
    if not known.any():
        return _Statistics()
    alphas, weights = alphas[known], weights[known] / weights[known].sum()
    mean = float(weights @ alphas)
    return _Statistics(mean, float(np.sqrt(weights @ (alphas - mean) ** 2)), float(alphas.min()), float(alphas.max()))


def _objective_curve(survey: Survey, value: float) -> tuple[Floats, Floats]:
    """Return values around the solution, which is the middle one, and the objective at each."""
    reach = 3 if survey.solve.endswith("period") else 1.5
    values = np.geomspace(value / reach, value * reach, _CURVE_POINTS)
    if survey.solve == "fractile":
        variates = ndtri(value) + np.linspace(-0.5, 0.5, _CURVE_POINTS)
        values = ndtr(np.clip(variates, *survey.find_fractile_range(range(len(survey.classes)))))
    figures = (survey.compute(survey.design_all([x] * len(survey.classes)), survey.metric) for x in values)
    return values, np.array([survey.objective.value(each.ravel()) for each in figures])
