"""A rule over many sites and classes."""

from collections.abc import Callable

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
    if not spread.cases_above_target:
        return f"No case{' with a weight' if left_out else ''} exceeds the target.{left_out}"
    verb = "exceeds" if spread.cases_above_target == 1 else "exceed"
    cases = f"{spread.cases_above_target:,} of {counted(weighted, 'case')}"
    return f"{cases} {verb} the target ({_share_above(spread)} by weight).{left_out}"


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


def tables(result: OverRegion, own_value: str) -> list[Table]:
    """`own_value` heads the column of what each case alone would need."""
    cases = result.cases or []
    spreads = {"As it stands": result.before, "Calibrated": result.after}
    columns = {title: _spread(each) for title, each in spreads.items() if each}
    rows = [[label, *(cells[label] for cells in columns.values())] for label in columns["As it stands"]]
    found = [
        Table(f"The rule over {extent(result)}", ["", *columns], rows, "Weighted. β is that of collapse in a year.")
    ]
    shown = (
        cases
        if len(cases) <= _CASES_SHOWN
        else sorted(cases, key=lambda c: -float(c["individual_risk"]))[:_CASES_SHOWN]
    )
    if shown is not cases and len(cases) > len(result.sites or ()):
        found.append(_by_class(result, own_value))
    rows = [
        [
            str(c["site"]),
            str(c["class"]),
            brief(float(c["weight"])),
            fixed(float(c["beta"])),
            number(float(c["individual_risk"]), 3),
            at_least(float(c["own_value"])),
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


def _by_class(result: OverRegion, own_value: str) -> Table:
    classes: dict[str, list[tuple[float, float]]] = {}
    for case in result.cases or ():
        classes.setdefault(str(case["class"]), []).append((float(case["individual_risk"]), float(case["own_value"])))
    rows = [
        [name, _range([risk for risk, _ in values], number), _range([value for _, value in values], at_least)]
        for name, values in sorted(classes.items(), key=lambda item: -max(item[1])[0])[:_CLASSES_SHOWN]
    ]
    return Table("Each class, over the sites", ["Class", "Individual risk", own_value], rows)
