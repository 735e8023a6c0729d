"""Simulation, integration or FORM alone, which give no verdict."""

from mcrisk.assessment.risk import FormResult, Integral, Simulation
from mcrisk.building.risk_metrics import metrics_by_name
from mcrisk.report.page import ESTIMATE_HEADER, Page, Table, estimate_cells, fixed, interval, number


def integral(result: Integral) -> Page:
    table = Table("Risk a year", ["", "Integrated"], [[name, number(x)] for name, x in metrics_by_name(result).items()])
    return Page("Integration", f"The individual risk is {number(result.individual_risk, 3)} a year.", tables=[table])


def simulation(result: Simulation) -> Page:
    rows, risk = [[name, *estimate_cells(x)[:2]] for name, x in metrics_by_name(result).items()], result.individual_risk
    text = f"The individual risk is {number(risk.estimate, 3)} a year (95%: {interval(risk.ci95, 3)})."
    return Page("Simulation", text, tables=[Table("Risk a year", ["", *ESTIMATE_HEADER[:2]], rows)])


def form(result: FormResult) -> Page:
    row = [fixed(result.beta, 3), fixed(result.alpha_r, 3), fixed(result.alpha_s, 3), number(result.level, 3)]
    table = Table("FORM, global collapse", ["β", "α_R", "α_S", "Design point (g)"], [row], text_columns=0)
    return Page("FORM", f"β is {row[0]} a year.", tables=[table])
