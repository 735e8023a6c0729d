"""The results for one building: from integration, from FORM, from simulation, and from all three together."""

from dataclasses import asdict, dataclass, field
from typing import Generic, TypedDict, TypeVar, cast

from mcrisk.analytic.form.two_variables import Form
from mcrisk.assessment.branches import BranchRisk
from mcrisk.assessment.case import Case
from mcrisk.assessment.contributions import BeyondCurve
from mcrisk.assessment.period import PERIOD_METRICS, PeriodRisk
from mcrisk.assessment.risk_tree import Choice
from mcrisk.building.risk_metrics import METRICS, RiskMetrics, metrics_by_name
from mcrisk.core.result import Result, Rows, Tables, field_values
from mcrisk.scenario.scenario import Scenario
from mcrisk.simulation.estimate import Estimate, estimate_columns

T = TypeVar("T")


@dataclass(frozen=True, kw_only=True)
class Integral(RiskMetrics[float], Result):
    """The annual risk metrics of one building, by numerical integration.

    `median` is the median capacity against global collapse, in g. `integration_error` is the estimated relative error
    of the individual risk. With a `period`, the annual metrics are those of its worst year.
    """

    scenario: Scenario
    median: float
    integration_error: float
    period: PeriodRisk | None = None

    def _tables(self) -> Tables:
        rows = [{"figure": name, "analytic": value} for name, value in metrics_by_name(self).items()]
        return {"risk": rows, **_tabulate_years(self.period)}


@dataclass(frozen=True, kw_only=True)
class FormResult(Form, Result):
    """The reliability index, design point and sensitivity factors of global collapse, by FORM."""

    scenario: Scenario

    def _tables(self) -> Tables:
        return self._form_tables()


@dataclass(frozen=True, kw_only=True)
class Simulation(RiskMetrics[Estimate], Result):
    """The annual risk metrics of one building, by Monte Carlo simulation. Each has a standard error and a 95% interval.

    `samples` counts the earthquakes of the method "importance", and `years` the years of the method "direct".
    `precision` is the relative standard error that was asked for. `median` is the median capacity against global
    collapse, in g. With a `period`, the annual metrics are those of its worst year.
    """

    scenario: Scenario
    seed: int
    method: str
    precision: float | None
    samples: int | None
    years: int | None
    median: float
    period: PeriodRisk | None = None
    _trace: dict[int, Estimate] = field(repr=False)  # the individual risk at each sample size on the way

    def _tables(self) -> Tables:
        estimates = metrics_by_name(self)
        if self.period:
            estimates |= {f"period.{name}": getattr(self.period, name) for name in PERIOD_METRICS}
        rows = [{"figure": name, **estimate_columns(estimate)} for name, estimate in estimates.items()]
        return {"risk": rows, **_tabulate_years(self.period)}


@dataclass(frozen=True, kw_only=True)
class Assessment(Simulation):
    """The simulated risk metrics of one building with their integrated values, FORM, and the verdict on the target.

    `meets_target` is None if the result is too close to call, or if the evidence supports no verdict. `agrees` says
    whether simulation and integration agree within their errors. `integration_error` is the estimated relative error
    of the integrated individual risk. `contributions` splits the integrated upper bound of the individual risk over
    the collapse states and the falling objects. `beyond_curve` is None unless the hazard is a given curve.

    With a logic tree the metrics are its mean, and `fractiles` and `choices` show its spread.
    """

    target: float
    verdict: str
    meets_target: bool | None
    agrees: bool
    form: Form
    effective_dispersion: float
    integration_error: float
    contributions: dict[str, float]
    beyond_curve: BeyondCurve | None
    fractiles: dict[str, dict[str, float]] | None = None
    choices: list[Choice] | None = None
    branches: list[BranchRisk] | None = None
    _case: Case = field(repr=False)

    def _tables(self) -> Tables:
        tables = {**super()._tables(), **self.form._form_tables()}
        total = sum(self.contributions.values())
        tables["contributions"] = [
            {"cause": cause, "individual_risk": risk, "share": risk / total if total else None}
            for cause, risk in self.contributions.items()
        ]
        if self.choices:
            tables["choices"] = [asdict(choice) for choice in self.choices]
        if self.branches:
            tables["branches"] = [asdict(branch) for branch in self.branches]
        if self.fractiles:
            tables["fractiles"] = [{"figure": name, **values} for name, values in self.fractiles.items()]
        return tables


def _tabulate_years(period: PeriodRisk | None) -> dict[str, Rows]:
    return {"years": [field_values(year_risk) for year_risk in period.by_year]} if period else {}


class MetricFields(TypedDict, Generic[T]):
    """The fields of `RiskMetrics` that a type checker knows. Those of ADDED_METRICS exist only at run time."""

    collapse_probability: T
    collapse_rate: T
    volume_loss: T
    individual_risk: T
    individual_risk_lower: T
    individual_risk_upper: T
    states: dict[str, T]


def metric_fields(metrics: RiskMetrics[T]) -> MetricFields[T]:
    """Return the keyword arguments that give a result these values of all the METRICS, the added ones included."""
    values = {metric.name: getattr(metrics, metric.name) for metric in METRICS}
    return cast(MetricFields[T], {**values, "states": metrics.states})
