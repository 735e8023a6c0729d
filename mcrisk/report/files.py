"""All that `--out` writes. No file's name comes from a user's text."""

import base64
from typing import Any

from mcrisk.assessment.risk import Assessment
from mcrisk.core.result import Result
from mcrisk.core.version import program_digest
from mcrisk.formats.curves.reader import openquake_csv
from mcrisk.formats.output.writers import csv_text, geojson_text, json_text, toml_text
from mcrisk.report.assumptions import assumptions
from mcrisk.report.plotting import figures, rendered
from mcrisk.report.templates import rendered_template
from mcrisk.report.views import page_of
from mcrisk.scenario.scenario import find_site

_MAPS = ("map", "buildings")


def _with_reservation(result: Result, scenario: dict[str, Any]) -> dict[str, Any]:
    """Return the inputs to write. They hold a fitted curve without its records, which must not make a verdict firm."""
    if isinstance(result, Assessment) and result.meets_target is None and result._case.structure.record_uncertainty:
        reservation = "The curve is fitted to analyses that support no firm verdict."
        return scenario | {"building": {"reservation": reservation} | scenario["building"]}
    return scenario


def output_files(result: Result, command: str, *, tables: bool = True) -> dict[str, str | bytes]:
    document = result.to_dict()
    inputs = toml_text(_with_reservation(result, document["scenario"])) if document["scenario"] else ""
    written: dict[str, str | bytes] = {"result.json": json_text(document)}
    written |= {"resolved.toml": inputs} if inputs else {}
    for name, table in result._tables().items() if tables else ():
        written[f"{name}.csv"] = csv_text(table)
        written |= {f"{name}.geojson": geojson_text(table)} if name in _MAPS else {}
    if "rates" in document:
        written["hazard_openquake.csv"] = _for_openquake(result)
    written |= result._files()
    images = []
    for name, figure in figures(result).items():
        svg = written[f"{name}.svg"] = rendered(figure, "svg")
        written[f"{name}.png"] = rendered(figure, "png")
        images.append((figure.get_label(), base64.b64encode(svg).decode()))
    shown = toml_text({key: value for key, value in (document["scenario"] or {}).items() if key != "map"})
    context = {"images": images, "inputs": shown, "seed": document.get("seed"), "command": command}
    context |= {"page": page_of(result), "result": result, "assumptions": assumptions(result)}
    return written | {"report.html": rendered_template("report", program=program_digest(), **context)}


def _for_openquake(result: Result) -> str:
    from mcrisk.assessment.hazard_curve import HazardCurve

    assert isinstance(result, HazardCurve)
    site = result.scenario.site or find_site(result.scenario)
    rates = [rate.analytic for rate in result.rates if rate.analytic is not None]
    assert len(rates) == len(result.levels)  # every level is integrated
    return openquake_csv(result.levels, rates, result.imt, site.position if site else (0.0, 0.0))
