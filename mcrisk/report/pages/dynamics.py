"""Selected records, and dynamic analyses."""

from statistics import median

from mcrisk.dynamics.analysis import Analysis
from mcrisk.dynamics.selection import Selection
from mcrisk.report.page import Page, Table, brief, fixed, interval, number, tone_of
from mcrisk.report.pages.risk import VERDICTS, year_name


def selection(result: Selection) -> Page:
    rows = [
        [
            brief(x.return_period),
            number(x.level),
            str(len(x.records)),
            f"{x.candidates:,}",
            " to ".join(number(end(each.scale for each in x.records), 2) for end in (min, max)),
            number(x.misfit, 2),
            fixed(x.worst_factor),
        ]
        for x in result.stripes
    ]
    header = ["Years", f"{result.scenario.hazard.imt} (g)", "Records", "Out of", "Scales", "Misfit", "Worst factor"]
    note = f"The worst factor is that between the set's median and the target's. Seed {result.seed}."
    tables = [Table("Stripes", header, rows, note + " --out writes every record.", 0)]
    if result.consistency:
        years = list(dict.fromkeys(each.return_period for each in result.consistency))
        ratios = {(each.period, each.return_period): each.ratio for each in result.consistency}
        rows = [
            [brief(x), *(number(ratios.get((x, t)), 2) for t in years)] for x in dict.fromkeys(x for x, _ in ratios)
        ]
        note = "The rate at which the stripes' records exceed that motion, over the hazard's. It should be near 1."
        tables.append(Table("Hazard consistency", ["Period (s)", *(f"{brief(t)} yr" for t in years)], rows, note))
    worst = max(result.stripes, key=lambda stripe: stripe.worst_factor)
    verdict = "The records match every stripe" if result.matches else "The library cannot match every stripe"
    factor, years_at = fixed(worst.worst_factor), brief(worst.return_period)
    verdict += f": at worst, at {years_at} years, the median is off by a factor of {factor}."
    return Page(result.scenario.name or "Records", verdict, "plain" if result.matches else "unsure", tables)


def analysis(result: Analysis) -> Page:
    imt, rates, risk = result.scenario.hazard.imt, result.failure, result.individual_risk
    points = [[number(move, 3), number(level, 3)] for move, level in result.backbone[1:]]
    note = f"A period of {number(result.period, 3)} s. It collapses at the last point."
    tables = [Table("Backbone", ["Displacement (m)", "Acceleration (g)"], points, note, 0)]
    if result.stripes:
        rows = [
            [brief(x.return_period), number(x.level), str(len(x.records)), str(x.collapses), _peak(median(x.peaks))]
            for x in result.stripes
        ]
        header = ["Years", f"{imt} (g)", "Records", "Collapses", "Median peak (m)"]
        tables.append(Table("Stripes", header, rows, f"Seed {result.seed}.", 0))
    rows = [
        [f"Median {imt} (g)", number(result.median), interval(result.median_ci95, 3)],
        ["Dispersion", fixed(result.dispersion, 3), interval(result.dispersion_ci95, 3)],
    ]
    figures = {"Failure rate a year": rates.rate, "  upper bound": rates.upper_bound, "Individual risk a year": risk}
    rows += [[name, number(value.estimate, 3), interval(value.ci95, 3)] for name, value in figures.items()]
    note = f"From {len(result.records)} records, each scaled up to its first collapse. " if result.records else ""
    note += f"With a modelling dispersion of {brief(result.modelling_dispersion)}. " * bool(result.modelling_dispersion)
    note += f"The upper bound takes every motion above {number(rates.top_level, 3)} g as a failure."
    tables.insert(0, Table("Collapse", ["", "Value", "95% interval"], rows, note))
    verdict = f"{VERDICTS[result.verdict].format(brief(result.scenario.target))}: the individual risk is "
    verdict += f"{number(risk.estimate, 3)} a year (95%: {interval(risk.ci95, 3)})."
    if result.worst_year is not None:
        verdict = f"{verdict.removesuffix('.')} in {year_name(result.worst_year)}, the worst year."
    tone = tone_of(result.meets_target)
    return Page(result.scenario.name or "Dynamic analysis", verdict, tone, tables, result.toml)


def _peak(metres: float) -> str:
    return "collapse" if metres == float("inf") else number(metres, 3)
