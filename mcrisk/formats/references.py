"""A scenario's references to other files, replaced by what those files hold."""

import math
from pathlib import Path
from typing import Any, Literal

import numpy as np

from mcrisk.building.capacity import Capacity
from mcrisk.building.stripes import Responses, fit_lognormal, stripe_probabilities
from mcrisk.core.errors import InputError, listing, located, unknown
from mcrisk.core.model import Model, Positive
from mcrisk.formats import nrml
from mcrisk.formats.exposure import read_inventory
from mcrisk.formats.fragility_model import read_fragility_model
from mcrisk.formats.groningen import load_groningen_tables
from mcrisk.formats.hazard_curves import CurveFile, read_curve
from mcrisk.formats.source_model import read_zones
from mcrisk.formats.stripes import read_stripes
from mcrisk.formats.text import note
from mcrisk.hazard.site import Site
from mcrisk.hazard.units import Unit, canonical_imt
from mcrisk.scenario.stock import StockOptions

Keys = dict[str, Any]


class _FragilityFile(Model):
    """The keys of a building that names a file: an NRML model, or stripes."""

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


def resolve(document: Keys, folder: Path) -> Keys:
    """Sections of the wrong shape pass through, for the scenario's own checks to refuse."""
    resolved = dict(document)
    if isinstance(hazard := document.get("hazard"), dict):
        with located(key="site"):
            site = Site(**document["site"]) if isinstance(document.get("site"), dict) else document.get("site")
        with located(key="hazard"):
            resolved["hazard"] = _hazard(dict(hazard), folder, site if isinstance(site, Site) else None)
    if "building" in document:
        with located(key="building"):
            resolved["building"] = _building(document["building"], folder)
    typologies = document.get("typologies", {})
    if isinstance(typologies, dict) and isinstance(stock := document.get("stock"), dict):
        resolved["stock"], typologies = _stock(stock, typologies, folder)
    if isinstance(typologies, dict) and typologies:
        resolved["typologies"] = {}
        for name, building in typologies.items():
            with located(key=f"typologies.{name}"):
                resolved["typologies"][name] = _building(building, folder)
    return resolved


def _path(folder: Path, name: Any, key: str) -> Path:
    if not isinstance(name, str):
        raise InputError(f"must be a path, in quotes, got {name!r:.60}", key)
    return folder / name.replace("\\", "/")


def _file(folder: Path, name: Any, key: str) -> Path:
    path = _path(folder, name, key)
    try:
        exists = path.exists()
    except (OSError, ValueError):
        exists = False
    if not exists:
        raise InputError(f"no such file: {path}; paths are relative to the scenario's own folder", key)
    return path


def _hazard(hazard: Keys, folder: Path, site: Site | None) -> Keys:
    if isinstance(hazard.get("tables"), str):
        hazard["tables"] = load_groningen_tables(_path(folder, hazard["tables"], "tables"))
    if "source_model" in hazard and isinstance(hazard.get("zones", []), list):
        hazard["zones"] = [*hazard.get("zones", []), *read_zones(_file(folder, hazard.pop("source_model"), "source_model"))]
    if isinstance(hazard.get("curve"), dict) and "file" in hazard["curve"]:
        with located(key="imt"):
            imt = canonical_imt(str(hazard["imt"])) if hazard.get("imt") is not None else None
        with located(key="curve"):
            keys = CurveFile(**hazard["curve"])
            hazard["curve"], hazard["imt"] = read_curve(_file(folder, keys.file, "file"), keys, imt, site and site.position)
    return hazard


def _building(building: Any, folder: Path) -> Any:
    if not isinstance(building, dict) or "file" not in building:
        return building
    source = _FragilityFile(**{key: value for key, value in building.items() if key in _FragilityFile.model_fields})
    keys = {key: value for key, value in building.items() if key not in _FragilityFile.model_fields}
    for key in sorted(keys.keys() & Capacity.model_fields.keys() - {"no_damage_limit"}):
        raise InputError("does not go with a file, which gives the capacity; remove one of the two", key)
    path = _file(folder, source.file, "file")
    is_model = nrml.starts_with(path, "<")
    nrml_keys = ("taxonomy", "limit_state")
    for key in source.given(*(k for k in _FragilityFile.model_fields if k != "file" and (k in nrml_keys) != is_model)):
        raise InputError(f"does not apply to {'an NRML model' if is_model else 'a file of stripes'}; remove it", key)
    if is_model:
        return read_fragility_model(path).building(keys, source.taxonomy, source.limit_state)
    with located(file=str(path)):
        return _from_stripes(path, source) | keys


def _from_stripes(path: Path, source: _FragilityFile) -> Keys:
    options = {key: getattr(source, key) for key in ("records", "response", "unit", "sheet", "decimal")}
    stripes = read_stripes([path], **options)
    data, imt = stripes.data, {"imt": stripes.imt} if stripes.imt else {}
    if source.threshold is not None:
        if not isinstance(data, Responses):
            raise InputError("holds collapse counts, which have no threshold; remove it")
        return imt | tabulated(data.levels, stripe_probabilities(data, source.threshold))
    buildings = {"collapse": data.counts} if isinstance(data, Responses) else data
    if source.column is None and len(buildings) > 1:
        raise InputError(f"holds {listing(buildings)}; choose one with 'column'")
    if (name := source.column or next(iter(buildings))) not in buildings:
        raise InputError(unknown("column", name, buildings))
    ln_median, dispersion, _ = fit_lognormal(buildings[name])
    return imt | {"median": math.exp(ln_median), "dispersion": dispersion}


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


def _stock(stock: Keys, typologies: Keys, folder: Path) -> tuple[Keys, Keys]:
    """Typologies that the scenario does not describe come from the stock's fragility model, if it names one."""
    with located(key="stock"):
        options = StockOptions(**stock)
        path = _file(folder, options.file, "file")
        inventory = read_inventory(path, options)
        keys = dict(options) | {"file": str(path.absolute()), "inventory": inventory, "fragility": None, "limit_state": None}
        if options.fragility is None:
            return keys, typologies
        model = read_fragility_model(_file(folder, options.fragility, "fragility"))
    completed = dict(typologies)
    for name in set(inventory.typologies) & model.functions.keys():
        own = typologies.get(name, {})
        if isinstance(own, dict) and not own.keys() & {"file", "typology", *Capacity.model_fields}:
            completed[name] = model.building(own, name, options.limit_state)
    return keys, dict(sorted(completed.items()))
