"""Targets, rules and calibrations."""

import math
from dataclasses import replace

from mcrisk.assessment.period import PERIOD_METRICS
from mcrisk.core.errors import counted, listing
from mcrisk.report.page import Page, Table, brief, fixed, interval, number, tone_of
from mcrisk.report.pages import region, risk
from mcrisk.report.rounding import at_least, at_most, fixed_at_least, round_up
from mcrisk.rules.budget import Budget
from mcrisk.rules.calibration import Calibration
from mcrisk.rules.check import RuleCheck
from mcrisk.rules.optimum import Optimum
from mcrisk.rules.targets import Targets
from mcrisk.rules.terms import Terms


def targets(result: Targets) -> Page:
    tables = [
        Table(
            "From the individual risk",
            ["Class", "P(d|F)", "Period (yr)", "P(collapse)", "β"],
            [
                [
                    t.consequence_class,
                    brief(t.p_death),
                    brief(t.reference_period),
                    at_most(t.probability, 3),
                    fixed_at_least(t.beta),
                ]
                for t in result.individual
            ],
        ),
        _group_risk(result),
        Table(
            "Design return periods",
            ["Situation", "Class", "Period (yr)", "β", "α", "Return period (yr)"],
            [
                [
                    d.situation,
                    d.consequence_class,
                    brief(d.reference_period),
                    fixed_at_least(d.beta),
                    brief(d.alpha),
                    at_least(d.return_period, 3),
                ]
                for d in result.design
            ],
            text_columns=2,
        ),
        Table(
            "NEN 8700: β for the minimum reference period",
            ["Loads", "Class", "New build", "Renovation", "Rejection", "Floor"],
            [
                [n.loads, n.consequence_class, *map(fixed_at_least, (n.new_build, n.renovation, n.rejection, n.floor))]
                for n in result.nen_8700
            ],
            "The floor is what human safety needs. The adopted values for new build are a choice, not a formula.",
            2,
        ),
    ]
    for edition, by_cost in result.iso_2394.items():
        header = ["Cost of safety", *next(iter(by_cost.values()))]
        rows = [[cost, *(fixed(beta, 1) for beta in betas.values())] for cost, betas in by_cost.items()]
        tables.append(Table(f"ISO 2394 ({edition}): β by the consequences of failure", header, rows))
    allowed = ", ".join(f"{at_most(g.individual_limit, 3)} ({g.consequence_class})" for g in result.group)
    verdict = (
        f"An individual risk of {brief(result.individual_risk)} allows a collapse probability of {allowed} a year."
    )
    if by_group := [g for g in result.group if g.governs == "group risk"]:
        verdict += (
            f" The group risk allows only {at_most(by_group[0].group_limit, 3)}, and so governs for "
            f"{listing(g.consequence_class for g in by_group)}."
        )
    if result.optimum:
        tables.insert(0, _optimum(result.optimum))
        chosen = result.optimum.chosen
        verdict = f"The best median capacity is {at_least(chosen.median, 3)} g, with an individual risk of "
        verdict += number(chosen.individual_risk, 3)
        if result.area:
            # At the limit, it is rounded as the limit is in the table of group risk.
            rounded = at_most if result.optimum.governs == "group risk" else number
            verdict += f" and a collapse probability of {rounded(chosen.collapse_probability, 3)}"
        verdict += f": {result.optimum.governs} governs."
    return Page("Reliability targets", verdict, tables=tables)


def _group_risk(result: Targets) -> Table:
    header = ["Class", "Governs above (m²)"]
    rows = [[g.consequence_class, at_most(g.governs_above, 3)] for g in result.group]
    if result.area:
        header += ["Deaths", "Group limit", "β", "Governing"]
        for row, g in zip(rows, result.group, strict=True):
            row += [fixed(g.deaths, 1), at_most(g.group_limit, 3), fixed_at_least(g.beta), g.governs or ""]
    about = f"{brief(result.area)} m² collapsed, " if result.area else ""
    return Table(
        "Group risk",
        header,
        rows,
        f"P ≤ 0.01 / N² a year; {about}{'densely' if result.dense else 'not densely'} occupied.",
    )


def _optimum(optimum: Optimum) -> Table:
    names = {
        "Construction cost": "construction_cost",
        "Expected loss, discounted": "expected_loss",
        "Total cost": "total_cost",
        "Collapse probability": "collapse_probability",
        "Individual risk": "individual_risk",
    }
    format_chosen = number if optimum.governs == "cost" else at_least
    rows = [["Median capacity (g)", number(optimum.economic.median), format_chosen(optimum.chosen.median)]]
    rows += [
        [label, *(number(getattr(o, name)) for o in (optimum.economic, optimum.chosen))]
        for label, name in names.items()
    ]
    return Table("Economic optimum", ["", "By cost alone", "Within the risk limit"], rows)


def _format_fractile(terms: Terms, solve: str) -> str:
    return region.required(solve, terms.fractile) if solve == "fractile" else f"{100 * terms.fractile:.6g}%"


def _stated(terms: Terms, solve: str = "") -> str:
    """Return the rule in words. The value that was solved for is rounded so that the rule as printed is safe."""
    period, local_period = (
        at_least(years, 3) if solve.endswith("period") else f"{years:,.10g}"
        for years in (terms.return_period, terms.local_return_period)
    )
    text = f"the {_format_fractile(terms, solve)} fractile against the {period}-year motion"
    if solve == "resistance-factor":
        text += f" times {at_least(terms.resistance_factor, 3)}"
    elif terms.resistance_factor != 1:
        text += f" times {terms.resistance_factor:.10g}"
    if terms.local_return_period != terms.return_period:
        text += f" ({local_period} years for falling objects)"
    return text


def _of_the_worst(tables: list[Table], result: RuleCheck | Calibration) -> list[Table]:
    return [replace(tables[0], title=f"The governing case, {region.governing(result)}. {tables[0].title}"), *tables[1:]]


def _budget_table(title: str, budget: Budget, note: str) -> Table:
    lines = [
        [
            line.name,
            brief(line.return_period),
            fixed(line.beta),
            number(line.probability, 3),
            brief(line.share),
            brief(line.p_death),
            number(line.upper, 3),
            number(line.lower, 3),
        ]
        for line in budget.lines
    ]
    lines.append(["Total", *[""] * 5, number(budget.upper, 3), number(budget.lower, 3)])
    return Table(title, ["", "T (yr)", "β", "P(F)", "P(V)", "P(d|V)", "Upper", "Lower"], lines, note)


def rule(result: RuleCheck) -> Page:
    budget, delivered = result.budget, result.delivered
    code_budget = result.differing_code_budget
    about = f"Design motion {number(result.design_level, 3)} g; γ_I = {fixed(result.importance_factor)} on this hazard"
    about += (
        f", {result.rule.tabulated_importance_factor} in the code." if result.rule.tabulated_importance_factor else "."
    )
    promise = code_budget or budget
    pairs = {
        "Collapse probability": (promise.collapse_probability, delivered.collapse_probability.analytic),
        "Individual risk, to upper total": (promise.upper, delivered.individual_risk.analytic),
        "Lower bound": (promise.lower, delivered.individual_risk_lower.analytic),
        "Upper bound": (promise.upper, delivered.individual_risk_upper.analytic),
        "α_S": (result.rule.alpha_s, delivered.form.alpha_s),
    }
    if period := delivered.period:  # the rule promises the same for each year, as if they were independent
        for label, promised, name in zip(
            ("Collapse", "Individual risk"), (promise.collapse_probability, promise.upper), PERIOD_METRICS, strict=True
        ):
            pairs[f"{label} in {counted(period.years, 'year')}"] = (
                1 - (1 - promised) ** period.years,
                getattr(period, name).analytic,
            )
    budgets = [_budget_table("The rule's own budget", promise, about)]
    if code_budget:
        budgets = [
            _budget_table("The budget of NPR 9998, with the consequences that it assumes", code_budget, about),
            _budget_table(
                "The same budget with this building's own consequences", budget, "This is not the code's promise."
            ),
        ]
        pairs["Individual risk, to own consequences"] = (budget.upper, delivered.individual_risk.analytic)
    tables = [
        *budgets,
        Table(
            "Promised and delivered",
            ["", "Promised", "Delivered", "Ratio"],
            [
                [name, number(a, 3), number(b, 3), fixed(b / a if a and b is not None else None)]
                for name, (a, b) in pairs.items()
            ],
        ),
        risk.figures_table(delivered, "A building that just meets the rule"),
        *risk.period_tables(delivered),
        *risk.form_tables(delivered),
        Table(
            "Over a range of dispersions",
            [
                "Dispersion",
                "Median (g)",
                "P(collapse)",
                "Indiv. risk",
                "α_R",
                "α_S",
                f"Within {brief(delivered.target)}?",
            ],
            [
                [
                    brief(d.dispersion),
                    number(d.median, 3),
                    number(d.collapse_probability),
                    number(d.individual_risk, 3),
                    fixed(d.alpha_r),
                    fixed(d.alpha_s),
                    "yes" if d.meets_target else "no",
                ]
                for d in result.dispersions
            ],
        ),
    ]
    if result.unity_checks:
        rows = [
            [check.name, fixed_at_least(check.value, 3), "passes" if check.passes else "fails"]
            for check in result.unity_checks
        ]
        tables.append(Table("Unity check of the scenario's building", ["", "Demand / resistance", ""], rows))
    verdict = f"{risk.verdict(delivered)} That is what checking {_stated(result.rule)} delivers: "
    if code_budget:
        verdict += (
            f"{fixed(result.code_risk_ratio)} times the {number(code_budget.upper, 3)} that NPR 9998 promises, and "
            f"{fixed(result.risk_ratio)} times the {number(budget.upper, 3)} of the same budget with this building's "
            "own consequences."
        )
    else:
        verdict += f"{fixed(result.risk_ratio)} times its promise."
    tone = tone_of(delivered.meets_target)
    if result.before:
        tables = region.tables(result, result.rule, "return-period", delivered.target) + _of_the_worst(tables, result)
        exceedances = region.exceedances(result, result.before)
        extent, worst = region.extent(result), region.governing(result)
        verdict = f"The rule is checked over {extent}. {exceedances} {region.the_worst(result)} is {worst}. {verdict}"
    title = f"{result.rule.name}: {result.scenario.name or 'cross-check'}"
    return Page(title, verdict, tone if delivered.agrees else "bad", tables)


def calibration(result: Calibration) -> Page:
    unit = {"median": " g", "resistance-factor": "", "fractile": ""}.get(result.solve, " years")
    unknown = result.solve.replace("-", " ")
    solution = region.required(result.solve, result.value) + unit
    measure = (
        result.measure.removeprefix("period-")
        .replace("-", " ")
        .replace("risk lower", "risk's lower bound")
        .replace("risk upper", "risk's upper bound")
    )
    span = "in the worst year" if result.confirmation.period else "a year"
    span = "over the period" if result.measure.startswith("period") else span
    verdict = (
        f"A {unknown} of {solution} makes the {measure} "
        f"{brief(result.target)} {span}. "
        f"Simulation gives {number(result.achieved.estimate)} (95%: {interval(result.achieved.ci95)})."
    )
    rows = [
        ["Median capacity (g)", at_least(result.median)],
        [
            f"Design motion, for the {_format_fractile(result.rule, result.solve)} fractile (g)",
            at_least(result.design_level),
        ],
        ["Importance factor γ_I", fixed_at_least(result.importance_factor, 3)],
    ]
    if result.solve == "local-return-period":
        rows.append(["Local return period by the budget, with these consequences (yr)", at_least(result.budget_value)])
    if result.solve == "median" and not math.isclose(result.median, result.value, rel_tol=1e-4):
        rows[0][0] = "Median capacity with the capacity factor (g)"
    note = "Required values are rounded up" + (", and a fractile down." if result.solve == "fractile" else ".")
    if result.solve != "median":
        scope = " for this class" if result.values else ""
        note = f"The rule becomes{scope}: {_stated(result.rule, result.solve)}. {note}"
    confirmation = replace(result.confirmation, median=round_up(result.confirmation.median))
    tables = [
        Table("Solution", ["", "Value"], rows, note),
        risk.figures_table(confirmation, "Confirmation"),
        *risk.period_tables(confirmation),
        *risk.form_tables(confirmation),
    ]
    if result.after:
        aim = region.AIMS[result.objective or ""].format(goal=f"{measure} of {brief(result.target)} {span}")
        simulated = f"{number(result.achieved.estimate, 3)} (95%: {interval(result.achieved.ci95, 3)})"
        verdict = (
            f"Over {region.extent(result)}, a {unknown} of {solution} "
            f"{aim}. {region.exceedances(result, result.after)} {region.the_worst(result)} is "
            f"{region.governing(result)}, where simulation gives {simulated}."
        )
        tables = region.tables(result, result.rule, result.solve, confirmation.target) + _of_the_worst(tables, result)
        if result.values:
            verdict = (
                f"Over {region.extent(result)}, each class has its own {unknown}, which {aim}. "
                f"{region.exceedances(result, result.after)} The most demanding class needs {solution}. Its worst "
                f"case is {region.governing(result)}, where simulation gives {simulated}."
            )
            by_class = [[name, region.required(result.solve, value)] for name, value in result.values.items()]
            tables.insert(0, Table("The value for each class", ["Class", region.UNKNOWNS[result.solve]], by_class))
    verdict = verdict if confirmation.agrees else risk.DOUBT + verdict
    return Page(result.scenario.name or "Calibration", verdict, "plain" if confirmation.agrees else "bad", tables)
