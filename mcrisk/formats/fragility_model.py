"""NRML fragility models, and the buildings that they describe."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from mcrisk.building.building import NPR_STATES
from mcrisk.building.capacity import Capacity, capacity_keys
from mcrisk.core.errors import InputError, listing, located, unknown
from mcrisk.formats import columns, nrml
from mcrisk.formats.text import note
from mcrisk.hazard.units import canonical_imt

Keys = dict[str, Any]
_LIMITS = {"no_damage_limit": "noDamageLimit", "min_level": "minIML", "max_level": "maxIML"}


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
                imt, curves = _curves(self.functions[taxonomy], self.limit_states)
            if canonical_imt(str(keys.get("imt", imt))) != imt:
                raise InputError(f"is in {imt}, but the building says {keys['imt']}; remove that key")
            states = keys.get("states")
            if states is None and limit_state is None and list(curves) == [state["name"] for state in NPR_STATES]:
                states = [{key: value for key, value in state.items() if key != "share"} for state in NPR_STATES]
            if isinstance(states, list) and all(isinstance(s, dict) and "share" not in s for s in states):
                if limit_state is not None:
                    raise InputError("limit_state does not go with states that take their own curves; remove it")
                return keys | {"imt": imt, "states": [s | _curve(curves, s.get("name")) for s in states]}
            if limit_state is None and len(curves) > 1:
                note(f"{self.path.name}: the last limit state, '{self.limit_states[-1]}', is taken as global collapse.")
            return keys | {"imt": imt} | _curve(curves, limit_state or self.limit_states[-1])


def read_fragility_model(path: Path) -> FragilityModel:
    with located(file=str(path)):
        model = nrml.read_nrml(path, "fragilityModel")[0]
        functions = {}
        for function in [*model.findall("fragilityFunction"), *model.findall("ffs")]:
            taxonomy = function.get("id") or (nrml.child(function, "taxonomy").text or "").strip()
            if taxonomy in functions:
                raise InputError(f"has the taxonomy '{taxonomy}' twice; keep one")
            functions[taxonomy] = function
        limit_states = (nrml.child(model, "limitStates").text or "").replace(",", " ").split()
        if not functions or not limit_states:
            raise InputError("holds no fragility functions, or no limit states")
        return FragilityModel(path, limit_states, functions)


def _curve(curves: dict[str, Capacity], name: Any) -> Keys:
    if not isinstance(name, str) or name not in curves:
        raise InputError(unknown("limit state", name, curves))
    return {key: getattr(curves[name], key) for key in capacity_keys(curves[name])}


def _curves(function: Element, limit_states: list[str]) -> tuple[str, dict[str, Capacity]]:
    old = function.tag == "ffs"  # NRML 0.4
    levels = nrml.child(function, "IML" if old else "imls")
    imt = canonical_imt(nrml.attribute(levels, "IMT" if old else "imt"))
    if (factor := columns.unit_in_g(levels.get("imlUnit", "g"))) is None:
        raise InputError(f"its unit must be g, m/s2 or cm/s2, got '{levels.get('imlUnit')}'")
    if (shape := function.get("type" if old else "shape", "logncdf")) not in ("logncdf", "lognormal"):
        raise InputError(f"has the shape '{shape}'; mcrisk models lognormal and tabulated curves")
    limits: Keys = {
        key: factor * nrml.number(holder, name) or None
        for key, name in _LIMITS.items()
        for holder in (function, levels)
        if name in holder.attrib
    }
    by_state, curves = {item.get("ls"): item for item in function}, {}
    for state in limit_states:
        with located(key=state):
            if state not in by_state:
                raise InputError("has no curve")
            item = by_state[state]
            item = nrml.child(item, "params" if item.tag == "ffc" else "poEs") if old else item
            if item.tag == "params":
                mean, std = nrml.number(item, "mean"), nrml.number(item, "stddev")
                keys: Keys = {"mean": factor * mean, "cov": std / mean if mean else 0.0}
            else:
                keys = {"levels": [factor * x for x in nrml.numbers(levels)], "probabilities": nrml.numbers(item)}
            curves[state] = Capacity(**keys | limits)
    return imt, curves
