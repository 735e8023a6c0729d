"""NRML fragility models, and the buildings that they describe."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from mcrisk.building.building import NPR_STATES
from mcrisk.building.capacity import Capacity, capacity_keys
from mcrisk.core.errors import InputError, counted, listing, located, unknown
from mcrisk.core.units import canonical_imt
from mcrisk.formats.openquake import nrml
from mcrisk.formats.tables import columns
from mcrisk.formats.text import note, summarise

Keys = dict[str, Any]
_LIMITS = {"no_damage_limit": "noDamageLimit", "min_level": "minIML", "max_level": "maxIML"}
NO_MOTION = 1e-10  # g; where a table without a noDamageLimit comes down to 0, as in OpenQuake
_VOCABULARY = {
    "fragilityModel": "@id @assetCategory @lossCategory @format description limitStates fragilityFunction+ ffs+",
    "fragilityFunction": "@id @format @shape @noDamageLimit imls params+ poes+",
    "imls": "@imt @imlUnit @noDamageLimit @minIML @maxIML",
    "params": "@ls @mean @stddev",
    "poes": "@ls",
    "ffs": "@type @noDamageLimit taxonomy IML ffc+ ffd+",  # NRML 0.4, as are those below
    "IML": "@IMT @imlUnit @minIML @maxIML",
    "ffc": "@ls params",
    "ffd": "@ls poEs",
}


@dataclass(frozen=True)
class FragilityModel:
    """Functions are worked out when they are asked for, so one that we cannot model spoils no other."""

    path: Path
    limit_states: list[str]
    functions: dict[str, Element]

    def building(self, keys: Keys, taxonomy: str | None, limit_state: str | None) -> Keys:
        """The keys of a building, with its capacity filled in.

        States without a share take the curves of their names. Otherwise one limit state is global collapse.
        """
        with located(file=str(self.path)):
            if taxonomy is None and len(self.functions) > 1:
                raise InputError(f"holds the taxonomies {listing(self.functions)}; choose one with 'taxonomy'")
            taxonomy = next(iter(self.functions)) if taxonomy is None else taxonomy
            if taxonomy not in self.functions:
                raise InputError(unknown("taxonomy", taxonomy, self.functions))
            with located(key=taxonomy):
                imt, curves = _curves(self.functions[taxonomy], self.limit_states, self.path)
            return building_with_curves(self.path, keys, imt, curves, limit_state)


def building_with_curves(
    path: Path, keys: Keys, imt: str | None, curves: dict[str, Capacity], limit_state: str | None
) -> Keys:
    """Return the keys of a building with the curves of a file, by limit state from the mildest to the worst."""
    if imt is not None:
        if canonical_imt(str(keys.get("imt", imt))) != imt:
            raise InputError(f"is in {imt}, but the building says {keys['imt']}; remove that key")
        keys = keys | {"imt": imt}
    states, worst = keys.get("states"), list(curves)[-1]
    if states is None and limit_state is None and list(curves) == [state["name"] for state in NPR_STATES]:
        states = [{key: value for key, value in state.items() if key != "share"} for state in NPR_STATES]
    if isinstance(states, list) and all(isinstance(s, dict) and "share" not in s for s in states):
        if limit_state is not None:
            raise InputError("limit_state does not go with states that take their own curves; remove it")
        return keys | {"states": [s | _curve(curves, s.get("name")) for s in states]}
    if limit_state is None and len(curves) > 1:
        note(f"{path.name}: the last limit state, '{worst}', is taken as global collapse.")
    return keys | _curve(curves, limit_state or worst)


def read_fragility_model(path: Path) -> FragilityModel:
    with located(file=str(path)):
        model = nrml.read_model(path, "fragilityModel")
        nrml.refuse_strangers(model, _VOCABULARY | dict.fromkeys(["fragilityFunction", "ffs"], nrml.ANYTHING))
        if (category := model.get("lossCategory", "structural")) != "structural":
            note(f"{path.name} is a fragility of the category '{category}', and was taken for the building's collapse.")
        functions = {}
        for function in [*model.findall("fragilityFunction"), *model.findall("ffs")]:
            taxonomy = function.get("id") or (nrml.child(function, "taxonomy").text or "").strip()
            if taxonomy in functions:
                raise InputError(f"has the taxonomy '{taxonomy}' twice; keep one")
            functions[taxonomy] = function
        limit_states = (nrml.child(model, "limitStates").text or "").replace(",", " ").split()
        if not functions or not limit_states:
            raise InputError("holds no fragility functions, or no limit states")
        if len(set(limit_states)) < len(limit_states):
            raise InputError("names a limit state twice")
        summarise(
            path, f"{counted(len(functions), 'fragility function')}, for the limit states {listing(limit_states)}"
        )
        return FragilityModel(path, limit_states, functions)


def _curve(curves: dict[str, Capacity], name: Any) -> Keys:
    if not isinstance(name, str) or name not in curves:
        raise InputError(unknown("limit state", name, curves))
    return {key: getattr(curves[name], key) for key in capacity_keys(curves[name])}


def _curves(function: Element, limit_states: list[str], path: Path) -> tuple[str, dict[str, Capacity]]:
    nrml.refuse_strangers(function, _VOCABULARY)
    old = function.tag == "ffs"  # NRML 0.4
    levels = nrml.child(function, "IML" if old else "imls")
    imt = canonical_imt(nrml.attribute(levels, "IMT" if old else "imt"))
    if (factor := columns.unit_in_g(levels.get("imlUnit", "g"))) is None:
        raise InputError(f"its unit must be g, m/s2 or cm/s2, got '{levels.get('imlUnit')}'")
    if factor != 1:
        note(f"{path.name}: levels in {levels.get('imlUnit')} were converted to g. OpenQuake would take them for g.")
    if (shape := function.get("type" if old else "shape", "logncdf")) not in ("logncdf", "lognormal"):
        raise InputError(f"has the shape '{shape}'; mcrisk models lognormal and tabulated curves")
    limits: Keys = {
        key: factor * nrml.number(holder, name) or None
        for key, name in _LIMITS.items()
        for holder in (function, levels)
        if name in holder.attrib
    }
    items = [item for item in function if "ls" in item.attrib]
    by_state, curves = {item.get("ls"): item for item in items}, {}
    if len(items) > len(limit_states):
        raise InputError(f"has {len(items)} curves for the {len(limit_states)} limit states {listing(limit_states)}")
    for state in limit_states:
        with located(key=state):
            if state not in by_state:
                raise InputError("has no curve")
            item = by_state[state]
            item = nrml.child(item, "params" if item.tag == "ffc" else "poEs") if old else item
            if function.get("format") == ("discrete" if item.tag == "params" else "continuous"):
                raise InputError(f"is called {function.get('format')}, but has <{item.tag}>")
            is_table = item.tag != "params"
            keys = _table(item, levels, factor, limits) if is_table else _lognormal(item, factor, limits, path)
            curves[state] = Capacity(**keys)
    return imt, curves


def _lognormal(params: Element, factor: float, limits: Keys, path: Path) -> Keys:
    mean, std = nrml.number(params, "mean"), nrml.number(params, "stddev")
    if 0 < (limits.get("no_damage_limit") or 0) < (limits.get("min_level") or 0):
        note(f"{path.name}: nothing fails below noDamageLimit. OpenQuake ignores that limit where it is below minIML.")
    return {"mean": factor * mean, "cov": std / mean if mean else 0.0} | limits


def _table(poes: Element, levels: Element, factor: float, limits: Keys) -> Keys:
    """minIML and maxIML say nothing more of a table, which has its own ends."""
    return {
        "levels": [factor * level for level in nrml.numbers(levels)],
        "probabilities": nrml.numbers(poes),
        "no_damage_limit": limits.get("no_damage_limit") or NO_MOTION,
    }
