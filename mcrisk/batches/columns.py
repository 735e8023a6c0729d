"""The columns of a batch's table of results."""

from collections.abc import Iterable
from dataclasses import dataclass

from mcrisk.assessment.period import PERIOD_METRICS
from mcrisk.batches.cases import Cases
from mcrisk.batches.survey import Survey
from mcrisk.building.risk_metrics import METRIC_NAMED
from mcrisk.core.errors import listing
from mcrisk.core.notices import Notice, NoticeKind
from mcrisk.simulation.estimate import Estimate, estimate_columns

FORM_COLUMNS = ("beta", "alpha_r", "alpha_s", "return_period", "fractile")


@dataclass(frozen=True)
class Columns:
    """`case_labels` and `site_labels` have the heading in the results of each label, by its heading in its table.

    `dimensions` are "site" and "typology", where the batch has them.
    """

    header: list[str]
    dimensions: list[str]
    case_labels: dict[str, str]
    site_labels: dict[str, str]

    @property
    def labels(self) -> list[str]:
        return [*self.case_labels.values(), *self.site_labels.values()]

    def list_notices(self) -> list[Notice]:
        """Return a notice that lists the labels of each table, so that nobody takes one for an input."""
        notices = []
        for table, labels in {"cases": self.case_labels, "sites": self.site_labels}.items():
            names = [f"'{given}'" + ("" if given == used else f" (as '{used}')") for given, used in labels.items()]
            if names:
                text = f"These columns of the {table} are labels, which are copied to the results and change nothing: "
                notices.append(Notice(f"{text}{listing(names, len(names))}.", NoticeKind.UNUSED, table))
        return notices


def choose_columns(cases: Cases, survey: Survey) -> Columns:
    """Return the columns that these cases need: first what tells them apart, and then their results."""
    site_columns = ["site", "lon", "lat", "vs30"] if cases.sites else []
    typology_columns = ["typology"] if cases.has_typologies else []
    inputs = ["case", "scenario", "name", *site_columns, *typology_columns]
    figures = [*METRIC_NAMED, *(f"states.{name}" for name in survey.states)]
    figures += [f"period.{name}" for name in PERIOD_METRICS if survey.has_periods]
    results = ["error", "verdict", "meets_target", *cases.command.columns, "median"]
    results += [column for name in figures for column in estimate_columns(Estimate(0, 0, (0, 0)), name)]
    results += [f"form.{name}" for name in FORM_COLUMNS]
    results += ["period.meets_from"] if survey.has_periods else []
    results += ["agrees", "seed", "notices", "key", "reservations"]

    own = [*inputs, *survey.varied, *results]
    case_labels = _name_labels("cases", (label for row in cases.rows for label in row.labels), own)
    site_labels = _name_labels("sites", (label for site in cases.sites for label in site.labels), [*own, *case_labels])
    header = [*inputs, *case_labels.values(), *site_labels.values(), *survey.varied, *results]
    return Columns(header, [*site_columns[:1], *typology_columns], case_labels, site_labels)


def _name_labels(table: str, labels: Iterable[str], taken: list[str]) -> dict[str, str]:
    """Return the heading of each label. One that is taken, in any case of letters, gets the name of its table."""
    folded = {heading.casefold() for heading in taken}
    return {label: f"{table}.{label}" if label.casefold() in folded else label for label in dict.fromkeys(labels)}
