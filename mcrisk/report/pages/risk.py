"""The risk of one building."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, overload

from mcrisk.analytic.form.basic_variables import LEADING_LOAD_ALPHA, NON_LEADING_ALPHA_FACTOR, DesignValue
from mcrisk.assessment.comparison import FAILS, INCONCLUSIVE, MEETS, NEGLIGIBLE, TOO_CLOSE, compare_with_target
from mcrisk.assessment.fragility_evidence import needs_more_records
from mcrisk.assessment.period import PERIOD_METRICS
from mcrisk.assessment.risk import Assessment
from mcrisk.building.metrics.standard import VOLUME_LOSS
from mcrisk.building.risk_metrics import ADDED_METRICS
from mcrisk.core.errors import counted
from mcrisk.hazard.seismicity.timeline import MAX_YEARS
from mcrisk.report.page import (
    ESTIMATE_HEADER,
    Page,
    Table,
    brief,
    estimate_cells,
    fixed,
    interval,
    number,
    percent,
    share_headings,
    tone_of,
)

if TYPE_CHECKING:
    from mcrisk.assessment.period import PeriodRisk, YearRisk
    from mcrisk.stocks.years import StockPeriod, StockYear

DOUBT = "Do not rely on this: simulation and integration disagree. "
CHOICES_SHOWN, _YEARS_SHOWN = 8, 20
VERDICTS = {
    MEETS: "Meets the target of {}",
    FAILS: "Does not meet the target of {}",
    TOO_CLOSE: "Too close to call against {} at this precision",
    INCONCLUSIVE: "No verdict can be given against the target of {}",
}


def assessment(result: Assessment) -> Page:
    tables = [
        figures_table(result, "Risk a year"),
        *contribution_tables(result),
        *period_tables(result),
        *form_tables(result),
    ]
    tables += tree_tables(result)
    tone = tone_of(result.meets_target) if result.agrees else "bad"
    return Page(result.scenario.name or "Seismic risk", verdict(result), tone, tables)


def contribution_tables(result: Assessment) -> list[Table]:
    """Return the table of the collapse states and falling objects that make up the risk, the largest first."""
    total = sum(result.contributions.values())
    if len(result.contributions) < 2 or total < NEGLIGIBLE:
        return []
    causes = sorted(result.contributions.items(), key=lambda cause: -cause[1])
    rows = [
        [name, "collapse state" if name in result.states else "falling object", number(risk, 3), percent(risk / total)]
        for name, risk in causes
    ]
    note = "Integrated."
    if total > 1.001 * (result.individual_risk.analytic or 0):
        note += " They add up to the upper bound, which counts falling objects even if the building collapses."
    return [Table("What makes up the individual risk", ["Cause", "Kind", "Risk a year", "Share"], rows, note, 2)]


def period_tables(result: Assessment) -> list[Table]:
    if (period := result.period) is None:
        return []
    rows = [[name.replace("_", " ").capitalize(), *estimate_cells(getattr(period, name))] for name in PERIOD_METRICS]
    note = f"β = {fixed(period.beta, 3)}. The capacity is drawn once for the whole period."
    tables = [Table(f"Risk over {counted(period.years, 'year')}", ["", *ESTIMATE_HEADER], rows, note)]
    if not _changes(result):
        return tables
    shown = some_years(period)
    rows = [
        [
            str(r.year),
            number(r.collapse_probability),
            number(r.individual_risk),
            "no" if r.individual_risk > result.target else "yes",
        ]
        for r in shown
    ]
    header = ["Year", "Collapse probability", "Individual risk", f"Within {brief(result.target)}?"]
    return [
        *tables,
        Table("Each year", header, rows, "Integrated." + " --out writes every year." * (len(shown) < period.years)),
    ]


@overload
def some_years(period: PeriodRisk) -> list[YearRisk]: ...
@overload
def some_years(period: StockPeriod) -> list[StockYear]: ...
def some_years(period: PeriodRisk | StockPeriod) -> Sequence[YearRisk | StockYear]:
    """Return evenly spaced years of the period, with the worst, the first that meets the target, and the last."""
    rows: Sequence[YearRisk | StockYear] = period.by_year
    step = -(-period.years // _YEARS_SHOWN)
    return [
        row
        for i, row in enumerate(rows)
        if not i % step or row.year in (period.worst_year, period.meets_from, rows[-1].year)
    ]


def from_when(period: PeriodRisk | StockPeriod | None) -> str:
    """A sentence to follow a verdict on the worst year, if some year misses the target."""
    if period is None or period.meets_from == period.start:
        return ""
    if period.meets_from:
        return f" The target is met from {year_name(period.meets_from)} on."
    return f" The target is missed in {year_name(period.start + period.years - 1)}, the last year."


def year_name(year: int) -> str:
    """A period without a date counts its years from 1."""
    return str(year) if year > MAX_YEARS else f"year {year}"


def _changes(result: Assessment) -> bool:
    return result.period is not None and len({row.individual_risk for row in result.period.by_year}) > 1


def tree_tables(result: Assessment) -> list[Table]:
    tables, others = [], "Integrated, with the other branch sets averaged."
    if result.fractiles and result.choices:
        shown = {name: result.fractiles[name] for name in ("individual_risk", "collapse_probability", "volume_loss")}
        rows = [
            [name.replace("_", " ").capitalize(), *(number(x, 3) for x in own.values())] for name, own in shown.items()
        ]
        note = "Integrated. The figures above, and the verdict, are of the mean."
        tables.append(Table("Fractiles over the logic tree", ["", *share_headings(shown["volume_loss"])], rows, note))
        rows = [[c.branch_set, number(c.lowest, 3), number(c.highest, 3)] for c in result.choices[:CHOICES_SHOWN]]
        tables.append(
            Table("Choices that move the individual risk most", ["Branch set", "Lowest", "Highest"], rows, others)
        )
    if result.branches:
        rows = [
            [
                b.branch_set,
                f"{b.branch!s:.60}",
                fixed(b.weight, 3),
                number(b.collapse_rate, 3),
                number(b.individual_risk, 3),
            ]
            for b in result.branches
        ]
        header = ["Branch set", "Branch", "Weight", "Collapse rate", "Individual risk"]
        tables.append(Table("Logic tree", header, rows, others, 2))
    return tables


def verdict(result: Assessment) -> str:
    risk = result.individual_risk
    value = f"{number(risk.estimate, 3)} a year (95%: {interval(risk.ci95, 3)})"
    if risk.std_error is None:
        value = (
            "0, since no motion can cause a death" if risk.analytic == 0 else f"below {number(risk.ci95[1], 3)} a year"
        )
    if risk.analytic and max(risk.estimate, risk.analytic) < NEGLIGIBLE:
        value = f"negligible (below {brief(NEGLIGIBLE)} a year)"
    doubt = "" if result.agrees else DOUBT
    wording = VERDICTS[result.verdict]
    if result.verdict == TOO_CLOSE and needs_more_records(result._case):
        wording = "Too close to call against {} with these records"
    text = f"{doubt}{wording.format(brief(result.target))}: the individual risk is {value}"
    if result.period and _changes(result):
        text += f" in {year_name(result.period.worst_year)}, the worst year"
        return f"{text}.{_by_integral(result)}{from_when(result.period)}"
    return f"{text}.{_by_integral(result)}"


def _by_integral(result: Assessment) -> str:
    """Return a sentence to follow a verdict that the simulation alone does not support."""
    risk = result.individual_risk
    if (
        result.meets_target is None
        or risk.analytic == 0
        or compare_with_target(risk, result.target)[0] == result.verdict
    ):
        return ""
    return f" The simulation alone cannot decide, but the integral does: it gives {number(risk.analytic, 3)}."


def figures_table(result: Assessment, title: str) -> Table:
    figures = {
        "Individual risk": result.individual_risk,
        "  lower bound": result.individual_risk_lower,
        "  upper bound": result.individual_risk_upper,
        "Collapse probability": result.collapse_probability,
        **{f"  ending in {name}": value for name, value in result.states.items()},
        "Collapse rate": result.collapse_rate,
        **{metric.label: getattr(result, metric.name) for metric in (VOLUME_LOSS, *ADDED_METRICS)},
    }
    size = f"{result.years:,} years simulated" if result.years else f"{result.samples:,} weighted earthquakes"
    agreement = "Simulation and integration agree" if result.agrees else "Simulation and integration DISAGREE"
    note = f"Median capacity {number(result.median)} g. {size}, seed {result.seed}. {agreement}."
    title += f", in {year_name(result.period.worst_year)}" if result.period and _changes(result) else ""
    if result.beyond_curve:
        shares = percent(result.beyond_curve.below), percent(result.beyond_curve.above)
        note += f" Of the risk, {shares[0]} comes from below the given hazard curve and {shares[1]} from above it."
    return Table(
        title, ["", *ESTIMATE_HEADER], [[name, *estimate_cells(value)] for name, value in figures.items()], note
    )


def form_tables(result: Assessment) -> list[Table]:
    form = result.form
    cells = [fixed(form.beta, 3), fixed(form.alpha_r, 3), fixed(form.alpha_s, 3), number(form.level, 3)]
    cells += [number(form.return_period, 3), percent(form.fractile)]
    header = ["β", "α_R", "α_S", "Design point (g)", "Return period (yr)", "Fractile of R"]
    tables = [Table("FORM, global collapse", header, [cells], text_columns=0)]
    if form.variables:
        tables.append(_variables_table("Basic variables", form.variables, form.alpha_s, form.level))
    for count, point in enumerate(form.other_design_points or (), 2):
        title = f"Basic variables at design point {count}, with β = {fixed(point.beta, 3)}"
        tables.append(_variables_table(title, point.variables, point.alpha_s, point.level))
    return tables


def _variables_table(
    title: str, variables: dict[str, DesignValue], alpha_s: float | None, level: float | None
) -> Table:
    rows = [
        [
            name,
            fixed(v.alpha, 3),
            fixed(v.standard_alpha),
            number(v.characteristic_value),
            number(v.design_value),
            fixed(v.partial_factor, 3),
        ]
        for name, v in variables.items()
    ]
    leads = all(v.standard_alpha != LEADING_LOAD_ALPHA for v in variables.values())
    standard_alpha = LEADING_LOAD_ALPHA * (1 if leads else NON_LEADING_ALPHA_FACTOR)
    rows.append(["Motion (g)", fixed(alpha_s, 3), fixed(standard_alpha), "", number(level), ""])
    header = ["Variable", "α", "Standard α", "Characteristic", "Design value", "Partial factor"]
    note = (
        "α is positive where the design value lies below the median. The standard values are those of ISO 2394 and "
        "EN 1990: positive for a resistance, and negative for a load."
    )
    return Table(title, header, rows, note)
