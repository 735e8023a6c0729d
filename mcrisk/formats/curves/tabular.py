"""Hazard curves in tables: OpenQuake's and the USGS's, with a curve in each row, and plain ones."""

import re
from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from mcrisk.formats.curves.found import CurveFile, FoundCurve, agreed
from mcrisk.formats.tables import columns
from mcrisk.formats.tables.headings import is_headed_percent, simple_name, unit_of
from mcrisk.formats.tables.numerals import is_number
from mcrisk.formats.tables.raw import RawTable
from mcrisk.formats.tables.table import Table, find_table, no_header, table_from
from mcrisk.formats.text import note

_SITE_NAMES = ("custom_site_id", "name", "site_id", "site")
_STATISTIC = ("kind", "statistic", "statistics", "stat", "agg", "aggregate", "fractile", "quantile", "percentile")
_SITE_TERMS = "|".join([*_SITE_NAMES, "id", "depth", r"vs30\w*", r"z\d\w+", "zsed"])  # already in the curve
_YEARS = r"(?:years?|yrs?|y|a|jaar|jr)"
_PER_YEAR = re.compile(rf"(?:1 ?/ ?|/ ?|per |events ?/ ?){_YEARS}|{_YEARS}\^?-1|annual|-|")
_QUANTILE = re.compile(
    r"\d+(?:[.,]\d+)? ?(?:st|nd|rd|th|%)?[ _-]*(?:percentile|fractile|quantile)"
    r"|(?:percentile|fractile|quantile)[ _=:-]*\d+(?:[.,]\d+)?|\bmedian\b|\b(?:16|84) ?%"
)
_MEAN_CURVE = re.compile(r"\bmean\b(?![ _](?:annual|return|rate|frequency))")
_QUANTITIES = {
    "rates": r"(mean_)?(annual_)?(exceedance_)?(rates?|frequency)(_of_exceed[ae]nce)?(_per_year)?|lambda|λ|mafe?|afe",
    "return_periods": rf"(mean_)?return_periods?(_{_YEARS})?|rp|t_?r|herhalingstijd",
    "poes": rf"(annual_)?(exceedance_)?(poes?|probability|prob)(_of_exceed[ae]nce)?(_(in_)?\d+_?{_YEARS})?|aep",
}


@dataclass(frozen=True)
class _About:
    """What a row's own cells, or the lines above the header, say of its curve."""

    imt: str | None
    investigation_time: float | None
    statistic: str | None
    name: str | None
    position: tuple[float, float] | None

    def curve(self, levels: list[float], values: list[float], quantity: str | None) -> FoundCurve:
        return FoundCurve(
            levels,
            values,
            quantity,
            imt=self.imt,
            investigation_time=self.investigation_time,
            statistic=self.statistic,
            name=self.name,
            position=self.position,
        )


def tabular_curves(raw: RawTable, keys: CurveFile) -> list[FoundCurve]:
    for is_header, reader in [(_is_openquake, _openquake), (_is_usgs, _usgs), (_is_plain, _plain)]:
        if table := find_table(raw, is_header, keys.decimal):
            if reader is not _plain:
                agreed("unit", "g", keys.unit)
            curves = reader(table, keys)
            table.report_unused(_SITE_TERMS)
            return curves
    first = next((i for i, (_, cells) in enumerate(raw.rows) if len(cells) == 2 and all(map(is_number, cells))), None)
    if first is None or (first and len(raw.rows[first - 1][1]) == 2 and not raw.rows[first - 1][1][0].startswith("#")):
        no_header(raw, "level (such as 'PGA (g)') and 'annual rate', 'return period' or 'poe'")
    note(f"{raw.path.name} has no header: its first column was read as the level.")
    return _plain(table_from(raw, first or 0, ["level", "value"], keys.decimal), keys)


def _is_openquake(cells: list[str]) -> bool:
    return any(cell.lower().startswith("poe-") and is_number(cell[4:]) for cell in cells)


def _is_usgs(cells: list[str]) -> bool:
    names = [simple_name(cell) for cell in cells if not is_number(cell)]
    return len(cells) > len(names) + 1 and (names == ["sa"] or columns.has_place(names))


def _is_plain(cells: list[str]) -> bool:
    return any(map(columns.level_heading, cells)) and any(map(_quantity, cells))


def _quantity(header: str) -> str | None:
    return next((name for name, pattern in _QUANTITIES.items() if re.fullmatch(pattern, simple_name(header))), None)


def _about(table: Table, *, by_row: bool) -> list[_About]:
    """With a curve in each row, 'sa' labels the rows and a 'period' would make the table a spectrum."""
    title, rows = " ".join(table.titles), len(table.rows)

    def texts(*names: str) -> list[str | None]:
        return [None] * rows if (i := table.find(names)) is None else [text or None for text in table.texts(i)]

    span = re.search(r"\binvestigation[_ ]time\s*[=:]\s*(\d+(?:\.\d*)?(?:e[-+]?\d+)?)", title, re.IGNORECASE)
    kind = re.search(r"""\bkind\s*=\s*['"]*([\w.-]+)|\b(gsim_tree_path)""", title, re.IGNORECASE)
    in_title = (kind[1] or "one branch") if kind else _find_quantile(table)
    spans = table.optional(["investigation_time", "time_span"], 1e-3, 1e9, np.nan, dict.fromkeys(["yr", "years"], 1))
    places = np.column_stack(columns.places(table)).tolist() if columns.has_place(table.header) else [None] * rows
    return [
        _About(
            imt,
            agreed("investigation_time", None if np.isnan(years) else years, span and float(span[1]), "its title"),
            (statistic or in_title or "").casefold() or None,
            name,
            place and (place[0], place[1]),
        )
        for imt, years, statistic, name, place in zip(
            columns.measures(table, by_period=not by_row),
            spans.tolist(),
            texts(*_STATISTIC),
            texts(*_SITE_NAMES, *["sa"] * by_row),
            places,
            strict=True,
        )
    ]


def _find_quantile(table: Table) -> str | None:
    """Return the quantile that the title or the heading of the values names, such as '84th percentile'."""
    text = " ".join([*table.titles, *filter(_quantity, table.header)]).casefold()
    quantile = _QUANTILE.search(text)
    is_listed = table.find(_STATISTIC) is not None
    return quantile[0] if quantile and not is_listed and not _MEAN_CURVE.search(text) else None


def _by_row(table: Table, levels: dict[int, str], quantity: str | None) -> list[FoundCurve]:
    """A curve in each row, with the levels in the header."""
    written = np.array([table.number(text, column=column) for column, text in levels.items()])
    table.used.update(levels)
    about, factors = _about(table, by_row=True), columns.unit_factors(table, 1.0)
    for column in table.unused(_SITE_TERMS):
        if any(map(is_number, replace(table, used=set()).texts(column))):
            raise table.error("holds numbers but is headed by no level; correct or remove it", column=column)
    values = np.column_stack([table.numbers(column, 0) for column in levels]).tolist()
    return [
        row.curve((written * factor).tolist(), own, quantity)
        for row, factor, own in zip(about, factors, values, strict=True)
    ]


def _openquake(table: Table, keys: CurveFile) -> list[FoundCurve]:
    return _by_row(
        table, {i: cell[4:] for i, cell in enumerate(table.header) if cell.lower().startswith("poe-")}, "poes"
    )


def _usgs(table: Table, keys: CurveFile) -> list[FoundCurve]:
    curves = _by_row(table, {i: cell for i, cell in enumerate(table.header) if is_number(cell)}, None)
    if table.find(("sa",)) is None:
        return curves  # nshmp-haz writes rates or probabilities in one and the same form
    note(f"{table.path.name} was read as input to the USGS risk-targeted calculator: annual rates, levels in g.")
    periods = [(curve.name or "").replace(",", ".") for curve in curves]
    imts = [columns.measure(period if period.lower() == "pga" else f"SA({period})") for period in periods]
    return [replace(curve, quantity="rates", imt=imt, name=None) for curve, imt in zip(curves, imts, strict=True)]


def _plain(table: Table, keys: CurveFile) -> list[FoundCurve]:
    """A column of levels for each measure; rows that say different things of themselves are different curves."""
    column, quantity, years, in_percent = _value_column(table, keys)
    values, rows_of = table.numbers(column, 0), defaultdict(list)
    if in_percent:
        values = table.percentages(column, values)
    headings = {i: found[0] for i, header in enumerate(table.header) if (found := columns.level_heading(header))}
    if len(headings) > 1 and None in headings.values():
        raise table.error("has several columns of levels; head each with its intensity measure, such as 'SA(0.5) (g)'")
    abouts = _about(table, by_row=False)
    named_points = len({about.name for about in abouts}) == len(abouts)  # and not sites
    for row, about in enumerate(abouts):
        span = agreed("investigation_time", about.investigation_time, years, "its heading")
        span = span if quantity in ("poes", None) else None
        rows_of[replace(about, name=None if named_points else about.name, investigation_time=span)].append(row)
    curves = []
    for i in headings:
        if (levels := columns.levels_in_g(table, i, keys.unit)) is None:
            raise table.error('does not give its unit; set unit = "g", "m/s2" or "cm/s2" in [hazard.curve]', column=i)
        for about, rows in rows_of.items():
            own = replace(about, imt=columns.headed_measure(table, i, about.imt))
            curves.append(own.curve(levels[rows].tolist(), values[rows].tolist(), quantity))
    return curves


def _value_column(table: Table, keys: CurveFile) -> tuple[int, str | None, float | None, bool]:
    """The column, what it holds, the years of its probabilities, and whether it is headed as percent."""
    kinds = [_quantity(header) for header in table.header]
    quantity = next((kind for kind in [keys.quantity, *_QUANTITIES] if kind and kind in kinds), None)
    if quantity is None:
        return 1, None, None, False
    column = kinds.index(quantity)
    if kinds.count(quantity) > 1:
        raise table.error(f"has several columns of {quantity}; keep one")
    header, unit = table.header[column].casefold(), unit_of(table.header[column])
    if quantity != "poes":
        if not (_PER_YEAR.fullmatch(unit) if quantity == "rates" else re.fullmatch(f"{_YEARS}|", unit)):
            raise table.error(f"must be in years, or per year; got '{unit}'", column=column)
        return column, quantity, None, False
    span = re.search(rf"(\d+(?:\.\d+)?)[ _-]?{_YEARS}\b", header)
    years = float(span[1]) if span else 1.0 if "annual" in header or simple_name(header) == "aep" else None
    return column, quantity, years, is_headed_percent(header)
