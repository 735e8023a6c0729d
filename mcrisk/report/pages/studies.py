"""The pages of a study and of the validation."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

from mcrisk.core.errors import listing
from mcrisk.report.page import Page, Table, Tone, brief, number, tone_of
from mcrisk.report.standard_errors import share_with_error, with_error

if TYPE_CHECKING:
    from mcrisk.studies.results import Spread, StockStudy, Study, StudyResult
    from mcrisk.validation.published import Validation

# In standard errors. It exceeds 2, because the errors are themselves estimates.
_CLEAR_MARGIN = 2.5


def study(result: Study) -> Page:
    """Return the page of a study of one building."""
    risk = result.individual_risk
    tone = _compare_mean_with_target(risk, result.target)
    sentences = [
        _describe_mean(risk, "individual risk"),
        "That is too close to the target to say on which side it lies." if tone == "unsure" else "",
        _describe_exceedance(risk, result.target),
        _name_main_input(risk, ""),
    ]
    verdict = " ".join(filter(None, sentences))
    return Page(result.scenario.name or "Uncertainty study", verdict, tone, _tabulate(result))


def stock_study(result: StockStudy) -> Page:
    """Return the page of a study of a stock."""
    deaths = result.expected_deaths
    above = result.buildings_above_target
    sentences = [
        _describe_mean(deaths, "expected number of deaths"),
        _name_main_input(deaths, " for it"),
        f"The number of buildings with an individual risk above {brief(result.target)} a year has a mean of "
        f"{with_error(above.mean, above.std_errors['mean'])}.",
        _name_main_input(above, " for it"),
    ]
    verdict = " ".join(filter(None, sentences))
    title = result.scenario.name or "Uncertainty study of a stock"
    return Page(title, verdict, "plain", _tabulate(result))


def _describe_mean(spread: Spread, noun: str) -> str:
    if spread.mean == 0 and spread.std_errors["mean"] is None:
        return f"The {noun} is 0 in every sample."
    return f"The {noun} has a mean of {with_error(spread.mean, spread.std_errors['mean'])} a year."


def _compare_mean_with_target(risk: Spread, target: float) -> Tone:
    if risk.std_errors["mean"] is None:
        return "plain"
    margin = _CLEAR_MARGIN * risk.std_errors["mean"]
    return "unsure" if abs(risk.mean - target) < margin else tone_of(risk.mean <= target)


def _describe_exceedance(risk: Spread, target: float) -> str:
    """Return a sentence on the probability of exceeding the target. A sample cannot show that it is 0 or 1."""
    if risk.p_above_target in (0, 1):
        return f"The risk exceeds {brief(target)} in {'all' if risk.p_above_target else 'none'} of the samples."
    probability = share_with_error(risk.p_above_target, risk.std_errors["p_above_target"], as_percent=True)
    return f"The risk exceeds {brief(target)} with a probability of {probability}."


def _name_main_input(spread: Spread, subject: str) -> str:
    """Return a sentence on the input with the largest total index, as far as the errors set it apart."""
    totals = {name: index for name, index in spread.sobol_total.items() if index is not None and math.isfinite(index)}
    if not totals:
        return "No input changes it in these samples." if spread.std == 0 else ""
    if len(totals) == 1:
        return ""
    leader, *others = sorted(totals, key=lambda name: -totals[name])

    def is_clearly_smaller(name: str) -> bool:
        errors = spread.sobol_total_errors[leader], spread.sobol_total_errors[name]
        if errors[0] is None or errors[1] is None:
            return False
        # The errors are added in full, because one index tends to rise when another falls.
        return totals[leader] - totals[name] > _CLEAR_MARGIN * (errors[0] + errors[1])

    rivals = [name for name in others if not is_clearly_smaller(name)]
    if rivals:
        return f"The errors are too large to tell which of {listing([leader, *rivals])} matters most{subject}."
    index = share_with_error(totals[leader], spread.sobol_total_errors[leader])
    return f"With a total Sobol' index of {index}, {leader} matters most{subject}."


def _tabulate(result: StudyResult) -> list[Table]:
    spreads: list[Spread] = [getattr(result, name) for name in result._outputs]
    labels = list(result._outputs.values())
    main = spreads[0]

    statistics = [
        ["Mean", *(with_error(spread.mean, spread.std_errors["mean"]) for spread in spreads)],
        ["Std. dev.", *(with_error(spread.std, spread.std_errors["std"]) for spread in spreads)],
    ]
    for key in sorted(main.quantiles, key=float):
        cells = [with_error(spread.quantiles[key], spread.quantile_errors[key]) for spread in spreads]
        statistics.append([f"{100 * float(key):.10g}%", *cells])

    names = sorted(main.sobol_total, key=lambda name: -(main.sobol_total[name] or 0))
    first = [
        [name, *(share_with_error(s.sobol_first[name], s.sobol_first_errors[name]) for s in spreads)] for name in names
    ]
    total = [
        [name, *(share_with_error(s.sobol_total[name], s.sobol_total_errors[name]) for s in spreads)] for name in names
    ]
    total_note = "The share of the variance that an input causes alone and together with other inputs."
    if result.scenario.study and result.scenario.study.correlations:
        total_note += " Correlated inputs have one index together, under their names joined by +."
    return [
        Table("Mean, standard deviation and fractiles", ["", *labels], statistics, _describe_method(result)),
        Table(
            "First-order Sobol' indices",
            ["Input", *labels],
            first,
            "The share of the variance that an input causes alone.",
        ),
        Table("Total Sobol' indices", ["Input", *labels], total, total_note),
    ]


def _describe_method(result: StudyResult) -> str:
    runs = f"{result.evaluations:,} runs by {result.inner}, with seed {result.seed}"
    note = "Each value is followed by its standard error, which is rounded up. "
    if result.method == "enumeration":
        return note + f"Every combination of the inputs' values was computed by {result.inner}."
    if result.method == "sampling":
        return note + f"The result rests on {runs}. The model itself was sampled where no expansion fitted it."
    errors = [getattr(result, name).expansion_error for name in result._outputs]
    worst = max((error for error in errors if math.isfinite(error)), default=0)
    return note + (
        f"A polynomial expansion of order {result.order} was sampled, which rests on {runs}. On points that it was "
        f"not fitted to, its error is at most {max(worst, 1e-4):.2%} of the standard deviation."
    )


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
