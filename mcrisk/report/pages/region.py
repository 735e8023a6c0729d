"""A rule over many sites and classes."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mcrisk.core.errors import counted
from mcrisk.report.page import Table, brief, fixed, number
from mcrisk.report.rounding import at_least, fixed_at_least
from mcrisk.rules.region.summary import OverRegion, Spread

_CASES_SHOWN, _CLASSES_SHOWN = 12, 40
AIMS = {
    "least-squares": "brings the cases nearest to the target ({goal}), by least squares on β",
    "mean": "makes the weighted mean of the cases meet the target ({goal})",
    "worst": "makes the worst case meet the target ({goal})",
}


def extent(result: OverRegion) -> str:
    sites, cases = len(result.sites or ()), len(result.cases or ())
    return f"{sites:,} site{'s' * (sites > 1)} and {cases // sites} class{'es' * (cases > sites)}"


def governing(result: OverRegion) -> str:
    case = result.governing or {}
    place = f" ({case['lon']:.3f}, {case['lat']:.3f})" if np.isfinite(case["lon"]) else ""
    return f"{case['class']} at site {case['site']}{place}"


def exceedances(result: OverRegion, spread: Spread) -> str:
    """Return a sentence on how many of the cases that have a weight exceed the target."""
    if not spread.cases_above_target:
        return "No case exceeds the target."
    weighted = sum(case["weight"] > 0 for case in result.cases or ())
    verb = "exceeds" if spread.cases_above_target == 1 else "exceed"
    cases = f"{spread.cases_above_target:,} of {counted(weighted, 'case')}"
    return f"{cases} {verb} the target ({_share_above(spread)} by weight)."


def _share_above(spread: Spread) -> str:
    return f"{fixed_at_least(100 * spread.share_above_target, 1)}%"


def tables(result: OverRegion, own_value: str) -> list[Table]:
    """`own_value` heads the column of what each case alone would need."""
    cases = result.cases or []
    spreads = {"As it stands": result.before, "Calibrated": result.after}
    columns = {title: _spread(each) for title, each in spreads.items() if each}
    rows = [[label, *(cells[label] for cells in columns.values())] for label in columns["As it stands"]]
    found = [
        Table(f"The rule over {extent(result)}", ["", *columns], rows, "Weighted. β is that of collapse in a year.")
    ]
    shown = cases if len(cases) <= _CASES_SHOWN else sorted(cases, key=lambda c: -c["individual_risk"])[:_CASES_SHOWN]
    if shown is not cases and len(cases) > len(result.sites or ()):
        found.append(_by_class(cases, own_value))
    rows = [
        [
            str(c["site"]),
            c["class"],
            brief(c["weight"]),
            fixed(c["beta"]),
            number(c["individual_risk"], 3),
            at_least(c["own_value"]),
        ]
        for c in shown
    ]
    note = "" if shown is cases else f"The {len(shown)} highest risks of {len(cases):,}; --out writes them all."
    return [*found, Table("Cases", ["Site", "Class", "Weight", "β", "Individual risk", own_value], rows, note, 2)]


def _spread(spread: Spread) -> dict[str, str]:
    return {
        "β, mean": fixed(spread.beta_mean, 3),
        "  standard deviation": fixed(spread.beta_std, 3),
        "  from lowest to highest": f"{fixed(spread.beta_min)} to {fixed(spread.beta_max)}",
        "Individual risk, mean": number(spread.risk_mean, 3),
        "  from least to most": f"{number(spread.risk_min, 3)} to {number(spread.risk_max, 3)}",
        "Share above the target": _share_above(spread),
    }


def _range(values: list[float], formatted: Callable[[float, int], str]) -> str:
    return f"{formatted(np.fmin.reduce(values), 3)} to {formatted(np.fmax.reduce(values), 3)}"


def _by_class(cases: list[dict[str, Any]], own_value: str) -> Table:
    classes: dict[str, list[tuple[float, float]]] = {}
    for case in cases:
        classes.setdefault(case["class"], []).append((case["individual_risk"], case["own_value"]))
    rows = [
        [name, _range([risk for risk, _ in values], number), _range([value for _, value in values], at_least)]
        for name, values in sorted(classes.items(), key=lambda item: -max(item[1])[0])[:_CLASSES_SHOWN]
    ]
    return Table("Each class, over the sites", ["Class", "Individual risk", own_value], rows)
