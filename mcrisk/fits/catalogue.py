"""A scenario's zones, fitted to a catalogue."""

import math
import os
import re
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path

import numpy as np

from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError, counted, listing, located
from mcrisk.core.notices import NoticeKind, Reservation
from mcrisk.core.result import Result, Tables, field_values, plain
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.fits.gaps import Days, check_coverage
from mcrisk.formats.catalogues.reader import read_catalogue
from mcrisk.formats.output.writers import toml_text
from mcrisk.formats.text import collecting, concerning, note, summarise
from mcrisk.hazard.seismicity.catalogue import (
    LEAST_EVENTS,
    UNROUNDED,
    Catalogue,
    Rounding,
    assign_events_to_zones,
    detect_rounding,
    fit_b_value,
    rejects_gutenberg_richter,
)
from mcrisk.hazard.seismicity.converted_magnitudes import uneven_edge
from mcrisk.hazard.sources.zone import Zone
from mcrisk.scenario.features import Feature
from mcrisk.scenario.scenario import Scenario, unused_features, unused_sections

_DayOrYear = str | int | date

_ZONES_ALONE = "The fit takes only the polygons and m_max of the zones as they are written."
_UNUSED = (
    *(Feature.GMPE_TREE, Feature.V7, Feature.SITE_TREE, Feature.SOURCE_TREE),
    *(Feature.FAULTS, Feature.FORECAST, Feature.PERIOD, Feature.ACTIVITY, Feature.MOTION_FACTOR),
)


@dataclass(frozen=True)
class ZoneFit:
    """This is the truncated Gutenberg-Richter law that is fitted to the `events` of one zone.

    `rate` is the annual number of events from `m_min`, the first bin's lower edge: half a bin below the completeness.
    `m_max` is the zone's own, and is not fitted.
    """

    name: str
    events: int
    rate: float
    rate_std_error: float
    b: float
    b_std_error: float
    m_min: float
    m_max: float


@dataclass(frozen=True, kw_only=True)
class CatalogueFit(Result):
    """This result holds the rates and b-values of a scenario's zones, fitted to an earthquake catalogue.

    `zones` has the fit of each zone. The events are those from the day `start` to the day `end`, which span `years`
    years, and from the magnitude `completeness` up. `bin_width` is the step that the magnitudes are rounded to. `toml`
    holds the zones, ready to paste into a scenario.
    """

    scenario: Scenario
    file: str
    start: str
    end: str
    years: float
    completeness: float
    bin_width: float
    zones: list[ZoneFit]
    toml: str
    _magnitudes: dict[str, Floats] = field(repr=False)

    def _tables(self) -> Tables:
        return {"zones": [field_values(zone) for zone in self.zones]}


def fit_catalogue(
    file: str | os.PathLike[str],
    scenario: Scenario,
    *,
    completeness: float,
    start: str | int | date | None = None,
    end: str | int | date | None = None,
    bin_width: float | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    context: RunContext = SERIAL,
) -> CatalogueFit:
    """The rate and b-value of each polygon zone, which keeps its m_max.

    `start` and `end` are days or years, both included; by default the catalogue's first and last day. `bin_width`
    is the step that the magnitudes are rounded to; by default it is read from them.
    """
    zones = [zone for zone in scenario.hazard.zones or () if zone.polygon]
    if not zones:
        raise InputError(
            "needs zones with polygons to sort the events into; a hazard curve, a fault or a forecast has none",
            "hazard",
        )
    if not (bin_width is None or UNROUNDED <= bin_width <= 1) or not -2 < completeness < 10:
        raise InputError("the bin width must be from 0.001 to 1, and the completeness a magnitude")
    with collecting() as remarks, concerning("file"):
        catalogue = read_catalogue(Path(file), sheet=sheet, decimal=decimal)
        context.report(0.5)
        first, last, years = _window(catalogue, start, end)
        in_window = (catalogue.days >= first) & (catalogue.days <= last)
        width, m_min = bins_of(catalogue.magnitudes[in_window], completeness, bin_width)
        complete = in_window & (catalogue.magnitudes >= m_min - 1e-7)
        owner, held = assign_events_to_zones(zones, catalogue.lon[complete], catalogue.lat[complete])
        magnitudes = {zone.name: catalogue.magnitudes[complete][owner == i] for i, zone in enumerate(zones)}
        with located(file=str(file)):
            fitted = [zone for zone, count in zip(zones, held, strict=True) if _has_own(zone, magnitudes, count)]
            fits = [_fit(zone, magnitudes[zone.name], m_min, width, years) for zone in fitted or zones]
        context.report(0.9)
        if points := [zone.name for zone in scenario.hazard.zones or () if zone.point]:
            note(
                f"Not fitted, since a point holds no events of a catalogue: {listing(points)}.",
                NoticeKind.UNUSED,
                "hazard.zones",
            )
        left_out = {
            "outside the dates": np.count_nonzero(~in_window),
            f"below magnitude {completeness:g}": np.count_nonzero(in_window & ~complete),
            "in no fitted zone": len(owner) - sum(fit.events for fit in fits),
            "as the notices say": catalogue.left_out,
        }
        summarise(
            Path(file),
            f"{counted(sum(fit.events for fit in fits), 'event')} kept, in magnitude steps of {width:g}; left out: "
            + (", ".join(f"{count:,} {reason}" for reason, count in left_out.items() if count) or "none"),
        )
    days = {zone.name: catalogue.days[complete][owner == i] for i, zone in enumerate(zones) if zone in fitted}
    tables = [_keys(zone, fit) for zone, fit in zip(fitted, fits, strict=True)]
    return CatalogueFit(
        scenario=scenario,
        file=str(file),
        start=str(first),
        end=str(last),
        years=years,
        completeness=completeness,
        bin_width=width,
        zones=fits,
        toml=toml_text({"hazard": {"zones": tables}}),
        read=tuple(remarks.read),
        notices=(
            *_check_window(days, (first, last)),
            *scenario._notices,
            *remarks.notices,
            *unused_sections(scenario, "site"),
            *unused_features(scenario, _ZONES_ALONE, *_UNUSED),
        ),
        _magnitudes=magnitudes,
    )


def _check_window(days: dict[str, Days], window: tuple[np.datetime64, np.datetime64]) -> list[Reservation]:
    """Return a reservation if the events of all zones together do not fill the window; or else one for each zone."""
    options = "--start and --end"
    if of_all_zones := check_coverage(np.concatenate(list(days.values())), window, "The catalogue", options):
        return of_all_zones
    return [doubt for name in days for doubt in check_coverage(days[name], window, f"Zone {name}", options)]


def bins_of(magnitudes: Floats, completeness: float, stated: float | None) -> tuple[float, float]:
    """Their width, and the lower edge of the first."""
    nearby = magnitudes[magnitudes >= completeness - 0.5]
    found = detect_rounding(nearby if len(nearby) else magnitudes)
    if stated is None and found.step <= 0.01 and (edge := uneven_edge(magnitudes, completeness)) is not None:
        note(
            "The magnitudes lie on uneven steps, as after a conversion from another scale. The first bin was taken to "
            f"start at {edge:g}, half a step below its magnitude."
        )
        return found.step, edge
    if stated is None or math.isclose(stated, found.step, rel_tol=0.02):
        if found.slack:
            note(f"The magnitudes lie on steps of {found.step:g}, as after a conversion from another scale.")
        return found.step, found.edge_below(completeness)
    if found.step > stated:
        note(
            f"The magnitudes seem to be rounded to {found.step:g}. If so, a bin width of {stated:g} biases b.",
            NoticeKind.INPUT,
            "bin_width",
        )
        return stated, Rounding(stated, found.offset).edge_below(completeness)
    edge = Rounding(stated).edge_below(completeness)
    if found.step == UNROUNDED:
        return stated, edge
    if not math.isclose(stated / found.step, round(stated / found.step)):
        raise InputError(f"must be a multiple of {found.step:g}, which the magnitudes are rounded to", "bin_width")
    return stated, found.edge_below(edge if found.step < 0.1 else completeness)


def _has_own(zone: Zone, magnitudes: dict[str, Floats], held: int) -> bool:
    """Whether smaller zones within it leave it enough events."""
    own = len(magnitudes[zone.name])
    if own < held:
        note(
            f"Zone {zone.name} shares {counted(held - own, 'event')} with smaller zones, and each counts there alone.",
            NoticeKind.ASSUMPTION,
            "hazard.zones",
        )
    if own < min(held, LEAST_EVENTS):
        note(
            f"Zone {zone.name} has {counted(own, 'event')} of its own: it was not fitted, and is not printed.",
            NoticeKind.UNUSED,
            "hazard.zones",
        )
    return own >= min(held, LEAST_EVENTS)


def _fit(zone: Zone, magnitudes: Floats, m_min: float, width: float, years: float) -> ZoneFit:
    m_max, count = max(zone.magnitudes or ()) if zone.m_max is None else zone.m_max, len(magnitudes)
    bins = np.floor((magnitudes - m_min) / width + 1e-4)
    with located(key=f"zone {zone.name}"):
        for key in zone.given("m_char", "corner_magnitude"):
            raise InputError("is not fitted: the fit is of the plain Gutenberg-Richter law; remove it", key)
        if (largest := magnitudes.max(initial=m_min + width)) > m_max + 1e-9:
            raise InputError(f"has m_max = {m_max:g}, below the magnitude {largest:g}; raise it")
        b, error = fit_b_value(bins, width, m_max - m_min)
    if rejects_gutenberg_richter(bins, width, m_max - m_min, b):
        note(
            f"Magnitudes in zone {zone.name} do not follow the fitted law. Check their completeness and rounding.",
            NoticeKind.INPUT,
            "completeness",
        )
    return ZoneFit(zone.name, count, count / years, math.sqrt(count) / years, b, error, m_min, m_max)


def _keys(zone: Zone, fit: ZoneFit) -> dict[str, object]:
    kept = {key: value for key, value in plain(zone).items() if key not in ("a", "magnitudes", "rates")}
    return kept | {"rate": float(f"{fit.rate:.4g}"), "b": round(fit.b, 3), "m_min": fit.m_min, "m_max": fit.m_max}


def _window(
    catalogue: Catalogue, start: _DayOrYear | None, end: _DayOrYear | None
) -> tuple[np.datetime64, np.datetime64, float]:
    days, (earliest, latest) = catalogue.days, catalogue.span
    first = earliest if start is None else _day(start, "start", "01-01")
    last = latest if end is None else _day(end, "end", "12-31")
    if last <= first:
        raise InputError(f"must be after the start ({first}), got {last}", "end")
    if not ((days >= first) & (days <= last)).any():
        raise InputError(f"the window holds no events: the catalogue runs from {earliest} to {latest}")
    if (max(earliest, first) - first) + (last - min(latest, last)) > (last - first) / 20:
        note(f"The catalogue runs only from {earliest} to {latest}. Rates over this window may be too low.")
    opens, closes = decimal_year(np.array([first, last + 1]))
    return first, last, float(closes - opens)


def _day(value: _DayOrYear, key: str, within_year: str) -> np.datetime64:
    text = f"{value}-{within_year}" if re.fullmatch(r"\d{4}", str(value)) else str(value)
    try:
        return np.datetime64(date.fromisoformat(text))
    except ValueError:
        raise InputError(f"must be a year or a day, such as 2010 or 2010-01-31; got '{value}'", key) from None


def decimal_year(days: Days) -> Floats:
    """Return the start of each day in years, such as 2010.0 for 1 January 2010."""
    years = days.astype("datetime64[Y]")
    new_years_days = years.astype("datetime64[D]")
    lengths = (years + 1).astype("datetime64[D]") - new_years_days
    return np.asarray(1970 + years.astype(int) + (days - new_years_days) / lengths)
