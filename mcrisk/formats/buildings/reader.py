"""A building whose capacity comes from a file."""

import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import numpy as np

from mcrisk.building.building import Building
from mcrisk.building.capacity import Capacity
from mcrisk.building.cloud import Cloud, fit_cloud
from mcrisk.building.lognormal_fit import MOST_DISPERSION, fit_lognormal
from mcrisk.building.record_uncertainty import CloudUncertainty, LognormalUncertainty, StripeUncertainty
from mcrisk.building.stripes import Counts, Responses, stripe_probabilities
from mcrisk.core.arrays import Floats
from mcrisk.core.errors import InputError, listing, located, unknown
from mcrisk.core.model import Model, Positive
from mcrisk.core.notices import NoticeKind
from mcrisk.core.units import Unit
from mcrisk.formats.buildings.annotations import RESERVATION, Annotations, last_level_without_failure
from mcrisk.formats.buildings.cloud import cloud_keys, note_doubts
from mcrisk.formats.buildings.fragility_table import FragilityTable
from mcrisk.formats.buildings.stripes import read_stripes
from mcrisk.formats.openquake.fragility import NO_MOTION, building_with_curves, read_fragility_model
from mcrisk.formats.signatures import XML
from mcrisk.formats.tables.headings import is_headed_bound, simple_name
from mcrisk.formats.text import file_kind, note

Keys = dict[str, Any]


class _FragilityFile(Model):
    """The keys of a building that names a file: an NRML model, a table of probabilities, or analysis results."""

    file: str
    taxonomy: str | None = None
    limit_state: str | None = None
    column: str | None = None
    records: int | None = None
    response: str | None = None
    threshold: Positive | None = None
    unit: Unit | None = None
    sheet: str | None = None
    decimal: Literal[".", ","] | None = None


def parse_building(keys: Mapping[str, Any]) -> Building:
    """Return the building with these keys of a `[building]` section, which name no file."""
    return Building(**keys)


def building_from(path: Path, building: Keys) -> Keys:
    """The building's keys, with those that name the file replaced by the capacity."""
    source = _FragilityFile(**{key: value for key, value in building.items() if key in _FragilityFile.model_fields})
    keys = {key: value for key, value in building.items() if key not in _FragilityFile.model_fields}
    for key in sorted(keys.keys() & Capacity.model_fields.keys() - {"no_damage_limit"}):
        raise InputError("does not go with a file, which gives the capacity; remove one of the two", key)
    if file_kind(path) == XML:
        _refuse_other_keys(source, "an NRML model", "taxonomy", "limit_state")
        return read_fragility_model(path).building(keys, source.taxonomy, source.limit_state)
    with located(file=str(path)):
        options = {key: getattr(source, key) for key in ("records", "response", "unit", "sheet", "decimal")}
        stripes = read_stripes([path], **options)
    annotations, own = stripes.annotations, keys.get(RESERVATION, "")
    if not isinstance(own, str):
        raise InputError("must be text, in quotes", RESERVATION)
    if isinstance(stripes.data, FragilityTable):
        annotations.note_modelling_dispersion(is_included=False)
        keys |= annotations.reservation_keys(own=own)
        _refuse_other_keys(source, "a table of probabilities", "limit_state", "column", "unit", "sheet", "decimal")
        with located(file=str(path)):
            return _from_probabilities(path, stripes.data, stripes.imt, source, keys)
    _refuse_other_keys(source, "a file of stripes", "column", "threshold", *options)
    with located(file=str(path)):
        capacity, lowest_level = _from_analyses(stripes.data, source, annotations)
    measure = {"imt": stripes.imt} if stripes.imt else {}
    return measure | capacity | keys | annotations.reservation_keys(lowest_level, own)


def _refuse_other_keys(source: _FragilityFile, kind: str, *used: str) -> None:
    for key in source.given(*(key for key in _FragilityFile.model_fields if key not in ("file", *used))):
        raise InputError(f"does not apply to {kind}; remove it", key)


def _from_probabilities(path: Path, table: FragilityTable, imt: str | None, source: _FragilityFile, keys: Keys) -> Keys:
    if source.limit_state and source.column:
        raise InputError("needs 'limit_state' or 'column', which mean the same here; remove one of the two")
    chosen, by_state = source.limit_state or source.column, table.probabilities
    if chosen is not None and chosen not in by_state:
        raise InputError(unknown("limit state", chosen, by_state))
    states = keys.get("states")
    states = states if isinstance(states, list) else []
    named = [state.get("name") for state in states if isinstance(state, dict) and "share" not in state]
    if chosen is None and not named:
        by_state = _best_estimates(path, by_state)
    last = list(by_state.values())[-1]
    if chosen is None and not named and any((last > other + 0.01).any() for other in by_state.values()):
        raise InputError(
            f"holds {listing(by_state)}, which are not exceeded ever more rarely; choose one with 'limit_state'"
        )
    collapse = [name for name in list(by_state)[:-1] if simple_name(name) == "collapse"]
    if chosen is None and not named and collapse:
        raise InputError(
            f"holds other curves after '{collapse[0]}'; choose one of {listing(by_state)} with 'limit_state'"
        )
    limit = keys.pop("no_damage_limit", NO_MOTION)
    curves = {}
    for name, probabilities in by_state.items():
        if name == chosen or name in named or not (chosen or named):
            with located(key=f"column '{name}'"):
                points: Keys = {"levels": table.levels.tolist(), "probabilities": probabilities.tolist()}
                curves[name] = Capacity(**points, no_damage_limit=limit)
    if not curves:
        raise InputError(unknown("limit state", named[0], by_state))
    worst = by_state[list(curves)[-1]]
    if worst[0] > 0 and table.levels[0] > limit == NO_MOTION:
        note(
            f"{path.name}: below its first level, {table.levels[0]:.3g} g, the probability runs straight down to 0 at "
            "no motion. That may overstate the risk; set no_damage_limit, or add lower levels.",
            NoticeKind.EXTRAPOLATION,
        )
    if worst[-1] < 0.9:
        note(
            f"{path.name}: the probability is held at {worst[-1]:.2g} above the last level, {table.levels[-1]:.3g} g.",
            NoticeKind.EXTRAPOLATION,
        )
    return building_with_curves(path, keys, imt, curves, chosen)


def _best_estimates(path: Path, by_state: dict[str, Floats]) -> dict[str, Floats]:
    """Return the columns of a table of probabilities without its confidence limits and fractiles."""
    bounds = [name for name in by_state if is_headed_bound(name)]
    if len(bounds) == len(by_state):
        raise InputError(
            f"holds {listing(bounds)}, which look like bounds or fractiles, and a verdict needs the mean fragility; "
            "add that, or choose a column with 'limit_state'"
        )
    if bounds:
        note(
            f"{path.name}: the columns {listing(bounds)} were taken as bounds or fractiles, and were not used.",
            NoticeKind.UNUSED,
        )
    return {name: probabilities for name, probabilities in by_state.items() if name not in bounds}


def _from_analyses(
    data: dict[str, Counts] | Responses | Cloud, source: _FragilityFile, annotations: Annotations
) -> tuple[Keys, float]:
    """Return the keys of the fitted capacity, and the lowest level whose records move the fit."""
    annotations.note_modelling_dispersion(is_included=source.threshold is None)
    keys: Keys
    if (threshold := source.threshold) is not None:
        if isinstance(data, dict):
            raise InputError("holds collapse counts, which have no threshold; remove it")
        if isinstance(data, Responses):
            keys = dict(tabulated(data.levels, stripe_probabilities(data, threshold)))
            keys["record_uncertainty"] = StripeUncertainty(data, threshold)
        else:
            keys = dict(cloud_keys(fit_cloud(data, threshold)))
            keys["record_uncertainty"] = CloudUncertainty(data, threshold)
            note_doubts(data, threshold)
        return keys, last_level_without_failure(data, threshold)
    check_collapses(data)
    buildings = data if isinstance(data, dict) else {"collapse": data.counts}
    if source.column is None and len(buildings) > 1:
        raise InputError(f"holds {listing(buildings)}; choose one with 'column'")
    if (name := source.column or next(iter(buildings))) not in buildings:
        raise InputError(unknown("column", name, buildings))
    fit = fit_lognormal(buildings[name].capacities)
    added = annotations.modelling_dispersion
    keys = {"median": math.exp(fit.ln_median), "dispersion": min(math.hypot(fit.dispersion, added), MOST_DISPERSION)}
    keys["record_uncertainty"] = LognormalUncertainty(fit, added)
    return keys, last_level_without_failure(buildings[name])


def check_collapses(data: dict[str, Counts] | Responses | Cloud) -> None:
    """Refuse a cloud that has nothing to fit without a threshold."""
    if isinstance(data, Cloud) and np.isfinite(data.responses).all():
        raise InputError(
            "is a cloud in which no record gave collapse; give the 'threshold' at which the response fails"
        )


def tabulated(levels: Floats, probabilities: Floats) -> dict[str, float | list[float]]:
    """A building's keys from the probabilities at its stripes, with no failure below the first."""
    rising = np.maximum.accumulate(probabilities)
    if (rising - probabilities).max() > 1e-3:
        note("The stripes' probabilities fall in places. In a scenario each is raised to the highest one before it.")
    if rising[0] > 1e-3:
        note(f"The first stripe already fails with probability {rising[0]:.2g}; failures below it are not counted.")
    if rising[-1] < 0.9:
        note(
            f"The last stripe fails with probability {rising[-1]:.2g}, and the curve is held at that above it.",
            NoticeKind.EXTRAPOLATION,
        )
    return {"levels": levels.tolist(), "probabilities": rising.tolist(), "no_damage_limit": float(levels[0])}
