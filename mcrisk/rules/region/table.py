"""The committee's table: what a rule gives for each class at each site. docs/code-rules.md defines its columns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcrisk.analytic.form.many_sites import compute_sensitivity_factors
from mcrisk.building.metrics import Metric
from mcrisk.building.metrics.standard import COLLAPSE_PROBABILITY, INDIVIDUAL_RISK
from mcrisk.core.arrays import Floats
from mcrisk.rules.region.curve_ends import compute_shares_beyond_curve
from mcrisk.rules.region.objectives import beta_of
from mcrisk.rules.region.survey import DesignedClass, Survey
from mcrisk.rules.region.verdicts import decide_verdicts

Row = dict[str, float | str]
"""A row of the table of cases or of sites, by the headings of its columns."""

Column = Floats | Sequence[str | int]


@dataclass(frozen=True)
class Outcome:
    """The buildings that one rule gives, with a row for each site and a column for each class.

    `figures` are over the period if the survey is. Everything else is annual, and of the worst year.
    """

    designs: list[DesignedClass]
    figures: dict[Metric, Floats]
    annual: dict[Metric, Floats]
    alpha_r: Floats
    alpha_s: Floats


def compute_outcome(survey: Survey, designs: list[DesignedClass]) -> Outcome:
    """Return the risk metrics and the sensitivity factors of these designs."""
    standard = (COLLAPSE_PROBABILITY, INDIVIDUAL_RISK)
    figures = {metric: survey.compute(designs, metric) for metric in dict.fromkeys((*standard, survey.metric))}
    annual = figures
    if survey.is_over_period:
        annual = {metric: survey.compute(designs, metric, annual=True) for metric in standard}
    alphas = [
        compute_sensitivity_factors(survey.load_variates, design.response.unit.structure.collapse, design.ln_design)
        for design in designs
    ]
    alpha_r, alpha_s = np.transpose(alphas, (1, 2, 0))
    return Outcome(designs, figures, annual, alpha_r, alpha_s)


def tabulate_cases(survey: Survey, before: Outcome, after: Outcome | None, margin: float) -> list[Row]:
    """Return a row for each case. `margin` is the relative error that the verdicts allow for."""
    region = survey.region
    names = [building_class.name for building_class in survey.classes]
    last = after or before
    columns: dict[str, Column] = {
        "site": [site for site in region.names for _ in names],
        "class": names * len(region.names),
        "lon": region.lon.repeat(len(names)),
        "lat": region.lat.repeat(len(names)),
        "weight": survey.weights,
    }
    described = _describe(survey, last, margin)
    # The released columns keep their positions.
    columns |= {name: described[name] for name in [*(metric.name for metric in last.figures), "beta"]}
    columns["own_value"] = survey.own_values
    columns |= described
    columns[f"own_{survey.solve.replace('-', '_')}"] = survey.own_values
    if after is not None:
        columns |= {f"{name}_before": values for name, values in _describe(survey, before, margin).items()}
    shares = {name: columns.pop(name) for name in list(columns) if name.startswith("share_beyond_curve")}
    return list_rows(columns | shares)


def list_rows(columns: dict[str, Column]) -> list[Row]:
    """Return the rows of these columns."""
    lists = [values.ravel().tolist() if isinstance(values, np.ndarray) else values for values in columns.values()]
    return [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]


def _describe(survey: Survey, outcome: Outcome, margin: float) -> dict[str, Column]:
    """Return the columns that depend on the rule."""
    designs = outcome.designs
    risks = outcome.annual[INDIVIDUAL_RISK]
    verdicts = [decide_verdicts(survey, design, risks[:, design.number], margin) for design in designs]
    medians = [design.response.unit.structure.collapse.median * np.exp(design.ln_design) for design in designs]
    columns: dict[str, Column] = {metric.name: values for metric, values in outcome.figures.items()}
    columns |= {
        "beta": beta_of(outcome.figures[COLLAPSE_PROBABILITY]),
        "design_motion": np.exp(np.column_stack([design.ln_motion for design in designs])),
        "median": np.column_stack(medians),
        "alpha_r": outcome.alpha_r,
        "alpha_s": outcome.alpha_s,
        "verdict": [verdict for at_site in zip(*verdicts, strict=True) for verdict in at_site],
    }
    if (shares := compute_shares_beyond_curve(survey, designs)) is not None:
        columns["share_beyond_curve"] = shares
    if survey.is_over_period:
        columns["annual_individual_risk"] = risks
        columns["annual_beta"] = beta_of(outcome.annual[COLLAPSE_PROBABILITY])
    return columns
