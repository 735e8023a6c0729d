"""A gridded forecast from a catalogue alone: smoothed places, a rate with its trend, and a b-value."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import shapely

from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.errors import InputError, counted, listing, located
from mcrisk.core.notices import Notice, NoticeKind, Reservation
from mcrisk.core.result import Result, Tables, field_values
from mcrisk.core.run_context import SERIAL, RunContext
from mcrisk.fits.back_test import BackTest, back_test
from mcrisk.fits.catalogue import bins_of, decimal_year
from mcrisk.fits.gaps import Days, check_coverage
from mcrisk.formats.catalogues.reader import read_catalogue
from mcrisk.formats.forecasts.csep import csep_text
from mcrisk.formats.outline import read_outline
from mcrisk.formats.output.writers import toml_text
from mcrisk.formats.text import File, collecting, concerning, note, summarise
from mcrisk.hazard import geometry
from mcrisk.hazard.magnitudes import GRONINGEN_M_MAX
from mcrisk.hazard.seismicity.catalogue import Catalogue, fit_b_value, rejects_gutenberg_richter
from mcrisk.hazard.seismicity.trend import RECENT_YEARS, Trend, fit_trend, smooth_epicentres

FILE = "forecast.dat"
_STEP, _MOST_CELLS = 0.01, 15_000  # degrees
_BIN = 0.1
_NO_CUT = 10.0  # magnitudes above the first bin
_NEARLY_WHOLE = 0.1  # of a year, that a catalogue may lack at either end
_CAUTION = Notice(
    "This forecast extrapolates the catalogue. It knows nothing of gas pressure or production, and its errors do not "
    "allow for aftershocks or for a change in the trend.",
    NoticeKind.ASSUMPTION,
)
_BACK_TEST_FAILS = Notice(
    "The back-test fails its number test, so the trend is a poor guide. Does it start after the rate's peak?",
    NoticeKind.FINDING,
    "trend_from",
)


@dataclass(frozen=True)
class YearCount:
    """This row holds the observed and the expected number of events in one calendar year.

    `observed` is None in the years of the forecast, and `expected` before the trend.
    """

    year: int
    observed: int | None
    expected: float | None
    std_error: float | None


@dataclass(frozen=True, kw_only=True)
class ForecastFit(Result):
    """This result holds a gridded earthquake forecast that extrapolates the trend of a catalogue.

    From `m_min` up, there are `rate` · exp(-`decline` (t - `trend_from`)) events a year, with t in years. The b-value
    `b` is fitted to the `events` of the calendar years `start` to `end`. `expected` is the number of events in the
    forecast's years, and the total of its file. `by_year` has the counts of each year, and `back_test` tries the method
    on the last years of the catalogue. `toml` goes into a scenario.
    """

    start: int
    trend_from: int
    end: int
    events: int
    m_min: float
    rate: float
    rate_std_error: float
    decline: float
    decline_std_error: float
    b: float
    b_std_error: float
    expected: float
    expected_std_error: float
    by_year: list[YearCount]
    back_test: BackTest
    toml: str
    _cells: dict[str, Floats] = field(repr=False)
    _text: str = field(repr=False)

    def _tables(self) -> Tables:
        return {
            "years": list(map(field_values, self.by_year)),
            "back_test": [field_values(self.back_test)],
            "map": self._cells,
        }

    def _files(self) -> dict[str, str]:
        return {FILE: self._text}

    def to_csep(self) -> str:
        """The text of the forecast's file."""
        return self._text


def fit_forecast(
    files: File | Sequence[File],
    outline: File,
    *,
    completeness: float = 1.5,
    start: int | None = None,
    trend_from: int | None = None,
    split: int | None = None,
    end: int | None = None,
    years: int = 10,
    m_max: float | None = None,
    depth: float = 3.0,
    sheet: str | None = None,
    decimal: str | None = None,
    context: RunContext = SERIAL,
) -> ForecastFit:
    """For so many `years` after `end`, from the events inside the outline. Successive catalogues are joined.

    b is fitted from the year `start`, and the trend from `trend_from`; both default to the first whole year.
    The back-test is fitted to the end of `split`. Without `m_max`, Groningen's tree of 2022 is averaged.
    """
    for key, value, low, high in [
        ("years", years, 1, 100),
        ("depth", depth, 0, 700),
        ("completeness", completeness, -2, 8),
    ]:
        if not low <= value <= high:
            raise InputError(f"must be from {low} to {high}, got {value:g}", key)
    paths = [Path(file) for file in ([files] if isinstance(files, str | os.PathLike) else files)]
    with collecting() as remarks, concerning("files"):
        catalogue, origins = _joined([read_catalogue(path, sheet=sheet, decimal=decimal) for path in paths])
        with concerning("outline"):
            shape, centre = read_outline(Path(outline))
        context.report(0.25)
        start, trend_from, split, end = _years(catalogue, start, trend_from, split, end)
        times = decimal_year(catalogue.days) + 0.5 / 365
        places = geometry.project(catalogue.lon, catalogue.lat, *centre)
        inside = shapely.intersects_xy(shape, *places.T) & (times >= start) & (times < end + 1)
        if not inside.any():
            raise InputError(f"holds none of the catalogue's events from {start} to {end}", file=str(outline))
        width, m_min = bins_of(catalogue.magnitudes[inside], completeness, None)
        kept = inside & (catalogue.magnitudes >= m_min - 1e-7)
        times, places, magnitudes = times[kept], places[kept], catalogue.magnitudes[kept]
        for path, count in zip(paths, np.bincount(origins[kept], minlength=len(paths)).tolist(), strict=True):
            events = counted(count, "event")
            summarise(path, f"{events} inside the outline, from magnitude {completeness:g}, {start} to {end}")
        corners, cells, areas = _grid(shape, centre)
        context.report(0.5)
        with located(file=listing(paths)):
            bins = np.floor((magnitudes - m_min) / width + 1e-4)
            (b, b_error), trend = fit_b_value(bins, width, _NO_CUT), fit_trend(times, trend_from, end + 1)
            tried = back_test(times, places, cells, areas, trend_from, split, end)
            if not len(recent := places[times >= end + 1 - RECENT_YEARS]):
                raise InputError(f"has no events in the last {RECENT_YEARS} years to take the places from")
        if rejects_gutenberg_richter(bins, width, _NO_CUT, b):
            note(
                "The magnitudes do not follow the fitted law. Check their completeness and rounding.",
                NoticeKind.INPUT,
                "completeness",
            )
        edges, by_size = _magnitudes(b, m_min, m_max, float(magnitudes.max()))
    context.report(0.75)
    total, shares = trend.expected(end + 1, end + 1 + years), smooth_epicentres(recent, cells, areas)
    rows = [_count(year, times, trend, end) for year in range(start, end + 1 + years)]
    return ForecastFit(
        start=start,
        trend_from=trend_from,
        end=end,
        events=len(times),
        m_min=m_min,
        rate=trend.rate,
        rate_std_error=trend.rate * float(trend.covariance[0, 0]) ** 0.5,
        decline=trend.decline,
        decline_std_error=float(trend.covariance[1, 1]) ** 0.5,
        b=b,
        b_std_error=b_error,
        expected=total,
        expected_std_error=total * trend.std_error(end + 1, end + 1 + years),
        by_year=rows,
        back_test=tried,
        toml=_toml(rows[-years:], total),
        read=tuple(remarks.read),
        notices=(
            _CAUTION,
            *([] if tried.passes else [_BACK_TEST_FAILS]),
            *_check_window(catalogue.days[kept], trend, end),
            *remarks.notices,
        ),
        _cells=dict(zip(("lon", "lat"), (corners + _STEP / 2).round(6).T, strict=True)) | {"events": total * shares},
        _text=csep_text(corners, _STEP, depth, edges, total * np.outer(shares, by_size)),
    )


def _joined(catalogues: list[Catalogue]) -> tuple[Catalogue, Ints]:
    """Return one catalogue, and for each event the number of its own. Each counts from the end of the one before."""
    if not catalogues:
        raise InputError("must name a catalogue", "files")
    first, *later = sorted(range(len(catalogues)), key=lambda number: catalogues[number].span)
    whole = catalogues[first]
    origins = np.full(len(whole.days), first)
    for number in later:
        each = catalogues[number]
        if not (new := each.days > whole.span[1]).all():
            events = counted(int((~new).sum()), "event")
            note(
                f"The catalogues overlap. Left out of the later one: {events} up to {whole.span[1]}.", NoticeKind.UNUSED
            )
        elif each.span[0] - whole.span[1] > np.timedelta64(366, "D"):
            note(f"No catalogue covers {whole.span[1]} to {each.span[0]}, which counts as a time without earthquakes.")
        days, lon, lat, magnitudes = (
            np.concatenate([getattr(whole, k), getattr(each, k)[new]]) for k in ("days", "lon", "lat", "magnitudes")
        )
        whole = Catalogue(days, lon, lat, magnitudes, (whole.span[0], max(whole.span[1], each.span[1])), 0)
        origins = np.r_[origins, np.full(new.sum(), number)]
    return whole, origins


def _years(
    catalogue: Catalogue, start: int | None, trend_from: int | None, split: int | None, end: int | None
) -> tuple[int, int, int, int]:
    opens, closes = map(float, decimal_year(np.array(catalogue.span)))
    first, last = math.ceil(opens - _NEARLY_WHOLE), math.floor(closes + _NEARLY_WHOLE) - 1
    start, end = min(first, trend_from or first) if start is None else start, last if end is None else end
    span = " to ".join(map(str, catalogue.span))
    if start < math.floor(opens) - 1 or end > math.floor(closes) + 1 or end - start < 2:
        raise InputError(f"needs three whole years or more of the catalogue, which runs from {span}", "start")
    if start < first or end > last:
        note(f"The catalogue runs only from {span}. If it lacks events, the rate is too low.")
    if not start <= (trend_from := trend_from or start) <= end - 2:
        raise InputError(f"must be from {start} to {end - 2}", "trend_from")
    if not trend_from <= (split := split or trend_from + (end - trend_from) * 2 // 3) < end:
        raise InputError(f"must be from {trend_from} to {end - 1}", "split")
    return start, trend_from, split, end


def _check_window(days: Days, trend: Trend, end: int) -> list[Reservation]:
    """Return a reservation if the events do not fill the years of the trend."""

    def expected_before(days: Days) -> Floats:
        return np.array([trend.expected(trend.start, time) for time in decimal_year(days).tolist()])

    window = np.datetime64(f"{trend.start:04}-01-01"), np.datetime64(f"{end:04}-12-31")
    options = "--start (or --trend-from) and --end"
    return check_coverage(days[days >= window[0]], window, "The catalogue", options, expected_before)


def _grid(shape: shapely.Geometry, centre: tuple[float, float]) -> tuple[Floats, Floats, Floats]:
    """The cells whose centres lie inside: their south-western corners, those centres on the plane, and their km²."""
    if shape.area > _MOST_CELLS * (cell := (_STEP * geometry.KM_PER_DEGREE) ** 2) * math.cos(math.radians(centre[1])):
        raise InputError(f"is too large for the limit of {_MOST_CELLS:,} cells of {_STEP}°", "outline")
    lon, lat = geometry.unproject(shapely.get_coordinates(shape), *centre)
    axes = (np.arange(np.floor(x.min() / _STEP), x.max() / _STEP) * _STEP for x in (np.unwrap(lon, period=360), lat))
    corners = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 2)
    centres = geometry.project(corners[:, 0] + _STEP / 2, corners[:, 1] + _STEP / 2, *centre)
    if not (inside := shapely.contains_xy(shape, *centres.T)).any():
        raise InputError(f"is too small for a cell of {_STEP}°", "outline")
    return corners[inside], centres[inside], cell * np.cos(np.radians(corners[inside, 1] + _STEP / 2))


def _magnitudes(b: float, m_min: float, m_max: float | None, largest: float) -> tuple[Floats, Floats]:
    """The edges of bins, and their shares of the events."""
    tops = GRONINGEN_M_MAX if m_max is None else {m_max: 1.0}
    if not largest <= min(tops) <= 10:
        raise InputError(f"must be given, from the catalogue's largest magnitude ({largest:g}) to 10", "m_max")
    if m_max is None:
        note(
            "The largest magnitude is the mean over Groningen's tree of 2022, 4.0 to 6.5. Elsewhere, give --m-max.",
            NoticeKind.ASSUMPTION,
            "m_max",
        )
    edges = (m_min + _BIN * np.arange(math.ceil((max(tops) - m_min) / _BIN - 1e-9) + 1)).round(6)
    shares = (-np.diff(10 ** (-b * np.minimum(edges, top))) for top in tops)
    return edges, np.asarray(sum(weight * own / own.sum() for own, weight in zip(shares, tops.values(), strict=True)))


def _count(year: int, times: Floats, trend: Trend, end: int) -> YearCount:
    observed = int((times.astype(int) == year).sum()) if year <= end else None
    if year < trend.start:
        return YearCount(year, observed, None, None)
    expected = trend.expected(year, year + 1)
    return YearCount(year, observed, expected, expected * trend.std_error(year, year + 1))


def _toml(rows: list[YearCount], total: float) -> str:
    factors = [float(f"{(row.expected or 0) * len(rows) / total:.4g}") for row in rows]
    activity = f"activity = {{ years = {[row.year for row in rows]}, factors = {factors} }}"
    period = toml_text({"period": {"start": rows[0].year, "years": len(rows)}})
    return f'[hazard]\nforecast = {{ file = "{FILE}", years = {len(rows)} }}\n{activity}\n\n{period}'
