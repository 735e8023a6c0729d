"""Hazard curves and maps."""

import math

import numpy as np

from mcrisk.analytic.hazard_integral.disaggregation import Disaggregation, Share
from mcrisk.assessment.hazard_curve import HazardCurve
from mcrisk.assessment.hazard_map import HazardMap
from mcrisk.report.page import (
    ESTIMATE_HEADER,
    Page,
    Table,
    brief,
    estimate_cells,
    fixed,
    number,
    percent,
    share_headings,
)

_SITES_SHOWN = 20


def curve(result: HazardCurve) -> Page:
    imt = result.imt or "Motion"
    rows = [[brief(level), *estimate_cells(rate)] for level, rate in zip(result.levels, result.rates, strict=True)]
    tables = [Table("Rate of exceedance a year", [f"{imt} (g)", *ESTIMATE_HEADER], rows, f"Seed {result.seed}.")]
    if result.fractiles:
        rates, at_periods = result.fractiles["rates"], result.fractiles["return_levels"]
        labels = [f"Rate above {brief(x)} g" for x in result.levels] + [
            f"g at {brief(t)} years" for t in result.return_periods
        ]
        rows = [
            [label, *(number([*rates[share], *at_periods[share]][i], 3) for share in rates)]
            for i, label in enumerate(labels)
        ]
        note = "Integrated. All other figures are of the mean."
        tables.append(Table("Fractiles over the logic tree", ["", *share_headings(rates)], rows, note))
    if result.spectrum:
        header = ["Period (s)", *(f"{brief(years)} yr" for years in result.return_periods)]
        rows = [[brief(o.period) if o.period else "PGA", *map(number, o.levels)] for o in result.spectrum]
        tables.append(Table("Uniform hazard spectrum (g)", header, rows))
    if spectra := result.conditional_spectra:
        header = ["Period (s)", *(f"{brief(each.return_period)} yr" for each in spectra)]
        rows = [
            [
                brief(period) if period else "PGA",
                *(f"{number(x.median[i])} ({fixed(x.dispersion[i], 3)})" for x in spectra),
            ]
            for i, period in enumerate(spectra[0].periods)
        ]
        tables.append(Table(f"Conditional spectrum (g), given {imt}", header, rows, "Medians, with their dispersions."))
    if causes := disaggregations(result):
        tables.append(_disaggregation(causes))
    levels = [
        f"{number(x, 3)} g at {brief(t)} years"
        for x, t in zip(result.return_levels, result.return_periods, strict=True)
        if x
    ]
    verdict = f"{imt} is {', '.join(levels)}." if levels else "No motion has the return periods that were asked for."
    return Page(result.scenario.name or "Hazard", verdict, "plain" if result.agrees else "bad", tables)


def disaggregations(result: HazardCurve) -> dict[str, Disaggregation]:
    causes = (result.disaggregation, result.collapse_disaggregation)
    return {
        "Collapse" if cause.level is None else f"Above {number(cause.level, 3)} g": cause for cause in causes if cause
    }


def aligned(causes: dict[str, Disaggregation], axis: str) -> dict[str, list[float]]:
    """Each bin that matters to any cause, with its share in each."""
    shares: list[list[Share]] = [getattr(cause, axis) for cause in causes.values()]
    bins = sorted({(share.lower, share.upper) for column in shares for share in column if share.share >= 5e-4})
    return {
        f"< {upper:g}" if math.isinf(lower) else f"> {lower:g}" if math.isinf(upper) else f"{lower:g} to {upper:g}": [
            sum(share.share for share in column if share.lower == lower) for column in shares
        ]
        for lower, upper in bins
    }


def _disaggregation(causes: dict[str, Disaggregation]) -> Table:
    all_zones = next(iter(causes.values())).zones
    zones = [zone for zone in sorted(all_zones, key=all_zones.__getitem__, reverse=True)[:8] if all_zones[zone] >= 5e-4]
    groups = {"Source": {zone: [cause.zones[zone] for cause in causes.values()] for zone in zones}}
    axes = {"Magnitude": "magnitudes", "Distance (km)": "distances", "Epsilon": "epsilons"}
    groups |= {title: aligned(causes, axis) for title, axis in axes.items()}
    rows = [
        ["" if i else title, label, *map(percent, shares)]
        for title, bins in groups.items()
        for i, (label, shares) in enumerate(bins.items())
    ]
    rows += [["Mean", "magnitude", *(fixed(c.mean_magnitude) for c in causes.values())]]
    rows += [["", "distance (km)", *(fixed(c.mean_distance, 1) for c in causes.values())]]
    kind = "to the rupture" if next(iter(causes.values())).distance_kind == "rupture" else "epicentral"
    return Table("Disaggregation", ["", "", *causes], rows, f"Shares of the rate. Distances are {kind}.", 2)


def hazard_map(result: HazardMap) -> Page:
    last = np.nan_to_num(result.return_levels[:, -1])
    shown = np.arange(len(last)) if len(last) <= _SITES_SHOWN else np.argsort(-last, kind="stable")[:_SITES_SHOWN]
    rows = [
        [
            result.names[i] if result.names else str(i + 1),
            fixed(result.lon[i], 4),
            fixed(result.lat[i], 4),
            *map(number, result.return_levels[i]),
        ]
        for i in shown
    ]
    header = ["Site", "Lon", "Lat", *(f"{brief(years)} yr" for years in result.return_periods)]
    note = f"The highest {len(shown)} of {len(last):,} sites; --out writes them all." if len(shown) < len(last) else ""
    top, years = int(last.argmax()), brief(result.return_periods[-1])
    verdict = f"{result.imt} at {years} years is highest at {result.lon[top]:.3f}, {result.lat[top]:.3f}: "
    verdict += f"{number(last[top], 3)} g."
    verdict = verdict if last.any() else f"No motion has a return period of {years} years."
    title = f"Map of {result.imt}" + (f": {result.scenario.name}" if result.scenario.name else "")
    return Page(title, verdict, tables=[Table(f"{result.imt} (g)", header, rows, note)])
