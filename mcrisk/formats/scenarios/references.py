"""A scenario's references to other files, replaced by what those files hold.

Each reader is imported where it is used, so that a scenario without files starts quickly.
"""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from mcrisk.building.capacity import Capacity
from mcrisk.core.errors import InputError, listing, located
from mcrisk.core.units import canonical_imt
from mcrisk.formats import frames
from mcrisk.formats.text import concerning, note, summarise
from mcrisk.hazard.curves.given_curve import Curve
from mcrisk.hazard.ground_motion.gmpe import SITE_TERMS
from mcrisk.hazard.job import describe_first_site
from mcrisk.hazard.openquake.gmpe_files import LocatedGmpe, find_files, with_absolute_paths
from mcrisk.hazard.section import SOURCE_KINDS
from mcrisk.hazard.seismicity.forecast_branches import tie_to_content
from mcrisk.hazard.site import Site
from mcrisk.scenario.keys import assign
from mcrisk.scenario.logic_tree import SOURCE_MODEL, NamedCurve, SourceModel
from mcrisk.scenario.stock import StockOptions

Keys = dict[str, Any]
SITE_CURVES = "the curves of other sites"  # beside the keys of a hazard from a file


def resolve(document: Keys, folder: Path, *, any_site: bool = False) -> Keys:
    """Sections of the wrong shape pass through, for the scenario's own checks to refuse."""
    resolved = dict(document)
    tree = document.get("logic_tree")
    varies_curve = isinstance(tree, list) and any(map(_curve_keys, tree))
    if isinstance(hazard := document.get("hazard", {} if varies_curve else None), dict):
        resolved["hazard"] = hazard
        if isinstance(hazard.get("job"), str):
            with concerning("hazard.job"):
                resolved = _with_job(resolved, hazard, folder)
        with located(key="site"):
            site = Site(**resolved["site"]) if isinstance(resolved.get("site"), dict) else resolved.get("site")
        if isinstance(tree, list):
            with concerning("logic_tree"):
                resolved["logic_tree"] = [_gmpe_branches(_source_models(each, hazard, folder), folder) for each in tree]
        site = site if isinstance(site, Site) else None
        if varies_curve:
            resolved = _with_curve_branches(resolved, folder, site)
        with located(key="hazard"):
            resolved["hazard"] = _hazard(dict(resolved["hazard"]), folder, site, any_site and not varies_curve)
        if varies_curve:  # the curves of the tree hold for one site
            resolved["hazard"].pop(SITE_CURVES, None)
    if "building" in document:
        with located(key="building"), concerning("building"):
            resolved["building"] = _building(document["building"], folder)
    if isinstance(landmarks := document.get("map"), dict):
        with located(key="map"), concerning("map"):
            resolved["map"] = _landmarks(landmarks, folder)
    typologies = document.get("typologies", {})
    if isinstance(typologies, dict) and isinstance(stock := document.get("stock"), dict):
        tables = resolved["hazard"].get("tables") if isinstance(hazard, dict) else None
        resolved["stock"], typologies = _stock(stock, typologies, getattr(tables, "typologies", ()), folder)
    if isinstance(typologies, dict) and typologies:
        resolved["typologies"] = {}
        for name, building in typologies.items():
            with located(key=f"typologies.{name}"), concerning(f"typologies.{name}"):
                resolved["typologies"][name] = _building(building, folder)
    return resolved


def _path(folder: Path, name: Any, key: str) -> Path:
    if not isinstance(name, str):
        raise InputError(f"must be a path, in quotes, got {name!r:.60}", key)
    return folder / name.replace("\\", "/")


def _file(folder: Path, name: Any, key: str) -> Path:
    path = _path(folder, name, key)
    try:
        exists = frames.text_of(path.name) is not None or path.exists()
    except (OSError, ValueError):
        exists = False
    if not exists:
        raise InputError(f"no such file: {path}; paths are relative to the scenario's own folder", key)
    return path


def _with_job(document: Keys, hazard: Keys, folder: Path) -> Keys:
    """A site that lacks its place takes the job's first. Its terms show there where all sites have the same."""
    from mcrisk.formats.openquake.jobs.reader import read_job

    job = read_job(_file(folder, hazard["job"], "hazard.job"), points=hazard.get("ruptures") == "points")
    document = {"name": job.title, **document, "hazard": hazard | {"job": job}}
    site = document.get("site", {} if len(job.sites) == 1 and "stock" not in document else None)
    if not isinstance(site, dict):
        return document
    if len(job.sites) and not site.keys() & {"lon", "lat", "x", "y"}:
        site = dict(zip(("lon", "lat"), job.sites[0].tolist(), strict=True)) | site
        if len(job.sites) > 1:
            note(describe_first_site(job))
    terms, *others = job.site_model.terms
    return document | {"site": {name: terms[name] for name in SITE_TERMS if name in terms and not others} | site}


def _sources(hazard: Keys, path: Path) -> Keys:
    """The scenario's own, and then those of the file."""
    from mcrisk.formats.zones.reader import read_sources

    found = read_sources(path, points=hazard.get("ruptures") == "points")
    return {key: own for key in SOURCE_KINDS if (own := [*(hazard.get(key) or ()), *found.get(key, [])])}


def _source_models(branches: Any, hazard: Keys, folder: Path) -> Any:
    """A set of the logic tree, with its files read if it varies the source model."""
    if (
        not isinstance(branches, dict)
        or branches.get("keys") != [SOURCE_MODEL]
        or not isinstance(branches.get("values"), list)
    ):
        return branches
    own, models = {key: hazard[key] for key in (*SOURCE_KINDS, "ruptures") if key in hazard}, []
    for value in branches["values"]:
        with located(key="logic_tree"):  # a resolved scenario has their sources in place of the files
            written = (
                value
                if isinstance(value, dict)
                else {"name": value, "sources": _sources(own, _file(folder, value, "values"))}
            )
            models.append(SourceModel(**written))
    return branches | {"values": models}


def _curve_keys(branches: Any) -> list[str]:
    """Return the keys by which a set of the logic tree varies the hazard curve, each without "hazard."."""
    if not isinstance(branches, dict) or not isinstance(branches.get("values"), list):
        return []
    keys = branches["keys"] if isinstance(branches.get("keys"), list) else []
    of_curve = [key.removeprefix("hazard.") for key in map(str, keys) if key.split(".")[:2] == ["hazard", "curve"]]
    return of_curve if len(of_curve) == len(keys) else []


def _with_curve_branches(document: Keys, folder: Path, site: Site | None) -> Keys:
    """Return the document in which each set that chooses between whole curves or their files has named curves.

    The hazard then takes the first of them, so it needs no curve of its own.
    """
    hazard = dict(document["hazard"])
    if hazard.keys() & {*SOURCE_KINDS, "source_model", "job", "forecast"}:
        return document  # the scenario refuses this
    tree = []
    for branches in document["logic_tree"]:
        keys = _curve_keys(branches)
        written = hazard.get("curve")
        reads_file = isinstance(written, dict) and "file" in written and not {"curve.fit", "curve.tail"} >= {*keys}
        if not (reads_file or keys == ["curve"] or "curve.file" in keys) or not branches["values"]:
            tree.append(branches)
            continue
        with located(key=f"logic_tree.{branches.get('name')}"), concerning("logic_tree"):
            values = enumerate(branches["values"], 1)
            names, variants = zip(*(_curve_branch(hazard, keys, *item, folder, site) for item in values), strict=True)
            curves = [_named_curve(name, variant["curve"]) for name, variant in zip(names, variants, strict=True)]
            hazard |= {"imt": _common_imt(variants), "curve": variants[0]["curve"]}
        tree.append(branches | {"keys": ["hazard.curve"], "values": curves})
    return document | {"hazard": hazard, "logic_tree": tree}


def _curve_branch(
    hazard: Keys, keys: list[str], number: int, value: Any, folder: Path, site: Site | None
) -> tuple[str, Keys]:
    """Return the name of one branch, and the hazard on it with its file read."""
    name = f"curve {number}" if isinstance(value, dict | Curve) else str(value)
    if isinstance(value, dict):
        name = str(value.get("name") or value.get("file") or name)
        value = {key: item for key, item in value.items() if key != "name"}
    for key in keys:
        hazard = assign(hazard, key, value)
    return name, _hazard(hazard, folder, site, any_site=False)


def _named_curve(name: str, curve: Any) -> NamedCurve:
    with located(key=name):
        if not isinstance(curve, dict | Curve):
            raise InputError('must be a table of a curve\'s keys, such as { file = "curve.csv" }')
        return NamedCurve(**{"name": name, **dict(curve)})


def _common_imt(hazards: Sequence[Keys]) -> str | None:
    """Return the intensity measure that the files of these hazards state. It must be the same in all."""
    imts = list(dict.fromkeys(hazard["imt"] for hazard in hazards if hazard.get("imt")))
    if len(imts) > 1:
        raise InputError(f"has curves in {listing(imts)}; they must all be in one intensity measure", "values")
    return imts[0] if imts else None


def _gmpe_branches(branches: Any, folder: Path) -> Any:
    """Return a set of the logic tree, with the files of its GMPEs located if it varies them."""
    if not isinstance(branches, dict) or not isinstance(branches.get("values"), list):
        return branches
    if not isinstance(keys := branches.get("keys"), list) or not any(str(k).startswith("hazard.gmpe") for k in keys):
        return branches
    return branches | {"values": [_locate_gmpe_files(value, folder) for value in branches["values"]]}


def _locate_gmpe_files(gmpe: Any, folder: Path) -> Any:
    """Return a GMPE, or a table of them, with the files that its arguments name taken from the scenario's folder."""
    if isinstance(gmpe, dict):
        return {_locate_gmpe_files(key, folder): _locate_gmpe_files(item, folder) for key, item in gmpe.items()}
    if not isinstance(gmpe, str):
        return gmpe
    text = with_absolute_paths(gmpe, folder)
    in_folder, paths = find_files(gmpe, folder), find_files(text)
    for path in paths:
        summarise(path, "data of a GMPE from hazardlib")
        if path not in in_folder:
            note(f"{path.name} is not in the scenario's folder, so the file in the working folder is used: {path}.")
    return LocatedGmpe(with_absolute_paths(text), getattr(gmpe, "written", gmpe)) if paths else gmpe


def _hazard(hazard: Keys, folder: Path, site: Site | None, any_site: bool) -> Keys:
    if "gmpe" in hazard:
        with concerning("hazard.gmpe"):
            hazard["gmpe"] = _locate_gmpe_files(hazard["gmpe"], folder)
    if isinstance(hazard.get("tables"), str):
        from mcrisk.formats.groningen import load_groningen_tables

        with concerning("hazard.tables"):
            hazard["tables"] = load_groningen_tables(_path(folder, hazard["tables"], "tables"))
    if "source_model" in hazard and all(isinstance(hazard.get(key, []), list) for key in SOURCE_KINDS):
        with concerning("hazard.source_model"):
            hazard |= _sources(hazard, _file(folder, hazard.pop("source_model"), "source_model"))
    if isinstance(forecast := hazard.get("forecast"), dict | str):
        from mcrisk.formats.forecasts.found import ForecastFile
        from mcrisk.formats.forecasts.reader import read_forecast

        with located(key="forecast"), concerning("hazard.forecast"):
            given = ForecastFile(**forecast) if isinstance(forecast, dict) else ForecastFile(file=forecast)
            path = _file(folder, given.file, "file")
            hazard["forecast"] = tie_to_content(read_forecast(path, given), path)
    if isinstance(hazard.get("curve"), dict) and "file" in hazard["curve"]:
        from mcrisk.formats.curves.found import CurveFile
        from mcrisk.formats.curves.reader import read_curve

        with located(key="imt"):
            imt = canonical_imt(str(hazard["imt"])) if hazard.get("imt") is not None else None
        with located(key="curve"), concerning("hazard.curve"):
            keys = CurveFile(**hazard["curve"])
            hazard["curve"], hazard["imt"], hazard[SITE_CURVES] = read_curve(
                _file(folder, keys.file, "file"), keys, imt, site.position if site else None, any_site=any_site
            )
    return hazard


def _landmarks(keys: Keys, folder: Path) -> Keys:
    from mcrisk.formats.outline import outline_rings
    from mcrisk.formats.sites import read_places

    readers = {"outline": outline_rings, "places": read_places}
    return keys | {
        key: read(_file(folder, keys[key], key)) for key, read in readers.items() if isinstance(keys.get(key), str)
    }


def _building(building: Any, folder: Path) -> Any:
    oscillator = building.get("oscillator") if isinstance(building, dict) else None
    if isinstance(oscillator, dict) and isinstance(oscillator.get("pushover"), str):
        from mcrisk.formats.buildings.pushover import with_pushover

        with located(key="oscillator"):
            return building | {
                "oscillator": with_pushover(_file(folder, oscillator["pushover"], "pushover"), oscillator)
            }
    if not isinstance(building, dict) or "file" not in building:
        return building
    from mcrisk.formats.buildings.reader import building_from

    return building_from(_file(folder, building["file"], "file"), building)


def _stock(stock: Keys, typologies: Keys, official: Collection[str], folder: Path) -> tuple[Keys, Keys]:
    """Typologies that the scenario does not describe come from the stock's fragility model, if it names one."""
    from mcrisk.formats.buildings.exposure import read_inventory
    from mcrisk.formats.openquake.fragility import read_fragility_model

    with located(key="stock"), concerning("stock"):
        options = StockOptions(**{key: value for key, value in stock.items() if key != "inventory"})
        path = _file(folder, options.file, "file")
        model = read_fragility_model(_file(folder, options.fragility, "fragility")) if options.fragility else None
        inventory = read_inventory(path, options, {*typologies, *official, *(model.functions if model else ())})
        keys = dict(options) | {
            "file": str(path.absolute()),
            "inventory": inventory,
            "fragility": None,
            "limit_state": None,
        }
    if model is None:
        return keys, typologies
    completed = dict(typologies)
    for name in set(inventory.typologies) & model.functions.keys():
        own = typologies.get(name, {})
        if isinstance(own, dict) and not own.keys() & {"file", "typology", *Capacity.model_fields}:
            completed[name] = model.building(own, name, options.limit_state)
    return keys, dict(sorted(completed.items()))
