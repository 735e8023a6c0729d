"""Which page and which figures show each kind of result."""

import importlib
from dataclasses import replace
from typing import TYPE_CHECKING, Literal, overload

from mcrisk.core.notices import summarise_reservations
from mcrisk.core.result import Result
from mcrisk.report.page import Page

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# For each kind of result: the module, in `pages` and in `plots`, and the function in it. By name, so that showing
# one result does not import all the others.
_VIEWS = {
    "Assessment": ("risk", "assessment"),
    "Integral": ("one_method", "integral"),
    "Simulation": ("one_method", "simulation"),
    "FormResult": ("one_method", "form"),
    "HazardCurve": ("hazard", "curve"),
    "HazardMap": ("hazard", "hazard_map"),
    "Targets": ("rules", "targets"),
    "RuleCheck": ("rules", "rule"),
    "Calibration": ("rules", "calibration"),
    "Study": ("studies", "study"),
    "StockStudy": ("studies", "stock_study"),
    "Batch": ("batches", "batch"),
    "Validation": ("studies", "validation"),
    "CatalogueFit": ("fits", "catalogue"),
    "StripeFit": ("fits", "stripes"),
    "ForecastFit": ("fits", "forecast"),
    "BuildingEvent": ("events", "building"),
    "StockEvent": ("events", "stock"),
    "Selection": ("dynamics", "selection"),
    "Analysis": ("dynamics", "analysis"),
    "StockRisk": ("stock", "stock"),
}


@overload
def view(result: Result, kind: Literal["pages"]) -> Page: ...
@overload
def view(result: Result, kind: Literal["plots"]) -> "dict[str, Figure]": ...
def view(result: Result, kind: str) -> object:
    """Return the page or the figures of a result."""
    module, function = _VIEWS.get(type(result).__name__, (None, ""))
    if module is None or (module, kind) == ("one_method", "plots"):
        raise TypeError(f"{type(result).__name__} has no figures; use the result of run(), or of another command")
    return getattr(importlib.import_module(f"mcrisk.report.{kind}.{module}"), function)(result)


def page_of(result: Result) -> Page:
    """Return the page of a result, with its reservations beside the verdict."""
    page = view(result, "pages")
    reservations = summarise_reservations(result.notices)
    if not reservations:
        return page
    tone = "unsure" if page.tone == "good" else page.tone
    return replace(page, verdict=" ".join([page.verdict, *reservations]), tone=tone)
