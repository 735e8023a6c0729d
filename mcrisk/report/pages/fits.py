"""Fits to catalogues and to stripes."""

from mcrisk.building.cloud import CloudRegression
from mcrisk.core.errors import counted
from mcrisk.fits.catalogue import CatalogueFit
from mcrisk.fits.forecast import FILE, ForecastFit
from mcrisk.fits.stripes import StripeFit
from mcrisk.report.page import Page, Table, brief, fixed, interval, number


def catalogue(result: CatalogueFit) -> Page:
    rows = [
        [
            z.name,
            str(z.events),
            f"{number(z.rate, 3)} ± {number(z.rate_std_error, 2)}",
            f"{fixed(z.b, 3)} ± {fixed(z.b_std_error, 3)}",
        ]
        for z in result.zones
    ]
    note = (
        f"± one standard error. Magnitudes are rounded to {brief(result.bin_width)}, so these events start at "
        f"m_min = {brief(result.zones[0].m_min)}. The catalogue is not declustered, and events count at any depth."
    )
    events = sum(zone.events for zone in result.zones)
    verdict = f"{events:,} events from magnitude {brief(result.completeness)}, {result.start} to {result.end}."
    table = Table("Gutenberg-Richter", ["Zone", "Events", "Rate a year", "b"], rows, note)
    return Page(f"Zones fitted to {result.file}", verdict, tables=[table], listing=result.toml)


def forecast(result: ForecastFit) -> Page:
    test, coming = result.back_test, [row for row in result.by_year if row.observed is None]
    fit = [
        [f"Events a year at the start of {result.trend_from}", number(result.rate), number(result.rate_std_error, 2)],
        ["Decline a year", fixed(result.decline, 3), fixed(result.decline_std_error, 3)],
        [f"b, from {result.start}", fixed(result.b, 3), fixed(result.b_std_error, 3)],
    ]
    tried = [
        ["Predicted", number(test.predicted, 3)],
        ["Observed", f"{test.observed:,}"],
        ["By the mean of the last five years", number(test.steady, 3)],
        ["Number test: chance of at least, at most so many", f"{number(test.at_least, 2)}, {number(test.at_most, 2)}"],
        ["Spatial gain over an even spread", number(test.spatial_gain, 2)],
    ]
    years = [[str(row.year), number(row.expected, 3), number(row.std_error, 2)] for row in coming]
    tables = [
        Table(
            "Fit",
            ["", "Value", "Standard error"],
            fit,
            f"{result.events:,} events from magnitude {brief(result.m_min)}, not declustered.",
        ),
        Table(f"Back-test: fitted to the end of {test.split}, tried up to {test.end}", ["", "Value"], tried),
        Table("Forecast", ["Year", "Events", "Standard error"], years, f"--out writes {FILE}, for the keys below."),
    ]
    verdict = (
        f"If the trend holds, {number(result.expected, 3)} events are expected from {coming[0].year} to "
        f"{coming[-1].year}. The back-test {'passes' if test.passes else 'fails'}: "
        f"it predicted {number(test.predicted, 3)}, and {test.observed:,} came."
    )
    return Page("A forecast from the catalogue", verdict, "plain" if test.passes else "unsure", tables, result.toml)


def _describe_regression(cloud: CloudRegression) -> str:
    text = (
        f"By regression on {cloud.records - cloud.collapses:,} records: ln(response) = {fixed(cloud.intercept, 3)} + "
        f"{fixed(cloud.slope, 3)} ln(level), with a standard deviation of {fixed(cloud.sigma, 3)}."
    )
    if cloud.collapses:
        text += (
            f" The probability of collapse, from {counted(cloud.collapses, 'record')} with collapse, is added. The "
            "curve of a threshold is then not lognormal, and its dispersion is from its 16% and 84% fractiles."
        )
    return text


def stripes(result: StripeFit) -> Page:
    tables, fitted = [], [curve for curve in result.curves if curve.median]
    if fitted:
        rows = [
            [
                c.name,
                number(c.median, 5),
                interval(c.median_ci95, 3),
                fixed(c.dispersion, 4),
                interval(c.dispersion_ci95, 3),
            ]
            for c in fitted
        ]
        header = ["", "Median (g)", "95% interval", "Dispersion", "95% interval"]
        if result.cloud:
            tables.append(Table("Fit to the cloud", header, rows, _describe_regression(result.cloud)))
        else:
            tables.append(Table("Lognormal fit to the collapses", header, rows))
    if not result.cloud and any(curve.threshold for curve in result.curves):
        rows = [
            [brief(level), *(number(c.probabilities[i], 3) for c in result.curves)]
            for i, level in enumerate(result.curves[0].levels)
        ]
        header = ["Level (g)", *(f"{c.name} > {brief(c.threshold)}" if c.threshold else c.name for c in result.curves)]
        tables.append(
            Table(
                "Probability of failure at each stripe",
                header,
                rows,
                "A lognormal response, plus the share of collapses.",
            )
        )
    if rates := {curve.name: curve.failure for curve in result.curves if curve.failure}:
        rows = [
            [
                name,
                *(
                    cell
                    for rate in (found.rate, found.upper_bound)
                    for cell in (number(rate.estimate, 3), interval(rate.ci95, 2))
                ),
            ]
            for name, found in rates.items()
        ]
        tops = " or ".join(dict.fromkeys(number(found.top_level, 3) for found in rates.values()))
        note = f"The upper bound takes every motion above {tops} g as a failure."
        note += f" The intervals reflect the limited number of records; seed {result.seed}."
        tables.append(
            Table("Failure rate a year", ["", "Rate", "95% interval", "Upper bound", "95% interval"], rows, note)
        )
    first = (fitted or result.curves)[0]
    verdict = (
        f"{first.name}: median {number(first.median)} g, dispersion {fixed(first.dispersion, 3)}"
        if fitted
        else f"{first.name}: a tabulated curve"
    )
    verdict += f"; it fails at a rate of {number(first.failure.rate.estimate, 3)} a year." if first.failure else "."
    listing = "\n".join(f"# {' '.join(curve.name.split())}\n{curve.toml}" for curve in result.curves)
    return Page(f"Fragility from {', '.join(result.files)}", verdict, tables=tables, listing=listing)
