"""A rule over many sites and classes."""

from collections import Counter
from collections.abc import Callable
from functools import partial

import numpy as np

from mcrisk.assessment.comparison import INCONCLUSIVE, TOO_CLOSE
from mcrisk.assessment.notices.hazard import NOTABLE_SHARE
from mcrisk.core.errors import counted
from mcrisk.report.page import Table, brief, fixed, number, percent
from mcrisk.report.rounding import at_least, at_most, fixed_at_least
from mcrisk.rules.region.summary import OverRegion, Spread
from mcrisk.rules.region.table import Row
from mcrisk.rules.terms import Terms

_CASES_SHOWN, _CLASSES_SHOWN = 12, 40
UNKNOWNS = {
    "median": "Median (g)",
    "return-period": "Return period (years)",
    "resistance-factor": "Resistance factor",
    "local-return-period": "Local return period (years)",
    "fractile": "Fractile",
}
AIMS = {
    "least-squares": "brings the cases nearest to the target ({goal}), by least squares on the β of that measure",
    "mean": "makes the weighted mean of the cases meet the target ({goal})",
    "worst": "makes the worst case meet the target ({goal})",
}


def extent(result: OverRegion) -> str:
    """Return the numbers of sites and of classes that have a weight."""
    weights = np.reshape([case["weight"] for case in result.cases or ()], (len(result.sites or ()), -1))
    sites, classes = int(weights.any(axis=1).sum()), int(weights.any(axis=0).sum())
    return f"{counted(sites, 'site')} and {counted(classes, 'class', 'classes')}"


def the_worst(result: OverRegion) -> str:
    """Return the words for the governing case, which is the worst only among those that have a weight."""
    return (
        "The worst" if all(float(case["weight"]) > 0 for case in result.cases or ()) else "The worst case with a weight"
    )


def governing(result: OverRegion) -> str:
    case = result.governing or {}
    place = f" ({case['lon']:.3f}, {case['lat']:.3f})" if np.isfinite(case["lon"]) else ""
    return f"{case['class']} at site {case['site']}{place}"


def exceedances(result: OverRegion, spread: Spread) -> str:
    """Return sentences on how many cases exceed the target: of those that have a weight, and of the others."""
    weighted = sum(float(case["weight"]) > 0 for case in result.cases or ())
    left_out = _left_out(len(result.cases or ()) - weighted, spread.left_out_above_target)
    undecided = _undecided(result)
    if not spread.cases_above_target:
        return f"No case{' with a weight' if left_out else ''} exceeds the target.{left_out}{undecided}"
    verb = "exceeds" if spread.cases_above_target == 1 else "exceed"
    cases = f"{spread.cases_above_target:,} of {counted(weighted, 'case')}"
    return f"{cases} {verb} the target ({_share_above(spread)} by weight).{left_out}{undecided}"


def _undecided(result: OverRegion) -> str:
    """Return a sentence on the cases whose verdict does not decide, although the counts take their risks as exact."""
    verdicts = Counter(case["verdict"] for case in result.cases or () if float(case["weight"]) > 0)
    words = [f"{name} in {counted(verdicts[name], 'case')}" for name in (TOO_CLOSE, INCONCLUSIVE) if verdicts[name]]
    return f" The verdict is {', and '.join(words)}." if words else ""


def _left_out(count: int, above_target: int) -> str:
    if not count:
        return ""
    if count == 1:
        return f" 1 case of weight 0 is left out, and it {'exceeds' if above_target else 'meets'} the target."
    exceeding = f"{above_target:,}" if above_target else "none"
    verb = "exceed" if above_target > 1 else "exceeds"
    return f" {count:,} cases of weight 0 are left out, and {exceeding} of them {verb} the target."


def _share_above(spread: Spread) -> str:
    return f"{fixed_at_least(100 * spread.share_above_target, 1)}%"


def tables(result: OverRegion, terms: Terms, solve: str, target: float) -> list[Table]:
    """Return the spread and the cases. `solve` is the unknown, and `target` the limit that the verdicts are about."""
    cases = result.cases or []
    found = [_spread_table(result, terms)]
    shown = cases
    if len(cases) > _CASES_SHOWN:
        shown = sorted(cases, key=lambda case: -float(case["individual_risk"]))[:_CASES_SHOWN]
    note = (
        f"The verdict is on the annual individual risk, against {brief(target)}. Within "
        f"{result.verdict_margin or 0:.0%} of that or so, it is too close to call."
    )
    note += " β is that of the collapse probability, and not FORM's."
    if _has_risk_beyond_curve(shown, ""):
        note += " 'Beyond curve' is the share of the risk from outside the levels of the given hazard curve."
    if shown is not cases:
        note += f" These are the {len(shown)} highest risks of {len(cases):,}; --out writes them all to cases.csv."
    if result.after:
        found.append(_case_table("Cases under the rule as it stands", shown, "_before", ""))
    found.append(_case_table("Cases as calibrated" if result.after else "Cases", shown, "", note))
    if shown is not cases and len(cases) > len(result.sites or ()):
        return [*found, _by_class(result, solve)]
    rows = [
        [str(case["site"]), str(case["class"]), brief(float(case["weight"])), required(solve, float(case["own_value"]))]
        for case in shown
    ]
    return [*found, Table("What each case alone would need", ["Site", "Class", "Weight", UNKNOWNS[solve]], rows, "", 2)]


def required(solve: str, value: float, digits: int = 4) -> str:
    """Format a value of the unknown, rounded to the safe side: a fractile down and in percent, anything else up."""
    if solve != "fractile" or np.isnan(value):
        return at_least(value, digits)
    return f"{at_most(100 * value, digits)}%"


def _has_risk_beyond_curve(cases: list[Row], suffix: str) -> bool:
    return any(float(case.get(f"share_beyond_curve{suffix}", 0)) >= NOTABLE_SHARE for case in cases)


def _case_table(title: str, cases: list[Row], suffix: str, note: str) -> Table:
    """Return the annual values of these cases, from the columns whose names end in the suffix."""

    def cells(case: Row) -> list[str]:
        def value(name: str) -> float:
            return float(case.get(f"annual_{name}{suffix}", case[name + suffix]))

        return [
            str(case["site"]),
            str(case["class"]),
            number(value("design_motion"), 3),
            number(value("median"), 3),
            fixed(value("beta")),
            fixed(value("alpha_r")),
            fixed(value("alpha_s")),
            number(value("individual_risk"), 3),
            str(case["verdict" + suffix]),
        ]

    header = ["Site", "Class", "Design (g)", "Median (g)", "β", "α_R", "α_S", "Risk", "Verdict"]
    rows = [cells(case) for case in cases]
    if _has_risk_beyond_curve(cases, suffix):
        header.append("Beyond curve")
        for row, case in zip(rows, cases, strict=True):
            row.append(percent(float(case[f"share_beyond_curve{suffix}"])))
    return Table(title, header, rows, note, 2)


def _spread_table(result: OverRegion, terms: Terms) -> Table:
    spreads = {"As it stands": result.before, "Calibrated": result.after}
    columns = {title: _spread(spread, terms) for title, spread in spreads.items() if spread}
    rows = [[cells[0][0], *(cell for _, cell in cells)] for cells in zip(*columns.values(), strict=True)]
    note = "Weighted. β is that of the annual collapse probability."
    if "annual_beta" in (result.governing or {}):
        note = "Weighted. The β of collapse and the risk are over the period. The α-values are for the worst year."
    return Table(f"The rule over {extent(result)}", ["", *columns], rows, note)


def _spread(spread: Spread, terms: Terms) -> list[tuple[str, str]]:
    return [
        ("β of collapse, mean", fixed(spread.beta_mean, 3)),
        ("  standard deviation", fixed(spread.beta_std, 3)),
        ("  from lowest to highest", f"{fixed(spread.beta_min)} to {fixed(spread.beta_max)}"),
        (f"α_S, mean (the rule assumes {fixed(terms.alpha_s)})", fixed(spread.alpha_s_mean, 3)),
        ("  standard deviation", fixed(spread.alpha_s_std, 3)),
        ("  from lowest to highest", f"{fixed(spread.alpha_s_min)} to {fixed(spread.alpha_s_max)}"),
        (f"α_R, mean (the rule assumes {fixed(terms.alpha_r)})", fixed(spread.alpha_r_mean, 3)),
        ("  standard deviation", fixed(spread.alpha_r_std, 3)),
        ("  from lowest to highest", f"{fixed(spread.alpha_r_min)} to {fixed(spread.alpha_r_max)}"),
        ("Individual risk, mean", number(spread.risk_mean, 3)),
        ("  from least to most", f"{number(spread.risk_min, 3)} to {number(spread.risk_max, 3)}"),
        ("Share above the target", _share_above(spread)),
    ]


def _range(values: list[float], formatted: Callable[[float, int], str]) -> str:
    return f"{formatted(np.fmin.reduce(values), 3)} to {formatted(np.fmax.reduce(values), 3)}"


def _by_class(result: OverRegion, solve: str) -> Table:
    classes: dict[str, list[tuple[float, float]]] = {}
    for case in result.cases or ():
        classes.setdefault(str(case["class"]), []).append((float(case["individual_risk"]), float(case["own_value"])))
    rows = [
        [
            name,
            _range([risk for risk, _ in values], number),
            _range([own for _, own in values], partial(required, solve)),
        ]
        for name, values in sorted(classes.items(), key=lambda item: -max(item[1])[0])[:_CLASSES_SHOWN]
    ]
    note = "The last column is what each case alone would need."
    return Table("Each class, over the sites", ["Class", "Individual risk", UNKNOWNS[solve]], rows, note)
