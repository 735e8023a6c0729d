"""`[[logic_tree]]`: rival values of the scenario's keys, and the hazard and the buildings that they make."""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Annotated, Self, TypeVar

from pydantic import AfterValidator, Field, PlainSerializer, model_validator

from mcrisk.building.building import Building
from mcrisk.core.errors import InputError, listing, located
from mcrisk.core.logic_tree import BranchSet, OnBranch, paths_through
from mcrisk.core.model import Items, Model, Name, Probability, check_unique, check_weights, frozen
from mcrisk.core.result import plain
from mcrisk.hazard.curves.curve_hazard import CurveHazard
from mcrisk.hazard.curves.given_curve import Curve
from mcrisk.hazard.ground_motion.gmpe import SITE_TERMS, Gmpe
from mcrisk.hazard.hazard_model import HazardModel
from mcrisk.hazard.rupture_set import RuptureSet
from mcrisk.hazard.section import (
    SOURCE_KINDS,
    Hazard,
    Sources,
    build_region_gmpes,
    describe_hazard_inputs,
    gmpe_name,
    is_by_region,
)
from mcrisk.hazard.site import Site
from mcrisk.hazard.source_hazard import SiteTerms, assemble_source_hazard
from mcrisk.scenario.keys import assign, find_item, parts_of, rivals_of

M = TypeVar("M", bound=Model)

MAX_VARIANTS = 5000  # of one source
MAX_BUILDINGS = 250
MAX_CURVES = 1000
SOURCE_MODEL = "hazard.source_model"

_Value = Annotated[object, AfterValidator(frozen), PlainSerializer(lambda v: gmpe_name(v) if callable(v) else plain(v))]


class Alternatives(Model):
    """One set of branches: all its `keys` take one of the `values`. Sets are independent."""

    name: Name
    keys: Annotated[Items[str], Field(min_length=1, max_length=20_000)]
    values: Annotated[Items[_Value], Field(min_length=1, max_length=1000)]
    weights: Items[Probability]

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len(self.weights) != len(self.values):
            raise InputError(f"has {len(self.weights)} weights for {len(self.values)} values", "weights")
        check_weights(self.weights, "weights")
        for key in self.keys:
            if not _can_vary(parts_of(key)):
                raise InputError(
                    f"cannot vary {key}. A tree takes the keys of sources, of a hazard curve and of the building, "
                    f"hazard.gmpe, {SOURCE_MODEL}, and the site's {listing(SITE_TERMS)}",
                    "keys",
                )
        if len({parts_of(key)[0] == "building" for key in self.keys}) > 1:
            raise InputError("are of both the building and its hazard; give each a set of its own", "keys")
        return self

    @property
    def of_building(self) -> bool:
        return parts_of(self.keys[0])[0] == "building"

    @property
    def branches(self) -> BranchSet[object]:
        return BranchSet(self.keys[0], tuple(self.values), tuple(self.weights), self.name)


class SourceModel(Model):
    """A value of `hazard.source_model` in a tree, once its file has been read."""

    name: str
    sources: Sources


class NamedCurve(Curve):
    """A value of `hazard.curve` in a tree, with the name of its branch."""

    name: str


def _can_vary(parts: list[str]) -> bool:
    section, key, *_ = *parts, ""
    if section == "building":
        return key not in ("", "file", "imt")
    return key in {"site": SITE_TERMS, "hazard": (*SOURCE_KINDS, "gmpe", "source_model", "curve")}.get(section, ())


def check_apart(tree: Sequence[Alternatives], document: object, others: Sequence[str] = ()) -> None:
    """A key that two sets vary, or that something else sets too, would lose one of its values in silence."""
    check_unique((each.name for each in tree), "logic_tree")
    owners: dict[tuple[str, ...], str] = {}
    claims: list[tuple[Alternatives | None, str]] = [(each, key) for each in tree for key in each.keys]
    for each, key in claims + [(None, key) for key in others if tree]:
        *table, last = place = _spelt_out(document, parts_of(key))
        whole = [place[:n] for n in range(2, len(place)) if n > 2 or place[1] not in SOURCE_KINDS or each is None]
        for clash in [place, *whole, *((*table, rival) for rival in rivals_of(last))]:
            if clash in owners:
                mend = "keep it in one set" if each else "change that set's values, or take the key out of it"
                raise InputError(f"is varied by the logic tree's set '{owners[clash]}'; {mend}", key)
        owners |= {place: each.name} if each else {}


def _spelt_out(node: object, parts: list[str]) -> tuple[str, ...]:
    """With each list item by its position, where it can be found."""
    if not parts or not isinstance(node, Model | dict | tuple):
        return tuple(parts)
    if not isinstance(node, tuple):
        table = node if isinstance(node, dict) else dict(iter(node))  # `dict` would try to call a field named keys
        return parts[0], *_spelt_out(table.get(parts[0]), parts[1:])
    try:
        index, used = find_item(node, parts, "")
    except InputError:
        return tuple(parts)
    return str(index + 1), *_spelt_out(node[index], parts[used:])


def list_building_variants(tree: Sequence[Alternatives], building: Building | None) -> list[OnBranch[Building]]:
    """None where the tree leaves the building alone."""
    touching = [(each, [".".join(parts_of(key)[1:]) for key in each.keys]) for each in tree if each.of_building]
    if touching and building is None:
        raise InputError("varies the building, but there is none", f"logic_tree.{touching[0][0].name}")
    return list(_variants(building, "building", touching, MAX_BUILDINGS)) if building and touching else []


@lru_cache(maxsize=16)
def hazard_model(hazard: Hazard, tree: tuple[Alternatives, ...]) -> HazardModel:
    if hazard.curve is not None:
        return _curve_hazard(hazard, hazard.curve, tree)
    for each, _ in _keys_under(tree, "hazard", "curve"):
        raise InputError("varies hazard.curve, but the hazard is given by sources", f"logic_tree.{each.name}")
    ruptures = [*_ruptures(hazard, tree), *(hazard.job.ruptures if hazard.job else ())]
    ruptures += map(OnBranch, hazard.forecast.ruptures() if hazard.forecast else ())
    regions, sets = (
        dict.fromkeys(variant.item.region for variant in ruptures),
        [each for brings in (hazard.job, hazard.forecast) if brings for each in brings.tree],
    )
    gmpes = {region: list(_gmpes(hazard, tree, region, sets)) for region in regions}
    sets = [each for each in [*dict.fromkeys(sets), *(each.branches for each in tree)] if len(list(each)) > 1]
    check_unique((each.name for each in sets), "logic_tree")
    with located(key="hazard"):
        return assemble_source_hazard(hazard, ruptures, gmpes, sets, describe_hazard_inputs(hazard, list(regions)))


def _curve_hazard(hazard: Hazard, written: Curve, tree: tuple[Alternatives, ...]) -> CurveHazard:
    """Return the hazard of a curve, with the curves that the tree puts in its place."""
    for each in tree:
        if any(parts_of(key)[:2] != ["hazard", "curve"] for key in each.keys):
            raise InputError("varies the hazard, which is a curve; it needs sources", f"logic_tree.{each.name}")
    if not tree:
        return CurveHazard(written)
    touching = [(each, [".".join(parts_of(key)[1:]) for key in each.keys]) for each in tree]
    variants = [
        OnBranch(varied.curve or written, path, weight)
        for varied, path, weight in _variants(hazard, "hazard", touching, MAX_CURVES)
    ]
    branch_sets = tuple(each.branches for each in tree if len(list(each.branches)) > 1)
    return CurveHazard(variants[0].item, variants=tuple(variants), tree=branch_sets)


_Touching = list[tuple[Alternatives, list[str]]]
"""The sets that vary one thing, each with its keys within that thing."""


def _variants(model: M, label: str, touching: _Touching, most: int = MAX_VARIANTS) -> Iterator[OnBranch[M]]:
    """Yield the model as each path through these sets changes it."""
    with located(key="logic_tree"):
        paths = paths_through([each.branches for each, _ in touching], most, label)
    for values, path, weight in paths:
        changes = {key: value for (_, varied), value in zip(touching, values, strict=True) for key in varied}
        keys: object = model
        try:
            for key, value in changes.items():
                keys = assign(keys, key, value, changes) if key else value
            if not changes:
                yield OnBranch(model, path, weight)
            elif isinstance(keys, dict):
                yield OnBranch(type(model)(**keys), path, weight)
            else:
                raise InputError("must be a table of keys")
        except InputError as error:
            where = " and ".join(f"'{name}' = {value!r:.40}" for (name, _), value in zip(path, values, strict=True))
            raise InputError(
                f"with {where}: {'.'.join(filter(None, [label, error.key]))}: {error.problem}", "logic_tree"
            ) from None


def _keys_under(tree: Sequence[Alternatives], *start: str) -> Iterator[tuple[Alternatives, list[str]]]:
    for each in tree:
        yield from (
            (each, parts[len(start) :]) for parts in map(parts_of, each.keys) if parts[: len(start)] == [*start]
        )


def _ruptures(hazard: Hazard, tree: Sequence[Alternatives]) -> Iterator[OnBranch[RuptureSet]]:
    files = [each.branches for each, _ in _keys_under(tree, "hazard", "source_model")]
    for key, kind in SOURCE_KINDS.items():
        keys, unused = list(_keys_under(tree, "hazard", key)), dict[tuple[str, ...], InputError | None]()
        if hazard.job and (keys or files):
            raise InputError("varies sources, which a job has a tree of its own for", "logic_tree")
        whole = [(each, [key]) for each, rest in keys if not rest]
        if whole and files:
            raise InputError(f"varies both hazard.{key} and {SOURCE_MODEL}; keep one", "logic_tree")
        for values, path, weight in paths_through(files, MAX_VARIANTS, SOURCE_MODEL):
            source_models = [value for value in values if isinstance(value, SourceModel)]
            if len(source_models) < len(values):
                raise InputError(f"{SOURCE_MODEL} names files, which mcrisk.load reads", "logic_tree")
            for varied, own_path, share in _variants(hazard, "hazard", whole):
                sources = getattr(source_models[0].sources if source_models else varied, key) or ()
                for source, touching in zip(sources, _by_source(sources, keys, unused), strict=True):
                    for variant, inner, part in _variants(source, f"hazard.{key}.{source.name}", touching):
                        on = path + own_path + inner, weight * share * part
                        yield from (OnBranch(each, *on) for each in kind.ruptures(variant))
        for error in filter(None, unused.values()):
            raise InputError(error.problem, f"logic_tree.{error.key}")


def _by_source(
    sources: Sequence[Model], keys: _Touching, unused: dict[tuple[str, ...], InputError | None]
) -> list[_Touching]:
    """`unused` keeps the error of each key until some list of sources has the source that it names."""
    found: list[dict[Alternatives, list[str]]] = [{} for _ in sources]
    for each, parts in (pair for pair in keys if pair[1]):
        try:
            index, used = find_item(sources, parts, f"{each.name}.keys")
        except InputError as error:
            unused.setdefault(tuple(parts), error)
        else:
            unused[tuple(parts)] = None
            found[index].setdefault(each, []).append(".".join(parts[used:]))
    return [list(touching.items()) for touching in found]


def _gmpes(
    hazard: Hazard, tree: Sequence[Alternatives], region: str | None, sets: list[BranchSet[object]]
) -> Iterator[OnBranch[tuple[Gmpe, SiteTerms]]]:
    """A table of weighted GMPEs is added to the `sets`, unless the tree replaces it."""
    of_gmpe = [
        (each, [".".join(["gmpe", *rest])])
        for each, rest in _keys_under(tree, "hazard", "gmpe")
        if not rest or not is_by_region(hazard.gmpe) or rest[0] == region or rest[0] not in (hazard.gmpe or ())
    ]
    of_site: dict[Alternatives, list[str]] = {}
    for each, rest in _keys_under(tree, "site"):
        of_site.setdefault(each, []).append(".".join(rest))
    names = [name for keys in of_site.values() for name in keys]
    for varied, path, weight in _variants(hazard, "hazard", list(dict(of_gmpe).items())):
        with located(key="hazard"):
            table = build_region_gmpes(varied, region)
        if not of_gmpe:
            sets.append(BranchSet[object](table.key, table.values, table.weights, table.title))
        for site, site_path, share in _variants(Site(lon=0, lat=0), "site", list(of_site.items())):
            terms = tuple((name, getattr(site, name)) for name in names)
            for (gmpe,), own, part in paths_through([table], MAX_VARIANTS, "hazard.gmpe"):
                own = () if of_gmpe or len(list(table)) == 1 else own
                yield OnBranch((gmpe, terms), path + site_path + own, weight * share * part)
