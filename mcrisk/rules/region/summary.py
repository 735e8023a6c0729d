"""What a committee asks of a rule over many sites and classes."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from mcrisk.assessment.comparison import NEGLIGIBLE
from mcrisk.building.metrics import Metric
from mcrisk.building.metrics.standard import COLLAPSE_PROBABILITY, INDIVIDUAL_RISK
from mcrisk.building.risk_metrics import (
    RiskMetrics,
)
from mcrisk.core.arrays import Floats
from mcrisk.core.errors import counted, listing
from mcrisk.core.notices import Notice, NoticeKind, Reservation
from mcrisk.core.result import Rows, Tables, field_values
from mcrisk.rules.region.objectives import beta_of
from mcrisk.rules.region.survey import Survey

_ON_TARGET = 1 + 1e-4
_ROUGH = 0.02  # a relative error of the survey from which it gets a notice
_CURVE_POINTS = 17

Row = dict[str, float | str]
"""A row of the table of cases or of sites, by the headings of its columns. Only `site` and `class` can hold text."""

_Column = Floats | Sequence[str | int]


@dataclass(frozen=True)
class Spread:
    """This is the spread of reliability and risk over all sites and classes, by their weights.

    β is the reliability index for collapse, and the risk is the individual risk. Both are annual, unless the chosen
    risk metric is over the period. The target is that of this metric. Cases with a weight of 0 are left out.
    `left_out_above_target` counts those of them that exceed the target.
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


@dataclass(frozen=True, kw_only=True)
class OverRegion:
    """These fields summarise a rule over many sites and classes, and are all None for one building at one site.

    `before` is under the rule as it stands, and `after` as calibrated. `cases` has a row for each site and class, and
    `governing` is the worst of them, which the rest of a result is about. `sites` has each one's mean annual individual
    risk over the classes, and its risk-targeted design motion in g.
    """

    objective: str | None = None
    before: Spread | None = None
    after: Spread | None = None
    governing: Row | None = None
    cases: list[Row] | None = None
    sites: list[Row] | None = None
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
        _objective_curve=region._objective_curve,
    )


def summarised(
    survey: Survey, value: float | None, only_case: RiskMetrics[float] | None = None
) -> tuple[OverRegion, tuple[int, int]]:
    """With the positions of the governing site and class. Without a value, it is of the rule as it stands.

    A survey of one case is solved by that case's own, finer integral. `only_case` then has its figures at the value.
    """
    metrics = dict.fromkeys((COLLAPSE_PROBABILITY, INDIVIDUAL_RISK, survey.metric))
    before = {metric: survey.before(metric) for metric in metrics}
    last = before if value is None else {metric: survey.at(value, metric) for metric in metrics}
    if only_case is not None:
        last = {metric: np.full((1, 1), getattr(only_case, metric.name)) for metric in metrics}
    worst, cases = int(np.where(survey.weights > 0, last[survey.metric], -1).argmax()), _cases(survey, last)
    region, risks = survey.region, last[INDIVIDUAL_RISK] @ survey.of_classes
    columns: dict[str, _Column] = {"site": region.names, "lon": region.lon, "lat": region.lat, "individual_risk": risks}
    summary = OverRegion(
        objective=survey.objective.name,
        before=_spread(survey, before),
        after=None if value is None else _spread(survey, last),
        governing=cases[worst],
        cases=cases,
        sites=_rows(columns | {"risk_targeted_level": survey.risk_targeted_levels()}),
        _objective_curve=None if value is None else _objective_curve(survey, value),
    )
    return summary, divmod(worst, len(survey.classes))


def notices_on(survey: Survey) -> list[Notice]:
    lacking = np.argwhere(np.isnan(survey.own_values))
    if not len(lacking):
        return list(survey.region.notices)
    which = listing((f"{survey.classes[k].name} at site {survey.region.names[i]}" for i, k in lacking), 3)
    text = f"In {counted(len(lacking), 'case')} no value gives the target: {which}."
    return [*survey.region.notices, Notice(text, NoticeKind.FINDING, "target")]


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


def _cases(survey: Survey, figures: dict[Metric, Floats]) -> list[Row]:
    region, names = survey.region, [each.name for each in survey.classes]
    columns: dict[str, _Column] = {
        "site": [site for site in region.names for _ in names],
        "class": names * len(region.names),
    }
    columns |= {"lon": region.lon.repeat(len(names)), "lat": region.lat.repeat(len(names)), "weight": survey.weights}
    columns |= {metric.name: values for metric, values in figures.items()}
    return _rows(columns | {"beta": beta_of(figures[COLLAPSE_PROBABILITY]), "own_value": survey.own_values})


def _rows(columns: dict[str, _Column]) -> list[Row]:
    lists = [values.ravel().tolist() if isinstance(values, np.ndarray) else values for values in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def _spread(survey: Survey, figures: dict[Metric, Floats]) -> Spread:
    counts = survey.weights > 0
    weights, risk = survey.weights[counts], figures[INDIVIDUAL_RISK][counts]
    beta = beta_of(figures[COLLAPSE_PROBABILITY][counts])
    exceeds = figures[survey.metric] > survey.objective.target * _ON_TARGET
    above = exceeds[counts]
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
    )


def _objective_curve(survey: Survey, value: float) -> tuple[Floats, Floats]:
    reach = 3 if survey.solve.endswith("period") else 1.5
    values = np.geomspace(value / reach, value * reach, _CURVE_POINTS)
    return values, np.array([survey.objective.value(survey.at(x, survey.metric).ravel()) for x in values])
