"""A building whose capacity comes from a file."""

import math
from pathlib import Path
from typing import Any, Literal

import numpy as np

from mcrisk.building.capacity import Capacity
from mcrisk.building.cloud import Cloud, fit_cloud
from mcrisk.building.lognormal_fit import fit_lognormal
from mcrisk.building.stripes import Counts, Responses, stripe_probabilities
from mcrisk.core.errors import InputError, listing, located, unknown
from mcrisk.core.model import Model, Positive
from mcrisk.core.units import Unit
from mcrisk.formats.buildings.cloud import cloud_keys, note_doubts
from mcrisk.formats.buildings.fragility_table import FragilityTable
from mcrisk.formats.buildings.stripes import read_stripes
from mcrisk.formats.openquake.fragility import NO_MOTION, building_with_curves, read_fragility_model
from mcrisk.formats.signatures import XML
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
    if isinstance(stripes.data, FragilityTable):
        _refuse_other_keys(source, "a table of probabilities", "limit_state", "column", "unit", "sheet", "decimal")
        with located(file=str(path)):
            return _from_probabilities(path, stripes.data, stripes.imt, source, keys)
    _refuse_other_keys(source, "a file of stripes", "column", "threshold", *options)
    with located(file=str(path)):
        return ({"imt": stripes.imt} if stripes.imt else {}) | _from_analyses(stripes.data, source) | keys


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
    last = list(by_state.values())[-1]
    if chosen is None and not named and any((last > other + 0.01).any() for other in by_state.values()):
        raise InputError(
            f"holds {listing(by_state)}, which are not exceeded ever more rarely; choose one with 'limit_state'"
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
            "no motion. That may overstate the risk; set no_damage_limit, or add lower levels."
        )
    if worst[-1] < 0.9:
        note(f"{path.name}: the probability is held at {worst[-1]:.2g} above the last level, {table.levels[-1]:.3g} g.")
    return building_with_curves(path, keys, imt, curves, chosen)


def _from_analyses(data: dict[str, Counts] | Responses | Cloud, source: _FragilityFile) -> Keys:
    if source.threshold is not None:
        if isinstance(data, dict):
            raise InputError("holds collapse counts, which have no threshold; remove it")
        if isinstance(data, Responses):
            return tabulated(data.levels, stripe_probabilities(data, source.threshold))
        curve = fit_cloud(data, source.threshold)
        note_doubts(data, source.threshold)
        return cloud_keys(curve)
    check_collapses(data)
    buildings = data if isinstance(data, dict) else {"collapse": data.counts}
    if source.column is None and len(buildings) > 1:
        raise InputError(f"holds {listing(buildings)}; choose one with 'column'")
    if (name := source.column or next(iter(buildings))) not in buildings:
        raise InputError(unknown("column", name, buildings))
    fit = fit_lognormal(buildings[name].capacities)
    return {"median": math.exp(fit.ln_median), "dispersion": fit.dispersion}


def check_collapses(data: dict[str, Counts] | Responses | Cloud) -> None:
    """Refuse a cloud that has nothing to fit without a threshold."""
    if isinstance(data, Cloud) and np.isfinite(data.responses).all():
        raise InputError(
            "is a cloud in which no record gave collapse; give the 'threshold' at which the response fails"
        )


def tabulated(levels: Any, probabilities: Any) -> Keys:
    """A building's keys from the probabilities at its stripes, with no failure below the first."""
    rising = np.maximum.accumulate(probabilities)
    if (rising - probabilities).max() > 1e-3:
        note("The stripes' probabilities fall in places. In a scenario each is raised to the highest one before it.")
    if rising[0] > 1e-3:
        note(f"The first stripe already fails with probability {rising[0]:.2g}; failures below it are not counted.")
    if rising[-1] < 0.9:
        note(f"The last stripe fails with probability {rising[-1]:.2g}, and the curve is held at that above it.")
    return {"levels": levels.tolist(), "probabilities": rising.tolist(), "no_damage_limit": float(levels[0])}
