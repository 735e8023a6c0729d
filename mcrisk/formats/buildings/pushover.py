"""A pushover curve from a table, as analysis programs write it."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from mcrisk.building.pushover import of_one_mass, remove_gravity_offset
from mcrisk.core.arrays import Floats, Ints
from mcrisk.core.errors import InputError, counted, listing
from mcrisk.core.model import Model, Name, Number, Positive
from mcrisk.core.notices import NoticeKind
from mcrisk.core.units import GRAVITY
from mcrisk.formats.tables.columns import unit_in_g
from mcrisk.formats.tables.headings import add_unit, simple_name, unit_of
from mcrisk.formats.tables.numerals import is_number
from mcrisk.formats.tables.raw import RawTable, read_raw
from mcrisk.formats.tables.table import Table, find_table, no_header
from mcrisk.formats.text import note, summarise

_IN_M = {"m": 1, "cm": 0.01, "mm": 0.001, "ft": 0.3048} | dict.fromkeys(["in", "inch", "inches"], 0.0254)
_KIP = 4.4482216152605  # kN
_IN_KN = {"n": 0.001, "dan": 0.01, "kn": 1, "mn": 1000, "kip": _KIP, "kips": _KIP}
_IN_KN |= dict.fromkeys(["lb", "lbs", "lbf"], _KIP / 1000)
_IN_KN |= dict.fromkeys(["kgf", "kg"], GRAVITY / 1000) | dict.fromkeys(["tonf", "tf", "t"], GRAVITY)

# Headings are matched in lower case, with an underscore for whatever is neither a letter nor a digit.
_QUALIFIER = r"(?:roof|top|tip|base|total|lateral|horizontal|monitored|control|node|spectral|capacity|global|[xy])"


def _heading_pattern(names: str, units: list[str]) -> re.Pattern[str]:
    return re.compile(rf"(?:{_QUALIFIER}_?)*(?:{names})(?:_?{_QUALIFIER})*(?:_(?:in_)?(?P<unit>{'|'.join(units)}))?")


_DISPLACEMENT = _heading_pattern(
    r"disp(?:l|lacements?)?|deflection|delta|δ|sd|d|u1?|spostamento|(?:dak)?verplaatsing|verschiebung|desplazamiento",
    list(_IN_M),
)
_FORCE = _heading_pattern(
    r"shear(?:_?force)?|force|reaction|acc[a-z]*|sa|vb?|fb?|taglio(?:_alla_base)?|forza|(?:dwars|afschuif)?kracht"
    r"|kraft|cortante(?:_basal)?",
    [*_IN_KN, "g"],
)
_LOAD_CASE = ("loadcase", "load_case", "outputcase", "output_case", "case", "load_case_combo")
# Counts of steps, and of the hinges in each state as SAP2000 and ETABS list them.
_HARMLESS = r"step(_?(num|number|type))?|id|nr|time|load_factor|total(_hinges)?|(beyond_?)?(e|cp)"
_HARMLESS += r"|(a|b|c|d|io|ls|cp)_?(to)?_?(b|c|d|e|io|ls|cp)"
_LARGEST_STEP_BACK, _NEGLIGIBLE_STEP = 0.5, 0.01  # of the displacement so far; of the last displacement
_LARGEST_REVERSAL = 0.25  # of the largest force or displacement
_NEAR_ORIGIN = 0.1  # of the largest displacement


class _FileKeys(Model):
    """The keys of an oscillator that say how its file is read."""

    masses: Annotated[tuple[Positive, ...], Field(min_length=1, max_length=500)] | None = None
    mode_shape: Annotated[tuple[Number, ...], Field(min_length=1, max_length=500)] | None = None
    sheet: Name | None = None
    decimal: Literal[".", ","] | None = None


def with_pushover(path: Path, keys: dict[str, Any]) -> dict[str, Any]:
    """Return an oscillator's keys, with the file and the floors replaced by the curve of one mass."""
    options = _FileKeys(**{key: keys[key] for key in _FileKeys.model_fields if key in keys})
    table = _find_curve(read_raw(path, options.sheet), options.decimal)
    displacement_column, length_unit = _find_column(table, _DISPLACEMENT)
    force_column, force_unit = _find_column(table, _FORCE)
    if length_unit not in _IN_M:
        raise table.error("needs its unit in brackets: m, cm, mm, in or ft", column=displacement_column)
    if force_unit not in _IN_KN and not unit_in_g(force_unit):
        known = "N, daN, kN, MN, kgf, tonf, lb or kip; or g, m/s2 or cm/s2"
        raise table.error(f"needs its unit in brackets: {known}", column=force_column)
    _refuse_several_load_cases(table)
    displacements, forces = _clean_push(table, displacement_column, force_column, length_unit).T
    displacements = displacements * _IN_M[length_unit]
    table.report_unused(_HARMLESS)
    if force_unit not in _IN_KN:
        for key in options.given("masses", "mode_shape"):
            raise InputError("does not apply to a curve of accelerations, which is of one mass already", key)
        curve = np.column_stack([displacements, forces * (unit_in_g(force_unit) or 0)])
    elif options.masses and options.mode_shape:
        curve = of_one_mass(displacements, forces * _IN_KN[force_unit], options.masses, options.mode_shape)
    else:
        raise InputError("is a curve of forces; give the floors' masses in tonnes, and the mode_shape", "pushover")
    extent = f"up to {curve[:, 1].max():.3g} g and {curve[-1, 0]:.3g} m for one mass"
    summarise(path, f"a pushover curve of {counted(len(curve), 'point')}, {extent}")
    other_keys = {key: value for key, value in keys.items() if key not in _FileKeys.model_fields}
    return other_keys | {"pushover": curve.tolist()}


def _find_curve(raw: RawTable, decimal: str | None) -> Table:
    for index, (line, cells) in enumerate(raw.rows[:-2][:100]):
        if _is_header(cells):
            below = raw.rows[index + 1][1]
            if len(below) <= len(cells) and not any(map(is_number, below)):
                rows = [*raw.rows[:index], (line, _with_units(cells, below)), *raw.rows[index + 2 :]]
                raw = replace(raw, rows=rows)
            break
    return find_table(raw, _is_header, decimal) or _refuse_layout(raw)


def _with_units(headings: list[str], units: list[str]) -> list[str]:
    """Return the headings with the row of units below them in brackets."""
    units = [unit.strip("()[] -") for unit in units] + [""] * (len(headings) - len(units))
    for heading, unit in zip(headings, units, strict=True):
        if unit and unit_of(heading) not in ("", unit.casefold()):
            raise InputError(f"has the heading '{heading}', but the row below it says {unit}", "pushover")
    return [add_unit(heading, unit) for heading, unit in zip(headings, units, strict=True)]


def _is_header(cells: list[str]) -> bool:
    return all(_match_headings(pattern, cells) for pattern in (_DISPLACEMENT, _FORCE))


def _refuse_layout(raw: RawTable) -> Table:
    wanted = "displacement (m) and base shear (kN), or Sd (m) and Sa (g)"
    top = [cell for _, cells in raw.rows[:20] for cell in cells]
    if all(map(is_number, top)):
        problem = (
            f"has numbers without headings, so their meaning and units are unknown. Head two columns {wanted}. For "
            "the files of OpenSees recorders, put the roof displacement and the sum of the base reactions in one table"
        )
    elif any("drift" in cell.casefold() for cell in top):
        problem = f"gives a drift, and no displacement. Multiply it by the height, and head the columns {wanted}"
    else:
        return no_header(raw, wanted)
    raise InputError(problem, file=str(raw.path))


def _match_headings(pattern: re.Pattern[str], headings: list[str]) -> dict[int, re.Match[str]]:
    return {i: match for i, heading in enumerate(headings) if (match := pattern.fullmatch(simple_name(heading)))}


def _find_column(table: Table, pattern: re.Pattern[str]) -> tuple[int, str]:
    """Return the one column with such a heading, and its unit."""
    (column, match), *others = _match_headings(pattern, table.header).items()
    if others:
        raise table.error(f"and '{table.header[others[0][0]]}' could both be meant; keep one", column=column)
    units = {unit_of(table.header[column]), match["unit"] or ""} - {""}
    if len(units) > 1:
        raise table.error("states two units; keep one", column=column)
    return column, units.pop() if units else ""


def _refuse_several_load_cases(table: Table) -> None:
    if (column := table.find(_LOAD_CASE)) is not None:
        cases = dict.fromkeys(filter(None, table.texts(column)))
        if len(cases) > 1:
            raise table.error(f"holds the load cases {listing(cases)}; keep the rows of one", column=column)


def _clean_push(table: Table, displacement_column: int, force_column: int, length_unit: str) -> Floats:
    """Return rows of displacement and force that start at the origin and never move back, in the file's units."""
    displacements, forces = table.numbers(displacement_column), table.numbers(force_column)
    rows = _order_of_loading(table, displacements, forces)
    displacements, forces = displacements[rows], forces[rows]
    travel = displacements - displacements[0]
    if not travel.any() or not forces.any():
        raise table.error("holds no push: its displacement does not change, or its force is zero")
    # A push to the left, and reactions in place of forces, have the other sign.
    direction = np.sign(travel[np.abs(travel).argmax()])
    forces = forces * np.sign(forces[np.abs(forces).argmax()])
    if (reversed_rows := np.flatnonzero(forces[: forces.argmax()] < -_LARGEST_REVERSAL * forces.max())).size:
        raise table.error("the force changes sign; give a push in one direction", int(rows[reversed_rows[0]]))
    curve, offset = remove_gravity_offset(np.column_stack([displacements * direction, forces]))
    if offset:
        note(
            f"{table.path.name}: without lateral load the displacement is {offset * direction:.3g} {length_unit}, as "
            "after gravity loading. Displacements are measured from there."
        )
    elif forces[0] > 1e-3 * forces.max():
        note(
            f"{table.path.name} has no row without lateral load, and was taken to start at no displacement. "
            "If gravity has moved the roof, add that displacement as a first row, with a force of 0."
        )
    curve = _remove_steps_back(table, curve, rows[len(rows) - len(curve) + 1 :])
    curve[:, 1] = curve[:, 1].clip(0)
    exhausted = np.flatnonzero((curve[:, 1] == 0) & (np.arange(len(curve)) > curve[:, 1].argmax()))
    if exhausted.size and curve[exhausted[0] :, 1].any():
        note(
            f"{table.path.name}: all strength is lost at {curve[exhausted[0], 0]:.3g} {length_unit}, which counts as "
            "collapse. The rows after that were not used.",
            NoticeKind.UNUSED,
        )
    return curve


def _order_of_loading(table: Table, displacements: Floats, forces: Floats) -> Ints:
    """Return the rows from the start of the push to its end. Sorting a push to the left puts its end first."""
    rows, distances = np.arange(len(displacements)), np.abs(displacements)
    # Along one push, the displacement and the force each keep their sign once they are large.
    large = (distances > _LARGEST_REVERSAL * distances.max()) & (abs(forces) > _LARGEST_REVERSAL * abs(forces).max())
    if all(len(set(np.sign(values[large]))) > 1 for values in (displacements, forces)):
        raise table.error("the displacement and the force change sign; give a push in one direction")
    if distances[-1] >= distances[0] or distances[0] < _LARGEST_STEP_BACK * distances.max():
        return rows
    if abs(forces[-1]) < abs(forces[0]) or distances[-1] <= _NEAR_ORIGIN * distances[0]:
        note(f"{table.path.name} runs from its largest displacement back to the start, and was read in reverse.")
        return rows[::-1]
    if distances[-1] < _LARGEST_STEP_BACK * distances[0]:
        raise table.error("starts far from zero and moves towards it; list the rows from the start of the push", 0)
    return rows


def _remove_steps_back(table: Table, curve: Floats, loaded_rows: Ints) -> Floats:
    """Return the curve with a vertical drop wherever the roof moves back, as it does when strength is lost.

    `loaded_rows` has the table's row for each point after the origin.
    """
    displacements = curve[:, 0]
    furthest = np.maximum.accumulate(displacements)
    behind = displacements < furthest
    if not behind.any():
        return curve
    rows = np.r_[loaded_rows[0], loaded_rows]
    limits = np.maximum(_LARGEST_STEP_BACK * furthest, _NEGLIGIBLE_STEP * furthest[-1])
    if (too_far := np.flatnonzero(furthest - displacements >= limits)).size:
        problem = "the displacement falls by half or more; keep one curve, of one push in one direction"
        raise table.error(problem, int(rows[too_far[0]]))
    lines = [table.rows[row][0] for row in rows[behind]]
    note(
        f"{table.path.name}: the displacement steps back on line{'s' * (len(lines) > 1)} {listing(lines)}. "
        "That was read as a loss of strength at the furthest displacement reached."
    )
    result, kept = curve.copy(), ~behind
    for row in np.flatnonzero(behind[:-1] & ~behind[1:]):
        result[row] = furthest[row], np.interp(furthest[row], displacements[row : row + 2], curve[row : row + 2, 1])
        kept[row] = True
    return np.asarray(result[kept])
