"""A job's GMPEs, for each region and intensity measure."""

import ast
import json
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

from mcrisk.core.errors import InputError, listing, located
from mcrisk.core.logic_tree import BranchSet
from mcrisk.formats.openquake.jobs.settings import Settings
from mcrisk.formats.openquake.jobs.trees import read_tree
from mcrisk.formats.tables.columns import measure
from mcrisk.formats.text import read_bytes, summarise
from mcrisk.hazard import gmpes
from mcrisk.hazard.ground_motion.gmpe import Gmpe
from mcrisk.hazard.job import DEFAULT
from mcrisk.hazard.lognormal.lognormal_gmpe import LognormalGmpe
from mcrisk.hazard.openquake.hazardlib import Gsim, HazardlibGmpe, is_installed

_FILE_ARGUMENT = re.compile(r"""_(?:file|table)\s*=\s*["']([^"']+)""")


@dataclass(frozen=True)
class _Written:
    texts: tuple[str, ...]
    weights: Mapping[str | None, tuple[float, ...]]
    folder: Path


def read_gmpes(
    settings: Settings, regions: Collection[str | None], measures: Collection[str], least_vs30: float
) -> dict[str, dict[str | None, BranchSet[Gmpe]]]:
    """Of the regions that have sources."""
    single, files = settings.text("gsim"), settings.files("gsim_logic_tree_file")
    if bool(single) + len(files) != 1:
        raise InputError("needs either one gsim_logic_tree_file or a gsim")
    written = {DEFAULT: _Written((single,), {None: (1.0,)}, settings.path.parent)} if single else _tree(files[0])
    if lacking := [region or "(none)" for region in regions if region not in written and DEFAULT not in written]:
        raise InputError(
            f"has no GMPEs for the region {listing(lacking)}; it has {listing(written)}", file=str(files[0])
        )
    convert, found = settings.flag("horiz_comp_to_geom_mean"), dict[str, dict[str | None, BranchSet[Gmpe]]]()
    for region in dict.fromkeys(region if region in written else DEFAULT for region in regions):
        own, by_measure = written[region or DEFAULT], found.setdefault(region or DEFAULT, {})
        for name in (name for text in own.texts for name in _FILE_ARGUMENT.findall(text)):
            if (own.folder / name).is_file():
                read_bytes(own.folder / name)  # it is part of what makes two jobs the same
        for imt in dict.fromkeys([*own.weights, *measures]):
            models = (_model(Gsim(text, str(own.folder.absolute()), convert), imt, least_vs30) for text in own.texts)
            weights = own.weights.get(imt, own.weights[None])
            by_measure[imt] = BranchSet("hazard.gmpe", tuple(models), weights, f"gmpe, {region}" * (region != DEFAULT))
    return found


def _tree(path: Path) -> dict[str, _Written]:
    written: dict[str, _Written] = {}
    for each in read_tree(path):
        with located(file=str(path)), located(key=f"branch set {each.name}"):
            if each.kind != "gmpeModel" or each.after or each.sources is not None or each.region is None:
                raise InputError("must be of the type gmpeModel, with applyToTectonicRegionType as its only filter")
            if (region := DEFAULT if each.region == "*" else each.region) in written:
                raise InputError(f"is the second for the region '{region}'; keep one")
            weights = {imt and measure(imt): values for imt, values in each.weights.items()}
            written[region] = _Written(tuple(map(_text_of, each.models)), weights, path.parent)
    summarise(path, "GMPEs for " + listing(f"{region} ({len(own.texts)})" for region, own in written.items()))
    return written


def _text_of(model: Element) -> str:
    """Attributes are arguments too."""
    if len(model) or not (text := (model.text or "").strip()):
        raise InputError("each <uncertaintyModel> must hold the name of a GMPE, and no elements")
    lines = [f"{key} = {_as_toml(value)}" for key, value in model.attrib.items()]
    return "\n".join([text if text.startswith("[") or not lines else f"[{text}]", *lines])


def _as_toml(text: str) -> str:
    try:
        return json.dumps(ast.literal_eval(text))
    except (SyntaxError, ValueError, TypeError):
        return json.dumps(text)


def _model(gsim: Gsim, imt: str | None, least_vs30: float) -> Gmpe:
    """The built-in one where that gives what the job asks. Others are not looked at until they are used."""
    own = gmpes.built_in(gsim.name) if gsim.name in gmpes.names() and not gsim.to_geometric_mean else None
    if isinstance(own, LognormalGmpe) and (
        not is_installed() or (own.supports_imt(imt or "PGA") and (own.minimum_vs30 or 0) < least_vs30)
    ):
        return own
    return HazardlibGmpe(gsim, name=gsim.name)
