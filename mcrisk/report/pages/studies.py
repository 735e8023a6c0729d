"""The pages of a study and of the validation."""

from __future__ import annotations

from typing import TYPE_CHECKING

from mcrisk.report.page import Page, Table, brief, fixed, number, percent, tone_of

if TYPE_CHECKING:
    from mcrisk.studies.study import Study
    from mcrisk.validation.published import Validation


def study(result: Study) -> Page:
    from mcrisk.studies.study import OUTPUTS

    spreads, risk = {label: getattr(result, name) for name, label in OUTPUTS.items()}, result.individual_risk
    how = f"A polynomial expansion of order {result.order}" if result.order else "Sampling"
    note = f"{how}, from {result.evaluations:,} runs by {result.inner}; seed {result.seed}."
    if result.order:
        worst = max(spread.expansion_error for spread in spreads.values())
        note += f" On points that it was not fitted to, its error is at most {worst:.2%} of the standard deviation."
    note += f" The mean risk has a sampling error of {number(risk.std_errors['mean'], 2)}."
    rows = [
        [label, *(number(x, 3) for x in (s.mean, s.std, *(s.quantiles[q] for q in ("0.05", "0.5", "0.95"))))]
        for label, s in spreads.items()
    ]
    indices = [
        [key, *(f"{fixed(s.sobol_first[key])} / {fixed(s.sobol_total[key])}" for s in spreads.values())]
        for key in risk.sobol_first
    ]
    tables = [
        Table("Spread", ["", "Mean", "Std", "5%", "50%", "95%"], rows, note),
        Table(
            "Sobol' indices, first-order / total",
            ["Input", "Indiv. risk", "P(collapse)", "α_R", "α_S"],
            indices,
            f"Their sampling error for the risk is at most {fixed(risk.std_errors['sobol'], 3)}.",
        ),
    ]
    verdict = f"The individual risk has a mean of {number(risk.mean, 3)} a year, and exceeds "
    verdict += f"{brief(result.target)} with a probability of {percent(risk.p_above_target)}."
    if all(index is not None for index in risk.sobol_total.values()):
        verdict += f" {max(risk.sobol_total, key=lambda key: risk.sobol_total[key] or 0)} matters most."
    return Page(result.scenario.name or "Uncertainty study", verdict, tone_of(risk.mean <= result.target), tables)


def validation(result: Validation) -> Page:
    tables = [
        Table(
            f"{case.name}: {case.title}",
            ["Figure", "Published", "Computed", "Difference", "Allowed", ""],
            [
                [
                    c.figure,
                    brief(c.published),
                    number(c.computed),
                    number(c.computed - c.published, 2),
                    number(c.tolerance, 2),
                    "ok" if c.passed else "MISS",
                ]
                for c in result.comparisons
                if c.case == case.name
            ],
            f"Source: {case.source}. {case.why}",
        )
        for case in result.cases
    ]
    missed, total = sum(not c.passed for c in result.comparisons), len(result.comparisons)
    verdict = (
        f"{missed} of {total} published figures are missed." if missed else f"All {total} published figures are met."
    )
    return Page("Validation", verdict, tone_of(result.passed), tables)
